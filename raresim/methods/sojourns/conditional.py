"""Sojourn times from their law given the event, f*(path) = f(path)/γ, so that f/f* = γ.

This is the zero-variance measure in continuous time; as on a chain, its density needs the answer.
Paths are drawn from it exactly, by rejection. All states but the slowest are tilted, the draw is
kept in proportion to its likelihood ratio times the chance that the slowest state completes the
event, and that state's sojourn is then drawn given that it does. One draw in about 2.5√n is kept
at worst, when all n rates are equal.
"""

import math
from dataclasses import dataclass

from raresim.methods.sojourns.base import SojournMethod, scaled_sojourns
from raresim.methods.sojourns.sampler import GIVEN_AFTER, GIVEN_BEFORE, SojournSampler
from raresim.model import Model
from raresim.models.sojourns import ScaledSojourns
from raresim.support.arrays import Floats
from raresim.support.wide import Wide


@dataclass(frozen=True)
class Conditional(SojournMethod):
    """Draw each sojourn from its true law given the event, so that one path gives the answer."""

    name = "conditional"
    title = "Conditional"

    def sampler(self, model: Model, seed: int) -> SojournSampler:
        return GivenEvent(scaled_sojourns(model))


class GivenEvent(SojournSampler):
    def __init__(self, scaled: ScaledSojourns) -> None:
        super().__init__(scaled, *scaled.mean_shift(), special=1)
        self.scale = scaled.possible()
        self.max_block = max(1, self.max_block // math.isqrt(len(scaled)))
        if scaled.after:
            self.rule, self.constants = GIVEN_AFTER, (float(self.drawn.min()), 0.0)
        else:
            # The time left for the slowest state at which a draw is most likely to be kept.
            least, theta = scaled.least, self.theta
            best = min(math.log1p(least / -theta) / least, 1.0) if theta < 0 else 1.0
            peak = math.exp(theta * best) * -math.expm1(-least * best)
            self.rule, self.constants = GIVEN_BEFORE, (peak, 0.0)

    def density(self, j: int, points: Floats) -> Floats:
        return self.scaled.density(j, points)

    def relative_variance(self) -> Wide:
        return Wide(0)
