"""Stages in which each state has parameters of its own: a whole chain, or a patch of one."""

from collections.abc import Callable

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.methods.cross_entropy.counting import count, walk_chain
from raresim.methods.cross_entropy.stage import Stage, normalised
from raresim.sampling.alias import alias_table
from raresim.sampling.base import Training
from raresim.support.arrays import Bools, Floats, Words
from raresim.support.graph import distances
from raresim.support.limits import SMALLEST


class States(Stage):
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
        logs = np.log(chain.p / q), self._log_score
        return count(
            walk_chain,
            (table, chain.target, chain.ugly, chain.start, *logs),
            len(q),
            key,
            paths,
            power,
        )

    def measure(self, q: Floats, training: Training) -> Measure:
        return Measure(self.chain, q, training)


class Patch(States):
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
        share = np.bincount(self.group, whole[self.kept])[self.group]
        whole[self.kept] = np.maximum(q * share, SMALLEST)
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
                start = np.arange(chain.states) == chain.start
                if (distances(chain.source, chain.target, usable, start)[goal] >= 0).any():
                    return inside, goal
                return np.ones(chain.states, bool), chain.bad  # no route stays within this box

            return top, box

    away = distances(chain.target, chain.source, chain.moving[chain.source], chain.bad)
    top = int(away[chain.start])
    return top, lambda level: ((away >= top - level) | (away < 0), away == top - level)
