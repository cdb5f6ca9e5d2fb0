"""Cross-entropy with parameters for every state: section 3 of Kaynar and Ridder.

With exact counts one update gives the zero-variance measure (Ridder). With sampled counts, each
state needs many hits of its own, and in a large chain most states get too few. Patching learns an
easier event near the start first, keeps what it has learned there, and moves the goal outwards.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.methods.cross_entropy import algorithm
from raresim.methods.cross_entropy.algorithm import (
    CrossEntropy,
    Stage,
    Stages,
    count_steps,
    levels,
    normalised,
)
from raresim.methods.training import Iteration
from raresim.model import LISTED, PROBABILITY, STEPS, Model
from raresim.parameters import parameter
from raresim.sampling.alias import AliasTable, alias_table, draw
from raresim.sampling.base import ENDLESS, Training
from raresim.sampling.counting import SLICE, StepCounts, share
from raresim.sampling.rng import next_word
from raresim.support.arrays import Bools, Floats, Ints, Words, kernel
from raresim.support.limits import SMALLEST


@dataclass(frozen=True)
class CE(CrossEntropy):
    """Learn every transition probability from the paths that hit."""

    name = "ce"
    title = "Cross-entropy"

    iterations: int = algorithm.iterations(20)

    def stages(self, model: Model) -> Stages:
        yield OnStates(model.chain), 1

    def learn(self, model: Model, seed: int) -> Iterator[Iteration]:
        chain = model.chain
        if chain.certain is None:
            return super().learn(model, seed)
        return iter([Iteration(model, 0, 0, Training(), partial(Measure, chain, chain.p))])


@dataclass(frozen=True)
class CEPatch(CE):
    """Learn every transition probability, on patches that grow towards the rare event."""

    name = "ce-patch"
    title = "Cross-entropy with patches"
    needs = STEPS, LISTED, PROBABILITY  # patches grow towards a bad set

    iterations: int = algorithm.iterations(5)
    cluster: str | None = algorithm.cluster()
    freeze: bool = parameter(True, "", "keep what a patch has learned for good", bool)

    def validate(self) -> None:
        levels(self.cluster, 1)

    def stages(self, model: Model) -> Stages:
        chain = model.chain
        top, patch_at = nested(chain)
        steps = levels(self.cluster, top)
        known, settled = OnStates(chain).first, np.zeros(chain.states, bool)
        for level in steps:
            patch = Patch(chain, *patch_at(level), known, settled)
            patch.stretch = top / level
            q = yield patch, len(steps)
            known = patch.extended(q)
            if self.freeze:
                settled = settled | (patch.learned & ~patch.border)


class OnStates(Stage):
    """The event of `chain` itself, starting from uniform probabilities."""

    goal = "the rare event"

    def __init__(self, chain: Chain) -> None:
        self.chain, self.group, self.p = chain, chain.source, chain.p
        self.first = normalised(self.group, np.ones(len(self.p)))
        with np.errstate(divide="ignore"):
            self._log_score = np.log(chain.score)

    def walk(self, q: Floats, key: Words, paths: int, power: float) -> tuple[Floats, Floats]:
        chain = self.chain
        table = alias_table(chain.indptr, q)
        log_ratio = np.log(chain.p / q)
        tables = table, chain.target, chain.ugly, chain.start, log_ratio, self._log_score
        return count_steps(walk_chain, tables, len(q), key, paths, power)

    def measure(self, q: Floats, training: Training) -> Measure:
        return Measure(self.chain, q, training)


class Patch(OnStates):
    """The chain restricted to the states `inside`, with `goal` as its bad set.

    `known` holds q for the whole chain, and `settled` the states whose q is there to stay.
    """

    def __init__(
        self, whole: Chain, inside: Bools, goal: Bools, known: Floats, settled: Bools
    ) -> None:
        leaves = inside[whole.source] & whole.moving[whole.source] & ~goal[whole.source]
        stays = inside[whole.target] | whole.good[whole.target] | whole.bad[whole.target]
        self.kept = np.flatnonzero(leaves & stays)
        arcs = whole.source[self.kept], whole.target[self.kept], whole.p[self.kept]
        start, good, bad = whole.start, whole.good, goal | whole.bad
        super().__init__(Chain(*arcs, start=start, good=good, bad=bad, rates=True, states=len(bad)))
        self.whole, self.known, self.settled = whole, known, settled
        self.border = whole.total(leaves & ~stays) > 0
        self.first = normalised(self.group, known[self.kept])
        self.learned = np.zeros(whole.states, bool)
        if not np.array_equal(goal, whole.bad):
            self.goal, self.patch = "the edge of the patch", inside

    def updated(self, q: Floats, counts: Floats, alpha: float | None, paths: float) -> Floats:
        self.learned |= self.chain.total(counts) > 0
        return np.where(self.settled[self.group], q, super().updated(q, counts, alpha, paths))

    def extended(self, q: Floats) -> Floats:
        """q on the whole chain. Steps out of the patch keep the share that they had."""
        whole = self.known.copy()
        kept_share = np.bincount(self.group, whole[self.kept])[self.group]
        whole[self.kept] = np.maximum(q * kept_share, SMALLEST)
        return whole

    def measure(self, q: Floats, training: Training) -> Measure:
        return Measure(self.whole, self.extended(q), training)


def nested(chain: Chain) -> tuple[int, Callable[[int], tuple[Bools, Bools]]]:
    """The level of the bad set, and a function from a lower level to its states and its goal.

    If failing means that every coordinate is high, patches are boxes with the goal in the far
    corner. Otherwise the goal is to come within a number of jumps of the bad set.
    """
    x = chain.coordinates
    if x is not None and x.shape[1] > 1:
        origin = x[chain.start]
        corner = x[chain.bad].min(axis=0)
        if (corner > origin).all() and np.array_equal((x >= corner).all(axis=1), chain.bad):
            top, beyond = int((corner - origin).max()), x.max(axis=0) - corner

            def box(level: int) -> tuple[Bools, Bools]:
                near = origin - (origin - corner) * level // top
                inside = (x <= near + beyond).all(axis=1)
                goal = inside & (x >= near).all(axis=1) & ~chain.good
                usable = inside[chain.target] & chain.moving[chain.source]
                if (chain.distance_from_start(usable)[goal] >= 0).any():
                    return inside, goal
                return np.ones(chain.states, bool), chain.bad  # no route stays within this box

            return top, box

    away = chain.distance_to_bad(chain.moving[chain.source])
    top = int(away[chain.start])
    return top, lambda level: ((away >= top - level) | (away < 0), away == top - level)


@kernel
def walk_chain(
    tables: tuple[AliasTable, Ints, Bools, int, Floats, Floats],
    state: Words,
    logs: Floats,
    step_counts: StepCounts,
) -> tuple[int, int]:
    """Unlike `plain`, it keeps logarithms, and goes back over each path that scored."""
    table, target, ugly, start, log_ratio, log_score = tables
    counts, _, taken, _ = step_counts
    paths = steps = 0
    while paths < len(logs) and steps < SLICE:
        x, length, log_weight, result = start, 0, 0.0, -np.inf
        while length == 0 or ugly[x]:
            if length == len(taken):
                return ENDLESS, steps
            taken[length] = i = draw(table, x, next_word(state))
            log_weight += log_ratio[i]
            if log_score[i] > -np.inf:
                result = np.logaddexp(result, log_weight + log_score[i])
            x = target[i]
            length += 1
        if result > -np.inf:
            whole, ahead = share(step_counts, result), 0.0
            for step in range(length - 1, -1, -1):
                i = taken[step]
                if log_score[i] > -np.inf:
                    ahead += whole * math.exp(log_weight + log_score[i] - result)
                counts[i] += ahead
                log_weight -= log_ratio[i]
        logs[paths] = result
        paths += 1
        steps += length
    return paths, steps
