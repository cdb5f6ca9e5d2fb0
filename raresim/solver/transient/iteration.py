"""The answer as Σ P(N = k) uₖ, where uₖ is the answer after k steps and N counts the ticks.

The uₖ come from vector iteration: v, Pv, P²v, ... All terms are positive, so each step costs one
rounding. The sum is cut where the rest is negligible beside the sum itself, however small that is.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raresim.solver.transient.steps import Steps, multiply
from raresim.support.arrays import Floats, Ints, kernel
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer
from raresim.support.progress import report
from raresim.support.wide import BITS, Wide, WideArray, normalised, pair_sum

_FEW = 32
_SMALL_FACTORIALS = np.array([math.lgamma(k + 1) + k - k * math.log(k or 1) for k in range(_FEW)])
WORK_PER_CALL = 60_000_000
WIDE_COST = 6  # of a step with unlimited exponents, in plain steps
# A plain walk holds its numbers times 2**SHIFT, and drops those near underflow. So it has all the
# digits of a result above exp(-PLAIN_REACH).
SHIFT, PLAIN_REACH = 1000, 1250

Matrix = tuple[Ints, Ints, Floats, Floats]
MAX_PRODUCTS = 2_000_000  # the roundings of more could reach the ninth digit
TAIL_REACH = 27  # exp(-27) of the answer may be left out


class Poisson(NamedTuple):
    """The mean is also kept as a logarithm, because a rate times a time can underflow."""

    mean: float
    log_mean: float

    @classmethod
    def of(cls, rate: float, time: float) -> "Poisson":
        return cls(rate * time, math.log(rate) + math.log(time))

    def _exponent(self, k: Floats) -> Floats:
        """k log(k/mean) - k + mean, in a form whose error does not grow with the mean."""
        gap = k - self.mean
        with np.errstate(all="ignore"):
            far = np.log(k / self.mean) if self.mean > 1e-200 else np.log(k) - self.log_mean
            log = np.where(abs(gap) < self.mean / 2, np.log1p(gap / self.mean), far)
            return np.where(k > 0, k * log - gap, self.mean)

    def log_chance(self, counts: Ints) -> Floats:
        """log P(N = k), with Stirling's series for what the exponent leaves of log k!."""
        k = np.maximum(counts, _FEW).astype(np.float64)
        series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / 1680 / k**2) / k**2) / k**2) / k
        rest = np.log(2 * np.pi * k) / 2 + series
        rest = np.where(counts < _FEW, _SMALL_FACTORIALS[np.minimum(counts, _FEW - 1)], rest)
        return np.asarray(-self._exponent(counts.astype(np.float64)) - rest)

    def window(self, reach: float) -> tuple[int, int]:
        """Counts outside these two have probability below exp(-reach) on each side (Chernoff)."""
        mode = int(self.mean)

        def far(k: int) -> bool:
            return k * (math.log(k or 1) - self.log_mean) - k + self.mean >= reach

        spread = math.sqrt(2 * reach * self.mean)
        above = range(mode + 1, mode + 3 + int(spread + reach))
        return max(0, int(self.mean - spread)), above.start + bisect_left(above, True, key=far)


@kernel
def _wide(matrix: Matrix, m: Floats, e: Ints, start: int, seen: Floats, seen_e: Ints) -> None:
    """Row 0 of `m` and `e` holds the vector, and the steps go to and fro between the two rows."""
    indptr, column, chance, stay = matrix
    for step in range(len(seen)):
        old_m, old_e, new_m, new_e = m[step % 2], e[step % 2], m[1 - step % 2], e[1 - step % 2]
        for i in range(len(stay)):
            pm, pe = normalised(stay[i], 0)
            xm, xe = normalised(pm * old_m[i], pe + old_e[i])
            for k in range(indptr[i], indptr[i + 1]):
                if old_m[column[k]] > 0:
                    pm, pe = normalised(chance[k], 0)
                    am, ae = normalised(pm * old_m[column[k]], pe + old_e[column[k]])
                    xm, xe = pair_sum(xm, xe, am, ae)
            new_m[i], new_e[i] = xm, xe if xm > 0 else 0
        seen[step], seen_e[step] = new_m[start], new_e[start]


class VectorIteration:
    """Pᵏ `vector` for growing k. It keeps the latest vector, and every value at the start."""

    def __init__(self, steps: Steps, vector: Floats, wide: bool) -> None:
        self.steps, self.wide, self.taken = steps, wide, 0
        vector = np.pad(vector, (0, -len(vector) % 4))
        self._m = np.zeros((2, len(vector)))
        self._e = np.zeros((2, len(vector) if wide else 0), np.int64)
        if wide:
            self._e[0] = -1 * ((vector > 0) & (vector < 2.0 ** (-BITS // 2)))
        self._m[0] = np.ldexp(vector, (-BITS * self._e[0]).astype(np.int32) if wide else SHIFT)
        self._seen = self._m[0, [steps.start]]
        self._seen_e = self._e[0, [steps.start]] if wide else np.zeros(1, np.int64)

    def _numbers(self, m: Floats, e: Ints) -> WideArray:
        return WideArray.of(m, e * BITS if self.wide else -SHIFT)

    @property
    def vector(self) -> WideArray:
        return self._numbers(self._m[0], self._e[0])[: len(self.steps)]

    def at_start(self, counts: Ints) -> WideArray:
        """The values after these numbers of steps, which must have been taken."""
        return self._numbers(self._seen[counts], self._seen_e[counts])

    def go_to(self, count: int, tell: Callable[[int], None] = lambda _: checkpoint()) -> None:
        """Take steps until there are `count`, and `tell` how many there are now and then."""
        if (missing := count + 1 - len(self._seen)) > 0:
            self._seen = np.pad(self._seen, (0, missing))
            self._seen_e = np.pad(self._seen_e, (0, missing))
        size = 2 + WORK_PER_CALL // (self.steps.work * (WIDE_COST if self.wide else 1)) // 2 * 2
        while self.taken < count:
            tell(self.taken)
            more, start = min(size, count - self.taken), self.steps.start
            part = slice(self.taken + 1, self.taken + 1 + more)
            if self.wide:
                matrix = self.steps.indptr, self.steps.target, self.steps.chance, self.steps.stay
                _wide(matrix, self._m, self._e, start, self._seen[part], self._seen_e[part])
            else:
                multiply(self.steps.packed, self._m[0], self._m[1], start, self._seen[part])
            if more % 2:
                self._m[0], self._e[0] = self._m[1], self._e[1]
            self.taken += more


class PoissonSum:
    """One walk serves every deadline. It starts again, wide, if an answer is too small for it."""

    def __init__(self, steps: Steps, planned: float, most: float = MAX_PRODUCTS) -> None:
        self.steps, self.planned, self.most = steps, max(planned, 1), min(most, MAX_PRODUCTS)
        self.walk = VectorIteration(steps, steps.goal.astype(np.float64), wide=False)

    def values(self, first: int, last: int, wide: bool) -> WideArray:
        """uₖ for k from `first` to `last`."""
        if last > self.most:
            raise NoExactAnswer(
                f"No exact answer: it is so small that it needs more than {self.most:,.0f} steps "
                "of this chain, which is the limit. Use a smaller model."
            )
        if wide and not self.walk.wide:
            self.walk = VectorIteration(self.steps, self.steps.goal.astype(np.float64), wide=True)
        self.walk.go_to(last, lambda taken: report(taken / max(self.planned, last)))
        return self.walk.at_start(np.arange(first, last + 1))

    def answer(self, time: float) -> Wide:
        if self.steps.rate is None:
            found = self.values(int(time), int(time), wide=False)[0]
            if found.log() > -PLAIN_REACH or int(time) * self._log_least > -PLAIN_REACH:
                return found
            return self.values(int(time), int(time), wide=True)[0]
        ticks, reach = Poisson.of(self.steps.rate, time), TAIL_REACH + 1.0
        while True:
            first, last = ticks.window(reach)
            terms = self.values(first, last, wide=reach > PLAIN_REACH)
            terms *= WideArray.exp(ticks.log_chance(np.arange(first, last + 1)))
            top = int(terms.exponent.max())
            total = Wide(float(terms.scaled(top).sum()), top)
            if (needed := TAIL_REACH - total.log()) <= reach:
                return total
            reach = min(needed + 1, 2 * reach)

    @property
    def _log_least(self) -> float:
        """Of the smallest positive entry of P."""
        stay = self.steps.stay
        return float(np.log(min(self.steps.chance.min(initial=1), stay[stay > 0].min())))
