"""Assignment 2: a lying error bar."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from scipy.optimize import minimize_scalar

from raresim_notebooks.homework.draws import Draw
from raresim_notebooks.homework.sampler import draw_scores
from raresim_notebooks.homework.tasks import FOUR_DIGITS, Assignment, Test, Typed, expect
from raresim_notebooks.homework.walks import (
    Walk,
    best_tilt,
    border,
    draw_walk,
    exact,
    moment,
    tilted,
)

SIZES = 12, 20  # small enough for a dense solve to keep its digits
CLEAR = 0.02  # no test asks for a moment whose order is this near to the tail index


class Report(NamedTuple):
    """The colleague's model, and a tilt that is too strong for it."""

    walk: Walk
    theta: float


def draw_report(draw: Draw) -> Report:
    walk = draw_walk(draw, *SIZES)
    return Report(walk, round(variance_limit(walk) + draw.real(0.3, 0.5), 2))


def relative_variance(walk: Walk, theta: float) -> float:
    return moment(walk, tilted(walk, theta), 2) / exact(walk) ** 2 - 1


def variance_limit(walk: Walk) -> float:
    """The largest tilt with a finite variance."""
    return border(partial(relative_variance, walk), best_tilt(walk), 3)


def check_signs(function: Callable[..., Any], draw: Draw) -> None:
    for _ in range(4):
        scores = draw_scores(draw)
        right = scores.sum() ** 2 / (scores**2).sum(), scores.max() / scores.sum()
        hint = "Return the effective sample size first. The share is between 0 and 1."
        call = f"signs({scores.tolist()})"
        expect(function(scores), right, call, hint)


def check_exact(function: Callable[..., Any], draw: Draw) -> None:
    for _ in range(6):
        walk = draw_walk(draw, *SIZES)
        hint = "A step that jumps over n is a hit too. Row 0 of your matrix is the state 1."
        expect(function(walk), exact(walk), f"exact({walk})", hint)


def check_moment(function: Callable[..., Any], draw: Draw) -> None:
    for theta in draw.spread(0.5, 2.5, 24):
        walk = draw_walk(draw, *SIZES)
        q = tilted(walk, theta)
        for k in 1, 1.5, 2, 4:
            if math.isinf(moment(walk, q, k - CLEAR)) != math.isinf(moment(walk, q, k + CLEAR)):
                continue
            right = moment(walk, q, k)
            hint = "Use q * (p / q)**k in place of p, also for the steps that hit."
            if math.isinf(right):
                hint = "Look at the solution in every state, not only at the start."
            call = f"With {walk} and q = {q.tolist()},\nmoment(walk, q, {k})"
            expect(function(walk, q.copy(), k), right, call, hint)


def _diagnosis(report: Report) -> dict[str, tuple[float, float]]:
    walk, theta = report
    alpha = border(partial(moment, walk, tilted(walk, theta)), 1, 2)
    return {"my_gamma": (exact(walk), FOUR_DIGITS), "my_alpha": (alpha, FOUR_DIGITS)}


def _repair(report: Report) -> dict[str, tuple[float, float]]:
    walk, limit = report.walk, variance_limit(report.walk)
    best = minimize_scalar(partial(relative_variance, walk), bounds=(0, limit), method="bounded")
    return {"my_limit": (limit, FOUR_DIGITS), "my_least": (float(best.fun), FOUR_DIGITS)}


ERROR_BAR = Assignment(
    "error-bar",
    draw_report,
    {
        "signs": Test("signs", check_signs),
        "exact": Test("exact", check_exact),
        "moment": Test("moment", check_moment),
        "my_diagnosis": Typed(_diagnosis),
        "my_repair": Typed(_repair),
    },
)
