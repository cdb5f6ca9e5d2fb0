"""Walks a Jackson network without listing its states.

A measure is a table of weights, with a column for each jump and a row for each group of states. A
state's group is its queue contents, each cut off at `depth`: depth 0 gives one row for all states,
and depth 1 one row for each face. In a state, q is the row's weights over the possible jumps.

It differs from `plain` in computing p and q at each step from the queue contents.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from raresim.sampling.base import ENDLESS, Sampler, Training, ended
from raresim.sampling.counting import LONGEST_PATH, SLICE, StepCounts, share
from raresim.sampling.rng import next_uniform
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray

U = np.uint64


class NetworkTables(NamedTuple):
    origin: Words  # of each jump; the outside has the number after the last queue
    destination: Words
    rate: Floats
    weights: Floats
    stride: Ints  # how far one more job in each queue moves the row
    depth: int
    n: int
    total: bool


def strides(queues: int, depth: int) -> Ints:
    """A state's row is the sum of these times its contents, cut off at `depth`."""
    return (depth + 1) ** np.arange(queues) * min(depth, 1)


@kernel
def walk_network(
    net: NetworkTables, state: Words, logs: Floats, step_counts: StepCounts
) -> tuple[int, int]:
    """Fill `logs` with the logarithms of the paths' results. Count steps if there is room."""
    origin, destination, rate, weights, stride, depth, n, total = net
    counts, _, taken, _ = step_counts
    jumps, outside = U(len(rate)), U(len(stride) - 1)
    x, busy, below = np.zeros(len(stride), np.int64), np.zeros(len(stride)), np.empty(jumps)
    paths = steps = 0
    while paths < len(logs) and steps < SLICE:
        for queue in range(outside):
            x[queue] = busy[queue] = 0
        x[outside], busy[outside] = 2**62, 1
        row = jobs = length = level = 0
        weight, log_weight = 1.0, 0.0
        while length == 0 or (jobs > 0 and level < n):
            if length == LONGEST_PATH:
                return ENDLESS, steps
            all_weights = all_rates = 0.0
            for k in range(jumps):
                all_weights += weights[U(row), k] * busy[origin[k]]
                all_rates += rate[k] * busy[origin[k]]
                below[k] = all_weights
            point, jump = next_uniform(state) * all_weights, U(0)
            for k in range(jumps):
                jump += U(below[k] < point)
            weight *= rate[jump] * all_weights / (weights[U(row), jump] * all_rates)
            if not 1e-50 < weight < 1e50:
                weight, log_weight = 1.0, log_weight + math.log(weight)
            if len(counts):
                taken[length] = U(row) * jumps + jump
            i, j = origin[jump], destination[jump]
            row += stride[j] * (x[j] < depth) - stride[i] * (x[i] <= depth)
            x[i] -= 1
            x[j] += 1
            busy[i], busy[j] = x[i] > 0, 1
            jobs = 2**62 - x[outside]
            level = jobs if total else x[j] * (j != outside)
            length += 1
        logs[paths] = log_weight + math.log(weight) if jobs else -np.inf
        if jobs and len(counts):
            whole = share(step_counts, logs[paths])
            for step in range(length):
                counts[taken[step]] += whole
        paths += 1
        steps += length
    return paths, steps


class NetworkSampler(Sampler):
    def __init__(self, tables: NetworkTables, binomial: bool, training: Training) -> None:
        self.tables, self.binomial, self.training = tables, binomial, training
        self.max_block = 2**17 if binomial else 2**12

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        unused = StepCounts(np.zeros(0), np.zeros(0), np.zeros(0, np.int32), 1.0)
        state, logs = key.copy(), np.full(paths, -np.inf)
        done = steps = 0
        while not stop[0]:
            more, more_steps = walk_network(self.tables, state, logs[done:], unused)
            done, steps = done + ended(more, LONGEST_PATH), steps + more_steps
            if done == paths:
                break
        return WideArray.exp(logs[logs > -np.inf]), steps
