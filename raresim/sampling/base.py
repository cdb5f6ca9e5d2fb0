"""What every sampler is given, and what it gives back: a tally, whose size is fixed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from raresim.support.arrays import Bools, Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.errors import RaresimError
from raresim.support.wide import HALVES, LN2, ZERO_EXPONENT, Wide, WideArray

TAIL_SIZE = 129  # the largest results that are kept, to judge the tail
STEP_LIMIT = 100_000_000  # of one path: about a second
ENDLESS = -1  # what a kernel returns in place of a count, when a path has passed its step limit


@kernel
def _summarise(
    mantissa: Floats, exponent: Ints, paths: int
) -> tuple[int, int, float, float, float, Floats]:
    """Two passes, so that the spread keeps its digits when all weights are nearly equal."""
    scale, hits = ZERO_EXPONENT, 0
    bits = mantissa.view(np.int64)
    for i in range(len(mantissa)):
        if mantissa[i] > 0:
            scale = max(scale, exponent[i] + (bits[i] >> 52) - 1023)
            hits += 1
    weights = np.empty(len(mantissa))
    total = largest = 0.0
    for i in range(len(mantissa)):
        fraction = np.int64(bits[i] & (2**52 - 1) | 1023 << 52).view(np.float64)
        halvings = scale - exponent[i] - (bits[i] >> 52) + 1023 if mantissa[i] > 0 else 1000
        weights[i] = fraction * HALVES[min(halvings, 1000)]
        total += weights[i]
        largest = max(largest, weights[i])
    mean = total / max(paths, 1)
    spread = (paths - len(weights)) * mean**2
    drift = (len(weights) - paths) * mean
    tail, kept, bar = np.empty(2 * TAIL_SIZE), 0, 0.0
    for weight in weights:
        spread += (weight - mean) ** 2
        drift += weight - mean
        if weight > bar:
            tail[kept] = weight
            kept += 1
            if kept == len(tail):  # keep the larger half
                tail[:] = -np.sort(-tail)
                kept, bar = TAIL_SIZE, tail[TAIL_SIZE - 1]
    drift /= max(paths, 1)  # what rounding left of the mean
    return hits, scale, mean + drift, max(spread - paths * drift**2, 0.0), largest, tail[:kept]


def _largest(logs: Iterable[float]) -> tuple[float, ...]:
    return tuple(sorted(logs, reverse=True)[:TAIL_SIZE])


@dataclass(frozen=True)
class Tally:
    """Counts, and the mean, spread and maximum of the paths' results in units of 2**scale."""

    paths: int = 0
    hits: int = 0
    steps: int = 0
    scale: int = ZERO_EXPONENT
    mean: float = 0.0
    spread: float = 0.0  # the sum of squared deviations from the mean
    largest: float = 0.0
    # Paths that share one result count as that result each, and all but one of them are tied.
    tied: int = 0
    tail: tuple[float, ...] = ()  # the logarithms of the largest results, in falling order

    @classmethod
    def of_hits(cls, paths: int, hits: int, steps: int) -> Tally:
        """Paths that score 1 or 0."""
        paths, hits = int(paths), int(hits)
        if not hits:
            return cls(paths, 0, int(steps))
        return cls(paths, hits, int(steps), 0, hits / paths, hits * (paths - hits) / paths, 1.0)

    @classmethod
    def of_weights(cls, paths: int, weights: WideArray, steps: int) -> Tally:
        """Paths that score `weights`; those not listed score 0."""
        hits, scale, mean, spread, largest, tail = _summarise(
            weights.mantissa, weights.exponent, paths
        )
        logs = _largest((np.log(tail) + scale * LN2).tolist())
        return cls(paths, hits, int(steps), scale, mean, spread, largest, 0, logs)

    def _in_units(self, scale: int) -> tuple[float, float, float]:
        unit = math.ldexp(1.0, max(self.scale - scale, -2000))
        return self.mean * unit, self.spread * unit * unit, self.largest * unit

    def __add__(self, other: Tally) -> Tally:
        """Chan, Golub and LeVeque's rule for joining two samples."""
        paths, scale = self.paths + other.paths, max(self.scale, other.scale)
        mean, spread, largest = self._in_units(scale)
        other_mean, other_spread, other_largest = other._in_units(scale)
        mine, theirs = self.paths / max(paths, 1), other.paths / max(paths, 1)
        return Tally(
            paths,
            self.hits + other.hits,
            self.steps + other.steps,
            scale,
            mean * mine + other_mean * theirs,
            spread + other_spread + (other_mean - mean) ** 2 * self.paths * theirs,
            max(largest, other_largest),
            self.tied + other.tied,
            _largest(self.tail + other.tail),
        )


class Rows(NamedTuple):
    """A chain as plain arrays. State x has the transitions from indptr[x] up to indptr[x + 1]."""

    indptr: Ints
    target: Ints
    p: Floats
    ugly: Bools
    bad: Bools
    start: int


@dataclass(frozen=True)
class Training:
    """What it took to find a measure, and anything that its user should know."""

    paths: int = 0
    seconds: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """What is proved about a simulation. None means "not known". Moments are those of one path."""

    answer: Wide | None = None
    relative_variance: Wide | None = None
    least_answer: Wide = field(default_factory=Wide)
    least_second_moment: Wide = field(default_factory=Wide)
    skipped: bool = False  # the user asked for no check
    most_answer: Wide | None = None
    tail_index: float | None = None  # looked for only where the variance is infinite
    # These two are not proved. They can raise a doubt, but never settle one.
    assumed: Wide | None = None  # the answer, if paths that leave a truncation soon come back
    doubt: str = ""  # why no simulation from the start can be trusted


class EndlessPath(RaresimError):
    """A path passed the limit on its steps."""


def step_limit(rows: Rows) -> int:
    return STEP_LIMIT + 100 * len(rows.ugly)


def ended(count: int, limit: int) -> int:
    """A kernel's `count`, unless it says that a path passed the step `limit`."""
    if count == ENDLESS:
        raise EndlessPath(
            f"A path was still going after {limit:,} steps. Dropping it would bias the estimate, "
            "so the run has stopped."
        )
    return count


class Sampler:
    """Draws blocks of independent paths. It is shared between threads, and can be pickled."""

    binomial = False  # every path scores 0 or 1
    certain: float | None = None  # the answer, if the start decides it
    ceiling = 1.0  # what the answer cannot exceed
    training = Training()
    # A block holds `growth` times the paths before it, but at most `max_block`.
    growth = 1 / 8
    max_block = 2**17
    max_steps = 1e12  # a run that needs more than this is out of reach
    # The variance allows for so many unseen paths, each one mean or standard deviation away.
    unseen_misses = 0.0

    def block_sizes(self, paths: int) -> Iterator[int]:
        """How a run of `paths` paths is cut into blocks."""
        done = 0
        while done < paths:
            size = min(max(1, int(done * self.growth)), self.max_block, paths - done)
            yield size
            done += size

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        """The results of `paths` paths, where zeros may be left out, and the steps taken.

        The answer depends on `key` and `paths` alone, and `paths` may be 0. Once `stop[0]` is set,
        return anything, soon.
        """
        raise NotImplementedError

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        """The same paths as `weights` draws, summarised."""
        return Tally.of_weights(paths, *self.weights(key, paths, stop))

    def evidence(self) -> Evidence:
        """What can be proved about the paths in a few seconds at most."""
        return Evidence()
