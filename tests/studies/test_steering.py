"""A measure written by hand, and the region in which its variance is finite."""

import math

import numpy as np
import pytest

import raresim as rs
from raresim.pictures.birth_chains import chances_up, finite_ranges, finite_tilts
from tests.harness import check_method


def test_a_curve_is_unbiased_and_its_last_chance_holds_from_there_on():
    model, method = rs.MM1(n=6, arrival=0.5), rs.TiltByState([1, 0.8, 0.6])
    assert chances_up(model, method) == pytest.approx([1, 0.8, 0.6, 0.6, 0.6])
    check_method(model, method)


def test_the_gamblers_ruin_curve_has_no_variance():
    curve = [min(0.2 * (4 ** (x + 1) - 1) / (4**x - 1), 1) for x in range(1, 8)]
    assert rs.relative_variance(rs.MM1(n=8, arrival=0.25), rs.TiltByState(curve)) < 1e-20


@pytest.mark.parametrize(
    ("curve", "cause"),
    [([0.5, 1], "Only state 1"), ([1], "never takes"), ([0], "above 0"), ([0.5] * 4, "4 chances")],
)
def test_a_biased_or_misfitting_curve_is_refused(curve, cause):
    with pytest.raises(rs.RaresimError, match=cause):
        rs.sample_size(rs.MM1(n=4), rs.TiltByState(curve))


def test_the_finite_tilts_of_a_queue_have_a_closed_form():
    low, high = finite_tilts(model := rs.MM1(n=8, arrival=0.25))
    assert low + high == pytest.approx(1)
    assert low * high == pytest.approx((2 * 0.2 * 0.8 * math.cos(math.pi / 8)) ** 2)
    tilts = low - 1e-4, low + 1e-4, high - 1e-4, high + 1e-4
    finite = [rs.relative_variance(model, rs.Tilt(q)).is_finite for q in tilts]
    assert finite == [False, True, True, False]


def test_the_finite_range_of_each_state_agrees_with_the_exact_variance():
    rng, seen = np.random.default_rng(0), []
    for _ in range(150):
        n = int(rng.integers(2, 9))
        model = rs.MM1(n, rng.uniform(0.1, 1.5)) if n % 3 else rs.Repair(n=n, epsilon=0.3)
        curve, x = rng.uniform(0.2, 0.95, n - 1), rng.integers(n - 1)
        curve[0] = rng.choice([curve[0], 1])
        low, high = finite_ranges(model, rs.TiltByState(curve))
        for q in rng.uniform(), *(np.add.outer([low[x], high[x]], [-1e-4, 1e-4]).ravel()):
            if 0 < q < 1:
                curve[x] = q
                seen.append(rs.relative_variance(model, rs.TiltByState(curve)).is_finite)
                assert seen[-1] == (low[x] < q < high[x]), (model, curve, x)
    assert 100 < sum(seen) < len(seen) - 100
