"""Monte Carlo against one other method, on any model and any question."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import raresim as rs
from raresim.analysis import paths_needed
from raresim.method import Method, route_of
from raresim.model import Model
from raresim.pictures.figures import one_in
from raresim.question import Kind
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import count, number, percent
from raresim.support.wide import Wide
from raresim_widgets.any_model.paths import ShownPaths, diagram_of, drawable, is_listed, system_of
from raresim_widgets.any_model.question import Problem, ask_method
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Frame, Line
from raresim_widgets.kit.markup import plain
from raresim_widgets.kit.racing import (
    FRAMES,
    race,
    race_code,
    race_lines,
    race_table,
    race_warnings,
)
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import amount, compare_needs, family_of, hits_of, needs, needs_at
from raresim_widgets.plots.any_model import ChainPlot, SystemRace, TracedPlot
from raresim_widgets.plots.diagram import Diagram, is_small
from raresim_widgets.plots.race import Race, Track, flag

LONGEST_CRUDE_PATH = 1e5  # expected steps, beyond which Monte Carlo stays out of the race
MOST_STEERED = 20_000  # states; beyond this, a method is not trained again for its paths on show
ALL_WE_HAVE = "There are too many [[states|state]] to list, so **simulation is now all we have**"


@dataclass(frozen=True)
class RaceScene:
    problem: Problem
    method: Method
    paths: int


def ask_race(form: Form, problem: Problem) -> RaceScene:
    method = ask_method(form, problem, "compare Monte Carlo with")
    limits: dict[str, Any] = {"least": 10, "most": 10**10, "slider": (100, 10**9), "log": True}
    paths = form.number("paths", 10**6, "", "most paths", int, more=True, **limits)
    return RaceScene(problem, method, paths)


def exact_of(model: Model) -> Wide:
    """Rules that are not listed get only a quick truncation, since a visitor is waiting."""
    if isinstance(model, rs.Rules) and (model.evidence.answer is not None or not is_listed(model)):
        if model.evidence.answer is None:
            raise NoExactAnswer("No exact answer was found in the time that a page can wait.")
        return model.evidence.answer
    return rs.exact(model)


def fitted(model: Model, method: Method) -> tuple[Method, list[str]]:
    """The method, or splitting if it turns out not to fit; and a note that says so."""
    if route_of(model, method):
        return method, []
    obstacle = method.obstacle(model) if is_listed(model) else "needs a list of the states"
    if obstacle is None:
        return method, []
    if model.question.kind is Kind.AT and not isinstance(model, rs.Rules):
        return rs.Crude(), [f"{method.title} {obstacle}. Plain Monte Carlo runs in its place."]
    return rs.Splitting(), [f"{method.title} {obstacle}. Splitting runs in its place."]


@dataclass
class _Page:
    """What is known so far."""

    scene: RaceScene
    shown: ShownPaths
    methods: list[Method] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    about: str = ""
    diagram: Diagram | None = None
    unlisted: bool = False
    quantity: str = "chance"

    def frame(self, state: Race, share: float = 0.0, conclusion: str = "") -> Frame:
        methods = self.methods[: len(state.tracks)]
        tracks = [
            replace(t, title=family_of(m)) for t, m in zip(state.tracks, methods, strict=True)
        ]
        tallies = ["", ""]
        for track in tracks:
            tallies[track.method != "crude"] = _tally(track)
        system = self.shown.at(share, tallies)
        data = SystemRace(state.exact, tracks, state.paths, system, self.diagram, self.quantity)
        exact, *results = race_lines(state)
        lines = [Line(exact.lead, f"{exact.text} {self.about}"), *results]
        known = [
            f"{track.title} {plain(needs_at(variance))}"
            for track in state.tracks
            if (variance := track.exact_relative_variance) is not None
        ]
        if known:
            lines.append(Line("Paths for ±10%,", f"from the exact variance: {'; '.join(known)}."))
        answer: Wide | str | None = "out of reach" if self.unlisted else None
        if state.exact is not None:
            answer = number(state.exact, 5) if self.quantity == "cost" else state.exact
        first, model = self.scene.problem.code
        return Frame(
            data,
            lines,
            partial(_table, self.diagram, state),
            lambda: first + race_code(model, methods, state),
            race_warnings(state, self.notes),
            conclusion or _conclusion(tracks, self.unlisted),
            answer,
            ChainPlot if system.diagram else TracedPlot,
        )


def run_race(scene: RaceScene, seed: int) -> Run:
    model, paths, exact = scene.problem.model, scene.paths, None
    if scene.problem.fault:
        raise RaresimError(scene.problem.fault)
    page = _Page(scene, ShownPaths(model, seed))
    if isinstance(model, rs.Rules):  # these paths need no list, so they are shown first
        yield page.frame(Race(None, [], paths), 1, "Listing the states that the rules can reach…")
    listed, page.notes = is_listed(model), list(model.notes)
    try:
        exact = exact_of(model)
    except NoExactAnswer as error:
        page.unlisted = not listed and model.question.kind is not Kind.AT
        if not page.unlisted:
            page.notes.append(str(error))
    method, notes = fitted(model, scene.method)
    page.methods, page.about = [rs.Crude(), method], _description(model, listed)
    page.notes += notes
    chain = drawable(model) if listed else None
    untimed = None if model.question.about_time else chain
    page.diagram = diagram_of(model, chain) if chain else None
    if model.question.long_run or (chain and chain.cost is not None):
        page.quantity = "share of time" if model.question.long_run else "cost"
    if (untimed and untimed.certain is not None) or (exact is not None and not exact):
        yield page.frame(Race(exact, [], paths), 1, "The answer is certain: nothing to simulate.")
        return
    with suppress(NoExactAnswer):
        if untimed and (n := rs.path_length(untimed, rs.Crude())) > LONGEST_CRUDE_PATH:
            page.notes.append(f"Monte Carlo is left out: its paths take {count(n, 'step')} each.")
            del page.methods[0]
    yield page.frame(Race(exact, [], paths), 0 if page.shown.diagram else 1)
    measure = None
    if untimed and untimed.states <= MOST_STEERED:
        with suppress(NoExactAnswer):  # splitting, for one, changes no probability
            target = model.listed if isinstance(model, rs.Rules) else model
            measure = rs.change_of_measure(target, method, seed=seed)
            page.diagram = page.diagram and Diagram(untimed, measure.q, method.name)
    page.shown.add_rare(method.name, measure)
    played = 0
    try:
        with closing(race(model, page.methods, paths, seed, exact, FRAMES)) as states:
            for state in states:
                played += isinstance(state, Race)
                yield state if isinstance(state, str) else page.frame(state, played / FRAMES)
    except RaresimError as error:
        if exact is None or played:
            raise
        page.notes.insert(0, str(error))
        yield page.frame(Race(exact, [], paths), 1, "The [[exact answer]] stands alone here.")


def _tally(track: Track) -> str:
    so_far = track.estimates[-1]
    if so_far.repeats < so_far.paths:  # splitting, whose paths go only from level to level
        return f"{track.title}: {amount(so_far.paths, 'path')} in {count(so_far.repeats, 'tree')}"
    return f"{track.title}: {hits_of(so_far)} got there"


def _rival(track: Track) -> tuple[str, str]:
    variance, so_far = track.exact_relative_variance, track.estimates[-1]
    name = "[[Monte Carlo]]" if track.title == "Monte Carlo" else f"[[{track.title.lower()}]]"
    if so_far.training_paths:
        name += " after [[training]]"
    if variance is not None:
        return name, needs_at(variance)
    if track.early or so_far.effective_sample_size < 10:
        return name, "has too few [[hits]] to tell"
    return name, needs(paths_needed(so_far.relative_variance), measured=True)


def _conclusion(tracks: Sequence[Track], unlisted: bool) -> str:
    if not tracks:
        return f"{ALL_WE_HAVE}." if unlisted else "The [[paths]] are about to start."
    if not unlisted:
        return compare_needs(*map(_rival, reversed(tracks)))
    name, so_far = tracks[-1].title.lower(), tracks[-1].estimates[-1]
    if tracks[-1].early or so_far.effective_sample_size < 5:
        return f"{ALL_WE_HAVE}, and [[{name}]] has too few [[hits]] so far."
    found = f"**{one_in(so_far.estimate)}**, ±{percent(so_far.precision)}"
    return f"{ALL_WE_HAVE}: [[{name}]] finds {found}{flag(so_far)}."


def _description(model: Model, listed: bool) -> str:
    if isinstance(model, rs.Rules) and not listed:
        known = model.evidence
        if known.answer is not None:
            return "From the states that matter most: its lower and upper bounds agree."
        if known.assumed is not None:
            return (
                f"A part of the states gives {number(known.assumed, 4)}, if the paths that leave "
                "it soon come back. That is assumed, not proved."
            )
        if known.most_answer is None or not known.least_answer:
            return ""
        low, high = number(known.least_answer), number(known.most_answer)
        return f"A part of the states proves that it lies between {low} and {high}."
    chain = system_of(model)
    text = (
        f"From the {'rates' if chain.rates else 'probabilities'} of {count(chain.states, 'state')} "
        f"({chain.good.sum():,} good, {chain.bad.sum():,} bad)"
        f"{'' if is_small(chain) else ', too many to draw'}."
    )
    with suppress(NoExactAnswer):
        if (time := model.mean_time_to_failure()) is not None and time.is_finite:
            text += f" Mean time to failure {number(time, 4)}{'' if chain.rates else ' steps'}."
    return text


def _table(diagram: Diagram | None, state: Race) -> Iterator[Sequence[object]]:
    """The arrows of the drawing, and then the estimates, each in columns of their own."""
    header, *rows = race_table(state)
    yield "from", "to", "p", "q", *header
    if diagram:
        name = diagram.chain.label
        for x, y, p, q in diagram.arrows():
            yield str(name(x)), str(name(y)), p, q, *[None] * len(header)
    for row in rows:
        yield None, None, None, None, *row
