"""The sojourn times of a pure birth process: given the event, and as a method draws them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from raresim.analysis import check_pair
from raresim.method import Method, sampler_of
from raresim.methods.sojourns.method import scaled_sojourns
from raresim.methods.sojourns.sampler import SojournSampler
from raresim.model import Model
from raresim.models.sojourns import ScaledSojourns
from raresim.parameters import checked
from raresim.sampling.rng import DISPLAY, Seed, resolve_seed, stream_key
from raresim.support.arrays import Bools, Floats
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.errors import RaresimError
from raresim.support.wide import WideArray

MAX_KEPT = 20_000_000  # sojourn times, which fill 160 MB


@dataclass(frozen=True, eq=False)
class Sojourns:
    """Sampled paths: a row of `times` for each, and its result, which is 0 for a miss."""

    times: Floats
    weights: WideArray
    seed: int

    @property
    def hit(self) -> Bools:
        return self.weights.mantissa > 0


def _sampler(model: Model, method: Method | str) -> SojournSampler:
    scaled_sojourns(model)
    method = check_pair(model, method)
    if not isinstance(sampler := sampler_of(model, method, 0), SojournSampler):
        raise RaresimError(f"The method {method.name} does not draw sojourn times.")
    return sampler


def _density(
    law: ScaledSojourns | SojournSampler, scaled: ScaledSojourns, state: int, times: ArrayLike
) -> Floats:
    j = checked("state", state, int, least=1, most=len(scaled)) - 1
    try:
        at = np.asarray_chkfinite(times, np.float64)
    except (TypeError, ValueError):
        raise RaresimError("times must be finite numbers.") from None
    with np.errstate(over="ignore"):
        points = np.clip(at.ravel() / scaled.units[j], 0, 1e300)
        return np.where(at < 0, 0, law.density(j, points).reshape(at.shape) / scaled.units[j])


def conditional_means(model: Model) -> Floats:
    """The mean time in each state, given the event."""
    scaled = scaled_sojourns(model)
    return scaled.means() * scaled.units


def conditional_density(model: Model, state: int, times: ArrayLike) -> Floats:
    """The density of the time in `state` (the first is 1), given the event."""
    scaled = scaled_sojourns(model)
    return _density(scaled, scaled, state, times)


def sampling_density(model: Model, method: Method | str, state: int, times: ArrayLike) -> Floats:
    """The density from which `method` draws the time in `state` (the first is 1)."""
    return _density(_sampler(model, method), scaled_sojourns(model), state, times)


def sample_sojourns(
    model: Model, method: Method | str, *, paths: int = 1, seed: Seed = None
) -> Sojourns:
    """Draw paths under `method`, and keep their sojourn times."""
    sampler, seed = _sampler(model, method), resolve_seed(seed)
    paths = checked("paths", paths, int, least=1, most=MAX_KEPT // len(sampler.scaled))
    times, weights = sampler.record(stream_key(seed, DISPLAY), paths, current_flag())
    checkpoint()
    return Sojourns(times * sampler.scaled.units, weights, seed)
