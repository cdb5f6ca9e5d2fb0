"""What one run of cross-entropy iterations works on: an event, and groups that share parameters.

The parameters are one flat array of probabilities, which sum to 1 within each group.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from raresim.measure import Measure
from raresim.sampler import ChainSampler
from raresim.sampling.base import Sampler, Training
from raresim.support.arrays import Bools, Floats, Ints, Words
from raresim.support.limits import SMALLEST

# An automatic α is the first of these that raises log E[ζ²] by at most LOG_GROWTH_ALLOWED.
ALPHAS = 0.3 * 0.85 ** np.arange(60)
LOG_GROWTH_ALLOWED = 0.7
# The share of uniform probabilities in a group that hits have hardly visited.
UNIFORM_SHARE = 0.4


def normalised(group: Ints, weights: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """`weights` scaled to sum to 1 in each group. A group of zeros takes `otherwise`."""
    sums = np.bincount(group, weights)[group]
    return np.divide(weights, sums, out=np.zeros(len(group)) + otherwise, where=sums > 0)


class Stage:
    group: Ints  # of each parameter
    p: Floats  # the original probabilities
    first: Floats  # the parameters to start from
    goal: str  # what a hit is, in words
    stretch = 1.0  # the real level over this stage's: how much longer the final paths will be
    patch: Bools | None = None  # the states in use, if some are left out

    def walk(self, q: Floats, key: Words, paths: int, power: float) -> tuple[Floats, Floats]:
        """Draw paths under q, and return what `counting.count` does."""
        raise NotImplementedError

    def updated(self, q: Floats, counts: Floats, alpha: float | None, paths: float) -> Floats:
        """Updates (5) to (7) of Kaynar and Ridder. A group that no hit has crossed keeps its q.

        If the counts rest on finitely many effective `paths`, a group that they have seldom visited
        keeps a share of uniform probabilities, so that no step loses its chance too early.
        """
        visits = np.bincount(self.group, counts)[self.group]
        fitted = normalised(self.group, counts, q)
        if alpha is None:
            alpha = self.affordable_alpha(fitted, counts)
        mixed = np.maximum(alpha * self.p + (1 - alpha) * fitted, SMALLEST * (self.p > 0))
        if paths < np.inf:
            share_of_uniform = UNIFORM_SHARE / (1 + visits * paths)
            mixed = (1 - share_of_uniform) * mixed + share_of_uniform * self.uniform
        return np.where(visits > 0, mixed, q)

    @cached_property
    def uniform(self) -> Floats:
        return normalised(self.group, np.sign(self.p))

    def affordable_alpha(self, fitted: Floats, counts: Floats) -> float:
        """The largest α that costs little variance. It protects steps that training has missed.

        If `fitted` had zero variance, mixing would multiply the second moment by Σ fitted²/q at
        each visit to a group.
        """
        visits = np.bincount(self.group, counts)[self.group]
        used = np.flatnonzero(visits * fitted > 1e-12)
        group = np.unique(self.group[used], return_inverse=True)[1]
        fitted, p = fitted[used], self.p[used]
        visits = np.bincount(group, visits[used] * fitted)
        for alpha in ALPHAS:
            growth = np.bincount(group, fitted**2 / (alpha * p + (1 - alpha) * fitted))
            if self.stretch * visits @ np.log(growth) <= LOG_GROWTH_ALLOWED:
                break
        return float(alpha)

    def gathered(self, counts: Floats) -> Floats:
        """Counts for each transition of the listed chain, as counts for each parameter."""
        return counts

    def measure(self, q: Floats, training: Training) -> Measure:
        """The parameters q as a measure on the model's whole chain."""
        raise NotImplementedError

    def sampler(self, q: Floats, training: Training) -> Sampler:
        return ChainSampler(self.measure(q, training))
