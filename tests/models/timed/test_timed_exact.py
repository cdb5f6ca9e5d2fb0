"""Deadlines and the long run against mpmath, which has no limit on digits or exponents."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from scipy import sparse

import raresim as rs
from raresim.models.timed.answer import answer
from raresim.question import Kind, Question
from raresim.solver.transient import curve, squaring
from raresim.solver.transient.iteration import PoissonSum
from raresim.solver.transient.settling import by_settling
from raresim.solver.transient.steps import equal_steps
from raresim.support.cancel import Cancelled, cancellable, new_flag
from raresim.support.progress import reporting

pytestmark = pytest.mark.filterwarnings("ignore::raresim.ModelWarning")
PRIORITY = rs.Reliability((4, 3), (1e-4, 2e-5), down_at=(3, 3), repair="priority")
THREE = rs.Reliability((3, 3, 3), (0.001, 0.0015, 2e-6), down_at=(3, 3, 2))
KNOWN = [
    (rs.MM1(n=50, arrival=0.5, within=100), "3.367984034e-15"),
    (rs.MM1(n=400, arrival=0.8, within=5), "1.381713412e-630"),
    (rs.MM1(n=10, arrival=2, after=200), "4.127471582e-22"),
    (rs.MM1(n=5, arrival=3, after=500), "1.185688754e-189"),
    (rs.Repair(n=10, epsilon=0.001, within=1000), "1.086141633e-26"),
    (rs.Repair(n=10, epsilon=1e-10, within=1e9), "1.999999995e-90"),
    (rs.Repair(n=4, epsilon=0.01, within=0.001), "9.984862803e-16"),
    (rs.Repair(n=3, epsilon=0.5, after=1e4), "3.20908428e-425"),
    (rs.Repair(n=10, epsilon=0.001, long_run=True), "9.900547807e-31"),
    (THREE.replace(within=100), "1.288975375e-6"),
    (PRIORITY.replace(within=87600), "2.105301373e-6"),
    (PRIORITY.replace(long_run=True), "2.404097014e-11"),
]


def agrees(found, expected, tolerance=1e-10):
    return abs(mp.ldexp(found.mantissa, found.exponent) - expected) <= tolerance * expected


@pytest.mark.parametrize(("model", "answer"), KNOWN, ids=[answer for _, answer in KNOWN])
def test_known_answers(model, answer):
    assert agrees(rs.exact(model), mp.mpf(answer), 6e-10)


def random_matrix(rng, rates, decades):
    n = rng.integers(3, 7)
    weights = 10 ** rng.uniform(-decades, 0, (n, n)) * (rng.random((n, n)) < 0.55)
    weights[np.arange(n - 1), np.arange(1, n)] += 10 ** rng.uniform(-decades, 0, n - 1)
    weights[-1, rng.integers(n)] += 1
    return weights * (1 - np.eye(n)) if rates else weights / weights.sum(axis=1, keepdims=True)


def moved(weights, rates, time, stops):
    """The distribution at `time` from state 0."""
    matrix, n = mp.matrix(weights.tolist()), len(weights)
    for x in range(n):
        if stops and x == n - 1:
            matrix[x, :] = 0
        leaving = mp.fsum(matrix[x, y] for y in range(n) if y != x)
        if rates or leaving < 0.5:
            matrix[x, x] = (not rates) - leaving
        else:
            matrix[x, :] /= leaving + matrix[x, x]
    return (mp.expm(matrix * time) if rates else matrix ** int(time))[0, :]


def chain_of(weights, rates):
    x, y = np.nonzero(weights)
    return rs.Chain(x, y, weights[x, y], start=0, bad=[len(weights) - 1], rates=rates)


@pytest.mark.parametrize("rates", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_random_chains_from_mild_to_very_stiff(seed, rates):
    rng = np.random.default_rng(seed)
    decades = (1, 6, 14, 70)[seed % 4]
    weights = random_matrix(rng, rates, decades)
    chain, n = chain_of(weights, rates), len(weights)
    with mp.workdps(60 + 6 * decades):
        for time in np.ceil(10 ** rng.uniform(0, 3 + min(decades, 30), 2)).tolist():
            time /= 7 if rates else 1
            stopped, free = (moved(weights, rates, time, stops) for stops in (True, False))
            assert agrees(rs.exact(rs.ask(chain, within=time)), stopped[n - 1])
            assert agrees(answer(chain, Question(Kind.AT, time)), free[n - 1])
            if (lasting := mp.fsum(stopped[: n - 1])) > mp.mpf("1e-100000") or not lasting:
                assert agrees(rs.exact(rs.ask(chain, after=time)), lasting)


@pytest.mark.parametrize("event", ["within", "after", "at"])
@pytest.mark.parametrize(
    "model", [rs.Repair(6, 1e-150), rs.Repair(3, 0.05), rs.MM1(12, 0.5)], ids=str
)
def test_the_three_ways_agree(model, event):
    steps = equal_steps(model.replace(long_run=True).system, Kind[event.upper()], 1.02)
    times = [9000.3, 20_000.0]
    settled, walked = by_settling(steps, times, 1e9), PoissonSum(steps, 1)
    for time, squared in zip(times, squaring.by_squaring(steps, times), strict=True):
        assert abs(walked.answer(time) / squared - 1) < 1e-10
        assert abs(settled[time] / squared - 1) < 1e-10


def test_a_chain_too_large_to_square_has_a_far_deadline_once_it_settles():
    model = rs.Reliability((20,) * 3, (1e-3,) * 3)
    once = rs.exact(rs.Repair(20, 1e-3, long_run=True)) * 20  # the rate of entering a down state
    assert abs(rs.exact(model.replace(within=1e15)) / (3e15 * once) - 1) < 1e-4
    assert abs(rs.exact(model.replace(within=1e15)) * rs.mean_time_to_failure(model) - 1e15) < 1e6


def test_a_large_chain_whose_rates_all_differ():
    rng, n = np.random.default_rng(1), 70_001
    x = np.repeat(np.arange(n), rng.integers(1, 5, n))
    y, rate = (x + rng.integers(1, n, len(x))) % n, rng.random(len(x))
    chain = rs.Chain(
        x, y, rate, start=int(np.argmax(np.bincount(x))), bad=range(9, n, 9), rates=True
    )
    assert equal_steps(chain, Kind.AT).packed.words.itemsize == 8
    generator = sparse.csr_array((rate, (x, y)), (n, n)) - sparse.diags_array(np.bincount(x, rate))
    expected = sparse.linalg.expm_multiply(2 * generator, 1.0 * chain.bad)[chain.start]
    assert agrees(answer(chain, Question(Kind.AT, 2)), expected)


def test_threads_change_no_digit(monkeypatch):
    alone = rs.exact(rs.Jackson(within=40))
    monkeypatch.setattr("raresim.solver.transient.steps.WORDS_PER_THREAD", 10)
    monkeypatch.setenv("RARESIM_THREADS", "3")
    assert rs.exact(rs.Jackson(within=40)) == alone


def test_a_self_loop_takes_a_step_and_keeps_its_digits():
    tiny = rs.from_matrix([[1e-20, 1], [0, 1]], start=0, bad=1, after=100)
    assert agrees(rs.exact(tiny), mp.mpf("1e-2000"))
    slow = rs.from_matrix([[1 - 1e-12, 1e-12], [0, 1]], start=0, bad=1, after=1e12)
    assert agrees(rs.exact(slow), mp.exp(-1))
    line = rs.from_edges([(0, 1, 1), (1, 2, 1)], start=0, bad=2)
    assert [rs.exact(rs.ask(line, within=k)) for k in (0, 1, 2, 1e9)] == [0, 0, 1, 1]
    assert [rs.exact(rs.ask(line, after=k)) for k in (0, 1, 2, 1e9)] == [1, 1, 0, 0]


def test_a_rate_times_a_time_may_underflow():
    model = rs.from_edges([(0, 1, 1e-200)], start=0, bad=1, rates=True, within=1e-250)
    assert agrees(rs.exact(model), mp.mpf("1e-450"))


@pytest.mark.parametrize("rates", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_the_long_run_of_chains_with_several_closed_classes(seed, rates):
    rng = np.random.default_rng(seed)
    parts = [random_matrix(rng, True, 8) for _ in range(3)]
    ends = np.cumsum([len(part) for part in parts])
    weights = np.zeros((ends[-1], ends[-1]))
    for part, end in zip(parts, ends, strict=True):
        weights[end - len(part) : end, end - len(part) : end] = part
    weights[0, ends[0]], weights[1, ends[1]] = 1e-5, 1e-9
    weights /= 20
    x, y = np.nonzero(given := weights + (not rates) * np.diag(1 - weights.sum(axis=1)))
    chain = rs.Chain(x, y, given[x, y], start=0, bad=ends - 1, rates=rates)
    with mp.workdps(260):  # the chance at a very late exponential time
        matrix = -mp.matrix(weights.tolist())
        for i in range(ends[-1]):
            matrix[i, i] = mp.mpf("1e-130") - mp.fsum(matrix[i, :])
        late = mp.lu_solve(matrix, mp.matrix(chain.bad.astype(float).tolist()))[0] / 10**130
    assert agrees(rs.exact(rs.ask(chain, long_run=True)), late)


def test_the_long_run_of_each_family():
    rho = mp.mpf(0.1)
    assert agrees(rs.exact(rs.MM1(900, 0.1, long_run=True)), rho**900 * (1 - rho))
    assert agrees(rs.exact(rs.MM1(900, 3, long_run=True)), 2 / 3)
    down = [mp.mpf(a) ** 2 / (1 + mp.mpf(a)) ** 2 for a in (0.01, 0.2)]
    pair = rs.Reliability((2, 2), (0.01, 0.2), long_run=True)
    assert agrees(rs.exact(pair), 1 - (1 - down[0]) * (1 - down[1]))
    assert agrees(rs.exact(pair.replace(down_when="all")), down[0] * down[1])
    network = rs.Jackson(services=(0.4, 0.5), n=6, long_run=True)  # it keeps its product form
    sizes = [sum(0.25**i * 0.2 ** (k - i) for i in range(k + 1)) for k in range(7)]
    assert agrees(rs.exact(network), sizes[-1] / math.fsum(sizes))

    def tandem(x):
        a, b = x
        yield (min(a + 1, 6), b), 0.1
        yield ((a - 1, min(b + 1, 6)), 0.4) if a else (x, 0)
        yield ((a, b - 1), 0.5) if b else (x, 0)

    for question in {"long_run": True}, {"within": 30}:
        own = rs.explore(tandem, start=(0, 0), bad=lambda x: 6 in x, rates=True, **question)
        assert (
            abs(rs.exact(network.replace(overflow="any", **question)) / rs.exact(own) - 1) < 1e-10
        )


CUT = rs.explore(lambda x: {x + 1: 0.5, x - 1: 0.5}, start=1, good=0, bad=3)
COIN = rs.from_edges([("a", "a", 0.5), ("a", "b", 0.5)], start="a", bad="b", within=1).system


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (lambda: rs.MM1(within=1, after=2), "within and after ask different questions"),
        (lambda: rs.Jackson(after=0, long_run=True), "Set only one"),
        (lambda: rs.Repair(within=-1), "within must be a finite number at least 0"),
        (lambda: rs.ask(COIN, after=math.inf), "after must be a finite number"),
        (lambda: rs.ask(COIN, within=2.5), "must be a whole number"),
        (lambda: rs.ask(COIN, long_run=True), "through bad states"),
        (lambda: rs.ask(rs.MM1().chain, long_run=True), "through bad states"),
        (lambda: rs.ask(CUT, within=3), "through good states"),
        (lambda: rs.ask(rs.PureBirth(), within=3), "need a chain"),
        (lambda: rs.ask(rs.cycle_time(rs.Repair()), within=3), "costs"),
        (lambda: rs.exact(rs.Repair(3, 0.5, after=1e9)), r"about 10\^-4.24"),
        (lambda: rs.exact(rs.MM1(10**5, 1, within=1e12)), "The limits are"),
    ],
)
def test_questions_without_an_answer_say_why(question, words):
    with pytest.raises(rs.RaresimError, match=words):
        question()


def test_long_work_reports_progress_and_can_be_cancelled():
    flag, heard = new_flag(), []

    def hear(share):
        heard.append(share)
        flag[0] = len(heard) == 3

    with reporting(hear), cancellable(flag), pytest.raises(Cancelled):
        rs.exact(rs.MM1(20_000, 1, within=1e5))
    assert all(0 <= a < b < 1 for a, b in itertools.pairwise(heard))
    assert len(heard) == 3


def test_a_curve_has_the_single_answers():
    chain, times = rs.Repair(4, 1e-3).chain, [0, *np.geomspace(1e-4, 1e13, 30).tolist()]
    for time, value in zip(times, curve.chances(chain, Kind.WITHIN, times), strict=True):
        assert abs(value - rs.exact(rs.ask(chain, within=time))) <= value * 1e-10


def test_a_model_without_a_question_looks_as_it_always_did():
    assert repr(rs.MM1(long_run=False)) == "MM1(n=60, arrival=0.8, service=1.0)"
    assert rs.MM1(long_run=False).settings() == {"n": 60, "arrival": 0.8, "service": 1.0}
    assert repr(rs.MM1(within=2).replace(after=3)).endswith("service=1.0, after=3.0)")
