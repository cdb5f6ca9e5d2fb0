"""A cheap guess v at γ for a birth–death chain: v(x)/v(x-1) = p(x,x-1)/p(x-1,x).

Paths are drawn with q(x,y) ∝ p(x,y) v(y). For the two steps out of x most factors of v cancel:

    q(x,x+1) : q(x,x-1) = p(x+1,x) : p(x-1,x).

So each step is as likely as the step back would be. In the queue this exchanges λ and μ. Every hit
then has the same likelihood ratio, (λ/μ)ⁿ⁻¹, and the paths needed do not grow with n. This is
Example 5 of Ridder, The Good, the Bad, and the Ugly in Markov Chains.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from raresim.measure import proportional
from raresim.method import Method
from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.models.traits import BIRTH_DEATH
from raresim.support.arrays import Floats


@dataclass(frozen=True)
class Balance(Method):
    """Steer by the solution of the balance equations, a cheap guess at γ."""

    name = "balance"
    title = "Balance"
    may_return: ClassVar[bool] = True
    needs = (BIRTH_DEATH,)

    def probabilities(self, model: Model) -> Floats:
        assert isinstance(model, BirthDeath)
        chain, (up, down) = model.chain, model.rates()
        # Either way, the weight is the probability of stepping back from the target.
        back = np.where(chain.target > chain.source, down[chain.target], up[chain.target])
        weights = back / (up + down)[chain.target]
        if not self.may_return:
            weights[chain.good[chain.target]] = 0
        return proportional(chain, weights)


@dataclass(frozen=True)
class BalanceNoReturn(Balance):
    """Balance with v(0) = 0, so that no path is wasted on returning to the good state."""

    name = "balance-no-return"
    title = "Balance, no return"
    may_return = False
