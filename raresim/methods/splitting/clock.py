"""Splitting against a deadline. A path carries its time, and its copies start from that time.

For `within` the levels lie on the way to the bad states, as always, and a path that falls back
goes on until time runs out. For `after` the levels are moments: the paths that have lasted until
one are copied, and must last until the next.
"""

import math
from collections.abc import Iterator

import numpy as np

from raresim.methods.clock import ClockSampler
from raresim.methods.splitting.kernels import parents
from raresim.methods.splitting.levels import MOST_LEVELS, heights, ranks, thresholds
from raresim.methods.splitting.repeats import Plan, Repeats
from raresim.models.timed.chains import Deadline
from raresim.question import Kind
from raresim.sampling.base import Tally
from raresim.sampling.rng import stream_key
from raresim.support.arrays import Words
from raresim.support.cancel import Flag
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import number
from raresim.support.wide import Wide


class SplittingWithClock(Repeats, ClockSampler):
    binomial = False
    max_block = Repeats.max_block

    def __init__(self, deadline: Deadline, method: Plan) -> None:
        ClockSampler.__init__(self, deadline)
        chain = deadline.system.redefined(good=())
        if deadline.kind is Kind.WITHIN:
            height = heights(chain, method.level)
            cuts = thresholds(chain, height, method.levels)
            self.rank, self.levels = ranks(chain, height, cuts), len(cuts) + 1
        elif method.level is not None:
            raise RaresimError("For after, the levels of splitting are moments. Leave out level.")
        else:  # so that a third of the paths or more last from each moment to the next
            failing = (chain.total(chain.p * chain.bad[chain.target]) * chain.exit_rate)[~chain.bad]
            wanted = min(float(failing.max(initial=0)) * deadline.time, MOST_LEVELS)
            self.levels = method.levels or max(1, math.ceil(wanted))
            self._check_length()
        self.choose_effort(method, chain, self.rank if deadline.kind is Kind.WITHIN else None)

    def _check_length(self) -> None:
        """A late path is cut into climbs, so the kernel's limit never sees its whole length."""
        steps = self.deadline.steps
        slowest = float(self.deadline.system.exit_rate[steps.live].min(initial=math.inf))
        may_stop = steps.start >= steps.failed or (steps.target == steps.safe).any()
        if not may_stop and (jumps := slowest * self.deadline.time) > self.step_limit:
            raise RaresimError(
                f"A path that lasts so long takes {number(jumps, 2)} steps or more, and the limit "
                f"is {self.step_limit:,}. Use an earlier deadline, or ask for the exact answer."
            )

    def _climbs(self) -> Iterator[tuple[int, float]]:
        """The rank and the time at which each climb ends."""
        time = self.deadline.time
        for level in range(1, self.levels + 1):
            moment = time * (level / self.levels)
            if self.deadline.kind is Kind.WITHIN:
                yield level, time
            else:
                yield 1, float(math.floor(moment)) if self.clock.in_steps else moment

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        state = stream_key(int(key[0]))
        return sum(
            (self._repeat(effort, state, stop) for effort in self.efforts(paths, 1)), Tally()
        )

    def _repeat(self, effort: int, state: Words, stop: Flag) -> Tally:
        places, times, logs = self.started(effort)
        survivors, steps = np.zeros(self.levels), 0
        for i, (level, until) in enumerate(self._climbs()):
            steps += self.move((places, times, logs), level, until, state, stop)
            alive = np.flatnonzero(
                (self.rank[places] >= level) == (self.deadline.kind is Kind.WITHIN)
            )
            survivors[i] = len(alive)
            if stop[0] or not len(alive):
                break
            chosen = alive[parents(len(alive), effort, state)]
            places, times = places[chosen], times[chosen]
        return self.tally(effort, survivors, steps)

    def relative_variance(self, answer: Wide, effort: float) -> Wide:
        raise NoExactAnswer(NO_VARIANCE)


NO_VARIANCE = "Paths enter a level at different times, so splitting has no exact variance here."
