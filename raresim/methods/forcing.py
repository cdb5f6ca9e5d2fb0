"""Forcing, the classical method for mission times.

In a short mission even one failure is unlikely. So the first wait is drawn given that it ends
before the deadline, and the path's result is multiplied by the chance of that. Balanced failure
biasing follows. Every cycle that ends well multiplies the likelihood ratio by about 1/(1 - θ), so
the variance grows exponentially with the number of cycles in a mission. But then the time to
failure is nearly exponential, and 1 - exp(-T/MTTF) is a good answer.

With Λ for the total rate out of the start, the chance of a first failure by the time T is

    w = 1 - exp(-ΛT).
"""

from dataclasses import dataclass

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.clock import BAD_RANK, ClockSampler
from raresim.methods.failure_biasing import BFB
from raresim.model import Model
from raresim.models.timed.asking import Askable
from raresim.models.timed.chains import Deadline, exponential_law, many_cycles
from raresim.models.traits import MISSION
from raresim.parameters import parameter
from raresim.question import Kind
from raresim.sampling.base import Training
from raresim.solver.transient.curve import MAX_WORK, chances
from raresim.support.arrays import Words
from raresim.support.cancel import Flag
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide, WideArray

LEAST_RATE = 1e-300  # a double loses its digits not far below this


@dataclass(frozen=True)
class Forcing(Method):
    """Force the first failure before the deadline, then use balanced failure biasing."""

    name = "forcing"
    title = "Forcing"
    needs = (MISSION,)

    theta: float = parameter(
        0.5, "θ", "steered failure chance", above=0, below=1, slider=(0.05, 0.99)
    )

    def measure(self, model: Model, seed: int) -> Measure:
        raise NoExactAnswer("Forcing changes a waiting time, which no measure on a chain does.")

    def sampler(self, model: Model, seed: int) -> "ForcingSampler":
        assert isinstance(model, Askable)
        return ForcingSampler(model.deadline, self.theta)

    def relative_variance(self, model: Model, seed: int) -> Wide:
        return self.sampler(model, seed).relative_variance(model.exact(), MAX_WORK)


class ForcingSampler(ClockSampler):
    binomial = False

    def __init__(self, deadline: Deadline, theta: float) -> None:
        chain = deadline.system
        self.q = BFB(theta).probabilities(chain)
        super().__init__(deadline, self.q)
        self.in_time = exponential_law(Wide(float(chain.exit_rate[chain.start])) * deadline.time)
        cycles = float(chain.exit_rate[0]) * deadline.time  # each leaves state 0
        self.training = Training(notes=many_cycles(cycles, deadline))

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        walking = places, _, logs = self.started(paths)
        steps = self.move(walking, BAD_RANK, self.deadline.time, key.copy(), stop, forced=True)
        return WideArray.exp(logs[self.rank[places] == BAD_RANK] + self.in_time.log()), steps

    def relative_variance(self, answer: Wide, effort: float) -> Wide:
        """E[ζ²] follows the chain's own equations in time, with p²/q in place of p.

        Those rates make mass grow. If each state also loses mass, so that all grow at one rate,
        they describe a chain again, times an exponential.
        """
        if not answer:
            return Wide(0)
        chain, time = self.deadline.system, self.deadline.time
        rate = chain.exit_rate[chain.source] * chain.p * (chain.p / self.q)
        if rate.min() < LEAST_RATE:
            raise NoExactAnswer(f"The variance of forcing depends on rates below {LEAST_RATE}.")
        gain = np.maximum(chain.total(rate) - chain.exit_rate, 0)
        n, growth = chain.states, float(gain.max())
        ends = np.r_[chain.source, np.arange(n)], np.r_[chain.target, np.full(n, n)]
        bad = np.append(chain.bad, False)
        squared = Chain(*ends, np.r_[rate, growth - gain], start=chain.start, bad=bad, rates=True)
        try:
            second = chances(squared, Kind.AT, [time], effort)[0] * Wide.exp(growth * time)
        except NoExactAnswer:
            raise NoExactAnswer("This mission is too long for the variance of forcing.") from None
        return max(second * self.in_time / (answer * answer) - 1, Wide(0))
