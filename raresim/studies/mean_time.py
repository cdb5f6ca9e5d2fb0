"""The mean time to failure by simulation: the mean time of a cycle over the chance that it fails.

A cycle runs from the start until the system is down or back at the start. Its time is an expected
cost that needs no change of measure. Its chance of failing is the rare event. The two are
estimated from independent paths.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from raresim.analysis import check_model, check_pair
from raresim.chain import Chain
from raresim.checking.trust import Caution, Trust, verdict
from raresim.method import Method
from raresim.methods.crude import Crude
from raresim.model import PROBABILITY, STEPS, Model
from raresim.printing import Printed, digits, figures
from raresim.results import Estimate
from raresim.sampling.rng import SAMPLING, Seed, stream_key
from raresim.simulation import DEFAULT_PATHS, Run, estimates, last
from raresim.solver.long_run import holding_times
from raresim.support.arrays import first
from raresim.support.errors import RaresimError
from raresim.support.text import count, number
from raresim.support.wide import Wide


def cycle_time(model: Model) -> Chain:
    """The model's chain with holding times as costs, so that its answer is a cycle's mean time."""
    if check_model(model).question.about_time:
        key = model.question.kind
        raise RaresimError(f"A mean time to failure is another question than {key}. Leave it out.")
    if not (model.offers(STEPS) and model.offers(PROBABILITY)):
        raise RaresimError(f"A mean time to failure has no meaning for this {model.name}.")
    chain = model.chain
    if chain.certain is not None:
        raise RaresimError(f"There are no cycles to simulate. {chain.notes[-1]}")
    origin = np.arange(chain.states) == chain.start
    reached = chain.distance_from_start(chain.moving[chain.source]) >= 0
    waits = reached & chain.good & ~origin
    restarts = (chain.exit_rate > 0) & (chain.total(chain.target != chain.start) == 0)
    if (x := first(waits & ~restarts)) is not None:
        raise RaresimError(
            f"Paths can end in state {chain.label(x)!r}, which does not lead straight back to the "
            "start, so they are not cycles. Make the start the only good state, with "
            "chain.redefined(good=[chain.start]), and see that every state can reach a bad one."
        )
    holding = np.divide(*holding_times(chain))
    return chain.redefined(cost=holding[chain.source] + (holding * waits)[chain.target])


@dataclass(frozen=True, repr=False)
class MeanTime(Printed):
    """`cycle` over `failure`, with a 95% interval from `low` to `high`."""

    cycle: Estimate  # the mean time of a cycle
    failure: Estimate  # the probability that a cycle fails

    @property
    def seed(self) -> int:
        return self.failure.seed

    @property
    def estimate(self) -> Wide:
        """Infinite until some cycle has failed."""
        return _ratio(self.cycle.estimate, self.failure.estimate)

    @property
    def relative_error(self) -> float:
        return math.hypot(self.cycle.relative_error, self.failure.relative_error)

    @property
    def low(self) -> Wide:
        if not self.failure.hits:
            return self.cycle.low / self.failure.high
        return _ratio(self.estimate, self._arm(self.cycle.low, self.failure.high))

    @property
    def high(self) -> Wide:
        return self.estimate * self._arm(self.cycle.high, self.failure.low)

    def _arm(self, time: Wide, chance: Wide) -> Wide:
        """The factor from the estimate to one end. Independent errors add in squares of logs."""
        if not (time and chance):
            return Wide(math.inf)
        logs = (time / self.cycle.estimate).log(), (chance / self.failure.estimate).log()
        return Wide.exp(math.hypot(*logs))

    def covers(self, value: Wide | float) -> bool:
        return self.low <= value <= self.high

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Those of `failure`, and those of `cycle` unless its error is known to be negligible."""
        truth = self.cycle.exact_relative_variance
        if truth is not None and truth * 100 < self.failure.relative_variance:
            return self.failure.cautions
        timed = (Caution(kind, f"Cycle time: {text}") for kind, text in self.cycle.cautions)
        return (*self.failure.cautions, *timed)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(caution.text for caution in self.cautions)

    @property
    def trust(self) -> Trust:
        return verdict(self.cautions)

    def _title(self) -> str:
        return f"mean time to failure, {self.failure.method}"

    def _figures(self) -> str:
        if not self.failure.hits:
            return f"no failure in {count(self.failure.paths, 'cycle')}"
        shown = digits(self.relative_error)
        mean, low, high = (number(x, shown) for x in (self.estimate, self.low, self.high))
        return f"{mean} (95% interval {low} to {high})"

    def _rows(self) -> list[tuple[str, str]]:
        return [
            ("time of a cycle", figures(self.cycle)),
            ("chance that it fails", figures(self.failure)),
            ("trust", self.trust),
            ("seed", str(self.seed)),
        ]


def _ratio(above: Wide, below: Wide) -> Wide:
    return above / below if below else Wide(math.inf)


def estimate_mean_time_to_failure(
    model: Model,
    method: Method | str = "auto",
    *,
    paths: int = DEFAULT_PATHS,
    seed: Seed = None,
    threads: int | None = None,
) -> MeanTime:
    """Simulate `paths` cycles under `method` to find γ, and as many crude ones for their time."""
    run = Run.of(DEFAULT_PATHS if paths is None else paths, None, seed, threads)
    method, timed = check_pair(model, method, run.seed), cycle_time(model)
    failure = last(estimates(model, method, run))
    independent = int(stream_key(run.seed, SAMPLING)[0])
    cycle = last(estimates(timed, Crude(), run._replace(seed=independent)))
    return MeanTime(cycle, failure)
