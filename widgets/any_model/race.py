"""Monte Carlo against one other method, on any model and any question."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import raresim as rs
from raresim import auto
from raresim.analysis import paths_needed
from raresim.method import Method, route_of, sampler_of
from raresim.methods.catalog import method_named
from raresim.model import Model
from raresim.pictures.figures import one_in, seconds_per_step
from raresim.pictures.portrait import is_listed, system_of
from raresim.pictures.samples import measure_of
from raresim.question import Kind
from raresim.sampling.base import Sampler
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import count, duration, number, percent
from raresim.support.wide import Wide
from raresim_widgets.any_model.paths import ShownPaths, diagram_of, is_quick
from raresim_widgets.any_model.question import (
    USUAL_TIME,
    Problem,
    ask_method,
    ask_walkers,
    is_classic,
)
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Later, Line
from raresim_widgets.kit.racing import (
    FRAMES,
    race,
    race_code,
    race_lines,
    race_table,
    race_warnings,
)
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import amount, compare_needs, hits_of, needs, needs_at
from raresim_widgets.plots.convergence import Contest
from raresim_widgets.plots.diagram import Diagram, is_small
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.race import Race, Track, flag

LONGEST_CRUDE_PATH = 1e5  # expected steps, beyond which Monte Carlo stays out of the race
MOST_FOR_DETAILS = 600_000  # states; a family with more is not listed just to check the estimate
ALL_WE_HAVE = "There are too many [[states|state]] to list, so **simulation is now all we have**"


@dataclass(frozen=True)
class RaceScene:
    problem: Problem
    method: Method | None  # None leaves the choice to `auto`
    paths: int
    walkers: str = "crude"  # the name of Monte Carlo's method

    @property
    def model(self) -> Model:
        return self.problem.model


def ask_race(form: Form, problem: Problem) -> RaceScene:
    method, walkers = ask_method(form, problem), ask_walkers(form, problem)
    usual, most = (10**15, 10**18) if walkers == "crowd" else (10**5, 10**10)
    if isinstance(problem.model, rs.Rules):  # they may need splitting, whose paths are short
        usual = 10**6
    limits: dict[str, Any] = {"least": 10, "most": most, "slider": (100, most), "log": True}
    scope = f"{walkers}/{usual}"
    paths = form.number("paths", usual, "", "most paths", int, scope=scope, more=True, **limits)
    return RaceScene(problem, method, paths, walkers)


def exact_of(model: Model) -> Wide:
    """A model that is slow to list gets only a quick try, since a visitor is waiting."""
    answer = None
    if isinstance(model, rs.Rules):
        answer = model.evidence.answer
        if answer is None and is_listed(model):
            answer = rs.exact(model)
    elif not model.discrete or model.states <= MOST_FOR_DETAILS or is_classic(model):
        answer = rs.exact(model)
    if answer is None:
        raise NoExactAnswer("No exact answer was found in the time that a page can wait.")
    return answer


class Prepared(NamedTuple):
    method: Method
    sampler: Sampler
    reason: str = ""  # why `auto` chose it
    notes: tuple[str, ...] = ()


def obstacle_of(model: Model, method: Method) -> str | None:
    """Like `Method.obstacle`, but it never searches for the states of large rules."""
    if isinstance(model, rs.Rules) and not route_of(model, method) and not is_listed(model):
        return "needs a list of the states"
    return method.obstacle(model)


def prepare(model: Model, method: Method | None, seed: int) -> Prepared:
    """Train the method. Without one, or if it turns out not to fit, `auto` chooses."""
    if method and not (obstacle := obstacle_of(model, method)):
        return Prepared(method, sampler_of(model, method, seed))
    choice = auto.choose(model, seed)
    if choice.method.name == "crude" and choice.trial.hits:  # a comparison still needs two
        for rival in auto.candidates(model):
            with suppress(RaresimError):
                if not obstacle_of(model, rival):
                    reason = f"{choice.reason} {name_of(rival.name)} runs for comparison."
                    choice = auto.Choice(
                        rival, reason, sampler_of(model, rival, seed), choice.trial
                    )
                    break
    notes = (
        [f"{method.title} {obstacle}. {choice.method.title} runs in its place."] if method else []
    )
    return Prepared(choice.method, choice.sampler, choice.reason, tuple(notes))


def card_title(method: Method) -> str:
    """The kind of method, and then which one."""
    if method.name in ("crude", "crowd"):
        return "[[Monte Carlo]]"
    if method.name == "splitting":
        return "[[Splitting]]"
    return f"[[Importance sampling]]: {name_of(method.name)}"


@dataclass
class _Page:
    """What is known so far."""

    scene: RaceScene
    shown: ShownPaths
    arrows: bool  # whether the table starts with those of the drawing
    methods: list[Method] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    about: str = ""
    reason: str = ""
    diagram: Diagram | None = None
    unlisted: bool = False
    is_cost: bool = False

    def frame(self, state: Race, share: float = 0.0, conclusion: str = "") -> Frame:
        methods = self.methods[: len(state.tracks)]
        pairs = list(zip(state.tracks, methods, strict=True))
        tracks = [replace(track, title=name_of(method.name)) for track, method in pairs]
        answer: Wide | str | None = "out of reach" if self.unlisted else None
        if state.exact is not None:
            answer = number(state.exact, 5) if self.is_cost else state.exact
        first, model = self.scene.problem.code
        table = partial(_table, self.diagram, state) if self.arrows else partial(race_table, state)
        weighted = not (self.is_cost or self.scene.model.question.long_run)
        return Frame(
            Contest(state.exact, tracks, state.paths, self.shown.at(share), self.diagram),
            Later(self._lines, state),
            table,
            lambda: first + race_code(model, methods, state),
            Later(race_warnings, state, tuple(self.notes)),
            conclusion or _conclusion(tracks, self.unlisted),
            answer,
            cards=Later(lambda: [_card(*pair, weighted, self.unlisted) for pair in pairs]),
        )

    def _lines(self, state: Race) -> list[Line]:
        exact, *results = race_lines(state)
        lines = [Line(exact.lead, f"{exact.text} {self.about}"), *results]
        if self.reason:
            lines.append(Line("The automatic choice:", self.reason))
        if state.tracks and state.tracks[0].method == "crowd":
            steps = state.tracks[0].estimates[-1].steps
            seconds = duration(steps * seconds_per_step(self.scene.model.name, False))
            cost = f"the crowd's paths would take {seconds} on one core here."
            lines.append(Line("One by one,", cost, "crowd"))
        return lines


def _on_the_list(scene: RaceScene, model: rs.Rules, seed: int, arrows: bool) -> Run:
    """A property that needs the list of states is raced on that list, or else only solved."""
    first, code = scene.problem.code
    if listed := model.small_list:
        problem = scene.problem._replace(model=listed, code=(first, f"{code}.listed"))
        yield from run_race(replace(scene, problem=problem), seed, arrows)
        return
    time = model.question.time or USUAL_TIME
    shown = ShownPaths(model.asking(f"P=? [ F<={time} false ]"), seed)
    data = Contest(None, [], scene.paths, shown.at(1), None)
    notes, answer = list(model.notes), ""
    if model.calculation:
        value, is_test, holds, doubt, parts = model.outcome
        notes += filter(None, [doubt, *(part.note for part in parts if not part.proved)])
        if is_test:
            answer = "too close to call" if holds is None else str(holds)
    else:
        value = model.exact()
    answer = answer or ("not known" if value is None else number(value, 5))
    yield Frame(
        data,
        [Line("Exact answer:", answer)],
        lambda: [("property", "answer"), (model.asked.property, answer)],
        lambda: f"{first}answer = rs.exact({code})\n",
        notes,
        "This question has only an [[exact answer]]. The picture shows ordinary [[paths]].",
        answer,
    )


def run_race(scene: RaceScene, seed: int, arrows: bool = False) -> Run:
    model, paths, exact = scene.model, scene.paths, None
    if scene.problem.fault:
        raise RaresimError(scene.problem.fault)
    if isinstance(model, rs.Rules) and model.needs_list:
        yield from _on_the_list(scene, model, seed, arrows)
        return
    page = _Page(scene, ShownPaths(model, seed), arrows)
    if not is_quick(model):  # these paths need no solve, so they are shown first
        yield page.frame(Race(None, [], paths), 1, "Looking for the [[exact answer]]…")
    listed, page.notes = is_listed(model), list(model.notes)
    try:
        exact = exact_of(model)
    except NoExactAnswer as error:
        page.unlisted = not listed and model.question.kind is not Kind.AT
        if not page.unlisted:
            page.notes.append(str(error))
    chain = page.shown.portrait.system if listed else None
    untimed = None if model.question.about_time else chain
    page.about, page.is_cost = _description(model, listed), bool(chain and chain.cost is not None)
    page.diagram = diagram_of(model, chain) if chain else None
    if (untimed and untimed.certain is not None) or (exact is not None and not exact):
        yield page.frame(Race(exact, [], paths), 1, "The answer is certain: nothing to simulate.")
        return
    page.methods = [method_named(scene.walkers)]
    with suppress(NoExactAnswer):
        slow = not is_classic(model)
        if untimed and slow and (n := rs.path_length(untimed, rs.Crude())) > LONGEST_CRUDE_PATH:
            page.notes.append(f"Monte Carlo is left out: its paths take {count(n, 'step')} each.")
            page.methods = []
    if scene.method is None or scene.method.trained or not is_quick(model):
        yield page.frame(Race(exact, [], paths), 1, "Finding out how to [[steer|steering]]…")
    played = 0
    try:
        method, sampler, page.reason, notes = prepare(model, scene.method, seed)
        page.notes += notes
        page.shown.steer(method, sampler)
        if page.diagram and untimed and (measure := measure_of(sampler)):
            page.diagram = Diagram(untimed, measure.q, method.name)
        if method.name != "crude" or not page.methods:
            page.methods.append(method)
        elif page.reason:
            page.notes.append(page.reason)
        ready = {method.name: sampler}
        with closing(race(model, page.methods, paths, seed, exact, FRAMES, ready)) as states:
            for state in states:
                if isinstance(state, Race):
                    played += 1
                    yield page.frame(state, played / FRAMES)
    except RaresimError as error:
        if exact is None or played:
            raise
        page.notes.insert(0, str(error))
        yield page.frame(Race(exact, [], paths), 1, "The [[exact answer]] stands alone here.")


def _need(track: Track) -> str:
    variance, so_far = track.exact_relative_variance, track.estimates[-1]
    if variance is not None:
        return needs_at(variance)
    if track.early or so_far.effective_sample_size < 10:
        return "has too few [[hits]] to tell"
    return needs(paths_needed(so_far.relative_variance), measured=True)


def _found(track: Track) -> str:
    so_far = track.estimates[-1]
    if track.early or so_far.effective_sample_size < 5:
        return "has too few [[hits]] so far"
    return f"finds **{one_in(so_far.estimate)}**, ±{percent(so_far.precision)}{flag(so_far)}"


def _card(track: Track, method: Method, weighted: bool, alone: bool) -> Card:
    so_far, figure = track.estimates[-1], _found(track) if alone else _need(track)
    note = f"{hits_of(so_far)} [[hit]]"
    if so_far.repeats < so_far.paths:  # splitting, whose paths go only from level to level
        note = f"{amount(so_far.paths, 'path')} in {count(so_far.repeats, 'tree')}"
    elif so_far.hits and so_far.training_paths and not alone:  # its training takes the room
        note = amount(so_far.hits, "hit")
    elif so_far.hits and weighted and not so_far._binomial:
        weight = number(so_far.estimate * so_far.paths / so_far.hits, 2)
        note = f"{amount(so_far.hits, 'hit')}, of mean [[weight|likelihood ratio]] {weight}"
    if "need" in figure:
        trials = so_far.training_paths
        trained = f" after {amount(trials, '[[training]] path')}" if trials else ""
        note = f"for [[±10%|within 10%]]{trained} · {note}"
    return Card(card_title(method), figure, note, track.method)


def _conclusion(tracks: Sequence[Track], unlisted: bool) -> str:
    names = [track.title for track in tracks]
    if unlisted and tracks:
        return f"{ALL_WE_HAVE}: {names[-1]} {_found(tracks[-1])}."
    return compare_needs(*zip(names[::-1], map(_need, tracks[::-1]), strict=True))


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
    if not listed:
        return ""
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
