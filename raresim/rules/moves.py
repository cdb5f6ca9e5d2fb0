"""The moves of a program: all ways in which its commands, alone or together, change the state."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from raresim.rules import machine as m
from raresim.rules.circuit import TRUE, ZERO, Circuit
from raresim.rules.language.program import Program
from raresim.rules.language.tree import MAX_BRANCHES, Place
from raresim.support.arrays import Ints
from raresim.support.errors import TooLarge


class Move(NamedTuple):
    weight: int  # 0 where it is not enabled, or changes nothing
    updates: dict[int, int]


def starts(lists: Iterable[Any]) -> Ints:
    """Where each list begins if they are laid end to end, and where the last one ends."""
    return np.cumsum([0, *map(len, lists)], dtype=np.int64)


def shift_of(c: Circuit, variable: int, node: int) -> float | None:
    """The constant that an update adds to its own variable, if that is all it does."""
    if c.ops[node] in (m.ADD, m.SUB) and c.reads[node][0] == c.inputs[variable]:
        amount = c.values.get(c.reads[node][1])
        return amount and (amount if c.ops[node] == m.ADD else -amount)
    return None


def _changes(c: Circuit, guard: int, updates: dict[int, int]) -> int:
    """Whether the updates change a state in which `guard` holds."""
    fixed, waiting = {}, [guard]  # the values that the guard gives to variables, as x=2 does
    while waiting:
        node = waiting.pop()
        if c.ops[node] == m.AND and node not in fixed:
            fixed[node] = TRUE
            waiting += c.reads[node]
        elif c.ops[node] == m.EQ and c.reads[node][1] in c.values:
            fixed[c.reads[node][0]] = c.reads[node][1]
    if any(shift_of(c, i, new) for i, new in updates.items()):
        return TRUE
    olds = (fixed.get(c.inputs[i], c.inputs[i]) for i in updates)
    return c.join(m.OR, (c.apply(m.NE, *pair) for pair in zip(updates.values(), olds, strict=True)))


def moves_of(program: Program) -> tuple[list[Move], int]:
    """Every way to take one branch from each part of an action, and the weight of staying."""
    c, moves, stay = program.circuit, [], ZERO
    if sum(math.prod(map(len, action.parts)) for action in program.actions) > MAX_BRANCHES:
        raise Place(program.tree.origin).error(
            f"the commands synchronise in more than {MAX_BRANCHES:,} ways, which is too many to "
            "simulate without a list of the states.",
            TooLarge,
        )
    for action in program.actions:
        for branches in itertools.product(*action.parts):
            guard = c.join(m.AND, (branch.guard for branch in branches))
            weight = c.join(m.MUL, (branch.weight for branch in branches))
            updates = {i: node for branch in branches for i, node in branch.updates.items()}
            changes = _changes(c, guard, updates)
            if not program.rates:
                stays = c.apply(m.AND, guard, c.negated(changes))
                stay = c.apply(m.ADD, stay, c.apply(m.SELECT, stays, weight, ZERO))
            weight = c.apply(m.SELECT, c.apply(m.AND, guard, changes), weight, ZERO)
            if weight != ZERO:
                moves.append(Move(weight, updates))
    return moves or [Move(ZERO, {})], stay
