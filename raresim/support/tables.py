"""A titled table, as text and as HTML. Every cell is plain text, and is escaped here."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

# Notebooks give an output to MathJax, which would typeset "$5 or $10". These classes keep its
# versions 3 and 2 away from an element.
NO_FORMULAS = "mathjax_ignore tex2jax_ignore"
COLOURS = {"checked": "#009e73", "doubtful": "#d55e00", "unchecked": "#e69f00", "failed": "#888"}
MOST_ROWS = 20  # as many as fit on a small screen
MOST_LETTERS = 60  # of a user's name in a cell
GAP = "…"

Row = Sequence[str]


def short(value: Any) -> str:
    """A user's name or value on one line, cut short. A control character is spelt out."""
    text = str(value)
    if len(text) > MOST_LETTERS:
        text = text[: MOST_LETTERS - 1] + GAP
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text)


def both_ends(count: int, row: Callable[[int], Row], most: int = MOST_ROWS) -> list[Row]:
    """The rows 0 to `count` - 1. Of too many, only the first and the last are made."""
    if count <= most + 1:
        return [row(i) for i in range(count)]
    first = [row(i) for i in range(most // 2)]
    last = [row(i) for i in range(count - most // 2, count)]
    return [*first, [GAP] * len(first[0]), *last]


@dataclass(frozen=True)
class Table:
    title: str
    header: Row = ()
    rows: Sequence[Row] = ()
    notes: Sequence[str] = ()
    verdict_column: int | None = None  # its words get the colours of the verdicts

    def text(self) -> str:
        lines = [self.title]
        if self.rows:
            grid = [self.header, *self.rows]
            widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
            for row in grid:
                cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
                lines.append(f"  {'  '.join(cells)}".rstrip())
        return "\n".join([*lines, *self.notes])

    def html(self) -> str:
        parts = [f"<p><b>{html.escape(self.title)}</b></p>"]
        if self.rows:
            head = "".join(_cell("th", name) for name in self.header)
            body = "".join(f"<tr>{self._cells(row)}</tr>" for row in self.rows)
            parts.append(
                '<table style="margin-left:0;table-layout:auto">'
                f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
            )
        parts += [f'<p style="margin:0.3em 0">{html.escape(note)}</p>' for note in self.notes]
        return f'<div class="{NO_FORMULAS}">{"".join(parts)}</div>'

    def _cells(self, row: Row) -> str:
        cells = []
        for column, text in enumerate(row):
            colour = COLOURS.get(text.partition(" ")[0]) if column == self.verdict_column else None
            cells.append(_cell("td", text, f";border-left:6px solid {colour}" if colour else ""))
        return "".join(cells)


def _cell(tag: str, text: str, style: str = "") -> str:
    return f'<{tag} style="text-align:left{style}">{html.escape(text)}</{tag}>'


class Tabulated:
    """Base of what prints and displays as its `_table`."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
