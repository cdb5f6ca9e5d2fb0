"""Your own chain from Python: a matrix, or a list of edges."""

import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from raresim.formats.assembly import to_chain, warn_of_notes
from raresim.formats.frames import edges_of
from raresim.formats.listing import Listing
from raresim.formats.matrices import matrix_listing
from raresim.formats.numbers import parse_numbers
from raresim.formats.source import LIMITS, quoted
from raresim.models.timed.asking import ask
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide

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


class Edges:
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
    given, found = edges_of(edges), Edges("The edges")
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
