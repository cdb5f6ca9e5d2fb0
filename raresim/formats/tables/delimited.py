"""Tables in text, whose cells are set apart by separators, by spaces or by brackets.

`read` takes CSV and its kin, and what R, pandas or Stata printed for the eye. `read_lists` takes
nested lists, as JSON holds them and as Python and numpy print them.
"""

import csv
import dataclasses
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any

from raresim.formats.contents import Contents
from raresim.formats.listing import Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import Source, check_count
from raresim.formats.tables import edge_list
from raresim.formats.tables.layout import read_table
from raresim.formats.tables.table import HEAD, Row, Table, as_text, has_values
from raresim.support.errors import RaresimError

SAMPLED = 2000  # the characters of a line that a guess looks at
WIDE_GAP = "  "  # parts the cells of a printed table whose names have spaces in them
# The share of cells that must be numbers for a separator to be believed. Both are low, since a list
# of transitions has two names for each number, and may have a title and more columns.
SHARE_FOR_SPACES, SHARE_FOR_MARKS = 0.1, 0.15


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
    """Whether these rows, cut at wide gaps, make a whole table with a space in some name.

    from  to  probability
    very dry  very wet  0.3
    very dry  very dry  0.7
    """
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
    """The sign between the cells: the one that shows a header, or leaves the most numbers.

    from;to;probability
    dry;wet;0,3
    dry;dry;0,7
    """
    if declared := re.match(r'\s*"?sep=([^\w\n"])', source.text, re.IGNORECASE):
        return declared[1]
    sample = [line[:SAMPLED] for line in islice(filter(str.strip, source.raw_lines()), HEAD)]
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
    spaces = numeric(" ") > max(SHARE_FOR_SPACES, numeric("|"))
    for separator, rows in tables.items():
        # Words parted by spaces may be a title, such as "From start to end".
        if any(map(edge_list.is_header, rows)) and (separator != " " or spaces):
            filled = (sum(bool(cell.strip()) for cell in row) for row in rows[-3:])
            if max(filled) > 1 and not any(row[0].endswith((",", ";")) for row in rows[-3:]):
                return separator
    for separator in ";|\t":  # these seldom stand within a cell, as commas and spaces do
        if numeric(separator) > SHARE_FOR_MARKS and f",{separator}" not in sample[-1]:
            return separator
    # A table of observed states may have no number at all.
    return max(",;\t ", key=lambda sign: (numeric(sign), sign != " " and sign in sample[-1]))


def _head(source: Source) -> list[str]:
    return [line.rstrip()[:SAMPLED] for line in islice(filter(str.strip, source.raw_lines()), HEAD)]


def _undecorated(source: Source) -> Source:
    """Without the ## that R Markdown puts before each line, or Stata's bars round the numbers.

    ##     dry wet
    ## dry 0.7 0.3
    ## wet 0.5 0.5
    """
    head = _head(source)
    if len(head) > 2 and all(re.match(r"#[#>]( |$)", line) for line in head):
        text = re.sub(r"(?m)^#[#>] ?", "", source.text)
    elif any(re.search(r"\| +[\d.]+ {2,}[\d.]+ ", line) for line in head):
        text = source.text.replace("|", " ")
    else:
        return source
    return dataclasses.replace(source, data=text.encode(), encoding="utf-8")


def _ends(line: str, numbers: bool = False) -> set[int]:
    return {word.end() for word in re.finditer(r"\S+", line) if not numbers or is_number(word[0])}


def _cuts(source: Source) -> list[int]:
    """Where the columns of a matrix end, if its names have spaces in them; otherwise nothing.

    R and pandas may leave just one space between two such names, but they end each heading above
    the last digits of its column.

             very dry very wet
    very dry      0.7      0.3
    very wet      0.5      0.5
    """
    lines = _head(source)
    full = [line for line in lines if len(line) == len(lines[len(lines) // 2]) and "\t" not in line]
    if len(full) < 3 or len(lines) == HEAD:
        return []
    header, *body = full
    found = sorted(_ends(header).intersection(*(_ends(line, numbers=True) for line in body)))
    others = (line for line in lines[lines.index(header) :] if line not in full)
    if len(found) < 2 or any(has_values(line.split()) for line in others):
        return []
    side = max(len(line[: found[0]].rpartition(" ")[0].rstrip()) for line in body)
    found.insert(0, header.find(" ", side))  # the corner may be longer than any label
    (_, *headings), *table = (_cut(line, found) for line in full)
    labels = {row[0] for row in table}
    fits = all(len(row) > 1 and all(map(is_number, row[1:])) for row in table)
    named = len(labels) == len(table) and labels.intersection(headings)
    return found if fits and named and any(" " in name for name in [*labels, *headings]) else []


def _cut(line: str, cuts: list[int]) -> list[str]:
    fits = len(line) == cuts[-1] and all(line[i] == " " for i in cuts[:-1])
    return [line[a:b].strip() for a, b in pairwise([0, *cuts])] if fits else [line.strip()]


def _cut_rows(source: Source, cuts: list[int]) -> Iterator[Row]:
    for number, line in enumerate(map(str.rstrip, source.raw_lines()), 1):
        if line:
            yield number, _cut(line, cuts)


def read(source: Source) -> Listing:
    source = _undecorated(source)
    if cuts := _cuts(source):
        return read_table(Table(source, _cut_rows(source, cuts), source.at, spaced=True))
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


_ASSIGNED = r"\A\s*(\w+ *= *(?=[\[{]|(np\.)?(array|matrix)\())?"
LIST_START = _ASSIGNED + r"""(((np\.)?(array|matrix)\(\s*)?\[\s*[\[{(]|\{\s*(["']|\d+ *:))"""
_PRINTED = re.compile(r"[\w.]*\(?\s*\[((?:[\s,]*+[\[(][^][()]*+[])])+)[\s,]*\](,[^][]*)?\)?")


def read_lists(source: Source) -> Listing:
    text = re.sub(_ASSIGNED, "", source.text.strip())
    check_count(source.name, text.count("[") + text.count("{"), source.limits.lists, "lists")
    if re.match(r"\{\s*['\d]", text) and '"' not in text:  # a dictionary as Python prints it
        text = re.sub(r"'([^']*)'|(-?(?<!\d)\d++)(?= *:)", r'"\1\2"', text)
    try:
        # Numbers stay text, so that one too small for a double is not taken for 0.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        if not (printed := _PRINTED.fullmatch(text)):
            hint = "" if text.count("[") <= text.count("]") else " The file seems truncated."
            raise source.error(None, f"this is not valid JSON: {error}.{hint}") from None
        rows = re.findall(r"[\[(]([^][()]*)[])]", printed[1])
        cells = (re.findall(r"""'[^']*'|"[^"]*"|[^\s,]+""", row) for row in rows)
        document = [[cell.strip("'\"") for cell in row] for row in cells]
    if isinstance(document, dict):
        return _read_object(source, document)
    if isinstance(document, list) and document and all(isinstance(x, dict) for x in document):
        keys = list(document[0])
        # Each record becomes a row with a cell for every key, even if it has none of them.
        check_count(source.name, len(keys) * len(document), len(text), "cells")
        document = [keys, *([record.get(key) for key in keys] for record in document)]
    return read_rows(source, document)


def _read_object(source: Source, document: dict[str, Any]) -> Listing:
    """pandas' orient="split", a matrix with a list of names, or {from: {to: value}}."""
    parts = [document.get(key) for key in ("columns", "index", "data")]
    if all(isinstance(part, list) for part in parts):
        columns, index, data = (list(part or ()) for part in parts)
        if len(index) == len(data) and all(isinstance(row, list) for row in data):
            rows = [[label, *row] for label, row in zip(index, data, strict=True)]
            return read_rows(source, [["", *columns], *rows])
    lists = [value for value in document.values() if isinstance(value, list) and value]
    tables = [value for value in lists if isinstance(value[0], list)]
    if len(tables) == 1 and len(document) == len(lists) <= 2:
        names = [value for value in lists if value is not tables[0]]
        if not names:
            return read_rows(source, tables[0])
        if all(isinstance(row, list) and len(row) == len(tables[0]) for row in tables[0] + names):
            rows = [[name, *row] for name, row in zip(names[0], tables[0], strict=True)]
            return read_rows(source, [["", *names[0]], *rows])
    if not all(isinstance(moves, dict) for moves in document.values()):
        raise _unknown_shape(source)
    edges = [[x, y, value] for x, moves in document.items() for y, value in moves.items()]
    listing = read_rows(source, [["from", "to", "value"], *edges])
    if source.layout == "edges":
        return listing
    listing.notes.append(
        "The outer keys were read as the states left. pandas writes the columns there unless it "
        'is given orient="index".'
    )
    if _may_be_columns(document):
        listing.if_transposable = (
            f"{source.name}: this can be read in two ways. The outer keys may be the states left, "
            "or the states entered, as pandas writes them by default. If they are the states "
            'left, set layout=edges. From pandas, save the table with to_json(orient="split").'
        )
    return listing


def _may_be_columns(document: dict[str, dict[str, Any]]) -> bool:
    """Whether this is a full table, as pandas writes one, that differs from its transpose."""
    first = next(iter(document.values()), {})
    full = len(document) > 1 and all(moves.keys() == first.keys() for moves in document.values())
    if not full or first.keys().isdisjoint(document):
        return False
    return any(document.get(y, {}).get(x) != document[x][y] for x in document for y in first)


def _unknown_shape(source: Source) -> Exception:
    return source.error(
        None,
        "expected a list of rows such as [[0.5, 0.5], [0, 1]], or of transitions such as "
        '[["a", "b", 0.5], ...].',
    )


def read_rows(source: Source, rows: Any) -> Listing:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise _unknown_shape(source)

    def at(row: int) -> str:
        return f"{source.name}, row {row}"

    table = []
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise source.error(None, f"row {number} has {len(row)} entries, not {len(rows[0])}.")
        if any(isinstance(cell, list | dict) for cell in row):
            raise _unknown_shape(source)
        if "".join(cells := ["null" if cell is None else str(cell) for cell in row]).strip():
            table.append((number, cells))
    source = dataclasses.replace(source, decimal=source.decimal or "point")
    listing = read_table(Table(source, iter(table), at, ragged=True))
    listing.counted = True
    return listing
