"""A model written as rules. It is listed if it can be, and else truncated or simulated."""

from __future__ import annotations

import dataclasses
import reprlib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

from raresim.analysis import relative_variance
from raresim.method import Method, sampler_of
from raresim.model import LISTED, PROBABILITY, STEPS, Chain, Model, Trait
from raresim.models.timed import ask, at_time
from raresim.parameters import Declared, Parameter, unknown
from raresim.rules import constants as declaring
from raresim.rules.language.parsing import parse_expression, parse_program
from raresim.rules.language.program import Overflow, Program
from raresim.rules.language.question import Asked, Kind, Question, question_of
from raresim.rules.listing import Search
from raresim.rules.simulating.choice import expression_of, simulates, unlisted_sampler
from raresim.rules.truncation import EFFORT, Bounds, grow, solved
from raresim.sampling.base import Evidence, Sampler
from raresim.support import limits
from raresim.support.errors import ModelWarning, NoExactAnswer, RaresimError, TooLarge
from raresim.support.wide import Wide

WORTH_LISTING = 200_000  # states; beyond this, truncating or simulating is tried first
CHECK_EFFORT = 1e9  # multiplications for one solve that only serves to check an estimate
_KEYS = {Kind.WITHIN: "within", Kind.AFTER: "after", Kind.AT: "at"}


class Rules(Model):
    """A DTMC or a CTMC in the PRISM language, and a question about it.

    The question is a `property`, such as "P=? [ F<=100 x>=50 ]". Or else `bad` and `good` are
    labels or conditions, and `within`, `after` or `long_run` may ask about time. `constants` gives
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
    ) -> None:
        if not isinstance(text, str) or not isinstance(constants, Mapping | None):
            raise RaresimError(
                "Expected the rules as text and the constants as a dictionary, not "
                f"{reprlib.repr(text)} and {reprlib.repr(constants)}."
            )
        self.text, self.origin, self._tree = text, origin, parse_program(text, origin)
        self.asked = Asked(property, _terms(good), _terms(bad), within, after, long_run or False)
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
        raise AttributeError(f"These rules have no constant {key!r}.")

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some constants changed."""
        constants = self.constants | changes
        return type(self)(
            self.text, **self.asked._asdict(), constants=constants, origin=self.origin
        )

    def asking(self, property: str | None = None, **keys: Any) -> Self:
        """A copy with another question: a property, or good, bad, within, after and long_run."""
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

    def checked(self, lean: bool = False) -> tuple[Program, Question]:
        """The program and the question. If `lean`, without the variables that cannot matter."""
        question = question_of(program := self._program(), self.asked)
        if lean:
            program.ignore_counters([question.bad, question.good])
        return program, question

    @cached_property
    def _question(self) -> Question:
        return self.checked()[1]

    @property
    def question(self) -> dict[str, Any]:
        if self.missing or self.asked.is_open(self.labels):
            return {}
        kind = self._question.kind
        if kind in _KEYS:
            return {_KEYS[kind]: self._question.time}
        return {"long_run": True} if kind is Kind.LONG_RUN else {}

    def _list(self, states: int) -> Chain | None:
        program, question = self.checked()
        # As for other files, the moves out of good states are listed too, if there is room.
        for past_good in (True, False)[not (question.leaves_start and question.good) :]:
            room = min(states, WORTH_LISTING) if past_good else states
            search = Search(program, question, room, past_good=past_good)
            if search.advance():
                chain = search.piece().whole()
                chain.complete = past_good or not (question.leaves_start and question.good)
                chain.stops_at_bad = question.kind not in (Kind.AT, Kind.LONG_RUN)
                return chain
        return None

    @cached_property
    def _small(self) -> Chain | None:
        return self._list(WORTH_LISTING)

    @cached_property
    def _whole(self) -> Chain | None:
        if self._small or limits.MAX_STATES <= WORTH_LISTING:
            return self._small
        return self._list(limits.MAX_STATES)

    @cached_property
    def listed(self) -> Model:
        """The same question, put to the listed chain. Raises `TooLarge` if there is none."""
        if self._question.kind is Kind.AT:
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
    def discrete(self) -> bool:  # type: ignore[override]
        return self._small is not None and self.offers(LISTED)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.listed.notes if self._small and self._question.kind is not Kind.AT else ()

    def offers(self, trait: Trait) -> bool:
        if trait in (STEPS, PROBABILITY):
            return True
        if self._question.kind is Kind.AT or not (self._whole if trait == LISTED else self._small):
            return False
        return self.listed.offers(trait)

    def wanting(self, trait: Trait) -> str:
        if self._small and self._question.kind is not Kind.AT:
            return self.listed.wanting(trait)
        return f"{trait.words}. These rules can be simulated with crude, ce or splitting"

    def _truncated(self, states: int, effort: float) -> Bounds:
        program, question = self.checked(lean=True)
        search = Search(program, question, states, likeliest_first=True)
        bounds = grow(search.grown, search.beyond, question.kind, question.time, effort)
        if search.overflow and not (bounds.agree or bounds.lost or bounds.assumed is not None):
            raise search.overflow
        return bounds

    @cached_property
    def _bounds(self) -> Bounds:
        """The cheapest comes first: a small list, a small truncation, the whole, a large one."""
        kind, finite = self._question.kind, self._program().is_finite
        chain = self._small or (self._whole if finite and kind is Kind.LONG_RUN else None)
        if chain:
            return self._solved(chain)
        if finite and kind is not Kind.LONG_RUN:
            bounds = self._truncated(WORTH_LISTING, EFFORT)
            if bounds.agree:
                return bounds
            # A listed chain is allowed more work than a truncation, but not this many times more.
            if whole := self._list(60 * bounds.states):
                self._whole = whole
                with suppress(NoExactAnswer):
                    return self._solved(whole)
            if bounds.states < min(WORTH_LISTING, limits.MAX_STATES) / 20:  # the effort ran out
                return bounds
        return self._truncated(limits.MAX_STATES, EFFORT)

    def _solved(self, chain: Chain) -> Bounds:
        kind, time = self._question.kind, self._question.time
        answer = at_time(chain, time) if kind is Kind.AT else self.listed.exact()
        return Bounds(answer, answer, chain.states, truncated=False)

    def bounds(self) -> Bounds:
        """`low` and `high` for the answer, whether they `agree`, and whether it was `truncated`."""
        return self._bounds

    def exact(self) -> Wide:
        answer = self._bounds.answer()
        if not self._bounds.proved:
            warnings.warn(self._bounds.note, ModelWarning, stacklevel=3)
        return answer

    def mean_time_to_failure(self) -> Wide | None:
        question = self._question
        if not self._small or question.kind is not Kind.REACH:
            return None
        whole = self._small.complete and (question.leaves_start or not question.good)
        return self._small.mean_time_to_failure() if whole else None

    @cached_property
    def evidence(self) -> Evidence:
        """The answer, or bounds on it, where a few seconds of work can find them."""
        kind, time = self._question.kind, self._question.time
        if self._small:
            try:
                return Evidence(solved(self._small, kind, time, CHECK_EFFORT))
            except NoExactAnswer:
                pass
        try:
            return self._truncated(WORTH_LISTING, CHECK_EFFORT).evidence()
        except Overflow:  # a path that gets that far reports it
            return Evidence()

    def _for_listed(self, method: Method) -> Method | None:
        """The method as it suits the listed chain; None if it is better off without the list."""
        if not simulates(method):
            return method
        if not self._small or self._question.kind is Kind.AT:
            return None
        listed, given = self.listed, expression_of(method)
        if given and not self.question:
            program = self._program()
            node = program.scope.typed(parse_expression(*given[::-1]), "double", "the expression")
            return dataclasses.replace(method, **{given[0]: program.circuit.function(node)})  # type: ignore[type-var]
        # With a long deadline, ce would have a parameter for each state at each tick.
        clocked = method.name == "ce" and self._question.kind in _KEYS
        if given or (clocked and listed.deadline.rough_size > WORTH_LISTING / 10):  # type: ignore[attr-defined]
            return None
        return None if method.obstacle(listed) else method

    def runs(self, method: Declared) -> bool:
        if simulates(method):
            return True
        return bool(self._small and self._question.kind is not Kind.AT and self.listed.runs(method))

    def own_sampler(self, method: Declared, seed: int) -> Sampler:
        assert isinstance(method, Method)
        if (suited := self._for_listed(method)) is not None:
            try:
                return sampler_of(self.listed, suited, seed)
            except RaresimError:
                # On a list, ce has no levels to lead it to an event that its first paths miss.
                if method.name != "ce":
                    raise
        return unlisted_sampler(self, method, seed)

    def own_variance(self, method: Declared, seed: int) -> Wide | None:
        if not (isinstance(method, Method) and self.runs(method)):
            return None
        if (suited := self._for_listed(method)) is not None:
            return relative_variance(self.listed, suited, seed=seed)
        if method.name == "crude" and self._question.kind is not Kind.LONG_RUN:
            return self.odds_against() if self.exact() else Wide(0)
        raise NoExactAnswer(
            "This method simulates the rules without a list of their states, so it has no exact "
            "variance. An estimate gives the sample's."
        )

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
        words += [f"constants={self.constants!r}"] * bool(self.constants)
        return f"Rules({', '.join([repr(self.text), *words])})"


def _restored(text: str, asked: Asked, constants: dict[str, Any], origin: str) -> Rules:
    return Rules(text, **asked._asdict(), constants=constants, origin=origin)


def _terms(chosen: Any) -> Any:
    """Several labels as one text."""
    several = isinstance(chosen, list | tuple) and all(isinstance(x, str) for x in chosen)
    if not (several or isinstance(chosen, str | None)):
        raise RaresimError(f"good and bad take labels or conditions, not {reprlib.repr(chosen)}.")
    return ", ".join(chosen) if several else chosen
