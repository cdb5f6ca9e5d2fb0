"""Results in a notebook: as tables, by name, and as plain values."""

import dataclasses
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter

import raresim as rs
from raresim.support.wide import WideArray

DOWN = "<img src=x> $down$\n"
EDGES = [("ok", "one", 2), ("one", "ok", 3), ("one", "two", 1), ("two", "one", 1), ("two", DOWN, 1)]
PUMPS = rs.from_edges(EDGES, start="ok", good="ok", bad=[DOWN], rates=True)


def shown(thing):
    formats = DisplayFormatter().format(thing)[0]
    return formats["text/plain"], formats["text/html"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: PUMPS,
        lambda: rs.ask(PUMPS, within=2),
        lambda: rs.change_of_measure(PUMPS, rs.ZeroVariance()),
        lambda: rs.sample_path(PUMPS, rs.ZeroVariance(), seed=1),
        lambda: rs.hitting_probabilities(PUMPS),
        lambda: rs.compare({DOWN: PUMPS}, "crude", paths=10),
    ],
)
def test_names_are_shown_and_stay_text(make):
    text, html = shown(make())
    assert "<img src=x> $down$\\n" in text
    assert "&lt;img src=x&gt;" in html and "<img" not in html and "mathjax_ignore" in html


def test_a_measure_has_p_beside_q_and_a_path_its_weight():
    # γ(one) = 1/7 and γ(two) = 4/7, so q(two, one) = (1/2)(1/7)/(4/7).
    lines = shown(rs.change_of_measure(PUMPS, rs.ZeroVariance()))[0].splitlines()
    assert ["two", "one", "0.5000", "0.1250", "4.000"] in [line.split() for line in lines]
    path = rs.sample_path(PUMPS, rs.ZeroVariance(), seed=1)
    assert "weight 0.1429" in repr(path) and path.names[:3] == ["ok", "one", "two"]


def test_large_things_are_cut_short():
    queue = rs.MM1(n=5000)
    path, measure = rs.sample_path(queue, rs.ZeroVariance()), rs.change_of_measure(queue, rs.BFB())
    for thing in queue.chain, rs.hitting_probabilities(queue), path, measure:
        text, html = shown(thing)
        assert "…" in text and "5000" in text and len(html) < 10_000


def test_a_model_is_shown_without_listing_it():
    rules = rs.Rules("dtmc const int N; module m x:[0..N]; [] true -> (x'=x); endmodule")
    models = [rs.MM1(n=10**6), rs.Jackson(n=10**6), rs.Reliability(within=3), rs.PureBirth()]
    for model in [*models, rules]:
        text, _ = shown(model)
        assert all(key in text for key in model.settings()) and "chain" not in vars(model)
    assert "not set" in shown(rules)[0] and repr(models[0]).startswith("MM1(n=")


def test_hitting_probabilities_go_by_name_and_are_still_an_array():
    gamma = rs.hitting_probabilities(PUMPS)
    assert isinstance(gamma, WideArray) and gamma["two"] == gamma[2] == gamma[-2]
    assert list(map(float, gamma[["two", "one"]])) == pytest.approx([4 / 7, 1 / 7])
    assert gamma.as_dict() == pytest.approx({"ok": 0, "one": 1 / 7, "two": 4 / 7, DOWN: 1})
    assert list(gamma[1:3]) == list((gamma * gamma / gamma)[[1, 2]])
    for missing in "three", (1, 2), 4:
        with pytest.raises(IndexError):
            gamma[missing]
    network = rs.Jackson(n=5)
    on_a_lattice = rs.hitting_probabilities(network)
    assert on_a_lattice[network.chain.label(7)] == on_a_lattice[7]


def test_an_estimate_gives_plain_values_and_never_a_silent_zero():
    fits, tiny = (rs.estimate(rs.MM1(n=n), rs.Balance(), paths=200, seed=1) for n in (9, 4000))
    assert json.loads(json.dumps(fits.as_dict()))["estimate"] == float(fits) == fits.estimate
    row = tiny.as_dict()
    assert all(math.isnan(row[key]) for key in ("estimate", "low", "high"))
    assert row["log10_low"] < row["log10_estimate"] < row["log10_high"] < -380
    with pytest.raises(OverflowError):
        float(tiny)
    with pytest.raises(rs.RaresimError, match="confidence must"):
        fits.interval(95)


def test_a_frame_of_estimates_has_public_columns():
    result = rs.estimate(rs.MM1(n=9), rs.Balance(), paths=200, seed=1)
    frame = pd.DataFrame([result, result])
    assert not any(column.startswith("_") for column in frame.columns)
    assert list(frame.estimate.astype(float)) == [float(result)] * 2
    assert dataclasses.replace(result, seconds=1) == result == pickle.loads(pickle.dumps(result))


def test_numpy_finds_the_spread_of_numbers_below_every_float():
    spread = np.std([rs.Wide("1e-500"), rs.Wide("3e-500")])
    assert float(spread / rs.Wide("1e-500")) == pytest.approx(1)
