"""Assignment 1: a sampler from scratch.

The student uses one uniform number for each step, in a fixed way. So their paths can be compared
with ours one by one, and no test is statistical.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from raresim.support.arrays import Floats
from raresim_notebooks.homework.draws import Draw
from raresim_notebooks.homework.tasks import FOUR_DIGITS, Assignment, Test, Typed, expect
from raresim_notebooks.homework.walks import Walk, best_tilt, draw_walk, exact

DETOURS = 2000  # so many that the weight of the path is outside the range of a float
PATHS = 30  # in each test, which makes both hits and misses all but certain
SIMULATED = 0.1  # the tolerance for an estimate: over 7 standard errors of the run that is set
ONE_NUMBER = "Use one rng.random() for each step, and no other random numbers."


@dataclass(frozen=True)
class Guess:
    base: float
    less: float

    def __call__(self, x: Any) -> Any:
        return self.base**x - self.less

    def __repr__(self) -> str:
        return f"v(x) = {self.base}**x - {self.less}"


def _cases(draw: Draw) -> Iterator[tuple[Walk, Guess, str]]:
    """With the first guess every path hits. With the last, most paths miss."""
    for base, less in (3, 1), (3, 0.5), (4, 0), (1, 0):
        walk, v = draw_walk(draw, 6, 12), Guess(draw.real(base, base + 0.5), less)
        yield walk, v, f"With {walk} and {v},\n"


def _steer(walk: Walk, v: Guess, x: int) -> Floats:
    terms = walk.p * v(x + walk.steps)
    return terms / terms.sum()


def _path(walk: Walk, v: Guess, rng: np.random.Generator) -> list[int]:
    path = [walk.start]
    while 0 < path[-1] < walk.n:
        sums = np.cumsum(_steer(walk, v, path[-1]))
        path.append(path[-1] + int(walk.steps[np.searchsorted(sums[:-1], rng.random(), "right")]))
    return path


def _log_weight(walk: Walk, v: Guess, path: list[int]) -> float:
    total = 0.0
    for x, y in pairwise(path):
        chosen = walk.steps.tolist().index(y - x)
        total += math.log(walk.p[chosen] / _steer(walk, v, x)[chosen])
    return total


def _generators(draw: Draw) -> tuple[np.random.Generator, np.random.Generator]:
    """Two with the same stream: one for the student, and one for us."""
    seed = draw.whole(0, 10**9)
    return np.random.default_rng(seed), np.random.default_rng(seed)


def check_tilt(function: Callable[..., Any], draw: Draw) -> None:
    for walk, _, _ in _cases(draw):
        hint = "θ = 0 solves the equation too. Search between 0.01 and 5."
        expect(function(walk), best_tilt(walk), f"tilt({walk})", hint)


def check_steer(function: Callable[..., Any], draw: Draw) -> None:
    for walk, v, case in _cases(draw):
        for x in range(1, walk.n):
            hint = "Take v at the state after each step. Then divide by the sum."
            expect(function(walk, v, x), _steer(walk, v, x), f"{case}steer(walk, v, {x})", hint)


def check_path(function: Callable[..., Any], draw: Draw) -> None:
    hint = f"The list begins with walk.start, and ends with the last state. {ONE_NUMBER}"
    for walk, v, case in _cases(draw):
        for _ in range(PATHS):
            theirs, ours = _generators(draw)
            call = f"{case}sample_path(walk, v, rng)"
            expect(function(walk, v, theirs), _path(walk, v, ours), call, hint)


def check_weight(function: Callable[..., Any], draw: Draw) -> None:
    for walk, v, case in _cases(draw):
        for _ in range(PATHS):
            path = _path(walk, v, _generators(draw)[0])
            right, call = _log_weight(walk, v, path), f"{case}log_weight(walk, v, {path})"
            expect(function(walk, v, path), right, call, "Add log(p / q) for each step.")
    walk, v = draw_walk(draw, 6, 12), Guess(draw.real(20, 30), 0)
    path = [walk.start, walk.start + 1] * DETOURS + list(range(walk.start + 2, walk.n + 1))
    right, call = _log_weight(walk, v, path), f"On a path of {len(path)} states, log_weight"
    hint = "A long product leaves the range of a float. Add the logarithms of its factors."
    expect(function(walk, v, path), right, call, hint)


def check_scores(function: Callable[..., Any], draw: Draw) -> None:
    hint = f"A hit scores its weight, and a miss scores 0. {ONE_NUMBER}"
    for walk, v, case in _cases(draw):
        theirs, ours = _generators(draw)
        paths = [_path(walk, v, ours) for _ in range(PATHS)]
        right = [math.exp(_log_weight(walk, v, x)) if x[-1] >= walk.n else 0 for x in paths]
        call = f"{case}run(walk, v, {PATHS}, rng)"
        expect(function(walk, v, PATHS, theirs), right, call, hint)


def draw_scores(draw: Draw) -> Floats:
    """A short run with one miss."""
    return np.array([0, *(draw.real(0.1, 9) for _ in range(draw.whole(3, 8)))])


def check_interval(function: Callable[..., Any], draw: Draw) -> None:
    hint = "The scores 0 count too. Use ddof=1 and the factor 1.96."
    for _ in range(4):
        scores = draw_scores(draw)
        mean, error = scores.mean(), scores.std(ddof=1) / math.sqrt(len(scores))
        right = mean, error, mean - 1.96 * error, mean + 1.96 * error
        call = f"interval({scores.tolist()})"
        expect(function(scores), right, call, hint)


SAMPLER = Assignment(
    "sampler",
    lambda draw: replace(draw_walk(draw, 30, 45), start=1),  # where v(0) matters most
    {
        "tilt": Test("tilt", check_tilt),
        "steer": Test("steer", check_steer),
        "sample_path": Test("sample_path", check_path),
        "log_weight": Test("log_weight", check_weight),
        "run": Test("run", check_scores),
        "interval": Test("interval", check_interval),
        "my_walk": Typed(
            lambda walk: {
                "my_theta": (best_tilt(walk), FOUR_DIGITS),
                "my_estimate": (exact(walk), SIMULATED),
            }
        ),
    },
)
