"""Observations with no numbers: one move in each row, or states in the order seen.

Their moves are counted. The chain is made only under counts=true, since a table that has lost its
numbers looks the same.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from raresim.formats.listing import Collector, Listing
from raresim.formats.numbers import is_number
from raresim.formats.selection import some
from raresim.formats.source import quoted
from raresim.formats.tables import edge_list
from raresim.formats.tables.labels import counts_up
from raresim.formats.tables.table import (
    HEAD,
    Row,
    Table,
    cell_at,
    filled,
    is_remark,
    is_word,
    name_in,
    words_in,
)
from raresim.support.cancel import checkpoint

Move = tuple[int, str, str]  # its line, and the names of its two states
_MISSING = {"", "NA", "N/A", "#N/A", "NaN", "nan", "null", "?"}
_HEADINGS = {"state", "states", "x"}  # of a column of states; R writes x
_TIME_ORDER = "yesterday", "today", "tomorrow"
_IN_ORDER = "The cells were read as states in the order seen"


def read(table: Table, head: list[Row]) -> Listing | None:
    """None if `head` does not look like observations. Then no further row has been taken."""
    shown = [row for row in head if not is_remark(row[1])]
    rest = (row for row in table.rows if not is_remark(row[1]))
    if not shown:
        return None
    if found := _columns_of_moves(shown):
        top, tail, end = found
        moves = _moves(table, chain(shown[top:], rest), tail, end, max(len(x) for _, x in shown))
        return _counted(table, moves, "Each row was read as one move, from a state to the next")
    below_titles = len(filled(shown[-1][1])) > 1 and all(len(filled(x)) == 1 for _, x in shown[:-1])
    if len(head) == 1 or (below_titles and len(head) < HEAD):
        line, cells = shown[-1]
        cells = cells if len(cells) > 1 else cells[0].split()
        fits = 3 < len(cells) <= table.source.limits.transitions  # three are one transition
        if fits and len(set(cells) - {""}) > 1 and _are_states(cells):
            return _counted(table, _steps((line, cell) for cell in cells), _IN_ORDER)
    elif found_column := _column_of_states(shown):
        top, i = found_column
        return _counted(table, _steps(_cells(table, chain(shown[top:], rest), i)), _IN_ORDER)
    return None


def _are_states(cells: list[str]) -> bool:
    """Names or whole numbers, of which some come again."""
    names = [name for name in map(name_in, cells) if name not in _MISSING]
    plain = all(re.fullmatch(r"-?\d+", name) or not is_number(name) for name in names)
    return plain and len(set(names)) < len(names)


def _columns_of_moves(rows: list[Row]) -> tuple[int, int, int] | None:
    """The first row, and the columns of the states left and entered."""
    top = next((i for i, (_, cells) in enumerate(rows) if len(filled(cells)) > 1), len(rows))
    if len(rows) - top < 3:
        return None
    header, body = rows[top][1], [cells for _, cells in rows[top + 1 :]]
    used = sorted({i for cells in (header, *body) for i in filled(cells)})
    if len(used) == 3 and edge_list.is_header(header):
        numbering = counts_up([cell_at(cells, used[0]) for cells in body])
        if numbering and not cell_at(header, used[0]).strip():
            del used[0]
        used = [i for i in used if not edge_list.is_identifier(cell_at(header, i))]
    if len(used) != 2:
        return None
    tails, ends = ([name_in(cell_at(cells, i)) for cells in body] for i in used)
    if not (_are_states(tails + ends) and set(tails) & set(ends) - _MISSING):
        return None
    first, second = (name_in(cell_at(header, i)) for i in used)
    if {first, second} & {*tails, *ends}:  # there is no header
        return (top, used[0], used[1]) if all(map(is_word, (first, second))) else None
    days = [word for word in words_in(f"{first} {second}") if word in _TIME_ORDER]
    if edge_list.is_backwards(first, second) or days != sorted(days, key=_TIME_ORDER.index):
        return top + 1, used[1], used[0]
    if edge_list.is_header(header) or len(days) == 2 or edge_list.is_backwards(second, first):
        return top + 1, used[0], used[1]
    return None


def _column_of_states(rows: list[Row]) -> tuple[int, int] | None:
    """The first row and the column. Another column before it may number the rows."""
    used = sorted({i for _, cells in rows for i in filled(cells)})
    if len(used) == 2 and counts_up([cell_at(cells, used[0]) for _, cells in rows[1:]]):
        top = 0 if counts_up([cell_at(cells, used[0]) for _, cells in rows]) else 1
    elif len(used) == 1:
        top = 0
    else:
        return None
    first, *others = (name_in(cell_at(cells, used[-1])) for _, cells in rows)
    if len(others) < 2 or not _are_states([first, *others]):
        return None
    if len(used) == 2 and not (any(map(is_word, others)) or len(set(others)) > 1):
        return None  # a matrix of one column
    over_numbers = is_word(first) and not any(map(is_word, others))
    if first not in others and (first.casefold() in _HEADINGS or over_numbers):
        top = 1
    return top, used[-1]


def _moves(table: Table, rows: Iterable[Row], tail: int, end: int, width: int) -> Iterator[Move]:
    for line, cells in rows:
        if len(cells) <= max(tail, end) or filled(cells)[-1] >= width:
            raise table.error(line, "expected one move: a state, and the state that followed it.")
        yield line, name_in(cells[tail]), name_in(cells[end])


def _cells(table: Table, rows: Iterable[Row], i: int) -> Iterator[tuple[int, str]]:
    """An empty line is a missing observation, or the end of one run."""
    last = None
    for line, cells in rows:
        if filled(cells)[-1] > i:
            raise table.error(line, "expected one state in this row.")
        if last is not None and line > last + 1:
            yield line, ""
        yield line, cell_at(cells, i)
        last = line


def _steps(cells: Iterable[tuple[int, str]]) -> Iterator[Move]:
    last = None
    for line, cell in cells:
        name = name_in(cell)
        if last is not None:
            yield line, last, name
        last = name


def _counted(table: Table, moves: Iterable[Move], how: str) -> Listing:
    counts: Counter[tuple[str, str]] = Counter()
    lines: dict[tuple[str, str], int] = {}
    gaps = ""
    for line, tail, end in moves:
        checkpoint()
        if tail in _MISSING or end in _MISSING:
            gaps = gaps or f" No move was counted across a gap, as at {table.at(line)}."
            continue
        counts[tail, end] += 1
        lines.setdefault((tail, end), line)
    if not counts:
        raise table.source.error(None, "there are no transitions: a gap follows every state.")
    found, numbers = Collector(table.source), dict[str, int]()
    for pair, count in counts.items():
        x, y = (numbers.setdefault(name, len(numbers)) for name in pair)
        found.add(lines[pair], x, y, str(count))
    listing = table.listing(found, list(numbers), spelled_out=True)
    listing.notes.append(
        f"{how}, and {counts.total():,} moves were counted between the states "
        f"{some(map(quoted, numbers))}.{gaps} The answer is only as good as those counts: a move "
        "that was never seen has probability 0."
    )
    listing.unless_counts = (
        f"{table.source.name}: there are no transitions with a probability or rate. If these are "
        "observed moves, or states in the order seen, set counts=true. Otherwise give a square "
        "matrix, or use the header from,to,probability or from,to,rate."
    )
    return listing
