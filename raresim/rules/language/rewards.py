"""A reward structure as one number for each state: what is earned there in a unit of time.

A transition's reward is spread over the stay before it, as the reward times the transition's rate.
That keeps every expected total as it is. In a DTMC the unit of time is a step.
"""

from typing import NamedTuple

from raresim.rules import machine as m
from raresim.rules.circuit import TRUE, ZERO
from raresim.rules.language.parsing import parse_rewards
from raresim.rules.language.program import Action, Program
from raresim.rules.language.tree import Place, Query, RewardText


class Reward(NamedTuple):
    operator: str  # F, S, C or I
    rate: int  # nodes of the circuit
    wrong: int
    place: Place


def _chosen(program: Program, key: str, place: Place) -> RewardText:
    """By its name in quotes, or by its number. The default is the first."""
    structures = program.tree.rewards
    if not structures:
        raise place.error("R needs a rewards ... endrewards block, and the rules have none.")
    for number, structure in enumerate(structures, 1):
        if key in ("", str(number)) or key.strip('"') == structure.name:
            return structure
    known = [f'"{x.name}"' if x.name else str(i) for i, x in enumerate(structures[:12], 1)]
    raise place.error(f"there are no rewards {key[:100]}. There are {', '.join(known)}.")


def _weight(program: Program, actions: list[Action]) -> int:
    """Of all moves of these actions together, also those that change nothing."""
    c, weights = program.circuit, []
    for action in actions:
        parts = [[c.apply(m.SELECT, b.guard, b.weight, ZERO) for b in p] for p in action.parts]
        enabled = c.join(m.AND, (c.join(m.OR, (b.guard for b in p)) for p in action.parts))
        product = c.join(m.MUL, (c.join(m.ADD, part) for part in parts))
        weights.append(c.apply(m.SELECT, enabled, product, ZERO))
    return c.join(m.ADD, weights)


def reward_of(program: Program, query: Query) -> Reward:
    c, scope = program.circuit, program.scope
    structure = _chosen(program, query.reward or "", query.goal.place)
    named: dict[str, list[Action]] = {"": []}
    for action in program.actions:
        named.setdefault(action.name, []).append(action)
    weights = {name: _weight(program, actions) for name, actions in named.items()}
    total = c.join(m.ADD, weights.values())
    earned, faults = [], []
    for item in parse_rewards(structure):
        guard = scope.typed(item.guard, "bool", "the guard of a reward")
        rate = value = scope.typed(item.value, "double", "a reward")
        counts = TRUE
        if item.action is not None:
            if item.action not in weights:
                raise item.guard.place.error(f"no command has the action [{item.action}].")
            if query.operator == "I":  # no transition happens at one given moment
                continue
            weight = weights[item.action]
            counts = c.apply(m.LT, ZERO, weight)
            rate = c.apply(m.MUL, value, weight if program.rates else c.apply(m.DIV, weight, total))
        counts = c.apply(m.AND, counts, guard)
        earned.append(c.apply(m.SELECT, counts, rate, ZERO))
        faults.append(c.undefined(c.apply(m.SELECT, counts, value, ZERO)))
    rate = c.join(m.ADD, earned)
    wrong = c.join(m.OR, [*faults, c.apply(m.INVALID, rate)])
    return Reward(query.operator, rate, wrong, structure.place)
