import numpy as np
import pytest
from scipy import stats

import raresim as rs
from raresim.sampling import lanes
from raresim.sampling.alias import TICKS
from raresim.sampling.base import ENDLESS
from raresim.sampling.lanes import run_line
from raresim.sampling.rng import stream_key
from raresim.support.cancel import new_flag
from tests.harness import check_method, random_chain


def line_of(chain):
    return lanes.line_of(chain.rows)


def walk(up, down, **roles):
    """States 0 to len(up) + 1, with these rates out of the inner ones."""
    x = np.arange(1, len(up) + 1)
    roles = {"start": 1, "good": [0], "bad": [len(up) + 1], **roles}
    return rs.Chain(np.r_[x, x], np.r_[x + 1, x - 1], np.r_[up, down], rates=True, **roles)


def test_a_tiny_probability_keeps_its_rate_in_either_direction():
    _, rare_up, rare_down = line_of(walk([1e-15, 1], [1, 1e-15])).up
    assert rare_up == TICKS - rare_down == round(1e-15 * TICKS)


def test_only_a_line_from_good_to_bad_is_taken_for_one():
    assert line_of(rs.MM1().chain) and line_of(rs.Repair().chain)
    assert line_of(random_chain(1)) is None
    assert line_of(walk([1, 1, 1], [1, 1, 1], good=[4], bad=[0])) is None
    assert line_of(walk([1, 1, 1], [1, 1, 1], bad=[3, 4])) is None
    assert line_of(walk([1, 1, 1], [1, 0, 1])) is None


def test_a_start_in_the_middle_of_an_uneven_line_is_unbiased():
    check_method(walk([1, 3, 1, 0.5], [2, 1, 4, 1], start=3), rs.Crude())


@pytest.mark.parametrize("paths", [2, 300])
def test_closing_lanes_favours_neither_short_paths_nor_hits(paths):
    # A fair walk from 3 reaches 8 with probability 3/8, and takes 3 · 5 steps on average.
    line, repeats = line_of(walk([1] * 7, [1] * 7, start=3)), 4000
    runs = [run_line(line, stream_key(1, k), paths, 10**6, new_flag()) for k in range(repeats)]
    hits, steps = np.transpose(runs)
    assert hits.max() <= paths
    assert stats.binomtest(hits.sum(), paths * repeats, 3 / 8).pvalue > 1e-4
    assert stats.ttest_1samp(steps / paths, 15).pvalue > 1e-4


def test_a_path_that_does_not_end_is_reported():
    trapped = line_of(walk([1, 1e-12], [1e-12, 1]))
    assert run_line(trapped, stream_key(1), 10, 1000, new_flag())[0] == ENDLESS
