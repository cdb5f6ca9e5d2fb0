"""A deadline in pictures: its chance against T, the exponential law, and paths with their times."""

from collections.abc import Iterable, Iterator

import numpy as np

from raresim.analysis import check_model, mean_time_to_failure
from raresim.chain import Chain
from raresim.model import Model
from raresim.models.timed.answer import check_time
from raresim.models.timed.asking import Askable, ask
from raresim.models.timed.chains import Deadline, exponential_law
from raresim.parameters import checked
from raresim.question import Kind
from raresim.sampling.rng import DISPLAY, resolve_seed, stream_key
from raresim.solver.transient.bridges import Bridges, TimedPath
from raresim.solver.transient.curve import MAX_WORK, chances
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide, WideArray

__all__ = ["TimedPath", "curve", "exponential_curve", "final_run", "timed_paths", "waiting_shares"]


def _deadline(model: Model) -> Deadline:
    """The model's own deadline. One without it is asked `within`."""
    if not check_model(model).question.has_deadline:
        model = ask(model, within=0)
    assert isinstance(model, Askable)
    return model.deadline


def curve(model: Model, times: Iterable[float], effort: float = MAX_WORK) -> WideArray:
    """The exact answer with each of `times` as the deadline, for about the cost of the last.

    It is `after` if the model asks that, and otherwise `within`. Past `effort` multiplications, of
    which a billion take about a second, it raises `NoExactAnswer` before it starts.
    """
    deadline = _deadline(model)
    valid = [check_time(deadline.system, deadline.kind, time) for time in times]
    return chances(deadline.system, deadline.kind, valid, effort)


def exponential_curve(model: Model, times: Iterable[float]) -> WideArray:
    """`curve` if the time to failure were exponential: 1 - exp(-T/MTTF), or exp(-T/MTTF)."""
    deadline = _deadline(model)
    mean = mean_time_to_failure(deadline.system)
    valid = (checked(deadline.kind, time, least=0) for time in times)
    lives = [time / mean if mean else Wide(1e11) for time in valid]
    if deadline.kind is Kind.WITHIN:
        return WideArray.gather([exponential_law(x) for x in lives])
    return WideArray.exp([-float(min(max(x, Wide(1e-300)), Wide(1e11))) for x in lives])


def timed_paths(model: Model, *, seed: int | None = None, jumps: int = 300) -> Iterator[TimedPath]:
    """Independent paths given the model's event: that they fail in time, or that they are late.

    The last `jumps` jumps of a path are all recorded. Of a longer one's earlier part there are only
    some hundreds of snapshots. States are those of `model.system`.
    """
    if not check_model(model).question.has_deadline:
        raise RaresimError("Paths with times need a deadline. Set within or after.")
    deadline, jumps = _deadline(model), checked("jumps", jumps, int, least=1, most=100_000)
    bridges = Bridges(deadline.system, deadline.kind is Kind.WITHIN, deadline.time)
    rng = np.random.default_rng(stream_key(resolve_seed(seed), DISPLAY))
    return iter(lambda: bridges.draw(rng, jumps), None)


def final_run(path: TimedPath) -> TimedPath:
    """The end of a failed path, from just before it leaves its first state for the last time."""
    at_home = np.flatnonzero((path.states == path.states[0]) | path.thinned)
    first = int(at_home[-1])
    states, waits, thinned = path.states[first:], path.waits[first:].copy(), path.thinned[first:]
    if rest := waits[1:].sum():
        waits[0] = min(waits[0], rest / 5)
    return TimedPath(states, waits, thinned, path.failed)


def waiting_shares(model: Model) -> Floats:
    """For each state of `model.system`, the mean share of their time that late paths spend in it.

    Let a path be marked at a tiny rate while it is in x. The chance that it is marked and still
    alive at the deadline is then that rate times E[time in x; late], to first order.
    """
    deadline = _deadline(model)
    chain, time = deadline.system, deadline.time
    if deadline.kind is not Kind.AFTER or not (time and chain.rates):
        raise RaresimError("Waiting needs a chain of rates, and a positive value of after.")
    n, alive = chain.states, ~chain.bad[chain.source]
    source, target = chain.source[alive], chain.target[alive]
    rate = chain.p[alive] * chain.exit_rate[source]
    marked = np.r_[np.zeros(n, bool), ~chain.bad]
    logs = np.full(n, -np.inf)
    for x in np.flatnonzero(~chain.bad):
        moves = np.r_[source, source + n, x], np.r_[target, target + n, x + n]
        rates = np.r_[rate, rate, 1e-10 / time]
        twice = Chain(*moves, rates, start=chain.start, bad=marked, rates=True, states=2 * n)
        logs[x] = chances(twice, Kind.AT, [time])[0].log()
    return np.asarray(np.exp(logs - np.logaddexp.reduce(logs)))
