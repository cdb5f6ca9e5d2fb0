import re

import pytest

import raresim as rs
from raresim_widgets import Deadlines

DISKS = rs.preset("disk-array")


def test_a_model_sets_the_scene_and_a_short_deadline_defeats_the_approximation(play):
    panel = play(Deadlines, DISKS.replace(within=100))
    assert not panel._notice.value
    assert "a loss within 4.2 days?" in panel.asked
    assert float(panel.runner.frame.exact) == pytest.approx(4.333e-8, rel=1e-3)
    assert "approximation 89% too high" in panel.text  # 8.205e-8
    assert "breaks down" not in panel.text
    path = panel.runner.frame.data.path
    assert path.states[-1] == 3
    assert path.waits.sum() < 100


def test_forcing_breaks_down_in_a_long_mission(play):
    panel = play(Deadlines, within=876_000)
    assert "forcing breaks down" in panel.text
    first, *_, last = panel.runner.frame.data.work
    assert first[2] < first[1]
    assert last[2] > last[1]
    assert b"Forcing" in panel.export("details svg")


def test_late_paths_last_until_the_deadline_and_show_where_they_wait(play):
    panel = play(Deadlines, after=2000, epsilon=0.01)
    path = panel.runner.frame.data.path
    assert path.states.max() < 3
    assert path.waits.sum() == pytest.approx(2000)
    assert "wait longest with 1 disk down" in panel.text
    assert not panel.runner.frame.warnings
    assert "not rare" in play(Deadlines, event="after").text


@pytest.mark.parametrize(
    "settings",
    [
        {"within": 0.01, "epsilon": 1e-9, "components": 48, "down_at": 8},
        {"within": 1e9, "epsilon": 1, "components": 2, "down_at": 2},
        {"after": 0.01, "epsilon": 1e-9, "down_at": 8, "repair_rates": 100},
        {"after": 1e7, "epsilon": 0.01},
    ],
    ids=str,
)
def test_the_ends_of_the_controls_are_drawn(settings, play):
    panel = play(Deadlines, **settings)
    assert panel.state == "done", panel._notice.value
    assert not re.search(r"\b(nan|inf|undefined)\b", panel.text)


def test_more_disks_down_than_there_are_is_refused(play):
    assert "4 disks cannot have 5 down" in play(Deadlines, components=4, down_at=5)._notice.value
