"""Runs a simulation: draw paths, add up their scores, and stop when there are enough.

The estimate after N paths is (ζ₁ + ... + ζ_N)/N, and its error shrinks like 1/√N. Paths are drawn
in blocks. Of a block we keep only a tally: its size, its mean and its sum of squared deviations.
Tallies can be added, so memory does not grow with N, and blocks can be drawn at the same time.

The size and the random numbers of a block depend only on the seed and the block's number, and the
tallies are added in order. So a seed gives one result, for any number of threads or machines.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from itertools import islice

from raresim.checking.evidence import circling
from raresim.checking.stopping import MIN_PATHS_WITHOUT_VARIANCE, Goal
from raresim.checking.trust import Caution
from raresim.method import Method, check_pair, sampler_of
from raresim.model import LISTED, Model
from raresim.parameters import checked
from raresim.results import Estimate
from raresim.sampling.base import STEP_LIMIT, EndlessPath, Evidence, Sampler
from raresim.sampling.rng import SAMPLING, resolve_seed, stream_key
from raresim.sampling.tally import Tally
from raresim.solver.threads import default_threads
from raresim.support.arrays import Words
from raresim.support.cancel import Flag, checkpoint, new_flag

DEFAULT_PATHS = 100_000
MAX_PATHS = 10**18


def timed_block(sampler: Sampler, key: Words, paths: int, stop: Flag) -> tuple[Tally, float, float]:
    began = time.perf_counter()
    return sampler.block(key, paths, stop), began, time.perf_counter()


def _tallies(
    sampler: Sampler, paths: int, seed: int, workers: int, executor: Executor | None
) -> Generator[tuple[Tally, float], None, None]:
    """The running tally after each block, and the seconds spent sampling."""
    stop, total, seconds = new_flag(), Tally(), 0.0
    sampler.block(stream_key(seed), 0, stop)  # compile before the clock starts
    pool = executor or ThreadPoolExecutor(workers, "raresim-sampler")
    submitted = (
        pool.submit(timed_block, sampler, stream_key(seed, SAMPLING, number), size, stop)
        for number, size in enumerate(sampler.block_sizes(paths))
    )
    pending: deque[Future[tuple[Tally, float, float]]] = deque()
    busy_until = time.perf_counter()
    try:
        pending.extend(islice(submitted, 2 * workers + 1))
        while pending:
            checkpoint()
            if not wait([pending[0]], timeout=0.02).done:
                continue
            tally, began, ended = pending.popleft().result()
            pending.extend(islice(submitted, 1))
            if executor:  # another machine's clock says nothing here
                began, ended = busy_until, time.perf_counter()
            seconds += max(0.0, ended - max(began, busy_until))
            busy_until = max(busy_until, ended)
            total += tally
            yield total, seconds
    finally:
        stop[0] = 1
        for future in pending:
            future.cancel()
        if not executor:
            pool.shutdown()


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


def stream(
    model: Model,
    method: Method,
    *,
    paths: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    check: bool = True,
) -> Generator[Estimate, None, None]:
    """Yield the estimate as it grows: after 1, 2, 3, ... paths, then in ever larger blocks.

    The arguments are those of `estimate`. With neither `paths` nor `precision` it goes on until
    the caller stops asking.
    """
    check_pair(model, method)
    limit = MAX_PATHS if paths is None else checked("paths", paths, int, least=1, most=MAX_PATHS)
    goal = None if precision is None else checked("precision", precision, least=1e-9, below=1)
    workers = default_threads() if threads is None else threads
    workers = checked("threads", workers, int, least=1, most=1024)
    drawn = resolve_seed(seed)

    def estimates() -> Generator[Estimate, None, None]:
        sampler = sampler_of(model, method, drawn)
        # A count of hits has an exact interval. Only a goal needs to know its variance.
        known = sampler.evidence() if check and (goal or not sampler.binomial) else None
        evidence, rule = None if sampler.binomial else known, None
        if goal:
            answer, variance = (known.answer, known.relative_variance) if known else (None, None)
            least = MIN_PATHS_WITHOUT_VARIANCE if check else 0
            rule = Goal(
                goal, MAX_PATHS, sampler.max_steps, variance, sampler.binomial, least, answer
            )
        notes = tuple(Caution("note", note) for note in model.notes)
        with closing(_tallies(sampler, limit, drawn, workers, executor)) as tallies:
            for tally, seconds in tallies:
                so_far = summarise(tally, sampler, method, drawn, seconds, evidence, notes)
                over = rule is not None and (rule.is_met(so_far) or not tally.steps)
                if rule and not over and (obstacle := rule.obstacle(so_far)):
                    so_far = replace(so_far, _given=(*notes, Caution("doubt", obstacle)))
                    over = paths is None and rule.has_tried_enough(so_far)
                yield so_far
                if over:
                    return

    def explained() -> Generator[Estimate, None, None]:
        try:
            yield from estimates()
        except EndlessPath as error:
            reason = circling(model.chain, STEP_LIMIT / 100) if model.offers(LISTED) else None
            advice = reason or "Choose a method under which paths end sooner."
            raise EndlessPath(f"{error} {advice}") from None

    return explained()


def estimate(
    model: Model,
    method: Method,
    *,
    paths: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    check: bool = True,
) -> Estimate:
    """Simulate `model` with `method`.

    The run ends after `paths` paths, or when the 95% interval is within `precision` of the estimate
    (0.1 for ±10%), whichever comes first; with neither, after 100,000 paths. A `seed` fixes the
    result for any number of `threads` and any `executor`; with an executor, `threads` says how many
    workers to keep busy. `check=False` skips the comparison with the exact answer and variance.
    Without `paths`, a `precision` that is out of reach ends the run early, with a warning.
    """
    if paths is None and precision is None:
        paths = DEFAULT_PATHS
    run = stream(
        model,
        method,
        paths=paths,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        check=check,
    )
    with closing(run):
        return deque(run, maxlen=1)[0]
