"""Whole paths of a system, with their times, for pictures: ordinary ones, and rare ones.

They are real paths, but no estimate uses them. A rare one is found by splitting: the paths that got
furthest are copied and continued, until one arrives.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raresim.chain import Chain
from raresim.models.jackson import Jackson
from raresim.models.reliability import Reliability
from raresim.question import Kind
from raresim.rules.machine import evaluate
from raresim.rules.model import Rules
from raresim.rules.simulating.trials import natural_level
from raresim.rules.simulating.walker import WalkPlan
from raresim.sampling.rng import DISPLAY, stream_key
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import TooLarge

MOST_JUMPS = 2_000  # of one walk; a longer path is shown up to there
MOST_NUMBERS = 4_000_000  # kept during one walk
CLIMBERS, SURVIVORS = 120, 10  # paths in one climb (a stage of splitting), and those that go on
MOST_CLIMBS, MOST_ROUNDS = 60, 10_000  # they keep the search to about a second


@dataclass(frozen=True, eq=False)
class Trace:
    """The path has the values `states[i]` from `times[i]` on. Without a clock, jumps count."""

    times: Floats
    states: Floats
    hit: bool


class NextMoves(NamedTuple):
    """What can happen next, in each of many states."""

    weights: Floats  # of each move
    stay: Floats  # the weight of not moving, in discrete time
    wins: Bools
    loses: Bools
    wins_at_end: Bools  # when time runs out, or nothing can move
    level: Floats  # higher is nearer to the event
    moved: Callable[[Ints], Floats]  # the states after these moves


class Dynamics(NamedTuple):
    """A system and a question. `look` gets a row for each state: its values, and then the time."""

    start: Floats
    look: Callable[[Floats], NextMoves]
    rates: bool
    deadline: float = math.inf
    leaves_start: bool = True  # even if a path that comes back there loses


def chain_walk(
    chain: Chain, within: float | None = None, after: float | None = None, at: float | None = None
) -> Dynamics:
    """A state's one value is its number. With a deadline, `chain` should have no good states."""
    away, late = jumps_to_bad(chain), after is not None
    wins, loses = (chain.good, chain.bad) if late else (chain.bad, chain.good)
    wins_at_end = np.full(chain.states, late)
    if at is not None:
        wins, wins_at_end = np.zeros(chain.states, bool), chain.bad

    def look(rows: Floats) -> NextMoves:
        x = rows[:, 0].astype(np.int64)
        first, count = chain.indptr[x], chain.indptr[x + 1] - chain.indptr[x]
        each = np.arange(max(count.max(), 1))
        moves = np.minimum(first[:, None] + each, len(chain.p) - 1)
        return NextMoves(
            chain.p[moves] * (each < count[:, None]) * chain.exit_rate[x, None],
            np.zeros(len(x)) if chain.stay is None else chain.stay[x],
            wins[x],
            loses[x],
            wins_at_end[x],
            rows[:, -1] if late else -away[x],
            lambda k: chain.target[moves[np.arange(len(x)), k], None].astype(float),
        )

    time = next((t for t in (within, after, at) if t is not None), math.inf)
    return Dynamics(np.array([float(chain.start)]), look, chain.rates, time, time == math.inf)


def failures_left(system: Reliability, failed: Floats) -> Floats:
    """For each row of failed components, the fewest further failures that bring the system down."""
    left = np.maximum(np.array(system.limits) - failed, 0)
    return np.asarray(left.min(axis=1) if system.down_when == "any" else left.sum(axis=1))


def family_walk(model: Jackson | Reliability) -> Dynamics:
    """A state's values are the jobs in each queue, or the failed components of each type."""
    question = model.question
    late, timed = question.kind is Kind.AFTER, question.has_deadline
    if isinstance(model, Jackson):
        places = np.eye(model.queues + 1)[:, :-1]  # the last row is the outside
        moves = places[model.jumps.destination] - places[model.jumps.origin]
    else:
        each = np.eye(len(model.components))
        moves, parts = np.vstack([each, -each]), model.as_arrays

    def look(rows: Floats) -> NextMoves:
        x = rows[:, :-1].astype(np.int64)
        if isinstance(model, Jackson):
            weights = model.possible(x) * model.jumps.rate
            away = model.n - (x.sum(axis=1) if model.overflow == "total" else x.max(axis=1))
        else:
            failing, repairing = (
                (parts.size - x) * parts.failure_rate,
                model.repair_effort(x) * parts.repair_rate,
            )
            weights, away = np.hstack([failing, repairing]), failures_left(model, rows[:, :-1])
        bad, good = np.asarray(away <= 0), np.asarray(~x.any(axis=1) & (not timed))
        wins, loses = (good, bad) if late else (bad, good)
        level = rows[:, -1] if late else -1.0 * away
        lasts, stay = np.full(len(x), late), np.zeros(len(x))
        return NextMoves(weights, stay, wins, loses, lasts, level, lambda k: x + moves[k])

    deadline = question.time if timed else math.inf
    return Dynamics(np.zeros(moves.shape[1]), look, True, deadline, not timed)


def jumps_to_bad(chain: Chain) -> Floats:
    """The fewest jumps from each state to a bad one; one more than the most, if there is no way."""
    away = chain.distance_to_bad(np.ones(len(chain.p), bool))
    return np.where(away < 0, away.max() + 1.0, away)


def _run(walk: Dynamics, rows: Floats, random: np.random.Generator) -> tuple[Floats, Floats, Bools]:
    """Walk all rows to their ends. Returns their records, their levels (NaN once over) and hits."""
    n, records, levels = len(rows), [], []
    going, ending, won = np.ones(n, bool), np.zeros(n, bool), np.zeros(n, bool)
    for _ in range(max(min(MOST_JUMPS, MOST_NUMBERS // rows.size), 2)):
        checkpoint()
        seen = walk.look(rows)
        records.append(rows)
        levels.append(np.where(going, seen.level, np.nan))
        sums, now = seen.weights.cumsum(axis=1), rows[:, -1]
        total, lost = sums[:, -1], seen.loses & ((now > 0) | (not walk.leaves_start))
        stuck = ending | (~(total > 0) & (walk.deadline == math.inf))
        won |= going & ~lost & (seen.wins | (stuck & seen.wins_at_end))
        going &= ~(lost | seen.wins | stuck)
        if not going.any():
            break
        wait = np.ones(n)
        if walk.deadline < math.inf:
            wait = random.exponential(size=n)
            wait = wait / total if walk.rates else 1 + np.floor(wait / np.log1p(total / seen.stay))
        ending = ~(now + wait <= walk.deadline)
        moves = (sums[:, :-1] <= (random.random(n) * total)[:, None]).sum(axis=1)
        rows = rows.copy()
        rows[going & ~ending, :-1] = seen.moved(moves)[going & ~ending]
        rows[going, -1] = np.where(ending, walk.deadline, now + wait)[going]
    return np.array(records), np.array(levels), won


def _trace(rows: Floats, hit: bool) -> Trace:
    return Trace(rows[:, -1], rows[:, :-1], bool(hit))


@np.errstate(all="ignore")
def ordinary_traces(walk: Dynamics, paths: int, seed: int) -> list[Trace]:
    """Independent paths under the system's own law."""
    random = np.random.default_rng(stream_key(seed, DISPLAY))
    records, levels, won = _run(walk, np.tile([*walk.start, 0.0], (paths, 1)), random)
    lengths = np.maximum((~np.isnan(levels)).sum(axis=0), 1)
    return [_trace(records[:length, i], won[i]) for i, length in enumerate(lengths)]


@np.errstate(all="ignore")
def rare_trace(walk: Dynamics, seed: int) -> Trace:
    """A path to the event; or, if a second or so of work finds none, the one that got furthest."""
    random = np.random.default_rng(stream_key(seed, DISPLAY, 1))
    pasts, reached, rounds = [np.array([[*walk.start, 0.0]])], -math.inf, 0
    for _ in range(MOST_CLIMBS):
        parents = [pasts[i % len(pasts)] for i in range(CLIMBERS)]
        records, levels, won = _run(walk, np.array([past[-1] for past in parents]), random)
        if won.any():
            i = int(won.argmax())
            return _trace(np.vstack([parents[i][:-1], records[~np.isnan(levels[:, i]), i]]), True)
        levels = np.nan_to_num(levels, nan=-math.inf)
        levels[np.isinf(np.vstack([levels[1:], levels[:1] - math.inf]))] = -math.inf  # the ends
        tops = levels.max(axis=0)
        if len(higher := np.sort(tops[tops > reached])):
            reached = higher[-min(SURVIVORS, len(higher))]
            pasts = [
                np.vstack([parents[i][:-1], records[: (levels[:, i] >= reached).argmax() + 1, i]])
                for i in np.flatnonzero(tops >= reached)
            ]
        if (rounds := rounds + len(records)) > MOST_ROUNDS or pasts[0].size > MOST_NUMBERS / 100:
            break
    return _trace(pasts[0], False)


def rules_walk(model: Rules) -> Dynamics:
    """The samplers' own plan, laid out so that every state of a path can be kept."""
    program, question = model.checked()
    plan, size = WalkPlan(program, question), len(program.start)
    if len(plan.moves) * max(size, 10) > 20_000:
        raise TooLarge("These rules have too many moves to show their paths.")
    inputs = program.circuit.inputs
    targets = [move.updates.get(i, inputs[i]) for move in plan.moves for i in range(size)]
    nodes = [plan.stay, plan.wins, plan.loses, plan.wins_at_end, natural_level(plan)]
    nodes += [*plan.q, *targets]
    code, row = program.circuit.laid_out(nodes)
    rows, moves = np.array([row[node] for node in nodes]), len(plan.moves)

    def look(states: Floats) -> NextMoves:
        values = evaluate(code, states, rows)
        after, tests = values[:, 5 + moves :].reshape(len(states), moves, size), values[:, 1:4] != 0
        return NextMoves(
            weights=values[:, 5 : 5 + moves],
            stay=values[:, 0],
            wins=tests[:, 0],
            loses=tests[:, 1],
            wins_at_end=tests[:, 2],
            level=values[:, 4],
            moved=lambda k: after[np.arange(len(states)), k],
        )

    leaves = question.leaves_start or question.long_run
    deadline = question.time if plan.timed else math.inf
    return Dynamics(np.array(program.start, float), look, program.rates, deadline, leaves)
