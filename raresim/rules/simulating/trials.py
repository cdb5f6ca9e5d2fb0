"""What trial paths find out before a run: the levels, and the home of the long run.

The levels on the way to a rare event are read from the question, and placed by trial paths.
The way from one level to the next is a climb (in the books, a stage).

The home (a regeneration state) is where the long run is cut into cycles. Paths must come back to
it often.
"""

import math
from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from raresim.methods.splitting.repeats import MOST_LEVELS
from raresim.question import Kind
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, ONE, TRUE, ZERO, Circuit
from raresim.rules.language.program import Program
from raresim.rules.language.question import ProgramQuestion
from raresim.rules.language.tree import Place
from raresim.rules.model import Rules
from raresim.rules.moves import Move
from raresim.rules.simulating.samplers import CycleWalkers
from raresim.rules.simulating.walker import Walker, WalkPlan
from raresim.sampling.base import EndlessPath
from raresim.sampling.rng import TRAINING, stream_key
from raresim.support.arrays import Floats
from raresim.support.cancel import checkpoint, current_flag

FLAGS_BACK = 2  # a flag may wait for another flag; each step back multiplies the circuit

TRIAL_PATHS = 2_000  # at first; four times as many are tried while too few survive
MOST_TRIAL_PATHS = 2_100_000  # room for five such increases
MOST_TRIAL_STEPS = 5e7  # for one level
FEWEST_SURVIVORS = 20  # their share is then known to about a quarter
SURVIVING = 0.2  # the share of paths that should reach the next level, where levels are that close

HOME_PATHS = 500  # enough to show a state in which paths often are
SETTLING_STEPS = 300  # of each such path, at least, so that it has forgotten its start
# The model's unit of time is not known, so deadlines are tried from about 1e-9 to 3e14.
DEADLINE_FACTOR, LOWEST_POWER, HIGHEST_POWER = 4.0, -15, 24
START_BONUS = 10  # the start is the home, unless another state is this many times as common
LONGEST_CYCLE = 200_000  # steps, after which a trial path is taken never to come back


def disjuncts(c: Circuit, condition: int) -> list[int]:
    """The ways to meet a condition: a | b | !(x & y) gives a, b, !x and !y."""
    found, waiting = dict[int, None](), [(condition, True)]
    while waiting:
        node, wanted = waiting.pop()
        op, reads = c.ops[node], c.reads[node]
        if op == (m.OR if wanted else m.AND):
            waiting += [(read, wanted) for read in reversed(reads)]
        elif op == m.EQ and reads[1] == FALSE and c.ops[reads[0]] in (m.AND, m.OR):
            waiting.append((reads[0], not wanted))
        else:
            found[node if wanted else c.negated(node)] = None
    return list(found)


def distance(c: Circuit, condition: int, moves: Sequence[Move] = (), back: int = FLAGS_BACK) -> int:
    """How far a state is from meeting a condition: x >= 50 gives 50 - x, until that is 0.

    Both of two conditions are as far away as their sum, and either is as near as the nearer.
    A flag is one step further than the nearest guard among the `moves` that set it.
    """

    @cache
    def to(node: int, wanted: bool) -> int:
        op, reads = c.ops[node], c.reads[node]
        unmet = c.negated(node) if wanted else node
        if op in (m.AND, m.OR):
            joined = m.ADD if (op == m.AND) == wanted else m.MIN
            return c.apply(joined, *(to(x, wanted) for x in reads))
        if op == m.EQ and reads[1] == FALSE and _is_condition(c, reads[0]):
            return to(reads[0], not wanted)
        if op == m.SELECT and reads[1] == FALSE and _is_condition(c, reads[2]):
            return to(reads[2], wanted)  # a condition, where it is defined
        if back and (guards := guards_that_set(c, node, wanted, moves)):
            each = [distance(c, guard, others, back - 1) for guard, others in guards]
            nearest = reduce(partial(c.apply, m.MIN), each)
            return c.apply(m.SELECT, unmet, c.apply(m.ADD, nearest, ONE), ZERO)
        if op in (m.LT, m.LE):
            left, right = reads if wanted else reversed(reads)
            strict = ONE if (op == m.LT) == wanted else ZERO
            gap = c.apply(m.ADD, c.apply(m.SUB, left, right), strict)
            return c.apply(m.SELECT, unmet, gap, ZERO)
        if op in (m.EQ, m.NE) and (op == m.EQ) == wanted:
            return c.apply(m.MAX, c.apply(m.SUB, *reads), c.apply(m.SUB, *reads[::-1]))
        return unmet

    for node in c.below([condition]):  # from the bottom, so that a long sum needs no deep stack
        if c.ops[node] in (m.AND, m.OR):
            to(node, True)
            to(node, False)
    return to(condition, True)


def _is_condition(c: Circuit, node: int) -> bool:
    op, reads = c.ops[node], c.reads[node]
    if op == m.SELECT:
        return reads[1] == FALSE and _is_condition(c, reads[2])
    return op in (m.AND, m.OR, m.LT, m.LE, m.EQ, m.NE)


def variables_in(c: Circuit, *nodes: int) -> set[int]:
    return {c.inputs.index(x) for x in c.below(nodes) if c.ops[x] == m.INPUT}


def guards_that_set(
    c: Circuit, test: int, wanted: bool, moves: Sequence[Move]
) -> list[tuple[int, list[Move]]]:
    """For a test of one flag: when a move makes it `wanted`, and the moves of other variables.

    A flag is a variable whose new value never depends on its old one. The list is empty for any
    other test, and also if no other variable has a say.
    """
    if not moves or len(tested := variables_in(c, test)) != 1:
        return []
    (flag,) = tested
    own = [move for move in moves if flag in move.updates]
    if any(flag in variables_in(c, move.updates[flag]) for move in own):
        return []
    guards = []
    for weight, updates in own:
        after = c.substituted(test, {c.inputs[flag]: updates[flag]})
        guard = c.apply(m.AND, _enabled(c, weight), after if wanted else c.negated(after))
        if guard != FALSE:
            guards.append(guard)
    if all(variables_in(c, guard) <= tested for guard in guards):
        return []
    others = [move for move in moves if flag not in move.updates]
    return [(guard, others) for guard in guards]


def _enabled(c: Circuit, weight: int) -> int:
    """The guard of a move, read back from its weight."""
    if c.ops[weight] == m.SELECT and c.reads[weight][2] == ZERO:
        return c.apply(m.AND, c.reads[weight][0], _enabled(c, c.reads[weight][1]))
    return weight if _is_condition(c, weight) else TRUE


def natural_level(plan: WalkPlan) -> int:
    """Nearness to the bad states; or the time, where the rare thing is to last."""
    c = plan.program.circuit
    if plan.question.kind is Kind.AFTER:
        return plan.time
    return c.apply(m.SUB, ZERO, distance(c, plan.question.bad, plan.moves))


def next_level(tops: Floats, above: float, share: float) -> float | None:
    """The highest level that `share` of the paths reached, or else the first beyond `above`."""
    higher = np.sort(tops[tops > above])
    return float(higher[-min(math.ceil(share * len(tops)), len(higher))]) if len(higher) else None


def first_level(walker: Walker) -> float:
    """The level of the start."""
    return float(walker.walk(stream_key(0), 1, current_flag(), goal=-math.inf, tops=True).tops[0])


class Ladder(NamedTuple):
    cuts: Floats
    shares: Floats  # of the trial paths that managed each climb
    base: float
    paths: int
    complete: bool  # whether the trial reached the event


def find_ladder(walker: Walker, seed: int) -> Ladder:
    """Climb once. Each climb is tried first to see how high paths get, and then to that level."""
    stop, entrances, base = current_flag(), None, first_level(walker)
    cuts, shares, used, paths = list[float](), list[float](), 0, TRIAL_PATHS
    while len(cuts) < MOST_LEVELS and base < math.inf:
        key = stream_key(seed, TRAINING, used)
        tried = walker.walk(key, paths, stop, entrances, tops=True)
        checkpoint()
        used += paths
        goal = next_level(tried.tops, cuts[-1] if cuts else base, SURVIVING)
        survivors = 0 if goal is None else int((tried.tops >= goal).sum())
        affordable = 4 * paths <= MOST_TRIAL_PATHS and 4 * tried.steps <= MOST_TRIAL_STEPS
        if survivors < FEWEST_SURVIVORS and affordable:
            paths *= 4
            continue
        if goal is None:
            break
        if goal == math.inf:
            return Ladder(np.array(cuts), np.array([*shares, survivors / paths]), base, used, True)
        paths *= 1 if survivors >= FEWEST_SURVIVORS else 2
        key = stream_key(seed, TRAINING, used)
        climbed = walker.walk(key, paths, stop, entrances, goal=goal, kept=TRIAL_PATHS * 4)
        checkpoint()
        used += paths
        cuts.append(goal)
        if not climbed.hits:
            break
        shares.append(climbed.hits / paths)
        entrances, paths = climbed.states, TRIAL_PATHS
    return Ladder(np.array(cuts), np.array([*shares, 1 / paths]), base, used, base == math.inf)


def _home(program: Program, seed: int) -> tuple[int, ...]:
    """The state in which most trial paths end; or the start, if that is not much rarer."""
    walker = Walker(WalkPlan(program, ProgramQuestion(Kind.AT, bad=TRUE)))
    lowest = LOWEST_POWER if program.rates else 0  # a dtmc takes at least one step
    for power in range(lowest, HIGHEST_POWER + 1):
        walker.tables = walker.tables._replace(deadline=DEADLINE_FACTOR**power)
        key = stream_key(seed, TRAINING, 0, 0, 2)
        walked = walker.walk(key, HOME_PATHS, current_flag(), kept=HOME_PATHS)
        checkpoint()
        if walked.steps >= SETTLING_STEPS * HOME_PATHS:
            break
    ends = walked.states[:, :-1]
    states, counts = np.unique(ends, axis=0, return_counts=True)
    if START_BONUS * (ends == program.start).all(axis=1).sum() >= counts.max():
        return program.start
    commonest = states[counts == counts.max()]
    central = np.abs(commonest - np.median(ends, axis=0)).sum(axis=1).argmin()
    return tuple(map(int, commonest[central]))


def cycles_of(model: Rules, seed: int) -> tuple[tuple[int, ...], CycleWalkers]:
    """The home state, and the walkers for the rest of a cycle."""
    program, _ = model.checked(lean=True)
    home, plans = _home(program, seed), []
    for _ in range(3):
        copy, question = model.checked(lean=True)
        copy.start = home
        plans.append(WalkPlan(copy, question))
    bad_time = Walker(plans[0].timing(plans[0].question.bad))
    all_time, trial = (Walker(plan.timing(TRUE)) for plan in plans[1:])
    trial.tables = trial.tables._replace(step_limit=LONGEST_CYCLE)
    origins = np.array([[*program.start, 0], [*home, 0]], np.float64)
    try:
        trial.walk(stream_key(seed, TRAINING, 0, 0, 3), HOME_PATHS, current_flag(), origins)
    except EndlessPath:
        raise Place(program.tree.origin).error(
            "simulating the long run needs a state that all paths keep returning to, but a path "
            f"has not come to the commonest one, ({program.describe(home)}), in "
            f"{LONGEST_CYCLE:,} steps. Ask about one late moment instead: P=? [ F[T,T] b ]."
        ) from None
    return home, CycleWalkers(bad_time, all_time)
