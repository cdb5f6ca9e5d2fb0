"""Parekh and Walrand's change of measure for queues in tandem: exchange λ and the slowest μ.

It is the same in every state. That is right far from the boundaries, but along them the likelihood
ratio can grow without limit: for many rates the variance is infinite (Glasserman and Kou; de Boer).

With b for the slowest queue, paths are drawn with the rates

    λ' = μ(b),    μ'(b) = λ.
"""

from dataclasses import dataclass

from raresim.measure import Measure
from raresim.method import Method
from raresim.model import Model
from raresim.models.jackson import Jackson
from raresim.models.traits import TANDEM
from raresim.sampling.base import Sampler
from raresim.support.arrays import Floats


@dataclass(frozen=True)
class Swap(Method):
    """Exchange the arrival rate with the service rate of the bottleneck."""

    name = "swap"
    title = "Swap rates"
    needs = (TANDEM,)

    def rates(self, network: Jackson) -> Floats:
        """The new rate of each jump. Of equally slow queues, the last is the bottleneck."""
        rates = network.jumps.rate.copy()
        arrival, *services = network.line
        slowest = min(reversed(services), key=lambda jump: rates[jump])
        if rates[arrival] < rates[slowest]:  # an unstable line already drifts towards overflow
            rates[[arrival, slowest]] = rates[[slowest, arrival]]
        return rates

    def measure(self, model: Model, seed: int) -> Measure:
        assert isinstance(model, Jackson)
        return model.measure(self.rates(model))

    def sampler(self, model: Model, seed: int) -> Sampler:
        assert isinstance(model, Jackson)
        return model.sampler(self.rates(model))
