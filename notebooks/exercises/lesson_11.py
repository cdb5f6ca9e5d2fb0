"""Design your own v."""

from collections.abc import Callable
from typing import Any

import numpy as np

import raresim as rs
from raresim.model import Model
from raresim.support.text import count, number
from raresim_notebooks.checking import Hint, expect_choice
from raresim_notebooks.residuals import Residuals

REPAIR = rs.Repair(n=10, epsilon=0.02)
TANDEM = rs.Jackson(arrivals=(1, 0), services=(3, 2), routing=((0, 1), (0, 0)), n=30)
IN_A_ROW = tuple(map(tuple, np.eye(5, k=1)))
SMALL_ROWS = [rs.Jackson((1, 0, 0, 0, 0), (6, 5, 4, 3, 2), IN_A_ROW, n=n) for n in (8, 12)]
ROUNDING = 1e-12  # a relative variance that only γ itself reaches

PREDICTIONS = {
    2: {
        "straight": "Yes. Failures are rare, so the likeliest way has as few of them as possible.",
        "detour": "Each repair must be undone by one more failure, and failures are rare.",
    },
    3: {
        "more": "Yes. Queue 2 then fills more slowly, so the paths stay longer on that edge.",
        "less": "A path leaves that edge only when server 1 ends a job. A slower server delays it.",
    },
    4: {
        "near": "Yes. Every path passes there, and your last map has its strongest colours there.",
        "far": "Look at your last map. Far from the empty state, the paths meet residuals near 1.",
    },
}

# For each part of the tandem's states: a gentle hint, and a stronger one.
EDGE_2, EDGE_1 = "on the edge where queue 2 is empty", "on the edge where queue 1 is empty"
CORNER, TOP, INSIDE = "next to the empty state", "next to the bad states", "in the interior"
ADVICE = {
    EDGE_2: (
        "There 2**(x1 + x2) has a residual above 1, which needs a term with a residual below 1.",
        "That term must shrink as x2 grows, like 2**(x1 + x2) * b**x2 with b < 1. "
        "Make it larger if the residual on the edge is above 1, and smaller if it is below 1.",
    ),
    EDGE_1: (
        "The term that corrects the other edge is too large here.",
        "Let that term shrink faster as x2 grows: try a smaller b in 2**(x1 + x2) * b**x2.",
    ),
    CORNER: (
        "From (0, 1) one step leads to v = 0, so the size of v(0, 1) matters.",
        "Subtract a constant from v, so that the residual at (0, 1) is near 1. "
        "Subtract more if that residual is below 1, and less if it is above 1.",
    ),
    TOP: (
        "On the bad states, v must continue the growth that it has just below them.",
        "Let v be 2**30 on the bad states, and about 2**(x1 + x2) below them.",
    ),
    INSIDE: (
        "Each term of v should have the residual 1 when both queues are busy.",
        "The term 2**(x1 + x2) * b**x2 has the residual (2 + 3b + 1/b)/6 there. "
        "Two values of b make that 1. Use one term for each.",
    ),
}


def _score(model: Model, v: Any, goal: int, advise: Callable[[Any], list[str]]) -> str:
    """Accept a v whose exact sample size is at most `goal`."""
    if not callable(v):
        raise Hint("Pass the function v itself, without calling it.")
    needed = rs.sample_size(model, rs.Approximation(v))
    score = "infinite variance" if needed == float("inf") else count(needed, "path")
    if needed > goal:
        first, *later = advise(v)
        raise Hint(
            f"Your result: {score}. The goal is {count(goal, 'path')} or fewer. {first}", *later
        )
    crude = count(rs.sample_size(model, rs.Crude()), "path")
    return (
        f"Your result: {score}, where Monte Carlo needs {crude} for γ = {number(rs.exact(model))}."
    )


def _repair_advice(v: Any) -> list[str]:
    if v(0) > 0:
        return ["Your v(0) is not 0, so some paths return to the good state and score nothing."]
    found = Residuals.of(REPAIR, v)
    worst = found.worst()
    return [
        f"Your v does most harm at x = {found.states[worst, 0]}, where its residual is "
        f"{number(found.residual[worst])}.",
        "Multiply one factor for each step straight up, from x to 10.",
        "With k failed machines, divide the failure rate (10 − k)ε by the repair rate k.",
    ]


def _part(x1: int, x2: int) -> str:
    if x1 + x2 == TANDEM.n - 1:
        return TOP
    if (x1, x2) == (0, 1):
        return CORNER
    return EDGE_2 if x2 == 0 else EDGE_1 if x1 == 0 else INSIDE


def _tandem_advice(v: Any) -> list[str]:
    if v((0, 0)) > 0:
        return ["Your v(0, 0) is not 0, so some paths return to the good state and score nothing."]
    if v((0, 25)) < 100 * v((0, 5)):
        return ["Your v hardly grows towards the bad states. Begin with the term 2**(x1 + x2)."]
    found = Residuals.of(TANDEM, v)
    parts = np.array([_part(*state) for state in found.states])
    # Of several parts with infinite variance, the interior must be corrected first.
    part = max((INSIDE, *ADVICE), key=lambda name: found.harm(parts == name))
    worst = found.worst(parts == part)
    x1, x2 = found.states[worst]
    place = f"Your v does most harm {part}: at ({x1}, {x2}) its residual is"
    return [f"{place} {number(found.residual[worst])}.", *ADVICE[part]]


def exercise_1(answer: Any) -> str:
    hint = "Write out q(x, y) = p(x, y) v(y) / Σ p(x, z) v(z) with 1000 v in place of v."
    expect_choice(answer, "same", {"better": hint, "worse": hint})
    return "The factor cancels in q. You need the shape of γ, never its size."


def exercise_2(v: Any) -> str:
    return _score(REPAIR, v, 10, _repair_advice)


def exercise_3(v: Any) -> str:
    return _score(TANDEM, v, 150, _tandem_advice)


def exercise_4(v: Any) -> str:
    score = _score(TANDEM, v, 20, _tandem_advice)
    if rs.relative_variance(TANDEM, rs.Approximation(v)) < ROUNDING:
        raise Hint("That is γ itself, from the solved equations. Find a formula.")
    return score


def _row_advice(v: Any) -> list[str]:
    return [
        "Begin with 2**sum(state). It needs a correction wherever a queue is empty.",
        "The term that corrects an empty queue counts only the jobs before that queue.",
        "Add up 2**sum(state[:k]) for k = 1, …, 5.",
    ]


def exercise_5(v: Any) -> str:
    if not callable(v):
        raise Hint("Pass the function itself, without calling it.")
    results = []
    for row in SMALL_ROWS:
        score = _score(row, lambda state, n=row.n: v(state, n), 300, _row_advice)
        results.append(f"n = {row.n}. {score}")
    return " ".join(results)
