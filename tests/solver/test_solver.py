"""The solver against dense high-precision algebra, and its two halves against each other."""

import math

import mpmath
import numpy as np
import pytest

import raresim as rs
from raresim import equations, moments
from raresim.measure import Measure, proportional
from raresim.solver import solving as solver
from tests.harness import assert_digits, dense_moment, random_chain


@pytest.fixture
def without_elimination(monkeypatch):
    """Small chains are eliminated. Forbid that, and they go the way of large ones."""
    monkeypatch.setattr(solver, "eliminate", lambda *_, **__: None)
    monkeypatch.setattr(solver, "MAX_FILL", 0)


@pytest.fixture(params=["elimination", "sweeps"])
def engine(request):
    if request.param == "sweeps":
        request.getfixturevalue("without_elimination")


def perturbed(chain, seed, strength):
    noise = np.exp(strength * np.random.default_rng(seed).normal(size=len(chain.p)))
    return Measure(chain, proportional(chain, chain.p * noise))


@pytest.mark.parametrize("costs", [False, True])
def test_random_chains_match_mpmath(engine, costs):
    infinite = []
    for seed in range(25):
        chain = random_chain(seed, states=4 + seed % 6, costs=costs, spread=2)
        mean = dense_moment(chain, chain.p, 1)
        assert_digits(rs.exact(chain), mean, 10)
        measure = perturbed(chain, seed, 0.03 * 5 ** (seed % 4))
        second, third = (dense_moment(chain, measure.q, k) / mean**k for k in (2, 3))
        for found, expected in (
            (equations.relative_variance(measure), second - 1),
            (moments.relative_moment(measure, 2), second),
            (moments.relative_moment(measure, 3), third),
        ):
            assert_digits(found, math.inf if mpmath.isinf(expected) else expected, 6)
        infinite.append(mpmath.isinf(second))
        assert rs.relative_variance(chain, rs.ZeroVariance()) < 1e-20
    assert 3 <= sum(infinite) <= 22


def test_rates_ten_decades_apart():
    for seed in range(20):
        chain = random_chain(seed, states=7, spread=10)
        assert_digits(rs.exact(chain), dense_moment(chain, chain.p, 1), 12)


def test_sweeps_reach_below_the_range_of_a_double(engine):
    assert_digits(rs.exact(rs.Repair(n=60, epsilon=1e-20)), "1e-1180", 10)


def test_a_cycle_that_is_seldom_left(engine):
    """The increments of an iteration travel round it, and keep no shape unless they are damped."""
    order = np.random.default_rng(1).permutation(12) + 2
    source, target = [*order, order[0], order[5]], [*np.roll(order, -1), 0, 1]
    chain = rs.Chain(
        source, target, [1] * 12 + [1e-3] * 2, start=order[0], good=[0], bad=[1], rates=True
    )
    assert_digits(rs.exact(chain), dense_moment(chain, chain.p, 1), 9)


def trap(depth):
    """A walk that is pushed to the middle from both ends, and leaves after about 2**depth steps."""
    x = np.arange(1, 2 * depth)
    up = np.where(x < depth, 2.0, np.where(x > depth, 0.5, 3.0))
    moves = np.r_[x, x], np.r_[x + 1, x - 1], np.r_[up, np.ones(len(x))]
    return rs.Chain(*moves, start=depth, good=[0], bad=[2 * depth], rates=True)


def test_a_chain_that_needs_two_to_the_sixty_steps():
    chain = trap(60)
    assert rs.path_length(chain, rs.Crude()) > 2**60
    assert_digits(rs.exact(chain), 0.75, 12)
    assert_digits(rs.relative_variance(chain, rs.Crude()), 1 / 3, 9)


def test_sweeps_refuse_two_such_traps_instead_of_stopping_early(without_elimination, monkeypatch):
    monkeypatch.setattr(solver, "FULL_EFFORT", 1e8)
    x = np.arange(1, 240)
    up = np.where(x % 120 < 60, 2.0, 0.5)
    moves = np.r_[x, x], np.r_[x + 1, x - 1], np.r_[up, np.ones(len(x))]
    chain = rs.Chain(*moves, start=60, good=[0], bad=[240], rates=True)
    with pytest.raises(rs.NoExactAnswer, match="mixes too slowly"):
        chain.solve()


def test_a_large_chain_that_circles_for_ages_is_cut_at_its_busiest_state(request):
    def build():  # it settles with half of the components down, far from either end
        return rs.Reliability(components=[12, 12, 12], failure_rates=[1, 0.9, 0.8], down_when="all")

    eliminated = rs.hitting_probabilities(build())
    request.getfixturevalue("without_elimination")
    assert rs.path_length(build(), rs.Crude()) > 1e8
    np.testing.assert_allclose(
        rs.hitting_probabilities(build()).log(), eliminated.log(), atol=1e-10
    )


def test_a_long_chain_whose_states_all_reset_to_one_hub():
    n, x = 50_000, np.arange(2, 50_000)
    source, target = np.r_[1, 1, x, x], np.r_[0, 2, x + 1, 0 * x + 1]
    chain = rs.Chain(source, target, np.full(len(source), 0.5), start=1, good=[0], bad=[n])
    assert_digits(rs.exact(chain), rs.Wide(1, 2 - n), 9)


def test_infinite_variance_out_of_the_starts_reach_does_not_count():
    # States 3 and 4 form a loop that the measure treats badly, but no path gets there.
    moves = [1, 1, 3, 3, 4], [0, 2, 4, 2, 3], [0.9, 0.1, 0.9, 0.1, 1]
    q = np.array([0.5, 0.5, 0.1, 0.9, 1])
    variances = [
        equations.relative_variance(Measure(rs.Chain(*moves, start=x, good=[0], bad=[2]), q))
        for x in (1, 3)
    ]
    assert variances == [1, math.inf]
