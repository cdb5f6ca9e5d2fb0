"""Assignment 3: a contest to design v, for two queues in which some jobs are sent back."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any, NamedTuple

import raresim as rs
from raresim_notebooks.homework.draws import Draw
from raresim_notebooks.homework.formula import as_formula
from raresim_notebooks.homework.tasks import FOUR_DIGITS, Assignment, NotYet, Test, Typed, expect

SIZES = 15, 25
ARRIVALS = 0.5, 2
BACK = 0.1, 0.4
SPARE = 1.8, 3  # the rate at which a busy server 2 finishes jobs, over the arrival rate
FASTER = 1.4, 2  # mu1 over mu2
MODELS = 40  # with fewer, a score would depend more on which ones were drawn
GOALS = 0.07, 0.021, 0.012  # each lies well between the scores of two steps of the assignment
SCORE = "Contest score: "  # the ranking finds this in the marked notebooks


class Workshop(NamedTuple):
    """After server 2, a job goes back to queue 1 with the probability `back`."""

    n: int
    lam: float
    mu1: float
    mu2: float
    back: float

    @property
    def model(self) -> rs.Jackson:
        return rs.Jackson(
            arrivals=(self.lam, 0),
            services=(self.mu1, self.mu2),
            routing=((0, 1), (self.back, 0)),
            n=self.n,
        )

    def guess(self, v: Callable[..., Any]) -> Callable[[tuple[int, int]], Any]:
        """The formula `v` on this model, as a function of the state. It is 0 when all is empty."""

        def at(state: tuple[int, int]) -> Any:
            x1, x2 = map(int, state)
            if x1 + x2 == 0:
                return 0
            try:
                value = v(x1, x2, *self)
            except (ArithmeticError, NameError, TypeError, ValueError) as error:
                raise NotYet(f"On {self}, v fails at ({x1}, {x2}): {error}.") from None
            if not (isinstance(value, int | float) and 0 < value < math.inf):
                raise NotYet(f"On {self}, v({x1}, {x2}) is {value}. It must be a positive number.")
            return value

        return at


def _workshop(n: float, lam: float, spare: float, faster: float, back: float) -> Workshop:
    mu2 = round(lam * spare / (1 - back), 4)
    return Workshop(round(n), lam, round(mu2 * faster, 4), mu2, back)


def draw_workshops(draw: Draw, count: int) -> list[Workshop]:
    ranges = SIZES, ARRIVALS, SPARE, FASTER, BACK
    columns = [draw.spread(least, most, count) for least, most in ranges]
    return [_workshop(*row) for row in zip(*columns, strict=True)]


def _variance(formula: Callable[..., Any], workshop: Workshop) -> rs.Wide:
    variance = rs.relative_variance(workshop.model, rs.Approximation(workshop.guess(formula)))
    if variance == math.inf:
        raise NotYet(f"On {workshop}, the variance is infinite. So v has no contest score yet.")
    return rs.Wide(variance)


def score(v: Any, draw: Draw) -> float:
    """The geometric mean of the exact relative variances."""
    formula = as_formula(v)
    # A formula that fails only on extreme models must fail always, and not by the luck of a draw.
    for corner in product(SPARE, FASTER, BACK):
        _variance(formula, _workshop(max(SIZES), 1, *corner))
    workshops = draw_workshops(draw, MODELS)
    return math.exp(fmean(_variance(formula, workshop).log() for workshop in workshops))


def check_formula(v: Any, draw: Draw) -> str:
    return f"{SCORE}{score(v, draw)!r}"


def check_goal(goal: float, v: Any, draw: Draw) -> str:
    found = score(v, draw)
    if found > goal:
        raise NotYet(f"Your contest score is {found:.4g}. This goal is {goal} or less.")
    return f"Your contest score is {found:.4g}, and this goal is {goal} or less."


def _residual(guess: Callable[[int, int], float], x1: int, x2: int, shop: Workshop) -> float:
    moves = [(shop.lam, x1 + 1, x2)]
    if x1 > 0:
        moves.append((shop.mu1, x1 - 1, x2 + 1))
    if x2 > 0:
        moves.append((shop.mu2 * (1 - shop.back), x1, x2 - 1))
        moves.append((shop.mu2 * shop.back, x1 + 1, x2 - 1))
    total = sum(rate for rate, _, _ in moves)
    return sum(rate * guess(y1, y2) for rate, y1, y2 in moves) / total / guess(x1, x2)


def check_residual(function: Callable[..., Any], draw: Draw) -> None:
    hint = "An empty queue serves nobody. So leave out its rate, also in the sum of the rates."
    for shop in draw_workshops(draw, 4):
        a, b = draw.real(1.2, 3), draw.real(1.2, 3)
        guess = partial(_sum_of_powers, a, b)
        for x1, x2 in (3, 2), (4, 0), (0, 3):
            call = f"With {shop} and guess = {a}**x1 + {b}**x2,\nresidual(guess, {x1}, {x2}, shop)"
            expect(function(guess, x1, x2, shop), _residual(guess, x1, x2, shop), call, hint)


def _sum_of_powers(a: float, b: float, x1: int, x2: int) -> float:
    return a**x1 + b**x2


def _terms(shop: Workshop) -> dict[str, tuple[float, float]]:
    leaving = shop.mu2 * (1 - shop.back)
    return {
        "my_z": (leaving / shop.lam, FOUR_DIGITS),
        "my_r": ((shop.lam + shop.mu2 * shop.back) / shop.mu1, FOUR_DIGITS),
        "my_c": ((leaving - shop.lam) / (shop.mu1 - shop.mu2), FOUR_DIGITS),
    }


CONTEST = Assignment(
    "contest",
    lambda draw: draw_workshops(draw, 1)[0],
    {
        "residual": Test("residual", check_residual),
        "my_terms": Typed(_terms),
        "formula": Test("v", check_formula),
        **{f"goal_{k}": Test("v", partial(check_goal, goal)) for k, goal in enumerate(GOALS, 1)},
    },
)
