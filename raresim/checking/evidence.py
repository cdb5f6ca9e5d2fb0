"""What is known for certain about a simulation, so that its interval can be checked.

The best evidence is the exact answer γ and the exact variance. When they take too long, lower
bounds on γ and on the second moment E[ζ²] can still show that an interval is wrong. The work
allowed depends on the chain alone, so the evidence is the same whatever was computed before.

Where the variance is infinite, we look for the tail index α, the order at which the moments end.
Measured in units of γ(x), a step multiplies ζ by w = p γ(y) / (q γ(x)). So E[ζᵏ] is finite as long
as the matrix q wᵏ has a spectral radius below 1. That radius is also the one of pᵏ q¹⁻ᵏ.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from raresim import equations
from raresim.chain import Chain
from raresim.equations import ROUNDING
from raresim.measure import Measure
from raresim.sampling.base import Evidence
from raresim.solver.solving import lower_bounds, solve, some_part_diverges
from raresim.solver.system import Budget, Diverges, System
from raresim.solver.totals import expected_total
from raresim.support.arrays import Bools, Floats
from raresim.support.errors import NoExactAnswer
from raresim.support.graph import row_sums
from raresim.support.text import in_words, number
from raresim.support.wide import Wide, WideArray

MAX_SOLVED_TRANSITIONS = 10_000_000
BASE_WORK = 4e8  # multiplications: about half a second
WORK_PER_TRANSITION = 300
TAIL_WORK = 1e8  # for the tail index, which only makes a warning more precise
BOUND_WORK = 5e7  # transitions read for one lower bound
WORK_PER_STEP = 100  # to set up one system, for each of its entries
CLOSE_TO_ONE = 1.01  # below this α, ten times less error costs over 10¹⁰⁰ times more paths


def check_budget(chain: Chain) -> Budget:
    """The work that one solve may take when it only serves to check an estimate."""
    if len(chain.p) > MAX_SOLVED_TRANSITIONS:
        raise NoExactAnswer("This chain is too large to solve for a check.")
    return Budget(BASE_WORK + WORK_PER_TRANSITION * len(chain.p))


def about_answer(chain: Chain) -> Evidence:
    """γ, or a lower bound on it."""
    try:
        chain.solve(check_budget(chain).limit)
        return Evidence(chain.exact())
    except NoExactAnswer:
        return Evidence(least_answer=_lower_bound(chain, chain.p, chain.score))


def about_measure(measure: Measure) -> Evidence:
    """γ and the variance under `measure`, or as much as can be proved about them."""
    chain, known = measure.chain, about_answer(measure.chain)
    if known.answer is not None:
        with suppress(NoExactAnswer):
            variance = equations.relative_variance(measure, check_budget(chain))
            alpha = None if variance.is_finite else _quick_tail_index(measure)
            return Evidence(known.answer, variance, tail_index=alpha)
    if proves_infinite_variance(measure):
        return Evidence(known.answer, Wide(math.inf), known.least_answer)
    # With costs this leaves out the products of two different steps, which are not negative.
    with np.errstate(over="ignore"):
        second = _lower_bound(chain, _squared_over_q(measure), np.minimum(chain.score**2, 1e300))
    return Evidence(known.answer, None, known.least_answer, second)


def _quick_tail_index(measure: Measure) -> float | None:
    """α for a measure with infinite variance, if it takes little work."""
    try:
        return Growth(measure, measure.chain.continues, Budget(TAIL_WORK)).index_between(1, 2)
    except NoExactAnswer:
        return None


def proves_infinite_variance(measure: Measure) -> bool:
    """Whether the matrix p²/q has spectral radius above 1 on the states nearest to the start."""
    chain = measure.chain
    away = chain.distance_from_start(chain.continues)
    visited = np.flatnonzero(measure.visited)
    nearest = visited[np.argsort(away[visited], kind="stable")]
    entry = _squared_over_q(measure) * chain.continues
    return some_part_diverges(chain.source, chain.target, entry, nearest, BASE_WORK)


def circling(chain: Chain, steps: float) -> str | None:
    """Advice for a chain on which even zero-variance paths take more than `steps` on average."""
    if chain.certain is not None:
        return None
    try:
        chain.solve(check_budget(chain).limit)
        ideal, ones = np.add(*equations.shares(chain)), np.ones(len(chain.p))
        where = chain.moving, chain.continues
        length = expected_total(chain, ideal, ones, *where, check_budget(chain))[chain.start]
    except (NoExactAnswer, Diverges):
        return None
    if length < max(steps, 100 * chain.states):
        return None
    return (
        f"This chain circles among its states for a long time: even zero-variance paths take "
        f"{number(length, 2)} steps on average. Ask for the exact answer: `exact` gives it at once."
    )


def _squared_over_q(measure: Measure) -> Floats:
    p, q = measure.chain.p, measure.q
    return np.asarray(np.divide(p, q, out=np.zeros(len(q)), where=q > 1e-306) * p)


def _lower_bound(chain: Chain, weight: Floats, score: Floats) -> Wide:
    """A lower bound at the start on x, where x(x) = Σ weight(x,y) (score(x,y) + x(y))."""
    if chain.certain is not None:
        return Wide(chain.certain)
    goes_on = chain.continues
    with np.errstate(over="ignore"):
        b = np.minimum(chain.total(weight * score), 1e300) * chain.moving
    sweeps = int(np.clip(BOUND_WORK / (2 * len(weight)), 3, 2000))
    entries = chain.source[goes_on], chain.target[goes_on], weight[goes_on]
    return lower_bounds(*entries, b, sweeps)[chain.start]


class Growth:
    """The matrix q wᵏ on some `steps` of a chain."""

    def __init__(self, measure: Measure, steps: Bools, budget: Budget) -> None:
        chain, self.budget = measure.chain, budget
        keep = steps & measure.visited[chain.source]
        self.source, self.target, self.q = chain.source[keep], chain.target[keep], measure.q[keep]
        self.inside, self.leaving = measure.visited, chain.total(measure.q * ~keep)
        ratio = WideArray.of(chain.p[keep]) / WideArray.of(self.q)
        log_w = (ratio * chain.values[self.target] / chain.values[self.source]).log()
        self.log_w = np.where(abs(log_w) > ROUNDING, log_w, 0.0)

    def index_between(self, low: float, high: float) -> float:
        """α to 6 digits, by halving an interval that holds it."""
        while high - low > 1e-6 * low:
            middle = (low + high) / 2
            low, high = (low, middle) if self.diverges(middle) else (middle, high)
        return (low + high) / 2

    def diverges(self, k: float, units: Floats | float = 0.0) -> bool:
        """Whether the radius is 1 or more. `units` is added to the logarithm of each entry."""
        power = k * self.log_w + units
        self.budget.spend(WORK_PER_STEP * len(power))
        entry, states = np.exp(np.log(self.q) + power), len(self.inside)
        excess = np.where(power < 1, self.q * np.expm1(np.minimum(power, 1)), entry - self.q)
        gain = row_sums(self.source, np.maximum(excess, 0), states)
        loss = row_sums(self.source, np.maximum(-excess, 0), states) + self.leaving
        system = System(self.source, self.target, entry, np.ones(states), loss, gain)
        try:
            solve(system, self.inside, tolerance=0.1, budget=self.budget)  # any finite x will do
        except Diverges:
            return True
        return False


def slow_convergence(alpha: float | None) -> str:
    """What an infinite variance means, in words, for a tail index in (1, 2] or an unknown one."""
    fails = "The error bar cannot be trusted, and the rule of 400·R paths gives no number."
    if alpha is None:
        return f"The estimate still converges, but more slowly than 1/√N. {fails}"
    index = f"The tail index is α = {number(alpha)}: the estimate still converges, but"
    if alpha < CLOSE_TO_ONE:
        return f"{index} so slowly that more paths hardly help. {fails}"
    power = 1 - 1 / alpha
    if round(power, 2) >= 0.5:
        return f"{index} a little more slowly than 1/√N. {fails}"
    return (
        f"{index} in the end its error shrinks like 1/N^{power:.2g}, not like 1/√N. Ten times less "
        f"error then costs {in_words(Wide(10) ** (1 / power))} times more paths, not 100. {fails}"
    )
