"""Checks the transitions that a user gives, and sorts them into one row for each state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raresim.support.arrays import Bools, Floats, Ints, first
from raresim.support.errors import RaresimError
from raresim.support.graph import row_sums
from raresim.support.limits import SMALLEST

Label = Callable[[int], Any]  # how a message names a state


class Jumps(NamedTuple):
    """The transitions that change the state, sorted by source."""

    source: Ints
    target: Ints
    p: Floats
    cost: Floats | None
    exit_rate: Floats  # of each state: per unit of time, or per step of a discrete-time chain


def state_numbers(what: str, values: ArrayLike, states: int | None = None) -> Ints:
    array = np.asarray(values)
    if array.ndim != 1 or (len(array) and array.dtype.kind not in "iu"):
        raise RaresimError(f"{what} must hold state numbers, which are whole and count from 0.")
    if states is not None and (i := first((array < 0) | (array >= states))) is not None:
        raise RaresimError(f"{what} names state {array[i]}, but states are 0 to {states - 1}.")
    return array if len(array) else np.zeros(0, np.int32)


def refuse_numeric_mask(what: str, chosen: ArrayLike, states: int) -> None:
    """A 0 or a 1 for each state looks like a mask, but would be read as the states 0 and 1."""
    given = np.asarray(chosen)
    if given.size == states > 1 and given.dtype.kind in "iuf" and np.isin(given, (0, 1)).all():
        raise RaresimError(
            f"{what} has a 0 or a 1 for each state, so it can be read in two ways: as a mask, or "
            "as a list of the states 0 and 1. Name each state once, or give a mask of True and "
            "False, such as np.array(mask, dtype=bool)."
        )


def state_mask(what: str, chosen: ArrayLike, states: int) -> Bools:
    """A mask from a mask, a state number, or several state numbers."""
    given = np.asarray(list(chosen) if isinstance(chosen, set | frozenset) else chosen)
    if given.dtype == bool and given.shape == (states,):
        return given.copy()
    if not isinstance(chosen, set | frozenset | range):
        refuse_numeric_mask(what, given, states)
    mask = np.zeros(states, bool)
    mask[state_numbers(what, np.atleast_1d(given), states)] = True
    return mask


def amounts(what: str, values: ArrayLike, length: int) -> Floats:
    array = np.asarray(values)
    if array.shape != (length,) or array.dtype.kind not in "biuf":
        raise RaresimError(f"{what} must hold one number for each of the {length} transitions.")
    if (i := first(~(np.isfinite(array) & (array >= 0)))) is not None:
        raise RaresimError(f"{what}[{i}] is {array[i]}; it must be finite and not negative.")
    return array.astype(np.float64, copy=False)


def off_beside_loop(source: Ints, target: Ints, p: Floats, states: int) -> Bools:
    """The states whose jumps do not fill what their self-loop leaves, however little that is."""
    stays, leaves = (row_sums(source, p * ((source == target) == k), states) for k in (True, False))
    return (stays > 0.5) & (abs(1 - stays - leaves) > 1e-6 * leaves + 2e-15)


def check_sums(source: Ints, target: Ints, p: Floats, states: int, label: Label) -> None:
    sums = row_sums(source, p, states)
    off = (abs(sums - 1) > 1e-9) | off_beside_loop(source, target, p, states)
    if (x := first((sums > 0) & off)) is not None:
        raise RaresimError(
            f"The probabilities out of state {label(x)!r} sum to {sums[x]:.15g}, "
            "not 1. If they are rates, pass rates=True."
        )


def staying(source: Ints, target: Ints, p: Floats, exit_rate: Floats) -> Floats:
    """The chance of each state's self-loop. Taking `exit_rate` from 1 would lose a small one."""
    loops = source == target
    return np.where(exit_rate > 0, row_sums(source[loops], p[loops], len(exit_rate)), 1.0)


def without_loops(
    source: Ints, target: Ints, weight: Floats, cost: Floats | None, ends: Bools, label: Label
) -> Jumps:
    """A self-loop only delays the next jump, so its time and its cost are moved onto that jump.

    `ends` marks the states in which a path stops.
    """
    states, real = len(ends), (source != target) & (weight > 0)
    kept: slice | Ints = slice(None) if real.all() else np.flatnonzero(real)
    if (source[1:] < source[:-1]).any():
        kept = np.flatnonzero(real)[np.argsort(source[real], kind="stable")]
    rows = source[kept]
    exit_rate = row_sums(rows, weight[kept], states)
    if (x := first(~np.isfinite(exit_rate))) is not None:
        raise RaresimError(f"The rates out of state {label(x)!r} are too large to add up.")
    if cost is not None:
        in_loops = row_sums(source, weight * cost * (source == target), states)
        if (x := first((in_loops > 0) & (exit_rate == 0) & ~ends)) is not None:
            raise RaresimError(f"State {label(x)!r} never stops adding to the cost.")
        cost = cost[kept] + in_loops[rows] / exit_rate[rows]
    p = np.maximum(weight[kept] / exit_rate[rows], SMALLEST)
    return Jumps(rows, target[kept], p, cost, exit_rate)
