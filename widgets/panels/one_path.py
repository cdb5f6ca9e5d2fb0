"""One zero-variance path gives the exact answer."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

import raresim as rs
from raresim.models.birth_death import BirthDeath
from raresim.studies.paths import Path, paths_under
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Frame, Line, source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.playback import Playback
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import event_of
from raresim_widgets.plots.one_path import ORDINARY, STEERED, OnePathPlot, Paths, Trace, WalkPlot
from raresim_widgets.plots.systems.lanes import Lane
from raresim_widgets.plots.systems.moment import Moment

FRAMES = 72, 24, 24  # for each zero-variance path
ORDINARY_PATHS = 30
MOST_POINTS = 400  # of one line


def _thinned(length: int, most: int = MOST_POINTS) -> np.ndarray:
    """Indices that keep both ends, and are densest at the start."""
    if length <= most:
        return np.arange(length)
    return np.unique(np.rint(np.linspace(0, 1, most) ** 2 * (length - 1)).astype(int))


def _trace(path: Path, most: int = MOST_POINTS) -> Trace:
    kept = _thinned(len(path.states), most)
    return Trace(kept, path.states[kept], path.running_ratio[kept].log10())


class OnePath(Panel[BirthDeath]):
    key = "one-path"
    title = "One path"
    question = "Can a single path give the exact answer?"
    plot, details, lesson = OnePathPlot, WalkPlot, 3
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

    def ask(self, form: Form) -> BirthDeath:
        model = form.model(
            {"mm1": (rs.MM1.title, rs.MM1(n=20)), "repair": (rs.Repair.title, rs.Repair())}
        )
        assert isinstance(model, BirthDeath)
        return model

    def pose(self, scene: BirthDeath) -> str:
        return f"Can one [[path]] give the exact chance that {event_of(scene)}?"

    def run(self, scene: BirthDeath, seed: int) -> Run:
        model, chain, exact = scene, scene.chain, rs.exact(scene)
        measure = rs.change_of_measure(model, rs.ZeroVariance())
        paths = list(islice(paths_under(measure, seed), len(FRAMES)))
        plain = list(islice(rs.sample_paths(model, rs.Crude(), seed=seed), ORDINARY_PATHS))
        playback = Playback(plain, hits=ORDINARY_PATHS)
        traces, ordinary = [_trace(path) for path in paths], [_trace(path, 150) for path in plain]
        rising = np.flatnonzero((chain.target > chain.source) & chain.ugly[chain.source])
        rising = rising[_thinned(len(rising))]
        up = chain.source[rising], chain.p[rising], measure.q[rising]
        longest = max(int(trace.steps[-1]) for trace in traces)
        lowest = min(float(trace.log_ratio.min()) for trace in traces)
        plan = list(map(_steps_shown, traces, FRAMES))
        shares = iter(np.linspace(0, 1, sum(map(len, plan))))

        for index, path in enumerate(paths):
            ratios, length = path.running_ratio, len(path.p)
            for step in plan[index]:
                reach = step if index == 0 and step < length else max(longest, 10**9)
                others = [trace.until(reach) for trace in ordinary]
                steered = [*traces[:index], traces[index].until(step)]
                lanes = _left(playback.at(next(shares))), _led(index + 1, path, step, ratios[step])
                data = Paths(exact, model, longest, lowest, steered, others, up, lanes)
                lines = [Line("Exact", f"{number(exact, 5)}.")]
                lines += [_landed(k, done) for k, done in enumerate(paths[:index], 1)]
                lines.append(
                    _landed(index + 1, path)
                    if step == length
                    else _under_way(index + 1, path, step, ratios[step])
                )
                lines.append(_fate(others, model.n))
                shown = [*(len(done.p) for done in paths[:index]), step]
                table, code = partial(_table, data), partial(_code, model, seed, shown)
                conclusion = _conclusion(paths[: index + (step == length)])
                yield Frame(data, lines, table, code, conclusion=conclusion, exact=exact)


def _left(moment: Moment) -> Lane:
    tally = f"{len(moment.peaks) + moment.luckiest} died out, {len(moment.weights)} got there"
    return Lane(ORDINARY, "Monte Carlo: no steering", moment, tally)


def _led(index: int, path: Path, step: int, ratio: Wide) -> Lane:
    before, after = path.states[step - 1 : step + 1]
    note = f"this step {'up' if after > before else 'down'} multiplies its weight by "
    note += number(path.p[step - 1] / path.q[step - 1])
    if step == len(path.p):
        note = f"this hit counts as its weight, {number(ratio, 5)}, not as 1"
    tally = f"path {index}, step {step:,}"
    return Lane(STEERED, "Perfect steering: zero variance", Moment(int(after)), tally, note)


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


def _steps_shown(trace: Trace, frames: int) -> list[int]:
    """The step on show in each frame. A short path lingers, so that each step can be read."""
    places = np.linspace(1, len(trace.steps) - 1, min(frames, 4 * len(trace.steps)))
    return [int(step) for step in trace.steps[np.rint(places).astype(int)]]


def _landed(index: int, path: Path) -> Line:
    text = (
        f"hits after {count(len(path.p), 'step')}, with ratio {number(path.likelihood_ratio, 5)}."
    )
    return Line(f"Path {index}", text, STEERED)


def _under_way(index: int, path: Path, step: int, ratio: Wide) -> Line:
    before, after = path.states[step - 1 : step + 1]
    factor = f"p/q = {number(path.p[step - 1])} / {number(path.q[step - 1])}"
    text = f"step {step:,}, {before} → {after}: {factor}. The ratio is now {number(ratio, 5)}."
    return Line(f"Path {index},", text, STEERED)


def _fate(ordinary: Sequence[Trace], level: int) -> Line:
    died, hit = (sum(trace.states[-1] == end for trace in ordinary) for end in (0, level))
    return Line(f"Of {len(ordinary)} ordinary paths,", f"{died} died out and {hit} hit.", ORDINARY)


def _table(data: Paths) -> Iterator[Sequence[object]]:
    yield "method", "path", "step", "state", "log10_likelihood_ratio"
    for method, traces in (STEERED, data.steered), (ORDINARY, data.ordinary):
        for index, trace in enumerate(traces, 1):
            for row in zip(trace.steps, trace.states, trace.log_ratio, strict=True):
                yield method, index, *(x.item() for x in row)


def _code(model: BirthDeath, seed: int, steps: list[int]) -> str:
    return "\n".join(
        [
            f"model = {source(model)}",
            "print(rs.number(rs.exact(model), 5))",
            f"paths = rs.sample_paths(model, rs.ZeroVariance(), seed={seed})",
            f"for step, path in zip({steps}, paths):",
            "    print(rs.number(path.running_ratio[step], 5))",
        ]
    )
