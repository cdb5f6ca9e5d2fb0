"""Simulates a deadline on the system itself, with a clock, however many ticks it would take."""

import numpy as np

from raresim.checking.evidence import BASE_WORK, WORK_PER_TRANSITION
from raresim.models.timed.chains import Deadline
from raresim.question import Kind
from raresim.sampling.alias import alias_table
from raresim.sampling.base import Evidence, Sampler, Tally, ended, step_limit
from raresim.sampling.clock import ClockTables, advance
from raresim.support.arrays import Floats, Ints, Words
from raresim.support.cancel import Flag
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide, WideArray

TimedPaths = tuple[Ints, Floats, Floats]  # their states, times and log likelihood ratios
BAD_RANK = 1  # other states have rank 0, or -1 if no route leads from them to a bad state


class ClockSampler(Sampler):
    """Crude Monte Carlo. The other samplers with a clock are built on it."""

    binomial = True
    max_block = 2**14

    def __init__(self, deadline: Deadline, q: Floats | None = None) -> None:
        chain = deadline.system
        self.deadline, self.step_limit = deadline, step_limit(chain.rows)
        if q is None:
            table = alias_table(chain.indptr, chain.p, keep_tiny=False)
            log_ratio = np.zeros(0)
        else:
            table = alias_table(chain.indptr, q, keep_tiny=True)
            log_ratio = np.log(chain.p / table.realised)
        with np.errstate(divide="ignore", over="ignore"):
            rate = chain.exit_rate
            if chain.stay is not None:  # -log(stay), in the form that keeps its digits
                rate = -np.where(rate < 0.5, np.log1p(-np.minimum(rate, 0.5)), np.log(chain.stay))
            wait = abs(1 / rate)
        self.clock = ClockTables(table, chain.target, wait, not chain.rates, log_ratio)
        distance = chain.distance_to_bad(~chain.bad[chain.source])
        self.rank = np.where(distance < 0, -1, chain.bad).astype(np.int32)
        self.effort_to_check = 3 * BASE_WORK + WORK_PER_TRANSITION * len(chain.p)

    def started(self, paths: int) -> TimedPaths:
        return np.full(paths, self.deadline.system.start), np.zeros(paths), np.zeros(paths)

    def move(
        self,
        paths: TimedPaths,
        level: int,
        until: float,
        state: Words,
        stop: Flag,
        forced: bool = False,
    ) -> int:
        limit = self.step_limit
        steps = advance(self.clock, self.rank, level, until, paths, forced, state, limit, stop)
        return ended(steps, limit)

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        walking = self.started(paths)
        level = BAD_RANK + 1 if self.deadline.question.past_bad else BAD_RANK
        steps = self.move(walking, level, self.deadline.time, key.copy(), stop)
        failed = self.rank[walking[0]] == BAD_RANK
        hits = ~failed if self.deadline.kind is Kind.AFTER else failed
        return WideArray.of(np.ones(hits.sum())), steps

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if not self.binomial:
            return super().block(key, paths, stop)
        hits, steps = self.weights(key, paths, stop)
        return Tally.of_hits(paths, len(hits), steps)

    def relative_variance(self, answer: Wide, effort: float) -> Wide:
        """The exact one, or `NoExactAnswer` past `effort`."""
        return self.deadline.odds_against(effort)

    def evidence(self) -> Evidence:
        answer = None
        try:
            answer = self.deadline.exact(self.effort_to_check)
            return Evidence(answer, self.relative_variance(answer, self.effort_to_check))
        except NoExactAnswer:
            return Evidence(answer)
