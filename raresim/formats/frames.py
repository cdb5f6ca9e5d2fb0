"""Edges from a pandas DataFrame or a networkx graph. Neither library is imported."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from raresim.formats.listing import Listing
from raresim.formats.selection import some
from raresim.formats.source import quoted
from raresim.formats.tables.edge_list import is_backwards, is_identifier, says
from raresim.formats.tables.table import FROM, TO, kind_in, times_note
from raresim.support.arrays import first
from raresim.support.errors import RaresimError

COUNTS = {"count", "counts", "n"}
VALUES = {"weight", "value", "frequency", *COUNTS}


@dataclass(frozen=True)
class Edges:
    """Triples (from, to, value), and the heading or the attribute that the values had."""

    triples: Iterable[Any]
    heading: str = ""
    states: Sequence[Hashable] = ()  # those of a graph, which may have some without an edge

    def describe(self, listing: Listing) -> None:
        """Pass on what the heading says of the values, as it would in a file."""
        if warning := times_note(self.heading):
            listing.times = True
            listing.notes.append(warning)
        elif (rates := kind_in(self.heading)) is not None:
            listing.rates, listing.guessed_kind = rates, True
        elif says(self.heading, COUNTS):
            listing.rates, listing.guessed_kind = False, True


def edges_of(given: Any) -> Edges:
    if all(hasattr(given, name) for name in ("columns", "iloc", "isna")):
        return _of_frame(given)
    if all(hasattr(given, name) for name in ("edges", "nodes", "is_directed")):
        return _of_graph(given)
    if not isinstance(given, Iterable):
        raise RaresimError(f"Expected a list of (from, to, value), not {quoted(given)}.")
    return Edges(given)


def _holding_values(headings: list[str]) -> list[int]:
    """The places of the likeliest headings."""
    places = [i for i, heading in enumerate(headings) if not is_identifier(heading)]
    of_a_kind = [i for i in places if kind_in(headings[i]) is not None]
    return of_a_kind or [i for i in places if says(headings[i], VALUES)] or places


def _columns(headings: list[str]) -> tuple[int, int, int] | None:
    """Where from, to and the value stand: by their headings, or else in this order."""
    plain = [i for i, heading in enumerate(headings) if kind_in(heading) is None]
    tails = [i for i in plain if says(headings[i], FROM.headings)]
    heads = [i for i in plain if says(headings[i], TO.headings)]
    if len(tails) == len(heads) == 1 and tails != heads:
        rest = [i for i in range(len(headings)) if i not in tails + heads]
        values = _holding_values([headings[i] for i in rest])
        return (tails[0], heads[0], rest[values[0]]) if len(values) == 1 else None
    if len(headings) != 3:
        return None
    values = _holding_values(headings)
    value = values[0] if len(values) == 1 else 2
    tail, head = (i for i in range(3) if i != value)
    if is_backwards(headings[tail], headings[head]):
        return head, tail, value
    return tail, head, value


def _of_frame(frame: Any) -> Edges:
    if frame.shape[1] > 1 and list(frame.index) == list(frame.columns) != list(range(3)):
        raise RaresimError("This DataFrame has a row and a column for each state: use from_matrix.")
    rows, frame = frame.index.tolist(), _with_ends_from_index(frame)
    headings = [str(heading) for heading in frame.columns]
    if (places := _columns(headings)) is None:
        raise RaresimError(
            f"The columns are {some([quoted(x) for x in headings])}, so it is not clear where the "
            "edges are. Pass three columns, called from, to, and rate or probability. For a "
            "matrix, use from_matrix."
        )
    columns = [frame.iloc[:, place] for place in places]
    for place, column in zip(places, columns, strict=True):
        if (i := first(np.asarray(column.isna()))) is not None:
            row = quoted(rows[i])
            raise RaresimError(f"The column {quoted(headings[place])} is empty in the row {row}.")
    tails, heads, values = (column.tolist() for column in columns)
    _refuse_two_spellings([*tails, *heads])
    return Edges(zip(tails, heads, values, strict=True), headings[places[2]])


def _with_ends_from_index(frame: Any) -> Any:
    """A level of the index that is called from or to is a column, unless there is such a column."""
    for end in FROM, TO:
        if not any(says(str(heading), end.headings) for heading in frame.columns):
            levels = [name for name in frame.index.names if says(str(name), end.headings)]
            frame = frame.reset_index(levels) if levels else frame
    return frame


def _refuse_two_spellings(states: list[Any]) -> None:
    """A column that pandas has read as text would otherwise make two states of 1 and "1"."""
    numbers = {f"{x}".removesuffix(".0"): x for x in states if isinstance(x, int | float)}
    for state in states:
        if isinstance(state, str) and state in numbers:
            raise RaresimError(
                f"The states include both the number {numbers[state]} and the text "
                f"{quoted(state)}. Give both columns one type, as with astype(str)."
            )


def _of_graph(graph: Any) -> Edges:
    if not graph.is_directed():
        raise RaresimError(
            "This graph has no directions. If each edge goes both ways, pass graph.to_directed()."
        )
    edges = list(graph.edges(data=True))
    keys = list(dict.fromkeys(key for _, _, data in edges for key in data))
    if len(places := _holding_values([str(key) for key in keys])) != 1:
        raise RaresimError(
            "One attribute of the edges must hold their rates or probabilities, but they have "
            f"{some([quoted(key) for key in keys]) or 'none'}. To choose one, pass "
            'graph.edges(data="name").'
        )
    key = keys[places[0]]
    for tail, head, data in edges:
        if key not in data:
            raise RaresimError(f"The edge {quoted(tail)} → {quoted(head)} has no {quoted(key)}.")
    triples = [(tail, head, data[key]) for tail, head, data in edges]
    return Edges(triples, str(key), list(graph.nodes))
