"""The time limit of a page's work. The time in which numba compiles does not count."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from numba.core import event

from raresim.support.cancel import Cancelled, Flag, cancellable, new_flag
from raresim_widgets.kit import limits
from raresim_widgets.kit.screen import Screen

COMPILING = "Compiling. This happens on the first start only…"
now = time.monotonic  # the clock of the time limit, which a test can set


@dataclass
class Allowance:
    """The time limit of one piece of work."""

    stop: Flag = field(default_factory=new_flag)
    seconds: float = 0.0  # spent computing, in the steps that have ended
    step_began: float | None = None  # by `_clock`, during a step

    def stop_if_late(self) -> None:
        seconds, began = self.seconds, self.step_began
        if seconds + (0 if began is None else _clock() - began) >= limits.RUN_SECONDS:
            self.stop[0] = 1

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        """Charge the time in this block to the work, which can be cancelled there."""
        self.stop_if_late()
        if self.stop[0]:
            raise Cancelled
        self.step_began = began = _clock()
        try:
            with cancellable(self.stop):
                yield
        finally:
            self.step_began = None
            self.seconds += _clock() - began


def _clock() -> float:
    """It stands still while numba compiles."""
    return now() - COMPILER.seconds


class _Compiler(event.Listener):
    """Tells the panels that numba is at work, and keeps that time out of their time limits."""

    def __init__(self) -> None:
        self._screens: list[Screen] = []
        self._depth, self._began, self._before = 0, 0.0, 0.0

    @property
    def seconds(self) -> float:
        return self._before + (now() - self._began if self._depth else 0)

    @contextlib.contextmanager
    def telling(self, screen: Screen) -> Iterator[None]:
        """A new run may have to wait for a kernel that another thread has begun to compile."""
        self._screens.append(screen)
        try:
            if self._depth:
                screen.report("running", COMPILING)
            yield
        finally:
            self._screens.remove(screen)

    def on_start(self, _event: Any) -> None:
        if not self._depth:
            self._began = now()
        self._depth += 1  # kernels call kernels, but only one thread compiles at a time
        for screen in list(self._screens):
            # An error here would leave numba's event open, in any thread that compiles.
            with contextlib.suppress(Exception):
                screen.report("running", COMPILING)

    def on_end(self, _event: Any) -> None:
        self._before, self._began, self._depth = self.seconds, now(), self._depth - 1


event.register("numba:compile", COMPILER := _Compiler())
