"""A deadline in pictures: its chance against T, the exponential law, and paths with their times.

The paths are bridges: they are drawn given that they fail before the deadline, or that they do not.
Time is cut into slices so short that one holds at most one jump. Over 2ᵏ slices the chain either
stands still, with the chances S, or jumps at least once, with the matrix A. Doubling the span gives
A' = AA + SA + AS. A path is drawn from the top down: first its end, then for each span with a jump
which of these terms it took, and its state in the middle. A span in which it stands still needs no
more work, so ten quiet years cost no more than an hour.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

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
from raresim.solver.transient.curve import MAX_WORK, chances
from raresim.solver.transient.squaring import product
from raresim.solver.transient.steps import Process
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError, TooLarge
from raresim.support.graph import distances
from raresim.support.progress import report
from raresim.support.wide import Wide, WideArray

MAX_BRIDGED_STATES = 500  # each doubling multiplies two dense matrices
MAX_ENTRIES = 3e7  # in all the matrices together
FINE = 26  # a slice is 2⁻²⁶ of the shortest mean wait or less, which bounds the error of the law
STILL, MOVES, SKIPPED = range(3)


@dataclass(frozen=True, eq=False)
class TimedPath:
    """The path is in `states[i]` at `times[i]`, and the next record comes `waits[i]` later.

    It stays there until then, unless `thinned[i]`: then it made jumps that were not recorded. A
    path that `failed` ends as it enters a bad state. The last wait of a late one ends at the
    deadline. `waits` keep their digits where they are too short to change `times`.
    """

    states: Ints
    waits: Floats
    thinned: Bools
    failed: bool

    @property
    def times(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self.waits[:-1])])


class Bridges:
    def __init__(self, chain: Process, fails: bool, time: float) -> None:
        going, origin = ~chain.bad[chain.source], np.arange(len(chain.bad)) == chain.start
        reached = distances(chain.source, chain.target, going, origin) >= 0
        self.states, number = np.flatnonzero(reached), np.cumsum(reached) - 1
        self.fails, self.start, n = fails, int(number[chain.start]), len(self.states)
        self.bad = chain.bad[reached]
        rate = chain.exit_rate[reached] * ~self.bad
        self.slice, count = Wide(1), int(time)
        if chain.rates and time:
            count = 2 ** (FINE + max((Wide(float(rate.max())) * time).exponent, n.bit_length()))
            self.slice = Wide(time) / count
        if n > MAX_BRIDGED_STATES or n * n * count.bit_length() > MAX_ENTRIES or count > 2**900:
            raise TooLarge(
                f"Paths with times are drawn for at most {MAX_BRIDGED_STATES} states, and fewer "
                f"if the deadline is very far. This chain has {n:,}."
            )
        kept, jumps = going & reached[chain.source], np.zeros((n, n))
        np.add.at(jumps, (number[chain.source[kept]], number[chain.target[kept]]), chain.p[kept])
        leaves = WideArray.of(rate) * WideArray.gather([self.slice])
        stay = np.ones(n) if chain.stay is None else chain.stay[reached]
        self._double(WideArray.of(jumps), leaves, stay, count.bit_length())

        # The deadline is a sum of spans. `ahead[i]` is the log of the event's chance before span i.
        self.spans = [k for k in range(count.bit_length()) if count >> k & 1]
        self.ahead = [np.where(self.bad == fails, 0.0, -np.inf)]
        for k in reversed(self.spans):
            later = self.ahead[0]
            moved = np.logaddexp.reduce(self.moves[k] + later, axis=1)
            self.ahead.insert(0, np.logaddexp(moved, self.still[k] + later))
        if self.ahead[0][self.start] == -np.inf:
            raise RaresimError("There is no such path to draw: the probability is 0.")

    def _double(self, moves: WideArray, leaves: WideArray, stay: Floats, levels: int) -> None:
        """The logarithms of S and A. Each row of A is scaled to its known sum, 1 - S."""
        self.still: list[Floats] = []
        self.moves: list[Floats] = []
        with np.errstate(divide="ignore"):
            small = leaves.scaled()
            log_stay = np.where(small < 0.5, np.log1p(-np.minimum(small, 0.5)), np.log(stay))
            log_rate = np.where(small < 1e-17, leaves.log(), np.log(-log_stay))
            for k in range(levels):
                report(k / levels)
                log_decay = log_rate + k * math.log(2)
                decay = np.exp(np.minimum(log_decay, 25))
                total = np.where(log_decay < -40, log_decay, np.log(-np.expm1(-decay)))
                logs = moves.log()
                sums = np.logaddexp.reduce(logs, axis=1)
                logs += (total - np.where(np.isfinite(sums), sums, 0))[:, None]
                still = np.where(log_rate == np.inf, -np.inf, -decay)
                self.still.append(still)
                self.moves.append(logs)
                moves = WideArray.exp(logs)
                once = WideArray.exp(logs + np.logaddexp(still[:, None], still))
                moves = product(moves, moves) + once

    def draw(self, rng: np.random.Generator, most: int) -> TimedPath:
        def choose(logs: Floats) -> Ints:
            return np.asarray(np.argmax(logs + rng.gumbel(size=logs.shape), axis=-1))

        x, n, rows = self.start, len(self.states), []
        for k, later in zip(self.spans, self.ahead[1:], strict=True):
            y = int(choose(np.append(self.moves[k][x] + later, self.still[k][x] + later[x])))
            if y == n:
                rows.append((x, x, k, STILL))
            else:
                rows.append((x, y, k, MOVES))
                x = y
        # One row for each span: its first and last state, its level, and what happens in it.
        spans = np.array(rows, np.int64).reshape(-1, 4)
        for k in reversed(range(len(self.moves) - 1)):
            checkpoint()
            spans[np.flatnonzero((spans[:, 3] == MOVES) & (spans[:, 2] > 0))[:-most], 3] = SKIPPED
            halved = (spans[:, 3] == MOVES) & (spans[:, 2] == k + 1)
            a, b, moves, still = spans[halved, 0], spans[halved, 1], self.moves[k], self.still[k]
            once = moves[a, b]
            way = choose(np.column_stack([moves[a] + moves.T[b], still[a] + once, once + still[b]]))
            middle = np.where(way < n, way, np.where(way == n, a, b))
            left = np.flatnonzero(halved) + np.arange(len(a))
            spans = np.repeat(spans, 1 + halved, axis=0)
            spans[left, 1] = spans[left + 1, 0] = middle
            spans[left, 2] = spans[left + 1, 2] = k
            spans[left[way == n], 3] = spans[left[way == n + 1] + 1, 3] = STILL
        return self._recorded(spans[~self.bad[spans[:, 0]]])

    def _recorded(self, spans: Ints) -> TimedPath:
        _, last, level, kind = spans.T
        # A record follows each span in which something happens, and comes before a skipped one.
        ends = (kind != STILL) | np.append(kind[1:] == SKIPPED, False)[: len(kind)]
        record = np.cumsum(ends) - ends
        states = self.states[np.append(self.start, last[ends])]
        lengths = WideArray.of(
            np.full(len(level), self.slice.mantissa), self.slice.exponent + level
        )
        waits = np.bincount(record, lengths.scaled(), len(states))
        thinned = np.bincount(record, kind == SKIPPED, len(states)) > 0
        return TimedPath(states, waits.astype(np.float64), thinned, self.fails)


def _deadline(model: Model) -> Deadline:
    """The model's own deadline. One without it is asked `within`."""
    if not check_model(model).question.has_deadline:
        model = ask(model, within=0)
    assert isinstance(model, Askable)
    return model.deadline


def curve(model: Model, times: Iterable[float], effort: float = MAX_WORK) -> WideArray:
    """The exact answer with each of `times` as the deadline, for about the cost of the last.

    It is `after` or `at` if the model asks that, and otherwise `within`. Past `effort`
    multiplications, of which a billion take about a second, it raises `NoExactAnswer` at once.
    """
    deadline = _deadline(model)
    valid = [check_time(deadline.system, deadline.kind, time) for time in times]
    return chances(deadline.system, deadline.kind, valid, effort)


def exponential_curve(model: Model, times: Iterable[float]) -> WideArray:
    """`curve` if the time to failure were exponential: 1 - exp(-T/MTTF), or exp(-T/MTTF)."""
    deadline = _deadline(model)
    if deadline.kind is Kind.AT:
        raise RaresimError("The time to failure says nothing about at. Set within or after.")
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
    if check_model(model).question.kind not in (Kind.WITHIN, Kind.AFTER):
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
