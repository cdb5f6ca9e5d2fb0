"""Paths are cloned at each level that they reach, and methods are compared by their steps."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

import raresim as rs
from raresim.method import Method
from raresim.methods.splitting.method import Splitting as SplittingMethod
from raresim.methods.splitting.method import SplittingSampler, variance_times_steps
from raresim.model import Model
from raresim.pictures.figures import squared_error_times_steps
from raresim.pictures.paths import Tree, trees
from raresim.support.errors import NoExactAnswer
from raresim.support.text import count, in_words, number, percent
from raresim.support.wide import Wide
from raresim_widgets.kit import limits
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Later, Line, source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.racing import Racer, drive, estimates_code
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.table import QUEUES
from raresim_widgets.kit.verdicts import warnings_of, with_verdict
from raresim_widgets.kit.wording import amount, question_of
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.race import Track, flag
from raresim_widgets.plots.splitting import SPLITTING, Climb, WorkPlot
from raresim_widgets.plots.tree import TreePlot

METHODS = "balance", "balance-no-return", "tilt", "swap", "zero-variance"
FRAMES = 72
MOST_TREES = 20
MOST_LEVELS = 200
LEVELS = np.unique(np.geomspace(1, 60, 24).round().astype(int)).tolist()  # compared under Details
MOST_SHARES = 12  # written out in the answer


class Scene(NamedTuple):
    model: Model
    splitting: SplittingMethod
    rival: Method
    branches: int
    steps: int


def _racer(scene: Scene, method: Method, seed: int) -> Racer:
    """A method that runs until it has taken about `scene.steps` steps."""
    most_steps = math.inf
    if method is scene.splitting:
        assert scene.splitting.effort
        paths, most_steps = scene.splitting.effort * scene.steps, scene.steps
    else:
        paths = max(1, int(scene.steps / rs.path_length(scene.model, method)))
    return Racer(
        method,
        rs.stream(scene.model, method, paths=paths, seed=seed),
        leaves=lambda so_far: so_far.steps >= most_steps,
        progress=attrgetter("steps"),
        judged_from=scene.steps / 2,
        spacing=1.05,
    )


def _schedule(steps: int) -> Iterator[tuple[float, float]]:
    for frame in itertools.count(1):
        seconds = (0.4 if frame < FRAMES else 4) / limits.PACE
        yield steps * 1e3 ** min(frame / FRAMES - 1, 1), seconds


def _cost(model: Model, method: Method) -> Wide | None:
    with suppress(NoExactAnswer):
        return squared_error_times_steps(model, method)
    return None


def _costs(model: Model, effort: int, levels: list[int]) -> dict[int, Wide]:
    with suppress(NoExactAnswer):
        return variance_times_steps(model.chain, effort, levels)
    return {}


class Splitting(Panel[Scene]):
    key = "splitting"
    title = "Splitting"
    question = "Can copying lucky paths replace steering?"
    plot, details, lesson = TreePlot, WorkPlot, 9
    terms = "level", "step", "relative error", "95% interval", "checked", "doubtful", "unchecked"
    idea = r"""
    <p>Cut the way to the rare event into $m$ [[levels]]. Start $K$ paths, and keep those that reach
    the first level before a [[good state]]. Start $K$ copies from where they stand, and so on up.
    No chance is changed, so there is no [[likelihood ratio]]. If $R_k$ paths reach level $k$, the
    tree's estimate is</p>
    $$\frac{R_1}{K} \cdot \frac{R_2}{K} \cdots \frac{R_m}{K}$$
    <p>This is [[unbiased]], even though a tree in which no path survives gives 0. Paths of one
    tree are related, so the [[error bar]] comes from independent trees. The tree in the plot is a
    small one, and the first that got to the top. Its steps are on a square-root scale.</p>
    <p>One tree is far more work than one path of [[Monte Carlo]], so the fair measure is [[steps]].
    Most of them go on paths that fall all the way back. Splitting needs only a
    [[sense of direction|importance function]], and it pays for that: good [[steering]] is usually
    far better.</p>
    """
    tries = (
        "Slide the levels down to 1. Which method has splitting become?",
        "Now raise them to 60, and open Details. Does each further level still help?",
        "In the repair system, slide [[ε]] down to 0.001. Why is even a level at every state "
        "not enough?",
        "Under More, lower $K$ to 10. Half the trees now give 0. Why is the mean still right?",
    )

    def ask(self, form: Form) -> Scene:
        models = {
            "mm1": (rs.MM1.title, rs.MM1(n=40)),
            "repair": (rs.Repair.title, rs.Repair(n=6, epsilon=0.1)),
            "tandem": ("Two queues in tandem", rs.Jackson((0.2, 0), (0.7, 0.35), n=20)),
        }
        model = form.model(
            models, show=("n", "arrival", "epsilon"), sliders={"n": (2, 100)}, table=QUEUES
        )
        levels = form.field(
            SplittingMethod, "levels", 8, meaning="levels", most=MOST_LEVELS, log=True
        )
        rival = form.method(model, METHODS, "compare with steering by")
        effort = form.field(
            SplittingMethod, "effort", 300, more=True, meaning="paths in each stage", most=10**6
        )
        folded = partial(form.number, kind=int, log=True, more=True)
        branches = folded(
            "branches", 24, "", "the same, in the drawn tree", least=1, most=100, slider=(2, 100)
        )
        steps = folded(
            "steps", 3 * 10**7, "", "steps for each", least=1000, most=10**10, slider=(1e5, 1e9)
        )
        return Scene(model, SplittingMethod(levels, effort), rival, branches, steps)

    def pose(self, scene: Scene) -> str:
        return question_of(scene.model)

    def run(self, scene: Scene, seed: int) -> Run:
        model, splitting = scene.model, scene.splitting
        sampler, exact = SplittingSampler(model.chain, splitting), rs.exact(model)
        dead, tree = _first_to_arrive(trees(sampler, scene.branches, seed))
        asked = splitting.levels or sampler.levels
        costs = _costs(model, sampler.effort, [asked])
        cuts = np.r_[sampler.cuts, sampler.height[model.chain.bad].min()]
        meaning = getattr(model, "state_meaning", "jobs on the way to overflow")
        data = Climb(tree, 0, sampler.height, cuts, meaning, (), scene.steps, costs, model)
        methods = rs.Crude(), splitting, scene.rival
        racers = [_racer(scene, method, seed) for method in methods]
        each = [costs.get(sampler.levels) if m is splitting else _cost(model, m) for m in methods]

        def lines_of(data: Climb, racers: Sequence[Racer]) -> list[Line]:
            first = Line("Exact", f"{number(exact, 5)}."), _tree_line(data, dead, asked)
            return [*first, *(_line(racer, exact) for racer in racers)]

        with closing(drive(racers, _schedule(scene.steps), FRAMES)) as frames:
            for frame, _ in enumerate(frames, 1):
                if frame == FRAMES // 4:  # only Details shows these, so not while a slider moves
                    data = replace(data, costs=_costs(model, sampler.effort, [*LEVELS, asked]))
                tracks = [
                    Track(
                        racer.method.name,
                        name_of(racer.method.name),
                        tuple(racer.estimates),
                        (),
                        cost,
                    )
                    for racer, cost in zip(racers, each, strict=True)
                ]
                data = replace(_grown(data, min(frame / FRAMES, 1)), tracks=tracks)
                lines = Later(lines_of, data, [racer.as_now() for racer in racers])
                latest = [racer.estimates[-1] for racer in racers]
                code = partial(estimates_code, source(model), methods, latest, exact)
                judged = [(name_of(r.method.name), r.estimates[-1]) for r in racers if not r.early]
                warnings = Later(warnings_of, judged, model.notes)
                table = partial(_table, tracks, exact)
                cards = Later(_cards, tracks)
                yield Frame(data, lines, table, code, warnings, exact=exact, cards=cards)


def _grown(data: Climb, share: float) -> Climb:
    """The tree after this share of its stages, with one path of the latest stage under way."""
    progress = len(data.tree.climbs) * share
    stages = math.ceil(progress)
    branch = max(data.tree.climbs[stages - 1], key=attrgetter("survived"))
    state = branch.states[round((progress - stages + 1) * (len(branch.states) - 1))]
    places = data.model.chain.coordinates
    counts = [int(state)] if places is None else places[state].tolist()
    return replace(data, stages=stages, counts=counts)


def _cards(tracks: Sequence[Track]) -> list[Card]:
    return [_card(track) for track in tracks]


def _card(track: Track) -> Card:
    so_far, figure = track.estimates[-1], "**no [[hit]]**"
    if so_far.precision < 1:
        size = f"±{percent(so_far.precision)}" if so_far.precision > 1e-9 else "no"
        figure = f"**{size}** [[error|error bar]]{flag(so_far)}"
    elif so_far.hits:
        figure = "**a rough guess**"
    note = f"in {in_words(so_far.steps)} [[steps]]"
    if track.method == SPLITTING:
        note += f"; mean of {amount(so_far.repeats, 'tree')}: {number(so_far.estimate, 2)}"
    return Card(f"[[{track.title}]]", figure, note, track.method)


def _first_to_arrive(grown: Iterator[Tree]) -> tuple[int, Tree]:
    """The first tree that reaches the event, or else the tallest, and how many others died out."""
    dead: list[Tree] = []
    for tree in itertools.islice(grown, MOST_TREES):
        if tree.estimate:
            return len(dead), tree
        dead.append(tree)
    return len(dead) - 1, max(dead, key=lambda tree: len(tree.climbs))


def _tree_line(data: Climb, dead: int, asked: int) -> Line:
    tree = data.tree
    shares = [f"{r}/{len(tree.climbs[0])}" for r in tree.survivors[: data.stages]]
    if len(shares) > MOST_SHARES:
        shares[MOST_SHARES - 2 : -1] = ["…"]
    text = " × ".join(shares)
    text += f" = {number(tree.estimate, 2)}." if data.stages == len(tree.climbs) else " × …"
    if len(data.cuts) < asked:
        text += f" This model has room for only {count(len(data.cuts), 'level')}."
    if dead:
        text += f" {count(dead, 'other tree')} died out, and gave 0."
    return Line("The tree:", text, SPLITTING)


def _line(racer: Racer, exact: Wide) -> Line:
    method, so_far = racer.method, racer.estimates[-1]
    text = f"{with_verdict(so_far, exact, racer.early)}; {count(so_far.steps, 'step')}"
    if method.name == SPLITTING:
        text += f" in {count(so_far.repeats, 'repeat')}"
    return Line(f"{name_of(method.name)}:", f"{text}.", method.name)


def _table(tracks: Sequence[Track], exact: Wide) -> Iterator[Sequence[object]]:
    columns = "steps", "paths", "repeats", "estimate", "low", "high", "relative_error", "seed"
    yield "method", *columns, "exact", "trust"
    for track in tracks:
        for so_far in track.estimates:
            yield track.method, *(getattr(so_far, key) for key in columns), exact, so_far.trust
