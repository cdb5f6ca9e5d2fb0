"""Fixed-effort multilevel splitting (Garvels, The splitting method in rare event simulation).

Levels cut the way to the rare event into short climbs, also called stages. In each climb K paths
set out from where the survivors of the last one arrived, under the model's own law, until they
reach the next level or a good state. The product of the shares that survive is unbiased. Paths of
one repeat are related, so the interval comes from the spread between independent repeats. With Sₖ
survivors in the k-th of m climbs, one repeat scores

    ζ = (S₁/K) (S₂/K) ⋯ (Sₘ/K).

Where each level is entered at a single state, the climbs are independent, and the variance and the
work are known exactly. A climb that leads from a to b is passed with chance γ(a)/γ(b), and takes
T(a) - T(b) γ(a)/γ(b) steps, where T is the mean length of a path that is never split.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import about_answer
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.splitting.repeats import MOST_LEVELS, Repeats, Streams, choose_effort, parents
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.traits import CLOCK, EXPRESSIONS
from raresim.parameters import parameter
from raresim.sampling.alias import AliasTable, alias_table, pick
from raresim.sampling.base import ENDLESS, Evidence, Sampler, Tally, ended, step_limit
from raresim.sampling.rng import LANES, lane_states, lane_word, stream_key
from raresim.solver.totals import expected_total
from raresim.support.arrays import Floats, Ints, Words, kernel
from raresim.support.cancel import Flag, checkpoint
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide, WideArray

MOST_EFFORT = 10_000_000  # a repeat then holds 160 MB
LEAST_CHANCE = 1e-9  # of a way up, so that the odds against it stay finite
U = np.uint64


@dataclass(frozen=True)
class Splitting(Method):
    """Clone the paths that reach each level, and multiply the shares that get there.

    A run of N paths starts N paths in every climb, in independent repeats of `effort` paths.
    `level(state)` is a number that grows towards the bad states. Without it, levels go by the
    fewest jumps to a bad state. For `Rules`, `level` may be an expression as text.
    """

    name = "splitting"
    title = "Splitting"
    needs = STEPS, LISTED, PROBABILITY

    levels: int | None = parameter(
        None, "m", "levels (by default, all)", int, least=1, most=MOST_LEVELS, slider=(1, 60)
    )
    effort: int | None = parameter(
        None,
        "K",
        "paths in each climb of one repeat (by default, to suit the model)",
        int,
        least=1,
        most=MOST_EFFORT,
        slider=(10, 10_000),
        log=True,
    )
    level: Any = None

    def validate(self) -> None:
        if not (self.level is None or callable(self.level) or isinstance(self.level, str)):
            raise RaresimError("level must be a function of the state, such as lambda x: sum(x).")

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        if isinstance(self.level, str):
            return (EXPRESSIONS,)
        return (CLOCK,) if model.question.about_time else self.needs

    def measure(self, model: Model, seed: int) -> Measure:
        raise NoExactAnswer(
            "Splitting changes no probability, so it has no measure and no single path to analyse."
        )

    def relative_variance(self, model: Model, seed: int) -> Wide:
        """That of one repeat times its effort, so that N paths have 1/N of it."""
        return SplittingSampler(model.chain, self).relative_variance()

    def sampler(self, model: Model, seed: int) -> Sampler:
        return SplittingSampler(model.chain, self)


class SplittingSampler(Repeats):
    """Splitting on a listed chain. For speed, a whole repeat is one compiled loop."""

    def __init__(self, chain: Chain, method: Splitting) -> None:
        self.chain, self.table = chain, alias_table(chain.indptr, chain.p, keep_tiny=False)
        self.height = heights(chain, method.level)
        self.cuts = thresholds(chain, self.height, method.levels)
        self.rank = ranks(chain, self.height, self.cuts)
        self.levels = len(self.cuts) + 1
        odds = odds_against_climbs(chain, self.rank, self.levels)
        self.effort, self.fewest_repeats = choose_effort(method.effort, odds)
        self.step_limit = step_limit(chain.rows)
        self.binomial = chain.certain is not None

    def relative_variance(self) -> Wide:
        if self.chain.certain is not None:
            return Wide(0)
        return SingleEntrances.of(self.chain, self.rank).relative_variance(self.effort)

    def evidence(self) -> Evidence:
        known = about_answer(self.chain)
        if known.answer is None:
            return known
        try:
            return Evidence(known.answer, self.relative_variance())
        except NoExactAnswer:
            return known

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        if (certain := self.chain.certain) is not None:
            return Tally.of_hits(paths, paths * int(certain), 0)
        return super().block(key, paths, stop)

    def streams(self, key: Words) -> Streams:
        return lane_states(key, LANES), stream_key(int(key[0]))

    def repeat(self, effort: int, streams: Streams, stop: Flag) -> Tally:
        rows, survivors = (self.chain.target, self.rank), np.zeros(self.levels)
        steps = _repeat(
            self.table, rows, self.chain.start, effort, streams, self.step_limit, stop, survivors
        )
        return self.tally(effort, survivors, ended(steps, self.step_limit))


def variance_times_steps(chain: Chain, effort: int, counts: Iterable[int]) -> dict[int, Wide]:
    """For each number of levels, the exact squared relative error of a run times its steps."""
    height, lengths, found = heights(chain), mean_lengths(chain), {}
    for levels in counts:
        checkpoint()
        climbs = SingleEntrances.of(chain, ranks(chain, height, thresholds(chain, height, levels)))
        cost = climbs.relative_variance(effort) * climbs.steps(effort, lengths)
        found[len(climbs.entrances)] = cost
    return found


def heights(chain: Chain, level: Callable[[Any], float] | None = None) -> Floats:
    """A number for each state that grows towards the bad ones: the importance function.

    It is `level(state)`, or goes by distance. Then a good start is at 0, and any other start at 1.
    """
    if level is None:
        distance = chain.distance_to_bad(chain.moving[chain.source] & ~chain.good[chain.target])
        at_start = 0 if chain.good[chain.start] else 1
        height = at_start + distance[chain.start] - distance
        return np.where(distance < 0, min(0.0, height.min()), height).astype(np.float64)
    found = np.zeros(chain.states)
    for x in range(chain.states):
        value = level(chain.label(x))
        if not (isinstance(value, numbers.Real) and math.isfinite(value)):
            raise RaresimError(f"level({chain.label(x)!r}) is {value!r}, not a finite number.")
        found[x] = value
    return found


def thresholds(chain: Chain, height: Floats, levels: int | None = None) -> Floats:
    """The heights at which paths split: one fewer than the levels, since the last is the event.

    They are the heights above the start, all of them or about evenly spaced ones. There may be
    fewer than were asked for, as no two are the same.
    """
    base = height[chain.start]
    ugly = height[chain.ugly & Measure(chain, chain.p).visited]
    possible = np.unique(ugly[ugly > base])
    levels = levels or MOST_LEVELS
    if levels > len(possible):
        return possible
    top = max(possible[-1], height[chain.bad].min())
    wanted = base + (top - base) * np.arange(1, levels) / levels
    return np.unique(possible[np.searchsorted(possible[:-1], wanted)])


def ranks(chain: Chain, height: Floats, cuts: Floats) -> Ints:
    """How many levels a path has reached on entering each state: all if it is bad, -1 if good."""
    reached = np.searchsorted(cuts, height, side="right")
    reached[chain.bad] = len(cuts) + 1
    reached[chain.good] = -1
    return reached.astype(np.int32)


def odds_against_climbs(chain: Chain, rank: Ints, levels: int) -> float:
    """The sum, over the levels, of the odds against the easiest way up."""
    rank = np.maximum(rank, 0)
    up = chain.total(chain.p * (rank[chain.target] > rank[chain.source]))
    easiest = np.zeros(levels)
    np.maximum.at(easiest, rank[chain.moving], up[chain.moving])
    return float(np.sum(1 / easiest[easiest > 0].clip(LEAST_CHANCE)))


def mean_lengths(chain: Chain) -> WideArray:
    """T(x): the mean number of steps of a path that leaves x."""
    return expected_total(chain, chain.p, np.ones(len(chain.p)), chain.moving, chain.continues)


@dataclass(frozen=True, eq=False)
class SingleEntrances:
    chain: Chain
    entrances: Ints  # where each climb sets out from

    @classmethod
    def of(cls, chain: Chain, rank: Ints) -> SingleEntrances:
        """`rank` counts the levels that each state has reached."""
        rise = rank[chain.target] - np.maximum(rank[chain.source], 0)
        up = chain.moving[chain.source] & (rise > 0)
        entered = np.unique(chain.target[up & chain.continues])
        if (rise[up] > 1).any() or len(entered) != rank.max() - 1:
            raise NoExactAnswer(
                "Splitting has an exact variance only where each level is entered at a single "
                "state, as in mm1 and repair. Simulate it instead."
            )
        return cls(chain, np.r_[chain.start, entered[np.argsort(rank[entered])]])

    @property
    def chances(self) -> WideArray:
        """The chance of passing each climb."""
        values = self.chain.values[self.entrances]
        following = np.r_[values.mantissa[1:], 1.0], np.r_[values.exponent[1:], 0]
        return values / WideArray.of(*following)

    def relative_variance(self, effort: int) -> Wide:
        """K times the relative variance of one repeat, which is Π (1 + (1 - p)/(pK)) - 1."""
        chances = self.chances
        odds = WideArray.of(np.maximum(1 - chances.scaled(), 0) / effort) / chances
        log = float(np.logaddexp(0, odds.log()).sum())
        return Wide.exp(log) * -math.expm1(-log) * effort

    def steps(self, effort: int, lengths: WideArray) -> float:
        """The mean steps of one repeat, over K. A repeat ends early if a climb has no survivor."""
        chances, ahead = self.chances.scaled(), lengths[self.entrances].scaled()
        with np.errstate(divide="ignore"):
            goes_on = -np.expm1(effort * np.log1p(-np.minimum(chances, 1)))
        each = np.maximum(ahead - chances * np.r_[ahead[1:], 0], 1)
        return float(each @ np.cumprod(np.r_[1, goes_on[:-1]]))


@kernel
def _repeat(
    table: AliasTable,
    rows: tuple[Ints, Ints],
    start: int,
    effort: int,
    streams: tuple[Words, Words],
    step_limit: int,
    stop: Flag,
    survivors: Floats,
) -> int:
    """Write how many paths reach each level to `survivors`, and return the steps.

    All paths of a climb advance in turn. Unlike in `plain`, a path starts where an earlier one
    arrived, stops at the next level, and has no likelihood ratio, because it is drawn with p.
    """
    indptr, threshold, detour, _ = table
    target, rank = rows
    lanes, state = streams
    words = np.empty(LANES, U)
    walking, arrived = np.empty(effort + 1, np.uint32), np.empty(effort + 1, np.uint32)
    arrived[0], reached, steps = start, 1, 0
    for level in range(1, len(survivors) + 1):
        chosen = parents(reached, effort, state)
        for j in range(effort):
            chosen[j] = arrived[chosen[j]]
        active = reached = 0
        for j in range(effort):
            walking[active] = arrived[reached] = x = np.uint32(chosen[j])
            skipped = rank[x] >= level  # it has already jumped past this level
            reached, active = reached + skipped, active + (not skipped)
        rounds = 0
        while active and not stop[0]:
            steps, rounds = steps + active, rounds + 1
            kept, done = U(0), U(reached)
            for first in range(0, active, LANES):
                width = min(LANES, active - first)
                for lane in range(width):
                    words[U(lane)] = lane_word(lanes, lane)
                for i in range(U(width)):
                    x = walking[U(first) + i]
                    row = U(indptr[x])
                    size = U(indptr[x + U(1)]) - row
                    y = np.uint32(target[pick(threshold, detour, row, size, words[i])])
                    # y goes on both lists, and only the right one grows: a branch would be slow.
                    # Without its sign, the rank -1 of a good state is above every level.
                    walking[kept] = arrived[done] = y
                    kept += U(np.uint32(rank[y]) < np.uint32(level))
                    done += U(rank[y] >= level)
            active, reached = int(np.int64(kept)), int(np.int64(done))
            if rounds > step_limit:
                return ENDLESS
        survivors[level - 1] = reached
        if not reached:
            break
    return steps
