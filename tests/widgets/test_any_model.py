"""Convergence, Sample size and One path take any model, and it follows the reader."""

import html
from contextlib import closing
from urllib.parse import urlencode

import numpy as np
import pytest

import raresim as rs
from raresim.models.catalog import families, model_named, presets
from raresim.pictures.traces import family_walk, ordinary_traces
from raresim_widgets import App, Convergence, OnePath, SampleSize
from raresim_widgets.any_model.paths import ShownPaths
from raresim_widgets.kit.runner import Runner

PAGES = Convergence, SampleSize, OnePath
EDGES = [("a", "b", 1), ("a", "safe", 99), ("b", "lost", 1), ("b", "safe", 99)]
CHAIN = rs.from_edges(EDGES, start="a", good="safe", bad="lost", rates=True)
TABLE = "from,to,rate\n" + "\n".join(",".join(map(str, edge)) for edge in EDGES)


@pytest.fixture
def idle(monkeypatch):
    monkeypatch.setattr(Runner, "start", lambda *_: None)


def model_on(page):
    return page.form.fill(page.ask).model


@pytest.mark.parametrize("kind", PAGES)
def test_each_page_holds_the_very_model_that_it_is_given(kind, idle):
    given = [family() for family in families().values()]
    given += [rs.Jackson(n=12, within=3), rs.Repair(long_run=True), CHAIN]
    for model in *given, rs.gallery()["call-centre"].model():
        with closing(kind(model)) as page:
            assert model_on(page) == model and not page._notice.value


def test_every_preset_opens_from_a_link(idle):
    with closing(Convergence()) as page:
        for key in presets():
            page.restore({"model": key})
            assert model_on(page) == model_named(key) and not page._notice.value


@pytest.mark.parametrize(
    "link",
    [
        {"model": "tandem", "n": 7},
        {"model": "repair", "n": 4, "within": 2.5},
        {"example": "call-centre", "const_agents": 3},
        {"text": TABLE, "start": "a", "good": "safe", "bad": "b"},
        {"page": "your-chain", "example": "gambler", "start": "$2"},
        {"page": "your-chain", "text": TABLE + "\n" * 4000, "good": "safe", "bad": "lost"},
    ],
    ids=["preset", "deadline", "gallery", "table", "example", "long text"],
)
def test_the_model_follows_the_reader(link, idle):
    with closing(App(urlencode(link))) as app:
        exact, asked = rs.exact(model_on(app.page)), app.page.asked
        for key in "sample-size", "steer", "one-path", "convergence":
            app.turn_to(key)
            if key != "steer":
                assert (rs.exact(model_on(app.page)), app.page.asked) == (exact, asked)
                assert not app.page._notice.value
        if len(link.get("text", "")) < 4000:
            with closing(App(app.query)) as second:
                assert rs.exact(model_on(second.page)) == exact


def test_a_page_keeps_its_method_while_the_model_stays(idle):
    with closing(App("method=tilt")) as app:
        for key in "one-path", "your-chain", "convergence":
            app.turn_to(key)
        assert app.page.settings["method"] == "tilt"


@pytest.mark.parametrize(
    "link", [{"example": "own"}, {"text": "nonsense"}, {"text": TABLE, "bad": "gone"}]
)
def test_no_other_model_stands_in_for_one_that_cannot_be_read(link, play):
    page = play(Convergence, **link)
    assert page.state == "error" and page.runner.frame is None
    assert "instead" not in html.unescape(page._notice.value)


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (CHAIN, 1e-4),
        (rs.MM1(n=2, arrival=0.5, within=1e-6), 5e-7),
        (rs.Jackson(n=2), 1 - (9 / 11) ** 2),
    ],
)
def test_each_perfect_path_ends_in_a_bad_state_with_the_answer(model, exact, play, capsys):
    page = play(OnePath, model)
    data = page.runner.frame.data
    assert [10 ** logs[-1] for logs in data.logs] == pytest.approx([exact] * 3, rel=1e-4)
    goal = data.shown.portrait.goal
    assert all(strand.heights[-1] == goal for strand in data.shown.bundles[1].strands)
    exec(page.code(), {"your_chain": CHAIN})
    assert all(line in page.text for line in capsys.readouterr().out.splitlines())


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (rs.MM1(n=5, long_run=True), "ratio of two means"),
        (rs.PureBirth(), "waiting times"),
        (rs.preset("kaynar-ridder-4"), "too many"),
    ],
)
def test_one_path_says_why_it_has_no_meaning(model, words, play):
    assert words in play(OnePath, model).text


def test_auto_is_named_and_its_program_repeats_the_page(play, capsys):
    page = play(Convergence, rs.Jackson(n=8), paths=200)
    assert page.settings["method"] == "auto" and "The automatic choice" in page.text
    exec(page.code(), {})
    assert all(line in page.text for line in capsys.readouterr().out.splitlines())


def test_a_sweep_of_a_deadline_follows_the_exponential_law(play):
    flip = rs.from_edges([(0, 1, 1e-4)], start=0, good=0, bad=1, rates=True)
    plain = play(SampleSize, rs.ask(flip, within=2.0)).runner.frame.data.curves[0].exact
    assert len(plain) >= 7
    for time, (paths, _) in plain.items():
        assert float(paths) == pytest.approx(400 / np.expm1(1e-4 * time), rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [rs.Jackson(n=3, within=8), rs.Reliability((2, 2), (0.4, 0.3), repair="priority", after=2)],
)
def test_paths_that_need_no_list_have_the_model_s_law(model):
    share = np.mean([trace.hit for trace in ordinary_traces(family_walk(model), 4000, 1)])
    assert share == pytest.approx(float(rs.exact(model)), abs=4 * (share / 4000) ** 0.5)


def test_ordinary_paths_die_out_while_steered_ones_arrive():
    model, method = rs.MM1(), rs.Balance()
    shown = ShownPaths(model, 1)
    shown.steer(method, method.sampler(model, 1))
    plain, steered = shown.at(1).bundles
    assert {strand.heights[-1] for strand in plain.strands} == {0}
    assert [strand.heights[-1] for strand in steered.strands if strand.hit] == [60] * 5
    assert sum(shown.at(0).bundles[1].shown) < sum(steered.shown) / 2
