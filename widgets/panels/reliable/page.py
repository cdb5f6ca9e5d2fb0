"""Seven methods on one reliable system, and how each fares as failures become rarer."""

from contextlib import closing, suppress
from typing import Any

import raresim as rs
from raresim.methods.failure_biasing import BFB, SFB
from raresim.methods.sblr import SBLR
from raresim.methods.zva import ZVA0, ZVA1, ZVA2
from raresim.models.reliability import Reliability
from raresim.support.errors import RaresimError
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.pacing import work_for
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.preparing import preparing, require_listing
from raresim_widgets.kit.racing import FRAMES
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.table import COMPONENT_TYPES
from raresim_widgets.kit.wording import question_of
from raresim_widgets.panels.reliable.runs import Scene, Work
from raresim_widgets.plots.names import spelled_out
from raresim_widgets.plots.reliable import METHODS, ReliablePlot, TrendsPlot

PRESETS = {
    key: (Reliability.presets[key][0], Reliability().replace(**Reliability.presets[key][1]))
    for key in ["lecuyer-tuffin-6", "rare-type-decides", *Reliability.presets]
}
# Balanced likelihood ratios has no fixed measure to draw single paths from.
WATCHED = {name: spelled_out(name) for name in METHODS if name not in ("crude", "sblr")}


class ReliableSystems(Panel[Scene]):
    key = "reliable"
    title = "Reliable systems"
    question = "Which method still works as failures get rarer?"
    plot, details, lesson = ReliablePlot, TrendsPlot, 4
    terms = (
        "γ",
        "ε",
        "SFB",
        "BFB",
        "SBLR",
        "zero-variance approximation",
        "relative error",
        "bounded relative error",
        "vanishing relative error",
        "mean time to failure",
        "checked",
        "doubtful",
    )
    idea = r"""
    <p>All components work. [[γ]] is the chance that, after the first failure, the system goes down
    before they all work again. A component fails at the [[rate]] $a\varepsilon^b$, and repairs are
    fast, so $\gamma$ shrinks like a power of [[ε]].</p>
    <p>[[Failure biasing]] pushes: it gives failures the chance $\theta$ at every step. One way
    [[pushes the common failures|SFB]], since it shares $\theta$ in the true proportions, so a rare
    type stays rare. Another [[pushes all failures equally|BFB]], and has
    [[bounded relative error]] once $\varepsilon$ is small. A third [[lets each repair undo|SBLR]]
    the [[likelihood ratio]] of a failure.</p>
    <p>The last three copy the [[perfect steering|zero variance]], with a [[guess|ZVA]] $v$ in the
    place of $\gamma$:</p>
    $$q(x,y) \propto p(x,y)\,v(y)$$
    <p>The rough guess $v_0(y)$ is the chance of the likeliest path from $y$ to failure, so it is
    too low. The tuned guesses raise it to a power that a trial run chooses: $v_1$ has one power,
    and $v_2$ has one for each state. If $v/\gamma$ is flat from state to state, there is no
    [[variance]]. If it becomes flat along the likely paths as $\varepsilon$ shrinks, the
    [[error vanishes|vanishing relative error]]. Details plots both.</p>
    """
    tries = (
        "Slide [[ε]] to the left. Which methods need more paths, which the same, and which fewer?",
        "Choose “The rare type decides”, and watch [[SFB]]. What does it miss?",
        r"Find the $\theta$ that suits [[BFB]] best. What happens beyond it?",
        "Raise [[ε]] to 0.1, where failures are no longer rare. What becomes of the rough guess?",
    )

    def ask(self, form: Form) -> Scene:
        model = form.model(PRESETS, show=("components", "epsilon"), table=COMPONENT_TYPES)
        assert isinstance(model, Reliability)
        theta = form.fields(SFB(0.8)).theta
        watched = form.choice("watch", "steering to watch", WATCHED, "bfb")
        routes = "likeliest"
        if ZVA0("single-type").obstacle(model) is None:
            ways = {"likeliest": "the likeliest path", "single-type": "the single-type paths"}
            routes = form.choice("routes", "the rough guess comes from", ways, more=True)
        ends: dict[str, Any] = {"least": 10, "most": 10**8, "slider": (100, 10**7), "log": True}
        paths = form.number("paths", 100_000, "", "paths for each", int, more=True, **ends)
        biased = [rs.Crude(), SFB(theta), BFB(theta), SBLR()]
        methods = biased + [v(routes) for v in (ZVA0, ZVA1, ZVA2)]
        return Scene(model, methods, paths, next(m for m in methods if m.name == watched))

    def pose(self, scene: Scene) -> str:
        return question_of(scene.model)

    def run(self, scene: Scene, seed: int) -> Run:
        require_listing(scene.model)
        work = Work(scene, seed)
        yield from preparing(work.model)
        if work.model.chain.certain is not None:
            raise RaresimError(f"{work.model.chain.notes[-1]} There is nothing to simulate.")
        if work.large:
            yield work.frame()
            work.draw_paths()
            for method in scene.methods:
                yield f"Preparing {method.title}…"
                with closing(work.simulate([method])) as rounds:
                    yield from (status or work.frame() for status in rounds)
                with suppress(RaresimError):
                    work.compare_guess(method)
        else:
            work.draw_paths()
            curves = work.curves()
            with closing(work.simulate(scene.methods)) as rounds:
                for status in rounds:
                    yield status or work.frame()
                    if not status:
                        work_for(0.4, curves)
            while work_for(0.5, curves):
                yield work.frame()
        while work.played < FRAMES:
            yield work.frame()
        yield "Solving for the mean time to failure…"
        with suppress(RaresimError):
            work.mean_time = rs.mean_time_to_failure(work.model)
        yield work.frame()
