"""A birth–death chain: the states 0 to n lie in a row, and each jump goes one up or one down.

State 0 is good, state n is bad, and paths start in state 1. In state x a step up happens at some
rate, and a step down at another. The first of the two to happen is the next jump, so

    p(x,x+1) = up(x) / (up(x) + down(x)).
"""

import numpy as np

from raresim.chain import Chain
from raresim.model import PROBABILITY, check_size
from raresim.models.timed.asking import Askable
from raresim.models.traits import BIRTH_DEATH, FAILURES, ONE_TYPE_CAN_FAIL_IT
from raresim.support.arrays import Floats


class BirthDeath(Askable):
    """Paths start in state 1."""

    traits = PROBABILITY, BIRTH_DEATH, FAILURES, ONE_TYPE_CAN_FAIL_IT
    n: int
    state_meaning = ""  # what a state counts, for the axis of a plot

    def rates(self) -> tuple[Floats, Floats]:
        """The rates up and down in states 0 to n. A rate down in state 0 is an idle server's."""
        raise NotImplementedError

    @property
    def states(self) -> int:
        return self.n + 1

    def validate(self) -> None:
        check_size(self.states, advice="Choose a smaller n.")

    def build(self) -> Chain:
        up, down = self.rates()
        rising = np.arange(self.n, dtype=np.int32)
        last = self.n if self.question.past_bad else self.n - 1  # the highest state that is left
        falling = np.arange(1, last + 1, dtype=np.int32)
        return Chain(
            source=np.concatenate([falling, rising]),
            target=np.concatenate([falling - 1, rising + 1]),
            weight=np.concatenate([down[1 : last + 1], up[: self.n]]),
            start=1,
            good=[0],
            bad=[self.n],
            rates=True,
            left_out=self.left_out,
        )
