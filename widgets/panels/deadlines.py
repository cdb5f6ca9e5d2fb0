"""Does a disk array lose its data before a deadline?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

import raresim as rs
from raresim.pictures.figures import one_in, share_of
from raresim.studies.deadlines import curve, exponential_curve, timed_paths, waiting_shares
from raresim.support.cancel import checkpoint
from raresim.support.text import count, in_words, number, percent
from raresim.support.wide import Wide
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Line, source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.verdicts import warnings_of, with_verdict
from raresim_widgets.plots.deadlines import Curves, DeadlinePlot, Mission, WorkPlot
from raresim_widgets.plots.systems.history import span

ARRAY = rs.preset("disk-array")
EVENTS = {"within": "lose data within T", "after": "keep it longer: late paths"}
LISTS = "components", "down_at", "repair_rates"  # each has one entry here
TEN_YEARS, LONGEST = 87_600.0, 1e7  # hours
POINTS, PATHS = 36, 10_000
SHOWINGS, FRAMES, HELD = 2, 66, 12  # paths on show, the frames of each, and a rest between them
SELDOM = 0.1  # below this chance of a loss, an array that keeps its data is typical
NOT_RARE = "Lasting so long is not rare, so these are ordinary paths. Raise ε to make it rare."


class Scene(NamedTuple):
    array: rs.Reliability
    event: str
    time: float

    @property
    def model(self) -> rs.Reliability:
        return self.array.replace(**{self.event: self.time})


class Deadlines(Panel[Scene]):
    key = "deadline"
    title = "Deadlines"
    question = "Will it fail within ten years?"
    plot, details, lesson = DeadlinePlot, WorkPlot, "10b"
    terms = "mean time to failure", "forcing", "cycle", "95% interval", "checked", "doubtful"
    idea = r"""
    <p>Each disk fails at the [[rate]] $\varepsilon$, and failed disks are rebuilt one at a time.
    If $\varepsilon$ is small, almost every failure is repaired long before the next. Data is lost
    only if failures pile up. So an array that loses data looks like any other for years, and then
    fails within hours.</p>
    <p>After each repair the array is as good as new. A long life is therefore many independent
    tries, each with a tiny chance. The time to the loss is then nearly exponential, and the
    [[mean time to failure]] says all:</p>
    $$P(\text{loss within } T) \approx 1 - e^{-T/\text{MTTF}}$$
    <p>This fails for a short [[deadline]], because a new array first needs time for its failures.
    There, [[forcing]] simulates well. It breaks down when $T$ holds many [[cycles]], which is just
    where the formula becomes good. Details shows both.</p>
    <p>The paths on show are drawn from the exact law of the arrays that lose data in time, or of
    the [[late paths]], which do not.</p>
    """
    tries = (
        "Lower $T$ to 10 hours. Is the approximation too high or too low? Why?",
        r"Make $\varepsilon$ ten times larger. By what factor does the chance grow?",
        r"Switch to late paths, and raise $\varepsilon$ to 0.01. Where do the survivors wait?",
        "Open Details, and raise $T$ from 1,000 hours. When does forcing break down?",
    )

    def restore(self, settings: Mapping[str, Any], notices: Sequence[str] = ()) -> None:
        """Also take the keys of the model `disk-array`, such as `within=1000`."""
        own, usual = dict[str, Any](), ARRAY.settings()
        for key, value in settings.items():
            if key in EVENTS:
                own |= {"event": key, "time": value}
            elif key in LISTS and isinstance(value, tuple | list) and len(value) == 1:
                own[key] = value[0]
            elif key == "model" and value in ("disk-array", ARRAY.name):
                continue
            elif key not in usual or value != usual[key]:
                own[key] = value
        super().restore(own, notices)

    def ask(self, form: Form) -> Scene:
        assert isinstance(ARRAY, rs.Reliability)
        event = form.choice("event", "show arrays that", EVENTS)
        ends: dict[str, Any] = {"least": 0.01, "most": 1e9, "slider": (1, LONGEST), "log": True}
        time = form.number("time", TEN_YEARS, "T (hours)", "deadline", **ends)
        ends = {"least": 1e-9, "most": 1, "slider": (1e-7, 0.01), "log": True}
        epsilon = form.number(
            "epsilon", ARRAY.epsilon, "ε (per hour)", "failure rate of a disk", **ends
        )
        ask = partial(form.number, more=True)
        disks = ask("components", 12, "", "disks", int, least=2, most=48, slider=(4, 24))
        lost_at = ask(
            "down_at", 3, "", "disks down to lose data", int, least=2, most=8, slider=(2, 4)
        )
        ends = {"least": 1e-4, "most": 100, "slider": (0.005, 1), "log": True}
        repair = ask("repair_rates", 0.04, "μ (per hour)", "repair rate", **ends)
        if lost_at > disks:
            raise rs.RaresimError(f"An array of {disks} disks cannot have {lost_at} down.")
        lists = dict(zip(LISTS, ([disks], [lost_at], [repair]), strict=True))
        return Scene(ARRAY.replace(epsilon=epsilon, **lists), event, time)

    def pose(self, scene: Scene) -> str:
        array, time = scene.array, span(scene.time)
        asked = f"a loss **within {time}**"
        if scene.event == "after":
            asked = f"**no loss for {time}**"
        disks, lost_at = array.components[0], array.limits[0]
        return f"{disks} disks lose data if {lost_at} are down at once. How likely is {asked}?"

    def run(self, scene: Scene, seed: int) -> Run:
        model, mean = scene.model, rs.mean_time_to_failure(scene.array)
        curves = _curves(scene, mean)
        exact, rough = curves.exact[curves.here], curves.rough[curves.here]
        lines = [
            Line("Exact", f"{number(exact, 5)}."),
            Line("Exponential approximation:", f"{number(rough, 5)}."),
            Line("Mean time to failure:", f"{number(mean, 5)} hours."),
        ]
        code = [
            f"model = {source(model)}",
            "print(rs.number(rs.exact(model), 5))",
            f"print(rs.number(rs.mean_time_to_failure(model.replace({scene.event}=None)), 5))",
        ]
        notes = [NOT_RARE] if scene.event == "after" and exact > 0.5 else []
        cards, paths, typical = _cards(curves, mean), timed_paths(model, seed=seed), None
        work: list[tuple[float, Wide, Wide]] = []
        rows, table = _work(scene.array, curves), partial(_table, curves)
        for showing in range(SHOWINGS):
            path = next(paths)
            if showing == 1 and scene.event == "within":
                lines = [*lines, *_forced(model, exact, seed)]
                code = [
                    *code,
                    f"print(rs.estimate(model, rs.Forcing(), paths={PATHS}, seed={seed}))",
                ]
            rest = HELD if showing < SHOWINGS - 1 else 0
            for frame in range(FRAMES + 1 + rest):
                data = Mission(curves, path, typical, min(frame / FRAMES, 1), work)
                program = partial("\n".join, code)
                yield Frame(data, lines, table, program, notes, exact=exact, cards=cards)
                if showing == frame == 0 and scene.event == "within" and exact < SELDOM:
                    typical = next(
                        timed_paths(scene.array.replace(after=scene.time), seed=seed + 1)
                    )
                    if typical.thinned.any():  # so many failures would hide the other array
                        typical = None
                if frame % 3 == 2 and (row := next(rows, None)):
                    work = [*work, row]


def _curves(scene: Scene, mean: Wide) -> Curves:
    """A late path is rare only past the mean, so its curve reaches there."""
    model, time, late = scene.model, scene.time, scene.event == "after"
    last = max(1.5 * time, 5 * float(mean), 100) if late else 1.5 * max(time, LONGEST)
    times = np.geomspace(min(time, 1) / 1.5, last, POINTS)
    if late:  # it falls steeply at the end
        times = np.r_[times, np.linspace(0, last, 12)[1:-1]]
    times = np.unique(np.r_[times, time])
    shape = scene.array.components[0], scene.array.limits[0]
    waiting = waiting_shares(model)[: shape[1]] if late else None
    return Curves(
        *shape, time, times, curve(model, times), exponential_curve(model, times), waiting
    )


def _cards(curves: Curves, mean: Wide) -> list[Card]:
    lasts = Card("[[Mean time to data loss|mean time to failure]]", span(float(mean)))
    if curves.waiting is not None:
        down = int(curves.waiting.argmax())
        where = f"{count(down, 'disk')} down" if down else "all disks working"
        share = f"{share_of(curves.waiting[down])} of their time"
        return [lasts, Card("[[Late paths]] wait longest", f"with {where}", share, "slow-path")]
    rough = curves.rough[curves.here]
    ratio = rough / curves.exact[curves.here]
    off = f"{in_words(ratio)} times too high"
    if ratio < 2:
        gap, way = abs(float(ratio) - 1), "high" if ratio > 1 else "low"
        off = "right to within 0.01%" if gap <= 1e-4 else f"{percent(gap)} too {way}"
    gives = one_in(rough) if rough < 0.995 else "nearly 1"
    if ratio < 2:  # rounded to "1 in …", it would look the same as the exact answer
        gives = number(rough, 5)
    note = f"it gives {gives}, from that mean alone"
    return [lasts, Card("[[Exponential approximation]]", off, note, "tilt")]


def _work(array: rs.Reliability, curves: Curves) -> Iterator[tuple[float, Wide, Wide]]:
    """The paths that each method needs, for as long as the variance of forcing can be found."""
    with suppress(rs.NoExactAnswer):
        for time in curves.times.tolist():
            checkpoint()
            yield time, _needed(array, time, rs.Crude()), _needed(array, time, rs.Forcing())


@lru_cache(maxsize=512)
def _needed(array: rs.Reliability, time: float, method: rs.Crude | rs.Forcing) -> Wide:
    """Remembered, since a move of the deadline leaves the other times as they are."""
    return Wide(rs.sample_size(array.replace(within=time), method))


def _forced(model: rs.Reliability, exact: Wide, seed: int) -> list[Line]:
    found = rs.estimate(model, rs.Forcing(), paths=PATHS, seed=seed)
    cautions = (Line("Caution.", text, "forcing") for text in warnings_of([("Forcing", found)]))
    return [Line("Forcing:", f"{with_verdict(found, exact)}.", "forcing"), *cautions]


def _table(curves: Curves) -> Iterator[Sequence[object]]:
    yield "event", "hours", "exact", "exponential_approximation"
    for k, time in enumerate(curves.times):
        event = "within" if curves.waiting is None else "after"
        yield event, time, curves.exact[k], curves.rough[k]
