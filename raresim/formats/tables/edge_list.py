"""A table with one transition in each row: from, to, and a probability or a rate."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from raresim.formats.listing import Collector, Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import quoted, tidy
from raresim.formats.tables.margins import without_subtotals
from raresim.formats.tables.table import (
    FROM,
    TO,
    Row,
    Table,
    cell_at,
    direction_in,
    filled,
    is_footnote,
    is_remark,
    is_total,
    kind_in,
    left_out_note,
    name_in,
    times_note,
    words_in,
)

ROLE = "from_role"  # an optional column: is this row's first state the start, good or bad?
_COUNTS = {"count", "counts", "n"}
_VALUES = {"weight", "value", "freq", "frequency", *_COUNTS}  # headings that leave no doubt
_IDENTIFIERS = {"id", "index", "idx", "unnamed", "date", "timestamp"}  # these hold no values


@dataclass(frozen=True)
class Columns:
    """Where the three values stand."""

    tail: int
    head: int
    value: int
    header: list[str]
    role: int | None = None
    note: str | None = None


def _word(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:100]).casefold()
    return re.sub(r"\(.*\)|\[.*\]|[\W_]|states?|nodes?|names?|id$", "", text)


def _named(cells: list[str], words: set[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if _word(cell) in words]


def is_header(cells: list[str]) -> bool:
    return bool(
        _named(cells, TO.headings) and (_named(cells, FROM.headings) or _plain_state(cells))
    )


def is_backwards(first: str, second: str) -> bool:
    """Whether these headings put the state that is entered first.

    now,previous,n
    wet,dry,3
    dry,wet,5
    """
    if (first, second) in (("Var2", "Var1"), ("level_1", "level_0")):
        return True
    ways = direction_in(first), direction_in(second)
    if ways == (None, None):
        return says(first, TO.headings) or says(second, FROM.headings)
    return ways in (("to", "from"), ("to", None), (None, "from"))


def says(heading: str, words: set[str]) -> bool:
    return bool(words.intersection(words_in(heading)))


def is_identifier(heading: str) -> bool:
    """Whether this heads a column that only tells the rows apart."""
    return bool(_IDENTIFIERS.intersection(words_in(heading)[-1:]))


def _plain_state(cells: list[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if tidy(cell).casefold() == "state"]


def columns_of(table: Table, line: int, cells: list[str], body: list[Row]) -> Columns:
    """The columns that a header names."""
    tails, heads = _named(cells, FROM.headings) or _plain_state(cells), _named(cells, TO.headings)
    tails, heads = _named(cells, {"from"}) or tails, _named(cells, {"to"}) or heads
    roles = _named(cells, {_word(ROLE)})
    others = [i for i, cell in enumerate(cells) if cell.strip() and i not in tails + heads + roles]
    values = [i for i in others if kind_in(cells[i]) is not None]
    numeric = [i for i in others if any(is_number(cell_at(x, i)) for _, x in body)]
    values = (
        values or _named(cells, {"weight", "value"}) or _named(cells, _COUNTS) or numeric or others
    )
    for what, found in ("from", tails), ("to", heads), ("probability or rate", values):
        if len(found) != 1:
            listed = f" ({', '.join(quoted(cells[i].strip()) for i in found)})" if found else ""
            raise table.error(
                line,
                f"one column must hold the {what}, but {len(found) or 'none'} could{listed}. "
                "Use the header from,to,probability or from,to,rate.",
            )
    return Columns(tails[0], heads[0], values[0], cells, roles[0] if roles else None)


def read(table: Table, columns: Columns, rows: Iterable[Row]) -> Listing:
    found = Collector(table.source)
    numbers: dict[str, int] = {}  # by name
    seen: dict[str, int] = {}  # by cell, which saves tidying it again
    roles: dict[str, list[int]] = {}
    footnotes: list[Row] = []

    def state(line: int, cell: str) -> int:
        if not (name := name_in(cell)):
            raise table.error(line, "a state's name is missing.")
        seen[cell] = numbers.setdefault(name, len(numbers))
        return seen[cell]

    tail, head, value, role = columns.tail, columns.head, columns.value, columns.role
    needed = max(tail, head, value) + 1
    width = max([needed, *(i + 1 for i, cell in enumerate(columns.header) if cell.strip())])
    for line, cells in rows:
        x = y = None
        if needed <= len(cells) <= width:
            x, y = seen.get(cells[tail]), seen.get(cells[head])
        if x is None or y is None:
            if _is_aside(cells, columns):
                continue
            if _is_footnote(cells, columns, seen, table.spaced):
                footnotes.append((line, cells))
                continue
            _check_length(table, line, cells, needed, width)
            x = state(line, cells[tail]) if x is None else x
            y = state(line, cells[head]) if y is None else y
        found.add(line, x, y, cells[value])
        if role is not None and role < len(cells) and cells[role]:
            for word in cells[role].lower().replace(",", " ").split():
                if word not in ("start", "good", "bad"):
                    raise table.error(line, f"{ROLE} is start, good or bad, not {quoted(word)}.")
                roles.setdefault(word, []).append(x)

    heading = columns.header[value]
    rates = False if _word(heading) in _COUNTS else kind_in(heading)
    times = times_note(heading)
    if is_identifier(heading) and rates is None:
        raise table.source.error(
            None,
            f"no column holds the probabilities, rates or counts: {quoted(heading.strip())} only "
            "tells the rows apart. If each row is one observed move, list each pair of states "
            "once under from,to,count, and set counts=true.",
        )
    listing = table.listing(
        found, list(numbers), rates=None if times else rates, spelled_out=True, times=bool(times)
    )
    if re.search("%|percent", heading.lower()) and (listing.weight > 1).any():
        listing.weight /= [1 if "%" in text else 100 for text in found.values]
    if "start" in roles:  # a file that says this much has also said all its good and bad states
        roles = {"good": [], "bad": []} | roles
    listing.roles = {word: np.array(states, int) for word, states in roles.items()}
    listing.notes += filter(
        None, [columns.note, times or _which_column(columns), _misspelling(listing)]
    )
    listing.notes += left_out_note(footnotes)
    return without_subtotals(listing)


def _which_column(columns: Columns) -> str | None:
    """Say where the numbers were taken from, unless a heading or their place makes it plain."""
    heading = columns.header[columns.value].strip()
    if kind_in(heading) is not None or _word(heading) in _VALUES:
        return None
    if heading in ("", "0") and columns.value > max(columns.tail, columns.head):
        return None
    name = quoted(heading) if heading else columns.value + 1
    return (
        f"The numbers were taken from the column {name}, although no heading says probability, "
        "rate or count. Check that this column holds them."
    )


def _is_aside(cells: list[str], columns: Columns) -> bool:
    """A comment, a repeated header, a row of units or a total.

    from,to,rate
    ,,[1/h]
    up,down,0.002
    """
    padded = cells + [""] * (len(columns.header) - len(cells))
    tail, head = padded[columns.tail].strip(), padded[columns.head].strip()
    value = padded[columns.value].strip()
    if tail and head and value[:1].isdigit() and cells[0][:1].isalnum():
        return False
    if not (tail or head):
        return not is_number(value)
    total = is_total(tail + head) and not (tail and head)
    return total or is_remark(cells) or cells == columns.header


def _is_footnote(cells: list[str], columns: Columns, seen: dict[str, int], spaced: bool) -> bool:
    """A line of text, as opposed to a transition that is cut short or lacks its value.

    from,to,rate
    up,down,0.002
    Source: the log of 2020
    """
    if re.match(r"\W*\d", cell_at(cells, columns.value)) and not cells[0].endswith(":"):
        return False
    three = [cell_at(cells, i).strip() for i in (columns.tail, columns.head, columns.value)]
    if not spaced and all(three) and all(re.fullmatch(r"\w+", name) for name in three[:2]):
        return False
    return is_footnote(cells) and not any(cells[i] in seen for i in filled(cells)[:2])


def _check_length(table: Table, line: int, cells: list[str], needed: int, width: int) -> None:
    if len(cells) < needed:
        if not table.ragged:
            raise table.source.malformed(line, f"{needed} cells", " ".join(cells))
        cells += [""] * (needed - len(cells))
    elif len(cells) > width and not table.ragged and is_number(cells[width]):
        raise table.error(
            line,
            f"there are {len(cells)} cells under {width} headings. If a number has a decimal "
            "comma, put it in quotes or part the cells with semicolons.",
        )


def _misspelling(listing: Listing) -> str | None:
    """Warn of a state that is never left, or never entered, and is spelled almost as another."""
    left, entered = np.zeros((2, listing.states), bool)
    left[listing.source] = entered[listing.target] = True
    if (left & entered).all():
        return None
    first: dict[str, int] = {}
    for y in range(listing.states):
        spelling = unicodedata.normalize("NFKC", listing.name(y)).casefold().strip(".#'")
        x = first.setdefault(spelling.replace(" ", ""), y)
        if x != y and not (left[x] and left[y] and entered[x] and entered[y]):
            return (
                f"{listing.quoted(x)} and {listing.quoted(y)} were read as two states. If they "
                "are one, spell them alike."
            )
    return None
