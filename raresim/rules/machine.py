"""A small machine that evaluates expressions on many states at once.

Its memory is rows of WIDTH numbers, one column (a lane) for each state. An instruction combines
whole rows, so the cost of interpreting it is shared by all lanes, and its loop is vectorised. There
are no jumps. The machine is compiled once, and a program is only data to it: a new model, or a new
value of a constant, compiles nothing. Truth values are 0 and 1, and whole numbers are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from raresim.support.arrays import Floats, Ints, inlined, kernel

U = np.uint64
WIDTH = 64  # lanes: states evaluated side by side, which share the cost of decoding an operation
(ADD, SUB, MUL, DIV, MIN, MAX, LT, LE, EQ, NE, AND, OR) = range(12)
(SELECT, FLOOR, POW, MOD, LOG, EXP, INVALID, INPUT, CONSTANT) = range(12, 21)


class Code(NamedTuple):
    """The first rows are the inputs. A row is named by the place of its first lane."""

    instructions: Ints  # each is an operation, the row of its result, and three rows to read
    initial: Floats  # the value that each row starts with


@inlined
def at(row: int, lane: int) -> np.uint64:
    """An unsigned index, which spares the compiler a test for negative ones."""
    return U(row) + U(lane)


@kernel
def new_memory(code: Code) -> Floats:
    memory = np.empty(len(code.initial) * WIDTH)
    for i in range(len(memory)):
        memory[i] = code.initial[i // WIDTH]
    return memory


@kernel
def execute(instructions: Ints, m: Floats, lanes: int) -> None:
    for line in range(len(instructions)):
        op, to = instructions[line, 0], instructions[line, 1]
        a, b, c = instructions[line, 2], instructions[line, 3], instructions[line, 4]
        if op == ADD:
            for i in range(lanes):
                m[at(to, i)] = m[at(a, i)] + m[at(b, i)]
        elif op == SUB:
            for i in range(lanes):
                m[at(to, i)] = m[at(a, i)] - m[at(b, i)]
        elif op == MUL or op == AND:  # noqa: SIM109
            for i in range(lanes):
                m[at(to, i)] = m[at(a, i)] * m[at(b, i)]
        elif op == DIV:
            for i in range(lanes):
                m[at(to, i)] = m[at(a, i)] / m[at(b, i)]
        elif op == MIN:
            for i in range(lanes):
                x, y = m[at(a, i)], m[at(b, i)]
                m[at(to, i)] = x if (x < y) | (x != x) else y
        elif op == MAX or op == OR:  # noqa: SIM109
            for i in range(lanes):
                x, y = m[at(a, i)], m[at(b, i)]
                m[at(to, i)] = x if (x > y) | (x != x) else y
        elif op == LT:
            for i in range(lanes):
                m[at(to, i)] = 1.0 if m[at(a, i)] < m[at(b, i)] else 0.0
        elif op == LE:
            for i in range(lanes):
                m[at(to, i)] = 1.0 if m[at(a, i)] <= m[at(b, i)] else 0.0
        elif op == EQ:
            for i in range(lanes):
                m[at(to, i)] = 1.0 if m[at(a, i)] == m[at(b, i)] else 0.0
        elif op == NE:
            for i in range(lanes):
                m[at(to, i)] = 1.0 if m[at(a, i)] != m[at(b, i)] else 0.0
        elif op == SELECT:
            for i in range(lanes):
                x, y = m[at(b, i)], m[at(c, i)]
                m[at(to, i)] = x if m[at(a, i)] != 0 else y
        elif op == INVALID:  # as a rate
            for i in range(lanes):
                x = m[at(a, i)]
                m[at(to, i)] = 0.0 if (x >= 0) & (x < math.inf) else 1.0
        else:
            for i in range(lanes):
                m[at(to, i)] = _function(op, m[at(a, i)], m[at(b, i)])


@inlined
def _function(op: int, x: float, y: float) -> float:
    if op == FLOOR:
        return float(np.floor(x))
    if op == POW:
        return float(x**y)
    if op == MOD:
        return x % y
    return float(np.log(x) if op == LOG else np.exp(x))


@kernel
def evaluate(code: Code, inputs: Floats, rows: Ints) -> Floats:
    """The values of `rows` for each line of `inputs`."""
    memory, values = new_memory(code), np.empty((len(inputs), len(rows)))
    for begin in range(0, len(inputs), WIDTH):
        lanes = min(WIDTH, len(inputs) - begin)
        for i in range(lanes):
            for j in range(inputs.shape[1]):
                memory[j * WIDTH + i] = inputs[begin + i, j]
        execute(code.instructions, memory, lanes)
        for i in range(lanes):
            for j in range(len(rows)):
                values[begin + i, j] = memory[rows[j] + i]
    return values
