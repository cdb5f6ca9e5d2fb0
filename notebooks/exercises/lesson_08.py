"""Slow paths and fast paths."""

import math
from typing import Any

import raresim as rs
from raresim.methods.sojourns.method import SlowPath
from raresim.methods.sojourns.times import conditional_means
from raresim.models.pure_birth import PureBirth
from raresim.support.text import number
from raresim_notebooks.checking import RUNS, Hint, expect_number, scores_of

PREDICTIONS = {
    1: {
        "little": "Yes. One long stay is enough to be late. Now find the number.",
        "third": "That is its share of an ordinary path. Compute its time in a late one.",
        "half": "A stay of 15 is far less likely at rate 2 than at rate 1. Compute the mean.",
    },
    2: {
        "slowest": "That is true of late paths. Before so short a deadline, do the rates matter?",
        "fastest": "No state is favoured: near 0, every exponential density is almost flat.",
        "none": "Yes, the rates hardly matter. Now find the share of state 1.",
    },
    3: {
        "total": "Yes. Each state gives a factor exp(−θt), and the exponents add up. Now write it.",
        "shares": "Write f(t)/g(t) for one state. Does the exponent depend on the state's rate?",
    },
    4: {
        "bounded": "The three printed errors suggest that. See whether the exact variance agrees.",
        "growing": "Yes. Now compute by what factor the variance grows.",
    },
}


def exercise_1(answer: Any) -> str:
    slower, faster = conditional_means(PureBirth((1, 2), 30))
    mistakes = {
        "That is a share in proportion. Is a stay of 10 at rate 2 likelier than at rate 1?": 10,
        "That is its ordinary mean. Knowing that the path is late does lengthen it a little.": 0.5,
        "That is the slower state's time.": slower,
    }
    hint = [
        "One long stay is enough to be late. In which state is it least unlikely?",
        "rs.conditional_means(model) gives two times. You need the second one.",
    ]
    expect_number(answer, faster, hint, within=0.1, mistakes=mistakes)
    return f"The faster state takes {number(faster)}, and the slower one {number(slower)}."


def exercise_2(answer: Any) -> str:
    model = PureBirth((1, 2, 3, 4), 0.001, "before")
    share = conditional_means(model)[0] / model.tau
    mistakes = {
        "Equal shares, yes. But the path ends before τ, so some time is left over.": 1 / 4,
        "That is its share of an ordinary path. On so short a scale, do the rates matter?": 12 / 25,
        "That is the time itself. Divide it by τ.": share * model.tau,
    }
    hint = [
        "The four stays cut the time from 0 to τ into pieces. How many pieces are there?",
        "Divide the first entry of rs.conditional_means(early) by τ.",
    ]
    expect_number(answer, share, hint, mistakes=mistakes)
    return f"State 1 takes {number(share)} of τ, and so does each of the others."


def exercise_3(simulator: Any) -> str:
    model, theta = PureBirth((1, 2), 8), 0.8
    rates: Any = list(model.rates)
    scores, exact = scores_of(simulator, rates, model.tau, theta), float(model.exact())
    if set(scores) <= {0, 1}:
        raise Hint("Your hits still score 1. Multiply by f(t)/g(t) in each state.")
    spread = (float(rs.relative_variance(model, rs.Tilt(theta=theta))) / RUNS) ** 0.5
    found = f"Your mean is {number(scores.mean())}, but γ is {number(exact)}."
    in_front = math.prod(rate / (rate - theta) for rate in rates)
    if abs(scores.mean() * in_front / exact - 1) <= 5 * spread:
        raise Hint(f"{found} The exponent is right. Each density also has its rate in front.")
    if scores.mean() > 1:
        raise Hint(f"{found} A late path must count for little. Is f(t) in the numerator?")
    if not abs(scores.mean() / exact - 1) <= 5 * spread:
        raise Hint(
            f"{found} The factor is the true density at t, divided by the one that you drew from.",
            "Divide r·exp(−rt) by (r − θ)·exp(−(r − θ)t).",
        )
    return f"For τ = {model.tau:g} your mean is {number(scores.mean())}; γ is {number(exact)}."


def exercise_4(answer: Any) -> str:
    near, far = (rs.relative_variance(PureBirth((2, 2.4), tau), SlowPath()) for tau in (100, 1000))
    mistakes = {
        "That is what samples suggest. Ask for the exact variance.": rs.Wide(1),
        "That is the growth of the relative error. The variance is its square.": (
            far / near
        ).sqrt(),
        "Divide the other way: the value at τ = 1,000 by that at τ = 100.": near / far,
        "That is the relative variance at τ = 1,000. Divide it by that at τ = 100.": far,
    }
    hint = [
        "Divide the exact relative variance at τ = 1,000 by that at τ = 100.",
        "The first is rs.relative_variance(close.replace(tau=1000), rs.SlowPath()).",
    ]
    expect_number(answer, far / near, hint, within=0.1, mistakes=mistakes)
    return f"It grows from {number(near)} to {number(far)}, so the error is not bounded."
