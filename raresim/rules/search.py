"""The compiled search of a program's states: a hash table of packed states, and a queue."""

import math
from typing import NamedTuple

import numpy as np

from raresim.rules.machine import WIDTH, Code, U, execute, new_memory
from raresim.support.arrays import Floats, Ints, Words, inlined, kernel

BAD, GOOD, VISITED = 1, 2, 4  # the bits of a state's mark
PAUSED, FINISHED, NO_ROOM_FOR_STATES, NO_ROOM_FOR_MOVES, FAULT = range(5)
# The counters of a search: states found, taken from the queue, and dealt with; and transitions.
FOUND, TAKEN, DONE, MOVES = range(4)
WORK_PER_CALL = 2_000_000  # the search then pauses, so that it can be cancelled


class SearchTables(NamedTuple):
    """A program for the search. Each list of lists is stored by where its members begin."""

    code: Code
    layout: Ints  # for each variable: its word, shift and mask, and its least and greatest value
    parts: Ints  # of each action
    branches: Ints  # of each part
    weight: Ints  # the row of each branch, which is 0 where its guard is false
    updates: Ints  # of each branch
    variable: Ints  # of each update
    value: Ints  # the row of each update
    bad: int  # rows
    good: int
    fault: int
    stops: int  # the marks of the states whose moves are left out
    leaves_start: bool
    rates: bool


class Store(NamedTuple):
    counters: Ints
    keys: Words  # a line for each state
    slots: Ints  # the hash table: state numbers, or -1
    mark: Ints
    last: Ints  # the latest transition into each state
    order: Ints  # the states as they were taken, followed by the queue
    # Only if the likeliest states come first. The queue is then a heap, with its top at `heap[0]`.
    heap: Ints
    place: Ints  # in the heap, or -1
    score: Floats  # the logarithm of the likeliest route found to each state
    source: Ints
    target: Ints
    weight: Floats


@inlined
def _slot(keys: Words, slots: Ints, key: Words) -> int:
    """Where `key` is in the hash table, or belongs."""
    h = U(0)
    for word in key:
        h = (h ^ word) * U(0x9E3779B97F4A7C15)
        h = (h ^ (h >> U(32))) * U(0xBF58476D1CE4E5B9)
    slot = np.int64(h >> U(33)) & (len(slots) - 1)
    while slots[slot] >= 0:
        same = True
        for j in range(len(key)):
            same &= keys[slots[slot], j] == key[j]
        if same:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)


@kernel
def rehash(keys: Words, slots: Ints, states: int) -> None:
    for x in range(states):
        slots[_slot(keys, slots, keys[x])] = x


@inlined
def _rise(heap: Ints, place: Ints, score: Floats, x: int, i: int) -> None:
    while i and score[heap[(i - 1) // 2]] < score[x]:
        heap[i] = heap[(i - 1) // 2]
        place[heap[i]] = i
        i = (i - 1) // 2
    heap[i], place[x] = x, i


@inlined
def _pop(heap: Ints, place: Ints, score: Floats, size: int) -> int:
    top, i = heap[0], 0
    while 2 * i + 1 < size - 1:
        child = 2 * i + 1
        child += child + 1 < size - 1 and score[heap[child + 1]] > score[heap[child]]
        heap[i] = heap[child]
        place[heap[i]] = i
        i = child
    _rise(heap, place, score, heap[size - 1], i)
    place[top] = -1
    return int(top)


@kernel
def search(tables: SearchTables, store: Store, until: int) -> int:
    """Deal with states until `until` are done. After a fault, the next in `order` is at fault."""
    code, layout, parts, branches, weight, updates, variable, value = tables[:8]
    n, keys, slots, mark, last, order, heap, place, score, source, target, rate = store
    memory, key, ranked = new_memory(code), keys[0].copy(), len(heap) > 0
    live = np.empty(len(weight), np.int64)  # the branches with a weight, part by part
    ends, chosen = np.empty(len(branches), np.int64), np.empty(len(branches), np.int64)
    work = 0
    while n[DONE] < min(n[FOUND], until) and work < WORK_PER_CALL:
        batch = min(WIDTH, 1 + n[DONE] // 16) if ranked else WIDTH
        # A batch that ran out of room is finished first: its new states have no score yet.
        for _ in range(min(batch, min(n[FOUND], until) - n[DONE]) * (n[TAKEN] == n[DONE])):
            order[n[TAKEN]] = _pop(heap, place, score, n[FOUND] - n[TAKEN]) if ranked else n[TAKEN]
            n[TAKEN] += 1
        lanes = n[TAKEN] - n[DONE]
        for i in range(lanes):
            for j in range(len(layout)):
                bits = keys[order[n[DONE] + i], layout[j, 0]] >> U(layout[j, 1])
                memory[j * WIDTH + i] = np.int64(bits & U(layout[j, 2])) + layout[j, 3]
        execute(code.instructions, memory, lanes)
        work += len(code.instructions) + lanes * len(weight) // 8
        for i in range(lanes):
            x, begin, total = order[n[DONE]], n[MOVES], 0.0
            kind = BAD * (memory[tables.bad + i] != 0) + GOOD * (memory[tables.good + i] != 0)
            stops = kind & tables.stops & (BAD if x == 0 and tables.leaves_start else BAD | GOOD)
            if not stops and memory[tables.fault + i]:
                return FAULT
            end = begin
            for action in range(0 if stops else len(parts) - 1):
                first, count, going = parts[action], parts[action + 1] - parts[action], True
                for p in range(first, first + count):
                    chosen[p] = ends[p] = branches[p]
                    for b in range(branches[p], branches[p + 1]):
                        live[ends[p]] = b
                        ends[p] += memory[weight[b] + i] != 0
                    if ends[p] == branches[p]:
                        going = False
                        break
                while going:
                    w = 1.0
                    for j in range(len(key)):
                        key[j] = keys[x, j]
                    for p in range(first, first + count):
                        b = live[chosen[p]]
                        w *= memory[weight[b] + i]
                        for u in range(updates[b], updates[b + 1]):
                            j, new = variable[u], memory[value[u] + i]
                            if not layout[j, 3] <= new <= layout[j, 4]:
                                return FAULT
                            word, shift = layout[j, 0], U(layout[j, 1])
                            key[word] &= ~(U(layout[j, 2]) << shift)
                            key[word] |= U(np.int64(new) - layout[j, 3]) << shift
                    w = max(w, 1e-320)  # no factor is 0, so an underflow must not lose the move
                    slot = _slot(keys, slots, key)
                    y = slots[slot]
                    if y < 0:
                        y = n[FOUND]
                        if y == len(keys):
                            return NO_ROOM_FOR_STATES
                        for j in range(len(key)):
                            keys[y, j] = key[j]
                        slots[slot], mark[y], last[y] = y, 0, -1
                        if ranked:
                            score[y] = -math.inf
                            _rise(heap, place, score, y, y - n[TAKEN])
                        n[FOUND] += 1
                    if begin <= last[y] < end and target[last[y]] == y:
                        rate[last[y]] += w
                    elif end == len(rate):
                        return NO_ROOM_FOR_MOVES
                    else:
                        source[end], target[end], rate[end], last[y] = x, y, w, end
                        end += 1
                    total += w
                    work += 1
                    going = False
                    for p in range(first, first + count):  # the next choice, like an odometer
                        chosen[p] += 1
                        if chosen[p] < ends[p]:
                            going = True
                            break
                        chosen[p] = branches[p]
            if not total < math.inf:
                return FAULT
            for t in range(begin, end):
                y = target[t]
                if ranked and place[y] >= 0:
                    score[y] = max(score[y], score[x] + np.log(rate[t] / total))
                    _rise(heap, place, score, y, place[y])
                if not tables.rates:
                    rate[t] /= total
            mark[x], n[MOVES] = kind | VISITED, end
            n[DONE] += 1
    return FINISHED if n[DONE] == n[FOUND] else PAUSED
