"""The tries at the guide of one way, and which of them stands.

A first try that ends at a poor guide, from which every step does harm, is begun again.

A guide has hundreds of coefficients. Where v does not need them they fit noise, and h gets holes in
states that paths seldom visit. Paths then avoid those states, so the holes stay, and the estimate
is too low with little sign of it. So a rough guide is trained on with far smoother coefficients.
Many models do need them free, so the smooth guide stands only if it has more merit.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from raresim.rules.learning.learner import Learner

UNEVEN = 0.3  # a log mean so far above the merit leaves room for a better guide
TRIAL_ROUNDS = 5  # that show what a smooth guide promises
GAIN = 0.2  # in the log merit of the best of them, for which it is trained to the end


class Standing(NamedTuple):
    """After a round: the learner whose guide would be used, and the hits of that round."""

    learner: Learner
    hits: int


def tries(new_learner: Callable[[], Learner]) -> Iterator[Standing]:
    for _ in range(2):
        learner = new_learner()
        while not learner.finished:
            yield Standing(learner, learner.round().hits)
        if not learner.is_stuck:
            break
    if learner.last_rounds and learner.roughness(learner.usual_merit) > UNEVEN:
        yield from _smooth_try(learner)


def _smooth_try(free: Learner) -> Iterator[Standing]:
    smooth = free.smoothed()
    for _ in range(1 + TRIAL_ROUNDS):  # the first round still judges the free guide
        yield Standing(free, smooth.round().hits)
    if max(done.merit for done in smooth.rounds[-TRIAL_ROUNDS:]) < free.usual_merit + GAIN:
        return
    while not smooth.finished:
        hits = smooth.round().hits
        wins = smooth.finished and smooth.settled and smooth.usual_merit > free.usual_merit
        yield Standing(smooth if wins else free, hits)
