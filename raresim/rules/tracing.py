"""Rules in the form that `studies.traces` walks, which keeps whole paths for pictures."""

import math

import numpy as np

from raresim.rules.machine import evaluate
from raresim.rules.model import Rules
from raresim.rules.simulating.trials import natural_level
from raresim.rules.simulating.walker import Plan
from raresim.studies.traces import Outlook, Walk
from raresim.support.arrays import Floats
from raresim.support.errors import TooLarge


def rules_walk(model: Rules) -> Walk:
    """The samplers' own plan, laid out so that every state of a path can be kept."""
    program, question = model.checked()
    plan, size = Plan(program, question), len(program.start)
    if len(plan.moves) * max(size, 10) > 20_000:
        raise TooLarge("These rules have too many moves to show their paths.")
    inputs = program.circuit.inputs
    targets = [move.updates.get(i, inputs[i]) for move in plan.moves for i in range(size)]
    nodes = [plan.stay, plan.wins, plan.loses, plan.wins_at_end, natural_level(plan)]
    nodes += [*plan.q, *targets]
    code, row = program.circuit.laid_out(nodes)
    rows, moves = np.array([row[node] for node in nodes]), len(plan.moves)

    def look(states: Floats) -> Outlook:
        values = evaluate(code, states, rows)
        after, tests = values[:, 5 + moves :].reshape(len(states), moves, size), values[:, 1:4] != 0
        return Outlook(
            *(values[:, 5 : 5 + moves], values[:, 0], tests[:, 0], tests[:, 1], tests[:, 2]),
            values[:, 4],
            lambda k: after[np.arange(len(states)), k],
        )

    leaves = question.leaves_start or question.long_run
    deadline = question.time if plan.timed else math.inf
    return Walk(np.array(program.start, float), look, program.rates, deadline, leaves)
