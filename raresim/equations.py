"""The exact variance of one path's score ζ.

It is found like γ, by looking one step ahead. A step x → y has probability q and
multiplies ζ by p/q. So it multiplies ζ² by (p/q)², and the second moment M(x) = E[ζ²] solves

    M(x) = Σ (p²/q) M(y),    with M = 1 in bad states and 0 in good ones.

These are the equations of γ with p²/q in place of p. But a row of p²/q sums to 1 or more. If that
matrix has spectral radius 1 or more, there is no finite solution: the variance is infinite.

The relative variance is R = M/γ² - 1. Near zero variance that subtraction would lose all digits, so
we solve for R itself. With z(x,y) = p(x,y) γ(y)/γ(x), the zero-variance measure,

    R(x) = Σ (z - q)²/q + Σ (z²/q) R(y).

The first sum is what state x adds by not being steered perfectly, and the second is what comes
later. No term is negative. With costs, z has two parts: `now`, for what the step scores, and
`later`, for what follows it. Only `later` enters the second sum.
"""

from __future__ import annotations

import math

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.solver.solving import solve
from raresim.solver.system import Budget, Diverges, System
from raresim.support.arrays import Floats
from raresim.support.wide import Wide, WideArray

TOLERANCE = 1e-7
# A q this close to z is z. Rounding would otherwise count once for each step of a path, and a path
# that circles for 1e32 steps would turn it into an infinite variance.
ROUNDING = 1e-14
FLOOR = 1e-17  # with the tolerance, an absolute error of 1e-24


def shares(chain: Chain) -> tuple[Floats, Floats]:
    """The zero-variance probabilities, split into what a step scores and what follows it."""
    per_value = WideArray.of(chain.p) / chain.values[chain.source]
    later = per_value * chain.values[chain.target].where(chain.continues)
    parts = (per_value * WideArray.of(chain.score)).scaled(), later.scaled()
    sums = chain.total(parts[0] + parts[1])[chain.source]  # 1, to the digits of the solution
    return over(parts[0], sums), over(parts[1], sums)


def over(values: Floats, q: Floats) -> Floats:
    return np.divide(values, q, out=np.zeros(len(q)), where=q > 0)


def mismatch(z: Floats, q: Floats) -> Floats:
    return np.where(abs(z - q) > ROUNDING * q, z - q, 0.0)


def relative_variance(measure: Measure, budget: Budget | None = None) -> Wide:
    """Var(ζ)/μ² for one path; inf when the variance does not exist."""
    chain, q = measure.chain, measure.q
    if chain.certain is not None:
        return Wide(0)
    # For an indicator it is (1 - γ)/γ, unless γ is too close to 1 to subtract.
    if measure.is_crude and chain.cost is None and chain.exact() < 0.99:
        return 1 / chain.exact() - 1
    now, later = shares(chain)
    gap = mismatch(now + later, q)
    local = chain.total(over(gap, q) * gap)
    loss = chain.total(over(now, q) * (now + 2 * later))
    system = System(chain.source, chain.target, over(later, q) * later, local, loss, local)
    try:
        return solve(system, measure.visited, TOLERANCE, FLOOR, budget)[chain.start]
    except Diverges:
        return Wide(math.inf)
