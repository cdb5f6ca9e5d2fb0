"""The long run by simulation: the mean bad time in a cycle over the mean time of a cycle.

As for the mean time to failure, the time of a cycle is an expected cost that needs no change of
measure, and the rare part is estimated from other, independent cycles. Those follow the method
until they enter a bad state. From there they follow the model's own law, and add up their bad time
until they are home: in the regeneration state, where each cycle begins.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from raresim import equations
from raresim.chain import Chain
from raresim.measure import Measure
from raresim.method import Method
from raresim.models.timed.chains import Cycles
from raresim.sampler import ChainSampler
from raresim.sampling.base import Evidence, Sampler, Tally
from raresim.sampling.rng import stream_key
from raresim.solver.long_run import holding_times
from raresim.support.arrays import Words
from raresim.support.cancel import Flag
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide, WideArray


def _measures(cycles: Cycles, method: Method, seed: int) -> tuple[Measure, Measure]:
    """For the bad time of a cycle, and for its whole time."""
    chain, first = cycles.chain, method.measure(cycles, seed)
    n, home, stays = chain.states, chain.start, holding_times(cycles.system)[0][chain.source]
    # State n + x is x once the cycle has been in a bad state.
    before = np.where(chain.bad[chain.target], chain.target + n, chain.target)
    since = np.where(chain.target == home, home, chain.target + n)
    down = Chain(
        np.r_[chain.source, chain.source + n],
        np.r_[before, since],
        np.tile(chain.p, 2),
        start=home,
        good=[home],
        rates=True,
        cost=np.r_[np.zeros_like(stays), stays * chain.bad[chain.source]],
        states=2 * n,
    )
    q = np.r_[np.where(first.visited[chain.source], first.q, chain.p), chain.p]
    whole = chain.redefined(bad=(), cost=stays)
    return Measure(down, q, first.training), Measure(whole, whole.p)


def cycle_sampler(cycles: Cycles, method: Method, seed: int) -> Sampler:
    if cycles.chain.certain is not None:
        return ChainSampler(Measure(cycles.chain, cycles.chain.p))
    return RatioSampler(*map(ChainSampler, _measures(cycles, method, seed)))


def cycle_variance(cycles: Cycles, method: Method, seed: int) -> Wide:
    """Of one cycle of each kind. Their relative errors are independent, so the squares add."""
    if cycles.chain.certain is not None:
        return Wide(0)
    return sum(map(equations.relative_variance, _measures(cycles, method, seed)), Wide(0))


@dataclass(frozen=True)
class Ratio(Tally):
    """The quotient of two tallies of equal size, with the spread that the delta method gives it."""

    above: Tally = field(default_factory=Tally)
    below: Tally = field(default_factory=Tally)

    @classmethod
    def of(cls, above: Tally, below: Tally) -> Ratio:
        counts = above.paths, above.hits, above.steps + below.steps
        if not above.hits or not below.hits:
            return cls(*counts, above=above, below=below)
        mean, shift = above.mean / below.mean, Wide(below.mean, below.scale).log()
        spread = (above.spread + mean**2 * below.spread) / below.mean**2
        scale, largest = above.scale - below.scale, above.largest / below.mean
        tail = tuple(x - shift for x in above.tail)
        return cls(*counts, scale, mean, spread, largest, 0, tail, above, below)

    def __add__(self, other: Tally) -> Ratio:
        if isinstance(other, Ratio):
            return Ratio.of(self.above + other.above, self.below + other.below)
        assert not other.paths
        return self

    __radd__ = __add__


class RatioSampler(Sampler):
    def __init__(self, above: Sampler, below: Sampler) -> None:
        self.above, self.below, self.training = above, below, above.training

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        other = stream_key(int(key[0]))
        return Ratio.of(self.above.block(key, paths, stop), self.below.block(other, paths, stop))

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        raise RaresimError("The long run is a ratio of two means, and no single path has a result.")

    def evidence(self) -> Evidence:
        above, below = self.above.evidence(), self.below.evidence()
        variances = [x for x in (above.relative_variance, below.relative_variance) if x is not None]
        known = len(variances) == 2 or not all(x.is_finite for x in variances)
        variance = sum(variances, Wide(0)) if known else None
        if not below.answer:
            return Evidence(None, variance)
        answer = None if above.answer is None else above.answer / below.answer
        return Evidence(answer, variance, above.least_answer / below.answer)
