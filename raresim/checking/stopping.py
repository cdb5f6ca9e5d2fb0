"""When a run that was asked for a precision may stop, and when it must give up.

The sample's own interval can be narrow too early. So where the exact variance is known, it must
also give that precision, and the sample variance must have come near to it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from raresim.checking.trust import ROUNDING_VARIANCE
from raresim.sampling.base import Evidence
from raresim.support.text import count, percent
from raresim.support.wide import Wide

if TYPE_CHECKING:
    from raresim.results import Estimate

MAX_PATHS = 10**18  # a count of them still fits in 64 bits
MIN_EFFECTIVE_PATHS_TO_STOP = 30
MIN_PATHS_WITHOUT_VARIANCE = 10_000  # so that a path which differs has a chance to appear
VARIANCE_FACTOR = 2  # the exact variance may be this many times the sample's
MAX_STEPS_TO_AGREE = 2e9  # a few seconds
PATHS_BEFORE_GIVING_UP = 100_000


@dataclass(frozen=True)
class Goal:
    precision: float
    max_steps: float  # a precision that needs more than this is out of reach
    variance: Wide | None  # the exact relative variance
    binomial: bool  # a count of hits has an exact interval, which needs no second opinion
    min_paths: int  # where the variance is not known
    answer: Wide | None = None  # the exact one

    @staticmethod
    def of(precision: float, sampler: Sampler, known: Evidence | None) -> Goal:
        """With nothing `known`, because the check is off, the sample alone decides."""
        if known is None:
            return Goal(precision, sampler.max_steps, None, sampler.binomial, 0)
        variance, least = known.relative_variance, MIN_PATHS_WITHOUT_VARIANCE
        return Goal(precision, sampler.max_steps, variance, sampler.binomial, least, known.answer)

    def is_met(self, so_far: Estimate) -> bool:
        variance = self.variance
        if not self._looks_met(so_far):
            return False
        if self.binomial:
            return True
        if variance is None:
            return so_far.paths >= self.min_paths
        return so_far.paths >= self._paths_needed(so_far) and self._agrees(so_far, variance)

    def obstacle(self, so_far: Estimate) -> str | None:
        """Why more paths will not bring the precision, if we can tell."""
        wanted, variance = f"±{percent(self.precision)}", self.variance
        if self.answer is not None and not self.answer:
            return f"The exact answer is 0, so no path can hit, and {wanted} has no meaning."
        if variance is not None and not variance.is_finite:
            return f"With infinite variance, the interval cannot show when {wanted} is reached."
        needed = self._paths_needed(so_far)
        if needed > MAX_PATHS or needed * (so_far.steps / so_far.paths) > self.max_steps:
            size = f"{'at least' if variance is None else 'about'} {count(needed, 'path')}"
            return f"A precision of {wanted} is out of reach: it needs {size}. Use another method."
        far_below = variance is None and self.answer is not None and self.answer > 10 * so_far.high
        if far_below and so_far.steps > MAX_STEPS_TO_AGREE / 10:
            return f"{wanted} is out of reach: the paths that carry the answer are too rare."
        waiting = variance is not None and not self.binomial and so_far.paths >= needed
        if waiting and so_far.steps > MAX_STEPS_TO_AGREE and not self.is_met(so_far):
            return (
                f"The sample has not confirmed {wanted}: the paths that carry the exact variance "
                "are too rare to wait for."
            )
        return None

    def has_tried_enough(self, so_far: Estimate) -> bool:
        """A run that cannot meet its goal still draws enough paths to show what goes wrong."""
        enough = so_far.paths >= PATHS_BEFORE_GIVING_UP or so_far.steps > MAX_STEPS_TO_AGREE / 10
        return enough or self._looks_met(so_far)

    def _looks_met(self, so_far: Estimate) -> bool:
        enough = so_far.effective_sample_size >= MIN_EFFECTIVE_PATHS_TO_STOP
        return enough and so_far.precision <= self.precision

    @staticmethod
    def _agrees(so_far: Estimate, variance: Wide) -> bool:
        return variance <= VARIANCE_FACTOR * so_far.relative_variance + ROUNDING_VARIANCE

    def _paths_needed(self, so_far: Estimate) -> Wide:
        variance = self.variance
        if variance is None:  # with no hit in N paths, the relative variance is probably above N
            seen = so_far.relative_variance
            variance = Wide(seen if math.isfinite(seen) else so_far.paths)
        return variance * (1.96 / self.precision) ** 2
