"""Importance sampling with no tricks. Read this before the fast kernels, which do the same.

Draw each step x → y with probability q(x,y) in place of p(x,y). A path is then more or less likely
than it should be, by the factor

    L = ∏ p(x,y)/q(x,y)    over its steps,

its likelihood ratio. The path scores ζ = L if it ends in a bad state, and ζ = 0 if it ends in a
good one. A path has probability ∏ q and scores ∏ p/q, so it adds ∏ p to the mean of ζ: exactly what
it adds to γ. Hence E[ζ] = γ.

This loop is a thousand times slower than `lanes`, and L can leave the range of a double. The tests
use it as the standard that the fast kernels must agree with.
"""

from typing import NamedTuple

import numpy as np

from raresim.sampling.base import Rows
from raresim.support.arrays import Floats


class PlainPath(NamedTuple):
    states: list[int]
    likelihood_ratio: float
    score: float  # ζ


def walk(rows: Rows, q: Floats, rng: np.random.Generator, cost: Floats | None = None) -> PlainPath:
    """One path under q. With costs, each jump scores its cost times the likelihood ratio so far."""
    x = rows.start
    states, ratio, score = [x], 1.0, 0.0
    while True:
        choices = np.arange(rows.indptr[x], rows.indptr[x + 1])  # the transitions out of x
        i = rng.choice(choices, p=q[choices])
        ratio *= rows.p[i] / q[i]
        x = int(rows.target[i])
        states.append(x)
        score += ratio * (rows.bad[x] if cost is None else cost[i])
        if not rows.ugly[x]:
            return PlainPath(states, ratio, score)
