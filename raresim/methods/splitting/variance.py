"""The exact variance and work of splitting, where each level is entered at a single state.

Then the climbs are independent. One that leads from a to b is passed with chance γ(a)/γ(b), and
takes T(a) - T(b) γ(a)/γ(b) steps, where T is the mean length of a path that is never split.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from raresim.chain import Chain
from raresim.solver.totals import expected_total
from raresim.support.arrays import Ints
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide, WideArray


def mean_lengths(chain: Chain) -> WideArray:
    """T(x): the mean number of steps of a path that leaves x."""
    return expected_total(chain, chain.p, np.ones(len(chain.p)), chain.moving, chain.continues)


@dataclass(frozen=True, eq=False)
class SingleEntrances:
    chain: Chain
    entrances: Ints  # where each climb sets out from

    @classmethod
    def of(cls, chain: Chain, rank: Ints) -> SingleEntrances:
        """`rank` counts the levels that each state has reached."""
        rise = rank[chain.target] - np.maximum(rank[chain.source], 0)
        up = chain.moving[chain.source] & (rise > 0)
        entered = np.unique(chain.target[up & chain.continues])
        if (rise[up] > 1).any() or len(entered) != rank.max() - 1:
            raise NoExactAnswer(
                "Splitting has an exact variance only where each level is entered at a single "
                "state, as in mm1 and repair. Simulate it instead."
            )
        return cls(chain, np.r_[chain.start, entered[np.argsort(rank[entered])]])

    @property
    def chances(self) -> WideArray:
        """The chance of passing each climb."""
        values = self.chain.values[self.entrances]
        following = np.r_[values.mantissa[1:], 1.0], np.r_[values.exponent[1:], 0]
        return values / WideArray.of(*following)

    def relative_variance(self, effort: int) -> Wide:
        """K times the relative variance of one repeat, which is Π (1 + (1 - p)/(pK)) - 1."""
        chances = self.chances
        odds = WideArray.of(np.maximum(1 - chances.scaled(), 0) / effort) / chances
        log = float(np.logaddexp(0, odds.log()).sum())
        return Wide.exp(log) * -math.expm1(-log) * effort

    def steps(self, effort: int, lengths: WideArray) -> float:
        """The mean steps of one repeat, over K. A repeat ends early if a climb has no survivor."""
        chances, ahead = self.chances.scaled(), lengths[self.entrances].scaled()
        with np.errstate(divide="ignore"):
            goes_on = -np.expm1(effort * np.log1p(-np.minimum(chances, 1)))
        each = np.maximum(ahead - chances * np.r_[ahead[1:], 0], 1)
        return float(each @ np.cumprod(np.r_[1, goes_on[:-1]]))
