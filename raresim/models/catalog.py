"""Every family of models and every preset, by name."""

from raresim.model import Model
from raresim.models.jackson import Jackson
from raresim.models.mm1 import MM1
from raresim.models.pure_birth import PureBirth
from raresim.models.reliability import Reliability
from raresim.models.repair import Repair
from raresim.parameters import unknown

FAMILIES: list[type[Model]] = [Jackson, MM1, PureBirth, Reliability, Repair]


def families() -> dict[str, type[Model]]:
    return {family.name: family for family in FAMILIES}


def presets() -> dict[str, type[Model]]:
    """The family of each preset."""
    return {key: family for family in FAMILIES for key in family.presets}


def model_named(name: str) -> Model:
    """A family with its defaults, or a preset."""
    if name in families():
        return families()[name]()
    if name in presets():
        family = presets()[name]
        return family(**family.presets[name][1])
    raise unknown("model", name, [*families(), *presets()])
