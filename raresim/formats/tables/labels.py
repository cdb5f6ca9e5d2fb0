"""Matches the rows of a matrix with its columns, by their labels, for files and data frames."""

import dataclasses
import re
from collections.abc import Hashable, Sequence

import numpy as np

from raresim.formats.listing import Listing
from raresim.formats.selection import some
from raresim.formats.source import quoted
from raresim.formats.tables.margins import unnamed_totals, without_totals, without_undefined_rows
from raresim.formats.tables.table import direction_in, name_in
from raresim.support.errors import RaresimError

# Words that every label on one side may carry, as in "Current calm" and "calm (t+1)".
_LEFT = r"from|current|now|today|this|previous|old|before|t"
_ENTERED = r"to|next|then|tomorrow|later|new|after|t ?\+ ?1"
_COUNTER = re.compile(r"[VX]?(\d+)|\[,?(\d+),?\]")  # 1, and R's V1, X1, [1,] and [,1]


def counts_up(labels: Sequence[str]) -> bool:
    """Whether the labels only number their rows or columns, from 0 or from 1."""
    found = [_COUNTER.fullmatch(name_in(label)) for label in labels]
    numbers = [match and (match[1] or match[2]) for match in found]
    return any(numbers == [str(first + i) for i in range(len(labels))] for first in (0, 1))


def by_labels(cells: Listing, rows: Sequence[Hashable], columns: Sequence[Hashable]) -> Listing:
    """The chain in a matrix. The sources in `cells` count its rows, and the targets its columns.

    The states are the rows, followed by the columns that have no row.
    """
    cells = without_undefined_rows(cells, rows, len(columns))
    cells, rows, columns = without_totals(cells, list(rows), list(columns))
    left, above = ([str(label) for label in labels] for labels in (rows, columns))
    for labels, what in (left, "rows"), (above, "columns"):
        check_distinct(cells.origin, labels, what)
    targets, notes = _matched(left, above)
    names, aliases = list(rows), {}
    if not any(x is not None for x in targets) or _is_shifted(left, above):
        _check_order_is_meant(cells.origin, left, above)
        targets = list(range(len(rows)))
        numbered = "rows" if counts_up(left) and not counts_up(above) else "columns"
        names = list(columns if numbered == "rows" else rows)
        if left[0] == "[1,]" and counts_up(above):
            names = [str(x + 1) for x in range(len(rows))]
        elif counts_up(left) and above[0] in ("V1", "X1"):  # R's own names for the same states
            aliases = {label: np.array([x]) for x, label in enumerate(above)}
        notes = [f"The {numbered} are only numbered, so rows and columns were matched in order."]
    elif (bare := _without_word(left, _LEFT)) != left and set(left).isdisjoint(above):
        aliases = {label: np.array([x]) for x, label in enumerate(bare)}
    entered = set(targets)
    no_column = [x for x in range(len(rows)) if x not in entered]
    for i in [i for i, x in enumerate(targets) if x is None]:
        targets[i] = len(names)
        names.append(columns[i])
    no_row = list(range(len(rows), len(names)))
    _check_not_respelled(
        cells.origin, [left[x] for x in no_column], [str(names[x]) for x in no_row]
    )
    if targets[-1] in no_row:
        notes += unnamed_totals(cells, len(rows), columns)
    if no_column:
        listed = some(quoted(names[x]) for x in no_column)
        notes.append(f"There is no column for {listed}, so no transition leads there.")
    if no_row:
        notes.append(
            f"There is no row for {some(quoted(names[x]) for x in no_row)}. A state with no row is "
            "read as absorbing. If it should have one, the table is incomplete or truncated."
        )
    return dataclasses.replace(
        cells,
        target=np.array(targets, int)[cells.target],
        states=len(names),
        names=names,
        first=None,
        labels=aliases,
        no_row=no_row,
        no_column=no_column,
        notes=[*cells.notes, *notes],
    )


def check_direction(place: str, rows: str, columns: str) -> None:
    """Refuse a matrix whose axes have names which say that its rows are the states entered."""
    ways = direction_in(rows), direction_in(columns)
    if ways in (("to", "from"), ("to", None), (None, "from")) and rows and columns:
        raise RaresimError(
            f"{place}: the rows are called {quoted(rows)} and the columns {quoted(columns)}, but "
            "rows are read as the states left. Transpose the matrix; or if its rows are the states "
            "left, call them 'from' and the columns 'to'."
        )


def check_distinct(origin: str, labels: Sequence[str], what: str) -> None:
    seen = set()
    for label in labels:
        if label in seen:
            raise RaresimError(f"{origin}: {quoted(label)} is a duplicate among the {what}.")
        seen.add(label)


def _lower(labels: list[str]) -> list[str]:
    return [label.strip().casefold() for label in labels]


def _without_word(labels: list[str], words: str) -> list[str]:
    """The labels without one of these words, if all of them begin or end with the same one."""
    before = rf"(?P<word>{words})[ _.:]++(?P<name>.+)"
    after = rf"(?P<name>.*[^ _.(])[ _.(]{{1,3}}(?P<word>{words})\)?"
    for pattern in before, after:
        found = [re.fullmatch(pattern, label.strip(), re.IGNORECASE) for label in labels]
        parts = [match for match in found if match]
        if len(parts) == len(labels) and len({match["word"].casefold() for match in parts}) == 1:
            return [match["name"] for match in parts]
    return labels


def _as_r_heading(label: str) -> str:
    """What R's `make.names` turns a label into when it heads a column."""
    start = "" if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X"
    return start + re.sub(r"[^\w.]", ".", label)


def _matched(left: list[str], above: list[str]) -> tuple[list[int | None], list[str]]:
    """The row of each column, or None. Only spellings that keep all labels apart are tried.

    ,to dry,to wet
    from dry,0.7,0.3
    from wet,0.5,0.5
    """
    spellings = (
        (left, above),
        (_lower(_without_word(left, "from")), _lower(_without_word(above, "to"))),
        ([_as_r_heading(label) for label in left], above),
        (_lower(_without_word(left, _LEFT)), _lower(_without_word(above, _ENTERED))),
    )
    best: list[int | None] = [None] * len(above)
    for row_keys, column_keys in spellings:
        number = {key: x for x, key in enumerate(row_keys)}
        if len(number) == len(left) and len(set(column_keys)) == len(above):
            found = [number.get(key) for key in column_keys]
            if found.count(None) < best.count(None):
                best = found
    pairs = [(left[x], label) for x, label in zip(best, above, strict=True) if x is not None]
    respelled = [f"{quoted(head)} with {quoted(row)}" for row, head in pairs if row != head]
    return best, [f"Columns were matched with rows: {some(respelled, 3)}."] if respelled else []


def _is_shifted(left: list[str], above: list[str]) -> bool:
    """Whether one side counts from 0 and the other from 1.

    ,0,1
    1,0.7,0.3
    2,0.5,0.5
    """
    both = len(left) == len(above) and counts_up(left) and counts_up(above)
    return both and re.sub(r"\D", "", left[0]) != re.sub(r"\D", "", above[0])


def _check_order_is_meant(origin: str, left: list[str], above: list[str]) -> None:
    """Labels that do not match are an error, unless one side merely numbers the other.

    ,V1,V2
    dry,0.7,0.3
    wet,0.5,0.5
    """
    digits = [[re.sub(r"\D", "", label) for label in labels] for labels in (left, above)]
    reordered = digits[0] != digits[1] and sorted(digits[0]) == sorted(digits[1])
    two_numberings = all(label.isdecimal() for label in left + above)
    numbered = (counts_up(left) or counts_up(above)) and not (reordered or two_numberings)
    if numbered and len(left) == len(above):
        return
    if numbered:
        raise RaresimError(f"{origin}: {not_square(len(left), len(above))}")
    raise RaresimError(
        f"{origin}: the rows ({some(map(quoted, left), 6)}) do not match the columns "
        f"({some(map(quoted, above), 6)}). Rows and columns are matched by name, so give each "
        "state the same name in both."
    )


def not_square(rows: int, columns: int) -> str:
    hint = " A row is missing, or the file is truncated." if rows < columns else ""
    return (
        f"a matrix must be square unless both its rows and its columns have names, but this has "
        f"{rows:,} rows and {columns:,} columns.{hint}"
    )


def _check_not_respelled(origin: str, rows: list[str], columns: list[str]) -> None:
    """Refuse an unmatched row and column that differ only in spaces or the mark of a footnote.

    ,dry,wet*
    dry,0.7,0.3
    wet,0.5,0.5
    """
    bare = {re.sub(r"[\s_.*†‡]", "", row.casefold()): row for row in rows}
    for column in columns:
        if row := bare.get(re.sub(r"[\s_.*†‡]", "", column.casefold())):
            raise RaresimError(
                f"{origin}: the row {quoted(row)} and the column {quoted(column)} are spelled "
                "almost alike. Give them the same name if they are one state, and clearly "
                "different names if they are two."
            )
