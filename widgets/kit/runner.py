"""Plays one run at a time in a thread, which exists only while there is work to do."""

from __future__ import annotations

import atexit
import contextlib
import contextvars
import logging
import threading
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol
from weakref import WeakSet

from raresim.support.cancel import Cancelled, cancellable
from raresim.support.errors import RaresimError
from raresim.support.progress import reporting
from raresim_widgets.kit import limits
from raresim_widgets.kit.allowance import COMPILER, Allowance
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.mailbox import Mailbox
from raresim_widgets.kit.pacing import Pacer
from raresim_widgets.kit.screen import Screen, went_wrong

# A run yields frames, and between them any text that says what it is busy with.
Run = Generator[Frame | str, None, None]
FINISHED = "done", "Finished"
# A run yields this before work that only Details shows. A class leaves that until it is asked for.
FOR_DETAILS = "Filling in Details…"
PROGRESS_SECONDS = 0.3  # between two reports of how far a long solve has come
WATCH_SECONDS = 0.25  # between two looks at the time limit, during a long step
MOST_KEPT = 40  # frames of a run, for its recording


@dataclass(kw_only=True)
class _Job(Allowance):
    frames: Run
    frame: Frame | None = None
    settled: bool = False  # whether `frame` has been shown as one at rest
    ending: tuple[str, str] | None = None
    for_details: bool = False
    pacer: Pacer = field(default_factory=Pacer)
    steps: int = 0  # frames so far
    kept: list[tuple[int, Frame]] = field(default_factory=list)  # every `stride`th, with its step
    stride: int = 2

    def take(self, frame: Frame) -> None:
        if self.steps % self.stride == 0:
            self.kept.append((self.steps, frame))
            if len(self.kept) > MOST_KEPT:
                self.kept, self.stride = self.kept[::2], 2 * self.stride
        self.frame, self.settled, self.steps = frame, False, self.steps + 1


class Runner:
    """A new run replaces the current one at once, so there is never a queue of old work."""

    held = False  # while this is set, no run takes a step, not even to its first frame

    def __init__(self, screen: Screen) -> None:
        self.mailbox = Mailbox(screen, lambda: bool(self._thread)) if limits.IN_COLAB else None
        self._screen: Screen = self.mailbox or screen
        self._changed = threading.Condition()
        self._job: _Job | None = None
        self._retired: list[_Job] = []
        self._thread: threading.Thread | None = None
        self._steps = 0
        self.paused = False
        self.visible = True
        self.thorough = not limits.CLASS_SIZE  # whether a run goes on past `FOR_DETAILS`
        self._hurried = False
        _runners.add(self)

    @property
    def frame(self) -> Frame | None:
        return self._job.frame if self._job else None

    @property
    def history(self) -> list[tuple[float, Frame]]:
        """Evenly spaced frames of the run so far, and its latest, each with its time in seconds."""
        with self._changed:
            job = self._job
            frames = dict([*job.kept, (job.steps - 1, job.frame)]) if job and job.frame else {}
        return [(step / limits.PACE, frame) for step, frame in frames.items()]

    @contextlib.contextmanager
    def _changing(self) -> Iterator[None]:
        with self._changed:
            yield
            self._changed.notify_all()
            if self._thread is None:
                # Under ipykernel 7.0, a widget can only be changed in the context of a message.
                work = partial(contextvars.copy_context().run, self._work)
                thread = threading.Thread(target=work, name="raresim-panel", daemon=True)
                thread.start()  # if this fails, the next change tries again
                self._thread = thread
                if self.mailbox:
                    self.mailbox.wake()

    def start(self, frames: Run | None, spent: float = 0.0) -> None:
        """Cancel the current run, and play `frames` if any, with `spent` seconds already used."""
        with self._changing():
            if self.mailbox:
                self.mailbox.forget()
            if self._job:
                self._job.stop[0] = 1
                self._retired.append(self._job)
            self._job, self._steps = _Job(frames=frames, seconds=spent) if frames else None, 0

    def pause(self, paused: bool, steps: int = 0) -> None:
        with self._changing():
            self.paused, self._steps = paused, self._steps + steps if paused else 0

    def set_visible(self, visible: bool) -> None:
        with self._changing():
            self.visible = visible

    def repaint(self) -> None:
        with self._changing():
            if self._job:
                self._job.settled = False

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the run has ended or is paused. Returns whether it has."""
        with self._changed:
            rests = self._changed.wait_for(lambda: self._thread is None, timeout)
        if self.mailbox:
            self.mailbox.deliver()
        return rests

    def finish(self, timeout: float) -> bool:
        """As `wait`, for a run that nobody watches: it goes on unseen, as fast as it can."""
        with self._changing():
            self._hurried = True
        try:
            return self.wait(timeout)
        finally:
            self._hurried = False

    @property
    def puts_off(self) -> bool:
        """Whether all that is left of the run is work for Details, which nobody has asked for."""
        job = self._job
        return bool(job and job.for_details) and not (self.thorough or self._hurried)

    def _may_advance(self, job: _Job) -> bool:
        wanted = (self.visible or self._hurried) and (not self.paused or self._steps > 0)
        return not (job.ending or self.held or self.puts_off) and (wanted or job.frame is None)

    def _work(self) -> None:
        over = threading.Event()

        def watch() -> None:
            while not over.wait(WATCH_SECONDS):
                if job := self._job:
                    job.stop_if_late()
                    job.pacer.yield_if_long()

        alarm = threading.Thread(target=watch, name="raresim-alarm", daemon=True)
        with contextlib.suppress(RuntimeError):  # then the time is checked between steps only
            alarm.start()
        try:
            self._play()
        finally:
            over.set()
            if alarm.is_alive():
                alarm.join()

    def _play(self) -> None:
        while True:
            with self._changed:
                job, retired, self._retired = self._job, self._retired, []
                advance = job is not None and self._may_advance(job)
                if not (retired or advance or (job and job.frame and not job.settled)):
                    if job:
                        job.pacer.pause()
                        resting = FINISHED if self.puts_off else ("paused", "Paused")
                        self._report(*job.ending or resting)
                        self._tell_watchers()
                    self._thread = None
                    self._changed.notify_all()
                    return
                at_once = retired or self._steps or self._hurried
                if job and job.frame and advance and not at_once and (early := job.pacer.early()):
                    self._changed.wait(early)
                    continue
            for old in retired:
                _close(old)
            if job and not retired:
                self._go_on(job, advance)

    def _report(self, state: str, text: str) -> None:
        try:
            self._screen.report(state, text)
        except BaseException:  # the thread must still be given back
            logging.getLogger("raresim").exception("A panel failed to show its state")

    def _tell_watchers(self) -> None:
        with contextlib.suppress(RuntimeError):  # Python is ending, and starts no more threads
            for watcher in list(watchers):
                watcher.rested(self)

    def _go_on(self, job: _Job, advance: bool) -> None:
        job.pacer.claim()
        try:
            if advance:
                self._advance(job)
            else:
                job.settled = True
                self._paint(job, moving=False)
        except StopIteration:
            job.ending = FINISHED
        except Cancelled:
            job.ending = "done", f"Stopped at the time limit of {limits.RUN_SECONDS:g} s"
        except RaresimError as error:
            job.ending = "error", str(error)
        except BaseException as error:  # not even sys.exit in a model may freeze the page
            logging.getLogger("raresim").exception("A panel failed")
            job.ending = "fault", went_wrong(error)
        if job.ending:
            _close(job)

    def _advance(self, job: _Job) -> None:
        began = told = time.monotonic()

        def tell(done: float) -> None:
            nonlocal told
            if time.monotonic() - told > PROGRESS_SECONDS and job is self._job:
                told = time.monotonic()
                self._screen.report("running", f"Solving: {done:.0%} done…")

        with job.timed(), COMPILER.telling(self._screen), reporting(tell):
            item = next(job.frames)
        if job is not self._job:
            return
        if isinstance(item, str):
            job.for_details |= item == FOR_DETAILS
            self._screen.report("running", item)
            return
        with self._changed:
            self._steps = max(self._steps - (job.frame is not None), 0)
            job.take(item)
        if not job.pacer.stepped(began):
            return
        if job.pacer.wants_picture(began):
            self._paint(job, moving=True)
            if job is self._job:
                self._screen.report("running", "Running…")
        job.pacer.end_turn()

    def _paint(self, job: _Job, moving: bool) -> None:
        assert job.frame
        self._screen.paint(job.frame, moving, lambda: job is self._job)


class Watcher(Protocol):
    def rested(self, runner: Runner) -> None:
        """A run has ended or paused. This must return at once."""


_runners: WeakSet[Runner] = WeakSet()
watchers: WeakSet[Watcher] = WeakSet()


@atexit.register
def _stop_all() -> None:
    """A thread that is still drawing when Python exits would abort the process."""
    for runner in list(_runners):
        if runner._thread:
            with contextlib.suppress(RuntimeError):  # it ended just now, and no thread may start
                runner.start(None)
                runner.wait(5)


def _close(job: _Job) -> None:
    job.pacer.pause()
    try:
        with cancellable(job.stop):
            job.frames.close()
    except Cancelled:
        pass
    except BaseException:  # the thread must live on for the next run
        logging.getLogger("raresim").exception("A panel failed to stop")
