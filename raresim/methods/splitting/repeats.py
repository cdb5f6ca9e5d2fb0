"""What all splitting shares: a run is cut into independent repeats, and each gives one result.

A repeat is a row of climbs. Each starts the same number of paths, the effort, shared out among the
survivors of the climb before. A sampler only says how paths climb to one level.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raresim.sampling.base import Sampler, Tally
from raresim.sampling.rng import next_word, stream_key
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide, WideArray

MOST_LEVELS = 10_000  # each is a climb of thousands of paths, in every repeat
FEWEST_REPEATS = 20  # for a spread that an interval can rest on; unless the user sets the effort
# The effort that is chosen for the user. With ten times the odds against the climbs, one repeat has
# a relative variance of about a tenth.
EFFORT_PER_ODDS = 10
LEAST_EFFORT = 4000  # for those odds are only a guess
MOST_CHOSEN_EFFORT = 2**20  # so that a repeat stays quick
# A block holds one repeat for every so many before it, up to a limit, so that progress is seen.
REPEATS_PER_GROWTH = 32
MOST_REPEATS_IN_BLOCK = 256

Entrances = tuple[NDArray[Any], ...]  # all that paths carry, in arrays with a row for each path
Streams = tuple[Any, Words]  # the random numbers for the steps, and those for the sharing out


class Effort(NamedTuple):
    paths: int  # in each climb
    fewest_repeats: int = FEWEST_REPEATS


def choose_effort(given: int | None, odds: float, most: int = MOST_CHOSEN_EFFORT) -> Effort:
    """The user's effort, or else one that suits the sum of the `odds` against the climbs."""
    if given:
        return Effort(given, fewest_repeats=1)
    return Effort(int(min(max(EFFORT_PER_ODDS * odds, LEAST_EFFORT), most)))


class Climbed(NamedTuple):
    """The outcome of one climb."""

    survivors: int
    steps: int
    arrivals: Entrances = ()  # of the survivors; not needed after the last climb
    log_weight: float = 0.0  # of the mean that a survivor counts for, if that is not 1


class Repeats(Sampler):
    """A subclass sets these four attributes, and overrides `climb`."""

    levels: int
    effort: int
    fewest_repeats: int
    origin: Entrances  # of one path at the start

    def climb(self, entrances: Entrances, level: int, random: Any, stop: Flag) -> Climbed:
        """Move one path from each entrance, until it reaches `level` (from 1 on) or is lost."""
        raise NotImplementedError

    def repeat(self, effort: int, streams: Streams, stop: Flag) -> Tally:
        for_steps, for_sharing = streams
        entrances = tuple(np.repeat(part, effort, axis=0) for part in self.origin)
        survivors, steps, log_weight = np.zeros(self.levels), 0, 0.0
        for level in range(1, self.levels + 1):
            climbed = self.climb(entrances, level, for_steps, stop)
            survivors[level - 1] = climbed.survivors
            steps += climbed.steps
            log_weight += climbed.log_weight
            if stop[0] or not climbed.survivors:
                break
            chosen = parents(climbed.survivors, effort, for_sharing)
            if level < self.levels:
                entrances = tuple(part.take(chosen, axis=0) for part in climbed.arrivals)
        return self.tally(effort, survivors, steps, log_weight)

    def streams(self, key: Words) -> Streams:
        state = stream_key(int(key[0]))
        return state, state

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        streams = self.streams(key)
        repeats = (self.repeat(effort, streams, stop) for effort in self.efforts(paths, 1))
        return sum(repeats, Tally())

    def block_sizes(self, paths: int) -> Iterator[int]:
        """One repeat each, and several once there have been many."""
        efforts = self.efforts(paths, min(self.fewest_repeats, paths))
        most = min(MOST_REPEATS_IN_BLOCK, self.max_block // self.effort)
        done = 0
        while block := list(islice(efforts, max(1, min(done // REPEATS_PER_GROWTH, most)))):
            yield sum(block)
            done += len(block)

    def efforts(self, paths: int, fewest: int) -> Iterator[int]:
        """`paths`, shared out evenly over at least the `fewest` repeats."""
        repeats = max((paths + self.effort - 1) // self.effort, fewest)
        return ((paths + i) // repeats for i in range(repeats))

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        raise RaresimError("Splitting gives a result for each repeat, and none for a single path.")

    @staticmethod
    def tally(effort: int, survivors: Floats, steps: int, log_weight: float = 0.0) -> Tally:
        """One repeat, in which so many paths reached each level."""
        if not survivors[-1]:
            return Tally(effort, 0, steps, tied=max(effort - 1, 0))
        result = Wide.exp(float(np.log(survivors / effort).sum()) + log_weight)
        mean = result.mantissa
        hits, tail = int(survivors[-1]), (result.log(),)
        return Tally(effort, hits, steps, result.exponent, mean, 0, mean, effort - 1, tail)


@kernel
def parents(survivors: int, effort: int, state: Words) -> Ints:
    """The survivor that each of `effort` new paths goes on from.

    They are shared out as evenly as can be, and each survivor expects exactly the same number.
    """
    offset = np.int64(next_word(state) % np.uint64(survivors))
    chosen = np.empty(effort, np.int64)
    for j in range(effort):
        chosen[j] = (j * survivors + offset) // effort
    return chosen
