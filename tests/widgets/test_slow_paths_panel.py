import re

import pytest

import raresim as rs
from raresim_widgets import SlowPaths


def test_reported_errors_level_off_while_the_exact_ones_grow(play):
    curve = play(SlowPaths, paths=100_000).runner.frame.data.curves[-1]
    assert curve.exact[3] - curve.exact[2] == pytest.approx(0.5, abs=0.01)
    assert curve.reported[3] - curve.reported[2] == pytest.approx(0, abs=0.05)
    assert curve.reported[0] == pytest.approx(curve.exact[0], abs=0.02)


@pytest.mark.parametrize(
    "model",
    [
        rs.PureBirth([4], 0),
        rs.PureBirth([1e-100, 1e100], 1e100),
        rs.PureBirth([1, 5, 2], 1e-100, "before", rewards=[0, 1, 3]),
        rs.PureBirth(range(1, 101), 30),
    ],
)
def test_odd_models_are_drawn(model, play):
    panel = play(SlowPaths, model, paths=100)
    assert panel.state == "done", panel._notice.value
    assert not re.search(r"\b(nan|inf|undefined)\b", panel.text)
    assert panel.export("details png")
    assert len(panel.export("csv").splitlines()) > 100


def test_when_the_clock_stops_only_the_late_paths_are_unfinished(play):
    panel = play(SlowPaths, paths=100)
    ordinary, late = (dots.get_xdata() for dots in panel._plot.system.dots)
    assert late.max() < panel._plot.system.right < ordinary.min()
    # Ordinarily, state 1 takes (1/2) / (1/2 + 1/2.4) of the time.
    assert "spend 88% in state 1 the slowest; ordinary paths: 55%" in panel.text


def test_an_edited_preset_is_called_custom_until_it_is_picked_again(play):
    panel = play(SlowPaths, q1=3, paths=100)
    picker = panel.form.main.children[0].children[0]
    assert picker.label == "Custom"
    picker.value = "slow-distinct"
    assert (picker.label, panel.settings["q1"]) == ("One slowest state", 2)


def test_the_call_in_a_released_lesson_runs(play):
    panel = play(SlowPaths, model="slow-distinct", rates=[2, 2.4], tau=100, paths=100)
    assert [panel.settings[key] for key in ("q1", "q2", "tau")] == [2, 2.4, 100]
