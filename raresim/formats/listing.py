"""Transitions as a file or a caller lists them, before a question is asked of them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raresim.formats.source import quoted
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
