"""Cuts the bad states into targets, each of which one guide can lead to.

If the event can come about in two unrelated ways, v is a sum of two terms, and its logarithm is far
from the form of a guide. So a | b is cut into a and b, and (a | b) & c into a & c and b & c. A flag
that several guards can set is cut by which of them is nearest when the flag is set.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

from raresim.question import Kind
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, ONE, ZERO, Circuit
from raresim.rules.simulating.trials import disjuncts, distance, guards_that_set, variables_in
from raresim.rules.simulating.walker import WalkPlan

MOST_TARGETS = 64  # more are put together, since each needs its own training
MOST_PRODUCTS = 8  # that one conjunction is multiplied out into


class Target(NamedTuple):
    states: int
    distance: int
    cause: int  # the condition that leads there: the states themselves, or the guard of a flag
    among: int  # the states, and those of the flag's other causes
    spoilt: int = FALSE  # where a path can no longer reach the states
    guessed: bool = False  # whether it is no surprise if the states cannot be reached
    knee: float = 0.0  # on a detour, the distances above this are those to its condition


def targets_of(plan: WalkPlan) -> list[Target]:
    """Together they hold all bad states. For the question `after`, these are to be avoided."""
    c, bad = plan.program.circuit, plan.question.bad
    parts = [bad] if plan.question.kind is Kind.AFTER else list(_alternatives(c, bad))
    if len(parts) > MOST_TARGETS:
        parts = [c.join(m.OR, parts[i::MOST_TARGETS]) for i in range(MOST_TARGETS)]
    targets: list[Target] = []
    for number, part in enumerate(parts):
        causes = _causes(plan, part)
        if 1 < len(causes) <= MOST_TARGETS - len(targets) - (len(parts) - number):
            targets += _by_cause(plan, part, causes)
        else:
            targets.append(Target(part, distance(c, part, plan.moves), part, part))
    return targets


def _alternatives(c: Circuit, condition: int) -> Iterator[int]:
    for part in disjuncts(c, condition):
        factors, waiting = [], [part]
        while waiting:
            node = waiting.pop()
            if c.ops[node] == m.AND:
                waiting += c.reads[node]
            else:
                factors.append(disjuncts(c, node))
        if 1 < math.prod(map(len, factors)) <= MOST_PRODUCTS:
            yield from (c.join(m.AND, chosen) for chosen in itertools.product(*factors))
        else:
            yield part


def _causes(plan: WalkPlan, test: int) -> list[int]:
    """The guards that set a flag, while it is not set. Those on the same variables count as one."""
    c, groups = plan.program.circuit, dict[frozenset[int], list[int]]()
    if plan.wins == FALSE:  # at a later moment, the state need not show what has set the flag
        return []
    for guard, _ in guards_that_set(c, test, True, plan.moves):
        unset = {c.inputs[i]: c.constant(plan.program.start[i]) for i in variables_in(c, test)}
        for cause in _alternatives(c, c.substituted(guard, unset)):
            groups.setdefault(frozenset(variables_in(c, cause)), []).append(cause)
    if frozenset() in groups:  # some guard is about the flag alone
        return []
    return [c.join(m.OR, group) for group in groups.values()]


def _by_cause(plan: WalkPlan, flag: int, causes: list[int]) -> Iterator[Target]:
    c = plan.program.circuit
    distances = [distance(c, cause, plan.moves) for cause in causes]
    nearest = reduce(partial(c.apply, m.MIN), distances)
    for cause, own in zip(causes, distances, strict=True):
        states = c.apply(m.AND, flag, c.negated(c.apply(m.LT, nearest, own)))
        yield Target(states, c.apply(m.SELECT, flag, ZERO, c.apply(m.ADD, own, ONE)), cause, flag)
