"""Sample size for rules: the paths that two methods need, against one of the constants."""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import raresim as rs
from raresim.analysis import paths_needed
from raresim.method import Method
from raresim.pictures.figures import known_variance
from raresim.results import Estimate
from raresim.support.errors import NoExactAnswer, RaresimError
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.any_model.paths import ShownPaths, is_listed
from raresim_widgets.any_model.question import Problem, ask_method
from raresim_widgets.any_model.race import ALL_WE_HAVE, exact_of, fitted
from raresim_widgets.any_model.rules import slider_of
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Frame, Line
from raresim_widgets.kit.markup import plain as unmarked
from raresim_widgets.kit.racing import estimates_code
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.verdicts import warnings_of
from raresim_widgets.kit.wording import compare_needs, family_of, needs
from raresim_widgets.plots.any_model import OwnSizes, OwnSizesPlot
from raresim_widgets.plots.sample_size import Curve

POINTS, FRAMES_EACH = 7, 10
SECONDS, MOST_PATHS = 1.5, 10**6  # for one simulated point


@dataclass(frozen=True)
class Sweep:
    problem: Problem
    method: Method
    along: str  # a constant; empty if there is none


class Need(NamedTuple):
    paths: Wide
    exact: bool
    seconds: Wide | None


def ask_sweep(form: Form, problem: Problem) -> Sweep:
    model = problem.model
    known = model.settings()
    names = {key: key for key, x in model.parameters().items() if slider_of(x) and key in known}
    along = form.choice("along", "plot against", names) if names else ""
    return Sweep(problem, ask_method(form, problem, "compare Monte Carlo with"), along)


def _simulated(model: rs.Rules, method: Method, seed: int, check: bool) -> Estimate:
    with closing(rs.stream(model, method, paths=MOST_PATHS, seed=seed, check=check)) as run:
        for so_far in run:
            enough = so_far.effective_sample_size > 300 and so_far.paths >= 1000
            if enough or so_far.seconds > SECONDS:
                break
    return so_far


def _needs(model: rs.Rules, method: Method, seed: int, solve: bool = True) -> tuple[Any, ...]:
    """The exact answer or None, the method's run, and what Monte Carlo and the method need."""
    exact, plain, steered = None, None, None
    with suppress(NoExactAnswer):
        exact = exact_of(model) if solve else None
    if exact is not None and not 0 < exact < 1:
        return exact, None, None, None
    run = _simulated(model, method, seed, solve)
    each, enough = Wide(run.seconds / run.paths), run.effective_sample_size >= 5
    if (variance := known_variance(run, exact)) is not None or enough:
        paths = Wide(paths_needed(run.relative_variance if variance is None else variance))
        steered = Need(paths, variance is not None, paths * each)
    if model.question.long_run:  # a cycle is no hit or miss
        with suppress(NoExactAnswer):
            plain = Need(Wide(rs.sample_size(model, rs.Crude())), True, None)
    elif (chance := exact or (run.estimate if enough else None)) and chance < 1:
        timed = rs.estimate(model, rs.Crude(), paths=2000, seed=seed, check=False)
        paths = Wide(paths_needed(1 / chance - 1))
        plain = Need(paths, exact is not None, paths * timed.seconds / timed.paths)
    return exact, run, plain, steered


def _words(need: Need | None) -> str:
    return needs(None) if need is None else needs(need.paths, measured=not need.exact)


def _in_detail(need: Need | None) -> str:
    if need is None:
        return unmarked(_words(need))
    text = count(need.paths, "path") if need.paths.is_finite else unmarked(_words(need))
    return f"{text}, by the {'exact' if need.exact else 'simulated'} variance"


def run_sweep(scene: Sweep, seed: int) -> Run:
    model, along = scene.problem.model, scene.along
    if scene.problem.fault or not along:
        raise RaresimError(scene.problem.fault or "These rules have no constant to plot against.")
    assert isinstance(model, rs.Rules)
    declared, chosen = model.parameters()[along], model.settings()[along]
    shown = ShownPaths(model, seed)
    assert declared.slider
    ends = min(declared.slider[0], chosen), max(declared.slider[1], chosen)
    log = declared.log and ends[0] > 0
    spread = (np.geomspace if log else np.linspace)(*ends, POINTS)
    grid = sorted({round(x) if declared.kind is int else float(f"{x:.3g}") for x in spread})
    axis = along if declared.meaning in ("", along) else f"{declared.meaning[:50]}: {along}"
    blank = OwnSizes(axis, log, ends, chosen, [], model, rarer=False, system=shown.at(1))
    waiting = "Solving and simulating the rules at your values…"
    yield Frame(blank, [], partial(_table, along, []), str, (), waiting, None, OwnSizesPlot)
    method, notes = fitted(model, scene.method)
    exact, run, *here = _needs(model, method, seed)
    shown.add_rare(method.name)
    methods, found = (rs.Crude(), method), {chosen: here}
    tallies = [f"{family_of(m)} {unmarked(_words(x))}" for m, x in zip(methods, here, strict=True)]
    conclusion = compare_needs(
        ("[[Monte Carlo]]", _words(here[0])), (f"[[{family_of(method).lower()}]]", _words(here[1]))
    )
    alone = exact is None and not is_listed(model)
    conclusion = f"{ALL_WE_HAVE}. {conclusion}" if alone else conclusion
    answer = "not known" if exact is None else number(exact, 5)
    lines = [Line(f"{along} = {chosen:g}:", f"γ = {answer}. For ±10%:")]
    for m, need in zip(methods, here, strict=True):
        lines.append(Line(f"{m.title}:", f"{_in_detail(need)}.", m.name))
    runs = [run] if run else []
    lines += [Line("The run behind it:", f"{each}.", method.name) for each in runs]
    first, expression = scene.problem.code
    code = first + estimates_code(expression, [method] * len(runs), runs, exact)
    warnings, played = warnings_of(((method.title, each) for each in runs), notes), 0
    others = [x for x in grid if x != chosen]
    for value in chosen, *others:
        if value != chosen:
            with suppress(RaresimError):  # the rules need not make sense at every value
                if fitted(moved := model.replace(**{along: value}), method)[0] is method:
                    found[value] = list(_needs(moved, method, seed, not alone)[2:])
        curves = [
            _curve(m, {x: pair[k] for x, pair in found.items()}) for k, m in enumerate(methods)
        ]
        for _ in range(FRAMES_EACH):
            played += 1
            system = shown.at(played / FRAMES_EACH / (len(others) + 1), tallies)
            yield Frame(
                replace(blank, curves=curves, system=system),
                lines,
                partial(_table, along, curves),
                lambda: code,
                warnings,
                conclusion,
                "out of reach" if alone else exact,
                OwnSizesPlot,
            )


def _curve(method: Method, needs: dict[float, Need | None]) -> Curve:
    known = {x: need for x, need in needs.items() if need}
    exact = {x: (n.paths, n.seconds or Wide(0)) for x, n in known.items() if n.exact}
    simulated = {x: n.paths for x, n in known.items() if not n.exact}
    return Curve(method.name, family_of(method), exact, simulated)


def _table(along: str, curves: Sequence[Curve]) -> Iterator[Sequence[object]]:
    yield "method", along, "paths_needed", "seconds", "paths_needed_by_sample_variance"
    for curve in curves:
        for x in sorted({*curve.exact, *curve.simulated}):
            paths, seconds = curve.exact.get(x, (None, None))
            yield curve.method, x, paths, seconds or None, curve.simulated.get(x)
