"""Gauss-Seidel sweeps that stop on a proven bound, for systems too dense to eliminate.

A sweep is a map x -> G x + c with G ≥ 0, so the solution is c + G c + G² c + ..., a sum of
non-negative increments. If one sweep multiplies every entry of the increment d by a factor between
r and R < 1, so do all later ones (Collatz and Wielandt), and the rest of the sum lies between
d r/(1-r) and d R/(1-R). These bounds meet as soon as the increment keeps its shape, which is long
before it is small. If instead some part of d does not shrink at all, the sum is infinite.
"""

from collections.abc import Iterator

import numpy as np

from raresim.solver.system import Diverges, System
from raresim.support.arrays import Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.graph import likeliest_route
from raresim.support.wide import LN2, WideArray

LEAST_INCREMENT = 1e-290  # a smaller one is near underflow, so its growth says nothing
SAFE = 1e-200  # a solution above this is untouched by dropping negligible increments
ROUNDING = 4e-16  # the relative error of one sweep
UNDAMPED_SWEEPS = 40  # most systems are solved by then, and damping would slow them

Matrix = tuple[Ints, Ints, Floats]


class Stalled(Exception):
    """Rounding, or the range of a double, keeps the sweeps from proving any digits."""


@kernel
def _sweep(matrix: Matrix, b: Floats, x: Floats) -> None:
    """One pass down and one pass up. An empty `b` stands for zeros."""
    indptr, column, entry = matrix
    n = len(x)
    for step in range(2 * n):
        i = np.uint64(n - 1 - step if step < n else step - n)
        total = b[i] if len(b) else 0.0
        for k in range(np.uint64(indptr[i]), np.uint64(indptr[i + np.uint64(1)])):
            total += entry[k] * x[np.uint64(column[k])]
        x[i] = total if total > LEAST_INCREMENT * 1e-10 else 0.0


@kernel
def _growth(old: Floats, new: Floats) -> tuple[float, float]:
    """The smallest and the largest factor by which an entry grew."""
    least, most = np.inf, 0.0
    for i in range(len(old)):
        if old[i] > LEAST_INCREMENT or new[i] > LEAST_INCREMENT:
            least, most = min(least, new[i] / old[i]), max(most, new[i] / old[i])
    return min(least, most), most


def _never_shrinks(matrix: Matrix, old: Floats, new: Floats) -> bool:
    """Whether the growing part of the increment sustains itself, which proves divergence."""
    for _ in range(6):
        growing = (new > old * (1 + 1e-12)) & (old > LEAST_INCREMENT)
        if not growing.any():
            return False
        old = old * growing
        new = old.copy()
        _sweep(matrix, np.zeros(0), new)
        if (new >= old).all():
            return True
    return False


def _converge(
    matrix: Matrix, b: Floats, tolerance: float, floor: float, may_diverge: bool
) -> Iterator[Floats | None]:
    """Yield None after each sweep and at last the solution."""
    x, old = np.zeros(len(b)), np.zeros(len(b))
    _sweep(matrix, b, old)
    sweeps = 0
    while True:
        checkpoint()
        sweeps += 1
        new = old.copy()
        _sweep(matrix, np.zeros(0), new)
        least, most = _growth(old, new)
        if most < 1 and (sweeps < 8 or sweeps % 2 == 0):
            lower = x + old + new / (1 - least)
            share = float(np.max(new / (lower + floor)))
            gap = share * (most - least) / (1 - most) / (1 - least)
            noise = share * ROUNDING / (1 - most) ** 2
            if gap <= tolerance * 1e-3 + 4 * noise and gap + noise <= tolerance:
                yield lower + new * (most - least) / (1 - most) / (1 - least) / 2
                return
        if least > 1 - ROUNDING / tolerance and most < 1 + 1e-12:
            raise Stalled
        if may_diverge and most > 1 and sweeps % 8 == 0 and _never_shrinks(matrix, old, new):
            raise Diverges
        if not new.max() < 1e290:
            raise Stalled
        if sweeps < UNDAMPED_SWEEPS:
            x += old
            old = new
        else:  # an increment that travels round a cycle keeps its shape only if some stays behind
            x += 0.875 * old
            old = 0.125 * old + 0.875 * new
        yield None


def sweeps(system: System, tolerance: float, floor: float) -> Iterator[WideArray | None]:
    """Yield None after each sweep, then the solution. May raise `Stalled` or `Diverges`.

    Each unknown x is found to within `tolerance * (x + floor)`. With no floor, none may be 0.
    """
    indptr, may_diverge = system.indptr, bool(system.gain.any())
    entry, b, shift = system.entry, system.b, np.zeros(len(system), np.int64)
    for rescaled in False, True:
        if rescaled:  # measure each unknown in units of its likeliest route
            with np.errstate(divide="ignore"):
                route = likeliest_route(system.row, system.column, np.log(entry), np.log(b))
            shift = np.rint(route / LN2).astype(np.int64)
            entry = WideArray.of(entry).scaled(shift[system.row] - shift[system.column])
            b = WideArray.of(b).scaled(shift)
        matrix = indptr, system.column, entry
        progress = _converge(matrix, b, tolerance, floor or LEAST_INCREMENT, may_diverge)
        while (x := next(progress)) is None:
            yield None
        if floor or x.min() > SAFE:
            yield WideArray.of(x, shift)
            return
    raise Stalled
