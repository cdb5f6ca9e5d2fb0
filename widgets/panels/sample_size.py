"""How many paths each method needs as the event becomes rarer, and how long they take."""

import raresim as rs
from raresim_widgets.any_model.picker import AnyModelPanel
from raresim_widgets.any_model.sweep import Sweep, ask_sweep, run_sweep
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.runner import Run
from raresim_widgets.plots.sample_size import SampleSizePlot, TimePlot


class SampleSize(AnyModelPanel[Sweep]):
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
        "Under More, run Monte Carlo as a [[crowd]]. Its dots follow the line to $10^{15}$ paths.",
    )
    starts = {"mm1": rs.MM1(n=100), "repair": rs.Repair(epsilon=0.05)}

    def ask(self, form: Form) -> Sweep:
        return ask_sweep(form, self.pick(form))

    def pose(self, scene: Sweep) -> str:
        return scene.problem.words

    def run(self, scene: Sweep, seed: int) -> Run:
        return run_sweep(scene, seed)
