"""The state at which the long run is cut into cycles. Paths must come back to it often."""

import numpy as np

from raresim.question import Kind
from raresim.rules.circuit import TRUE
from raresim.rules.language.program import Program
from raresim.rules.language.question import ProgramQuestion
from raresim.rules.language.tree import Place
from raresim.rules.simulating.samplers import Cycles, Simulated
from raresim.rules.simulating.walker import Plan, Walker
from raresim.sampling.base import EndlessPath
from raresim.sampling.rng import TRAINING, stream_key
from raresim.support.cancel import checkpoint, current_flag

TRIAL_PATHS = 500
SETTLING_STEPS = 300  # of each trial path, at least
LONGEST_CYCLE = 200_000  # steps


def _home(program: Program, seed: int) -> tuple[int, ...]:
    """The state in which most trial paths end; or the start, if that is not much rarer."""
    walker = Walker(Plan(program, ProgramQuestion(Kind.AT, bad=TRUE)))
    for power in range(-15 * program.rates, 25):
        walker.tables = walker.tables._replace(deadline=4.0**power)
        key = stream_key(seed, TRAINING, 0, 0, 2)
        walked = walker.walk(key, TRIAL_PATHS, current_flag(), kept=TRIAL_PATHS)
        checkpoint()
        if walked.steps >= SETTLING_STEPS * TRIAL_PATHS:
            break
    ends = walked.states[:, :-1]
    states, counts = np.unique(ends, axis=0, return_counts=True)
    if 10 * (ends == program.start).all(axis=1).sum() >= counts.max():
        return program.start
    commonest = states[counts == counts.max()]
    central = np.abs(commonest - np.median(ends, axis=0)).sum(axis=1).argmin()
    return tuple(map(int, commonest[central]))


def cycles_of(model: Simulated, seed: int) -> tuple[tuple[int, ...], Cycles]:
    """The home state, and the walkers for the rest of a cycle."""
    program, _ = model.checked(lean=True)
    home, plans = _home(program, seed), []
    for _ in range(3):
        copy, question = model.checked(lean=True)
        copy.start = home
        plans.append(Plan(copy, question))
    bad_time = Walker(plans[0].timing(plans[0].question.bad))
    all_time, trial = (Walker(plan.timing(TRUE)) for plan in plans[1:])
    trial.tables = trial.tables._replace(step_limit=LONGEST_CYCLE)
    origins = np.array([[*program.start, 0], [*home, 0]], np.float64)
    try:
        trial.walk(stream_key(seed, TRAINING, 0, 0, 3), TRIAL_PATHS, current_flag(), origins)
    except EndlessPath:
        raise Place(program.tree.origin).error(
            "simulating the long run needs a state that all paths keep returning to, but a path "
            f"has not come to the commonest one, ({program.describe(home)}), in "
            f"{LONGEST_CYCLE:,} steps. Ask about one late moment instead: P=? [ F[T,T] b ]."
        ) from None
    return home, Cycles(bad_time, all_time)
