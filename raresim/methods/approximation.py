"""q(x,y) ∝ p(x,y) v(y) for any guess v. Section 4 of Ridder, The Good, the Bad, and the Ugly."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from raresim.chain import Chain
from raresim.measure import proportional
from raresim.method import Method
from raresim.model import Model, Trait
from raresim.models.traits import EXPRESSIONS
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide, WideArray


@dataclass(frozen=True)
class Approximation(Method):
    """Steer by your own guess `v(state)` at γ(state). Only its ratios matter.

    `v` is called for every state, good and bad ones too. It may return a `Wide`. With `log=True`
    it returns the natural logarithm of the guess. For `Rules`, `v` may be an expression as text.
    """

    title = "Your approximation"

    v: Callable[[Any], float | Wide] | str
    log: bool = False

    def validate(self) -> None:
        if not (callable(self.v) or isinstance(self.v, str)):
            raise RaresimError("v must be a function of the state, such as lambda x: 1.25**x.")

    def needs_on(self, model: Model) -> tuple[Trait, ...]:
        return (EXPRESSIONS,) if isinstance(self.v, str) else self.needs

    def probabilities(self, model: Model) -> Floats:
        chain = model.chain
        guesses = [self.guess(chain.label(x)) for x in range(chain.states)]
        return guided(chain, WideArray.gather(guesses))

    def guess(self, state: Any) -> Wide:
        if isinstance(self.v, str):
            raise RaresimError("For the measure itself, give v as a function of the state.")
        try:
            value = self.v(state)
        except OverflowError:
            raise RaresimError(
                f"v({state!r}) overflows. Return its logarithm, and pass log=True."
            ) from None
        if isinstance(value, numbers.Real | Wide):
            guess = Wide.exp(float(value)) if self.log else Wide(value)
            if 0 <= guess < math.inf:
                return guess
        raise RaresimError(f"v({state!r}) is {value!r}; the guess must be finite and not negative.")


def guided(chain: Chain, v: WideArray) -> Floats:
    """The zero-variance approximation from a guess `v` at the answer from each state.

    q(x,y) ∝ p(x,y) v(y) for a probability. With costs, q(x,y) ∝ p(x,y) (c(x,y) + v(y)), where
    v is taken as 0 once the path has ended.
    """
    ahead = v[chain.target]
    if chain.cost is not None:
        ahead = ahead.where(chain.continues) + WideArray.of(chain.cost)
    return proportional(chain, WideArray.of(chain.p) * ahead)
