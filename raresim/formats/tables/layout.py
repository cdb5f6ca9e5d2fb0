"""Tells a list of transitions from a matrix, below any title."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from raresim.formats.listing import Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import quoted
from raresim.formats.tables import edge_list, observed, square
from raresim.formats.tables.block import column, first_values
from raresim.formats.tables.edge_list import Columns
from raresim.formats.tables.labels import counts_up
from raresim.formats.tables.table import (
    HEAD,
    WIDEST,
    NoTable,
    Row,
    Table,
    cell_at,
    filled,
    has_values,
    is_remark,
    is_total,
    is_word,
    kind_in,
    name_in,
)
from raresim.support.cancel import checkpoint
from raresim.support.errors import TooLarge


def read_table(table: Table) -> Listing:
    head = list(islice(table.rows, 2))
    layout = table.source.layout
    if len(head) > 1:  # a single row may hold any number of observations
        head = _within_limits(table, chain(head, islice(table.rows, HEAD - 2)))
    if layout != "matrix" and (counted := observed.read(table, head)):
        return counted
    head = _within_limits(table, head)
    grouped = layout != "matrix" and _is_grouped(head)
    rows = _ungrouped(table, chain(head, table.rows)) if grouped else table.rows
    if grouped:
        head = list(islice(rows, len(head)))
    found = None if layout == "matrix" else _headed_edges(table, head) or _other_edges(table, head)
    if found:
        top, columns = found
        listing = edge_list.read(table, columns, chain(head[top:], rows))
        if grouped:
            listing.notes.append("Where the first state is blank, the one above it was taken.")
        return listing
    if all(is_remark(cells) for _, cells in head):
        raise NoTable(f"{table.source.name}: there are no transitions.")
    if layout == "edges":
        raise table.source.error(
            None, "a list of transitions needs three columns: from, to, and a probability or rate."
        )
    return square.read(table, head + _within_limits(table, rows))


def _within_limits(table: Table, rows: Iterable[Row]) -> list[Row]:
    """The rows, if they are few and short enough. Guessing looks at each cell many times."""
    kept: list[Row] = []
    count = 0
    most = 2 * math.isqrt(table.source.limits.transitions)  # twice the side of the largest matrix
    for line, cells in rows:
        checkpoint()
        if len(cells) > WIDEST or (len(cells) > most and len(filled(cells)) > most):
            raise TooLarge(
                f"{table.at(line)}: {len(cells):,} cells in one row are more than the limit of "
                f"{most:,}. Give each transition, or each row of a matrix, a line of its own."
            )
        if len(kept) == WIDEST:
            raise TooLarge(
                f"{table.at(line)}: a matrix has a limit of {WIDEST:,} rows. If this is a list of "
                "transitions, give it the header from,to,probability or from,to,rate."
            )
        count += len(cells)
        table.source.limits.check(table.at(line), transitions=count)
        kept.append((line, cells))
    return kept


def _values(rows: list[Row]) -> list[Row]:
    return [row for row in rows if has_values(row[1]) and not is_remark(row[1])]


def _is_grouped(head: list[Row]) -> bool:
    """Whether this is a list that names each first state only once, as pandas prints a stack.

    dry  dry  0.7
         wet  0.3
    wet  dry  0.5
         wet  0.5
    """
    shown = [[cells[i] for i in filled(cells)] for _, cells in _values(head)]
    shown = shown[1:] if shown and len(shown[0]) == 1 else shown
    tails = [row[0] for row in shown if len(row) == 3]
    names = [name_in(cell) for row in shown for cell in row[:-1]]
    return (
        {len(row) for row in shown} == {2, 3}
        and len(shown[0]) == 3
        and all(filled(cells)[-1] <= 2 for _, cells in _values(head))
        and len(set(tails)) == len(tails) < len(shown) - 1
        and all(name.isdecimal() or is_word(name) for name in names)
        and (is_word(shown[0][1]) or len(shown) > 4)
        and all(len(cells) == 2 or not cells[0].strip() for _, cells in _short(head))
    )


def _short(rows: list[Row]) -> list[Row]:
    return [row for row in _values(rows) if len(filled(row[1])) == 2]


def _ungrouped(table: Table, rows: Iterable[Row]) -> Iterator[Row]:
    tail = None
    for line, cells in rows:
        if has_values(cells) and len(filled(cells)) == 3:
            tail = cells[0]
        elif has_values(cells) and len(filled(cells)) == 2 and tail is not None:
            cells = [tail, *(cells[i] for i in filled(cells))]
        elif tail is None and table.spaced and len(cells) == 2:
            cells = [*cells, "value"]  # the values have no heading
        yield line, cells


def _aligned(table: Table, header: list[str], body: list[Row]) -> list[str]:
    """R and pandas print no heading over the numbers of the rows.

       from   to    p
    1   dry  wet  0.3
    2   dry  dry  0.7
    """
    if not body or any(len(cells) != len(header) + 1 for _, cells in body):
        return header
    numbers = column(body, 0)
    counted = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(body)
    shifted = table.spaced or is_word(cell_at(body[0][1], 2))
    return ["", *header] if counted and shifted else header


def _headed_edges(table: Table, head: list[Row]) -> tuple[int, Columns] | None:
    """The first row and the columns of a list whose header says from and to.

    Weather in May
    from,to,probability
    dry,wet,0.3
    """
    headers = [i for i, (_, cells) in enumerate(head) if edge_list.is_header(cells)]
    if not headers:
        return None
    h = next((i for i in headers if not is_remark(head[i][1])), headers[0])
    line, cells = head[h]
    body = _values(head[h + 1 :])
    # A matrix, or a list without a header, may have states called start and end.
    labels = [name_in(x[filled(x)[0]]) for _, x in body]
    named_twice = any(sum(map(is_word, x[: len(cells) - 1])) > 1 for _, x in body)
    repeated = {name_in(cell) for cell in cells if is_word(cell)} & set(labels)
    if repeated and not named_twice and len(set(labels)) == len(labels):
        return None
    others = {name_in(cell) for _, x in _values(head[:h]) + body for cell in x if is_word(cell)}
    if is_number(cells[-1]) and (
        cells[-1].strip() != "0" or others >= set(map(name_in, cells[:2]))
    ):
        return None
    return h + 1, edge_list.columns_of(table, line, _aligned(table, cells, body), head[h + 1 :])


def _other_edges(table: Table, head: list[Row]) -> tuple[int, Columns] | None:
    """The same for other headings, or none: two columns must hold states, and one a value.

    Var1,Var2,Freq
    dry,wet,3
    wet,dry,5
    """
    body = _list_body(head)
    if not body or first_values(head) is None:
        return None
    top = head.index(body[0])
    above = [cells for _, cells in head[:top] if not is_remark(cells)]
    header = _aligned(table, above[-1], body) if above else []
    used = _columns_in_use(header, body)
    value = _value_column(table, header, body, used)
    if value is None:
        return None
    tail, end = used[:2]
    if _is_faulty_transition(header, body, tail, end, value):
        top, header = top - 1, []
    if len(filled(header)) < 2 or not cell_at(header, value).strip():
        note = "There are no headings, so each line was read as from, to and a value."
        return top, Columns(tail, end, value, [""] * (max(used) + 1), note=note)
    header = header + [""] * (max(used) + 1 - len(header))
    if edge_list.is_backwards(header[tail], header[end]):
        tail, end = end, tail
    note = f"{quoted(header[tail])} and {quoted(header[end])} were read as from and to."
    return top, Columns(tail, end, value, header, note=note)


def _list_body(head: list[Row]) -> list[Row]:
    """The rows that may be transitions. Neither pandas' header nor a grand total is one.

    level_0,level_1,0
    dry,wet,3
    Total,,3
    """
    body = [row for row in _values(head) if len(filled(row[1])) > 2 or not is_total(row[1][0])]
    if len(body) > 1 and _is_pandas_header(body[0][1], body[1:]):
        return body[1:]
    return body


def _columns_in_use(header: list[str], body: list[Row]) -> list[int]:
    """The columns that may hold the states, then the others, without one that numbers the rows.

    ,n,today,tomorrow
    1,3,dry,wet
    2,5,wet,dry
    """
    used = sorted({i for _, cells in body for i in filled(cells)})
    states = [i for i in used if all(map(is_word, column(body, i)))]
    if len(states) == 2 and all(edge_list.says(cell_at(header, i), {"from", "to"}) for i in states):
        used = [*states, *(i for i in used if i not in states and cell_at(header, i).strip())]
    if len(used) > 3 and counts_up(column(body, used[0])) and not cell_at(header, used[0]).strip():
        del used[0]
        if not header and not any(map(is_word, column(body, used[1]))):
            return []  # it is a matrix with numbered rows
    if len(used) == 3 and all(i in states for i in used[1:]):
        return [*used[1:], used[0]]  # the value comes first
    return used


def _value_column(table: Table, header: list[str], body: list[Row], used: list[int]) -> int | None:
    """The column of the values, if this is a list. Among several, a heading must single it out.

    today,tomorrow,n,prob
    dry,wet,3,0.3
    dry,dry,7,0.7
    """
    if len(used) < 3 or not all(_holds_states(body, i) for i in used[:2]):
        return None
    values = used[2:]
    named = any(map(is_word, column(body, used[1])))
    if len(values) > 1:
        values = [i for i in values if named and kind_in(cell_at(header, i)) is not None]
    if len(values) != 1:
        return None
    if named or table.source.layout or _numbers_are_states(table, header, body, used):
        return values[0]
    return None


def _is_faulty_transition(
    header: list[str], body: list[Row], tail: int, end: int, value: int
) -> bool:
    """Whether the row above the numbers is no header, but a transition with a faulty value.

    dry,wet,NA
    dry,dry,0.7
    wet,dry,1
    """
    listed = {*column(body, tail), *column(body, end)}
    heading = cell_at(header, value).strip()
    of_states = {name_in(cell_at(header, i)) for i in (tail, end)} <= listed
    return of_states and (heading == "NA" or not heading.isidentifier())


def _is_pandas_header(cells: list[str], below: list[Row]) -> bool:
    """pandas heads a stacked column with 0, as in `level_0,level_1,0` or `,,0`.

    ,,0
    dry,wet,0.3
    dry,dry,0.7
    """
    names = {name_in(cell) for cell in cells[:-1]} - {""}
    seen = {name_in(cell) for _, row in below for cell in row}
    listed = all(len(filled(row)) >= 3 for _, row in below)
    return cells[-1].strip() == "0" and listed and all(map(is_word, names)) and not names & seen


def _holds_states(body: list[Row], i: int) -> bool:
    sign = "-" if len(body) > 4 else ""  # fewer rows may be a generator
    return all(name.removeprefix(sign).isdecimal() or is_word(name) for name in column(body, i))


def _numbers_are_states(table: Table, header: list[str], body: list[Row], used: list[int]) -> bool:
    """Whether three columns of numbers are a list. Up to four rows may be a matrix as well.

    0,1,1
    1,0,0.5
    1,2,0.5
    """
    if header == ["", "", "0"]:  # as pandas heads a stack
        return True
    tails, heads, values = (column(body, i) for i in used[:3])
    pairs = list(zip(tails, heads, strict=True))
    if len(body) > 4 or (len(body) == 4 and not counts_up([tails[0], heads[0], values[0]])):
        return len(set(tails)) < len(tails) or not any(map(is_word, tails))
    # A list has no pair twice, hangs together, and lists a zero only to mention a last state.
    zeros = [pair for pair, x in zip(pairs, values, strict=True) if not re.search("[1-9]", x)]
    if (
        len(set(pairs)) < len(pairs)
        or len({*tails, *heads}) > len(pairs) + 1
        or any(x != y or x == "0" for x, y in zeros)
        or any(map(is_word, tails))
        or (header and (not cell_at(header, used[0]).strip() or is_number(header[-1])))
    ):
        return False
    raise table.error(
        body[0][0],
        "this table can be read in two ways: as a list of transitions (from, to, value) or as a "
        "matrix. Set layout=edges or layout=matrix.",
    )
