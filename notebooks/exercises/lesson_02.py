"""Sample size, complexity and tilting."""

import math
import numbers
from typing import Any

import raresim as rs
from raresim.studies.complexity import complexity
from raresim.support.text import count, number
from raresim_notebooks.checking import Hint, expect_choice, expect_number

QUIET = rs.MM1(n=8, arrival=0.25)
FEW_PATHS = 10
PREDICTIONS = {
    1: {
        "thousands": "One hit alone takes about 30,000 paths. How many hits does ±10% need?",
        "millions": "Yes: hundreds of hits, at about 30,000 paths each. Now compute the number.",
        "billions": "It is not so bad yet. One hit takes about 30,000 paths.",
    },
    2: {
        "quarter": "n grows by a quarter. But n is an exponent in the formula for γ.",
        "double": "It is more. Every single step of n multiplies the sample size by about 1.25.",
        "tenfold": "Yes, roughly. Now compute the factor.",
    },
    3: {
        "fewer": "Yes, although the event is far rarer. Now compute the number.",
        "more": "That is true for Monte Carlo. For Balance, only the share that hits matters.",
    },
    5: {
        "one": "Monte Carlo has RAT 1, and it would need more than 10⁶² paths here.",
        "two": "Yes. R is large, but it is tiny beside 1/γ. Now compute the RAT.",
    },
    6: {
        "up": "Yes. The factor 2 already made both directions equally likely. Now compute q.",
        "down": "The factor 2 gave q = 0.5, and the factor 3 pushes harder.",
    },
    7: {
        "ten": "Yes, because γ shrinks exponentially in n. Now compute the number.",
        "hundred": "It is much less. Each further place divides γ by the same factor.",
        "thousand": "γ does not shrink like 1/n. Each further place divides it by the same factor.",
    },
    8: {
        "worse": (
            "Yes, the variance is worse, although the estimate is usually closer than that of "
            "Monte Carlo. Now find the first q with a larger variance."
        ),
        "better": (
            "The estimate is usually closer than that of Monte Carlo, but the variance is worse. "
            "A few hits have huge scores. Find the first q with a larger variance."
        ),
    },
    9: {
        "first": "Yes. Only from state 1 can a step end the path as a miss. Now find the chances.",
        "middle": "Try it. A higher chance there makes the scores of the hits unequal.",
        "last": "From there, nearly every path hits already. Where do the misses end?",
    },
}


def exercise_1(answer: Any) -> str:
    needed = rs.sample_size(rs.MM1(n=40), rs.Crude())
    mistakes = {
        "That many paths give one hit, and an error of 100%. How many hits does ±10% take?": (
            needed / 400
        ),
        "That makes one standard error 10%. The interval is two standard errors each way.": (
            needed / 4
        ),
    }
    hint = "First find the relative variance R of Monte Carlo.", "R = γ(1 − γ)/γ², and N = 400 · R."
    expect_number(answer, needed, hint, within=0.05, mistakes=mistakes)
    return f"{count(needed, 'path')}, which is about 400 hits."


def exercise_2(answer: Any) -> str:
    near, far = (rs.sample_size(rs.MM1(n=n), rs.Crude()) for n in (40, 50))
    hint = (
        "The sample size is about 400/γ. How does γ change with n?",
        "Each time that n grows by one, γ is divided by about μ/λ. This happens ten times.",
    )
    mistakes = {
        "That is the factor when n grows by one, or the ratio of the two n.": 1.25,
        "That is the factor for γ. The sample size grows as γ shrinks.": near / far,
        "The ten factors are multiplied, not added.": 12.5,
    }
    expect_number(answer, far / near, hint, within=0.05, mistakes=mistakes)
    return (
        f"A factor of {number(far / near)} each time that n grows by ten: exponential complexity."
    )


def exercise_3(answer: Any) -> str:
    queue = rs.MM1(n=500, arrival=0.5)
    needed = rs.sample_size(queue, rs.Balance())
    hint = (
        "What share of the steered paths hit?",
        "A share 1 − λ/μ hits. R is the share that misses divided by that, and N = 400 · R.",
    )
    mistakes = {
        "That is the answer for λ = 0.8. What share hits now?": rs.sample_size(
            rs.MM1(), rs.Balance()
        ),
        "That is the relative variance. Multiply it by 400.": rs.relative_variance(
            queue, rs.Balance()
        ),
    }
    expect_number(answer, needed, hint, within=0.05, mistakes=mistakes)
    return f"{count(needed, 'path')}, though γ is {number(rs.exact(queue))}."


def exercise_4(answer: Any) -> str:
    right = complexity(rs.Repair(), rs.BalanceNoReturn())
    hint = "Print rs.relative_variance for ε = 0.05, 0.01 and 0.001, and look at the trend."
    options = "exponential", "polynomial", "bounded", "vanishing"
    expect_choice(answer, right, {option: hint for option in options if option != right})
    return "R tends to 0, so in the end one path is enough."


def exercise_5(answer: Any) -> str:
    gamma, variance = 1e-60, 999_999
    right = math.log(gamma**2 * (1 + variance)) / math.log(gamma)
    mistakes = {
        "The ratio is upside down: log γ is the denominator.": 1 / right,
        "E[ζ²] is γ² times 1 + R. A large R makes it larger, so RAT is below 2.": 4 - right,
        "That is the RAT of a perfect method, with R = 0.": 2,
    }
    hints = "Write E[ζ²] = γ²(1 + R) as a power of ten.", "Divide its exponent by −60."
    expect_number(answer, right, hints, within=0.01, mistakes=mistakes)
    return f"RAT is {number(right)}, and yet the method needs {count(400 * variance, 'path')}."


def exercise_6(answer: Any) -> str:
    p, factor = QUIET.arrival / (QUIET.arrival + QUIET.service), 3
    up, down = p * factor, (1 - p) / factor
    right = up / (up + down)
    mistakes = {
        "Now divide by the sum M(θ), so that the two chances have the sum 1.": up,
        "The step down changes too: divide its chance by 3.": up / (up + 1 - p),
        "That is the chance of a step down.": 1 - right,
        "That is M(θ). Divide the number of the step up by it.": up + down,
    }
    hints = (
        "Follow the three steps of the example, with 3 in place of 2.",
        ("The step up gets 0.2 · 3, and the step down gets 0.8/3. Divide the first by their sum."),
    )
    expect_number(answer, right, hints, mistakes=mistakes)
    return f"M(θ) is {number(up + down)}, and q is {number(right)}."


def exercise_7(answer: Any) -> str:
    queue = rs.MM1(n=50, arrival=0.5)
    decay = math.log(queue.service / queue.arrival)
    right = math.log(1000) / decay
    mistakes = {
        "That is for λ = 0.25. This queue has another decay rate.": math.log(1000, 4),
        "Use the natural logarithm for both numbers.": 3 / decay,
        "That is the decay rate. How often must it be added to give ln 1000?": decay,
    }
    hints = "The decay rate is θ* = ln(μ/λ).", "Find k such that exp(θ* · k) = 1000."
    expect_number(answer, right, hints, mistakes=mistakes)
    gain = rs.exact(queue) / rs.exact(queue.replace(n=queue.n + round(right)))
    return f"With {round(right)} more places, the exact γ is divided by {number(gain, 4)}."


def exercise_8(answer: Any) -> str:
    def variance(hundredths: int) -> rs.Wide:
        return rs.relative_variance(QUIET, rs.Tilt(up=hundredths / 100))

    crude = rs.relative_variance(QUIET, rs.Crude())
    first = next(k for k in range(80, 100) if variance(k) > crude)
    right, before = first / 100, (first - 1) / 100
    mistakes = {"That q is much worse than 0.8, but its variance is below Monte Carlo's.": before}
    hints = (
        f"Monte Carlo has the relative variance {number(crude)}. Find the first q with more.",
        "Try each q from 0.88 to 0.94. An infinite variance is larger too.",
    )
    expect_number(answer, right, hints, within=0.005, mistakes=mistakes)
    return (
        f"The relative variance is {number(variance(first - 1))} at q = {before}, and "
        f"{number(variance(first))} at {right}. There the estimate still converges, but its "
        "error bar cannot be trusted, and N = 400 R gives no number of paths."
    )


def exercise_9(answer: Any) -> str:
    chances = list(answer) if isinstance(answer, list | tuple) else []
    if len(chances) != QUIET.n - 1 or not all(isinstance(q, numbers.Real) for q in chances):
        raise Hint("Give a list of seven chances of a step up, for the states 1 to 7.")
    needed = rs.sample_size(QUIET, rs.TiltByState(tuple(chances)))
    if needed > FEW_PATHS:
        result = (
            "The variance is infinite" if needed == math.inf else f"Paths needed: {count(needed)}"
        )
        raise Hint(
            f"{result}. Go back to 0.8 everywhere, and change one state.",
            "A miss scores 0, which is far from the score of a hit. Which step ends every miss?",
            "In state 1, the chance of a step up may be as high as 1.",
        )
    return f"Your chances need {count(needed, 'path')}. Lesson 3 finds the perfect ones."
