import math

import mpmath
import numba
import numpy as np
import pytest
from scipy import stats

from raresim.checking.statistics import binomial_interval
from raresim.methods.crowd import binomial, fine_uniform, log_poisson
from raresim.sampling.rng import stream_key

DRAWS = 400_000


@numba.njit
def draws(n, yes, no, state):
    found = np.empty(DRAWS, np.int64)
    for i in range(DRAWS):
        found[i] = binomial(n, yes, no, state)
    return found


def fits(counts, probabilities):
    expected = np.asarray(probabilities) * counts.sum()
    return stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts) - 1) > 1e-4


@pytest.mark.parametrize(
    ("n", "p"),
    [
        *[(1, 0.3), (7, 0.5), (20, 0.5), (45, 0.25), (1000, 0.0099), (1000, 0.4)],
        *[
            (10**18, 1e-21),
            (10**18, 3e-18),
            (10**18, 1.05e-17),
            (10**18, 1e-15),
            (2**53 + 1, 1e-14),
        ],
    ],
)
@pytest.mark.parametrize("mirrored", [False, True])
def test_each_count_has_its_probability(n, p, mirrored):
    key = stream_key(1)
    found = n - draws(n, 1 - p, p, key) if mirrored else draws(n, p, 1 - p, key)
    with mpmath.workdps(50):
        chance = mpmath.mpf(p)
        counts = range(min(n, 1300) + 1)
        law = np.array(
            [float(mpmath.binomial(n, k) * chance**k * (1 - chance) ** (n - k)) for k in counts]
        )
    low, high = np.flatnonzero(law * DRAWS > 10)[[0, -1]]
    pooled = np.bincount(np.clip(counts, low, high) - low, law)
    assert fits(np.bincount(np.clip(found, low, high) - low, minlength=len(pooled)), pooled)


@pytest.mark.parametrize(("n", "p"), [(10**18, 0.5), (10**18 - 1, 0.25), (10**18, 2.0**-20)])
def test_huge_counts_are_normal_out_to_the_tails_and_down_to_the_last_digit(n, p):
    found = draws(n, p, 1 - p, stream_key(1))
    z = (found - int(n * p)) / math.sqrt(n * p * (1 - p))
    edges = [-np.inf, *np.arange(-3.75, 4, 0.25), np.inf]
    assert fits(np.histogram(z, edges)[0], np.diff(stats.norm.cdf(edges)))
    assert fits(np.bincount(found % 256), np.full(256, 1 / 256))


@pytest.mark.parametrize("mean", [10, 31, 1000, 10**7, 10**12, 5 * 10**17])
def test_log_poisson_against_mpmath(mean):
    for deviations in -3, -0.5, 0, 1, 6:
        k = mean + int(deviations * math.sqrt(mean))
        with mpmath.workdps(50):
            expected = float(k * mpmath.log(mean) - mean - mpmath.loggamma(k + 1))
        assert log_poisson(k, float(mean), float(k - mean)) == pytest.approx(expected, abs=1e-11)


def test_small_uniforms_keep_their_digits():
    state = stream_key(1)
    found = np.array([fine_uniform(state) for _ in range(200_000)])
    small = found[found < 2.0**-10]
    assert stats.binomtest(len(small), len(found), 2.0**-10).pvalue > 1e-4
    assert stats.kstest(small * 2**10, "uniform").pvalue > 1e-4
    assert (small * 2.0**53 % 1 > 0).all()


def beta_tail(a, b, x):
    """P(Beta(a, b) < x), by integrating the density around its peak."""
    mean, deviation = mpmath.mpf(a) / (a + b), mpmath.sqrt(mpmath.mpf(a) * b / (a + b) ** 3)
    constant = mpmath.loggamma(a + b) - mpmath.loggamma(a) - mpmath.loggamma(b)
    return mpmath.quad(
        lambda t: mpmath.exp(constant + (a - 1) * mpmath.log(t) + (b - 1) * mpmath.log1p(-t)),
        mpmath.linspace(max(0, mean - 12 * deviation), mpmath.mpf(x), 4),
        method="gauss-legendre",
    )


@pytest.mark.parametrize("paths", [10**12, 10**15, 10**18])
@pytest.mark.parametrize("hits", [1, 400, 10**6 + 1, 10**8, 10**9, 10**9 + 1, 4 * 10**11])
def test_the_interval_leaves_the_right_tails_at_a_crowds_counts(hits, paths):
    low, high = binomial_interval(hits, paths)
    with mpmath.workdps(40):
        assert abs(beta_tail(hits, paths - hits + 1, low) - 0.025) < 1e-5
        assert abs(beta_tail(hits + 1, paths - hits, high) - 0.975) < 1e-5
