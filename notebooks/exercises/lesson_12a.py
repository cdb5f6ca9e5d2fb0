"""Write it yourself: a normal tail, the interval, two plots, and ruin."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import lambertw, ndtr

from raresim.support.arrays import Floats
from raresim.support.text import number
from raresim_notebooks.checking import Hint, expect_number
from raresim_notebooks.exercises.own_code import (
    NO_EVENT,
    OUR_PATHS,
    PATHS,
    as_numbers,
    as_scores,
    draws,
    expect_scores,
    generators,
    run,
)

FACTORS = 1.93, 2.03  # of the standard error: 1.96 or 2, with N or N − 1 under the variance
SETTLED = 100  # from so many scores on, those choices move a band by less than FACTORS allow
VARIANCE_FACTOR = 1.6  # the sample variances of exercise 4 have standard errors below 7%

PREDICTIONS = {
    4: {
        "twelve": "Yes, although its true variance is enormous. Now draw the plot, to see why.",
        "five": "Its true variance is the smaller one. But does a run see the true variance?",
    },
}


def agreement(scores: Floats, exact: float) -> str:
    return f"On other numbers, your mean is {number(scores.mean())}, and γ is {number(exact)}."


def exercise_1(sampler: Any) -> str:
    yours, ours = generators()
    for a, theta in (3.0, 2.5), (6.0, 6.5):
        scores = as_scores(*run(sampler, a, theta, PATHS, yours))
        x = ours.normal(theta, size=OUR_PATHS)
        weight = np.exp(theta**2 / 2 - theta * x)
        at_a = ours.normal(a, size=OUR_PATHS)
        mistakes = {
            NO_EVENT: weight,
            "Your hits are the draws below a. The event is X > a.": (x < a) * weight,
            "Your weight lacks the factor exp(θ²/2).": (x > a) * np.exp(-theta * x),
            "You shift by a. Shift by theta.": (at_a > a) * np.exp(a**2 / 2 - a * at_a),
        }
        hint = "Draw x with the mean theta. It scores exp(−θx + θ²/2) if x > a, and otherwise 0."
        expect_scores(scores, np.where(x > a, weight, 0), ndtr(-a), mistakes, hint)
    return agreement(scores, ndtr(-a))


def _some_scores() -> Floats:
    """A thousand scores, of which about half are misses."""
    x = generators()[1].normal(2, size=1000)
    return np.where(x > 2, np.exp(2 - 2 * x), 0)


def exercise_2(interval: Any) -> str:
    scores = _some_scores()
    wanted = "Return four numbers: the estimate, its standard error, and the interval's two ends."
    mean, error, low, high = as_numbers(run(interval, scores.copy())[0], 4, wanted)
    hits, root = scores[scores > 0], math.sqrt(len(scores))
    only_hits = "You use only the hits. The misses count too, each with the score 0."
    hint = "The first number is the mean of all scores."
    expect_number(mean, scores.mean(), hint, within=1e-6, mistakes={only_hits: hits.mean()})
    spread = scores.std(ddof=1)
    mistakes = {
        "That is the standard deviation of one score. Divide it by √N.": spread,
        "Divide the standard deviation by √N, and not by N.": spread / len(scores),
        "You divide the variance by √N. Take its square root first.": spread**2 / root,
        "That is the variance of the estimate. Take its square root.": (spread / root) ** 2,
        only_hits: hits.std() / math.sqrt(len(hits)),
    }
    hint = "The standard error is the standard deviation of the scores, divided by √N."
    expect_number(error, spread / root, hint, within=0.002, mistakes=mistakes)
    if not _is_edge(np.array([mean - low, high - mean]) / error).all():
        raise Hint("The interval goes from 1.96 standard errors below the mean to as many above.")
    return "These four numbers are the report of any simulation."


def _is_edge(standard_errors: Floats) -> np.ndarray:
    return (FACTORS[0] < standard_errors) & (standard_errors < FACTORS[1])


def _drawn(plot: Any, *arguments: Any) -> tuple[Axes, list[Floats]]:
    """The axes after the reader has drawn on them, and the points of each line or area."""
    axes = Figure().add_subplot()
    run(plot, axes, *arguments)
    shapes: list[Any] = [line.get_xydata() for line in axes.lines]
    for collection in axes.collections:
        shapes += [collection.get_offsets(), *(path.vertices for path in collection.get_paths())]
    if not shapes:
        raise Hint("Nothing is drawn on ax. Write ax.plot(x, y), and make no figure of your own.")
    return axes, [np.asarray(points, float) for points in shapes]


def _expect_labels(axes: Axes) -> None:
    if not (axes.get_xlabel() and axes.get_ylabel()):
        raise Hint('The plot is right. Now name both axes: ax.set(xlabel="...", ylabel="...").')


def exercise_3(plot: Any) -> str:
    scores = _some_scores()
    axes, shapes = _drawn(plot, scores.copy())
    sizes = np.arange(1, len(scores) + 1)
    means = scores.cumsum() / sizes
    errors = np.sqrt(((scores**2).cumsum() / sizes - means**2).clip(0) / sizes)

    def distances(points: Floats, first: int) -> tuple[np.ndarray, Floats]:
        """Each point's index, and its distance from the estimate in standard errors."""
        x, y = points[(points[:, 0] >= SETTLED) & (points[:, 0] - first < len(scores))].T
        k = x.astype(int) - first
        return k, (y - means[k]) / errors[k]

    def is_estimate(points: Floats, first: int) -> bool:
        k, away = distances(points, first)
        return len(k) > 2 and np.allclose(away, 0, atol=1e-6)

    # Without x values, matplotlib counts the points from 0.
    firsts = [first for first in (1, 0) if any(is_estimate(shape, first) for shape in shapes)]
    if not firsts:
        raise Hint(
            "No line shows the mean of the first k scores, against k.",
            "With k = np.arange(1, len(scores) + 1), those means are np.cumsum(scores) / k.",
        )
    k, away = distances(np.concatenate(shapes), firsts[0])
    for side in away, -away:
        on_edge = k[_is_edge(side)]
        if not len(on_edge) or on_edge.max() < 2 * on_edge.min():
            raise Hint(
                "The line is right, but the band is not the 95% interval of the first k scores.",
                "Get its ends from interval(scores[:k]), and use ax.fill_between(ks, lows, highs).",
            )
    _expect_labels(axes)
    return "Four times as many paths make the band half as wide."


def normal_variance(a: float, theta: Floats) -> Floats:
    return np.exp(theta**2) * ndtr(-a - theta) - ndtr(-a) ** 2


def exercise_4(plot: Any) -> str:
    a, thetas = 3.0, np.array([2.0, 2.5, 3.0, 3.5, 4.0])
    axes, shapes = _drawn(plot, a, thetas.copy(), PATHS, generators()[0])
    points = np.concatenate(shapes)
    variances = normal_variance(a, thetas)

    def shows(values: Floats) -> bool:
        return all(
            (abs(np.log(points[points[:, 0] == theta, 1] / value)) < np.log(VARIANCE_FACTOR)).any()
            for theta, value in zip(thetas, values, strict=True)
        )

    mistakes = {
        "That is the standard deviation. Plot its square.": np.sqrt(variances),
        "That is the variance of the mean. Plot the variance of one score.": variances / PATHS,
        "That is the relative variance. Do not divide by γ².": variances / ndtr(-a) ** 2,
    }
    hint = "For each theta, draw N new scores with normal_scores, and plot their variance."
    with np.errstate(all="ignore"):
        if not shows(variances):
            raise Hint(next((text for text, wrong in mistakes.items() if shows(wrong)), hint))
    if axes.get_yscale() != "log":
        raise Hint('The variances differ by many powers of 10. Use ax.set(yscale="log").')
    _expect_labels(axes)
    return "Now hold your points against the exact variance."


def lundberg_root(c: float, m: float) -> float:
    """In closed form, so that it owes nothing to the reader's way of finding it."""
    return float(1 / m + lambertw(-c / m * math.exp(-c / m)).real / c)


def exercise_5(root: Any) -> str:
    for c, m in (3.0, 2.0), (0.7, 0.4):
        (theta,) = run(root, c, m)
        if isinstance(theta, int | float) and abs(theta) < 1e-4:
            raise Hint("θ = 0 always solves M(θ) = 1, but it is no tilt. Find the other root.")
        hint = (
            "Solve exp(−θc) / (1 − mθ) = 1 for the c and m that your function is given.",
            "Give brentq the function M(θ) − 1, and the ends 1e-6 and 1/m − 1e-6.",
        )
        expect_number(theta, lundberg_root(c, m), hint, within=1e-3)
    return "With this tilt, the number of months drops out of the weight."


def exercise_6(sampler: Any) -> str:
    yours, ours = generators()
    endless = "With the true claims, most paths are never ruined. Draw with the mean m / (1 − mθ*)."
    for a, c, m in (15.0, 3.0, 2.0), (6.0, 0.7, 0.4):
        before = draws(yours)
        scores = as_scores(*run(sampler, a, c, m, PATHS, yours, endless=endless))
        theta = lundberg_root(c, m)
        tilted = m / (1 - m * theta)
        # An exponential claim has no memory, so the overshoot is distributed like a tilted claim.
        right = np.exp(-theta * (a + ours.exponential(tilted, OUR_PATHS)))
        bound = math.exp(-theta * a)
        if np.allclose(scores, bound, rtol=0.02, atol=0):
            raise Hint("You forgot the overshoot. Use the loss S at ruin, which is more than a.")
        hint = (
            "Each month, add a claim with the mean m / (1 − mθ*) to S, and subtract c. "
            "Stop when S > a, and score exp(−θ*S). Start each path at S = 0."
        )
        mistakes = {"You use only the overshoot. The weight needs the whole loss S.": right / bound}
        exact = (1 - m * theta) * bound
        expect_scores(scores, right, exact, mistakes, hint)
        # For the same reason, the scores cannot show a forgotten premium. The number of claims can:
        # on average, a path needs more than a / drift of them.
        if 0 < draws(yours) - before < PATHS * a / (tilted - c):
            raise Hint("Your paths are ruined too soon. Subtract the premium c in every month.")
    return agreement(scores, exact)
