"""A model is a Markov chain and a rare event.

The chain jumps from state x to state y with probability p(x,y). Each state is good, bad or ugly. A
path leaves the start, passes through ugly states, and ends on entering a good or a bad one. We want
γ, the probability that it ends in a bad state.

Let γ(x) be that probability for a path that is in x. Looking one step ahead gives

    γ(x) = Σ p(x,y) γ(y),    with γ(y) = 1 if y is bad, and 0 if y is good.

For the ugly states together this is γ = Pγ + b, where b(x) is the probability of jumping from x
straight into a bad state. `Chain.solve` solves it.

More generally, each jump may have a cost c(x,y), and the answer is the expected total cost:
μ(x) = Σ p(x,y) (c(x,y) + μ(y)). A probability is the case in which only a jump into a bad state
costs anything, and it costs 1. The code calls the cost of a jump its score.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raresim.model import Model
from raresim.sampling.base import Rows
from raresim.solver.solving import FULL_EFFORT
from raresim.solver.system import Budget, Diverges
from raresim.solver.totals import TINY, expected_total, mean_time_to_bad, tiny_jumps_matter
from raresim.support import transitions
from raresim.support.arrays import Bools, Floats, Ints, first
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.graph import distances, row_starts, row_sums
from raresim.support.limits import check_size
from raresim.support.wide import Wide, WideArray


class Chain(Model):
    """States 0, 1, ... and transitions between them. `from_edges` is easier, and takes names.

    Parameters
    ----------
    source, target, weight, rates
        Transition i goes from `source[i]` to `target[i]`. Weights are positive probabilities, which
        sum to 1 for each state, or rates if `rates` is true. Self-loops become part of the holding
        times, so `p` holds the chances of the next real jump.
    start, good, bad
        A path leaves `start` and ends on entering a good or a bad state (numbers, or masks). The
        other states are ugly. A state from which nothing more can be scored counts as good.
    cost
        One for each transition. The answer is then the expected total cost of a path, and not the
        probability that it ends in a bad state.
    states, names, coordinates, notes
        The number of states, their labels, a row of whole numbers for each, and remarks to show.
    left_out
        "good" or "bad", if those states have moves that are not listed. Some questions need them.

    Notes
    -----
    For each transition it holds `source`, `target`, its probability `p`, and its `score`. For
    each state it holds the `exit_rate`, and these masks:

    - `bad`, `good`, `ugly`: the three kinds of state
    - `chosen_good`: the good states that were given, without those that only count as good
    - `moving`: the states that a path can leave: the ugly ones, and the start

    Examples
    --------
    >>> import raresim as rs
    >>> rs.exact(rs.Chain([1, 1], [0, 2], [0.9, 0.1], start=1, good=[0], bad=[2]))
    0.1
    """

    name = "chain"
    title = "Your chain"

    def __init__(
        self,
        source: ArrayLike,
        target: ArrayLike,
        weight: ArrayLike,
        *,
        start: int,
        good: ArrayLike = (),
        bad: ArrayLike = (),
        rates: bool = False,
        cost: ArrayLike | None = None,
        states: int | None = None,
        names: Sequence[Hashable] | None = None,
        coordinates: Ints | None = None,
        notes: Sequence[str] = (),
        left_out: Collection[str] = (),
    ) -> None:
        tails = transitions.state_numbers("source", source, states)
        heads = transitions.state_numbers("target", target, states)
        weights = transitions.amounts("weight", weight, len(tails))
        costs = None if cost is None else transitions.amounts("cost", cost, len(tails))
        if len(heads) != len(tails):
            raise RaresimError(f"There are {len(tails)} sources but {len(heads)} targets.")
        if states is None:
            highest = max(tails.max(initial=0), heads.max(initial=0))
            states = int(highest) + 1 if names is None else len(names)
            transitions.state_numbers("source", tails, states)
            transitions.state_numbers("target", heads, states)
        check_size(states, len(tails))
        self._states, self._notes = states, tuple(notes)
        self.remarks = self._notes  # the notes that hold whatever is asked
        self._solution: tuple[WideArray, float] | None = None  # with the work that it took
        self.names, self.coordinates, self.rates = names, coordinates, rates
        self.left_out = frozenset(left_out)
        self.start = int(transitions.state_numbers("start", [start], states)[0])
        self.bad = transitions.state_mask("bad", bad, states)
        self.good = self.chosen_good = transitions.state_mask("good", good, states)
        if (x := first(self.bad & self.good)) is not None:
            raise RaresimError(f"State {self.label(x)!r} is both good and bad.")

        given = tails.astype(np.int32), heads.astype(np.int32), weights
        if not rates:
            transitions.check_sums(*given, states, self.label)
        jumps = transitions.without_loops(*given, costs, self.good | self.bad, self.label)
        self.source, self.target, self.p, self.cost, self.exit_rate = jumps
        self.stay = None if rates else transitions.staying(*given, self.exit_rate)
        # The transitions out of state x have the numbers from indptr[x] up to indptr[x + 1].
        self.indptr = row_starts(self.source, states)
        self._end_where_nothing_scores()
        self._check_tiny_jumps()

    def _end_where_nothing_scores(self) -> None:
        """A path that can score nothing more might never end. Its state counts as good."""
        ugly = ~self.good & ~self.bad
        scores = self.total(self.score) > 0
        can_score = distances(self.target, self.source, ugly[self.target], scores) >= 0
        self.ugly: Bools = ugly & can_score
        self.good = ~self.ugly & ~self.bad
        self.moving: Bools = self.ugly.copy()
        self.moving[self.start] = can_score[self.start] and not self.bad[self.start]

    def _check_tiny_jumps(self) -> None:
        if self.p.min(initial=1) >= TINY or self.certain is not None:
            return
        i = first((self.p < TINY) & self.moving[self.source])
        if i is None:
            return
        if tiny_jumps_matter(self):
            raise RaresimError(
                f"The rates out of state {self.label(self.source[i])!r} are too far apart: a jump "
                "has a probability below 1e-305, and the answer may depend on such jumps."
            )

    @property
    def states(self) -> int:
        return self._states

    @property
    def chain(self) -> Chain:
        return self

    @property
    def complete(self) -> bool:
        return "good" not in self.left_out

    @property
    def stops_at_bad(self) -> bool:
        return "bad" in self.left_out

    @property
    def score(self) -> Floats:
        """What each transition adds to a path's result: its cost, or 1 for entering a bad state."""
        return self.bad[self.target].astype(np.float64) if self.cost is None else self.cost

    @cached_property
    def continues(self) -> Bools:
        """The transitions after which a path goes on."""
        return self.moving[self.source] & self.ugly[self.target]

    @property
    def certain(self) -> float | None:
        """The answer, 0 or 1, if it is known before the first jump."""
        if self.moving[self.start]:
            return None
        return float(self.bad[self.start] and self.cost is None)

    @property
    def rows(self) -> Rows:
        """The plain arrays that a sampler walks."""
        return Rows(self.indptr, self.target, self.p, self.ugly, self.bad, self.start)

    @property
    def notes(self) -> tuple[str, ...]:
        if self.certain is None:
            return self._notes
        if self.cost is not None:
            reason = "No cost can arise from the start, so the expected cost is 0."
        elif self.certain:
            reason = "The start is a bad state, so the probability is 1."
        else:
            reason = (
                "No path from the start reaches a bad state before a good one: the answer is 0."
            )
        return (*self._notes, reason)

    def add_notes(self, *notes: str) -> None:
        self._notes += notes

    def solve(self, effort: float = FULL_EFFORT) -> WideArray:
        """Solve γ = Pγ + b, once, or give up after `effort` multiplications.

        A later call is charged the same work as the first one, so that it has the same outcome.
        """
        budget = Budget(effort) if effort < FULL_EFFORT else Budget()
        if self._solution is not None:
            budget.spend(self._solution[1])
            return self._solution[0]
        where = self.moving, self.continues
        try:
            values = expected_total(self, self.p, self.score, *where, budget, all_positive=True)
        except Diverges:
            raise NoExactAnswer(
                "The expected cost is infinite: some states keep adding to it and never reach an "
                "end."
            ) from None
        self._solution = values, budget.spent
        return values

    @property
    def values(self) -> WideArray:
        """The exact answer for a path that leaves each moving state, and 0 for other states."""
        return self.solve()

    def exact(self) -> Wide:
        return self.values[self.start] if self.certain is None else Wide(self.certain)

    def mean_time_to_failure(self) -> Wide | None:
        if not self.complete:
            raise NoExactAnswer(
                "It needs the moves out of good states: explore with past_good=True."
            )
        return mean_time_to_bad(self) if self.cost is None else None

    def total(self, values: Floats | Bools) -> Floats:
        """For each state, the sum of `values` over the transitions that leave it."""
        return row_sums(self.source, values, self.states)

    def distance_from_start(self, usable: Bools) -> Ints:
        """The fewest `usable` jumps from the start to each state; -1 if there is no route."""
        return distances(self.source, self.target, usable, np.arange(self.states) == self.start)

    def distance_to_bad(self, usable: Bools) -> Ints:
        """The fewest `usable` jumps from each state to a bad one; -1 if there is no route."""
        return distances(self.target, self.source, usable, self.bad)

    def label(self, state: Any) -> Any:
        """A state as its user knows it: its name, its coordinates, or its number."""
        if self.names is not None:
            return self.names[state]
        if self.coordinates is not None:
            return tuple(self.coordinates[state].tolist())
        return int(state)

    def redefined(self, **changes: Any) -> Chain:
        """The same jumps with another `start`, `good`, `bad` or `cost` (in the order of `p`)."""
        fields = "start", "bad", "cost", "names", "coordinates", "states", "left_out"
        kept = {field: getattr(self, field) for field in fields}
        kept["good"] = self.chosen_good
        weight = self.p * self.exit_rate[self.source]
        chain = Chain(self.source, self.target, weight, rates=True, **kept | changes)
        chain.rates, chain.stay = self.rates, self.stay
        return chain

    def __repr__(self) -> str:
        return (
            f"<Chain: {self.states:,} states ({self.good.sum():,} good, {self.bad.sum():,} bad), "
            f"{len(self.p):,} transitions, start {self.label(self.start)!r}>"
        )
