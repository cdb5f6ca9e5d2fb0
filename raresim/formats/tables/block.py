"""Finds the block of numbers in a table, with the labels above and beside it."""

from dataclasses import dataclass

from raresim.formats.numbers import is_number
from raresim.formats.tables.labels import counts_up
from raresim.formats.tables.table import (
    HEAD,
    NoTable,
    Row,
    Table,
    cell_at,
    filled,
    has_values,
    is_footnote,
    is_remark,
    is_word,
    name_in,
)


@dataclass(frozen=True)
class Block:
    header: Row | None  # its cells stand over their columns, even if the file has no corner
    side: int | None  # the column that labels the rows
    body: list[Row]
    left_out: list[Row]  # lines of text among or below the numbers
    commented: bool = False  # whether the header was a comment, as numpy writes it


def column(rows: list[Row], i: int) -> list[str]:
    return [name_in(cell_at(cells, i)) for _, cells in rows]


def first_values(rows: list[Row]) -> int | None:
    """The first row of numbers, below any titles and headings."""
    return next((i for i, (_, cells) in enumerate(rows[:HEAD]) if has_values(cells)), None)


def find_block(table: Table, rows: list[Row]) -> Block:
    plain = [row for row in rows if not is_remark(row[1])]
    header, body = _header_and_body(table, plain)
    commented = False
    if header is None:
        header = _header_in_comment(rows[: rows.index(body[0])], body)
        commented = header is not None
    headings = {name_in(cell).casefold() for cell in header[1]} - {""} if header else set()
    by_name = header is not None and not counts_up([x for x in header[1][1:] if x.strip()])

    def is_text_only(cells: list[str]) -> bool:
        if table.spaced and cells is body[0][1] and len(cells) == 1 and is_word(cells[0]):
            return name_in(cells[0]).casefold() not in headings  # pandas' name for the rows
        if any(name_in(cell).casefold() in headings for cell in cells[:2] if is_word(cell)):
            return False
        wordy = by_name and any(map(is_word, cells[:2])) and not any(map(is_number, cells))
        return wordy or is_footnote(cells)

    left_out = [row for row in body if is_text_only(row[1])]
    lines = {line for line, _ in left_out}
    body = [row for row in body if row[0] not in lines] or body
    if header and _lacks_corner(table, header[1], body):
        header = header[0], ["", *header[1]]
    return Block(header, _side(header, body), body, left_out, commented)


def _header_and_body(table: Table, rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header is the row that repeats the labels below it, or else the one above the numbers.

    Weather in May
    ,dry,wet
    dry,0.7,0.3
    """
    for h, (_, cells) in enumerate(rows[:HEAD]):
        if _repeats_labels(cells, rows[h + 1 : h + HEAD]):
            return rows[h], rows[h + 1 :]
    top = first_values(rows)
    if top is None:
        raise NoTable(
            f"{table.at(rows[0][0])}: found neither the header from,to,probability (or "
            "from,to,rate) nor a square matrix of numbers."
        )
    if _numbers_columns(rows[top][1], rows[top + 1 :]):
        return rows[top], rows[top + 1 :]
    width = max(sum(map(is_number, cells)) for _, cells in rows[top : top + HEAD])
    above = len(filled(rows[top - 1][1])) if top else 0
    # A header may be one cell short, but only above rows that begin with their names.
    short = all(x.isdecimal() or not is_number(x) for x in column(rows[top : top + HEAD], 0))
    is_title = above < max(width - short, 2) or (table.spaced and above > width + 1)
    return None if is_title else rows[top - 1], rows[top:]


def _repeats_labels(cells: list[str], below: list[Row]) -> bool:
    """Whether this row names the states that begin the rows below it.

    today,dry,wet
    dry,0.7,0.3
    wet,0.5,0.5
    """
    names = [name_in(cell) for cell in cells if cell.strip()]
    top = next((i for i, (_, x) in enumerate(below) if any(map(is_number, x))), None)
    if len(names) < 2 or top is None or any(len(filled(x)) > 1 for _, x in below[:top]):
        return False
    left = min(filled(x)[0] for _, x in below)
    if len(cells) + 1 != len(below[top][1]):  # the row has a corner, which is no label
        if is_number(cell_at(cells, left)):
            return False
        names = [name_in(cell) for i, cell in enumerate(cells) if cell.strip() and i != left]
    labels = set(column(below, left)) - {""}
    shared = labels & set(names)
    if len(set(names)) < len(names):
        return False
    most = 2 * len(shared) > max(min(len(labels), len(names)), 2)
    return any(map(is_word, shared)) or (most and not _has_gap(cells))


def _has_gap(cells: list[str]) -> bool:
    used = filled(cells)
    return used[-1] - used[0] >= len(used)


def _numbers_columns(cells: list[str], below: list[Row]) -> bool:
    """Whether this row of numbers only counts the columns, as 1, 2, 3 does.

    1,2
    0.7,0.3
    0.5,0.5
    """
    names = [cell for cell in cells if cell.strip()]
    corner = is_word(names[0])
    if len(names) < 2 + corner or _has_gap(cells) or not counts_up(names[corner:]):
        return False
    labelled = bool(below) and is_word(below[0][1][filled(below[0][1])[0]])
    # A matrix that has lost its last row must not take its header for the first.
    sure = labelled and (not corner or name_in(names[1]) == "1" or "state" in names[0].lower())
    return sure or sum(not is_footnote(x) for _, x in below) == len(names) - corner


def _header_in_comment(above: list[Row], body: list[Row]) -> Row | None:
    """The last comment above the numbers, if it has a word for each of their columns.

    # dry wet
    0.7 0.3
    0.5 0.5
    """
    comments = [row for row in above if row[1][0].lstrip().startswith("#")]
    if not comments:
        return None
    line, (first, *others) = comments[-1]
    first = first.strip().lstrip("#").strip()
    cells = [first, *others] if first else others
    if is_word(body[0][1][0]):
        return (line, cells) if _repeats_labels(cells, body[:HEAD]) else None
    names = [cells[i] for i in filled(cells)]
    fits = filled(cells) == filled(body[0][1]) and len(set(names)) == len(names)
    return (line, cells) if fits and all(map(is_word, names)) else None


def _lacks_corner(table: Table, header: list[str], body: list[Row]) -> bool:
    """R and pandas leave out the cell above the labels of the rows.

    dry,wet
    dry,0.7,0.3
    wet,0.5,0.5
    """
    if not header[0].strip() or any(len(cells) != len(header) + 1 for _, cells in body):
        return False
    labels = column(body, 0)
    return table.spaced or name_in(header[0]) in labels or counts_up(labels) or counts_up(header)


def _side(header: Row | None, body: list[Row]) -> int | None:
    """The column whose cells are headings too; or else the first, if it holds no values.

    group,state,dry,wet
    fair,dry,0.7,0.3
    foul,wet,0.5,0.5
    """
    left = min(filled(cells)[0] for _, cells in body[:HEAD])
    words = _word_columns(body, left)
    above = header[1] if header else []
    headings = {name_in(cell).casefold() for cell in above}
    for i in words:
        if headings & {name.casefold() for name in column(body, i) if name}:
            return i
    if header and _labels_stand_second(above, headings, body, left):
        return left + 1
    if left in words or (header and _is_under_corner(above, headings, body, left)):
        return left
    return left if _numbers_rows(body, left) else None


def _word_columns(body: list[Row], left: int) -> list[int]:
    """The columns that hold mostly words. For the first of a longer table, half will do."""
    sample = body[:HEAD]
    found = []
    for i in filled(body[0][1]):
        words = sum(map(is_word, column(sample, i)))
        half_will_do = i == left and len(body) > 2
        if 2 * words > len(sample) or (half_will_do and 2 * words == len(sample)):
            found.append(i)
    return found


def _labels_stand_second(header: list[str], headings: set[str], body: list[Row], left: int) -> bool:
    """Numbered states may stand beside a column that only counts the rows, or is nearly empty.

    ,grade,1,2,3
    0,1,0.9,0.1,0
    1,2,0.1,0.8,0.1
    2,3,0,0,1
    """
    if len(body) <= 2 or cell_at(header, left).strip():
        return False
    beside, title = column(body, left + 1), name_in(cell_at(header, left + 1))
    named = len({x.casefold() for x in beside} & headings - {""}) == len(body)
    return named and not is_number(title) and title not in column(body, left) + beside


def _is_under_corner(header: list[str], headings: set[str], body: list[Row], left: int) -> bool:
    """Numbers label the rows if the corner is empty, or is a word and they are headings too.

    grade,10,20
    10,0.9,0.1
    20,0.2,0.8
    """
    labels, corner = column(body, left), cell_at(header, left)
    shared = not is_number(corner) and not headings.isdisjoint(map(str.casefold, labels))
    return all(labels) and (shared or not corner.strip())


def _numbers_rows(body: list[Row], left: int) -> bool:
    """Whether the first column only counts the rows, and the rest is square.

    1,0.9,0.1
    2,0.2,0.8
    """
    width = max(filled(cells)[-1] for _, cells in body) + 1 - left
    return width == len(body) + 1 and counts_up(column(body, left))
