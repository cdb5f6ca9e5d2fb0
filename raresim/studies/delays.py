"""Which states of a pure-birth path take its time, ordinarily and given the rare event."""

import numpy as np

from raresim.methods.sojourns.times import conditional_means
from raresim.models.pure_birth import PureBirth
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.wide import Wide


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
