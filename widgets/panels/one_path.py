"""One zero-variance path gives the exact answer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, starmap

import numpy as np

import raresim as rs
from raresim.measure import Measure
from raresim.model import LISTED, Model
from raresim.pictures.portrait import Strand, is_listed, listed, thinned
from raresim.pictures.samples import MOST_TIMED_PATHS, without_clock
from raresim.studies.paths import Path, paths_under
from raresim.support.errors import RaresimError
from raresim.support.text import count, number
from raresim_widgets.any_model.paths import ShownPaths, is_quick
from raresim_widgets.any_model.picker import AnyModelPanel
from raresim_widgets.any_model.question import Problem, is_classic
from raresim_widgets.any_model.race import MOST_FOR_DETAILS
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Line
from raresim_widgets.kit.runner import Run
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.one_path import (
    ORDINARY,
    STEERED,
    Chances,
    ChancesPlot,
    OnePathPlot,
    Weights,
)
from raresim_widgets.plots.paths import Bundle

FRAMES = 56, 28, 28  # for each zero-variance path
MOST_WITH_CLOCK = 2e6  # states, of the chain that also holds a deadline's clock


class OnePath(AnyModelPanel[Problem]):
    key = "one-path"
    title = "One path"
    question = "Can a single path give the exact answer?"
    plot, details, lesson = OnePathPlot, ChancesPlot, 3
    terms = "likelihood ratio", "zero variance", "change of measure", "hit"
    idea = r"""
    <p>Let $\gamma(x)$ be the chance of ending badly from [[state]] $x$. Steer each [[step]] by how
    much it raises that chance:</p>
    $$q(x,y) = p(x,y) \, \frac{\gamma(y)}{\gamma(x)}$$
    <p>A step to the [[good state]] gets $q = 0$, so every path [[hits]]. Each step multiplies the
    [[likelihood ratio]] by $p/q = \gamma(x)/\gamma(y)$. Along a path these fractions cancel:</p>
    $$L = \frac{\gamma(x_0)}{\gamma(x_1)} \cdot \frac{\gamma(x_1)}{\gamma(x_2)} \cdots
    \frac{\gamma(x_{k-1})}{1} = \gamma(x_0)$$
    <p>That is the answer, whichever way the path went. So the estimate has no [[variance]] at all.
    The catch is that $q$ needs $\gamma$, the very thing we want. In practice, good steering is a
    cheap guess at this $q$.</p>
    """
    tries = (
        "Press Step to follow one path. When does its weight rise instead of fall?",
        "Set $n$ to 1,000. One path gives a number that Monte Carlo could never reach.",
        "In the repair system, slide [[ε]] down to 1e-10. What becomes of the detours?",
        "Open Details. Far from 0, compare $q$ with the original chance of a step down.",
    )
    starts = {"mm1": rs.MM1(n=20)}

    def ask(self, form: Form) -> Problem:
        return self.pick(form)

    def pose(self, scene: Problem) -> str:
        return scene.words

    def run(self, scene: Problem, seed: int) -> Run:
        if scene.fault:
            raise RaresimError(scene.fault)
        shown = ShownPaths(scene.model, seed)
        waiting = Frame(Weights(shown.at(1)), [], partial(_table, Weights(shown.of([]))), str)
        if not is_quick(scene.model):
            yield replace(waiting, conclusion="Solving for the perfect [[steering]]…")
        if reason := _obstacle(scene.model):
            yield replace(waiting, conclusion=reason)
            return
        yield from _frames(scene, shown, seed)


def _obstacle(model: Model) -> str:
    """Why no single path gives this model's answer here; empty if one does."""
    if not model.discrete:
        return (
            "Here it is the waiting times that must be steered. The page **Slow paths** does that."
        )
    if model.question.long_run:
        return "The [[long run]] is a ratio of two means, so **no single path** gives it."
    small = is_listed(model) if isinstance(model, rs.Rules) else model.states <= MOST_FOR_DETAILS
    if (small or is_classic(model)) and model.question.has_deadline:
        small = listed(model).deadline.rough_size <= MOST_WITH_CLOCK and model.offers(LISTED)  # type: ignore[attr-defined]
    if not (small or is_classic(model)):
        return "Perfect steering needs the answer from every [[state]], and there are **too many**."
    if model.chain.cost is not None:
        return (
            "With [[costs|cost]], a path scores a sum and not **one weight**. Convergence shows it."
        )
    return "The answer is certain, so no path is needed." if model.chain.certain is not None else ""


def _show(shown: ShownPaths, measure: Measure, paths: Sequence[Path]) -> None:
    """Add the perfect paths to the picture. With a deadline, all paths step with its clock."""
    portrait, chain = shown.portrait, measure.chain
    timed = portrait.deadline is not None

    def strand(path: Path) -> Strand:
        states = without_clock(path, chain, portrait.system) if timed else path.states
        return portrait.of_states(states, path.hit)

    if timed:
        shown.bundles, shown.clock = [], "ticks of a clock" if portrait.system.rates else "steps"
        ordinary = islice(paths_under(Measure(chain, chain.p), shown.seed), MOST_TIMED_PATHS)
        shown.add(ORDINARY, name_of(ORDINARY), list(map(strand, ordinary)))
    shown.danger = portrait.danger
    shown.add(STEERED, name_of(STEERED), list(map(strand, paths)))


def _frames(problem: Problem, shown: ShownPaths, seed: int) -> Run:
    model, exact = listed(problem.model), rs.exact(problem.model)
    measure = rs.change_of_measure(model, rs.ZeroVariance())
    paths = list(islice(paths_under(measure, seed), len(FRAMES)))
    _show(shown, measure, paths)
    plain, steered = shown.bundles
    strands, ratios = steered.strands, [path.running_ratio for path in paths]
    logs = [ratio[s.times.astype(int)].log10() for ratio, s in zip(ratios, strands, strict=True)]
    by_state = _chances_up(measure) if is_classic(model) else None
    plan = [(k, n) for k, each in enumerate(strands) for n in _points_shown(each, FRAMES[k])]
    drawn, steps = [0] * len(paths), [0] * len(paths)
    for played, (k, points) in enumerate(plan, 1):
        drawn[k], steps[k] = points, int(strands[k].times[points - 1])
        ordinary = plain.at(min(2 * played / len(plan), 1), in_turn=True)
        picture = shown.of([ordinary, replace(steered, shown=list(drawn))])
        here = int(paths[k].states[steps[k]]) if by_state else steps[k]
        data = Weights(picture, exact, logs, by_state or _chances_taken(paths[k]), here)
        begun = [(j + 1, paths[j], steps[j], number(ratios[j][steps[j]], 5)) for j in range(k + 1)]
        yield Frame(
            data,
            [Line("Exact", f"{number(exact, 5)}."), *starmap(_line, begun), _fate(ordinary)],
            partial(_table, data),
            partial(_code, problem, seed, steps[: k + 1]),
            conclusion=_conclusion(paths[: k + (steps[k] == len(paths[k].p))]),
            exact=exact,
            cards=list(starmap(_card, begun)),
        )


def _fate(ordinary: Bundle) -> Line:
    pairs = zip(ordinary.strands, ordinary.shown, strict=True)
    ends = [strand.hit for strand, shown in pairs if shown == len(strand.times)]
    text = f"{ends.count(False)} died out and {ends.count(True)} hit."
    return Line(f"Of {len(ordinary.strands)} ordinary paths,", text, ORDINARY)


def _chances_up(measure: Measure) -> Chances:
    chain = measure.chain
    rising = np.flatnonzero((chain.target > chain.source) & chain.ugly[chain.source])
    rising = rising[thinned(len(rising))]
    up = chain.source[rising], chain.p[rising], measure.q[rising]
    return Chances("Chance of a step up", "state", *up)


def _chances_taken(path: Path) -> Chances:
    kept = thinned(len(path.p))
    return Chances("Chance of each step taken", "step", kept + 1, path.p[kept], path.q[kept])


def _points_shown(strand: Strand, frames: int) -> list[int]:
    """How much of a path each frame has. A short one lingers, so that each step can be read."""
    points = len(strand.times)
    return np.rint(np.linspace(2, points, min(frames, 4 * points))).astype(int).tolist()  # type: ignore[no-any-return]


def _card(index: int, path: Path, step: int, weight: str) -> Card:
    note = f"the exact answer, in {count(step, 'step')}"
    if step < len(path.p):
        note = f"step {step:,} multiplies it by {number(path.p[step - 1] / path.q[step - 1])}"
    return Card(f"[[Weight|likelihood ratio]] of path {index}", weight, note, STEERED)


def _line(index: int, path: Path, step: int, weight: str) -> Line:
    if step == len(path.p):
        text = f"hits after {count(step, 'step')}, with ratio {weight}."
        return Line(f"Path {index}", text, STEERED)
    before, after = path.states[step - 1 : step + 1]
    factor = f"p/q = {number(path.p[step - 1])} / {number(path.q[step - 1])}"
    text = f"step {step:,}, {before} → {after}: {factor}. The ratio is now {weight}."
    return Line(f"Path {index},", text, STEERED)


def _conclusion(landed: Sequence[Path]) -> str:
    if not landed:
        return (
            "A steered path starts with weight 1, and each step changes that "
            "[[weight|likelihood ratio]]: watch where it ends."
        )
    *others, last = (f"{len(path.p):,}" for path in landed)
    ends = " or ".join(sorted({number(path.likelihood_ratio, 5) for path in landed}))
    if not others:
        return f"The first path ends with [[weight|likelihood ratio]] **{ends}**, the exact answer."
    return (
        f"Paths of {', '.join(others)} and {last} steps all end with [[weight|likelihood ratio]] "
        f"**{ends}**, the exact answer, so one [[perfectly steered|zero variance]] path is enough."
    )


def _table(data: Weights) -> Iterator[Sequence[object]]:
    """With several variables, the state is all their values."""
    yield "method", "path", "step", "state", "log10_likelihood_ratio"
    for bundle in data.shown.bundles[::-1]:
        for k, (strand, shown) in enumerate(zip(bundle.strands, bundle.shown, strict=True)):
            for i in range(shown):
                state = " ".join(f"{x:.12g}" for x in strand.values[i])
                log = float(data.logs[k][i]) if bundle.method == STEERED else 0.0
                yield bundle.method, k + 1, int(strand.times[i]), state, log


def _code(problem: Problem, seed: int, steps: list[int]) -> str:
    first, model = problem.code
    return (
        f"{first}model = {model}\n"
        "print(rs.number(rs.exact(model), 5))\n"
        f"paths = rs.sample_paths(model, rs.ZeroVariance(), seed={seed})\n"
        f"for step, path in zip({steps}, paths):\n"
        "    print(rs.number(path.running_ratio[step], 5))"
    )
