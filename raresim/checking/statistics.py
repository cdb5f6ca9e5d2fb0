"""Two tools of statistics: the exact interval for a count of hits, and the shape of a tail."""

import math

import numpy as np

from raresim.sampling.base import Tally

TAIL = 0.025  # each side of a 95% interval


def binomial_interval(hits: int, paths: int, tail: float = TAIL) -> tuple[float, float]:
    """Clopper and Pearson's exact interval, which leaves out `tail` on each side."""
    from scipy.special import betaincinv, gammaincinv, ndtri

    misses = paths - hits
    if hits > misses:
        low, high = binomial_interval(misses, paths, tail)
        return 1 - high, 1 - low
    # The beta quantile loses digits at huge counts, where these two limits agree with it to nine.
    if hits > 1e9:
        share = hits / paths
        half = float(ndtri(1 - tail)) * math.sqrt(share * (1 - share) / paths)
        return share - half, share + half
    ends = []
    for a, b, level in (hits, misses + 1, tail), (hits + 1, misses, 1 - tail):
        if not (a and b):
            ends.append(float(a > 0))
        elif paths > 1e6 * a:
            ends.append(-math.expm1(-float(gammaincinv(a, level)) / (b + (a - 1) / 2)))
        else:
            ends.append(float(betaincinv(a, b, level)))
    return ends[0], ends[1]


def pareto_shape(tally: Tally) -> float:
    """k̂, the shape of a generalised Pareto law fitted to the largest results; -inf if too few.

    Moments of order 1/k and higher do not exist. The size of the tail and the pull towards 0.5
    follow Vehtari et al., Pareto smoothed importance sampling; the fit is Zhang and Stephens's.
    """
    results = min(tally.hits, tally.paths - tally.tied)
    size = min(int(min(results / 5, 3 * math.sqrt(results))), len(tally.tail) - 1)
    if size < 5:
        return -math.inf
    largest = np.exp(np.array(tally.tail[: size + 1]) - tally.tail[0])[::-1]
    excess = largest[1:] - largest[0]
    excess = excess[excess > 1e-9 * largest[0]]  # ties with the threshold say nothing on the tail
    if (n := len(excess)) < 5:
        return -math.inf
    grid = np.arange(1, 31 + math.isqrt(n))
    quartile = max(excess[int(n / 4 + 0.5) - 1], 1e-200)
    theta = 1 / excess[-1] + (1 - np.sqrt(len(grid) / (grid - 0.5))) / (3 * quartile)
    theta = theta[theta != 0]
    shapes = np.log1p(-theta[:, None] * excess).mean(axis=1)
    log_likelihood = n * (np.log(-theta / shapes) - shapes - 1)
    best = np.average(theta, weights=np.exp(log_likelihood - log_likelihood.max()))
    return float((np.log1p(-best * excess).sum() + 10 * 0.5) / (n + 10))
