"""Runs several methods side by side, at a pace that can be watched.

`drive` plays every race of the app. `race` is the usual one, in which methods get equal paths.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter

import raresim as rs
from raresim.checking.trust import MIN_EFFECTIVE_PATHS_TO_STOP
from raresim.method import Method
from raresim.model import Model
from raresim.pictures.figures import known_variance
from raresim.results import Estimate
from raresim.sampling.base import Sampler
from raresim.simulation import Run, estimates
from raresim.solver.system import default_threads
from raresim.support.errors import RaresimError
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.kit import limits
from raresim_widgets.kit.frame import Frame, Later, Line, source
from raresim_widgets.kit.verdicts import warnings_of, with_verdict
from raresim_widgets.plots.names import PLAINLY, name_of
from raresim_widgets.plots.race import Race, Track, logs_of

FRAMES = 96  # in a race whose paths cost nothing
FRAME_SECONDS = 0.016  # of waiting for paths
# A method leaves the race once it is this precise, or has had this much time.
PRECISE = 0.005
SECONDS_EACH = min(20.0, limits.RUN_SECONDS / 4)
EARLY_PATHS = 1000  # before these, a run's warnings would change with every frame


@dataclass
class Racer:
    """One method's run. `progress` measures how far it has come, in paths or in steps."""

    method: Method
    stream: Generator[Estimate, None, None]
    leaves: Callable[[Estimate], bool]  # whether to stop before the stream ends
    progress: Callable[[Estimate], float] = attrgetter("paths")
    judged_from: float = EARLY_PATHS
    spacing: float = 1.0  # the least ratio of progress between the older estimates that are kept
    may_fail: bool = False  # whether the others go on after an error, which is then its `problem`
    estimates: list[Estimate] = field(default_factory=list)
    done: bool = False
    problem: str = ""

    @property
    def early(self) -> bool:
        return not self.done and self._is_short_of(self.judged_from)

    def as_now(self) -> Racer:
        """A copy that stays at the latest estimate."""
        return replace(self, estimates=self.estimates[-1:])

    def _is_short_of(self, goal: float) -> bool:
        return not self.estimates or self.progress(self.estimates[-1]) < goal

    def advance(self, goal: float, seconds: float) -> None:
        """Go on towards `goal`, for about `seconds` at most. The first estimate always comes."""
        until = time.monotonic() + seconds
        try:
            while not self.done and self._is_short_of(goal):
                self._take(next(self.stream, None))
                if time.monotonic() > until:
                    break
        except RaresimError as error:
            if not self.may_fail:
                raise
            self.estimates, self.done, self.problem = [], True, str(error)

    def _take(self, so_far: Estimate | None) -> None:
        if so_far is not None:
            last = [self.progress(kept) for kept in self.estimates[-2:]]
            if len(last) == 2 and last[1] < self.spacing * last[0]:
                self.estimates.pop()
            self.estimates.append(so_far)
        if so_far is None or self.leaves(so_far):
            self.done = True
            self.stream.close()


def drive(
    racers: Sequence[Racer], schedule: Iterable[tuple[float, float]], least_frames: int = 1
) -> Generator[str | None, None, None]:
    """Yield a word on each training, and then None for each frame, until all racers are done.

    For each frame, `schedule` gives the progress to reach, and the seconds that the racers share.
    """
    with ExitStack() as stack:
        for racer in racers:
            stack.enter_context(closing(racer.stream))
            if racer.method.trained:
                yield f"Training: {racer.method.title}…"
            racer.advance(0, math.inf)
        for frame, (goal, seconds) in enumerate(schedule, 1):
            for racer in racers:
                racer.advance(goal, seconds / len(racers))
            yield None
            if frame >= least_frames and all(racer.done for racer in racers):
                return


def growing(goal: float, factor: float, seconds: float) -> Iterator[tuple[float, float]]:
    """A schedule whose goal grows by `factor` in each frame."""
    while True:
        yield goal, seconds
        goal *= factor


def _is_precise(so_far: Estimate) -> bool:
    many = so_far.effective_sample_size >= 30 * MIN_EFFECTIVE_PATHS_TO_STOP
    return many and so_far.precision <= PRECISE and so_far.trust != "doubtful"


def _has_run_enough(so_far: Estimate) -> bool:
    return _is_precise(so_far) or so_far.seconds > SECONDS_EACH


def race(
    model: Model,
    methods: Sequence[Method],
    paths: int,
    seed: int,
    exact: Wide | None,
    least_frames: int = 1,
    ready: Mapping[str, Sampler] | None = None,
) -> Generator[Race | str, None, None]:
    """The state of the race for each frame, after a word on any training that comes first.

    `ready` has the samplers of methods that are trained already, by their names.
    """
    settings = Run(paths, None, seed, default_threads(), None, check=True)
    racers = [
        Racer(
            method,
            estimates(model, method, settings, ready[method.name])
            if ready and method.name in ready
            else rs.stream(model, method, paths=paths, seed=seed),
            _has_run_enough,
            judged_from=min(EARLY_PATHS, paths),
        )
        for method in methods
    ]
    logs: list[list[tuple[float, ...]]] = [[] for _ in racers]

    def track(racer: Racer, known: list[tuple[float, ...]]) -> Track:
        method, found = racer.method, tuple(racer.estimates)
        known += map(logs_of, found[len(known) :])
        variance = known_variance(found[-1], exact)
        title = name_of(method.name) if method.name in PLAINLY else method.title
        enough = not racer.early and found[-1].paths < paths and _is_precise(found[-1])
        return Track(method.name, title, found, tuple(known), variance, racer.early, enough)

    schedule = growing(10, max(paths / 10, 10) ** (1 / FRAMES), FRAME_SECONDS)
    with closing(drive(racers, schedule, least_frames)) as frames:
        for status in frames:
            yield status or Race(exact, list(map(track, racers, logs)), paths)


def race_lines(state: Race) -> list[Line]:
    """The exact value, and one sentence for each method."""
    exact = number(state.exact, 5) if state.exact is not None else "not known for this model"
    lines = [Line("Exact", f"{exact}.")]
    for track in state.tracks:
        so_far = track.estimates[-1]
        text = with_verdict(so_far, state.exact, track.early)
        if so_far.hits:
            text += f"; {count(so_far.hits, 'hit')}"
        lines.append(Line(f"{track.title}:", f"{text}.", track.method))
    return lines


def race_warnings(state: Race, notes: Sequence[str] = ()) -> list[str]:
    judged = (track for track in state.tracks if not track.early)
    return warnings_of(((track.title, track.estimates[-1]) for track in judged), notes)


def race_table(state: Race) -> Iterator[Sequence[object]]:
    columns = "paths", "hits", "steps", "estimate", "low", "high", "relative_error", "seed"
    yield "method", *columns, "exact", "trust"
    for track in state.tracks:
        for so_far in track.estimates:
            figures = (getattr(so_far, key) for key in columns)
            yield track.method, *figures, state.exact, so_far.trust


def race_code(model: str, methods: Sequence[Method], state: Race) -> str:
    latest = [track.estimates[-1] for track in state.tracks]
    return estimates_code(model, methods, latest, state.exact)


def estimates_code(
    model: str, methods: Sequence[Method], latest: Sequence[Estimate], exact: Wide | None
) -> str:
    """`model` is the expression that builds it."""
    lines = [f"model = {model}"]
    if exact is not None:
        lines.append("print(rs.number(rs.exact(model), 5))")
    for method, last in zip(methods, latest, strict=True):
        lines.append(
            f"print(rs.estimate(model, {source(method)}, paths={last.paths:_}, seed={last.seed}))"
        )
    return "\n".join(lines)


def race_frame(model: Model, methods: Sequence[Method], state: Race) -> Frame:
    code = partial(race_code, source(model), methods, state)
    warnings = Later(race_warnings, state, model.notes)
    return Frame(state, Later(race_lines, state), partial(race_table, state), code, warnings)
