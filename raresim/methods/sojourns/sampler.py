"""Samplers of a path's sojourn times, in the units of `ScaledSojourns`: the bound is 1.

Most sojourns are drawn from exponential laws. A rule may then draw the remaining ones, which are
the slowest, in its own way. Weights are logarithms, relative to a `scale` that all paths share.
Unlike `plain`, the likelihood ratio is a ratio of densities, because a path is a list of times.
"""

import math
from fractions import Fraction

import numpy as np

from raresim.models.sojourns import ScaledSojourns, decay, product
from raresim.sampling.base import Evidence, Sampler, Tally
from raresim.sampling.rng import next_uniform
from raresim.support.arrays import Floats, Words, inlined, kernel
from raresim.support.cancel import Flag
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide, WideArray

EXPONENTIAL, SLOWEST, SHARED, GIVEN_AFTER, GIVEN_BEFORE = range(5)
MISS = -math.inf
DEEPEST = 1e11  # the tally holds weights down to exp(-2·DEEPEST)


@inlined
def _exponential(state: Words) -> float:
    return -math.log(next_uniform(state))


@inlined
def _truncated(state: Words, rate: float, end: float) -> float:
    """An exponential time, given that it is below `end`."""
    return -math.log1p(next_uniform(state) * math.expm1(-rate * end)) / rate


@kernel
def _walk(
    rule: int,
    after: bool,
    laws: tuple[Floats, Floats, Floats],
    constants: tuple[float, float, float],
    state: Words,
    stop: Flag,
    logs: Floats,
    times: Floats,
) -> int:
    """Fill `logs`, and as many rows of `times` as it has; return the number of sojourns drawn."""
    means, slopes, rates = laws
    theta, first, second = constants
    plain, n, least = len(means), len(rates), rates[-1]
    path = steps = 0
    while path < len(logs) and not stop[0]:
        row = min(path, len(times) - 1)
        total = log = 0.0
        for j in range(plain):
            times[row, j] = u = _exponential(state) * means[j]
            total += u
            log -= slopes[j] * u
        steps += n
        left = 1 - total
        if rule == EXPONENTIAL:
            log = log + theta * left if (left < 0) == after else MISS
        elif rule == SLOWEST:
            gap, chance_early = first, second
            early = next_uniform(state) < chance_early
            slack = _truncated(state, gap, 1.0) if early else -_exponential(state) / least
            times[row, plain] = 1 - slack
            log = (least + gap) * max(slack, 0.0) - least * total if total > slack else MISS
        elif rule == SHARED:
            share = 1 / (n - plain)
            for j in range(plain, n):
                fall = _exponential(state)
                times[row, j] = u = -math.expm1(-fall * share)
                left -= u
                log += fall * (1 - share) - rates[j] * u
            log = log if left >= 0 else MISS
        else:
            # f/f* of the tilted sojourns, times the chance that the slowest completes the event.
            if rule == GIVEN_AFTER:
                slowest = first
                odds = math.exp(-slowest * left if left > 0 else theta * left)
                times[row, plain] = max(left, 0.0) + _exponential(state) / least
            else:
                peak, room = first, max(left, 0.0)
                odds = math.exp(theta * room) * -math.expm1(-least * room) / peak
                times[row, plain] = _truncated(state, least, room)
            if next_uniform(state) > odds:  # keeping paths in proportion to f/f* evens it out
                continue
        logs[path] = log
        path += 1
    return steps


class SojournSampler(Sampler):
    """Independent exponential sojourns with the rates `drawn`.

    Each is its state's rate, less `theta`, less its entry of `slopes`.
    """

    rule = EXPONENTIAL
    constants = 0.0, 0.0  # of the rule

    def __init__(
        self,
        scaled: ScaledSojourns,
        drawn: Floats,
        theta: Fraction = Fraction(0),
        slopes: Floats | None = None,
        special: int = 0,
    ) -> None:
        """The `special` slowest states are left to the rule."""
        self.scaled, self.drawn, self.theta = scaled, drawn, float(theta)
        self.order = np.argsort(-scaled.gaps, kind="stable")
        self.plain = plain = self.order[: len(scaled) - special]
        slopes = np.zeros(len(scaled)) if slopes is None else slopes
        self.laws = 1 / drawn[plain], slopes[plain], scaled.rates[self.order]
        self.scale = product(scaled.rates[plain] / drawn[plain]) * decay(theta) * scaled.shortfall
        self.binomial = not special and np.array_equal(drawn, scaled.rates)
        self.max_block = min(self.max_block, 2**22 // len(scaled))

    def _run(self, key: Words, paths: int, stop: Flag, rows: int = 1) -> tuple[Floats, Floats, int]:
        logs, times = np.full(paths, MISS), np.zeros((rows, len(self.scaled)))
        setting = self.rule, self.scaled.after, self.laws, (self.theta, *self.constants)
        return logs, times, _walk(*setting, key.copy(), stop, logs, times)

    def _weights(self, logs: Floats) -> WideArray:
        if self.scale and self.scale.log() < -DEEPEST:
            raise RaresimError(
                "The weights of these paths are too small to add up. "
                "Keep tau times the smallest rate below 1e11."
            )
        weights = WideArray.exp(np.where(logs > MISS, np.maximum(logs, -DEEPEST), MISS))
        return weights * WideArray.gather([self.scale])

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        logs, _, steps = self._run(key, paths, stop)
        return self._weights(logs[logs > MISS]), steps

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if not self.binomial:
            return super().block(key, paths, stop)
        logs, _, steps = self._run(key, paths, stop)
        return Tally.of_hits(paths, int(np.count_nonzero(logs > MISS)), steps)

    def record(self, key: Words, paths: int, stop: Flag) -> tuple[Floats, WideArray]:
        """The paths of `weights`, with their misses: a row of sojourns and a result for each."""
        logs, times, _ = self._run(key, paths, stop, rows=paths)
        return times[:, np.argsort(self.order)], self._weights(logs)

    def density(self, j: int, points: Floats) -> Floats:
        """The density that the sojourn in state j is drawn from, at points ≥ 0."""
        return np.asarray(self.drawn[j] * np.exp(-self.drawn[j] * points))

    def relative_variance(self) -> Wide:
        return self.scaled.relative_variance(self.drawn)

    def evidence(self) -> Evidence:
        answer = None
        try:
            answer = self.scaled.probability()
            return Evidence(answer, self.relative_variance())
        except NoExactAnswer:
            return Evidence(answer)
