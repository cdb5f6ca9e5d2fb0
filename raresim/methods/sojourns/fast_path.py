"""The density for T < τ of Reijsbergen et al., Fast simulation for slow paths in Markov models.

Each of the n sojourns is drawn, independently, from (n/τ)(1 - t/τ)ⁿ⁻¹ on 0 < t < τ.
"""

from dataclasses import dataclass

import numpy as np

from raresim.methods.sojourns.base import SojournMethod, scaled_sojourns
from raresim.methods.sojourns.sampler import SHARED, SojournSampler
from raresim.model import Model
from raresim.models.sojourns import FASTEST_RATE, ScaledSojourns, product
from raresim.sampling.base import Training
from raresim.support.arrays import Floats
from raresim.support.errors import NoExactAnswer
from raresim.support.text import number
from raresim.support.wide import Wide

POOR = 1000  # a relative variance that deserves a warning


@dataclass(frozen=True)
class FastPath(SojournMethod):
    """Let all states share τ equally, as they do in paths that end before a small τ."""

    name = "fast-path"
    title = "Fast path"
    events = ("before",)

    def sampler(self, model: Model, seed: int) -> SojournSampler:
        return EqualShares(scaled_sojourns(model))


class EqualShares(SojournSampler):
    """States that cost nothing keep their own law, and do not count in n."""

    rule = SHARED

    def __init__(self, scaled: ScaledSojourns) -> None:
        self.sharing = scaled.gaps < FASTEST_RATE
        self.n = int(self.sharing.sum())
        super().__init__(scaled, scaled.rates, special=self.n)
        self.scale *= product(scaled.rates[self.sharing] / self.n)
        if self.scale and (floor := self._least_variance()) > POOR:
            note = (
                "fast-path is made for a τ that is short for every state. Here its relative "
                f"variance is at least {number(min(floor, Wide(1e100)))}, so the interval may be "
                "far too narrow. Use tilt."
            )
            self.training = Training(notes=(note,))

    def _least_variance(self) -> Wide:
        """E[ζ²] = γ E[ζ | event], and ζ is convex in the sojourns: apply Jensen's inequality."""
        means, rates = self.scaled.means()[self.sharing], self.scaled.rates[self.sharing]
        log = -((self.n - 1) * np.log1p(-means) + rates * means).sum()
        return self.scale * Wide.exp(log) / self.scaled.probability() - 1

    def density(self, j: int, points: Floats) -> Floats:
        if not self.sharing[j]:
            return super().density(j, points)
        return np.where(points < 1, self.n * np.maximum(1 - points, 0) ** (self.n - 1), 0)

    def relative_variance(self) -> Wide:
        raise NoExactAnswer(
            "The variance of fast-path has no closed form. Estimate it with a simulation."
        )
