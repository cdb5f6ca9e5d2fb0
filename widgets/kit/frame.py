"""What a panel's run hands to the page. None of it is HTML; the page escapes it."""

import csv
import dataclasses
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from raresim.parameters import Declared
from raresim.support.spreadsheets import guard_parts
from raresim.support.wide import Wide

CSV_VERSION = 1
T = TypeVar("T")


class Line(NamedTuple):
    """One line of figures: `lead` in bold, in the colour of `method`."""

    lead: str
    text: str
    method: str = ""


class Card(NamedTuple):
    """A result under the plot, in the colour of `method`. Its texts have markup."""

    title: str
    figure: str  # large, such as "needs 1,600 paths"
    note: str = ""  # one small line
    method: str = ""


class Later(Sequence[T]):
    """Lines, cards or warnings that are worded only if read, since most frames are never shown.

    The arguments must not change afterwards.
    """

    def __init__(self, make: Callable[..., Sequence[T]], *arguments: Any) -> None:
        self._make, self._arguments = make, arguments

    @cached_property
    def _items(self) -> list[T]:
        return list(self._make(*self._arguments))

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        return other == self._items


@dataclass(frozen=True)
class Frame:
    data: Any  # for the panel's plot; never changed after it is yielded
    lines: Sequence[Line]  # under Details; without a conclusion, under the plot
    # These two are called only when the user asks. The table's first row is its header.
    table: Callable[[], Iterable[Sequence[object]]]
    # Python that follows `import raresim as rs`. Each line it prints is also on the page.
    code: Callable[[], str]
    warnings: Sequence[str] = ()  # the first is in view, so it should matter most
    conclusion: str = ""  # one sentence, with the terms and bold of `markup.py`
    exact: Wide | str | None = None  # beside the question: a probability, or any other answer
    plot: Any = None  # a kind of `Plot` for `data`, in place of the panel's own
    cards: Sequence[Card] = ()  # up to four; the conclusion then stands under Details


def source(declared: Declared) -> str:
    """The Python expression that builds a model or a method."""
    fields = dataclasses.fields(declared)  # type: ignore[arg-type]
    values = ((f.name, getattr(declared, f.name)) for f in fields if f.init)
    arguments = ", ".join(f"{key}={value!r}" for key, value in values if value is not None)
    return f"rs.{type(declared).__name__}({arguments})"


def as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """A table that a spreadsheet opens without evaluating any of its text."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
            return guard_parts(f"'{value}" if is_formula else value)
        return value.scientific() if isinstance(value, Wide) else value

    file = io.StringIO()
    writer = csv.writer(file)
    for number, row in enumerate(rows):
        writer.writerow([*map(cell, row), CSV_VERSION if number else "format_version"])
    return file.getvalue().encode("utf-8-sig")
