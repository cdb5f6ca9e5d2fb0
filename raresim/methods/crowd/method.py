"""Crude Monte Carlo with all paths at once: counts of walkers move by binomial draws.

Walkers are independent and have no memory, so those in one state can leave it together, split over
its transitions by one multinomial draw, and states can take their turns in any order. The hits and
the steps have the law that they would have one path at a time. The work grows like log N.
"""

import math
from dataclasses import dataclass

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import about_measure
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.crowd.binomial import binomial
from raresim.model import LISTED, PROBABILITY, STEPS, Model
from raresim.sampling.base import ENDLESS, Evidence, Rows, Sampler, Tally, ended, step_limit
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray

CARRY = 62  # steps are counted in two words, because their number can pass 2**63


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
