"""A chain as equal steps, cut down to the states that matter for one question about time.

In continuous time this is uniformisation. A clock ticks at a rate Λ that no state's exit rate
exceeds. At each tick the chain jumps from x to y with probability rate(x,y)/Λ, or else it stays.

The matrix is packed for many fast products with a vector.
The time goes into reading the matrix, so an entry is one word: its column, and above that the
place of its value in a table. Most models have few distinct values, and four bytes are enough.
Four rows are interleaved, so that the processor can work on four sums at once.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from raresim.question import Kind
from raresim.solver.system import default_threads
from raresim.support.arrays import Bools, Floats, Ints, kernel
from raresim.support.graph import distances, row_starts, row_sums
from raresim.support.limits import SMALLEST

U = np.uint64
WORDS_PER_THREAD = 500_000
FLUSH = 2.0**-960  # smaller results become 0, because denormal numbers are slow


class Packed(NamedTuple):
    ends: Ints  # where the words of each four rows end
    words: NDArray[np.unsignedinteger[Any]]
    values: Floats  # the first is 0, and fills up the shorter rows
    bits: int  # of a column
    diagonal: Floats  # with a multiple of four entries


def pack(indptr: Ints, row: Ints, column: Ints, entry: Floats, diagonal: Floats) -> Packed:
    spare, bits = -len(diagonal) % 4, len(diagonal).bit_length()
    sizes = 4 * np.pad(np.diff(indptr), (0, spare)).reshape(-1, 4).max(axis=1)
    ends, values = np.cumsum(sizes), np.unique(entry)
    if few := len(values) < 2 ** (32 - bits):
        which = np.searchsorted(values, entry)
    else:
        values, which = entry, np.arange(len(entry))
    words = np.zeros(ends[-1], np.uint32 if few else U)
    first = np.repeat(ends - sizes, 4)[: len(diagonal)] + np.arange(len(diagonal)) % 4
    words[(first - 4 * indptr[:-1])[row] + 4 * np.arange(len(row))] = (which + 1) << bits | column
    return Packed(ends, words, np.append(0, values), bits, np.pad(diagonal, (0, spare)))


@kernel
def _rows(matrix: Packed, old: Floats, new: Floats, first: int, last: int) -> None:
    """The product, for the groups of four rows from `first` up to `last`."""
    ends, words, values, _, diagonal = matrix
    bits, mask = U(matrix.bits), U((1 << matrix.bits) - 1)
    one, two, three, four = U(1), U(2), U(3), U(4)
    k = U(ends[first - 1] if first else 0)
    for group in range(first, last):
        i, end = four * U(group), U(ends[U(group)])
        a, b = diagonal[i] * old[i], diagonal[i + one] * old[i + one]
        c, d = diagonal[i + two] * old[i + two], diagonal[i + three] * old[i + three]
        while k < end:
            w, x, y, z = U(words[k]), U(words[k + one]), U(words[k + two]), U(words[k + three])
            a += values[w >> bits] * old[w & mask]
            b += values[x >> bits] * old[x & mask]
            c += values[y >> bits] * old[y & mask]
            d += values[z >> bits] * old[z & mask]
            k += four
        new[i] = a if a > FLUSH else 0.0
        new[i + one] = b if b > FLUSH else 0.0
        new[i + two] = c if c > FLUSH else 0.0
        new[i + three] = d if d > FLUSH else 0.0


@kernel
def _repeat(matrix: Packed, old: Floats, new: Floats, watched: int, seen: Floats) -> None:
    for step in range(len(seen)):
        _rows(matrix, old, new, 0, len(matrix.ends))
        old, new = new, old
        seen[step] = old[watched]


def multiply(matrix: Packed, old: Floats, new: Floats, watched: int, seen: Floats) -> None:
    """One product for each place in `seen`, which gets its `watched` entry.

    The two vectors take turns. Threads share the rows of a large matrix, which changes no digit.
    """
    threads = min(default_threads(), len(matrix.words) // WORDS_PER_THREAD)
    if threads < 2:
        return _repeat(matrix, old, new, watched, seen)
    shares = np.arange(1, threads) * len(matrix.words) // threads
    mine, *others = pairwise([0, *np.searchsorted(matrix.ends, shares).tolist(), len(matrix.ends)])
    with ThreadPoolExecutor(threads - 1, "raresim-solver") as pool:
        for step in range(len(seen)):
            pending = [pool.submit(_rows, matrix, old, new, *part) for part in others]
            _rows(matrix, old, new, *mine)
            for part in pending:
                part.result()
            old, new = new, old
            seen[step] = old[watched]


class Process(Protocol):
    """The arrays of a chain that say how it moves in time."""

    source: Ints
    target: Ints
    p: Floats
    exit_rate: Floats
    stay: Floats | None
    rates: bool
    start: int
    bad: Bools


@dataclass(frozen=True, eq=False)
class Steps:
    """A stochastic matrix P, with `stay` on its diagonal. After k steps the answer is Pᵏ goal.

    The `live` states come first. Two absorbing ones follow: `failed` stands for the bad states,
    and `safe` for those from which no bad state can be reached.
    """

    live: Ints  # the chain's own number for each
    source: Ints
    target: Ints
    chance: Floats
    stay: Floats
    start: int
    goal: Bools
    kind: Kind
    rate: float | None  # Λ, or None in discrete time

    def __len__(self) -> int:
        return len(self.stay)

    @property
    def failed(self) -> int:
        return len(self.live)

    @property
    def safe(self) -> int:
        return len(self.live) + 1

    @cached_property
    def indptr(self) -> Ints:
        return row_starts(self.source, len(self))

    @cached_property
    def packed(self) -> Packed:
        return pack(self.indptr, self.source, self.target, self.chance, self.stay)

    @property
    def work(self) -> int:
        """The multiplications in one step of a vector."""
        return len(self.chance) + 2 * len(self)

    def distance_to(self, states: Bools) -> Ints:
        return distances(self.target, self.source, np.ones(len(self.source), bool), states)


def equal_steps(chain: Process, kind: Kind, slack: float = 1.0) -> Steps:
    """Λ is `slack` times the largest exit rate among the live states."""
    kind = Kind(kind)  # the comparisons below would take its word for another kind
    stops = chain.bad & (kind is not Kind.AT)
    going, origin = ~stops[chain.source], np.arange(len(stops)) == chain.start
    reached = distances(chain.source, chain.target, going, origin) >= 0
    can_fail = distances(chain.target, chain.source, going, chain.bad) >= 0
    is_live = reached & can_fail & ~stops
    live = np.flatnonzero(is_live)
    n = len(live)
    number = np.where(is_live, np.cumsum(is_live) - 1, np.where(stops, n, n + 1)).astype(np.int32)
    kept = is_live[chain.source]
    source, target = number[chain.source[kept]], number[chain.target[kept]]

    leaves, rate = chain.exit_rate[live], None
    if chain.rates:
        rate = min(float(leaves.max(initial=0)) * slack, np.finfo(float).max) or 1.0
        leaves = leaves / rate
    # Whichever of staying and leaving is the smaller has all its digits, and fixes the other.
    loops = 1 - leaves if chain.stay is None else chain.stay[live]
    leaves = np.where(leaves < 0.5, leaves, 1 - loops)
    chance = np.maximum(chain.p[kept] * leaves[source], SMALLEST)
    stay = np.where(leaves < 0.5, 1 - row_sums(source, chance, n), loops)

    ends = kind is Kind.WITHIN, kind is Kind.AFTER  # whether failed and safe are goals
    goal = np.append(chain.bad[live] | (kind is Kind.AFTER), ends)
    start = int(number[chain.start])
    return Steps(live, source, target, chance, np.append(stay, (1, 1)), start, goal, kind, rate)
