"""Transitions as a file or a caller lists them, before a question is asked of them.

A `Collector` gathers a file's transitions one at a time, within the limits, and makes the listing.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raresim.formats.numbers import parse_numbers, unclear_count
from raresim.formats.source import Source, quoted
from raresim.question import Question
from raresim.support.arrays import Floats, Ints


@dataclass(eq=False)
class Listing:
    """What every reader returns. `assembly.to_chain` checks it and makes a chain of it."""

    origin: str  # the name of the file
    source: Ints
    target: Ints
    weight: Floats
    states: int
    place: Callable[[int], str]  # where a transition stands, as in "queue.csv, line 7"
    rates: bool | None = None  # None if the file does not say
    names: Sequence[Hashable] | None = None
    first: int | None = 0  # the number of the first state; None if states go only by name
    labels: dict[str, Ints] = field(default_factory=dict)
    roles: dict[str, Ints] = field(default_factory=dict)  # the file's own start, good and bad
    question: Question = field(default_factory=Question)  # the one that the file asks
    left_out: set[str] | None = None  # as in `Chain`, where the reader knows it
    cost: Floats | None = None
    action: Ints | None = None  # transitions that differ in this may join the same two states
    counts: bool = False  # whether the file says that its numbers count observed moves
    counted: bool = False  # whether the format itself shows that no line was lost
    no_row: Sequence[int] = ()  # states of a matrix that have only a column
    no_column: Sequence[int] = ()  # and those that have only a row
    guessed_encoding: bool = False
    guessed_kind: bool = False  # whether `rates` rests only on a word in a heading
    unclear: str | None = None  # the refusal if the numbers are counts, as for 1.250
    unless_counts: str | None = None  # the refusal if they are not, for observations
    if_transposable: str | None = None  # the refusal if they fit with from and to exchanged too
    spelled_out: bool = False  # whether each line names its states, so that a slip makes a new one
    times: bool = False  # whether a heading says that the numbers are times
    notes: list[str] = field(default_factory=list)

    def name(self, state: Any) -> Any:
        return int(state) if self.names is None else self.names[state]

    def quoted(self, state: Any) -> str:
        return quoted(self.name(state))


def merged(source: Ints, target: Ints, weight: Floats, states: int) -> tuple[Ints, Ints, Floats]:
    """One transition for each pair of states, sorted, with the sum of that pair's weights."""
    pairs, which = np.unique(source.astype(np.int64) * states + target, return_inverse=True)
    return pairs // states, pairs % states, np.bincount(which, weight, len(pairs)).astype(float)


def whole(source: Source, line: int, text: str, what: str) -> int:
    """A count or an index, written in digits."""
    if not (text.isdecimal() and len(text) < 100):
        raise source.malformed(line, what, text)
    return int(text)


class Collector:
    """`states` is the count that the file declares, if it does, and `first` its lowest number."""

    def __init__(self, source: Source, states: int | None = None, first: int = 0) -> None:
        self.source, self.states, self.first = source, states, first
        self._end = first + (source.limits.states if states is None else states)
        self._room = source.limits.transitions
        self._tails, self._heads, self._lines = array("i"), array("i"), array("i")
        self.values: list[str] = []

    def __len__(self) -> int:
        return len(self.values)

    def state(self, line: int, text: str) -> int:
        """The state with this number in the file, counted from 0."""
        x = whole(self.source, line, text, "a state number")
        if not self.first <= x < self._end:
            if self.states is None:
                self.source.limits.check(self.source.at(line), states=x + 1)
            raise self.source.error(
                line, f"there is no state {quoted(x)}; they are {self.first} to {self._end - 1}."
            )
        return x - self.first

    def add(self, line: int, tail: int, head: int, value: str) -> None:
        if len(self.values) >= self._room:
            self.source.limits.check(self.source.at(line), transitions=len(self) + 1)
        self._tails.append(tail)
        self._heads.append(head)
        self._lines.append(line)
        self.values.append(value)

    def add_numbered(self, line: int, tail: str, head: str, value: str) -> None:
        self.add(line, self.state(line, tail), self.state(line, head), value)

    def add_triples(self, lines: Iterable[tuple[int, str]]) -> None:
        for line, text in lines:
            if len(words := text.split()) != 3:
                raise self.source.malformed(line, "two state numbers and a value", text)
            self.add_numbered(line, *words)

    def mirror(self) -> None:
        """Add the reverse of each transition, for a matrix of which half is listed."""
        for i in range(len(self)):
            if self._tails[i] != self._heads[i]:
                self.add(self._lines[i], self._heads[i], self._tails[i], self.values[i])

    def expect(self, count: int, line: int) -> None:
        """Compare with the number of transitions that the header on `line` promised."""
        if len(self) != count:
            verdict = "The file is truncated." if len(self) < count else "Correct the header."
            raise self.source.error(
                line,
                f"the header promises {count:,} transitions, but {len(self):,} follow. {verdict}",
            )

    def listing(
        self, at: Callable[[int], str] | None = None, semicolons: bool = False, **fields: Any
    ) -> Listing:
        source, lines, locate = self.source, self._lines, at or self.source.at
        tails, heads = np.asarray(self._tails), np.asarray(self._heads)
        states = self.states
        if states is None:
            states = int(max(tails.max(initial=-1), heads.max(initial=-1))) + 1

        def place(i: int) -> str:
            return locate(lines[i])

        weight = parse_numbers(self.values, place, source.decimal, semicolons)
        unclear = None if source.decimal else unclear_count(self.values[:5000], place)
        fields = {"first": self.first, "unclear": unclear} | fields
        return Listing(source.name, tails, heads, weight, states, place, **fields)
