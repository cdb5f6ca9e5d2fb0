"""A deadline, or the long run, as a plain chain, on which every general method works unchanged.

Let the system move at the ticks of a clock of rate Λ, and let N be the number of ticks before the
deadline. In state (x, k) the system is in x after k ticks. Time then runs out with probability
P(N = k)/P(N ≥ k); otherwise the system takes one step, to (y, k + 1). For `within`, running out of
time is good. For `after` it is bad, and for `at` it is bad if x is. In discrete time N is the
deadline itself.

The long run is cut into cycles. A cycle runs from one state, the home, until it is back there. The
books call such a home a regeneration state: each cycle is independent of those before it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from raresim.chain import Chain
from raresim.model import LISTED, PROBABILITY, STEPS, Model, Trait
from raresim.models.timed.answer import answer
from raresim.models.traits import FAILURES, ONE_TYPE_CAN_FAIL_IT
from raresim.question import Kind, Question
from raresim.solver.long_run import closed_classes, visits
from raresim.solver.transient.curve import MAX_WORK
from raresim.solver.transient.iteration import Poisson, PoissonSum
from raresim.solver.transient.steps import Steps, equal_steps
from raresim.support.arrays import Floats, Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer, RaresimError, TooLarge
from raresim.support.graph import distances
from raresim.support.limits import check_size
from raresim.support.text import number
from raresim.support.wide import Wide

MANY_CYCLES = 4  # in a mission; more are too many for forcing
LOG_LEFT_OUT = 32  # the ticks that are left out carry less than exp(-32) of the answer
LEAST_LOG = -660  # of a probability that a chain can hold, with room for a factor


def exponential_law(x: Wide) -> Wide:
    """1 - exp(-x), with all its digits for any x."""
    if x < 1e-17:  # the next term of the series, x²/2, is lost in rounding
        return x
    return Wide(-math.expm1(-float(min(x, Wide(100)))))  # from 100 on, the result rounds to 1


class Deadline:
    """One question about a deadline. In its chain, two last states stand for the two ends."""

    def __init__(self, system: Chain, question: Question) -> None:
        self.system, self.question = system, question
        self.kind, self.time = question.kind, question.time
        self._answers: dict[float, Wide] = {}

    def exact(self, effort: float = MAX_WORK) -> Wide:
        if effort not in self._answers:
            self._answers[effort] = answer(self.system, self.question, effort)
        return self._answers[effort]

    def odds_against(self, effort: float = MAX_WORK) -> Wide:
        """The relative variance of a hit or a miss. Near 1, the answer cannot be taken from 1."""
        if not (chance := self.exact(effort)):
            return Wide(0)
        if chance < 0.5:
            return 1 / chance - 1
        if self.kind is Kind.AT:
            if self.system.bad.all():
                return Wide(0)
            others = self.system.redefined(good=(), bad=~self.system.bad)
            return answer(others, self.question, effort) / chance
        opposite = Kind.AFTER if self.kind is Kind.WITHIN else Kind.WITHIN
        return answer(self.system, Question(opposite, self.time), effort) / chance

    @cached_property
    def steps(self) -> Steps:
        return equal_steps(self.system, self.kind)

    @property
    def rough_size(self) -> float:
        """About the number of states in `chain`, found without solving anything."""
        return len(self.steps.live) * (self.time * (self.steps.rate or 1) + 1)

    @cached_property
    def can_be_listed(self) -> bool:
        try:
            return bool(self._layers)
        except (TooLarge, NoExactAnswer):
            return False

    def _check_size(self, steps: Steps, layers: float) -> None:
        count = math.ceil(min(layers, 1e30))
        methods = "crude" if self.kind is Kind.AT else "the methods crude, splitting and forcing"
        advice = f"That is with its clock. Use exact, or {methods}."
        check_size(len(steps.live) * count, steps.work * count, advice)

    @cached_property
    def _layers(self) -> tuple[Steps, Floats, Floats]:
        """The steps, and for each k the chances that time runs out and that it does not."""
        steps, slack = self.steps, 1.0
        if steps.start >= steps.failed or not self.time:
            return steps, np.ones(1), np.zeros(1)
        if steps.rate is None:
            self._check_size(steps, self.time + 1)
            ends = 1.0 * (np.arange(self.time + 1) == self.time)
            return steps, ends, 1 - ends
        while True:
            assert steps.rate is not None
            self._check_size(steps, steps.rate * self.time)
            ticks, reach = Poisson.of(steps.rate, self.time), LOG_LEFT_OUT - self.exact().log()
            last = ticks.window(LOG_LEFT_OUT if self.kind is Kind.AFTER else reach)[1]
            self._check_size(steps, last + 1)
            exactly = ticks.log_chance(np.arange(last + 1))
            at_least = np.logaddexp.accumulate(exactly[::-1])[::-1]
            ends, goes_on = exactly - at_least, np.append(np.diff(at_least), -np.inf)
            if goes_on[:-1].min(initial=0) + np.log(steps.chance.min()) < LEAST_LOG:
                raise NoExactAnswer("With its clock, this chain has jumps too unlikely to list.")
            # Running out after very few ticks is too unlikely to list. If that is the way to be
            # late, a faster clock helps: a late path then has more nearly the usual number.
            dropped = ends < LEAST_LOG
            if self.kind is Kind.WITHIN or self._negligible(steps, exactly[dropped], reach):
                ends[dropped] = -np.inf
                total = np.logaddexp(ends, goes_on)
                return steps, np.exp(ends - total), np.exp(goes_on - total)
            steps = equal_steps(self.system, self.kind, slack := slack * 2)

    def _negligible(self, steps: Steps, log_chances: Floats, reach: float) -> bool:
        """Whether late paths with so few ticks add nothing."""
        if not (count := len(log_chances)):
            return True
        lasting = PoissonSum(steps, count).values(0, count - 1, wide=True).log()
        return bool(np.logaddexp.reduce(log_chances + lasting) < -reach)

    @cached_property
    def chain(self) -> Chain:
        steps, ends, goes_on = self._layers
        n, usable = steps.failed, np.ones(len(steps.source), bool)
        away = distances(steps.source, steps.target, usable, np.arange(n + 2) == steps.start)
        # With the nearest states first, those that k steps can reach are the first so many.
        order = np.argsort(away[:n], kind="stable")
        sizes = np.searchsorted(away[order], np.arange(len(ends)), side="right")
        firsts = np.concatenate([[0], np.cumsum(sizes)])
        total = int(firsts[-1])
        place = np.append(np.argsort(order), (n, n + 1))

        # The moves of one layer: the jumps, the stays, and running out of time.
        each = np.arange(n)
        tails = place[np.concatenate([steps.source, each, each])]
        at_the_end = np.where(steps.goal[:n] & (self.kind is Kind.AT), n, n + 1)
        heads = place[np.concatenate([steps.target, each, at_the_end])]
        chance = np.concatenate([steps.chance, steps.stay[:n], np.full(n, -1.0)])
        by_row = np.argsort(tails, kind="stable")
        tails, heads, chance = tails[by_row], heads[by_row], chance[by_row]
        checkpoint()
        k, move = _prefixes(np.searchsorted(tails, sizes))
        weight = np.where(chance[move] < 0, ends[k], chance[move] * goes_on[k])
        k, move, weight = (x[weight > 0] for x in (k, move, weight))
        target = np.where(heads[move] < n, firsts[k + 1], total - n) + heads[move]
        checkpoint()

        layer, x = _prefixes(sizes)
        states, known = steps.live[order[x]], self.system.coordinates
        coordinates = np.column_stack([states if known is None else known[states], layer])
        coordinates = np.vstack([coordinates, np.full((2, coordinates.shape[1]), [[-1], [-2]])])
        failed, late = total, total + 1
        return Chain(
            firsts[k] + tails[move],
            target,
            weight,
            start=0 if steps.start < n else total + steps.start - n,
            good=[failed if self.kind is Kind.AFTER else late],
            bad=[late if self.kind is Kind.AFTER else failed],
            rates=True,
            states=total + 2,
            coordinates=coordinates.astype(np.int32),
        )


def many_cycles(cycles: float, deadline: Deadline | None = None) -> tuple[str, ...]:
    """The warning that forcing needs, if any. A `deadline` lets it give a figure."""
    if cycles <= MANY_CYCLES:
        return ()
    value = ""
    with suppress(NoExactAnswer):
        if deadline and (mean := deadline.system.mean_time_to_failure()) and mean < math.inf:
            value = f" = {number(exponential_law(deadline.time / mean), 4)}"
    return (
        f"This mission holds up to {number(cycles, 2)} cycles on average, and forcing breaks down: "
        "its variance grows exponentially with their number. If few cycles fail, use "
        f"1 − exp(−T/MTTF){value}, which gets better as they grow in number.",
    )


def _prefixes(sizes: Ints) -> tuple[Ints, Ints]:
    """All pairs (k, i) with i below `sizes[k]`, in order."""
    k = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    return k, np.arange(len(k)) - (np.cumsum(sizes) - sizes)[k]


# The home is chosen by following the chain's law for some steps. Any state would be right, and a
# busy one is only quicker, so the search is held to a fraction of a second.
SEARCH_WORK = 2e8  # multiplications
WORK_OF_A_STEP = 1e4  # besides one multiplication for each transition
FEWEST_STEPS = 200  # however large the chain is, so that the law can leave the start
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
