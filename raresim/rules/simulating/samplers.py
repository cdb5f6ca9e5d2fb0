"""The two samplers for unlisted rules: of independent paths, and of independent repeats."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from raresim.methods.splitting.repeats import Climbed, Effort, Entrances, Repeats, Streams
from raresim.rules.machine import WIDTH
from raresim.rules.model import Rules
from raresim.rules.simulating.walker import Walker
from raresim.sampling.base import Evidence, Sampler, Tally, Training
from raresim.sampling.rng import stream_key
from raresim.support.arrays import Floats, Words
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray

FEWEST_CYCLES = 1000  # for the mean length of a cycle, in each repeat, so that the bias is small


class PathSampler(Sampler):
    """Each path scores its likelihood ratio if it hits."""

    max_block = 2**15  # a step of the rules costs more than one on a list, so blocks are smaller

    def __init__(self, model: Rules, walker: Walker, training: Training) -> None:
        self.model, self.walker, self.training = model, walker, training
        self.binomial, self.max_steps = not walker.tables.weighted, walker.max_steps

    def block_sizes(self, paths: int) -> Iterator[int]:
        """A first path alone, and then at least one for each lane, which costs little more."""
        done = 0
        while done < paths:
            wanted = max(int(done * self.growth), min(done, 4 * WIDTH), 1)
            size = min(wanted, self.max_block, paths - done)
            yield size
            done += size

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        walked = self.walker.walk(key, paths, stop)
        logs = np.zeros(walked.hits) if self.binomial else walked.logs
        return WideArray.exp(logs), walked.steps

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if not self.binomial:
            return super().block(key, paths, stop)
        walked = self.walker.walk(key, paths, stop)
        return Tally.of_hits(paths, walked.hits, walked.steps)

    def evidence(self) -> Evidence:
        known = self.model.evidence
        if self.binomial and known.answer:
            return Evidence(known.answer, 1 / known.answer - 1)
        return known


class CycleWalkers(NamedTuple):
    """Walkers for the rest of a cycle, under the model's own law."""

    bad_time: Walker
    all_time: Walker


class RepeatSampler(Repeats):
    """In one repeat, `effort` paths climb to each of the levels `cuts`, and then to the event.

    With `cycles` the answer is a share of the long run. The paths that reach a bad state then go on
    to the end of their cycle, and their time in bad states is divided by the mean length of fresh
    cycles. That ratio has a bias, of the order of one over their number. Only then may the
    walker be steered, and it has no `cuts` if it is.
    """

    def __init__(
        self,
        model: Rules,
        walker: Walker,
        training: Training,
        cuts: Floats,
        effort: Effort,
        cycles: CycleWalkers | None,
        tries: Sequence[int] = (),
    ) -> None:
        """A hard climb sets out `tries` times from each entrance."""
        self.tries, self.max_steps = tries or [1] * (len(cuts) + 1), walker.max_steps
        self.model, self.walker, self.training, self.cycles = model, walker, training, cycles
        self.cuts, self.levels, self.origin = cuts, len(cuts) + 1, (walker.origin,)
        self.effort, self.fewest_repeats = effort

    def evidence(self) -> Evidence:
        return self.model.evidence

    def streams(self, key: Words) -> Streams:
        return np.random.default_rng(key), stream_key(int(key[0]))

    def climb(self, entrances: Entrances, level: int, random: Generator, stop: Flag) -> Climbed:
        (states,) = entrances
        paths, tries, is_last = len(states), self.tries[level - 1], level == self.levels
        goal = math.inf if is_last else self.cuts[level - 1]
        kept = 0 if is_last and not self.cycles else paths
        walks = [
            self.walker.walk(_key(random), paths, stop, states, goal=goal, kept=kept)
            for _ in range(tries)
        ]
        hits, steps = sum(x.hits for x in walks), sum(x.steps for x in walks)
        arrivals = np.concatenate([x.states for x in walks])
        if stop[0] or not (is_last and hits and self.cycles):
            return Climbed(hits, steps, (arrivals,), -math.log(tries))

        bad_time, all_time = self.cycles
        rest = bad_time.walk(_key(random), hits, stop, arrivals, rewards=True)
        whole = all_time.walk(_key(random), max(paths, FEWEST_CYCLES), stop, rewards=True)
        if stop[0]:
            return Climbed(0, 0)
        logs = np.log(rest.rewards / whole.rewards.mean())
        if self.walker.tables.weighted:
            logs += walks[0].logs
        log_mean = float(np.logaddexp.reduce(logs)) - math.log(hits * tries)
        return Climbed(hits, steps + rest.steps + whole.steps, log_weight=log_mean)


def _key(random: Generator) -> Words:
    return random.integers(2**64, size=4, dtype=np.uint64)
