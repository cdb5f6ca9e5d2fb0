"""Keeps the steps of a path: to show it, or to count its transitions for a cross-entropy update.

Each step of a path is counted with the weight of all that the path scores from there on. For a
probability that is the path's likelihood ratio if it hits, and nothing otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from raresim.sampling.alias import AliasTable, draw
from raresim.sampling.base import ENDLESS
from raresim.sampling.rng import next_word
from raresim.support.arrays import Bools, Floats, Ints, Words, inlined, kernel

LONGEST_PATH = 20_000_000
SLICE = 1_000_000  # a kernel returns after about this many steps, so that it can be stopped
MAX_KEPT_STEPS = 20_000_000  # of a path that is kept step by step


class StepCounts(NamedTuple):
    counts: Floats  # in units of exp(log_unit[0])
    log_unit: Floats
    taken: Ints  # room for the steps of one path
    power: float  # a path counts for its result to this power


@inlined
def share(step_counts: StepCounts, log_result: float) -> float:
    """What a path with this result counts for. The unit changes before the counts can overflow."""
    counts, log_unit, _, power = step_counts
    if power * log_result > log_unit[0] + 200:
        factor = math.exp(log_unit[0] - power * log_result)
        for i in range(len(counts)):
            counts[i] *= factor
        log_unit[0] = power * log_result
    return math.exp(power * log_result - log_unit[0])


@kernel
def record_path(
    table: AliasTable, target: Ints, ugly: Bools, start: int, state: Words, taken: Ints
) -> int:
    """Write one path's transitions to `taken`; return their number, or ENDLESS if it is full."""
    x = start
    for step in range(len(taken)):
        taken[step] = i = draw(table, x, next_word(state))
        x = target[i]
        if not ugly[x]:
            return step + 1
    return ENDLESS


@kernel
def running_product(factors: Floats) -> tuple[Floats, Ints]:
    """The products of the first 0, 1, 2, ... factors, as mantissas and binary exponents."""
    mantissa, exponent = np.ones(len(factors) + 1), np.zeros(len(factors) + 1, np.int64)
    for i in range(len(factors)):
        mantissa[i + 1], shift = math.frexp(mantissa[i] * factors[i])
        exponent[i + 1] = exponent[i] + shift
    return mantissa, exponent
