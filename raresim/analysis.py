"""Exact answers for a model, and for a method on it."""

import math

import numpy as np

from raresim import moments
from raresim.hitting import HittingProbabilities
from raresim.measure import Measure
from raresim.method import Method, route_of, sampler_of
from raresim.method import check_model as check_model
from raresim.method import check_pair as check_pair
from raresim.model import Model
from raresim.parameters import checked
from raresim.sampler import ChainSampler
from raresim.sampling.rng import Seed, resolve_seed
from raresim.solver.system import Diverges
from raresim.solver.totals import expected_total
from raresim.support.errors import NoExactAnswer
from raresim.support.wide import Wide, WideArray

# (2 / 10%)²: the paths for a 95% interval of ±10%, per unit of relative variance.
PATHS_PER_VARIANCE = 400


def exact(model: Model) -> Wide:
    """The probability of the rare event; for a chain with costs, the expected total cost.

    Parameters
    ----------
    model
        Any model, such as `MM1(n=20)` or a chain from `from_edges`.

    Returns
    -------
    A `Wide` number, which can be far below 1e-308. For pandas, JSON or a fit, take `float(x)`
    or `x.log10()`. `compare(models, [])` gives both, as a table, for a whole sweep.

    Examples
    --------
    >>> import raresim as rs
    >>> rs.exact(rs.MM1(n=2, arrival=1, service=3))
    0.25
    >>> rs.exact(rs.MM1(n=10_000))
    1.985225880e-970
    """
    return check_model(model).exact()


def hitting_probabilities(model: Model) -> HittingProbabilities:
    """γ(x) for every state x: 0 where it is good and 1 where it is bad. With costs, μ(x).

    Examples
    --------
    >>> import raresim as rs
    >>> edges = [("one", "ok", 0.9), ("one", "two", 0.1), ("two", "one", 0.5), ("two", "down", 0.5)]
    >>> chain = rs.from_edges(edges, start="one", good="ok", bad="down")
    >>> rs.hitting_probabilities(chain)["two"]
    0.5263157895
    """
    chain = check_model(model).chain
    values = chain.values.where(chain.ugly) + WideArray.of(chain.bad & (chain.cost is None))
    return HittingProbabilities(values.mantissa, values.exponent, chain)


def mean_time_to_failure(model: Model) -> Wide:
    """The mean time from the start until a bad state; in steps, for a discrete-time chain."""
    if (time := check_model(model).mean_time_to_failure()) is None:
        raise NoExactAnswer(f"A mean time to failure has no meaning for this {model.name}.")
    return time


def change_of_measure(model: Model, method: Method | str, *, seed: Seed = 0) -> Measure:
    """The probabilities q that `method` samples with. `seed` matters only if it is trained."""
    seed = resolve_seed(seed)
    return check_pair(model, method, seed).measure(model, seed)


def path_length(model: Model, method: Method | str, *, seed: Seed = 0) -> Wide:
    """The expected number of jumps in one path: T(x) = 1 + Σ q(x,y) T(y)."""
    measure = change_of_measure(model, method, seed=seed)
    chain, ones = measure.chain, np.ones(len(measure.q))
    try:
        return expected_total(chain, measure.q, ones, measure.visited, chain.continues)[chain.start]
    except Diverges:
        return Wide(math.inf)


def relative_variance(model: Model, method: Method | str, *, seed: Seed = 0) -> Wide:
    """Var(ζ)/γ² for the estimate ζ from one path. It may be infinite.

    Parameters
    ----------
    model, method
        A model, and a method or its name.
    seed
        It matters only for a method that is trained.

    Examples
    --------
    >>> import raresim as rs
    >>> rs.relative_variance(rs.MM1(n=2, arrival=1, service=3), "crude")  # (1 - γ)/γ
    3
    """
    seed = resolve_seed(seed)
    return variance_of(model, check_pair(model, method, seed), seed)


def relative_moment(model: Model, method: Method | str, order: float, *, seed: Seed = 0) -> Wide:
    """E[ζᵏ]/γᵏ for the estimate ζ from one path, with k = `order`. It may be infinite."""
    order = checked("order", order, least=1, most=100)
    return moments.relative_moment(change_of_measure(model, method, seed=seed), order)


def tail_index(model: Model, method: Method | str, *, seed: Seed = 0) -> float:
    """α: the moments E[ζᵏ] of one path's score are finite for k < α. It may be `math.inf`.

    The variance is finite if α > 2. For α < 2 the estimate still converges, but its error shrinks
    like N^(1/α - 1), not N^(-1/2), and its error bar does not hold.

    Parameters
    ----------
    model, method
        A model, and a method or its name.
    seed
        It matters only for a method that is trained.

    Examples
    --------
    >>> import raresim as rs
    >>> round(rs.tail_index(rs.MM1(n=8, arrival=0.25), rs.Tilt(up=0.95)), 2)
    1.5
    """
    seed = resolve_seed(seed)
    method = check_pair(model, method, seed)
    if model.question.long_run:
        raise NoExactAnswer("The long run is a ratio of two means, so it has no one tail index.")
    if not route_of(model, method):
        return moments.tail_index(method.measure(model, seed))
    sampler = sampler_of(model, method, seed)
    if sampler.binomial:  # every score is 0 or 1
        return math.inf
    if isinstance(sampler, ChainSampler):
        return moments.tail_index(sampler.measure)
    raise NoExactAnswer("An exact tail index needs a change of measure on a listed chain.")


def paths_needed(variance: Wide | float) -> int | Wide:
    """The sample size that a relative variance implies: whole, at least 1, and `Wide` if huge."""
    paths = Wide(variance) * PATHS_PER_VARIANCE
    return paths if paths >= 1e15 else round(float(max(paths, Wide(1))))


def sample_size(model: Model, method: Method | str, *, seed: Seed = 0) -> int | Wide:
    """The paths for a 95% interval of ±10%: 400 times the exact relative variance.

    Infinity means that the variance is infinite, so that this rule gives no number. It does not
    mean that no number of paths is enough: the estimate converges, and `tail_index` says how fast.

    Parameters
    ----------
    model, method
        A model, and a method or its name.
    seed
        It matters only for a method that is trained.

    Examples
    --------
    >>> import raresim as rs
    >>> queue = rs.MM1(n=1000, arrival=0.8)
    >>> rs.sample_size(queue, "crude"), rs.sample_size(queue, "balance")
    (1.300567780e+100, 1600)
    """
    return paths_needed(relative_variance(model, method, seed=seed))


def variance_of(model: Model, method: Method, seed: int) -> Wide:
    route = route_of(model, method)
    if route and route.variance:
        return route.variance(model, method, seed)
    return method.relative_variance(model, seed)
