"""The densities for T > τ of Reijsbergen et al., Fast simulation for slow paths in Markov models.

With β the smallest rate, a faster state is drawn with the rate q - β. If r > 1 states share β, each
is drawn with the rate r/τ. A single slowest state is drawn from its conditional density in a model
of the two slowest states alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from raresim.methods.sojourns.base import SojournMethod, scaled_sojourns
from raresim.methods.sojourns.sampler import SLOWEST, SojournSampler
from raresim.model import Model
from raresim.models.sojourns import ScaledSojourns, decay, product, survival
from raresim.support.arrays import Floats
from raresim.support.wide import Wide

# A rate q counts as tied with β if q - β is below this share of both β and 1/τ. The rate q - β
# would give such a state a sojourn of a hundred times τ or more.
TIE = 0.01


@dataclass(frozen=True)
class SlowPath(SojournMethod):
    """Let the slowest states carry the delay, as they do in paths that end after τ."""

    name = "slow-path"
    title = "Slow path"
    events = ("after",)

    def sampler(self, model: Model, seed: int) -> SojournSampler:
        scaled = scaled_sojourns(model)
        tied = scaled.gaps < TIE * min(scaled.least, 1)
        if tied.sum() == 1:
            return OneSlowest(scaled)
        # For a small τ the rate r/τ would hurry the path, and soon make the variance infinite.
        drawn = np.where(tied, np.minimum(tied.sum(), scaled.rates), scaled.gaps)
        return SojournSampler(scaled, drawn, scaled.exact_least, scaled.gaps - drawn)


class OneSlowest(SojournSampler):
    """The slowest state's density grows at the rate β₂ - β up to τ, then falls at the rate β."""

    rule = SLOWEST

    def __init__(self, scaled: ScaledSojourns) -> None:
        super().__init__(scaled, scaled.gaps, scaled.exact_least, special=1)
        self.gap = float(scaled.gaps[self.plain].min(initial=math.inf))
        self.odds_early = scaled.least * -math.expm1(-self.gap) / self.gap
        self.scale *= 1 + self.odds_early
        gap = self.gap if len(self.plain) else 0.0
        self.constants = gap, self.odds_early / (1 + self.odds_early)

    def density(self, j: int, points: Floats) -> Floats:
        if j in self.plain:
            return super().density(j, points)
        rate = np.where(points < 1, self.gap, self.scaled.least)
        return np.asarray(self.scaled.least * np.exp(-rate * abs(points - 1))) / (
            1 + self.odds_early
        )

    def relative_variance(self) -> Wide:
        """f²/f* is exponential with the rate q + β, and β₂ + β for the slowest state up to τ."""
        if not len(self.plain):
            return Wide(0)
        least, gap, others = self.scaled.least, self.gap, self.scaled.gaps[self.plain]
        tail = survival(2 * least + gap, np.append(others - gap, 0.0))
        mixed = (least + gap + least * tail) / (2 * least + gap)
        factors = product((least + others) / (2 * least + others)) * decay(self.scaled.exact_least)
        return self.scaled.spread(self.scale * factors * mixed)
