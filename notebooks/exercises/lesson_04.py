"""Highly reliable systems."""

from typing import Any

import raresim as rs
from raresim.methods.failure_biasing import BFB, SFB
from raresim.methods.zva import ZVA0, ZVA1
from raresim.models.reliability import Reliability
from raresim.studies.complexity import complexity
from raresim.support.text import number
from raresim_notebooks.checking import expect_choice, expect_number

SYSTEM = Reliability(components=(4, 2), failure_rates=(1, 1), exponents=(1, 2), epsilon=0.001)
RARER = SYSTEM.replace(epsilon=1e-4)
MANY = Reliability((3, 3, 3), (1, 1, 1), epsilon=0.01, down_when="all")

PREDICTIONS = {
    1: {
        "ordinary": "Ordinary failures are likelier, but it takes four. Multiply the orders.",
        "excellent": "That way is shorter, but its failures are rarer. Multiply the orders.",
        "both": "Yes, both ways have the same order. Now find that power of ε.",
    },
    3: {
        "equal": "That would need γ to come from one path alone. Work out both ways, and see.",
        "smaller": "Yes: v₀ is one term of the sum that makes γ. Now compute it.",
        "larger": "γ is a sum over all paths, and v₀ is one of its terms. Can it be larger?",
    },
    4: {
        "waiting": "Yes. Now find the mean wait in state 0, and use it as the time of a cycle.",
        "repairing": "A repair has rate 1. Compare that with the total failure rate in state 0.",
    },
    6: {
        "same": "That counts only the cycles. Does the time of one cycle change too?",
        "more": "Yes: there are more cycles, and each is longer. Now find the factor.",
        "less": "With better components, is the wait for the first failure shorter or longer?",
    },
}


def exercise_1(answer: Any) -> str:
    order = (rs.exact(SYSTEM) / rs.exact(RARER)).log10()
    mistakes = {
        "The first failure is certain to come, so it does not cost its rate.": order + 1,
        "Count every step. The second excellent failure alone has the order ε².": order - 1,
    }
    hint = [
        "Write the order of each step on one way to fail. The first step is special.",
        "Multiply the orders of the four steps by which the ordinary components all fail.",
    ]
    expect_number(answer, order, hint, mistakes=mistakes)
    return f"With ε ten times smaller, γ is 10^{order:.2f} times smaller."


def exercise_2(answer: Any) -> str:
    hints = {
        "unbounded": "Does any path that matters become rare under SFB?",
        "bounded": "How likely does SFB make a failure of an excellent component, as ε shrinks?",
        "vanishing": "Many paths still return to 0 and score nothing, so some variance remains.",
    }
    trend = complexity(SYSTEM, SFB())
    right = trend if trend in hints else "unbounded"
    expect_choice(answer, right, {word: hint for word, hint in hints.items() if word != right})
    simple, balanced = (number(rs.relative_variance(RARER, method)) for method in (SFB(), BFB()))
    return f"At ε = 1e-4 the relative variance is {simple} under SFB, and {balanced} under BFB."


def exercise_3(answer: Any) -> str:
    v0, gamma = ZVA0().guess(SYSTEM)[0], rs.exact(SYSTEM)
    mistakes = {
        "That is about all of γ. v₀ keeps only the likeliest path.": gamma,
        "The first step is certain to be a failure: divide its rate by the sum of the rates.": (
            v0 * 4 * SYSTEM.epsilon
        ),
        "That is the excellent way to fail. Is the ordinary way likelier?": gamma - v0,
    }
    hint = [
        "A step's probability is its rate divided by the sum of all rates in that state.",
        "Multiply the probabilities of the four steps from (0, 0) to (4, 0).",
    ]
    expect_number(answer, v0, hint, mistakes=mistakes)
    return f"v₀(0) is {number(v0)}, which is {number(v0 / gamma, 2)} times γ."


def exercise_4(answer: Any) -> str:
    time, gamma = rs.mean_time_to_failure(SYSTEM), rs.exact(SYSTEM)
    mistakes = {
        "That is the number of cycles. How long does each one take?": 1 / gamma,
        "Any of four components can be the first to fail.": 1 / gamma / SYSTEM.epsilon,
    }
    hint = [
        "The mean time is C / γ. Nearly all of C is the stay in state 0.",
        "The mean wait in state 0 is one over the total failure rate there. Divide it by γ.",
    ]
    expect_number(answer, time, hint, mistakes=mistakes)
    return f"The exact mean time to failure is {number(time, 4)}."


def exercise_5(answer: Any) -> str:
    found = {
        "v0": rs.relative_variance(MANY, ZVA0()),
        "v1": rs.relative_variance(MANY, ZVA1(), seed=1),
    }
    better, worse = sorted(found, key=found.__getitem__)
    hint = "How much of γ can one path make up, if the components may fail in any order?"
    expect_choice(answer, better, {worse: hint})
    rough, tuned = map(number, found.values())
    return f"The relative variance is {tuned} with v₁, and {rough} with v₀."


def exercise_6(answer: Any) -> str:
    better = SYSTEM.replace(epsilon=SYSTEM.epsilon / 2)
    factor = rs.mean_time_to_failure(better) / rs.mean_time_to_failure(SYSTEM)
    cycles = rs.exact(SYSTEM) / rs.exact(better)
    mistakes = {
        "That is the factor for the number of cycles. Each cycle also gets longer.": cycles,
        "That is the factor for one cycle. There are also more cycles.": factor / cycles,
        "Better components last longer. Divide the new time by the old one.": 1 / factor,
    }
    hint = [
        "The mean time is C / γ. Find a factor for each of the two parts.",
        "C is of order 1/ε, and γ is of order ε³.",
    ]
    expect_number(answer, factor, hint, mistakes=mistakes)
    return f"The exact factor is {number(factor, 4)}."
