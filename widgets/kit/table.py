"""A small table in place of typed lists: one row for each type, queue or step.

The lists stay in their own controls, out of sight, so links and keywords keep their keys.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from typing import Any, NamedTuple

import ipywidgets as w

from raresim.support.toml import fraction, parse_value
from raresim_widgets.kit.controls import Control, button, dispose, read_text, shown, styled

MOST_ROWS = 12  # longer lists are shown as text
Cells = dict[str, list[list[str]]]  # for each key, the texts of each row


class Column(NamedTuple):
    """A list, or a square matrix, which gets a grid of its own under the table."""

    key: str
    heading: str
    # For an optional list: what an empty cell stands for, from the cells, its row and its column.
    implied: Callable[[Cells, int, int], str] | None = None
    new: str | None = None  # the text in a new row; by default, that of the row above


class Rows(NamedTuple):
    noun: str
    columns: tuple[Column, ...]
    caption: str = ""


COMPONENT_TYPES = Rows(
    "type",
    (
        Column("components", "how many"),
        Column("failure_rates", "a"),
        Column("exponents", "b", lambda *_: "1"),
        Column("repair_rates", "repair rate", lambda *_: "1"),
        Column("down_at", "down at", lambda cells, i, _: cells["components"][i][0]),
    ),
    "A component fails at rate a·εᵇ.",
)
QUEUES = Rows(
    "queue",
    (
        Column("arrivals", "arrival rate", new="0"),
        Column("services", "service rate"),
        Column("routing", "Share of served jobs sent on; the rest leave", new="0"),
    ),
)


class Table:
    def __init__(self, rows: Rows, changed: Callable[[], None]) -> None:
        self.rows, self._changed, self._quiet = rows, changed, False
        self.widget = styled(w.VBox(), "table", f"table-{rows.noun}")
        self._controls: Mapping[str, Control] = {}
        self._cells: Cells = {}
        self._written: dict[str, str] = {}
        self._boxes: dict[tuple[str, int, int], w.Text] = {}
        self._drawn = 0

    def _is_square(self, key: str) -> bool:
        return self._controls[key].declared.depth == 2

    def _texts(self) -> dict[str, str]:
        return {key: self._controls[key].box.value for key, *_ in self.rows.columns}

    @property
    def _length(self) -> int:
        return len(self._cells[self.rows.columns[0].key])

    def show(self, controls: Mapping[str, Control]) -> bool:
        """Take over what `controls` hold. Returns whether it fits in a table."""
        self._controls = controls
        if (texts := self._texts()) != self._written:
            lists = {key: read_text(controls[key].declared, text) for key, text in texts.items()}
            length = max((len(x) for x in lists.values() if isinstance(x, list)), default=0)
            if not 0 < length <= MOST_ROWS:
                return False
            cells = {key: _grid(x, length, self._is_square(key)) for key, x in lists.items()}
            if not all(cells.values()):
                return False
            self._cells, self._written = cells, texts
        if self._drawn != self._length:
            self._draw()
        self._quiet = True
        for key, _, implied, _ in self.rows.columns:
            for i, line in enumerate(self._cells[key]):
                for j, text in enumerate(line):
                    box = self._boxes[key, i, j]
                    box.value, box.placeholder = text, implied(self._cells, i, j) if implied else ""
        self._quiet = False
        return True

    def _box(self, column: Column, i: int, j: int) -> w.Text:
        name = f"{column.heading}, {self.rows.noun} {i + 1}"
        name += f" to {j + 1}" if self._is_square(column.key) else ""
        box = w.Text(description=name, tooltip=name, continuous_update=False)
        box.observe(partial(self._typed, column.key, i, j), "value")
        self._boxes[column.key, i, j] = box
        return styled(box, "cell")

    def _draw(self) -> None:
        noun, numbers, old = self.rows.noun, range(self._length), self.widget.children
        lists = [column for column in self.rows.columns if not self._is_square(column.key)]
        self._boxes, self._drawn = {}, self._length
        cells = [_words(noun), *(_words(column.heading) for column in lists), _words("")]
        for i in numbers:
            remove = button("×", f"Remove {noun} {i + 1}", partial(self.remove, i), "remove")
            remove.disabled = self._length == 1
            cells += [_words(i + 1), *(self._box(column, i, 0) for column in lists), remove]
        add = button(f"+ Add a {noun}", f"Add a {noun} to the table", self.add, "add")
        add.disabled = self._length == MOST_ROWS
        parts = [_laid(cells, f"auto repeat({len(lists)}, minmax(2.2em, 1fr)) auto"), add]
        if self.rows.caption:
            parts.insert(0, styled(w.HTML(escape(self.rows.caption)), "story"))
        for column in self.rows.columns:
            if self._is_square(column.key):
                cells = [_words("from"), *(_words(f"to {j + 1}") for j in numbers)]
                for i in numbers:
                    cells += [_words(i + 1), *(self._box(column, i, j) for j in numbers)]
                grid = _laid(cells, f"auto repeat({self._length}, minmax(2.2em, 1fr))")
                parts += [w.HTML(escape(column.heading)), grid]
        self.widget.children = parts
        for part in old:
            dispose(part)

    def _typed(self, key: str, i: int, j: int, change: Any) -> None:
        if not self._quiet:
            self._cells[key][i][j] = change.new.strip()
            self._write()

    def add(self) -> None:
        for key, _, _, new in self.rows.columns:
            lines = self._cells[key]
            text = ""
            if any(map(any, lines)):
                text = lines[-1][0] if new is None else new
            if self._is_square(key):  # the new row is fed by the last, if that fed no other
                feeds = any(map(parse_value, lines[-1]))
                for line in lines:
                    line.append("1" if line is lines[-1] and not feeds else text)
            lines.append([text] * len(lines[0]))
        self._write()

    def remove(self, i: int) -> None:
        for key, lines in self._cells.items():
            del lines[i]
            if self._is_square(key):
                for line in lines:
                    del line[i]
        self._write()

    def _write(self) -> None:
        for key, _, implied, _ in self.rows.columns:
            lines = [
                ", ".join(
                    _entry(text or (implied(self._cells, i, j) if implied else ""))
                    for j, text in enumerate(line)
                )
                for i, line in enumerate(self._cells[key])
            ]
            whole = ", ".join(f"[{line}]" if self._is_square(key) else line for line in lines)
            unset = implied and not any(map(any, self._cells[key]))
            self._controls[key].set(None if unset else f"[{whole}]")
        self._written = self._texts()
        self._changed()


def _grid(value: Any, length: int, square: bool) -> list[list[str]]:
    """The texts of a list or a matrix, or none if it does not have this length."""
    width = length if square else 1
    if value is None:
        return [[""] * width for _ in range(length)]
    if not isinstance(value, list):
        return []
    lines = value if square else [[x] for x in value]
    fits = len(lines) == length and all(isinstance(x, list) and len(x) == width for x in lines)
    return [[shown(x) for x in line] for line in lines] if fits else []


def _entry(text: str) -> str:
    """One entry of a list. What is no number is quoted, so that the error can name its place."""
    value = fraction(parse_value(text))
    return repr(value) if type(value) in (int, float) else json.dumps(text, ensure_ascii=False)


def _words(text: object) -> w.HTML:
    return styled(w.HTML(escape(str(text))), "heading")


def _laid(cells: list[w.Widget], columns: str) -> w.GridBox:
    return styled(w.GridBox(cells, layout={"grid_template_columns": columns}), "grid")
