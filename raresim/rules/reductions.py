"""Rewards and complements on a listed chain, each as a question that the solvers answer.

The solvers never subtract, so a tiny answer keeps its digits here too.
"""

import math
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.models.timed.answer import answer
from raresim.question import Kind, Question
from raresim.rules.language.program import Program
from raresim.rules.language.question import ProgramQuestion
from raresim.rules.language.rewards import Reward
from raresim.solver.long_run import share_of_time
from raresim.support.arrays import Floats, Ints, first
from raresim.support.wide import Wide

AT_ONCE = 50_000  # states whose rewards are evaluated together, in little memory
LEAK = 2.0**-60  # so small that its square is lost in rounding


def opposite_of(chain: Chain) -> Chain:
    """A path that never enters a bad state ends in a good one, or one that counts as good."""
    return chain.redefined(bad=chain.good, good=chain.bad)


def chance(chain: Chain, question: Question, effort: float | None = None) -> Wide:
    """As `answer`, but it also knows the opposite of `a U b` and of `a U<=T b`."""
    if not (isinstance(question, ProgramQuestion) and question.opposite):
        return answer(chain, question, effort)
    if not question.has_deadline:
        return answer(opposite_of(chain), Question(), effort)
    # No moves out of good and bad states are listed, so a path that has entered one is still there.
    return answer(
        chain.redefined(bad=~chain.bad, good=()), Question(Kind.AT, question.time), effort
    )


def _earnings(chain: Chain, program: Program, reward: Reward) -> Floats:
    """What each state earns in a unit of time. The states that end a path earn nothing."""
    names: Any = chain.names
    rates = np.zeros(chain.states)
    for begin in range(0, chain.states, AT_ONCE):
        part = slice(begin, begin + AT_ONCE)
        found, wrong = program.circuit.evaluate([reward.rate, reward.wrong], names.values(part)).T
        if (x := first((wrong != 0) & ~chain.bad[part])) is not None:
            raise reward.place.error(
                f"in state ({program.describe(names[begin + x])}), the reward is {found[x]:.12g}, "
                "but it must be defined, finite and not negative."
            )
        rates[part] = np.where(chain.bad[part], 0, found)
    return rates


def may_miss(chain: Chain) -> bool:
    """Whether some paths never enter a bad state. Every listed state can be reached."""
    return bool(chain.good.any())


def with_costs(chain: Chain, program: Program, reward: Reward) -> Chain:
    """For R=? [ F b ]: each jump costs what the stay before it earns on average."""
    rates = _earnings(chain, program, reward)
    with np.errstate(over="ignore"):
        return chain.redefined(cost=rates[chain.source] / chain.exit_rate[chain.source])


def expected_reward(chain: Chain, program: Program, reward: Reward, time: float) -> Wide:
    """Where no chain `with_costs` gives it: for F, that is if paths `may_miss` the goal."""
    if reward.operator == "F":
        return Wide(math.inf)
    rates = _earnings(chain, program, reward)
    most = float(rates.max())
    if not most:
        return Wide(0)
    if reward.operator == "S":
        return share_of_time(chain, worth=rates / most) * most
    if reward.operator == "I":
        return _at_a_moment(chain, rates / most, time) * most
    return _up_to(chain, rates / most, time) * most if time else Wide(0)


def _moves(chain: Chain) -> tuple[Ints, Ints, Floats]:
    """With their rates; or with their probabilities, and a loop for each state."""
    weight = chain.p * chain.exit_rate[chain.source]
    if chain.stay is None:
        return chain.source, chain.target, weight
    every, stay = np.arange(chain.states), np.where(chain.exit_rate > 0, chain.stay, 1)
    return np.append(chain.source, every), np.append(chain.target, every), np.append(weight, stay)


def _up_to(chain: Chain, worth: Floats, time: float) -> Wide:
    """Let each state leak into one new bad state, at ε times its worth.

    A path that gathers the total C leaks with probability 1 - exp(-εC), which is εC for a tiny ε.
    """
    (source, target, weight), n, leak = _moves(chain), chain.states, LEAK / max(time, 1)
    leaking = Chain(
        np.append(source, np.arange(n)),
        np.append(target, np.full(n, n)),
        np.append(weight, leak * worth),
        start=chain.start,
        bad=[n],
        rates=chain.rates,
    )
    return answer(leaking, Question(Kind.WITHIN, time)) / leak


def _at_a_moment(chain: Chain, worth: Floats, time: float) -> Wide:
    """Give each state a bad twin. A move enters the twin with a probability equal to its worth.

    The chance of being in a twin is then the mean worth, but for the paths that have not moved yet.
    """
    (source, target, weight), n = _moves(chain), chain.states
    into_twin, into_own = weight * worth[target], weight * (1 - worth[target])
    twins = Chain(
        np.concatenate([source, source, source + n, source + n]),
        np.concatenate([target, target + n, target, target + n]),
        np.concatenate([into_own, into_twin, into_own, into_twin]),
        start=chain.start,
        bad=np.arange(2 * n) >= n,
        rates=chain.rates,
        states=2 * n,
    )
    unmoved = Wide(float(time == 0))
    if chain.rates:
        unmoved = Wide.exp(-min(float(chain.exit_rate[chain.start]) * time, 1e15))
    return answer(twins, Question(Kind.AT, time)) + unmoved * float(worth[chain.start])
