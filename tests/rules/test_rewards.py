"""Rewards, X and complements, against a naive interpreter, closed forms and Storm."""

import math
from random import Random

import numpy as np
import pytest
from scipy.linalg import expm

import raresim as rs
from raresim.support import limits
from tests.rules.naive import Program

REWARDS = """ rewards "none" endrewards
    rewards "r" a>0 : a + 0.5; q : 2; [] p | g=0 : 3; [go] true : 1 + c; endrewards"""
SHOP = """ctmc
module till
  x : [0..6];
  [come] x<6 -> 0.7 : (x'=x+1);
  [come] x=6 -> 0.7 : true;
  [serve] x>0 -> 2 : (x'=x-1);
endmodule
module clerk
  away : bool;
  [serve] !away -> 0.9 : true + 0.1 : (away'=true);
  [] away -> 0.4 : (away'=false);
endmodule
rewards "waiting" true : x; endrewards
rewards "cost" [come] x=6 : 10; [] true : 1; away : 0.25; endrewards
"""
WALK = """ctmc module m x : int init 1;
    [] true -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1); endmodule rewards true : x; endrewards"""


class Dense:
    """The matrices of a random program, with its loops."""

    def __init__(self, program):
        states = list({program.start: 0} | {y: 0 for _, y in program.transitions()})
        n, self.rates = len(states), program.rates
        self.weights, self.on_moves = np.zeros((n, n)), np.zeros(n)
        for i, x in enumerate(states):
            for action, y, weight in program.firings(x):
                if weight:
                    self.weights[i, states.index(y)] += weight
                    earned = {"": 3 * (x[2] or x[0] == 0), "go": 1 + x[5]}.get(action, 0)
                    self.on_moves[i] += weight * earned
        self.weights += np.diag(self.weights.sum(axis=1) == 0)
        self.change = self.weights - np.diag(self.weights.sum(axis=1))
        self.in_states = np.array([(x[1] > 0) * (x[1] + 0.5) + 2 * x[4] for x in states])
        self.earned = self.in_states + self.on_moves
        self.goal = np.array([x[1] == 2 or x[5] == 0 for x in states])
        self.holds = np.array([x[0] == 0 for x in states])

    def after(self, time, change):
        if self.rates:
            return expm(change * time)
        return np.linalg.matrix_power(np.eye(len(change)) + change, time)

    @staticmethod
    def limit(change):
        step = np.eye(len(change)) + change / (2 * abs(change).max() + 1)
        for _ in range(50):
            step = step @ step
            step /= step.sum(axis=1, keepdims=True)
        return step

    def answers(self):
        goal, going = self.goal, ~self.goal
        counting = np.pad(np.c_[self.change, self.earned], ((0, 1), (0, 0)))
        missed = self.limit(self.change * going[:, None]) @ going
        sure = going & (missed < 1e-12)
        until = np.where(goal, 0, math.inf)
        until[sure] = np.linalg.solve(-self.change[sure][:, sure], self.earned[sure])
        stopped = self.change * (going & self.holds)[:, None]
        return {
            'R{"r"}=? [ I=3 ]': self.after(3, self.change)[0] @ self.in_states,
            'R{"r"}=? [ C<=3 ]': self.after(3, counting)[0, -1],
            "R{2}=? [ S ]": self.limit(self.change)[0] @ self.earned,
            'R{"r"}=? [ F a=2 | c=0 ]': until[0],
            "P=? [ X a=2 | c=0 ]": self.weights[0] @ goal / self.weights[0].sum(),
            "P=? [ G !(a=2 | c=0) ]": missed[0],
            "1 - P=? [ g=0 U<=3 a=2 | c=0 ]": self.after(3, stopped)[0] @ going,
            "1 - P=? [ g=0 U a=2 | c=0 ]": self.limit(stopped)[0] @ going,
        }


@pytest.mark.parametrize("programs", [30, pytest.param(300, marks=pytest.mark.exhaustive)])
def test_random_programs_agree_with_a_naive_interpreter(programs):
    kinds = set()
    for seed in range(programs):
        program = Program(Random(seed))
        if "[go]" not in program.text:
            continue
        for question, truth in Dense(program).answers().items():
            found = float(rs.exact(rs.Rules(program.text + REWARDS, question)))
            assert found == pytest.approx(truth, rel=1e-8, abs=1e-11), (seed, question)
            kinds.add((program.rates, math.isinf(truth)))
    assert len(kinds) == 4


@pytest.mark.parametrize(
    "question, storm",
    [
        ("R=? [ S ]", 1.06264103),
        ("R=? [ F x=6 ]", 80.2399572),
        ('R{"cost"}=? [ S ]', 0.32062135),
        ('R{"cost"}=? [ C<=5 ]', 0.279576218),
        ('R{"cost"}=? [ F x=6 & away ]', 16.2097811),
    ],
)
def test_the_values_of_storm(question, storm):
    """From Storm 2.0, at its default precision of 1e-6."""
    assert float(rs.exact(rs.Rules(SHOP, question))) == pytest.approx(storm, rel=1e-6)


def test_a_tiny_reward_keeps_its_digits():
    text = "dtmc module m x : [0..400]; [] x<400 -> 0.1 : (x'=x+1) + 0.9 : (x'=0); endmodule"
    text += " rewards x=400 : 7; x=399 : 1e-9; endrewards"
    for question in "R=? [ I=399 ]", "R=? [ C<=400 ]":
        assert float(rs.exact(rs.Rules(text, question)) / rs.Wide("1e-408")) == pytest.approx(1)


def test_a_long_horizon_earns_at_the_rate_of_the_long_run():
    total, rate = (rs.exact(rs.Rules(SHOP, f"R=? [ {x} ]")) for x in ("C<=1e12", "S"))
    assert float(total / rate) == pytest.approx(1e12, rel=1e-9)


@pytest.mark.parametrize(
    "items, message",
    [
        ("true : x-3;", r"line 15: in state \(x=0, away=false\), the reward is -3"),
        ("x<2 : 1/x;", "the reward is inf"),
        ("\n[leave] true : 1;", r"line 16: no command has the action \[leave\]"),
        ("true 1;", "line 15: unexpected '1'"),
    ],
)
def test_a_faulty_reward_is_an_error_only_if_it_is_asked_for(items, message):
    text = f"{SHOP}rewards {items} endrewards"
    assert rs.exact(rs.Rules(text, "R=? [ S ]")) == rs.exact(rs.Rules(SHOP, "R=? [ S ]"))
    with pytest.raises(rs.RaresimError, match=message):
        rs.exact(rs.Rules(text, "R{3}=? [ S ]"))


METHODS = rs.Crude(), rs.CE(), rs.Splitting(), rs.Approximation("1+x"), rs.ZeroVariance()


@pytest.mark.parametrize(
    "question",
    [
        *('R{"cost"}=? [ F x=3 ]', "1 - P=? [ !away U x=2 ]", "P=? [ X x=2 ]"),
        *("1 - P=? [ F<=2 x=2 ]", "P=? [ G=2 x=1 ]"),
    ],
)
def test_an_estimate_answers_the_very_property(question):
    model, answered = rs.Rules(SHOP.replace("[0..6]", "[0..6] init 1"), question), 0
    truth = float(rs.exact(model))
    for method in (*METHODS, "auto", "learned"):
        try:
            found = rs.estimate(model, method, paths=20_000, seed=1)
        except rs.RaresimError:
            assert not isinstance(method, rs.Crude)
            continue
        answered += 1
        error = max(4.5 * found.relative_error, 1e-9)
        assert float(found.estimate) == pytest.approx(truth, rel=error), method
    assert answered > 1


@pytest.mark.parametrize(
    "text, question",
    [
        *((SHOP, x) for x in ("R=? [ S ]", "R=? [ C<=2 ]", "R=? [ I=2 ]", "R=? [ F false ]")),
        *((SHOP, x) for x in ("P<0.5 [ F<=1 x=2 ]", "2 * P=? [ F<=1 x=2 ]")),
        (SHOP, "1 - P=? [ !away U<=2 x=2 ]"),
        *((WALK, x) for x in ("R=? [ F x=0 ]", "P=? [ G x>0 ]", "1 - P=? [ F x=0 ]")),
    ],
    ids=lambda text: text[:30],
)
def test_what_paths_cannot_answer_is_refused(text, question, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 3000)
    model = rs.Rules(text, question)
    with pytest.raises(rs.RaresimError):
        rs.estimate(model, seed=1)
    for method in (*METHODS, rs.Learned()):
        with pytest.raises(rs.RaresimError):
            rs.estimate(model, method, paths=100, seed=1)
        with pytest.raises(rs.RaresimError):
            rs.relative_variance(model, method)


def test_an_infinite_chain_has_its_complements_but_no_rewards(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 3000)
    with pytest.raises(rs.TooLarge, match="Rewards"):
        rs.exact(rs.Rules(WALK, "R=? [ S ]"))
    ending = WALK.replace("[] true", "[] x>0").replace(
        "[] x>0 -> 2", "[] x=1 -> 1e-30 : (x'=-1); [] x>0 -> 2"
    )
    model = rs.Rules(ending, "P=? [ G x!=0 ]")
    assert float(rs.exact(model)) == pytest.approx(0.5e-30, rel=1e-8, abs=0)
    assert model.bounds().truncated
