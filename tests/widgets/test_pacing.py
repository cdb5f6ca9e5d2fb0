"""Runs take turns on the cores of a class. The clock here moves only when it is told to."""

from types import SimpleNamespace

import pytest

from raresim_widgets.kit import limits, pacing
from raresim_widgets.kit.cores import claim_core, take_core
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.pacing import Pacer
from raresim_widgets.kit.runner import Runner
from raresim_widgets.panels.slow_paths import SlowPaths


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(pacing, "random", SimpleNamespace(uniform=max))
    monkeypatch.setattr(limits, "FRAMES_PER_SECOND", 4)
    return clock


@pytest.fixture
def one_core(monkeypatch, tmp_path):
    for name, value in ("CORES", 1), ("CORES_FOLDER", tmp_path):
        monkeypatch.setattr(limits, name, value)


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


def test_a_run_that_had_to_wait_once_catches_up_and_goes_on_at_its_pace(clock, one_core):
    pacer = Pacer()
    turn(pacer, clock)
    with take_core():
        clock.now += 2
        assert pacer.early()
    assert turn(pacer, clock)[0] >= 48
    assert turn(pacer, clock) == (6, True)


def test_a_run_that_keeps_finding_no_core_takes_its_steps_at_once_and_unseen(clock, one_core):
    pacer = Pacer()
    turn(pacer, clock)
    with take_core():
        clock.now += 0.3
        assert all(pacer.early() for _ in range(pacing.MOST_WAITS))
    steps, painted = turn(pacer, clock)
    assert steps > 900 and not painted
    assert any(turn(pacer, clock)[1] for _ in range(5))  # a long run still shows how far it is


def test_a_claim_never_waits_and_keeps_new_turns_away_but_not_for_ever(clock, one_core):
    urgent, other = Pacer(), Pacer()
    with take_core():
        urgent.claim()
    assert other.early() and claim_core() is None
    clock.now += 3
    urgent.yield_if_long()
    assert not other.early()
    other.pause()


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
    turn(long, clock, seconds=4)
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


@pytest.mark.parametrize("asking", ["Details", "export"])
def test_a_class_leaves_the_work_for_details_until_it_is_asked_for(monkeypatch, asking):
    monkeypatch.setattr(limits, "CLASS_SIZE", 30)
    monkeypatch.setattr(limits, "PACE", 10_000)
    page = SlowPaths(paths=1000, seed=1)
    assert page.runner.wait(60) and page.state == "done"
    assert b"reported" not in page.export("csv")
    if asking == "Details":
        page._folds.toggle("Details")
    else:
        page._save("csv")
    assert page.runner.wait(60) and page.state == "done"
    assert page.export("csv").count(b"reported") == 10
    page.close()
