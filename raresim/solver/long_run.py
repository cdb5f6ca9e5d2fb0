"""The share of all time that a chain spends in bad states.

In the end a path stays in one closed class of states. There it returns again and again to any one
state, the home. The class's share is the mean bad time between two returns over the mean time
between them. Both are expected totals, so nothing is subtracted. The answer is the mean of these
shares over the class in which a path from the start ends.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from raresim.solver.system import Budget
from raresim.solver.totals import TINY, expected_total
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer
from raresim.support.graph import distances, row_starts
from raresim.support.wide import Wide, WideArray

if TYPE_CHECKING:
    from raresim.chain import Chain

SETTLING_STEPS = 200
BAND = 40  # powers of two; shares this close together are averaged in one solve


def closed_classes(chain: Chain) -> Ints:
    """For each state, the number of its closed class; -1 if it has none, or cannot be reached."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    n, every = len(chain.bad), np.ones(len(chain.p), bool)
    links = csr_array((every, (chain.source, chain.target)), shape=(n, n))
    count, part = connected_components(links, connection="strong")
    closed = np.zeros(count, bool)
    closed[part[distances(chain.source, chain.target, every, np.arange(n) == chain.start) >= 0]] = 1
    closed[part[chain.source][part[chain.source] != part[chain.target]]] = False
    return np.where(closed[part], np.cumsum(closed)[part] - 1, -1)


def visits(chain: Chain, among: Bools, steps: int = SETTLING_STEPS) -> Floats:
    """Roughly how often each state is entered. Cycles through a busy state are short."""
    from scipy.sparse import csr_array

    n = len(among)
    forward = csr_array((chain.p, chain.target, row_starts(chain.source, n)), shape=(n, n)).T
    found = among / np.maximum(1.0, np.arange(n) - np.argmax(among)) ** 2
    for _ in range(steps):
        checkpoint()
        found = found / 4 + forward @ found * 0.75
    return np.asarray(found)


def holding_times(chain: Chain) -> tuple[Floats, float]:
    """The mean stay in each state times a unit that keeps it finite, and that unit."""
    moves = chain.exit_rate > 0
    unit = min(1.0, 1e290 * float(chain.exit_rate.min(where=moves, initial=1)))
    return np.divide(unit, chain.exit_rate, out=np.zeros(len(moves)), where=moves), unit


def share_of_time(chain: Chain, budget: Budget | None = None, worth: Floats | None = None) -> Wide:
    """With a `worth` from 0 to 1 for each state, that part of its time counts as bad."""
    counted = chain.bad.astype(np.float64) if worth is None else worth
    group = closed_classes(chain)
    closed, count = group >= 0, int(group.max()) + 1
    least, most = np.ones(count), np.zeros(count)
    np.minimum.at(least, group[closed], counted[closed])
    np.maximum.at(most, group[closed], counted[closed])
    mixed, shares = least < most, WideArray.of(least)
    if mixed.any():
        inside = closed & mixed[group]
        busiest = np.flatnonzero(inside)[np.argsort(-visits(chain, inside)[inside], kind="stable")]
        homes = busiest[np.unique(group[busiest], return_index=True)[1]]
        away = inside.copy()
        away[homes] = False
        stays = holding_times(chain)[0]
        down, whole = (
            expected_total(chain, chain.p, x[chain.source], inside, away[chain.target], budget)
            for x in (stays * counted, stays)
        )
        ratio = down[homes] / whole[homes]
        shares.mantissa[mixed], shares.exponent[mixed] = ratio.mantissa, ratio.exponent
    answer = shares[0] if count == 1 else _mean_share(chain, group, shares, budget)
    if chain.p.min(initial=1) < TINY:
        rates = chain.exit_rate[chain.source]
        if answer < Wide(1e-285) * float(rates.max()) / float(rates.min()):
            raise NoExactAnswer("The answer depends on jumps whose probability is below 1e-305.")
    return min(answer, Wide(1))


def _mean_share(chain: Chain, group: Ints, shares: WideArray, budget: Budget | None) -> Wide:
    passing, total = group < 0, Wide(0)
    entered = group[chain.target]
    band = shares.exponent // BAND
    for b in np.unique(band[shares.mantissa > 0])[::-1].tolist():
        if Wide(1, (b + 1) * BAND + 50) < total:
            break
        cost = np.append(shares.where(band == b).scaled(b * BAND), 0.0)[entered]
        found = expected_total(chain, chain.p, cost, passing, entered < 0, budget)
        total += Wide(found[chain.start], b * BAND)
    return total
