"""How many paths a method needs for ±10%, and how long they take: solved, or seen in a run."""

from contextlib import closing, suppress
from functools import lru_cache
from typing import NamedTuple

from raresim.analysis import path_length, paths_needed, sample_size
from raresim.chain import Chain
from raresim.estimating import estimate
from raresim.method import Method
from raresim.methods.crude import Crude
from raresim.model import Model
from raresim.pictures.figures import known_variance, seconds_per_step
from raresim.results import Estimate
from raresim.sampling.base import Sampler
from raresim.simulation import Run, estimates
from raresim.solver.system import default_threads
from raresim.studies.complexity import complexity
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide

SECONDS, MOST_PATHS = 1.5, 10**6  # of one trial
ENOUGH_HITS, FEWEST_HITS = 300, 5  # effective ones: to end a trial, and to use it at all
TIMED_PATHS = 2000  # that show how long an ordinary path takes


class Need(NamedTuple):
    paths: Wide
    exact: bool  # whether it comes from the exact variance
    seconds: Wide  # 0 if it is not known


@lru_cache(maxsize=64)
def _moved(blank: Model, key: str, value: float) -> Model:
    return blank.replace(**{key: value})


def _blank(model: Model) -> Model:
    """The same model whatever its rarity, as a key to what that slider does not change."""
    return model.replace(**{model.rarity: 2})


@lru_cache(maxsize=1024)
def _solved(blank: Model, value: float, method: Method) -> tuple[Need, Wide]:
    checkpoint()
    model = _moved(blank, blank.rarity, value)
    paths, steps = Wide(sample_size(model, method)), path_length(model, method)
    each = seconds_per_step(model.name, method.name != "crude")
    return Need(paths, True, paths * steps * each), steps


def solved_need(model: Model, method: Method) -> Need:
    """For the queue or the repair system, and a method that is not trained."""
    return _solved(_blank(model), getattr(model, model.rarity), method)[0]


_complexity = lru_cache(maxsize=64)(complexity)


def trend(model: Model, method: Method) -> str:
    return _complexity(_blank(model), method)


def seen_need(
    model: Model, method: Method, walker: Method, seed: int, most_steps: float
) -> Wide | None:
    """What a run of `walker` suggests in place of `solved_need`; None if it would take too long."""
    return _seen(_blank(model), getattr(model, model.rarity), method, walker, seed, most_steps)


@lru_cache(maxsize=256)  # a move of the rarity slider keeps the seed, and so the other runs
def _seen(
    blank: Model, value: float, method: Method, walker: Method, seed: int, most_steps: float
) -> Wide | None:
    (need, *_), steps = _solved(blank, value, method)
    paths = max(need / 4, Wide(2000)) if need.is_finite else Wide(20_000)
    fewest = max(need / 20, Wide(20)) if need.is_finite else Wide(500)
    if walker.name != "crowd":
        paths = min(paths, most_steps / steps)
    if not fewest <= paths < 1e16:
        return None
    model = _moved(blank, blank.rarity, value)
    run = estimate(model, walker, paths=int(paths), seed=seed, check=False)
    return Wide(paths_needed(run.relative_variance)) if run.hits else None


def trial(
    model: Model, method: Method, seed: int, sampler: Sampler | None, check: bool
) -> Estimate:
    """A short run. `sampler` is the method's own, if it has been trained already."""
    settings = Run(MOST_PATHS, None, seed, default_threads(), None, check)
    with closing(estimates(model, method, settings, sampler)) as run:
        for so_far in run:
            enough = so_far.effective_sample_size > ENOUGH_HITS and so_far.paths >= 1000
            if enough or so_far.seconds > SECONDS:
                break
    return so_far


def need_of(run: Estimate, exact: Wide | None) -> Need | None:
    variance = known_variance(run, exact)
    if variance is None and run.effective_sample_size < FEWEST_HITS:
        return None
    paths = Wide(paths_needed(run.relative_variance if variance is None else variance))
    return Need(paths, variance is not None, paths * run.seconds / run.paths)


def crude_need(model: Model, exact: Wide | None, other: Estimate | None, seed: int) -> Need | None:
    """From the exact answer, or else from the estimate of an `other` method."""
    chance = exact
    if chance is None and other and other.effective_sample_size >= FEWEST_HITS:
        chance = other.estimate
    is_cost = isinstance(model, Chain) and model.cost is not None
    if model.question.long_run or is_cost:  # a path is then no hit or miss
        with suppress(NoExactAnswer):
            return Need(Wide(sample_size(model, Crude())), True, Wide(0))
    elif chance and chance < 1:
        settings = Run(TIMED_PATHS, None, seed, 1, None, False)
        with closing(estimates(model, Crude(), settings)) as run:
            timed = next(x for x in run if x.paths == TIMED_PATHS or x.seconds > SECONDS / 10)
        paths = Wide(paths_needed(1 / chance - 1))
        return Need(paths, exact is not None, paths * timed.seconds / timed.paths)
    return None
