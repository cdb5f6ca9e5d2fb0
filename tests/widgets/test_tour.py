"""The way through a tour in the app, and the links that name a place in it."""

import re
from contextlib import closing
from pathlib import Path

import comm
import pytest

from raresim_widgets import App
from raresim_widgets.kit import limits
from raresim_widgets.plots.steer import PlainPlot
from raresim_widgets.serving.plan import Plan
from raresim_widgets.tour.guide import GIVEN, Place
from raresim_widgets.tour.links import shown_by
from raresim_widgets.tour.script import SHIPPED, load
from tests.release.pinned import idle_pages

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def own(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text(
        """version = 1
        [[scene]]
        title = "Only a page"
        link = "page=steer&n=5"
        [[scene]]
        title = "No page"
        question = "Which?"
        choices = { A = "$x^2$", B = "2", C = "3", D = "4", E = "five" }
        right = "E"
        explanation = "Because."
        notes = "A secret."
        [[scene]]
        title = "The end"
        """
    )
    return path


@pytest.fixture
def app():
    app = App("")
    yield app
    app.close()


@pytest.mark.parametrize("name", SHIPPED)
def test_a_clicker_meets_each_card_and_then_its_page_without_a_notice(name):
    with idle_pages(), closing(App(f"of={name}")) as app:
        tour = app.tour
        for number, scene in enumerate(load(name).scenes, 1):
            if scene.text:
                assert tour.place == Place(number, "", name)
                assert "rs-asking" in tour._card._dom_classes
                tour.forward()
            if scene.link or scene.question:
                assert tour.place == Place(number, "none", name)
                assert ("rs-asking" in tour._card._dom_classes) == (not scene.link)
                assert not scene.link or f"page={app.page.key}&" in f"{scene.link}&"
                assert not app.page._notices
                for guess in scene.choices:
                    tour.go(Place(number, guess, name), keep_page=True)
                    assert ("You are right" in tour._words.value) == (guess == scene.right)
                tour.forward()
        assert tour.place.number == number
        assert "rs-hidden" in tour._on._dom_classes


def test_released_links_open_the_same_scenes(app):
    pages = [*["steer"] * 3, "convergence", "steer", "error-bars", "steer", "one-path"]
    released = zip(pages, (8, 20, 8, 100, 8, 20, 8, 20), "accabaab", strict=True)
    with idle_pages():
        for number, (page, n, right) in enumerate(released, 1):
            app.follow(f"tour={number}&guess={right}")
            assert (app.page.key, app.page.settings["n"]) == (page, n)
            assert "You are right" in app.tour._words.value
            assert app.query.endswith(f"&tour={number}&guess={right}")
    app.follow("tour=9")
    assert "What you have seen" in app.tour._words.value


def test_a_scene_may_lack_a_card_or_a_page_and_notes_wait_for_their_button(own):
    with idle_pages(), closing(App("", tour=own)) as app:
        tour = app.tour
        assert (tour.place, app.page.settings["n"]) == (Place(1, "none", "own"), 5)
        tour.forward()
        assert "<msup>" in tour._choices["a"]._words.value
        assert "Because" not in tour._words.value
        tour._choices["e"]._button.click()
        assert re.search("You are right.*five.*Because", tour._words.value)
        assert "secret" not in tour._words.value
        tour._notes.click()
        assert "secret" in tour._words.value
        app.follow(app.query)
        assert tour.place == Place(2, "e", "own")
        for _ in range(3):
            tour.forward()
        assert tour.place == Place(3, "", "own")
        for _ in range(5):
            tour.back()
        assert tour.place == Place(1, "none", "own")
        app.follow("tour=2")
        assert "faster computer" in tour._words.value


def test_a_server_keeps_its_tour_and_a_link_cannot_name_a_file(app, own, tmp_path, monkeypatch):
    for name in own, "own", "../tour/lecture-1", "lecture-1.toml":
        app.follow(f"tour=1&of={name}")
        assert not app.tour.active
        assert "has no tour" in app.page._notice.value
    given = Plan(class_size=3, tour=load(own)).environment(str(tmp_path))[GIVEN]
    own.unlink()
    monkeypatch.setenv(GIVEN, given)
    assert not Plan().environment(str(tmp_path))[GIVEN]
    with closing(App("")) as served:
        assert served.tour.place == Place(1, "none", "own")
        served.expect("projector=true")
        assert served.tour.active
        served.expect("page=one-path")
        assert not served.tour.active


def test_reading_a_link_for_its_numbers_sends_nothing_to_the_browser(monkeypatch):
    monkeypatch.setattr(comm, "create_comm", lambda **_: pytest.fail("a widget was announced"))
    assert shown_by.__wrapped__("page=steer&n=7").scene.model.n == 7


def test_every_link_for_lecturers_opens_without_a_notice(app):
    queries = re.findall(r"8866/\?([^)]+)", (DOCS / "lecturing.md").read_text("utf-8"))
    opened = set()
    for query in queries:
        app.follow(query)
        assert "<p" not in app.page._notice.value, query
        opened.add(app.tour.place.of if app.tour.active else app.page.key)
    assert opened == {*SHIPPED, "steer"}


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
    for bad in "tour=0", "tour=<b>", "tour=2&guess=d", "guess=a", "tour=9&guess=a":
        app.follow(bad)
        assert not app.tour.active
        assert "has no" in app.page._notice.value
        assert "<b>" not in app.page._notice.value
