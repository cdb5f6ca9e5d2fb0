"""Cross-entropy with one multiplier for each command, and for each of its updates.

Move k is sampled with weight m(k) p(k). The best m(k) is the number of times that the hits take the
move, over the number to be expected along the same paths with m = 1 (Daigle, Roh, Gillespie and
Petzold call this the doubly weighted SSA). While hits are too rare, the paths that get highest
stand in for them. The iterations at the event itself are those of every cross-entropy method here.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from raresim.methods.cross_entropy.algorithm import CrossEntropy, Stage, Stages, effective_paths
from raresim.methods.training import Iteration, Stopwatch
from raresim.model import Model
from raresim.rules.simulating.trials import first_level, next_level
from raresim.rules.simulating.walker import Walker
from raresim.sampling.base import Sampler, Training
from raresim.sampling.rng import TRAINING, stream_key
from raresim.support.arrays import Floats, Words
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.errors import RaresimError

ELITE = 0.02  # the share of the paths, those that get highest, which stand in for the hits
ENOUGH_ELITE = 10  # paths at a level, for it to count as reached
MOST_ROUNDS = 200  # so that training ends even if the levels rise for ever
PATIENCE = 6  # rounds that get no higher, each with twice the paths
# The steps allowed for the approach, and again for the iterations, with the default batch and
# iterations: this share of an hour's steps, or some three seconds.
WORK = 3 / 3600
USUAL_PATHS = 100_000  # batch × iterations; more paths are given more steps


class Multipliers(Stage):
    goal = "the rare event"

    def __init__(self, walker: Walker, finish: Callable[[Walker, Training], Sampler]) -> None:
        self.walker, self.finish, self.first = walker, finish, walker.multipliers
        self.level, self.spent = math.inf, Training()
        self.steps_left, self.arrived = math.inf, True

    def allow(self, paths: int) -> None:
        """Count the steps anew, for a training that was asked to draw so many `paths`."""
        self.steps_left = WORK * self.walker.max_steps * max(paths / USUAL_PATHS, 1)

    def walk(self, q: Floats, key: Words, paths: int, power: float) -> tuple[Floats, Floats]:
        stop = current_flag()
        walked = self.walker.walk(key, paths, stop, goal=self.level, multipliers=q, power=power)
        checkpoint()
        self.steps_left -= walked.steps
        return walked.counts[:-1] / (walked.counts[-1] or 1), walked.logs

    def updated(self, q: Floats, counts: Floats, alpha: float | None, paths: float) -> Floats:
        """One imagined occurrence keeps a multiplier near 1 until the hits say otherwise."""
        taken, expected = counts.reshape(2, -1) * min(paths, 1e6)
        fitted = (taken + 1) / (expected + np.where(taken >= 1, 1 / q, 1))
        return np.asarray(fitted + (alpha or 0) * (1 - fitted))

    def approach(self, batch: int, seed: int) -> None:
        """Raise the level until the event itself is common, and start from there."""
        reached, stalled, used, clock = first_level(self.walker), 0, 0, Stopwatch()
        for number in range(MOST_ROUNDS):
            paths, keys = (
                batch << stalled,
                [stream_key(seed, TRAINING, 0, number, i) for i in (0, 1)],
            )
            with clock:
                tried = self.walker.walk(
                    keys[0], paths, current_flag(), multipliers=self.first, tops=True
                )
                checkpoint()
                used, self.steps_left = used + paths, self.steps_left - tried.steps
                level = next_level(tried.tops, reached, ELITE)
                if level == math.inf or reached == math.inf:
                    self.level, self.spent = math.inf, Training(used, clock.seconds)
                    return
                logs = np.zeros(0)
                if level is not None:
                    self.level, used = level, used + paths
                    counts, logs = self.walk(self.first, keys[1], paths, 1.0)
                if len(logs):
                    self.first = self.updated(self.first, counts, None, effective_paths(logs))
                if len(logs) >= min(ENOUGH_ELITE, ELITE * batch):
                    reached, stalled = self.level, 0
                elif (stalled := stalled + 1) == PATIENCE:
                    break
            if self.steps_left < 0:
                note = (
                    f"ce had found no multipliers that lead to the event after {used:,} training "
                    "paths, and has stopped training. Use learned or splitting, or a larger batch."
                )
                self.level, self.spent = math.inf, Training(used, clock.seconds, (note,))
                self.arrived = False
                return
        raise RaresimError(
            f"ce found no multipliers that lead to the event, in {used:,} training paths. Use "
            "splitting, or more paths in each iteration (batch). The event may be impossible."
        )

    def sampler(self, q: Floats, training: Training) -> Sampler:
        walker, before = copy.copy(self.walker), self.spent
        walker.multipliers = q
        paths, seconds = training.paths + before.paths, training.seconds + before.seconds
        return self.finish(walker, Training(paths, seconds, before.notes + training.notes))


@dataclass(frozen=True)
class ByCommand(CrossEntropy):
    name = "ce"

    stage: Multipliers | None = None

    def stages(self, model: Model) -> Stages:
        assert self.stage
        yield self.stage, 1

    def learn(self, model: Model, seed: int) -> Iterator[Iteration]:
        """Where paths are long, there are fewer iterations."""
        assert self.stage
        self.stage.allow(self.batch * self.iterations)
        self.stage.approach(self.batch, seed)
        self.stage.allow(self.batch * self.iterations)
        for iteration in super().learn(model, seed):
            yield iteration
            if self.stage.steps_left < 0 or not self.stage.arrived:
                return
