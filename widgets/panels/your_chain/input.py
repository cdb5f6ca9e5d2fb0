"""The controls that bring in a visitor's chain. They read bytes, and never a path."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import ipywidgets as w

import raresim as rs
from raresim.formats.listing import Listing
from raresim.formats.reading import SUFFIXES, read
from raresim.formats.source import UPLOAD_LIMITS
from raresim.model import Model
from raresim.parameters import Parameter
from raresim.question import Question
from raresim.rules.language import properties
from raresim.support.errors import RaresimError
from raresim_widgets.any_model.examples import EXAMPLES
from raresim_widgets.any_model.held import TEXT, Held, load, take_questions
from raresim_widgets.any_model.picker import ask_held
from raresim_widgets.any_model.question import Problem
from raresim_widgets.any_model.rules import GUESSED, RulesControls
from raresim_widgets.kit.controls import Control, button, dispose, styled, suggestions
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.reader import Reader
from raresim_widgets.kit.upload import LineNumbers, Upload

OWN, AUTOMATIC = "own", "automatic"
MOST_IN_LINK = 3000  # characters of a typed chain
STORY = "<details><summary>About this example</summary>{}</details>"
ROLES = {
    "start": "One state, by its name or a label",
    "good": "States or labels that end a path well, with commas between; !label for the rest",
    "bad": "States or labels of the rare event, with commas between; !label for the rest",
}
OPTIONS = {
    "rates": ("the numbers are", {"false": "probabilities", "true": "rates"}),
    "counts": ("counts of observed moves", {"true": "yes", "false": "no"}),
    "layout": ("layout of the table", {"edges": "list of transitions", "matrix": "matrix"}),
    "decimal": ("decimal mark", {"point": "point", "comma": "comma"}),
    "encoding": ("encoding, such as cp1251", {}),
    "sheet": ("sheet of a workbook", {}),
}


def _still_shown(error: RaresimError) -> str:
    """What follows the reason why a text was refused."""
    if any(f"{key}=" in str(error) or f"Set {key} " in str(error) for key in OPTIONS):
        return "That setting is under More. The last good chain is still shown."
    return "The last good chain is still shown."


class ChainInput:
    """Whatever fails to load leaves the chain, and the text in the box, as they were."""

    def __init__(
        self,
        changed: Callable[[list[str]], None],
        reader: Callable[[], Reader],
        own: Model | None = None,
    ) -> None:
        self._changed, self._reader, self._quiet = changed, reader, False
        self._own = None if own is None else Held({"Your model": b""}, {}, own)
        self._pending: dict[str, bytes] | None = None  # what failed, which an option may mend
        self.held: Held
        # The question last asked, which an edited text keeps.
        self._property, self._time, self._kept = "", Question(), Question()
        self._story = styled(w.HTML(), "story")
        self.picker = w.Dropdown(description="Chain", tooltip="An example, or your own chain")
        self.text = w.Textarea(
            description="Edit, or paste your own",
            tooltip="A list from,to,probability or from,to,rate, a matrix, rules or properties",
            placeholder="from,to,probability",
            rows=11,
        )
        self.upload = Upload(
            self.receive,
            accept=",".join([*SUFFIXES, *properties.SUFFIXES]),
            limit=UPLOAD_LIMITS.bytes,
            explanation="CSV, xlsx, JSON, numpy, DRN, Matrix Market, TOML or .pexp; "
            "a .tra with its .lab; or rules in a .sm, .pm or .prism file, with their .props. "
            f"Up to {UPLOAD_LIMITS.megabytes} MB",
        )
        use = button("Use this text", "Read the chain in the box", self.use_text)
        self.boxes = {
            role: w.Combobox(description=role.title(), tooltip=about, continuous_update=False)
            for role, about in ROLES.items()
        }
        self.options = {key: self._option(key, *about) for key, about in OPTIONS.items()}
        self._source = [
            styled(w.VBox([styled(self.picker, "wide")]), "control", "key-example"),
            styled(w.VBox([self.text, LineNumbers(origin=TEXT)]), "control", "key-text"),
            styled(w.HBox([use, self.upload]), "row"),
        ]
        self._roles = [
            styled(w.VBox([styled(box, "role")]), "control", f"key-{role}")
            for role, box in self.boxes.items()
        ]
        self.picker.observe(self._picked, "value")
        for box in self.boxes.values():
            box.observe(self._typed, "value")

    def _option(self, key: str, meaning: str, titles: dict[str, str]) -> Control:
        choices = (AUTOMATIC, *titles) if titles else ()
        declared = Parameter("", meaning, str, choices=choices, name=key)
        return Control(declared, AUTOMATIC if titles else None, self._retry, titles)

    def ask(self, form: Form) -> Problem:
        """Show the controls, and return the model and the question that they describe."""
        for widget in self._source:
            form.add(widget)
        if form.restoring:
            self._restore(form)
        held, values = self.held, form.values
        values["example"] = self.picker.value
        if self._story.value:
            form.add(self._story)
        if isinstance(held.found, rs.Rules):
            controls = RulesControls(
                held.found, "" if held is self._own else self._key, held.questions
            )
            values |= controls.link()
            problem = controls.ask(form)
            self._property = values["property"]
            return problem
        if held is self._own and held.text and len(held.text) <= MOST_IN_LINK:
            values["text"] = held.text
            values |= {key: str(value).lower() for key, value in held.options.items()}
        if isinstance(held.found, Listing):
            held.roles = {role: box.value.strip() for role, box in self.boxes.items()}
            values |= held.roles
            for widget in self._roles:
                form.add(widget)
        problem = ask_held(form, held, self._key, self._kept)
        self._time = problem.model.question
        return problem

    def offer_text(self, form: Form) -> None:
        """Show the options for reading the text."""
        for control in self.options.values():
            form.add(control.widget, more=True)

    def _restore(self, form: Form) -> None:
        key, text = form.take("example"), form.take("text")
        self._property, self._time, self._kept, lost = "", Question(), Question(), False
        options = {option: str(x).lower() for option in OPTIONS if (x := form.take(option))}
        first = next(iter(EXAMPLES))
        if key not in (None, OWN, *EXAMPLES, *rs.gallery()):
            form.refuse("example", "There is no such example.", "This is the first one.")
            key, lost = first, True
        elif key == OWN and text is None and self._own is None:
            form.refuse(
                "example", "A link holds no upload and no long text.", "This is an example."
            )
            key, lost = first, True
        self._choose(key or (OWN if self._own else first))
        if text is not None:
            self.text.value = str(text)
            self._set_options(options)
            self._show()
            try:
                guesses = self._load(self._typed_file())
            except RaresimError as error:
                form.refuse("text", str(error), _still_shown(error))
                lost = True
            else:
                if not (form.has("bad") or form.has("property")):
                    form.notices += guesses
        roles = {}
        if not isinstance(self.held.found, rs.Rules):
            roles = {role: str(x) for role in ROLES if (x := form.take(role)) is not None}
        roles = {} if lost else roles
        roles = self.held.roles | roles
        if fault := self._fault(form, roles):
            form.refuse("bad", fault, "The defaults are shown instead.")
            if self._fault(form, self.held.roles):
                self._choose(first)
        else:
            self.held.roles = roles
        self._show()

    def _fault(self, form: Form, roles: dict[str, str]) -> str | None:
        key = "roles", self.held.files, self.held.options, roles
        return form.read(key, partial(self.held.fault, roles))

    def _set_options(self, options: dict[str, Any]) -> None:
        for key, control in self.options.items():
            value, choices = str(options.get(key, "")), control.declared.choices
            known = value.lower() if value.lower() in choices else AUTOMATIC
            control.set(known if choices else value)

    def _choose(self, key: str) -> None:
        if key == OWN and self._own:
            self.held = self._own
        elif key in rs.gallery():
            rules = rs.gallery()[key].model()
            self.held = Held({TEXT: rules.text.encode()}, {}, rules)
        else:
            example = EXAMPLES[key := key if key in EXAMPLES else next(iter(EXAMPLES))]
            files = {TEXT: example.text.encode()}
            roles = {role: getattr(example, role) for role in ROLES}
            self.held = Held(files, {}, read(files), roles)
        self._key, self._pending = key, None
        self._set_options(self.held.options)
        if self.held.text is not None:
            self.text.value = self.held.text

    def _show(self) -> None:
        self._quiet = True
        titles = {key: example.title for key, example in EXAMPLES.items()}
        titles |= {key: f"{example.title} (rules)" for key, example in rs.gallery().items()}
        told: Any = EXAMPLES.get(self._key) or rs.gallery().get(self._key)
        self._story.value = STORY.format(escape(told.story)) if told else ""
        titles |= {OWN: ", ".join(self._own.files)} if self._own else {}
        self.picker.options = [(title, key) for key, title in titles.items()]
        self.picker.value = self._key
        if isinstance(listing := self.held.found, Listing):
            names = [*listing.labels, *map(listing.name, range(min(listing.states, 50)))]
            for role, box in self.boxes.items():
                box.options, box.value = suggestions(names[:100]), self.held.roles[role]
        self._quiet = False

    def _typed_file(self) -> dict[str, bytes]:
        return {TEXT: self.text.value.encode(errors="replace")}

    def _load(self, files: dict[str, bytes]) -> list[str]:
        """Hold these files, and return what the visitor should be told; or raise the fault."""
        files, questions = self._reader().read(("questions", files), partial(take_questions, files))
        if questions and not files:
            if not isinstance(self.held.found, rs.Rules):
                raise RaresimError("These are properties. Give the rules first, and then these.")
            files = {TEXT: self.held.found.text.encode(errors="replace")}
        texts = {key: control.value.strip() for key, control in self.options.items()}
        options = {key: text for key, text in texts.items() if text not in ("", AUTOMATIC)}
        edited = files.keys() == self.held.files.keys()
        work = partial(load, files, options, self.held.roles if edited else None, self._property)
        self._pending = files
        held, notices = self._reader().read(("files", files, options), work)
        self._kept = self._time if edited else Question()
        held.questions = questions or (self.held.questions if edited else None)
        if questions:
            notices = [notice for notice in notices if notice != GUESSED]
        if isinstance(held.found, rs.Rules):
            self.text.value = held.found.text
        if held.text is None and self._key != OWN and self.text.value == self.held.text:
            self.text.value = ""  # it would pass for the upload
        self.held = self._own = held
        self._key, self._pending = OWN, None
        return notices

    def _report(self, notices: list[str]) -> None:
        self._show()
        self._changed(notices)

    def _use(self, files: dict[str, bytes]) -> None:
        def step() -> None:
            try:
                notices = self._load(files)
            except RaresimError as error:
                notices = [f"{error} {_still_shown(error)}"]
            self._report(notices)

        self._reader().take_step(step, "This change has stopped the reading of your text or file.")

    def receive(self, files: dict[str, bytes], size: int = 0) -> None:
        """Take uploaded files. Labels that come alone join the transitions sent before them."""
        try:
            UPLOAD_LIMITS.check_bytes(" with ".join(files), size)
        except RaresimError as error:
            self._report([f"{error} {_still_shown(error)}"])
            return
        files = {f"{name}.txt" if name == TEXT else name: data for name, data in files.items()}
        suffixes = {name[-4:].lower() for name in files}
        earlier = self._pending or self.held.files
        if suffixes <= {".lab", ".sta"} and any(name.lower().endswith(".tra") for name in earlier):
            files |= {name: x for name, x in earlier.items() if name[-4:].lower() not in suffixes}
        else:
            self._set_options({})
        self._use(files)

    def use_text(self) -> None:
        self._use(self._typed_file())

    def _retry(self) -> None:
        if self._pending or isinstance(self.held.found, Listing):
            self._use(self._pending or self.held.files)

    def _picked(self, change: Any) -> None:
        if not self._quiet:
            self._kept = Question()
            self._choose(change.new)
            self._report([])

    def _typed(self, _change: object) -> None:
        if not self._quiet:
            self._changed([])

    def close(self) -> None:
        options = (control.widget for control in self.options.values())
        for widget in self._story, *self._source, *self._roles, *options:
            dispose(widget)
