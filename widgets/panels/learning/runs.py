"""The three runs of the Learning page."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import raresim as rs
from raresim.measure import Measure
from raresim.method import Method
from raresim.methods.cross_entropy.algorithm import CrossEntropy, total_iterations
from raresim.methods.cross_entropy.theory import Quality, misplaced
from raresim.methods.training import Iteration
from raresim.model import Model
from raresim.pictures.figures import one_in
from raresim.results import Estimate
from raresim.studies.paths import paths_under
from raresim.support.arrays import Floats
from raresim.support.text import count, number
from raresim_widgets.any_model.paths import ShownPaths
from raresim_widgets.kit.cards import needs_card
from raresim_widgets.kit.frame import Card, Frame, Line, source
from raresim_widgets.kit.playback import Playback
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.verdicts import warnings_of
from raresim_widgets.kit.wording import amount
from raresim_widgets.plots.learning import PATHS, Learner, Maps, Point, Queue
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.paths import Paths

TITLES = {method: name_of(method) for method in ("ce", "ce-patch", "learned")}
SWEEP = 10, 25, 50, 100, 150, 200, 250
FRAMES, SHOWING = 90, 22  # the runner's frames for all training, and for one showing of paths


class Scene(NamedTuple):
    view: str
    model: Model
    methods: tuple[Method, ...]


class _Player:
    """Real paths for the picture. Each showing draws new ones, steered as learned by then."""

    def __init__(self, seed: int) -> None:
        self.seed, self.showings, self.frame = seed, 0, SHOWING

    def restart(self) -> None:
        self.frame = SHOWING

    def _begins(self) -> bool:
        """Go on by one frame, and say whether it is the first of a showing."""
        self.frame = self.frame % SHOWING + 1
        self.showings += self.frame == 1
        return self.frame == 1

    def paths(self, model: Model, method: Method, step: Iteration) -> Paths:
        if self._begins():
            self.drawn = ShownPaths(model, self.seed ^ self.showings)
            self.drawn.steer(method, step.method.sampler(model, self.seed))
        return self.drawn.at(self.frame / SHOWING)

    def state(self, measure: Measure) -> int | None:
        if self._begins():
            x, paths = measure.chain.coordinates, paths_under(measure, self.seed ^ self.showings)
            height = None if x is None else x.sum(axis=1)
            self.playback = Playback(paths, most=12, hits=1, height=height)
        return self.playback.at(self.frame / SHOWING).state


def _frames(steps: int, final: bool) -> range:
    """The frames for which one of so many steps stays on show."""
    return range(SHOWING if final else min(max(FRAMES // steps, 1), 12))


def _card(method: Method, quality: Quality, step: Iteration) -> Card:
    trials = amount(step.training.paths, "trial path")
    return needs_card(method.name, quality.relative_variance, trials)


def _up(measure: Measure) -> Floats:
    return measure.q[measure.chain.target > measure.chain.source][1:]


def _curves(model: Model) -> tuple[Floats, Floats]:
    p, best = (_up(rs.change_of_measure(model, m)) for m in (rs.Crude(), rs.ZeroVariance()))
    return p, best


def _progress(title: str, method: Method, step: Iteration, quality: Quality) -> Line:
    trials = count(step.training.paths, "training path")
    text = f"KL distance {number(quality.distance)} after {trials}"
    if step.stages > 1:
        text += f" (patch {step.stage} of {step.stages})"
    if quality.relative_variance.is_finite:
        error = number(100 * quality.relative_error(PATHS), 2)
        text += f"; relative error {error}% for {PATHS:,} paths, RAT {number(quality.rat, 4)}."
    else:
        text += "; infinite variance."
    return Line(f"{title}:", text, method.name)


def _result(model: Model, method: Method, sample: Estimate) -> Line:
    exact = rs.exact(model)
    text = str(sample)
    if sample.hits and not sample.covers(exact):
        text += (
            f": its interval misses, at {number(sample.estimate / exact, 2)} times the exact value"
        )
    if sample.hits:
        text += f". A hit counts as {number(sample.estimate * PATHS / sample.hits, 2)} on average"
    return Line("Fresh paths:", f"{text}.", method.name)


def _code(model: Model, shown: Sequence[tuple[Method, int, bool]], seed: int) -> str:
    """`shown` holds each method, its iteration on show, and whether fresh paths have been drawn."""
    lines = [f"model = {source(model)}", "print(rs.number(rs.exact(model), 5))"]
    for method, iteration, sampled in shown:
        lines += [
            f"steps = rs.train(model, {source(method)}, seed={seed})",
            f"step = next(step for step in steps if step.number == {iteration})",
            "print(rs.number(rs.kl_distance(model, step.method)))",
        ]
        if sampled:
            lines.append(f"print(rs.estimate(model, step.method, paths={PATHS}, seed={seed}))")
    return "\n".join(lines)


def _exact(model: Model, lead: str = "Exact") -> Line:
    return Line(lead, f"{number(rs.exact(model), 5)}.")


def _queue_table(data: Queue) -> Iterator[Sequence[object]]:
    figures = "distance", "scaled_distance", "relative_variance", "rat"
    sampled = "estimate", "relative_error", "rat", "trust"
    yield "n" if data.sweep else "iteration", *figures, *(f"sampled_{key}" for key in sampled)
    for x, quality, sample, _ in data.points:
        exact = (getattr(quality, key) for key in figures)
        yield x, *exact, *(getattr(sample, key, "") for key in sampled)


def _point(x: int, model: Model, step: Iteration, sample: Estimate | None) -> Point:
    return Point(x, Quality.of(step.measure), sample, rs.relative_variance(model, rs.Crude()))


def _queue_frames(
    method: Method, step: Iteration, data: Queue, player: _Player, frames: range
) -> Iterator[Frame]:
    model, (_, quality, sample, crude) = data.model, data.points[-1]
    lead, exact = f"At n = {model.n}, exact" if data.sweep else "Exact", rs.exact(model)
    lines = [_exact(model, lead), _progress(TITLES[method.name], method, step, quality)]
    lines += [_result(model, method, sample)] if sample else []
    code = partial(_code, model, [(method, step.number, bool(sample))], player.seed)
    warnings = warnings_of([("Fresh paths", sample)] if sample else [], step.training.notes)
    cards = needs_card("crude", crude), _card(method, quality, step)
    beside = f"{one_in(exact)} at n = {model.n}" if data.sweep else exact
    frame = Frame(
        data, lines, partial(_queue_table, data), code, warnings, exact=beside, cards=cards
    )
    if sample:
        player.restart()
    for _ in frames:
        yield replace(frame, data=replace(data, shown=player.paths(model, method, step)))


def step_by_step(scene: Scene, seed: int) -> Run:
    _, model, (method,) = scene
    assert isinstance(model, rs.MM1)
    steps, curves, player = rs.train(model, method, seed=seed), _curves(model), _Player(seed)
    if isinstance(method, CrossEntropy):
        last = total_iterations(method, model.states - 2)
    else:  # it stops when it has settled, so its length is known only afterwards
        rounds = list(steps)
        steps, last = iter(rounds), len(rounds)
    points: list[Point] = []
    learned: list[Floats] = []
    for step in steps:
        final = step.number == last
        sample = rs.estimate(model, step.method, paths=PATHS, seed=seed) if final else None
        points = [*points, _point(step.number, model, step, sample)]
        learned = [*learned[:4], _up(step.measure)]
        data = Queue(model, method.name, False, last, points, *curves, learned)
        yield from _queue_frames(method, step, data, player, _frames(last, final))


def sweep(scene: Scene, seed: int) -> Run:
    points: list[Point] = []
    player, hardest = _Player(seed), rs.relative_variance(scene.model, rs.Crude())
    for n in SWEEP:
        model, (method,) = scene.model.replace(n=n), scene.methods
        assert isinstance(model, rs.MM1)
        if isinstance(method, CrossEntropy):
            method = method.replace(batch=method.batch * n)
        for step in rs.train(model, method, seed=seed):
            if points:
                yield f"Training at n = {n}: round {step.number}…"
        sample = rs.estimate(model, step.method, paths=PATHS, seed=seed)
        points = [*points, _point(n, model, step, sample)]
        curves = _curves(model)
        data = Queue(model, method.name, True, SWEEP[-1], points, *curves, [_up(step.measure)])
        data = replace(data, hardest=hardest)
        yield from _queue_frames(method, step, data, player, range(SHOWING))


class _Follower:
    """One method on the map. If its training fails, the other goes on."""

    def __init__(self, model: Model, method: Method, seed: int) -> None:
        self.model, self.method, self.failure = model, method, ""
        self.steps = rs.train(model, method, seed=seed)
        self.player = _Player(seed)
        self.history: list[tuple[int, float]] = []
        self._take(next(self.steps))
        self.first = self.step.measure.q if self.step.number == 0 else model.chain.p

    def _take(self, step: Iteration) -> None:
        self.step, self.quality = step, Quality.of(step.measure)
        self.history.append((step.training.paths, self.quality.distance))

    def advance(self, paths: float) -> None:
        try:
            while self.step.training.paths < paths and (step := next(self.steps, None)):
                self._take(step)
        except rs.RaresimError as error:
            self.failure = str(error)

    def failed(self) -> tuple[int, ...]:
        """The failed machines of each type, in the next frame of the path on show."""
        chain, state = self.model.chain, self.player.state(self.step.measure)
        assert chain.coordinates is not None
        return tuple(map(int, chain.coordinates[chain.start if state is None else state]))

    def picture(self) -> Learner:
        chain, step = self.model.chain, self.step
        x = chain.coordinates
        assert x is not None
        changed = chain.moving & (chain.total(abs(step.measure.q - self.first)) > 1e-9)
        changed[chain.start] = True
        grid = np.full((x.max() + 1,) * 2, np.nan)
        grid[x[changed, 1], x[changed, 0]] = misplaced(step.measure)[changed]
        corner = None if step.patch is None else tuple(x[step.patch].max(axis=0))
        paths, distances = zip(*self.history, strict=True)
        return Learner(self.method.name, grid, corner, paths, distances)


def _map_table(data: Maps) -> Iterator[Sequence[object]]:
    yield "method", "training_paths", "distance"
    for learner in data.learners:
        for row in zip(learner.paths, learner.distances, strict=True):
            yield learner.method, *row


def on_the_map(scene: Scene, seed: int) -> Run:
    _, model, (plain, _) = scene
    assert isinstance(plain, CrossEntropy)
    assert model.chain.coordinates is not None
    bad, budget = model.chain.coordinates[model.chain.bad], plain.iterations * plain.batch
    followers = [_Follower(model, method, seed) for method in scene.methods]
    for paths in range(0, budget + 1, plain.batch):
        lines, shown, final = [_exact(model)], [], paths == budget
        samples = []
        for follower in followers:
            follower.advance(np.inf if final else paths)
            method, step = follower.method, follower.step
            lines.append(_progress(TITLES[method.name], method, step, follower.quality))
            if follower.failure:
                lines.append(Line("Stopped.", follower.failure, method.name))
            elif final:
                sample = rs.estimate(model, step.method, paths=PATHS, seed=seed)
                lines.append(_result(model, method, sample))
                samples.append((TITLES[method.name], sample))
            if final:
                follower.player.restart()
            shown.append((method, step.number, final and not follower.failure))
        pictures = [follower.picture() for follower in followers]
        data = Maps(pictures, bad, budget, -followers[0].quality.log_probability)
        code = partial(_code, model, shown, seed)
        cards = [_card(f.method, f.quality, f.step) for f in followers]
        stopped = [f"{TITLES[f.method.name]}: {f.failure}" for f in followers if f.failure]
        warnings = warnings_of(samples, stopped)
        frame = Frame(data, lines, partial(_map_table, data), code, warnings)
        frame = replace(frame, exact=rs.exact(model), cards=_with_closer(cards, followers))
        for _ in _frames(plain.iterations, final):
            yield replace(frame, data=replace(data, failed=[f.failed() for f in followers]))


def _with_closer(cards: list[Card], followers: Sequence[_Follower]) -> list[Card]:
    """Two infinite variances cannot be compared, but the distances can."""
    distances = [each.quality.distance for each in followers]
    if len(set(distances)) > 1 and not any(
        f.quality.relative_variance.is_finite for f in followers
    ):
        k = distances.index(min(distances))
        cards[k] = cards[k]._replace(note="but is **closer** to [[perfect steering|zero variance]]")
    return cards
