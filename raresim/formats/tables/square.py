"""A table that is a matrix: a row for each state left, a column for each state entered."""

import dataclasses
import re
from itertools import pairwise

import numpy as np

from raresim.formats.checks import MOST_ROUNDING
from raresim.formats.listing import Collector, Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import quoted
from raresim.formats.tables.block import Block, column, find_block
from raresim.formats.tables.labels import (
    by_labels,
    check_direction,
    check_distinct,
    counts_up,
    not_square,
)
from raresim.formats.tables.table import (
    HEAD,
    NOTHING,
    Row,
    Table,
    cell_at,
    direction_in,
    filled,
    is_total,
    is_word,
    kind_in,
    left_out_note,
    name_in,
    times_note,
)

_UNDEFINED = {"NA", "N/A", "n/a", "<NA>", "#N/A", "#DIV/0!"}


def read(table: Table, rows: list[Row]) -> Listing:
    block = find_block(table, rows)
    listing = _listing(table, rows, block)
    if block.header is None and block.side is None:
        _doubt_numbering(table, block, listing)
    _doubt_times(rows, block, listing)
    return listing


def _doubt_times(rows: list[Row], block: Block, listing: Listing) -> None:
    """A title or the corner may say that the numbers are times, if they are no probabilities.

    MTTF,up,down
    up,0,500
    down,10,0
    """
    top = (block.header or block.body[0])[0]
    titles = [" ".join(cells) for line, cells in rows[:HEAD] if line < top]
    if block.header and block.side is not None:
        titles.append(cell_at(block.header[1], block.side))
    notes = [note for title in titles if (note := times_note(title))]
    stays = listing.weight[listing.source == listing.target].any()
    sums = np.bincount(listing.source, listing.weight)
    shares = np.allclose(sums[sums != 0], 1, atol=MOST_ROUNDING)
    if notes and listing.rates is None and not (stays or shares):
        listing.times = True
        listing.notes.append(notes[-1])


def _doubt_numbering(table: Table, block: Block, listing: Listing) -> None:
    """A square of numbers may be a header and a matrix that lacks the row of a final state.

    0,1,2
    90,8,2
    10,60,30
    """
    line, cells = block.body[0]
    used = filled(cells)
    first_row = [name_in(cells[i]) for i in used]
    if len(used) == len(block.body) and _may_number_states(first_row):
        what, other = "first row", "a header that numbers the states, with the last row missing"
    elif len(block.body) > 2 and counts_up(column(block.body, used[0])):
        what, other = "first column", "the numbers of the states, with the last column missing"
    else:
        return
    advice = "name both the rows and the columns, and leave the corner empty"
    if table.source.layout != "matrix":
        listing.unclear = (
            f"{table.at(line)}: this table can be read in two ways. Its {what} may hold counts, or "
            f"be {other}. If it holds counts, set layout=matrix. Otherwise {advice}."
        )
    if first_row != ["0", "1"]:  # an ordinary row of probabilities
        listing.notes.append(f"The {what} was read as values. If it is {other}, {advice}.")


def _may_number_states(cells: list[str]) -> bool:
    """Whether these are whole numbers that rise in equal steps, as 1, 2 or 10, 20, 30 do."""
    if len(cells) < 2 or not all(re.fullmatch(r"-?[0-9]{1,9}", cell) for cell in cells):
        return False
    steps = {b - a for a, b in pairwise(map(int, cells))}
    return counts_up(cells) or (len(cells) > 2 and len(steps) == 1 and min(steps) > 0)


def _listing(table: Table, rows: list[Row], block: Block) -> Listing:
    header, side, body = block.header, block.side, block.body
    labels = None if side is None else column(body, side)
    if labels and "" in labels:
        raise table.error(body[labels.index("")][0], "the state name is missing.")
    columns = _headed_columns(block, header[1], labels) if header else _used_columns(block)
    _check_cells(table, block, columns)
    table.source.limits.check(table.source.name, states=max(len(body), len(columns)))
    corner = cell_at(header[1], side) if header and side is not None else ""
    _check_direction(table, rows, block, corner)

    found = Collector(table.source, len(body))
    for x, (line, cells) in enumerate(body):
        for y, i in enumerate(columns):
            if i < len(cells) and cells[i].strip() not in NOTHING:
                found.add(line, x, y, "nan" if cells[i].strip() in _UNDEFINED else cells[i])
    notes = left_out_note(block.left_out)
    headings = [name_in(header[1][i]) for i in columns] if header else None
    if labels and headings:
        rates = None if "%" in corner else kind_in(corner)  # "rates (%)" are mostly probabilities
        listing = table.listing(found, None, rates=rates, notes=notes)
        listing = by_labels(listing, labels, headings)
        table.source.limits.check(table.source.name, states=listing.states)
        return listing
    if headings and len(headings) == len(body) + 1 and is_total(headings[-1]):
        listing = table.listing(found, None, notes=notes)
        return by_labels(listing, headings[:-1], headings)
    if len(body) != len(columns):
        listed = len(columns) == 3 and not (header or labels)
        advice = " If it is a list of transitions, set layout=edges." if listed else ""
        raise table.error(body[-1][0], not_square(len(body), len(columns)) + advice)
    if labels:
        _check_no_header_is_lost(table, [row for row in rows[:HEAD] if row[0] < body[0][0]], labels)
    names = labels or headings
    check_distinct(table.source.name, names or [], "names of the states")
    listing = table.listing(found, names, notes=notes)
    if header and block.commented:  # it may be no more than a comment, so numbers work too
        notes = [*notes, f"The comment on line {header[0]} was read as the names of the states."]
        return dataclasses.replace(listing, first=0, notes=notes)
    return listing


def _headed_columns(block: Block, header: list[str], labels: list[str] | None) -> list[int]:
    """The columns that have a heading, except those that hold remarks or count the rows.

    ,dry,wet,remark
    dry,0.7,0.3,estimated
    wet,0.5,0.5,counted
    """
    columns = [i for i in filled(header) if i != block.side]
    surplus = len(columns) > len(block.body)

    def is_aside(i: int) -> bool:
        if name_in(header[i]) in (labels or ()):
            return False
        if i < (block.side or 0) and len(block.body) > 2 and counts_up(column(block.body, i)):
            return True
        cells = [cell_at(cells, i) for _, cells in block.body]
        empty_counts = surplus and not labels
        return not any(map(is_number, cells)) and (empty_counts or any(map(is_word, cells)))

    return [i for i in columns if not is_aside(i)] or columns


def _used_columns(block: Block) -> list[int]:
    """The columns in use; and empty ones, which hold zeros, if that makes the matrix square.

    ,1,
    ,0.5,0.5
    ,,1
    """
    body, begin = block.body, 0 if block.side is None else block.side + 1
    used = sorted({i for _, cells in body for i in filled(cells) if i >= begin})
    span = range(begin, begin + len(body))
    fits = used and used[-1] in span and min(len(cells) for _, cells in body) == span.stop
    return list(span) if fits else used


def _check_cells(table: Table, block: Block, columns: list[int]) -> None:
    """No row may be short, and no number may be passed over."""
    known = {*columns, block.side}
    if block.header:
        known.update(filled(block.header[1]))
    if block.side and counts_up(column(block.body, 0)):
        known.add(0)
    for line, cells in block.body:
        if columns and len(cells) <= columns[-1] and not table.ragged:
            raise table.source.malformed(line, f"{len(columns)} numbers", " ".join(cells))
        stray = [cell for i, cell in enumerate(cells) if i not in known and is_number(cell)]
        if block.header and stray:
            raise table.error(line, f"{quoted(stray[0])} stands in a column with no heading.")


def _check_no_header_is_lost(table: Table, above: list[Row], labels: list[str]) -> None:
    """Names with spaces in them can run together, and then a header looks like a title.

    very wet very dry
    "very dry" 0.3 0.7
    "very wet" 0.5 0.5
    """
    if not above:
        return
    line, cells = above[-1]
    text = f" {' '.join(' '.join(cells).split())} "
    places = [text.find(f" {label} ") for label in labels]
    if min(places) >= 0 and places != sorted(places):
        raise table.error(
            line,
            "this line names the states in another order than the rows do, but its names "
            "cannot be told apart as headings. Put commas or tabs between the cells.",
        )


def _check_direction(table: Table, rows: list[Row], block: Block, corner: str) -> None:
    """Refuse a matrix which says that its rows are the states entered.

    to/from,dry,wet
    dry,0.7,0.5
    wet,0.3,0.5
    """
    if block.header is None:
        return
    line = block.header[0]
    if re.fullmatch(r"\W*to\W+from\W*", corner.casefold()):
        raise table.error(
            line,
            f"the corner {quoted(corner)} says that rows are the states entered, but they are read "
            "as the states left. Transpose the matrix; or if its rows are the states left, write "
            "'from/to' there.",
        )
    # pandas prints the name of the columns in the corner, and the name of the rows below it.
    # R and spreadsheets have the name of the rows in the corner, and that of the columns above.
    below = [cells[0] for at, cells in block.left_out if at < block.body[0][0]]
    above = [" ".join(cells).strip() for at, cells in rows[:HEAD] if at == line - 1]
    if below and direction_in(below[0]) == "to":
        check_direction(table.at(line), below[0], corner)
    elif above and direction_in(corner) == "to" and direction_in(above[0]):
        check_direction(table.at(line), corner, above[0])
