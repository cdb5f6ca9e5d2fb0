"""A few real paths of any model, for a picture: ordinary ones, and those of a method.

They have random numbers of their own, so no estimate uses them.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from raresim.chain import Chain
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.crude import Crude
from raresim.methods.long_run import RatioSampler
from raresim.methods.sojourns.times import sample_sojourns
from raresim.methods.zero_variance import ZeroVariance
from raresim.models.pure_birth import PureBirth
from raresim.models.timed.asking import Askable
from raresim.pictures import traces
from raresim.pictures.deadlines import timed_paths
from raresim.pictures.paths import network_walks
from raresim.pictures.portrait import Portrait, Strand, is_listed, listed
from raresim.rules.model import Rules
from raresim.sampler import ChainSampler
from raresim.sampling.base import Sampler
from raresim.sampling.network import NetworkSampler
from raresim.studies.paths import Path, paths_under
from raresim.support.arrays import Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError

# More than these would hide each other. A path with a deadline runs across the whole picture.
MOST_PATHS, MOST_TIMED_PATHS, MOST_HITS = 40, 6, 5
MOST_STEPS = 200_000  # after these, no further path is drawn
MOST_BRIDGED = 120  # states, for paths that are drawn exactly given a deadline's event
QUICK_TO_LIST = 5000  # states


def _few(portrait: Portrait, strands: Iterable[Strand]) -> list[Strand]:
    """The first paths, whatever becomes of them."""
    found: list[Strand] = []
    most, steps = MOST_PATHS if portrait.deadline is None else MOST_TIMED_PATHS, 0.0
    with suppress(RaresimError):  # a path too long to keep: the picture does without it
        for strand in islice(strands, most):
            checkpoint()
            found.append(strand)
            steps += strand.times[-1] if portrait.deadline is None else 0
            if sum(each.hit for each in found) == MOST_HITS or steps > MOST_STEPS:
                break
    return found


def _under(portrait: Portrait, measure: Measure, seed: int) -> Iterator[Strand]:
    """A cycle of the long run is shown up to its first bad state, where the steering ends."""
    system = portrait.system
    for path in paths_under(measure, seed):
        states = path.states % system.states
        bad = np.flatnonzero(system.bad[states])
        yield portrait.of_states(states[: bad[0] + 1] if len(bad) else states, len(bad) > 0)


def _sojourns(portrait: Portrait, model: PureBirth, method: Method, seed: int) -> Iterator[Strand]:
    drawn = sample_sojourns(model, method, paths=MOST_TIMED_PATHS, seed=seed)
    for stays, hit in zip(drawn.times, drawn.hit, strict=True):
        times = np.r_[0, np.cumsum(stays * model.costs)]
        passed = np.arange(np.count_nonzero(times <= model.tau), dtype=float)
        if len(passed) < len(times):
            times, passed = np.r_[times[: len(passed)], model.tau], np.r_[passed, passed[-1]]
        yield portrait.of_values(times, passed[:, None], bool(hit))


def ordinary_paths(portrait: Portrait, seed: int) -> list[Strand]:
    """Paths under the model's own law. They come at once, since nothing large is listed."""
    model = portrait.model
    if isinstance(model, PureBirth):
        return _few(portrait, _sojourns(portrait, model, Crude(), seed))
    if not (isinstance(model, Rules) or model.question.about_time) and model.states < QUICK_TO_LIST:
        crude = Measure(model.chain, model.chain.p)
        if found := _few(portrait, _under(portrait, crude, seed)):
            return found
    if not portrait.walk:
        return []
    many = MOST_PATHS if portrait.deadline is None else MOST_TIMED_PATHS
    return _few(portrait, map(portrait.of_trace, traces.ordinary_traces(portrait.walk, many, seed)))


def measure_of(sampler: Sampler) -> Measure | None:
    """The one measure that a sampler steers by, if it has one."""
    sampler = sampler.above if isinstance(sampler, RatioSampler) else sampler
    return sampler.measure if isinstance(sampler, ChainSampler) else None


def steered_paths(portrait: Portrait, method: Method, sampler: Sampler, seed: int) -> list[Strand]:
    """Paths under the method's own law; none if it does not keep their steps and times."""
    model = portrait.model
    if isinstance(model, PureBirth):
        return _few(portrait, _sojourns(portrait, model, method, seed))
    if portrait.deadline is not None:
        return []
    if isinstance(sampler, NetworkSampler):
        strands = (
            portrait.of_values(
                np.arange(len(walk.contents), dtype=float), walk.contents.astype(float), walk.hit
            )
            for walk in network_walks(sampler.tables, seed)
        )
        return _few(portrait, strands)
    measure = measure_of(sampler)
    return _few(portrait, _under(portrait, measure, seed)) if measure else []


def _given_the_event(portrait: Portrait, seed: int) -> Iterator[Strand]:
    model = listed(portrait.model)
    if portrait.deadline is None:
        model = model.cycles if isinstance(model, Askable) and model.question.long_run else model
        yield from _under(portrait, ZeroVariance().measure(model, seed), seed)
    elif portrait.system.states <= MOST_BRIDGED:
        for path in timed_paths(model, seed=seed):
            times, states = path.times, path.states
            if not path.failed:
                times, states = np.append(times, portrait.deadline), np.append(states, states[-1])
            yield portrait.of_states(states, True, times)


def rare_paths(portrait: Portrait, seed: int) -> list[Strand]:
    """Paths that are drawn given the event; or else one that splitting has led towards it."""
    if is_listed(portrait.model) and (found := _few(portrait, _given_the_event(portrait, seed))):
        return found
    return [portrait.of_trace(traces.rare_trace(portrait.walk, seed))] if portrait.walk else []


def without_clock(path: Path, clocked: Chain, system: Chain) -> Ints:
    """The system's states along a path of the chain that also holds a deadline's clock.

    That chain has one state for all failures. The likeliest of them stands for it here.
    """
    assert clocked.coordinates is not None
    rows = clocked.coordinates[path.states[:-1], :-1]
    states = rows[:, 0]
    if system.coordinates is not None:
        number = {row.tobytes(): x for x, row in enumerate(system.coordinates.astype(rows.dtype))}
        states = np.array([number[row.tobytes()] for row in rows])
    last = states[-1]
    if path.states[-1] == clocked.states - 2:
        moves = slice(system.indptr[last], system.indptr[last + 1])
        last = system.target[moves][np.argmax(system.p[moves] * system.bad[system.target[moves]])]
    return np.append(states, last)
