"""Monte Carlo and importance sampling race towards the exact value."""

from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import raresim as rs
from raresim.method import Method
from raresim.methods.catalog import method_named
from raresim.models.birth_death import BirthDeath
from raresim.pictures.figures import seconds_per_step
from raresim.question import Question
from raresim.support.text import duration, number
from raresim_widgets.any_model.question import Problem, ask_time, chain_words
from raresim_widgets.any_model.race import RaceScene, ask_race, run_race
from raresim_widgets.any_model.rules import ModelPicker
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Frame, Line, source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.playback import Playback
from raresim_widgets.kit.racing import FRAMES, race, race_frame
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import (
    STEERED_BY,
    WALKERS,
    compare_needs,
    family_of,
    hits_of,
    needs_at,
    question_of,
)
from raresim_widgets.plots.convergence import Contest, ConvergencePlot, ErrorsPlot
from raresim_widgets.plots.race import Race, Track
from raresim_widgets.plots.systems.lanes import Lane
from raresim_widgets.plots.systems.moment import Moment

METHODS = "balance", "balance-no-return", "tilt", "zero-variance"


class Scene(NamedTuple):
    model: BirthDeath
    methods: tuple[Method, Method]
    paths: int


class Convergence(Panel[Scene | RaceScene]):
    key = "convergence"
    title = "Convergence"
    question = "How many paths until the estimate can be trusted?"
    plot, details, lesson = ConvergencePlot, ErrorsPlot, 1
    terms = "95% interval", "relative error", "hit", "checked", "doubtful", "unchecked", "seed"
    idea = r"""
    <p>A [[path]] starts in state 1. It ends well in state 0, or badly in state $n$. We want the
    chance [[γ]] that it ends badly. [[Monte Carlo]] counts the paths that do, the [[hits]]. It is
    [[unbiased]], but its estimate is 0 until the first hit, and that takes about $1/\gamma$
    paths.</p>
    <p>[[Importance sampling]] steers. It draws each step with a chance $q$ in place of the true
    chance $p$, so that hits become common. To undo the cheating, a hit counts not as 1 but as its
    [[likelihood ratio]], a product over its steps $x \to y$:</p>
    $$L = \prod \frac{p(x,y)}{q(x,y)}$$
    <p>With a finite [[variance]], both errors shrink like $1/\sqrt{N}$ after $N$ paths, so their
    lines under Details are parallel. A good $q$ moves the line down, often by many powers of ten.
    The default, [[balance]],
    swaps the queue's two rates. A [[crowd]] is still plain Monte Carlo, at a tiny
    cost.</p>
    <p>The two rows above the plot play further paths of the same two methods, slowly enough to
    watch.</p>
    """
    tries = (
        "Lower $n$ to 20, where Monte Carlo still works. Then raise it to 1,000. What changes?",
        "Run Monte Carlo as a [[crowd]] at $n = 100$. Details says what it would cost one by one.",
        "Steer by [[tilt]], and raise the chance of a step up to 0.8. Is more always better?",
        "In the repair system, set [[ε]] to 0.3 and press Again a few times. Does the shaded "
        "[[95% interval]] contain the exact answer?",
    )

    def __init__(self, /, *chosen: Any, **settings: Any) -> None:
        self._picker = ModelPicker(chosen)
        super().__init__(*self._picker.others, **settings)

    def ask(self, form: Form) -> Scene | RaceScene:
        model = self._picker.ask(form, {m.name: (m.title, m()) for m in (rs.MM1, rs.Repair)})
        if isinstance(model, Problem):
            return ask_race(form, model)
        if (
            model := rs.ask(model, **ask_time(form, Question(), "", more=True))
        ).question.about_time:
            return ask_race(form, Problem(model, chain_words(model, {}), ("", source(model))))
        assert isinstance(model, BirthDeath)
        method = form.method(model, METHODS, STEERED_BY)
        walkers = form.choice("walkers", "run Monte Carlo", WALKERS)
        usual, most = (10**15, 10**18) if walkers == "crowd" else (10**7, 10**10)
        limits = {"least": 10, "most": most, "slider": (100, most), "log": True}
        paths = form.number(
            "paths", usual, "", "most paths", int, scope=walkers, more=True, **limits
        )
        return Scene(model, (method_named(walkers), method), paths)

    def pose(self, scene: Scene | RaceScene) -> str:
        return question_of(scene.model) if isinstance(scene, Scene) else scene.problem.words

    def run(self, scene: Scene | RaceScene, seed: int) -> Run:
        if isinstance(scene, RaceScene):
            yield from run_race(scene, seed)
            return
        model, methods, paths = scene
        replays = [Playback.of(model, method, seed) for method in methods]
        with closing(race(model, methods, paths, seed, rs.exact(model), FRAMES)) as states:
            for played, state in enumerate(states, 1):
                if isinstance(state, str):
                    yield state
                else:
                    yield _frame(scene, state, [each.at(played / FRAMES) for each in replays])


def _frame(scene: Scene, state: Race, moments: list[Moment]) -> Frame:
    model, methods, _ = scene
    tracks = [replace(t, title=family_of(m)) for t, m in zip(state.tracks, methods, strict=True)]
    lanes = list(map(_lane, tracks, moments, ("no steering", "steered")))
    frame = race_frame(model, methods, Contest(state.exact, tracks, state.paths, model, lanes))
    lines = list(frame.lines)
    if methods[0].name == "crowd":
        seconds = tracks[0].estimates[-1].steps * seconds_per_step(model.name, False)
        cost = f"the crowd's paths would take {duration(seconds)} on one core here."
        lines.append(Line("One by one,", cost, "crowd"))
    return replace(frame, lines=lines, conclusion=_conclusion(*tracks), exact=state.exact)


def _lane(track: Track, moment: Moment, how: str) -> Lane:
    note = ""
    if moment.weights:
        weight = number(moment.weights[-1], 2)
        note = "a hit counts as 1" if weight == "1.0" else f"the last hit counts as {weight}, not 1"
    tally = f"{hits_of(track.estimates[-1])} got there"
    return Lane(track.method, f"{track.title}: {how}", moment, tally, note)


def _conclusion(plain: Track, steered: Track) -> str:
    return compare_needs(
        ("[[importance sampling]]", needs_at(steered.exact_relative_variance)),
        ("[[Monte Carlo]]", needs_at(plain.exact_relative_variance)),
    )
