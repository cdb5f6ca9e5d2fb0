"""Decides how far an estimate can be trusted: it is checked, doubtful or unchecked.

An interval is built from the sample variance. It is wrong when the paths that carry most of the
true variance are too rare to be in the sample. Each test here looks for one sign of that.

A run that was asked for a precision has a `Goal`, which says when it may stop or must give up.
The sample's own interval can be narrow too early. So where the exact variance is known, it must
also give that precision, and the sample variance must have come near to it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from raresim.checking.evidence import slow_convergence
from raresim.checking.statistics import pareto_shape
from raresim.sampling.base import Evidence, Sampler, Tally
from raresim.support.text import count, number, percent
from raresim.support.wide import Wide

if TYPE_CHECKING:
    from raresim.results import Estimate

Trust = Literal["checked", "doubtful", "unchecked"]

MIN_EFFECTIVE_PATHS = 10  # below this, the sample variance means little
FAR_ABOVE = 4  # times the sample variance: the true interval is then twice as wide
NARROW = 0.8  # of the true width
ROUNDING_VARIANCE = 1e-18  # a relative variance below this is rounding
EXACT_DIGITS = 1e-9  # the relative error that an exact answer may have
HEAVY_TAIL = 0.7  # Pareto k̂
MORE = "Use more paths, or another method."
MAX_PATHS = 10**18  # a count of them still fits in 64 bits
MIN_EFFECTIVE_PATHS_TO_STOP = 30  # with fewer, an interval is often narrow by luck
MIN_PATHS_WITHOUT_VARIANCE = 10_000  # so that a path which differs has a chance to appear
VARIANCE_FACTOR = 2  # the exact variance may be this many times the sample's
MAX_STEPS_TO_AGREE = 2e9  # a few seconds
PATHS_BEFORE_GIVING_UP = 100_000  # as many as a run takes by default


class Caution(NamedTuple):
    """One warning. Programs look at its `kind`, and people read its `text`."""

    kind: Literal["note", "no hit", "doubt", "unchecked"]
    text: str


def verdict(cautions: tuple[Caution, ...]) -> Trust:
    kinds = {caution.kind for caution in cautions}
    if kinds & {"doubt", "no hit"}:
        return "doubtful"
    return "unchecked" if "unchecked" in kinds else "checked"


def judge(sample: Estimate, tally: Tally, known: Evidence, binomial: bool) -> list[Caution]:
    """Every reason to distrust the sample. A count of hits has an exact interval, and needs few."""
    paths, variance = count(tally.paths, "path"), known.relative_variance
    if binomial:
        advice = "Use more paths, or importance sampling."
        text = f"No hit in {paths}: only an upper bound is known. {advice}"
        return [] if tally.hits else [Caution("no hit", text)]
    found = []
    if not tally.hits:
        text = f"No hit in {paths}, so there is no estimate and no interval. {MORE}"
        found.append(Caution("no hit", text))
    elif tally.paths == 1 and variance is not None and variance < ROUNDING_VARIANCE:
        text = "One path gives no error bar. Here the exact variance is zero, so one is enough."
        return [Caution("note", text)]
    else:
        found += [Caution("doubt", text) for text in _from_sample(sample, tally, known)]
    if reason := _from_evidence(sample, tally, known):
        found.append(Caution("doubt", reason))
    if not found and variance is None and known.answer is None:
        reason = "The check was turned off" if known.skipped else "No exact answer was in reach"
        text = (
            f"{reason}, so this interval is unchecked. The sample shows no fault, but it cannot "
            "show the paths that it has missed. Compare it with the result of another method."
        )
        found.append(Caution("unchecked", text))
    return found


def _from_sample(sample: Estimate, tally: Tally, known: Evidence) -> Iterator[str]:
    effective, largest = sample.effective_sample_size, tally.largest / tally.mean
    stands_out = largest > max(0.1 * sample.repeats, 2 * MIN_EFFECTIVE_PATHS)
    if tally.paths == 1:
        yield "One path gives no error bar. Use more."
    elif sample.repeats == 1:
        yield "One repeat gives no error bar. Use more paths."
    elif stands_out or effective < min(MIN_EFFECTIVE_PATHS, 0.9 * sample.repeats):
        yield (
            f"A few weights dominate: the largest is {percent(largest / sample.repeats)} of the "
            f"total, and the effective sample size is {number(effective, 2)}. "
            f"The interval may be far too narrow. {MORE}"
        )
    elif known.relative_variance is not None:
        return
    elif sample.relative_variance < ROUNDING_VARIANCE and known.answer is None:
        yield (
            "Every path gave the same result. Unless this method has zero variance, a rare "
            "path that differs has not appeared yet, and the interval is too narrow."
        )
    elif _largest_matters(sample, tally) and (shape := pareto_shape(tally)) > HEAVY_TAIL:
        yield (
            f"The largest results have a heavy tail (Pareto k̂ = {shape:.2f}, above {HEAVY_TAIL}). "
            f"Still larger ones are probably missing, and the interval is too narrow. {MORE}"
        )


def _largest_matters(sample: Estimate, tally: Tally) -> bool:
    """Under a heavy tail one result is far above the mean, and carries much of the variance.

    It does not matter if the interval already allows for an unseen one that is far larger.
    """
    repeats, above = tally.paths - tally.tied, tally.largest - tally.mean
    if FAR_ABOVE * above**2 < sample._unseen_misses * max(tally.mean**2, tally.spread / repeats):
        return False
    return above > tally.mean and above**2 * tally.paths / repeats > 0.1 * tally.spread


def _from_evidence(sample: Estimate, tally: Tally, known: Evidence) -> str | None:
    if known.doubt:
        return f"{known.doubt} The simulated paths have not been there, so this may be far off."
    variance, seen = known.relative_variance, sample.relative_variance
    if variance is not None and not variance.is_finite:
        meaning = slow_convergence(known.tail_index)
        return f"This method has infinite variance on this model. {meaning} Prefer another method."
    if not math.isfinite(seen):
        return None
    missing = "rare, heavy paths have not appeared yet, and the interval is too narrow."
    if variance is not None and variance > FAR_ABOVE * seen + ROUNDING_VARIANCE:
        return (
            f"The exact relative variance is {number(variance)}, far above the sample's "
            f"{number(seen)}: {missing} {MORE}"
        )
    if known.answer is not None and _misses_for_a_reason(sample, tally, known.answer, variance):
        return f"The exact answer is {number(known.answer, 5)}, outside this interval. {MORE}"
    if known.assumed is not None and _misses_for_a_reason(sample, tally, known.assumed, None):
        assumed = number(known.assumed, 5)
        return f"A truncation suggests {assumed} (not proved), outside this interval. {MORE}"
    if known.least_answer * (1 - EXACT_DIGITS) > sample.high:
        least = number(known.least_answer)
        return f"The answer is at least {least}, which is above this whole interval. {MORE}"
    if known.most_answer is not None and known.most_answer * (1 + EXACT_DIGITS) < sample.low:
        most = number(known.most_answer)
        return f"The answer is at most {most}, which is below this whole interval. {MORE}"
    least_variance = known.least_second_moment / (sample.high * sample.high) - 1
    if least_variance > FAR_ABOVE * seen + EXACT_DIGITS:
        return (
            f"Either the answer is above this interval, or the relative variance is at least "
            f"{number(least_variance)}, far above the sample's {number(seen)}: {missing} {MORE}"
        )
    return None


def _misses_for_a_reason(
    sample: Estimate, tally: Tally, answer: Wide, variance: Wide | None
) -> bool:
    """A sound interval misses once in 20 runs. That is no fault, if we can see that it is sound."""
    if sample.low * (1 - EXACT_DIGITS) <= answer <= sample.high * (1 + EXACT_DIGITS):
        return False
    if variance is None:
        return True
    error = answer * (variance / tally.paths).sqrt()
    too_narrow = sample.high - sample.estimate < error * (1.96 * NARROW)
    return too_narrow or abs(sample.estimate - answer) > error * 5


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
