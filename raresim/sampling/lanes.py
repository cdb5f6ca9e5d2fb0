"""The main kernel: many paths advance in turn, with no branch that depends on chance.

It differs from `plain` in three ways. A step is drawn from an alias table. The likelihood ratio is
a mantissa and an exponent, so it cannot underflow. And 256 paths are under way at once.

One path alone would make the processor wait for each look-up and guess each branch. Independent
lanes hide the waits. A lane whose path ends starts the next one at once, until the block has
started all its paths; then every started path runs to its end, so long ones count as often as
they should.

A lane's position is one word: where its row begins, how long the row is, and two flags that say
whether the last step ended a path, and whether it was a hit.

Crude paths on a birth–death chain, a `Line`, need no likelihood ratio and no alias table. There a
position is the state itself and a step is one comparison, so the whole round is vectorised.
"""

from typing import NamedTuple

import numpy as np

from raresim.sampling.alias import TICKS, AliasTable, slot_of
from raresim.sampling.base import ENDLESS, Rows
from raresim.sampling.rng import LANES, lane_states, lane_word
from raresim.support.arrays import Floats, Ints, Words, inlined, kernel, trailing_zeros
from raresim.support.cancel import Flag

U = np.uint64
ENDED, HIT, ROW = U(32), U(33), U(34)  # bit positions; the row's length lies below them
LENGTH, ONE = U(2**32 - 1), U(1)
FRACTION, BIAS = U(2**52 - 1), 1023


class LaneTable(NamedTuple):
    """An alias table laid out for speed. Slot s has its two outcomes at 2s and 2s + 1."""

    start: np.uint64
    threshold: Words
    position: Words
    ratio: Floats  # empty if paths carry no weights


def lane_table(chain: Rows, table: AliasTable, ratio: Floats | None) -> LaneTable:
    rows = chain.indptr[:-1].astype(U) << ROW | np.diff(chain.indptr).astype(U)
    start = rows[chain.start]
    on_arrival = np.where(chain.ugly, rows, start | ONE << ENDED | chain.bad.astype(U) << HIT)
    outcome = np.repeat(np.arange(len(chain.p), dtype=np.int32), 2)
    outcome[1::2] += table.detour
    ratios = np.zeros(0) if ratio is None else ratio[outcome]
    return LaneTable(start, table.threshold, on_arrival[chain.target[outcome]], ratios)


@inlined
def _retire(position: Words, weight: Floats, scale: Ints, lanes: int, surplus: int) -> int:
    """Close `surplus` of the lanes that have just ended a path, and return how many are open."""
    i = 0
    while surplus:
        if position[i] >> ENDED & ONE:
            lanes -= 1
            surplus -= 1
            position[i], weight[i], scale[i] = position[lanes], weight[lanes], scale[lanes]
        else:
            i += 1
    return lanes


@kernel
def run_lanes(
    table: LaneTable,
    key: Words,
    paths: int,
    step_limit: int,
    stop: Flag,
    hit_weights: tuple[Floats, Ints],
) -> tuple[int, int]:
    """Walk `paths` paths and return (hits, steps); hits is ENDLESS if a path passed the limit.

    With likelihood ratios in the table, each hit's weight is written to `hit_weights` as a mantissa
    and a binary exponent. A round is split into loops that only compute, which the compiler
    vectorises, and one that looks up. There a comparison becomes part of an index: written as a
    choice, it would be compiled to a branch.
    """
    start, threshold, following, ratio = table
    hit_mantissa, hit_exponent = hit_weights
    lanes = min(LANES, paths)
    waiting = paths - lanes
    states, words, slots = lane_states(key, lanes), np.empty(LANES, U), np.empty(LANES, U)
    position = np.full(LANES, start, U)
    weight, scale = np.ones(LANES), np.zeros(LANES, np.int64)
    bits = weight.view(U)
    hits = steps = idle = 0
    while lanes and not stop[0]:
        for lane in range(lanes):
            word, at = lane_word(states, lane), position[U(lane)]
            slots[U(lane)], words[U(lane)] = slot_of(at >> ROW, at & LENGTH, word), word >> U(2)
        ended = 0
        if len(ratio):
            for i in range(U(lanes)):
                outcome = slots[i] + slots[i] + U(words[i] >= threshold[slots[i]])
                position[i] = following[outcome]
                weight[i] *= ratio[outcome]
            for first in range(U(0), U(lanes), U(64)):
                arrived = U(0)  # one bit for each of 64 lanes
                for i in range(min(U(64), U(lanes) - first)):
                    arrived |= (position[first + i] >> HIT & ONE) << i
                while arrived:
                    i = first + trailing_zeros(arrived)  # type: ignore[assignment]
                    hit_mantissa[U(hits)], hit_exponent[U(hits)] = weight[i], scale[i]
                    hits += 1
                    arrived &= arrived - ONE
            # Move each weight's exponent into its scale, and reset both where a path ended.
            for i in range(U(lanes)):
                over = np.int64(position[i] >> ENDED & ONE)
                scale[i] = (scale[i] + np.int64(bits[i] >> U(52)) - BIAS) & (over - 1)
                bits[i] = bits[i] & FRACTION & U(over - 1) | U(BIAS << 52)
                ended += int(over)
        else:
            for i in range(U(lanes)):
                position[i] = following[slots[i] + slots[i] + U(words[i] >= threshold[slots[i]])]
            for i in range(U(lanes)):
                ended += int(np.int64(position[i] >> ENDED & ONE))
                hits += int(np.int64(position[i] >> HIT & ONE))
        steps += lanes
        idle = 0 if ended else idle + 1
        if idle > step_limit:
            return ENDLESS, steps
        if ended > waiting:
            lanes = _retire(position, weight, scale, lanes, ended - waiting)
        waiting = max(0, waiting - ended)
    return hits, steps


class Line(NamedTuple):
    """States 0 to `top`, of which 0 is good and `top` is bad."""

    start: int
    top: int
    up: Ints  # for each state below the top, the ticks that lead up; one number if all are equal


def line_of(chain: Rows) -> Line | None:
    """The chain as a line, if each ugly state leads to its two neighbours and nowhere else."""
    top = len(chain.ugly) - 1
    ends_fit = not (chain.ugly[0] or chain.bad[0]) and chain.bad[top]
    if not (ends_fit and chain.ugly[1:top].all() and 0 < chain.start < top):
        return None
    moves, inner = slice(chain.indptr[1], chain.indptr[top]), np.arange(1, top)
    if (np.diff(chain.indptr[1 : top + 1]) != 2).any():
        return None
    jump, ticks = chain.target[moves] - np.repeat(inner, 2), np.rint(chain.p[moves] * TICKS)
    if (abs(jump) != 1).any() or (jump[::2] == jump[1::2]).any():
        return None
    sides = jump == -1, jump == 1
    down, up = (ticks[side].astype(np.int64) for side in sides)
    up = np.where(up < down, up, TICKS - down)  # the smaller probability has the more digits
    return Line(int(chain.start), top, up[:1] if (up == up[0]).all() else np.r_[0, up])


@kernel
def run_line(line: Line, key: Words, paths: int, step_limit: int, stop: Flag) -> tuple[int, int]:
    """Walk `paths` paths and return (hits, steps); hits is ENDLESS if a path passed the limit."""
    start, top, up = line
    lanes = min(LANES, paths)
    waiting = paths - lanes
    states, position, limit = lane_states(key, lanes), np.full(LANES, start), np.full(LANES, up[0])
    hits = steps = idle = 0
    while lanes and not stop[0]:
        if len(up) > 1:
            for i in range(U(lanes)):
                limit[i] = up[U(position[i])]
        returned = arrived = 0
        for i in range(lanes):
            rises = np.int64(lane_word(states, i) >> U(2)) < limit[U(i)]
            x = position[U(i)] + (1 if rises else -1)
            position[U(i)] = start if (x == 0) | (x == top) else x
            returned += x == 0
            arrived += x == top
        ended, hits, steps = returned + arrived, hits + arrived, steps + lanes
        idle = 0 if ended else idle + 1
        if idle > step_limit:
            return ENDLESS, steps
        # Close surplus lanes. Any lane at the start will do: all of them have the same future.
        i, waiting = 0, waiting - ended
        while waiting < 0:
            if position[i] == start:
                lanes, waiting = lanes - 1, waiting + 1
                position[i] = position[lanes]
            else:
                i += 1
    return hits, steps
