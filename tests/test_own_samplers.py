"""Lesson 12 accepts samplers however they are written, names their mistakes, and teaches truly."""

import math
import re
import sys
from functools import cache

import numpy as np
import pytest
from scipy import stats

import raresim as rs
from raresim_notebooks import check
from raresim_notebooks.exercises import lesson_12a, own_code
from raresim_widgets.kit.lessons import cells_of, lesson_file

CELLS = [cell for part in ("12a", "12b") for cell in cells_of(lesson_file(part))]
SOLUTIONS = {
    key: code
    for _, text in CELLS
    for code, key in re.findall(r'```python\n(.*?)check\("(.*?)"', text, re.S)
}


def solution(key, *edits):
    """The lesson's own function, after each old text in `edits` has become the next one."""
    code = SOLUTIONS[key]
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in code
        code = code.replace(old, new)
    names = dict(solved())
    exec(code, names)
    return names[re.search(r"def (\w+)", code)[1]]


@cache
def solved():
    names = {"np": np}
    exec("\n".join(SOLUTIONS.values()), names)
    return names


def normal_by_loop(a, theta, N, rng):
    true, shifted = (lambda x: math.exp(-x * x / 2)), (lambda x: math.exp(-((x - theta) ** 2) / 2))
    draws = (theta - rng.standard_normal() for _ in range(N))
    return [true(x) / shifted(x) if x > a else 0 for x in draws]


def normal_by_scipy(a, theta, N, rng):
    x = stats.norm.ppf(rng.random(N), loc=theta)
    return (x >= a) * stats.norm.pdf(x) / stats.norm.pdf(x, theta)


def interval_by_sums(scores):
    mean = sum(scores) / len(scores)
    error = math.sqrt((sum(x * x for x in scores) / len(scores) - mean**2) / len(scores))
    return [mean, error, mean - 2 * error, mean + 2 * error]


def run_as_three_lines(ax, scores):
    k = np.arange(1, len(scores) + 1)
    mean = np.cumsum(scores) / k
    half = 2 * np.sqrt((np.cumsum(scores**2) / k - mean**2) / k)
    for line in mean - half, mean, mean + half:
        ax.plot(line)
    ax.axhline(mean[-1])
    ax.set(xlabel="k", ylabel="mean")


def run_as_error_bars(ax, scores):
    ks = np.geomspace(2, len(scores), 30).astype(int)
    halves = [1.96 * stats.sem(scores[:k]) for k in ks]
    ax.errorbar(ks, [scores[:k].mean() for k in ks], halves)
    ax.set(xlabel="k", ylabel="mean", xscale="log")


def variances_dot_by_dot(ax, a, thetas, N, rng):
    for theta in thetas[::-1]:
        ax.scatter(theta, np.var(normal_by_scipy(a, theta, N, rng)))
    ax.set(xlabel="tilt", ylabel="variance", yscale="log")


def root_by_iteration(c, m):
    theta = 1 / m
    for _ in range(200):
        theta = (1 - math.exp(-theta * c)) / m
    return theta


def ruin_all_at_once(a, c, m, N, rng):
    tilted = m / (1 - m * root_by_iteration(c, m))
    reserve, weight = np.full(N, a), np.ones(N)
    while (alive := reserve >= 0).any():
        claims = -tilted * np.log(rng.random(alive.sum()))
        weight[alive] *= tilted / m * np.exp(claims / tilted - claims / m)
        reserve[alive] += c - claims
    return weight


def path_by_largest_gumbel(moves, log_v, start, good, bad, rng):
    if good(start) or bad(start):
        return 0 if bad(start) else -math.inf
    logs = {y: math.log(p) + log_v(y) for y, p in moves(start).items()}
    y = max(logs, key=lambda y: logs[y] + rng.gumbel())
    step = np.logaddexp.reduce(list(logs.values())) - log_v(y)
    return step + path_by_largest_gumbel(moves, log_v, y, good, bad, rng)


def entropy_by_sorting(height, a, d, N, rng):
    shift, level = np.zeros(d), -math.inf
    while True:
        z = rng.standard_normal((d, N)).T
        x = z + shift
        heights, ratio = height(x), np.exp(((z**2).sum(1) - (x**2).sum(1)) / 2)
        if level >= a:
            return [list(shift), ratio * (heights > a)]
        level = min(a, sorted(heights)[-N // 10])
        ratio[heights < level] = 0
        shift = ratio @ x / ratio.sum()


def pushed_claim_by_claim(n, a, beta, N, rng):
    total, logs, g = 0, 0, stats.expon(scale=a / n)
    for _ in range(n):
        x = g.rvs(N, random_state=rng)
        total, logs = total + x, logs + stats.lomax.logpdf(x, beta) - g.logpdf(x)
    return np.exp(logs) * (total > a)


RIGHT = [
    ("12.1", normal_by_loop),
    ("12.1", normal_by_scipy),
    ("12.2", interval_by_sums),
    ("12.3", run_as_three_lines),
    ("12.3", run_as_error_bars),
    ("12.4", variances_dot_by_dot),
    ("12.5", root_by_iteration),
    ("12.6", ruin_all_at_once),
    ("12.7", path_by_largest_gumbel),
    ("12.8", entropy_by_sorting),
    ("12.9", pushed_claim_by_claim),
]
NORMAL, STEP = "np.where(x > a, weight, 0)", "np.log(p[i]) - np.log(q[i])"
PRODUCT = "log_weight = 0.0 + np.log(np.exp(log_weight) * p[i] / q[i])"
# The exercise, words of its hint, and the edits that put the mistake into the lesson's solution.
WRONG = [
    ("12.1", "hits score 1", NORMAL, "x > a"),
    ("12.1", "upside down", NORMAL, "np.where(x > a, 1 / weight, 0)"),
    ("12.1", "hits alone", NORMAL, "weight[x > a]"),
    ("12.1", "even a miss", NORMAL, "weight"),
    ("12.1", "not their mean", NORMAL, NORMAL + ".mean()"),
    ("12.1", "same number", NORMAL, "np.full(N, 0.0013499)"),
    ("12.1", "lacks the factor", " + theta**2 / 2", ""),
    ("12.1", "below a", "x > a", "x < a"),
    ("12.1", "Shift by theta", "    x =", "    theta = a\n    x ="),
    ("12.1", "Their mean is", "normal(theta", "normal(0"),
    ("12.1", "Their mean is", NORMAL, "1.3 * " + NORMAL),
    ("12.1", "negative", "np.exp", ""),
    ("12.1", "np.where", NORMAL, "weight if x > a else 0"),
    ("12.1", "NameError", "size=N", "size=n"),
    ("12.1", "Keep the arguments", ", N, rng", ", N"),
    ("12.2", "of one score", " / np.sqrt(len(scores))", ""),
    ("12.2", "not by N", "np.sqrt", ""),
    ("12.2", "square root first", ".std", ".var"),
    ("12.2", "only the hits", "scores.mean", "scores[scores > 0].mean"),
    ("12.2", "1.96", "1.96 * ", ""),
    ("12.2", "four numbers", "mean, error, ", ""),
    ("12.3", "No line", "ax.plot(ks, means)", "ax.plot(scores)"),
    ("12.3", "band", "ax.fill_between", "# "),
    ("12.3", "band", "lows, highs, alpha", "means - errors, means + errors, alpha"),
    ("12.3", "band", "lows, highs, alpha", "means - 2 * errors[-1], means + 2 * errors[-1], alpha"),
    ("12.3", "name both axes", "ax.set", "# "),
    ("12.3", "Nothing is drawn", "ax.", "# "),
    ("12.4", "standard deviation", ".var", ".std"),
    ("12.4", "variance of the mean", "ddof=1)", "ddof=1) / N"),
    ("12.4", "For each theta", "(a, theta,", "(5, theta,"),
    ("12.4", "yscale", ', yscale="log"', ""),
    ("12.5", "other root", "1e-6, 1 / m", "0, 1 / m"),
    ("12.5", "each side", "1 / m - 1e-6", "0.01"),
    ("12.5", "is given", "    return", "    c, m = 1.5, 1\n    return"),
    ("12.6", "forgot the overshoot", "-theta * loss", "-theta * a"),
    ("12.6", "only the overshoot", "-theta * loss", "-theta * (loss - a)"),
    ("12.6", "upside down", "-theta * loss", "theta * loss"),
    ("12.6", "hits score 1", "np.exp(-theta * loss)", "1"),
    ("12.6", "same number", "np.exp(-theta * loss)", "(1 - m * theta) * np.exp(-theta * a)"),
    ("12.6", "Subtract the premium", " - c\n", "\n"),
    ("12.7", "hits score 1", STEP, "0"),
    ("12.7", "upside down", "log_weight +=", "log_weight -="),
    ("12.7", "sum", "q = q / q.sum()", ""),
    ("12.7", "sum 1", STEP, "-logs[i]"),
    ("12.7", "perfect v", "return log_weight", "return log_v(start) - log_v(x)"),
    ("12.7", "only p", STEP, "np.log(p[i])"),
    ("12.7", "Draw them with q", "p=q", "p=p"),
    ("12.7", "logarithm of 1", "-np.inf", "0"),
    ("12.7", "even a miss", " if bad(x) else -np.inf", ""),
    ("12.7", "score itself", "log_weight if bad(x) else -np.inf", "np.exp(log_weight) * bad(x)"),
    ("12.7", "never form the product", "log_weight += " + STEP, PRODUCT),
    ("12.7", "Subtract the largest", " - logs.max()", ""),
    ("12.7", "index", "states[i]", "rng.choice(states, p=q); {x}"),
    ("12.8", "too far", ", weights=weights[elite]", ""),
    (
        "12.8",
        "too far",
        "min(np.quantile(heights, 0.9), a)",
        "np.quantile(heights, 0.9)",
        "==",
        ">=",
    ),
    ("12.8", "stops short", "if level == a", "if True"),
    ("12.8", "two things", "return theta, ", "return "),
    ("12.8", "hits score 1", "np.where(heights >= a, weights, 0)", "heights >= a"),
    ("12.8", "hits alone", "np.where(heights >= a, weights, 0)", "weights[heights >= a]"),
    ("12.9", "upside down", "f / g", "g / f"),
    ("12.9", "Multiply them", ".prod", ".sum"),
    ("12.9", "factor 1/m", "/ m) / m", "/ m)"),
    ("12.9", "factor β", "beta * ", ""),
    ("12.9", "no path has hit", "exponential(m", "exponential(1 / m"),
    ("12.9", "differ", "-beta - 1", "-beta"),
]


@pytest.mark.parametrize(("key", "function"), RIGHT)
def test_a_right_answer_in_another_style_passes(key, function):
    assert check(key, function)


@pytest.mark.exhaustive
@pytest.mark.parametrize(("key", "function"), RIGHT)
def test_a_right_answer_passes_with_any_random_numbers(key, function, monkeypatch):
    for seed in range(100):
        monkeypatch.setattr(own_code, "SEED", seed)
        assert check(key, function), seed


@pytest.mark.parametrize("case", WRONG, ids=lambda case: f"{case[0]} {case[1]}")
def test_a_mistake_is_named(case, monkeypatch):
    key, words, *edits = case
    monkeypatch.setattr("raresim_notebooks.checking._next_stage", lambda key, stages: stages[0])
    verdict = check(key, solution(key, *edits))
    assert not verdict
    assert words in verdict.text


@pytest.mark.parametrize(
    ("key", "words", "edits"),
    [
        ("12.1", "loops end", ("    x =", "    while a:\n        pass\n    x =")),
        ("12.6", "never ruined", ("m / (1 - m * theta)", "m")),
        ("12.7", "state change", ("x = states[i]", "")),
        ("12.8", "level rise", ("for _ in range(50)", "while True", "0.9", "0.001")),
    ],
)
def test_a_function_that_never_ends_is_stopped(key, words, edits, monkeypatch):
    monkeypatch.setattr(own_code, "PATIENCE", 0.05)
    tracer = sys.gettrace()
    assert words in check(key, solution(key, *edits)).text
    assert sys.gettrace() is tracer


def test_the_exact_chance_of_ruin_agrees_with_monte_carlo():
    a, c, m, paths = 3, 1.5, 1.0, 20_000
    losses = (np.random.default_rng(1).exponential(m, (paths, 150)) - c).cumsum(axis=1)
    theta = lesson_12a.lundberg_root(c, m)
    exact = (1 - m * theta) * math.exp(-theta * a)
    assert (losses > a).any(axis=1).mean() == pytest.approx(exact, abs=4 * (exact / paths) ** 0.5)


def test_the_worst_shift_shows_the_smaller_variance():
    rng, thetas = np.random.default_rng(1), np.linspace(2, 12, 101)
    assert 5 < thetas[lesson_12a.normal_variance(5, thetas).argmin()] < 5.2
    for _ in range(50):
        five, twelve = (solved()["normal_scores"](5, theta, 10_000, rng) for theta in (5, 12))
        assert twelve.var() < five.var()


def test_one_shift_can_miss_one_of_two_ways_with_a_narrow_interval():
    rng, exact = np.random.default_rng(1), 1 - stats.norm.cdf(5) ** 2
    learn = solved()["cross_entropy"]
    runs = [rs.assess(learn(lambda x: x.max(axis=1), 5, 2, 2000, rng)[1]) for _ in range(20)]
    assert any(run.estimate < 0.6 * exact and run.precision < 0.15 for run in runs)


def test_pushing_every_pareto_claim_is_usually_far_too_low():
    rng, one_big_jump = np.random.default_rng(1), 3 * stats.lomax.sf(1000, 3)
    means = [solved()["pushed_scores"](3, 1000, 3, 10_000, rng).mean() for _ in range(50)]
    assert np.median(means) < one_big_jump / 10


def test_the_cells_run_before_any_exercise_is_solved(capsys):
    names = {}
    for kind, source in CELLS:
        if kind == "code":
            exec(source, names)
    assert "yours" not in capsys.readouterr().out.lower()
    # Found without the lesson's integral: the method of the big jump, in its last cell.
    assert 3 * stats.lomax.sf(names["needed"], 3).mean() == pytest.approx(names["gamma"], 1e-3, 0)
