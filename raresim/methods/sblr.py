"""Simple balanced likelihood ratios, after Alexopoulos and Shultes: each repair undoes a failure.

This is a reconstruction from the descriptions by L'Ecuyer and Tuffin and by Kaynar and Ridder.
A stack holds the likelihood ratios of the failures not yet repaired. With r on top, repairs get r
times their own probability, so that a repair's ratio 1/r cancels it; an r above 1 counts as 1.
Failures share the rest equally, and the repair that would end the path is never taken.

So, unless that last repair is among them,

    q(all repairs) = min(r, 1) · p(all repairs).
"""

import math
from dataclasses import dataclass

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import about_answer
from raresim.measure import Measure
from raresim.method import Method
from raresim.model import LISTED, Model
from raresim.models.traits import FAILURES
from raresim.sampling.base import ENDLESS, Evidence, Rows, Sampler, ended, step_limit
from raresim.sampling.rng import next_uniform
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import WideArray

DEPENDS_ON_THE_PATH = (
    "sblr has no exact variance, because its probabilities depend on the path so far."
)
GRID = 2.0**52  # a uniform number resolves multiples of 1/GRID


@kernel
def _walk(
    rows: Rows,
    key: Words,
    step_limit: int,
    stop: Flag,
    weights: tuple[Floats, Ints],
) -> int:
    """Fill `weights` with the result of each path, and return the steps taken.

    It differs from `plain` in computing q at each step, from the stack.
    """
    indptr, target, p, ugly, bad, start = rows
    mantissa, exponent = weights
    stack = np.empty(len(ugly) + 1)
    stack[0] = 1.0
    steps = 0
    for path in range(len(mantissa)):
        x, depth, weight, scale, first = start, 0, 1.0, 0, steps
        while not stop[0]:
            failures, p_repair = 0, 0.0
            for i in range(indptr[x], indptr[x + 1]):
                if target[i] > x:
                    failures += 1
                elif target[i] < x and ugly[target[i]]:
                    p_repair += p[i]
            ticks = np.ceil(p_repair * min(stack[depth], 1.0) * GRID)
            q_repair = min(ticks, GRID - 1) / GRID if failures else 1.0
            repairs = next_uniform(key) < q_repair
            left, step = next_uniform(key) * (p_repair if repairs else failures), 0
            for i in range(indptr[x], indptr[x + 1]):
                if left < 0:
                    break
                if repairs and target[i] < x and ugly[target[i]]:
                    left, step = left - p[i], i
                elif not repairs and target[i] > x:
                    left, step = left - 1.0, i
            if repairs:
                ratio = p_repair / q_repair
                depth -= 1
            else:
                depth += 1
                ratio = stack[depth] = p[step] * failures / (1 - q_repair)
            weight, shift = math.frexp(weight * ratio)
            scale += shift
            steps += 1
            x = target[step]
            if not ugly[x]:
                break
            if steps - first > step_limit:
                return ENDLESS
        mantissa[path] = weight if bad[x] else 0.0
        exponent[path] = scale
    return steps


class StackSampler(Sampler):
    def __init__(self, chain: Chain) -> None:
        self.chain, self.step_limit = chain, step_limit(chain.rows)

    def evidence(self) -> Evidence:
        return about_answer(self.chain)

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        chain = self.chain
        if chain.certain is not None:
            return WideArray.of(np.full(paths, chain.certain)), 0
        out = np.zeros(paths), np.zeros(paths, np.int64)
        steps = ended(_walk(chain.rows, key.copy(), self.step_limit, stop, out), self.step_limit)
        return WideArray.of(*out), steps


@dataclass(frozen=True)
class SBLR(Method):
    """Let each repair cancel the likelihood ratio of the latest failure."""

    name = "sblr"
    title = "Balanced likelihood ratios"
    needs = FAILURES, LISTED

    def measure(self, model: Model, seed: int) -> Measure:
        raise NoExactAnswer(f"{DEPENDS_ON_THE_PATH} Simulate it to see its sample variance.")

    def sampler(self, model: Model, seed: int) -> Sampler:
        return StackSampler(model.chain)
