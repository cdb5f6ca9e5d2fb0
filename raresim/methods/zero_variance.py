"""The ideal measure: q(x,y) = p(x,y) γ(y)/γ(x).

Each row sums to 1, because γ(x) = Σ p(x,y) γ(y). No path enters a good state, where γ is 0. A step
has the ratio p/q = γ(x)/γ(y), so along a path x₀, x₁, ..., xₖ all factors but two cancel:

    L = γ(x₀)/γ(x₁) · γ(x₁)/γ(x₂) ⋯ = γ(x₀)/γ(xₖ) = γ(x₀).

Every path returns the exact answer. But this q needs the answer for every state, so it is no way to
find γ. It is what practical methods imitate, with a guess v in place of γ. This is Theorem 1 of
Ridder, The Good, the Bad, and the Ugly in Markov Chains.
"""

from dataclasses import dataclass

from raresim.analysis import hitting_probabilities
from raresim.method import Method
from raresim.methods.approximation import guided
from raresim.model import Model
from raresim.support.arrays import Floats


@dataclass(frozen=True)
class ZeroVariance(Method):
    """Steer by the exact answer, so that every path returns that answer."""

    name = "zero-variance"
    title = "Zero variance"

    def probabilities(self, model: Model) -> Floats:
        return guided(model.chain, hitting_probabilities(model))
