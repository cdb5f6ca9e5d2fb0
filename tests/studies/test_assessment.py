"""`assess`, against scipy's intervals and laws whose tails are known."""

import math

import numpy as np
import pytest
from scipy import stats

import raresim as rs


def normal_tail(size, seed, level=5):
    """The logarithms of the scores for P(Z > level), with draws shifted to the level."""
    x = np.random.default_rng(seed).normal(level, size=size)
    return np.where(x > level, level**2 / 2 - level * x, -np.inf)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_the_interval_is_students(confidence):
    scores = np.exp(normal_tail(2000, 1))
    expected = stats.t.interval(confidence, 1999, scores.mean(), stats.sem(scores))
    ends = rs.assess(scores).interval(confidence)
    assert list(map(float, ends)) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("kind", [bool, int, float])
@pytest.mark.parametrize("hits", [3, 990])
def test_zeros_and_ones_get_the_exact_interval(kind, hits):
    result = rs.assess((np.arange(1000) < hits).astype(kind))
    expected = stats.binomtest(hits, 1000).proportion_ci(0.99)
    assert list(map(float, result.interval(0.99))) == pytest.approx(expected, rel=1e-8)
    assert result.trust == "unchecked"


def test_logarithms_reach_below_every_float():
    exact = rs.Wide.exp(stats.norm.logsf(60))
    logs = normal_tail(20_000, 2, level=60)
    result = rs.assess(logs, exact, log=True)
    assert abs(result.estimate / exact - 1) < 4 * result.relative_error < 0.3
    as_wide = rs.assess([rs.Wide.exp(x) for x in logs])
    assert float(as_wide.estimate / result.estimate) == pytest.approx(1)


@pytest.mark.parametrize("scores", [np.exp(normal_tail(2000, 1)), np.arange(1000) < 100])
def test_only_an_exact_answer_can_check_or_refute(scores):
    mean = scores.mean()
    verdicts = [rs.assess(scores, exact).trust for exact in (None, mean, 2 * mean, 0)]
    assert verdicts == ["unchecked", "checked", "doubtful", "doubtful"]


def test_zeros_alone_bound_nothing_unless_they_are_truth_values():
    assert rs.assess([0.0] * 100).high == rs.assess([-math.inf] * 9, log=True).high == math.inf
    assert float(rs.assess([False] * 100).high) == pytest.approx(1 - 0.025**0.01)
    assert rs.assess([0.0] * 100, exact=1e-9).trust == "doubtful"


def test_heavy_tails_are_flagged_and_light_ones_are_not():
    rng = np.random.default_rng(3)

    def doubted(draw):
        return sum(rs.assess(draw(10_000)).trust == "doubtful" for _ in range(100))

    assert doubted(lambda size: 1 + rng.pareto(1.2, size)) >= 90
    assert doubted(lambda size: 1 + rng.pareto(1.5, size)) >= 60
    assert doubted(lambda size: rng.lognormal(0, 1, size)) <= 3


@pytest.mark.parametrize(
    ("scores", "keys", "words"),
    [
        ([], {}, "no scores"),
        (0.5, {}, "list of real numbers"),
        ("123", {}, "list of real numbers"),
        ([1j], {}, "list of real numbers"),
        ([[1, 2], [3]], {}, "list of real numbers"),
        ([[1, 2], [3, 4]], {}, "shape"),
        ([1, None], {}, r"scores\[1\] is None"),
        ([1, math.nan], {"log": True}, r"scores\[1\] is NaN"),
        ([math.inf], {}, "infinite"),
        ([0, -3.0], {}, "log=True"),
        ([rs.Wide(-1)], {}, r"scores\[0\]"),
        ([0, 1e-320], {}, "underflowed"),
        ([10**400], {}, "does not fit"),
        ([-1e300], {"log": True}, "limit"),
        (np.ma.masked_equal([0, 2], 0), {}, "masked"),
        ([1, 2], {"exact": -7.0}, "Wide.exp"),
        ([1, 2], {"log": "yes"}, "log must be"),
    ],
)
def test_bad_scores_get_a_clear_error(scores, keys, words):
    with pytest.raises(rs.RaresimError, match=words):
        rs.assess(scores, **keys)
