"""A hundred independent intervals, and how many of them hold the exact value."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import raresim as rs
from raresim.method import Method
from raresim.methods.catalog import methods_for
from raresim.methods.failure_biasing import BFB
from raresim.methods.zva import ZVA0
from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.models.reliability import Reliability
from raresim.pictures.figures import too_many_miss
from raresim.pictures.portrait import Portrait
from raresim.studies.coverage import Coverage, growing_coverage
from raresim.support.errors import RaresimError
from raresim.support.text import count, number
from raresim_widgets.kit import limits
from raresim_widgets.kit.bundles import bundle_of
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Card, Frame, Later, Line, source
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.preparing import kept, preparing, require_listing
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.table import COMPONENT_TYPES
from raresim_widgets.kit.verdicts import slowness, warnings_of, with_verdict
from raresim_widgets.kit.wording import STEERED_BY, question_of
from raresim_widgets.plots.error_bars import ErrorBarsPlot, Pile, WeightsPlot, variance_text
from raresim_widgets.plots.paths import Bundle, Paths

REPEATS = 100
FIRST, EACH = 10, 1  # runs in the first frame and in later ones, if they are quick enough
QUICK = 5000  # states; with more, the tail index is found after the runs
METHODS = "tilt", "balance", "balance-no-return", "sfb", "bfb", "sblr"
METHODS_OF_ANY = "zva-v0", "zva-v1", "zva-v2", "zero-variance", "crude"


class Case(NamedTuple):
    title: str
    model: Model
    method: Method
    printed: str = ""  # what a paper gives for this very model


CASES = {
    "queue": Case("Queue, with your own tilt", rs.MM1(n=20, arrival=0.5), rs.Tilt(0.85)),
    "repair": Case("Repair system, ε = 0.3", rs.Repair(epsilon=0.3), rs.Balance()),
    "kaynar-ridder-1": Case(
        "Kaynar–Ridder, Example 1",
        rs.preset("kaynar-ridder-1"),
        BFB(0.8),
        "Kaynar and Ridder's closest estimate by failure biasing is 8.19e-25.",
    ),
    "lecuyer-tuffin-12": Case(
        "12 components, ε = 0.1",
        rs.preset("lecuyer-tuffin-12"),
        ZVA0(),
        "L'Ecuyer and Tuffin print 6.0e-8, from simulation.",
    ),
}


class Scene(NamedTuple):
    model: BirthDeath | Reliability
    method: Method
    paths: int
    printed: str


class ErrorBars(Panel[Scene]):
    key = "error-bars"
    title = "Error bars"
    question = "When does the error bar lie?"
    plot, details, lesson = ErrorBarsPlot, WeightsPlot, 5
    terms = "γ", "hit", "weight", "tail index", "coverage", "checked", "doubtful", "unchecked"
    idea = r"""
    <p>One run simulates many [[paths]], and gives one [[estimate]] with an [[error bar]]. The bar
    promises that 95 of 100 such runs will contain the exact answer [[γ]]. Its width comes from the
    spread within the run, so the promise is only as good as the run is typical.</p>
    <p>Too much [[tilt]] makes the direct paths common and gives them tiny [[weights]]. The winding
    paths that carry much of $\gamma$ become rare, and get huge weights. Most runs see none of them.
    Their estimate is too low, and so is their [[variance]]: they are wrong and confident at once.
    The method is still [[unbiased]], because one run in very many is far too high. The mean square
    of a path's score $\zeta$ is</p>
    $$E[\zeta^2] = \sum_{\text{hits}} \; \prod_{\text{steps}} \frac{p(x,y)^2}{q(x,y)}$$
    <p>Once going round a loop multiplies this product by enough, the sum is infinite. No run can
    show [[infinite variance]], since the spread of a sample is always finite. The exact variance
    can. The share of paths that score more than $s$ falls in the end like $s^{-\alpha}$, where
    $\alpha$ is the [[tail index]]. Below 2 the variance is infinite, and the estimate converges
    slowly.</p>
    """
    tries = (
        "Slide the chance of a step up from 0.35 to 0.95. Where are the error bars shortest?",
        "Find the [[tilt]] at which [[infinite variance]] begins. Do the bars show it?",
        "At 0.85, use a hundred times more paths. The bars shrink. Do more contain the answer?",
        "In the repair system, lower [[ε]] from 0.3 until the error bars are honest again.",
    )

    def ask(self, form: Form) -> Scene:
        models = {key: (case.title, case.model) for key, case in CASES.items()}
        in_view = ["n", "arrival", "service", "epsilon", "components"]
        model = form.model(models, show=in_view, table=COMPONENT_TYPES)
        assert isinstance(model, BirthDeath | Reliability)
        case = CASES[key := form.values["model"]]
        fitting = {method.name: method for method in methods_for(model)}
        fitting[case.method.name] = case.method
        titles = {name: fitting[name].title for name in METHODS + METHODS_OF_ANY if name in fitting}
        name = form.choice("method", STEERED_BY, titles, case.method.name, scope=key)
        unused = ["theta"] if name == "tilt" else []
        method = form.fields(fitting[name], scope=key, show=["up", "theta"], hide=unused)
        ends: dict[str, Any] = {"least": 2, "most": 10**7, "slider": (100, 10**6), "log": True}
        paths = form.number("paths", 2000, "", "paths in each run", int, **ends)
        return Scene(model, method, paths, case.printed if model == case.model else "")

    def pose(self, scene: Scene) -> str:
        return question_of(scene.model)

    def run(self, scene: Scene, seed: int) -> Run:
        if isinstance(scene.model, Reliability):
            require_listing(scene.model)
        model = kept(scene.model)
        yield from preparing(model)
        if model.chain.certain is not None:
            raise RaresimError(f"{model.chain.notes[-1]} There is no interval to check.")
        shown = rs.Crude() if scene.method.name == "sblr" else scene.method  # it keeps no paths
        portrait = Portrait(model)
        bundle, weight = bundle_of(portrait, shown, seed)
        ordinary = [] if shown.name == "crude" else [Bundle("crude", "", (), ())]  # left empty

        def lines_of(found: Coverage) -> list[Line]:
            lines = _lines(scene, found)
            if weight is not None:
                lines.append(Line("The last hit on show", f"counts as {number(weight, 2)}."))
            return lines

        def frame(found: Coverage, alpha: float | None) -> Frame:
            bundles = [*ordinary, bundle.at(len(found.estimates) / REPEATS)]
            paths = Paths(portrait, bundles, danger=portrait.danger)
            return Frame(
                Pile(found, REPEATS, paths, alpha),
                Later(lines_of, found),
                partial(_table, found),
                partial(_code, scene, found),
                Later(_warnings, model, found),
                exact=found.exact,
                cards=Later(lambda: [*_tail_card(alpha), _coverage_card(found)]),
            )

        alpha, due, began = None, FIRST, time.monotonic()
        for found in growing_coverage(model, scene.method, REPEATS, scene.paths, seed):
            runs = len(found.estimates)
            if runs >= min(due, REPEATS) or time.monotonic() - began > 1 / limits.PACE:
                yield frame(found, alpha)
                due, began = runs + EACH, time.monotonic()
            if runs == (FIRST if model.states < QUICK else REPEATS):
                with suppress(rs.NoExactAnswer):
                    alpha = rs.tail_index(model, scene.method, seed=seed)
        yield frame(found, alpha)


def _tail_card(alpha: float | None) -> list[Card]:
    if alpha is None:
        return []
    title = "[[Tail index]] α"
    if math.isinf(alpha):
        return [Card(title, "∞", "the [[scores|score]] have no heavy tail")]
    note = "above 2: a finite [[variance]]" if alpha > 2 else "rare [[scores|score]] are huge"
    return [Card(title, number(alpha), note)]


def _coverage_card(found: Coverage) -> Card:
    runs, silent = len(found.estimates), found.verdicts.count("no interval")
    title = "95% [[error bars]]"
    if silent == runs:
        return Card(title, "none to check", "no run has enough [[hits]] to give one")
    if silent:
        note = f"{count(silent, 'more run')} had too few [[hits]] to give one"
    elif too_many_miss(found):
        note = "they promise 95%"
    elif blind := sum(not one.hits for one in found.estimates):
        note = f"{count(blind, 'run')} had no [[hit]], and so only an upper limit"
    else:
        note = "this fits the promise of 95%"
    return Card(title, f"{found.covered} of {runs - silent} contain the answer", note)


def _lines(scene: Scene, found: Coverage) -> list[Line]:
    pooled, truth = found.pooled, found.pooled.exact_relative_variance
    if truth is not None:
        exact = f"the exact one is {variance_text(truth)}"
    elif scene.method.name == "sblr":
        exact = "no exact one exists, because this method depends on the path so far"
    else:
        exact = "the exact one takes too long to find here"
    sample = number(found.sample_variance(pooled))
    trusts = Counter(sorted(one.trust for one in found.estimates))
    return [
        Line("Exact", f"γ = {number(found.exact, 5)}. {scene.printed}".strip()),
        Line(f"{scene.method.title}:", f"{found}. The promise is 95%.", scene.method.name),
        Line(f"Run {len(found.estimates)}:", f"{with_verdict(found.estimates[-1], found.exact)}."),
        Line("Each run's own trust:", f"{', '.join(f'{n} {word}' for word, n in trusts.items())}."),
        Line("All runs together:", f"{with_verdict(pooled, found.exact)}."),
        Line("Variance over γ²:", f"that of all these paths is {sample}; {exact}."),
    ]


def _warnings(model: Model, found: Coverage) -> list[str]:
    """What the pile shows, and the cautions of the pooled estimate and of one run that has any."""
    notes = list(model.notes)
    if 2 * found.verdicts.count("no interval") > len(found.estimates):
        notes.append(
            "Most runs have no hit, and so no interval. They know nothing, but claim nothing."
        )
    elif text := slowness(found.pooled):
        notes.append(text)
    elif len(found.estimates) == REPEATS and too_many_miss(found):
        notes.append(
            "Too many intervals miss: a run this short seldom meets the paths with large weight."
        )
    runs = enumerate(found.estimates, 1)
    suspect = [(f"Run {k}", one) for k, one in runs if one.hits and one.trust != "checked"]
    return warnings_of([("All runs together", found.pooled), *suspect[:1]], notes)


def _table(found: Coverage) -> Iterator[Sequence[object]]:
    columns = "paths", "hits", "estimate", "low", "high"
    yield "run", *columns, "verdict", "sample_variance_over_exact_squared", "exact", "trust"
    for run, (one, outcome) in enumerate(zip(found.estimates, found.verdicts, strict=True), 1):
        values = (getattr(one, column) for column in columns)
        yield run, *values, outcome, found.sample_variance(one), found.exact, one.trust


def _code(scene: Scene, found: Coverage) -> str:
    size = f"repeats={len(found.estimates)}, paths={scene.paths:_}, seed={found.pooled.seed}"
    return "\n".join(
        [
            f"model = {source(scene.model)}",
            f"found = rs.coverage(model, {source(scene.method)}, {size})",
            "print(rs.number(found.exact, 5))",
            "print(found)",
            "print(found.pooled)",
        ]
    )
