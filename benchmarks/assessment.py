"""How often `assess` doubts a sample, and how often its interval holds the true mean.

python -m benchmarks.assessment
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import norm

import raresim as rs
from raresim.support.arrays import Floats

SAMPLES, SIZES = 500, (1000, 10_000, 100_000)
LEVEL = 5  # of the normal tail
Draw = Callable[[int], Any]


def laws(rng: np.random.Generator) -> dict[str, tuple[Draw, float]]:
    """For each law, a function that draws scores, and their true mean."""

    def shifted(shift: float, size: int) -> Floats:
        x = rng.normal(shift, size=size)
        return np.where(x > LEVEL, np.exp(shift**2 / 2 - shift * x), 0.0)

    def pareto(index: float, size: int) -> Floats:
        return 1 + rng.pareto(index, size)

    found: dict[str, tuple[Draw, float]] = {
        "Bernoulli, 0.02": (lambda size: 1.0 * (rng.random(size) < 0.02), 0.02),
        "Exponential": (partial(rng.exponential, 1), 1),
    }
    for shift in LEVEL, 2 * LEVEL:
        found[f"P(Z > {LEVEL}), shifted by {shift}"] = partial(shifted, shift), norm.sf(LEVEL)
    for sigma in 1, 2, 3:
        found[f"Lognormal, σ = {sigma}"] = partial(rng.lognormal, 0, sigma), math.exp(sigma**2 / 2)
    for index in 3, 2.5, 1.9, 1.5, 1.2:
        found[f"Pareto, α = {index}"] = partial(pareto, index), index / (index - 1)
    return found


def main() -> None:
    for name, (draw, mean) in laws(np.random.default_rng(1)).items():
        cells = []
        for size in SIZES:
            results = [rs.assess(draw(size)) for _ in range(SAMPLES)]
            doubted = sum(result.trust == "doubtful" for result in results) / SAMPLES
            held = sum(result.covers(mean) for result in results) / SAMPLES
            cells.append(f"{doubted:.0%} ({held:.0%})")
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
