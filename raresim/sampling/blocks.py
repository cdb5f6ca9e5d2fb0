"""Draws blocks of paths at the same time, on threads or on any executor, and adds them in order."""

import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from threading import current_thread, main_thread

from raresim.sampling.base import Sampler, Tally
from raresim.sampling.rng import SAMPLING, stream_key
from raresim.support.arrays import Words
from raresim.support.cancel import Flag, checkpoint, current_flag, new_flag


def timed_block(sampler: Sampler, key: Words, paths: int, stop: Flag) -> tuple[Tally, float, float]:
    began = time.perf_counter()
    return sampler.block(key, paths, stop), began, time.perf_counter()


def running_tallies(
    sampler: Sampler, paths: int, seed: int, workers: int, executor: Executor | None
) -> Generator[tuple[Tally, float], None, None]:
    """The running tally after each block, and the seconds spent sampling."""
    stop, total, seconds = new_flag(), Tally(), 0.0
    sampler.block(stream_key(seed), 0, stop)  # compile before the clock starts
    # A second thread only keeps Ctrl-C quick, and no thread but the main one ever hears that.
    if workers == 1 and not executor and current_thread() is not main_thread():
        for number, size in enumerate(sampler.block_sizes(paths)):
            key = stream_key(seed, SAMPLING, number)
            tally, began, ended = timed_block(sampler, key, size, current_flag())
            checkpoint()
            total, seconds = total + tally, seconds + ended - began
            yield total, seconds
        return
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
