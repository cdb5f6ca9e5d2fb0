"""The cross-entropy method, once. Its variants differ only in their stages.

Each iteration draws paths under q, and counts how often the hits use each parameter, weighting a
path by its likelihood ratio. The counts, scaled to sum to 1 in each group and mixed with a share α
of the original probabilities, are the next q. See Kaynar and Ridder, The Cross-Entropy Method With
Patching For Rare-Event Simulation Of Large Markov Chains, equations (5) to (7). With N for the
counts,

    q(x,y) = (1 - α) N(x,y) / Σ N(x,z) + α p(x,y).

Under a poor q one path outweighs all others, and the plain update copies that one path.
`steady` guards against this, and leaves the update's limit for many paths as it is.

A `Stage` is what one run of iterations works on: an event, and groups that share parameters. The
parameters are one flat array of probabilities, which sum to 1 within each group.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from raresim.checking.trust import MIN_EFFECTIVE_PATHS
from raresim.measure import Measure
from raresim.methods.training import Iteration, Stopwatch, Trained
from raresim.model import Model
from raresim.parameters import parameter
from raresim.sampler import ChainSampler
from raresim.sampling.base import ENDLESS, Sampler, Training
from raresim.sampling.counting import LONGEST_PATH, StepCounts
from raresim.sampling.rng import TRAINING, stream_key
from raresim.support.arrays import Bools, Floats, Ints, Words
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim.support.limits import SMALLEST
from raresim.support.text import count, number

# An automatic α is the first of these that raises log E[ζ²] by at most LOG_GROWTH_ALLOWED.
ALPHAS = 0.3 * 0.85 ** np.arange(60)
LOG_GROWTH_ALLOWED = 0.7  # about a factor of 2
# The share of uniform probabilities in a group that hits have hardly visited.
UNIFORM_SHARE = 0.4
RARELY_USED = 1e-12  # a step that hits take less often cannot change the choice of α
LONGEST_MEAN = 50_000  # steps in a path; past this, a default iteration takes many seconds

# A kernel that takes (tables, random state, logarithms of the paths' results, counts), fills as
# many results as one slice allows, and returns (paths, steps); paths is ENDLESS if one ran over.
CountingKernel = Callable[[Any, Words, Floats, StepCounts], tuple[int, int]]
# Yields each stage with the number of stages, and is sent the parameters that it ended with.
Stages = Generator[tuple["Stage", int], Floats, None]

MEMORY = 0.7  # the share of earlier counts that a steady update keeps
FLATTEN_BELOW = 3.0  # times √paths: with fewer effective paths, the weights are made more even
FLATTEN_BY = 0.9  # their power falls in small steps, so that they are changed no more than needed
MOST_PATCHES = 8  # unless the user chooses; each patch costs a full set of iterations
ADVICE = "Use more paths in each iteration (batch), smaller patches, or the method learned."


def normalised(group: Ints, weights: Floats, otherwise: Floats | float = 0.0) -> Floats:
    """`weights` scaled to sum to 1 in each group. A group of zeros takes `otherwise`."""
    sums = np.bincount(group, weights)[group]
    return np.divide(weights, sums, out=np.zeros(len(group)) + otherwise, where=sums > 0)


class Stage:
    group: Ints  # of each parameter
    p: Floats  # the original probabilities
    first: Floats  # the parameters to start from
    goal: str  # what a hit is, in words
    stretch = 1.0  # the real level over this stage's: how much longer the final paths will be
    patch: Bools | None = None  # the states in use, if some are left out

    def walk(self, q: Floats, key: Words, paths: int, power: float) -> tuple[Floats, Floats]:
        """Draw paths under q, and return what `count_steps` does."""
        raise NotImplementedError

    def updated(self, q: Floats, counts: Floats, alpha: float | None, paths: float) -> Floats:
        """Updates (5) to (7) of Kaynar and Ridder. A group that no hit has crossed keeps its q.

        If the counts rest on finitely many effective `paths`, a group that they have seldom visited
        keeps a share of uniform probabilities, so that no step loses its chance too early.
        """
        visits = np.bincount(self.group, counts)[self.group]
        fitted = normalised(self.group, counts, q)
        if alpha is None:
            alpha = self.affordable_alpha(fitted, counts)
        mixed = np.maximum(alpha * self.p + (1 - alpha) * fitted, SMALLEST * (self.p > 0))
        if paths < np.inf:
            share_of_uniform = UNIFORM_SHARE / (1 + visits * paths)
            mixed = (1 - share_of_uniform) * mixed + share_of_uniform * self.uniform
        return np.where(visits > 0, mixed, q)

    @cached_property
    def uniform(self) -> Floats:
        return normalised(self.group, np.sign(self.p))

    def affordable_alpha(self, fitted: Floats, counts: Floats) -> float:
        """The largest α that costs little variance. It protects steps that training has missed.

        If `fitted` had zero variance, mixing would multiply the second moment by Σ fitted²/q at
        each visit to a group.
        """
        visits = np.bincount(self.group, counts)[self.group]
        used = np.flatnonzero(visits * fitted > RARELY_USED)
        group = np.unique(self.group[used], return_inverse=True)[1]
        fitted, p = fitted[used], self.p[used]
        visits = np.bincount(group, visits[used] * fitted)
        for alpha in ALPHAS:
            growth = np.bincount(group, fitted**2 / (alpha * p + (1 - alpha) * fitted))
            if self.stretch * visits @ np.log(growth) <= LOG_GROWTH_ALLOWED:
                break
        return float(alpha)

    def gathered(self, counts: Floats) -> Floats:
        """Counts for each transition of the listed chain, as counts for each parameter."""
        return counts

    def measure(self, q: Floats, training: Training) -> Measure:
        """The parameters q as a measure on the model's whole chain."""
        raise NotImplementedError

    def sampler(self, q: Floats, training: Training) -> Sampler:
        return ChainSampler(self.measure(q, training))


def count_steps(
    walk: CountingKernel, tables: Any, size: int, key: Words, paths: int, power: float
) -> tuple[Floats, Floats]:
    """The `size` counts of `paths` paths, as a mean over the hits weighted by result**power; and
    the logarithms of the hits' results."""
    step_counts = StepCounts(
        np.zeros(size), np.full(1, -np.inf), np.empty(LONGEST_PATH, np.int32), power
    )
    state, logs = key.copy(), np.empty(paths)
    done = steps = 0
    while True:
        checkpoint()
        more, more_steps = walk(tables, state, logs[done:], step_counts)
        if more == ENDLESS:
            raise _endless(f"a path was still going after {LONGEST_PATH:,} steps")
        done, steps = done + more, steps + more_steps
        if steps > 2 * LONGEST_PATH + LONGEST_MEAN * done:
            raise _endless(f"paths took {steps // done:,} steps on average")
        if done == paths:
            logs = logs[logs > -np.inf]
            total = np.exp(power * logs - step_counts.log_unit[0]).sum()
            return step_counts.counts / (total or 1), logs


def _endless(symptom: str) -> RaresimError:
    return RaresimError(
        f"Training has stopped, because paths hardly end under its current measure: {symptom}. "
        "Use more paths in each iteration (batch), a smaller model, or the method learned."
    )


def iterations(default: int) -> Any:
    meaning = "updates, in each patch or stage"
    return parameter(default, "", meaning, int, least=1, most=10**4, slider=(1, 30))


def cluster() -> Any:
    meaning = "levels that each patch adds; 2(4) starts at 4 and adds 2"
    return parameter(None, "", meaning, str)


def levels(notation: str | None, top: int) -> list[int]:
    """The level of each patch. Up to 9, `2` gives 2, 4, 6, 8, 9 and `2(4)` gives 4, 6, 8, 9."""
    if notation is None:
        notation = str(max(2, math.ceil(top / MOST_PATCHES)))
    found = re.fullmatch(r"([1-9][0-9]{0,8})(?:\(([1-9][0-9]{0,8})\))?", notation.replace(" ", ""))
    if not found:
        raise RaresimError(
            "cluster must be a whole number of levels such as 2, or 2(4) for a first patch of 4, "
            f"not {notation[:40]!r}."
        )
    step = int(found[1])
    first = int(found[2] or step)
    return [*range(first, top, step), top]


def total_iterations(method: CrossEntropy, top: int) -> int:
    """The iterations that `method` makes in all its patches, if the bad set is `top` jumps away."""
    return method.iterations * len(levels(getattr(method, "cluster", str(top)), top))


def effective_paths(logs: Floats) -> float:
    """The effective sample size (Σw)²/Σw², for weights with these logarithms."""
    weights = np.exp(logs - logs.max())
    return float(weights.sum() ** 2 / (weights**2).sum())


class _Fit:
    """The parameters of one stage, and the evidence for them."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.q = stage, stage.first
        self.counts, self.worth = np.zeros(1), 0.0  # in effective paths

    def improve(self, method: CrossEntropy, key: Words) -> int:
        """One iteration. Returns its hits."""
        counts, logs = self.stage.walk(self.q, key, method.batch, 1.0)
        if not len(logs):
            return 0
        effective = effective_paths(logs)
        if not method.steady:
            self.worth, support = effective, math.inf
        else:
            self.worth = MEMORY * self.worth + effective
            power, wanted = 1.0, min(FLATTEN_BELOW * math.sqrt(method.batch), len(logs) / 2)
            while (flattened := effective_paths(power * logs)) < wanted:
                power *= FLATTEN_BY
            if power < 1:  # the same paths again, counted more evenly
                counts, _ = self.stage.walk(self.q, key, method.batch, power)
            counts = self.counts + (counts - self.counts) * (effective / self.worth)
            self.counts, support = counts, max(self.worth, flattened)
        self.q = self.stage.updated(self.q, counts, method.alpha, support)
        return len(logs)


@dataclass(frozen=True)
class CrossEntropy(Trained):
    iterations: int = iterations(10)
    batch: int = parameter(
        10_000, "k", "paths per iteration", int, least=1, most=10**7, slider=(10, 50_000), log=True
    )
    alpha: float | None = parameter(
        None,
        "α",
        "share of p in each update; automatic if not set",
        above=0,
        below=1,
        slider=(0.001, 0.5),
        log=True,
    )
    steady: bool = parameter(True, "", "guard each update against heavy paths", bool)

    def stages(self, model: Model) -> Stages:
        raise NotImplementedError

    def learn(self, model: Model, seed: int) -> Iterator[Iteration]:
        clock, done, missed, place = Stopwatch(), 0, 0, 1
        plan = self.stages(model)
        stage, stages = next(plan)
        fit = _Fit(stage)
        stage.walk(fit.q, stream_key(seed), 0, 1.0)  # compile before the clock starts

        def report(hits: int) -> Iteration:
            notes = tuple(_doubts(missed, done, fit.worth))
            so_far = Training(done * self.batch, clock.seconds, notes)
            measure, sampler = partial(stage.measure, fit.q), partial(stage.sampler, fit.q)
            return Iteration(
                model, done, hits, so_far, measure, sampler, place, stages, stage.patch
            )

        yield report(0)
        while True:
            for _ in range(self.iterations):
                done += 1
                with clock:
                    hits = fit.improve(self, stream_key(seed, TRAINING, done))
                if not hits:
                    missed += 1
                yield report(hits)
            if not fit.worth:
                raise RaresimError(
                    f"No hit in {count(self.iterations * self.batch, 'training path')}: none "
                    f"reached {stage.goal}, so {self.name} has nothing to learn from. {ADVICE}"
                )
            if place == stages:
                return
            with clock:
                stage, _ = plan.send(fit.q)
                fit, place = _Fit(stage), place + 1


def _doubts(missed: int, done: int, worth: float) -> Iterator[str]:
    if missed:
        yield (
            f"No hit in {missed} of {count(done, 'training iteration')}, which left the measure "
            f"unchanged. {ADVICE}"
        )
    if 0 < worth < MIN_EFFECTIVE_PATHS:
        yield (
            f"Training is starved: its last update rests on {number(worth, 2)} effective paths. "
            f"The estimate may be far too low. {ADVICE}"
        )
