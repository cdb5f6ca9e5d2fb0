"""Nested dissection (George): an order of elimination that suits chains on a grid.

Find a small set of states, a separator, without which the rest falls into unconnected parts. Put
it last, and treat each part in the same way. Eliminating one part then never touches another. On a
k × k grid this takes about k³ multiplications, where going row by row takes k⁴.

The order comes in blocks: the separators, and the parts that are too small to cut. Each block has
a border: the later states that its equations refer to, once all earlier blocks are eliminated.
"""

from typing import NamedTuple

import numpy as np

from raresim.solver.system import System, hubs
from raresim.support.arrays import Bools, Ints, kernel
from raresim.support.cancel import checkpoint

SMALLEST_PART = 24  # states; a smaller part is quicker as one dense block


class Dissection(NamedTuple):
    order: Ints  # the state in each place; all other numbers are places
    block_starts: Ints
    border_starts: Ints
    borders: Ints

    @property
    def sizes(self) -> tuple[Ints, Ints]:
        """Of each block, and of its border."""
        return np.diff(self.block_starts), np.diff(self.border_starts)

    @property
    def fill(self) -> float:
        """The entries that the elimination keeps."""
        block, border = self.sizes
        return float(block @ (block + border + 0.0))

    @property
    def work(self) -> float:
        block, border = self.sizes
        return float(((block + border + 4.0) ** 3 - (border + 4.0) ** 3).sum() / 3)


@kernel
def _search(links: tuple[Ints, Ints], root: np.int64, level: Ints, queue: Ints, at: int) -> int:
    """Breadth first, through states whose level is -1. Queue them from `at`; return the end."""
    indptr, neighbour = links
    level[root], queue[at], end = 0, root, at + 1
    while at < end:
        x = queue[at]
        at += 1
        for k in range(indptr[x], indptr[x + 1]):
            y = neighbour[k]
            if level[y] == -1:
                level[y], queue[end] = level[x] + 1, y
                end += 1
    return end


@kernel
def _best_level(level: Ints, queue: Ints, low: int, high: int) -> tuple[int, int]:
    """The stretch of the queue that holds the level which is smallest for the parts it leaves."""
    best, best_first, best_end, first = np.inf, high, high, low
    for i in range(low + 1, high):
        if level[queue[i]] != level[queue[first]]:
            cost = (i - first) / ((first - low + 1e-9) * (high - i))
            if first > low and cost < best:
                best, best_first, best_end = cost, first, i
            first = i
    return best_first, best_end


@kernel
def _dissect(
    links: tuple[Ints, Ints], order: Ints, ordinary: int, starts: Bools, widest: int
) -> bool:
    """Rearrange the first `ordinary` states of `order`, and mark where each block starts.

    A separator is one level of a search from a far end of the part. Give up at one over `widest`.
    """
    level, queue = np.zeros(len(order), np.int32), np.empty(len(order), np.int32)
    waiting = [(0, ordinary)]
    while waiting:
        low, high = waiting.pop()
        if high - low <= SMALLEST_PART:
            starts[low] = True
            continue
        for i in range(low, high):
            level[order[i]] = -1
        ends = [low]
        for i in range(low, high):
            if level[order[i]] == -1:
                ends.append(_search(links, np.int64(order[i]), level, queue, ends[-1]))
        for part in range(len(ends) - 1):
            low, high = ends[part], ends[part + 1]
            first = end = high
            if high - low > SMALLEST_PART:
                for i in range(low, high):
                    level[queue[i]] = -1
                _search(links, np.int64(queue[high - 1]), level, queue, low)
                first, end = _best_level(level, queue, low, high)
            rest = high - (end - first)
            for i in range(low, first):
                order[i] = queue[i]
            for i in range(first, end):  # the separator goes last
                order[rest + i - first] = queue[i]
            for i in range(end, high):
                order[first + i - end] = queue[i]
            if (end - first or high - low) > widest:
                return False
            starts[rest if first < end else low] = True
            if first < end:
                waiting.append((low, rest))
    return True


@kernel
def _find_borders(
    links: tuple[Ints, Ints], order: Ints, place: Ints, block_starts: Ints, most: float
) -> tuple[Ints, Ints]:
    """A border is the block's later neighbours, and what is left of the borders that lead into it.

    Those borders are on top of a stack. Past `most` entries, the result is cut short.
    """
    indptr, neighbour = links
    blocks = len(block_starts) - 1
    border_starts, borders = np.zeros(blocks + 1, np.int64), np.empty(4 * len(order), np.int32)
    seen, stack, depth = np.full(len(order), -1), np.empty(blocks, np.int64), 0
    lowest = np.empty(blocks, np.int64)
    fill = 0.0
    for block in range(blocks):
        low, high, at = block_starts[block], block_starts[block + 1], border_starts[block]
        if at + len(order) > len(borders):
            borders = np.concatenate((borders, borders))
        end = at
        for i in range(low, high):
            for k in range(indptr[order[i]], indptr[order[i] + 1]):
                j = place[neighbour[k]]
                if j >= high and seen[j] != block:
                    seen[j], borders[end] = block, j
                    end += 1
        while depth and lowest[stack[depth - 1]] < high:
            depth -= 1
            for k in range(border_starts[stack[depth]], border_starts[stack[depth] + 1]):
                j = borders[k]
                if j >= high and seen[j] != block:
                    seen[j], borders[end] = block, j
                    end += 1
        border_starts[block + 1] = end
        fill += (high - low) * (high - low + end - at)
        if fill > most:
            return border_starts[:0], borders
        if end > at:
            for k in range(at + 1, end):  # the lowest goes first: it tells which block takes over
                if borders[k] < borders[at]:
                    borders[at], borders[k] = borders[k], borders[at]
            lowest[block], stack[depth] = borders[at], block
            depth += 1
    return border_starts, borders[: border_starts[blocks]]


def dissect(system: System, max_fill: float) -> Dissection | None:
    """None if the elimination would keep more than `max_fill` entries."""
    from scipy.sparse import csr_array

    n = len(system)
    one_way = csr_array((np.ones(len(system.row), bool), system.column, system.indptr), (n, n))
    both = one_way + one_way.T
    links = both.indptr.astype(np.int64), both.indices.astype(np.int32)
    hub = hubs(np.diff(both.indptr))
    order, ordinary = np.argsort(hub, kind="stable").astype(np.int32), n - int(hub.sum())
    starts = np.zeros(n + 1, bool)
    starts[[ordinary, n]] = True
    checkpoint()
    if not _dissect(links, order, ordinary, starts, int(max_fill**0.5)):
        return None
    checkpoint()
    block_starts, place = np.flatnonzero(starts), np.empty(n, np.int32)
    place[order] = np.arange(n)
    border_starts, borders = _find_borders(links, order, place, block_starts, float(max_fill))
    return Dissection(order, block_starts, border_starts, borders) if len(border_starts) else None
