"""Each right choice and each derivation of our tours, against the core, on the scene's own link."""

import math
from itertools import islice

import numpy as np
import pytest

import raresim as rs
from raresim.methods.splitting.method import variance_times_steps
from raresim.pictures.birth_chains import chances_up
from raresim.pictures.figures import squared_error_times_steps
from raresim_widgets.tour.links import shown_by
from raresim_widgets.tour.quantities import method_of, model_of
from raresim_widgets.tour.script import load

TOUR, FIRST, SECOND = "introduction", "lecture-1", "lecture-2"


def case(name, number, right=None, by=None):
    """The model and the method of a scene, whose right choice must be `right`."""
    scene = load(name).scenes[number - 1]
    assert scene.choices.get(scene.right) == right
    return model_of(scene.link), method_of(scene.link, by)


def hits(model, method, paths=200):
    return [path for path in islice(rs.sample_paths(model, method, seed=1), paths) if path.hit]


def scores(paths):
    return [float(path.likelihood_ratio) for path in paths]


def test_monte_carlo_sees_nothing_and_gets_dearer():
    small, plain = case(TOUR, 1, "Probably none")
    assert case(FIRST, 3, "No, it is right on average") == (small, plain)
    assert float(rs.exact(small)) == pytest.approx(3 / (4**8 - 1))
    assert (1 - float(rs.exact(small))) ** 1000 == pytest.approx(0.95, abs=0.01)
    runs = rs.coverage(small, rs.Crude(), repeats=4000, paths=1000, seed=1).estimates
    assert np.mean([float(run.estimate) for run in runs]) == pytest.approx(3 / 4**8, rel=0.25)
    large = case(TOUR, 2, "Millions of times more")
    assert case(FIRST, 5, "No, it is far slower") == large
    needs = rs.sample_size(small, plain)
    assert 2e6 < needs < 1e8
    assert rs.sample_size(*large) / needs == pytest.approx(4**12, rel=1e-3)
    assert rs.sample_size(small.replace(n=13), "crude") / needs == pytest.approx(1000, rel=0.03)


def test_swapped_chances_give_all_hits_one_score_and_others_do_not():
    model, swapped = case(TOUR, 3, "Less than 1/1,000")
    assert case(FIRST, 8, "They score the same") == (model, swapped)
    assert scores(found := hits(model, swapped)) == pytest.approx([4.0**-7] * len(found))
    for q, winding_scores_more in (0.5, False), (0.9, True):
        found = hits(model, rs.Tilt(q), 400)
        downs = np.array([(len(path.p) - 7) / 2 for path in found])
        assert scores(found) == pytest.approx((0.2 / q) ** 7 * (0.16 / (q - q * q)) ** downs)
        assert (
            scores(found)[downs.argmax()] > scores(found)[downs.argmin()]
        ) == winding_scores_more
    huge = case(TOUR, 4, "About as many as before")
    assert case(FIRST, 10, "As many as before") == huge
    assert rs.sample_size(model, swapped) == rs.sample_size(*huge) == round(400 / 3)
    assert rs.sample_size(huge[0].replace(n=1000), "balance") == round(400 / 3)


def test_the_tilt_with_mean_one_scores_by_the_climb_alone():
    """The steps are +2 and -1, so a hit of 10 may end at 10 or at 11."""
    root = max(np.roots([0.2, 0, -1, 0.8]).real)  # of 0.2 z² + 0.8 / z = 1
    edges = [(x, y, p) for x in range(1, 10) for y, p in ((x + 2, 0.2), (x - 1, 0.8))]
    rows = np.zeros((12, 12))
    for x, y, p in edges:
        rows[x, y] = p * root ** (y - x)
    assert rows.sum(axis=1)[1:10] == pytest.approx(1)
    ends = np.linalg.solve(np.eye(9) - rows[1:10, 1:10], rows[1:10, 10:])[0]
    chain = rs.from_edges(edges, start=1, good=[0], bad=[10, 11])
    assert min(ends) > 0.05
    assert ends @ root ** -np.array([9.0, 10.0]) == pytest.approx(float(rs.exact(chain)))


def test_too_much_steering_has_infinite_variance_and_still_beats_monte_carlo():
    model, pushed = case(TOUR, 5, "It becomes infinite")
    assert case(FIRST, 12, "The variance is infinite") == (model, pushed)
    assert rs.sample_size(model, pushed) == math.inf
    runs = rs.coverage(model, pushed, repeats=100, paths=10_000, seed=1).estimates
    assert sum(abs(run.estimate / rs.exact(model) - 1) < 0.1 for run in runs) > 75


@pytest.mark.parametrize(("n", "q"), [(20, 0.95), (8, 0.95), (8, 0.85), (100, 0.9)])
def test_the_formula_for_the_tail_index(n, q):
    k = rs.tail_index(rs.MM1(n=n, arrival=0.25), rs.Tilt(q))
    factor = 4 * math.cos(math.pi / n) ** 2 * 0.16**k / (q - q * q) ** (k - 1)
    assert factor == pytest.approx(1, abs=1e-3)


def test_half_of_the_error_bars_miss_also_with_a_hundred_times_more_paths():
    pushed = case(TOUR, 6, "Only about half")
    assert case(SECOND, 8, "Still about half") == pushed
    few = rs.coverage(*pushed, repeats=400, paths=1000, seed=1)
    many = rs.coverage(*pushed, repeats=100, paths=100_000, seed=1)
    errors = []
    for found in few, many:
        runs = found.estimates
        assert 0.35 < found.covered / len(runs) < 0.65
        assert found.verdicts.count("too low") > 0.95 * (len(runs) - found.covered)
        errors.append(np.median([abs(float(x.estimate / rs.exact(pushed[0])) - 1) for x in runs]))
    assert errors[1] < errors[0] / 2


def test_the_first_state_saves_most_and_the_perfect_steering_is_exact():
    model, no_return = case(TOUR, 7, "At 1, next to empty")
    states = np.arange(1, model.n)
    elsewhere = [
        rs.sample_size(model, rs.TiltByState(np.where(states == x, q, 0.8)))
        for x in states[1:]
        for q in np.arange(0.81, 0.995, 0.02)
    ]
    assert 10 * rs.sample_size(model, no_return) < min(elsewhere)
    perfect = case(TOUR, 8, "Not off at all", "zero-variance")
    assert case(FIRST, 14, "Not off at all", "zero-variance") == perfect
    found = hits(*perfect, 20)
    assert len({len(path.p) for path in found}) > 1
    assert scores(found) == pytest.approx([3 / (4**20 - 1)] * 20, rel=1e-12, abs=0)


def test_the_valves_cause_a_third_which_simple_failure_biasing_misses():
    scene = load(SECOND).scenes[1]
    assert scene.choices[scene.right] == "A third"
    model, simple = case(SECOND, 4, "Too low, with a narrow error bar", "sfb")
    assert (model.components, model.exponents, model.failure_rates) == ((4, 2), (1, 2), (1, 1))
    pumps_alone = model.replace(exponents=(1, 9))
    assert float(rs.exact(model)) == pytest.approx(1.5e-9, rel=0.01)
    assert float(rs.exact(pumps_alone)) == pytest.approx(1e-9, rel=0.01)
    runs = rs.coverage(model, simple, repeats=20, paths=100_000, seed=1).estimates
    typical = sorted(runs, key=lambda run: run.estimate)[10]
    assert float(typical.estimate) == pytest.approx(1e-9, rel=0.05)
    assert typical.precision < 0.03 and typical.hits > 2000
    assert rs.sample_size(model.replace(epsilon=1e-9), rs.BFB(0.8)) < 6000


def test_the_score_under_any_guess():
    def v(x):
        return (x / 6) ** 3

    found = hits(rs.MM1(n=6, arrival=0.25), rs.Approximation(v), 20)
    assert len(found) == 20
    for path in found:
        factors = [(0.2 * v(x + 1) + 0.8 * v(x - 1)) / v(x) for x in path.states[:-1]]
        assert float(path.likelihood_ratio) == pytest.approx(v(1) * math.prod(factors))


def test_the_rough_guess_gains_from_rarity_but_neither_method_is_always_safe():
    model, rough = case(SECOND, 6, "Far fewer", "zva-v0")
    before = model_of(load(SECOND).links["eighteen"])
    assert before == model.replace(epsilon=0.01)
    assert 10 * rs.sample_size(model, rough) < rs.sample_size(before, rough)
    assert rs.sample_size(model, rs.BFB(0.8)) < 2 * rs.sample_size(before, rs.BFB(0.8))
    assert rs.sample_size(model.replace(epsilon=0.1), rough) == math.inf
    published, balanced = case(SECOND, 9)
    assert (published.epsilon, balanced.name) == (0.01, "bfb")
    assert rs.tail_index(published, balanced) < 2
    assert rs.sample_size(published.replace(epsilon=1e-4), balanced) < math.inf


def test_cross_entropy_learns_balance():
    model, _ = case(SECOND, 11, "About 56%", "crude")
    (learner,) = shown_by(load(SECOND).scenes[10].link).scene.methods
    learned = chances_up(model, learner)
    assert learned[19] == pytest.approx(1 / 1.8, abs=0.03)
    assert learned[0] > 0.9


def test_the_swap_fails_in_a_tandem_where_learning_does_not():
    model, swap = case(SECOND, 12, "No, its variance is infinite", "swap")
    assert (model.arrivals, model.services, model.n) == ((0.1, 0), (0.45, 0.45), 25)
    assert rs.sample_size(model, swap) == math.inf
    learner = shown_by(load(SECOND).scenes[11].link).scene.methods[-1]
    assert rs.sample_size(model, learner, seed=1) < 1e6


def test_splitting_comes_second_and_its_best_stage_lets_a_fifth_pass():
    model, balance = case(SECOND, 14, "Balance", "balance")
    (split,) = variance_times_steps(model.chain, 300, [8]).values()
    steered, plain = (squared_error_times_steps(model, x) for x in (balance, rs.Crude()))
    assert 10 * steered < split < plain / 10
    levels = np.arange(1, 200)
    for gamma in 1e-10, 1e-40:
        costs = levels**2 * (gamma ** (-1 / levels) - 1)
        assert gamma ** (1 / levels[costs.argmin()]) == pytest.approx(0.2, abs=0.015)
        assert costs.min() / math.log(gamma) ** 2 == pytest.approx(1.54, abs=0.01)
