"""`learned` without a list of the states, against closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom, poisson

import raresim as rs
from benchmarks.large_models import LATER
from raresim.method import sampler_of
from raresim.rules.families import as_rules
from raresim.rules.learning import training
from raresim.rules.learning.sampler import GuidedSampler
from raresim.sampling.base import Tally
from raresim.sampling.rng import stream_key
from raresim.simulation import summarise
from raresim.support import limits
from raresim.support.cancel import Cancelled, cancellable, new_flag
from raresim.support.progress import reporting
from raresim.support.wide import WideArray


@pytest.fixture(autouse=True)
def nothing_can_be_listed(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 2)
    monkeypatch.setattr(training, "ROUND_PATHS", 100)


QUEUE = """ctmc module m x : int init 1;
[] true -> 0.5 : (x'=x+1); [] x>0 -> 1 : (x'=x-1); endmodule"""
COUNT = "ctmc module m x : int; [] true -> 2 : (x'=x+1); endmodule"
COUNTS = """ctmc module m x : int; y : int;
[] true -> 2 : (x'=x+1); [] true -> 1 : (y'=y+1); endmodule"""
COINS = "dtmc module m x : int; [] true -> 0.1 : (x'=x+1) + 0.9 : true; endmodule"
STEPS = """dtmc module m x : int;
[] true -> 0.2 : (x'=x+1) + 0.5 : (x'=max(x-1, 0)) + 0.3 : true; endmodule"""


def cases(n):
    """Events that are the rarer, the larger n is."""
    x_high, y_high = poisson.sf(n + 5, 6), poisson.sf(n + 1, 3)
    either = x_high + y_high - x_high * y_high
    return {
        "until": (QUEUE, f"P=? [ x>0 U x={n} ]", 1 / (2**n - 1)),
        "within": (COUNT, f"P=? [ F<=3 x>={n + 6} ]", x_high),
        "always": (COUNT, f"P=? [ G<={n} x<4 ]", poisson.cdf(3, 2 * n)),
        "at": (COUNT, f"P=? [ F[3,3] x={n + 6} ]", poisson.pmf(n + 6, 6)),
        "long run": (QUEUE, f"S=? [ x>={n} ]", 2**-n),
        "two ways": (COUNTS, f"P=? [ F<=3 x>={n + 6} | y>={n + 2} ]", either),
        "two ways at": (COUNTS, f"P=? [ F[3,3] x>={n + 6} | y>={n + 2} ]", either),
        "two ways long run": (QUEUE, f"S=? [ x>={n + 1} | x={n} ]", 2**-n),
        "steps until": (
            STEPS.replace("int;", "int init 1;"),
            f"P=? [ x>0 U x={n} ]",
            1.5 / (2.5**n - 1),
        ),
        "steps within": (COINS, f"P=? [ F<=40 x>={n + 3} ]", binom.sf(n + 2, 40, 0.1)),
        "steps always": (COINS, f"P=? [ G<={12 * n} x<3 ]", binom.cdf(2, 12 * n, 0.1)),
        "steps at": (COINS, f"P=? [ F[40,40] x={n + 3} ]", binom.pmf(n + 3, 40, 0.1)),
        "steps long run": (STEPS, f"S=? [ x>={n} ]", 0.4**n),
    }


RARE, COMMON = cases(16), cases(3)


QUICK = "until", "always", "steps within"


@pytest.mark.parametrize(
    "case", [x if x in QUICK else pytest.param(x, marks=pytest.mark.exhaustive) for x in RARE]
)
def test_rare_events(case):
    text, question, truth = RARE[case]
    result = rs.estimate(rs.Rules(text, question), rs.Learned(), paths=8000, seed=1, check=False)
    assert result.relative_error < 0.05 and result.trust == "unchecked"
    assert abs(result.estimate / truth - 1) < 3 * result.relative_error


@pytest.mark.parametrize("case", COMMON)
def test_any_guide_gives_the_right_mean(case):
    """The guides are spoilt by noise, so the window splits and drops many paths."""
    text, question, truth = COMMON[case]
    sampler = sampler_of(rs.Rules(text, question), rs.Learned(training_paths=1500), 1)
    random = np.random.default_rng(2)
    for j, way in enumerate(sampler.ways):
        table = way.guide.table + random.normal(0, 0.5, way.guide.table.shape)
        sampler.ways[j] = way._replace(guide=way.guide._replace(table=table))
    tally = sampler.block(stream_key(3), 40_000, new_flag())
    error = np.sqrt(tally.spread) / tally.paths / tally.mean
    assert error < 0.02
    assert abs(tally.mean * 2.0**tally.scale / truth - 1) < 4 * error


def test_a_route_that_needs_two_rare_switches_is_found():
    text = """ctmc module m x : [0..12]; a : bool; b : bool;
    [] x<12 -> (a & b ? 3 : 0.05) : (x'=x+1); [] x>0 -> 1 : (x'=x-1);
    [] !a -> 1e-5 : (a'=true); [] a -> 1 : (a'=false);
    [] !b -> 1e-5 : (b'=true); [] b -> 1 : (b'=false); endmodule"""
    climb, fall = np.eye(13, k=1), np.eye(13, k=-1)
    switch, both = np.array([[0, 1e-5], [1, 0]]), np.diag([0.05, 0.05, 0.05, 3])
    switches = np.kron(switch, np.eye(2)) + np.kron(np.eye(2), switch)
    rates = np.kron(climb, both) + np.kron(fall, np.eye(4)) + np.kron(np.eye(13), switches)
    rates[-4:] = 0
    truth = expm(20 * (rates - np.diag(rates.sum(axis=1))))[0, -4:].sum()
    assert truth > 100 * 20 * 0.05**12  # the calm route: 20 · 0.05 tries, each below 0.05¹¹
    model = rs.Rules(text, "P=? [ F<=20 x=12 ]")
    result = rs.estimate(model, rs.Learned(), paths=8000, seed=1, check=False)
    assert abs(result.estimate / truth - 1) < 3 * result.relative_error < 0.2


def test_a_seed_gives_one_result_on_any_threads_and_after_pickling():
    model, method = rs.Rules(*RARE["two ways long run"][:2]), rs.Learned(training_paths=2000)
    settings = {"paths": 1500, "seed": 5, "check": False}
    alone = rs.estimate(model, method, threads=1, **settings)
    with ThreadPoolExecutor(3) as pool:
        assert rs.estimate(model, method, executor=pool, threads=3, **settings) == alone
    sampler = sampler_of(model, method, 5)
    copy, job = pickle.loads(pickle.dumps(sampler)), (stream_key(1), 200, new_flag())
    assert copy.block(*job) == sampler.block(*job)


def test_train_shows_the_rounds_and_ends_where_estimate_does():
    model, shares = rs.Rules(*RARE["until"][:2]), []
    with reporting(shares.append):
        steps = list(rs.train(model, rs.Learned(), seed=4))
    assert [step.number for step in steps] == list(range(1, len(steps) + 1))
    assert len(shares) > len(steps) and 0 < shares[0] < shares[-2] < shares[-1] == 1
    settings = {"paths": 500, "seed": 4, "check": False}
    last = rs.estimate(model, steps[-1].method, **settings)
    assert last.estimate == rs.estimate(model, rs.Learned(), **settings).estimate
    with pytest.raises(rs.NoExactAnswer, match="without a list"):
        _ = steps[-1].measure


def test_training_can_be_cancelled():
    flag = new_flag()
    with cancellable(flag), reporting(lambda _: flag.fill(1)), pytest.raises(Cancelled):
        rs.estimate(rs.Rules(*RARE["within"][:2]), rs.Learned(), seed=1, check=False)


@pytest.mark.parametrize("limit", [{"training_paths": 600}, {"training_work": 100_000}])
def test_training_that_is_cut_short_is_doubtful(limit):
    model = rs.Rules(*RARE["until"][:2])
    result = rs.estimate(model, rs.Learned(**limit), paths=2000, seed=1, check=False)
    assert result.trust == "doubtful" and "had not settled" in result.warnings[0]


def test_a_few_paths_never_give_a_narrow_interval():
    model = rs.Rules(*RARE["until"][:2])
    assert rs.estimate(model, rs.Learned(), precision=0.1, seed=1, check=False).paths > 2000


def test_an_impossible_event_is_refused_and_an_impossible_part_is_doubted():
    with pytest.raises(rs.RaresimError, match="may be impossible"):
        rs.estimate(rs.Rules(COUNT, "P=? [ F<=3 x<0 ]"), rs.Learned(), seed=1, check=False)
    model = rs.Rules(COUNT, "P=? [ F<=3 x<0 | x>=18 ]")
    result = rs.estimate(model, rs.Learned(), paths=4000, seed=1, check=False)
    assert "1 of the 2 parts" in result.warnings[0]
    assert abs(result.estimate / poisson.sf(17, 6) - 1) < 3 * result.relative_error


def test_a_fault_in_the_rules_is_named():
    model = rs.Rules(COUNT.replace("int", "[0..5]"), "P=? [ F<=3 x>=9 ]")
    with pytest.raises(rs.RaresimError, match=r"in state \(x=5\)"):
        rs.estimate(model, rs.Learned(), seed=1, check=False)


def test_a_way_is_not_lost_when_its_guide_is_far_too_high_at_the_start(monkeypatch):
    """No path goes on from a return to the start, so h there hardly changes the steering."""
    trained = training.Learner.result.fget

    def raised(learner):
        table = trained(learner).table.copy()
        table[:, -1] += 15
        return trained(learner)._replace(table=table)

    monkeypatch.setattr(training.Learner, "result", property(raised))
    model = as_rules(rs.Reliability([10], [1e-4]))
    result = rs.estimate(model, rs.Learned(), paths=8000, seed=1, check=False)
    assert result.hits and abs(result.estimate / 1e-36 - 1) < 3 * result.relative_error < 0.1


@pytest.mark.parametrize(
    "kinds", [8, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in (12, 20))]
)
def test_equal_ways_all_count(kinds, monkeypatch):
    """Whichever kind fails first, nine more of it must fail before a repair, but for a share of
    order λ. Each does with the chance (10-i)λ/i."""
    monkeypatch.setattr(training, "ROUND_PATHS", 300)
    model = rs.Reliability([10] * kinds, [1e-4] * kinds)
    result = rs.estimate(model, rs.Learned(), precision=0.03, seed=1, check=False)
    assert abs(result.estimate / 1e-36 - 1) < 3 * result.relative_error + 0.02


def test_an_event_that_is_certain_but_very_late_is_refused():
    model = rs.Rules(QUEUE, "P=? [ F x=40 ]")
    with pytest.raises(rs.RaresimError, match="Give a deadline"):
        rs.estimate(model, rs.Learned(), seed=1, check=False)


def test_a_walk_that_drifts_away_for_ever_is_answered():
    model = rs.Rules(QUEUE.replace("x>0", "true"), "P=? [ F x=31 ]")
    result = rs.estimate(model, rs.Learned(), paths=6000, seed=1, check=False)
    assert abs(result.estimate / 2**-30 - 1) < 3 * result.relative_error < 0.2
    assert result.trust == "unchecked"


def test_a_training_that_ends_at_a_poor_guide_is_tried_once_more(monkeypatch):
    model = rs.Rules(*RARE["until"][:2])
    once = len(list(rs.train(model, rs.Learned(), seed=1)))
    answers = iter([True, False])
    monkeypatch.setattr(training.Learner, "is_stuck", property(lambda _: next(answers)))
    steps = list(rs.train(model, rs.Learned(), seed=1))
    assert len(steps) >= once + training.FEWEST_ROUNDS
    result = rs.estimate(model, steps[-1].method, paths=4000, seed=1, check=False)
    assert result.trust == "unchecked" and result.covers(RARE["until"][2])


def test_the_interval_allows_for_a_tail_that_shows_only_in_a_long_run():
    """Pareto's law with the index 1.4 has the mean 3.5. A fixed allowance covers about 80%."""
    random, covered = np.random.default_rng(1), 0
    for _ in range(200):
        tally = Tally.of_weights(10_000, WideArray.of(1 + random.pareto(1.4, 10_000)), 1)
        covered += summarise(tally, GuidedSampler, rs.Learned(), 1).covers(3.5)
    assert covered >= 180


@pytest.mark.exhaustive
def test_the_first_guide_does_not_hold_back_a_very_fast_move():
    """The ill leave almost at once, so the answer is that of a model without them."""
    rules = """ctmc module m food : [0..15]; well : [0..15]; ill : [0..15];
    [] food<15 -> 2 : (food'=food+1);
    [] food>0 & well+ill<15 -> 0.1*food : (food'=food-1) & (well'=well+1);
    [] well>0 & ill<15 -> 0.5*well : (well'=well-1) & (ill'=ill+1);
    [] ill>0 -> 10000*ill : (ill'=ill-1); endmodule"""
    model = rs.Rules(rules, "P=? [ F<=14 well+ill>=15 ]")
    result = rs.estimate(model, rs.Learned(), paths=5000, seed=1, check=False)
    rates = np.zeros((16, 16, 16, 16))
    for food, well in np.ndindex(16, 15):
        rates[food, well, min(food + 1, 15), well] += 2
        rates[food, well, food - 1, well + 1] += 0.1 * food
        rates[food, well, food, well - 1] += 0.5 * well
    rates = rates.reshape(256, 256)
    truth = expm(14 * (rates - np.diag(rates.sum(axis=1))))[0].reshape(16, 16)[:, 15].sum()
    assert abs(result.estimate / truth - 1) < 3 * result.relative_error < 0.3


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 6))
def test_variables_that_v_does_not_need_leave_no_holes_in_the_guide(seed, monkeypatch):
    monkeypatch.setattr(training, "ROUND_PATHS", 300)
    case = LATER["colonies"]
    result = rs.estimate(case.model(), rs.Learned(), paths=10_000, seed=seed, check=False)
    assert abs(result.estimate / case.answer - 1) < 3 * result.relative_error < 0.15
