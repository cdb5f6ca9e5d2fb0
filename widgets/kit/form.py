"""A panel's controls, asked for in plain code each time that one of them changes."""

from __future__ import annotations

import dataclasses
import reprlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

import ipywidgets as w

from raresim.method import Method
from raresim.methods.catalog import methods_for
from raresim.methods.tilt import Tilt
from raresim.model import Model
from raresim.models.catalog import families, model_named, presets
from raresim.parameters import Declared, Parameter
from raresim.support.errors import RaresimError
from raresim_widgets.kit.controls import Control, dispose, read_text, styled
from raresim_widgets.kit.reader import Reader, StillReading
from raresim_widgets.kit.table import Rows, Table
from raresim_widgets.plots.names import spelled_out

D = TypeVar("D", bound=Declared)
T = TypeVar("T")
MOST_REFUSALS = 5  # notices of unknown keys, of which a link can hold thousands


class Form:
    """Each call shows a control, in order, and returns its current value.

    Keys are those of links and of a panel's keyword arguments, so they are unique within a panel.
    A control remembers its value for each `scope`, such as each model. With `more=True` it is
    folded away under "More".
    """

    def __init__(self, changed: Callable[[], None], reader: Reader | None = None) -> None:
        self._changed = changed
        self.read = (reader or Reader(changed)).read  # for work that grows with a visitor's text
        self._controls: dict[tuple[str, str], Control] = {}
        self._tables: dict[str, Table] = {}
        self._asked: list[tuple[w.Widget, bool]] = []
        self._given: dict[str, Any] = {}
        self._unread: set[tuple[str, str]] = set()  # controls that hold a value from before a link
        self.restoring = False  # whether every value starts anew, as it does for a link
        self.values: dict[str, Any] = {}
        self.notices: list[str] = []
        self.refused: dict[str, str] = {}  # the given keys that are not shown, each with the reason
        self.offered: list[type] = []  # the kinds of model that the page takes
        self.main = styled(w.VBox(), "fields")
        self.more = styled(w.VBox(), "fields")

    def fill(self, ask: Callable[[Form], T], given: Mapping[str, Any] | None = None) -> T:
        """Run `ask` and lay out what it asked for. `given` replaces every value, as a link does."""
        self.restoring = given is not None
        self._unread = set() if given is None else set(self._controls)
        self._given, self._asked, self.values, self.notices = dict(given or {}), [], {}, []
        self.refused, self.offered = {}, []
        boxes = (self.main, self.more) if given is None else ()
        shown = [(child, box is self.more) for box in boxes for child in box.children]
        try:
            answer = ask(self)
        except (RaresimError, StillReading):
            # The controls that were not reached stay, unless one just asked for takes their place.
            keys = {control.widget: key for (_, key), control in self._controls.items()}
            self._asked += [
                item
                for item in shown
                if item not in self._asked and keys.get(item[0]) not in self.values
            ]
            raise
        finally:
            self.main.children = [widget for widget, more in self._asked if not more]
            self.more.children = [widget for widget, more in self._asked if more]
            for place in self._unread:
                dispose(self._controls.pop(place).widget)
        for key in self._given:
            self.refuse(key, f"The setting {reprlib.repr(key)} does not apply here.")
        return answer

    @property
    def keys(self) -> tuple[str, ...]:
        """Of the controls that it holds."""
        return tuple(key for _, key in self._controls)

    def refuse(self, key: str, reason: str, instead: str = "") -> None:
        """Say why a given setting is not shown, and what is shown `instead`."""
        self.refused[key] = reason
        if instead or len(self.refused) <= MOST_REFUSALS:
            self.notices.append(f"{reason} {instead}".strip())

    def close(self) -> None:
        self.main.children = self.more.children = []
        for kept in self._controls, self._tables:
            for control in kept.values():
                dispose(control.widget)
            kept.clear()

    def add(self, widget: w.Widget, more: bool = False) -> None:
        """Show a widget that the panel made itself. Its handlers call `Panel.refresh`."""
        self._asked.append((widget, more))

    def take(self, key: str) -> Any:
        """A setting from a link or a keyword that no control holds; None if there is none."""
        return self._given.pop(key, None)

    def has(self, key: str) -> bool:
        """Whether a link or a keyword sets `key`, and no control has taken it yet."""
        return key in self._given

    def give(self, key: str, value: Any) -> None:
        """Set a control that is still to be asked for, unless the link does."""
        self._given.setdefault(key, value)

    def _show(
        self,
        declared: Parameter,
        start: Any,
        scope: str,
        more: bool,
        titles: Mapping[str, str] | None = None,
    ) -> Control:
        control = self._controls.get(place := (scope, declared.name))
        outdated = place in self._unread
        self._unread.discard(place)
        if control and control.declared != declared:  # such as a picker with other choices now
            if declared.choices and not outdated and control.value in declared.choices:
                start = control.value
            dispose(control.widget)
            control = None
        if control is None:
            control = Control(declared, start, self._changed, titles)
            self._controls[place] = control
        elif outdated:
            control.set(start)
        if declared.name in self._given:
            value = self._given.pop(declared.name)
            try:
                value = read_text(declared, value) if isinstance(value, str) else value
                control.set(declared.check(value))
            except RaresimError as error:
                self.refuse(declared.name, str(error), "The default is shown instead.")
        self.add(control.widget, more)
        self.values[declared.name] = None
        return control

    def _read(self, control: Control) -> Any:
        self.values[control.declared.name] = value = control.value
        return value

    def number(
        self,
        key: str,
        default: Any,
        symbol: str,
        meaning: str,
        kind: type = float,
        *,
        scope: str = "",
        more: bool = False,
        **limits: Any,
    ) -> Any:
        """A number of the panel's own, declared as in `raresim.parameters.parameter`.

        Give it a `most`: a link can carry any value that the limits allow.
        """
        declared = Parameter(symbol, meaning, kind, name=key, default=default, **limits)
        return self._read(self._show(declared, default, scope, more))

    def tick(self, key: str, default: bool, meaning: str, *, more: bool = False) -> bool:
        declared = Parameter("", meaning, bool, name=key, default=default)
        return bool(self._read(self._show(declared, default, "", more)))

    def text(self, key: str, default: str, meaning: str, *, scope: str = "") -> str:
        declared = Parameter("", meaning, str, name=key, default=default)
        return str(self._read(self._show(declared, default, scope, more=False))).strip()

    def field(
        self,
        owner: type[Declared],
        key: str,
        default: Any,
        *,
        scope: str = "",
        more: bool = False,
        **changes: Any,
    ) -> Any:
        """One parameter of a model or a method, with `changes` such as its `meaning` or `most`."""
        declared = dataclasses.replace(owner.parameters()[key], default=default, **changes)
        return self._read(self._show(declared, default, scope, more))

    def choice(
        self,
        key: str,
        meaning: str,
        titles: Mapping[str, str],
        default: str | None = None,
        *,
        scope: str = "",
        more: bool = False,
    ) -> str:
        default = default if default in titles else next(iter(titles))
        declared = Parameter("", meaning, str, choices=tuple(titles), name=key, default=default)
        return str(self._read(self._show(declared, default, scope, more, titles)))

    def fields(
        self,
        base: D,
        *,
        scope: str = "",
        show: Collection[str] | None = None,
        hide: Collection[str] = (),
        sliders: Mapping[str, tuple[float, float]] | None = None,
        table: Rows | None = None,
    ) -> D:
        """Controls for the parameters of a model or a method, starting from those of `base`.

        Those in `show` are in view and the rest under "More"; by default, those with a slider are
        in view. Those in `hide` keep their values. `sliders` overrides the ends of a slider.
        `table` shows its lists as one table, which is in view if its first column is.
        """
        controls = {}
        for key, declared in base.parameters().items():
            if key not in hide and (not declared.question or key in (show or ())):
                ends = (sliders or {}).get(key, declared.slider)
                declared = dataclasses.replace(declared, slider=ends)
                in_view = bool(ends and not declared.depth) if show is None else key in show
                start = getattr(base, key)
                controls[key] = self._show(declared, start, f"{scope}/{base.name}", not in_view)
        if table and all(column.key in controls for column in table.columns):
            self._tabulate(table, f"{scope}/{base.name}", controls)
        values = {key: self._read(control) for key, control in controls.items()}
        # An empty box for a text says "automatic", as one for a number does.
        return base.replace(**{key: None if x == "" else x for key, x in values.items()})

    def _tabulate(self, rows: Rows, scope: str, controls: Mapping[str, Control]) -> None:
        """Put a table where the first of its lists would be."""
        if scope not in self._tables:
            self._tables[scope] = Table(rows, self._changed)
        if (table := self._tables[scope]).show(controls):
            first, *others = (controls[column.key].widget for column in rows.columns)
            self._asked = [
                (table.widget if widget is first else widget, more)
                for widget, more in self._asked
                if widget not in others
            ]

    def model(
        self,
        models: Sequence[str] | Mapping[str, tuple[str, Model]],
        fields: Callable[..., Model] | None = None,
        **options: Any,
    ) -> Model:
        """A picker of families and presets, or of key -> (title, model), and then its `fields`.

        Once a preset is edited, the picker says "Custom". Picking the preset again restores it.
        A page that has controls of its own for the model gives its own `fields`.
        """
        if not isinstance(models, Mapping):
            models = {key: (_title(key), model_named(key)) for key in models}
        self.offered += [type(model) for _, model in models.values()]
        family = str(self._given.get("model"))
        members = [key for key, (_, model) in models.items() if model.name == family]
        if members and family not in models:
            self._given["model"] = members[0]
        key = self.choice("model", "model", {key: title for key, (title, _) in models.items()})
        picker, base, preset = self._controls["", "model"], models[key][1], key not in families()
        if picker.picked and preset:
            self._unread |= {place for place in self._controls if place[0] == f"{key}/{base.name}"}
        picker.picked = False
        model = (fields or self.fields)(base, scope=key, **options)
        picker.call_custom(preset and model != base)
        return model

    def method(
        self,
        model: Model,
        names: Sequence[str],
        meaning: str = "compare with",
        key: str = "method",
        **options: Any,
    ) -> Method:
        """A picker of those `names` that fit `model`, and then the chosen one's `fields`."""
        fitting = {m.name: m for m in methods_for(model)}
        titles = {name: spelled_out(name) for name in names if name in fitting}
        if not titles:
            raise RaresimError(f"None of this page's methods ({', '.join(names)}) fits this model.")
        method = fitting[self.choice(key, meaning, titles)]
        if isinstance(method, Tilt):  # it has one parameter for chains and one for continuous time
            options["hide"] = ["theta" if model.discrete else "up"]
        return self.fields(method, **options)


def _title(key: str) -> str:
    return families()[key].title if key in families() else presets()[key].presets[key][0]
