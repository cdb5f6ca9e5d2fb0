"""Steer, worked without a browser."""

from urllib.parse import quote

import pytest

import raresim as rs
from raresim.pictures.birth_chains import chances_up
from raresim_widgets import App, Steer
from raresim_widgets.plots.handles import Drag


def drag(panel, name, point, chance):
    panel.dragged(Drag(name, point, 0, chance, True))


def shown(panel):
    assert panel.runner.wait(60)
    assert panel.state == "done"
    return panel.runner.frame.data


def test_it_starts_as_monte_carlo_and_a_drag_gives_the_exact_count(play):
    panel = play(Steer)
    assert shown(panel).needed == 400 * ((4**8 - 1) // 3 - 1)
    assert (shown(panel).finite, shown(panel).perfect) == (None, None)
    drag(panel, "all", 0, 0.7012)
    assert shown(panel).needed == rs.sample_size(rs.MM1(n=8, arrival=0.25), rs.Tilt(0.7))
    assert panel.settings["up"] == 0.7


def test_the_infinite_region_stays_shaded_once_it_is_found(play):
    drag(panel := play(Steer), "all", 0, 0.95)
    assert not shown(panel).needed.is_finite
    assert "infinite variance" in panel.text
    assert "still converges (tail index 1.50)" in panel.text
    assert "infinitely many" not in panel.text
    drag(panel, "all", 0, 0.8)
    assert 0.9 < shown(panel).finite[1][0] < 0.91


def test_hundredths_reach_one_path_with_nothing_revealed(play):
    panel = play(Steer, drag="each")
    for point, chance in enumerate([1, 0.84, 0.81, 0.8, 0.8, 0.8, 0.8]):
        drag(panel, "each", point, chance)
    assert shown(panel).needed == 1
    assert "reached the goal" in panel.text


@pytest.mark.parametrize(("n", "arrival"), [(2, 0.5), (20, 0.9), (6, 0.001), (12, 2)])
def test_the_revealed_curve_can_be_reached_in_any_queue(play, n, arrival):
    model = rs.MM1(n, arrival)
    panel = play(Steer, model, drag="each", reveal=True, paths=1)
    for point, chance in enumerate(chances_up(model, rs.ZeroVariance())):
        drag(panel, "each", point, round(chance, 2))
    estimate = shown(panel).race.tracks[0].estimates[-1]
    assert (shown(panel).needed, estimate.paths) == (1, 1)
    assert float(estimate.estimate) == pytest.approx(float(rs.exact(model)), rel=1e-3)


def test_only_the_first_state_may_forbid_its_step_down(play):
    panel = play(Steer, rs.TiltByState([0.5] * 3), n=4)
    for point in range(3):
        drag(panel, "each", point, 1)
    assert panel.settings["curve"] == (1, 0.99, 0.99)


def test_paths_that_a_curve_traps_are_not_run(play):
    panel = play(Steer, n=12, curve=[0.99] * 5 + [0.01] * 6)
    assert not shown(panel).race.tracks
    assert "traps the paths" in panel.text
    assert panel.export("details png")


def test_the_link_holds_the_curve_and_a_bad_one_gives_a_notice():
    app = App("page=steer&n=4&drag=each")
    try:
        drag(app.page, "each", 1, 0.75)
        link = app.query
        for bad in "[0.5,1,0.5]", "[0,0.5,0.5]", "[0.5]", "[nan,2,3]", "<b>", "", "[[0.5]]":
            app.follow(f"page=steer&n=4&curve={quote(bad)}")
            assert "The curve is not valid" in app.page._notice.value, bad
            assert "<b>" not in app.page._notice.value
            assert app.page.settings["curve"] == (0.2, 0.2, 0.2)
        app.follow(link)
        assert app.page.settings["curve"] == (0.2, 0.75, 0.2)
        assert not app.page._notice.value
    finally:
        app.close()
