"""P, P², P⁴, ... as dense matrices, for a small chain and a deadline of very many steps.

Nothing is subtracted. Squaring would still double the error in a row's sum each time, and that
error acts as a false rate of failure. So each row is scaled back to sum 1. What remains is a
relative change of a few roundings in each entry, to which a chain is not sensitive.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from raresim.solver.transient.steps import Steps
from raresim.support.arrays import Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.progress import report
from raresim.support.wide import Wide, WideArray

MAX_DENSE_STATES = 3000  # one matrix then takes 144 MB
SLICES = 4  # the first matrix covers a quarter of the mean time between ticks
LOWEST = -(2**37)  # exponents stop falling here, far below any answer that is given out
WORK_PER_CALL = 50_000_000  # between checks for Ctrl-C
# Rough costs, in multiplications of a vector step.
ENTRY_COST = 60  # to scale one entry after a squaring
CALL_COST = 1e5  # of the Python around one squaring
SERIES_COST = 1500  # for one entry of the first matrix, which is a series of some twenty terms


@kernel
def _multiply(am: Floats, ae: Ints, bm: Floats, be: Ints, cm: Floats, ce: Ints) -> None:
    """One pass finds the largest exponent in each sum, and a second adds in units of it."""
    for i in range(len(am)):
        total, top = cm[i], ce[i]
        for k in range(len(bm)):
            if am[i, k] > 0:
                e, row_e = ae[i, k], be[k]
                for j in range(len(top)):
                    top[j] = max(top[j], e + row_e[j])
        for k in range(len(bm)):
            if am[i, k] > 0:
                m, e, row_m, row_e = am[i, k], ae[i, k], bm[k], be[k]
                for j in range(len(top)):
                    bits = (max(e + row_e[j] - top[j], -900) + 1023) << 52
                    total[j] += m * row_m[j] * np.int64(bits).view(np.float64)


def product(a: WideArray, b: WideArray) -> WideArray:
    """Of two matrices with entries from 0 to 1."""
    m = np.zeros((len(a), b.mantissa.shape[1]))
    dense = np.count_nonzero(a.mantissa) * 16 > a.mantissa.size
    plain = dense and all(x.exponent.min(where=x.mantissa > 0, initial=0) > -1000 for x in (a, b))
    e = np.full(m.shape, -1000 if plain else 4 * LOWEST)
    left, right = (x.scaled(-500) if plain else x.mantissa for x in (a, b))
    size = 1 + WORK_PER_CALL * (16 if plain or not dense else 1) // right.size
    for first in range(0, len(a), size):
        checkpoint()
        rows = slice(first, first + size)
        if plain:
            np.matmul(left[rows], right, out=m[rows])
        else:
            _multiply(left[rows], a.exponent[rows], right, b.exponent, m[rows], e[rows])
    return WideArray.of(m, np.maximum(e, LOWEST))


def _stochastic(rows: WideArray) -> WideArray:
    return WideArray.of(rows.mantissa / rows.scaled().sum(axis=1, keepdims=True), rows.exponent)


def one_step(steps: Steps) -> WideArray:
    matrix = np.diag(steps.stay)
    np.add.at(matrix, (steps.source, steps.target), steps.chance)
    return WideArray.of(matrix)


def _terms(ticks: float) -> int:
    """Enough that no slice of a path with this many ticks is likely to hold more."""
    return next(k for k in range(12, 999) if math.lgamma(k) > math.log(ticks + 1) + 36)


def powers(steps: Steps, longest: float) -> Iterator[WideArray]:
    """The matrices for 1, 2, 4, ... slices; in discrete time, for that many steps."""
    matrix = step = one_step(steps)
    if steps.rate is not None:
        matrix = identity = WideArray.of(np.eye(len(steps)))
        for k in range(_terms(longest * steps.rate), 0, -1):
            matrix = identity + product(step * WideArray.of(1 / (SLICES * k)), matrix)
    while True:
        yield (matrix := _stochastic(matrix))
        matrix = product(matrix, matrix)


def cost(steps: Steps, ticks: float, times: int) -> float:
    """In multiplications of a vector step, which take about three times as long as these."""
    n = len(steps)
    if n > MAX_DENSE_STATES:
        return math.inf
    one_squaring = n * n * (n + times) / 3 + ENTRY_COST * n * n + CALL_COST
    return (math.log2(ticks + 1) + 2) * one_squaring + SERIES_COST * n * n


def by_squaring(steps: Steps, times: Sequence[float]) -> list[Wide]:
    """Each deadline must hold more ticks than there are states, or a slice could hold too many."""
    slices = [time * steps.rate * SLICES if steps.rate else time for time in times]
    counts = [int(x) for x in slices]
    rows = origin = WideArray.of(np.tile(np.arange(len(steps)) == steps.start, (len(times), 1)))
    if steps.rate is not None:  # the part of a slice that is left over
        step, rest = one_step(steps), np.c_[[x % 1 / SLICES for x in slices]]
        for k in range(_terms(0), 0, -1):
            rows = origin + product(rows * WideArray.of(rest / k), step)
        rows = _stochastic(rows)
    levels = max(counts).bit_length()
    for level, matrix in zip(range(levels), powers(steps, max(times)), strict=False):
        report(level / levels)
        if (odd := np.array([bool(count >> level & 1) for count in counts])).any():
            moved = product(rows[odd], matrix)
            rows.mantissa[odd], rows.exponent[odd] = moved.mantissa, moved.exponent
    found = product(rows, WideArray.of(steps.goal[:, None]))
    return list(WideArray(found.mantissa[:, 0], found.exponent[:, 0]))
