"""The picker of the pages that take any model: a family, a preset, the gallery, or one's own."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

import raresim as rs
from raresim.formats.listing import Listing
from raresim.formats.reading import read
from raresim.model import Model
from raresim.models.catalog import FAMILIES, families, model_named, presets
from raresim.models.timed.asking import KEYS, Askable
from raresim.question import Kind, Question
from raresim.support.errors import RaresimError
from raresim_widgets.any_model.examples import EXAMPLES
from raresim_widgets.any_model.held import READING, ROLES, TEXT, Held, load
from raresim_widgets.any_model.question import Problem, ask_time, chain_words
from raresim_widgets.any_model.rules import MOST_IN_LINK, RulesControls
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.table import COMPONENT_TYPES, QUEUES

Scene = TypeVar("Scene")
OWN, GALLERY = "own", "gallery-"
FIRST = "mm1", "repair", "reliability", "jackson"  # in the picker
TABLES = {rs.Jackson: QUEUES, rs.Reliability: COMPONENT_TYPES}


class Handed(str):
    """A link's `example`, which also brings the model itself from one page to the next."""

    held: Held

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Handed):
            return self.held.found is other.held.found and self.held.roles == other.held.roles
        return str(self) == other

    __hash__ = str.__hash__

    @classmethod
    def of(cls, example: str, held: Held) -> "Handed":
        (handed := cls(example)).held = held
        return handed


@cache
def _catalogue() -> dict[str, tuple[str, Model]]:
    found = {key: (families()[key].title, model_named(key)) for key in [*FIRST, *families()]}
    found[rs.PureBirth.name] = rs.PureBirth.title, rs.PureBirth(tau=9)  # so that it is rare
    found |= {GALLERY + key: (x.title, x.model()) for key, x in rs.gallery().items()}
    return found | {key: (of.presets[key][0], model_named(key)) for key, of in presets().items()}


def _is_family(model: Model) -> bool:
    return type(model) in FAMILIES


class ModelPicker:
    def __init__(self, given: Model | None, starts: Mapping[str, Model]) -> None:
        self._given = None if given is None else Held({"Your model": b""}, {}, given)
        self.held, self.example = self._given, OWN
        self._fault = ""  # why a link's own model cannot be shown
        self._models = _catalogue() | {key: (x.title, x) for key, x in starts.items()}

    def _restore(self, form: Form) -> None:
        """Take what a link says of a model that is not in the catalogue."""
        example, text, named = form.take("example"), form.take("text"), form.take("model")
        self.held, self.example = self._given, OWN
        try:
            if str(example) in rs.gallery():
                named = GALLERY + example
            elif isinstance(example, Handed):
                self.held, self.example = example.held, str(example)
            elif text is not None or str(example) in EXAMPLES:
                self._read(form, example, text)
            elif example is not None and not (example == OWN and self.held):
                raise RaresimError("A link holds no upload, no long text, and only our examples.")
        except RaresimError as error:
            self.held, self._fault = None, str(error)
            named = OWN
        if named is not None:
            form.give("model", OWN if named in ("rules", "chain") else named)

    def _read(self, form: Form, example: Any, text: Any) -> None:
        files = {
            TEXT: (EXAMPLES[example].text if text is None else str(text)).encode("utf-8", "replace")
        }
        options = {key: str(x).lower() for key in READING if (x := form.take(key))}
        if text is None:
            roles = {role: getattr(EXAMPLES[example], role) for role in ROLES}
            held, self.example = Held(files, {}, read(files), roles), example
        else:
            held = form.read(("files", files, options), partial(load, files, options, None, ""))[0]
        if isinstance(held.found, Listing):
            given = {role: str(x) for role in ROLES if (x := form.take(role)) is not None}
            held.roles = held.roles | given
        self.held = held

    def ask(self, form: Form) -> Problem:
        if form.restoring:
            self._fault = ""
            self._restore(form)
        models = self._models
        if self.held or self._fault:
            title = EXAMPLES[self.example].title if self.example in EXAMPLES else "Your own"
            models = {OWN: (title, rs.MM1()), **models}
        form.model(models, partial(self._fields, form))
        return self._problem

    def _fields(self, form: Form, base: Model, scope: str) -> Model:
        """Returns what the picker compares with its preset."""
        if scope == OWN:
            self._problem = self._ask_own(form, base)
        elif isinstance(base, rs.Rules):
            self._problem = _ask_rules(form, RulesControls(base, scope.removeprefix(GALLERY)))
        else:
            self._problem = _ask_family(form, base, scope)
            return self._problem.model.with_known(dict.fromkeys(KEYS))
        return base

    def _ask_own(self, form: Form, nothing: Model) -> Problem:
        if not (held := self.held):
            return Problem(nothing, "", ("", ""), f"{self._fault} Please pick a model.")
        if isinstance(held.found, rs.Rules):
            return _ask_rules(form, RulesControls(held.found, "", held.questions))
        form.values["example"] = self.example
        if self.example == OWN and held.text and len(held.text) <= MOST_IN_LINK:
            form.values["text"] = held.text
            form.values |= {key: str(value).lower() for key, value in held.options.items()}
        if isinstance(held.found, Model) and held.found.parameters().keys() - set(KEYS):
            return _ask_family(form, held.found, f"{OWN}/{id(held)}")
        form.values |= held.roles
        try:
            return ask_held(form, held, self.example, Question())
        except RaresimError as error:  # such as a link that names no state of its chain
            return Problem(nothing, "", ("", ""), str(error))


def _ask_rules(form: Form, controls: RulesControls) -> Problem:
    form.values |= {"model": "rules", **controls.link()}
    return controls.ask(form)


def _ask_family(form: Form, base: Model, scope: str) -> Problem:
    model = form.fields(base, scope=scope, table=TABLES.get(type(base)))
    if isinstance(model, Askable):
        time = ask_time(form, base.question, scope)
        model = model.replace(**dict.fromkeys(base.question) | dict(time))
    code = source(model) if _is_family(model) else f"your_model.replace(**{model.settings()})"
    return Problem(model, chain_words(model, {}), ("", code))


def ask_held(form: Form, held: Held, example: str, kept: Question) -> Problem:
    """The question about a visitor's chain. It starts as `kept`, unless the chain has its own."""
    model = form.read(("chain", held.files, held.options, held.roles), held.model)
    own = held.found.question
    if example in EXAMPLES and (within := EXAMPLES[example].within):
        own = Question(Kind.WITHIN, within)
    steps = isinstance(model, rs.Chain) and not model.rates
    time = ask_time(form, own if own.about_time else kept, example, steps)
    try:
        model = rs.ask(model, **time)
    except RaresimError as error:
        return Problem(model, "", ("", ""), str(error))
    return Problem(model, chain_words(model, held.roles), held.code(time))


class AnyModelPanel(Panel[Scene]):
    """A page for any model. Its `ask` begins with `pick`."""

    starts: Mapping[str, Model] = {}  # where some families start on this page
    follows = True

    def __init__(self, /, *chosen: Any, **settings: Any) -> None:
        own = next((x for x in chosen if isinstance(x, Model) and not _is_family(x)), None)
        self._picker, self._picked = ModelPicker(own, self.starts), dict[str, Any]()
        super().__init__(*(item for item in chosen if item is not own), **settings)

    def pick(self, form: Form) -> Problem:
        problem = self._picker.ask(form)
        self._picked = dict(form.values)
        return problem

    def model_settings(self) -> dict[str, Any] | None:
        return handed(self._picked, self._picker.held)


def handed(settings: Mapping[str, Any], held: Held | None) -> dict[str, Any]:
    """A model's settings for another page. They bring the model, however long its text is."""
    example = settings.get("example")
    if held is None or example is None or example in rs.gallery():
        return dict(settings)
    known = {"text", "model", *READING, *held.roles}
    kept = {key: value for key, value in settings.items() if key not in known}
    return kept | {"example": Handed.of(example, replace(held))}
