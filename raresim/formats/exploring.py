"""Your own chain from a function that gives the moves out of a state."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.formats.assembly import to_chain, warn_of_notes
from raresim.formats.building import Built, Edges
from raresim.formats.selection import some
from raresim.formats.source import LIMITS, quoted
from raresim.formats.truncating import truncated
from raresim.models.timed.asking import ask
from raresim.parameters import checked
from raresim.question import Question
from raresim.support.errors import RaresimError, TooLarge

DEFAULT_STATES = 1_000_000
Moves = Mapping[Any, float] | Iterable[tuple[Any, float]] | None


def explore(
    moves: Callable[[Any], Moves],
    *,
    start: Hashable,
    bad: Any,
    good: Any = (),
    rates: bool = False,
    past_good: bool = False,
    max_states: int = DEFAULT_STATES,
    truncate: bool | None = None,
    within: float | None = None,
    after: float | None = None,
    long_run: bool = False,
    at: float | None = None,
) -> Built:
    """The chain of every state that a path from `start` can reach.

    Parameters
    ----------
    moves
        `moves(state)` gives {next state: probability}, or such pairs. Moves to one state add up.
    start
        The state in which every path begins.
    bad, good
        A path ends on entering one of these, and the rare event is that it is a bad one. Each is
        a state, a list of states, or a function that tests a state. The start may be good.
        The search stops at both, so the space beyond may be infinite.
    rates
        True if `moves` gives rates.
    past_good
        True to search on through the good states, as the mean time to failure needs.
    max_states
        More states than this, by default a million, are too many.
    truncate
        True to take the likeliest states first, and stop when a lower and an upper bound on the
        answer agree. That is also tried if the states are too many and neither option is set.
    within, after, at, long_run
        One of them asks about time instead, as in `ask`. The search then goes on through the good
        states, and for `at` and `long_run` through the bad ones too.

    Examples
    --------
    >>> import raresim as rs
    >>> walk = rs.explore(lambda x: {x + 1: 0.5, x - 1: 0.5}, start=1, good=0, bad=10)
    >>> rs.exact(walk)
    0.1
    """
    if not callable(moves):
        raise RaresimError(f"moves must be a function of a state, not {quoted(moves)}.")
    if truncate is None and max_states != DEFAULT_STATES:
        truncate = False
    limit = min(DEFAULT_STATES, LIMITS.states) if max_states == DEFAULT_STATES else max_states
    limit = checked("max_states", limit, int, least=1, most=LIMITS.states)
    good, bad = _named(good, start), _named(bad, start)
    long_run = checked("long_run", long_run or False, bool)
    question = Question.from_keys(within=within, after=after, long_run=long_run, at=at)
    past_good = past_good or question.about_time

    def search() -> _Exploration:
        return _Exploration(moves, start, good, bad, rates, past_good, question.past_bad)

    try:
        chain = truncated(search(), limit, question) if truncate else search().whole(limit)
    except TooLarge:
        if truncate is not None:
            raise
        chain = truncated(search(), limit, question)
    return warn_of_notes(ask(chain, **question))


class _Exploration:
    """The states that `moves` leads to, in the order in which they are found."""

    def __init__(
        self,
        moves: Callable[[Any], Moves],
        start: Hashable,
        good: Any,
        bad: Any,
        rates: bool,
        past_good: bool,
        past_bad: bool,
    ) -> None:
        self.moves, self.rates, self.named = moves, rates, {"good": good, "bad": bad}
        self.is_good, self.is_bad = (x if callable(x) else x.__contains__ for x in (good, bad))
        self.past_good, self.past_bad = past_good, past_bad
        self.left_out: set[str] = set()
        self.found = Edges("The moves")
        self.found.state(start)

    def expand(self, x: int) -> Iterator[tuple[int, Any]]:
        """Add the moves out of state x, and yield the target and the value of each."""
        state = self.found.names[x]
        if not self.past_bad and self.is_bad(state):
            self.left_out.add("bad")
            return
        if x and not self.past_good and self.is_good(state):
            self.left_out.add("good")
            return
        for target, value in self.pairs(state):
            self.found.add(state, target, value)
            yield self.found.target[-1], value

    def pairs(self, state: Any) -> Iterator[tuple[Any, Any]]:
        """The target and the value of each move out of any state."""
        pairs: Any = self.moves(state)
        if pairs is None:
            return
        if isinstance(pairs, Mapping):
            pairs = pairs.items()
        elif not isinstance(pairs, Iterable):
            pairs = [pairs]  # to be refused below
        for pair in pairs:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise RaresimError(
                    f"moves({quoted(state)}) must give (state, value) pairs, not {quoted(pair)}."
                )
            if not (isinstance(pair[1], numbers.Real) and pair[1] == 0):
                yield pair[0], pair[1]

    def whole(self, limit: int) -> Chain:
        names = self.found.names
        ends = "bad" if self.past_good else "good and bad"
        fence = "the chain is finite" if self.past_bad else f"the {ends} states enclose the start"
        for x, _ in enumerate(names):  # the list grows as states are found
            for y, _ in self.expand(x):
                if y >= limit:
                    raise TooLarge(
                        f"More than {limit:,} states can be reached, such as {quoted(names[y])}. "
                        f"Check that {fence}, raise max_states, or set truncate=True."
                    )
        return self.chain(set())

    def chain(self, border: set[int]) -> Chain:
        """The chain so far. The states of the `border`, which have no moves yet, count as good."""
        found = self.found
        listing = found.listing(lambda i: f"moves({quoted(found.names[found.source[i]])})")
        listing.names = list(found.names)
        listing.action = np.arange(len(listing.weight))
        listing.roles = {"start": np.array([0])}
        for role, named in self.named.items():
            listed = named if isinstance(named, frozenset) and not border else ()
            if missed := sorted(quoted(state) for state in listed if state not in found.numbers):
                listing.notes = [
                    *listing.notes,
                    f"No path reaches {some(missed)}, named as {role}. Is that a misspelling?",
                ]

        def is_good(state: Any) -> bool:
            return self.is_good(state) or (
                found.numbers[state] in border and not self.is_bad(state)
            )

        listing.left_out = self.left_out
        return to_chain(listing, None, is_good, self.is_bad, self.rates or None)


def _named(chosen: Any, start: Hashable) -> Callable[[Any], bool] | range | frozenset[Any]:
    """A test, or a collection of states. A tuple is one state if it is nested as `start` is."""
    if callable(chosen) or isinstance(chosen, range):
        return chosen
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str | type(start))
    if isinstance(chosen, tuple) and isinstance(start, tuple):
        several = not chosen or all(_depth(state) == _depth(start) for state in chosen)
    try:
        return frozenset(chosen if several else [chosen])
    except TypeError:
        raise RaresimError(f"States must be hashable, but {quoted(chosen)} has others.") from None


def _depth(state: Any) -> int:
    return 1 + max(map(_depth, state), default=0) if isinstance(state, tuple) else 0
