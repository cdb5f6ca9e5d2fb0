"""The long run, cut into cycles. A cycle runs from one state, the home, until it is back there.

The books call such a home a regeneration state: each cycle is independent of those before it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from raresim.chain import Chain
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.traits import FAILURES, ONE_TYPE_CAN_FAIL_IT
from raresim.solver.long_run import closed_classes, visits
from raresim.support.errors import RaresimError

# The home is chosen by following the chain's law for some steps. Any state would be right, and a
# busy one is only quicker, so the search is held to a fraction of a second.
SEARCH_WORK = 2e8  # multiplications
WORK_OF_A_STEP = 1e4  # besides one multiplication for each transition
FEWEST_STEPS = 200
STEPS_PER_STATE = 10  # enough to cross the chain several times
GOOD_HOME_BONUS = 10  # the methods for reliable systems expect cycles from the good state


class Cycles(Model):
    """What a method sees of the long run: does a cycle from the home enter a bad state?"""

    name = Chain.name

    def __init__(self, untimed: Model, system: Callable[[], Chain]) -> None:
        self.untimed, self._system = untimed, system

    @property
    def states(self) -> int:
        return self.system.states

    def offers(self, trait: Trait) -> bool:
        if trait in (FAILURES, ONE_TYPE_CAN_FAIL_IT):
            return self.untimed.offers(trait)
        return trait in (STEPS, LISTED, PROBABILITY)

    @cached_property
    def system(self) -> Chain:
        return self._system()

    def build(self) -> Chain:
        """The home is a busy state, so that cycles are short; a good one, if that is busy too."""
        system, group = self.system, closed_classes(self.system)
        if group.max() > 0:
            raise RaresimError(
                f"This chain can end in {group.max() + 1:,} separate sets of states, so it has no "
                "one kind of cycle to simulate. Ask for the exact answer."
            )
        closed = group == 0
        if not (closed & ~system.bad).any():
            return system.redefined(start=int(np.argmax(closed)), good=())
        affordable = SEARCH_WORK / (len(system.p) + WORK_OF_A_STEP)
        enough = FEWEST_STEPS + STEPS_PER_STATE * system.states
        steps = int(np.clip(affordable, FEWEST_STEPS, enough))
        busy = (visits(system, closed, steps) + 1e-300) * (closed & ~system.bad)
        home = int(np.argmax(busy * np.where(system.chosen_good, GOOD_HOME_BONUS, 1)))
        return system.redefined(start=home, good=[home])
