"""Write it yourself: any chain, cross-entropy, and a heavy tail."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr

from raresim.support.arrays import Floats
from raresim_notebooks.checking import Hint
from raresim_notebooks.exercises.lesson_12a import agreement
from raresim_notebooks.exercises.own_code import (
    NO_EVENT,
    OUR_PATHS,
    PATHS,
    as_numbers,
    as_scores,
    expect_scores,
    generators,
    run,
)

State = tuple[int, int]

# How far a learned shift may be from the best one, towards the event and across that direction.
# Both are more than six standard errors.
ALONG, ACROSS = 0.1, 0.6
IN_LOGARITHMS = (
    "Your function works on a small chain, but not when v is 1e500 and γ is 1e-495. Add up "
    "log p − log q, and never form the product. Subtract the largest log_v before you use exp."
)


def _moves(state: State) -> dict[State, float]:
    """A race between two counts. It has few paths, so all of them can be listed."""
    x, y = state
    up = 0.1 + 0.05 * x
    return {(x + 1, y): up, (x + 2, y): 0.05, (x, y + 1): 0.95 - up}


def _log_v(state: State) -> float:
    """Rough on purpose: with a perfect guess, some wrong weights would be right."""
    return 0.9 * state[0] - 0.8 * state[1] + 0.5


def _good(state: State) -> bool:
    return state[1] >= 2


def _bad(state: State) -> bool:
    return state[0] >= 4


def _paths(x: State) -> Iterator[Floats]:
    """For each path from x: its P, its Q, the product of its v, v(x)/v(end), and 1 for a hit."""
    if _good(x) or _bad(x):
        yield np.array([1, 1, 1, 1, _bad(x)], float)
        return
    total = sum(p * math.exp(_log_v(y)) for y, p in _moves(x).items())
    for y, p in _moves(x).items():
        v = math.exp(_log_v(y))
        for rest in _paths(y):
            yield rest * [p, p * v / total, v, math.exp(_log_v(x)) / v, 1]


def exercise_7(log_score: Any) -> str:
    yours, ours = generators()
    endless = "Does the state change in your loop, and does it stop at good and at bad states?"
    start = 0, 0
    results = run(
        log_score, _moves, _log_v, start, _good, _bad, yours, times=PATHS, endless=endless
    )
    logs = as_numbers(results, PATHS, "Return one number: the logarithm of this path's score.")
    if np.isnan(logs).any():
        raise Hint("Some paths return NaN or nothing. A miss returns -np.inf, the logarithm of 0.")
    paths = np.array(list(_paths(start)))
    exact = paths[:, 0] @ paths[:, 4]
    p, q, v, ratio, hit = ours.choice(paths, OUR_PATHS, p=paths[:, 1]).T
    right = hit * p / q
    true = ours.choice(paths, OUR_PATHS, p=paths[:, 0]).T
    mistakes = {
        NO_EVENT + " Return -np.inf for it.": p / q,
        "A miss returns 0, which is the logarithm of 1. Return -np.inf.": np.where(hit, right, 1),
        "You return the score itself. Return its logarithm.": np.exp(right),
        "Your q does not have the sum 1. Divide p·v by its sum, in the weight too.": hit / v,
        "v(start)/v(end) is the weight only for a perfect v. Add up log p − log q.": hit * ratio,
        "Your weight has only p. Each step adds log p − log q.": hit * p,
        "You draw the steps with p. Draw them with q.": true[4] * true[0] / true[1],
    }
    hint = "In each state, q is p·v divided by its sum. Draw with q, and add log p − log q."
    with np.errstate(over="ignore"):
        scores = np.exp(logs)
    expect_scores(scores, right, exact, mistakes, hint)
    _expect_no_underflow(log_score, yours)
    return agreement(scores, exact)


def _expect_no_underflow(log_score: Any, rng: np.random.Generator) -> None:
    """A queue with its rates exchanged, in which nearly every path hits, and all score alike."""
    up, n = 1e-5, 100
    slope = math.log((1 - up) / up)
    chain = (
        lambda x: {x + 1: up, x - 1: 1 - up},
        lambda x: slope * x,
        1,
        lambda x: x == 0,
        lambda x: x == n,
    )
    try:
        largest = max(run(log_score, *chain, rng, times=3))
    except Hint as hint:
        raise Hint(IN_LOGARITHMS, hint.args[0]) from None
    if not math.isclose(largest, -slope * (n - 1), rel_tol=1e-6):
        raise Hint(IN_LOGARITHMS)


def exercise_8(cross_entropy: Any) -> str:
    yours, ours = generators()
    endless = "Does the level rise? The elite are the highest tenth, and the level stops at a."
    for a, direction in (5.0, np.array([2, -1, 2]) / 3), (5.7, np.array([0.6, 0.8])):
        d = len(direction)
        (result,) = run(cross_entropy, _height(direction), a, d, PATHS, yours, endless=endless)
        if not isinstance(result, tuple | list) or len(result) != 2:
            raise Hint("Return two things: the shift, and the scores of a last run with it.")
        wanted = "The shift is an array of d numbers. Take the mean of each column, with axis=0."
        shift = as_numbers(result[0], d, wanted)
        _expect_shift(shift, a, direction)
        x = ours.normal(shift, size=(OUR_PATHS, d))
        weight = np.exp(shift @ shift / 2 - x @ shift)
        hint = "The shift is right. Draw N new points with it. A hit scores its weight, a miss 0."
        scores, right = as_scores(result[1]), (x @ direction >= a) * weight
        expect_scores(scores, right, ndtr(-a), {NO_EVENT: weight}, hint)
    return agreement(scores, ndtr(-a))


def _height(direction: Floats) -> Any:
    """A standard normal variable again, for one point or for many."""
    return lambda x: np.asarray(x) @ direction


def _expect_shift(shift: Floats, a: float, direction: Floats) -> None:
    """The best shift is the true mean of the points that hit."""
    best = math.exp(-(a**2) / 2) / math.sqrt(2 * math.pi) / ndtr(-a)
    along = shift @ direction
    if not np.isfinite(shift).all():
        raise Hint("Your shift is NaN or infinite. Was there a round with no elite points?")
    if along > best + ALONG:
        raise Hint(
            "Your shift goes too far. Give each elite point its weight f/g in the mean, and never "
            "let the level rise above a."
        )
    if along < best - ALONG:
        raise Hint(
            "Your shift stops short. Go on until the level is a, and update in that round too. "
            "Divide the weighted sum by the sum of the elite's weights."
        )
    if np.linalg.norm(shift - along * direction) > ACROSS:
        raise Hint("Your shift points the wrong way. Each coordinate needs its own weighted mean.")


def exercise_9(sampler: Any) -> str:
    yours, ours = generators()
    for n, a, beta in (2, 30.0, 2.5), (4, 20.0, 1.5):
        scores = as_scores(*run(sampler, n, a, beta, PATHS, yours))
        x = ours.exponential(a / n, (OUR_PATHS, n))
        ratios = beta * (1 + x) ** (-beta - 1) / (n / a * np.exp(-x * n / a))
        hit, weight = x.sum(axis=1) > a, ratios.prod(axis=1)
        mistakes = {
            NO_EVENT: weight,
            "You add the ratios f/g of the claims. Multiply them.": hit * ratios.sum(axis=1),
            "Your g lacks the factor 1/m in front.": hit * weight * (n / a) ** n,
            "Your f lacks the factor β in front.": hit * weight / beta**n,
        }
        hint = "Draw n claims with the mean a/n. If their sum is above a, score the product of f/g."
        expect_scores(scores, hit * weight, math.nan, mistakes, hint, finite_variance=False)
    return "Your code is right, and the method is unbiased. Now see what it does."
