"""Walks guided paths, side by side in the lanes of the machine.

The likelihood ratio is that of `simulating/kernel.py`. With a deadline q depends on the time, so it
is held fixed until the next move or the next tick of the clock, whichever comes first.

A path with weight w at x can expect the score w·v(x), and the guide puts that at w·exp(h(x)). A
window keeps this near the answer: a path above it is split into copies that share its weight, and
one below it is either dropped or given more weight. Neither changes the mean. A path that sets out
from the start is a root, and its score is the sum over all its copies.
"""

import math
from typing import NamedTuple

import numpy as np

from raresim.rules.learning.guide import Guide, Sights, tilt
from raresim.rules.machine import WIDTH, Code, at, execute, new_memory
from raresim.rules.simulating.kernel import CONTINUOUS, DISCRETE, FAULT, FINE, NO_CLOCK, TOO_LONG
from raresim.sampling.rng import next_uniform
from raresim.support.arrays import Floats, Ints, Words, inlined, kernel
from raresim.support.cancel import Flag

# A path is a line of numbers. Its variables begin at STATE.
ROOT, AGE, LEFT, LOG_WEIGHT, BONUS, OUTCOME, STATE = range(7)
GOING, HIT, MISSED, CUT = range(4)  # the outcomes

TICK = 1 / 32  # of u
MOST_COPIES = 1000  # of one root, which bounds its work
ROOM = 4096  # for the paths that are under way
EAGER_ABOVE = 3.0  # Q/P


class Ends(NamedTuple):
    """The rows that say how a path ends."""

    fault: int
    loses: int
    wins: int
    wins_at_end: int  # when time runs out, or nothing can move
    scores: int  # whether a win counts for this way
    stay: int  # in a DTMC, the weight of the moves that change nothing


class Tables(NamedTuple):
    code: Code
    ends: Ends
    sights: Sights
    updates: Ints  # where those of each move begin
    places: Ints  # of each update: the variable, and the row of its new value
    ranges: Floats  # of each variable
    leaves_start: bool
    clock: int
    deadline: float


class Manner(NamedTuple):
    """How to walk. The defaults have no window, and record nothing."""

    least: float  # log(q/p) is at least this, unless the move loses
    step_limit: int  # a path is cut here
    most_cut: int = 2**62  # one more ends the walk
    low: float = -math.inf  # the window, for log w + h
    high: float = math.inf
    recorded: float = 0.0  # the share of the steps
    eager: bool = False  # whether to add up log(Q/3P), where that is positive, as a bonus


@kernel
def look(tables: Tables, m: Floats, paths: Floats) -> None:
    """Run the machine on the states of at most WIDTH paths."""
    for j in range(paths.shape[1] - STATE):
        for i in range(len(paths)):
            m[at(j * WIDTH, i)] = paths[i, STATE + j]
    execute(tables.code.instructions, m, len(paths))


@inlined
def _choose(weights: Floats, lane: int, point: float) -> int:
    """The move on which a point falls, from 0 to the total of the lane's weights."""
    chosen = 0
    for k in range(weights.shape[1]):
        chosen = k if weights[lane, k] > 0 else chosen
        point -= weights[lane, k]
        if point < 0:
            break
    return chosen


@inlined
def _wait(clock: int, total: float, stay: float, random: Words) -> float:
    """The time until the next move."""
    exponential = -math.log(next_uniform(random))
    if clock == CONTINUOUS:
        return exponential / total
    return 1 + float(np.floor(exponential / math.log1p(total / stay)))


@kernel
def _stacked(lines: list[Floats], width: int) -> Floats:
    stack = np.empty((len(lines), width))
    for i, line in enumerate(lines):
        for j in range(width):
            stack[i, j] = line[j]
    return stack


@kernel
def walk(
    tables: Tables, guide: Guide, manner: Manner, roots: Floats, random: Words, stop: Flag
) -> tuple[int, int, Floats, Ints]:
    """Returns how the walk ended, its steps, the lines of some paths, and the uses of each move.

    The lines are those of the hits; or all ends and a share of the steps, if any are recorded; or
    the one at fault.
    """
    code, ends, sights, updates, places, ranges, leaves_start, clock, deadline = tables
    p, width = sights.p, roots.shape[1]
    m, q = new_memory(code), np.empty((WIDTH, len(p)))
    u, h, totals = np.ones(WIDTH), np.empty(WIDTH), np.empty(WIDTH)
    paths, copies = np.empty((ROOM, width)), np.zeros(len(roots), np.int64)
    lines, uses = [np.empty(width) for _ in range(0)], np.zeros(len(p), np.int64)
    going = started = steps = cut = 0
    while not stop[0]:
        while going < WIDTH and started < len(roots):
            for j in range(width):
                paths[going, j] = roots[started, j]
            paths[going, ROOT] = started
            going, started = going + 1, started + 1
        if not going:
            break
        lanes = min(going, WIDTH)
        look(tables, m, paths[:lanes])
        for i in range(lanes):
            totals[i] = 0.0
            if clock != NO_CLOCK:  # a step of a DTMC arrives with one step less left
                u[i] = math.sqrt(max(paths[i, LEFT] - (clock == DISCRETE), 0.0) / deadline)
        for k in range(len(p)):
            for i in range(lanes):
                totals[i] += m[at(p[k], i)]
        tilt(guide, sights, m, u[:lanes], manner.least, h, q)

        for i in range(lanes - 1, -1, -1):
            own, left, age = totals[i], paths[i, LEFT], paths[i, AGE]
            counts = m[at(ends.scores, i)] != 0
            if m[at(ends.loses, i)] and not (leaves_start and age == 0):
                outcome = MISSED
            elif m[at(ends.wins, i)]:
                outcome = HIT if counts else MISSED
            elif m[at(ends.fault, i)] or not own < math.inf:
                return FAULT, steps, paths[i : i + 1].copy(), uses
            elif left <= 0 or own == 0:
                outcome = HIT if counts and m[at(ends.wins_at_end, i)] else MISSED
                paths[i, LEFT] = 0.0
            elif age >= manner.step_limit:
                outcome, cut = CUT, cut + 1
                if cut > manner.most_cut:
                    return TOO_LONG, steps, paths[i : i + 1].copy(), uses
            else:
                outcome = GOING

            total, stay = 0.0, m[at(ends.stay, i)]
            for k in range(len(p)):
                total += q[i, k]
            worth, excess = paths[i, LOG_WEIGHT] + h[i], total - own
            if clock == DISCRETE:  # h is that of one step later, and v is Σ p v of those
                excess = math.log((stay + total) / (stay + own))
                worth += excess
            if outcome == GOING and worth < manner.low:
                if math.log(next_uniform(random)) < worth - manner.low - 1:
                    paths[i, LOG_WEIGHT] += manner.low + 1 - worth
                else:
                    outcome = MISSED
            elif outcome == GOING and worth > manner.high:
                root = int(paths[i, ROOT])
                wanted = 1 + int(math.exp(min(worth - manner.high, 3.0)))
                more = min(wanted - 1, MOST_COPIES - copies[root], ROOM - going)
                paths[i, LOG_WEIGHT] -= math.log(1 + more)
                copies[root] += more
                for _ in range(more):
                    for j in range(width):
                        paths[going, j] = paths[i, j]
                    going += 1

            paths[i, OUTCOME] = outcome
            kept = outcome == HIT
            if manner.recorded:
                kept = outcome != GOING or age == 0 or next_uniform(random) < manner.recorded
            if kept:
                lines.append(paths[i].copy())
            if outcome != GOING:
                going -= 1
                for j in range(width):
                    paths[i, j] = paths[going, j]
                continue

            moves = True
            if clock == NO_CLOCK:
                paths[i, LOG_WEIGHT] += math.log(total / own)
            else:
                tick = deadline * max(u[i] - TICK, 0.0) ** 2
                if clock == DISCRETE:
                    tick = np.floor(min(tick + 0.5, left - 1))
                wait = _wait(clock, total, stay, random)
                moves = wait <= left - tick
                paths[i, LEFT] = left - wait if moves else tick
                paths[i, LOG_WEIGHT] += excess * (left - paths[i, LEFT])
            paths[i, AGE] += 1
            steps += 1
            if not moves:
                continue

            move = _choose(q, i, next_uniform(random) * total)
            uses[move] += 1
            paths[i, LOG_WEIGHT] += math.log(m[at(p[move], i)] / q[i, move])
            if manner.eager and total > EAGER_ABOVE * own:
                paths[i, BONUS] += math.log(total / (EAGER_ABOVE * own))
            for update in range(updates[move], updates[move + 1]):
                variable, new = places[update, 0], m[at(places[update, 1], i)]
                if not ranges[variable, 0] <= new <= ranges[variable, 1]:
                    for j in range(width - STATE):
                        paths[i, STATE + j] = m[at(j * WIDTH, i)]
                    return FAULT, steps, paths[i : i + 1].copy(), uses
                paths[i, STATE + variable] = new
    return FINE, steps, _stacked(lines, width), uses


@kernel
def steering(
    tables: Tables, guide: Guide, paths: Floats, u: Floats, least: float
) -> tuple[Floats, Floats]:
    """h, and q for each move, where these paths stand."""
    m = new_memory(tables.code)
    h, q = np.empty(len(paths)), np.empty((len(paths), len(tables.sights.p)))
    for begin in range(0, len(paths), WIDTH):
        some = slice(begin, begin + WIDTH)
        look(tables, m, paths[some])
        tilt(guide, tables.sights, m, u[some], least, h[some], q[some])
    return h, q


@kernel
def push(tables: Tables, paths: Floats, liking: Floats, times: Ints, random: Words) -> None:
    """Move each path some `times`, by its own line of `liking` and whatever the rates are.

    No push ends a path, or takes it out of range.
    """
    sights, updates, places, ranges = tables.sights, tables.updates, tables.places, tables.ranges
    m, open_to = new_memory(tables.code), np.empty((1, len(sights.p)))
    for begin in range(0, len(paths), WIDTH):
        some = paths[begin : begin + WIDTH]
        for done in range(times[begin : begin + WIDTH].max()):
            look(tables, m, some)
            for i in range(len(some)):
                total = 0.0
                for k in range(len(sights.p) if done < times[begin + i] else 0):
                    possible = m[at(sights.p[k], i)] > 0 and m[at(sights.ahead[k], i)] >= 0
                    open_to[0, k] = liking[begin + i, k] if possible else 0.0
                    total += open_to[0, k]
                if total > 0:
                    move = _choose(open_to, 0, next_uniform(random) * total)
                    for update in range(updates[move], updates[move + 1]):
                        variable, new = places[update, 0], m[at(places[update, 1], i)]
                        if ranges[variable, 0] <= new <= ranges[variable, 1]:
                            some[i, STATE + variable] = new
