import math
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import raresim as rs
from raresim.sampling import base
from raresim.sampling.base import Tally
from raresim.sampling.rng import stream_key
from raresim.support.cancel import Cancelled, cancellable, new_flag
from raresim.support.wide import WideArray
from tests.harness import assert_digits

QUEUE = rs.MM1(n=20)


@pytest.mark.parametrize("method", [rs.Crude(), rs.Tilt()])
def test_a_seed_gives_one_result_for_any_threads_streamed_or_not(method):
    results = [rs.estimate(QUEUE, method, paths=300_000, seed=4, threads=t) for t in (1, 2, 5)]
    with ThreadPoolExecutor(1) as page:  # away from the main thread, one thread samples by itself
        aside = page.submit(rs.estimate, QUEUE, method, paths=300_000, seed=4, threads=1)
    assert aside.result() == results[0]
    *earlier, last = rs.stream(QUEUE, method, paths=300_000, seed=4)
    assert results == [last] * 3
    assert rs.estimate(QUEUE, method, paths=earlier[-9].paths, seed=4) == earlier[-9]
    assert rs.estimate(QUEUE, method, paths=300_000, seed=5).estimate != last.estimate


def test_an_unseeded_run_can_be_repeated():
    first, second = (rs.estimate(QUEUE, rs.Tilt(), paths=500) for _ in range(2))
    assert first.seed != second.seed
    assert rs.estimate(QUEUE, rs.Tilt(), paths=500, seed=first.seed) == first


@pytest.fixture(params=["line", "lanes"])
def crude_kernel(request, monkeypatch):
    """Crude paths on a birth–death chain have a kernel of their own. Test it and the main one."""
    if request.param == "lanes":
        monkeypatch.setattr("raresim.sampler.line_of", lambda chain: None)
    other = "run_line" if request.param == "lanes" else "run_lanes"
    monkeypatch.delattr(f"raresim.sampler.{other}")


@pytest.mark.parametrize("paths", [1, 7, 256, 257, 700])
def test_lanes_do_not_favour_short_paths(paths, crude_kernel):
    """Hits are the long paths here, so any such favour shows in hits and steps alike."""
    fair = rs.MM1(n=10, arrival=1.0)
    sampler, blocks = rs.Crude().sampler(fair, 0), 4000 if paths < 10 else 600
    total = sum(
        (sampler.block(stream_key(1, i), paths, new_flag()) for i in range(blocks)), Tally()
    )
    assert stats.binomtest(total.hits, total.paths, 0.1).pvalue > 1e-4
    assert abs(total.steps / total.paths - 9) < 4 * math.sqrt(240 / total.paths)


def test_a_run_stops_at_its_precision():
    result = rs.estimate(rs.MM1(n=1000), rs.Balance(), precision=0.1, seed=1)
    assert 0.09 < result.precision <= 0.1
    assert 1300 < result.paths < 2000


def test_crude_without_a_hit_gives_an_upper_bound():
    result = rs.estimate(rs.MM1(n=200), rs.Crude(), paths=10**6, seed=1)
    assert (result.estimate, result.low, result.relative_error) == (0, 0, math.inf)
    assert_digits(result.high, -math.expm1(math.log(0.025) / 10**6), 9)
    assert str(result) == "no hit in 1,000,000 paths, so below 3.7e-6 (doubtful)"


@pytest.mark.parametrize(
    ("model", "method", "paths", "words"),
    [
        (rs.MM1(n=200), rs.Tilt(up=0.3), 1000, "No hit in 1,000 paths"),
        (QUEUE, rs.ZeroVariance(), 1, "One path gives no error bar"),
        (rs.MM1(n=300), rs.Tilt(up=0.9), 10_000, "A few weights dominate"),
        (rs.Repair(epsilon=0.3), rs.Balance(), 10_000, "infinite variance"),
        (rs.MM1(n=500), rs.Tilt(up=0.575), 1000, "far above the sample's"),
        (rs.MM1(n=20, arrival=1e-7), rs.Balance(), 100, "far above the sample's"),
    ],
)
def test_an_untrustworthy_estimate_says_so(model, method, paths, words):
    result = rs.estimate(model, method, paths=paths, seed=1)
    assert any(words in warning for warning in result.warnings), result.warnings
    assert words.replace("'", "&#x27;") in result._repr_html_()
    assert "nan" not in repr(result)


def test_equal_results_are_doubted_when_nothing_exact_is_known():
    result = rs.estimate(rs.MM1(n=20, arrival=1e-7), rs.Balance(), paths=5, seed=1, check=False)
    assert "Every path gave the same result" in result.warnings[0]


def test_a_sound_estimate_has_no_warning_and_the_figures_of_its_weights():
    result = rs.estimate(QUEUE, rs.Balance(), paths=5000, seed=1)
    assert not result.warnings
    weight, share = 0.8**19, result.hits / 5000  # every hit has this weight
    assert_digits(result.estimate, weight * share, 12)
    assert result.effective_sample_size == pytest.approx(result.hits)
    assert result.relative_error == pytest.approx(math.sqrt((1 - share) / share / 4999))
    assert result.rat == pytest.approx(math.log(weight**2 * share) / math.log(weight * share))
    variance = weight**2 * share * (1 - share) / 4999
    assert result.eff == pytest.approx(-math.log10(variance * result.seconds))


def test_tallies_join_across_any_scale():
    weights = np.random.default_rng(1).lognormal(sigma=8, size=300) * (np.arange(300) % 3 > 0)
    parts = np.split(weights, [1, 2, 50])
    total = sum((Tally.of_weights(len(w), WideArray.of(w, -5000), 0) for w in parts), Tally())
    unit = 2.0 ** (total.scale + 5000)
    assert (total.paths, total.hits, total.largest * unit) == (300, 200, weights.max())
    assert total.mean * unit == pytest.approx(weights.mean(), rel=1e-13)
    assert total.spread * unit**2 == pytest.approx(weights.var() * 300, rel=1e-13)


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        rs.estimate(rs.MM1(n=3), rs.Balance(), paths=paths, seed=1, threads=1)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(2 * 10**7) < 1.2 * peak(2 * 10**6)


def endless_walk():
    """Pushed to the middle from both ends, so that a path takes 2**60 steps."""
    x = np.arange(1, 120)
    moves = np.r_[x, x], np.r_[x + 1, x - 1], np.r_[np.where(x < 60, 2, 0.5), np.ones(119)]
    return rs.Chain(*moves, start=60, good=[0], bad=[120], rates=True)


def test_a_path_that_does_not_end_stops_the_run(monkeypatch, crude_kernel):
    monkeypatch.setattr(base, "STEP_LIMIT", 10_000)
    with pytest.raises(rs.RaresimError, match="would bias the estimate"):
        rs.estimate(endless_walk(), rs.Crude(), seed=1)


def test_a_cancelled_or_abandoned_run_leaves_no_thread(monkeypatch, crude_kernel):
    monkeypatch.setattr(base, "STEP_LIMIT", 10**18)
    flag = new_flag()
    threading.Timer(0.2, flag.fill, [1]).start()
    with pytest.raises(Cancelled), cancellable(flag):
        rs.estimate(endless_walk(), rs.Crude(), seed=1)
    assert len(list(islice(rs.stream(QUEUE, rs.Crude()), 50))) == 50
    assert not [t for t in threading.enumerate() if t.name.startswith("raresim-sampler")]


@pytest.mark.parametrize(
    "options",
    [{"paths": 0}, {"paths": 2.5}, {"precision": 10}, {"seed": -1}, {"seed": "x"}, {"threads": 0}],
)
def test_bad_options_are_named_before_anything_runs(options):
    with pytest.raises(rs.RaresimError, match=f"{next(iter(options))} must be"):
        rs.stream(QUEUE, rs.Crude(), **options)


def test_a_class_in_place_of_an_instance_is_explained():
    with pytest.raises(rs.RaresimError, match=r"such as Crude\(\)"):
        rs.estimate(QUEUE, rs.Crude)


def test_infinite_variance_is_flagged_on_a_chain_of_350_000_transitions():
    run = rs.estimate(rs.preset("kaynar-ridder-2-with-40"), rs.ZVA0(), paths=1000, seed=1)
    assert any("infinite variance" in text for text in run.warnings)
