"""Every page shows the core's trust in an estimate, and the core's reasons."""

import csv
import math
from collections import deque
from contextlib import closing

import pytest
from scipy.stats import binom

import raresim as rs
import raresim_widgets as pages
from raresim.pictures.figures import known_variance, too_many_miss
from raresim_widgets.kit import limits, racing
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.verdicts import warnings_of

STEEP = {"n": 20, "method": "tilt", "up": 0.85}
INFINITE = "infinite variance"


def last_frame(kind, **settings):
    with closing(kind(**settings)) as page:
        scene = page.form.fill(page.ask)
    return deque((x for x in page.run(scene, 1) if isinstance(x, Frame)), maxlen=1)[0]


@pytest.mark.parametrize(
    ("kind", "settings", "reason"),
    [
        (pages.Convergence, {**STEEP, "paths": 500}, INFINITE),
        (pages.Splitting, {**STEEP, "steps": 20_000}, INFINITE),
        (pages.ErrorBars, {"paths": 100}, INFINITE),
        (pages.Networks, {"n": 12, "paths": 500, "batch": 1000, "iterations": 3}, "Swap rates: "),
        (pages.ReliableSystems, {"model": "rare-type-decides", "paths": 100}, "SFB"),
        (pages.Learning, {"view": "map", "iterations": 4}, "Cross-entropy"),
    ],
    ids=lambda value: getattr(value, "key", ""),
)
def test_a_doubtful_estimate_says_so_and_why(kind, settings, reason, monkeypatch):
    monkeypatch.setattr(limits, "PACE", 1e4)
    frame = last_frame(kind, **settings)
    assert any("doubtful" in line.text for line in frame.lines)
    assert any(reason in text for text in frame.warnings)
    header, *rows = frame.table()
    assert kind is pages.Learning or "doubtful" in [row[header.index("trust")] for row in rows]


@pytest.mark.parametrize(
    ("kind", "settings", "estimate", "trust"),
    [
        (pages.Learning, {"n": 10, "iterations": 2}, "sampled_estimate", "sampled_trust"),
        (pages.SlowPaths, {"paths": 100}, "against", "trust"),
        (pages.YourChain, {"paths": 100}, "estimate", "trust"),
    ],
    ids=lambda value: getattr(value, "key", ""),
)
def test_every_exported_estimate_has_its_trust(kind, settings, estimate, trust, play):
    rows = csv.DictReader(play(kind, **settings).export("csv").decode("utf-8-sig").splitlines())
    found = {row[trust] for row in rows if row[estimate] not in ("", "state", "time", "tau")}
    assert found and found <= {"checked", "unchecked", "doubtful"}


def test_a_figure_in_the_picture_carries_its_doubt(monkeypatch):
    monkeypatch.setattr(limits, "PACE", 1e4)
    assert last_frame(pages.Steer, up=0.95).cards[-1].figure.endswith("(doubtful)")
    assert "(" not in last_frame(pages.Steer, up=0.8).cards[-1].figure
    frame = last_frame(pages.ErrorBars, paths=100)
    assert any(line.lead == "Run 100:" and "doubtful" in line.text for line in frame.lines)
    assert "still converges (tail index 1." in frame.warnings[0]
    assert sum("still converges" in text for text in frame.warnings) == 1


def test_a_run_that_is_stopped_after_a_few_paths_keeps_its_warnings(monkeypatch):
    monkeypatch.setattr(racing, "SECONDS_EACH", -1)
    frame = last_frame(pages.Convergence, **STEEP)
    assert frame.data.tracks[1].estimates[-1].paths < 10
    assert any(INFINITE in text for text in frame.warnings)


def test_a_racer_that_fails_leaves_the_others_running():
    def broken():
        yield rs.estimate(rs.MM1(n=3), rs.Crude(), paths=1, seed=1)
        raise rs.RaresimError("Lost.")

    sound = rs.stream(rs.MM1(n=3), rs.Crude(), paths=500, seed=1)
    racers = [
        racing.Racer(rs.Crude(), stream, lambda _: False, may_fail=True)
        for stream in (broken(), sound)
    ]
    list(racing.drive(racers, racing.growing(10, 2, math.inf)))
    assert (racers[0].problem, racers[0].estimates) == ("Lost.", [])
    assert racers[1].estimates[-1] == rs.estimate(rs.MM1(n=3), rs.Crude(), paths=500, seed=1)


def test_the_variance_of_a_count_of_hits_needs_no_solve():
    model = rs.MM1(n=5, arrival=1.0)  # a fair walk, so γ = 1/5
    result = rs.estimate(model, rs.Crude(), paths=10, seed=1)
    assert float(known_variance(result, rs.exact(model))) == pytest.approx(4)


@pytest.mark.parametrize("up", [0.67, 0.85])
def test_misses_are_too_many_only_beyond_chance(up):
    found = rs.coverage(rs.MM1(n=20, arrival=0.5), rs.Tilt(up), seed=1)
    assert too_many_miss(found) == (binom.cdf(found.covered, 100, 0.95) < 0.002) == (up > 0.8)


def test_the_cause_of_a_doubt_stands_before_its_symptom():
    found = rs.estimate(rs.MM1(n=300), rs.Tilt(up=0.9), paths=10_000, seed=1)
    cause, symptom = warnings_of([("Tilt", found)])
    assert INFINITE in cause and "A few weights dominate" in symptom
