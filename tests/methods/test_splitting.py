import json
import math
from itertools import islice, pairwise

import numpy as np
import pytest

import raresim as rs
from raresim.commands import main
from raresim.methods.splitting.method import heights, thresholds, variance_times_steps
from raresim.pictures.paths import trees
from tests.harness import assert_digits, check_method, random_chain

SMALL = rs.Splitting(effort=100)


def leaping_queue(n=14):
    """Batches of one, two or five arrive, so jumps skip levels and overshoot the last."""
    x = np.repeat(np.arange(n), 4)
    y = np.clip(x + np.tile([-1, 1, 2, 5], n), 0, n)
    return rs.Chain(x, y, np.tile([1, 0.2, 0.05, 0.02], n), start=0, good=[0], bad=[n], rates=True)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (rs.MM1(n=12, arrival=0.5), SMALL),
        (rs.MM1(n=12, arrival=0.5), SMALL.replace(levels=4)),
        (leaping_queue(), SMALL),
        (leaping_queue(), rs.Splitting(effort=100, level=lambda x: math.sin(x) + x / 3)),
        (leaping_queue(6), rs.Splitting(effort=100, level=lambda x: -x)),
        (rs.Jackson(n=5), SMALL),
        (rs.Jackson(n=5), rs.Splitting(effort=100, level=lambda x: 2 * x[0] + x[1], levels=4)),
        (random_chain(2), SMALL),
    ],
)
def test_unbiased_with_honest_intervals(model, method):
    check_method(model, method, paths=1200)


def test_unbiased_at_the_least_effort():
    chain = leaping_queue(5)
    result = rs.estimate(chain, rs.Splitting(effort=3), paths=15_000, seed=1, threads=1)
    assert abs(result.estimate / chain.exact() - 1) < 4 * result.relative_error < 0.12


def test_the_variance_is_that_of_a_product_of_binomial_shares():
    n, effort = 10, 200
    passing = [(2**x - 1) / (2 ** (x + 1) - 1) for x in range(1, n)]
    expected = effort * (math.prod(1 + (1 - p) / (p * effort) for p in passing) - 1)
    method = rs.Splitting(effort=effort)
    result = rs.estimate(rs.MM1(n=n, arrival=0.5), method, paths=2000 * effort, seed=1)
    assert result.repeats == 2000
    assert result.relative_variance == pytest.approx(expected, rel=0.15)
    assert_digits(result.exact_relative_variance, expected, 10)
    assert_digits(rs.relative_variance(rs.MM1(n=n, arrival=0.5), method), expected, 10)


@pytest.mark.parametrize("model", [rs.MM1(n=12, arrival=0.7), rs.Repair(n=7, epsilon=0.3)])
def test_the_exact_error_for_equal_work_matches_runs(model):
    found = variance_times_steps(model.chain, 40, [1, 3, 50])
    assert list(found) == [1, 3, model.n - 1]
    assert_digits(
        found[1], rs.relative_variance(model, rs.Crude()) * rs.path_length(model, rs.Crude()), 9
    )
    for levels, expected in found.items():
        run = rs.estimate(model, rs.Splitting(levels, 40), paths=80_000, seed=1, threads=1)
        assert run.relative_error**2 * run.steps == pytest.approx(float(expected), rel=0.25)


@pytest.mark.parametrize("model", [leaping_queue(), rs.Jackson(n=5)])
def test_no_exact_variance_where_a_level_has_several_entrances(model):
    with pytest.raises(rs.NoExactAnswer, match="single state"):
        rs.relative_variance(model, SMALL)
    assert rs.estimate(model, SMALL, paths=200).exact_relative_variance is None


def test_drawn_trees_are_unbiased_and_joined_up():
    chain = leaping_queue(6)
    grown = list(islice(trees(rs.Splitting().sampler(chain, 1), 8, 1), 500))
    results = np.array([float(tree.estimate / chain.exact()) for tree in grown])
    assert abs(results.mean() - 1) < 4 * results.std() / math.sqrt(500) < 0.25
    for before, after in (pair for tree in grown[:20] for pair in pairwise(tree.climbs)):
        tips = {(b.steps[-1], b.states[-1]) for b in before if b.survived}
        assert {(b.steps[0], b.states[0]) for b in after} == tips


def test_below_the_range_of_a_double():
    x = np.arange(1200)
    ends = np.r_[x, x], np.r_[x + 1, np.full(1200, 1201)]
    ladder = rs.Chain(*ends, np.full(2400, 0.5), start=0, good=[1201], bad=[1200])
    result = rs.estimate(ladder, rs.Splitting(effort=2000), paths=20_000, seed=1)
    assert abs(result.estimate.log() - 1200 * math.log(0.5)) < 4 * math.sqrt(1200 / 20_000)


@pytest.mark.parametrize("paths", [1, 7, 1001, 54_321])
def test_any_number_of_paths_is_run_exactly_on_any_threads(paths):
    runs = [
        rs.estimate(rs.MM1(n=6), rs.Splitting(), paths=paths, seed=1, threads=t) for t in (1, 3)
    ]
    assert runs[0] == runs[1]
    assert runs[0].paths == paths
    assert runs[0].repeats >= min(paths, 20)


def test_one_repeat_gives_no_interval():
    result = rs.estimate(rs.MM1(n=6), rs.Splitting(effort=1000), paths=1000, seed=1)
    assert (result.low, result.high) == (0, 1)
    assert "no error bar" in result.warnings[0]


def test_one_level_is_crude_sampling():
    result = rs.estimate(rs.MM1(n=6), rs.Splitting(levels=1), paths=10_000, seed=1)
    assert_digits(result.estimate, result.hits / 10_000, 12)


@pytest.mark.parametrize(
    ("levels", "expected"), [(1, []), (2, [7]), (4, [4, 7, 10]), (500, list(range(2, 13)))]
)
def test_levels_are_evenly_spaced(levels, expected):
    chain = rs.MM1(n=13).chain
    assert thresholds(chain, heights(chain), levels).tolist() == expected


@pytest.mark.parametrize(("change", "answer"), [({"start": 7}, 1), ({"bad": []}, 0)])
def test_a_settled_answer(change, answer):
    assert rs.estimate(random_chain(1).redefined(**change), SMALL, paths=10).estimate == answer


def test_refusals_name_their_cause():
    queue = rs.MM1(n=5)
    with pytest.raises(rs.RaresimError, match="function of the state"):
        rs.Splitting(level=3)
    with pytest.raises(rs.RaresimError, match=r"level\(0\) is nan"):
        rs.estimate(queue, rs.Splitting(level=lambda x: math.nan))
    with pytest.raises(rs.RaresimError, match="cost"):
        rs.estimate(random_chain(1, costs=True), SMALL)
    with pytest.raises(rs.NoExactAnswer, match="no measure"):
        rs.change_of_measure(queue, SMALL)


def test_from_the_command_line(capsys):
    words = "estimate mm1 n=20 levels=5 --method splitting --precision 0.05 --seed 1 --json"
    main(words.split())
    found = json.loads(capsys.readouterr().out)
    assert found["relative_error"] < 0.025
    assert abs(float(found["estimate"]) * (1.25**20 - 1) / 0.25 - 1) < 4 * found["relative_error"]
