"""The repair system: Example 2 of Ridder, The Good, the Bad, and the Ugly in Markov Chains.

The state x is the number of failed machines. Each working one fails at the rate ε, and each failed
one is repaired at the rate μ:

    up(x) = (n - x) ε,    down(x) = x μ.
"""

from dataclasses import dataclass

import numpy as np

from raresim.models.birth_death import BirthDeath
from raresim.parameters import parameter
from raresim.support.arrays import Floats


@dataclass(frozen=True)
class Repair(BirthDeath):
    """One of n machines has failed. Do all fail before all work again? Each has its repairer."""

    name = "repair"
    title = "Repair system"
    rarity = "epsilon"
    state_meaning = "failed machines"

    n: int = parameter(10, "n", "machines", int, least=2, slider=(2, 30))
    epsilon: float = parameter(0.1, "ε", "failure rate", above=0, slider=(1e-10, 0.5), log=True)
    repair_rate: float = parameter(1.0, "μ", "repair rate", above=0, slider=(0.5, 5))

    def rates(self) -> tuple[Floats, Floats]:
        failed = np.arange(self.states, dtype=np.float64)
        return (self.n - failed) * self.epsilon, failed * self.repair_rate
