"""The kernel of `learned`: walk under q ∝ p·v, and improve v along the way.

It differs from `plain` in computing q afresh at each step, and it needs no likelihood ratio.
A value is a pair (m, e), as in the elimination kernels, so it may be far below any double.
"""

import numpy as np

from raresim.sampling.rng import next_uniform
from raresim.support.arrays import Bools, Floats, Ints, Words, kernel
from raresim.support.wide import normalised, pair_sum


@kernel
def learn(
    rows: tuple[Ints, Ints, Floats, Floats, Bools, int],
    v: tuple[Floats, Ints],
    trail: Ints,
    length: int,
    state: Words,
    paths: int,
    work: int,
) -> tuple[int, int, float, int, int]:
    """Apply v(x) ← scored(x) + Σ p(x,y) v(y) along paths, where v is 0 off the ugly states.

    Stop once `paths` paths have ended or `work` transitions have been read. The first `length`
    entries of `trail` are the path in progress. Return its new length, the paths ended, the sum of
    the relative changes of v on the way out, the steps, and the work done.
    """
    indptr, target, p, scored, ugly, start = rows
    m, e = v
    sum_m, sum_e = np.empty(len(p) + 1), np.empty(len(p) + 1, np.int64)

    def update(x: int) -> None:
        """It leaves the partial sums behind, to choose the next step by."""
        first = indptr[x]
        new_m, new_e = normalised(scored[x], 0) if scored[x] else (0.0, 0)
        sum_m[0], sum_e[0] = new_m, new_e
        for i in range(first, indptr[x + 1]):
            y = np.uint32(target[i])
            if m[y] > 0:
                pm, pe = normalised(p[i], 0)
                pm, pe = normalised(pm * m[y], pe + e[y])
                new_m, new_e = pair_sum(new_m, new_e, pm, pe)
            sum_m[i - first + 1], sum_e[i - first + 1] = new_m, new_e
        if ugly[x]:  # a good start is worth nothing to a path that returns to it
            m[x], e[x] = new_m, new_e

    ended = steps = done = 0
    change = 0.0
    while ended < paths and done < work:
        x = trail[length - 1]
        old_m, old_e = m[x], e[x]
        update(x)
        if m[x] != old_m:
            change += abs(m[x] - old_m) / max(m[x], old_m) if e[x] == old_e else 1.0
        degree = indptr[x + 1] - indptr[x]
        steps, done = steps + 1, done + degree
        mark_m, mark_e = normalised(next_uniform(state) * sum_m[degree], sum_e[degree])
        j = 0
        for k in range(degree):
            below = (sum_e[k] < mark_e) | (sum_e[k] == mark_e) & (sum_m[k] < mark_m)
            j += below | (sum_m[k] == 0)
        # A path ends when it picks what is scored, j = 0. A full trail goes on from its last state.
        if j == 0 or length == len(trail):
            for back in range(length - 1, -1, -1):
                update(trail[back])
            length = 0
        trail[length] = target[indptr[x] + j - 1] if j else start
        length += 1
        ended += j == 0
    return length, ended, change, steps, done


@kernel
def falloff(
    rows: tuple[Ints, Ints, Floats, Floats, Bools, int], distance: Ints, farthest_first: Ints
) -> Floats:
    """Factors r(d) ≤ 1 such that r(1) ⋯ r(d) bounds γ at distance d from the bad states.

    Each distance is treated as if all its states were the one that most easily gets closer, and
    every step away as a step of one. No update can then raise the bound.
    """
    indptr, target, p, scored, ugly, _ = rows
    odds = np.full(distance.max() + 2, np.inf)  # of ending in a good state before getting closer
    for x in farthest_first:
        d, closer, lost = distance[x], scored[x], 0.0
        for i in range(indptr[x], indptr[x + 1]):
            y = target[i]
            if not ugly[y]:
                lost += p[i] * (distance[y] != 0)
            elif distance[y] < d:
                closer += p[i]
            elif distance[y] > d:
                lost += p[i] * odds[d + 1] / (1 + odds[d + 1])
        odds[d] = min(odds[d], lost / closer)
    return 1 / (1 + odds[1:-1])
