"""What the methods for a pure birth process share."""

from __future__ import annotations

from typing import ClassVar

from raresim.analysis import check_model
from raresim.method import Method
from raresim.methods.sojourns.sampler import SojournSampler
from raresim.model import Model, Trait
from raresim.models.pure_birth import PureBirth
from raresim.models.sojourns import ScaledSojourns
from raresim.models.traits import EARLY_END, LATE_END, SOJOURNS
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide


class SojournMethod(Method):
    """A method that changes the laws of the sojourn times. It overrides `sampler`."""

    events: ClassVar[tuple[str, ...]] = ("after", "before")

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        if len(self.events) > 1:
            return (SOJOURNS,)
        return SOJOURNS, LATE_END if "after" in self.events else EARLY_END

    def probabilities(self, model: Model) -> Floats:
        return model.chain.p  # raises: the model explains why it has no chain

    def sampler(self, model: Model, seed: int) -> SojournSampler:
        raise NotImplementedError

    def relative_variance(self, model: Model, seed: int) -> Wide:
        return self.sampler(model, seed).relative_variance()


def scaled_sojourns(model: Model) -> ScaledSojourns:
    if not check_model(model).offers(SOJOURNS):
        raise RaresimError("Only the model pure-birth has sojourn times.")
    assert isinstance(model, PureBirth)
    return model.scaled
