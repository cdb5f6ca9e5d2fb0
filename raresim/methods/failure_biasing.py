"""Shahabuddin's failure biasing: wherever a repair is possible, failures get probability θ in all.

Repairs share the remaining 1 - θ in their own proportions.

With F(x) for the sum of p over the failures in x, and k(x) for their number, a failure gets

    q(x,y) = θ p(x,y)/F(x) in `SFB`,    q(x,y) = θ/k(x) in `BFB`.
"""

from dataclasses import dataclass

import numpy as np

from raresim.chain import Chain
from raresim.measure import proportional
from raresim.method import Method
from raresim.model import LISTED, Model
from raresim.models.traits import FAILURES
from raresim.parameters import parameter
from raresim.support.arrays import Floats


@dataclass(frozen=True)
class SFB(Method):
    """Give failures probability θ, shared in their own proportions."""

    name = "sfb"
    title = "Simple failure biasing"
    needs = FAILURES, LISTED

    theta: float = parameter(
        0.5, "θ", "steered failure chance", above=0, below=1, slider=(0.05, 0.99)
    )

    def _claims(self, chain: Chain) -> Floats:
        """The proportions in which failures share θ."""
        return chain.p

    def probabilities(self, model: Model) -> Floats:
        chain = model.chain
        fails = chain.target > chain.source
        claims = np.where(fails, self._claims(chain), chain.p)
        of_failures = chain.total(claims * fails)[chain.source]
        of_repairs = chain.total(claims * ~fails)[chain.source]
        within_kind = claims / np.where(fails, of_failures, of_repairs)
        return proportional(chain, within_kind * np.where(fails, self.theta, 1 - self.theta))


@dataclass(frozen=True)
class BFB(SFB):
    """Give failures probability θ, shared equally, however rare each one is."""

    name = "bfb"
    title = "Balanced failure biasing"

    def _claims(self, chain: Chain) -> Floats:
        return np.ones(len(chain.p))
