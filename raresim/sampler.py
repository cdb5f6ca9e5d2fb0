"""Joins a measure to the compiled loop that suits its chain, and to what is known exactly.

Paths with costs go one at a time. Their kernel is the loop of `plain`, compiled: it draws steps
from an alias table, and keeps each product as a mantissa and an exponent.
"""

import math

import numpy as np

from raresim.checking.evidence import about_measure
from raresim.measure import Measure
from raresim.sampling.alias import AliasTable, alias_table, draw
from raresim.sampling.base import ENDLESS, Evidence, Rows, Sampler, Tally, ended, step_limit
from raresim.sampling.lanes import lane_table, line_of, run_lanes, run_line
from raresim.sampling.rng import next_word
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray

NEGLIGIBLE_BITS = 100  # a term this far below a total cannot change its 53 bits


class ChainSampler(Sampler):
    """The sampler for any chain under any measure."""

    def __init__(self, measure: Measure) -> None:
        rows, cost = measure.chain.rows, measure.chain.cost
        self.measure, self.training = measure, measure.training
        self.rows, self.cost, self.certain = rows, cost, measure.chain.certain
        self.binomial = measure.is_crude and cost is None
        self.ceiling = 1.0 if cost is None else math.inf
        self.step_limit = step_limit(rows)
        self._line = line_of(rows) if self.binomial else None
        if self.binomial:
            self.max_block = 2**20
            if self._line is None:
                table = alias_table(rows.indptr, rows.p, keep_tiny=False)
                self._lanes = lane_table(rows, table, None)
            return
        table = alias_table(rows.indptr, measure.q)
        drawn = table.realised
        ratio = np.divide(rows.p, drawn, out=np.ones(len(drawn)), where=drawn > 0)
        if cost is None:
            self._lanes = lane_table(rows, table, ratio)
        else:
            self._alias, self._ratio = table, ratio

    def _run(self, key: Words, paths: int, stop: Flag, out: tuple[Floats, Ints]) -> tuple[int, int]:
        """Write the hits' results to `out`, and return the numbers of hits and steps."""
        limit = self.step_limit
        if self.certain is not None:
            out[0][:], out[1][:] = 1.0, 0
            return paths * int(self.certain), 0
        if self.cost is not None:
            tables = self.rows, self._alias, self._ratio, self.cost
            return paths, ended(run_costs(*tables, key.copy(), limit, stop, out), limit)
        if self._line is not None:
            hits, steps = run_line(self._line, key, paths, limit, stop)
        else:
            hits, steps = run_lanes(self._lanes, key, paths, limit, stop, out)
        return ended(hits, limit), steps

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        # One allocation: the C library hands two of this size back to the system after each block.
        both = np.empty((2, paths), np.int64)
        mantissa, exponent = both[0].view(np.float64), both[1]
        hits, steps = self._run(key, paths, stop, (mantissa, exponent))
        if self.binomial:
            return WideArray.of(np.ones(hits)), steps
        return WideArray(mantissa[:hits], exponent[:hits]), steps

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if not self.binomial:
            return super().block(key, paths, stop)
        unused = np.zeros(0), np.zeros(0, np.int64)
        return Tally.of_hits(paths, *self._run(key, paths, stop, unused))

    def evidence(self) -> Evidence:
        return about_measure(self.measure)


@kernel
def run_costs(
    rows: Rows,
    table: AliasTable,
    ratio: Floats,
    cost: Floats,
    state: Words,
    step_limit: int,
    stop: Flag,
    totals: tuple[Floats, Ints],
) -> int:
    """Fill `totals` with Σ cost × (likelihood ratio so far) of each path; return the steps."""
    target, ugly, start = rows.target, rows.ugly, rows.start
    mantissa, exponent = totals
    steps, largest_cost = 0, math.frexp(cost.max())[1]
    for path in range(len(mantissa)):
        x, weight, scale, total, total_scale = start, 1.0, 0, 0.0, 0
        first = steps
        while not stop[0]:
            i = draw(table, x, next_word(state))
            steps += 1
            weight, shift = math.frexp(weight * ratio[i])
            scale += shift
            if cost[i] > 0:
                term, shift = math.frexp(weight * cost[i])
                top = max(total_scale, scale + shift) if total else scale + shift
                total = math.ldexp(total, total_scale - top) + math.ldexp(term, scale + shift - top)
                total_scale = top
            x = target[i]
            if not ugly[x]:
                break
            # A measure may keep a path going long after it has anything to add. Such a path goes
            # on with probability 1/2 and twice its weight, which leaves the mean as it is.
            if total and scale + largest_cost < total_scale - NEGLIGIBLE_BITS:
                if next_word(state) >> np.uint64(63):
                    break
                scale += 1
            if steps - first > step_limit:
                return ENDLESS
        mantissa[path], exponent[path] = total, total_scale
    return steps
