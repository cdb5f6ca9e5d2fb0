"""Steers rules by a Python function v, without a list of the states.

This is the walk of `kernel.py` with q(x,y) = p(x,y) v(y)/v(x), and the same likelihood ratio. A
compiled loop cannot call v, so the paths take each step together, as arrays, and v is asked about
one state at a time. That is some hundred times slower than an expression.
"""

import math
from functools import lru_cache

import numpy as np

from raresim.methods.approximation import Approximation
from raresim.rules import machine as m
from raresim.rules.simulating import kernel as k
from raresim.rules.simulating.walker import Walked, Walker, WalkPlan
from raresim.sampling.base import ENDLESS, ended
from raresim.support.arrays import Bools, Floats, Words, first
from raresim.support.cancel import Flag
from raresim.support.errors import RaresimError

REMEMBERED = 2**17  # values of v, in one block of paths
STEP_LIMIT = 200_000  # of one path: about half a minute
SLOWER = 300  # than the compiled loop, roughly
MOST_LOG_RATIO = 600  # between neighbours: beyond it a rate leaves the range of a double


class FunctionWalker(Walker):
    def __init__(self, plan: WalkPlan, method: Approximation) -> None:
        super().__init__(plan)
        self.method, self.tables = method, self.tables._replace(weighted=True)
        self.max_steps /= SLOWER
        c, size = plan.program.circuit, len(plan.program.start)
        updates = [(j, *update) for j, x in enumerate(plan.moves) for update in x.updates.items()]
        self.changes = [(j, i) for j, i, _ in updates]
        nodes = [plan.loses, plan.wins, plan.wins_at_end, plan.program.fault(), plan.stay]
        nodes += [*(move.weight for move in plan.moves), *(node for _, _, node in updates)]
        self.code, row = c.laid_out(nodes)
        self.rows, self.size = np.array([row[node] for node in nodes], np.int64), size
        self.ranges = np.array([x[2:4] for x in plan.program.variables], np.float64).T

    def walk(self, key: Words, paths: int, stop: Flag, *_: object, **__: object) -> Walked:
        """All paths set out from the start, and the end of each hit is kept."""
        random, tables = np.random.default_rng(key), self.tables
        log_v = lru_cache(REMEMBERED)(lambda state: self.method.guess(state).log())
        x, logs, steps = np.repeat(self.origin, paths, axis=0), np.zeros(paths), 0
        hits = [(x[:0], logs[:0])]
        for step in range(STEP_LIMIT):
            if stop[0] or not len(x):
                break
            seen = m.evaluate(self.code, x, self.rows)
            loses = (seen[:, 0] != 0) & (step > 0 or not tables.leaves_start)
            wins = (seen[:, 1] != 0) & ~loses
            hits.append((x[wins], logs[wins]))
            x, logs, seen = (part[~(wins | loses)] for part in (x, logs, seen))
            self._refuse(x, seen[:, 3] != 0)

            p, after = seen[:, 5 : 5 + self.moves], self._successors(x, seen)
            q = np.zeros_like(p)
            here = np.array([log_v(state) for state in _tuples(x[:, :-1])])
            here[here == -math.inf] = 0.0  # a good start, from which only ratios matter
            there = np.array([log_v(state) for state in _tuples(after[p > 0])])
            ratios = np.clip(there - here[np.nonzero(p)[0]], -MOST_LOG_RATIO, MOST_LOG_RATIO)
            q[p > 0] = p[p > 0] * np.exp(ratios) * (there > -math.inf)
            self._check_zeros(after[(p > 0) & (q == 0)])

            goes, gains = self._wait(x, p.sum(axis=1), q.sum(axis=1), seen[:, 4], random)
            logs = logs + gains
            lasts = ~goes & (seen[:, 2] != 0)
            hits.append((x[lasts], logs[lasts]))
            x, logs, p, q, after = (part[goes] for part in (x, logs, p, q, after))
            cumulative, path = q.cumsum(axis=1), np.arange(len(x))
            move = (cumulative <= random.random((len(x), 1)) * cumulative[:, -1:]).sum(axis=1)
            x[:, :-1] = after[path, move]
            logs += np.log(p[path, move]) - np.log(q[path, move])
            steps += len(x)
        else:
            ended(ENDLESS, STEP_LIMIT)
        states, logs = map(np.concatenate, zip(*hits, strict=True))
        return Walked(len(logs), steps, logs, states, *np.zeros((3, 0)))

    def _successors(self, x: Floats, seen: Floats) -> Floats:
        """For each path and each move, the state that follows."""
        after = np.repeat(x[:, None, :-1], self.moves, axis=1)
        for column, (move, variable) in enumerate(self.changes, 5 + self.moves):
            after[:, move, variable] = seen[:, column]
        low, high = self.ranges
        outside = ~((low <= after) & (after <= high)).all(axis=2)
        self._refuse(x, (outside & (seen[:, 5 : 5 + self.moves] > 0)).any(axis=1))
        return after

    def _refuse(self, x: Floats, faulty: Bools) -> None:
        if (path := first(faulty)) is not None:
            raise self.program.error(x[path, :-1].tolist())

    def _check_zeros(self, never_entered: Floats) -> None:
        """v may be 0 only where the path is lost anyway, and then only without a clock."""
        if not len(never_entered):
            return
        states = np.c_[never_entered, np.zeros(len(never_entered))]
        lost = m.evaluate(self.code, states, self.rows[:1])[:, 0] != 0
        if (i := first(~lost | (self.tables.clock != k.NO_CLOCK))) is not None:
            raise RaresimError(
                f"v is 0 in the state ({self.program.describe(states[i, :-1])}), which would bias "
                "the estimate. It may be 0 only in a good state, and only without a deadline."
            )

    def _wait(
        self, x: Floats, p: Floats, q: Floats, stay: Floats, random: np.random.Generator
    ) -> tuple[Bools, Floats]:
        """Move the clocks on. Which paths jump in time, and the logarithm of each one's gain."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.tables.clock == k.NO_CLOCK:
                return q > 0, np.log(q / p)
            drawn, left = random.standard_exponential(len(x)), self.tables.deadline - x[:, -1]
            if self.tables.clock == k.CONTINUOUS:
                waits, gain = drawn / q, q - p
            else:
                waits = 1 + np.floor(drawn / np.log1p(q / stay))
                gain = np.log((stay + q) / (stay + p))
        goes = (q > 0) & (waits <= left)
        waits = np.where(goes, waits, left)
        x[:, -1] += waits
        return goes, np.where(q > 0, gain * waits, 0.0)


def _tuples(states: Floats) -> list[tuple[int, ...]]:
    return list(map(tuple, states.astype(np.int64).tolist()))
