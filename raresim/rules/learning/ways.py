"""The ways to the event, each laid out for the kernel.

A way is one target, without the states of the targets before it. So the first bad state of a path
belongs to just one way, and the probabilities of the ways add up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raresim.question import Kind
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, TRUE
from raresim.rules.language.program import Program
from raresim.rules.learning import kernel as k
from raresim.rules.learning.detours import with_detours
from raresim.rules.learning.features import Reader, balanced, features_of
from raresim.rules.learning.guide import LOST, WON, Guide, Sights
from raresim.rules.learning.targets import Target, targets_of
from raresim.rules.moves import Move, starts
from raresim.rules.simulating.kernel import CONTINUOUS, DISCRETE, FAULT, NO_CLOCK, TOO_LONG
from raresim.rules.simulating.walker import WalkPlan
from raresim.sampling.base import ENDLESS, ended
from raresim.support.arrays import Floats, Ints, Words
from raresim.support.cancel import Flag

LEAST_STEP_WORK = 12  # a step costs as much as reading this many moves, even if it has fewer


class Walked(NamedTuple):
    steps: int
    lines: Floats
    uses: Ints


class Track:
    """Some moves of a program, and what ends a path, ready to be walked. It can be pickled."""

    def __init__(self, program: Program, tables: k.Tables) -> None:
        self.program, self.tables = program, tables
        self.start = np.zeros(k.STATE + len(program.start))
        self.start[k.LEFT], self.start[k.STATE :] = tables.deadline, program.start
        self.step_work = max(len(tables.sights.p), LEAST_STEP_WORK)

    def roots(self, paths: int) -> Floats:
        return np.tile(self.start, (paths, 1))

    def walk(self, guide: Guide, manner: k.Manner, roots: Floats, key: Words, stop: Flag) -> Walked:
        outcome, steps, lines, uses = k.walk(self.tables, guide, manner, roots, key, stop)
        if outcome == FAULT:
            raise self.program.error(lines[0, k.STATE :].tolist())
        if outcome == TOO_LONG:
            ended(ENDLESS, manner.step_limit)
        return Walked(steps, lines, uses)

    def read(self, rows: Ints, lines: Floats) -> Floats:
        """The values of some rows of the machine, where these paths stand."""
        return m.evaluate(self.tables.code, np.ascontiguousarray(lines[:, k.STATE :]), rows)

    def distances(self, lines: Floats) -> Floats:
        found = self.read(np.array([self.tables.sights.distance]), lines)[:, 0]
        return np.maximum(np.nan_to_num(found, posinf=0.0), 0.0)

    def features(self, lines: Floats) -> Floats:
        return np.nan_to_num(self.read(self.tables.sights.features, lines), posinf=0.0, neginf=0.0)

    def u(self, lines: Floats) -> Floats:
        if self.tables.clock == NO_CLOCK:
            return np.ones(len(lines))
        return np.sqrt(lines[:, k.LEFT] / (self.tables.deadline or 1.0))


class Way(NamedTuple):
    alone: Track  # for training: this target only, and only the moves that can influence it
    whole: Track  # for the estimate
    target: Target


def ways_of(plan: WalkPlan, key: Words) -> list[Way]:
    targets = with_detours(plan, targets_of(plan), key)
    c, reader, ways, earlier = plan.program.circuit, Reader(plan.program), [], FALSE
    for target in targets:
        ways.append(_Layout(plan, reader, target).way(earlier))
        earlier = c.apply(m.OR, earlier, target.states)
    return ways


class _Layout:
    """The nodes of one way."""

    def __init__(self, plan: WalkPlan, reader: Reader, target: Target) -> None:
        self.plan, self.reader, self.target, c = plan, reader, target, reader.circuit
        self.distance = balanced(c, target.distance)
        # Any variable can delay the end of a cycle, but that alone is not worth its features.
        described = [target.cause] if plan.question.long_run else [target.cause, plan.loses]
        cone = reader.cone(described, plan.moves)
        self.features = features_of(reader, target.cause, cone, plan.moves)
        self.loses = c.apply(m.OR, plan.loses, target.spoilt)
        self.wins, ahead = FALSE, self.distance
        if plan.wins != FALSE:
            self.wins = target.among
            ahead = c.apply(m.SELECT, balanced(c, target.among), c.constant(LOST), ahead)
            ahead = c.apply(m.SELECT, balanced(c, target.states), c.constant(WON), ahead)
        self.ahead = c.apply(m.SELECT, balanced(c, self.loses), c.constant(LOST), ahead)

    def way(self, earlier: int) -> Way:
        plan, target, c = self.plan, self.target, self.reader.circuit
        fault = plan.program.fault()
        counted = TRUE if plan.question.kind is Kind.AFTER else target.states
        own = plan.moves  # in a DTMC, every move takes its turn
        if plan.program.rates:
            cone = self.reader.cone([target.states, plan.loses], plan.moves)
            own = [move for move in own if not cone.isdisjoint(move.updates)] or own
        # Training passes through the bad states of other ways, where the rules need not be sound.
        sound = fault if target.among == plan.question.bad else FALSE
        at_end = counted if plan.wins == FALSE and plan.timed else FALSE
        alone = k.Ends(sound, self.loses, self.wins, at_end, counted, plan.stay)
        counted = c.apply(m.AND, counted, c.negated(earlier))
        whole = k.Ends(fault, self.loses, plan.wins, plan.wins_at_end, counted, plan.stay)
        return Way(self._track(own, alone), self._track(plan.moves, whole), target)

    def _track(self, moves: Sequence[Move], ends: k.Ends) -> Track:
        plan, reader, c = self.plan, self.reader, self.reader.circuit
        ahead, changes = [], []
        for move in moves:
            after = reader.after(self.ahead, move)
            ahead.append(self.distance if after == self.ahead else after)
            changes.append(
                [
                    (a, c.apply(m.SUB, reader.after(feature, move), feature))
                    for a, feature in enumerate(self.features)
                    if not reader.variables(feature).isdisjoint(move.updates)
                ]
            )
        changed = [change for own in changes for change in own]
        updates = [update for move in moves for update in move.updates.items()]
        p = [move.weight for move in moves]
        named = [*ends, self.distance, *self.features, *p, *ahead]
        code, row = c.laid_out([*named, *(node for _, node in changed + updates)])

        def rows(nodes: Sequence[int]) -> Ints:
            return np.array([row[node] for node in nodes], np.int64)

        def pairs(numbered: Sequence[tuple[int, int]]) -> Ints:
            return np.array([(i, row[node]) for i, node in numbered], np.int64).reshape(-1, 2)

        clock = CONTINUOUS if plan.program.rates else DISCRETE
        tables = k.Tables(
            code,
            k.Ends(*(row[node] for node in ends)),
            Sights(
                row[self.distance],
                rows(self.features),
                rows(p),
                rows(ahead),
                starts(changes),
                pairs(changed),
            ),
            starts(move.updates for move in moves),
            pairs(updates),
            np.array([(x.low, x.high) for x in plan.program.variables], float).reshape(-1, 2),
            plan.question.leaves_start or plan.question.long_run,
            clock if plan.timed else NO_CLOCK,
            float(plan.question.time) if plan.timed else math.inf,
        )
        return Track(plan.program, tables)
