"""State elimination in the manner of Grassmann, Taksar and Heyman, with unlimited exponents.

A pivot 1 - A(x,x) is found as the sum of what leaves x, so nothing is subtracted, and the time
that the chain needs to mix has no effect on the accuracy.
"""

import numpy as np

from raresim.solver.system import Diverges, System, hubs
from raresim.support.arrays import Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.wide import BITS, WideArray, normalised, pair_float, pair_sum

WORK_PER_CALL = 10_000_000  # a few hundredths of a second, between checks for Ctrl-C
DIVERGES, TOO_DENSE = -1, -2


@kernel
def _eliminate(
    first: int,
    matrix: tuple[Ints, Ints, Floats],
    extras: Floats,
    upper: tuple[Ints, Ints, Floats, Ints],
    scratch: tuple[Floats, Ints, Ints],
    fill_limit: float,
) -> int:
    """Reduce rows from `first` on, and return the next row to do, or DIVERGES or TOO_DENSE.

    A reduced row refers only to later unknowns and to three extra columns: b, loss and gain.
    """
    indptr, column, entry = matrix
    starts, later, later_m, later_e = upper
    m, e, touched = scratch
    n = len(indptr) - 1
    work = 0
    for i in range(first, n):
        if work > WORK_PER_CALL or starts[i] + n + 3 - i > len(later):
            return i
        if work > fill_limit * (indptr[i] - indptr[first] + 20_000):
            return TOO_DENSE
        count, lowest = 0, i
        for k in range(indptr[i], indptr[i + 1] + 3):
            extra = k - indptr[i + 1]
            j = column[k] if extra < 0 else n + extra
            am, ae = normalised(entry[k] if extra < 0 else extras[extra, i], 0)
            if am > 0:
                lowest = min(lowest, j)
                if j > i and m[j] == 0:
                    touched[count] = j
                    count += 1
                m[j], e[j] = pair_sum(m[j], e[j], am, ae)
        work += i - lowest
        for k in range(lowest, i):
            fm, fe = m[k], e[k]
            if fm == 0:
                continue
            m[k] = 0
            work += starts[k + 1] - starts[k]
            for s in range(starts[k], starts[k + 1]):
                j = later[s]
                if j > i and m[j] == 0:
                    touched[count] = j
                    count += 1
                am, ae = normalised(fm * later_m[s], fe + later_e[s])
                m[j], e[j] = pair_sum(m[j], e[j], am, ae)

        pm, pe = m[n + 1], e[n + 1]
        for s in range(count):
            if touched[s] < n:
                pm, pe = pair_sum(pm, pe, m[touched[s]], e[touched[s]])
        loop, gain = pair_float(m[i], e[i]), pair_float(m[n + 2], e[n + 2])
        # With a gain, something must be subtracted: take the form that subtracts less.
        if gain > loop:
            pm, pe = 1 - loop, 0
        elif m[n + 2] > 0 and pm > 0:
            gm, ge = normalised(m[n + 2] / pm, e[n + 2] - pe)
            pm *= 1 - pair_float(gm, ge)
        if not pm > 0:
            return DIVERGES
        pm, pe = normalised(pm, pe)
        m[i] = 0
        for s in range(count):
            j, at = touched[s], starts[i] + s
            later[at] = j
            later_m[at], later_e[at] = normalised(m[j] / pm, e[j] - pe)
            m[j] = 0
        starts[i + 1] = starts[i] + count
    return n


@kernel
def _substitute(upper: tuple[Ints, Ints, Floats, Ints], m: Floats, e: Ints) -> None:
    starts, later, later_m, later_e = upper
    n = len(starts) - 1
    m[n], e[n] = 1.0, 0  # the column of b
    for i in range(n - 1, -1, -1):
        xm, xe = 0.0, 0
        for s in range(starts[i], starts[i + 1]):
            j = later[s]
            if m[j] > 0:
                am, ae = normalised(later_m[s] * m[j], later_e[s] + e[j])
                xm, xe = pair_sum(xm, xe, am, ae)
        m[i], e[i] = xm, xe


def eliminate(system: System, fill_limit: float = np.inf) -> WideArray | None:
    """Solve in the given order; None once the work passes `fill_limit` times the entries read."""
    n = len(system)
    matrix = system.indptr, system.column, system.entry
    extras = np.stack([system.b, system.loss, system.gain])
    m, e = np.zeros(n + 3), np.zeros(n + 3, np.int64)
    scratch = m, e, np.empty(n + 3, np.int32)
    starts = np.zeros(n + 1, np.int64)
    stored = np.empty(0, np.int32), np.empty(0), np.empty(0, np.int64)
    row = 0
    while row < n:
        checkpoint()
        used = starts[row]
        if used + n + 3 > len(stored[0]):
            size = used * 3 // 2 + 4 * (n + 3)
            grown = np.empty(size, np.int32), np.empty(size), np.empty(size, np.int64)
            for new, old in zip(grown, stored, strict=True):
                new[:used] = old[:used]  # type: ignore[index]
            stored = grown
        row = _eliminate(row, matrix, extras, (starts, *stored), scratch, float(fill_limit))
        if row == DIVERGES:
            raise Diverges
        if row == TOO_DENSE:
            return None
    _substitute((starts, *stored), m, e)
    return WideArray.of(m[:n], e[:n] * BITS)


def narrow_order(system: System) -> tuple[Ints, float, float]:
    """An order that keeps fill low, with upper bounds on the entries stored and the work done."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    n = len(system)
    ends = np.concatenate([system.row, system.column]), np.concatenate([system.column, system.row])
    hub = hubs(np.bincount(ends[0], minlength=n))
    plain = ~hub[ends[0]] & ~hub[ends[1]]
    links = np.ones(plain.sum(), bool), (ends[0][plain], ends[1][plain])
    order = reverse_cuthill_mckee(csr_array(links, shape=(n, n)), symmetric_mode=True)
    order = order[np.argsort(hub[order], kind="stable")]
    place = np.argsort(order)
    earliest = np.arange(n)
    np.minimum.at(earliest, place[ends[0]], place[ends[1]])
    front = np.cumsum(np.bincount(earliest, minlength=n) - 1.0) + 2
    return order, float(front.sum()), float((front**2).sum())
