"""`auto`: which method to use on a model, and why.

1. A pilot of plain Monte Carlo runs. If the event turns up often enough, that is the method.
2. Otherwise the methods that suit this kind of model are tried in turn, the best first. Each is
   trained, and draws a trial sample. The first whose sample shows no fault, and promises ±10%
   within the limit of work, is taken. If none does, the one with the best sample is taken.

The choice looks only at samples, never at an exact answer, which stays free to judge the result.
The trials have random numbers of their own, so they do not bias the estimate. Every limit counts
work and not seconds, so a seed gives one choice on any machine.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

from raresim.checking.trust import MAX_PATHS, ROUNDING_VARIANCE
from raresim.method import ROUTER, Method, check_model, sampler_of
from raresim.methods.catalog import all_methods
from raresim.methods.cross_entropy.on_networks import CELayers
from raresim.methods.cross_entropy.on_states import CE
from raresim.methods.crude import Crude
from raresim.methods.failure_biasing import BFB
from raresim.methods.forcing import Forcing
from raresim.methods.learned.method import Learned
from raresim.methods.sojourns.method import Conditional, FastPath, SlowPath
from raresim.methods.splitting.method import Splitting
from raresim.methods.tilt import Tilt
from raresim.methods.zva import ZVA0
from raresim.model import PROBABILITY, Model
from raresim.models.jackson import Jackson
from raresim.models.pure_birth import PureBirth
from raresim.models.reliability import Reliability
from raresim.parameters import unknown
from raresim.results import Estimate
from raresim.routes import LearnedWithoutList, states_with_clock
from raresim.rules.model import Rules
from raresim.rules.simulating.walker import STEPS_IN_AN_HOUR
from raresim.sampling.base import EndlessPath, Sampler
from raresim.sampling.blocks import running_tallies
from raresim.sampling.rng import TRAINING, Seed, resolve_seed, stream_key
from raresim.simulation import summarise
from raresim.solver.system import default_threads
from raresim.support.errors import RaresimError
from raresim.support.text import count

AUTO = "auto"
PRECISION = 0.1
# Work is counted in steps. It is stated in the seconds that a sampler reckons for them on one core.
WORK_LIMIT = 90.0  # for ±10%
TRIAL_WORK = 8.0
PILOT_WORK = 0.1
PILOT_PATHS = 20_000
PILOT_HITS = 10  # the chance is then known to about a third
TRIAL_PATHS = 1_000  # at least, so that a path which differs has a chance to appear
TRIAL_PRECISION = 0.3  # enough to foresee the work within a factor of about two
TRIAL_HITS = 30  # effective ones
DOUBT_FACTOR = 3  # in precision, which is nine times the paths
MOST_STATES_WITH_CLOCK = 500_000  # a list of more takes many seconds to build and to learn on
QUICK_TRAINING = Learned(training_paths=10_000, training_work=100_000_000)  # about a second

REASONS = {
    "learned": "it learns from trial paths how to steer, and needs no formula",
    "splitting": "it needs only a distance to the event",
    "ce": "it learns one set of rates from trial paths",
    "ce-layers": "it learns the rates of a network without a list of the states",
    "zva-v0": "it steers along the likeliest ways to the event",
    "bfb": "it makes the failures of a reliable system common",
    "forcing": "it makes failures common before the deadline",
    "conditional": "it draws each waiting time given the event",
    "slow-path": "it spends the time in the slowest states",
    "fast-path": "it shortens every waiting time",
    "tilt": "it changes every rate by the same amount",
}


@dataclass(frozen=True)
class Choice:
    """A `method`, and the `reason` for it in one line. Its `sampler` is already trained."""

    method: Method
    reason: str
    sampler: Sampler = field(repr=False)
    trial: Estimate = field(repr=False)
    plain_paths_end: bool = field(default=True, repr=False)


def candidates(model: Model) -> list[Method]:
    """The methods for a rare event in this kind of model, the best first. Some may not fit."""
    if isinstance(model, PureBirth):
        return [Conditional(), SlowPath(), FastPath(), Tilt()]
    if isinstance(model, Rules) and model.small_list is None:
        return [Learned(), Splitting(), CE()]
    if isinstance(model, Reliability) and not model.can_be_listed:
        return [ZVA0(), Learned(), Forcing(), BFB(), Splitting()]
    if not model.is_small:
        return [Learned(), CELayers(), ZVA0(), Forcing(), BFB(), Splitting()]
    listed = model.listed if isinstance(model, Rules) else model
    if states_with_clock(listed) <= MOST_STATES_WITH_CLOCK:
        return [QUICK_TRAINING, Learned(), ZVA0(), Forcing(), BFB(), Splitting(), CE()]
    if isinstance(model, Rules | Jackson | Reliability):
        return [LearnedWithoutList(), Splitting(), Forcing(), Learned()]
    return [Splitting(), Forcing(), Learned()]


def fits(method: Method, model: Model, plain_paths_end: bool) -> bool:
    """Splitting and ce begin with plain paths. If those did not end, it takes long to see again."""
    if isinstance(method, Splitting | CE) and not plain_paths_end:
        return False
    return not method.obstacle(model)


def choose(model: Model, seed: Seed = 0, threads: int | None = None) -> Choice:
    """The method that `estimate(model, seed=seed)` uses, and why."""
    seed, workers = resolve_seed(seed), threads or default_threads()
    crude = None
    try:
        crude = _pilot(check_model(model), seed, workers)
    except EndlessPath:
        finding = "Plain paths are too long"
    else:
        pilot = crude.trial
        if crude.sampler.certain is not None:
            return _because(crude, "The start decides the answer, so there is nothing to steer.")
        finding = f"A pilot had {count(pilot.hits, 'hit')} in {count(pilot.paths, 'plain path')}"
        if not model.offers(PROBABILITY):
            finding = "A rare step can carry much of a cost"
        elif _is_common(pilot):
            return _because(crude, f"{finding}, so the event is not rare: crude is enough.")

    tried, refusals = list[Choice](), list[RaresimError]()
    for method in candidates(model):
        if not fits(method, model, crude is not None):
            continue
        try:
            found = attempt(model, method, seed, workers, TRIAL_WORK, _shows_enough)
        except RaresimError as error:
            refusals.append(error)
            continue
        found = replace(found, plain_paths_end=crude is not None)
        is_low = _is_below(found, tried)
        if _is_sound(found.trial) and _work_needed(found) <= WORK_LIMIT and not is_low:
            return _because(found, f"{finding}, so {method.name}: {REASONS[method.name]}.")
        tried.append(found)
    if crude and crude.trial.hits and _work_needed(crude) <= WORK_LIMIT:
        return _because(crude, f"{finding}. No method did well in its trial, so crude is used.")
    if hitting := [found for found in tried if found.trial.hits]:
        best = min((x for x in hitting if not _is_below(x, hitting)), key=_work_needed)
        verdict = f"No method did well in its trial, and {best.method.name} did best"
        return _because(best, f"{finding}. {verdict}.")
    if crude is None:
        raise refusals[0] if refusals else EndlessPath(f"{finding}, and no other method ends them.")
    said = f" The first that was tried said: {refusals[0]}" if refusals else ""
    return _because(crude, f"{finding}. No other method hit, so crude is used.{said}")


def _because(found: Choice, reason: str) -> Choice:
    return replace(found, reason=reason)


def _pilot(model: Model, seed: int, workers: int) -> Choice:
    def enough(so_far: Estimate) -> bool:
        return _is_common(so_far) or so_far.paths >= PILOT_PATHS

    Crude().require(model)
    return attempt(model, Crude(), seed, workers, PILOT_WORK, enough)


def attempt(
    model: Model,
    method: Method,
    seed: int,
    workers: int,
    work: float,
    enough: Callable[[Estimate], bool],
) -> Choice:
    """Train a method, and draw paths until they are `enough` or the `work` is done."""
    sampler = sampler_of(model, method, seed)
    for trial in _trials(sampler, method, seed, workers):
        if enough(trial) or trial.steps + trial.paths >= steps_in(work, sampler):
            break
    return Choice(method, "", sampler, trial)


def steps_in(work: float, sampler: Sampler) -> float:
    """A sampler's `max_steps` take about an hour, but only short paths on a small list are faster
    than rules."""
    return min(sampler.max_steps, STEPS_IN_AN_HOUR) * work / 3600


def _trials(sampler: Sampler, method: Method, seed: int, workers: int) -> Iterator[Estimate]:
    own_seed = int(stream_key(seed, TRAINING, *method.name.encode())[0])
    with closing(running_tallies(sampler, MAX_PATHS, own_seed, workers, None)) as blocks:
        for tally, seconds in blocks:
            yield summarise(tally, sampler, method, seed, seconds)


def _is_common(pilot: Estimate) -> bool:
    return pilot.hits >= PILOT_HITS


def _shows_enough(trial: Estimate) -> bool:
    many = trial.paths >= TRIAL_PATHS and trial.effective_sample_size >= TRIAL_HITS
    return many and _seen(trial).precision <= aim(trial, TRIAL_PRECISION)


def aim(trial: Estimate, precision: float) -> float:
    """A doubt may pass as the sample grows, but not one that lasts to a far finer precision."""
    return precision if _is_sound(trial) else precision / DOUBT_FACTOR


def _seen(trial: Estimate) -> Estimate:
    """Without the allowance for unseen paths, which fades as a run grows."""
    return replace(trial, _unseen_misses=0.0)


def _is_sound(trial: Estimate) -> bool:
    """Equal scores raise a doubt where nothing checks them, but are what a good method gives."""
    return trial.trust != "doubtful" or trial.relative_variance < ROUNDING_VARIANCE


def _is_below(found: Choice, others: list[Choice]) -> bool:
    """These methods err low, so a trial that is far below another has missed something."""
    return any(found.trial.high < other.trial.low for other in others)


def _work_needed(found: Choice) -> float:
    """For ±10%, if the trial's variance is the true one."""
    trial = found.trial
    work = (trial.steps + trial.paths) / steps_in(1, found.sampler)
    return work * (1.96 * _seen(trial).relative_error / PRECISION) ** 2


def _named(name: str, model: Model, seed: int) -> Method:
    if name == AUTO:
        return choose(model, seed).method
    if name not in all_methods():
        raise unknown("method", name, [AUTO, *all_methods()])
    return all_methods()[name]()


ROUTER.named = _named
