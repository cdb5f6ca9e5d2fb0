"""Finds the order α at which the moments of the score end, and says what that means.

Measured in units of γ(x), a step multiplies ζ by w = p γ(y) / (q γ(x)). So E[ζᵏ] is finite as long
as the matrix q wᵏ has a spectral radius below 1. That radius is also the one of pᵏ q¹⁻ᵏ.
"""

import numpy as np

from raresim.equations import ROUNDING
from raresim.measure import Measure
from raresim.solver.budget import Budget
from raresim.solver.solving import solve
from raresim.solver.system import Diverges, System
from raresim.support.arrays import Bools, Floats
from raresim.support.graph import row_sums
from raresim.support.text import in_words, number
from raresim.support.wide import Wide, WideArray

WORK_PER_STEP = 100  # to set up one system, for each of its entries
CLOSE_TO_ONE = 1.01  # below this α, ten times less error costs over 10¹⁰⁰ times more paths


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
