"""The two samplers for unlisted rules: of independent paths, and of independent repeats."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from raresim.methods.splitting.repeats import FEWEST_REPEATS, Repeats
from raresim.rules.language.program import Program
from raresim.rules.language.question import ProgramQuestion
from raresim.rules.machine import WIDTH
from raresim.rules.simulating.walker import Walker
from raresim.sampling.base import Evidence, Sampler, Tally, Training
from raresim.support.arrays import Floats, Words
from raresim.support.cancel import Flag
from raresim.support.wide import Wide, WideArray

MAX_STEPS = 1e11  # about an hour
FEWEST_CYCLES = 1000  # for the mean length of a cycle, in each repeat


class Simulated(Protocol):
    """What the samplers need of a model."""

    def checked(self, lean: bool = False) -> tuple[Program, ProgramQuestion]: ...
    @property
    def evidence(self) -> Evidence: ...


class Paths(Sampler):
    """Each path scores its likelihood ratio if it hits."""

    max_steps = MAX_STEPS
    max_block = 2**15

    def __init__(self, model: Simulated, walker: Walker, training: Training) -> None:
        self.model, self.walker, self.training = model, walker, training
        self.binomial = not walker.tables.weighted

    def block_sizes(self, paths: int) -> Iterator[int]:
        """A first path alone, and then at least one for each lane, which costs little more."""
        done = 0
        while done < paths:
            wanted = max(int(done * self.growth), min(done, 4 * WIDTH), 1)
            yield (size := min(wanted, self.max_block, paths - done))
            done += size

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        walked = self.walker.walk(key, paths, stop)
        return WideArray.exp(np.zeros(walked.hits) if self.binomial else walked.logs), walked.steps

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if not self.binomial:
            return super().block(key, paths, stop)
        return Tally.of_hits(paths, *self.walker.walk(key, paths, stop)[:2])

    def evidence(self) -> Evidence:
        known = self.model.evidence
        if self.binomial and known.answer:
            return Evidence(known.answer, 1 / known.answer - 1)
        return known


class Cycles(NamedTuple):
    """Walkers for the rest of a cycle, under the model's own law."""

    bad_time: Walker
    all_time: Walker


class Climbs(Repeats):
    """In one repeat, `effort` paths climb to each of the levels `cuts`, and then to the event.

    With `cycles` the answer is a share of the long run. The paths that reach a bad state then go on
    to the end of their cycle, and their time in bad states is divided by the mean length of fresh
    cycles. That ratio has a bias, of the order of one over their number.
    """

    max_steps = MAX_STEPS

    def __init__(
        self,
        model: Simulated,
        walker: Walker,
        training: Training,
        cuts: Floats,
        effort: int,
        cycles: Cycles | None,
        fewest_repeats: int = FEWEST_REPEATS,
    ) -> None:
        self.model, self.walker, self.training, self.cycles = model, walker, training, cycles
        self.cuts, self.effort, self.fewest_repeats = cuts, effort, fewest_repeats

    def evidence(self) -> Evidence:
        return self.model.evidence

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        random = np.random.default_rng(key)
        return sum((self._repeat(n, random, stop) for n in self.efforts(paths, 1)), Tally())

    def _repeat(self, effort: int, random: np.random.Generator, stop: Flag) -> Tally:
        def key() -> Words:
            return random.integers(2**64, size=4, dtype=np.uint64)

        entrances, log, steps = None, 0.0, 0
        for goal in *self.cuts, math.inf:
            kept = effort * (goal < math.inf or self.cycles is not None)
            walked = self.walker.walk(key(), effort, stop, entrances, goal=goal, kept=kept)
            steps += walked.steps
            if not walked.hits or stop[0]:
                return Tally(effort, 0, steps, tied=max(effort - 1, 0))
            log -= math.log(effort)
            if goal < math.inf:
                log += math.log(walked.hits)
                entrances = walked.states
                random.shuffle(entrances)  # the first few get one more path than the others
        logs = walked.logs if len(walked.logs) else np.zeros(walked.hits)
        if self.cycles:
            rest = self.cycles.bad_time.walk(key(), walked.hits, stop, walked.states, rewards=True)
            whole = self.cycles.all_time.walk(key(), max(effort, FEWEST_CYCLES), stop, rewards=True)
            if stop[0]:
                return Tally()
            logs = logs + np.log(rest.rewards / whole.rewards.mean())
            steps += rest.steps + whole.steps
        result = Wide.exp(log + float(np.logaddexp.reduce(logs)))
        mean, tail = result.mantissa, (result.log(),)
        return Tally(effort, walked.hits, steps, result.exponent, mean, 0, mean, effort - 1, tail)
