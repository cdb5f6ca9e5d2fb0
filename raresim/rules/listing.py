"""Lists the states that a program can reach: all of them, or the likeliest first."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from raresim.rules import machine as m
from raresim.rules import search as s
from raresim.rules.beyond import Seen, Space, look
from raresim.rules.circuit import ZERO
from raresim.rules.language.program import Overflow, Program, Variable
from raresim.rules.language.question import ProgramQuestion
from raresim.rules.moves import moves_of, starts
from raresim.rules.truncation import Piece
from raresim.support import limits
from raresim.support.arrays import Floats, Ints, Words
from raresim.support.cancel import checkpoint
from raresim.support.errors import TooLarge

USUAL_WORDS = 8  # states that take more words than this count for more, against the limit
MOST_ENTRIES = 5_000  # moves times variables, beyond which following paths would take minutes
MOVES_PER_STATE = 50  # on average, at most: a limit on the states must bound the memory too
UNPACKED = 4096  # states at a time: enough for numpy to pay off, in little memory
FIRST_STATES_ROOM, FIRST_MOVES_ROOM = 1024, 4096  # a small model never needs larger arrays


def _layout(variables: list[Variable]) -> Ints:
    lines, word, shift = [], 0, 0
    for variable in variables:
        bits = max((variable.high - variable.low).bit_length(), 1)
        if shift + bits > 64:
            word, shift = word + 1, 0
        lines.append([word, shift, 2**bits - 1, variable.low, variable.high])
        shift += bits
    return np.array(lines, np.int64).reshape(-1, 5)


class PackedStates(Sequence[tuple[int, ...]]):
    """Each state as the tuple of its variables' values. They stay packed until one is asked for."""

    def __init__(self, keys: Words, layout: Ints) -> None:
        self.keys, self.layout = keys, layout

    def __len__(self) -> int:
        return len(self.keys)

    def values(self, chosen: Any = slice(None)) -> Ints:
        word, shift, mask, low, _ = self.layout.T
        return np.asarray((self.keys[chosen][..., word].view(np.int64) >> shift & mask) + low)

    def __getitem__(self, x: Any) -> Any:
        found = self.values(x).tolist()
        return list(map(tuple, found)) if isinstance(x, slice) else tuple(found)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        for begin in range(0, len(self), UNPACKED):
            yield from self[begin : begin + UNPACKED]


def _tables(program: Program, question: ProgramQuestion, past_good: bool) -> s.SearchTables:
    c = program.circuit
    parts = [part for action in program.actions for part in action.parts]
    branches = [branch for part in parts for branch in part]
    weights = [c.apply(m.SELECT, branch.guard, branch.weight, ZERO) for branch in branches]
    values = [node for branch in branches for node in branch.updates.values()]
    tests = question.bad, question.good, program.fault()
    code, row = c.laid_out([*weights, *values, *tests])
    if question.past_bad:
        stops = 0
    elif past_good:
        stops = s.BAD
    else:
        stops = s.BAD | s.GOOD
    return s.SearchTables(
        code,
        _layout(program.variables),
        starts(action.parts for action in program.actions),
        starts(parts),
        np.array([row[node] for node in weights], np.int64),
        starts(branch.updates for branch in branches),
        np.array([i for branch in branches for i in branch.updates], np.int64),
        np.array([row[node] for node in values], np.int64),
        row[tests[0]],
        row[tests[1]],
        row[tests[2]],
        stops,
        question.leaves_start,
        program.rates,
    )


def _space(program: Program, states: Ints) -> Space | None:
    """The program as a space in which `beyond` can start paths. None if it has too many moves."""
    c, width = program.circuit, len(program.variables)
    try:
        found = moves_of(program)[0]
    except TooLarge:
        return None
    if len(found) * width > MOST_ENTRIES:
        return None
    nodes = [program.fault(), *(move.weight for move in found)]
    nodes += [move.updates.get(i, c.inputs[i]) for move in found for i in range(width)]
    code, row = c.laid_out(nodes)
    rows = np.array([row[node] for node in nodes], np.int64)
    low, high = np.array([x[2:4] for x in program.variables], np.float64).T

    def moves(given: Floats) -> tuple[Floats, Floats]:
        values = m.evaluate(code, np.ascontiguousarray(given), rows)
        weights = values[:, 1 : 1 + len(found)]
        targets = values[:, 1 + len(found) :].reshape(len(given), -1, width)
        targets = np.where(weights[:, :, None] > 0, targets, given[:, None])
        fits = ((low <= targets) & (targets <= high)).all(axis=(1, 2))
        weights[(values[:, 0] != 0) | ~fits] = np.nan
        return weights, targets

    landmarks = [x for x in c.values.values() if x.is_integer()]
    landmarks += [-x for x in landmarks]
    describe: Any = program.describe
    return Space(moves, describe, states.astype(np.float64), low, high, landmarks)


class Search:
    """A search that can be taken further. It never holds more than `states` states."""

    def __init__(
        self,
        program: Program,
        question: ProgramQuestion,
        states: int,
        *,
        likeliest_first: bool = False,
        past_good: bool = False,
    ) -> None:
        self.program, self.tables = program, _tables(program, question, past_good)
        self.overflow: Overflow | None = None  # the limit that ended the search, if it was one
        layout = self.tables.layout
        words = int(layout[:, 0].max(initial=0)) + 1
        allowed = limits.MAX_STATES * USUAL_WORDS // max(words, USUAL_WORDS)
        self.most_states = max(min(states, allowed), 1)
        self.most_moves = min(limits.MAX_TRANSITIONS, MOVES_PER_STATE * states)
        key = [0] * words
        for (word, shift, _, low, _), value in zip(layout.tolist(), program.start, strict=True):
            key[word] |= (value - low) << shift

        def zeros(length: int, kind: type = np.int32) -> Any:
            return np.zeros(length, kind)

        ranked = int(likeliest_first)
        self.store = s.Store(
            counters=np.array([1, 0, 0, 0], np.int64),
            keys=np.array([key], np.uint64),
            slots=zeros(0),
            mark=zeros(1, np.int8),
            last=zeros(1),
            order=zeros(1),
            heap=zeros(ranked),
            place=zeros(ranked),
            score=zeros(ranked, np.float64),
            source=zeros(0),
            target=zeros(0),
            weight=zeros(0, np.float64),
        )
        self._more_states()

    def _enlarged(self, fields: Iterable[str], size: int) -> None:
        for field in fields:
            old = getattr(self.store, field)
            new = np.empty((size, *old.shape[1:]), old.dtype)
            new[: len(old)] = old
            self.store = self.store._replace(**{field: new})

    def _more_states(self) -> bool:
        had = len(self.store.keys)
        size = min(max(2 * had, FIRST_STATES_ROOM), self.most_states)
        if size == had and len(self.store.slots):
            return False
        ranking = ("heap", "place", "score") if len(self.store.heap) else ()
        self._enlarged(("keys", "mark", "last", "order", *ranking), size)
        slots = np.full(1 << (2 * size - 1).bit_length(), -1, np.int32)
        s.rehash(self.store.keys, slots, int(self.store.counters[s.FOUND]))
        self.store = self.store._replace(slots=slots)
        return True

    def _more_moves(self) -> bool:
        had = len(self.store.weight)
        size = min(max(2 * had, FIRST_MOVES_ROOM), self.most_moves)
        if size > had:
            self._enlarged(("source", "target", "weight"), size)
        return size > had

    def advance(self, until: int = 2**62) -> bool:
        """Go on until that many states are dealt with, or all. False if a limit comes first."""
        while self.store.counters[s.DONE] < until:
            checkpoint()
            outcome = s.search(self.tables, self.store, until)
            if outcome == s.FINISHED:
                break
            if outcome == s.FAULT:
                x = self.store.order[self.store.counters[s.DONE]]
                error = self.program.error(PackedStates(self.store.keys, self.tables.layout)[x])
                if not isinstance(error, Overflow):
                    raise error
                self.overflow = error
                return False
            if outcome == s.NO_ROOM_FOR_STATES and not self._more_states():
                return False
            if outcome == s.NO_ROOM_FOR_MOVES and not self._more_moves():
                return False
        return True

    def piece(self) -> Piece:
        """What has been found so far."""
        store = self.store
        states, moves = store.counters[[s.FOUND, s.MOVES]]
        mark = store.mark[:states]
        return Piece(
            source=store.source[:moves],
            target=store.target[:moves],
            weight=store.weight[:moves],
            bad=mark & s.BAD > 0,
            good=mark & s.GOOD > 0,
            border=mark & s.VISITED == 0,
            rates=self.program.rates,
            names=PackedStates(store.keys[:states], self.tables.layout),
        )

    def grown(self, states: int) -> tuple[Piece, bool]:
        """The piece with about that many states, and whether it can grow further."""
        room = self.advance(states)
        return self.piece(), room

    def beyond(self, piece: Piece) -> Seen:
        """What becomes of paths from far beyond the border of one of this search's pieces."""
        states = PackedStates(self.store.keys[: len(piece.border)], self.tables.layout).values()
        return look(_space(self.program, states), piece.border)
