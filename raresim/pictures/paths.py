"""Paths kept step by step: as the jobs in each queue or the failed components of each type, and
as the tree of one small repeat of splitting.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from raresim.measure import Measure
from raresim.method import Method, sampler_of
from raresim.methods.splitting.method import SplittingSampler
from raresim.methods.splitting.repeats import parents
from raresim.model import Model
from raresim.models.reliability import Reliability
from raresim.sampler import ChainSampler
from raresim.sampling.base import ENDLESS, ended
from raresim.sampling.counting import LONGEST_PATH, MAX_KEPT_STEPS, StepCounts, record_path
from raresim.sampling.network import NetworkSampler, NetworkTables, walk_network
from raresim.sampling.rng import DISPLAY, stream_key
from raresim.studies.paths import paths_under
from raresim.support.arrays import Floats, Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide

MOST_STEPS = 500_000
MOST_POINTS = 60  # kept of one branch


class ContentsPath(NamedTuple):
    """One path. `contents` has a row for each state, and `p` and `q` an entry for each step."""

    contents: Ints
    p: Floats
    q: Floats
    hit: bool


def walks_of(model: Model, method: Method, seed: int) -> Iterator[ContentsPath]:
    """Independent paths with the method's own law, without end."""
    sampler = sampler_of(model, method, seed)
    if isinstance(sampler, ChainSampler):
        return _on_chain(sampler.measure, seed, isinstance(model, Reliability))
    if isinstance(sampler, NetworkSampler):
        return network_walks(sampler.tables, seed)
    raise RaresimError("This method does not keep the steps of its paths.")


def _check_length(steps: int) -> None:
    if steps > MOST_STEPS:
        raise RaresimError(f"This path has more than {MOST_STEPS:,} steps, too many to keep.")


def _on_chain(measure: Measure, seed: int, may_lump: bool) -> Iterator[ContentsPath]:
    if (coordinates := measure.chain.coordinates) is None:
        raise RaresimError("The states of this chain have no coordinates.")
    for path in paths_under(measure, seed):
        _check_length(len(path.p))
        contents = coordinates[path.states]
        if may_lump and path.hit:  # a lumped down state holds only the type that caused it
            contents[-1] = np.maximum(contents[-1], contents[-2])
        yield ContentsPath(contents, path.p, path.q, path.hit)


def network_walks(net: NetworkTables, seed: int) -> Iterator[ContentsPath]:
    """The kernel that counts steps for cross-entropy also leaves the steps of its last path."""
    taken, state, log = np.empty(LONGEST_PATH, np.int32), stream_key(seed, DISPLAY), np.empty(1)
    counts = StepCounts(np.zeros(net.weights.size), np.full(1, -np.inf), taken, 1.0)
    places = np.eye(len(net.stride), dtype=np.int32)[:, :-1]  # the last row is the outside
    moves = places[net.destination] - places[net.origin]
    while True:
        paths, steps = walk_network(net, state, log, counts)
        ended(paths, LONGEST_PATH)
        _check_length(steps)
        row, jump = np.divmod(taken[:steps], len(net.rate))
        contents = np.vstack([places[-1], moves[jump].cumsum(axis=0)])
        possible = np.column_stack([contents[:-1] > 0, np.ones(steps, bool)])[:, net.origin]
        p = net.rate[jump] / (possible @ net.rate)
        q = net.weights[row, jump] / (possible * net.weights[row]).sum(axis=1)
        yield ContentsPath(contents, p, q, bool(log[0] > -np.inf))


class Branch(NamedTuple):
    """One path of one climb. Its steps are counted from the root; of a long one, some are kept."""

    steps: Ints
    states: Ints
    survived: bool


@dataclass(frozen=True)
class Tree:
    climbs: tuple[tuple[Branch, ...], ...]  # up to the first without a survivor

    @property
    def survivors(self) -> list[int]:
        return [sum(branch.survived for branch in climb) for climb in self.climbs]

    @property
    def estimate(self) -> Wide:
        product = Wide(1)
        for survivors, climb in zip(self.survivors, self.climbs, strict=True):
            product *= survivors / len(climb)
        return product


def trees(sampler: SplittingSampler, effort: int, seed: int) -> Iterator[Tree]:
    """Independent repeats with `effort` paths in each climb, without end."""
    chain, rank = sampler.chain, sampler.rank
    state, taken = stream_key(seed, DISPLAY), np.empty(MAX_KEPT_STEPS, np.int32)

    def branch(tip: tuple[int, int], level: int) -> Branch:
        checkpoint()
        (step, x), length = tip, 0
        if rank[x] < level:
            length = record_path(sampler.table, chain.target, below, x, state, taken)
        if length == ENDLESS:
            raise RaresimError(f"A path has more than {MAX_KEPT_STEPS:,} steps, too many to draw.")
        points = min(length, MOST_POINTS)
        kept = np.arange(1, points + 1) * length // max(points, 1)
        states = np.concatenate([[x], chain.target[taken[kept - 1]]])
        return Branch(step + np.concatenate([[0], kept]), states, bool(rank[states[-1]] >= level))

    while True:
        tips, climbs = [(0, chain.start)], []
        for level in range(1, sampler.levels + 1):
            below = chain.ugly & (rank < level)
            climb = tuple(branch(tips[j], level) for j in parents(len(tips), effort, state))
            climbs.append(climb)
            tips = [(int(b.steps[-1]), int(b.states[-1])) for b in climb if b.survived]
            if not tips:
                break
        yield Tree(tuple(climbs))
