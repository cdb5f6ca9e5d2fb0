"""Runs several methods on one reliable system, and gathers what is exactly known about them."""

import itertools
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

import raresim as rs
from raresim.analysis import paths_needed
from raresim.method import Method
from raresim.methods.zva import ZVA0
from raresim.model import Model
from raresim.models.reliability import Reliability
from raresim.pictures.figures import error_trend, exact_error, known_variance
from raresim.pictures.portrait import Portrait
from raresim.results import Estimate
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.kit import limits
from raresim_widgets.kit.bundles import bundle_of
from raresim_widgets.kit.frame import Card, Frame, Later, Line, source
from raresim_widgets.kit.preparing import kept
from raresim_widgets.kit.racing import EARLY_PATHS, FRAMES, Racer, drive, growing
from raresim_widgets.kit.verdicts import warnings_of, with_verdict
from raresim_widgets.kit.wording import hits_of, needs
from raresim_widgets.plots.names import PLAINLY, spelled_out
from raresim_widgets.plots.paths import Bundle, Paths
from raresim_widgets.plots.reliable import NAMES, Comparison

# Past LARGE states, the methods take turns, which spares memory, and the curves are left out.
LARGE = 70_000
EPSILONS = 1e-6, 1e-2, 1e-4, 1, 1e-1, 1e-3, 1e-5, 0.3, 0.03, 3e-3, 3e-4
MARKS = 250  # states drawn for each guess
SECONDS_EACH = limits.RUN_SECONDS / 16  # of sampling, for one method


class Scene(NamedTuple):
    model: Reliability
    methods: list[Method]
    paths: int
    watched: Method  # whose paths are shown with those of Monte Carlo


@lru_cache(maxsize=1)
def _moved(blank: Model, epsilon: float) -> Model:
    return blank.replace(epsilon=epsilon)


@lru_cache(maxsize=2048)
def _error(blank: Model, epsilon: float, method: Method, seed: int) -> Wide | None:
    with suppress(RaresimError):
        return exact_error(_moved(blank, epsilon), method, seed=seed)
    return None


@lru_cache(maxsize=256)
def _trend(blank: Reliability, method: Method) -> str:
    with suppress(RaresimError):
        trend = error_trend(blank, method)
        return "" if trend == "infinite" else trend  # the method's warning says that
    return ""


class Work:
    """What is known so far about one scene."""

    def __init__(self, scene: Scene, seed: int) -> None:
        self.scene, self.model = scene, kept(scene.model)
        # With one seed for all, similar methods would draw the same paths and err together.
        self.seeds = {method: seed + i for i, method in enumerate(scene.methods)}
        self.large = self.model.states > LARGE
        self.racers: dict[str, Racer] = {}
        self.errors: dict[str, dict[float, Wide]] = {}
        self.trends: dict[str, str] = {}
        self.guesses: dict[str, tuple[Floats, Floats]] = {}
        self.mean_time: Wide | None = None
        self.portrait, self.bundles = Portrait(self.model), list[Bundle]()
        self.weight: Wide | None = None  # of the last steered hit on show
        self.played = 0  # frames since the paths on show were drawn

    def draw_paths(self) -> None:
        for method in self.scene.methods[0], self.scene.watched:
            bundle, self.weight = bundle_of(self.portrait, method, self.seeds[method])
            self.bundles.append(bundle)

    def simulate(self, methods: Sequence[Method]) -> Generator[str | None, None, None]:
        """Advance the methods together, with a pause for each frame."""
        paths = self.scene.paths
        for method in methods:
            self.racers[method.name] = Racer(
                method,
                rs.stream(self.model, method, paths=paths, seed=self.seeds[method], threads=1),
                leaves=lambda so_far: so_far.seconds >= SECONDS_EACH,
                judged_from=min(EARLY_PATHS, paths),
                spacing=math.inf,  # only the latest estimate is shown
                may_fail=True,
            )
        factor, seconds = (
            (1000, 0.2) if self.large else (max(paths / 100, 10) ** (1.5 / FRAMES), 0.02)
        )
        racers = [self.racers[method.name] for method in methods]
        later = growing(100, factor, seconds * len(racers))
        return drive(racers, later if self.large else itertools.chain([(2, 0.0)], later))

    def compare_guess(self, method: Method) -> None:
        if isinstance(method, ZVA0):
            chain = self.model.chain
            states = np.flatnonzero(chain.moving)
            if len(states) > MARKS:
                states = np.r_[chain.start, np.random.default_rng(0).choice(states, MARKS, False)]
            exact = chain.values[states]
            guess = method.guess(self.model, self.seeds[method])[states]
            self.guesses = self.guesses | {method.name: (exact.log10(), (guess / exact).log10())}

    def curves(self) -> Iterator[None]:
        """Compare the guesses, and find the exact errors, ε by ε, unless they are remembered."""
        for method in self.scene.methods:
            with suppress(RaresimError):
                self.compare_guess(method)
            yield
        chosen = self.scene.model.epsilon
        with suppress(RaresimError):
            blank = self.scene.model.replace(epsilon=1)
            for epsilon in (*EPSILONS, *([] if 1e-6 <= chosen <= 1 else [chosen])):
                for method in self.scene.methods:
                    seed = self.seeds[method] if method.trained else 0
                    if (
                        method.name != "sblr"
                        and (error := _error(blank, epsilon, method, seed)) is not None
                    ):
                        self.errors.setdefault(method.name, {})[epsilon] = error
                    yield
            for method in self.scene.methods:
                if method.name in self.errors and not method.trained:
                    self.trends[method.name] = _trend(blank, method)
                    yield

    def _lines(self, racers: dict[str, Racer], trends: dict[str, str]) -> list[Line]:
        exact = self.model.exact()
        text = f"γ = {number(exact, 5)}, from {count(self.model.states, 'state')}."
        if self.mean_time is not None:
            text += f" Mean time to failure: {number(self.mean_time, 5)}."
        lines = [Line("Exact", text)]
        for method in self.scene.methods:
            text = _sentence(racers.get(method.name), exact)
            if trend := trends.get(method.name):
                text += f" As ε → 0: {trend} error."
            lead = f"{spelled_out(method.name)} ({PLAINLY[method.name].lower()})"
            lines.append(Line(f"{lead}:", text, method.name))
        if self.weight is not None:
            lines.append(Line("The last hit on show", f"counts as {number(self.weight, 2)}."))
        return lines

    def frame(self) -> Frame:
        exact, running = self.model.exact(), {k: r for k, r in self.racers.items() if r.estimates}
        estimates = {name: racer.estimates[-1] for name, racer in running.items()}
        errors = None if self.large else {name: dict(e) for name, e in self.errors.items()}
        epsilon = self.scene.model.epsilon
        self.played += bool(self.bundles)
        share = min(self.played / FRAMES, 1)
        bundles = [bundle.at(share) for bundle in self.bundles]
        paths = Paths(self.portrait, bundles, danger=self.portrait.danger)
        needed = {
            name: Wide(paths_needed(variance))
            for name, so_far in estimates.items()
            if (variance := known_variance(so_far, exact)) is not None
        }
        known = exact, epsilon, estimates, errors, dict(self.trends), self.guesses
        data = Comparison(*known, self.scene.model, paths, needed)
        racers = {name: racer.as_now() for name, racer in self.racers.items()}
        lines = Later(self._lines, racers, data.trends)
        code = partial(_code, self.scene, estimates, self.mean_time is not None)
        judged = [(NAMES[k], estimates[k]) for k, r in running.items() if not r.early]
        warnings = Later(warnings_of, judged, self.model.notes)
        table = partial(_table, data)
        cards = _cards(needed, estimates, self.scene.watched.name)
        conclusion = "" if cards else "This system is large, so the methods take turns."
        return Frame(data, lines, table, code, warnings, conclusion, exact, cards=cards)


def _cards(needed: dict[str, Wide], estimates: dict[str, Estimate], watched: str) -> list[Card]:
    """Monte Carlo, the steering on show, and the one that is known to need the fewest paths."""
    if "crude" not in needed:
        return []
    tally = f"{hits_of(estimates['crude'])} went down"
    cards = [Card("[[Monte Carlo]]", needs(needed["crude"]), tally, "crude")]
    if steered := [name for name in needed if name != "crude"]:
        best = min(steered, key=needed.__getitem__)
        for name in [watched, best] if watched in steered and watched != best else [best]:
            note = "for [[±10%|within 10%]]" if needed[name].is_finite else ""
            cards.append(Card(NAMES[name], needs(needed[name]), note, name))
    return cards


def _sentence(racer: Racer | None, exact: Wide) -> str:
    if racer is None or not racer.estimates:
        return racer.problem if racer else "waiting…"
    so_far = racer.estimates[-1]
    text = f"{with_verdict(so_far, exact, racer.early)}."
    return f"{text} No exact variance exists." if so_far.method == "sblr" else text


def _table(data: Comparison) -> Iterator[Sequence[object]]:
    columns = "paths", "hits", "estimate", "low", "high", "relative_error", "rat", "eff", "seed"
    yield (
        "method",
        "epsilon",
        "exact",
        "exact_relative_error_of_one_path",
        *columns,
        "guess",
        "trust",
    )
    for name, so_far in data.estimates.items():
        figures = (getattr(so_far, key) for key in columns)
        yield name, data.epsilon, data.exact, None, *figures, None, so_far.trust
    blanks = [None] * len(columns)
    for name, errors in (data.errors or {}).items():
        yield from ((name, x, None, y, *blanks, None, None) for x, y in sorted(errors.items()))
    for name, (exact, ratio) in data.guesses.items():
        for logs in zip(exact, exact + ratio, strict=True):
            gamma, guess = (Wide.exp(log * math.log(10)) for log in logs)
            yield name, data.epsilon, gamma, None, *blanks, guess, None


def _code(scene: Scene, estimates: dict[str, Estimate], timed: bool) -> str:
    lines = [f"model = {source(scene.model)}", "print(rs.number(rs.exact(model), 5))"]
    if timed:
        lines.append("print(rs.number(rs.mean_time_to_failure(model), 5))")
    for method in scene.methods:
        if last := estimates.get(method.name):
            size = f"paths={last.paths:_}, seed={last.seed}"
            lines.append(f"print(rs.estimate(model, {source(method)}, {size}))")
    return "\n".join(lines)
