"""Figures to set beside a simulation: its true error, how that behaves, and its cost.

If one path has the relative variance V, then the mean of N paths has the relative error √(V/N).
"""

from functools import cache

from raresim.analysis import path_length, relative_variance
from raresim.method import Method
from raresim.methods.balance import Balance
from raresim.methods.crude import Crude
from raresim.model import Model
from raresim.models.catalog import families
from raresim.models.reliability import Reliability
from raresim.results import Estimate
from raresim.sampling.blocks import timed_block
from raresim.sampling.rng import stream_key
from raresim.studies.complexity import complexity
from raresim.studies.coverage import Coverage
from raresim.support.cancel import new_flag
from raresim.support.text import in_words, number, percent
from raresim.support.wide import Wide

STANDARD_ERRORS = 1.96  # on each side of a 95% interval
# A sound method has too few intervals that hold γ in at most this share of all experiments.
FALSE_ALARMS = 0.002
TIMED_STEPS = (
    2_000_000  # in a timed block: enough that its last, half-empty rounds count for little
)


def exact_error(model: Model, method: Method, paths: int = 1, seed: int = 0) -> Wide:
    """√(V/N), from the exact variance. The seed matters only to a trained method."""
    return (relative_variance(model, method, seed=seed) / paths).sqrt()


def exact_precision(error: Wide) -> float:
    """Half the width of a 95% interval, over γ, at this relative error."""
    return STANDARD_ERRORS * float(error)


def squared_error_times_steps(model: Model, method: Method) -> Wide:
    """V times the mean steps of a path. It does not depend on N, so it compares equal work."""
    return relative_variance(model, method) * path_length(model, method)


def known_variance(estimate: Estimate, exact: Wide | None) -> Wide | None:
    """V, if it needs no further solve. A path that scores 0 or 1 has V = (1 − γ)/γ."""
    if exact and estimate._binomial:
        return 1 / exact - 1
    return estimate.exact_relative_variance


def error_trend(model: Reliability, method: Method) -> str:
    """The error as ε → 0: `vanishing`, `bounded`, `unbounded` or `infinite`.

    It is judged with ε² in the place of ε, because many components settle only at a tiny ε.
    """
    powers = model.exponents or (1,) * len(model.components)
    found = complexity(model.replace(exponents=[2 * b for b in powers]), method)
    same = {"polynomial": "unbounded", "exponential": "unbounded", "zero": "vanishing"}
    return same.get(found, found)


def too_many_miss(found: Coverage) -> bool:
    """Whether chance alone cannot explain the misses, if each interval misses once in 20."""
    from scipy.special import bdtrc

    misses = found.verdicts.count("too low") + found.verdicts.count("too high")
    return misses > 0 and bool(bdtrc(misses - 1, len(found.estimates), 0.05) < FALSE_ALARMS)


@cache
def seconds_per_step(family: str, weighted: bool) -> float:
    """The measured time of one step in the default model of `family`, on one core."""
    sampler = (Balance() if weighted else Crude()).sampler(families()[family](), seed=0)
    paths = 1000 * TIMED_STEPS // sampler.block(stream_key(0), 1000, new_flag()).steps
    runs = (timed_block(sampler, stream_key(0, run), paths, new_flag()) for run in range(5))
    return min((ended - began) / tally.steps for tally, began, ended in runs)


def one_in(chance: Wide | float) -> str:
    """A probability as `1 in 2.6 million`, or as `62 in 100` if it is not small."""
    chance = Wide(chance)
    if not chance.is_finite:
        return number(chance)
    if not 0 < chance < 1:
        return "certain" if chance > 0 else "never"
    if chance < 0.1:
        return f"1 in {in_words(1 / chance)}"
    return f"{100 * float(chance):.0f} in 100" if chance < 0.995 else "over 99 in 100"


def share_of(share: float) -> str:
    """A percentage that is never rounded to 0 or to 100."""
    if share > 0.9999:
        return "over 99.99%"
    if share < 0.0001:
        return "under 0.01%"
    return f"{100 * share:.2f}%" if share > 0.99 else percent(share)
