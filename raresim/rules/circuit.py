"""Expressions as one shared graph, which is folded, analysed and laid out for the machine.

A node is a number, and comes after the nodes that it reads. Equal expressions are the same node.

The guards at the end make a result undefined where arithmetic on whole numbers would be silently
wrong. The machine holds a whole number as a double, which is exact up to 2^53. A larger one still
serves as a size, as in the rate pow(2,x). It must not be used where its last digits count. Each
guard is left out if the sizes of the nodes show that it cannot be needed.
"""

import math
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from raresim.rules import machine as m
from raresim.support.arrays import Floats
from raresim.support.cancel import checkpoint
from raresim.support.errors import TooLarge

MAX_NODES = 1_000_000  # bounds the memory that any text can claim
FALSE = ZERO = 0
TRUE = ONE = 1
UNDEFINED = 2  # such as the result of mod(i, 0), or of a whole number to a negative power


def _sum(a: float, b: float) -> float:
    """Short decimals are added as they were written, so that 1 - 0.9 - 0.1 is 0, not -3e-17."""
    if a.is_integer() and b.is_integer():
        return a + b
    if all(math.isfinite(x) and float(f"{x:.14g}") == x for x in (a, b)) and abs(a + b) < 1e15:
        return float(Fraction(repr(a)) + Fraction(repr(b)))
    return a + b


_FOLD: dict[int, Callable[..., Any]] = {
    **{m.ADD: _sum, m.SUB: lambda a, b: _sum(a, -b), m.MUL: np.multiply, m.DIV: np.divide},
    **{m.MIN: np.minimum, m.MAX: np.maximum, m.AND: np.minimum, m.OR: np.maximum},
    **{m.LT: np.less, m.LE: np.less_equal, m.EQ: np.equal, m.NE: np.not_equal},
    **{m.FLOOR: np.floor, m.POW: np.power, m.MOD: np.mod, m.LOG: np.log, m.EXP: np.exp},
    m.INVALID: lambda x: not 0 <= x < math.inf,
}
_NEUTRAL = {m.ADD: ZERO, m.MUL: ONE, m.AND: TRUE, m.OR: FALSE}
_TESTS = m.LT, m.LE, m.EQ, m.NE, m.AND, m.OR, m.INVALID


class Circuit:
    def __init__(self) -> None:
        self.ops: list[int] = []
        self.reads: list[tuple[int, ...]] = []
        self.values: dict[int, float] = {}  # of the constants
        self.inputs: list[int] = []
        self.sizes: list[float] = []  # no node's absolute value is above its size
        self._known: dict[object, int] = {}
        self._valid: set[int] = set()  # the nodes that are never negative, by their form
        self._partial: set[int] = {UNDEFINED}  # the nodes that may be undefined
        self._undefined: dict[int, int] = {UNDEFINED: TRUE}
        for value in 0.0, 1.0, math.nan:
            self.constant(value)

    def _node(self, key: object, op: int, reads: tuple[int, ...], valid: bool) -> int:
        if (node := self._known.get(key)) is None:
            node = self._known[key] = len(self.ops)
            if node > MAX_NODES:
                raise TooLarge(f"These rules need more than {MAX_NODES:,} operations.")
            self.ops.append(op)
            self.reads.append(reads)
            self.sizes.append(self._size(op, reads))
            if valid:
                self._valid.add(node)
            if not self._partial.isdisjoint(reads):
                self._partial.add(node)
        return node

    def _size(self, op: int, reads: tuple[int, ...]) -> float:
        sizes = [self.sizes[read] for read in reads]
        if op in _TESTS:
            return 1.0
        if op in (m.MIN, m.MAX, m.SELECT):
            return max(sizes)
        if op in (m.ADD, m.SUB):
            return sum(sizes)
        if op == m.MUL and math.inf not in sizes:
            return sizes[0] * sizes[1]
        if op == m.DIV and 0 < abs(self.values.get(reads[1], 0)) < math.inf:
            return sizes[0] / sizes[1]
        if op == m.FLOOR:
            return sizes[0] + 1
        return sizes[1] if op == m.MOD else math.inf

    def constant(self, value: float) -> int:
        value = float(value) + 0.0
        node = self._node(repr(value), m.CONSTANT, (), 0 <= value < math.inf)
        self.values[node] = value
        self.sizes[node] = 0.0 if math.isnan(value) else abs(value)  # NaN is an error by itself
        return node

    def input(self, least: float = 0.0, most: float = math.inf) -> int:
        self.inputs.append(self._node(len(self.inputs), m.INPUT, (), least >= 0))
        self.sizes[self.inputs[-1]] = float(max(-least, most))
        return self.inputs[-1]

    def apply(self, op: int, *reads: int) -> int:
        a, b = reads[0], reads[-1]
        if op == m.SELECT:
            if a == UNDEFINED:
                return UNDEFINED
            if a in self.values or reads[1] == b:
                return b if a == FALSE else reads[1]
            if reads[1:] == (ONE, ZERO):
                return a
        elif all(node in self.values for node in reads):
            if UNDEFINED in reads and (op, a) not in ((m.AND, FALSE), (m.OR, TRUE)):
                return UNDEFINED
            if UNDEFINED in reads:
                return a
            with np.errstate(all="ignore"):
                return self.constant(_FOLD[op](*(self.values[node] for node in reads)))
        elif _NEUTRAL.get(op) in reads:
            return b if a == _NEUTRAL[op] else a
        elif (op, b) in ((m.SUB, ZERO), (m.DIV, ONE)):
            return a
        elif op in (m.AND, m.OR) and (a == b or a in (FALSE, TRUE) or b in (FALSE, TRUE)):
            return b if b in (FALSE, TRUE) else a
        elif op == m.INVALID and a in self._valid:
            return FALSE
        elif op == m.POW and (power := self.values.get(b, 0)) in range(1, 17):  # ten times as fast
            return self.join(m.MUL, [a] * int(power))
        keeps_sign = op in (m.ADD, m.MUL, m.MIN, m.MAX, m.SELECT)
        valid = op in _TESTS or (keeps_sign and self._valid.issuperset(reads))
        return self._node((op, reads), op, reads, valid)

    def join(self, op: int, nodes: Iterable[int]) -> int:
        """The sum, product, conjunction or disjunction of any number of nodes."""
        return reduce(lambda a, b: self.apply(op, a, b), nodes, _NEUTRAL[op])

    def negated(self, node: int) -> int:
        return self.apply(m.EQ, node, FALSE)

    def copied(self, node: int) -> int:
        """The same value in a row of its own."""
        return self._node((m.ADD, (node, ZERO)), m.ADD, (node, ZERO), False)

    def below(self, roots: Iterable[int], done: Container[int] = ()) -> list[int]:
        """The nodes that `roots` depend on, themselves included, in order. It stops at `done`."""
        checkpoint()
        seen = set(roots)
        waiting = list(seen)
        while waiting:
            for node in self.reads[waiting.pop()]:
                if node not in seen and node not in done:
                    seen.add(node)
                    waiting.append(node)
        return sorted(seen)

    def substituted(self, root: int, changes: Mapping[int, int]) -> int:
        """`root` with some inputs replaced, all at once."""
        new = dict(changes)
        for node in self.below([root]):
            if any(read in new for read in self.reads[node]):
                new[node] = self.apply(self.ops[node], *(new.get(x, x) for x in self.reads[node]))
        return new.get(root, root)

    def undefined(self, root: int) -> int:
        """Whether evaluating `root` meets something undefined. &, | and ? : skip what they can."""
        known = self._undefined
        if root in known or root not in self._partial:
            return known.get(root, FALSE)
        for node in self.below([root], known):
            if node not in self._partial:
                known[node] = FALSE
                continue
            op, reads = self.ops[node], self.reads[node]
            first, *rest = (known.get(read, FALSE) for read in reads)
            if op in (m.AND, m.OR, m.SELECT):
                ways = {m.AND: (rest[0], FALSE), m.OR: (FALSE, rest[0])}.get(op, rest)
                rest = [self.apply(m.SELECT, reads[0], *ways)]
            known[node] = self.join(m.OR, [first, *rest])
        return known.get(root, FALSE)

    def laid_out(self, outputs: Iterable[int]) -> tuple[m.Code, dict[int, int]]:
        """The code that computes `outputs`, and the row of each. Other rows are used again."""
        kept = {*outputs, *self.inputs, ZERO}
        nodes = self.below(kept)
        fixed = [*self.inputs, *(node for node in nodes if node in self.values)]
        row = {node: i * m.WIDTH for i, node in enumerate(fixed)}
        initial = [self.values.get(node, 0.0) for node in fixed]
        kept.update(fixed)
        last_use = {read: node for node in nodes for read in self.reads[node]}
        free: list[int] = []
        lines = []
        for node in nodes:
            if reads := self.reads[node]:
                if not free:
                    free.append(len(initial) * m.WIDTH)
                    initial.append(0.0)
                # A result never shares a row with what it reads, or its loop could not vectorise.
                row[node] = free.pop()
                lines.append([self.ops[node], row[node], *(row[x] for x in (reads * 3)[:3])])
                free += [row[x] for x in sorted(set(reads) - kept) if last_use[x] == node]
        return m.Code(np.array(lines, np.int64).reshape(-1, 5), np.array(initial)), row

    def evaluate(self, nodes: Sequence[int], states: Any) -> Floats:
        """A column for each node, and a line for each state."""
        code, row = self.laid_out(nodes)
        rows = np.array([row[node] for node in nodes], np.int64)
        return m.evaluate(code, np.array(states, np.float64, order="C", ndmin=2), rows)

    def function(self, node: int) -> Callable[[Any], float]:
        """The node's value, as a function of one state."""
        code, row = self.laid_out([node])
        rows = np.array([row[node]], np.int64)
        return lambda state: float(m.evaluate(code, np.array([state], np.float64), rows)[0, 0])


EXACT = 2.0**53
TRUSTED = EXACT / 2  # a rounded number from which a small one is taken is still above this


def _below(c: Circuit, node: int, limit: float) -> int:
    """Whether the node's absolute value is below the limit. NaN is not."""
    size = c.apply(m.MAX, node, c.apply(m.SUB, ZERO, node))
    return c.apply(m.LT, size, c.constant(limit))


def if_finite(c: Circuit, node: int) -> int:
    """A real number that is about to be made whole."""
    if c.sizes[node] < math.inf:
        return node
    return c.apply(m.SELECT, _below(c, node, math.inf), node, UNDEFINED)


def if_exact(c: Circuit, node: int) -> int:
    """An operand of mod."""
    if c.sizes[node] < TRUSTED:
        return node
    return c.apply(m.SELECT, _below(c, node, TRUSTED), node, UNDEFINED)


def if_apart(c: Circuit, result: int, a: int, b: int, op: int = m.SUB) -> int:
    """The `result` of comparing or adding a and b, unless their first digits cancel under `op`."""
    if min(c.sizes[a], c.sizes[b]) < TRUSTED or max(c.sizes[a], c.sizes[b]) < EXACT:
        return result
    small = c.apply(m.AND, _below(c, a, EXACT), _below(c, b, EXACT))
    left = c.apply(op, a, b)
    size = c.apply(m.MAX, left, c.apply(m.SUB, ZERO, left))
    distant = c.apply(m.LE, c.constant(TRUSTED), size)
    return c.apply(m.SELECT, c.apply(m.OR, small, distant), result, UNDEFINED)
