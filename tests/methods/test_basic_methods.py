import math
from dataclasses import dataclass

import numpy as np
import pytest

import raresim as rs
from raresim.measure import Measure
from raresim.sampler import ChainSampler
from raresim.studies.complexity import complexity
from tests.harness import assert_digits, check_method, random_chain


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (rs.MM1(n=8), rs.Crude()),
        (rs.MM1(n=30, arrival=1.3), rs.Crude()),
        (rs.Repair(n=4, epsilon=0.5), rs.Crude()),
        (rs.MM1(n=100), rs.Balance()),
        (rs.MM1(n=350, arrival=0.1), rs.Balance()),
        (rs.MM1(n=40), rs.BalanceNoReturn()),
        (rs.Repair(epsilon=0.01), rs.Balance()),
        (rs.MM1(n=20), rs.Tilt(up=0.53)),
        (rs.Repair(), rs.ZeroVariance()),
        (rs.MM1(n=20), rs.Approximation(lambda x: 1.24**x - 1)),
        *((random_chain(seed, spread=1), rs.Crude()) for seed in range(3)),
        *((random_chain(seed, costs=True, spread=1), rs.Crude()) for seed in range(2)),
        (random_chain(0, costs=True), rs.ZeroVariance()),
    ],
    ids=lambda item: type(item).__name__,
)
def test_harness(model, method):
    check_method(model, method)


@dataclass(frozen=True)
class Mistaken(rs.Balance):
    """Draws its paths on a queue whose arrival rate is a little off."""

    def sampler(self, model, seed):
        other = model.replace(arrival=model.arrival * 1.001)
        return ChainSampler(Measure(other.chain, self.probabilities(model)))


def test_the_harness_fails_a_biased_method():
    with pytest.raises(AssertionError, match="biased"):
        check_method(rs.MM1(n=30), Mistaken())


def test_the_harness_fails_a_method_whose_intervals_lie():
    """A rare path carries the variance, so short runs miss although their mean is precise."""
    with pytest.raises(AssertionError, match=r"of 200 cover"):
        check_method(rs.preset("lecuyer-tuffin-3"), rs.ZVA0(), paths=200)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (rs.MM1(n=1000), "3.075579805e-98"),
        (rs.MM1(n=10_000), "1.98522588e-970"),
        (rs.Repair(epsilon=1e-10), "1e-90"),
    ],
)
def test_one_zero_variance_path_gives_the_answer(model, expected):
    for seed in 1, 2:
        path = rs.sample_path(model, rs.ZeroVariance(), seed=seed)
        assert path.hit
        assert set(np.diff(path.states)) <= {-1, 1}
        assert_digits(path.likelihood_ratio, expected, 9)
        assert math.fsum(np.log(path.p / path.q)) == pytest.approx(rs.Wide(expected).log())
        assert_digits(
            rs.estimate(model, rs.ZeroVariance(), paths=1, seed=seed).estimate, expected, 9
        )
    assert rs.estimate(model, rs.ZeroVariance(), paths=20, seed=1).covers(rs.exact(model))


def test_a_guess_may_be_a_logarithm_or_wide():
    queue = rs.MM1(n=5000)
    for method in (
        rs.Approximation(lambda x: x * math.log(1.25), log=True),
        rs.Approximation(lambda x: rs.Wide(1.25) ** x),
    ):
        assert_digits(rs.relative_variance(queue, method), 4, 6)


@pytest.mark.parametrize(
    ("v", "words"),
    [
        (lambda x: float(x != 3), "never takes the step 2 → 3"),
        (lambda x: x - 1, r"v\(0\) is -1"),
        (lambda x: math.nan, "must be finite"),
        (lambda x: None, "is None"),
        (lambda x: 1e200**x, "log=True"),
    ],
)
def test_a_biased_or_senseless_guess_is_refused(v, words):
    with pytest.raises(rs.RaresimError, match=words):
        rs.estimate(rs.MM1(n=5), rs.Approximation(v))


def test_complexity_is_read_from_the_exact_variance():
    methods = rs.Crude(), rs.Balance(), rs.BalanceNoReturn(), rs.ZeroVariance(), rs.Tilt(up=0.8)
    assert [complexity(rs.MM1(), method) for method in methods] == [
        "exponential", "bounded", "bounded", "zero", "infinite"
    ]  # fmt: skip
    assert [complexity(rs.Repair(), method) for method in methods] == [
        "polynomial", "bounded", "vanishing", "zero", "bounded"
    ]  # fmt: skip
    assert complexity(rs.MM1(arrival=1.0), rs.Crude()) == "polynomial"
