"""Ends a computation at its next checkpoint, once its time is up."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from raresim.support.cancel import Cancelled, cancellable, checkpoint, current_flag, new_flag

TICK = 0.02  # seconds between two looks at the clock


class OutOfTime(Exception):
    """The work within a `time_limit` was not done in time."""


class _Compiling(event.Listener):
    """`depth` is positive while numba compiles."""

    depth = 0

    def on_start(self, _: event.Event) -> None:
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth = max(self.depth - 1, 0)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` after `seconds`. Compiling, which happens only once, does not count."""
    outer, flag, done, compiling = current_flag(), new_flag(), threading.Event(), _Compiling()

    def watch() -> None:
        spent, last = 0.0, time.monotonic()
        while not done.wait(TICK):
            now = time.monotonic()
            if not compiling.depth:
                spent += now - last
            last = now
            if spent > seconds or outer[0]:
                flag[0] = 1

    threading.Thread(target=watch, name="raresim-time-limit", daemon=True).start()
    try:
        with event.install_listener("numba:compiler_lock", compiling), cancellable(flag):
            yield
    except Cancelled:
        pass
    else:
        return
    finally:
        done.set()
    checkpoint()  # the caller's own flag may have been the cause
    raise OutOfTime
