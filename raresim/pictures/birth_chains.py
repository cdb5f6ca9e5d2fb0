"""Figures for chains on a line: which states of a pure-birth path take its time, and which
chances of a step up keep the variance of a birth–death chain finite.

The second moment gains the factor p²/q at each step. The variance is finite when the matrix of
these factors has spectral radius below 1. Here that matrix is tridiagonal, so only the factors of
its loops x → x+1 → x matter. The loops that return to x from one side add up to a continued
fraction, and the variance is finite when those from both sides together stay below 1.
"""

import numpy as np

from raresim.analysis import change_of_measure
from raresim.method import Method
from raresim.methods.crude import Crude
from raresim.methods.sojourns.times import conditional_means
from raresim.models.birth_death import BirthDeath
from raresim.models.pure_birth import PureBirth
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.wide import Wide


def chances_up(model: BirthDeath, method: Method) -> Floats:
    """The chance of a step up under `method`, in states 1 to n - 1."""
    chain = model.chain
    rising = (chain.target > chain.source) & chain.ugly[chain.source]
    return np.asarray(change_of_measure(model, method).q[rising])


def finite_tilts(model: BirthDeath) -> tuple[float, float]:
    """One chance q for all states gives a finite variance between these two values."""
    p = chances_up(model, Crude())
    # Each loop has the factor (p(x) (1 - p(x+1)))² / (q (1 - q)).
    radius = np.linalg.eigvalsh(np.diag(p[:-1] * (1 - p[1:]), -1))[-1]
    half = float(np.sqrt(max(0.25 - radius**2, 0)))
    return 0.5 - half, 0.5 + half


def finite_ranges(model: BirthDeath, method: Method) -> tuple[Floats, Floats]:
    """For each state, the ends of the range of q with a finite variance, if the others stay.

    Where no value helps, the two ends are equal.
    """
    p, q = chances_up(model, Crude()), chances_up(model, method)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        up, down = p**2 / q, (1 - p) ** 2 / (1 - q)
        below = _returns(up, down) * (1 - p) ** 2
        above = _returns(down[::-1], up[::-1])[::-1] * p**2
        # Solve below/(1 - q) + above/q = 1.
        possible = np.sqrt(below) + np.sqrt(above) < 1
        middle = (1 + above - below) / 2
        half = np.sqrt(np.maximum(middle**2 - above, 0))
        return np.where(possible, middle - half, 0.5), np.where(possible, middle + half, 0.5)


def _returns(onward: Floats, back: Floats) -> Floats:
    """For each state, the sum of the factors of all ways to it from the state before it."""
    sums = np.zeros(len(onward))
    for x in range(1, len(sums)):
        loops = back[x - 1] * sums[x - 1] if x > 1 else 0
        sums[x] = onward[x - 1] / (1 - loops) if loops < 1 else np.inf
    return sums


def slowest_states(model: PureBirth) -> Bools:
    """The states with the largest mean cost. Without rewards, those with the lowest rate."""
    means = np.array([float(cost) for cost in model.mean_costs])
    return np.isclose(means, means.max(), rtol=1e-6, atol=0)


def mean_total(model: PureBirth) -> Wide:
    return sum(model.mean_costs, Wide(0))


def slowest_shares(model: PureBirth) -> tuple[float, float]:
    """The slowest states' part of the mean total: given the event, and over all paths."""
    slowest, given = np.flatnonzero(slowest_states(model)), conditional_means(model) * model.costs
    ordinary = model.mean_costs[slowest[0]] * len(slowest) / mean_total(model)
    return float(given[slowest].sum() / given.sum()), float(ordinary)


def states_at(parts: Floats, clock: float) -> Ints:
    """How many states each path has left behind. A row of `parts` is what its states add."""
    return np.asarray((parts.cumsum(axis=1) <= clock).sum(axis=1))
