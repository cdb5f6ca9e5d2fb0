"""The scenes of the Learning page other than its first."""

import pytest

import raresim as rs
from raresim.methods.cross_entropy import algorithm
from raresim_widgets import Learning


@pytest.mark.parametrize(
    "settings",
    [
        {"view": "map", "n": 6},
        {"view": "map", "n": 6, "method": "learned", "down_when": "all"},
        {"method": "ce-patch", "n": 21},
        {"method": "learned", "training_paths": 20},
        {"view": "sweep", "batch": 2, "arrival": 0.1, "method": "ce-patch", "cluster": 25},
        {"n": 2},
    ],
    ids=str,
)
def test_the_python_gives_the_numbers_on_the_page(settings, play, capsys):
    panel = play(Learning, **settings)
    assert panel.state == "done"
    answer = panel.text
    exec(panel.code(), {})
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) >= 3
    assert all(line in answer for line in printed)
    assert len(panel.export("csv").splitlines()) > 2


def test_one_failed_learner_does_not_stop_the_other(play, monkeypatch):
    monkeypatch.setattr(algorithm, "LONGEST_PATH", 5)
    panel = play(Learning, view="map", n=6, method="learned")
    assert panel.state == "done"
    assert "Training has stopped" in panel.text
    assert panel.text.count("Fresh paths") == 1


def test_the_conclusion_gives_the_work_of_the_measure_that_was_learned(play):
    panel, model = play(Learning, n=20, iterations=4), rs.MM1(n=20, arrival=0.8)
    learned = rs.sample_size(model, rs.CE(4, 500, 0.02), seed=1)
    assert f"Cross-entropy needs {learned:,} paths for ±10%, after 2,000 trial paths" in panel.text
    assert f"Monte Carlo needs {rs.sample_size(model, rs.Crude()):,} paths" in panel.text
    strand, last = panel.runner.frame.data.shown.bundles[1].latest()
    assert strand.heights[last] == 20
    assert panel.export("details png")


@pytest.mark.parametrize(
    "settings",
    [
        {"view": "map", "n": 4},
        pytest.param({"view": "sweep", "arrival": 0.1}, marks=pytest.mark.exhaustive),
    ],
)
def test_the_other_views_have_their_details(settings, play):
    assert b"KL distance" in play(Learning, **settings).export("details svg")
