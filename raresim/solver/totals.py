"""Expected totals along a path, and the mean time to a bad state, which is a ratio of two."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from raresim.solver.solving import solve
from raresim.solver.system import Budget, System
from raresim.support.arrays import Bools, Floats
from raresim.support.errors import NoExactAnswer
from raresim.support.graph import distances, row_sums
from raresim.support.limits import SMALLEST
from raresim.support.wide import Wide, WideArray

if TYPE_CHECKING:
    from raresim.chain import Chain

TINY = SMALLEST * 1.000001  # a probability below this may have been raised to SMALLEST


def expected_total(
    chain: Chain,
    q: Floats,
    cost: Floats,
    moving: Bools,
    continues: Bools,
    budget: Budget | None = None,
    all_positive: bool = False,
) -> WideArray:
    """Solve μ(x) = Σ q(x,y) (cost(x,y) + μ(y)) on `moving`, with μ(y) only where it `continues`.

    The solver cannot prove digits of a 0, so the states with μ = 0 are found first and left out.
    With `all_positive` the caller promises that there are none.
    """
    source, target, states = chain.source, chain.target, len(moving)
    b, inside = row_sums(source, q * cost, states), moving
    if not all_positive:
        inside = moving & (distances(target, source, continues & (q > 0), moving & (b > 0)) >= 0)
    stays = continues & inside[target]
    loss = row_sums(source, q * ~stays, states)
    system = System(source, target, q * stays, b, loss, np.zeros(states))
    return solve(system, inside, budget=budget)


def tiny_jumps_matter(chain: Chain) -> bool:
    """Whether raising the smallest probabilities to SMALLEST can have changed the answer.

    The error is at most the expected number of such jumps, times the most that one can change.
    """
    p, cost, moving = chain.p, chain.cost, chain.moving
    taken = expected_total(chain, p, (p < TINY) / SMALLEST, moving, chain.continues)
    log_values = chain.values.log()[moving]
    log_most = 0.0 if cost is None else np.logaddexp(log_values.max(), np.log(cost.max()))
    log_error = taken.log()[moving] + np.log(SMALLEST) + log_most
    return bool((log_error > log_values + np.log(1e-11)).any())


def mean_time_to_bad(chain: Chain) -> Wide:
    """The mean time from the start to a bad state, through any number of good ones.

    Solved in one piece, these equations converge as slowly as the event is rare. So paths are cut
    into cycles, at each return to one good state, the home (a regeneration state). From the home,
    the answer is the mean time of a cycle divided by the probability that a cycle fails.
    """
    if chain.bad[chain.start]:
        return Wide(0)
    number, going = np.arange(len(chain.bad)), ~chain.bad[chain.source]
    reached = chain.distance_from_start(going) >= 0
    can_fail = chain.distance_to_bad(going) >= 0
    if (reached & ~can_fail).any():
        return Wide(math.inf)

    moving = reached & ~chain.bad
    homes = np.flatnonzero(chain.good & reached)
    home = chain.start if chain.good[chain.start] or not len(homes) else int(homes[0])
    continues = (moving & (number != home))[chain.target]

    def total(cost: Floats | Bools) -> WideArray:
        return expected_total(chain, chain.p, cost.astype(np.float64), moving, continues)

    unit = min(1.0, 1e290 * float(chain.exit_rate[chain.source].min()))  # or 1/rate may overflow
    time = total(unit / chain.exit_rate[chain.source]) / WideArray.of([unit])
    solved = len(homes) == 1 and chain.moving[home]
    failure = chain.values if solved else total(chain.bad[chain.target])
    mean = time[home] / failure[home]
    if home != chain.start:
        mean = time[chain.start] + total(chain.target == home)[chain.start] * mean
    if chain.p.min() < TINY and mean * float(chain.exit_rate.max()) > 1e285:
        raise NoExactAnswer("It depends on jumps whose probability is below 1e-305.")
    return mean
