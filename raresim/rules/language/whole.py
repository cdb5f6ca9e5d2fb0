"""Makes a result undefined where arithmetic on whole numbers would be silently wrong.

The machine holds a whole number as a double, which is exact up to 2^53. A larger one still serves
as a size, as in the rate pow(2,x). It must not be used where its last digits count. Each guard is
left out if the sizes of the nodes show that it cannot be needed.
"""

import math

from raresim.rules import machine as m
from raresim.rules.circuit import UNDEFINED, ZERO, Circuit

EXACT = 2.0**53
TRUSTED = EXACT / 2  # a rounded number from which a small one is taken is still above this


def _below(c: Circuit, node: int, limit: float) -> int:
    """Whether the node's absolute value is below the limit. NaN is not."""
    size = c.apply(m.MAX, node, c.apply(m.SUB, ZERO, node))
    return c.apply(m.LT, size, c.constant(limit))


def finite(c: Circuit, node: int) -> int:
    """A real number that is about to be made whole."""
    if c.sizes[node] < math.inf:
        return node
    return c.apply(m.SELECT, _below(c, node, math.inf), node, UNDEFINED)


def exact(c: Circuit, node: int) -> int:
    """An operand of mod."""
    if c.sizes[node] < TRUSTED:
        return node
    return c.apply(m.SELECT, _below(c, node, TRUSTED), node, UNDEFINED)


def apart(c: Circuit, result: int, a: int, b: int, op: int = m.SUB) -> int:
    """The `result` of comparing or adding a and b, unless their first digits cancel under `op`."""
    if min(c.sizes[a], c.sizes[b]) < TRUSTED or max(c.sizes[a], c.sizes[b]) < EXACT:
        return result
    small = c.apply(m.AND, _below(c, a, EXACT), _below(c, b, EXACT))
    left = c.apply(op, a, b)
    size = c.apply(m.MAX, left, c.apply(m.SUB, ZERO, left))
    distant = c.apply(m.LE, c.constant(TRUSTED), size)
    return c.apply(m.SELECT, c.apply(m.OR, small, distant), result, UNDEFINED)
