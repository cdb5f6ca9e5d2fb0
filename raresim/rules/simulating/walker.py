"""A program and a question as tables for the kernel, and the call that walks them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from raresim.question import Kind
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, ONE, TRUE, ZERO
from raresim.rules.language.program import Check, Program
from raresim.rules.language.question import ProgramQuestion
from raresim.rules.language.tree import Place
from raresim.rules.moves import moves_of, shift_of, starts
from raresim.rules.simulating import kernel as k
from raresim.sampling.base import ENDLESS, STEP_LIMIT, ended
from raresim.sampling.counting import StepCounts
from raresim.sampling.rng import lane_states
from raresim.support.arrays import Floats, Words
from raresim.support.cancel import Flag

STEPS_IN_AN_HOUR = 1e11  # roughly; a run that needs more is out of reach
USUAL_INSTRUCTIONS = 150  # in a step; longer programs are slower in proportion
PADDED = 4  # up to this many, every move gets the same number of updates, which predicts better
# With no deadline a path may never end, and a step of rules is slow, so it is given up sooner.
UNTIMED_STEP_LIMIT = STEP_LIMIT // 20


class Walked(NamedTuple):
    hits: int
    steps: int
    logs: Floats
    states: Floats
    tops: Floats
    rewards: Floats
    counts: Floats


class WalkPlan:
    """What a walker will do, as nodes. A method changes `q` or `level` before it is laid out.

    In the long run a path is a cycle from the start back to the start, and wins at its first bad
    state.
    """

    def __init__(self, program: Program, question: ProgramQuestion) -> None:
        self.program, self.question, c = program, question, program.circuit
        self.time = c.input()
        self.moves, self.stay = moves_of(program)
        self.q = [move.weight for move in self.moves]
        self.total = c.join(m.ADD, self.q)
        self.level = self.reward = ZERO
        kind, bad = question.kind, question.bad
        self.wins = FALSE if kind in (Kind.AFTER, Kind.AT) else bad
        self.loses = bad if kind is Kind.AFTER else question.good
        self.wins_at_end = {Kind.AFTER: TRUE, Kind.AT: bad}.get(kind, FALSE)
        self.timed = question.has_deadline
        if kind is Kind.LONG_RUN:
            self.loses = program.at_start()
            message = "nothing moves, but simulating the long run needs paths that go on for ever"
            stuck = c.apply(m.EQ, self.total, ZERO)
            program.checks.append(Check(stuck, ZERO, Place(program.tree.origin), message))

    def timing(self, counted: int) -> "WalkPlan":
        """Make this the rest of a cycle, whose reward is its mean time in the `counted` states."""
        c = self.program.circuit
        steps = ONE if self.program.rates else c.apply(m.ADD, self.total, self.stay)
        self.reward = c.apply(m.SELECT, counted, c.apply(m.DIV, steps, self.total), ZERO)
        self.wins = FALSE
        return self


class Walker:
    """A plan, laid out. It is shared between threads, and can be sent to another process."""

    def __init__(self, plan: WalkPlan) -> None:
        program, moves, c = plan.program, plan.moves, plan.program.circuit
        self.program, self.moves = program, len(moves)
        self.origin = np.array([[*program.start, 0]], np.float64)
        self.multipliers = np.ones(len(c.inputs) - len(program.start) - 1)
        fault = program.fault()
        halts = c.join(m.OR, (plan.wins, plan.loses, fault))
        named = [halts, fault, plan.loses, plan.wins, plan.wins_at_end, plan.level, plan.reward]
        named += plan.total, plan.stay
        p = [move.weight for move in moves]
        cumulative = list(itertools.accumulate(plan.q, lambda a, b: c.apply(m.ADD, a, b)))
        updates = [[self._update(i, x) for i, x in move.updates.items()] for move in moves]
        widest = max(map(len, updates))
        if 0 < widest <= PADDED:
            updates = [own + [(0, c.inputs[0], 0.0)] * (widest - len(own)) for own in updates]
        flat = [update for own in updates for update in own]
        code, row = c.laid_out([*named, *p, *plan.q, *cumulative, *(node for _, node, _ in flat)])
        self.max_steps = STEPS_IN_AN_HOUR / max(1, len(code.instructions) / USUAL_INSTRUCTIONS)
        ends = [variable[2:4] for variable in program.variables]
        if not plan.timed:
            clock = k.NO_CLOCK
        elif program.rates:
            clock = k.CONTINUOUS
        else:
            clock = k.DISCRETE
        self.tables = k.LaneTables(
            code,
            k.StepRows(*(row[node] for node in named)),
            np.array([row[node] for node in p]),
            np.array([row[node] for node in plan.q]),
            np.array([row[node] for node in cumulative]),
            starts(updates),
            np.array([(i * m.WIDTH, row[x]) for i, x, _ in flat], np.int64).reshape(-1, 2),
            np.array([(shift, *ends[i]) for i, _, shift in flat], np.float64).reshape(-1, 3),
            self.origin[0, :-1].copy(),
            plan.question.leaves_start or plan.question.long_run,
            clock,
            plan.question.time if plan.timed else math.inf,
            p != plan.q,
            STEP_LIMIT if plan.timed else UNTIMED_STEP_LIMIT,
        )

    def _update(self, variable: int, node: int) -> tuple[int, int, float]:
        """The variable, the node to read and what to add. No other variable's own row is read."""
        c = self.program.circuit
        if shift := shift_of(c, variable, node):
            return variable, c.inputs[variable], shift
        return variable, c.copied(node) if c.ops[node] == m.INPUT else node, 0.0

    def walk(
        self,
        key: Words,
        paths: int,
        stop: Flag,
        entrances: Floats | None = None,
        *,
        goal: float = math.inf,
        multipliers: Floats | None = None,
        kept: int = 0,
        tops: bool = False,
        rewards: bool = False,
        power: float | None = None,
    ) -> Walked:
        """Keep the end states of `kept` hits. With a `power`, count the moves of the hits."""
        width, weighted = self.origin.shape[1], self.tables.weighted or power is not None
        counts = np.zeros(0 if power is None else 2 * self.moves + 1)
        results = k.Results(
            np.empty(paths if weighted else 0),
            np.empty((kept, width)),
            np.empty(paths if tops else 0),
            np.zeros(paths if rewards else 0),
            np.empty(2 * width + PADDED),
            StepCounts(counts, np.full(1, -np.inf), np.zeros(0, np.int64), float(power or 1)),
        )
        outcome, hits, steps = k.walk(
            self.tables,
            self.multipliers if multipliers is None else multipliers,
            self.origin if entrances is None else entrances,
            int(paths),
            float(goal),
            lane_states(key, m.WIDTH),
            stop,
            results,
        )
        if outcome == k.FAULT:
            raise self.program.error(results.culprit[: width - 1].tolist())
        if outcome == k.TOO_LONG:
            ended(ENDLESS, self.tables.step_limit)
        return Walked(
            hits,
            steps,
            results.logs[:hits],
            results.states[:hits],
            results.tops,
            results.rewards,
            counts,
        )
