"""Each scene's right choice is checked against the core, and the way through against the app."""

from itertools import islice

import numpy as np
import pytest

import raresim as rs
from raresim_widgets import App
from raresim_widgets.kit import limits
from raresim_widgets.plots.steer import PlainPlot
from raresim_widgets.tour.guide import END, Place
from raresim_widgets.tour.scenes import SCENES


def right(number):
    scene = SCENES[number - 1]
    return list(scene.choices)[scene.right]


def needs(number, method=None):
    scene = SCENES[number - 1]
    return rs.sample_size(scene.model, method or rs.Tilt(scene.up))


def test_plain_simulation_sees_nothing_and_gets_dearer():
    first = SCENES[0]
    assert right(1) == "Probably none"
    assert (1 - float(rs.exact(first.model))) ** first.settings["paths"] > 0.95
    assert "1 in 22,000" in first.lesson()  # 3 / (4⁸ - 1)
    assert right(2) == "Millions of times more"
    assert 2e6 < needs(1) < 1e8
    assert needs(2) / needs(1) == pytest.approx(4**12, rel=1e-3)
    assert "17 million times" in SCENES[1].lesson()


def test_steered_hits_count_for_little_and_their_number_stays():
    scene = SCENES[2]
    paths = list(islice(rs.sample_paths(scene.model, rs.Tilt(scene.up), seed=1), 200))
    weights = [float(path.likelihood_ratio) for path in paths if path.hit]
    assert right(3) == "Less than 1/1,000"
    assert len(weights) > 100
    assert weights == pytest.approx([4.0**-7] * len(weights))
    assert "1/16,384" in scene.lesson()
    assert right(4) == "About as many as before"
    assert needs(3) == needs(4) == needs(4, rs.Balance()) == round(400 / 3)


def test_too_much_steering_explodes_and_its_error_bars_miss():
    assert right(5) == "It becomes infinite"
    assert SCENES[4].question == "What happens to the variance?"
    assert needs(5) == needs(6) == float("inf")
    scene = SCENES[5]
    paths = scene.settings["paths"]
    found = rs.coverage(scene.model, rs.Tilt(scene.up), repeats=400, paths=paths, seed=1)
    assert right(6) == "Only about half"
    assert 0.4 < found.covered / 400 < 0.6
    assert found.verdicts.count("too low") > 0.95 * (400 - found.covered)


def test_the_first_state_saves_most_and_the_perfect_steering_is_exact():
    scene = SCENES[6]
    states = np.arange(1, scene.model.n)
    elsewhere = [
        needs(7, rs.TiltByState(np.where(states == x, q, scene.up)))
        for x in states[1:]
        for q in np.arange(0.81, 0.995, 0.02)
    ]
    assert right(7) == "At 1, next to empty"
    assert 10 * needs(7, rs.TiltByState(scene.settings["curve"])) < min(elsewhere)
    assert right(8) == "Not off at all"
    paths = list(islice(rs.sample_paths(SCENES[7].model, rs.ZeroVariance(), seed=1), 20))
    assert len({len(path.p) for path in paths}) > 1
    for path in paths:
        assert float(path.likelihood_ratio) == pytest.approx(3 / (4**20 - 1), rel=1e-12, abs=0)


@pytest.fixture
def app():
    app = App("")
    yield app
    app.close()


def test_every_scene_asks_first_and_then_opens_without_a_notice(app):
    tour = app.tour
    assert (app.page.key, tour.active) == ("convergence", False)
    tour.button.click()
    for number, scene in enumerate(SCENES, 1):
        assert tour.settings == {"tour": str(number)}
        assert "rs-asking" in tour._card._dom_classes
        tour.forward()
        assert "rs-asking" not in tour._card._dom_classes
        assert (app.page.key, app.page.settings["n"]) == (scene.page, scene.model.n)
        assert "<p" not in app.page._notice.value
        replies = set()
        for index, guess in enumerate("abc"):
            tour.go(Place(number, guess), keep_page=True)
            replies.add(words := tour._words.value)
            assert ("You are right" in words) == (index == scene.right)
            assert bool(list(scene.choices.values())[index]) == (index != scene.right)
            assert "[[" not in words
        assert len(replies) == 3
        tour.forward()
        assert "[[" not in tour._words.value
    tour.forward()
    assert tour.place == Place(END)
    tour.back()
    assert tour.place == Place(END - 1, "none")


def test_steering_is_out_of_sight_until_its_scene(app, monkeypatch):
    monkeypatch.setattr(limits, "PACE", 1e4)

    def plot():
        assert app.page.runner.wait(60)
        return app.page.runner.frame.plot

    app.follow("tour=2&guess=a")
    assert plot() is PlainPlot
    assert "steer" not in " ".join(map(str, app.page.runner.frame.cards)).lower()
    assert "rs-without-up" in app.page._dom_classes
    app.follow(link := app.query)
    assert (plot(), app.query) == (PlainPlot, link)
    app.follow("tour=3&guess=a")
    assert plot() is None
    assert "state by state" not in app.page.text
    app.tour.button.click()
    assert plot() is None
    assert "state by state" in app.page.text
    assert not [name for name in app.page._dom_classes if "without" in name]


def test_the_link_holds_the_place_and_the_readers_changes(app):
    app.follow("tour=5&guess=a&projector=true")
    assert (app.page.key, app.page.settings["up"]) == ("steer", 0.95)
    app.page.restore({**app.page.settings, "up": 0.7})
    link = app.query
    app.turn_to("one-path")
    assert "tour" not in app.query
    app.follow(link)
    assert (app.tour.place, app.page.settings["up"], app.query) == (Place(5, "a"), 0.7, link)
    for bad in "tour=0", "tour=<b>", "tour=2&guess=z", "guess=a", f"tour={END}&guess=a":
        app.follow(bad)
        assert not app.tour.active
        assert "has no" in app.page._notice.value
        assert "<b>" not in app.page._notice.value
