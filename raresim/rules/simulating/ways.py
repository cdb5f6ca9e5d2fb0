"""Splitting that loses no way to the event.

Levels favour the paths that are nearest to the event, so a way that starts slowly dies out before
it can show its worth. So each way gets levels of its own, and counts only the paths whose first bad
state belongs to it. The ways do not overlap, and their results add up. There are two kinds:

- each part of a target a | b, where parts that look alike share their levels;
- a mode: a small variable outside the target, such as the weather, which changes the rates of the
  target's variables and rarely reaches one end of its range. The levels lead to that end first.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raresim.methods.splitting.repeats import Effort, Repeats
from raresim.question import Kind
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, TRUE, ZERO
from raresim.rules.simulating.samplers import RepeatSampler
from raresim.rules.simulating.trials import (
    TRIAL_PATHS,
    disjuncts,
    distance,
    natural_level,
    variables_in,
)
from raresim.rules.simulating.walker import Walker, WalkPlan
from raresim.sampling.base import Evidence, Tally
from raresim.sampling.rng import TRAINING, stream_key
from raresim.support.arrays import Words
from raresim.support.cancel import Flag, checkpoint, current_flag
from raresim.support.wide import Wide

MOST_PARTS = 8  # more are put together, since each needs its own trial
MOST_MODES = 4  # with more such variables, they are components and not modes
MODE_VALUES = 10  # at most
RARE_MODE = 0.02  # of plain paths. A commoner mode is found by the ordinary levels.
BELOW_ALL = -1e9  # the levels of a mode lie below every distance to the event
LEAST_SHARE = 0.25  # of its own effort, for a way that seems to matter little


class Way(NamedTuple):
    target: int  # the bad states that it counts, unless an earlier way does
    level: int


def parts(plan: WalkPlan) -> list[Way]:
    """The ways that the target names."""
    c, bad = plan.program.circuit, plan.question.bad
    if not _can_be_divided(plan):
        return [Way(bad, natural_level(plan))]
    groups = _alike(plan, by_numbers=True)
    if len(groups) > MOST_PARTS:
        groups = _alike(plan, by_numbers=False)
    if len(groups) == 1:
        return [Way(bad, natural_level(plan))]
    targets = [c.join(m.OR, group) for group in groups]
    if len(targets) > MOST_PARTS:
        targets = [c.join(m.OR, targets[i::MOST_PARTS]) for i in range(MOST_PARTS)]
    return [Way(x, c.apply(m.SUB, ZERO, distance(c, x, plan.moves))) for x in targets]


def modes(plan: WalkPlan, seed: int) -> Iterator[Way]:
    """The ways through a rare mode."""
    program, c, level = plan.program, plan.program.circuit, natural_level(plan)
    if not _can_be_divided(plan):
        return
    inside = variables_in(c, level)
    rates = [move.weight for move in plan.moves if not inside.isdisjoint(move.updates)]
    outside = [(i, program.variables[i]) for i in sorted(variables_in(c, *rates) - inside)]
    small = [(i, x) for i, x in outside if x.high - x.low < MODE_VALUES]
    if len(small) > MOST_MODES:
        return
    for i, variable in small:
        for end in sorted({variable.low, variable.high} - {variable.initial}):
            mode = c.apply(m.EQ, c.inputs[i], c.constant(end))
            nearness = c.apply(m.SUB, ZERO, distance(c, mode, plan.moves))
            walker = walker_for(plan, Way(FALSE, nearness), FALSE)
            key = stream_key(seed, TRAINING, 0, 0, 4)
            reached = walker.walk(key, TRIAL_PATHS, current_flag(), goal=0.0).hits
            checkpoint()
            if reached < RARE_MODE * TRIAL_PATHS:
                before = c.apply(m.ADD, nearness, c.constant(BELOW_ALL))
                target = c.apply(m.AND, plan.question.bad, mode)
                yield Way(target, c.apply(m.SELECT, mode, level, before))


def walker_for(plan: WalkPlan, way: Way, earlier: int) -> Walker:
    """A path that enters the bad states of another way ends there, and scores nothing."""
    c, own = plan.program.circuit, copy.copy(plan)
    own.level = way.level
    if (way.target, earlier) != (plan.question.bad, FALSE):
        counted = c.apply(m.AND, way.target, c.negated(earlier))
        if plan.question.kind is Kind.AT:
            own.wins_at_end = counted
        else:
            own.wins = counted
            own.loses = c.apply(m.OR, plan.loses, c.apply(m.AND, plan.wins, c.negated(counted)))
    return Walker(own)


def _can_be_divided(plan: WalkPlan) -> bool:
    """To last is one way. And a bad start would be left, as a good one is, by the other ways."""
    c, question = plan.program.circuit, plan.question
    if question.kind is Kind.AFTER or question.bad in (TRUE, FALSE):
        return False
    start = [*plan.program.start, *[0] * (len(c.inputs) - len(plan.program.start))]
    return not c.evaluate([question.bad], start)[0, 0]


def _alike(plan: WalkPlan, by_numbers: bool) -> list[list[int]]:
    groups: dict[int, list[int]] = {}
    for target in disjuncts(plan.program.circuit, plan.question.bad):
        groups.setdefault(_look(plan, target, by_numbers), []).append(target)
    return list(groups.values())


def _look(plan: WalkPlan, target: int, by_numbers: bool) -> int:
    """The same for two targets if they, and their moves, differ only in the variables' names.

    Unless `by_numbers`, they may also differ in the numbers of their rates.
    """
    c, program = plan.program.circuit, plan.program
    own = variables_in(c, target)
    moves = [move for move in plan.moves if not own.isdisjoint(move.updates)]
    roots = [[move.weight, *move.updates.values()] for move in moves]
    shape = {c.inputs[i]: hash(x[2:]) for i, x in enumerate(program.variables)}
    in_target = set(c.below([target]))
    for node in c.below([target, *(node for root in roots for node in root)]):
        if node not in shape:
            reads = (shape[read] for read in c.reads[node])
            number = c.values.get(node) if by_numbers or node in in_target else None
            shape[node] = hash((c.ops[node], *repr(number).encode(), *reads))
    return hash((shape[target], *sorted(hash(tuple(shape[x] for x in root)) for root in roots)))


class SumOfWays(Repeats):
    """One repeat is a repeat of each way. The ways that seem to matter more get more paths."""

    def __init__(self, ways: list[RepeatSampler], log_guesses: list[float]) -> None:
        weights = np.maximum(np.exp((np.array(log_guesses) - max(log_guesses)) / 2), LEAST_SHARE)
        efforts = weights * [way.effort for way in ways]
        self.ways, self.shares = ways, efforts / efforts.max()
        self.effort, self.fewest_repeats = Effort(round(efforts.max()), ways[0].fewest_repeats)
        self.training, self.max_steps = ways[0].training, ways[0].max_steps

    def evidence(self) -> Evidence:
        return self.ways[0].evidence()

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        streams, total = self.ways[0].streams(key), Tally()
        for effort in self.efforts(paths, 1):
            each = [
                way.repeat(math.ceil(effort * share), streams, stop)
                for way, share in zip(self.ways, self.shares, strict=True)
            ]
            result = sum((Wide(x.mean, x.scale) for x in each), Wide(0))
            hits, steps = sum(x.hits for x in each), sum(x.steps for x in each)
            log_weight = (result * effort / hits).log() if hits else 0.0
            total += self.tally(effort, np.array([hits]), steps, log_weight)
        return total
