"""The statistical test that every method must pass, and helpers that many tests share."""

import math

import mpmath
import numpy as np
from scipy import stats

import raresim as rs
from raresim.method import sampler_of
from raresim.sampling.base import Tally
from raresim.sampling.rng import SAMPLING, stream_key
from raresim.simulation import summarise
from raresim.support.cancel import new_flag

SEED = 1  # the same for every method
REPEATS = 200


def check_method(model, method, paths=2000, exact=None):
    """Fail unless `method` is unbiased and its intervals cover about 95% of the time.

    Use it where the variance is moderate, with enough `paths` for dozens of hits. A correct method
    fails with probability below 1 in 5,000.
    """
    exact = rs.exact(model) if exact is None else rs.Wide(exact)
    method.require(model)
    sampler = sampler_of(model, method, SEED)
    keys = (stream_key(SEED, SAMPLING, repeat) for repeat in range(REPEATS))
    tallies = [sampler.block(key, paths, new_flag()) for key in keys]

    pooled = summarise(sum(tallies, Tally()), sampler, method, SEED)
    assert pooled.relative_error < 0.02, "too noisy to reveal a bias"
    error = float(pooled.estimate / exact) - 1
    assert abs(error) <= 4 * pooled.relative_error + 1e-9, f"biased by {error:.2%}"

    if pooled.relative_variance > 1e-18:  # without variance there is nothing to cover
        covered = sum(summarise(t, sampler, method, SEED).covers(exact) for t in tallies)
        assert covered >= stats.binom.ppf(1e-4, REPEATS, 0.95), f"{covered} of {REPEATS} cover"
        assert covered < REPEATS or sampler.binomial, "the intervals are too wide"


def assert_digits(found, expected, digits):
    """Agreement to that many significant digits, at any magnitude. `expected` may be text."""
    expected = rs.Wide(str(expected) if isinstance(expected, mpmath.mpf) else expected)
    if not (expected.is_finite and expected):
        assert found == expected
    else:
        assert abs(found / expected - 1) <= 10.0**-digits, f"{found} is not {expected}"


def random_chain(seed, states=8, costs=False, spread=3.0):
    """A chain with start 1, good state 0 and a bad last state; its rates span `spread` decades."""
    rng = np.random.default_rng(seed)
    linked = rng.random((states, states)) < 0.35
    x = np.arange(states - 1)
    linked[x, x + 1] = linked[x + 1, x] = True
    source, target = np.nonzero(linked)
    weight = 10 ** (-spread * rng.random(len(source)))
    cost = rng.random(len(source)) if costs else None
    return rs.Chain(
        source, target, weight, start=1, good=[0], bad=[states - 1], rates=True, cost=cost
    )


def dense_moment(chain, q, order):
    """E[ζ^order] from the start, by dense 60-digit linear algebra; inf if it diverges."""
    with mpmath.workdps(60):
        number = {x: i for i, x in enumerate(np.flatnonzero(chain.moving))}
        size = len(number)
        rows = [range(chain.indptr[x], chain.indptr[x + 1]) for x in number]
        moments = {0: None}
        for k in range(1, order + 1) if chain.cost is not None else [order]:
            a, b = mpmath.eye(size), mpmath.zeros(size, 1)
            for i, row in enumerate(rows):
                p_sum, q_sum = mpmath.fsum(chain.p[row]), mpmath.fsum(q[row])
                for t in (t for t in row if q[t] > 0):
                    entry = (chain.p[t] / p_sum) ** k / (q[t] / q_sum) ** (k - 1)
                    c = mpmath.mpf(chain.score[t])
                    b[i] += entry * c**k
                    if chain.continues[t]:
                        j = number[chain.target[t]]
                        a[i, j] -= entry
                        for n in range(1, k) if c else ():
                            b[i] += entry * math.comb(k, n) * c ** (k - n) * moments[n][j]
            # I - A has a non-negative inverse exactly when the spectral radius of A is below 1.
            if min(mpmath.lu_solve(a, mpmath.ones(size, 1))) < 0:
                return mpmath.inf
            moments[k] = mpmath.lu_solve(a, b)
        return +moments[order][number[chain.start]]
