"""A path in continuous time that is rarely late, or rarely early."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

import raresim as rs
from raresim.method import Method
from raresim.methods.sojourns.method import Conditional
from raresim.methods.sojourns.times import (
    conditional_density,
    conditional_means,
    sample_sojourns,
    sampling_density,
)
from raresim.model import Model
from raresim.models.catalog import model_named
from raresim.models.pure_birth import PureBirth
from raresim.pictures.birth_chains import mean_total, slowest_shares, slowest_states
from raresim.pictures.figures import exact_error, exact_precision, share_of
from raresim.support.arrays import Floats
from raresim.support.cancel import checkpoint
from raresim.support.text import count, number, percent
from raresim_widgets.kit.cards import found_card
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Later, Line, source
from raresim_widgets.kit.pacing import work_for
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.racing import FRAMES, race, race_code, race_lines, race_warnings
from raresim_widgets.kit.runner import FOR_DETAILS, Run
from raresim_widgets.kit.table import Column, Rows
from raresim_widgets.plots.race import Race
from raresim_widgets.plots.slow_paths import (
    Delay,
    DelayDetails,
    Densities,
    ErrorCurve,
    Shares,
    SlowPathsPlot,
)

METHODS = "slow-path", "fast-path", "tilt", "conditional"
OWN = PureBirth.name
STARTS = {OWN: PureBirth((3, 1, 1, 8, 2), 20), "slow-distinct": PureBirth((2, 2.4), 20)}
MOST_RATES, MOST_SLIDERS, BARS = 500, 4, 12
STATES = Rows("state", (Column("rates", "rate"), Column("rewards", "cost rate", lambda *_: "1")))
WIDEST = 1e100  # rates, rewards and τ that a plot can show


class Scene(NamedTuple):
    model: PureBirth
    methods: tuple[Method, ...]  # the chosen one is last
    state: int | None
    paths: int


class SlowPaths(Panel[Scene]):
    key = "slow-paths"
    title = "Slow paths"
    question = "When a path is late, which state took the time?"
    plot, details, lesson = SlowPathsPlot, DelayDetails, 8
    terms = "sojourn time", "relative error", "95% interval", "hit", "tilt", "checked", "doubtful"
    idea = r"""
    <p>A [[path]] passes through its states in turn. It stays in state $j$ for a random,
    exponential time with the [[rate]] $r_j$, so for $1/r_j$ on average. For the total to be
    <i>tiny</i>, every stay must be short, and the states share $\tau$ equally. For it to be
    <i>large</i>, one long stay is enough. A long stay is least unlikely in the slowest state, whose
    rate is $\beta$.</p>
    <p>[[Tilting|tilt]] lowers every rate by the same amount, and so spreads the total widely round
    $\tau$. The slow-path method imitates the [[late paths]] instead. The slowest state stays until
    about $\tau$, and each faster state gets a new rate:</p>
    $$r_j \to r_j - \beta$$
    <p>Its [[relative error]] still grows like $\sqrt{\tau}$. The cause is a rare kind of late
    path, in which a faster state takes the time. At a large $\tau$, a million draws contain none,
    so the error that they report stops growing.</p>
    <p>The late paths in the picture come from their exact law, whichever method you choose.</p>
    """
    tries = (
        r"Slide $\tau$ from 1 to 100. How long does the faster state take in a late path?",
        "Bring the two rates together. When do the states begin to share the delay?",
        r"At $\tau = 1000$, open Details and compare the marks with the line. Which error would "
        "you have published?",
        "Choose the model “A fast path”. Do the rates matter to who gets the time?",
    )

    def ask(self, form: Form) -> Scene:
        titles = {key: title for key, (title, _) in PureBirth.presets.items()}
        titles[OWN] = "Your own rates"
        models = {
            key: (title, STARTS.get(key) or model_named(key)) for key, title in titles.items()
        }
        model = form.model(models, partial(_fields, form))
        assert isinstance(model, PureBirth)
        _check_size(model)
        method = form.method(model, METHODS, "estimate the chance by")
        n = len(model.rates)
        state = form.number(
            "state", None, "", "state whose density is shown", int, least=1, most=n, more=True
        )
        about = {"least": 100, "most": 10**8, "slider": (100, 10**8), "log": True, "more": True}
        paths = form.number("paths", 10**6, "", "most paths", int, **about)  # type: ignore[arg-type]
        rivals = [m for m in (rs.Crude(), rs.Tilt()) if m.name != method.name]
        return Scene(model, (*rivals, method), state, paths)

    def pose(self, scene: Scene) -> str:
        model, late = scene.model, scene.model.event == "after"
        verb = "cost" if model.rewards else "take"
        more = "more" if model.rewards else "longer"
        way = more if late else "less"
        path = f"a [[path]] through {count(len(model.rates), 'state')}"
        unit = "" if model.rewards else " time units"
        return f"How likely is {path} to {verb} **{way} than {model.tau:g}{unit}**?"

    def run(self, scene: Scene, seed: int) -> Run:
        model, methods, _, paths = scene
        shares, densities = _given_event(scene, seed)
        family = model.replace(tau=1)
        log_taus = _log_taus(family)
        exact = [_exact_errors(family, type(method)(), paths) for method in methods]
        reported: dict[float, float] = {}
        way = "Raise" if model.event == "after" else "Lower"
        answer, delay = rs.exact(model), _who_takes(model, shares)
        fixed = list(_error_line(scene))
        notes = [f"This event is not rare. {way} τ to make it so."] if answer > 0.5 else []

        def lines_of(state: Race) -> list[Line]:
            others = race_warnings(replace(state, tracks=state.tracks[:-1]))
            return [*race_lines(state), *fixed, *(Line("Caution.", text) for text in others)]

        def frame(played: float = 1) -> Frame:
            curves = [
                ErrorCurve(m.name, m.title, errors, dict(reported) if m is methods[-1] else {})
                for m, errors in zip(methods, exact, strict=True)
            ]
            ends = log_taus[0], log_taus[-1]
            data = Delay(shares, densities, latest, curves, ends, played)
            code = partial(race_code, source(model), methods, latest)
            # Only the chosen method's estimate is in view, so only its cautions are.
            warnings = Later(race_warnings, replace(latest, tracks=latest.tracks[-1:]), notes)
            lines = Later(lines_of, latest)
            cards = Later(_cards, latest, delay)
            table = partial(_table, data)
            return Frame(data, lines, table, code, warnings, exact=answer, cards=cards)

        sweep = _sweep(family, type(methods[-1])(), paths, seed, reported)
        with closing(race(model, methods, paths, seed, answer, FRAMES)) as states, closing(sweep):
            for played, state in enumerate(states, 1):
                if not isinstance(state, str):
                    latest = state
                    yield frame(min(played / FRAMES, 1))
                    if self.runner.thorough:
                        work_for(0.2, sweep)
            yield FOR_DETAILS
            while work_for(2, sweep):
                yield frame()
        yield frame()


def _cards(state: Race, delay: Card) -> list[Card]:
    steered = found_card(state.tracks[-1])._replace(method="")  # its paths are not drawn
    return [found_card(state.tracks[0]), steered, delay]


def _fields(form: Form, base: PureBirth, scope: str) -> Model:
    """A slider for each of a few rates, or else a table."""
    if len(base.rates) > MOST_SLIDERS:
        return form.fields(base, scope=scope, show=("rates", "tau", "event"), table=STATES)
    about: dict[str, Any] = {"above": 0, "slider": (0.1, 25), "log": True}
    rates = [
        form.number(
            f"q{j}", rate, "", f"rate of leaving state {j}", scope=f"{scope}/{OWN}", **about
        )
        for j, rate in enumerate(base.rates, 1)
    ]
    return form.fields(
        base.replace(rates=rates), scope=scope, show=("tau", "event"), hide=["rates"]
    )


def _check_size(model: PureBirth) -> None:
    if len(model.rates) > MOST_RATES:
        raise rs.TooLarge(f"This page shows at most {MOST_RATES} rates.")
    if not all(1 / WIDEST <= x <= WIDEST for x in (*model.rates, *model.costs, model.tau) if x):
        raise rs.RaresimError("This page shows rates, rewards and τ between 1e-100 and 1e100.")


def _given_event(scene: Scene, seed: int) -> tuple[Shares, Callable[[], Densities]]:
    """Only Details shows the densities, so they are computed when it first asks."""
    model = scene.model
    times = sample_sojourns(model, Conditional(), paths=200, seed=seed).times
    slowest = slowest_states(model)
    parts = np.vstack([times[:BARS], conditional_means(model)]) * model.costs
    ordinary = sample_sojourns(model, rs.Crude(), paths=BARS, seed=seed).times * model.costs
    quantity = "cost" if model.rewards else "time"
    shares = Shares(parts, ordinary, model.rates, slowest, model.tau, model.event, quantity)
    state = scene.state or int(slowest.argmax()) + 1
    return shares, cache(partial(_densities, scene, state, times[:, state - 1]))


def _densities(scene: Scene, state: int, seen: Floats) -> Densities:
    model, method = scene.model, scene.methods[-1]
    cost = model.costs[state - 1]
    end = 1.15 * seen.max()
    # The sample says where a narrow peak needs more points, and the density has a corner at τ.
    corner = np.array([1 - 1e-9, 1 + 1e-9]) * model.tau / cost if cost else np.zeros(0)
    grid = np.unique(
        np.r_[np.linspace(0, end, 70), np.sort(seen)[::5], seen.min(), corner[corner < end]]
    )
    given, drawn = (
        conditional_density(model, state, grid),
        sampling_density(model, method, state, grid),
    )
    return Densities(state, grid, given, drawn, method.name, method.title)


def _who_takes(model: PureBirth, shares: Shares) -> Card:
    slowest, (share, usual) = np.flatnonzero(shares.slowest), slowest_shares(model)
    title = "[[Late paths]]" if shares.kind == "late" else f"{shares.kind.capitalize()} paths"
    if shares.slowest.all():
        each = f"spend **{percent(share / len(slowest))}** in each state"
        return Card(title, each, "on average, as ordinary paths do")
    where = f"state {slowest[0] + 1}" if len(slowest) == 1 else f"{len(slowest)} states"
    note = f"the {shares.slow}; ordinary paths: {share_of(usual)}"
    return Card(title, f"spend **{share_of(share)}** in {where}", note)


def _error_line(scene: Scene) -> Iterator[Line]:
    method = scene.methods[-1]
    with suppress(rs.NoExactAnswer):
        error = exact_error(scene.model, method, scene.paths)
        text = f"a relative error of {number(error)}"
        if 1e-9 < error < 0.25:
            text = f"± {percent(exact_precision(error))} (relative error {percent(float(error))})"
        paths = count(scene.paths, "path")
        yield Line("Its exact variance gives", f"{text} after {paths}.", method.name)


def _log_taus(model: PureBirth) -> list[float]:
    """From about the mean total, three decades towards the rare side."""
    mean = math.floor(3 * mean_total(model).log10() + 0.5) / 3
    steps = range(28) if model.event == "after" else range(-27, 1)
    return [mean + step / 9 for step in steps]


@lru_cache(maxsize=16)
def _exact_errors(model: PureBirth, method: Method, paths: int) -> dict[float, float]:
    errors = {}
    for log_tau in _log_taus(model):
        checkpoint()
        with suppress(rs.NoExactAnswer):
            errors[log_tau] = exact_error(model.replace(tau=10**log_tau), method, paths).log10()
    return errors


def _sweep(
    model: PureBirth, method: Method, paths: int, seed: int, reported: dict[float, float]
) -> Generator[None, None, None]:
    """Fill in the errors that runs report at other τ. It yields whenever it can be put aside."""
    if method.name == "conditional":
        return
    for log_tau in _log_taus(model)[::3]:
        run = rs.stream(model.replace(tau=10**log_tau), method, paths=paths, seed=seed, check=False)
        with closing(run):
            for so_far in run:
                yield
                if so_far.paths == paths and so_far.hits:
                    reported[log_tau] = rs.Wide(so_far.relative_error).log10()


def _table(data: Delay) -> Iterator[Sequence[object]]:
    yield "quantity", "series", "against", "x", "value", "trust"
    *paths, means = data.shares.parts
    for name, row in [*((f"path {i}", row) for i, row in enumerate(paths, 1)), ("mean", means)]:
        yield from ((data.shares.quantity, name, "state", j, x, "") for j, x in enumerate(row, 1))
    d = data.densities()
    for name, values in ("given the event", d.given), (d.method, d.drawn):
        for point in zip(d.times, values, strict=True):
            yield f"density in state {d.state}", name, "time", *point, ""
    yield "estimate", "exact", "", "", data.race.exact, ""
    for track in data.race.tracks:
        for so_far in track.estimates:
            for key in "estimate", "low", "high":
                yield key, track.method, "paths", so_far.paths, getattr(so_far, key), so_far.trust
    for curve in data.curves:
        for kind, errors in ("exact", curve.exact), ("reported", curve.reported):
            for log_tau, log in errors.items():
                error = rs.Wide.exp(log * math.log(10))
                yield f"{kind} relative error", curve.method, "tau", 10**log_tau, error, ""
