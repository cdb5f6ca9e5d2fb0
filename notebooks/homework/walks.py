"""The model of the first two assignments, and its exact answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from raresim.support.arrays import Floats, Ints
from raresim_notebooks.homework.draws import Draw

HALVINGS = 40  # leave a search with about twelve digits


@dataclass(frozen=True, eq=False)
class Walk:
    """From `start` it takes `steps` with the probabilities `p`, until it is at 0 or reaches `n`."""

    steps: Ints
    p: Floats
    start: int
    n: int

    def __post_init__(self) -> None:
        # A student's `q *= ...` must not change the model.
        self.steps.flags.writeable = self.p.flags.writeable = False

    def __repr__(self) -> str:
        lists = f"steps={self.steps.tolist()}, p={self.p.tolist()}"
        return f"Walk({lists}, start={self.start}, n={self.n})"


def draw_walk(draw: Draw, least_n: int, most_n: int) -> Walk:
    """Every such walk drifts down."""
    one, group = draw.real(0.1, 0.18), draw.real(0.02, 0.05)
    steps = np.array([-1, 1, draw.whole(2, 3)])
    p = np.array([round(1 - one - group, 4), one, group])
    return Walk(steps, p, draw.whole(1, 3), draw.whole(least_n, most_n))


def best_tilt(walk: Walk) -> float:
    """The θ > 0 with Σ p(s) exp(θs) = 1."""
    return float(brentq(lambda theta: walk.p @ np.exp(theta * walk.steps) - 1, 0.01, 5))


def tilted(walk: Walk, theta: float) -> Floats:
    terms = walk.p * np.exp(theta * walk.steps)
    return terms / terms.sum()


def moment(walk: Walk, q: Floats, k: float) -> float:
    """E[ζᵏ] when the steps have the probabilities q. It may be infinite."""
    system, hits = np.eye(walk.n - 1), np.zeros(walk.n - 1)
    for step, term in zip(walk.steps, q * (walk.p / q) ** k, strict=True):
        system -= term * np.eye(walk.n - 1, k=step)
        hits += term * (np.arange(1, walk.n) + step >= walk.n)
    moments = np.linalg.solve(system, hits)
    if (moments > 0).all():  # by Perron and Frobenius, exactly when the sum over paths converges
        return float(moments[walk.start - 1])
    return math.inf


def exact(walk: Walk) -> float:
    return moment(walk, walk.p, 1)


def border(function: Callable[[float], float], finite: float, infinite: float) -> float:
    """The place between these two where `function` becomes infinite."""
    for _ in range(HALVINGS):
        middle = (finite + infinite) / 2
        if function(middle) < math.inf:
            finite = middle
        else:
            infinite = middle
    return finite


def simulate(walk: Walk, theta: float, paths: int, seed: int) -> Floats:
    """The scores of one run, in which a step s has a probability proportional to p(s) exp(θs)."""
    rng, q = np.random.default_rng(seed), tilted(walk, theta)
    x, log_weight = np.full(paths, walk.start), np.zeros(paths)
    while (going := (x > 0) & (x < walk.n)).any():
        chosen = rng.choice(len(q), going.sum(), p=q)
        x[going] += walk.steps[chosen]
        log_weight[going] += np.log(walk.p / q)[chosen]
    return np.where(x >= walk.n, np.exp(log_weight), 0)
