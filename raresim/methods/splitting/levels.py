"""The levels into which splitting cuts the way to the rare event."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.methods.distance import distance_to_bad
from raresim.support.arrays import Floats, Ints
from raresim.support.errors import RaresimError

MOST_LEVELS = 10_000


def heights(chain: Chain, level: Callable[[Any], float] | None = None) -> Floats:
    """A number for each state that grows towards the bad ones: `level(state)`, or by distance.

    By distance, a good start is at height 0 and any other start at 1.
    """
    if level is None:
        distance = distance_to_bad(chain)
        height = distance[chain.start] + (not chain.good[chain.start]) - distance
        return np.where(distance < 0, min(0.0, height.min()), height).astype(np.float64)
    found = np.zeros(chain.states)
    for x in range(chain.states):
        value = level(chain.label(x))
        if not (isinstance(value, numbers.Real) and math.isfinite(value)):
            raise RaresimError(f"level({chain.label(x)!r}) is {value!r}, not a finite number.")
        found[x] = value
    return found


def thresholds(chain: Chain, height: Floats, levels: int | None = None) -> Floats:
    """The heights at which paths split: one fewer than the levels, since the last is the event.

    They are the heights above the start, all of them or about evenly spaced ones. There may be
    fewer than were asked for, as no two are the same.
    """
    base = height[chain.start]
    ugly = height[chain.ugly & Measure(chain, chain.p).visited]
    possible = np.unique(ugly[ugly > base])
    levels = levels or MOST_LEVELS
    if levels > len(possible):
        return possible
    top = max(possible[-1], height[chain.bad].min())
    wanted = base + (top - base) * np.arange(1, levels) / levels
    return np.unique(possible[np.searchsorted(possible[:-1], wanted)])


def ranks(chain: Chain, height: Floats, cuts: Floats) -> Ints:
    """How many levels a path has reached on entering each state: all if it is bad, -1 if good."""
    reached = np.searchsorted(cuts, height, side="right")
    return np.where(chain.ugly, reached, np.where(chain.bad, len(cuts) + 1, -1)).astype(np.int32)
