"""Methods race on a Jackson network, while the jobs of one of their paths pass through it."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

import raresim as rs
from raresim.checking.trust import ROUNDING_VARIANCE
from raresim.measure import Measure
from raresim.method import Method, sampler_of
from raresim.methods.cross_entropy.algorithm import CrossEntropy
from raresim.model import Model
from raresim.models.catalog import model_named
from raresim.models.jackson import Jackson
from raresim.sampler import ChainSampler
from raresim.sampling.base import Sampler
from raresim.studies.paths import paths_under
from raresim.support.arrays import Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.any_model.paths import ShownPaths
from raresim_widgets.kit.cards import found_card, needs_card
from raresim_widgets.kit.contents import ContentsPlayback
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Later, Line
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.racing import FRAMES, race, race_frame
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.table import QUEUES
from raresim_widgets.kit.wording import amount, question_of
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.networks import Map, MapPlot, NetworksPlot, View
from raresim_widgets.plots.race import Race, Track
from raresim_widgets.plots.systems.jobs import Traffic
from raresim_widgets.plots.systems.moment import Snapshot

LEARNERS = "ce-face", "ce-layers", "ce-face-patch", "ce-3-stage", "ce", "ce-patch", "learned"
PRESETS = {
    "tandem": "Tandem, equal servers",
    "tandem-bottleneck": "Tandem, one bottleneck",
    "kaynar-ridder-5": "Three queues with feedback",
    "kaynar-ridder-6": "Four queues, feed-forward",
    "kaynar-ridder-4-equal": "Five queues, equal loads",
    "kaynar-ridder-4": "Five queues, one bottleneck",
}
MOST_QUEUES = 12
QUICK_STATES = 2000  # solved before the first picture
PATHS_DRAWN, PATHS_TRIED, MOST_POINTS = 2, 60, 600


class Scene(NamedTuple):
    network: Jackson
    methods: tuple[Method, ...]  # the last one is trained
    paths: int
    watched: Method  # whose paths are shown


class _Ready(Method):
    """A method whose training is done, so that the race need not repeat it."""

    needs = ()

    def __init__(self, method: Method, sampler: Sampler) -> None:
        vars(self).update(name=method.name, title=method.title)
        self._sampler = sampler

    def sampler(self, model: Model, seed: int) -> Sampler:
        return self._sampler


def _network(key: str) -> Model:
    if key == "tandem-bottleneck":
        return Jackson(arrivals=(0.1, 0), services=(0.7, 0.2))
    return model_named(key)


class Networks(Panel[Scene]):
    key = "networks"
    title = "Networks"
    question = "Does the trick for one queue work for a network?"
    plot, details, lesson = NetworksPlot, MapPlot, 7
    terms = "γ", "hit", "load", "relative variance", "relative error", "checked", "doubtful"
    idea = r"""
    <p>Jobs arrive at the [[rate]] $\lambda$, are served at the rate $\mu$, and move on along the
    arrows. A [[path]] starts with an empty network, and [[hits]] if it [[overflows|overflow]]
    before it is empty again.</p>
    <p>For one queue it is nearly ideal to [[swap]] $\lambda$ and $\mu$. In a [[tandem]], swapping
    $\lambda$ with the slowest $\mu$ is right while both queues are long. But the
    [[perfect steering|zero variance]] follows the grey map of [[γ]],</p>
    $$q(x,y) = p(x,y)\,\frac{\gamma(y)}{\gamma(x)}$$
    <p>and the map bends along its edges, where a queue is empty. A path that lingers there under
    the swap gains [[weight]] at every turn, and the [[variance can be infinite|infinite variance]].
    </p>
    <p>[[Training]] finds a steering from trial paths. [[Cross-entropy]] on [[faces]] learns
    separate chances for each pattern of empty queues. It never lists the states, so it also works
    where no exact answer can be had. It is no guarantee: on the three- and four-queue networks its
    variance is huge or infinite, though its estimates look good. Learned, which keeps a guess for
    each state, does far better there.</p>
    """
    tries = (
        "Watch the [[swap]], and press Again a few times. Does its band contain the exact answer?",
        "Choose the tandem with one [[bottleneck]]. Why does the swap do better there?",
        "Train by Learned. Watch its paths, and then those of the swap. Which queue fills first?",
        "On the four queues, read the warning. Which way to train gets rid of it?",
        "Take the five queues with one bottleneck, far too large to solve. Is the band credible?",
    )

    def ask(self, form: Form) -> Scene:
        models = {key: (title, _network(key)) for key, title in PRESETS.items()}
        network = form.model(models, show=("arrivals", "services", "n"), table=QUEUES)
        assert isinstance(network, Jackson)
        if network.queues > MOST_QUEUES:
            raise RaresimError(f"This page draws up to {MOST_QUEUES} queues, not {network.queues}.")
        listed = network.is_small
        learner = form.method(network, LEARNERS if listed else LEARNERS[:4], "train by", show=())
        limits: dict[str, Any] = {"least": 10, "most": 10**9, "slider": (100, 10**8), "log": True}
        paths = form.number("paths", 10**6, "", "most paths", int, more=True, **limits)
        fixed = [method for method in (rs.Crude(), rs.Swap()) if not method.obstacle(network)]
        roles = {"trained": learner} | {method.name: method for method in reversed(fixed)}
        titles = {role: name_of(method.name) for role, method in roles.items()}
        watched = form.choice("watch", "paths to watch", titles, scope=learner.name)
        return Scene(network, (*fixed, learner), paths, roles[watched])

    def pose(self, scene: Scene) -> str:
        return question_of(scene.network)

    def run(self, scene: Scene, seed: int) -> Run:
        network, (*fixed, learner), paths, watched = scene
        empty = Traffic("crude", Snapshot(), np.zeros((0, 2), int))
        drawn = ShownPaths(network, seed)
        view = View(network, Race(None, [], paths), "Solving…", {}, empty, drawn.at(0))
        if network.states > QUICK_STATES:
            yield replace(
                _waiting(view, "Solving the network…", Line("Exact", "to come.")), exact=None
            )
        exact, heat = _solved(network)
        view = replace(view, race=Race(exact, [], paths), heat=heat)
        if isinstance(heat, Map) and len(fixed) > 1:
            swap = rs.change_of_measure(network, fixed[1])
            view = replace(view, paths={fixed[1].name: _hits(swap, heat, seed)})
        sampler = yield from _trained(view, drawn, learner, seed)
        if isinstance(heat, Map) and isinstance(sampler, ChainSampler):
            hits = _hits(sampler.measure, heat, seed)
            view = replace(view, paths={**view.paths, learner.name: hits})
        racers = *fixed, _Ready(learner, sampler)
        shown = racers[scene.methods.index(watched)]
        playback = ContentsPlayback(network, shown, seed, hits=1)
        drawn.steer(watched, sampler_of(network, shown, seed))
        with closing(race(network, racers, paths, seed, exact, FRAMES)) as states:
            for played, state in enumerate((s for s in states if isinstance(s, Race)), 1):
                view = _played(view, watched.name, playback, drawn, played / FRAMES)
                yield _racing(scene, view, state)


def _played(
    view: View, method: str, jobs: ContentsPlayback, drawn: ShownPaths, share: float
) -> View:
    traffic = Traffic(method, jobs.at(share), jobs.seats(share))
    return replace(view, traffic=traffic, shown=drawn.at(share))


def _trained(
    view: View, drawn: ShownPaths, learner: Method, seed: int
) -> Generator[Frame | str, None, Sampler]:
    """Until there is a steering, the network is shown as it runs by itself."""
    playback = ContentsPlayback(view.network, rs.Crude(), seed)

    def frame(rounds: int, paths: int) -> Frame:
        so_far = f": **{amount(paths, 'path')}** so far" if paths else ""
        words = f"First, [[training]] learns how to steer from trial paths{so_far}."
        return _waiting(_played(view, "crude", playback, drawn, rounds / FRAMES), words)

    yield frame(1, 0)
    yield "Training…"
    if not isinstance(learner, CrossEntropy):
        return sampler_of(view.network, learner, seed)
    for rounds, last in enumerate(learner.learn(view.network, seed), 2):
        yield frame(rounds, last.training.paths)
    yield "Running…"
    return last.method.sampler(view.network, seed)


def _loads(network: Jackson) -> Line:
    return Line("Loads", ", ".join(number(load, 2) for load in network.loads) + ".")


def _answer(state: Race) -> Wide | str:
    return "out of reach" if state.exact is None else state.exact


def _waiting(view: View, conclusion: str, exact: Line | None = None) -> Frame:
    """The page before the race."""
    frame = race_frame(view.network, [], view.race)
    lines = [exact or frame.lines[0], _loads(view.network)]
    return replace(frame, data=view, lines=lines, conclusion=conclusion, exact=_answer(view.race))


def _racing(scene: Scene, view: View, state: Race) -> Frame:
    frame = race_frame(scene.network, scene.methods, state)
    lines = Later(
        lambda: [frame.lines[0], *_with_variances(frame.lines[1:], state), _loads(scene.network)]
    )
    cards, data = Later(_cards, state.tracks), replace(view, race=state)
    return replace(frame, data=data, exact=_answer(state), lines=lines, cards=cards)


def _cards(tracks: Sequence[Track]) -> list[Card]:
    return [_card(track) for track in tracks]


def _card(track: Track) -> Card:
    if (variance := track.exact_relative_variance) is None:
        return found_card(track)
    return needs_card(
        track.method, variance, "[[training]]" if track.estimates[-1].training_paths else ""
    )


def _with_variances(lines: Sequence[Line], state: Race) -> list[Line]:
    """Each sentence, with its method's training and exact variance."""
    found = []
    for line, track in zip(lines, state.tracks, strict=True):
        text, truth = line.text, track.exact_relative_variance
        if trained := track.estimates[-1].training_paths:
            text += f" Trained on {count(trained, 'path')}."
        if truth is not None and track.method != "crude":
            text += (
                f" Exact relative variance {number(truth, 2) if truth > ROUNDING_VARIANCE else 0}."
            )
        found.append(line._replace(text=text))
    return found


def _solved(network: Jackson) -> tuple[Wide | None, Map | str]:
    """The exact answer, and γ over the two busiest queues while the others are empty."""
    if not network.is_small:
        return None, f"{count(network.states, 'state')}:\ntoo many to solve here"
    try:
        logs = rs.hitting_probabilities(network).log10()
    except NoExactAnswer:
        return None, "Too slow to solve"
    x = network.chain.coordinates
    assert x is not None
    queues = sorted(np.argsort(network.loads, kind="stable")[-2:].tolist())
    shown = (x[:, queues].sum(axis=1) == x.sum(axis=1)) & np.isfinite(logs)
    across, up = _points(x[shown], queues).T
    grid = np.full((up.max() + 1, across.max() + 1), np.nan)
    grid[up, across] = logs[shown]
    return rs.exact(network), Map(tuple(queues), grid)


def _points(contents: Ints, queues: Sequence[int]) -> Ints:
    return np.pad(contents[:, list(queues)], ((0, 0), (0, 2 - len(queues))))


def _hits(measure: Measure, heat: Map, seed: int) -> list[Ints]:
    """The first few paths that hit, as points on the map."""
    x, found = measure.chain.coordinates, []
    assert x is not None
    for path in islice(paths_under(measure, seed), PATHS_TRIED):
        checkpoint()
        if path.hit:
            kept = np.linspace(0, len(path.states) - 1, min(len(path.states), MOST_POINTS))
            found.append(_points(x[path.states[kept.round().astype(int)]], heat.queues))
        if len(found) == PATHS_DRAWN:
            break
    return found
