"""A panel shows the model and method that it is given, or raises. A bad key gives a notice."""

import random
from contextlib import closing
from html import unescape
from urllib.parse import urlencode

import ipywidgets as w
import pytest

import raresim as rs
import raresim_widgets as rw
from raresim_widgets.app import MAX_LINK, panels
from raresim_widgets.kit.runner import Runner
from tests.widgets import link_fuzz

CHAIN = rs.from_edges([(0, 1, 1), (0, 2, 3)], start=0, good=2, bad=1, rates=True)


@pytest.fixture(autouse=True)
def no_runs(monkeypatch):
    monkeypatch.setattr(Runner, "start", lambda *_: None)


@pytest.mark.parametrize("kind", panels().values(), ids=panels())
def test_every_panel_refuses_a_strange_model_and_notes_a_strange_keyword(kind):
    if not kind.follows:
        with pytest.raises(rs.RaresimError, match="takes"):
            kind(rs.PureBirth() if kind is rw.YourChain else CHAIN)
    with closing(kind(colour="red")) as panel:
        assert "'colour' does not apply" in unescape(panel._notice.value)


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (rw.Convergence, {"model": "nonsense"}, "one of mm1, repair"),
        (rw.Convergence, {"n": -1}, "n must be"),
        (rw.Convergence, {"seed": "x"}, "seed 'x' is not valid"),
        (rw.YourChain, {"text": "nonsense"}, "neither the header"),
    ],
)
def test_a_bad_keyword_gives_a_notice(kind, settings, words):
    with closing(kind(**settings)) as panel:
        assert words in unescape(panel._notice.value)


def test_keywords_that_do_not_fit_together_leave_the_model_as_it_was_given():
    array = rs.preset("disk-array").replace(epsilon=1e-4)
    with closing(rw.Deadlines(array, components=4, down_at=5)) as panel:
        assert "4 disks cannot have 5 down" in panel._notice.value
        assert panel.form.fill(panel.ask).array == array


@pytest.mark.parametrize(
    ("kind", "chosen", "words"),
    [
        (rw.Steer, [rs.Jackson(n=12)], "Convergence and YourChain take any model"),
        (rw.Convergence, [rs.Swap()], "one of auto, balance"),
        (rw.Convergence, [rs.MM1(), rs.Repair()], "cannot show this Repair"),
        (rw.Convergence, ["mm1"], "settings by name"),
        (rw.Steer, [rs.MM1(n=9, within=5)], "'within' does not apply"),
        (rw.Learning, [rs.MM1(service=3)], "'service' does not apply"),
        (rw.Steer, [rs.MM1(n=500)], "at most 30"),
        (rw.Splitting, [rs.Splitting(level=sum)], "cannot show this Splitting"),
        (rw.Splitting, [rs.preset("kaynar-ridder-4")], "None of this page's methods"),
    ],
)
def test_a_refusal_says_what_the_panel_takes_and_leaves_no_panel(kind, chosen, words):
    with pytest.raises(rs.RaresimError, match=words) as refusal:
        kind(*chosen)
    assert "instead" not in str(refusal.value)
    panel = next(x.locals["self"] for x in refusal.traceback if x.name == "__init__")
    assert isinstance(panel, w.VBox) and panel.comm is None


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        (rw.Networks, rs.Jackson(n=12)),
        (rw.Splitting, rs.Jackson(n=12)),
        (rw.ErrorBars, rs.Repair(n=7)),
        (rw.ReliableSystems, rs.Reliability()),
        (rw.ReliableSystems, rs.preset("kaynar-ridder-3")),
        (rw.Learning, rs.MM1(n=12)),
    ],
)
def test_a_model_is_shown_as_it_is_and_not_mixed_with_a_preset(kind, model):
    with closing(kind(model)) as panel:
        assert model in panel.form.fill(panel.ask) and not panel._notice.value


def test_a_keyword_overrules_the_model():
    with closing(rw.Convergence(rs.MM1(n=12, arrival=0.3), n="7")) as panel:
        assert panel.form.fill(panel.ask).model == rs.MM1(n=7, arrival=0.3)


def test_an_empty_box_leaves_the_patches_to_the_method():
    with closing(rw.App("page=networks&method=ce-patch")) as app:
        assert app.page.settings["method"] == "ce-patch" and not app.page._notice.value


def test_the_beginning_of_a_long_link_is_not_taken_for_all_of_it():
    text = "from,to,rate\na,b,1\na,c,1\n" + "\n" * (MAX_LINK // 3) + "a,d,8\n"
    with closing(rw.App(urlencode({"page": "your-chain", "bad": "b", "text": text}))) as app:
        assert "longer than the limit" in app.page._notice.value
        assert app.page.key == "convergence"


def test_random_links_open_or_give_a_notice():
    rng = random.Random(1)
    with closing(rw.App("")) as app:
        for key in panels():
            app.follow(f"page={key}")
            for _ in range(3):
                link_fuzz.follow(app, link_fuzz.changed_link(app, rng))


def test_a_link_may_give_a_fraction():
    with closing(rw.App("page=convergence&n=5&arrival=1/4&paths=10&seed=1")) as app:
        assert app.page.settings["arrival"] == 0.25
