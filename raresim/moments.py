"""The higher moments E[ζᵏ] of one path's score, and the order α at which they end.

A step x → y has probability q and multiplies ζᵏ by (p/q)ᵏ. So the k-th moment solves the equations
of γ with pᵏ q¹⁻ᵏ in place of p. It is finite as long as that matrix has a spectral radius below 1,
on the states that a hit can pass. The tail index α is the k at which the radius reaches 1.
`checking.evidence.Growth` tests one k.
"""

from __future__ import annotations

import math

import numpy as np

from raresim.checking.evidence import Growth
from raresim.checking.evidence import slow_convergence as slow_convergence
from raresim.equations import FLOOR, TOLERANCE, mismatch, over, shares
from raresim.measure import Measure
from raresim.solver.solving import solve
from raresim.solver.system import Budget, Diverges, System
from raresim.support.arrays import Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide, WideArray

NO_GROWTH = 1e-9  # a weight that grows by less in a step shows only the error of an exact answer
LARGEST_LOG = 300  # of an entry of the matrix: the product of two such entries is still a double


def tail_index(measure: Measure) -> float:
    """α, or inf if every moment is finite."""
    chain = measure.chain
    if chain.cost is not None:
        chain.solve()  # which refuses an infinite mean
    if chain.certain is not None or measure.is_crude:
        return math.inf
    cycles = _Cycles(measure)
    if not cycles.diverges(2) and not cycles.raise_the_weight():
        return math.inf
    low, high = 1.0, 2.0
    while not cycles.diverges(high):
        low, high = high, 2 * high
    return cycles.index_between(low, high)


class _Cycles(Growth):
    """The matrix q wᵏ for a k of any size, on the steps that a hit can take again and again."""

    def __init__(self, measure: Measure) -> None:
        chain = measure.chain
        group = _groups(chain.source[chain.continues], chain.target[chain.continues], chain.states)
        on_cycle = chain.continues & (group[chain.source] == group[chain.target])
        super().__init__(measure, on_cycle, Budget())
        away = chain.distance_from_start(chain.continues)
        self.outward = np.argsort(away[self.source])  # in this order, one pass follows a long route

    def raise_the_weight(self) -> bool:
        """Whether ∏ p/q is above 1 round some cycle. If not, every moment is finite."""
        return self._heights(self.log_w - NO_GROWTH) is None

    def diverges(self, k: float, units: Floats | float = 0.0) -> bool:
        log_entry = np.log(self.q) + k * self.log_w
        if (abs(log_entry) > LARGEST_LOG).any():
            if (height := self._heights(log_entry)) is None:
                return True
            units = height[self.target] - height[self.source]  # in these, no entry is above 1
        return super().diverges(k, units)

    def _heights(self, length: Floats) -> Floats | None:
        """The longest route from each state (Bellman and Ford); None if a cycle is above 0."""
        states = len(self.inside)
        height, best, sweeps = np.zeros(states), np.arange(states), 0
        steps = self.source[self.outward], self.target[self.outward], length[self.outward]
        while _lengthen(*steps, height, best):
            checkpoint()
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
