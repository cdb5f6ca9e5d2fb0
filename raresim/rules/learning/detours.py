"""Routes that the target does not name, but the rates do.

Machines may fail faster in a storm. If storms are rare, the distance to the target says nothing of
them, and yet they may cause nearly all of the event. So take each rare condition on other variables
that the target's moves read, and give the state one more bit: has it held so far? The paths on
which it has are a way of their own, whose distance leads to the condition first.
"""

import copy
from collections import Counter
from collections.abc import Iterator

from raresim.question import Kind
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE
from raresim.rules.language.program import Variable
from raresim.rules.learning.features import TESTS, Reader
from raresim.rules.learning.targets import Target
from raresim.rules.simulating.trials import distance
from raresim.rules.simulating.walker import Walker, WalkPlan
from raresim.sampling.base import EndlessPath
from raresim.support.arrays import Words
from raresim.support.cancel import checkpoint, current_flag

MOST_DETOURS = 4  # with more rare conditions, they are the system's components and not its modes
MOST_TRIED = 16  # conditions; those that most moves read come first
MOST_WAYS = 12  # for which detours are added
TRIAL_PATHS, TRIAL_STEPS = 200, 5000
RARE = 0.02  # of plain paths meet the condition. A guide finds a commoner one by itself.


def with_detours(plan: WalkPlan, targets: list[Target], key: Words) -> list[Target]:
    """The targets, each cut by its detours. This adds their bits to the plan."""
    if plan.question.kind is Kind.AFTER or len(targets) >= MOST_WAYS:
        return targets
    reader, found, room = Reader(plan.program), [], MOST_WAYS - len(targets)
    for target in targets:
        rare = [x for x in _side_conditions(plan, reader, target) if _is_rare(plan, x, key)]
        found.append(rare if len(rare) <= min(MOST_DETOURS, room) else [])
        room -= len(found[-1])
    conditions = list(dict.fromkeys(x for own in found for x in own))
    far = {x: distance(reader.circuit, x, plan.moves) for x in conditions}
    met = {x: _remembered(plan, x, reader.variables(x)) for x in conditions}
    c, cut = reader.circuit, []
    for target, own in zip(targets, found, strict=True):
        spoilt, knee = FALSE, float(c.evaluate([target.distance], plan.program.start)[0, 0])
        for x in own:
            before = c.apply(m.ADD, far[x], c.constant(knee))
            cut.append(
                target._replace(
                    states=c.join(m.AND, [target.states, met[x], c.negated(spoilt)]),
                    distance=c.apply(m.SELECT, met[x], target.distance, before),
                    cause=c.apply(m.AND, target.cause, met[x]),
                    spoilt=spoilt,
                    guessed=True,
                    knee=knee,
                )
            )
            spoilt = c.apply(m.OR, spoilt, met[x])
        states = c.apply(m.AND, target.states, c.negated(spoilt))
        cut.append(target._replace(states=states, spoilt=spoilt, guessed=bool(own)))
    return cut


def _side_conditions(plan: WalkPlan, reader: Reader, target: Target) -> Iterator[int]:
    """Whole conditions on other variables in the target's moves, each as it fails at the start."""
    c, own, readers = reader.circuit, reader.variables(target.distance), Counter[int]()
    inside = own | reader.variables(target.states)
    for weight, updates in plan.moves:
        waiting, seen = [] if own.isdisjoint(updates) else [weight], set()
        while waiting:
            node = waiting.pop()
            if node in seen or reader.variables(node) <= inside:
                continue
            seen.add(node)
            if c.ops[node] in TESTS and inside.isdisjoint(reader.variables(node)):
                readers[node] += 1
            else:
                waiting += c.reads[node]
    for node, _ in readers.most_common(MOST_TRIED):
        yield c.negated(node) if c.evaluate([node], plan.program.start)[0, 0] else node


def _is_rare(plan: WalkPlan, condition: int, key: Words) -> bool:
    trial = copy.copy(plan)
    trial.level, trial.wins_at_end = condition, FALSE
    walker = Walker(trial)
    walker.tables = walker.tables._replace(step_limit=TRIAL_STEPS)
    try:
        hits = walker.walk(key, TRIAL_PATHS, current_flag(), goal=1.0).hits
    except EndlessPath:
        return True
    checkpoint()
    return hits < RARE * TRIAL_PATHS


def _remembered(plan: WalkPlan, condition: int, read: frozenset[int]) -> int:
    """Whether a condition holds or has held. Each move that could end it sets a new variable."""
    program, c = plan.program, plan.program.circuit
    met = c.apply(m.OR, c.input(0, 1), condition)
    while len(program.variables) < len(c.inputs):  # the plan's own inputs lie between
        program.ignored.add(len(program.variables))
        is_bit = len(program.variables) == len(c.inputs) - 1
        program.variables.append(Variable("", "int", 0, int(is_bit), 0))
        program.start = (*program.start, 0)
    for _, updates in plan.moves:
        if not read.isdisjoint(updates):
            updates[len(c.inputs) - 1] = met
    return met
