"""L'Ecuyer and Tuffin's zero-variance approximations: q(x,y) ∝ p(x,y) v(y), with v from paths.

v₀(y) is the probability of the likeliest path from y to a bad state, a lower bound on γ(y).
v₁ = v₀^α and v₂ = v₀^α(y) raise it so that, at the start, it meets a pilot run's estimate of γ.
"""

import time
from dataclasses import dataclass
from functools import reduce
from weakref import WeakKeyDictionary

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.approximation import guided
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.traits import ONE_TYPE_CAN_FAIL_IT
from raresim.parameters import parameter
from raresim.sampler import ChainSampler
from raresim.sampling.base import Tally, Training
from raresim.sampling.rng import LANES, TRAINING, Seed, resolve_seed, stream_key
from raresim.support.arrays import Bools, Floats
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.graph import likeliest_route
from raresim.support.wide import Wide, WideArray

LEAST_EXPONENT = 1e-3  # at α = 0 the guess is flat, and 0 times log 0 is undefined
LEAST_GOOD_EXPONENT = 0.5  # for v₂; see its note
FARTHEST = 1e300  # stands for an infinite distance, which times 0 is undefined
# log v₀ of each living chain, by `routes`: the three methods share it.
_known: WeakKeyDictionary[Chain, dict[str, Floats]] = WeakKeyDictionary()


def _log_likeliest(chain: Chain, usable: Bools) -> Floats:
    """For each state, log of the largest (probability × final score) of a path of usable steps."""
    checkpoint()
    onward = usable & chain.continues
    ends = usable & chain.moving[chain.source] & (chain.score > 0)
    log_exit = np.full(chain.states, -np.inf)
    np.maximum.at(log_exit, chain.source[ends], np.log(chain.p[ends]) + np.log(chain.score[ends]))
    log_p = np.log(chain.p[onward])
    return likeliest_route(chain.source[onward], chain.target[onward], log_p, log_exit)


def _steered(chain: Chain, log_v: Floats, training: Training) -> Measure:
    on_arrival = np.where(chain.ugly, log_v, -np.inf)
    on_arrival[chain.bad] = 0.0
    return Measure(chain, guided(chain, WideArray.exp(on_arrival)), training)


@dataclass(frozen=True)
class ZVA0(Method):
    """Steer by the probability of the likeliest path to failure."""

    name = "zva-v0"
    title = "Approximation v₀"

    routes: str = parameter(
        "likeliest",
        "",
        "v₀ is the likeliest path, or the sum of the paths on which one type fails",
        str,
        choices=("likeliest", "single-type"),
    )

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        if self.routes == "single-type":
            return ONE_TYPE_CAN_FAIL_IT, *self.needs
        return self.needs

    def _log_v0(self, chain: Chain) -> Floats:
        known = _known.setdefault(chain, {})
        if self.routes not in known:
            kinds = [np.ones(len(chain.p), bool)]
            if self.routes == "single-type" and chain.coordinates is not None:
                kinds = [x[chain.target] > x[chain.source] for x in chain.coordinates.T]
            known[self.routes] = reduce(np.logaddexp, (_log_likeliest(chain, k) for k in kinds))
        return known[self.routes]

    def _log_guess(self, chain: Chain, seed: int) -> tuple[Floats, Training]:
        return self._log_v0(chain), Training()

    def guess(self, model: Model, seed: Seed = 0) -> WideArray:
        """v for a path that leaves each state: the counterpart of `model.chain.values`."""
        self.require(model)
        return WideArray.exp(self._log_guess(model.chain, resolve_seed(seed))[0])

    def measure(self, model: Model, seed: int) -> Measure:
        return _steered(model.chain, *self._log_guess(model.chain, seed))


@dataclass(frozen=True)
class ZVA1(ZVA0):
    """Steer by v₀ to the power α, with α from a pilot run."""

    name = "zva-v1"
    title = "Approximation v₁"
    trained = True
    needs = STEPS, LISTED, PROBABILITY  # only a probability can be raised to a power

    pilot: int = parameter(
        10_000, "", "paths in the pilot run", int, least=1, most=10**9, slider=(10, 10**6), log=True
    )

    def _pilot_estimate(self, chain: Chain, log_v0: Floats, seed: int) -> Wide:
        sampler, tally = ChainSampler(_steered(chain, log_v0, Training())), Tally()
        for done in range(0, self.pilot, LANES):
            key = stream_key(seed, TRAINING, done)
            tally += sampler.block(key, min(LANES, self.pilot - done), current_flag())
            checkpoint()
        return Wide(tally.mean, tally.scale)

    def _log_guess(self, chain: Chain, seed: int) -> tuple[Floats, Training]:
        log_v0 = self._log_v0(chain)
        if not -np.inf < log_v0[chain.start] < 0:  # the answer is 0 or 1, and v₀ has it
            return log_v0, Training()
        began = time.perf_counter()
        alpha = self._pilot_estimate(chain, log_v0, seed).log() / log_v0[chain.start]
        alpha = min(max(alpha, LEAST_EXPONENT), 1.0)  # v₀ ≤ γ ≤ 1, whatever the pilot says
        training = Training(self.pilot, time.perf_counter() - began, self._notes(alpha))
        return log_v0 * self._exponents(alpha, log_v0 / log_v0[chain.start]), training

    def _exponents(self, alpha: float, distance: Floats) -> Floats | float:
        """The power of v₀ in each state. `distance` is 0 in a bad state and 1 at the start."""
        return alpha

    def _notes(self, alpha: float) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True)
class ZVA2(ZVA1):
    """Steer by v₀ to a power that goes from α at the start to 1 next to failure."""

    name = "zva-v2"
    title = "Approximation v₂"

    def _exponents(self, alpha: float, distance: Floats) -> Floats | float:
        # Far beyond the start the straight line would turn negative, and v₂ would exceed 1.
        return np.maximum(1 + (alpha - 1) * np.minimum(distance, FARTHEST), alpha / 2)

    def _notes(self, alpha: float) -> tuple[str, ...]:
        if alpha >= LEAST_GOOD_EXPONENT:
            return ()
        note = (
            f"The pilot run gave α = {alpha:.2f}. Below {LEAST_GOOD_EXPONENT}, v₂ falls on the "
            "first steps towards failure, and holds paths back. Use zva-v1."
        )
        return (note,)
