"""The long run on a truncation: what lies far beyond the border, and what is said of it."""

import json

import pytest

import raresim as rs
from raresim.commands import main
from raresim.support import limits


@pytest.fixture(autouse=True)
def a_low_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 3000)


def rules(variables, *commands):
    lines = " ".join(f"[] {command};" for command in commands)
    return f"ctmc module m {variables} {lines} endmodule"


def queue(service, variables="x : int;", *others):
    return rules(variables, "true -> 1 : (x'=x+1)", f"x>0 -> {service} : (x'=x-1)", *others)


def tandem(service):
    first = "true -> 1 : (x'=x+1)", "x>0 -> 9 : (x'=x-1) & (y'=y+1)"
    return rules("x : int; y : int;", *first, f"y>0 -> {service} : (y'=y-1)")


THRASHING = queue("(x<5000 ? 3 : 0.5)")
slow = pytest.mark.exhaustive


@pytest.mark.parametrize(
    "text, bad",
    [
        (THRASHING, "x>=20"),
        (queue("3/(1+x/1e6)"), "x>=20"),
        (tandem("(y<1e7 ? 4 : 0.7)"), "y>=2"),
        pytest.param(queue("(x<1e5 | x>3e5 ? 3 : 0.1)"), "x>=20", marks=slow),
        pytest.param(queue("(x<1e5 ? 3 : 1)"), "x>=20", marks=slow),
        pytest.param(queue(3, "x:int; b:bool;", "x>70000 -> 1 : (b'=true)"), "b|x>3", marks=slow),
    ],
)
def test_a_long_run_that_is_spent_far_away_is_refused(text, bad):
    with pytest.raises(rs.NoExactAnswer, match="did not come back"):
        rs.exact(rs.Rules(text, f"S=? [ {bad} ]"))


SHORTER = rules(
    "x : int; y : int;",
    *("x<=y -> 1 : (x'=x+1)", "x>y -> 1 : (y'=y+1)", "x>0 -> 1 : (x'=x-1)", "y>0 -> 1 : (y'=y-1)"),
)
RUSH_HOURS = queue("(b ? 0.98 : 9)", "x : int; b : bool;", "true -> 0.002 : (b'=!b)")


@pytest.mark.parametrize(
    "text, bad, truth",
    [
        (queue(1.02), "x>=20", 1.02**-20),
        (queue("x/2"), "x=0", 0.1353352832366127),
        (tandem(3), "y>=5", 3**-5),
        pytest.param(RUSH_HOURS, "b & x>=0", 0.5, marks=slow),
        pytest.param(SHORTER, "x>=0 & y>=0", 1, marks=slow),
    ],
)
def test_a_stable_queue_gets_its_answer_with_a_warning(text, bad, truth):
    model = rs.Rules(text, f"S=? [ {bad} ]")
    with pytest.warns(rs.ModelWarning, match="assumed, not proved"):
        assert float(rs.exact(model)) == pytest.approx(truth, rel=2e-8)
    bounds = model.bounds()
    assert (bounds.low, bounds.high, bounds.agree, bounds.proved) == (0, 1, False, False)


def test_explore_looks_beyond_its_border():
    def moves(x):
        return {x + 1: 1, x - 1: (3 if x < 5000 else 0.5) * (x > 0)}

    with pytest.raises(rs.TooLarge, match="did not come back"):
        rs.explore(moves, start=0, bad=20, rates=True, long_run=True, truncate=True)


@pytest.mark.parametrize("question, proved", [("S=? [ x=2 ]", False), ("P=? [F[1,1] x=2]", True)])
def test_the_json_says_what_is_proved(question, proved, tmp_path, capsys):
    (path := tmp_path / "queue.sm").write_text(queue(3))
    assert main(["exact", str(path), "--property", question, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["probability"] and found["proved"] is proved
    assert (float(found["high"]) - float(found["low"]) < 1e-6) is proved


@pytest.mark.parametrize("text, trust", [(THRASHING, "doubtful"), (queue(3), "unchecked")])
def test_an_estimate_of_such_a_long_run_is_never_checked(text, trust, tmp_path, capsys):
    (path := tmp_path / "queue.sm").write_text(text)
    words = ["--property", "S=? [ x>=2 ]", "--method", "crude", "--seed", "1"]
    assert main(["estimate", str(path), *words]) == 0
    assert capsys.readouterr().out.splitlines()[0].count(trust) == 1
