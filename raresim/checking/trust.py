"""Decides how far an estimate can be trusted: it is checked, doubtful or unchecked.

An interval is built from the sample variance. It is wrong when the paths that carry most of the
true variance are too rare to be in the sample. Each test here looks for one sign of that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from raresim.checking.evidence import slow_convergence
from raresim.checking.statistics import pareto_shape
from raresim.sampling.base import Evidence, Tally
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
    elif _largest_matters(tally) and (shape := pareto_shape(tally)) > HEAVY_TAIL:
        yield (
            f"The largest results have a heavy tail (Pareto k̂ = {shape:.2f}, above {HEAVY_TAIL}). "
            f"Still larger ones are probably missing, and the interval is too narrow. {MORE}"
        )


def _largest_matters(tally: Tally) -> bool:
    """Under a heavy tail one result is far above the mean, and carries much of the variance."""
    repeats, above = tally.paths - tally.tied, tally.largest - tally.mean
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
