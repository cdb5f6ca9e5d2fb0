"""A chain as equal steps, cut down to the states that matter for one question about time.

In continuous time this is uniformisation. A clock ticks at a rate Λ that no state's exit rate
exceeds. At each tick the chain jumps from x to y with probability rate(x,y)/Λ, or else it stays.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from raresim.question import Kind
from raresim.solver.transient.packing import Packed, pack
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.graph import distances, row_starts, row_sums
from raresim.support.limits import SMALLEST


class Process(Protocol):
    """The arrays of a chain that say how it moves in time."""

    source: Ints
    target: Ints
    p: Floats
    exit_rate: Floats
    stay: Floats | None
    rates: bool
    start: int
    bad: Bools


@dataclass(frozen=True, eq=False)
class Steps:
    """A stochastic matrix P, with `stay` on its diagonal. After k steps the answer is Pᵏ goal.

    The `live` states come first. Two absorbing ones follow: `failed` stands for the bad states,
    and `safe` for those from which no bad state can be reached.
    """

    live: Ints  # the chain's own number for each
    source: Ints
    target: Ints
    chance: Floats
    stay: Floats
    start: int
    goal: Bools
    kind: Kind
    rate: float | None  # Λ, or None in discrete time

    def __len__(self) -> int:
        return len(self.stay)

    @property
    def failed(self) -> int:
        return len(self.live)

    @property
    def safe(self) -> int:
        return len(self.live) + 1

    @cached_property
    def indptr(self) -> Ints:
        return row_starts(self.source, len(self))

    @cached_property
    def packed(self) -> Packed:
        return pack(self.indptr, self.source, self.target, self.chance, self.stay)

    @property
    def work(self) -> int:
        """The multiplications in one step of a vector."""
        return len(self.chance) + 2 * len(self)

    def distance_to(self, states: Bools) -> Ints:
        return distances(self.target, self.source, np.ones(len(self.source), bool), states)


def equal_steps(chain: Process, kind: Kind, slack: float = 1.0) -> Steps:
    """Λ is `slack` times the largest exit rate among the live states."""
    stops = chain.bad & (kind is not Kind.AT)
    going, origin = ~stops[chain.source], np.arange(len(stops)) == chain.start
    reached = distances(chain.source, chain.target, going, origin) >= 0
    can_fail = distances(chain.target, chain.source, going, chain.bad) >= 0
    is_live = reached & can_fail & ~stops
    live = np.flatnonzero(is_live)
    n = len(live)
    number = np.where(is_live, np.cumsum(is_live) - 1, np.where(stops, n, n + 1)).astype(np.int32)
    kept = is_live[chain.source]
    source, target = number[chain.source[kept]], number[chain.target[kept]]

    leaves, rate = chain.exit_rate[live], None
    if chain.rates:
        rate = min(float(leaves.max(initial=0)) * slack, np.finfo(float).max) or 1.0
        leaves = leaves / rate
    # Whichever of staying and leaving is the smaller has all its digits, and fixes the other.
    loops = 1 - leaves if chain.stay is None else chain.stay[live]
    leaves = np.where(leaves < 0.5, leaves, 1 - loops)
    chance = np.maximum(chain.p[kept] * leaves[source], SMALLEST)
    stay = np.where(leaves < 0.5, 1 - row_sums(source, chance, n), loops)

    ends = kind is Kind.WITHIN, kind is Kind.AFTER  # whether failed and safe are goals
    goal = np.append(chain.bad[live] | (kind is Kind.AFTER), ends)
    start = int(number[chain.start])
    return Steps(live, source, target, chance, np.append(stay, (1, 1)), start, goal, kind, rate)
