"""Walks many paths of a program side by side, one in each lane of the machine.

Move k has weight p(k) in the model and q(k) as it is sampled; P and Q are their totals. Moves that
change nothing are left out, and in a DTMC their total weight is S. A path stays in its state for a
time τ, and then takes move k with probability q(k)/Q. Its likelihood ratio gains p(k)/q(k) times

    exp((Q - P) τ)          in a CTMC, where τ is exponential with rate Q;
    ((S + Q)/(S + P))^τ     in a DTMC, where τ is geometric;
    Q/P                     if the question has no deadline, so that no τ is drawn.
"""

import math
from typing import NamedTuple

import numpy as np

from raresim.rules.machine import WIDTH, Code, U, at, execute, new_memory
from raresim.sampling.counting import StepCounts, share
from raresim.sampling.rng import lane_word
from raresim.support.arrays import Floats, Ints, Words, inlined, kernel
from raresim.support.cancel import Flag

NO_CLOCK, CONTINUOUS, DISCRETE = range(3)
FINE, FAULT, TOO_LONG = range(3)


class StepRows(NamedTuple):
    """Where the machine leaves what a step needs."""

    halts: int  # whether any of the next three is true
    fault: int
    loses: int
    wins: int
    wins_at_end: int  # when time runs out, or nothing can move
    level: int
    reward: int  # for one visit
    total: int  # P
    stay: int  # S


class LaneTables(NamedTuple):
    """The machine's inputs are the variables, then the time, then any multipliers."""

    code: Code
    rows: StepRows
    p: Ints  # the row of each move
    q: Ints
    cumulative: Ints  # the rows of q(1), q(1) + q(2), ..., Q
    updates: Ints  # where those of each move begin
    places: Ints  # of each update: the row that it sets, and the row that it reads
    amounts: Floats  # of each update: what it adds, and the least and the greatest result
    start: Floats  # a path that begins here leaves, even if it `loses`, when `leaves_start`
    leaves_start: bool
    clock: int
    deadline: float
    weighted: bool  # whether q differs from p
    step_limit: int


class Results(NamedTuple):
    """An array without room is not filled."""

    logs: Floats  # of the likelihood ratio of each hit
    states: Floats  # where the first hits ended, and when
    tops: Floats  # the highest level of each path; infinite if it won
    rewards: Floats  # of each path
    culprit: Floats  # the state at fault
    # Over the hits: how often each move was taken, how often it was to be expected under
    # multipliers of 1, and the total of the hits' weights.
    counts: StepCounts


@inlined
def _uniform(word: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return float(U((word >> U(12)) | U(1023 << 52)).view(np.float64) - (1 - 2.0**-53))


@inlined
def minus_log(u: float) -> float:
    """-log(u) to 15 digits, in a form that the compiler can vectorise."""
    bits = np.float64(u).view(U) + U(0x00095F619980C433)  # so that the fraction is from √½ to √2
    fraction = U((bits & U(2**52 - 1)) + U(0x3FE6A09E667F3BCD)).view(np.float64)
    exponent = U((bits >> U(52)) | U(1075 << 52)).view(np.float64) - (2.0**52 + 1023)
    s = (fraction - 1) / (fraction + 1)
    z = s * s
    w = z * z
    even = 1 + w * (1 / 5 + w * (1 / 9 + w * (1 / 13 + w / 17)))
    odd = 1 / 3 + w * (1 / 7 + w * (1 / 11 + w * (1 / 15 + w * (1 / 19))))
    return float(-exponent * math.log(2) - 2 * s * (even + z * odd))


@kernel
def _draw(tables: LaneTables, m: Floats, streams: Words, lanes: int, drawn: Floats) -> None:
    """Three rows: a point below Q, the move that it falls on, and a standard exponential."""
    cumulative = tables.cumulative
    total = cumulative[-1]
    for i in range(lanes):
        drawn[U(i)] = _uniform(lane_word(streams, i))
    for i in range(lanes):
        drawn[U(i)] *= m[at(total, i)]
        drawn[at(WIDTH, i)] = 0.0
    for k in range(len(cumulative) - 1):
        row = cumulative[k]
        for i in range(lanes):
            drawn[at(WIDTH, i)] += 1.0 if m[at(row, i)] <= drawn[U(i)] else 0.0
    if tables.clock != NO_CLOCK:
        for i in range(lanes):
            drawn[at(2 * WIDTH, i)] = _uniform(lane_word(streams, i))
        for i in range(lanes):
            drawn[at(2 * WIDTH, i)] = minus_log(drawn[at(2 * WIDTH, i)])


@kernel
def walk(
    tables: LaneTables,
    multipliers: Floats,
    entrances: Floats,
    paths: int,
    goal: float,
    streams: Words,
    stop: Flag,
    results: Results,
) -> tuple[int, int, int]:
    """Path j sets out from entrance j, cyclically. It hits if it wins or reaches the level `goal`.

    Returns how the walk ended, its hits and its steps. Every path that sets out is finished.
    """
    code, rows, p, q, cumulative, updates, places, amounts, start = tables[:9]
    clock, deadline, weighted = tables.clock, tables.deadline, tables.weighted
    logs, states, tops, rewards, culprit, counts = results
    m, drawn, moves, size = new_memory(code), np.zeros(3 * WIDTH), len(p), len(start)
    instructions, now, total = code.instructions, size * WIDTH, cumulative[-1]
    for k in range(len(multipliers) * WIDTH):
        m[now + WIDTH + k] = multipliers[k // WIDTH]
    counting, ranked = len(counts.counts) > 0, len(tops) > 0 or goal < math.inf
    plain = not (weighted or counting or len(rewards) or clock != CONTINUOUS)
    taken = np.zeros((WIDTH, 2 * moves if counting else 0))
    path, began, fresh = np.zeros(WIDTH, np.int64), np.zeros(WIDTH, np.int64), np.zeros(WIDTH)
    ratio, drift, top = np.ones(WIDTH), np.zeros(WIDTH), np.zeros(WIDTH)
    ended, vacant = np.arange(WIDTH)[::-1].copy(), min(WIDTH, paths)
    ended[:vacant] = ended[WIDTH - vacant :].copy()
    lanes, started, hits, steps, rounds = vacant, 0, 0, 0, 0
    while not stop[0]:
        for e in range(vacant):  # from the last lane down
            i = ended[e]
            if started < paths:
                entrance, at_start = started % len(entrances), tables.leaves_start
                for j in range(size + 1):
                    m[j * WIDTH + i] = entrances[entrance, j]
                for j in range(size if at_start else 0):
                    at_start &= entrances[entrance, j] == start[j]
                path[i], began[i], fresh[i] = started, rounds, at_start
                ratio[i], drift[i], top[i] = 1.0, 0.0, -math.inf
                for k in range(taken.shape[1]):
                    taken[i, k] = 0.0
                started += 1
            else:  # the last lane moves in
                lanes -= 1
                for j in range(size + 1):
                    m[j * WIDTH + i] = m[j * WIDTH + lanes]
                path[i], began[i], fresh[i] = path[lanes], began[lanes], fresh[lanes]
                ratio[i], drift[i], top[i] = ratio[lanes], drift[lanes], top[lanes]
                for k in range(taken.shape[1]):
                    taken[i, k] = taken[lanes, k]
        if not lanes:
            break
        if not rounds & 1023 and rounds - began[:lanes].min() > tables.step_limit:
            return TOO_LONG, hits, steps
        execute(instructions, m, lanes)
        _draw(tables, m, streams, lanes, drawn)
        vacant = 0
        for i in range(lanes - 1, -1, -1):
            rate, over, won, faulty = m[at(total, i)], False, False, False
            if m[at(rows.halts, i)]:
                over = m[at(rows.loses, i)] != 0 and not (fresh[i] and began[i] == rounds)
                won = not over and m[at(rows.wins, i)] != 0
                over |= won
                faulty = not over and m[at(rows.fault, i)] != 0
            reached = False
            if ranked and not over:
                top[U(i)] = max(top[U(i)], m[at(rows.level, i)])
                over = reached = m[at(rows.level, i)] >= goal
            if not over:
                faulty |= not rate < math.inf
                stay = drawn[at(2 * WIDTH, i)] / rate
                if clock == DISCRETE:
                    pace = math.log1p(rate / m[at(rows.stay, i)])
                    stay = 1 + np.floor(drawn[at(2 * WIDTH, i)] / pace)
                left = deadline - m[at(now, i)]
                if rate == 0 or stay > left:
                    over, won, stay = True, m[at(rows.wins_at_end, i)] != 0, left
                    m[at(now, i)] = deadline
                elif clock != NO_CLOCK:
                    m[at(now, i)] += stay
                move = U(np.int64(drawn[at(WIDTH, i)]))
                if not (plain or faulty):
                    if len(rewards):
                        rewards[path[i]] += m[at(rows.reward, i)]
                    exposure = stay
                    if (weighted or counting) and rate > 0:
                        own, loop = m[at(rows.total, i)], m[at(rows.stay, i)]
                        if clock == CONTINUOUS:
                            drift[i] += (rate - own) * stay
                        elif clock == DISCRETE:
                            drift[i] += stay * np.log1p((rate - own) / (loop + own))
                            exposure = stay / (loop + rate)
                        else:
                            ratio[i] *= rate / own
                            exposure = 1 / rate
                        if not over:
                            ratio[i] *= m[at(p[move], i)] / m[at(q[move], i)]
                        if not 1e-50 < ratio[i] < 1e50:
                            drift[i], ratio[i] = drift[i] + np.log(ratio[i]), 1.0
                        if counting:
                            taken[i, move] += not over
                            for j in range(moves):
                                taken[i, moves + j] += exposure * m[at(p[j], i)]
                if not (over or faulty):
                    steps += 1
                    first, end = updates[move], updates[move + U(1)]
                    for u in range(first, end):
                        new = m[at(places[U(u), 1], i)] + amounts[U(u), 0]
                        if not amounts[U(u), 1] <= new <= amounts[U(u), 2]:
                            for v in range(first, u):  # back to the state at fault
                                m[at(places[v, 0], i)] = culprit[size + v - first]
                            faulty = True
                            break
                        culprit[U(size + u - first)] = m[at(places[U(u), 0], i)]
                        m[at(places[U(u), 0], i)] = new
            if faulty:
                for j in range(size):
                    culprit[j] = m[j * WIDTH + i]
                return FAULT, hits, steps
            if over:
                ended[vacant] = i
                vacant += 1
                if len(tops):
                    tops[path[i]] = math.inf if won else top[i]
                if won or reached:
                    log_ratio = drift[i] + np.log(ratio[i]) if weighted else 0.0
                    if hits < len(logs):
                        logs[hits] = log_ratio
                    for j in range(size + 1 if hits < len(states) else 0):
                        states[hits, j] = m[j * WIDTH + i]
                    hits += 1
                    if counting:
                        weight = share(counts, log_ratio)
                        for j in range(2 * moves):
                            counts.counts[j] += weight * taken[i, j]
                        counts.counts[-1] += weight
        rounds += 1
    return FINE, hits, steps
