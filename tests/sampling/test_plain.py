"""The plain walker is right, and every fast kernel for a listed chain agrees with it."""

import numpy as np
import pytest
from scipy import stats

import raresim as rs
from raresim.measure import Measure
from raresim.sampler import ChainSampler
from raresim.sampling.plain import walk
from raresim.sampling.rng import stream_key
from raresim.support.cancel import new_flag
from tests.harness import assert_digits, random_chain

PATHS = 1500


def plain_walks(chain, q):
    rng = np.random.default_rng(1)
    return [walk(chain.rows, q, rng, chain.cost) for _ in range(PATHS)]


def steered(chain):
    q = chain.p * np.where(chain.target > chain.source, 1.6, 1)
    return q / chain.total(q)[chain.source]


def assert_same_scores(walks, sampler):
    """Equal scores differ in their last digits between the two, so they are rounded."""
    weights, steps = sampler.weights(stream_key(1), 20 * PATHS, new_flag())
    fast = np.r_[weights.scaled(), np.zeros(20 * PATHS - len(weights))]
    plain = [path.score for path in walks]
    assert stats.ks_2samp(np.round(plain, 10), fast.round(10)).pvalue > 1e-4
    lengths = [len(path.states) - 1 for path in walks]
    assert stats.ttest_1samp(lengths, steps / len(fast)).pvalue > 1e-4


def test_one_zero_variance_path_gives_the_gamblers_ruin_formula():
    queue = rs.MM1(n=40)
    q = rs.change_of_measure(queue, rs.ZeroVariance()).q
    path = walk(queue.chain.rows, q, np.random.default_rng(1))
    assert (path.states[0], path.states[-1]) == (1, 40)
    assert_digits(rs.Wide(path.score), 0.25 / (1.25**40 - 1), 12)


@pytest.mark.parametrize(
    ("chain", "crude"),
    [
        (rs.MM1(n=5).chain, True),
        (random_chain(2, spread=1), True),
        (random_chain(2, spread=1), False),
        (random_chain(2, spread=1, costs=True), False),
    ],
    ids=["line", "lanes without weights", "lanes", "costs"],
)
def test_fast_kernels_score_as_the_plain_walker_does(chain, crude):
    q = chain.p if crude else steered(chain)
    assert_same_scores(plain_walks(chain, q), ChainSampler(Measure(chain, q)))


def test_the_crowd_scores_as_the_plain_walker_does():
    chain = random_chain(2, spread=1)
    assert_same_scores(plain_walks(chain, chain.p), rs.Crowd().sampler(chain, 1))


def test_the_unlisted_network_scores_as_the_plain_walker_does(monkeypatch):
    monkeypatch.setattr("raresim.support.limits.SMALL", 0)
    network = rs.Jackson(n=4)
    q = rs.change_of_measure(network, rs.Swap()).q
    assert_same_scores(plain_walks(network.chain, q), rs.Swap().sampler(network, 1))


def test_the_comparison_notices_another_measure():
    chain = random_chain(2, spread=1)
    with pytest.raises(AssertionError):
        assert_same_scores(
            plain_walks(chain, chain.p), ChainSampler(Measure(chain, steered(chain)))
        )
