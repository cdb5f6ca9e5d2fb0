"""A model written as rules. It is listed if it can be, and else truncated or simulated."""

from __future__ import annotations

import warnings
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

from raresim.chain import Chain
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.timed.asking import ask
from raresim.question import Kind, Question
from raresim.rules import arithmetic, reductions
from raresim.rules.language.program import Overflow, Program
from raresim.rules.language.properties import read_properties
from raresim.rules.language.question import ARITHMETIC, Asked, ProgramQuestion
from raresim.rules.listing import Search
from raresim.rules.statement import Statement
from raresim.rules.truncation import EFFORT, Bounds, grow
from raresim.sampling.base import Evidence
from raresim.support import limits
from raresim.support.errors import ModelWarning, NoExactAnswer, TooLarge
from raresim.support.wide import Wide

WHOLE_OVER_PART = 60  # a listed chain is allowed more work than a truncation, but not more times
OUT_OF_EFFORT = 1 / 20  # a truncation that ends below this share of its room has met its effort
CHECK_EFFORT = 1e9  # multiplications for one solve that only serves to check an estimate
ONE_MOMENT = (
    "No listed chain stands for a question about one moment. Use exact, or estimate with no "
    "method named."
)
NEEDS_LIST = (
    "Rewards, G without a time bound, and 1 minus an F or a U need a list of the states, and a "
    "method that works on that list."
)
ONLY_EXACT = "This property has only an exact answer. Of the rewards, R=? [ F b ] can be simulated."
INFINITE = "Some paths never reach the goal, so the expected reward counts as infinite."


class Rules(Statement):
    """A DTMC or a CTMC in the PRISM language, and a question about it.

    Parameters
    ----------
    text
        The program.
    property
        The question, such as "P=? [ F<=100 x>=50 ]", or the text of a file of properties. If that
        has several, `asking` picks one. It may also be left for `asking`.
    constants
        Values for the program's constants, which are this model's parameters. They may be left for
        `replace`.
    bad, good, within, after, at, long_run
        In place of a property: labels or conditions, and a question about time as in `ask`.
    origin
        The name of the text in error messages.

    Examples
    --------
    >>> import raresim as rs
    >>> text = "dtmc module walk x : [0..9] init 1; [] x>0 & x<9 -> 0.5:(x'=x+1) + 0.5:(x'=x-1);"
    >>> rs.exact(rs.Rules(text + " endmodule", "P=? [ F x=9 ]"))
    0.1111111111
    """

    name = "rules"
    title = "Your rules"

    def checked(self, lean: bool = False) -> tuple[Program, ProgramQuestion]:
        """The program, and a question whose answer is the chance of a hit; or else a refusal.

        If `lean`, without the variables that cannot matter.
        """
        if self.needs_list:
            raise NoExactAnswer(self._no_chain or NEEDS_LIST)
        return self._posed(lean)

    @property
    def _no_chain(self) -> str:
        """Why no listed chain can stand for the question, if none can."""
        if self.calculation:
            return ARITHMETIC
        if self.needs_list and self.question.about_time:
            return ONLY_EXACT
        if self.is_reward and self._whole and reductions.may_miss(self._whole):
            return INFINITE
        return ONE_MOMENT if self.question.kind is Kind.AT else ""

    def _list(self, states: int) -> Chain | None:
        """As for other files, the moves out of good states are listed too, if there is room."""
        if self.calculation:
            return None
        program, question = self._posed()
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
        return self.listed if not self._no_chain and self.is_small else None

    @cached_property
    def listed(self) -> Model:
        """The same question, put to the listed chain. Raises `TooLarge` if there is none."""
        if self._no_chain:
            raise NoExactAnswer(self._no_chain)
        chain, (program, question) = self._required(), self._posed()
        if question.reward:
            return reductions.with_costs(chain, program, question.reward)
        return reductions.opposite_of(chain) if question.opposite else ask(chain, **self.question)

    def _required(self) -> Chain:
        if self.calculation:
            raise NoExactAnswer(ARITHMETIC)
        if self._whole is None:
            advice = NEEDS_LIST if self.needs_list else "Use estimate with no method named."
            raise TooLarge(
                f"These rules are too large to list: the limits are {limits.MAX_STATES:,} states "
                f"and {limits.MAX_TRANSITIONS:,} transitions. {advice}"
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
        if self.needs_list:
            return (INFINITE,) if self._no_chain == INFINITE else ()
        return self.small_list.notes if self.small_list else ()

    def offers(self, trait: Trait) -> bool:
        if self.needs_list and self._no_chain:
            return False
        if trait in (STEPS, PROBABILITY):
            return trait == STEPS or not self.is_reward
        if trait == LISTED and not self._no_chain:
            return self.can_be_listed and self.listed.offers(trait)
        return self.small_list is not None and self.small_list.offers(trait)

    def describe_need(self, trait: Trait) -> str:
        if self.needs_list and self._no_chain:
            return f"another property. {self._no_chain.removesuffix('.')}"
        return self.small_list.describe_need(trait) if self.small_list else trait.words

    def _truncated(self, states: int, effort: float) -> Bounds:
        program, question = self._posed(lean=True)
        search = Search(program, question, states, likeliest_first=True)
        bounds = grow(search.grown, search.beyond, question, effort)
        if search.overflow and not (bounds.agree or bounds.lost or bounds.assumed is not None):
            raise search.overflow
        return bounds

    @cached_property
    def _bounds(self) -> Bounds:
        """The cheapest comes first: a small list, a small truncation, the whole, a large one."""
        if self._small or self.is_reward or self.calculation:
            return self._solved(self._required())
        finite = self.program().is_finite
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
        program, question = self._posed()
        if not self._no_chain:
            found = self.listed.exact()
        elif question.reward:
            found = reductions.expected_reward(chain, program, question.reward, question.time)
        else:
            found = reductions.chance(chain, question)
        return Bounds(found, found, chain.states, truncated=False)

    def bounds(self) -> Bounds:
        """`low` and `high` for the answer, whether they `agree`, and whether it was `truncated`."""
        return self._bounds

    @cached_property
    def outcome(self) -> arithmetic.Outcome:
        """Of the `calculation`."""
        assert self.calculation and self.asked.property
        declared = " ".join(f"{x};" for _, x in read_properties(self.asked.property).declarations)

        @cache
        def solve(operator: str) -> Bounds:
            return self.asking(f"{declared} {operator}").bounds()

        return arithmetic.calculate(self.program, self.calculation, solve)

    def exact(self) -> Any:
        """A `Wide` number; for a bound such as P<0.1, True or False."""
        if self.calculation:
            return self.outcome.answer()
        found = self._bounds.answer()
        if not self._bounds.proved:
            warnings.warn(self._bounds.note, ModelWarning, stacklevel=3)
        return found

    def mean_time_to_failure(self) -> Wide | None:
        if self.needs_list:
            return None
        question = self.checked()[1]
        if question.about_time or not self._small:
            return None
        whole = self._small.complete and (question.leaves_start or not question.good)
        return self._small.mean_time_to_failure() if whole else None

    @cached_property
    def evidence(self) -> Evidence:
        """The answer, or bounds on it, where a few seconds of work can find them."""
        if self.is_reward or self.calculation:
            with suppress(NoExactAnswer):
                if self.small_list:
                    return Evidence(reductions.chance(self.chain, Question(), CHECK_EFFORT))
            return Evidence()
        if self._small and self._plain is not None:
            try:
                return Evidence(reductions.chance(self._small, self._plain, CHECK_EFFORT))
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
