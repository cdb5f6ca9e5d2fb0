"""The tail index against closed forms and dense eigenvalues, and the warnings that use it."""

import math

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq

import raresim as rs
from raresim import moments
from raresim.checking import evidence
from raresim.measure import Measure, proportional
from raresim.solver import solving
from tests.harness import random_chain

QUEUE = rs.MM1(n=8, arrival=0.25)


def on_a_line(p, q, n):
    """The radius of a tridiagonal matrix is 2 √(up · down) cos(π/n), which gives α directly."""
    spread = q * (1 - q)
    return -math.log(4 * spread * math.cos(math.pi / n) ** 2) / math.log(p * (1 - p) / spread)


@pytest.mark.parametrize(
    ("up", "alpha"),
    [(0.8, math.inf), (0.9, 2.0509), (0.91, 1.9029), (0.95, 1.4979), (0.995, 1.1742)],
)
def test_the_tilted_queue(up, alpha):
    assert rs.tail_index(QUEUE, rs.Tilt(up=up)) == pytest.approx(alpha, abs=5e-5)


@pytest.mark.parametrize("n", [3, 8, 3000])
@pytest.mark.parametrize(
    ("arrival", "up"), [(0.25, 0.800001), (0.25, 0.01), (0.25, 1e-200), (1e-9, 1 - 1e-10), (4, 0.9)]
)
def test_long_queues_tiny_chances_and_huge_indices(n, arrival, up):
    found = rs.tail_index(rs.MM1(n=n, arrival=arrival), rs.Tilt(up=up))
    assert found == pytest.approx(on_a_line(arrival / (1 + arrival), up, n), rel=1e-5)


def by_eigenvalues(measure):
    chain = measure.chain
    steps = chain.continues & measure.visited[chain.source]
    p, q = chain.p[steps], measure.q[steps]

    def excess(k):
        matrix = np.zeros((chain.states, chain.states))
        np.add.at(matrix, (chain.source[steps], chain.target[steps]), q * (p / q) ** k)
        return abs(np.linalg.eigvals(matrix)).max() - 1

    return brentq(excess, 1, 20) if excess(20) > 0 else None


@pytest.mark.parametrize("by_sweeps", [False, True])
@pytest.mark.parametrize("costs", [False, True])
def test_random_chains_match_dense_eigenvalues(costs, by_sweeps, monkeypatch):
    if by_sweeps:
        monkeypatch.setattr(solving, "eliminate", lambda *_, **__: None)
        monkeypatch.setattr(solving, "MAX_FILL", 0)
    compared = 0
    for seed in range(12):
        chain = random_chain(seed, states=5 + seed % 6, costs=costs, spread=2)
        noise = np.exp(np.random.default_rng(seed).normal(size=len(chain.p)) * (0.3 + seed % 3))
        measure = Measure(chain, proportional(chain, chain.p * noise))
        if (expected := by_eigenvalues(measure)) is None:
            assert moments.tail_index(measure) > 20
        else:
            assert moments.tail_index(measure) == pytest.approx(expected, rel=1e-5)
            compared += 1
    assert compared > 6


def test_the_worst_loop_that_a_hit_can_pass_decides():
    # Loops 0-1 and 2-3 lie on the way. No path enters loop 4-5, and no hit leaves loop 6-7.
    moves = [
        *((0, 1, 0.5, 0.4), (0, 2, 0.25, 0.5), (0, 6, 0.25, 0.1), (1, 0, 1, 1)),
        *((2, 3, 0.5, 0.2), (2, 8, 0.5, 0.8), (3, 2, 1, 1)),
        *((4, 5, 0.9, 0.01), (4, 8, 0.1, 0.99), (5, 4, 1, 1)),
        *((6, 7, 0.9, 0.01), (6, 9, 0.1, 0.99), (7, 6, 1, 1)),
    ]
    source, target, p, _ = zip(*moves, strict=True)
    chain = rs.Chain(source, target, p, start=0, good=[9], bad=[8])
    q = {(x, y): chance for x, y, _, chance in moves}
    measure = Measure(chain, [q[step] for step in zip(chain.source, chain.target, strict=True)])
    assert moments.tail_index(measure) == pytest.approx(math.log(5) / math.log(2.5), rel=1e-5)


def test_a_well_that_paths_leave_once_in_1e20_steps_does_not_hide_the_index():
    """The well, in states 4 to 27, is not steered. Only the loop between 1 and 2 is."""
    up = {1: 0.5, 2: 0.5, 3: 1} | {x: 0.99 if x < 16 else 0.01 for x in range(4, 28)} | {4: 1}
    moves = [(x, x + 1, p) for x, p in up.items()]
    moves += [(x, x - 1, 1 - p) for x, p in up.items() if p < 1]
    chain = rs.Chain(*zip(*moves, strict=True), start=1, good=[0], bad=[28])
    q = chain.p.copy()
    q[chain.source == 2] = np.where(chain.target[chain.source == 2] == 1, 0.1, 0.9)
    expected = float(mpmath.log(20) / mpmath.log(5))  # the loop has q = 0.05 and p/q = 5
    assert moments.tail_index(Measure(chain, q)) == pytest.approx(expected, rel=1e-5)
    assert rs.tail_index(chain, rs.ZeroVariance()) == math.inf


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (QUEUE, rs.Crude()),
        (rs.PureBirth(), rs.Crude()),
        (rs.MM1(n=2), rs.Tilt(up=0.999)),  # no loop
        (rs.MM1(n=5, within=5), rs.ZVA0()),  # the clock allows no loop either
        (rs.MM1(n=3000), rs.ZeroVariance()),
        (rs.MM1(n=3000), rs.Balance()),
        (rs.Jackson(n=12), rs.ZeroVariance()),
        (random_chain(1, costs=True), rs.ZeroVariance()),
        (random_chain(1, costs=True), rs.Crude()),
    ],
)
def test_every_moment_is_finite_where_no_loop_raises_the_weight(model, method):
    assert rs.tail_index(model, method) == math.inf


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (QUEUE, rs.Splitting()),
        (QUEUE, rs.SBLR()),
        (rs.MM1(n=5, long_run=True), rs.Crude()),
        (rs.PureBirth(), rs.SlowPath()),
    ],
)
def test_a_run_without_one_measure_has_no_index(model, method):
    with pytest.raises(rs.NoExactAnswer):
        rs.tail_index(model, method)


def test_the_warning_says_how_slowly_the_estimate_converges():
    said = " ".join(rs.estimate(QUEUE, rs.Tilt(up=0.95), precision=0.1, seed=1).warnings)
    for words in "α = 1.50", "still converges", "1/N^0.33", "1,000 times more paths":
        assert words in said
    assert "no number of paths" not in said


def test_the_warning_leaves_out_an_index_that_takes_too_much_work(monkeypatch):
    monkeypatch.setattr(evidence, "TAIL_WORK", 100)
    (said,) = rs.estimate(QUEUE, rs.Tilt(up=0.95), paths=100_000, seed=1).warnings[-1:]
    assert "still converges" in said
    assert "α" not in said


@pytest.mark.parametrize(("alpha", "words"), [(2, "a little more slowly"), (1, "hardly help")])
def test_the_words_hold_at_both_ends(alpha, words):
    assert words in moments.slow_convergence(alpha)
