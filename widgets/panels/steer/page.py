"""The controls of Steer, and what a drag does to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as w

import raresim as rs
from raresim.pictures.birth_chains import chances_up
from raresim.support.errors import RaresimError
from raresim.support.text import count
from raresim_widgets.kit.controls import button, dispose, read_text, row, styled, switch
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.panel import Panel
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import question_of
from raresim_widgets.panels.steer.runs import Scene, frames
from raresim_widgets.plots.handles import Drag
from raresim_widgets.plots.steer import STEP, OwnRunPlot, SteerPlot

QUEUE = rs.MM1(n=8, arrival=0.25)
MOST_STATES = 30  # more handles than this would overlap
DRAGS = {"all": "all states at once", "each": "state by state"}
DIGITS = 6  # of a chance that is copied from a computed curve


class Steer(Panel[Scene]):
    key = "steer"
    title = "Steer it yourself"
    question = "How few paths can you get the answer with?"
    plot, details, lesson = SteerPlot, OwnRunPlot, "2b"
    terms = "relative variance", "tail index", "95% interval", "hit", "checked", "doubtful", "seed"
    idea = r"""
    <p>A step up is an arrival, and a step down is a departure. You [[steer|steering]] by giving a
    step up the chance $q$ in place of its original chance $p$. To keep the average right, each step
    multiplies the path's [[weight]]:</p>
    $$\text{up: } \frac{p}{q} \qquad \text{down: } \frac{1-p}{1-q}$$
    <p>The more alike the paths' scores are, the fewer paths you need. With too little push, most
    paths die out and score 0. With too much, a step down is rare and multiplies the weight by a
    large number. A path can go down and up again any number of times. If such loops raise the
    squared weight faster than they lower the path's chance, there is [[infinite variance]]. That
    is the pink region. The estimate still converges there, and the [[tail index]] says how
    slowly.</p>
    <p>The [[perfect steering|zero variance]] favours each step by the chance [[γ]] of a hit after
    it:</p>
    $$q(x) = p \, \frac{\gamma(x+1)}{\gamma(x)}$$
    <p>It never steps from 1 to the empty queue. Every path hits, and scores the exact answer.</p>
    """
    tries = (
        "Drag all states at once. Which chance is best? Compare it with the original chance of a "
        "step down.",
        "Keep dragging up, until the [[variance]] is infinite. Press Again a few times: does the "
        "estimate warn you by itself? Can too little push do the same?",
        "Go state by state. Which single state saves the most paths, and why?",
        "Get down to 1 path before you reveal the perfect steering. Tab picks a ring, and the "
        "arrow keys move it by 0.01.",
    )

    _curve: tuple[float, ...] = ()  # state by state; until then, the chance for all states
    _buttons: w.HBox | None = None
    _unmet: tuple[str, ...] = ()

    def withhold(self, keys: tuple[str, ...]) -> None:
        """Hide these controls, and keep their values. Without `up`, there is nothing to drag."""
        if keys != self._unmet:
            with self.hold_sync():
                for key in {*keys, *self._unmet}:
                    switch(self, f"without-{key}", key in keys)
            self._unmet = keys
            self.refresh(self._notices)

    def restore(self, settings: Mapping[str, Any], notices: Sequence[str] = ()) -> None:
        settings = dict(settings)
        if settings.get("model") == QUEUE.name:
            del settings["model"]
        if settings.get("method") == rs.TiltByState.name and "up" in settings:
            settings["curve"] = settings.pop("up")
        if settings.get("method") in (rs.Tilt.name, rs.TiltByState.name):
            del settings["method"]
        if "curve" in settings:
            settings.setdefault("drag", "each")
        self._curve = ()
        super().restore(settings, notices)

    def ask(self, form: Form) -> Scene:
        together = form.choice("drag", "drag", DRAGS) == "all"
        if together:
            usual = QUEUE.arrival / (QUEUE.arrival + QUEUE.service)
            limits: dict[str, Any] = {"above": 0, "below": 1, "slider": (STEP, 1 - STEP)}
            self._curve = (form.number("up", usual, "q", "chance of a step up", **limits),)
        limits = {"least": 2, "most": MOST_STATES, "slider": (2, 20)}
        n = form.number("n", QUEUE.n, "n", "overflow level", int, **limits)
        model = form.fields(QUEUE, hide=["n"], show=[]).replace(n=n)
        if not together:
            self._read_curve(form, model)
            form.values["curve"] = _fitted(self._curve, n)
        shade = form.tick("shade", False, "shade unsafe steering")
        reveal = form.tick("reveal", False, "reveal the perfect steering")
        form.add(self._button_row(reveal))
        limits = {"least": 1, "most": 10**7, "slider": (1, 10**6), "log": True}
        paths = form.number("paths", 1000, "", "paths to run", int, more=True, **limits)
        curve = _fitted(self._curve, n)
        self._scene = Scene(model, curve, together, shade, reveal, paths, self._unmet)
        return self._scene

    def _read_curve(self, form: Form, model: rs.MM1) -> None:
        if (given := form.take("curve")) is not None:
            try:
                declared = rs.TiltByState.parameters()["up"]
                curve = read_text(declared, given) if isinstance(given, str) else given
                if len(curve := rs.TiltByState(curve).up) != model.n - 1:
                    raise RaresimError(
                        f"It has {count(len(curve), 'chance')}, and a queue that overflows at "
                        f"{model.n} needs {model.n - 1}."
                    )
                self._curve = curve
            except RaresimError as error:
                instead = "The original chances are shown instead."
                form.refuse("curve", f"The curve is not valid: {error}", instead)
        self._curve = self._curve or _copy_of(model, rs.Crude())

    def _button_row(self, revealed: bool) -> w.HBox:
        if self._buttons is None:
            self._buttons = row(
                button("Start over", "Go back to the original chances", self._start_over),
                button("Use perfect", "Move your curve onto the perfect one", self._use_perfect),
            )
            styled(self._buttons, "key-buttons")
        switch(self._buttons.children[1], "hidden", not revealed)
        return self._buttons

    def _start_over(self) -> None:
        self._steer(_copy_of(self._scene.model, rs.Crude()), self._scene.together)

    def _use_perfect(self) -> None:
        self._steer(_copy_of(self._scene.model, rs.ZeroVariance()), False)

    def dragged(self, drag: Drag) -> None:
        scene, chance = self._scene, round(drag.y, 2)
        curve = list(scene.curve)
        if (drag.name == "all") != scene.together or drag.point >= len(curve):
            return  # a handle of the picture before this one
        if scene.together:
            curve = [chance] * len(curve)
        else:
            curve[drag.point] = min(chance, 1 - STEP) if drag.point else chance
            if scene.reveal:  # the perfect chance may lie between two hundredths
                perfect = _copy_of(scene.model, rs.ZeroVariance())[drag.point]
                if round(perfect, 2) == chance:
                    curve[drag.point] = perfect
        if tuple(curve) != scene.curve:
            found = not rs.relative_variance(scene.model, rs.TiltByState(tuple(curve))).is_finite
            self._steer(tuple(curve), scene.together, shade=scene.shade or found)

    def _steer(self, curve: tuple[float, ...], together: bool, **more: Any) -> None:
        settings = {k: v for k, v in self.settings.items() if k not in ("drag", "up", "curve")}
        self.restore(settings | more | ({"up": curve[0]} if together else {"curve": curve}))

    def pose(self, scene: Scene) -> str:
        return question_of(scene.model)

    def run(self, scene: Scene, seed: int) -> Run:
        return frames(scene, seed)

    def close(self) -> None:
        if self._buttons is not None:
            dispose(self._buttons)
        super().close()


def _fitted(curve: tuple[float, ...], n: int) -> tuple[float, ...]:
    """The curve for another n: new states take the last chance."""
    return (curve + (min(curve[-1], 1 - STEP) if curve[-1] == 1 else curve[-1],) * n)[: n - 1]


def _copy_of(model: rs.MM1, method: rs.Crude | rs.ZeroVariance) -> tuple[float, ...]:
    """A method's chances, short enough for a link. Rounding never makes a step impossible."""
    least = 10.0**-DIGITS
    chances = [
        min(max(round(float(q), DIGITS), least), 1 - least) for q in chances_up(model, method)
    ]
    return (1.0, *chances[1:]) if isinstance(method, rs.ZeroVariance) else tuple(chances)
