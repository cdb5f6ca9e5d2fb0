"""Methods that change how long a path stays in each state of a pure birth process: its sojourns.

The first two are from Reijsbergen et al., Fast simulation for slow paths in Markov models.

`SlowPath` is for T > τ. With β the smallest rate, a faster state is drawn with the rate q - β. If
r > 1 states share β, each is drawn with the rate r/τ. A single slowest state is drawn from its
conditional density in a model of the two slowest states alone.

`FastPath` is for T < τ. Each of the n sojourns is drawn, independently, from (n/τ)(1 - t/τ)ⁿ⁻¹ on
0 < t < τ.

`Conditional` draws from the law given the event, f*(path) = f(path)/γ, so that f/f* = γ. This is
the zero-variance measure in continuous time; as on a chain, its density needs the answer. Paths are
drawn from it exactly, by rejection. All states but the slowest are tilted, the draw is kept in
proportion to its likelihood ratio times the chance that the slowest state completes the event, and
that state's sojourn is then drawn given that it does. One draw in about 2.5√n is kept at worst,
when all n rates are equal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from raresim.analysis import check_model
from raresim.method import Method
from raresim.methods.sojourns.sampler import (
    GIVEN_AFTER,
    GIVEN_BEFORE,
    SHARED,
    SLOWEST,
    SojournSampler,
)
from raresim.model import Model, Trait
from raresim.models.pure_birth import PureBirth
from raresim.models.sojourns import FASTEST_RATE, ScaledSojourns, decay, product, survival
from raresim.models.traits import EARLY_END, LATE_END, SOJOURNS
from raresim.sampling.base import Training
from raresim.support.arrays import Floats
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import number
from raresim.support.wide import Wide

# A rate q counts as tied with β if q - β is below this share of both β and 1/τ. The rate q - β
# would give such a state a sojourn of a hundred times τ or more.
TIE = 0.01
POOR_VARIANCE = 1000  # a relative variance at which ±10% takes 400,000 paths, so it gets a warning


class SojournMethod(Method):
    """A method that changes the laws of the sojourn times. It overrides `sampler`."""

    events: ClassVar[tuple[str, ...]] = ("after", "before")

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        if "before" not in self.events:
            return SOJOURNS, LATE_END
        if "after" not in self.events:
            return SOJOURNS, EARLY_END
        return (SOJOURNS,)

    def probabilities(self, model: Model) -> Floats:
        return model.chain.p  # raises: the model explains why it has no chain

    def sampler(self, model: Model, seed: int) -> SojournSampler:
        raise NotImplementedError

    def relative_variance(self, model: Model, seed: int) -> Wide:
        return self.sampler(model, seed).relative_variance()


def scaled_sojourns(model: Model) -> ScaledSojourns:
    if not check_model(model).offers(SOJOURNS):
        raise RaresimError("Only the model pure-birth has sojourn times.")
    assert isinstance(model, PureBirth)
    return model.scaled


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
        height = np.asarray(self.scaled.least * np.exp(-rate * abs(points - 1)))
        return height / (1 + self.odds_early)

    def relative_variance(self) -> Wide:
        """f²/f* is exponential with the rate q + β, and β₂ + β for the slowest state up to τ."""
        if not len(self.plain):
            return Wide(0)
        least, gap, others = self.scaled.least, self.gap, self.scaled.gaps[self.plain]
        tail = survival(2 * least + gap, np.append(others - gap, 0.0))
        mixed = (least + gap + least * tail) / (2 * least + gap)
        factors = product((least + others) / (2 * least + others)) * decay(self.scaled.exact_least)
        return self.scaled.spread(self.scale * factors * mixed)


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
        if self.scale and (floor := self._least_variance()) > POOR_VARIANCE:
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
