"""Paths that keep a clock: each jump comes after a random wait, and a deadline ends the path."""

import math
from typing import NamedTuple

import numpy as np

from raresim.question import Kind, Question
from raresim.sampling.alias import AliasTable, draw
from raresim.sampling.base import ENDLESS, STEP_LIMIT, Sampler, ended
from raresim.sampling.network import NetworkTables
from raresim.sampling.rng import next_uniform, next_word
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag
from raresim.support.wide import WideArray


class ClockTables(NamedTuple):
    """A wait in x is `wait[x]` times a standard exponential; `in_steps`, the next whole number."""

    table: AliasTable
    target: Ints
    wait: Floats
    in_steps: bool
    log_ratio: Floats  # of p/q, for each transition; empty if paths are drawn with p


@kernel
def advance(
    clock: ClockTables,
    rank: Ints,
    level: int,
    until: float,
    paths: tuple[Ints, Floats, Floats],
    forced: bool,
    state: Words,
    step_limit: int,
    stop: Flag,
) -> int:
    """Move each path on until its rank is `level` or more, or negative, or the time is `until`.

    `paths` holds their states, times and log likelihood ratios, which this changes. If `forced`,
    the first wait is drawn given that it ends in time. The result is the number of jumps.
    """
    places, times, logs = paths
    total = 0
    for j in range(len(places)):
        x, t, log, steps = int(places[j]), times[j], 0.0, 0
        while 0 <= rank[x] < level and not stop[0]:
            u = next_uniform(state)
            if forced and not steps:
                in_time = -math.expm1((t - until) / clock.wait[x])
                t = min(t - clock.wait[x] * math.log1p(-u * in_time), until)
            else:
                wait = -clock.wait[x] * math.log(u)
                t += np.floor(wait) + 1 if clock.in_steps else wait
            if t > until:
                t = until
                break
            i = draw(clock.table, x, next_word(state))
            x, steps = int(clock.target[i]), steps + 1
            if len(clock.log_ratio):
                log += clock.log_ratio[i]
            if steps > step_limit:
                return ENDLESS
        places[j], times[j], logs[j] = x, t, log
        total += max(steps, 1)
    return total


@kernel
def _overflows(
    network: NetworkTables, until: float, paths: int, state: Words, stop: Flag
) -> tuple[int, int]:
    """How many paths overflow in time, and their ticks. An idle server's tick moves no job."""
    outside, rates = len(network.stride) - 1, np.cumsum(network.rate)
    jobs, hits, steps = np.zeros(outside + 1, np.int64), 0, 0
    for _ in range(paths):
        for i in range(len(jobs)):
            jobs[i] = 0  # the last place counts down as jobs come in from outside
        time, first = 0.0, steps
        while not stop[0]:
            time, steps = time - math.log(next_uniform(state)) / rates[-1], steps + 1
            if time > until:
                break
            if steps - first > STEP_LIMIT:
                return hits, ENDLESS
            left, jump = next_uniform(state) * rates[-1], 0
            while rates[jump] < left:
                jump += 1
            origin, goal = int(network.origin[jump]), int(network.destination[jump])
            if origin == outside or jobs[origin]:
                jobs[origin] -= 1
                jobs[goal] += 1
                if (-jobs[outside] if network.total else jobs[goal]) >= network.n:
                    hits += 1
                    break
    return hits, steps


class NetworkWithClock(Sampler):
    """Crude Monte Carlo against a deadline, for a network that is not listed."""

    binomial = True
    max_block = 2**14

    def __init__(self, network: NetworkTables, question: Question) -> None:
        self.network, self.question = network, question

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        hits, steps = _overflows(self.network, self.question.time, paths, key.copy(), stop)
        if self.question.kind is Kind.AFTER:
            hits = paths - hits
        return WideArray.of(np.ones(hits)), ended(steps, STEP_LIMIT)
