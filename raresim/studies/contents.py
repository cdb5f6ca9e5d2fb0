"""Single paths, told as the jobs in each queue or the failed components of each type."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raresim.measure import Measure
from raresim.method import Method, sampler_of
from raresim.model import Model
from raresim.models.reliability import Reliability
from raresim.sampler import ChainSampler
from raresim.sampling.base import ended
from raresim.sampling.counting import LONGEST_PATH, StepCounts
from raresim.sampling.network import NetworkSampler, Tables, walk_network
from raresim.sampling.rng import DISPLAY, stream_key
from raresim.studies.paths import paths_under
from raresim.support.arrays import Floats, Ints
from raresim.support.errors import RaresimError

MOST_STEPS = 500_000


class Walk(NamedTuple):
    """One path. `contents` has a row for each state, and `p` and `q` an entry for each step."""

    contents: Ints
    p: Floats
    q: Floats
    hit: bool


def walks_of(model: Model, method: Method, seed: int) -> Iterator[Walk]:
    """Independent paths with the method's own law, without end."""
    sampler = sampler_of(model, method, seed)
    if isinstance(sampler, ChainSampler):
        return _on_chain(sampler.measure, seed, isinstance(model, Reliability))
    if isinstance(sampler, NetworkSampler):
        return _on_network(sampler.tables, seed)
    raise RaresimError("This method does not keep the steps of its paths.")


def _check_length(steps: int) -> None:
    if steps > MOST_STEPS:
        raise RaresimError(f"This path has more than {MOST_STEPS:,} steps, too many to keep.")


def _on_chain(measure: Measure, seed: int, may_lump: bool) -> Iterator[Walk]:
    if (coordinates := measure.chain.coordinates) is None:
        raise RaresimError("The states of this chain have no coordinates.")
    for path in paths_under(measure, seed):
        _check_length(len(path.p))
        contents = coordinates[path.states]
        if may_lump and path.hit:  # a lumped down state holds only the type that caused it
            contents[-1] = np.maximum(contents[-1], contents[-2])
        yield Walk(contents, path.p, path.q, path.hit)


def _on_network(net: Tables, seed: int) -> Iterator[Walk]:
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
        yield Walk(contents, p, q, bool(log[0] > -np.inf))
