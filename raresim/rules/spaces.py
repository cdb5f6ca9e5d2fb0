"""Rules, and a user's function of moves, as spaces in which `beyond` can start paths anywhere."""

import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from raresim.rules import machine as m
from raresim.rules.beyond import Space
from raresim.rules.language.program import Program
from raresim.rules.simulating.walker import moves_of
from raresim.support.arrays import Floats, Ints
from raresim.support.errors import TooLarge

MOST_ENTRIES = 5_000  # moves times variables, beyond which following paths would take minutes


def of_program(program: Program, states: Ints) -> Space | None:
    """None if the program has too many moves."""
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


def of_function(
    pairs: Callable[[Any], Iterable[tuple[Any, Any]]], states: Sequence[Any]
) -> Space | None:
    """None unless the states are whole numbers, or tuples of them that have one length."""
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
