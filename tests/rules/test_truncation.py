"""Infinite chains, against closed forms."""

import json
import math
from dataclasses import replace

import pytest
from scipy.stats import poisson, skellam

import raresim as rs
from raresim.commands import main
from raresim.formats.source import LIMITS
from raresim.support import limits

# Customers come at rate 5, and each leaves at rate 1. So x is Poisson at every time.
CROWD = """ctmc module m x : int; served : int;
[] true -> 5 : (x'=x+1); [] x>0 -> x : (x'=x-1) & (served'=served+1); endmodule"""
WALK = """ctmc const double up = 2; module m x : int;
[] true -> up : (x'=x+1); [] true -> 1 : (x'=x-1); endmodule"""
CLOCKS = """ctmc module a x : int; [] true -> 3 : (x'=x+1); endmodule
module b y : int; [] true -> 1 : (y'=y-1) + 1 : (y'=y+1); endmodule"""

pytestmark = pytest.mark.filterwarnings("ignore:.*assumed, not proved")


@pytest.fixture(autouse=True)
def a_low_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 5000)


@pytest.mark.parametrize(
    "text, question, truth",
    [
        (CROWD, "P=? [ F[2,2] x>=60 ]", poisson.sf(59, 5 * (1 - math.exp(-2)))),
        (CROWD, "S=? [ x=40 ]", poisson.pmf(40, 5)),
        (WALK, "P=? [ F[3,3] x=-20 ]", skellam.pmf(-20, 6, 3)),
        (CLOCKS, "P=? [ G<=20 x<3 | y>1e6 ]", poisson.cdf(2, 60)),
        (CLOCKS, "P=? [ y<1e6 U<=2 x=40 ]", poisson.sf(39, 6)),
        ("dtmc" + WALK[4:].replace("up :", "").replace("1 :", ""), "P=? [ F<=40 x=40 ]", 2**-40),
    ],
)
def test_the_bounds_hold_the_answer(text, question, truth):
    model = rs.Rules(text, question)
    bounds = model.bounds()
    assert bounds.truncated and not model.can_be_listed
    assert float(rs.exact(model)) == pytest.approx(truth, rel=2e-8, abs=0)


def test_the_long_run_finds_a_second_stable_region(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 10_000)
    switch = rs.gallery()["gene-switch"].model().replace(make=40, half=4, steep=4)
    assert float(rs.exact(switch.asking("S=? [ a>b ]"))) == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize(
    "commands, question, truth",
    [
        ("[] true -> 1 : (x'=2*x);", "P=? [ F[1,1] x=4 ]", poisson.pmf(2, 1)),
        ("[] true -> 1 : (x'=x+1); [] x>1 -> pow(2.0,x) : (x'=x-1);", "P=? [ F[99,99] x=1 ]", None),
        ("[] true -> 1 : (x'=x+1); [] x>1 -> pow(2.0,x) : (x'=x-1);", "S=? [ x=1 ]", None),
    ],
)
def test_an_overflow_far_away_does_not_matter(commands, question, truth):
    truth = truth or 1 / sum(2.0 ** (1 - x * (x + 1) / 2) for x in range(1, 20))
    model = rs.Rules(f"ctmc module m x : int init 1; {commands} endmodule", question)
    assert float(rs.exact(model)) == pytest.approx(truth, rel=2e-8)


def test_an_overflow_that_matters_is_an_error():
    model = rs.Rules("ctmc module m x : int; [] true -> 1/x : (x'=x+1); endmodule", "P=? [F x=2]")
    with pytest.raises(rs.RaresimError, match=r"in state \(x=0\), a rate is inf"):
        rs.exact(model)


def test_a_finite_chain_is_listed_before_a_large_truncation_is_tried(monkeypatch):
    monkeypatch.setattr("raresim.support.limits.SMALL", 100)
    text = "dtmc module m x : [0..2000]; [] x<2000 -> (x'=x+1); endmodule"
    assert rs.Rules(text, "P=? [ F x=2000 ]").bounds()[:4] == (1, 1, 2001, False)


def test_a_long_run_estimate_is_held_against_a_truncation():
    known = rs.Rules(CROWD, "S=? [ x=40 ]").evidence
    assert known.answer is None  # it is not proved
    assert not known.least_answer and known.most_answer is None
    assert float(known.assumed) == pytest.approx(poisson.pmf(40, 5), rel=2e-8, abs=0)


def test_a_counter_does_not_multiply_the_states():
    assert rs.Rules(CROWD, "P=? [ F<=50 x=30 ]").bounds().states == 31
    assert rs.Rules(CROWD, "P=? [ F<=1 served=30 ]").bounds().states > 400


def test_bounds_that_differ_are_both_given_and_no_answer(tmp_path, capsys):
    with pytest.raises(rs.NoExactAnswer, match=r"between 0\.1250000 and 1\.0"):
        rs.exact(rs.Rules(WALK, "P=? [ F x=-3 ]"))
    (path := tmp_path / "walk.sm").write_text(WALK)
    assert main(["exact", str(path), "--property", "P=? [ F x=-3 ]", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["probability"], float(found["low"]), float(found["high"])) == (None, 0.125, 1)
    assert "do not agree" in found["warnings"][0]


def test_a_chain_that_drifts_away_has_no_long_run_answer():
    bounds = rs.Rules(WALK, "S=? [ x>50 ]").bounds()
    assert (bounds.low, bounds.high) == (0, 1)


@pytest.mark.parametrize("up, low", [(0.5, 1), (2, 0.5)])
def test_a_population_that_escapes_gets_no_second_chance_to_die_out(up, low):
    text = f"ctmc module m x : int init 1; [] x>0 -> {up}*x : (x'=x+1) + x : (x'=x-1); endmodule"
    bounds = rs.Rules(text, "S=? [ x=0 ]").bounds()
    assert (float(bounds.low), float(bounds.high)) == pytest.approx((low, 1)) and bounds.proved


def test_a_method_that_needs_the_list_says_what_to_use():
    with pytest.raises(rs.RaresimError, match="These fit: crude, learned, ce, splitting"):
        rs.estimate(rs.Rules(WALK, "P=? [ F x=-3 ]"), rs.ZeroVariance())


@pytest.mark.filterwarnings("ignore::raresim.ModelWarning")
def test_explore_truncates_too(monkeypatch):
    def crowd(x):
        return {x + 1: 5, x - 1: x}

    def plane(state):
        x, y = state
        return {(x + 1, y): 0.25, (x, y + 1): 0.125, (x, y - 1): 0.125, state: 0.5}

    found = rs.explore(crowd, start=0, bad=40, rates=True, long_run=True, truncate=True)
    assert float(rs.exact(found)) == pytest.approx(poisson.pmf(40, 5), rel=1e-8, abs=0)
    monkeypatch.setattr("raresim.formats.exploring.LIMITS", replace(LIMITS, states=5000))
    found = rs.explore(plane, start=(0, 0), bad=lambda state: state[0] == 12, within=12)
    assert float(rs.exact(found)) == pytest.approx(4.0**-12, rel=1e-8, abs=0)
    assert "truncated" in found.notes[0]
    with pytest.raises(rs.TooLarge, match=r"between 0\.1250000 and 1\.0"):
        rs.explore(lambda x: {x + 1: 2, x - 1: 1}, start=0, bad=-3, rates=True)
