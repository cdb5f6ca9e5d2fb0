"""What a panel is given in Python. It shows each model and method, or raises an error.

A bad keyword only gives a notice, as it does in a link.
"""

import dataclasses
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from raresim.method import Method
from raresim.model import Model
from raresim.parameters import Declared
from raresim.support.errors import RaresimError
from raresim_widgets.kit.form import Form


def _kind_of(item: Declared) -> str:
    return "method" if isinstance(item, Method) else "model"


def declared_in(scene: Any) -> Iterator[Declared]:
    """The models and methods of a scene."""
    if isinstance(scene, Declared):
        yield scene
    elif isinstance(scene, tuple | list):
        for part in (*scene, getattr(scene, "model", None)):
            yield from declared_in(part)
    elif dataclasses.is_dataclass(scene):
        yield from declared_in(list(vars(scene).values()))


def _settings_of(item: Declared) -> dict[str, Any]:
    """What a model leaves unset must not be filled in from the page's own model."""
    if isinstance(item, Method):
        return {"method": item.name, **item.settings()}
    unset = {key: None for key, declared in item.parameters().items() if not declared.question}
    return {"model": item.name, **unset, **item.settings()}


def _can_set(form: Form) -> str:
    return f"Its settings here are {', '.join(form.values)} and seed."


class Arguments:
    """The models, methods and keywords of one call."""

    def __init__(self, panel: str, chosen: Sequence[Any], keywords: Mapping[str, Any]) -> None:
        self._panel, self._chosen, self._keywords = panel, chosen, keywords
        self.of_items: dict[str, Any] = {}  # the settings that the models and methods give
        for item in chosen:
            if not isinstance(item, Model | Method):
                raise RaresimError(
                    f"{panel} takes a model, a method, and settings by name such as seed=1, "
                    f"not {reprlib.repr(item)}."
                )
            self.of_items = _settings_of(item) | self.of_items

    def check(self, form: Form, scene: Any) -> None:
        """Raise unless `scene`, which `form` has just made, shows the models and methods."""
        shown = list(declared_in(scene))
        of_items = self.of_items.keys() - self._keywords.keys()
        for item in self._chosen:
            keys = (_kind_of(item), *item.settings())
            refused = [key for key in keys if key in form.refused and key in of_items]
            if isinstance(item, Method) and not refused and item == type(item)(**item.settings()):
                continue  # a page may hold its method in another form, as Steer does
            if not any(self._is_shown_as(item, other, refused) for other in shown):
                raise RaresimError(self._cannot_show(item, refused, form, shown))
        # The items are shown, so a key of theirs that has no control is no loss.
        reasons = tuple(reason for key, reason in form.refused.items() if key in of_items)
        form.notices = [notice for notice in form.notices if not notice.startswith(reasons)]

    def _is_shown_as(self, item: Declared, shown: Declared, refused: list[str]) -> bool:
        if type(item) is not type(shown):
            return False
        free = {}  # what a keyword overrules, or the item leaves to the page
        for key, declared in item.parameters().items():
            automatic = isinstance(item, Method) and getattr(item, key) is None
            if key in self._keywords or automatic or (declared.question and key not in refused):
                free[key] = getattr(shown, key)
        return item.replace(**free) == shown

    def _cannot_show(
        self, item: Declared, refused: list[str], form: Form, shown: list[Declared]
    ) -> str:
        kind, name = _kind_of(item), type(item).__name__
        kinds = [*form.offered, *(type(other) for other in shown if _kind_of(other) == kind)]
        words = [f"{self._panel} cannot show this {name}."]
        if type(item) in kinds:
            words += [form.refused[key] for key in refused if key != kind][:1]
            words.append(_can_set(form))
        elif kind == "model":
            names = sorted({other.__name__ for other in kinds})
            words.append(f"It takes these models: {', '.join(names)}.")
        elif refused and "method" in form.values:
            words.append(f"Here, {form.refused[refused[0]]}")
        else:
            words.append(_can_set(form))
        if isinstance(item, Model) and item.discrete and type(item) not in kinds:
            words.append("Convergence and YourChain take any model.")
        return " ".join(words)
