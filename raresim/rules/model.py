"""A model written as rules. It is listed if it can be, and else truncated or simulated."""

from __future__ import annotations

import reprlib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

from raresim.chain import Chain
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.timed.answer import answer
from raresim.models.timed.asking import ask
from raresim.parameters import Parameter, unknown
from raresim.question import Kind, Question
from raresim.rules import constants as declaring
from raresim.rules.language.parsing import parse_program
from raresim.rules.language.program import Overflow, Program
from raresim.rules.language.question import Asked, ProgramQuestion, question_of
from raresim.rules.listing import Search
from raresim.rules.truncation import EFFORT, Bounds, grow
from raresim.sampling.base import Evidence
from raresim.support import limits
from raresim.support.errors import ModelWarning, NoExactAnswer, RaresimError, TooLarge
from raresim.support.wide import Wide

WHOLE_OVER_PART = 60  # a listed chain is allowed more work than a truncation, but not more times
OUT_OF_EFFORT = 1 / 20  # a truncation that ends below this share of its room has met its effort
CHECK_EFFORT = 1e9  # multiplications for one solve that only serves to check an estimate


class Rules(Model):
    """A DTMC or a CTMC in the PRISM language, and a question about it.

    The question is a `property`, such as "P=? [ F<=100 x>=50 ]". Or else `bad` and `good` are
    labels or conditions, and a key such as `within` or `at` may ask about time. `constants` gives
    values to the program's constants, which are this model's parameters. Both may be left until
    later: see `replace` and `asking`. `origin` names the text in error messages.
    """

    name = "rules"
    title = "Your rules"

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
        self.text, self.origin, self._tree = text, origin, parse_program(text, origin)
        self.asked = Asked(
            property, _terms(good), _terms(bad), within, after, long_run or False, at
        )
        self.constants: dict[str, Any] = {}  # those that differ from the text
        for key, value in (constants or {}).items():
            if key not in self._declared:
                raise unknown("constant", str(key), self._declared)
            declared = self._declared[key]
            if value is not None and (value := declared.check(value)) != declared.default:
                self.constants[key] = value
        if not self.missing:  # find every error that can be found without a search
            program = Program(self._tree, self.constants)
            if self.asked != Asked():
                question_of(program, self.asked)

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
        """A copy with another question: a property, or good, bad and a key such as within."""
        return type(self)(self.text, property, constants=self.constants, origin=self.origin, **keys)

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
        return [variable.name for variable in self._program().variables]

    def _program(self) -> Program:
        """Built anew for each use, since every use adds to its circuit."""
        if missing := self.missing:
            raise self._tree.constants[missing[0]].place.error(
                f"no value is given for {', '.join(missing)}. Set each, as in {missing[0]}=2."
            )
        return Program(self._tree, self.constants)

    def checked(self, lean: bool = False) -> tuple[Program, ProgramQuestion]:
        """The program and the question. If `lean`, without the variables that cannot matter."""
        question = question_of(program := self._program(), self.asked)
        if lean:
            program.ignore_counters([question.bad, question.good])
        return program, question

    @cached_property
    def question(self) -> Question:
        """Until the constants and the bad states are given, it counts as "bad before good"."""
        if self.missing or self.asked.is_open(self.labels):
            return Question()
        found = self.checked()[1]
        return Question(found.kind, found.time)

    def _list(self, states: int) -> Chain | None:
        """As for other files, the moves out of good states are listed too, if there is room."""
        program, question = self.checked()
        left_out = [] if question.past_bad else ["bad"]
        if question.leaves_start and question.good:
            search = Search(program, question, min(states, limits.SMALL), past_good=True)
            if search.advance():
                return search.piece().whole(left_out)
            left_out.append("good")
        search = Search(program, question, states, past_good=False)
        return search.piece().whole(left_out) if search.advance() else None

    @cached_property
    def _small(self) -> Chain | None:
        return self._list(limits.SMALL)

    @cached_property
    def _whole(self) -> Chain | None:
        if self._small or limits.MAX_STATES <= limits.SMALL:
            return self._small
        return self._list(limits.MAX_STATES)

    @property
    def is_small(self) -> bool:
        return self._small is not None

    @property
    def small_list(self) -> Model | None:
        """`listed`, if there is such a model and it takes only a moment to find."""
        return self.listed if self.question.kind is not Kind.AT and self.is_small else None

    @cached_property
    def listed(self) -> Model:
        """The same question, put to the listed chain. Raises `TooLarge` if there is none."""
        if self.question.kind is Kind.AT:
            raise NoExactAnswer(
                "No listed chain stands for a question about one moment. Use exact, or simulate "
                "it with crude, ce or splitting."
            )
        return ask(self._required(), **self.question)

    def _required(self) -> Chain:
        if self._whole is None:
            raise TooLarge(
                f"These rules are too large to list: the limits are {limits.MAX_STATES:,} states "
                f"and {limits.MAX_TRANSITIONS:,} transitions. Simulate them with crude, ce or "
                "splitting."
            )
        return self._whole

    @property
    def can_be_listed(self) -> bool:
        """Whether the states fit within the limits. Finding that out can take some seconds."""
        return self._whole is not None

    @property
    def states(self) -> int:
        """The states that a path can reach before it ends. They are listed to count them."""
        return self._required().states

    def build(self) -> Chain:
        return self.listed.chain

    @property
    def notes(self) -> tuple[str, ...]:
        return self.small_list.notes if self.small_list else ()

    def offers(self, trait: Trait) -> bool:
        if trait in (STEPS, PROBABILITY):
            return True
        if trait == LISTED and self.question.kind is not Kind.AT:
            return self.can_be_listed and self.listed.offers(trait)
        return self.small_list is not None and self.small_list.offers(trait)

    def describe_need(self, trait: Trait) -> str:
        return self.small_list.describe_need(trait) if self.small_list else trait.words

    def _truncated(self, states: int, effort: float) -> Bounds:
        program, question = self.checked(lean=True)
        search = Search(program, question, states, likeliest_first=True)
        bounds = grow(search.grown, search.beyond, question, effort)
        if search.overflow and not (bounds.agree or bounds.lost or bounds.assumed is not None):
            raise search.overflow
        return bounds

    @cached_property
    def _bounds(self) -> Bounds:
        """The cheapest comes first: a small list, a small truncation, the whole, a large one."""
        if self._small:
            return self._solved(self._small)
        finite = self._program().is_finite
        if finite and self.question.long_run:
            if self._whole:
                return self._solved(self._whole)
        elif finite:
            bounds = self._truncated(limits.SMALL, EFFORT)
            if bounds.agree:
                return bounds
            if whole := self._list(WHOLE_OVER_PART * bounds.states):
                self._whole = whole
                with suppress(NoExactAnswer):
                    return self._solved(whole)
            if bounds.states < OUT_OF_EFFORT * min(limits.SMALL, limits.MAX_STATES):
                return bounds
        return self._truncated(limits.MAX_STATES, EFFORT)

    def _solved(self, chain: Chain) -> Bounds:
        at_a_moment = self.question.kind is Kind.AT
        found = answer(chain, self.question) if at_a_moment else self.listed.exact()
        return Bounds(found, found, chain.states, truncated=False)

    def bounds(self) -> Bounds:
        """`low` and `high` for the answer, whether they `agree`, and whether it was `truncated`."""
        return self._bounds

    def exact(self) -> Wide:
        found = self._bounds.answer()
        if not self._bounds.proved:
            warnings.warn(self._bounds.note, ModelWarning, stacklevel=3)
        return found

    def mean_time_to_failure(self) -> Wide | None:
        question = self.checked()[1]
        if question.about_time or not self._small:
            return None
        whole = self._small.complete and (question.leaves_start or not question.good)
        return self._small.mean_time_to_failure() if whole else None

    @cached_property
    def evidence(self) -> Evidence:
        """The answer, or bounds on it, where a few seconds of work can find them."""
        if self._small:
            try:
                return Evidence(answer(self._small, self.question, CHECK_EFFORT))
            except NoExactAnswer:
                pass
        try:
            return self._truncated(limits.SMALL, CHECK_EFFORT).evidence()
        except Overflow:  # a path that gets that far reports it
            return Evidence()

    def _identity(self) -> tuple[Any, ...]:
        return self.text, self.asked, tuple(sorted(self.constants.items()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rules) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what has been listed or solved."""
        return _restored, (self.text, self.asked, self.constants, self.origin)

    def __repr__(self) -> str:
        given = zip(Asked._fields, self.asked, strict=True)
        words = [
            f"{key}={value!r}" for key, value in given if value is not None and value is not False
        ]
        if self.constants:
            words.append(f"constants={self.constants!r}")
        return f"Rules({', '.join([repr(self.text), *words])})"


def _restored(text: str, asked: Asked, constants: dict[str, Any], origin: str) -> Rules:
    return Rules(text, **asked._asdict(), constants=constants, origin=origin)


def _terms(chosen: Any) -> Any:
    """Several labels as one text."""
    several = isinstance(chosen, list | tuple) and all(isinstance(x, str) for x in chosen)
    if not (several or isinstance(chosen, str | None)):
        raise RaresimError(f"good and bad take labels or conditions, not {reprlib.repr(chosen)}.")
    return ", ".join(chosen) if several else chosen
