"""A method is a rule for choosing the probabilities q that paths are drawn with.

Every q that is allowed gives the right mean, E[ζ] = γ. Methods differ only in the variance of ζ,
and so in the number of paths that they need. Most are a few lines long: they give q, and this file
turns it into a measure, a sampler and an exact variance.

Not every method fits every model. A method lists the traits that it needs, a model says which it
offers, and `Method.obstacle` puts the difference into words.
"""

import reprlib
from typing import ClassVar

from raresim import equations
from raresim.checking.evidence import about_measure
from raresim.measure import Measure
from raresim.model import LISTED, STEPS, Model, Trait
from raresim.parameters import Declared
from raresim.sampling.base import Evidence, Sampler
from raresim.sampling.rows import RowSampler
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide


class Method(Declared):
    """A way to simulate a model. Override the first of these that can express it.

    `probabilities`: a fixed change of measure.
    `measure`: one that is trained, with random numbers from `seed`.
    `sampler`: anything else. Then `measure` raises `NoExactAnswer`, with the reason.
    """

    trained: ClassVar[bool] = False  # whether the measure depends on the seed
    needs: ClassVar[tuple[Trait, ...]] = (STEPS, LISTED)

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        """`needs`. Override this if they depend on the parameters."""
        return self.needs

    def obstacle(self, model: Model) -> str | None:
        """Why this method does not apply to `model`, as in "needs a queue"; None if it does."""
        if model.runs(self):
            return None
        missing = (trait for trait in self.needs_on(model) if not model.offers(trait))
        return next((f"needs {model.wanting(trait)}" for trait in missing), None)

    def require(self, model: Model) -> None:
        if obstacle := self.obstacle(model):
            raise RaresimError(f"The method {self.name} does not fit {model.name}: it {obstacle}.")

    def probabilities(self, model: Model) -> Floats:
        """q for each transition of `model.chain`."""
        raise NotImplementedError

    def measure(self, model: Model, seed: int) -> Measure:
        return Measure(model.chain, self.probabilities(model))

    def sampler(self, model: Model, seed: int) -> Sampler:
        return ChainSampler(self.measure(model, seed))

    def relative_variance(self, model: Model, seed: int) -> Wide:
        """The exact Var(ζ)/γ² of one path."""
        return equations.relative_variance(self.measure(model, seed))


def check_model(model: Model) -> Model:
    if not isinstance(model, Model):
        raise RaresimError(f"Expected a model such as MM1(n=20), not {reprlib.repr(model)}.")
    return model


def check_pair(model: Model, method: Method) -> None:
    if not isinstance(method, Method):
        raise RaresimError(f"Expected a method such as Crude(), not {reprlib.repr(method)}.")
    method.require(check_model(model))


def sampler_of(model: Model, method: Method, seed: int) -> Sampler:
    """The sampler for a pair: the model's own if it has one, or else the method's."""
    return model.own_sampler(method, seed) if model.runs(method) else method.sampler(model, seed)


class ChainSampler(RowSampler):
    """The sampler for any chain under any measure."""

    def __init__(self, measure: Measure) -> None:
        chain, q = measure.chain, None if measure.is_crude else measure.q
        super().__init__(chain.rows, q, chain.cost, chain.certain)
        self.measure, self.training = measure, measure.training

    def evidence(self) -> Evidence:
        return about_measure(self.measure)
