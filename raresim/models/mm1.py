"""The M/M/1 queue: customers arrive at rate λ, and one server serves them at rate μ.

The state is the number of customers. Each jump goes up with probability λ/(λ+μ), and down with
probability μ/(λ+μ). This is the gambler's ruin, so the answer has a formula. With r = μ/λ ≠ 1,

    γ(x) = (rˣ - 1)/(rⁿ - 1).

For λ < μ it falls exponentially with n. The code does not use the formula; the tests do. This is
Example 1 of Ridder, The Good, the Bad, and the Ugly in Markov Chains.
"""

from dataclasses import dataclass

import numpy as np

from raresim.models.birth_death import BirthDeath
from raresim.parameters import parameter
from raresim.support.arrays import Floats


@dataclass(frozen=True)
class MM1(BirthDeath):
    """Does a queue that holds one customer reach n before it empties? It may be unstable."""

    name = "mm1"
    title = "M/M/1 queue"
    rarity = "n"
    state_meaning = "customers in the queue"

    n: int = parameter(60, "n", "overflow level", int, least=2, slider=(2, 1000), log=True)
    arrival: float = parameter(0.8, "λ", "arrival rate", above=0, slider=(0.05, 2))
    service: float = parameter(1.0, "μ", "service rate", above=0, slider=(0.05, 2))

    def rates(self) -> tuple[Floats, Floats]:
        return np.full(self.states, self.arrival), np.full(self.states, self.service)
