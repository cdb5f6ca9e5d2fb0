"""CSV and its kin: cells parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from raresim.formats import edge_list, printed
from raresim.formats.contents import Contents
from raresim.formats.layout import read_table
from raresim.formats.listing import Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import Source
from raresim.formats.table import HEAD, Row, Table, as_text
from raresim.support.errors import RaresimError

WIDE_GAP = "  "  # parts the cells of a printed table whose names have spaces in them


def _rows(source: Source, lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == WIDE_GAP:
        lines, separator = (re.sub(r"\s{2,}", "\t", line.strip()) for line in lines), "\t"
    elif separator == " ":
        lines = (line.replace("\t", " ").replace("\xa0", " ").strip() for line in lines)
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line + 20:
                raise csv.Error
            if cells and "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise source.error(line, "a quotation mark is not closed, or a cell is too long.") from None


def _has_wide_gaps(rows: list[list[str]]) -> bool:
    """Whether these rows, cut at wide gaps, make a whole table with a space in some name."""
    if any(re.match(r"<(chr|fct|int|dbl)>", row[0]) for row in rows):
        return False  # a tibble has one space between a row's number and its first cell
    if len(rows := [row for row in rows if len(row) > 1]) < 3:
        return False
    header, *body = rows
    width = len(body[0])
    whole = len(header) in (width, width - 1) and all(len(row) == width > 2 for row in body)
    names = [cell for row in body for cell in row if not is_number(cell)]
    plain = all(is_number(row[-1]) for row in body) and not re.search(r"[,;|]|\d\.", "".join(names))
    return whole and plain and any(" " in name for name in names)


def _separator(source: Source) -> str:
    if declared := re.match(r'\s*"?sep=([^\w\n"])', source.text, re.IGNORECASE):
        return declared[1]
    sample = [line[:2000] for line in islice(filter(str.strip, source.raw_lines()), HEAD)]
    tables: dict[str, list[list[str]]] = {}
    for separator in *"\t;|, ", WIDE_GAP:
        tables[separator] = []
        with suppress(RaresimError):
            tables[separator].extend(cells for _, cells in _rows(source, sample, separator))

    def numeric(separator: str) -> float:
        """The share of the cells, in rows that have several, that are numbers."""
        rows = [row[:20] for row in tables[separator][-10:] if len(row) > 1]
        cells = [cell for row in rows for cell in row if cell.strip()]
        spread = len(rows) / max(len(tables[separator][-10:]), 1)
        return spread * sum(map(is_number, cells)) / max(len(cells), 1)

    if _has_wide_gaps(tables.pop(WIDE_GAP)):
        return WIDE_GAP
    spaces = numeric(" ") > max(0.1, numeric("|"))
    for separator, rows in tables.items():
        # Words parted by spaces may be a title, such as "From start to end".
        if any(map(edge_list.is_header, rows)) and (separator != " " or spaces):
            filled = (sum(bool(cell.strip()) for cell in row) for row in rows[-3:])
            if max(filled) > 1 and not any(row[0].endswith((",", ";")) for row in rows[-3:]):
                return separator
    for separator in ";|\t":  # these seldom stand within a cell, as commas and spaces do
        if numeric(separator) > 0.15 and f",{separator}" not in sample[-1]:
            return separator
    return max(",;\t ", key=numeric)


def read(source: Source) -> Listing:
    source = printed.undecorated(source)
    if cuts := printed.cuts(source):
        return read_table(Table(source, printed.rows(source, cuts), source.at, spaced=True))
    separator = _separator(source)
    rows = _rows(source, source.raw_lines(), separator)
    return read_table(
        Table(source, rows, source.at, separator == ";", spaced=separator in (" ", WIDE_GAP))
    )


def write(chain: Contents, separator: str = ",") -> str:
    """An edge list. The first row of a state says whether it is the start, good or bad."""
    names = [as_text(name) for name in chain.names]
    roles: dict[int, list[str]] = {}
    for role, states in chain.roles.items():
        for x in states.tolist():
            roles.setdefault(x, []).append(role)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(["from", "to", "rate" if chain.rates else "probability", edge_list.ROLE])
    for x, y, value in chain.transitions():
        writer.writerow([names[x], names[y], repr(value), " ".join(roles.pop(x, ()))])
    # Without a byte-order mark, Excel takes UTF-8 for the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()
