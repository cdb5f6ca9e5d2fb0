"""A visitor's own chain or rules: on the move, solved exactly, and simulated."""

from collections.abc import Callable
from functools import partial
from typing import Any

import raresim as rs
from raresim.model import Model
from raresim_widgets.any_model.examples import EXAMPLES
from raresim_widgets.any_model.picker import handed
from raresim_widgets.any_model.race import RaceScene, ask_race, run_race
from raresim_widgets.kit.controls import button, dispose, row, switch
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.runner import Run
from raresim_widgets.panels.your_chain.input import ChainInput
from raresim_widgets.plots.convergence import ConvergencePlot, ErrorsPlot

ONWARD = {"convergence": "Convergence", "sample-size": "Sample size", "one-path": "One path"}


class YourChain(Panel[RaceScene]):
    """Also takes a chain or rules of your own: `YourChain(rs.load("chain.csv", bad="lost"))`."""

    key = "your-chain"
    title = "Your chain"
    question = "How rare is the bad event in your own chain?"
    plot, details, lesson = ConvergencePlot, ErrorsPlot, "10a"
    terms = "good state", "bad state", "ugly state", "95% interval", "mean time to failure"
    idea = r"""
    <p>Any [[Markov chain]] becomes a rare-event problem once you pick a start, the
    [[good states|good state]] and the [[bad ones|bad state]]. The rest are [[ugly|ugly state]]:
    there the [[path]] goes on. The start may be good, and then the first jump leaves it. A state
    that cannot reach a bad one counts as good. If you ask about a [[deadline]] or the long run,
    paths run on through good states.</p>
    <p>On each arrow, $p$ is the chance that the next jump takes it, with self-loops left out:</p>
    $$p(x,y) = \frac{\text{rate}(x,y)}{\sum_{z \ne x} \text{rate}(x,z)}$$
    <p>Details also shows $q$, the chance that the method uses instead. A good $q$ is close to
    $p(x,y)\,\gamma(y)/\gamma(x)$, where $\gamma(y)$ is the chance of ending badly from $y$.</p>
    <p><b>A table.</b> Paste a list under the header <code>from,to,probability</code> or
    <code>from,to,rate</code>, or a square matrix. Or upload CSV, xlsx, DRN, Matrix Market or TOML,
    or a .tra file together with its .lab.</p>
    <p><b>Rules.</b> A line such as <code>[] x&gt;0 -&gt; mu : (x'=x-1);</code> says that while x is
    above 0, it drops by 1 at the [[rate]] mu. A few such lines, in the PRISM language, can describe
    more states than any computer can list. Each constant gets a slider, and the property says what
    to ask.</p>
    <p>Files stay in this page's memory. A short text also goes into the link.</p>
    """
    tries = (
        "Make '2 down' bad instead of 'lost'. How many paths does Monte Carlo need now?",
        "Under Details, compare the $q$ of Learned with that of [[zero variance]]. Which arrow do "
        "both avoid?",
        "In the text, slow the repairs from 0.1 to 0.01. Predict the new answer first.",
        "In the gambler's ruin, change one 1/6 to 1/5, and read the message.",
        "With the credit ratings, double the 5 years. Why does the chance more than double?",
        "Pick the insurer, and raise its capital. What is left to check the estimate against?",
    )

    def __init__(self, /, *chosen: Any, **settings: Any) -> None:
        own = next((item for item in chosen if isinstance(item, Model)), None)
        if own is not None and not own.discrete:
            raise rs.RaresimError(
                f"YourChain takes any chain or rules, but not a {type(own).__name__}: "
                "give that to SlowPaths."
            )
        self.input = ChainInput(self.refresh, lambda: self.reader, own)
        self._picked: dict[str, Any] = {}
        self._open: Callable[[str, dict[str, str]], object] = lambda *_: None
        self._elsewhere = row(
            *(
                button(f"{title} →", f"Open this model on {title}", partial(self.hand_to, key))
                for key, title in ONWARD.items()
            )
        )
        switch(self._elsewhere, "hidden", True)
        super().__init__(*(item for item in chosen if item is not own), **settings)

    def ask(self, form: Form) -> RaceScene:
        try:
            problem = self.input.ask(form)
            self._picked = dict(form.values)
            scene = ask_race(form, problem)
            form.add(self._elsewhere)
        finally:
            self.input.offer_text(form)
        return scene

    def join(self, turn_to: Callable[[str, dict[str, str]], object]) -> None:
        self._open = turn_to
        switch(self._elsewhere, "hidden", False)

    def hand_to(self, key: str) -> None:
        self._open(key, handed(self._picked, self.input.held))

    def model_settings(self) -> dict[str, Any] | None:
        """A look at the first example does not take the place of the reader's model."""
        if self._picked.get("example") == next(iter(EXAMPLES)):
            return None
        return handed(self._picked, self.input.held)

    def pose(self, scene: RaceScene) -> str:
        return scene.problem.words

    def run(self, scene: RaceScene, seed: int) -> Run:
        return run_race(scene, seed, arrows=True)

    def close(self) -> None:
        super().close()
        if hasattr(self, "_elsewhere"):
            self.input.close()
            dispose(self._elsewhere)
