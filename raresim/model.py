"""A model is what we estimate: a `Chain`, or a family with parameters that builds one.

`chain.py` has the mathematics, so read that first. A family says what it is through traits, such as
"a network of queues", and a method says which traits it needs. No model knows any method.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from raresim.parameters import Declared
from raresim.question import Question
from raresim.support import limits
from raresim.support.limits import check_size as check_size
from raresim.support.wide import Wide

if TYPE_CHECKING:
    from raresim.chain import Chain


@dataclass(frozen=True)
class Trait:
    """Something that a model can offer and a method can need. It reads "this method needs …"."""

    words: str


STEPS = Trait("a chain of discrete steps")
LISTED = Trait("a chain small enough to list")
PROBABILITY = Trait("a probability to estimate, not costs")


class Model(Declared):
    """A process and a rare event. A finite family needs only `build` and `states`."""

    # Named examples: key -> (title, parameters).
    presets: ClassVar[dict[str, tuple[str, dict[str, object]]]] = {}
    # The parameter that makes the event rarer, for plots against it.
    rarity: ClassVar[str] = ""
    # False if the event depends on continuous time, so that no finite chain describes it.
    discrete: ClassVar[bool] = True
    # What every model of this family offers. Override `offers` for what depends on parameters.
    traits: ClassVar[tuple[Trait, ...]] = ()

    def build(self) -> Chain:
        """List the states and transitions."""
        raise NotImplementedError

    @property
    def states(self) -> int:
        """The number of states, found without listing them."""
        raise NotImplementedError

    @cached_property
    def chain(self) -> Chain:
        """The model as a finite chain, built once."""
        return self.build()

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know before reading any result, such as an unstable network."""
        return ()

    @property
    def question(self) -> Question:
        return Question()

    @property
    def transitions(self) -> int:
        """About their number, if a family can tell without listing them."""
        return 0

    @property
    def can_be_listed(self) -> bool:
        """Whether the system is within the limits. "Too large to list" means that it is not."""
        return self.discrete and limits.fits(self.states, self.transitions)

    @property
    def is_small(self) -> bool:
        """Whether listing it takes only a moment."""
        return self.can_be_listed and self.states <= limits.SMALL

    def offers(self, trait: Trait) -> bool:
        if trait in self.traits:
            return True
        if trait == STEPS:
            return self.discrete
        if trait == LISTED:
            return self.can_be_listed
        return trait == PROBABILITY and not (self.can_be_listed and self.chain.cost is not None)

    def describe_need(self, trait: Trait) -> str:
        """The words for a trait that this model does not offer."""
        return trait.words

    def exact(self) -> Wide:
        return self.chain.exact()

    def mean_time_to_failure(self) -> Wide | None:
        """The mean time from the start to a bad state, or None where time has no meaning."""
        return self.chain.mean_time_to_failure()

    def odds_against(self) -> Wide:
        """(1 - γ)/γ, the relative variance of a hit or a miss."""
        return 1 / self.exact() - 1
