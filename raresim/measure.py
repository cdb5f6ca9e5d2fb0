"""A change of measure: one more number, q(x,y), on each transition of a chain.

Paths are drawn with q in place of p, and a path that hits scores its likelihood ratio ∏ p/q. The
mean score is γ for any q, on one condition: q(x,y) > 0 wherever p(x,y) > 0 and the event can still
happen after that step. Otherwise some ways to the event are never tried, and the mean is too low.

Most good measures have one form. Take a guess v(y) at γ(y), and prefer the steps that look
promising:

    q(x,y) = p(x,y) v(y) / Σ p(x,z) v(z).

With v = 1 this is Monte Carlo. With v = γ the variance is zero. See `methods.approximation`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from raresim.chain import Chain
from raresim.sampling.base import Training
from raresim.support.arrays import Bools, Floats, first
from raresim.support.errors import RaresimError
from raresim.support.limits import SMALLEST
from raresim.support.wide import ZERO_EXPONENT, WideArray


@dataclass(frozen=True, eq=False)
class Measure:
    """The probabilities `q` that paths are drawn with, in the order of `chain.p`."""

    chain: Chain
    q: Floats = field(repr=False)
    training: Training = field(default_factory=Training)

    def __post_init__(self) -> None:
        chain, q = self.chain, np.ascontiguousarray(self.q, np.float64)
        object.__setattr__(self, "q", q)
        if q is chain.p:
            return
        if q.shape != chain.p.shape or not (np.isfinite(q) & (q >= 0)).all():
            raise RaresimError("A measure needs one finite q ≥ 0 for each transition of its chain.")
        lost = (q == 0) & chain.moving[chain.source] & (chain.continues | (chain.score > 0))
        if lost.any() and (i := first(lost & self.visited[chain.source])) is not None:
            step = f"{chain.label(chain.source[i])!r} → {chain.label(chain.target[i])!r}"
            raise RaresimError(
                f"This measure never takes the step {step}, though the event can still happen "
                "that way. Its estimates would be too low: keep q > 0 there."
            )
        sums = chain.total(q)
        off = chain.moving & (abs(sums - 1) > 1e-9)
        if off.any() and (x := first(off & self.visited)) is not None:
            raise RaresimError(f"q sums to {sums[x]:.10g} in state {chain.label(x)!r}, not 1.")

    @cached_property
    def visited(self) -> Bools:
        """The states that a path can leave."""
        chain = self.chain
        return chain.moving & (chain.distance_from_start(chain.continues) >= 0)

    @property
    def is_crude(self) -> bool:
        return self.q is self.chain.p


def proportional(chain: Chain, weights: WideArray | Floats) -> Floats:
    """Probabilities proportional to `weights` within each row. A row of zeros keeps its p."""
    wide = weights if isinstance(weights, WideArray) else WideArray.of(weights)
    top = np.full(chain.states, ZERO_EXPONENT)
    np.maximum.at(top, chain.source, wide.exponent)
    scaled = wide.scaled(top[chain.source])
    sums = chain.total(scaled)[chain.source]
    q = np.divide(scaled, sums, out=chain.p.copy(), where=sums > 0)
    return np.asarray(np.where(wide.mantissa > 0, np.maximum(q, SMALLEST), q))
