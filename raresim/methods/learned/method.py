"""Learn v by walking under q ∝ p·v, and setting v(x) ← Σ p(x,y) v(y) wherever a path goes.

v starts at 1, which is too high, so states not yet seen look promising and paths explore them. An
update can only lower v, and never below γ. So v(start) is always an upper bound on the answer, no
path's weight exceeds it, and the variance is finite however early the training stops.
"""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from raresim.chain import Chain
from raresim.checking.evidence import circling
from raresim.measure import Measure
from raresim.methods.approximation import guided
from raresim.methods.learned.kernels import falloff, learn
from raresim.methods.training import Iteration, Trained
from raresim.model import Model
from raresim.parameters import parameter
from raresim.sampler import ChainSampler
from raresim.sampling.base import Sampler, Training
from raresim.sampling.counting import running_product
from raresim.sampling.rng import TRAINING, resolve_seed, stream_key
from raresim.support.arrays import Floats, Ints, Words
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.errors import RaresimError
from raresim.support.text import count
from raresim.support.wide import BITS, Wide, WideArray

# Work is counted in transitions read, not in seconds, so that a seed fixes the result.
WORK_PER_CALL = 1_000_000
WORK_BEFORE_CAP = 10_000_000
WORK_BEFORE_ASKING = 50_000_000  # whether the chain circles
FEWEST_PATHS = 100  # that the training must be able to afford
TRAIL = 2**24  # the longest stretch of a path that is updated backwards
ROUNDING = 1e-14  # a change per step that counts as none
QUIET = 300_000  # steps without a change, after which training ends
UNSETTLED = 3.0  # a change per path that earns a warning


@dataclass(frozen=True, eq=False)
class Round:
    """Where the training stands. `change` and `path_length` are means over the latest paths."""

    chain: Chain
    values: WideArray = field(repr=False)  # v on entering each state
    paths: int
    seconds: float
    change: float  # the relative changes of v, added up along a path
    path_length: float

    @cached_property
    def measure(self) -> Measure:
        """The measure q ∝ p·v, if v were frozen now."""
        return Measure(self.chain, guided(self.chain, self.values))

    @property
    def bound(self) -> Wide:
        """v at the start. For a probability, the answer is no higher."""
        chain = self.chain
        row = slice(chain.indptr[chain.start], chain.indptr[chain.start + 1])
        ahead = self.values[chain.target[row]].where(chain.ugly[chain.target[row]])
        return sum(WideArray.of(chain.p[row]) * (ahead + WideArray.of(chain.score[row])), Wide())


@dataclass(frozen=True)
class Learned(Trained):
    """Learn the answer from each state along training paths, then steer by it."""

    name = "learned"
    title = "Learned"

    training_paths: int = parameter(
        100_000, "", "most training paths", int, least=1, slider=(100, 100_000), log=True
    )
    training_work: int = parameter(
        500_000_000, "", "most transitions read in training", int, least=1, most=10**18
    )

    def rounds(self, model: Model, seed: int | None = None) -> Iterator[Round]:
        """Train, in ever longer rounds, until v stops changing or the paths or the work run out."""
        self.require(model)
        chain, state = model.chain, stream_key(resolve_seed(seed), TRAINING)
        if chain.certain is not None:
            return
        learner, paths, seconds, quiet = _Learner(chain), 0, 0.0, 0
        while quiet < QUIET and paths < self.training_paths and learner.work < self.training_work:
            began = time.perf_counter()
            wanted = min(max(1, paths // 4), self.training_paths - paths)
            ended, change, steps = learner.walk(state, wanted, self.training_work)
            paths, seconds = paths + ended, seconds + time.perf_counter() - began
            quiet = quiet + steps if change <= ROUNDING * steps else 0
            if ended:
                yield Round(chain, learner.values(), paths, seconds, change / ended, steps / ended)

    def learn(self, model: Model, seed: int) -> Iterator[Iteration]:
        def sampler(training: Training) -> Sampler:
            """Train again, because only `sampler` knows how much to allow for unseen misses."""
            return self.replace(training_paths=training.paths).sampler(model, seed)

        before = 0
        for number, done in enumerate(self.rounds(model, seed), 1):
            hits, before = done.paths - before, done.paths  # it never steps into a good state
            measure, spent = (
                partial(Measure, done.chain, done.measure.q),
                Training(done.paths, done.seconds),
            )
            yield Iteration(model, number, hits, spent, measure, sampler)

    def measure(self, model: Model, seed: int) -> Measure:
        return self._trained(model, seed)[0]

    def sampler(self, model: Model, seed: int) -> Sampler:
        measure, change = self._trained(model, seed)
        sampler = ChainSampler(measure)
        # Until v is exact, a rare path strays where v is too high, and scores next to nothing.
        sampler.unseen_misses = 2 * min(1.0, change) ** 2
        return sampler

    def _trained(self, model: Model, seed: int) -> tuple[Measure, float]:
        """The frozen measure, and about the most of its weight that one path can lose."""
        chain = model.chain
        if chain.certain is not None:
            return Measure(chain, chain.p), 0.0
        for last in deque(self.rounds(model, seed), maxlen=1):
            warning = (
                f"The training had not settled after {count(last.paths, 'path')}, so the estimate "
                "may be poor. Raise training_paths and training_work."
            )
            notes = (warning,) if last.change > UNSETTLED else ()
            measure = Measure(chain, last.measure.q, Training(last.paths, last.seconds, notes))
            if _paths_end(measure, seed, last.path_length):
                return measure, _largest_change(last) * last.path_length
        if reason := circling(chain, 1e5):
            raise RaresimError(f"The training ran out before paths would end. {reason}")
        raise RaresimError(
            "The training ran out before it found a measure under which paths end: this chain is "
            "too large for it, or circles too long among its states. Raise training_paths (now "
            f"{count(self.training_paths)}) and training_work (now {count(self.training_work)}), "
            "or ask for the exact answer."
        )


class _Learner:
    """v, and the path in progress, between calls of the kernel."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.work, self.ended = chain, 0, 0
        scored = chain.total(chain.p * chain.score)
        self.rows = chain.indptr, chain.target, chain.p, scored, chain.ugly, chain.start
        # No bound on a total cost is known: start far above that of any one step.
        high = Wide(1) if chain.cost is None else Wide(chain.cost.max(), 20)
        self._set(WideArray.of(chain.ugly * high.mantissa, high.exponent))
        self.trail, self.length = np.empty(TRAIL, np.int32), 1
        self.trail[0] = chain.start
        learn(self.rows, self.v, self.trail, 1, stream_key(0), 0, 0)  # compile off the clock

    def _set(self, v: WideArray) -> None:
        e = np.where(v.mantissa > 0, (v.exponent - 1 + BITS // 2) // BITS, 0)
        self.v: tuple[Floats, Ints] = v.scaled(e * BITS), e

    def values(self) -> WideArray:
        m, e = self.v
        return WideArray.of(m + (self.chain.bad & (self.chain.cost is None)), e * BITS)

    def walk(self, state: Words, paths: int, most_work: int) -> tuple[int, float, int]:
        """Walk up to `paths` paths. Return their number, the sum of the changes, and the steps."""
        ended, change, steps = 0, 0.0, 0
        while ended < paths and self.work < most_work:
            checkpoint()
            allowed = paths - ended, min(WORK_PER_CALL, most_work - self.work)
            self.length, *more, work = learn(
                self.rows, self.v, self.trail, self.length, state, *allowed
            )
            ended, change, steps = ended + int(more[0]), change + more[1], steps + int(more[2])
            self.ended += int(more[0])
            if self.work < WORK_BEFORE_CAP <= self.work + work and self.chain.cost is None:
                self._cap()
            stuck = self.work < WORK_BEFORE_ASKING <= self.work + work and self.ended < FEWEST_PATHS
            if stuck and (reason := circling(self.chain, most_work / FEWEST_PATHS)):
                raise RaresimError(f"The training has stopped. {reason}")
            self.work += work
        return ended, change, steps

    def _cap(self) -> None:
        """Lower v to a bound by distance: along a long chain, updates spread too slowly."""
        chain, ugly = self.chain, self.chain.ugly
        distance = chain.distance_to_bad(chain.moving[chain.source] & ~chain.good[chain.target])
        distance[self.chain.good] = -1
        order = np.flatnonzero(ugly)[np.argsort(-distance[ugly])]
        bound = WideArray.of(*running_product(falloff(self.rows, distance, order)))[distance]
        v = self.values()
        lower = (bound / v).scaled() < 1
        self._set((bound.where(lower) + v.where(~lower)).where(ugly))


def _paths_end(measure: Measure, seed: int, usual_length: float) -> bool:
    sampler = ChainSampler(measure)
    sampler.step_limit = int(10_000 + 300 * usual_length)
    try:
        sampler.block(stream_key(seed, TRAINING, 1), 8, current_flag())
    except RaresimError:
        return False
    checkpoint()
    return True


def _largest_change(last: Round) -> float:
    """The most that one more update would change v in any state, relative to v."""
    chain, v = last.chain, last.values
    gains = v[chain.target].where(chain.continues) + WideArray.of(chain.score)
    updated = chain.total((WideArray.of(chain.p) * gains / v[chain.source]).scaled())
    return float(abs(updated - 1)[chain.ugly & last.measure.visited].max(initial=0.0))
