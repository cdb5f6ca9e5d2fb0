"""What the cross-entropy method aims at, computed exactly. See Ridder's note on cross-entropy."""

import math
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from raresim.analysis import change_of_measure, check_model, check_pair
from raresim.chain import Chain
from raresim.equations import mismatch, relative_variance, shares
from raresim.measure import Measure, proportional
from raresim.method import Method
from raresim.methods.cross_entropy.on_networks import CEFace
from raresim.methods.cross_entropy.on_states import CE
from raresim.model import Model
from raresim.models.jackson import Jackson
from raresim.sampling.base import Training
from raresim.sampling.rng import Seed
from raresim.solver.solving import solve
from raresim.solver.system import Diverges, System
from raresim.solver.totals import expected_total
from raresim.support.arrays import Floats
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.wide import Wide, WideArray

SERIES_BELOW = 1e-3  # a relative gap; three terms of the series then give nine digits
VISITS_TOLERANCE = 1e-8  # for solving; the answer that the visits give may be off by ten times this


def kl_distance(model: Model, method: Method | Measure | str, *, seed: Seed = 0) -> float:
    """The Kullback-Leibler distance E*[log(dP*/dQ)] of a measure Q from the zero-variance one, P*.

    Give a method, or a measure such as that of an `Iteration`. For a probability, the relative
    variance is at least exp(distance) - 1.
    """
    from scipy.special import kl_div

    chain = check_model(model).chain
    measure = method if isinstance(method, Measure) else change_of_measure(model, method, seed=seed)
    if not np.array_equal(measure.chain.target, chain.target):
        raise RaresimError("This measure belongs to another model.")
    if chain.certain is not None:
        return 0.0
    best = np.add(*shares(chain)) * measure.visited[chain.source]
    # Each term is z log(z/q) - z + q ≥ 0, so that nothing cancels between transitions.
    q, gap = measure.q, mismatch(best, measure.q)
    near = abs(gap) < SERIES_BELOW * q  # there its series keeps the digits
    d = np.divide(gap, q, out=np.zeros(len(q)), where=near)
    terms = np.where(near, gap * d * (1 / 2 - d / 6 + d * d / 12), kl_div(best, q))
    local = chain.total(terms) * measure.visited
    try:
        total = expected_total(chain, best, local[chain.source], measure.visited, chain.continues)
    except Diverges:
        return math.inf
    return float(total.scaled()[chain.start])


class Quality(NamedTuple):
    """The exact figures by which a measure for a rare event is judged."""

    distance: float
    relative_variance: Wide
    log_probability: float

    @classmethod
    def of(cls, measure: Measure) -> Self:
        chain = measure.chain
        return cls(kl_distance(chain, measure), relative_variance(measure), chain.exact().log())

    @property
    def scaled_distance(self) -> float:
        """The distance over |log γ|: 1 for crude sampling. Ridder's theorem needs it to vanish."""
        return self.distance / -self.log_probability

    @property
    def rat(self) -> float:
        return 2 + (1 + self.relative_variance).log() / self.log_probability

    def relative_error(self, paths: int) -> Wide:
        return (self.relative_variance / paths).sqrt()


def misplaced(measure: Measure) -> Floats:
    """For each state, how much of its q must move to give the zero-variance probabilities."""
    return measure.chain.total(np.maximum(np.add(*shares(measure.chain)) - measure.q, 0))


def _visits(chain: Chain) -> WideArray:
    """How often a path leaves each state: v(y) = 1{y is the start} + Σ v(x) p(x,y)."""
    arcs = np.flatnonzero(chain.continues)
    arcs = arcs[np.argsort(chain.target[arcs], kind="stable")]
    excess = np.bincount(chain.target[arcs], chain.p[arcs], chain.states) - 1
    start = (np.arange(chain.states) == chain.start).astype(np.float64)
    entries = chain.target[arcs], chain.source[arcs], chain.p[arcs]
    system = System(*entries, start, np.maximum(-excess, 0), np.maximum(excess, 0))
    with suppress(Diverges):
        visits = solve(system, Measure(chain, chain.p).visited, tolerance=VISITS_TOLERANCE)
        # This system subtracts, so long paths cost digits. Its visits must give the known answer.
        scored = visits * WideArray.of(chain.total(chain.p * chain.score))
        share_of_answer = (scored / WideArray.gather([chain.exact()])).scaled().sum()
        if abs(share_of_answer - 1) < 10 * VISITS_TOLERANCE:
            return visits
    raise NoExactAnswer("Paths in this chain are too long to count their steps.")


def transition_counts(model: Model) -> WideArray:
    """E[N(x,y) 1{hit}] for each transition, where N counts how often a path takes it.

    With costs, each step counts for the cost from there on.
    """
    chain = check_model(model).chain
    if chain.certain is not None:
        return WideArray.of(np.zeros(len(chain.p)))
    ahead = chain.values[chain.target].where(chain.continues) + WideArray.of(chain.score)
    return _visits(chain)[chain.source] * WideArray.of(chain.p) * ahead


def exact_update(model: Model, method: Method | str | None = None) -> Measure:
    """The measure that one update of a cross-entropy `method` gives with infinitely many paths.

    With parameters for each state, as by default, it is the zero-variance measure. With shared
    parameters it is the best that training can hope for. An `alpha` that is not set counts as 0.
    """
    method = check_pair(model, method or CE())
    if not isinstance(method, CE | CEFace):
        raise RaresimError(f"The method {method.name} has no cross-entropy update. Try ce.")
    chain, counts, alpha = model.chain, transition_counts(model), method.alpha or 0.0
    if isinstance(method, CE):
        return Measure(chain, alpha * chain.p + (1 - alpha) * proportional(chain, counts))
    assert isinstance(model, Jackson)
    stage = method.stage(model, model.n)
    per_hit = stage.gathered(counts.scaled(chain.exact().exponent))
    return stage.measure(stage.updated(stage.first, per_hit, alpha, math.inf), Training())
