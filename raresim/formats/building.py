"""Your own chain from Python: a matrix, a list of edges, or a function to explore."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.formats.assembly import to_chain, warn_of_notes
from raresim.formats.frames import edges_of
from raresim.formats.listing import Listing
from raresim.formats.matrices import matrix_listing
from raresim.formats.numbers import parse_numbers
from raresim.formats.selection import some
from raresim.formats.source import LIMITS, quoted
from raresim.formats.truncating import truncated
from raresim.models.timed.asking import ask
from raresim.parameters import checked
from raresim.question import Question
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError, TooLarge
from raresim.support.wide import Wide

DEFAULT_STATES = 1_000_000
Moves = Mapping[Any, float] | Iterable[tuple[Any, float]] | None
Built = Any  # a Chain; with a question about time, a model whose `system` is that Chain


def from_matrix(
    matrix: Any,
    *,
    start: Any,
    bad: Any,
    good: Any = (),
    rates: bool | None = None,
    names: Iterable[Hashable] | None = None,
    counts: bool | None = None,
    within: float | None = None,
    after: float | None = None,
    long_run: bool = False,
    at: float | None = None,
) -> Built:
    """A chain from a square matrix, dense or scipy.sparse, with a row for each state left.

    Parameters
    ----------
    matrix
        Probabilities, percentages, rates or counts. A generator is known by its negative diagonal.
        The rows and columns of a pandas DataFrame are matched by their labels, the states' names.
    start
        The state in which every path begins.
    bad, good
        A path ends on entering one of these, and the rare event is that it is a bad one. Each is
        a state, a list of states, or a function that tests a state. The start may be good.
        A mask works too.
    rates, counts
        True if the numbers are rates, or counts of observed moves.
    names
        One for each state. Without them, states are numbered from 0.
    within, after, at, long_run
        One of them asks about time instead, as in `ask`.

    Examples
    --------
    >>> import raresim as rs
    >>> matrix = [[1, 0, 0], [0.8, 0, 0.2], [0, 0, 1]]
    >>> rs.exact(rs.from_matrix(matrix, start=1, good=0, bad=2))
    0.2
    """
    listing = matrix_listing(matrix, "The matrix")
    if names is not None:
        given = _distinct(names, listing.states)
        if set(given) != set(listing.names or ()):  # a data frame's own labels keep their rows
            listing.names = given
    if listing.names is not None:
        numbered = listing.names == list(range(listing.states))
        textual = all(isinstance(name, str) for name in listing.names)
        listing.first = 0 if numbered or textual else None
    chain = to_chain(listing, start, good, bad, rates, counts)
    return warn_of_notes(ask(chain, within=within, after=after, long_run=long_run, at=at))


def _distinct(names: Any, states: int) -> Sequence[Hashable]:
    try:
        listed = names.tolist() if isinstance(names, np.ndarray) else list(names)
        if len(listed) == len(set(listed)) == states:
            return list(listed)
    except TypeError:
        pass
    raise RaresimError(f"names must be {states} different names, not {quoted(names)}.")


class _Edges:
    """Transitions between named states, which are numbered as they appear."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.numbers: dict[Hashable, int] = {}
        self.names: list[Hashable] = []
        self.source: list[int] = []
        self.target: list[int] = []
        self.values: list[Any] = []

    def state(self, name: Any) -> int:
        try:
            x = self.numbers.setdefault(name, len(self.names))
        except TypeError:
            raise RaresimError(
                f"A state must be hashable, as a number, text or a tuple is; {quoted(name)} is not."
            ) from None
        if x == len(self.names):
            self.names.append(name)
        return x

    def add(self, tail: Any, head: Any, value: Any) -> None:
        self.source.append(self.state(tail))
        self.target.append(self.state(head))
        self.values.append(value)
        if not len(self.values) % 4096:
            checkpoint()
            LIMITS.check(self.origin, len(self.names), len(self.values))

    def listing(self, place: Callable[[int], str]) -> Listing:
        if all(issubclass(kind, float) for kind in set(map(type, self.values))):
            weight = np.array(self.values, float)
        else:
            weight = parse_numbers([_spelled(value) for value in self.values], place, "point")
        source, target = np.array(self.source, int), np.array(self.target, int)
        states = len(self.names)
        return Listing(self.origin, source, target, weight, states, place, None, self.names, None)


def _spelled(value: Any) -> str:
    if isinstance(value, Wide):
        return value.scientific(17)
    rounded = isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational)
    return repr(float(value)) if rounded else str(value)


def from_edges(
    edges: Any,
    *,
    start: Any,
    bad: Any,
    good: Any = (),
    rates: bool | None = None,
    counts: bool | None = None,
    within: float | None = None,
    after: float | None = None,
    long_run: bool = False,
    at: float | None = None,
) -> Built:
    """A chain from a list of its transitions, a pandas DataFrame of them, or a networkx graph.

    Parameters
    ----------
    edges
        Triples (from, to, value), in which a state is any hashable value. A DataFrame has these
        three columns, and a directed graph has the value as an attribute of each edge.
    start
        The state in which every path begins.
    bad, good
        A path ends on entering one of these, and the rare event is that it is a bad one. Each is
        a state, a list of states, or a function that tests a state. The start may be good.
    rates, counts
        True if the values are rates, or counts of observed moves. Otherwise they are
        probabilities, unless their column or attribute is called "rate".
    within, after, at, long_run
        One of them asks about time instead, as in `ask`.

    Examples
    --------
    >>> import raresim as rs
    >>> edges = [("ok", "worn", 0.01), ("worn", "ok", 0.999), ("worn", "down", 0.001)]
    >>> pump = rs.from_edges(edges, start="ok", good="ok", bad="down", rates=True)
    >>> rs.exact(pump)
    0.001
    """
    given, found = edges_of(edges), _Edges("The edges")
    for name in given.states:
        found.state(name)
    for i, edge in enumerate(given.triples):
        if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 3:
            raise RaresimError(f"edges[{i}] must be (from, to, value), not {quoted(edge)}.")
        found.add(*edge)
    listing = found.listing(lambda i: f"edges[{i}]")
    listing.spelled_out = True
    given.describe(listing)
    chain = to_chain(listing, start, good, bad, rates, counts)
    return warn_of_notes(ask(chain, within=within, after=after, long_run=long_run, at=at))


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
        self.found = _Edges("The moves")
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
