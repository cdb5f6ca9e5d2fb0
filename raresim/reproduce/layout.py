"""A computed table as plain text, or as Markdown."""

import re
import textwrap
from collections.abc import Sequence

from raresim.reproduce.lab import Table
from raresim.reproduce.table import ERRORS, FACTOR, Entry, Row
from raresim.support.text import number
from raresim.support.wide import Wide

LEGEND = (
    f"(!) disagrees with the exact figure: an estimate by more than {ERRORS} of its own standard "
    f"errors, a variance by more than a factor of {FACTOR}, a stated value in its digits. "
    "(~) differs that much from the printed variance, where no exact figure judges that one. "
    "A ? is an exponent that is illegible in our copy. A note names the paths, and the training "
    "paths k, where we used fewer than the paper; RE and EFF are then scaled to the paper's paths, "
    "or left out if a few weights dominate."
)
COLUMNS = "printed", "ours", "exact"


def _number(value: Wide | float | None, like: str | None) -> str:
    """`value` in the manner of the printed figure `like`."""
    if value is None:
        return ""
    if like and re.fullmatch(r"\d+\.\d{4}", like) and 1e-3 <= value < 1e3:
        return f"{float(value):.4f}"
    return number(value, 4)


def _cells(entry: Entry) -> tuple[str, str, str]:
    printed, ours = entry.printed or "", _number(entry.ours, entry.printed)
    if entry.printed_off:
        printed += " (!)"
    if entry.ours_off:
        ours += " (!)"
    if entry.apart:
        ours += " (~)"
    return printed, ours, _number(entry.exact, entry.printed)


def wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)


def as_text(table: Table, rows: Sequence[Row]) -> str:
    """A line for each quantity."""
    lines = [("", "", *COLUMNS, "")]
    for row in rows:
        for i, entry in enumerate(row.entries):
            label, note = ("", "") if i else (row.label, row.note)
            lines.append((label, entry.quantity, *_cells(entry), note))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([f"{table.key}: {table.title}", wrapped(table.about), "", *body])


def as_markdown(table: Table, rows: Sequence[Row]) -> str:
    """A line for each row, without the columns that would stay empty."""
    grid: list[dict[tuple[str, str], str]] = [
        {
            (e.quantity, c): text
            for e in row.entries
            for c, text in zip(COLUMNS, _cells(e), strict=True)
        }
        | {("", "note"): row.note}
        for row in rows
    ]
    keys = dict.fromkeys(key for cells in grid for key in cells)
    used = sorted((k for k in keys if any(c.get(k) for c in grid)), key=lambda k: not k[0])
    lines = [["", *(f"{quantity} {column}".strip() for quantity, column in used)]]
    lines.append(["---"] * len(lines[0]))
    lines += [[r.label, *(c.get(k, "") for k in used)] for r, c in zip(rows, grid, strict=True)]
    body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([f"### `{table.key}`: {table.title}", "", wrapped(table.about), "", *body])
