"""Chooses between elimination and sweeps, and refuses when neither can be trusted.

When a full solve takes too long, two things can still be proved. Start from x = 0 and apply the
equations again and again. Then x only grows, and it never passes the solution, so it is a lower
bound whenever we stop. And if the equations of some of the states alone have no finite solution,
the whole system has none.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np

from raresim.solver.dissection import dissect
from raresim.solver.elimination import eliminate, narrow_order
from raresim.solver.fronts import eliminate_fronts
from raresim.solver.sweeps import Stalled, sweeps
from raresim.solver.system import Budget, Diverges, System
from raresim.support.arrays import Bools, Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer
from raresim.support.graph import distances, row_starts, row_sums
from raresim.support.wide import HALVES, ZERO_EXPONENT, WideArray

FULL_EFFORT = 4e10  # multiplications
MAX_FILL = 1.2e8  # entries of 8 bytes, or of 20 where doubles lack the range
ELIMINATION_COST = 3  # of one step of elimination, in steps of a sweep
FRONT_COST = 0.4  # of the same step in a dense front
ORDERING_COST = 60  # of dissection, for each entry
# Up to these, a band order is quick enough, and the kernels of dissection need not be compiled.
SMALL_SYSTEM, LITTLE_WORK = 20_000, 5e7
FIRST_SWEEPS = 60  # a chain that mixes fast needs no more, and so no plan of elimination
VISIT_STEPS = 300  # enough to tell which state is the busiest
PART_SIZES = 300, 2_000, 10_000, 50_000  # the cheap parts are tried first
MARGIN = 1e-9  # the spectral radius must pass 1 by this much, so that rounding proves nothing


def solve(
    system: System,
    inside: Bools,
    tolerance: float = 2e-10,
    floor: float = 0.0,
    budget: Budget | None = None,
    effort: float | None = None,
    may_cut: bool = True,
) -> WideArray:
    """The least solution on the `inside` states, with 0 elsewhere. Raises `Diverges`.

    `tolerance` is the largest relative error accepted; unknowns far below `floor` count as 0.
    """
    found = _solve(
        system.within(inside), tolerance, floor, budget or Budget(), effort or FULL_EFFORT, may_cut
    )
    mantissa, exponent = np.zeros(len(inside)), np.full(len(inside), ZERO_EXPONENT)
    mantissa[inside], exponent[inside] = found.mantissa, found.exponent
    return WideArray(mantissa, exponent)


def _solve(
    system: System, tolerance: float, floor: float, budget: Budget, effort: float, may_cut: bool
) -> WideArray:
    if (found := eliminate(system, fill_limit=10)) is not None:
        return found
    progress, stalled = sweeps(system, tolerance, floor), False
    sweep_cost = 2 * len(system.entry) + 6 * len(system) + 10_000

    def sweep(limit: float) -> WideArray | None:
        nonlocal stalled
        try:
            for found in islice(progress, int(limit)):
                if found is not None:
                    return found
                budget.spend(sweep_cost)
        except Stalled:
            stalled = True
        return None

    if (found := sweep(FIRST_SWEEPS)) is not None:
        return found
    work, finish = _plan_elimination(system, floor, budget)
    can_eliminate = work <= effort
    for_sweeps = work / 2 if can_eliminate else effort
    if (found := sweep(for_sweeps / sweep_cost)) is not None:
        return found
    if stalled and may_cut and not system.gain.any() and for_sweeps > 1000 * sweep_cost:
        with suppress(NoExactAnswer):
            return _solve_by_cycles(system, tolerance, budget, for_sweeps / 3)
    if can_eliminate:
        budget.spend(work)
        if (found := finish()) is not None:
            return found
    raise NoExactAnswer(
        f"No exact answer: with {len(system):,} closely linked states this chain is too large to "
        "eliminate, and it mixes too slowly for iteration to prove its digits. Use a smaller "
        "model, or simulate it."
    )


def _plan_elimination(
    system: System, floor: float, budget: Budget
) -> tuple[float, Callable[[], WideArray | None]]:
    """The work of eliminating in a good order, and a function that does it."""

    def row_by_row(order: Ints) -> WideArray | None:
        found = eliminate(system.permuted(order))
        return None if found is None else found[np.argsort(order)]

    if len(system) <= SMALL_SYSTEM:
        order, fill, work = narrow_order(system)
        if fill <= MAX_FILL and work <= LITTLE_WORK:
            return work * ELIMINATION_COST, partial(row_by_row, order)
    budget.spend(ORDERING_COST * len(system.entry))
    if (plan := dissect(system, MAX_FILL)) is None:
        return math.inf, lambda: None

    def by_fronts() -> WideArray | None:
        if (found := eliminate_fronts(system, plan, floor)) is not None:
            return WideArray.of(found)
        budget.spend(plan.work * ELIMINATION_COST)
        return row_by_row(plan.order)

    return plan.work * FRONT_COST, by_fronts


def _solve_by_cycles(system: System, tolerance: float, budget: Budget, effort: float) -> WideArray:
    """For a chain that stays in one region very long: eliminate only its busiest state.

    Paths that stop there are short, so sweeps can find what they collect, how often they are lost
    and how often they arrive. The solution follows from those three without subtraction.
    """
    n, row, column = len(system), system.row, system.column
    budget.spend(VISIT_STEPS * len(row))
    visits = np.ones(n)
    for _ in range(VISIT_STEPS):
        checkpoint()
        visits = (visits + row_sums(column, visits[row] * system.entry, n)) / 2
    arrives = column == np.argmax(visits)
    arrival = row_sums(row, system.entry * arrives, n)

    def total(b: Floats) -> WideArray:
        inside = distances(column, row, ~arrives, b > 0) >= 0
        stays = ~arrives & inside[column]
        loss = system.loss + row_sums(row, system.entry * ~stays, n)
        cut = System(row, column, system.entry * stays, b, loss, system.gain)
        return solve(cut, inside, tolerance / 3, budget=budget, effort=effort, may_cut=False)

    collected, lost, busiest = total(system.b), total(system.loss), int(np.argmax(visits))
    if not lost[busiest]:
        raise Diverges
    return collected + total(arrival) * WideArray.gather([collected[busiest] / lost[busiest]])


@kernel
def _raise_bounds(
    indptr: Ints, column: Ints, entry: Floats, b: Floats, mantissa: Floats, exponent: Ints
) -> None:
    """One pass down and one pass up. A term that underflows is lost, which keeps the bound true."""
    n = len(b)
    for step in range(2 * n):
        i = n - 1 - step if step < n else step - n
        top = 0 if b[i] > 0 else ZERO_EXPONENT
        for k in range(indptr[i], indptr[i + 1]):
            top = max(top, exponent[column[k]])
        total = b[i] * HALVES[min(max(top, 0), 1000)]
        for k in range(indptr[i], indptr[i + 1]):
            j = column[k]
            total += entry[k] * mantissa[j] * HALVES[min(top - exponent[j], 1000)]
        if 1e-300 < total < np.inf:
            mantissa[i], shift = math.frexp(total)
            exponent[i] = top + shift


def lower_bounds(row: Ints, column: Ints, entry: Floats, b: Floats, sweeps: int) -> WideArray:
    """A lower bound on each unknown. The entries of A are sorted by row."""
    indptr = row_starts(row, len(b))
    mantissa, exponent = np.zeros(len(b)), np.full(len(b), ZERO_EXPONENT)
    for _ in range(sweeps):
        checkpoint()
        _raise_bounds(indptr, column, entry, b, mantissa, exponent)
    return WideArray(mantissa, exponent)


def some_part_diverges(row: Ints, column: Ints, entry: Floats, order: Ints, work: float) -> bool:
    """Whether A has spectral radius above 1 on the first few states of `order`."""
    budget, states = Budget(work), int(max(row.max(initial=0), column.max(initial=0))) + 1
    for size in PART_SIZES:
        inside: Bools = np.zeros(max(states, int(order.max(initial=0)) + 1), bool)
        inside[order[:size]] = True
        kept = inside[row] & inside[column]
        shrunk = entry[kept] * (1 - MARGIN)
        excess = row_sums(row[kept], shrunk, len(inside)) - 1
        loss, gain = np.maximum(-excess, 0), np.maximum(excess, 0)
        try:
            system = System(row[kept], column[kept], shrunk, np.ones(len(inside)), loss, gain)
            solve(system, inside, tolerance=1e-3, budget=budget)
        except Diverges:
            return True
        except NoExactAnswer:
            break
        if size >= len(order):
            break
    return False
