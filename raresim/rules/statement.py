"""What a model of rules says: its text, its constants and its question. Nothing here searches."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from raresim.model import Model
from raresim.parameters import Parameter, unknown
from raresim.question import Question
from raresim.rules import arithmetic
from raresim.rules import constants as declaring
from raresim.rules.language.program import Program
from raresim.rules.language.properties import Formula, parse_property, read_properties, tree_of
from raresim.rules.language.question import Asked, ProgramQuestion, question_of
from raresim.support.errors import RaresimError
from raresim.support.toml import fraction


class Statement(Model):
    """The part of `Rules` that is known from reading alone."""

    def __init__(
        self,
        text: str,
        property: str | None = None,
        *,
        constants: Mapping[str, Any] | None = None,
        good: Any = None,
        bad: Any = None,
        within: float | None = None,
        after: float | None = None,
        long_run: bool | None = False,
        origin: str = "The rules",
        at: float | None = None,
    ) -> None:
        if not isinstance(text, str) or not isinstance(constants, Mapping | None):
            raise RaresimError(
                "Expected the rules as text and the constants as a dictionary, not "
                f"{reprlib.repr(text)} and {reprlib.repr(constants)}."
            )
        self.text, self.origin, self._tree = text, origin, tree_of(text, origin, property)
        self.asked = Asked(
            property, _terms(good), _terms(bad), within, after, long_run or False, at
        )
        self.constants: dict[str, Any] = {}  # those that differ from the text
        for key, value in (constants or {}).items():
            if key not in self._declared:
                raise unknown("constant", str(key), self._declared)
            declared = self._declared[key]
            if value is not None and (value := declared.check(fraction(value))) != declared.default:
                self.constants[key] = value
        if not self.missing:  # find every error that can be found without a search
            program = self.program()
            if formula := self.calculation:
                for query in formula.queries:
                    question_of(self.program(), self.asked._replace(property=query.text))
                arithmetic.check(program, formula)
            elif self.asked != Asked() and not self._has_several:
                question_of(program, self.asked)

    @property
    def _has_several(self) -> bool:
        text = self.asked.property
        return text is not None and len(read_properties(text).entries) > 1

    @cached_property
    def calculation(self) -> Formula | None:
        """The property, if it is a bound or arithmetic on results."""
        if self.asked.property is None or self._has_several:
            return None
        formula = parse_property(self.asked.property)
        return None if formula.single else formula

    @cached_property
    def _declared(self) -> dict[str, Parameter]:
        return declaring.declared(self._tree)

    def parameters(self) -> dict[str, Parameter]:  # type: ignore[override]
        """The constants. One without a default is open, or follows from others until it is set."""
        return dict(self._declared)

    def settings(self) -> dict[str, Any]:
        values = {key: self.constants.get(key, x.default) for key, x in self._declared.items()}
        return {key: value for key, value in values.items() if value is not None}

    def __getattr__(self, key: str) -> Any:
        if "constants" in vars(self) and key in self._tree.constants:
            return self.settings().get(key)
        if hasattr(type(self), key):  # a property has failed, and its own error says why
            return object.__getattribute__(self, key)
        raise AttributeError(f"These rules have no constant {key!r}.")

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some constants changed."""
        constants = self.constants | changes
        return type(self)(
            self.text, **self.asked._asdict(), constants=constants, origin=self.origin
        )

    def asking(self, property: str | None = None, **keys: Any) -> Self:
        """A copy with another question: a property, or good, bad and a key such as within.

        After a file of properties, the name or the number of one of them will do.
        """
        if self.asked.property is not None and isinstance(property, str):
            file = read_properties(self.asked.property)
            if entry := file.find(property):
                property = file.alone(entry)
        declared = tree_of(self.text, self.origin, property).constants
        kept = {key: value for key, value in self.constants.items() if key in declared}
        return type(self)(self.text, property, constants=kept, origin=self.origin, **keys)

    @property
    def missing(self) -> list[str]:
        """The constants that still need a value."""
        return declaring.missing(self._tree, self.constants)

    @property
    def labels(self) -> list[str]:
        return list(self._tree.labels)

    @property
    def variables(self) -> list[str]:
        """Their names. A state is the tuple of their values, with 0 and 1 for false and true."""
        return [variable.name for variable in self.program().variables]

    def program(self) -> Program:
        """Built anew for each use, since every use adds to its circuit."""
        if missing := self.missing:
            raise self._tree.constants[missing[0]].place.error(
                f"no value is given for {', '.join(missing)}. Set each, as in {missing[0]}=2."
            )
        return Program(self._tree, self.constants)

    @cached_property
    def _plain(self) -> ProgramQuestion | None:
        """The question, unless there is none yet, or it is a calculation."""
        is_open = self.missing or self.asked.is_open(self.labels) or self._has_several
        return None if is_open or self.calculation else self._posed()[1]

    @property
    def is_reward(self) -> bool:
        return self._plain is not None and self._plain.reward is not None

    @property
    def needs_list(self) -> bool:
        """Whether paths that only follow the rules cannot answer the property."""
        opposite = self._plain is not None and self._plain.opposite
        return opposite or self.is_reward or self.calculation is not None

    def _posed(self, lean: bool = False) -> tuple[Program, ProgramQuestion]:
        question = question_of(program := self.program(), self.asked)
        if lean:
            program.ignore_counters([question.bad, question.good])
        return program, question

    @cached_property
    def question(self) -> Question:
        """Until the constants and the bad states are given, it counts as "bad before good"."""
        found = self._plain
        return Question() if found is None else Question(found.kind, found.time)


def _terms(chosen: Any) -> Any:
    """Several labels as one text."""
    several = isinstance(chosen, list | tuple) and all(isinstance(x, str) for x in chosen)
    if not (several or isinstance(chosen, str | None)):
        raise RaresimError(f"good and bad take labels or conditions, not {reprlib.repr(chosen)}.")
    return ", ".join(chosen) if several else chosen
