"""The controls of a model rules as rules: a slider for each constant, and its question."""

from contextlib import suppress
from typing import Any, NamedTuple

import raresim as rs
from raresim.models.timed.asking import KEYS
from raresim.parameters import Parameter
from raresim.question import Question
from raresim.rules.language.properties import PropertyFile, parse_property, tree_of
from raresim.support.errors import RaresimError
from raresim_widgets.any_model.question import Problem, ask_time, rules_words
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.markup import literal

CONSTANT = "const_"  # before its name in a link, where it could pass for another key
MOST_IN_LINK = 8000  # characters of rules
GUESSED = "The property is a guess: check it."
IN_VIEW, MOST_CONSTANTS, MOST_QUESTIONS = 8, 200, 200


def quoted_text(text: str) -> str:
    """The Python for a text of several lines."""
    plain = text.replace("\n", "").isprintable() and "\\" not in text and '"""' not in text
    return f'"""\\\n{text}"""' if plain and not text.endswith('"') else repr(text)


def slider_of(declared: Parameter) -> tuple[float, float] | None:
    ends = declared.slider
    return ends if ends and 1e-290 < ends[1] - ends[0] < 1e290 else None


class RulesControls(NamedTuple):
    """Rules as they were read, with the constants and the question that the controls start from."""

    rules: rs.Rules
    example: str = ""  # its key in the gallery
    file: PropertyFile | None = None  # the visitor's questions

    def link(self) -> dict[str, str]:
        text = self.rules.text
        own = {"text": text} if not self.example and len(text) <= MOST_IN_LINK else {}
        return {"example": self.example or "own"} | own

    def _constants(self, form: Form, scope: str) -> dict[str, Any]:
        values, known, missing = {}, self.rules.settings(), self.rules.missing
        own = tree_of(self.rules.text, self.rules.origin, None).constants
        for k, (name, declared) in enumerate(self.rules.parameters().items()):
            if name not in own:  # the property declares it, and shows it in its own box
                values[name] = self.rules.constants.get(name)
                continue
            start = declared.kind(1) if name in missing else known.get(name)
            values[name] = start
            if k < MOST_CONSTANTS and not (start is None and declared.kind is bool):
                symbol, meaning = f"({name})", declared.meaning
                if meaning in ("", name):
                    symbol, meaning = name, ""
                values[name] = form.number(
                    CONSTANT + name,
                    start,
                    symbol,
                    meaning,
                    declared.kind,
                    scope=scope,
                    more=k >= IN_VIEW or start is None,
                    least=declared.least,
                    most=declared.most,
                    slider=slider_of(declared),
                    log=declared.log,
                )
        return values

    @staticmethod
    def _picked(form: Form, file: PropertyFile) -> str:
        """A link needs only the property itself, which brings its constants and labels."""
        entries = {str(i): entry for i, entry in enumerate(file.entries[:MOST_QUESTIONS], 1)}
        titles = {key: f"{key}. {x.name or x.text}"[:80] for key, x in entries.items()}
        key = form.choice("asked", "question from your file", titles, scope=str(hash(file)))
        del form.values["asked"]
        return form.read(("alone", file, key), lambda: file.alone(entries[key]))

    def ask(self, form: Form) -> Problem:
        rules, scope, asked = self.rules, f"rules/{self.example}", self.rules.asked
        constants = self._constants(form, scope)
        if any(map(form.has, ("good", "bad", *KEYS))):
            form.give("property", "")
        about = "question, as a PRISM property"
        start, own_scope = asked.property or "", scope
        if self.file:
            start = self._picked(form, self.file)
            own_scope = f"{scope}/{start}"
        text = form.text("property", start, about, scope=own_scope)
        keys: dict[str, Any] = {}
        if not text:
            for role in "bad", "good":
                start, about = getattr(asked, role) or "", f"{role} label or condition"
                keys[role] = form.text(role, start, about, scope=scope) or None
            own = Question.from_keys(**{key: getattr(asked, key) for key in KEYS})
            keys |= ask_time(form, own, scope)

        def read() -> tuple[rs.Rules, str]:
            declared = tree_of(rules.text, rules.origin, text or None).constants
            used = {name: value for name, value in constants.items() if name in declared}
            model = rs.Rules(rules.text, text or None, constants=used, origin=rules.origin, **keys)
            if text:
                parse_property(text)  # it refuses several
            return model, self._words(model)

        try:
            model, words = form.read(("question", rules.text, text, constants, keys), read)
        except RaresimError as error:
            return Problem(rules, "", ("", ""), str(error))
        given = {"property": text or None, **keys, "constants": model.constants or None}
        keywords = "".join(f", {key}={x!r}" for key, x in given.items() if x is not None)
        code = f"text = {quoted_text(rules.text)}\n", f"rs.Rules(text{keywords})"
        problem = Problem(model, words, code)
        if self.example and model.asked == rules.asked:
            return problem._replace(method=rs.gallery()[self.example].method)
        return problem

    def _words(self, model: rs.Rules) -> str:
        """The gallery's own words, for as long as they are true."""
        if self.example and model.asked == self.rules.asked:
            example, time = rs.gallery()[self.example], model.question.time
            words = f"**{example.title}.** {literal(example.question)}"
            if "the time given" in words:
                return words.replace("in the time given", f"by **time {time:,.10g}**")
            if model.question == self.rules.question:
                return words
        return rules_words(model)


def with_a_question(rules: rs.Rules, earlier: str) -> tuple[rs.Rules, list[str]]:
    """Rules that were just read, with the `earlier` property if it fits; and what to tell."""
    notices, ones = [], {name: rules.parameters()[name].kind(1) for name in rules.missing}
    if ones:
        notices.append(
            f"The rules give no value for {', '.join(list(ones)[:8])}. Each starts at 1."
        )
    guess = ""
    if rules.labels and "bad" not in rules.labels:
        guess = f'P=? [ F<=10 "{rules.labels[-1]}" ]'
    for text in filter(None, (earlier, guess)):
        with suppress(RaresimError):
            rs.Rules(rules.text, text, constants=ones)
            if text != earlier:
                notices.append(GUESSED)
            return rules.asking(text), notices
    return rules, notices
