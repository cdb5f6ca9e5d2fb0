"""The change of measure is learned from trial paths."""

from functools import partial
from typing import Any

import raresim as rs
from raresim.methods.cross_entropy.algorithm import total_iterations
from raresim.model import Model
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import question_of
from raresim_widgets.panels.learning.runs import (
    SWEEP,
    TITLES,
    Scene,
    on_the_map,
    step_by_step,
    sweep,
)
from raresim_widgets.plots.learning import LearningPlot
from raresim_widgets.plots.learning_details import LearningDetails

VIEWS = {
    "queue": "The queue, step by step",
    "sweep": "The queue, n from 10 to 250",
    "map": "A map of two types",
}
BATCHES = {  # in each view: the default, its label, and the ends of its slider
    "queue": (500, "trial paths in a round", (10, 10_000)),
    "sweep": (20, "trial paths in a round, over n", (2, 100)),
    "map": (1000, "trial paths in a round", (10, 10_000)),
}
PATCH_SIZES = {"queue": (10, (2, 50)), "sweep": (50, (10, 125)), "map": (2, (1, 8))}


class Learning(Panel[Scene]):
    key = "learning"
    title = "Learning"
    question = "Can the simulation learn how to steer by itself?"
    plot, details, lesson = LearningPlot, LearningDetails, 6
    terms = "Kullback–Leibler distance", "relative error", "RAT", "training", "patch", "doubtful"
    idea = r"""
    <p>The [[perfect steering|zero variance]] makes every path behave like the [[hits]] of the true
    system. So we can learn it from hits. In each round, [[cross-entropy]] draws trial paths with
    its present chances $q$, and keeps the hits. It counts how often they take each step, $N(x,y)$,
    and weights each hit by its [[likelihood ratio]] $L$:</p>
    $$q_{\text{new}}(x,y) = \alpha\, p(x,y)
    + (1-\alpha)\, \frac{\sum L\, N(x,y)}{\sum L\, N(x,\text{any})}$$
    <p>With endlessly many paths and $\alpha = 0$, one round gives the perfect steering. The share
    $\alpha$ of the original chances $p$ keeps alive the steps that no hit has taken yet.</p>
    <p>With few paths, one hit outweighs the rest. Then $q$ copies it, and other routes starve.
    [[Patches|patch]] learn an easy event first and then move the goal out. That brings $q$ closer,
    yet a few badly learned side routes can leave an [[infinite variance]]. The guard evens out the
    weights. The method Learned does not count at all: it improves a guess at $\gamma(x)$ in each
    state that it visits.</p>
    <p>The moving paths are further ones, steered by what has been learned so far.</p>
    """
    tries = (
        r"Lower the trial paths to 20. Does the curve settle? Does a larger $\alpha$ help?",
        "At $n = 150$, turn the guard off and open Details. What does the estimate claim?",
        "Show $n$ from 10 to 250. The chance falls by over 20 powers of ten. Does the work grow?",
        "On the map, press Again a few times. Then turn the guard on. Is the [[variance]] finite?",
        "On the map, let the system be down only when both types are. Then choose Learned.",
    )

    def ask(self, form: Form) -> Scene:
        view = form.choice("view", "show", VIEWS)
        names = ["ce-patch", "learned"] if view == "map" else list(TITLES)
        titles = {name: TITLES[name] for name in names}
        name = form.choice(
            "method", "compare with" if view == "map" else "learn by", titles, scope=view
        )
        model = _two_types(form) if view == "map" else _queue(form, view)
        if name == "learned" and view != "map":
            paths = form.field(
                rs.Learned,
                "training_paths",
                1000,
                meaning="training paths",
                most=10**6,
                slider=(10, 10_000),
            )
            return Scene(view, model, (rs.Learned(training_paths=paths),))
        plain, patched = _cross_entropy(form, view, with_patches=name == "ce-patch")
        if view != "map":
            return Scene(view, model, (patched if name == "ce-patch" else plain,))
        plain = plain.replace(iterations=total_iterations(patched, form.values["n"]))
        if name == "ce-patch":
            return Scene(view, model, (plain, patched))
        learned = rs.Learned(training_paths=plain.iterations * plain.batch)
        return Scene(view, model, (plain, learned))

    def pose(self, scene: Scene) -> str:
        if scene.view == "sweep":
            levels = f"**n = {SWEEP[0]}, …, {SWEEP[-1]}**"
            return f"How likely is a [[queue]] to grow from 1 to {levels} before it empties?"
        if not isinstance(model := scene.model, rs.Reliability):
            return question_of(model)
        which = "one type" if model.down_when == "any" else "both types"
        machines = f"**all {model.components[0]} machines of {which}**"
        return f"How likely are {machines} to be down before all work?"

    def run(self, scene: Scene, seed: int) -> Run:
        views = {"queue": step_by_step, "sweep": sweep, "map": on_the_map}
        return views[scene.view](scene, seed)


def _cross_entropy(form: Form, view: str, with_patches: bool) -> tuple[rs.CE, rs.CEPatch]:
    """The method without patches and with them, at the same settings."""
    ask = partial(form.field, rs.CE, scope=view)
    usual, meaning, slider = BATCHES[view]
    batch = ask("batch", usual, symbol="", meaning=meaning, most=2 * slider[1], slider=slider)
    alpha = ask("alpha", 0.05 if view == "map" else 0.02, meaning="unsteered share")
    size = 2
    if with_patches:
        usual, slider = PATCH_SIZES[view]
        size = form.number(
            "cluster", usual, "", "patch size", int, scope=view, least=1, most=500, slider=slider
        )
    steady = ask("steady", view != "map", meaning="guard against outliers")
    usual, meaning = 10, "rounds"
    if with_patches or view == "map":
        usual, meaning = 3, "rounds in each patch"
    rounds = ask("iterations", usual, scope=meaning, more=True, meaning=meaning, most=50)
    return rs.CE(rounds, batch, alpha, steady), rs.CEPatch(rounds, batch, alpha, steady, str(size))


def _queue(form: Form, view: str) -> Model:
    n = SWEEP[-1]
    if view == "queue":
        n = form.field(rs.MM1, "n", 40, most=500, slider=(10, 250))
    arrival = form.field(
        rs.MM1, "arrival", 0.8, more=True, above=None, least=0.001, most=0.99, slider=(0.1, 0.95)
    )
    return rs.MM1(n=n, arrival=arrival)


def _two_types(form: Form) -> Model:
    ask = partial(form.number, scope="map", more=True)
    n = ask("n", 20, "n", "machines of each type", int, least=2, most=40, slider=(4, 30))
    ends: dict[str, Any] = {"least": 1e-9, "most": 0.1, "slider": (1e-4, 0.05), "log": True}
    epsilon = ask("epsilon", 0.001, "ε", "failure rates ε and 1.5 times", **ends)
    rules = {"any": "one type has failed", "all": "both types have failed"}
    rule = form.choice("down_when", "down when", rules, more=True)
    return rs.Reliability((n, n), (1, 1.5), down_when=rule, epsilon=epsilon)
