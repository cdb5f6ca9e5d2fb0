"""The one state that an init ... endinit block names."""

import itertools
import math
from collections.abc import Sequence

from raresim.rules import machine as m
from raresim.rules.circuit import Circuit
from raresim.rules.language.tree import Place

MOST_TRIED = 1_000_000  # values of variables, among the states that the block does not rule out
ADVICE = "Paths need one start: give each variable one value, as in init x=0 & !b endinit."


def start_of(c: Circuit, test: int, ranges: Sequence[range], place: Place) -> tuple[int, ...]:
    """Terms such as x=2 fix their variables. Every value of the others is tried."""
    options = dict(zip(c.inputs, ranges, strict=True))
    waiting, seen = [test], set[int]()
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        if c.ops[node] == m.AND:
            waiting += c.reads[node]
        elif node in options:
            options[node] = range(1, 2)
        elif c.ops[node] == m.EQ:
            for variable, other in itertools.permutations(c.reads[node]):
                value = c.values.get(other, math.nan)
                if variable in options and value.is_integer() and int(value) in options[variable]:
                    options[variable] = range(int(value), int(value) + 1)
    if math.prod(map(len, options.values())) * len(options) > MOST_TRIED:
        raise place.error(f"init ... endinit leaves too many states open. {ADVICE}")
    states = list(itertools.product(*options.values()))
    holds, undefined = c.evaluate([test, c.undefined(test)], states).T
    if undefined.any():
        raise place.error(f"init ... endinit is undefined in some states. {ADVICE}")
    if (found := int(holds.sum())) != 1:
        raise place.error(f"init ... endinit names {found:,} states. {ADVICE}")
    return states[int(holds.argmax())]
