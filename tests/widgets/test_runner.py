import contextlib
import contextvars
import threading
import time
from types import SimpleNamespace

import numba
import pytest

from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim_widgets.kit import limits
from raresim_widgets.kit.allowance import COMPILING
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.runner import Runner


class Screen:
    def __init__(self):
        self.shown, self.reports, self.before_showing = [], [], lambda: None
        self.runner = Runner(self)

    def paint(self, frame, moving, still_wanted):
        self.before_showing()
        if still_wanted():
            self.shown.append(frame.data)

    def report(self, state, text=""):
        self.reports.append((state, text))

    def play(self, run):
        self.runner.start(run)
        assert self.runner.wait(60)
        return self.reports[-1]


def frames(*values):
    for value in values:
        yield Frame(value, [], list, str)


def endless(began=None):
    if began:
        began.set()
    while True:
        checkpoint()
        time.sleep(0.001)
    yield


@pytest.fixture
def screen(monkeypatch):
    monkeypatch.setattr(limits, "PACE", 1e4)
    monkeypatch.setattr(limits, "FRAMES_PER_SECOND", 1e9)
    return Screen()


def test_a_run_ends_on_its_last_frame_however_few_are_drawn(screen, monkeypatch):
    monkeypatch.setattr(limits, "FRAMES_PER_SECOND", 1e-3)
    assert screen.play(frames(1, 2, 3)) == ("done", "Finished")
    assert screen.shown == [1, 3]


def test_a_new_run_cancels_the_old_one_and_those_between_never_start(screen):
    busy, between = threading.Event(), threading.Event()
    screen.runner.start(endless(busy))
    assert busy.wait(60)
    with screen.runner._changed:
        screen.runner.start(endless(between))
        screen.runner.start(frames("new"))
    assert screen.runner.wait(60)
    assert set(screen.shown) == {"new"}
    assert not between.is_set()


def test_a_frame_that_was_being_drawn_is_not_shown_after_a_move(screen):
    def move():
        screen.before_showing = lambda: None
        screen.runner.start(frames("new"))

    screen.before_showing = move
    screen.play(frames("old"))
    assert set(screen.shown) == {"new"}


@pytest.mark.parametrize("in_one_step", [True, False])
def test_the_time_limit(screen, monkeypatch, in_one_step):
    def slow():
        while True:
            time.sleep(0.01)
            yield from frames(1)

    monkeypatch.setattr(limits, "RUN_SECONDS", 0.05)
    ending = screen.play(endless() if in_one_step else slow())
    assert ending == ("done", "Stopped at the time limit of 0.05 s")


@pytest.mark.parametrize(
    ("work", "ending"),
    [("numba:compile", "Finished"), ("test:solve", "Stopped at the time limit of 1 s")],
)
def test_only_compiling_is_announced_and_is_not_charged(screen, monkeypatch, work, ending):
    clock = SimpleNamespace(seconds=0.0)

    def working():
        with numba.core.event.trigger_event(work):
            clock.seconds += 2
        yield from frames(1, 2)

    monkeypatch.setattr("raresim_widgets.kit.allowance.now", lambda: clock.seconds)
    monkeypatch.setattr(limits, "RUN_SECONDS", 1)
    assert screen.play(working()) == ("done", ending)
    assert (("running", COMPILING) in screen.reports) == (work == "numba:compile")


@pytest.mark.parametrize(("error", "state"), [(RaresimError, "error"), (KeyError, "fault")])
def test_an_error_is_shown_and_the_next_run_works(screen, error, state):
    def failing():
        yield from frames(1)
        raise error("the cause")

    ending = screen.play(failing())
    assert ending[0] == state
    assert "the cause" in ending[1]
    assert screen.play(frames(2)) == ("done", "Finished")


def test_a_run_that_fails_to_stop_does_not_freeze_the_panel(screen):
    def stubborn():
        try:
            yield from frames(1, 2)
        finally:
            raise KeyError

    screen.runner.pause(True)
    screen.play(stubborn())
    screen.play(frames("next"))
    assert screen.shown[-1] == "next"


def test_a_hidden_or_paused_run_has_no_thread_and_goes_on_later(screen):
    screen.runner.set_visible(False)
    assert screen.play(frames(1, 2, 3, 4)) == ("paused", "Paused")
    assert screen.shown[-1] == 1
    screen.runner.pause(True, steps=1)
    screen.runner.set_visible(True)
    assert screen.runner.wait(60)
    assert screen.shown[-1] == 2
    screen.runner.pause(False)
    assert screen.runner.wait(60)
    assert screen.shown[-1] == 4


def test_the_thread_has_the_context_of_the_message_as_ipykernel_7_0_needs(screen):
    parent = contextvars.ContextVar("shell_parent")
    parent.set("a slider moved")
    screen.before_showing = parent.get
    assert screen.play(frames(1)) == ("done", "Finished")


@pytest.mark.parametrize("fault", ["report", "exit", "no thread"])
def test_the_runner_gets_its_thread_back(screen, monkeypatch, fault):
    def fail(*_):
        raise LookupError

    def exiting():
        raise SystemExit
        yield

    with monkeypatch.context() as patch, contextlib.suppress(LookupError):
        if fault == "report":
            patch.setattr(screen, "report", fail)
        if fault == "no thread":
            patch.setattr(threading.Thread, "start", fail)
        screen.runner.start(exiting() if fault == "exit" else frames(1))
        assert screen.runner.wait(10)
    screen.runner.start(frames("next"))
    assert screen.runner.wait(10)
    assert screen.shown[-1] == "next"
