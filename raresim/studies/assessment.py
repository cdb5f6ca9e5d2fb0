"""Our interval and our warnings, for the scores of anybody's own sampler."""

import math
import numbers
import reprlib
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from raresim.checking.statistics import pareto_shape
from raresim.checking.trust import MORE, Caution
from raresim.parameters import checked
from raresim.results import Estimate
from raresim.sampling.base import Evidence, Tally
from raresim.support.arrays import Floats, first
from raresim.support.errors import RaresimError
from raresim.support.text import number
from raresim.support.wide import Wide, WideArray

LARGEST_LOG = 1e9  # beyond this, a double holds too few digits of the score itself
NEGLIGIBLE = 2000  # a logarithm this far below the largest adds nothing to any sum
INFINITE_VARIANCE = 0.5  # the Pareto shape k from which there is no variance
STANDS_OUT = 0.01  # of the sample variance: a largest score that carries less does no harm
UNCHECKED = (
    "No exact answer was given, so this interval is unchecked. The scores show no fault, but they "
    "cannot show a wrong weight, or the paths that they have missed. Try the sampler on a case "
    "that you can solve, and pass its answer as `exact`."
)


class Assessment(Estimate):
    """An estimate whose sampler we do not know. So even a count of hits needs an exact answer."""

    @property
    def eff(self) -> None:
        return None  # its time is not known

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        found = tuple(x for x in super().cautions if x.kind != "unchecked")
        answer = self._evidence.answer
        if found:
            return found
        if answer is None:
            return (Caution("unchecked", UNCHECKED),)
        if self._binomial and not self.covers(answer):
            text = f"The exact answer is {number(answer, 5)}, outside this interval."
            return (Caution("doubt", text),)
        return ()


def assess(scores: Any, exact: Wide | float | None = None, log: bool = False) -> Estimate:
    """Make an `Estimate`, with our interval and our warnings, from a sampler of your own.

    Parameters
    ----------
    scores
        One number for each independent path: its likelihood ratio if it hit, and 0 if it missed.
        Keep the zeros. Scores that are all 0 or 1 get the exact interval for a count of hits.
    exact
        The true answer, if you know it. It is never a logarithm, and may be a `Wide`. Without it,
        the result is at best "unchecked". Even a sound interval misses it once in 20 runs.
    log
        True if the scores are natural logarithms, with -inf for a miss. Use this for scores
        below 1e-300.

    Examples
    --------
    P(Z > 5) for a normal Z, from draws that are shifted by 5:

    >>> import numpy as np
    >>> import raresim as rs
    >>> x = np.random.default_rng(1).normal(5, size=10_000)
    >>> print(rs.assess((x > 5) * np.exp(12.5 - 5 * x), exact=2.8665e-7))
    2.813e-7 ± 4.7% after 10,000 paths (checked)
    """
    log = checked("log", log, bool)
    given = _listed(scores)
    if given.dtype == object and not log and any(isinstance(x, Wide) for x in given):
        given, log = np.array([_log_of(x, i) for i, x in enumerate(given)]), True
    values = _floats(given)
    weights = _from_logs(values) if log else _from_scores(values)
    hits = weights.mantissa > 0
    # Zeros alone do not show that a hit would have scored 1, unless they are truth values.
    counted = given.dtype == bool or (hits.any() and (values[hits] == (0 if log else 1)).all())
    if counted:
        tally = Tally.of_hits(len(values), hits.sum(), 0)
    else:
        tally = Tally.of_weights(len(values), weights, 0)
    result = Assessment(
        tally,
        method="your sampler",
        seed=None,  # type: ignore[arg-type]
        seconds=math.nan,
        _evidence=Evidence(_answer(exact)),
        _binomial=bool(counted),
        _ceiling=math.inf,
    )
    if counted or not (doubts := _long_tail(tally, weights[hits])):
        return result
    # The usual test has its own words for a tail that is heavier still.
    said = any("heavy tail" in warning for warning in result.warnings)
    return result if said else replace(result, _given=doubts)


def _long_tail(tally: Tally, weights: WideArray) -> tuple[Caution, ...]:
    """No exact variance can warn here. But all scores are at hand, so the tail's fit is finer."""
    size = int(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    if not size or (tally.largest - tally.mean) ** 2 <= STANDS_OUT * tally.spread:
        return ()
    largest = np.sort(weights.log())[::-1][: size + 1]
    shape = pareto_shape(replace(tally, tail=tuple(largest.tolist())))
    standard_error = (1 + INFINITE_VARIANCE) / math.sqrt(size)
    if shape <= INFINITE_VARIANCE + standard_error:
        return ()
    text = (
        f"The largest scores have a heavy tail (Pareto k̂ = {shape:.2f}). From {INFINITE_VARIANCE} "
        f"on, such a tail has infinite variance, so the interval is probably too narrow. {MORE}"
    )
    return (Caution("doubt", text),)


def _listed(scores: Any) -> np.ndarray:
    if np.ma.is_masked(scores):
        raise RaresimError("Some scores are masked. Give every path a score, with 0 for a miss.")
    try:
        given = np.asarray(list(scores) if isinstance(scores, Iterator) else scores)
    except ValueError:  # rows of different lengths
        given = np.empty(())
    if given.ndim > 1:
        raise RaresimError(f"scores must be one number for each path, not of shape {given.shape}.")
    if not given.ndim or given.dtype.kind not in "biufO":
        raise RaresimError(f"scores must be a list of real numbers, not {reprlib.repr(scores)}.")
    if not len(given):
        raise RaresimError("There are no scores: the list is empty.")
    return given


def _is_amount(value: Any) -> bool:
    is_number = isinstance(value, Wide | numbers.Real)
    return is_number and 0 <= Wide(value) < math.inf


def _log_of(score: Any, i: int) -> float:
    if not _is_amount(score):
        raise RaresimError(f"scores[{i}] is {reprlib.repr(score)}, not a finite number from 0 up.")
    return Wide(score).log()


def _floats(given: np.ndarray) -> Floats:
    if given.dtype == object:
        for k, score in enumerate(given):
            if not isinstance(score, Wide | numbers.Real | np.bool_):
                raise RaresimError(f"scores[{k}] is {reprlib.repr(score)}, which is not a number.")
    try:
        with np.errstate(over="raise", under="raise"):
            values = given.astype(np.float64)
    except ArithmeticError:
        raise RaresimError(
            "A score does not fit a float. Give logarithms, with log=True."
        ) from None
    if (i := first(np.isnan(values))) is not None:
        raise RaresimError(f"scores[{i}] is NaN. Look for 0/0 or 0 × inf in the likelihood ratio.")
    if (i := first(values == math.inf)) is not None:
        raise RaresimError(
            f"scores[{i}] is infinite. Look for a division by 0, or for an overflow: a sum of "
            "logarithms, with log=True, avoids that."
        )
    return values


def _from_scores(values: Floats) -> WideArray:
    if (i := first(values < 0)) is not None:
        raise RaresimError(
            f"scores[{i}] is {values[i]:g}, but a score cannot be negative. If these are "
            "logarithms, set log=True."
        )
    if 0 < values.max() < sys.float_info.min:
        raise RaresimError(
            f"The largest score is {values.max():g}, so others have probably underflowed to 0. "
            "Give logarithms, with log=True."
        )
    return WideArray.of(values)


def _from_logs(logs: Floats) -> WideArray:
    top = logs.max()
    if top > -math.inf and abs(top) > LARGEST_LOG:
        raise RaresimError(f"The largest logarithm is {top:g}; the limit is ±{LARGEST_LOG:g}.")
    return WideArray.exp(np.where(logs > -math.inf, np.maximum(logs, top - NEGLIGIBLE), logs))


def _answer(exact: Any) -> Wide | None:
    if exact is None:
        return None
    if isinstance(exact, bool) or not _is_amount(exact):
        raise RaresimError(
            f"exact must be a finite number from 0 up, not {reprlib.repr(exact)}. For a "
            "logarithm, write exact=Wide.exp(logarithm)."
        )
    return Wide(exact)
