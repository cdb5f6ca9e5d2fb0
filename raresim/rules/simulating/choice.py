"""The methods that work without a list of the states, each as a plan for the one kernel."""

import math
from typing import Any

import numpy as np

from raresim.methods.approximation import Approximation
from raresim.methods.cross_entropy.on_states import CE
from raresim.methods.splitting.method import Splitting
from raresim.methods.splitting.repeats import Effort, choose_effort
from raresim.methods.training import Stopwatch
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, ONE, ZERO
from raresim.rules.language.parsing import parse_expression
from raresim.rules.language.program import Check
from raresim.rules.language.scope import Typed
from raresim.rules.language.tree import Place
from raresim.rules.model import Rules
from raresim.rules.simulating.by_function import FunctionWalker
from raresim.rules.simulating.multipliers import ByCommand, Multipliers
from raresim.rules.simulating.samplers import CycleWalkers, PathSampler, RepeatSampler
from raresim.rules.simulating.trials import (
    Ladder,
    cycles_of,
    find_ladder,
    first_level,
    natural_level,
)
from raresim.rules.simulating.walker import Walker, WalkPlan
from raresim.rules.simulating.ways import SumOfWays, Way, modes, parts, walker_for
from raresim.sampling.base import Sampler, Training
from raresim.support.errors import TooLarge
from raresim.support.limits import MAX_TRANSITIONS

# The numbers in the entrances of one climb, unless the user sets the effort. A host may lower it.
ROOM = min(2**22, max(MAX_TRANSITIONS, 2**16))
ROOM_IF_ASKED = 4 * ROOM  # for an effort that the user sets
CYCLES_PER_REPEAT = 10_000  # the bias of a repeat's ratio is of the order of one over this
HARD_ODDS = 100  # a climb with higher odds against it is tried several times from each entrance
NEGLIGIBLE = 0.01  # of the likeliest way
MOST_LOG_ODDS = 50  # of one climb: far past any effort that fits, and far from an overflow


def expression_of(method: Any) -> tuple[str, str] | None:
    """The name and the text of the expression that a method was given, if any."""
    if isinstance(method, Approximation) and isinstance(method.v, str):
        return "v", method.v
    if isinstance(method, Splitting) and isinstance(method.level, str):
        return "level", method.level
    return None


def unlisted_sampler(model: Any, method: Any, seed: int) -> Sampler:
    program, question = model.checked()
    c, cycles, node = program.circuit, None, None
    if question.long_run:  # a counter that only grows would never return to the start
        program.ignore_counters([question.bad])
        program.start, cycles = cycles_of(model, seed)
    plan = WalkPlan(program, question)
    if given := expression_of(method):
        name, text = given
        if plan.timed and "time" not in program.tree.constants:
            program.scope.variables.setdefault("time", Typed(plan.time, "double"))
        node = program.scope.typed(parse_expression(text, name), "double", "the expression")
        program.require_defined(node, Place(name), "the expression")

    def finish(walker: Walker, training: Training) -> Sampler:
        if cycles is None:
            return PathSampler(model, walker, training)
        effort = Effort(min(CYCLES_PER_REPEAT, ROOM // walker.origin.size))
        return RepeatSampler(model, walker, training, np.zeros(0), effort, cycles)

    if isinstance(method, Splitting):
        return _splitting(model, plan, node, method, cycles, seed)
    if isinstance(method, CE):
        plan.q = [c.apply(m.MUL, weight, c.input()) for weight in plan.q]
        plan.level = natural_level(plan)
        stage = Multipliers(Walker(plan), finish)
        settings = {key: getattr(method, key) for key in CE.parameters()}
        return ByCommand(**settings, stage=stage).sampler(model, seed)
    if isinstance(method, Approximation) and node is None:
        return finish(FunctionWalker(plan, method), Training())
    if node is not None:
        _guide(plan, node, method.log)
    return finish(Walker(plan), Training())


def _guide(plan: WalkPlan, v: int, log: bool) -> None:
    """q(x,y) = p(x,y) v(y)/v(x). v may be 0 only where the path is lost anyway."""
    program, c = plan.program, plan.program.circuit
    message = "v is {} after a move, but it must be finite, and above 0 unless the path ends there"
    here = v if log else c.apply(m.SELECT, c.apply(m.LT, ZERO, v), v, ONE)
    for k, (weight, updates) in enumerate(plan.moves):
        changes = {c.inputs[i]: node for i, node in updates.items()}
        there, enabled = c.substituted(v, changes), c.apply(m.LT, ZERO, weight)
        ratio = c.apply(m.EXP, c.apply(m.SUB, there, here)) if log else c.apply(m.DIV, there, here)
        plan.q[k] = c.apply(m.SELECT, enabled, c.apply(m.MUL, weight, ratio), ZERO)
        # With a deadline, the rate of a lost move still counts, which a total of 0 would hide.
        may_vanish = FALSE if plan.timed else c.substituted(plan.loses, changes)
        vanishes = c.apply(m.AND, c.apply(m.EQ, plan.q[k], ZERO), c.negated(may_vanish))
        wrong = c.apply(m.AND, enabled, c.apply(m.OR, c.apply(m.INVALID, ratio), vanishes))
        program.checks.append(Check(wrong, there, Place("v"), message))


def _splitting(
    model: Rules,
    plan: WalkPlan,
    level: int | None,
    method: Splitting,
    cycles: CycleWalkers | None,
    seed: int,
) -> Sampler:
    """The user's `level` is followed as it is. Otherwise each way to the event gets its own."""
    c, width = plan.program.circuit, len(plan.program.start) + 1
    if (method.effort or 0) * width > ROOM_IF_ASKED:
        raise TooLarge(f"For these rules, effort can be at most {ROOM_IF_ASKED // width:,}.")
    named = parts(plan) if level is None else [Way(plan.question.bad, level)]
    first_level(walker_for(plan, named[0], FALSE))  # compile before the clock starts
    clock, climbs, earlier, paths = Stopwatch(), [], FALSE, 0
    with clock:
        hidden = list(modes(plan, seed)) if level is None else []
        for way in [*hidden, *named]:
            walker = walker_for(plan, way, earlier)
            ladder = find_ladder(walker, seed)
            paths += ladder.paths
            if ladder.complete or way in named:
                climbs.append((walker, ladder))
                earlier = c.apply(m.OR, earlier, way.target)

    guesses = [float(np.log(ladder.shares).sum()) for _, ladder in climbs]
    lost = [x for x, (_, ladder) in zip(guesses, climbs, strict=True) if not ladder.complete]
    note = (
        f"The trial paths never reached {'the' if len(lost) == len(climbs) else 'a part of the'} "
        "event, so the levels may not lead there. Give a level of your own, or use another method."
    )
    matters = any(guess > max(guesses) + math.log(NEGLIGIBLE) for guess in lost)
    training = Training(paths, clock.seconds, (note,) if matters else ())
    ways = [_way(model, *climb, method, cycles, training) for climb in climbs]
    return ways[0] if len(ways) == 1 else SumOfWays(ways, guesses)


def _way(
    model: Rules,
    walker: Walker,
    ladder: Ladder,
    method: Splitting,
    cycles: CycleWalkers | None,
    training: Training,
) -> RepeatSampler:
    cuts, tries = ladder.cuts, np.ones(len(ladder.shares), np.int64)
    if ladder.complete and not (method.effort or method.levels):
        tries = np.ceil(1 / (ladder.shares * HARD_ODDS)).astype(np.int64)
    odds = float(np.sum(1 / (ladder.shares * tries)))
    if method.levels and len(cuts):
        top = cuts[-1] + (cuts[-1] - ladder.base) / len(cuts)
        cuts = np.linspace(ladder.base, top, method.levels + 1)[1:-1]
        log_odds_of_each = -np.log(ladder.shares).sum() / method.levels
        odds = method.levels * float(np.exp(min(log_odds_of_each, MOST_LOG_ODDS)))
    effort = choose_effort(method.effort, odds, most=ROOM // walker.origin.size)
    repeated = tries.tolist() if tries.max() > 1 else ()
    return RepeatSampler(model, walker, training, cuts, effort, cycles, repeated)
