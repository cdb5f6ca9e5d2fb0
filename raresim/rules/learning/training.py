"""Trains a guide for each way, tries them in a pilot, and makes a sampler of them.

All limits are counts of paths and of moves read, never seconds, so that a seed fixes the result.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.random import Generator

from raresim.methods.learned.method import Learned
from raresim.methods.training import Iteration, Stopwatch
from raresim.rules.learning import kernel as k
from raresim.rules.learning.guide import Guide
from raresim.rules.learning.learner import (
    FEWEST_ROUNDS,
    LAST_ROUNDS,
    PATIENCE,
    Learner,
    Spent,
    log_mean,
)
from raresim.rules.learning.sampler import GuidedSampler, Steered, scores_of
from raresim.rules.learning.tries import tries
from raresim.rules.learning.ways import Way, ways_of
from raresim.rules.model import Rules
from raresim.rules.simulating.samplers import CycleWalkers
from raresim.rules.simulating.trials import cycles_of
from raresim.rules.simulating.walker import WalkPlan
from raresim.sampling.base import Sampler, Training
from raresim.sampling.rng import TRAINING, stream_key
from raresim.support.arrays import Floats
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.progress import report
from raresim.support.text import count

ROUND_PATHS, FEWEST_ROUND_PATHS = 300, 80  # of one way; many ways get fewer each
PILOT_PATHS, FEWEST_PILOT_PATHS = 1000, 100
PILOT_WORK = 5e7  # moves read, before any splitting: long paths get a smaller pilot
FIRST_PILOT_PATHS = 16  # show whether a guide is so poor that paths would be split without end
MOST_GROWTH = 30  # of their steps by splitting
TRIAL_STREAM, ROUNDS_STREAM, PILOT_STREAM = 4, 5, 6  # places among the streams of training

DEFENSIVE_SHARE = 0.01  # q is at least this share of p, so one move adds little to a weight
EVEN_SHARE = 0.2  # of the roots are spread evenly over the ways, in case the pilot is wrong
ABOVE, BELOW = math.log(2), math.log(8)  # the window, around what a root can expect
NEGLIGIBLE = math.log(1e-4)  # a way so far below another may be badly trained
STEP_LIMIT = 1_000_000  # of one path, unless those of the training were nearly as long


class _Learnt(NamedTuple):
    """What one way's training has come to."""

    way: Way
    guide: Guide
    length: float  # of a path
    merit: float  # the best; -inf if too few paths hit
    has_hit: bool
    settled: bool


def rounds(model: Rules, method: Learned, seed: int) -> Iterator[Iteration]:
    """In each round, every way that is not finished walks some paths and improves its guide."""
    program, question = model.checked(lean=model.question.long_run)
    cycles, clock = None, Stopwatch()
    if question.long_run:
        program.start, cycles = cycles_of(model, seed)
    ways = ways_of(WalkPlan(program, question), stream_key(seed, TRAINING, TRIAL_STREAM))
    paths = max(int(ROUND_PATHS / math.sqrt(len(ways))), FEWEST_ROUND_PATHS)
    spent, runs = Spent(), []
    for j, way in enumerate(ways):
        random = np.random.default_rng(stream_key(seed, TRAINING, ROUNDS_STREAM, j))
        runs.append(tries(partial(Learner, way, question.kind, paths, random, spent)))

    number, done, standing = 0, 0.0, dict[int, Learner]()
    while done < 1:
        with clock:
            going = {j: step for j, run in enumerate(runs) if (step := next(run, None))}
        if not going:
            report(1.0)
            return
        number, hits = number + 1, sum(step.hits for step in going.values())
        standing |= {j: step.learner for j, step in going.items()}
        learners = standing.values()
        done = max(spent.paths / method.training_paths, spent.work / method.training_work)
        due = max(max(x.progress_at + PATIENCE, FEWEST_ROUNDS) for x in learners) + LAST_ROUNDS
        report(max(done, number / max(due, number + 1)))
        learnt = [
            _Learnt(way, x.result, x.length, x.best, x.has_hit, x.settled)
            for way, x in zip(ways, learners, strict=True)
        ]
        sampler = partial(_sampler, model, learnt, cycles, seed)
        training = Training(spent.paths, clock.seconds)
        yield Iteration(model, number, hits, training, _no_measure, sampler)


def learned_sampler(model: Rules, method: Learned, seed: int) -> Sampler:
    return deque(rounds(model, method, seed), maxlen=1).pop().method.sampler(model, seed)


def _no_measure(training: Training) -> NoReturn:
    raise NoExactAnswer(
        "These rules are simulated without a list of their states, so there is no measure to show. "
        "Estimate with the `method` of this iteration."
    )


def _sampler(
    model: Rules, learnt: list[_Learnt], cycles: CycleWalkers | None, seed: int, spent: Training
) -> Sampler:
    if not any(one.has_hit for one in learnt):
        raise RaresimError(
            f"learned found no path to the event in {count(spent.paths, 'training path')}. The "
            "event may be impossible. If it is not, use splitting with a level of your own."
        )
    random = np.random.default_rng(stream_key(seed, TRAINING, PILOT_STREAM))
    paths, clock = max(PILOT_PATHS // len(learnt), FEWEST_PILOT_PATHS), Stopwatch()
    work = sum(one.length * one.way.whole.step_work for one in learnt)
    paths = min(paths, max(int(PILOT_WORK / work), FIRST_PILOT_PATHS))
    with clock:
        ways = [_steered(one, random) for one in learnt]
        pilots = [scores_of(way, paths, None, random, current_flag()).logs for way in ways]
        checkpoint()
    means = np.array([log_mean(logs) for logs in pilots])
    shares = np.full(len(ways), 1 / len(ways))
    if (total := np.logaddexp.reduce(means)) > -math.inf:
        shares = (1 - EVEN_SHARE) * np.exp(means - total) + EVEN_SHARE * shares
    ways = [_adjusted(*each) for each in zip(ways, means, shares, strict=True)]
    sampler = GuidedSampler(model, ways, cycles)
    paths = spent.paths + paths * len(ways)
    sampler.training = Training(paths, spent.seconds + clock.seconds, tuple(_doubts(learnt, means)))
    return sampler


def _steered(learnt: _Learnt, random: Generator) -> Steered:
    """A way with a window around exp(h) at the start, if that does not split paths without end.

    A guide can steer well although h is far too high at the start. Roulette would then drop every
    root, and the way would seem impossible. So the window also holds what the training has scored.
    """
    track, limit = learnt.way.whole, max(STEP_LIMIT, int(100 * learnt.length))
    h, _ = k.steering(track.tables, learnt.guide, track.roots(1), np.ones(1), 0.0)
    low = min(float(h[0]), learnt.merit) - BELOW
    manner = k.Manner(math.log(DEFENSIVE_SHARE), limit, most_cut=0, low=low)
    whole = Steered(track, learnt.guide, manner, 1.0)
    split = whole._replace(manner=manner._replace(high=float(h[0]) + ABOVE))
    few, many = (
        scores_of(way, FIRST_PILOT_PATHS, None, random, current_flag()).steps
        for way in (whole, split)
    )
    return split if many <= MOST_GROWTH * few else whole


def _adjusted(way: Steered, mean: float, share: float) -> Steered:
    """Where the guide and the pilot disagree on what a root can expect, the window holds both."""
    low, high = min(way.manner.low, float(mean) - BELOW), max(way.manner.high, float(mean) + ABOVE)
    return way._replace(manner=way.manner._replace(low=low, high=high), share=float(share))


def _doubts(learnt: list[_Learnt], means: Floats) -> Iterator[str]:
    if missed := sum(not (one.has_hit or one.way.target.guessed) for one in learnt):
        yield (
            f"No training path reached {missed} of the {len(learnt)} parts of the event. "
            "Unless they are impossible, the estimate may be too low."
        )
    matters = means >= means.max() + NEGLIGIBLE
    if any(x.has_hit and not x.settled and big for x, big in zip(learnt, matters, strict=True)):
        yield (
            "The training had not settled when it ended, so the estimate may be too low. Raise "
            "training_paths and training_work, or compare with another method."
        )
