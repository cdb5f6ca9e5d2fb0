"""Every method on a question about time: it refuses, or it estimates that very question."""

import pickle
from itertools import islice

import numpy as np
import pytest

import raresim as rs
from raresim.method import sampler_of
from raresim.methods.catalog import METHODS, methods_for
from tests.harness import assert_digits, check_method

pytestmark = pytest.mark.filterwarnings("ignore::raresim.ModelWarning")
PAIR = rs.Reliability((3, 2), (0.1, 0.05))
STEPS = rs.Chain(
    *np.nonzero(
        P := np.array([[0.7, 0.3, 0, 0], [0.5, 0.2, 0.3, 0], [0, 0.8, 0, 0.2], [1, 0, 0, 0]])
    ),
    P[P > 0],
    start=0,
    good=[0],
    bad=[3],
)
SYSTEMS = [rs.MM1(4, 0.5), rs.Repair(3, 0.2), PAIR, rs.Jackson(n=3, arrivals=(0.2, 0)), STEPS]
QUESTIONS = [{"within": 6}, {"after": 6}, {"long_run": True}]
GENERAL = {"crude", "zero-variance", "zva-v0", "zva-v1", "zva-v2", "learned", "ce", "ce-patch"}
# Every other estimate must be free of doubt. Those of zva-v0 have a few heavy weights, and the
# pilot runs of zva-v2 give a power below 0.5.
DOUBTFUL = {
    ("mm1", "after"): {"zva-v2"},
    ("repair", "after"): {"zva-v2"},
    ("reliability", "within"): {"zva-v0", "zva-v2"},
    ("reliability", "after"): {"zva-v0", "zva-v2"},
    ("jackson", "within"): {"zva-v2"},
    ("jackson", "after"): {"zva-v2"},
    ("chain", "after"): {"zva-v2"},
}


@pytest.mark.parametrize("question", QUESTIONS, ids=str)
@pytest.mark.parametrize("system", SYSTEMS, ids=lambda model: model.name)
def test_each_method_refuses_or_answers_what_was_asked(system, question):
    model = rs.ask(system, **question)
    fitting = {method.name for method in methods_for(model)}
    extra = {"crowd", "splitting"} if "long_run" not in question else set()
    if system.name in ("mm1", "repair", "reliability"):
        extra |= {"within": {"forcing"}, "long_run": {"sfb", "bfb"}}.get(*question, set())
    assert fitting == GENERAL | extra
    doubtful = set()
    for method in (kind() for kind in METHODS):
        if method.name not in fitting:
            with pytest.raises(rs.RaresimError, match="does not fit"):
                rs.estimate(model, method)
            continue
        found = rs.estimate(model, method, paths=20_000, seed=1, threads=1)
        error = abs(found.estimate / rs.exact(model) - 1)
        assert error <= 5 * found.relative_error + 1e-9, method
        assert error < 0.3, method
        if found.trust == "doubtful":
            doubtful.add(method.name)
    assert doubtful == DOUBTFUL.get((system.name, *question), set())


@pytest.mark.parametrize(
    "model",
    [
        rs.MM1(50, 0.5, within=100),
        rs.MM1(10, 2, after=200),
        rs.MM1(120, 0.8, within=0.01),
        rs.MM1(2, 30, after=40),
        rs.Repair(3, 0.5, after=1e4),
        rs.ask(STEPS, after=900),
        rs.ask(STEPS, within=3),
    ],
    ids=repr,
)
def test_one_zero_variance_path_gives_the_answer(model):
    assert_digits(model.chain.exact(), rs.exact(model), 9)
    assert_digits(rs.estimate(model, rs.ZeroVariance(), paths=1).estimate, rs.exact(model), 8)


@pytest.mark.parametrize(
    "model",
    [
        rs.MM1(10, 2, after=200),
        pytest.param(rs.MM1(50, 0.5, within=100), marks=pytest.mark.exhaustive),
        pytest.param(rs.Repair(10, 0.001, within=1000), marks=pytest.mark.exhaustive),
    ],
    ids=repr,
)
def test_learning_nearly_removes_the_variance(model):
    assert rs.relative_variance(model, rs.Learned(), seed=1) < 0.1


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (rs.MM1(4, 0.5, within=6), rs.Crude()),
        (rs.ask(STEPS, after=9), rs.Crude()),
        (rs.Reliability((3, 2), (1e-3, 1e-5), within=50), rs.Forcing()),
        (rs.Repair(3, 0.01, within=2), rs.Forcing(0.7)),
        (rs.Reliability((3, 2), (1e-3, 1e-5), long_run=True), rs.BFB()),
        (rs.MM1(200, 0.01, long_run=True), rs.ZeroVariance()),
        (rs.MM1(30, 2, long_run=True), rs.Crude()),
        (rs.ask(STEPS, long_run=True), rs.Crude()),
    ],
    ids=repr,
)
def test_the_intervals_cover_and_the_exact_variance_is_the_samples(model, method):
    check_method(model, method, paths=1000)
    found = rs.estimate(model, method, paths=200_000, seed=1)
    assert found.trust == "checked"
    assert found.relative_variance == pytest.approx(float(rs.relative_variance(model, method)), 0.1)


@pytest.mark.parametrize(
    "model",
    [rs.MM1(15, 0.4, within=30), rs.MM1(5, 3, after=40), rs.ask(STEPS, after=700)],
    ids=repr,
)
def test_splitting_with_a_clock_is_unbiased(model):
    found = rs.estimate(model, rs.Splitting(effort=1000), paths=60_000, seed=1)
    assert found.relative_error < 0.06
    assert abs(found.estimate / rs.exact(model) - 1) < 4 * found.relative_error


def test_a_deadline_too_far_to_list_is_simulated_with_a_clock():
    model = rs.from_edges(
        [(0, 1, 1e-9), (1, 0, 3), (1, 2, 1)], start=0, bad=2, rates=True, within=2e9
    )
    assert {method.name for method in methods_for(model)} == {"crude", "splitting"}
    for method in methods_for(model):
        found = rs.estimate(model, method, paths=40_000, seed=1)
        assert abs(found.estimate / -np.expm1(-0.5) - 1) < 4 * found.relative_error < 0.05
    with pytest.raises(rs.RaresimError, match="with its clock"):
        rs.estimate(model, rs.Learned())


@pytest.mark.parametrize("key", ["within", "after"])
@pytest.mark.parametrize("overflow", ["total", "any"])
def test_a_network_that_is_not_listed_keeps_a_clock(monkeypatch, key, overflow):
    monkeypatch.setattr("raresim.support.limits.SMALL", 0)
    model = rs.preset("kaynar-ridder-5").replace(n=4, overflow=overflow, **{key: 9})
    assert type(sampler_of(model, rs.Crude(), 1)).__name__ == "NetworkWithClock"
    check_method(model, rs.Crude(), paths=500)


@pytest.mark.parametrize(
    ("key", "time", "method"),
    [("within", 60, rs.Crude()), ("after", 60, rs.Crude()), ("within", 5, rs.Forcing())],
)
def test_a_system_too_large_to_list_keeps_a_clock(key, time, method):
    model = rs.Reliability((2,) * 30, (0.005,) * 30, **{key: time})
    lasting = rs.exact(rs.Reliability((2,), (0.005,), after=time)) ** 30  # independent types
    found = rs.estimate(model, method, paths=40_000, seed=1)
    error = found.estimate / (lasting if key == "after" else 1 - lasting) - 1
    assert abs(error) < 4 * found.relative_error < 0.2


def test_forcing_warns_when_a_mission_holds_many_cycles():
    model = rs.Reliability((4, 3), (1e-4, 2e-5), down_at=(3, 3), repair="priority", within=87600)
    found = rs.estimate(model, rs.Forcing(), paths=2000, seed=1)
    assert found.trust == "doubtful"
    assert "40 cycles" in found.warnings[0]
    assert "1 − exp(−T/MTTF) = 2.105e-6" in found.warnings[0]
    assert rs.relative_variance(model, rs.Forcing()) > 1e3
    assert rs.relative_variance(model.replace(within=100), rs.Forcing()) < 100


def test_the_long_run_meets_a_precision_on_any_number_of_threads():
    model = rs.Repair(6, 1e-3, long_run=True)
    one, two = (rs.estimate(model, rs.BFB(), precision=0.05, seed=3, threads=n) for n in (1, 2))
    assert one.estimate == two.estimate
    assert one.precision <= 0.05
    assert abs(one.estimate / rs.exact(model) - 1) < 0.1


def test_a_long_run_with_no_one_kind_of_cycle():
    edges = [(0, 1, 0.25), (0, 2, 0.75), (1, 1, 1), (2, 2, 1)]
    model = rs.from_edges(edges, start=0, bad=1, long_run=True)
    assert rs.exact(model) == 0.25
    with pytest.raises(rs.RaresimError, match="2 separate sets"):
        rs.estimate(model, rs.Crude())
    for bad, share in (0, 0), (1, 1):
        model = rs.from_edges([(0, 1, 1), (1, 1, 1)], start=0, bad=bad, long_run=True)
        assert rs.estimate(model, rs.Crude(), paths=10).estimate == rs.exact(model) == share


@pytest.mark.parametrize("method", [rs.Crude(), rs.Splitting(), rs.Forcing(), rs.ZeroVariance()])
def test_no_time_at_all_and_samplers_that_travel(method):
    assert rs.estimate(PAIR.replace(within=0), method, paths=50).estimate == 0
    sampler = sampler_of(PAIR.replace(within=1), method, 1)
    assert type(pickle.loads(pickle.dumps(sampler))) is type(sampler)


@pytest.mark.parametrize("question", QUESTIONS, ids=str)
def test_no_public_function_answers_the_untimed_question(question):
    model, method = rs.MM1(4, 0.5, **question), rs.ZeroVariance()
    assert_digits(rs.mean_time_to_failure(model), rs.mean_time_to_failure(rs.MM1(4, 0.5)), 9)
    refused = [
        lambda: rs.cycle_time(model),
        lambda: rs.estimate_mean_time_to_failure(model, method),
        lambda: rs.sample_sojourns(model, method),
        lambda: rs.conditional_means(model),
        lambda: rs.exact_update(model, rs.CEFace()),
    ]
    on_the_chain = [
        lambda: rs.hitting_probabilities(model)[0],
        lambda: rs.sample_path(model, method).likelihood_ratio,
        lambda: rs.change_of_measure(model, method).chain.exact(),
        lambda: next(rs.train(model, rs.Learned())).measure.chain.exact(),
        lambda: rs.coverage(model, method, repeats=2, paths=2).pooled.estimate,
    ]
    if "long_run" in question:
        refused += [*on_the_chain, lambda: rs.path_length(model, method)]
        refused += [
            lambda: rs.transition_counts(model),
            lambda: rs.relative_moment(model, method, 3),
        ]
    else:
        for function in on_the_chain:
            assert_digits(function(), rs.exact(model), 9)
    for function in refused:
        with pytest.raises(rs.RaresimError):
            function()


@pytest.mark.parametrize("method", [rs.Crude(), rs.Splitting()], ids=lambda method: method.name)
@pytest.mark.parametrize("model", [rs.MM1(4, within=0), rs.ask(STEPS, within=2)], ids=["0", "far"])
def test_a_precision_ends_when_the_answer_is_zero(model, method):
    *_, last = islice(rs.stream(model, method, precision=0.1, seed=1), 300)
    assert last.paths < 200_000 and "exact answer is 0" in last.warnings[0]


def test_a_precision_ends_when_the_sample_stays_far_below_the_answer(monkeypatch):
    monkeypatch.setattr("raresim.checking.trust.MAX_STEPS_TO_AGREE", 1e6)
    model = rs.MM1(8, 0.4, within=1e12)
    *_, last = islice(rs.stream(model, rs.Forcing(), precision=0.01, seed=1), 120)
    assert "paths that carry the answer are too rare" in last.warnings[0]


def test_splitting_refuses_at_once_if_a_late_path_is_too_long():
    with pytest.raises(rs.RaresimError, match="earlier deadline"):
        sampler_of(rs.Repair(4, 0.01, after=1e12), rs.Splitting(), 1)
