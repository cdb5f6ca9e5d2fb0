"""Splitting finds every way to the event, and a Python function steers without a list."""

import pytest

import raresim as rs
from raresim.rules.language.parsing import parse_expression
from raresim.rules.simulating import multipliers
from raresim.rules.simulating.trials import disjuncts, distance
from raresim.rules.simulating.walker import WalkPlan
from raresim.support import limits
from tests.rules.test_unlisted import CASES, QUEUE

# x is quick to start and hard to finish. y is slow to start, and carries most of the answer.
TWO = """ctmc module m x : [0..12]; y : [0..12];
[] x<12 -> 12-x : (x'=x+1); [] x>0 -> 6*x : (x'=x-1);
[] y<12 -> (y=0 ? 0.001 : y=1 ? 0.01 : 4) : (y'=y+1); [] y>0 -> 2 : (y'=y-1); endmodule"""
STORM = """ctmc module m x : [0..12]; w : [0..2];
[] x<12 -> (w=2 ? 9 : 0.3) : (x'=x+1); [] x>0 -> x : (x'=x-1);
[] w<2 -> 0.0003 : (w'=w+1); [] w>0 -> 0.5 : (w'=w-1); endmodule"""
FLAG = """ctmc module m x : [0..12]; warned : bool; failed : bool;
[] x<12 -> 1 : (x'=x+1); [] x>0 -> 2*x : (x'=x-1);
[] x>=5 -> 1 : (warned'=true); [] warned & x>=9 -> 1 : (failed'=true); endmodule"""


@pytest.fixture
def unlist(monkeypatch):
    return lambda: monkeypatch.setattr(limits, "MAX_STATES", 2)


def distances_at_the_start(text, target):
    program, question = rs.Rules(text, f"P=? [ F {target} ]").checked()
    c, moves = program.circuit, WalkPlan(program, question).moves
    nodes = [distance(c, part, moves) for part in disjuncts(c, question.bad)]
    return c.evaluate(nodes, [*program.start, 0])[0].tolist()


def test_a_target_is_cut_at_its_top_level_or():
    assert distances_at_the_start(TWO, "x>=7 | !(y<3 & x+y<9) | x>1 & y>1") == [7, 3, 9, 4]


def test_a_flag_is_one_step_beyond_its_guard():
    assert distances_at_the_start(FLAG, "warned | failed") == [5 + 1, (5 + 1) + 9 + 1]


@pytest.mark.parametrize(
    ("text", "question"),
    [
        (TWO, "P=? [ F<=3 x>=12 | y>=12 ]"),
        (TWO, "P=? [ F[3,3] x>=11 | y>=12 ]"),
        (STORM, "P=? [ F<=4 x>=12 ]"),
        (STORM, "S=? [ x>=12 ]"),
        (FLAG, "P=? [ F<=4 failed ]"),
    ],
    ids=["or", "or at a moment", "mode", "mode in the long run", "flag"],
)
def test_splitting_loses_no_way(text, question, unlist):
    truth = rs.exact(rs.Rules(text, question))
    unlist()
    result = rs.estimate(rs.Rules(text, question), "splitting", paths=60_000, seed=1, check=False)
    assert result.relative_error < 0.15
    assert abs(result.estimate / truth - 1) < 4 * result.relative_error


def test_ce_stops_training_when_its_work_is_done(unlist, monkeypatch):
    unlist()
    monkeypatch.setattr(multipliers, "WORK", 1e-9)
    result = rs.estimate(rs.Rules(QUEUE, "P=? [ x>0 U x=60 ]"), "ce", paths=100, seed=1)
    assert result.trust == "doubtful" and "has stopped training" in result.warnings[0]


@pytest.mark.parametrize("case", CASES)
def test_a_function_steers_as_its_expression_does(case, unlist):
    unlist()
    text, question, truth, v = CASES[case]
    program = rs.Rules(text, question).checked()[0]
    node = program.scope.typed(parse_expression(v, "v"), "double", "v")
    guess = rs.Approximation(program.circuit.function(node))
    paths = 6000 if "long run" in case else 1500
    result = rs.estimate(rs.Rules(text, question), guess, paths=paths, seed=1, check=False)
    assert result.relative_error < 0.15
    assert abs(result.estimate / truth - 1) < 4 * result.relative_error


def test_a_function_that_is_zero_on_the_way_is_refused(unlist):
    unlist()
    guess = rs.Approximation(lambda x: float(x != (3,)))
    with pytest.raises(rs.RaresimError, match=r"v is 0 in the state \(x=3\)"):
        rs.estimate(rs.Rules(QUEUE, "P=? [ x>0 U x=9 ]"), guess, paths=500, seed=1)
