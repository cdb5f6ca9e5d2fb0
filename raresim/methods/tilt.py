"""The plainest change of measure: the same push in every state.

In a birth-death chain, that is one probability of a step up:

    q(x,x+1) = up,    q(x,x-1) = 1 - up.

In a pure birth process it is exponential tilting: each density is multiplied by exp(θt), which
turns the rate q into q - θ.

`TiltByState` writes a change of measure out by hand, with one chance of a step up for each state.
Every measure on a birth–death chain has this form, the zero-variance one included.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from raresim.measure import proportional
from raresim.method import Method
from raresim.methods.sojourns.sampler import DEEPEST, SojournSampler
from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.models.pure_birth import PureBirth
from raresim.models.traits import BIRTH_DEATH, SOJOURNS
from raresim.parameters import parameter
from raresim.sampling.base import Sampler
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide


@dataclass(frozen=True)
class Tilt(Method):
    """Step up with a probability of your choice; in pure-birth, lower every rate by θ."""

    name = "tilt"
    title = "Tilt"

    up: float = parameter(0.55, "q", "chance of a step up", above=0, below=1, slider=(0.3, 0.99))
    theta: float | None = parameter(
        None, "θ", "tilt of pure-birth (by default, the one that makes the mean τ)"
    )

    def obstacle(self, model: Model) -> str | None:
        if model.offers(SOJOURNS):
            return None if self.up == Tilt.up else "takes theta there, not up"
        if model.offers(BIRTH_DEATH):
            return None if self.theta is None else "takes up there, not theta"
        return "needs the model mm1, repair or pure-birth"

    def probabilities(self, model: Model) -> Floats:
        chain = model.chain
        return proportional(chain, np.where(chain.target > chain.source, self.up, 1 - self.up))

    def sampler(self, model: Model, seed: int) -> Sampler:
        if model.offers(SOJOURNS):
            return tilted(model, self.theta)
        return super().sampler(model, seed)

    def relative_variance(self, model: Model, seed: int) -> Wide:
        if model.offers(SOJOURNS):
            return tilted(model, self.theta).relative_variance()
        return super().relative_variance(model, seed)


@dataclass(frozen=True)
class TiltByState(Method):
    """Step up with a probability of your choice in each state; the last holds from there on."""

    name = "tilt-by-state"
    title = "Tilt by state"
    needs = (BIRTH_DEATH,)

    up: tuple[float, ...] = parameter(
        (0.55,), "q", "chance of a step up in states 1, 2, …", depth=1, above=0, most=1
    )

    def validate(self) -> None:
        if 1 in self.up[1:]:
            raise RaresimError(
                "Only state 1 may step up with chance 1. Elsewhere a path that steps down can "
                "still hit, so leaving it out would make the estimate too low."
            )

    def obstacle(self, model: Model) -> str | None:
        if isinstance(model, BirthDeath) and len(self.up) >= model.n:
            return f"has {len(self.up):,} chances for the states 1 to {model.n - 1:,}"
        return super().obstacle(model)

    def probabilities(self, model: Model) -> Floats:
        chain = model.chain
        up = np.take(self.up, chain.source - 1, mode="clip")
        return proportional(chain, np.where(chain.target > chain.source, up, 1 - up))


def tilted(model: Model, tilt: float | None) -> SojournSampler:
    """With no `tilt`, θ is the one that makes the mean of the total time equal to τ."""
    assert isinstance(model, PureBirth)
    scaled = model.scaled
    if tilt is None:
        return SojournSampler(scaled, *scaled.mean_shift())
    theta = Fraction(tilt) * Fraction(model.tau)
    if theta >= scaled.exact_least:
        limit = scaled.least / model.tau
        raise RaresimError(f"theta must be below the smallest rate, {limit:.10g}.")
    if abs(theta) > DEEPEST:
        raise RaresimError("theta times tau must lie between -1e11 and 1e11.")
    return SojournSampler(scaled, scaled.gaps + float(scaled.exact_least - theta), theta)
