"""How often a method's 95% intervals hold the exact value, and what its weights look like."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raresim.analysis import check_pair
from raresim.method import Method, sampler_of
from raresim.model import Model
from raresim.parameters import checked
from raresim.results import Estimate
from raresim.sampling.base import Tally
from raresim.sampling.rng import SAMPLING, Seed, resolve_seed, stream_key
from raresim.simulation import summarise
from raresim.studies.complexity import ZERO
from raresim.support.arrays import Floats
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.wide import Wide

PIECE = 2**14  # paths between checks for Ctrl-C
BINS_PER_DECADE = 4


@dataclass(frozen=True, repr=False)
class Coverage:
    """Independent `estimates` of one `exact` value, and all their paths `pooled` into one."""

    exact: Wide
    estimates: tuple[Estimate, ...]
    pooled: Estimate
    # Weights near γ·10^(k/BINS_PER_DECADE): k -> their number, and their sum in that unit.
    _bins: Mapping[int, tuple[int, float]]

    @cached_property
    def verdicts(self) -> tuple[str, ...]:
        """For each estimate: `covers`, `too low`, `too high`, or `no interval` for want of hits."""
        return tuple(_verdict(one, self.exact) for one in self.estimates)

    @property
    def covered(self) -> int:
        return self.verdicts.count("covers")

    def sample_variance(self, of: Estimate) -> Wide:
        """An estimate's sample variance over γ², to set beside the exact relative variance."""
        if not (ZERO < of.relative_variance < math.inf and self.exact):
            return Wide(0)
        ratio = of.estimate / self.exact
        return ratio * ratio * of.relative_variance

    def histogram(self, bins: int = 40) -> tuple[Floats, Floats, Floats]:
        """Edges in log10(weight/γ), and each bin's share of the hits and of the pooled estimate."""
        if not self._bins:
            return np.zeros(1), np.zeros(0), np.zeros(0)
        k = np.array(list(self._bins))
        hits, sums = np.array(list(self._bins.values())).T
        sums *= 10.0 ** ((k - k.max()) / BINS_PER_DECADE)
        merged = 2 ** math.ceil(math.log2(max((k.max() - k.min() + 1) / bins, 1)))
        first = k.min() // merged
        place = k // merged - first
        edges = ((first + np.arange(place.max() + 2)) * merged - 0.5) / BINS_PER_DECADE
        return edges, np.bincount(place, hits) / hits.sum(), np.bincount(place, sums) / sums.sum()

    def __repr__(self) -> str:
        counts = {v: self.verdicts.count(v) for v in ("too low", "too high", "no interval")}
        rest = ", ".join(f"{verdict}: {n:,}" for verdict, n in counts.items() if n)
        held = f"{self.covered:,} of {len(self.estimates):,} intervals hold the exact value"
        return f"{held} ({rest})" if rest else held


def _verdict(one: Estimate, exact: Wide) -> str:
    if not (one._binomial or math.isfinite(one.relative_error)):
        return "no interval"
    if one.covers(exact):
        return "covers"
    return "too low" if one.high < exact else "too high"


def growing_coverage(
    model: Model, method: Method, repeats: int, paths: int, seed: int
) -> Iterator[Coverage]:
    """The coverage after 1, 2, ... `repeats` estimates. A trained method is trained once."""
    exact, sampler = model.exact(), sampler_of(model, method, seed)
    evidence = sampler.evidence()
    estimates, total = list[Estimate](), Tally()
    bins: dict[int, tuple[int, float]] = {}
    most = max(PIECE, sampler.max_block // 64)  # a crowd costs the same at any size
    for repeat in range(repeats):
        tally = Tally()
        for done in range(0, paths, most):
            size = min(most, paths - done)
            piece = stream_key(seed, SAMPLING, repeat, done), size, current_flag()
            if sampler.binomial:
                drawn = sampler.block(*piece)
                logs, each = np.zeros(min(drawn.hits, 1)), drawn.hits
            else:
                weights, steps = sampler.weights(*piece)
                drawn = Tally.of_weights(size, weights, steps)
                logs, each = weights[weights.mantissa > 0].log10(), 1
            checkpoint()
            tally += drawn
            _add_to_bins(bins, logs - exact.log10(), each)
        total += tally
        estimates.append(summarise(tally, sampler, method, seed, evidence=evidence))
        pooled = summarise(total, sampler, method, seed, evidence=evidence)
        yield Coverage(exact, tuple(estimates), pooled, dict(bins))


def _add_to_bins(bins: dict[int, tuple[int, float]], logs: Floats, each: int) -> None:
    """Add `each` weights for every entry of `logs`."""
    nearest = np.rint(logs * BINS_PER_DECADE).astype(np.int64)
    keys, place, counts = np.unique(nearest, return_inverse=True, return_counts=True)
    sums = np.bincount(place, 10.0 ** (logs - nearest / BINS_PER_DECADE))
    for k, count, total in zip(keys.tolist(), counts.tolist(), sums.tolist(), strict=True):
        before = bins.get(k, (0, 0.0))
        bins[k] = before[0] + each * count, before[1] + each * total


def coverage(
    model: Model, method: Method | str, *, repeats: int = 100, paths: int = 2000, seed: Seed = None
) -> Coverage:
    """Make `repeats` independent estimates of `paths` paths each, and check their intervals.

    Parameters
    ----------
    model, method
        A model with an exact answer, and a method or its name.
    repeats, paths
        The number of estimates, and the paths in each.
    seed
        It fixes the result.

    Examples
    --------
    >>> import raresim as rs
    >>> rs.coverage(rs.MM1(n=20), "balance", seed=1)
    97 of 100 intervals hold the exact value (too low: 2, too high: 1)
    """
    seed = resolve_seed(seed)
    method = check_pair(model, method, seed)
    repeats = checked("repeats", repeats, int, least=1, most=10_000)
    paths = checked("paths", paths, int, least=2, most=10**12)
    return deque(growing_coverage(model, method, repeats, paths, seed), maxlen=1)[0]
