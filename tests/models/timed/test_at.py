"""The chance of being in a bad state at one moment, against a matrix exponential or power."""

import io
import warnings

import numpy as np
import pytest
from scipy.linalg import expm

import raresim as rs
from raresim.methods.catalog import methods_for
from raresim.pictures.traces import chain_walk, ordinary_traces
from raresim.studies import deadlines

SKY = [[0.8, 0.2], [0.6, 0.4]]
Q = np.array([[-1.1, 1, 0, 0.1], [2, -2.5, 0.5, 0], [0, 3, -3, 0], [0, 0, 0, 0]])
STEPS = np.eye(4) + Q / 4
RULES = """dtmc
module sky
  x : [0..1];
  [] x=0 -> 0.8 : (x'=0) + 0.2 : (x'=1);
  [] x=1 -> 0.6 : (x'=0) + 0.4 : (x'=1);
endmodule
"""


def by_exponential(model):
    chain = model.system
    rates = np.zeros((chain.states, chain.states))
    np.add.at(rates, (chain.source, chain.target), chain.p * chain.exit_rate[chain.source])
    return expm((rates - np.diag(chain.exit_rate)) * model.at)[chain.start, chain.bad].sum()


def own(matrix, start, bad, at):
    law = expm(matrix * at) if matrix is Q else np.linalg.matrix_power(matrix, at)
    return rs.from_matrix(matrix, start=start, bad=bad, at=at), law[start, bad].sum()


def family(model):
    return model, by_exponential(model)


CASES = {
    "rates": lambda: own(Q, 0, [2], 1.5),
    "a bad start": lambda: own(Q, 2, [2], 0.1),
    "a bad state that is never left": lambda: own(Q, 0, [2, 3], 2),
    "steps": lambda: own(STEPS, 0, [2], 6),
    "repair": lambda: family(rs.Repair(n=3, epsilon=0.3, at=2)),
    "jackson": lambda: family(rs.Jackson(n=3, at=10)),
    "reliability": lambda: family(rs.Reliability([2, 2], [0.2, 0.3], at=2)),
}


@pytest.mark.parametrize("case", CASES)
def test_every_method_that_fits_finds_the_answer(case):
    model, right = CASES[case]()
    assert float(rs.exact(model)) == pytest.approx(right, rel=1e-9)
    assert float(model.chain.exact()) == pytest.approx(right, rel=1e-9)
    assert float(rs.relative_variance(model, rs.Crude())) == pytest.approx(1 / right - 1, rel=1e-8)
    for method in methods_for(model) if case in ("rates", "steps") else [rs.Crude()]:
        found = rs.estimate(model, method, paths=20_000, seed=1)
        assert float(found.estimate) == pytest.approx(right, rel=4 * found.relative_error + 1e-9)


def test_a_queue_leaves_its_top_state_again():
    rates = np.diag([0.5] * 3, 1) + np.diag([1.0] * 3, -1)
    right = expm((rates - np.diag(rates.sum(axis=1))) * 4)[1, 3]
    model = rs.MM1(n=3, arrival=0.5, service=1, at=4)
    assert float(rs.exact(model)) == pytest.approx(right, rel=1e-9)


def test_a_bad_start_that_is_left_for_good_keeps_its_digits():
    model = rs.from_matrix([[-1, 1], [0, 0]], start=0, bad=0, at=800)
    assert rs.exact(model).log() == pytest.approx(-800, abs=1e-8)
    assert model.chain.exact().log() == pytest.approx(-800, abs=1e-8)


@pytest.mark.parametrize(("start", "right"), [(0, 0), (1, 1)])
def test_time_zero(start, right):
    model = rs.from_matrix(SKY, start=start, bad=1, at=0)
    assert rs.exact(model) == model.chain.exact() == right


def test_every_way_to_ask(tmp_path):
    edges = [(x, y, p) for x, row in enumerate(SKY) for y, p in enumerate(row)]
    rs.save(rs.from_matrix(SKY, start=0, bad=1, at=2), tmp_path / "sky.toml")
    models = [
        rs.ask(rs.from_matrix(SKY, start=0, bad=1, within=5), at=2),
        rs.from_edges(edges, start=0, bad=1, at=2),
        rs.explore(lambda x: dict(enumerate(SKY[x])), start=0, bad=1, at=2),
        rs.load(io.StringIO("0.8,0.2\n0.6,0.4"), start=0, bad=1, at=2),
        rs.load(tmp_path / "sky.toml"),
        rs.Rules(RULES, bad="x=1", at=2),
        rs.load(io.StringIO(RULES), bad="x=1", at=2),
    ]
    assert [float(rs.exact(model)) for model in models] == pytest.approx([0.24] * len(models))


def test_a_truncated_queue():
    def moves(x):
        return {x + 1: 0.5, x - 1: 1} if x else {1: 0.5}

    rates = np.diag([0.5] * 60, 1) + np.diag([1.0] * 60, -1)
    right = expm((rates - np.diag(rates.sum(axis=1))) * 4)[0, 3]
    with warnings.catch_warnings(action="ignore"):
        model = rs.explore(moves, start=0, bad=3, rates=True, truncate=True, at=4)
    assert float(rs.exact(model)) == pytest.approx(right, rel=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        rs.Reliability([3, 2], [0.6, 0.4], down_at=[2, 2], at=2),
        rs.Jackson([1.0, 0.0], [1.0, 1.0], n=3, at=4),
    ],
    ids=["reliability", "jackson"],
)
def test_a_family_that_is_too_large_to_list_answers_the_same_question(model, monkeypatch):
    exact, within = rs.exact(model), rs.exact(model.replace(within=model.at))
    monkeypatch.setattr(type(model), "can_be_listed", False)
    result = rs.estimate(model.replace(at=model.at), rs.Crude(), paths=20_000, seed=1)
    assert abs(result.estimate / exact - 1) < 4 * result.relative_error
    assert result.high < within


def test_what_ends_a_path_in_a_bad_state_is_refused():
    model = rs.Repair(n=3, at=1)
    for method in rs.Splitting(), rs.Forcing():
        with pytest.raises(rs.RaresimError, match="does not fit"):
            rs.estimate(model, method, paths=10)
    with pytest.raises(rs.RaresimError, match="within or after"):
        deadlines.timed_paths(model)
    with pytest.raises(rs.RaresimError, match="lacks the moves"):
        rs.from_edges([("up", "down", 1)], start="up", bad="down", at=1)


def test_the_paths_on_a_page_are_judged_at_the_end():
    model, right = own(Q, 0, [2], 1.5)
    hits = [trace.hit for trace in ordinary_traces(chain_walk(model.system, at=1.5), 4000, seed=1)]
    assert abs(np.mean(hits) - right) < 4 * np.sqrt(right / 4000)
