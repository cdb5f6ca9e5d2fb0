"""The cross-entropy methods, their training, and the exact quantities that they aim at."""

import math

import mpmath
import numpy as np
import pytest

import raresim as rs
from raresim.equations import relative_variance
from raresim.methods.cross_entropy import algorithm
from raresim.methods.cross_entropy.algorithm import levels
from raresim.methods.cross_entropy.on_states import nested
from raresim.support.cancel import Cancelled, cancellable, new_flag
from tests.harness import assert_digits, check_method, random_chain

QUICK = {"iterations": 3, "batch": 2000}
TANDEM = rs.Jackson([0.1, 0], [0.6, 0.3], n=8)
CORNER = rs.Reliability(components=[4, 4], failure_rates=[0.02, 0.05], down_when="all")


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (rs.MM1(n=15), rs.CE(**QUICK)),
        (rs.MM1(n=15), rs.CE(alpha=0.15, steady=False, **QUICK)),
        (random_chain(1), rs.CE(**QUICK)),
        (random_chain(2, costs=True, spread=1), rs.CE(**QUICK)),
        (random_chain(3), rs.CEPatch(cluster=1, **QUICK)),
        (CORNER, rs.CEPatch(**QUICK)),
        (CORNER, rs.CEPatch(freeze=False, **QUICK)),
        (TANDEM, rs.CEFace(**QUICK)),
        (TANDEM, rs.CELayers(**QUICK)),
        (TANDEM, rs.CEFacePatch(**QUICK)),
        (TANDEM, rs.CE3Stage(**QUICK)),
    ],
    ids=lambda x: x.name,
)
def test_unbiased_with_honest_intervals(model, method):
    check_method(model, method, paths=1000)


def exact_counts(chain):
    """p ∂γ/∂p for each transition, which is E[N 1{hit}] because γ sums products of p."""
    moving = list(np.flatnonzero(chain.moving))

    def gamma(p):
        a, b = mpmath.eye(len(moving)), mpmath.zeros(len(moving), 1)
        for t in np.flatnonzero(chain.moving[chain.source]):
            b[moving.index(chain.source[t])] += p[t] * chain.score[t]
            if chain.continues[t]:
                a[moving.index(chain.source[t]), moving.index(chain.target[t])] -= p[t]
        return mpmath.lu_solve(a, b)[moving.index(chain.start)]

    with mpmath.workdps(60):
        p, h = [mpmath.mpf(x) for x in chain.p], mpmath.mpf(10) ** -25
        nudged = ([*p[:t], p[t] * (1 + h), *p[t + 1 :]] for t in range(len(p)))
        base = gamma(p)
        return np.array([float((gamma(other) - base) / h) for other in nudged])


@pytest.mark.parametrize("costs", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_exact_update_is_the_zero_variance_measure(seed, costs):
    chain = random_chain(seed, states=7, costs=costs)
    counts, used = exact_counts(chain), chain.moving[chain.source]
    assert rs.transition_counts(chain).scaled() == pytest.approx(counts, rel=1e-7, abs=1e-30)
    best = rs.change_of_measure(chain, rs.ZeroVariance()).q[used]
    assert counts[used] / chain.total(counts)[chain.source[used]] == pytest.approx(best)
    assert rs.exact_update(chain).q[used] == pytest.approx(best)


def test_the_exact_update_far_below_the_range_of_a_float():
    assert relative_variance(rs.exact_update(rs.MM1(n=1000, arrival=0.1))) < 1e-18


@pytest.mark.parametrize("method", [rs.CE, rs.CEFace, rs.CELayers, rs.CE3Stage])
def test_a_sampled_update_approaches_the_exact_one(method):
    network, method = TANDEM.replace(n=4), method(2, 100_000, alpha=0.1, steady=False)
    trained, limit = rs.change_of_measure(network, method), rs.exact_update(network, method)
    assert trained.q == pytest.approx(limit.q, abs=0.015)


@pytest.mark.parametrize("method", [rs.CEFace(), rs.CE3Stage()], ids=lambda x: x.name)
def test_shared_parameters_are_the_nearest_of_their_kind(method):
    best = rs.kl_distance(TANDEM, rs.exact_update(TANDEM, method))
    assert 0 < best < rs.kl_distance(TANDEM, rs.Swap())
    assert best < rs.kl_distance(TANDEM, method.replace(**QUICK))


@pytest.mark.parametrize("model", [rs.MM1(n=1000, arrival=0.1), TANDEM, random_chain(4)])
def test_distances_in_closed_form(model):
    assert rs.kl_distance(model, rs.Crude()) == pytest.approx(-rs.exact(model).log())
    assert rs.kl_distance(model, rs.ZeroVariance()) < 1e-10


def test_the_distance_of_a_measure_that_scores_every_hit_alike():
    queue = rs.MM1(n=40)
    chance = (1 - 0.8) / (1 - 0.8**40)  # of a hit, once the rates are exchanged
    assert rs.kl_distance(queue, rs.Balance()) == pytest.approx(-math.log(chance))
    with pytest.raises(rs.RaresimError, match="another model"):
        rs.kl_distance(TANDEM, rs.change_of_measure(queue, rs.Balance()))


def test_example_4_at_level_80():
    network = rs.preset("kaynar-ridder-4")
    result = rs.estimate(network, rs.CEFace(**QUICK), paths=30_000, seed=1)
    assert result.relative_error <= 0.03
    assert abs(result.estimate / 7.6845e-55 - 1) <= 4 * result.relative_error
    assert "chain" not in vars(network)


def test_patching_solves_example_2():
    model = rs.preset("kaynar-ridder-2")
    result = rs.estimate(model, rs.CEPatch(), paths=10**6, seed=1)
    assert max(result.relative_variance, result.exact_relative_variance) <= 0.02**2 * 10**6
    assert abs(result.estimate / rs.exact(model) - 1) <= 4 * result.relative_error


def test_the_long_queue_is_learned():
    queue = rs.MM1(n=250)
    variance = rs.relative_variance(queue, rs.CE(iterations=12, batch=5000), seed=1)
    assert 2 + (1 + variance).log() / rs.exact(queue).log() >= 1.9


def test_training_is_counted_and_ends_in_the_measure_that_is_used():
    method = rs.CEPatch(cluster="1(2)", **QUICK)
    steps = list(rs.train(CORNER, method, seed=3))
    assert [step.number for step in steps] == list(range(10))
    assert [step.stage for step in steps] == [1, 1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert [step.patch.sum() for step in steps[3:7:3]] == [9, 16]
    assert np.array_equal(steps[-1].measure.q, rs.change_of_measure(CORNER, method, seed=3).q)
    result = rs.estimate(CORNER, method, paths=500, seed=3)
    assert (result.paths, result.training_paths) == (500, 9 * 2000)
    assert result.training_seconds > 0

    inner = (CORNER.chain.coordinates < 2).all(axis=1)[CORNER.chain.source]
    assert steps[-1].measure.q[inner] == pytest.approx(steps[3].measure.q[inner], rel=1e-12)
    assert steps[-1].measure.q[~inner] != pytest.approx(steps[3].measure.q[~inner], rel=0.01)


def test_learned_can_be_followed_too():
    *_, last = rs.train(CORNER, rs.Learned(training_paths=50), seed=1)
    frozen = rs.change_of_measure(CORNER, rs.Learned(training_paths=50), seed=1)
    assert np.array_equal(last.measure.q, frozen.q)
    with pytest.raises(rs.RaresimError, match="no training"):
        rs.train(CORNER, rs.Crude())


def test_cluster_notation():
    assert levels("2", 10) == [2, 4, 6, 8, 10]
    assert levels("2(4)", 9) == [4, 6, 8, 9]
    assert levels("20", 9) == [9]
    assert levels(None, 80) == list(range(10, 81, 10))
    for text in "0", "2(0)", "2(", "two", "-1", "":
        with pytest.raises(rs.RaresimError, match="cluster must be"):
            rs.CEPatch(cluster=text)


def test_patches_of_a_network_are_lower_levels():
    top, patch_at = nested(TANDEM.chain)
    jobs = TANDEM.chain.coordinates.sum(axis=1)
    inside, goal = patch_at(3)
    assert top == 8
    assert np.array_equal(inside, jobs <= 3)
    assert np.array_equal(goal, jobs == 3)


def test_a_box_that_holds_no_route_is_passed_over():
    places = np.array([[0, 0], [3, 0], [1, 1], [3, 3]])
    moves = [0, 1, 1, 2, 2], [1, 0, 2, 0, 3], [1, 0.9, 0.1, 0.9, 0.1]
    chain = rs.Chain(*moves, start=0, good=[0], bad=[3], coordinates=places)
    assert rs.relative_variance(chain, rs.CEPatch(cluster=1, **QUICK)) < 2


def ladder(rungs):
    """At each rung, the uniform measure falls off half the time."""
    x = np.arange(1, rungs + 1)
    moves = np.r_[x, x], np.r_[x + 1, 0 * x], np.repeat([0.1, 0.9], rungs)
    return rs.Chain(*moves, start=1, good=[0], bad=[rungs + 1])


def test_no_hit_is_said_and_patches_help():
    with pytest.raises(rs.RaresimError, match="No hit in 6,000 training paths"):
        rs.estimate(ladder(40), rs.CE(**QUICK), seed=1)
    assert rs.relative_variance(ladder(40), rs.CEPatch(**QUICK), seed=1) < 2
    warnings = rs.estimate(ladder(7), rs.CE(iterations=500, batch=1), paths=10, seed=1).warnings
    assert "of 500 training iterations" in warnings[0]
    assert "starved" in warnings[1]


@pytest.mark.parametrize(
    ("limits", "symptom"),
    [({"LONGEST_PATH": 100}, "still going"), ({"LONGEST_MEAN": -20_000}, "on average")],
)
def test_paths_that_do_not_end_stop_the_training(limits, symptom, monkeypatch):
    for name, value in limits.items():
        monkeypatch.setattr(algorithm, name, value)
    with pytest.raises(rs.RaresimError, match=symptom):
        rs.estimate(rs.MM1(n=50), rs.CE(**QUICK), seed=1)


def test_training_can_be_called_off():
    steps, flag = rs.train(TANDEM, rs.CEFace()), new_flag()
    next(steps)
    flag[0] = 1
    with cancellable(flag), pytest.raises(Cancelled):
        next(steps)


@pytest.mark.parametrize("method", [rs.CE(), rs.CEPatch()], ids=lambda x: x.name)
def test_an_answer_that_needs_no_training(method):
    cut_off = rs.Chain([0, 1], [1, 0], [1, 1], start=1, good=[0], bad=[2], states=3)
    assert rs.estimate(cut_off, method, paths=10, seed=1).training_paths == 0
    assert_digits(rs.estimate(TANDEM.replace(n=1), method, paths=10, seed=1).estimate, 1, 12)


def test_what_does_not_fit():
    for model, method, reason in [
        (rs.MM1(), rs.CEFace(), "jackson network"),
        (rs.preset("kaynar-ridder-4"), rs.CE(), "small enough to list"),
        (rs.preset("kaynar-ridder-4"), rs.CELayers(depth=50), "parameters"),
        (random_chain(1, costs=True), rs.CEPatch(), "not costs"),
    ]:
        with pytest.raises(rs.RaresimError, match=reason):
            rs.estimate(model, method)
