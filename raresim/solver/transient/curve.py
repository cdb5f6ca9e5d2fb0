"""The chance of an event at each of several deadlines, by whichever way is the cheapest.

Iteration costs the transitions times the steps. Squaring costs the cube of the states times the
logarithm of the steps. Where both are slow, a little work first goes into seeing if the chain
settles. The choice depends on counts alone, so every machine gives the same digits.
"""

import math
from collections.abc import Sequence

import numpy as np

from raresim.question import Kind
from raresim.solver.totals import TINY
from raresim.solver.transient import squaring
from raresim.solver.transient.iteration import MAX_PRODUCTS, PoissonSum
from raresim.solver.transient.settling import by_settling
from raresim.solver.transient.steps import Process, Steps, equal_steps
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide, WideArray

MAX_WORK = 5e11  # multiplications: some minutes
TRIAL_WORK = 1.5e9  # about a second, spent on settling before a refusal
SETTLING_STEPS = 750  # of three vectors together; few chains settle in less
QUICK = 2e7  # multiplications; less work than this is not worth a try at settling
WINDOW_COST = 2000  # multiplications that the Poisson weights cost, for each √ticks
SPARE_TICKS = 50  # squaring needs more ticks than states; twice as many and these leave a margin
SLACK = 1.02  # every state can stay where it is, so the steps have no period
# A relative change of one rounding in the rates changes exp(-x) by x roundings.
LEAST_LOG = -1e6


def chances(
    chain: Process, kind: Kind, times: Sequence[float], effort: float = MAX_WORK
) -> WideArray:
    """The chance asked for by `kind` at each of `times`, or `NoExactAnswer` past `effort`."""
    steps = equal_steps(chain, kind, SLACK)
    distance = int(steps.distance_to(steps.goal)[steps.start])
    at_once = Wide(float(steps.goal[steps.start]))
    still = steps.start >= steps.failed or not len(steps.source)
    found = {t: at_once for t in times if still or not t or (not steps.rate and t < distance)}
    if left := sorted(set(times) - found.keys()):
        found |= _solve(steps, left, distance, effort)
        for time in left:
            _check_digits(steps, time, found[time])
    return WideArray.gather([min(found[time], Wide(1)) for time in times])


def _solve(steps: Steps, times: list[float], distance: int, effort: float) -> dict[float, Wide]:
    rate = steps.rate or 1.0
    if not times[-1] * rate < 1e300:
        raise NoExactAnswer("No exact answer: the deadline times the largest rate is above 1e300.")

    def length(time: float) -> float:
        ticks = time * rate
        return max(ticks, distance) + 9 * math.sqrt(ticks) + 20 if steps.rate else time

    def plan(times: list[float]) -> tuple[float, int]:
        """The least work, and how many of the deadlines are then found by iteration."""
        walking = length(times[-1]) * steps.work if length(times[-1]) <= MAX_PRODUCTS else math.inf
        walking += sum(WINDOW_COST * math.sqrt(time * rate) for time in times)
        short = sum(time * rate < 2 * len(steps) + SPARE_TICKS for time in times)
        squares = squaring.cost(steps, times[-1] * rate, len(times))
        if squares < walking and short < len(times):
            return squares, short
        return walking, len(times)

    found: dict[float, Wide] = {}
    work, walked = plan(times)
    if work > QUICK:
        least = SETTLING_STEPS * steps.work
        last_try = least if TRIAL_WORK < least < 3 * TRIAL_WORK else TRIAL_WORK
        trial = work / 8 if work <= effort else min(last_try, effort)
        if trial >= least:
            found = by_settling(steps, times, trial)
        if not (times := [time for time in times if time not in found]):
            return found
        work, walked = plan(times)
    if work > effort:
        raise NoExactAnswer(
            f"No exact answer: this deadline takes {length(times[-1]):.3g} steps of a chain with "
            f"{len(steps.live):,} states. The limits are {effort:.0e} multiplications and, above "
            f"{squaring.MAX_DENSE_STATES:,} states, {MAX_PRODUCTS:,} steps. Use an earlier "
            "deadline or a smaller model, or simulate it."
        )
    if walked:
        iteration = PoissonSum(steps, length(times[walked - 1]), 2 * effort / steps.work)
        found |= {time: iteration.answer(time) for time in reversed(times[:walked])}
    if rest := times[walked:]:
        found |= zip(rest, squaring.by_squaring(steps, rest), strict=True)
    return found


def _check_digits(steps: Steps, time: float, answer: Wide) -> None:
    if answer and answer.log() < LEAST_LOG:
        size = f"about 10^{answer.log10():.6g}" if answer.log() > -1e10 else "below 10^-4e9"
        raise NoExactAnswer(
            f"The answer is {size}. Below 10^{LEAST_LOG / math.log(10):.0f} the rounding of the "
            "rates changes its digits, so it has no exact value."
        )
    raised = np.any(steps.chance < TINY)
    if raised and answer < Wide(1e-290) * time * (steps.rate or 1):
        raise NoExactAnswer("The answer depends on steps whose probability is below 1e-305.")
