"""The higher moments E[ζᵏ] of one path's score, and the order α at which they end.

A step x → y has probability q and multiplies ζᵏ by (p/q)ᵏ. So the k-th moment solves the equations
of γ with pᵏ q¹⁻ᵏ in place of p. It is finite as long as that matrix has a spectral radius below 1,
on the states that a hit can pass. The tail index α is the k at which the radius reaches 1.

As in `equations`, we measure ζ in units of γ(x). A step then multiplies it by w = z/q, where z is
the zero-variance measure, and the matrix is q wᵏ. It has the same spectral radius.
"""

from __future__ import annotations

import math

import numpy as np

from raresim.equations import FLOOR, ROUNDING, TOLERANCE, mismatch, over, shares
from raresim.measure import Measure
from raresim.solver.budget import Budget
from raresim.solver.solving import solve
from raresim.solver.system import Diverges, System
from raresim.support.arrays import Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import in_words, number
from raresim.support.wide import Wide, WideArray

NO_GROWTH = 1e-9  # a weight that grows by less in a step shows only the error of an exact answer
LARGEST_LOG = 300  # of an entry of the matrix: the product of two such entries is still a double
CLOSE_TO_ONE = 1.01  # below this α, ten times less error costs over 10¹⁰⁰ times more paths


def slow_convergence(alpha: float | None) -> str:
    """What an infinite variance means, in words, for a tail index in (1, 2] or an unknown one."""
    fails = "The error bar and the rule of 400·R paths do not hold."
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


def tail_index(measure: Measure, tolerance: float = 1e-6, budget: Budget | None = None) -> float:
    """α, found by halving an interval until its width is `tolerance` times α."""
    if measure.is_crude or measure.chain.certain is not None:
        return math.inf
    cycles = _Cycles(measure, budget or Budget())
    low, high = 1.0, 2.0
    if not cycles.diverge(high) and not cycles.raise_the_weight():
        return math.inf
    while not cycles.diverge(high):
        low, high = high, 2 * high
    while high - low > tolerance * low:
        middle = (low + high) / 2
        if cycles.diverge(middle):
            high = middle
        else:
            low = middle
    return (low + high) / 2


class _Cycles:
    """The steps that a hit can take again and again. No other step can make a moment infinite."""

    def __init__(self, measure: Measure, budget: Budget) -> None:
        chain, self.budget = measure.chain, budget
        onward = chain.continues & measure.visited[chain.source]
        group = _groups(chain.source[onward], chain.target[onward], chain.states)
        keep = onward & (group[chain.source] == group[chain.target])
        self.source, self.target, self.q = chain.source[keep], chain.target[keep], measure.q[keep]
        self.inside = chain.total(keep) > 0
        self.leaving = chain.total(measure.q * ~keep)
        ratio = WideArray.of(chain.p[keep]) / WideArray.of(self.q)
        log_w = (ratio * chain.values[self.target] / chain.values[self.source]).log()
        self.log_w = np.where(abs(log_w) > ROUNDING, log_w, 0.0)

    def raise_the_weight(self) -> bool:
        """Whether ∏ p/q is above 1 round some cycle. If not, every moment is finite."""
        return self._heights(self.log_w - NO_GROWTH) is None

    def diverge(self, k: float) -> bool:
        """Whether the matrix q wᵏ has a spectral radius of 1 or more."""
        power, log_q, states = k * self.log_w, np.log(self.q), len(self.inside)
        if (abs(log_q + power) > LARGEST_LOG).any():
            if (height := self._heights(log_q + power)) is None:
                return True
            power += height[self.target] - height[self.source]  # other units: no entry is above 1
        entry = np.exp(log_q + power)
        excess = np.where(power < 1, self.q * np.expm1(np.minimum(power, 1)), entry - self.q)
        gain = np.bincount(self.source, np.maximum(excess, 0), states)
        loss = np.bincount(self.source, np.maximum(-excess, 0), states) + self.leaving
        system = System(self.source, self.target, entry, np.ones(states), loss, gain)
        try:
            solve(
                system, self.inside, tolerance=0.1, budget=self.budget
            )  # any finite value will do
        except Diverges:
            return True
        return False

    def _heights(self, length: Floats) -> Floats | None:
        """The longest route from each state (Bellman and Ford); None if a cycle is above 0."""
        states = len(self.inside)
        height, best, sweeps = np.zeros(states), np.arange(states), 0
        while _lengthen(self.source, self.target, length, height, best):
            checkpoint()
            self.budget.spend(2 * len(length))
            sweeps += 1
            # Looking for a cycle among the best steps is slow, so do it ever more seldom.
            if (
                sweeps.bit_count() == 1
                and _groups(np.arange(states), best, states).max() < states - 1
            ):
                return None
        return height


@kernel
def _lengthen(source: Ints, target: Ints, length: Floats, height: Floats, best: Ints) -> bool:
    """One pass down the steps and one pass up. Returns whether any route became longer."""
    steps, changed = len(source), False
    for turn in range(2 * steps):
        i = steps - 1 - turn if turn < steps else turn - steps
        if length[i] + height[target[i]] > height[source[i]]:
            height[source[i]] = length[i] + height[target[i]]
            best[source[i]], changed = target[i], True
    return changed


def _groups(source: Ints, target: Ints, states: int) -> Ints:
    """A number for each state, shared by the states that can all reach each other."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(source)), (source, target)), shape=(states, states))
    return np.asarray(connected_components(graph, connection="strong")[1])


def relative_moment(measure: Measure, order: float) -> Wide:
    """E[ζᵏ]/μᵏ for one path and k = `order` ≥ 1; inf when that moment does not exist."""
    chain = measure.chain
    if chain.cost is not None and order != int(order):
        raise RaresimError("With costs on the transitions, order must be a whole number.")
    if chain.certain is not None or order == 1:
        return Wide(1)
    if measure.is_crude and chain.cost is None:
        return chain.exact() ** (1 - order)
    lower: dict[int, Floats] = {}
    try:
        if chain.cost is not None:  # the binomial theorem ties each moment to all those below it
            lower[1] = np.ones(len(chain.p))
            for k in range(2, int(order)):
                lower[k] = _moment(measure, k, lower).scaled()[chain.target]
        return _moment(measure, order, lower)[chain.start]
    except Diverges:
        return Wide(math.inf)


def _moment(measure: Measure, k: float, lower: dict[int, Floats]) -> WideArray:
    """Solve M(x) = Σ q E[(a + w ζ')ᵏ]: a step scores a, and ζ' is the score of the steps after it.

    `lower[j]` is E[ζ'ʲ] after each step. Without costs, a or w is 0, so none is needed.
    """
    chain, q = measure.chain, measure.q
    now, later = shares(chain)
    a, w = over(now, q), over(later, q)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        entry = later * w ** (k - 1)
        scored = now * a ** (k - 1)
        loss = scored.copy()  # what `scored` would be if every lower moment were 1
        for j, moment in lower.items():
            term = math.comb(int(k), j) * q * a ** (k - j) * w**j
            scored += term * moment
            loss += term
        # Σ q (z/q)ᵏ - 1, as a sum of terms that are each non-negative.
        excess = over(mismatch(now + later, q), q)
        gain = chain.total(q * np.maximum(np.expm1(k * np.log1p(excess)) - k * excess, 0))
    b = chain.total(scored)
    if not np.isfinite((b + gain)[measure.visited]).all():
        raise NoExactAnswer(f"The moment of order {k:g} is too large to compute. Lower the order.")
    system = System(chain.source, chain.target, entry, b, chain.total(loss), gain)
    return solve(system, measure.visited, TOLERANCE, FLOOR)
