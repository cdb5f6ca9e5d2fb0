"""`estimate` with no method named, and methods by their names."""

import json

import numpy as np
import pytest
from scipy.stats import poisson

import raresim as rs
from raresim import auto, estimating
from raresim.commands import main
from raresim.rules.families import as_rules
from raresim.sampling.base import Sampler, Tally
from raresim.support import limits
from raresim.support.wide import WideArray

QUEUE = rs.MM1(n=30, arrival=0.5)
GAMMA = 1 / (2**30 - 1)
COUNT = "ctmc module m x : int; [] true -> 2 : (x'=x+1); endmodule"


@pytest.fixture
def nothing_can_be_listed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 2)


def is_near(result, truth):
    return abs(result.estimate / truth - 1) <= 4 * result.relative_error + 1e-9


def test_a_common_event_gets_crude_and_a_rare_one_is_steered():
    common, rare = rs.estimate(QUEUE.replace(n=3), seed=1), rs.estimate(QUEUE, seed=1)
    assert (common.method, rare.method) == ("crude", "learned")
    assert is_near(common, 1 / 7) and is_near(rare, GAMMA)
    assert max(common.precision, rare.precision) <= 0.1
    assert "not rare" in common.reason and rare.reason in repr(rare)


@pytest.mark.parametrize(
    "model",
    [
        rs.Repair(n=4, epsilon=0.001, long_run=True),
        rs.MM1(n=12, within=3),
        rs.MM1(n=3, arrival=3, after=12),
        rs.Repair(n=5, epsilon=0.01, at=2),
        rs.cycle_time(rs.Repair(n=3)),
        rs.PureBirth(),
    ],
    ids=repr,
)
def test_every_question_is_answered(model):
    result = rs.estimate(model, seed=1)
    assert result.precision <= 0.1 and result.trust == "checked"
    assert is_near(result, rs.exact(model))


@pytest.mark.filterwarnings("ignore::raresim.ModelWarning")
def test_a_start_that_decides_the_answer_needs_no_steering():
    chain = rs.from_edges([("a", "b", 1.0)], start="b", good=["a"], bad=["b"])
    result = rs.estimate(chain, seed=1)
    assert result.estimate == 1 and result.precision < 0.001


@pytest.mark.parametrize("method", ["auto", "crude"])
def test_a_first_path_without_a_step_does_not_end_the_run(method, nothing_can_be_listed):
    result = rs.estimate(rs.Rules(COUNT, "P=? [ F<=0.01 x=1 ]"), method, precision=0.1, seed=1)
    assert result.precision <= 0.1 and is_near(result, poisson.sf(0, 0.02))


def test_a_trial_far_below_an_earlier_one_is_not_taken(monkeypatch):
    def attempt(model, method, *_):
        mean = {"crude": 0.0, "learned": 1e-9, "zva-v0": 1e-11}.get(method.name, 1e-9)
        trial = sample(method.name, mean, hits=12 if method.name == "learned" else 2000)
        return auto.Choice(method, "", Sampler(), trial)

    monkeypatch.setattr(auto, "attempt", attempt)
    monkeypatch.setattr(auto, "_is_sound", lambda trial: trial.method != "learned")
    assert auto.choose(QUEUE).method.name == "bfb"


def test_the_choice_solves_nothing(monkeypatch):
    monkeypatch.setattr(rs.Chain, "solve", lambda *_: pytest.fail("solved"))
    assert auto.choose(rs.Jackson(n=12), 1).method.name == "learned"


def test_the_choice_repeats_the_run_for_any_number_of_threads():
    model = rs.Jackson(n=12)
    one, three = (rs.estimate(model, seed=5, threads=threads) for threads in (1, 3))
    named = rs.estimate(model, auto.choose(model, 5).method, paths=one.paths, seed=5)
    assert one == three and one.estimate == named.estimate


def test_a_name_works_wherever_a_method_does():
    for function in rs.relative_variance, rs.sample_size, rs.tail_index, rs.path_length:
        assert function(QUEUE, "balance") == function(QUEUE, rs.Balance())
    assert rs.estimate(QUEUE, "balance", seed=1).paths == 100_000
    assert rs.coverage(QUEUE, "balance", repeats=2, paths=50, seed=1).exact == rs.exact(QUEUE)
    assert next(rs.train(QUEUE, "learned")).number == 1
    assert rs.sample_path(QUEUE, "auto", seed=1).hit
    assert [row["method"] for row in rs.compare(QUEUE, ["auto"], paths=50)] == ["auto"]
    with pytest.raises(rs.RaresimError, match="auto"):
        rs.estimate(QUEUE, "autto")


def test_a_generator_is_a_seed():
    random = np.random.default_rng(1)
    first, second = (rs.estimate(QUEUE, "balance", paths=99, seed=random) for _ in range(2))
    assert first != second
    assert first == rs.estimate(QUEUE, "balance", paths=99, seed=np.random.default_rng(1))
    assert first == rs.estimate(QUEUE, "balance", paths=99, seed=first.seed)


def test_a_run_says_that_it_ended_at_its_limit(monkeypatch):
    monkeypatch.setattr(auto, "WORK_LIMIT", 1e-6)
    result = rs.estimate(QUEUE.replace(n=5), seed=1)
    assert result.precision > 0.1
    assert "limit of work" in result.warnings[0] and "not reached ±10%" in result.warnings[0]


def test_ctrl_c_gives_the_result_so_far(monkeypatch):
    def interrupted(model, run):
        yield rs.estimate(model, "balance", paths=77, seed=1)
        raise KeyboardInterrupt

    monkeypatch.setattr(estimating, "_automatic", interrupted)
    result = rs.estimate(QUEUE)
    assert result.paths == 77 and "interrupted" in result.warnings[0]


def test_a_second_opinion_is_asked_where_nothing_is_exact(nothing_can_be_listed):
    result = rs.estimate(rs.Rules(COUNT, "P=? [ F<=3 x>=22 ]"), seed=1)
    assert is_near(result, poisson.sf(21, 6)) and result.trust == "unchecked"
    (warning,) = result.warnings
    assert "second opinion agrees" in warning and "splitting gives" in warning


def sample(method, mean, hits=2000):
    scores = mean * np.random.default_rng(1).uniform(0.5, 1.5, hits) * 2000 / hits
    return rs.Estimate(Tally.of_weights(2000, WideArray.of(scores), 1), method, 1)


@pytest.mark.parametrize(
    ("second", "hits", "kind", "words"),
    [
        (1e-9, 2000, "unchecked", "agrees"),
        (2e-9, 2000, "doubt", "splitting is likelier"),
        (5e-10, 2000, "doubt", "learned is likelier"),
        (1e-7, 8, "doubt", "splitting is likelier"),
    ],
)
def test_two_opinions_are_compared(second, hits, kind, words):
    caution = estimating._compared(sample("learned", 1e-9), sample("splitting", second, hits))
    assert caution.kind == kind and words in caution.text


def test_a_faulty_second_opinion_that_is_lower_says_nothing():
    assert estimating._compared(sample("learned", 1e-9), sample("splitting", 1e-12, 5)) is None


def test_the_command_needs_no_method(capsys):
    assert not main(["estimate", "mm1", "n=30", "arrival=0.5", "--json", "--seed", "1"])
    printed = json.loads(capsys.readouterr().out)
    assert printed["method"] == "learned"
    assert float(printed["estimate"]) == pytest.approx(GAMMA, rel=0.2)


FAMILIES = [
    rs.Jackson((1, 0.2), (3, 4), ((0, 0.7), (0.2, 0)), n=4, overflow=overflow)
    for overflow in ("total", "any")
] + [
    rs.Reliability((3, 2), (0.1, 0.2), (1, 3), repair=repair, down_at=(2, 2), down_when=when)
    for repair, when in zip(
        ("ample", "shared", "per-type", "priority"), ("any", "all") * 2, strict=True
    )
]


@pytest.mark.parametrize("model", FAMILIES, ids=repr)
def test_a_family_as_rules_has_the_same_answers(model):
    for keys in {}, {"within": 2}, {"after": 2}, {"at": 2}, {"long_run": True}:
        asked = model.replace(**keys)
        assert float(rs.exact(as_rules(asked)) / rs.exact(asked)) == pytest.approx(1, rel=1e-6)


def test_a_function_steers_a_family_without_a_list(monkeypatch):
    system = rs.Reliability((4, 4), (0.001, 0.001))
    truth = rs.exact(system)
    monkeypatch.setattr(limits, "MAX_STATES", 2)
    guess = rs.Approximation(lambda x: sum(1000.0**failed - 1 for failed in x))
    result = rs.estimate(system.replace(), guess, paths=1000, seed=1, check=False)
    assert result.relative_error < 0.2 and is_near(result, truth)
