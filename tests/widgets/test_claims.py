"""What the pages and the glossary say in general, each beside a case that could refute it."""

import math
from itertools import islice

import numpy as np
import pytest

import raresim as rs
import raresim_widgets as pages
from raresim.methods.splitting.method import SplittingSampler, variance_times_steps
from raresim.pictures.birth_chains import chances_up, slowest_shares
from raresim.pictures.figures import exact_error
from raresim.pictures.paths import trees
from raresim_widgets.kit.glossary import look_up
from raresim_widgets.kit.markup import plain
from raresim_widgets.kit.wording import compare_needs, how_slowly, needs
from raresim_widgets.tour.script import load

QUEUE, GAMMA = rs.MM1(n=8, arrival=0.25), 3 / (4**8 - 1)


def says(kind, words):
    return words in " ".join(kind.idea.split())


def errors(q, paths, runs=2000):
    """The relative errors of many runs on the queue, drawn from the exact law of the score."""
    steps = np.diag([q] * 6, 1) + np.diag([1 - q] * 6, -1)
    at, chances = np.linalg.matrix_power(steps, 6)[0], []
    for _ in range(150):  # each further step down adds one more step up
        chances.append(at[-1] * q)
        at = at @ steps @ steps
    scores = (0.2 / q) ** 7 * (0.16 / (q * (1 - q))) ** np.arange(150)
    # Rarest first, so that no tiny chance is lost beside the large ones.
    counts = np.random.default_rng(1).multinomial(paths, [*chances[::-1], 0], runs)
    return abs(counts[:, :-1] @ scores[::-1] / paths / GAMMA - 1)


def test_an_infinite_variance_can_need_fewer_paths_than_monte_carlo():
    assert not rs.relative_variance(QUEUE, rs.Tilt(0.95)).is_finite
    assert np.mean(errors(0.95, 30_000) <= 0.1) > 0.93
    assert "still converges" in look_up("infinite variance").means
    text = compare_needs(("[[steering]]", needs(math.inf)), ("[[Monte Carlo]]", needs(1600)))
    assert plain(text) == (
        "Steering has infinite variance. To get within 10%, Monte Carlo needs 1,600 paths."
    )


def test_the_tail_index_gives_the_cost_of_ten_times_less_error():
    assert "**1,000 times** more paths" in how_slowly(rs.tail_index(QUEUE, rs.Tilt(0.95)))
    first, second = (np.median(errors(0.95, paths)) for paths in (10**6, 10**9))
    assert first / second == pytest.approx(10, rel=0.15)
    assert "hardly help" in how_slowly(1.0)
    assert "a little more slowly" in how_slowly(2.0)


def test_a_finite_variance_above_monte_carlos_need_not_cost_more_paths(play):
    assert rs.sample_size(QUEUE, rs.Tilt(0.903231)) > rs.sample_size(QUEUE, rs.Crude())
    assert np.mean(errors(0.903231, 3000) <= 0.1) > 0.95
    assert "variance is above that of Monte Carlo" in play(pages.Steer, up=0.903231).text


def test_only_a_finite_variance_gives_an_error_of_one_over_root_n():
    first, second = (np.median(errors(0.8, paths)) for paths in (10**6, 10**8))
    assert first / second == pytest.approx(10, rel=0.15)
    assert says(pages.Convergence, "With a finite [[variance]], both errors shrink")


def test_a_steered_hit_can_count_for_more_than_one():
    paths = islice(rs.sample_paths(rs.MM1(n=3), rs.Tilt(0.9), seed=1), 2000)
    assert any(path.hit and path.likelihood_ratio > 1 for path in paths)
    assert "for less" not in look_up("importance sampling").means + load("introduction").text


def test_a_checked_interval_still_misses_once_in_twenty():
    runs = rs.coverage(QUEUE, rs.Tilt(0.8), repeats=400, paths=1000, seed=1).estimates
    assert 8 <= sum(run.trust == "checked" and not run.covers(GAMMA) for run in runs) <= 35
    assert "still misses" in look_up("checked").means


def test_a_fair_queue_costs_monte_carlo_only_in_proportion_to_n():
    assert rs.sample_size(rs.MM1(n=41, arrival=1), rs.Crude()) == 400 * 40
    assert says(pages.SampleSize, "exponentially in $n$ if service is faster")


def test_a_load_can_be_above_one():
    assert rs.Jackson((2, 0), (1, 3), n=5).loads[0] == 2
    assert "Below 1" in look_up("load").means


def test_balance_is_only_proportional_to_the_step_back():
    model = rs.Repair(n=5, epsilon=0.1)
    p, q = (chances_up(model, method) for method in (rs.Crude(), rs.Balance()))
    assert q[1] != pytest.approx(1 - p[2], rel=0.1)
    assert q[1] / (1 - q[1]) == pytest.approx((1 - p[2]) / p[0])
    assert "in proportion" in look_up("balance").means


def test_a_self_loop_matters_to_a_deadline():
    def chance(stay):
        move = (1 - stay) / 2
        edges = [(0, 0, stay), (0, 1, move), (0, 2, move), (1, 1, 1), (2, 2, 1)]
        return float(rs.exact(rs.ask(rs.from_edges(edges, start=0, bad=[2]), within=1)))

    assert (chance(0.2), chance(0.8)) == pytest.approx((0.4, 0.1))
    assert "question about time" in look_up("self-loop").means


def test_balanced_failure_biasing_is_safe_only_at_a_small_epsilon():
    model = rs.preset("kaynar-ridder-1")
    assert not rs.relative_variance(model, rs.BFB(0.8)).is_finite
    assert rs.relative_variance(model.replace(epsilon=1e-6), rs.BFB(0.8)).is_finite
    assert says(pages.ReliableSystems, r"once $\varepsilon$ is small")


def test_the_swap_is_right_only_while_both_queues_are_long():
    model = rs.Jackson((0.1, 0), (0.45, 0.45), n=30)
    best, swap = (rs.change_of_measure(model, m).q for m in (rs.ZeroVariance(), rs.Swap()))
    origin = model.chain.coordinates[model.chain.source]
    short, long = (abs(best - swap)[(origin == jobs).all(axis=1)].max() for jobs in (2, 8))
    assert short > 0.1 and long < 0.01
    assert says(pages.Networks, "both queues are long")


def test_states_share_the_time_equally_only_if_it_is_tiny():
    small, tiny = (slowest_shares(rs.PureBirth((1, 25), t, "before"))[0] for t in (0.3, 1e-4))
    assert small > 0.7 and tiny == pytest.approx(0.5, abs=0.001)
    assert says(pages.SlowPaths, "<i>tiny</i>")


@pytest.mark.parametrize("rates", [(2, 2.4), (2, 2), (3, 1, 1, 8, 2)])
def test_the_slow_path_error_grows_like_the_root_of_tau(rates):
    first, second = (exact_error(rs.PureBirth(rates, tau), rs.SlowPath()) for tau in (400, 1600))
    assert float(second / first) == pytest.approx(2, rel=0.02)


def test_levels_help_a_repair_system_but_its_cost_still_grows():
    usual, rare = (
        variance_times_steps(rs.Repair(n=6, epsilon=x).chain, 300, [1, 5]) for x in (0.1, 0.001)
    )
    assert 100 * usual[5] < rare[5] < rare[1] / 100
    assert "no number of levels" not in " ".join(pages.Splitting.tries)


def test_half_the_small_trees_die_and_most_steps_go_on_paths_that_fall_back():
    grown = list(
        islice(trees(SplittingSampler(rs.MM1(n=40).chain, rs.Splitting(8, 10)), 10, 1), 200)
    )
    assert np.mean([not tree.estimate for tree in grown]) == pytest.approx(0.5, abs=0.11)
    branches = [branch for tree in grown for climb in tree.climbs for branch in climb]
    steps = np.array([len(branch.states) - 1 for branch in branches])
    assert np.average([not branch.survived for branch in branches], weights=steps) > 0.5
