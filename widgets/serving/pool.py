"""Starts kernels ahead of their visitors, hands them out, and ends them.

Voila's own pool starts all its kernels at once, replaces each one that it hands out, and has no
upper bound. For a class, that is twice the memory, and a stall just as everyone arrives.
"""

from __future__ import annotations

import asyncio
import logging
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import psutil

from raresim.support.text import count
from raresim_widgets.serving.calling import call
from raresim_widgets.serving.forks import Parent
from raresim_widgets.serving.plan import Plan

REFILL_DELAY = 5  # seconds in which a new visitor has the processor to themselves
RETRY_DELAY = 10  # after a kernel has failed to start
KERNEL_ARGUMENTS = [
    "--HistoryManager.enabled=False",
    "--IPKernelApp.ignore_cwd=True",  # IPython before 9.7 does not heed PYTHONSAFEPATH
    "--IPKernelApp.log_level=ERROR",  # or each warns that its loopback sockets are not encrypted
    # What is imported stays for good. Left to the collector, it costs a tenth of a second a sweep.
    "--IPKernelApp.exec_lines=import gc; gc.disable(); import raresim_widgets; "
    "gc.freeze(); gc.enable()",
]
START_PATIENCE, LINK_PATIENCE = 300, 5  # seconds
SWEEP_SECONDS = 1.0  # between two looks at all the visitors' kernels
log = logging.getLogger("raresim")


@dataclass
class Seat:
    """A kernel that has built the app."""

    kernel_id: str
    widget_id: str
    in_touch: float = 0.0  # when its page was last connected
    left: bool = False


class Visitor(asyncio.Future[Seat | None]):
    query = ""  # of the link that they followed


class Pool:
    def __init__(self, kernels: Any, plan: Plan, folder: str, parent: Parent | None = None) -> None:
        self._kernels, self._plan, self._parent = kernels, plan, parent
        self._environment = plan.environment(folder)
        self._ready: deque[Seat] = deque()
        self._taken: list[Seat] = []
        self._waiting: deque[Visitor] = deque()
        self._entering: set[asyncio.Task[None]] = set()
        self._starting: set[asyncio.Task[None]] = set()
        self._changed = asyncio.Event()
        self._refill_at = self._sweep_at = 0.0
        self.rehearsing = bool(plan.class_size)

    @property
    def full(self) -> bool:
        return len(self._taken) + self._queue() >= self._plan.capacity

    def _queue(self) -> int:
        return sum(not visitor.done() for visitor in self._waiting)

    def request(self, query: str = "") -> Visitor:
        """The next free seat, in order of arrival; None if kernels fail to start."""
        self._waiting.append(visitor := Visitor())
        visitor.query = query
        self._changed.set()
        return visitor

    async def run(self) -> None:
        """Keep the pool in order, until cancelled."""
        announced = not (self._plan.class_size and self._plan.preheat)
        try:
            await self._prepare()
            self.rehearsing = False
            while True:
                self._changed.clear()
                try:
                    await self._sweep()
                except OSError as error:  # such as too many open files, which may pass
                    log.error("The kernels could not be checked: %s", error)
                self._hand_out()
                self._fill()
                if not announced and len(self._ready) >= self._spares():
                    announced = True
                    visitors = min(self._plan.class_size, self._plan.capacity)
                    print(f"Ready for {count(visitors, 'visitor')}.", flush=True)
                with suppress(TimeoutError):
                    async with asyncio.timeout(1):
                        await self._changed.wait()
        finally:
            for task in (tasks := self._starting | self._entering):
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    @property
    def _forking(self) -> bool:
        return self._parent is not None and self._parent.working

    async def _prepare(self) -> None:
        if self._parent:
            await self._parent.ready()
        if self.rehearsing and not self._forking:
            await self._rehearse()

    async def _rehearse(self) -> None:
        """Let one process fill numba's cache, which every kernel then reads."""
        command = [sys.executable, "-m", "raresim_widgets.serving.rehearsal"]
        with subprocess.Popen(command, env=self._environment) as process:
            try:
                while process.poll() is None:
                    await asyncio.sleep(0.1)
            finally:
                process.kill()

    def _hand_out(self) -> None:
        """Visitors enter a few at a time, so that a crowd does not stall those who are seated."""
        while self._waiting and (self._may_enter or self._waiting[0].done()):
            if not (visitor := self._waiting.popleft()).done():
                self._taken.append(seat := self._ready.popleft())
                seat.in_touch = time.monotonic()
                self._kernels.get_kernel(seat.kernel_id).last_activity = datetime.now(UTC)
                self._refill_at = max(self._refill_at, seat.in_touch + REFILL_DELAY)
                self._entering.add(asyncio.create_task(self._enter(visitor, seat)))

    @property
    def _may_enter(self) -> bool:
        # Each who enters keeps a second core busy just after, with their first picture.
        return bool(self._ready) and 2 * len(self._entering) < self._plan.starting_at_once

    async def _enter(self, visitor: Visitor, seat: Seat) -> None:
        try:
            await self._open_link(seat, visitor.query)
        except Exception as error:  # the page tells its kernel the link once more
            log.warning("warning: a kernel did not open its link: %s", error)
        if visitor.done():
            self.release(seat.kernel_id)
        else:
            visitor.set_result(seat)
        self._entering.discard(asyncio.current_task())  # type: ignore[arg-type]
        self._changed.set()

    async def _open_link(self, seat: Seat, query: str) -> None:
        kernel = self._kernels.get_kernel(seat.kernel_id)
        await call(kernel, "open_link", LINK_PATIENCE, query=query)

    def _spares(self) -> int:
        visitors = len(self._taken)
        return min(self._plan.spares(visitors), self._plan.capacity - visitors)

    def _fill(self) -> None:
        visitors = len(self._taken)
        spares = self._spares() if time.monotonic() >= self._refill_at else 0
        wanted = min(max(spares, self._queue()), self._plan.capacity - visitors) - len(self._ready)
        # A fork spends most of its start waiting for messages, so more of those may overlap.
        at_once = self._plan.starting_at_once * (4 if self._forking else 1)
        while len(self._starting) < min(wanted, at_once):
            self._starting.add(task := asyncio.create_task(self._start()))
            task.add_done_callback(self._started)

    def _started(self, task: asyncio.Task[None]) -> None:
        self._starting.discard(task)
        self._changed.set()
        if not task.cancelled() and (error := task.exception()):
            log.error("A kernel could not start the app: %s", error)
            self._refill_at = time.monotonic() + RETRY_DELAY
            if visitor := next((v for v in self._waiting if not v.done()), None):
                visitor.set_result(None)

    async def _start(self) -> None:
        kernel_id = await self._kernels.start_kernel(
            env=self._environment, extra_arguments=KERNEL_ARGUMENTS, fork_from=self._parent
        )
        try:
            widget_id = await call(self._kernels.get_kernel(kernel_id), "build", START_PATIENCE)
        except Exception:
            await self._end(kernel_id)
            raise
        self._ready.append(Seat(kernel_id, widget_id))

    async def _sweep(self) -> None:
        if due := time.monotonic() >= self._sweep_at:
            self._sweep_at = time.monotonic() + SWEEP_SECONDS
        for seats in [self._ready, self._taken] if due else [self._ready]:
            for seat in list(seats):
                if not await self._alive(seat) or (seats is self._taken and self._spent(seat)):
                    seats.remove(seat)
                    await self._end(seat.kernel_id)

    async def _alive(self, seat: Seat) -> bool:
        known = seat.kernel_id in self._kernels
        return known and await self._kernels.get_kernel(seat.kernel_id).is_alive()

    def _spent(self, seat: Seat) -> bool:
        """Whether its visitor has left, has long been idle, or takes too much memory."""
        kernel = self._kernels.get_kernel(seat.kernel_id)
        if self.connected(seat.kernel_id):
            seat.in_touch = time.monotonic()
        return (
            seat.left
            or time.monotonic() - seat.in_touch > self._plan.absent_seconds
            or (datetime.now(UTC) - kernel.last_activity).total_seconds() > self._plan.idle_seconds
            or _megabytes(kernel.provisioner.pid) > self._plan.megabytes
        )

    def release(self, kernel_id: str) -> None:
        """Its page is closing."""
        if seat := self.seat(kernel_id):
            seat.left, self._sweep_at = True, 0.0
            self._changed.set()

    def seat(self, kernel_id: str) -> Seat | None:
        """The seat with this kernel, while its visitor has it."""
        return next((s for s in self._taken if s.kernel_id == kernel_id and not s.left), None)

    def connected(self, kernel_id: str) -> bool:
        known = kernel_id in self._kernels
        return known and bool(self._kernels.kernel_model(kernel_id)["connections"])

    async def _end(self, kernel_id: str) -> None:
        try:
            if kernel_id in self._kernels:
                await self._kernels.shutdown_kernel(kernel_id, now=True)
        except Exception as error:  # one kernel must not stop the care of the others
            log.error("A kernel could not be ended: %s", error)


def _megabytes(pid: int) -> float:
    try:
        process = psutil.Process(pid)
        # On Windows, a virtual environment's python.exe only launches the real one.
        family = [process, *process.children()] if psutil.WINDOWS else [process]
        return sum(member.memory_info().rss for member in family) / 1e6
    except psutil.Error:
        return 0.0
