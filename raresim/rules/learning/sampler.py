"""The estimate, from guides that no longer change.

A root picks way j with probability a(j), follows that way's guide through the whole model, and
scores its weight over a(j) if its first bad state belongs to that way. So the roots are independent
and alike, and their mean is the answer, whatever the guides are.

In the long run a root is a cycle. From its first bad state it goes on unguided, and its time in bad
states is divided by the mean length of fresh, unguided cycles. The error of that mean is added to
the interval. As in every ratio, a bias remains, of the order of one over the number of cycles.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from raresim.rules.learning import kernel as k
from raresim.rules.learning.exploring import new_key
from raresim.rules.learning.guide import Guide
from raresim.rules.learning.ways import Track
from raresim.rules.model import Rules
from raresim.rules.simulating.samplers import FEWEST_CYCLES, CycleWalkers
from raresim.sampling.base import Evidence, Sampler, Tally
from raresim.support.arrays import Floats, Words
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray

WORK_IN_AN_HOUR = 3e11  # moves read, roughly; a run that needs more is out of reach
FEATURE_WORK = 0.5  # in a step, one feature costs about as much as reading half a move
FIRST_BLOCKS = 256  # paths: fewer would leave lanes empty
# The variance allows for one unseen root that lies this many means, or standard deviations, above
# the mean. So even a sample without any spread needs 4000 roots for ±10%, and a rough one more.
UNSEEN_SCORE = 200.0


class Steered(NamedTuple):
    """One way, as it is sampled."""

    track: Track
    guide: Guide
    manner: k.Manner
    share: float


class Scores(NamedTuple):
    logs: Floats  # of each root
    steps: int
    shared_variance: float = 0.0  # relative, of a factor that all the scores have in common


def scores_of(
    way: Steered, paths: int, cycles: CycleWalkers | None, random: Generator, stop: Flag
) -> Scores:
    """The logarithm of each root's score along one way. With `cycles`, that is a time."""
    steps, hits, _ = way.track.walk(
        way.guide, way.manner, way.track.roots(paths), new_key(random), stop
    )
    logs, of_hits = np.full(paths, -math.inf), hits[:, k.LOG_WEIGHT]
    if cycles and len(hits):
        variables = cycles.bad_time.origin.size - 1  # without the bits of detours, or the time
        entrances = np.c_[hits[:, k.STATE : k.STATE + variables], np.zeros(len(hits))]
        rest = cycles.bad_time.walk(new_key(random), len(hits), stop, entrances, rewards=True)
        if stop[0]:
            return Scores(logs, 0)
        steps, of_hits = steps + rest.steps, of_hits + np.log(rest.rewards)
    np.logaddexp.at(logs, hits[:, k.ROOT].astype(int), of_hits)
    return Scores(logs, steps)


class GuidedSampler(Sampler):
    max_block = 2**11
    unseen_misses = UNSEEN_SCORE**2

    def __init__(self, model: Rules, ways: list[Steered], cycles: CycleWalkers | None) -> None:
        self.model, self.ways, self.cycles = model, ways, cycles
        self.max_steps = WORK_IN_AN_HOUR / max(
            way.track.step_work + FEATURE_WORK * len(way.guide.centres) for way in ways
        )

    def evidence(self) -> Evidence:
        return self.model.evidence

    def block_sizes(self, paths: int) -> Iterator[int]:
        done = 0
        while done < paths:
            wanted = max(int(done * self.growth), min(done, FIRST_BLOCKS), 1)
            size = min(wanted, self.max_block, paths - done)
            yield size
            done += size

    def _scores(self, key: Words, paths: int, stop: Flag) -> Scores:
        random = np.random.default_rng(key)
        picked = random.choice(len(self.ways), paths, p=[way.share for way in self.ways])
        logs, steps = np.empty(paths), 0
        for j in np.unique(picked):
            way, own = self.ways[j], picked == j
            found = scores_of(way, int(own.sum()), self.cycles, random, stop)
            logs[own], steps = found.logs - math.log(way.share), steps + found.steps
        if not (self.cycles and paths):
            return Scores(logs, steps)
        cycles = max(paths, FEWEST_CYCLES)
        plain = self.cycles.all_time.walk(new_key(random), cycles, stop, rewards=True)
        if stop[0]:
            return Scores(logs, 0)
        length = plain.rewards.mean()
        variance = plain.rewards.var(ddof=1) / length**2 / cycles
        return Scores(logs - math.log(length), steps + plain.steps, float(variance))

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        scores = self._scores(key, paths, stop)
        return WideArray.exp(scores.logs), scores.steps

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        scores = self._scores(key, paths, stop)
        tally = Tally.of_weights(paths, WideArray.exp(scores.logs), scores.steps)
        shared = (paths * tally.mean) ** 2 * scores.shared_variance
        return replace(tally, spread=tally.spread + shared)
