"""Four more questions that can be put to a chain, in place of "bad before good".

    within=T       the chance of entering a bad state by time T; by step T, in discrete time
    after=T        the chance of not having entered one by then
    at=T           the chance of being in a bad state at that time
    long_run=True  the share of all time spent in bad states

Good states mean nothing here: paths run on through them. For the last two they also run on through
the bad ones. A model keeps its `system`, the chain that moves. With a deadline, its `chain` is
another one, which also holds the clock, so that a method can only see the question that was asked.
"""

from __future__ import annotations

import dataclasses
import inspect
import reprlib
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

from raresim.chain import Chain
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.timed.answer import answer, check_question
from raresim.models.timed.chains import Cycles, Deadline
from raresim.models.traits import CLOCK, FAILURES, MISSION
from raresim.parameters import parameter
from raresim.question import Kind, Question
from raresim.solver.long_run import closed_classes
from raresim.support.arrays import first
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide


def _keys() -> dict[str, Any]:
    """New fields for each family, since a dataclass keeps those that it is given."""
    time = {"least": 0, "question": True}
    return {
        "within": parameter(None, "T", "ask for a bad state by this time", float, **time),
        "after": parameter(None, "T", "ask for no bad state by this time", float, **time),
        "long_run": parameter(
            None, "", "ask for the share of time in bad states", bool, question=True
        ),
        "at": parameter(None, "T", "ask for a bad state at this time", float, **time),
    }


KEYS = tuple(_keys())


if TYPE_CHECKING:  # what `Askable.__init_subclass__` does, in a form that type checkers follow

    @dataclass(frozen=True, kw_only=True)
    class _WithKeys(Model):
        within: float | None = None
        after: float | None = None
        long_run: bool | None = None
        at: float | None = None

else:
    _WithKeys = Model


class Askable(_WithKeys):
    """A family that takes questions about time. It gets the keys as its last parameters.

    Its `build` lists the moves out of bad states only if `question.past_bad`.
    """

    def __init_subclass__(cls) -> None:
        """Inherited fields would come first, and `MM1(20)` would then set a deadline."""
        has_parameters = any(isinstance(x, dataclasses.Field) for x in vars(cls).values())
        if has_parameters and not dataclasses.is_dataclass(cls):
            annotations = inspect.get_annotations(cls)
            for key, declared in _keys().items():
                setattr(cls, key, declared)
                annotations[key] = declared.metadata["parameter"].kind | None
            cls.__annotations__ = annotations
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]  # or dataclass writes one

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "long_run", self.long_run or None)
        self.question  # noqa: B018  (it refuses two keys at once)

    @cached_property
    def question(self) -> Question:
        return Question.from_keys(**{key: getattr(self, key) for key in KEYS})

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed. A new question takes the place of the old one."""
        if Question.from_keys(**{key: changes.get(key) for key in KEYS}).about_time:
            changes = dict.fromkeys(KEYS) | changes
        return super().replace(**changes)

    @property
    def left_out(self) -> tuple[str, ...]:
        """The states whose moves this question does not need, for `build` to pass to its chain."""
        return () if self.question.past_bad else ("bad",)

    @cached_property
    def system(self) -> Chain:
        """The states and moves, with no clock."""
        return self.build()

    @cached_property
    def deadline(self) -> Deadline:
        assert self.question.has_deadline
        return Deadline(self.system, self.question)

    @cached_property
    def cycles(self) -> Cycles:
        assert self.question.long_run
        return Cycles(self.replace(long_run=False), partial(getattr, self, "system"))

    @cached_property
    def chain(self) -> Chain:
        if self.question.long_run:
            raise NoExactAnswer(
                "The long run is a ratio of two means over cycles, so no single chain or path "
                "stands for it. Use exact, estimate or relative_variance."
            )
        return self.deadline.chain if self.question.has_deadline else self.system

    @cached_property
    def _answer(self) -> Wide:
        return answer(self.system, self.question)

    def exact(self) -> Wide:
        return self.deadline.exact() if self.question.has_deadline else self._answer

    def mean_time_to_failure(self) -> Wide | None:
        return self.system.mean_time_to_failure()

    def offers(self, trait: Trait) -> bool:
        """A question about time hides the family's structure, which knows nothing of a clock."""
        if not self.question.about_time:
            return super().offers(trait)
        if trait == CLOCK:  # splitting ends a path in its first bad state
            return not self.question.past_bad and self.can_be_listed
        if trait == LISTED:
            return self.question.has_deadline and self.can_be_listed and self.deadline.can_be_listed
        if trait == MISSION:
            is_mission = self.question.kind is Kind.WITHIN and FAILURES in self.traits
            return is_mission and self.can_be_listed
        return trait in (STEPS, PROBABILITY)

    def describe_need(self, trait: Trait) -> str:
        question = self.question
        if not question.about_time or trait == MISSION:
            return trait.words
        if (question.past_bad and trait == CLOCK) or (question.long_run and trait == LISTED):
            return f"another question than {question.kind}"
        if question.long_run:
            return f"{trait.words}, and takes no long_run"
        if trait == LISTED:
            return f"{trait.words}, and with its clock this one is not"
        return trait.words if trait == CLOCK else f"{trait.words}, and takes no deadline"

    def __repr__(self) -> str:
        values = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}  # type: ignore[arg-type]
        shown = (f"{k}={v!r}" for k, v in values.items() if k not in KEYS or v is not None)
        return f"{type(self).__qualname__}({', '.join(shown)})"


@dataclass(frozen=True)
class TimedChain(Askable):
    """A chain of your own, and one question about time."""

    name = Chain.name
    title = Chain.title

    of: Chain = field()

    def validate(self) -> None:
        check_question(self.of, self.question)

    def build(self) -> Chain:
        return self.of

    @property
    def states(self) -> int:
        return self.of.states

    @cached_property
    def notes(self) -> tuple[str, ...]:
        chain = self.of
        if not self.question.about_time:
            return chain.notes
        if self.question.long_run:
            stuck = chain.bad & (chain.exit_rate == 0)
            if stuck.any() and (x := first(stuck & (closed_classes(chain) >= 0))) is not None:
                return (
                    *chain.remarks,
                    f"Nothing leaves the bad state {chain.label(x)!r}, so a path that enters it "
                    "is bad for ever. If that is not meant, give it moves.",
                )
        elif chain.bad[chain.start] and not self.question.past_bad:
            return (*chain.remarks, "The start is a bad state, so one is entered at time 0.")
        elif chain.certain == 0 and self.deadline.steps.start == self.deadline.steps.safe:
            return (*chain.remarks, "No path from the start ever reaches a bad state.")
        return chain.remarks


def ask(
    chain: Model,
    *,
    within: float | None = None,
    after: float | None = None,
    long_run: bool | None = False,
    at: float | None = None,
) -> Model:
    """The same chain or model, asked about a deadline or about the long run.

    Parameters
    ----------
    chain
        A chain or a model. With none of the other arguments it is returned as it is.
    within
        Asks for the chance of entering a bad state by this time or step.
    after
        Asks for the chance of not having done so.
    at
        Asks for the chance of being in a bad state just then.
    long_run
        True asks for the share of all time that is spent in bad states.

    Examples
    --------
    >>> import raresim as rs
    >>> lamp = rs.from_edges([("on", "off", 1)], start="on", good="on", bad="off", rates=True)
    >>> print(f"{rs.exact(rs.ask(lamp, after=100)):.4g}")  # exp(-100)
    3.72e-44
    """
    keys: dict[str, Any] = {"within": within, "after": after, "long_run": long_run, "at": at}
    if within is None and after is None and at is None and (long_run is None or long_run is False):
        return chain
    if isinstance(chain, Askable):
        return chain.replace(**keys)
    if not isinstance(chain, Chain):
        what = chain.name if isinstance(chain, Model) else reprlib.repr(chain)
        raise RaresimError(f"within, after, at and long_run need a chain, and {what} is none.")
    return TimedChain(chain, **keys)
