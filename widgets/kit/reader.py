"""Reads a visitor's text in a thread, within the time limit of the run that follows.

A page changes its widgets in steps, such as following a link. A step that needs a text calls
`Reader.read`. If that is slow, the step is given up so that the kernel can answer the browser, and
is taken again from its start once the result is there.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import Callable
from threading import Thread
from typing import Any, TypeVar

from ipykernel.kernelbase import Kernel

from raresim.support.cancel import Cancelled
from raresim.support.errors import RaresimError
from raresim_widgets.kit import limits
from raresim_widgets.kit.allowance import Allowance
from raresim_widgets.kit.mailbox import Errand, Mailbox
from raresim_widgets.kit.screen import went_wrong

T = TypeVar("T")
PATIENCE = 0.5  # seconds that a step waits: most texts need less, and then nothing flickers
LOOK_SECONDS = 0.05  # between two looks at a reading and its time limit


class StillReading(Exception):
    """Leaves a step that has waited long enough."""


def kernel_loop() -> asyncio.AbstractEventLoop | None:
    """The loop that handles the browser's messages. Outside a kernel there is none to hold up."""
    with contextlib.suppress(RuntimeError):
        if Kernel.initialized():
            return asyncio.get_running_loop()
    return None


class _Reading:
    def __init__(self, work: Callable[[], Any], spent: float, before: Thread | None) -> None:
        self.allowance = Allowance(seconds=spent)
        self.result: Any = None
        self.fault: str | None = (  # until the work has ended
            f"Reading was stopped at the time limit of {limits.RUN_SECONDS:g} s. "
            "Try a smaller model."
        )
        self.thread = Thread(
            target=self._read, args=(work, before), name="raresim-reader", daemon=True
        )
        self.thread.start()

    def _read(self, work: Callable[[], Any], before: Thread | None) -> None:
        try:
            with self.allowance.timed():
                if before:  # it was called off, but two at once would need twice the memory
                    before.join()
                if not self.allowance.stop[0]:
                    self.result, self.fault = work(), None
        except Cancelled:
            pass
        except RaresimError as error:
            self.fault = str(error)
        except Exception as error:
            logging.getLogger("raresim").exception("A text could not be read")
            self.fault = went_wrong(error)

    def is_over(self, wait: float = 0.0) -> bool:
        """Whether it has ended or is out of time. One that overruns is not waited for."""
        self.thread.join(wait)
        self.allowance.stop_if_late()
        return not self.thread.is_alive() or bool(self.allowance.stop[0])


class Reader:
    """`slow` is called when a step is put off."""

    def __init__(self, slow: Callable[[], None], mailbox: Mailbox | None = None) -> None:
        self._slow, self._mailbox = slow, mailbox
        self._readings: list[tuple[object, _Reading]] = []  # of the current step, with their keys
        self._latest: dict[object, Thread] = {}  # for each kind of work
        self._later: asyncio.TimerHandle | Errand | None = None
        self._depth = 0  # of steps within steps
        self._loss = ""  # what to tell if the step that is put off is never taken
        self.patient = False  # whether to wait for the end, as a line of Python expects

    @property
    def busy(self) -> bool:
        return self._later is not None

    @property
    def losses(self) -> list[str]:
        """What the visitor should be told if another step is taken now."""
        return [self._loss] if self.busy and self._loss else []

    @property
    def seconds(self) -> float:
        """What the current step has used of the time limit, on texts that could be read."""
        read = (reading for _, reading in self._readings if reading.fault is None)
        return max((reading.allowance.seconds for reading in read), default=0.0)

    def take_step(self, step: Callable[[], None], loss: str = "") -> None:
        """Take `step` in place of any that was put off. It must be safe to take twice."""
        if not self._depth:
            self.cancel()
        self._loss = loss
        self._try(step)

    def _try(self, step: Callable[[], None]) -> None:
        self._depth += 1
        try:
            step()
        except StillReading:
            self._slow()
            self._look_later(step)
        finally:
            self._depth -= 1
            if not (self._depth or self.busy):
                self.cancel()

    def _look_later(self, step: Callable[[], None]) -> None:
        def look() -> None:
            self._later = None
            if self._readings[-1][1].is_over():
                self._try(step)
            else:
                self._look_later(step)

        later = self._mailbox.later if self._mailbox else asyncio.get_running_loop().call_later
        self._later = later(LOOK_SECONDS, look)

    def read(self, key: tuple[object, ...], work: Callable[[], T]) -> T:
        """What `work` returns. It must touch no widget.

        `key` is the kind of work, and then all that its result depends on.
        """
        reading = next((known for name, known in self._readings if name == key), None)
        if reading is None:
            reading = _Reading(work, self.seconds, self._latest.get(key[0]))
            self._latest[key[0]] = reading.thread
            self._readings.append((key, reading))
        if not self.patient and kernel_loop() and not reading.is_over(PATIENCE):
            raise StillReading
        while not reading.is_over():
            reading.thread.join(LOOK_SECONDS)
        if reading.fault is not None:
            raise RaresimError(reading.fault)
        result: T = reading.result
        return result

    def cancel(self) -> None:
        """Forget the step and what it has read."""
        if self._later:
            self._later.cancel()
        for _, reading in self._readings:
            reading.allowance.stop[0] = 1
        self._readings, self._later = [], None
