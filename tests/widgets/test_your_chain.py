import csv
import html
import io
from contextlib import closing
from urllib.parse import urlencode

import numpy as np
import pytest

import raresim as rs
from raresim_widgets import App, Convergence, YourChain
from raresim_widgets.kit import limits, runner
from raresim_widgets.kit.answers import answer_html
from raresim_widgets.plots.diagram import ring_order
from raresim_widgets.plots.theme import Look
from tests.formats import samples as s

QUICK = {"paths": 10, "method": "zero-variance"}
ODD = "from,to,rate\n$a$,<b>x</b>,1\n$a$,故障,3\n<b>x</b>,=1+1,1\n"


def shown(panel):
    assert panel.runner.wait(60)
    return panel.text + html.unescape(panel._notice.value)


@pytest.mark.parametrize(
    ("example", "exact"), [("gambler", 4 / (5**5 - 1)), ("message", 0.01 * 0.02 * 0.05 * 0.1)]
)
def test_examples(play, example, exact):
    assert f"Exact {rs.number(exact, 5)}" in shown(play(YourChain, example=example, **QUICK))


@pytest.mark.parametrize("name", ["2e3", "at 2e3 m"])
def test_a_name_that_looks_like_a_number_stays_as_typed(play, name):
    text = f"from,to,rate\nok,{name},1\nok,down,3\n"
    panel = play(YourChain, text=text, start="ok", good="", bad="down", **QUICK)
    assert f"Nothing leaves '{name}'" in shown(panel)
    assert f"Nothing leaves '{name}'" in html.unescape(answer_html(panel.runner.frame, Look()))
    assert f"<!-- {name} -->" in panel.export("svg").decode()


def test_names_stay_text_on_the_page_in_the_plot_and_in_exports(play, capsys):
    panel = play(YourChain, text=ODD, start="$a$", good="", bad="=1+1", **QUICK)
    assert "Exact 0.25000" in shown(panel)
    svg = panel.export("svg").decode()
    assert all(f"<!-- {html.escape(name)} -->" in svg for name in ("$a$", "<b>x</b>", "=1+1"))
    assert "DejaVuSans-Oblique" not in svg.partition("<!-- $a$ -->")[2].partition("<!--")[0]
    rows = list(csv.reader(io.StringIO(panel.export("csv").decode("utf-8-sig"))))
    assert rows[3][:4] == ["<b>x</b>", "'=1+1", "1.0", "1.0"]
    with pytest.warns(rs.ModelWarning, match="Nothing leaves"):
        exec(panel.code(), {})
    assert capsys.readouterr().out.startswith("0.25000")
    panel.input.boxes["bad"].value = "<i>y</i>"
    assert "<b>x" not in panel._notice.value and "<b>x</b>" in shown(panel)


def test_labels_may_follow_their_transitions(play):
    panel = play(YourChain, **QUICK)
    panel.input.receive({"q.tra": s.PRISM.encode()})
    assert "a guess" in shown(panel)
    panel.input.receive({"q.lab": s.PRISM_LABELS.encode()})
    panel.input.boxes["bad"].value = "lost"
    assert "Exact 0.11111" in shown(panel)
    assert "rs.load('q.tra'" in panel.code()


def test_an_option_mends_a_failed_upload(play):
    panel = play(YourChain, example="gambler", **QUICK)
    panel.input.receive({"m.csv": b"0,3,1\n0,0,0\n0,0,0\n"})
    assert "rates=true" in shown(panel) and "1.2804e-3" in shown(panel)
    panel.input.options["rates"].box.value = "true"
    assert "Exact 0.25000" in shown(panel) and "rates=true" not in shown(panel)


def test_a_visitor_reaches_no_file_and_no_large_chain(play, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "HOSTED", True)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "q.csv").write_text(s.EDGES)
    (tmp_path / "q.lab").write_text(s.PRISM_LABELS)
    panel = play(YourChain, text=str(tmp_path / "q.csv"), **QUICK)
    assert "neither the header" in shown(panel)
    panel.input.receive({str(tmp_path / "q.tra"): s.PRISM.encode()})
    assert panel.input.held.found.labels == {}
    for text in "60000 1\n0 1 1\n", 'version = 1\nmodel = "mm1"\n[parameters]\nn = 60000':
        panel.input.text.value = text
        panel.input.use_text()
        assert "limit of 50,000" in shown(panel)


def test_a_model_from_python_and_a_chain_too_slow_for_monte_carlo(play):
    assert "too many to draw" in shown(play(YourChain, rs.MM1(n=60), **QUICK))
    edges = [(x, y, 0.5) for x in range(60) for y in (0, x + 1)] + [(60, 61, 0.25), (60, 62, 0.75)]
    panel = YourChain(rs.from_edges(edges, start=0, good=62, bad=61), **QUICK)
    panel.pause(True)
    assert "Exact 0.25000" in shown(panel) and "Monte Carlo is left out" in shown(panel)
    panel.close()


@pytest.mark.parametrize(
    ("settings", "notice"),
    [
        ({"text": s.EDGES, "good": "busy", "bad": "full"}, ""),
        ({"text": s.EDGES, "bad": "gone"}, "unknown state"),
        ({"example": "own"}, "no upload"),
        ({"example": "nope"}, "no such example"),
    ],
)
def test_links(settings, notice):
    first = App(urlencode({"page": "your-chain"} | settings | QUICK))
    second = App(first.query)
    try:
        assert notice in first.page._notice.value
        assert second.page.settings == first.page.settings
        assert notice or second.page.settings.items() >= settings.items()
    finally:
        first.close()
        second.close()


def test_a_shuffled_cycle_is_drawn_without_crossings():
    cycle = [0, 3, 5, 1, 4, 2]
    pairs = list(zip(cycle, cycle[1:] + cycle[:1], strict=True))
    order = ring_order(6, pairs)
    assert all((order.index(x) - order.index(y)) % 6 in (1, 5) for x, y in pairs)


def test_counts_and_the_layout_are_settled_under_more(play):
    panel = play(YourChain, **QUICK)
    panel.input.text.value = "0,0,4\n0,1,3\n0,2,1\n"
    panel.input.use_text()
    assert "layout=edges" in shown(panel) and "under More" in shown(panel)
    panel.input.options["layout"].box.value = "edges"
    assert "counts=true" in shown(panel)
    panel.input.options["counts"].box.value = "true"
    assert "Exact 0.25000" in shown(panel)
    assert "layout='edges', counts=True" in panel.code()


def test_an_array_can_be_uploaded(play):
    np.save(file := io.BytesIO(), [[0, 0.75, 0.25], [0, 1, 0], [0, 0, 1]])
    panel = play(YourChain, **QUICK)
    panel.input.receive({"p.npy": file.getvalue()})
    assert "Exact 0.25000" in shown(panel)


RATINGS = [
    [0.92, 0.078, 0.002, 0, 0],
    [0.02, 0.93, 0.049, 0.001, 0],
    [0, 0.06, 0.88, 0.055, 0.005],
    [0, 0, 0.15, 0.65, 0.2],
    [0, 0, 0, 0, 1],
]
DEFAULTS = {years: np.linalg.matrix_power(RATINGS, years)[0, -1] for years in (5, 8)}
FLIP = "from,to,rate\nup,down,1\ndown,up,3\n"


@pytest.mark.parametrize(
    ("settings", "exact", "words", "held"),
    [
        ({"example": "ratings"}, DEFAULTS[5], "“default” by step 5", {"within": 5}),
        ({"example": "ratings", "after": "8"}, 1 - DEFAULTS[8], "stay clear", {"after": 8}),
        ({"text": FLIP, "bad": "down", "long_run": "true"}, 0.25, "share", {"long_run": True}),
        ({"text": FLIP, "bad": "down", "within": 2}, 1 - np.exp(-2), "by time 2", {"within": 2}),
    ],
)
def test_questions_about_time(play, capsys, settings, exact, words, held):
    panel = play(YourChain, paths=100, **settings)
    assert panel.state == "done" and f"Exact {rs.number(exact, 5)}" in shown(panel)
    assert words in panel.asked
    assert {k: x for k, x in panel.settings.items() if k in ("within", "after", "long_run")} == held
    exec(panel.code(), {})
    assert all(line in panel.text for line in capsys.readouterr().out.splitlines())


def test_a_model_file_brings_its_question_which_can_be_overruled(play, tmp_path):
    chain = rs.from_edges([(0, 1, 1), (0, 2, 3)], start=0, good=2, bad=1, rates=True)
    rs.save(rs.ask(chain, within=0.5), tmp_path / "m.toml")
    panel = play(YourChain, **QUICK)
    panel.input.receive({"m.toml": (tmp_path / "m.toml").read_bytes()})
    assert f"Exact {rs.number((1 - np.exp(-2)) / 4, 5)}" in shown(panel)
    assert panel.settings["within"] == 0.5
    panel.restore({"question": "bad-first", **QUICK})
    assert "Exact 0.25000" in shown(panel) and panel.code().count(").system") == 1


def test_a_question_with_no_answer_keeps_the_chain(play):
    panel = play(YourChain, long_run=True)
    assert panel.state == "error" and "lacks the moves" in shown(panel)
    assert panel.settings["long_run"]


def test_convergence_answers_a_deadline(play):
    panel = play(Convergence, model="mm1", n=2, arrival=0.5, within="0.001", paths=100)
    assert "by time 0.001" in panel.asked and "<p" not in panel._notice.value
    assert float(panel.runner.frame.exact) == pytest.approx(0.0005, rel=0.002)


def test_a_long_solve_reports_its_progress(play, monkeypatch):
    told, report = [], YourChain.report
    monkeypatch.setattr(runner, "PROGRESS_SECONDS", -1)
    monkeypatch.setattr(YourChain, "report", lambda *x: (told.append(x[-1]), report(*x)))
    play(YourChain, rs.MM1(n=300, arrival=0.99, within=300), paths=10, method="splitting")
    assert any(text.startswith("Solving: ") for text in told)


def test_a_link_can_be_followed_on_the_open_page():
    with closing(App("page=your-chain&paths=10")) as app:
        app.follow("page=your-chain&example=gambler&start=%242&paths=10")
        assert "<p" not in app.page._notice.value and app.page.settings["start"] == "$2"


def test_tokens_follow_the_arrows(play):
    shown = play(YourChain, example="gambler", **QUICK).runner.frame.data.shown
    assert shown.diagram
    for strand in shown.strands:
        states = strand.values[:, 0]
        assert states[0] == 1 and set(np.diff(states)) <= {1, -1}
        assert states[-1] == (5 if strand.hit else 0)
    assert all(strand.hit for strand in shown.bundles[1].strands)
