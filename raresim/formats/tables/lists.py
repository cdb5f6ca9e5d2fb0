"""Nested lists, as JSON holds them and as Python and numpy print them. They are read as tables."""

import dataclasses
import json
import re
from typing import Any

from raresim.formats.limits import check_count
from raresim.formats.listing import Listing
from raresim.formats.source import Source
from raresim.formats.tables.layout import read_table
from raresim.formats.tables.table import Table

_ASSIGNED = r"\A\s*(\w+ *= *(?=[\[{]|(np\.)?(array|matrix)\())?"
START = _ASSIGNED + r"""(((np\.)?(array|matrix)\(\s*)?\[\s*[\[{(]|\{\s*(["']|\d+ *:))"""
_PRINTED = re.compile(r"[\w.]*\(?\s*\[((?:[\s,]*+[\[(][^][()]*+[])])+)[\s,]*\](,[^][]*)?\)?")


def read(source: Source) -> Listing:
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
