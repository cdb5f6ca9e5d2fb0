"""Crude Monte Carlo with all paths at once: counts of walkers move by binomial draws.

Walkers are independent and have no memory, so those in one state can leave it together, split over
its transitions by one multinomial draw, and states can take their turns in any order. The hits and
the steps have the law that they would have one path at a time. The work grows like log N.

The binomial draws must keep their law for any count up to 2**62 and any probability. The usual
generators lose it there: 1 - p rounds to 1, logarithms of factorials cancel, and a double cannot
hold every count. Here counts stay integers, and only the distance from the mean is a float.

The N(x) walkers in state x leave it as

    (N(x,y) for all y) = Multinomial(N(x), p(x,·)).
"""

import math
from dataclasses import dataclass

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import about_measure
from raresim.measure import Measure
from raresim.method import Method
from raresim.model import LISTED, PROBABILITY, STEPS, Model
from raresim.sampling.base import ENDLESS, Evidence, Rows, Sampler, Tally, ended, step_limit
from raresim.sampling.rng import next_uniform
from raresim.support.arrays import Floats, Ints, Words, inlined, kernel
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray

CARRY = 62  # steps are counted in two words, because their number can pass 2**63
REDRAW_BELOW = 2.0**-10  # a uniform number this small has lost ten of its bits
STIRLING_FROM = 30  # from this count on, three terms of Stirling's series give 13 digits
SERIES_BELOW = 1e-3  # nearer to the mean, relatively, the closed form of the deviance cancels
REJECTION_FROM = 10  # the least mean for which Hörmann's constants hold


@dataclass(frozen=True)
class Crowd(Method):
    """Crude Monte Carlo that moves counts of walkers, so that 1e18 paths take a moment."""

    name = "crowd"
    title = "Monte Carlo as a crowd"
    needs = STEPS, LISTED, PROBABILITY

    def probabilities(self, model: Model) -> Floats:
        return model.chain.p

    def sampler(self, model: Model, seed: int) -> Sampler:
        return CrowdSampler(model.chain)


class CrowdSampler(Sampler):
    binomial = True
    # A block costs nearly the same at any size, so each quadruples the paths.
    growth = 3
    max_block = 2**CARRY
    max_steps = math.inf

    def __init__(self, chain: Chain) -> None:
        self.chain, self.later = chain, _later_in_row(chain.indptr, chain.p)
        self.step_limit = step_limit(chain.rows)

    def evidence(self) -> Evidence:
        return about_measure(Measure(self.chain, self.chain.p))

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        chain = self.chain
        if chain.certain is not None:
            return Tally.of_hits(paths, paths * int(chain.certain), 0)
        limit = self.step_limit
        hits, high, low = _disperse(chain.rows, self.later, paths, key.copy(), limit, stop)
        return Tally.of_hits(paths, ended(hits, limit), (high << CARRY) + low)

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        tally = self.block(key, paths, stop)
        return WideArray.of(np.ones(tally.hits)), tally.steps


@kernel
def _later_in_row(indptr: Ints, p: Floats) -> Floats:
    """For each transition, the sum of p over those after it in its row."""
    later = np.zeros(len(p))
    for x in range(len(indptr) - 1):
        for i in range(indptr[x + 1] - 2, indptr[x] - 1, -1):
            later[i] = later[i + 1] + p[i + 1]
    return later


@kernel
def _disperse(
    rows: Rows,
    later: Floats,
    paths: int,
    state: Words,
    step_limit: int,
    stop: Flag,
) -> tuple[int, int, int]:
    """Move `paths` walkers until all have ended. Return the hits, and the steps in two words."""
    indptr, target, p, ugly, bad, start = rows
    walkers = np.zeros(len(ugly), np.int64)
    due, due_next = np.empty(len(ugly), np.int32), np.empty(len(ugly), np.int32)
    walkers[start], due[0], occupied = paths, start, 1
    hits = high = low = 0
    for _ in range(step_limit):
        queued = 0
        for turn in range(occupied):
            x = due[turn]
            left, walkers[x] = walkers[x], 0
            low += left
            high, low = high + (low >> CARRY), low & (2**CARRY - 1)
            i = indptr[x]
            while left:
                moved = binomial(left, p[i], later[i], state) if later[i] else left
                y = target[i]
                if bad[y]:
                    hits += moved
                elif moved and ugly[y]:
                    if not walkers[y]:
                        due_next[queued] = y
                        queued += 1
                    walkers[y] += moved
                left -= moved
                i += 1
        if stop[0] or not queued:
            return hits, high, low
        due, due_next, occupied = due_next, due, queued
    return ENDLESS, high, low


@inlined
def fine_uniform(state: Words) -> float:
    """A uniform number that falls below 1e-30, or any other bound, as often as it should."""
    u, scale = next_uniform(state), 1.0
    while u < REDRAW_BELOW:
        u, scale = next_uniform(state), scale * REDRAW_BELOW
    return u * scale


@kernel
def log_poisson(k: int, mean: float, excess: float) -> float:
    """log P(k) for a Poisson law, where `excess` is k - mean, found without rounding k."""
    if k < STIRLING_FROM:
        return k * math.log(mean) - mean - math.lgamma(k + 1)
    t, r = excess / mean, 1 / k
    if abs(t) < SERIES_BELOW:
        deviance = excess * t * (1 / 2 - t * (1 / 6 - t * (1 / 12 - t * (1 / 20 - t / 30))))
    else:
        deviance = k * math.log1p(t) - excess
    stirling = r * (1 / 12 - r * r * (1 / 360 - r * r / 1260))
    return -deviance - stirling - 0.5 * math.log(2 * math.pi * k)


@inlined
def _by_gaps(n: int, p: float, state: Words) -> int:
    """Skip from one success to the next, by geometric gaps."""
    successes = 0
    while n:
        u = fine_uniform(state)
        if u >= n * p:
            break
        failures = math.log1p(-u) / math.log1p(-p)
        if failures >= n:
            break
        successes += 1
        n -= int(failures) + 1
    return successes


@inlined
def _by_rejection(n: int, p: float, state: Words) -> int:
    """BTRS, from Hörmann, The generation of binomial random variates. The numbers are his."""
    mean = n * p
    whole = int(mean)
    fraction, deviation = mean - whole, math.sqrt(mean * (1 - p))
    b = 1.15 + 2.53 * deviation
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = next_uniform(state) - 0.5, next_uniform(state)
        edge = 0.5 - abs(u)
        shift = np.floor((2 * a / edge + b) * u + fraction + 0.5)
        if not -whole <= shift <= n - whole:
            continue
        k = whole + int(shift)
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return k
        # P(k) is proportional to the Poisson probabilities of k successes and of n - k failures.
        mode, rest = int(fraction + p), n - whole - fraction
        ratio = log_poisson(k, mean, shift - fraction) + log_poisson(n - k, rest, fraction - shift)
        ratio -= log_poisson(whole + mode, mean, mode - fraction)
        ratio -= log_poisson(n - whole - mode, rest, fraction - mode)
        if math.log(v * (2.83 + 5.1 / b) * deviation / (a / edge**2 + b)) <= ratio:
            return k


@kernel
def binomial(n: int, yes: float, no: float, state: Words) -> int:
    """The successes in `n` trials with odds of `yes` to `no`. Either may be tiny, or 0."""
    p = min(yes, no) / (yes + no)
    rarer = _by_gaps(n, p, state) if n * p < REJECTION_FROM else _by_rejection(n, p, state)
    return rarer if yes <= no else n - rarer
