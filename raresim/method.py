"""A method is a rule for choosing the probabilities q that paths are drawn with.

Every q that is allowed gives the right mean, E[ζ] = γ. Methods differ only in the variance of ζ,
and so in the number of paths that they need. Most are a few lines long: they give q, and this file
turns it into a measure, a sampler and an exact variance.

Not every method fits every model. A method lists the traits that it needs, a model says which it
offers, and `Method.obstacle` puts the difference into words. Some pairs are served by another
sampler than the method's own: `raresim.routes` has the table of those.
"""

import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from raresim import equations
from raresim.measure import Measure
from raresim.model import LISTED, STEPS, Model, Trait
from raresim.parameters import Declared
from raresim.sampler import ChainSampler
from raresim.sampling.base import Sampler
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
        if route_of(model, self):
            return None
        missing = (trait for trait in self.needs_on(model) if not model.offers(trait))
        return next((f"needs {model.describe_need(trait)}" for trait in missing), None)

    def require(self, model: Model) -> None:
        if obstacle := self.obstacle(model):
            refusal = f"The method {self.name} does not fit {model.name}: it {obstacle}."
            if others := ROUTER.names_that_fit(model):
                refusal += f" These fit: {', '.join(others)}."
            raise RaresimError(refusal)

    def acts_as(self, kind: type["Method"]) -> bool:
        """Whether this is a `kind` that differs from it only in its name and its defaults."""
        if not isinstance(self, kind):
            return False
        free = {"name", "title", "validate", *kind.parameters()}
        newer = [base for base in type(self).__mro__ if base not in kind.__mro__]
        added = {key for base in newer for key in vars(base)}
        return not any(hasattr(kind, key) for key in added - free if not key.startswith("__"))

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


def check_pair(model: Model, method: Method | str, seed: int = 0) -> Method:
    """The method, if it fits the model. A name gives the defaults, and `auto` needs the seed."""
    if isinstance(method, str):
        method = ROUTER.named(method, check_model(model), seed)
    if not isinstance(method, Method):
        raise RaresimError(
            f"Expected a method such as Crude() or 'crude', not {reprlib.repr(method)}."
        )
    method.require(check_model(model))
    return method


@dataclass(frozen=True)
class Route:
    """A sampler and an exact variance for some `methods`, or for any if none is named."""

    title: str
    family: type[Model]
    methods: tuple[type[Method], ...]
    sampler: Callable[[Any, Any, int], Sampler]
    variance: Callable[[Any, Any, int], Wide] | None = None  # by default, the method's own
    when: Callable[[Any, Any], bool] = lambda model, method: True
    learn: Callable[[Any, Any, int], Any] | None = None  # for `train`; by default, the method's own

    def serves(self, model: Model, method: Method) -> bool:
        named = not self.methods or any(map(method.acts_as, self.methods))
        return isinstance(model, self.family) and named and self.when(model, method)


@dataclass
class Router:
    """The engine knows no family and no method, so `routes` and `auto` fill this in."""

    routes: Sequence[Route] = ()
    names_that_fit: Callable[[Model], list[str]] = lambda model: []
    named: Callable[[str, Model, int], Method] = field(init=False)


ROUTER = Router()


def route_of(model: Model, method: Method) -> Route | None:
    return next((route for route in ROUTER.routes if route.serves(model, method)), None)


def sampler_of(model: Model, method: Method, seed: int) -> Sampler:
    route = route_of(model, method)
    return route.sampler(model, method, seed) if route else method.sampler(model, seed)
