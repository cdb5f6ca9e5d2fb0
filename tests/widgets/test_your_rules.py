"""Rules on Your chain, Convergence and Sample size."""

import html
from contextlib import closing
from urllib.parse import urlencode

import numpy as np
import pytest
from numba.core import event

import raresim as rs
from raresim.pictures.traces import rare_trace, rules_walk
from raresim.support import limits
from raresim_widgets import App, Convergence, SampleSize, YourChain
from raresim_widgets.any_model.question import rules_words

WALK = """ctmc
const double up = 0.5;  // <b>rate</b> of $going$ up [0.1..0.9]
const int seed = 4;
module walk
  x : int init 1;
  [] x>0 -> up : (x'=x+1) + 1 : (x'=x-1);
endmodule
label "top" = x=seed;
"""
RUIN = 'P=? [ x>0 U "top" ]'
QUICK = {"text": WALK, "property": RUIN, "paths": 100}


def ruin(up, n):
    return rs.number((1 / up - 1) / (up**-n - 1), 5)


def shown(panel):
    assert panel.runner.wait(120)
    return panel.text + html.unescape(panel._notice.value)


def control(panel, key):
    return next(c for (_, name), c in panel.form._controls.items() if name == key)


def test_every_constant_is_a_slider_that_compiles_nothing(play, capsys):
    panel = play(YourChain, **QUICK)
    assert f"Exact {ruin(0.5, 4)}" in shown(panel) and "“top” before “x>0” fails" in panel.asked
    with event.install_recorder("numba:compile") as compiled:
        control(panel, "const_up").slider.value = 0
        control(panel, "const_seed").slider.value += 1
        assert f"Exact {ruin(0.1, 5)}" in shown(panel)
    assert not compiled.buffer
    assert (panel.settings["const_seed"], panel.settings["seed"]) == (5, 1)
    exec(panel.code(), {})
    assert all(line in panel.text for line in capsys.readouterr().out.splitlines())
    assert b"<svg" in panel.export("svg") and b"<svg" in panel.export("details svg")


def test_errors_name_their_place_and_lose_nothing(play):
    panel = play(YourChain, **QUICK)
    panel.input.text.value = wrong = WALK.replace("-> up", "-> upp")
    panel.input.use_text()
    assert all(part in shown(panel) for part in ("line 6", "upp", ruin(0.5, 4)))
    assert panel.input.text.value == wrong
    panel.restore(QUICK | {"property": 'P=? [ F "<i>" ]'})
    assert "<i>" in shown(panel) and "<i>" not in panel._notice.value
    assert panel.state == "error" and panel.settings["text"] == WALK


def test_an_upload_with_an_open_constant_and_no_question(play):
    panel = play(YourChain, paths=100)
    panel.input.receive({"walk.sm": WALK.replace("up = 0.5", "up").encode("utf-16")})
    assert "no value for up" in shown(panel) and "property is a guess" in shown(panel)
    control(panel, "property").box.value = RUIN
    assert "Exact 0.25000" in shown(panel) and "const double up;" in panel.settings["text"]


@pytest.mark.parametrize("page", ["convergence", "sample-size"])
@pytest.mark.parametrize("source", [QUICK | {"const_up": 0.25}, {"example": "call-centre"}])
def test_buttons_and_links_carry_the_rules(page, source, monkeypatch):
    monkeypatch.setattr("raresim_widgets.kit.runner.Runner.start", lambda *_: None)
    with closing(App(urlencode({"page": "your-chain"} | source))) as app:
        asked = app.page.asked
        app.page.hand_to(page)
        assert app.page.key == page and app.page.asked.startswith(asked)
        with closing(App(app.query)) as second:
            assert second.page.settings == app.page.settings
            assert "<p" not in second.page._notice.value + app.page._notice.value
            assert all(app.page.settings[k] == x for k, x in source.items() if k != "paths")
        app.follow(f"page={page}")
        assert app.page.settings["model"] == "mm1"


def test_convergence_and_sample_size_take_rules_from_python(play):
    rules = rs.Rules(WALK, good="x=0", bad="top", constants={"seed": 6})
    assert f"Exact {ruin(0.5, 6)}" in shown(play(Convergence, rules, paths=100))
    panel = play(SampleSize, rules, along="up")
    assert panel.state == "done" and b"<svg" in panel.export("details svg")
    plain = panel.runner.frame.data.curves[0].exact
    assert len(plain) >= 7
    for up, (paths, _) in plain.items():
        assert float(paths) == pytest.approx(400 * (1 / float(ruin(up, 6)) - 1), rel=1e-3)


def test_too_many_states_leave_only_simulation(play, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 2000)
    panel = play(YourChain, example="insurer", const_funds=40, paths=5000)
    assert panel.state == "done" and "simulation is now all we have" in shown(panel)
    assert "finds 1 in" in panel.text and panel.runner.frame.data.exact is None


def test_a_rare_path_obeys_the_rules():
    trace = rare_trace(rules_walk(rs.Rules(WALK, RUIN, constants={"seed": 30})), seed=1)
    x = trace.states[:, 0]
    assert trace.hit and (x[0], x[-1], x.min()) == (1, 30, 1) and set(np.diff(x)) == {1, -1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("P=? [ G<=3 x<9 ]", "keep to **“x<9”** until **time 3**"),
        ("P=? [ F[2,2] x=3 ]", "be in **“x=3”** at **time 2**"),
        ("S=? [ x=0 ]", "share of its time does it spend in **“x=0”**"),
        ("P=? [ F<=2/4 x=3 ]", "What is the value of"),
    ],
)
def test_properties_in_words(text, words):
    assert words in rules_words(rs.Rules(WALK, text))


def test_cross_entropy_runs_on_listed_rules_with_a_deadline(play):
    panel = play(YourChain, text=WALK, property='P=? [ F<=2 "top" ]', method="ce", paths=100)
    assert panel.state == "done" and len(panel.runner.frame.data.tracks) == 2


def test_a_file_of_properties_offers_its_questions(play):
    panel = play(YourChain, **QUICK)
    file = """const int n = 3;
        "ruin": P=? [ x>0 U x=n ]
        "rare": P<0.1 [ F "top" | x=0 ]
        R=? [ F "top" | x=0 ]
        R=? [ I=0 ]
        Pmax=? [ F "top" ]"""
    rules = WALK.replace("[] x>0", "[] x>0 & x<9") + "rewards true : 3; endrewards"
    panel.input.receive({"walk.sm": rules.encode(), "walk.csl": file.encode()})
    assert f"Exact {ruin(0.5, 3)}" in shown(panel) and "guess" not in shown(panel)
    assert panel.settings["property"] == "P=? [ x>0 U x=n ]; const int n = 3;"
    for key, words in ("2", "False"), ("3", "4.4"), ("4", "answer: 3.0"), ("5", "Nondeterminism"):
        control(panel, "asked").box.value = key
        assert words in shown(panel)
    panel.input.text.value = file.replace("n = 3", "n = 5")
    panel.input.use_text()
    assert f"Exact {ruin(0.5, 5)}" in shown(panel) and panel.input.text.value == rules
