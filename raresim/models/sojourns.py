"""The two tails of a sum U of independent exponential times, at the bound 1.

Both are inverse Laplace transforms, ∫ exp φ(s) ds / 2πi with φ(s) = s - Σ log(s + pole). Summing
the residues gives the textbook partial fractions, which cancel. Here the contour is the path of
steepest descent from a saddle point, on which φ falls by v² as v runs over the real line. There the
integrand is a bell exp(-v²) times a smooth factor, nothing cancels, and it does not matter whether
poles coincide. All other saddles lie on the real axis, at least π away in φ, so the trapezoid rule
converges at the same speed for any rates: with the step below its error is near exp(-40).

`ScaledSojourns` puts a row of sojourns into the units that make its bound 1.
"""

from __future__ import annotations

import cmath
import decimal
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raresim.support.arrays import Floats, kernel
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide

STEP, NODES = 0.1, 64
Complex = NDArray[np.complex128]


@kernel
def saddle(poles: Floats, high: float) -> float:
    """The x between 0 and `high` at which Σ 1/(x + pole) = 1. One of the poles is 0."""
    low, x = 0.0, high / 2
    while low < x < high:
        total = 0.0
        for pole in poles:
            total += 1 / (x + pole)
        low, high = (x, high) if total > 1 else (low, x)
        x = (low + high) / 2
    return x


@kernel
def _descend(distances: Floats, offsets: Complex, weights: Complex) -> None:
    """Fill in the nodes, relative to a saddle at these distances from the poles, and weights."""
    inverses = 1 / distances
    offset, velocity = 0j, 1j * math.sqrt(0.5 / (inverses * inverses).sum())
    for k in range(NODES):
        v, slope, close = (k + 0.5) * STEP, 0j, False
        offset += velocity * STEP
        for _ in range(20):  # Newton's method; it needs about four rounds
            factors, slope = 1 + 0j, 1 + 0j
            for inverse in inverses:
                factor = 1 + offset * inverse
                factors *= factor
                slope -= factor.conjugate() * (inverse / (factor.real**2 + factor.imag**2))
            excess = cmath.log(cmath.exp(offset + v * v) / factors)
            offset -= excess / slope
            if close:  # one round later, the slope has all its digits too
                break
            close = abs(excess) < 1e-8 * v
        velocity = -2 * v / slope
        offsets[k], weights[k] = offset, velocity * math.exp(-v * v) * STEP / math.pi


def product(factors: Floats) -> Wide:
    """The product of positive numbers, at any magnitude."""
    mantissa, exponent = np.frexp(factors)
    # A mantissa is at least 1/2, so a product of 1000 of them still fits in a float.
    chunks = (float(mantissa[i : i + 1000].prod()) for i in range(0, len(factors), 1000))
    return math.prod(map(Wide, chunks), start=Wide(1, int(exponent.sum())))


class Integral(NamedTuple):
    """A contour integral, kept so that the means can be had from the same nodes."""

    value: Wide
    distances: Floats  # from the saddle to the pole of each time
    offsets: Complex
    weights: Complex

    def means(self) -> Floats:
        """The mean of each time on this side of the bound: its pole counts once more."""
        again = self.weights / (self.distances[:, None] + self.offsets)
        return np.asarray(again.imag.sum(axis=1) / self.weights.imag.sum())


def _integral(poles: Floats, high: float, shift: float) -> Integral:
    x = saddle(poles, high)
    distances, (offsets, weights) = x + poles, np.empty((2, NODES), np.complex128)
    _descend(distances, offsets, weights)
    value = Wide.exp(x + shift) * weights.imag.sum() / product(abs(distances))
    return Integral(value, distances[:-1], offsets, weights)


def below(rates: Floats) -> Integral:
    """∫ exp(-Σ rate·u) over u ≥ 0 with Σ u ≤ 1, for rates of any sign: P(U ≤ 1)/Π rate."""
    shift = max(-float(rates.min()), 0.0)
    return _integral(np.append(rates, 0.0) + shift, len(rates) + 1.0, shift)


def above(least: float, gaps: Floats) -> Integral:
    """exp(least) P(U > 1)/Π rate, for the rates `least + gaps`. One of the gaps is 0."""
    return _integral(np.append(gaps, -least), min(least, len(gaps) + 1.0), 0.0)


def is_late(rates: Floats) -> bool:
    """Whether the bound lies past the mean of U, so that U > 1 is the rarer side."""
    return bool((1 / rates).sum() <= 1)


def survival(least: float, gaps: Floats) -> Wide:
    """exp(least) P(U > 1) for the rates `least + gaps`."""
    rates = least + gaps
    if is_late(rates):
        return above(least, gaps).value * product(rates)
    return Wide.exp(least) * (1 - below(rates).value * product(rates))


# Scaled rates are held within these limits. Beyond them a sojourn never ends, or takes no time.
SLOWEST_RATE, FASTEST_RATE = 1e-150, 1e150
PRINTABLE = 10**18  # exp(-x) can be written out up to this x
SMALLEST_VARIANCE = 1e-7  # relative; of a smaller one, too few digits would be right
_DIGITS = decimal.Context(prec=50)


def decay(x: Fraction) -> Wide:
    """exp(-x) with all its digits, which the rounding of a large x to a float would spoil."""
    halvings = Fraction(_DIGITS.divide(x.numerator, x.denominator)) / Fraction(_DIGITS.ln(2))
    return Wide(2.0 ** float(round(halvings) - halvings), -round(halvings))


def _float(x: Fraction) -> float:
    return float(min(x, Fraction(1e300)))


class ScaledSojourns:
    """The scaled sojourns u = reward·t/τ, with `rates` q·τ/reward, and the event Σ u > 1 or ≤ 1.

    The rates are also kept as `least + gaps`, so that their differences have full precision.
    """

    def __init__(
        self, rates: Sequence[float], rewards: Sequence[float], tau: float, after: bool
    ) -> None:
        pairs = zip(map(Fraction, rates), map(Fraction, rewards), strict=True)
        scaled = [q * Fraction(tau) / c if c else None for q, c in pairs]
        least = min(a for a in scaled if a is not None)
        gaps = [FASTEST_RATE if a is None else min(_float(a - least), FASTEST_RATE) for a in scaled]
        self.after, self.gaps = after, np.array(gaps)
        self.exact_least = min(max(least, Fraction(SLOWEST_RATE)), Fraction(FASTEST_RATE))
        self.least = float(self.exact_least)
        self.rates = self.least + self.gaps
        # The time that u = 1 stands for in each state.
        self.units = np.array(
            [_float(Fraction(a) / Fraction(q)) for a, q in zip(self.rates, rates, strict=True)]
        )
        # P(Σ u ≤ 1) is proportional to a tiny rate, so raising one to SLOWEST_RATE can be undone.
        self.shortfall = Wide(1)
        for j, a in enumerate(scaled):
            if not after and a is not None and least < SLOWEST_RATE and a < 1:
                self.shortfall *= Wide(a.numerator) / Wide(a.denominator) / self.rates[j]
                self.units[j] = tau / rewards[j]

    def __len__(self) -> int:
        return len(self.rates)

    @cached_property
    def _late(self) -> bool:
        return is_late(self.rates)

    @cached_property
    def _integral(self) -> Integral:
        return above(self.least, self.gaps) if self._late else below(self.rates)

    @cached_property
    def _rarer(self) -> Wide:
        """The probability of the side of the bound that the mean is not on."""
        value = self._integral.value * product(self.rates)
        return value * decay(self.exact_least) if self._late else value * self.shortfall

    def _check_printable(self) -> None:
        if self.least > PRINTABLE:
            raise NoExactAnswer(
                "The chance of ending after tau is too small to write down, even as a power of "
                "ten. Keep tau times the smallest rate below 1e18."
            )

    def probability(self) -> Wide:
        if self.after:
            self._check_printable()
        return self._rarer if self.after == self._late else 1 - self._rarer

    def possible(self) -> Wide:
        """The probability, for use as a divisor."""
        if not self.shortfall:
            raise NoExactAnswer("No path ends before tau = 0, so the event never happens.")
        return self.probability()

    def odds_against(self) -> Wide:
        self._check_printable()
        if self.after and self.least == SLOWEST_RATE:
            return Wide(0)
        other = 1 - self._rarer if self.after == self._late else self._rarer
        return other / self.possible()

    def mean_shift(self) -> tuple[Floats, Fraction]:
        """The rates less θ, and θ, that move the mean of Σ u to 1; θ = 0 if the event is common."""
        if self.after != self._late:
            return self.rates, Fraction(0)
        slowest = saddle(self.gaps, float(len(self)))
        return self.gaps + slowest, self.exact_least - Fraction(slowest)

    def means(self) -> Floats:
        """E[u | event] in each state."""
        probability, means = self.possible(), self._integral.means()
        if self.after == self._late:
            return means
        rarer = float(self._rarer) if self._rarer > 1e-300 else 0.0
        return (1 / self.rates - rarer * means) / float(probability)

    def density(self, j: int, points: Floats) -> Floats:
        """The density of u in state j given the event: f(u) P(the rest makes up for it)/γ."""
        scale = self.rates[j] / self.possible()
        scale *= decay(self.exact_least) if self.after else self.shortfall
        rest = self._rest_after if self.after else self._rest_before
        others, logs = np.delete(self.gaps, j), np.full(len(points), -math.inf)
        for i in np.flatnonzero(points >= 0):
            checkpoint()
            logs[i] = rest(float(self.gaps[j]), others, float(points[i]))
        return np.asarray(np.exp(logs + scale.log()))

    def _rest_after(self, gap: float, others: Floats, u: float) -> float:
        """log of exp(least - rate·u) P(the others exceed 1 - u)."""
        if u >= 1:
            return -gap * u - self.least * (u - 1)
        if not len(others):
            return -math.inf
        second, left = float(others.min()), 1 - u
        tail = survival((self.least + second) * left, (others - second) * left)
        return tail.log() - gap * u - second * left

    def _rest_before(self, gap: float, others: Floats, u: float) -> float:
        """log of exp(-rate·u) P(the others stay within 1 - u)."""
        if u >= 1:
            return -math.inf
        rates = (self.least + others) * (1 - u)
        tail = below(rates).value * product(rates) if len(rates) else Wide(1)
        return tail.log() - (self.least + gap) * u

    def relative_variance(self, drawn: Floats) -> Wide:
        """Var(ζ)/γ² when each u is drawn from an exponential law with the rate `drawn`.

        f²/f* is again exponential, with the rate 2·rate - drawn, so E[ζ²] is one more tail.
        """
        if np.array_equal(drawn, self.rates):
            return self.odds_against()
        if not self.after:
            tail = below(2 * self.rates - drawn).value * self.shortfall * self.shortfall
            return self.spread(product(self.rates) * product(self.rates / drawn) * tail)
        gaps = 2 * self.gaps - drawn
        least = 2 * self.exact_least + Fraction(gaps.min())
        if least <= 0:
            return Wide(math.inf)
        gaps -= gaps.min()
        factors = product(self.rates / drawn) * product(self.rates / (float(least) + gaps))
        return self.spread(factors * survival(float(least), gaps) * decay(least))

    def spread(self, second_moment: Wide) -> Wide:
        """E[ζ²]/γ² - 1, unless too few digits survive the subtraction."""
        probability = self.possible()
        if (variance := second_moment / probability / probability - 1) < SMALLEST_VARIANCE:
            raise NoExactAnswer("The relative variance is below 1e-7, too small to resolve.")
        return variance
