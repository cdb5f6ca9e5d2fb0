import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import raresim as rs
from benchmarks import honesty
from raresim.checking import evidence
from raresim.checking.statistics import pareto_shape
from raresim.commands import main
from raresim.measure import Measure
from raresim.model import Model
from raresim.sampling.base import Tally
from raresim.solver.solving import lower_bounds
from raresim.support.wide import WideArray
from tests.harness import assert_digits, dense_moment, random_chain


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("model", "method", "options"),
    [
        (lambda: rs.Jackson(n=400), rs.Swap(), {"paths": 10_000, "seed": 5}),
        (lambda: rs.Jackson(n=3000), rs.Swap(), {"paths": 300, "seed": 5}),
        (honesty.five_in_a_row, rs.Swap(), {"seed": 16}),
        (lambda: rs.preset("kaynar-ridder-3"), rs.ZVA0(), {"precision": 0.2, "seed": 9}),
    ],
    ids=["too slow to solve", "too large to list", "not listed to simulate", "many transitions"],
)
def test_infinite_variance_is_proved_on_large_models(model, method, options):
    result = rs.estimate(model(), method, **options)
    assert result.trust == "doubtful"
    assert says(result, "infinite variance")


def test_splitting_without_an_exact_variance_is_held_against_the_exact_answer():
    result = rs.estimate(rs.preset("kaynar-ridder-1"), rs.Splitting(), seed=3)
    assert not result.covers(1.056830065e-24)
    assert result.trust == "doubtful"


def test_the_three_verdicts_reach_python_and_the_json(capsys):
    queue = rs.MM1(n=30)
    sound, skipped = (
        rs.estimate(queue, rs.Balance(), paths=3000, seed=1, check=on) for on in (True, False)
    )
    assert (sound.trust, sound.warnings) == ("checked", ())
    assert skipped.trust == "unchecked" and says(skipped, "turned off")
    large = rs.preset("kaynar-ridder-5").replace(n=200)
    assert rs.estimate(large, rs.CEFace(batch=300), paths=300, seed=1).trust != "checked"
    main(["estimate", "repair", "epsilon=0.3", "--method", "balance", "--seed", "1", "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert printed["trust"] == "doubtful" and printed["warnings"]


def test_solving_first_does_not_change_the_verdict(monkeypatch):
    monkeypatch.setattr(evidence, "BASE_WORK", 1e4)
    monkeypatch.setattr(evidence, "WORK_PER_TRANSITION", 0)
    fresh, solved = rs.Jackson(n=60), rs.Jackson(n=60)
    rs.exact(solved)
    first, second = (rs.estimate(m, rs.Swap(), seed=1) for m in (fresh, solved))
    assert first._evidence.answer is None
    assert (first, first.warnings) == (second, second.warnings)


def test_lower_bounds_alone_catch_an_interval_that_is_too_low(monkeypatch):
    monkeypatch.setattr(evidence, "MAX_SOLVED_TRANSITIONS", 0)
    model, method = rs.MM1(n=60), rs.Tilt(up=0.52)
    runs = [rs.estimate(model, method, paths=500, seed=seed) for seed in range(40)]
    low = [run for run in runs if run.high < rs.exact(model) * 0.999]
    assert low and all(run.trust == "doubtful" for run in low)
    assert rs.estimate(model, rs.Balance(), paths=3000, seed=1).trust == "unchecked"


@pytest.mark.parametrize("seed", range(12))
def test_bounds_never_pass_the_truth_and_only_infinite_variance_is_proved(seed, monkeypatch):
    monkeypatch.setattr(evidence, "MAX_SOLVED_TRANSITIONS", 0)
    chain = random_chain(seed, costs=seed % 3 == 0, spread=1)
    q = chain.p * np.random.default_rng(seed).uniform(0.2, 1, len(chain.p))
    q /= chain.total(q)[chain.source]
    found, second = evidence.about_measure(Measure(chain, q)), float(dense_moment(chain, q, 2))
    assert 0.5 < found.least_answer / rs.exact(chain) <= 1 + 1e-12
    assert (found.relative_variance is not None) == math.isinf(second)
    assert found.least_second_moment <= second * (1 + 1e-12)


def test_lower_bounds_hold_below_the_range_of_a_double():
    x, b = np.arange(1999, dtype=np.int32), np.r_[np.zeros(1999), 1.0]
    assert_digits(lower_bounds(x, x + 1, np.full(1999, 0.1), b, 1)[0], "1e-1999", 11)


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.9])
def test_the_pareto_shape_of_a_known_law(shape):
    samples = stats.genpareto.rvs(shape, size=(40, 3, 2000), random_state=1)
    tallies = (
        sum((Tally.of_weights(2000, WideArray.of(part, -5000), 0) for part in sample), Tally())
        for sample in samples
    )
    pulled = (128 * shape + 5) / 138  # towards 0.5, by ten imagined values
    assert np.mean([pareto_shape(tally) for tally in tallies]) == pytest.approx(pulled, abs=0.09)


def test_a_heavy_tail_is_doubted_without_any_exact_figure():
    runs = [
        rs.estimate(honesty.twelve_rates(), rs.FastPath(), paths=10_000, seed=seed, check=False)
        for seed in range(10)
    ]
    assert any(says(run, "Pareto k̂") for run in runs)


def test_a_precision_waits_for_the_exact_variance():
    model = rs.preset("lecuyer-tuffin-3")
    runs = [rs.estimate(model, rs.ZVA0(), precision=0.1, seed=seed) for seed in range(30)]
    assert all(run.exact_relative_variance <= 2 * run.relative_variance for run in runs)
    assert sum(run.covers(rs.exact(model)) for run in runs) >= stats.binom.ppf(1e-4, 30, 0.95)


@pytest.mark.parametrize(
    ("model", "method", "words"),
    [
        (rs.MM1(n=300), rs.Crude(), "out of reach"),
        (rs.MM1(n=1000), rs.Crowd(), "out of reach"),
        (rs.MM1(n=2000), rs.Tilt(up=0.5), "out of reach"),
        (rs.Repair(epsilon=0.5), rs.Balance(), "infinite variance"),
    ],
)
def test_a_hopeless_precision_is_named_at_once_and_the_run_ends(model, method, words):
    first, *_, last = rs.stream(model, method, precision=0.001, seed=1)
    assert says(first, words) and says(last, words)
    assert last.paths < 10**6


@dataclass(frozen=True)
class Costly(Model):
    states = 4

    def build(self):
        moves = [1, 1, 2, 2], [0, 2, 1, 3], [0.5] * 4
        return rs.Chain(*moves, start=1, good=[0], bad=[3], cost=[10.0] * 4)


@pytest.mark.parametrize("method", [rs.Crowd(), rs.Splitting(), rs.ZVA1(), rs.CEPatch()])
def test_costs_are_seen_in_any_model(method):
    assert_digits(rs.exact(Costly()), 20, 12)
    with pytest.raises(rs.RaresimError, match="cost"):
        rs.estimate(Costly(), method)


def wright_fisher(n, s):
    i = np.arange(n + 1)
    matrix = stats.binom.pmf(i, n, (i * (1 + s) / (n + i * s)).clip(0, 1)[:, None])
    source, target = np.nonzero(matrix)
    return rs.Chain(source, target, matrix[source, target], start=1, good=[0], bad=[n])


@pytest.mark.parametrize(("n", "expected"), [(150, 9.6617e-5), (1000, 1.17173e-19)])
def test_jumps_below_1e_305_are_accepted_where_they_do_not_matter(n, expected):
    assert_digits(rs.exact(wright_fisher(n, -0.02)), expected, 5)


def test_jumps_below_1e_305_are_refused_where_they_matter():
    with pytest.raises(rs.RaresimError, match="below 1e-305"):
        rs.Chain([1, 1], [0, 2], [1.0, 1e-310], start=1, good=[0], bad=[2])


def test_a_chain_that_circles_is_named_and_sent_to_exact():
    x = np.arange(1, 81)
    rates = np.r_[np.where((x - 1) % 20 < 10, 4, 0.25), np.ones(80)]
    wells = rs.Chain(
        np.r_[x, x], np.r_[x + 1, x - 1], rates, start=1, good=[0], bad=[81], rates=True
    )
    with pytest.raises(rs.RaresimError, match=r"circles.*`exact` gives it at once"):
        rs.estimate(wells, rs.Learned(), seed=1)


@pytest.mark.parametrize(
    "pair",
    [pytest.param(p, marks=[pytest.mark.exhaustive] * p.slow) for p in honesty.PAIRS],
    ids=lambda pair: f"{pair.name}, {pair.method.name}",
)
def test_no_pair_misses_silently_clearly_more_than_one_time_in_twenty(pair):
    found = honesty.count(pair, 12 if pair.slow else 40)
    assert not found.clearly_above_5_percent, found
    if pair.sound:
        assert found.warned <= stats.binom.ppf(0.999, found.runs, 0.05), found
