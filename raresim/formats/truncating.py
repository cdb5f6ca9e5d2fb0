"""Truncates a chain that `explore` cannot list, in the way that rules are truncated."""

import heapq
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from raresim.chain import Chain
from raresim.models.timed.answer import check_time
from raresim.question import Question
from raresim.rules.beyond import Seen, Space, look
from raresim.rules.truncation import Piece, grow
from raresim.support import limits
from raresim.support.arrays import Floats
from raresim.support.errors import TooLarge
from raresim.support.text import number


class Exploration(Protocol):
    def pairs(self, state: Any) -> Iterator[tuple[Any, Any]]: ...
    def expand(self, x: int) -> Iterator[tuple[int, Any]]: ...
    def chain(self, border: set[int]) -> Chain: ...


def _space(
    pairs: Callable[[Any], Iterable[tuple[Any, Any]]], states: Sequence[Any]
) -> Space | None:
    """A function of moves as a space in which `beyond` can start paths anywhere.

    None unless the states are whole numbers, or tuples of them that have one length.
    """
    single = not isinstance(states[0], tuple)
    rows = [(state,) for state in states] if single else states
    for row in rows:
        if not isinstance(row, tuple) or len(row) != len(rows[0]):
            return None
        if not all(isinstance(x, numbers.Integral) and abs(int(x)) < 2**53 for x in row):
            return None
    width = len(rows[0])

    def state_of(row: Iterable[float]) -> Any:
        whole = tuple(map(int, row))
        return whole[0] if single else whole

    def moves_from(row: list[float]) -> list[list[float]]:
        try:
            found = [
                [float(value), *map(float, (y,) if single else y)]
                for y, value in pairs(state_of(row))
            ]
        except Exception:  # the function was not written for states that cannot be reached
            return [[np.nan, *row]]
        if all(len(move) == 1 + width and move[0] >= 0 for move in found):
            return found
        return [[np.nan, *row]]

    def moves(given: Floats) -> tuple[Floats, Floats]:
        found = [moves_from(row) for row in given.tolist()]
        most = max(1, *map(len, found))
        table = np.array([own + [[0.0] * (1 + width)] * (most - len(own)) for own in found])
        return table[:, :, 0], table[:, :, 1:]

    def describe(row: Floats) -> str:
        return ", ".join(str(int(x)) for x in row)

    endless = np.full(width, np.inf)
    return Space(moves, describe, np.array(rows, np.float64), -endless, endless)


class _Likeliest:
    """Takes a search further, to the states with the likeliest routes."""

    def __init__(self, search: Exploration, limit: int) -> None:
        # The last state to be expanded may find some more, and they must fit as well.
        self.search, self.limit = search, min(limit, 9 * limits.MAX_STATES // 10)
        self.queue, self.border, self.found = [(0.0, 0)], {0}, 1

    def part(self, states: int) -> tuple[Piece, bool]:
        while self.border and self.found - len(self.border) < states and self.found <= self.limit:
            cost, x = heapq.heappop(self.queue)
            if x in self.border:
                self._expand(x, cost)
        chain = self.last = self.search.chain(self.border)
        source, target, weight = chain.source, chain.target, chain.p * chain.exit_rate[chain.source]
        if chain.stay is not None:
            loops = np.flatnonzero(chain.exit_rate > 0)
            source, target = np.r_[source, loops], np.r_[target, loops]
            weight = np.r_[weight, chain.stay[loops]]
        border = np.isin(np.arange(chain.states), list(self.border))
        marks = chain.bad, chain.chosen_good, border
        piece = Piece(source, target, weight, *marks, chain.rates, chain.names or ())
        return piece, self.found <= self.limit

    def beyond(self, piece: Piece) -> Seen:
        return look(_space(self.search.pairs, piece.names), piece.border)

    def _expand(self, x: int, cost: float) -> None:
        self.border.remove(x)
        moves = []
        for y, value in self.search.expand(x):
            usable = isinstance(value, numbers.Real) and 1e-300 < float(value) < 1e300
            moves.append((y, float(value) if usable else 1e-300))  # only the order depends on it
            if y == self.found:
                self.border.add(y)
                self.found += 1
            if self.found > 2 * self.limit + 100:
                raise TooLarge(f"One state has more than {self.limit:,} moves.")
        total = math.log(sum(weight for _, weight in moves) or 1)
        for y, weight in moves:
            if y in self.border:
                heapq.heappush(self.queue, (cost + total - math.log(weight), y))


def truncated(search: Exploration, limit: int, question: Question) -> Chain:
    """A part of the chain that has the same answer to this question. Or else `TooLarge`."""
    growing = _Likeliest(search, limit)
    growing.part(1)
    if question.has_deadline:
        question = Question(question.kind, check_time(growing.last, question.kind, question.time))
    bounds = grow(growing.part, growing.beyond, question)
    chain = growing.last
    if not growing.border:
        return chain
    if not bounds.agree and bounds.assumed is None:
        raise TooLarge(f"More than {bounds.states:,} states can be reached. {bounds.note}")
    note = bounds.note
    if bounds.proved:
        note += f" They are {number(bounds.low, 10)} and {number(bounds.high, 10)}."
    piece = growing.part(0)[0]
    if question.long_run:  # a path that leaves the part begins again
        piece = piece._replace(target=np.where(piece.border[piece.target], 0, piece.target))
    left_out = chain.left_out - {"good"} if question.about_time else chain.left_out | {"good"}
    return piece.whole(left_out, f"{note} This part answers no other question.")
