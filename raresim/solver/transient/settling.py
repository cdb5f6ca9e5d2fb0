"""A shortcut with proven bounds, for a chain that forgets its start long before the deadline.

Such a chain settles: given that it has not failed, it comes close to its quasi-stationary law.

Let s(x) be the chance of lasting k steps from x, and d(x) that of failing in the very next one. If
the hazard d(x)/s(x) lies between two numbers for every x, it does so at all later steps, because
both vectors are multiplied by the same P ≥ 0. Once the two numbers agree, the rest of the lifetime
is geometric. Likewise, the chance of being in a bad state at any later step lies between the
smallest and the largest entry of Pᵏ goal.
"""

import math
from collections.abc import Sequence

import numpy as np

from raresim.question import Kind
from raresim.solver.transient.iteration import (
    MAX_PRODUCTS,
    PLAIN_REACH,
    TAIL_REACH,
    WIDE_COST,
    Poisson,
    VectorIteration,
)
from raresim.solver.transient.steps import Steps
from raresim.support.graph import row_sums
from raresim.support.wide import Wide, WideArray

BOUNDS_GAP = 1e-10  # of the two bounds on an answer
FIRST_LOOK = 64  # steps; hardly any chain settles sooner


def by_settling(steps: Steps, times: Sequence[float], work: float) -> dict[float, Wide]:
    """The answers for those `times` that lie well past the settling, if `work` is enough."""
    if (steps.target == steps.safe).any():
        return {}
    n, vectors = len(steps), [steps.goal.astype(np.float64)]
    if steps.kind is not Kind.AT:
        failing = row_sums(steps.source, steps.chance * (steps.target == steps.failed), n)
        lasting = (np.arange(n) < steps.failed).astype(np.float64)
        vectors = [failing, lasting] if steps.kind is Kind.AFTER else [failing, lasting, *vectors]
    farthest = steps.distance_to(vectors[0] > 0).max()
    found: dict[float, Wide] = {}
    for wide in False, True:
        walks = [VectorIteration(steps, vector, wide) for vector in vectors]
        most = work / (steps.work * len(walks) * (WIDE_COST if wide else 1))
        count = max(FIRST_LOOK, int(farthest))
        while count <= min(most, MAX_PRODUCTS / 2, max(times) * (steps.rate or 1) / 2):
            for walk in walks:
                walk.go_to(count)
            live = [walk.vector[: steps.failed] for walk in walks]
            if not wide and min(vector.log().min() for vector in live) < -PLAIN_REACH:
                break
            if _later(steps, live, count, max(times)) is not None:
                for time in set(times) - found.keys():
                    if (value := _later(steps, live, count, time)) is not None:
                        found[time] = value
                if all(time in found or time * (steps.rate or 1) < 8 * count for time in times):
                    return found
            count += count // 3
        else:
            break
    return found


def _extremes(values: WideArray) -> tuple[Wide, Wide]:
    top = int(values.exponent.max())
    scaled = values.scaled(top)
    return Wide(float(scaled.min()), top), Wide(float(scaled.max()), top)


def _later(steps: Steps, live: list[WideArray], count: int, time: float) -> Wide | None:
    """The answer at `time` from the vectors after `count` steps, if its bounds agree."""
    ticks = time * (steps.rate or 1)
    if ticks < 2 * count:
        return None
    if steps.kind is Kind.AT:
        low, high = _extremes(live[0])
    else:
        hazards = _extremes(live[0] / live[1])
        if hazards[1] > 0.25 or not live[1].mantissa.all():
            return None
        low, high = sorted(_geometric(steps, live, count, ticks, hazard) for hazard in hazards)
    if steps.rate is not None:  # fewer ticks than `count` must be too unlikely to matter
        early = Poisson.of(steps.rate, time).log_chance(np.array([count]))[0]
        if steps.kind is not Kind.AT:
            early += count * 0.3  # run backwards, the geometric law grows by 4/3 a step at most
        if early > low.log() - TAIL_REACH:
            return None
    return (low + high) / 2 if high <= low * (1 + BOUNDS_GAP) else None


def _geometric(steps: Steps, live: list[WideArray], count: int, ticks: float, hazard: Wide) -> Wide:
    per_step = hazard if hazard < 1e-17 else Wide(-math.log1p(-float(hazard)))
    decay = (per_step if steps.rate is None else hazard) * ticks - per_step * count
    lasting, bounded = live[1][steps.start], float(min(max(decay, Wide(1e-17)), Wide(1e15)))
    if steps.kind is Kind.AFTER:
        return lasting * Wide.exp(-bounded)
    return live[2][steps.start] + lasting * (decay if decay < 1e-17 else -math.expm1(-bounded))
