"""Runs a function that the reader wrote whole, and judges its scores whatever its order of draws.

Scores are compared, as a distribution, with those of our own sampler. If they differ, they are
compared with those of samplers that have the usual mistakes, to find the hint.
"""

import inspect
import math
import sys
import time
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any

import numpy as np

from raresim.support.arrays import Floats
from raresim.support.text import count, number
from raresim_notebooks.checking import Hint

SEED = 12  # so that a verdict is repeatable
PATHS = 4000  # of the reader's sampler: few enough for a plain Python loop
OUR_PATHS = 40_000
PATIENCE = 10.0  # seconds of the processor, so that a busy machine fails nobody
FALSE_ALARM = 1e-6  # the most often that two samples of one distribution are told apart
STANDARD_ERRORS = 5.5  # a right mean is as rarely further off, even if the scores are skewed
DECIMALS = 6  # of a logarithm: scores that differ only by rounding are one value

NO_WEIGHT = "Your hits score 1. You draw from g, so a hit must score its weight f/g."
UPSIDE_DOWN = "Your weight is upside down. The true chance or density goes on top."
NO_EVENT = "Every draw gets its weight, even a miss. A miss must score 0."

# Words in an error's message, and what usually causes it.
_CAUSES = {
    "sum to 1": "Divide the numbers p·v by their sum, so that they are probabilities.",
    "truth value of an array": "`if` tests one number. For an array, use np.where(test, a, b).",
    "unhashable": "rng.choice turns a tuple into an array. Draw the index of the next state.",
    "different signs": "brentq needs one end on each side of the root. Start a little above 0.",
}


class _OutOfTime(BaseException):
    """Not an `Exception`, so that the reader's own `except` lets it pass."""


def generators() -> list[np.random.Generator]:
    """One for the reader's function, and an independent one for ours."""
    return np.random.Generator(np.random.SFC64(SEED)).spawn(2)


def draws(rng: np.random.Generator) -> int:
    """How many random numbers one of those generators has made: SFC64 counts them."""
    return int(rng.bit_generator.state["state"]["state"][-1])


def run(function: Any, *arguments: Any, times: int = 1, endless: str = "") -> list[Any]:
    """What these calls return. `endless` is the hint for a function that does not stop."""
    if not callable(function):
        raise Hint("Pass the function itself, without calling it.")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise Hint("Keep the arguments that the exercise gives, in their order.") from None
    tracer = sys.gettrace()
    sys.settrace(_watch(function))
    try:
        with np.errstate(all="ignore"):
            return [function(*arguments) for _ in range(times)]
    except _OutOfTime:
        stopped = f"Your function was stopped after {PATIENCE:g} seconds: it is endless, or slow."
        raise Hint(f"{stopped} {endless or 'Does each of its loops end?'}") from None
    except Exception as error:
        causes = [cause for words, cause in _CAUSES.items() if words in str(error)]
        said = f"Your function raised {type(error).__name__}: {str(error).rstrip('.')}."
        raise Hint(" ".join([said, *causes]), "Call it in a new cell, to see the line.") from error
    finally:
        sys.settrace(tracer)


def _watch(function: Any) -> Callable[[FrameType, str, Any], Any]:
    """A tracer that reads the clock at each of the reader's lines, on any system and thread."""
    deadline = time.thread_time() + PATIENCE
    notebook = getattr(function, "__globals__", None)

    def watch(frame: FrameType, event: str, argument: Any) -> Any:
        if notebook is not None and frame.f_globals is not notebook:
            return None
        if time.thread_time() > deadline:
            raise _OutOfTime
        return watch

    return watch


def as_numbers(result: Any, length: int, wanted: str) -> Floats:
    """The result as so many floats. Otherwise the hint is `wanted`."""
    try:
        values = np.asarray(result, float)
    except (TypeError, ValueError):
        raise Hint(wanted) from None
    if values.shape != (length,):
        raise Hint(wanted)
    return values


def as_scores(result: Any) -> Floats:
    wanted = "Return an array of N scores, one for each path, and not their mean."
    if isinstance(result, list | np.ndarray) and np.ndim(result) == 1 and len(result) < PATHS:
        wanted = (
            f"You return {count(len(result))} scores for N = {count(PATHS)}. Keep a 0 for each "
            "miss: a mean over the hits alone is too large."
        )
    scores = as_numbers(result, PATHS, wanted)
    if not np.isfinite(scores).all():
        raise Hint("Some scores are NaN or infinite. Look for a division by 0, or an overflow.")
    if (scores < 0).any():
        raise Hint("Some scores are negative. Return the weights, and not their logarithms.")
    return scores


def alike(first: Floats, second: Floats) -> bool:
    """The two-sample test of Kolmogorov and Smirnov. Equal values only make it more lenient."""
    from scipy.stats import ks_2samp

    with np.errstate(all="ignore"):
        logs = [np.log(scores).round(DECIMALS) for scores in (first, second)]
    return bool(ks_2samp(*logs, method="asymp").pvalue > FALSE_ALARM)


def expect_scores(
    scores: Floats,
    right: Floats,
    exact: float,
    mistakes: Mapping[str, Floats],
    hint: str,
    *,
    finite_variance: bool = True,
) -> None:
    """Accept scores that are distributed like `right`, and whose mean is near `exact`.

    `mistakes` maps a hint to the scores that its mistake gives.
    """
    allowed = STANDARD_ERRORS * right.std() / math.sqrt(len(scores))
    near = abs(scores.mean() - exact) <= allowed
    if alike(scores, right) and (near or not finite_variance):
        return
    if not scores.any():
        raise Hint("All your scores are 0, so no path has hit. Do you draw from g?", hint)
    with np.errstate(all="ignore"):
        inverse = np.where(right > 0, 1 / right, 0)
    usual = {NO_WEIGHT: (right > 0) * 1.0, UPSIDE_DOWN: inverse}
    for text, wrong in {**usual, **mistakes}.items():
        if alike(scores, wrong):
            raise Hint(text)
    if np.ptp(scores) == 0:
        raise Hint("All your scores are the same number. Each must come from its own draws.", hint)
    found = "On other numbers than the lesson's, your scores differ from this sampler's."
    if finite_variance:
        found += f" Their mean is {number(scores.mean())}, and γ is {number(exact)}."
    raise Hint(found, hint)
