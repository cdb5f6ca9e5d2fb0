"""Runs a simulation: draw paths, add up their scores, and stop when there are enough.

The estimate after N paths is (ζ₁ + ... + ζ_N)/N, and its error shrinks like 1/√N. Paths are drawn
in blocks. Of a block we keep only a tally: its size, its mean and its sum of squared deviations.
Tallies can be added, so memory does not grow with N, and blocks can be drawn at the same time.

The size and the random numbers of a block depend only on the seed and the block's number, and the
tallies are added in order. So a seed gives one result, for any number of threads or machines.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NamedTuple

from raresim.checking.evidence import circling
from raresim.checking.trust import MAX_PATHS, Caution, Goal
from raresim.method import Method, sampler_of
from raresim.model import LISTED, Model
from raresim.parameters import checked
from raresim.results import Estimate
from raresim.sampling.base import STEP_LIMIT, EndlessPath, Evidence, Sampler, Tally
from raresim.sampling.blocks import running_tallies
from raresim.sampling.rng import Seed, resolve_seed
from raresim.solver.system import default_threads

DEFAULT_PATHS = 100_000


class Run(NamedTuple):
    """The arguments of `estimate`, once they are checked."""

    paths: int | None
    precision: float | None
    seed: int
    workers: int
    executor: Executor | None
    check: bool
    fewest: int = 0  # paths, before a precision ends the run

    @staticmethod
    def of(
        paths: int | None,
        precision: float | None,
        seed: Seed,
        threads: int | None,
        executor: Executor | None = None,
        check: bool = True,
    ) -> Run:
        if paths is not None:
            paths = checked("paths", paths, int, least=1, most=MAX_PATHS)
        if precision is not None:
            precision = checked("precision", precision, least=1e-9, below=1)
        workers = default_threads() if threads is None else threads
        workers = checked("threads", workers, int, least=1, most=1024)
        return Run(paths, precision, resolve_seed(seed), workers, executor, check)


def summarise(
    tally: Tally,
    sampler: Sampler,
    method: Method,
    seed: int,
    seconds: float = 0.0,
    evidence: Evidence | None = None,
    cautions: tuple[Caution, ...] = (),
) -> Estimate:
    """The estimate that a sampler's tally amounts to."""
    return Estimate(
        tally,
        method=method.name,
        seed=seed,
        seconds=seconds,
        _evidence=evidence or Evidence(skipped=True),
        _binomial=sampler.binomial,
        _ceiling=sampler.ceiling,
        _unseen_misses=sampler.unseen_misses,
        _training=sampler.training,
        _given=cautions,
    )


def estimates(
    model: Model, method: Method, run: Run, trained: Sampler | None = None
) -> Generator[Estimate, None, None]:
    """The loop: add a block to the tally, report, and stop if the goal is met."""
    notes = tuple(Caution("note", note) for note in model.notes)
    with _explaining_endless_paths(model):
        sampler = trained or sampler_of(model, method, run.seed)
        known, goal = None, None
        # A count of hits has an exact interval. Only a goal needs to know its variance.
        if run.check and (run.precision or not sampler.binomial):
            known = sampler.evidence()
        if run.precision:
            goal = Goal.of(run.precision, sampler, known)
        evidence = None if sampler.binomial else known

        blocks = running_tallies(
            sampler, run.paths or MAX_PATHS, run.seed, run.workers, run.executor
        )
        with closing(blocks):
            for tally, seconds in blocks:
                so_far = summarise(tally, sampler, method, run.seed, seconds, evidence, notes)
                # With a short deadline, the first paths may take no step by chance.
                decided = sampler.certain is not None or tally.paths >= DEFAULT_PATHS
                is_met = goal and tally.paths >= run.fewest and goal.is_met(so_far)
                if is_met or (goal and decided and not tally.steps):
                    yield so_far
                    return
                obstacle = goal.obstacle(so_far) if goal else None
                if obstacle:
                    so_far = replace(so_far, _given=(*notes, Caution("doubt", obstacle)))
                yield so_far
                if goal and obstacle and run.paths is None and goal.has_tried_enough(so_far):
                    return


@contextmanager
def _explaining_endless_paths(model: Model) -> Iterator[None]:
    try:
        yield
    except EndlessPath as error:
        reason = circling(model.chain, STEP_LIMIT / 100) if model.offers(LISTED) else None
        advice = reason or "Choose a method under which paths end sooner."
        raise EndlessPath(f"{error} {advice}") from None


def last(run: Generator[Estimate, None, None]) -> Estimate:
    with closing(run):
        return deque(run, maxlen=1)[0]
