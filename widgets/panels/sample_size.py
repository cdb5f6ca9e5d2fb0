"""How many paths each method needs as the event becomes rarer, and how long they take."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

import raresim as rs
from raresim.analysis import paths_needed
from raresim.method import Method
from raresim.methods.catalog import method_named
from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.pictures.figures import seconds_per_step
from raresim.studies.complexity import complexity
from raresim.support.cancel import checkpoint
from raresim.support.text import count, duration, number
from raresim.support.wide import Wide
from raresim_widgets.any_model.question import Problem
from raresim_widgets.any_model.rules import ModelPicker
from raresim_widgets.any_model.sweep import Sweep, ask_sweep, run_sweep
from raresim_widgets.kit import limits, markup
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Frame, Line, source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.playback import Playback
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import WALKERS, compare_needs, event_of, needs
from raresim_widgets.plots.sample_size import Curve, SampleSizePlot, SampleSizes, TimePlot
from raresim_widgets.plots.systems.lanes import Lane

FRAMES = 72
POINTS = 33  # on an exact curve; the first frame has every eighth
MAX_STEPS = 2.5e5 * min(limits.RUN_SECONDS, 120)  # for one simulated point
TRENDS = {
    "zero": "Zero complexity: one path, however rare.",
    "vanishing": "Vanishing complexity: the rarer, the fewer.",
    "bounded": "Bounded complexity.",
    "polynomial": "Polynomial complexity.",
    "exponential": "Exponential complexity.",
    "infinite": "Infinite variance as the event gets rarer.",
}
GROWTH = {
    "zero": "stays at 1",
    "vanishing": "shrinks",
    "bounded": "levels off",
    "polynomial": "grows like a power",
    "exponential": "grows exponentially",
    "infinite": "ends in [[infinite variance]]",
}


class Scene(NamedTuple):
    model: BirthDeath
    methods: list[Method]
    featured: Method  # the one that the system's picture and the conclusion show
    crowd: bool


class Cost(NamedTuple):
    paths: Wide
    steps_each: Wide
    seconds: Wide


@lru_cache(maxsize=64)
def _moved(model: Model, value: float) -> Model:
    return model.replace(**{model.rarity: value})


def _blank(model: Model) -> Model:
    """The same model whatever its rarity, as a key to what that slider does not change."""
    return model.replace(**{model.rarity: 2})


@lru_cache(maxsize=1024)
def _cost(blank: Model, value: float, method: Method) -> Cost:
    checkpoint()
    model = _moved(blank, value)
    paths, steps = Wide(rs.sample_size(model, method)), rs.path_length(model, method)
    each = seconds_per_step(model.name, method.name != "crude")
    return Cost(paths, steps, paths * steps * each)


_complexity = lru_cache(maxsize=64)(complexity)


def _grid(model: Model) -> list[Any]:
    chosen = getattr(model, model.rarity)
    if model.rarity == "n":
        last = next((n for n in (130, 300, 1000) if chosen <= n), chosen)
        return [round(n) for n in np.linspace(2, last, POINTS)]
    last = next((x for x in (1e-3, 1e-6, 1e-10) if chosen >= x), chosen)
    return [float(f"{x:.3g}") for x in np.geomspace(max(chosen, 0.5), last, POINTS)]


def _steering(model: Model, method: Method) -> str:
    queue = isinstance(model, rs.MM1)
    plain = {
        "balance": "λ and μ swapped" if queue else "balance",
        "balance-no-return": "never empty" if queue else "never all repaired",
    }
    return plain.get(method.name, method.title.lower())


def _curve_title(model: Model, method: Method) -> str:
    own = {"crude": method.title, "zero-variance": "Steered perfectly"}
    return own.get(method.name) or f"Steered: {_steering(model, method)}"


class SampleSize(Panel[Scene | Sweep]):
    key = "sample-size"
    title = "Sample size"
    question = "As the event gets rarer, how many more paths does it take?"
    plot, details, lesson = SampleSizePlot, TimePlot, "2a"
    terms = "complexity", "balance", "no return", "zero variance", "tilt", "infinite variance"
    idea = r"""
    <p>A [[95% interval]] reaches about two standard errors each way. For it to be [[within 10%]]
    of the answer [[γ]], the number of paths must be</p>
    $$N = 400 \, \frac{\operatorname{Var}(\zeta)}{\gamma^2},$$
    <p>where $\zeta$ is the score of one path. The lines use the exact [[variance]]. For
    [[Monte Carlo]] it is $\gamma(1-\gamma)$, so $N$ grows like $1/\gamma$: exponentially in $n$ if
    service is faster than arrivals, and as a high power of $1/\varepsilon$.</p>
    <p>The other lines are [[importance sampling]], with several ways to steer. A good one keeps
    $N$ [[bounded|bounded relative error]], or lets it [[vanish|vanishing relative error]]. The
    dots use the variance of a real sample instead. With [[infinite variance]] the formula gives no
    $N$, and the dots mislead. Times are for one core, at the speed measured on this machine.</p>
    """
    tries = (
        "Find the $n$ at which Monte Carlo needs a day. How much further is it to a year?",
        "Move the arrival rate towards the service rate. Why does Monte Carlo catch up?",
        "In the repair system, find the [[infinite variance]]. Press Again: which dots jump?",
        "Run Monte Carlo as a [[crowd]], and see its dots follow the line to $10^{15}$ paths.",
    )

    def __init__(self, /, *chosen: Any, **settings: Any) -> None:
        self._picker = ModelPicker(chosen)
        super().__init__(*self._picker.others, **settings)

    def ask(self, form: Form) -> Scene | Sweep:
        model = self._picker.ask(
            form,
            {
                "mm1": (rs.MM1.title, rs.MM1(n=100)),
                "repair": (rs.Repair.title, rs.Repair(epsilon=0.05)),
            },
        )
        if isinstance(model, Problem):
            return ask_sweep(form, model)
        assert isinstance(model, BirthDeath)
        crowd = form.choice("walkers", "run Monte Carlo", WALKERS) == "crowd"
        methods = [rs.Crude(), rs.Balance(), rs.BalanceNoReturn(), rs.ZeroVariance()]
        featured = methods[2 if isinstance(model, rs.Repair) else 1]
        if form.tick("tilt", False, "add a tilt of your own"):
            methods.append(featured := form.fields(rs.Tilt(), hide=["theta"]))
        return Scene(model, methods, featured, crowd)

    def pose(self, scene: Scene | Sweep) -> str:
        if isinstance(scene, Sweep):
            return scene.problem.words and f"{scene.problem.words} How many [[paths]] to find out?"
        return f"How likely is it that {event_of(scene.model)}? How many [[paths]] to find out?"

    def run(self, scene: Scene | Sweep, seed: int) -> Run:
        if isinstance(scene, Sweep):
            yield from run_sweep(scene, seed)
            return
        model, shown = scene.model, (scene.methods[0], scene.featured)
        playbacks = [Playback.of(model, method, seed) for method in shown]
        costs = [_cost(_blank(model), getattr(model, model.rarity), method) for method in shown]
        titles = (
            "Monte Carlo: no steering",
            f"Importance sampling: {_steering(model, shown[1])}",
        )
        stages, frame, played = _stages(scene, seed), None, 0
        while (later := next(stages, None)) or played < FRAMES:
            frame, played = later or frame, played + 1
            assert frame
            lanes = [
                Lane(method.name, title, playback.at(played / FRAMES), _tally(cost))
                for method, title, playback, cost in zip(
                    shown, titles, playbacks, costs, strict=True
                )
            ]
            yield replace(frame, data=replace(frame.data, lanes=lanes))


def _stages(scene: Scene, seed: int) -> Iterator[Frame]:
    """The exact curves, ever finer, and then one simulated dot after another."""
    model, methods, featured, crowd = scene
    blank, grid, chosen = _blank(model), _grid(model), getattr(model, model.rarity)
    declared, gamma = model.parameters()[model.rarity], rs.exact(_moved(blank, chosen))
    simulated: dict[Method, dict[float, Wide]] = {method: {} for method in methods}
    costs = {method: _cost(blank, chosen, method) for method in methods}
    trends: dict[Method, str] = {}

    def frame(values: Sequence[Any]) -> Frame:
        curves = []
        for method in methods:
            exact = {x: _cost(blank, x, method)[::2] for x in {*values, chosen}}
            title = _curve_title(model, method)
            curves.append(Curve(method.name, title, exact, dict(simulated[method])))  # type: ignore[arg-type]
        axis, ends = f"{declared.meaning} {declared.symbol}", (grid[0], grid[-1])
        data = SampleSizes(axis, model.rarity != "n", ends, chosen, curves, model)
        lines = [Line(f"{declared.symbol} = {chosen:g}:", f"γ = {number(gamma, 5)}. For ±10%:")]
        lines += [_line(m, costs[m], TRENDS[trends[m]] if trends else "") for m in methods]
        conclusion = _conclusion(methods[0], featured, costs, trends)
        table, code = partial(_table, model.rarity, data), partial(_code, scene)
        return Frame(data, lines, table, code, conclusion=conclusion, exact=gamma)

    yield frame(grid[::8])
    yield frame(grid[::4])
    trends.update({method: _complexity(blank, method) for method in methods})
    yield frame(grid[::2])
    yield frame(grid)
    for value in grid[2::4]:
        for method in methods:
            walker = method_named("crowd") if crowd and method.name == "crude" else method
            if paths := _affordable(_cost(blank, value, method), walker.name == "crowd"):
                run = rs.estimate(_moved(blank, value), walker, paths=paths, seed=seed, check=False)
                if run.hits:
                    simulated[method][value] = Wide(paths_needed(run.relative_variance))
                yield frame(grid)


def _tally(cost: Cost) -> str:
    text = markup.plain(needs(cost.paths))
    return f"{text}: {duration(cost.seconds)}" if cost.paths.is_finite else text


def _conclusion(
    plain: Method, steered: Method, costs: dict[Method, Cost], trends: dict[Method, str]
) -> str:
    text = compare_needs(
        ("[[Monte Carlo]]", needs(costs[plain].paths)),
        ("[[importance sampling]]", needs(costs[steered].paths)),
    )
    if trends and costs[steered].paths.is_finite:
        first, second = (GROWTH[trends[method]] for method in (plain, steered))
        text += f" As the event gets rarer, the first number {first} and the second {second}."
    return text


def _affordable(cost: Cost, crowd: bool) -> int:
    """The paths to simulate for one point, or 0 if they would take too long."""
    paths = max(cost.paths / 4, Wide(2000)) if cost.paths.is_finite else Wide(20_000)
    if crowd:
        return int(paths) if paths < 1e16 else 0
    fewest = max(cost.paths / 20, Wide(20)) if cost.paths.is_finite else Wide(500)
    paths = min(paths, MAX_STEPS / cost.steps_each)
    return int(paths) if paths >= fewest else 0


def _line(method: Method, cost: Cost, trend: str) -> Line:
    text = f"{count(cost.paths, 'path')}, {duration(cost.seconds)}. {trend}"
    if not cost.paths.is_finite:
        text = f"{_tally(cost)}, so the formula gives no number."
    return Line(f"{method.title}:", text, method.name)


def _table(rarity: str, data: SampleSizes) -> Iterator[Sequence[object]]:
    yield "method", rarity, "paths_needed", "seconds", "paths_needed_by_sample_variance"
    for curve in data.curves:
        for value, cost in sorted(curve.exact.items()):
            yield curve.method, value, *cost, curve.simulated.get(value)


def _code(scene: Scene) -> str:
    return "\n".join(
        [
            f"model = {source(scene.model)}",
            "print(rs.number(rs.exact(model), 5))",
            f"for method in [{', '.join(map(source, scene.methods))}]:",
            "    paths = rs.sample_size(model, method)",
            '    print("infinite variance" if paths == float("inf") else rs.count(paths))',
        ]
    )
