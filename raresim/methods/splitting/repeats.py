"""What all splitting shares: a run is cut into independent repeats, and each gives one result."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Protocol

import numpy as np

from raresim.chain import Chain
from raresim.sampling.base import Sampler, Tally
from raresim.support.arrays import Floats, Ints, Words
from raresim.support.cancel import Flag
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide, WideArray

FEWEST_REPEATS = 20  # unless the user sets the effort
LEAST_EFFORT = 4000


class Plan(Protocol):
    """The user's choices."""

    @property
    def levels(self) -> int | None: ...
    @property
    def effort(self) -> int | None: ...
    @property
    def level(self) -> Callable[[Any], float] | None: ...


class Repeats(Sampler):
    levels: int

    def choose_effort(self, method: Plan, chain: Chain, rank: Ints | None) -> None:
        enough = LEAST_EFFORT if rank is None else self._enough_effort(chain, np.maximum(rank, 0))
        self.effort = method.effort or enough
        self.fewest_repeats = 1 if method.effort else FEWEST_REPEATS

    def _enough_effort(self, chain: Chain, rank: Ints) -> int:
        """Ten times the sum, over the levels, of the odds against the easiest way up."""
        up = chain.total(chain.p * (rank[chain.target] > rank[chain.source]))
        easiest = np.zeros(self.levels)
        np.maximum.at(easiest, rank[chain.moving], up[chain.moving])
        return int(np.clip(10 * np.sum(1 / easiest[easiest > 0].clip(1e-9)), LEAST_EFFORT, 2**20))

    def block_sizes(self, paths: int) -> Iterator[int]:
        """One repeat each, and several once there have been many."""
        efforts, done = self.efforts(paths, min(self.fewest_repeats, paths)), 0
        most = min(256, self.max_block // self.effort)
        while block := list(islice(efforts, max(1, min(done // 32, most)))):
            yield sum(block)
            done += len(block)

    def efforts(self, paths: int, fewest: int = 0) -> Iterator[int]:
        repeats = max(-(-paths // self.effort), fewest)
        return ((paths + i) // repeats for i in range(repeats))

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        raise RaresimError("Splitting gives a result for each repeat, and none for a single path.")

    @staticmethod
    def tally(effort: int, survivors: Floats, steps: int) -> Tally:
        """One repeat, in which so many paths reached each level."""
        if not survivors[-1]:
            return Tally(effort, 0, steps, tied=max(effort - 1, 0))
        result = Wide.exp(float(np.log(survivors / effort).sum()))
        mean = result.mantissa
        hits, tail = int(survivors[-1]), (result.log(),)
        return Tally(effort, hits, steps, result.exponent, mean, 0, mean, effort - 1, tail)
