"""Your own chain: exercises 10.1 to 10.4."""

import math
from typing import Any

import raresim as rs
from raresim.formats.building import from_edges
from raresim.formats.exploring import explore
from raresim.support.text import number
from raresim_notebooks.checking import Hint, Mistakes, expect_choice, expect_number

FAILURE, REPAIR = 0.001, 0.1

PREDICTIONS = {
    1: {
        "two": "Yes. The second crew helps in only one state. Now build the chain.",
        "four": "That needs two steps that each become half as likely. Build the chain and see.",
    },
    3: {
        "first": "Yes. That server is the slower one. Now write the moves.",
        "second": "Which server works through its queue more slowly? Write the moves and see.",
    },
    4: {
        "months": "A pump fails every two weeks, but it is nearly always repaired. Compute it.",
        "decades": "It is even longer. About how many cycles pass before one ends badly?",
        "centuries": "Yes. Now compute the number of hours.",
    },
}


def pumps(crews: int = 1, long_run: bool = False) -> rs.Chain:
    failures = [(x, x + 1, (3 - x) * FAILURE) for x in range(3)]
    repairs = [(x, x - 1, min(x, crews) * REPAIR) for x in range(1, 3 + long_run)]
    return from_edges(failures + repairs, start=0, good=0, bad=3, rates=True)


def exercise_1(answer: Any) -> str:
    if not isinstance(answer, rs.Chain):
        raise Hint("Pass the chain itself, as rs.from_edges returns it.")
    one, two = pumps(1), pumps(2)
    both = [(0, 1, 3 * FAILURE), (1, 2, 2 * FAILURE), (2, 3, FAILURE)]
    both += [(x, x - 1, 2 * REPAIR) for x in (1, 2)]
    mistakes: Mistakes = {
        "That is still one crew. Two broken pumps are now repaired at once.": rs.exact(one),
        "Every path ends badly: make the state with no broken pump good.": 1.0,
        "With only one broken pump, the second crew has nothing to do.": rs.exact(
            from_edges(both, start=0, good=0, bad=3, rates=True)
        ),
    }
    hints = [
        "Only one rate changes. In which state can both crews work?",
        "Two repairs at once have twice the rate of one. Change the arrow from 2 to 1.",
    ]
    expect_number(rs.exact(answer), rs.exact(two), hints, within=1e-6, mistakes=mistakes)
    return f"The second crew divides γ by {number(rs.exact(one) / rs.exact(two))}."


def exercise_2(answer: Any) -> str:
    wrong = {
        "smaller": "A path may now wait a long time. But when it does jump, where does it go?",
        "larger": "More steps are taken, but do the extra ones lead anywhere?",
    }
    expect_choice(answer, "same", wrong)
    return "A self-loop changes when the chain leaves a state, and not where it goes."


def _tandem(first: float, second: float) -> rs.Chain:
    def moves(state: tuple[int, int]) -> dict[tuple[int, int], float]:
        a, b = state
        return {(a + 1, b): 1, (a - 1, b + 1): first * (a > 0), (a, b - 1): second * (b > 0)}

    return explore(moves, start=(0, 0), good=(0, 0), bad=lambda x: sum(x) >= 30, rates=True)


def _same_steps(one: rs.Chain, other: rs.Chain) -> bool:
    def steps(chain: rs.Chain) -> dict[tuple[Any, Any], float]:
        arrows = zip(chain.source, chain.target, chain.p, strict=True)
        return {(chain.label(x), chain.label(y)): p for x, y, p in arrows}

    a, b = steps(one), steps(other)
    return a.keys() == b.keys() and all(math.isclose(a[k], b[k], rel_tol=1e-6) for k in a)


def exercise_3(moves: Any) -> str:
    if not callable(moves):
        raise Hint("Pass the function itself, without calling it.")

    def bad(state: tuple[int, int]) -> bool:
        if min(state) < 0:
            raise Hint(f"Your moves reach the state {state}. An empty queue serves nobody.")
        return sum(state) >= 30

    chain = explore(moves, start=(0, 0), good=(0, 0), bad=bad, rates=True, max_states=10_000)
    if _same_steps(chain, _tandem(3, 2)):  # it has the same γ, so γ alone cannot tell
        raise Hint("The two service rates are swapped. The first server works at rate 2.")
    if not _same_steps(chain, _tandem(2, 3)):
        raise Hint(
            "There are up to three moves. A customer who leaves the first queue joins the second, "
            "and one who leaves the second is gone.",
            "If a > 0, the state can become (a - 1, b + 1). If b > 0, it can become (a, b - 1).",
        )
    return f"γ is {number(rs.exact(chain))}, from {chain.states} states that you never had to type."


def exercise_4(answer: Any) -> str:
    station = pumps()
    time = rs.mean_time_to_failure(station)
    mistakes: Mistakes = {
        "That is the mean number of cycles. How long does one last?": 1 / rs.exact(station),
        "That is the time until the first pump fails.": 1 / (3 * FAILURE),
        "Three pumps are working, so the first failure comes three times as soon.": 3 * time,
        "That is in years. Give it in hours.": time / 8760,
    }
    hints = [
        "Nearly all of a cycle is the wait for the first failure.",
        "That wait has the mean 1/0.003 hours. Divide it by γ.",
    ]
    expect_number(answer, time, hints, within=0.05, mistakes=mistakes)
    return f"Exactly, it is {number(time)} hours. The repairs add only a little to each cycle."
