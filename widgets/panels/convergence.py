"""Monte Carlo and importance sampling race towards the exact value."""

from raresim_widgets.any_model.picker import AnyModelPanel
from raresim_widgets.any_model.race import RaceScene, ask_race, run_race
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.runner import Run
from raresim_widgets.plots.convergence import ConvergencePlot, ErrorsPlot


class Convergence(AnyModelPanel[RaceScene]):
    key = "convergence"
    title = "Convergence"
    question = "How many paths until the estimate can be trusted?"
    plot, details, lesson = ConvergencePlot, ErrorsPlot, 1
    terms = "95% interval", "relative error", "hit", "checked", "doubtful", "unchecked", "seed"
    idea = r"""
    <p>A [[path]] ends well in a [[good state]], or badly in a [[bad one|bad state]]. We want the
    chance [[γ]] that it ends badly. [[Monte Carlo]] counts the paths that do, the [[hits]]. It is
    [[unbiased]], but its estimate is 0 until the first hit, and that takes about $1/\gamma$
    paths.</p>
    <p>[[Importance sampling]] steers. It draws each step with a chance $q$ in place of the true
    chance $p$, so that hits become common. To undo the cheating, a hit counts not as 1 but as its
    [[likelihood ratio]], a product over its steps $x \to y$:</p>
    $$L = \prod \frac{p(x,y)}{q(x,y)}$$
    <p>With a finite [[variance]], both errors shrink like $1/\sqrt{N}$ after $N$ paths, so their
    lines under Details are parallel. A good $q$ moves the line down, often by many powers of ten.
    For the queue, [[balance]] swaps its two rates. For a model with no textbook method, Auto tries
    some and takes a sound one. A [[crowd]] is still plain Monte Carlo, at a tiny cost.</p>
    <p>The picture on the left plays further paths of the same two methods, slowly enough to watch.
    If a method keeps no whole paths, it shows rare paths that are drawn given the event.</p>
    """
    tries = (
        "Lower $n$ to 20, where Monte Carlo still works. Then raise it to 1,000. What changes?",
        "Under More, run Monte Carlo as a [[crowd]] at $n = 100$. Details says what that saves.",
        "Pick another model, or ask for a [[deadline]]. It follows you to the next two pages.",
        "Steer by [[tilt]], and raise the chance of a step up to 0.8. Is more always better?",
        "In the repair system, set [[ε]] to 0.3 and press Again a few times. Does the shaded "
        "[[95% interval]] contain the exact answer?",
    )

    def ask(self, form: Form) -> RaceScene:
        return ask_race(form, self.pick(form))

    def pose(self, scene: RaceScene) -> str:
        return scene.problem.words

    def run(self, scene: RaceScene, seed: int) -> Run:
        return run_race(scene, seed)
