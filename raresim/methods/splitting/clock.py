"""Splitting against a deadline. A path carries its time, and its copies start from that time.

For `within` the levels lie on the way to the bad states, as always, and a path that falls back
goes on until time runs out. For `after` the levels are moments: the paths that have lasted until
one are copied, and must last until the next.
"""

import math

import numpy as np

from raresim.methods.clock import BAD_RANK, ClockSampler
from raresim.methods.splitting.method import (
    Splitting,
    heights,
    odds_against_climbs,
    ranks,
    thresholds,
)
from raresim.methods.splitting.repeats import (
    MOST_LEVELS,
    Climbed,
    Entrances,
    Repeats,
    choose_effort,
)
from raresim.models.timed.chains import Deadline
from raresim.question import Kind
from raresim.support.arrays import Words
from raresim.support.cancel import Flag
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import number
from raresim.support.wide import Wide

ENTRY_TIMES_DIFFER = (
    "Paths enter a level at different times, so splitting has no exact variance here."
)


class SplittingWithClock(Repeats, ClockSampler):
    binomial = False
    max_block = Repeats.max_block

    def __init__(self, deadline: Deadline, method: Splitting) -> None:
        ClockSampler.__init__(self, deadline)
        chain = deadline.system.redefined(good=())
        self.origin = np.array([chain.start]), np.zeros(1)  # a state and a time
        if deadline.kind is Kind.WITHIN:
            height = heights(chain, method.level)
            cuts = thresholds(chain, height, method.levels)
            self.rank, self.levels = ranks(chain, height, cuts), len(cuts) + 1
            odds = odds_against_climbs(chain, self.rank, self.levels)
        elif method.level is not None:
            raise RaresimError("For after, the levels of splitting are moments. Leave out level.")
        else:  # so that a third of the paths or more last from each moment to the next
            failing = (chain.total(chain.p * chain.bad[chain.target]) * chain.exit_rate)[~chain.bad]
            wanted = min(float(failing.max(initial=0)) * deadline.time, MOST_LEVELS)
            self.levels = method.levels or max(1, math.ceil(wanted))
            self._check_length()
            odds = 0.0  # no climb is hard
        self.effort, self.fewest_repeats = choose_effort(method.effort, odds)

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

    def climb(self, entrances: Entrances, level: int, random: Words, stop: Flag) -> Climbed:
        places, times = entrances
        paths = places, times, np.zeros(len(places))
        if self.deadline.kind is Kind.WITHIN:
            steps = self.move(paths, level, self.deadline.time, random, stop)
            alive = np.flatnonzero(self.rank[places] >= level)
        else:
            moment = self.deadline.time * (level / self.levels)
            if self.clock.in_steps:
                moment = float(math.floor(moment))
            steps = self.move(paths, BAD_RANK, moment, random, stop)
            alive = np.flatnonzero(self.rank[places] < BAD_RANK)
        return Climbed(len(alive), steps, (places[alive], times[alive]))

    def relative_variance(self, answer: Wide, effort: float) -> Wide:
        raise NoExactAnswer(ENTRY_TIMES_DIFFER)
