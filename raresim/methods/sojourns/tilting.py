"""Exponential tilting: each density is multiplied by exp(θt), so that the rate q becomes q - θ."""

from fractions import Fraction

from raresim.methods.sojourns.sampler import DEEPEST, SojournSampler
from raresim.model import Model
from raresim.models.pure_birth import PureBirth
from raresim.support.errors import RaresimError


def tilted(model: Model, tilt: float | None) -> SojournSampler:
    """With no `tilt`, θ is the one that makes the mean of the total time equal to τ."""
    assert isinstance(model, PureBirth)
    scaled = model.scaled
    if tilt is None:
        return SojournSampler(scaled, *scaled.mean_shift())
    theta = Fraction(tilt) * Fraction(model.tau)
    if theta >= scaled.exact_least:
        limit = scaled.least / model.tau
        raise RaresimError(f"theta must be below the smallest rate, {limit:.10g}.")
    if abs(theta) > DEEPEST:
        raise RaresimError("theta times tau must lie between -1e11 and 1e11.")
    return SojournSampler(scaled, scaled.gaps + float(scaled.exact_least - theta), theta)
