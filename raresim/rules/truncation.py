"""Bounds on an answer from a part of a chain, which grows until they agree.

The border is the set of states that have been found, but whose moves have not. Whatever lies
beyond, a path that reaches the border can do no better than to score 1, and no worse than 0. So
solving the part twice, with the border bad and with it harmless, gives two proved bounds.

The long run has no such proof, since a path may stay beyond the border for any length of time. Here
it is assumed to come back soon. That is wrong if the chain drifts away, or if a second stable
region lies beyond, as in a gene switch. So the part grows on until the flow over its border keeps
falling and it does not matter where paths come back. Then paths from far away must be seen to come
back. The result is still no proof, so it is kept apart from the bounds, as `assumed`.
"""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from raresim.chain import Chain
from raresim.question import Question
from raresim.rules.beyond import Seen
from raresim.rules.reductions import chance
from raresim.sampling.base import Evidence
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.errors import NoExactAnswer
from raresim.support.graph import row_sums
from raresim.support.progress import reporting, tell
from raresim.support.text import count, number
from raresim.support.wide import Wide

CLOSED_GAP = 1e-8  # the relative gap at which the bounds count as one answer
ENOUGH_TO_CHECK = 1e-6  # the gap at which they can stand for the answer beside an estimate
FIRST_STATES = 32  # few, since rates that grow with the state can make a larger part too stiff
FAR_ENOUGH = 40_000  # states, in which to look for a second stable region
DRIFTING = 250_000  # states, after which a flow that hardly falls ends the search
NO_FLOW = 1e-300  # over the border; the part need not grow past such a barrier
RETURNS = 16  # states beside the border, at which paths come back in the second solve
STAY_SLACK = 100  # the time beyond the border is only a rough figure
GROWTH = 2.5  # of the part in each round, so that all earlier rounds cost less than the last
# Where a chain drifts away, the flow falls only as the part grows. A fifth more tells them apart.
LEAST_FALL = 1.2 * GROWTH
EFFORT = 2e10  # multiplications for one solve


class Piece(NamedTuple):
    """Some or all of a chain. State 0 is the start."""

    source: Ints
    target: Ints
    weight: Floats
    bad: Bools
    good: Bools
    border: Bools
    rates: bool
    names: Sequence[Hashable]

    def whole(self, left_out: Collection[str], *notes: str) -> Chain:
        """The chain in which paths end at the border, if there is one."""
        return Chain(
            self.source,
            self.target,
            self.weight,
            start=0,
            good=self.good,
            bad=self.bad,
            rates=self.rates,
            states=len(self.bad),
            names=self.names,
            notes=notes,
            left_out=left_out,
        )


class Bounds(NamedTuple):
    """The answer lies from `low` to `high`. `states` were used to find that.

    If nothing is `proved`, these are 0 and 1. There may still be an `assumed` answer, or a state
    from which a path was `lost`.
    """

    low: Wide
    high: Wide
    states: int
    truncated: bool = True
    proved: bool = True
    assumed: Wide | None = None
    lost: str = ""

    @property
    def agree(self) -> bool:
        return self.high <= self.low * (1 + CLOSED_GAP)

    def answer(self) -> Wide:
        if self.assumed is not None:
            return self.assumed
        if not self.agree:
            raise NoExactAnswer(self.note)
        return self.low

    def evidence(self) -> Evidence:
        """What an estimate can be held against."""
        if not self.proved:
            return Evidence(assumed=self.assumed, doubt=self.doubt)
        if self.high <= self.low * (1 + ENOUGH_TO_CHECK):
            return Evidence(self.low)
        return Evidence(least_answer=self.low, most_answer=self.high)

    @property
    def note(self) -> str:
        """What was done, and what came of it."""
        cut = (
            f"The chain is too large to list, so it was truncated at {count(self.states, 'state')}."
        )
        if self.assumed is not None:
            return (
                f"{cut} The answer holds if the paths that leave those states soon come back. That "
                "is assumed, not proved."
            )
        if self.lost:
            return f"{cut} {self.doubt} Ask about a time instead, as in P=? [ F[T,T] b ]."
        if self.agree:
            return f"{cut} The lower and the upper bound agree."
        return (
            f"{cut} The bounds do not agree: the answer lies between {number(self.low, 7)} and "
            f"{number(self.high, 7)}. Simulate the model to learn more."
        )

    @property
    def doubt(self) -> str:
        """Why the states near the start say nothing about the long run, if that was seen."""
        if not self.lost:
            return ""
        return (
            f"A path from the far state ({self.lost}) did not come back. The chain may drift away "
            "or have a second stable region, and then the long run is spent out there."
        )


def _bounds(piece: Piece, question: Question, effort: float, returns: bool) -> tuple[Bounds, Wide]:
    """The bounds; and if a path `returns` from the border, how often it does."""
    inside = ~piece.border
    states = int(inside.sum())
    place = np.where(inside, np.cumsum(inside) - 1, states).astype(np.int32)  # the border is one
    source, target, weight = place[piece.source], place[piece.target], piece.weight
    back, homes = 0.0, np.zeros(0, np.int32)
    if returns and piece.border.any():  # after as long a stay as in the slowest state of the part
        leaving = row_sums(source, weight * (source != target), states)
        back, homes = leaving[leaving > 0].min(), np.zeros(1, np.int32)

    def solved(border_is_bad: bool, alone: bool = False, homes: Ints = homes) -> Wide:
        good, bad = (
            np.append(piece.good[inside], False),
            np.append(piece.bad[inside] & (not alone), border_is_bad),
        )
        rates = piece.rates or question.long_run  # as rates, probabilities keep their shares
        moves = (
            np.append(source, np.full_like(homes, states)),
            np.append(target, homes),
            np.append(weight, np.full(len(homes), back / max(len(homes), 1))),
        )
        chain = Chain(*moves, start=0, good=good, bad=bad, rates=rates, states=states + 1)
        return chance(chain, question, effort)

    if inside.all():
        return Bounds(exact := solved(False), exact, states), Wide(0)
    low, high = sorted((solved(False), solved(True)))
    bounds = Bounds(low, min(high, Wide(1)), states, proved=not returns)
    if not returns:
        return bounds, Wide(0)
    share = solved(True, alone=True) if bounds.agree else high - low
    if not share:  # paths can be caught for ever in the part, so a return would be a second chance
        return _bounds(piece, question, effort, False)
    if bounds.agree:  # a return to the start alone would drain a second stable region in the part
        edge = source[target == states]
        spread = edge[np.linspace(0, len(edge) - 1, RETURNS).astype(int)]
        other = solved(False, homes=np.union1d(homes, spread))
        bounds = bounds._replace(low=min(low, other), high=max(bounds.high, other))
    return bounds, share * float(back)


def _unproved(states: int, assumed: Wide | None = None, lost: str = "") -> Bounds:
    return Bounds(Wide(0), Wide(1), states, proved=False, assumed=assumed, lost=lost)


def grow(
    part: Callable[[int], tuple[Piece, bool]],
    look: Callable[[Piece], Seen],
    question: Question,
    effort: float = EFFORT,
) -> Bounds:
    """`part(n)` gives a piece with about n states, and says whether a larger one can be had.

    `look` follows paths from far beyond the border of a piece.
    """
    best, size, seen = Bounds(Wide(0), Wide(1), 0), FIRST_STATES, None
    flow, falling = Wide(math.inf), True
    while True:
        piece, room = part(size)
        last = not room or not piece.border.any()
        if not piece.border[0]:
            try:
                earlier, before = best.states, flow
                with reporting(lambda _: None):  # the share of one solve says nothing of the whole
                    best, flow = _bounds(piece, question, effort, question.long_run)
                solved_piece = piece
                if best.states >= 2 * earlier or not flow:
                    falling = 2 * flow <= before
                    last |= best.states >= DRIFTING and LEAST_FALL * flow > before
            except NoExactAnswer:
                last = True
        large = last or best.states >= FAR_ENOUGH
        enough = large or (flow < NO_FLOW and seen is None)
        if best.agree and falling and enough:
            if best.proved:
                return best
            seen = look(solved_piece)
            if seen.lost and large:
                return _unproved(best.states, lost=seen.lost)
            if not seen.lost and flow * seen.stay <= best.low * (CLOSED_GAP * STAY_SLACK):
                return _unproved(best.states, assumed=best.low)
        if last:
            states = best.states or int((~piece.border).sum())
            if best.proved:
                return best._replace(states=states)
            return _unproved(states, lost=(seen or look(solved_piece)).lost)
        tell(_so_far(best))
        size = int(size * GROWTH)


def _so_far(bounds: Bounds) -> str:
    states = count(bounds.states, "state")
    if not bounds.proved:
        return f"{states} so far"
    return f"between {number(bounds.low, 7)} and {number(bounds.high, 7)}, from {states}"
