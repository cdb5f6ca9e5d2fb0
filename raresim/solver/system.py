"""The one kind of linear system behind every exact answer, and what its solution may take.

Work is counted in multiplications, so that every machine gives the same verdict.
"""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

import numpy as np

from raresim.parameters import checked
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.errors import NoExactAnswer
from raresim.support.graph import row_starts

HUB_FACTOR = 20  # times the mean number of neighbours, which no state of a grid comes near


class Diverges(Exception):
    """The least solution is infinite: the matrix has spectral radius 1 or more."""


@dataclass(frozen=True, eq=False)
class System:
    """x = A x + b with A ≥ 0 and b ≥ 0. A is sparse, sorted by row, and empty on its diagonal.

    Each row of A sums to 1 - loss + gain. Both are given, because recovering them from that sum
    would cancel the very digits that a rare event depends on.
    """

    row: Ints
    column: Ints
    entry: Floats
    b: Floats
    loss: Floats
    gain: Floats

    def __len__(self) -> int:
        return len(self.b)

    @property
    def indptr(self) -> Ints:
        return row_starts(self.row, len(self))

    def within(self, inside: Bools) -> System:
        """The equations of the `inside` states. The others must have the solution 0."""
        keep = inside[self.row] & inside[self.column] & (self.entry > 0)
        number = (np.cumsum(inside) - 1).astype(np.int32)
        entries = number[self.row[keep]], number[self.column[keep]], self.entry[keep]
        return System(*entries, self.b[inside], self.loss[inside], self.gain[inside])

    def permuted(self, order: Ints) -> System:
        """The same equations with unknown `order[i]` in place i."""
        place = np.argsort(order).astype(np.int32)
        by_row = np.argsort(place[self.row], kind="stable")
        entries = place[self.row[by_row]], place[self.column[by_row]], self.entry[by_row]
        return System(*entries, self.b[order], self.loss[order], self.gain[order])


def hubs(degree: Ints) -> Bools:
    """Hubs, such as a state that all reset to, would link every part. They are eliminated last."""
    return degree > HUB_FACTOR * float(degree.mean())


class Budget:
    """A limit on work. It never changes how a system is solved, only whether we wait for it."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit, self.spent = limit, 0.0

    def spend(self, work: float) -> None:
        """Call this before the work is done."""
        self.spent += work
        if self.spent > self.limit:
            raise NoExactAnswer("The exact answer needs more work than was allowed for it.")


def default_threads() -> int:
    """RARESIM_THREADS if it is set, or else every core that this process may use."""
    if setting := os.environ.get("RARESIM_THREADS"):
        value = int(setting) if setting.isdecimal() else setting
        return int(checked("RARESIM_THREADS", value, int, least=1, most=1024))
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
