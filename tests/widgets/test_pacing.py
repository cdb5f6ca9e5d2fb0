"""Runs take turns on the cores of a class. The clock here moves only when it is told to."""

from types import SimpleNamespace

import pytest

from raresim_widgets.kit import limits, pacing
from raresim_widgets.kit.cores import take_core
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.pacing import Pacer
from raresim_widgets.kit.runner import Runner


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(limits, "FRAMES_PER_SECOND", 4)
    return clock


@pytest.fixture
def one_core(monkeypatch, tmp_path):
    for name, value in ("CORES", 1), ("CORES_FOLDER", tmp_path):
        monkeypatch.setattr(limits, name, value)
    monkeypatch.setattr(pacing, "crowded", lambda: False)


def turn(pacer, clock, seconds=0.001):
    """Wait for a turn and take it. Returns its steps, and whether it made a picture."""
    while early := pacer.early():
        clock.now += early
    steps, over = 0, False
    while not over:
        began, steps = clock.now, steps + 1
        clock.now += seconds
        over = pacer.stepped(began)
    painted = pacer.wants_picture(began)
    pacer.end_turn()
    return steps, painted


def test_a_run_alone_takes_six_steps_for_each_of_four_pictures_a_second(clock):
    pacer = Pacer()
    assert [turn(pacer, clock) for _ in range(5)] == [(1, True)] + [(6, True)] * 4
    assert clock.now == pytest.approx(101, abs=0.02)


def test_neither_a_pause_nor_a_slow_step_is_made_up(clock):
    pacer = Pacer()
    turn(pacer, clock, seconds=5)
    assert turn(pacer, clock)[0] == 6
    pacer.pause()
    clock.now += 60
    assert turn(pacer, clock)[0] == 1


def test_a_run_that_had_to_wait_catches_up_in_one_turn_and_then_gives_way(clock, one_core):
    pacer = Pacer()
    turn(pacer, clock)
    with take_core():
        clock.now += 2
        assert pacer.early()
    assert turn(pacer, clock)[0] >= 48
    assert pacer.early() == pytest.approx(pacing.CROWDED_REST)


def test_a_run_gives_way_on_a_busy_machine_but_not_for_ever(clock, one_core, monkeypatch):
    monkeypatch.setattr(pacing, "crowded", lambda: True)
    pacer = Pacer()
    assert pacer.early()
    clock.now += pacing.PATIENCE
    assert not pacer.early()
    pacer.pause()


def test_a_core_serves_one_run_and_a_long_step_does_not_keep_it(clock, one_core):
    first, second = Pacer(), Pacer()
    assert not first.early()
    first.yield_if_long()
    assert second.early()
    clock.now += 3
    first.yield_if_long()
    assert not second.early()
    first.pause()
    assert take_core() is None
    second.pause()


def test_a_long_run_gives_way_to_a_short_one(clock, one_core):
    long, short = Pacer(), Pacer()
    turn(long, clock, seconds=2)
    turn(short, clock)
    clock.now += 1
    with take_core():
        assert 0 < 3 * short.early() < long.early()


@pytest.mark.parametrize("ending", ["done", "fault", "paused", "replaced"])
def test_the_first_frame_needs_no_core_and_a_run_gives_its_core_back(one_core, ending):
    def run():
        yield Frame(1, [], list, str)
        free.append(take_core())
        if ending == "fault":
            raise KeyError
        if ending == "paused":
            runner.pause(True)
        if ending == "replaced":
            runner.start(None)
        yield "busy"

    free, taken = [], take_core()
    runner = Runner(SimpleNamespace(paint=lambda *_: taken.close(), report=lambda *_: None))
    runner.start(run())
    assert runner.wait(60) and free == [None]
    take_core().close()
