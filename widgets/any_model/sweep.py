"""The paths that each method needs, against a parameter of any model."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import raresim as rs
from raresim.method import Method
from raresim.methods.catalog import method_named
from raresim.model import Model
from raresim.parameters import Parameter
from raresim.pictures import needs as measuring
from raresim.pictures.needs import Need
from raresim.pictures.portrait import is_listed
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import count, duration, number
from raresim.support.wide import Wide
from raresim_widgets.any_model.paths import ShownPaths
from raresim_widgets.any_model.question import Problem, ask_method, ask_walkers, is_classic
from raresim_widgets.any_model.race import ALL_WE_HAVE, card_title, exact_of, obstacle_of, prepare
from raresim_widgets.any_model.rules import slider_of
from raresim_widgets.kit import limits
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Line, source
from raresim_widgets.kit.markup import plain
from raresim_widgets.kit.racing import estimates_code
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.verdicts import warnings_of
from raresim_widgets.kit.wording import compare_needs, needs
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.sample_size import Axis, Curve, SampleSizes

FRAMES, FRAMES_EACH = 72, 8  # in all, and at least for each point that is slow to find
POINTS, SLOW_POINTS = 33, 7  # on a curve; the first frame has every eighth
MAX_STEPS = 2.5e5 * min(limits.RUN_SECONDS, 120)  # for one simulated point
FIXED = "This model has no parameter that makes its event rarer, so each method has one point."
TRENDS = {
    "zero": ("stays at 1", "Zero complexity: one path, however rare."),
    "vanishing": ("shrinks", "Vanishing complexity: the rarer, the fewer."),
    "bounded": ("levels off", "Bounded complexity."),
    "polynomial": ("grows like a power", "Polynomial complexity."),
    "exponential": ("grows exponentially", "Exponential complexity."),
    "infinite": ("ends in [[infinite variance]]", "Infinite variance as the event gets rarer."),
}


@dataclass(frozen=True)
class Sweep:
    problem: Problem
    method: Method | None  # None leaves the choice to `auto`
    along: str  # a parameter, or the key of a deadline; empty if there is neither
    walkers: str

    @property
    def model(self) -> Model:
        return self.problem.model


def ask_sweep(form: Form, problem: Problem) -> Sweep:
    model, known = problem.model, problem.model.settings()
    names = {model.rarity: model.parameters()[model.rarity].meaning} if model.rarity else {}
    if isinstance(model, rs.Rules):
        names = {key: key for key, x in model.parameters().items() if slider_of(x) and key in known}
    elif model.question.has_deadline:
        names[model.question.kind.value] = "the time"
    along = next(iter(names), "")
    if len(names) > 1 or (names and isinstance(model, rs.Rules)):
        along = form.choice("along", "plot against", names)
    if is_classic(model) and form.tick("tilt", False, "add a tilt of your own", more=True):
        method: Method | None = form.fields(rs.Tilt(), hide=["theta"])
    else:
        method = ask_method(form, problem)
    return Sweep(problem, method, along, ask_walkers(form, problem))


def _ends(model: Model, declared: Parameter, chosen: float) -> tuple[float, float]:
    """For the queue and the repair system they stay put while the slider moves."""
    if isinstance(model, rs.Rules):
        assert declared.slider
        return min(declared.slider[0], chosen), max(declared.slider[1], chosen)
    if declared.name == "epsilon":
        return max(chosen, 0.5), next((x for x in (1e-3, 1e-6, 1e-10) if chosen >= x), chosen)
    if is_classic(model):
        return 2, next((n for n in (130, 300, 1000) if chosen <= n), chosen)
    if declared.kind is int:
        return min(2, chosen), max(round(1.25 * chosen), 8)
    return chosen / 10, 2 * chosen or 1


def _axis(model: Model, along: str) -> tuple[Axis, list[Any]]:
    """The axis, and the values on it at which to find the needs."""
    if not along:
        return Axis("", "", False, (-1, 1), 0), []
    declared, chosen = model.parameters()[along], model.settings()[along]
    ends, own = _ends(model, declared, chosen), isinstance(model, rs.Rules)
    log = min(ends) > 0 and (declared.log if own else along == "epsilon")
    spread = (np.geomspace if log else np.linspace)(
        *ends, POINTS if is_classic(model) else SLOW_POINTS
    )
    whole = declared.kind is int or (
        declared.question and float(chosen).is_integer() and chosen > 4
    )
    grid = dict.fromkeys(round(x) if whole else float(f"{x:.3g}") for x in spread)
    symbol = along if own else declared.symbol
    meaning = "time" if declared.question else declared.meaning[:40]
    name = symbol if meaning in ("", along) else f"{meaning} {symbol}"
    rarer = along in ("n", "epsilon") and not own and not model.question.about_time
    return Axis(f"{name}  (rarer →)" if rarer else name, symbol, log, ends, chosen), list(grid)


class _Page:
    """What is known so far: for each method and value, what it needs, and what a run suggests."""

    def __init__(self, scene: Sweep, seed: int) -> None:
        self.scene, self.seed, self.model = scene, seed, scene.model
        self.axis, self.grid = _axis(self.model, scene.along)
        self.shown = ShownPaths(self.model, seed)
        self.methods: list[Method] = []  # Monte Carlo, the featured one, and any others
        self.found: dict[str, dict[float, Need]] = {}
        self.dots: dict[str, dict[float, Wide]] = {}
        self.trends: dict[str, str] = {}
        self.runs: list[rs.Estimate] = []
        self.notes = [*self.model.notes] if scene.along else [FIXED]
        self.exact: Wide | None = None
        self.alone = False

    def stages(self) -> Iterator[int]:
        """Find more and more. After each stage, say for how many frames it should stay."""
        model, classic = self.model, is_classic(self.model)
        if not classic or self.scene.method is None or self.scene.method.trained:
            yield 1
        with suppress(NoExactAnswer):
            self.exact = exact_of(model)
        self.alone = self.exact is None and not is_listed(model)
        if self.exact is not None and not 0 < self.exact != 1:
            raise RaresimError("The answer is certain, so no path is needed.")
        featured, sampler, _, notes = prepare(model, self.scene.method, self.seed)
        self.shown.steer(featured, sampler)
        self.notes += notes
        others = [rs.Balance(), rs.BalanceNoReturn(), rs.ZeroVariance()] if classic else []
        self.methods = list({m.name: m for m in (rs.Crude(), featured, *others)}.values())
        self.found = {method.name: {} for method in self.methods}
        self.dots = {method.name: {} for method in self.methods}
        self._measure(self.axis.chosen, sampler)
        if classic and not featured.trained and featured.name != "splitting":
            yield from self._exact_curves()
            return
        yield FRAMES_EACH
        for value in self.grid[:: 4 if classic else 1]:
            if value != self.axis.chosen:
                with suppress(RaresimError):  # the model need not make sense at every value
                    self._measure(value)
                yield FRAMES_EACH

    def _measure(self, value: float, sampler: Any = None) -> None:
        model, exact = self.model, self.exact
        if not sampler:
            model, exact = model.replace(**{self.scene.along: value}), None
            if not (self.alone or is_classic(model)):
                with suppress(NoExactAnswer):
                    exact = exact_of(model)
        run = None
        for method in self.methods[::-1]:  # Monte Carlo comes last: it may lean on another's run
            need = None
            if is_classic(model) and not method.trained and method.name != "splitting":
                need = measuring.solved_need(model, method)
            elif method.name == "crude":
                need = measuring.crude_need(model, exact, run, self.seed)
            elif sampler or not obstacle_of(model, method):
                run = measuring.trial(model, method, self.seed, sampler, not self.alone)
                need = measuring.need_of(run, exact)
                self.runs += [run] if sampler else []
            if need:
                self.found[method.name][value] = need

    def _exact_curves(self) -> Iterator[int]:
        """The curves, ever finer, and then one simulated dot after another."""
        for every in 8, 4, 2, 1:
            for value in self.grid[::every]:
                self._measure(value)
            if every == 2:
                self.trends = {m.name: measuring.trend(self.model, m) for m in self.methods}
            yield 1
        for value in self.grid[2::4]:
            for method in self.methods:
                walker = method_named(self.scene.walkers) if method.name == "crude" else method
                model = self.model.replace(**{self.scene.along: value})
                if seen := measuring.seen_need(model, method, walker, self.seed, MAX_STEPS):
                    self.dots[method.name][value] = seen
                    yield 1

    def frame(self) -> Frame:
        curves = []
        for name, found in self.found.items():
            exact = {x: (need.paths, need.seconds) for x, need in found.items() if need.exact}
            seen = {x: need.paths for x, need in found.items() if not need.exact}
            curves.append(Curve(name, name_of(name), exact, seen | self.dots[name]))
        here = [self.found[method.name].get(self.axis.chosen) for method in self.methods]
        pairs = list(zip(self.methods, here, strict=True))
        answer = "not known" if self.exact is None else number(self.exact, 5)
        lead = f"{self.axis.symbol} = {self.axis.chosen:g}:" if self.scene.along else "Here"
        lines = [Line(lead, f"γ = {answer}. For ±10%:"), *(self._line(*pair) for pair in pairs)]
        lines += [Line("The run behind it:", f"{run}.", run.method) for run in self.runs]
        return Frame(
            SampleSizes(self.axis, curves, self.shown.at(1)),
            lines,
            partial(_table, self.scene.along or "value", curves),
            self._code,
            warnings_of(((name_of(run.method), run) for run in self.runs), self.notes),
            self._conclusion(pairs[:2]) if pairs else "Solving, and finding out how to steer…",
            "out of reach" if self.alone else self.exact,
            cards=[self._card(*pair) for pair in pairs[:2]],
        )

    def _line(self, method: Method, need: Need | None) -> Line:
        text = f"{plain(_words(need))}."
        if need and need.paths.is_finite:
            time = f", {duration(need.seconds)}" if need.seconds else ""
            how = "" if need.exact else ", by the simulated variance"
            trend = TRENDS[self.trends[method.name]][1] if self.trends else ""
            text = f"{count(need.paths, 'path')}{time}{how}. {trend}"
        elif need:
            text = f"{plain(_words(need))}, so the formula gives no number."
        return Line(f"{name_of(method.name)}:", text, method.name)

    def _card(self, method: Method, need: Need | None) -> Card:
        notes = []
        if need and need.paths.is_finite:
            trained = " after [[training]]" if method.trained else ""
            notes.append(f"for [[±10%|within 10%]]{trained}")
            notes.append(duration(need.seconds) if need.seconds else "")
            notes.append(TRENDS[self.trends[method.name]][0] if self.trends else "")
        return Card(card_title(method), _words(need), " · ".join(filter(None, notes)), method.name)

    def _conclusion(self, pairs: Sequence[tuple[Method, Need | None]]) -> str:
        text = compare_needs(*((name_of(method.name), _words(need)) for method, need in pairs))
        if self.trends and len(pairs) == 2 and (need := pairs[1][1]) and need.paths.is_finite:
            first, second = (TRENDS[self.trends[method.name]][0] for method, _ in pairs)
            text += f" As the event gets rarer, the first number {first} and the second {second}."
        return f"{ALL_WE_HAVE}. {text}" if self.alone else text

    def _code(self) -> str:
        first, model = self.scene.problem.code
        code = first + estimates_code(
            model, self.methods[1:2][: len(self.runs)], self.runs, self.exact
        )
        if self.runs or not is_classic(self.model):
            return code
        return (
            f"{code}\nfor method in [{', '.join(map(source, self.methods))}]:\n"
            "    paths = rs.sample_size(model, method)\n"
            '    print("infinite variance" if paths == float("inf") else rs.count(paths))'
        )


def run_sweep(scene: Sweep, seed: int) -> Run:
    if scene.problem.fault:
        raise RaresimError(scene.problem.fault)
    page, played = _Page(scene, seed), 0

    def showing(frame: Frame) -> Frame:
        return replace(frame, data=replace(frame.data, shown=page.shown.at(played / FRAMES)))

    for frames in page.stages():
        frame = page.frame()
        for _ in range(frames):
            yield showing(frame) if page.methods else frame
            played += bool(page.methods)
    while (played := played + 1) <= FRAMES:
        yield showing(frame)


def _words(need: Need | None) -> str:
    return needs(None) if need is None else needs(need.paths, measured=not need.exact)


def _table(along: str, curves: Sequence[Curve]) -> Iterator[Sequence[object]]:
    yield "method", along, "paths_needed", "seconds", "paths_needed_by_sample_variance"
    for curve in curves:
        for x in sorted({*curve.exact, *curve.simulated}):
            paths, seconds = curve.exact.get(x, (None, None))
            yield curve.method, x, paths, seconds or None, curve.simulated.get(x)
