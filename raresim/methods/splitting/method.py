"""Fixed-effort multilevel splitting (Garvels, The splitting method in rare event simulation).

Levels cut the way to the rare event into short climbs. In each climb K paths set out from where the
survivors of the last one arrived, under the model's own law, until they reach the next level or a
good state. The product of the shares that survive is unbiased. Paths of one repeat are related, so
the interval comes from the spread between independent repeats.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import about_answer
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.splitting.kernels import climb
from raresim.methods.splitting.levels import MOST_LEVELS, heights, ranks, thresholds
from raresim.methods.splitting.repeats import Repeats
from raresim.methods.splitting.variance import SingleEntrances, mean_lengths
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.traits import CLOCK, EXPRESSIONS
from raresim.parameters import parameter
from raresim.sampling.alias import alias_table
from raresim.sampling.base import Evidence, Sampler, Tally, ended, step_limit
from raresim.sampling.rng import LANES, lane_states, stream_key
from raresim.support.arrays import Words
from raresim.support.cancel import Flag, checkpoint
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide

MOST_EFFORT = 10_000_000


@dataclass(frozen=True)
class Splitting(Method):
    """Clone the paths that reach each level, and multiply the shares that get there.

    A run of N paths starts N paths in every climb, in independent repeats of `effort` paths.
    `level(state)` is a number that grows towards the bad states. Without it, levels go by the
    fewest jumps to a bad state. For `Rules`, `level` may be an expression as text.
    """

    name = "splitting"
    title = "Splitting"
    needs = STEPS, LISTED, PROBABILITY

    levels: int | None = parameter(
        None, "m", "levels (by default, all)", int, least=1, most=MOST_LEVELS, slider=(1, 60)
    )
    effort: int | None = parameter(
        None,
        "K",
        "paths in each climb of one repeat (by default, to suit the model)",
        int,
        least=1,
        most=MOST_EFFORT,
        slider=(10, 10_000),
        log=True,
    )
    level: Any = None

    def validate(self) -> None:
        if not (self.level is None or callable(self.level) or isinstance(self.level, str)):
            raise RaresimError("level must be a function of the state, such as lambda x: sum(x).")

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        if isinstance(self.level, str):
            return (EXPRESSIONS,)
        return (CLOCK,) if model.question.about_time else self.needs

    def measure(self, model: Model, seed: int) -> Measure:
        raise NoExactAnswer(
            "Splitting changes no probability, so it has no measure and no single path to analyse."
        )

    def relative_variance(self, model: Model, seed: int) -> Wide:
        """That of one repeat times its effort, so that N paths have 1/N of it."""
        return SplittingSampler(model.chain, self).relative_variance()

    def sampler(self, model: Model, seed: int) -> Sampler:
        return SplittingSampler(model.chain, self)


class SplittingSampler(Repeats):
    def __init__(self, chain: Chain, method: Splitting) -> None:
        self.chain, self.table = chain, alias_table(chain.indptr, chain.p, keep_tiny=False)
        self.height = heights(chain, method.level)
        self.cuts = thresholds(chain, self.height, method.levels)
        self.rank = ranks(chain, self.height, self.cuts)
        self.levels = len(self.cuts) + 1
        self.choose_effort(method, chain, self.rank)
        self.step_limit = step_limit(chain.rows)
        self.binomial = chain.certain is not None

    def relative_variance(self) -> Wide:
        if self.chain.certain is not None:
            return Wide(0)
        return SingleEntrances.of(self.chain, self.rank).relative_variance(self.effort)

    def evidence(self) -> Evidence:
        known = about_answer(self.chain)
        try:
            return (
                known if known.answer is None else Evidence(known.answer, self.relative_variance())
            )
        except NoExactAnswer:
            return known

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if (certain := self.chain.certain) is not None:
            return Tally.of_hits(paths, paths * int(certain), 0)
        streams = lane_states(key, LANES), stream_key(int(key[0]))
        efforts = self.efforts(paths, 1)
        return sum((self._repeat(effort, streams, stop) for effort in efforts), Tally())

    def _repeat(self, effort: int, streams: tuple[Words, Words], stop: Flag) -> Tally:
        rows, survivors = (self.chain.target, self.rank), np.zeros(self.levels)
        steps = climb(
            self.table, rows, self.chain.start, effort, streams, self.step_limit, stop, survivors
        )
        return self.tally(effort, survivors, ended(steps, self.step_limit))


def variance_times_steps(chain: Chain, effort: int, counts: Iterable[int]) -> dict[int, Wide]:
    """For each number of levels, the exact squared relative error of a run times its steps."""
    height, lengths, found = heights(chain), mean_lengths(chain), {}
    for levels in counts:
        checkpoint()
        climbs = SingleEntrances.of(chain, ranks(chain, height, thresholds(chain, height, levels)))
        cost = climbs.relative_variance(effort) * climbs.steps(effort, lengths)
        found[len(climbs.entrances)] = cost
    return found
