"""The page that every lesson fills in: a question, controls, a live plot and a conclusion."""

from __future__ import annotations

import reprlib
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import ipywidgets as w

from raresim.parameters import Declared
from raresim.sampling.rng import resolve_seed
from raresim.support.cancel import Cancelled
from raresim.support.errors import RaresimError
from raresim_widgets.kit import markup
from raresim_widgets.kit.answers import answer_html, details_html, exact_html
from raresim_widgets.kit.arguments import Arguments
from raresim_widgets.kit.browser import Browser
from raresim_widgets.kit.controls import button, dispose, row, styled, switch
from raresim_widgets.kit.exports import Exports
from raresim_widgets.kit.folds import (
    DETAILS,
    IDEA,
    PYTHON,
    TRIES,
    DetailPicture,
    Folds,
    LessonFold,
)
from raresim_widgets.kit.form import Form
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.menus import Popups, export_menu
from raresim_widgets.kit.reader import Reader
from raresim_widgets.kit.runner import Run, Runner
from raresim_widgets.kit.still import Still
from raresim_widgets.kit.upload import TextGuard
from raresim_widgets.kit.view import View
from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.handles import Drag
from raresim_widgets.plots.theme import Look

Scene = TypeVar("Scene")
DEFAULTS_INSTEAD = "The defaults are shown instead."


class Opening(NamedTuple):
    """What the app already knows when it builds a page."""

    look: Look
    notices: list[str]


class Panel(w.VBox, Exports, Generic[Scene]):
    """Give a model, a method, or any of the controls' keys: `Convergence(n=100, seed=1)`."""

    question: ClassVar[str]  # what the page is about, whatever its settings
    idea: ClassVar[str]  # HTML, with the terms and formulas of `markup.py`
    tries: ClassVar[tuple[str, ...]]  # text, with the same
    terms: ClassVar[tuple[str, ...]] = ()  # of the glossary, to explain what Details shows
    follows: ClassVar[bool] = False  # whether it takes over the model of the page before
    lesson: ClassVar[int | str] = 0  # its number in the course

    def pose(self, scene: Scene) -> str:
        """The question in plain words, with the scene's numbers. It must compute nothing."""
        return ""

    def ask(self, form: Form) -> Scene:
        """Read the controls. This runs on every change, so it must compute nothing."""
        raise NotImplementedError

    def run(self, scene: Scene, seed: int) -> Run:
        """Yield frames, the first of them soon. This runs in a thread and must touch no widget."""
        raise NotImplementedError

    def dragged(self, drag: Drag) -> None:
        """A handle of the plot has moved. Most pages set a control from it."""

    def __init__(self, /, *chosen: Declared | Opening, **settings: Any) -> None:
        super().__init__()
        self.runner, self.browser = Runner(self), Browser()
        self.reader = Reader(self._reading, self.runner.mailbox)
        self.form = Form(self.refresh, self.reader)
        self._awaited: dict[str, Any] = {}  # the settings of a link whose text is being read
        self._arguments: Arguments | None = None  # while a call in Python builds this panel
        self.on_change: Callable[[], None] = lambda: None
        self.state, self.seed, self.asked = "running", 0, self.question
        self.look, self._runs = Look(), 0
        self._plot: Plot[Any] | None = None
        self._detailed = DetailPicture(self.details) if self.details else None
        self._notices: list[str] = []
        self._showing = threading.RLock()
        self._still = Still(self, lambda: self)
        self._lay_out()
        if self.runner.mailbox:
            self.browser.box.children += (self.runner.mailbox,)
        self.browser.observe(self._seen, "seen")
        if chosen and isinstance(opening := chosen[0], Opening):
            self.look = opening.look
            self.restore(settings, opening.notices)
            return
        try:
            self._show_arguments(chosen, settings)
        except RaresimError:
            self.close()
            raise

    def _show_arguments(self, chosen: Sequence[Any], keywords: dict[str, Any]) -> None:
        self._arguments = arguments = Arguments(type(self).__name__, chosen, keywords)
        self.reader.patient = True
        try:
            self.restore(arguments.of_items | keywords)
        except RaresimError as error:  # try without the keywords, in case they are to blame
            self._arguments = Arguments(type(self).__name__, chosen, {})
            seed = {"seed": self.seed}
            self.restore(arguments.of_items | seed, [f"{error} {DEFAULTS_INSTEAD}"])
        self._arguments, self.reader.patient = None, False

    def _lay_out(self) -> None:
        self._picture = View(self.dragged, self.runner.repaint, self._say_again)
        self._answer, self._notice = styled(w.HTML(), "answer"), styled(w.HTML(), "notice")
        self._status, self._exact = styled(w.HTML(), "status"), styled(w.HTML(), "exact")
        self._question = styled(w.HTML(self._heading("")), "question")
        self._pause = button("Pause", "Hold the run, or let it go on", self._toggle_pause)
        self._more = button("More", "Show the other settings", self._toggle_more, "fold", "toggle")
        step = button("Step", "Pause, and advance by one frame", partial(self.pause, True, 1))
        again = button("Again", "Run again with a new seed", self.again, "primary")
        styled(self.form.more, "hidden")
        name = styled(w.HTML(escape(self.title), tooltip=self.question), "name")
        side = [name, self.form.main, row(self._pause, step, again), self._status]
        main = [self._notice, styled(w.VBox([self._picture]), "stage"), self._answer]
        columns = [
            styled(w.VBox([*side, self._more, self.form.more]), "side"),
            styled(w.VBox([*main, *self._lay_out_folds()]), "main"),
        ]
        top = styled(w.HBox([self._question, self._exact]), "top")
        scripts = styled(w.Box([Popups(), TextGuard()]), "hidden")
        self.children = [top, styled(w.HBox(columns), "body"), self.browser.box, scripts]
        styled(self, "panel", f"page-{self.key}")

    def _lay_out_folds(self) -> list[w.Widget]:
        lesson = f"Lesson {self.lesson}"
        texts: dict[str, Callable[[], str]] = {
            DETAILS: self._figures,
            IDEA: lambda: markup.prose(f"<p><b>{self.question}</b></p>{self.idea}", is_html=True),
            TRIES: lambda: f"<ul>{''.join(f'<li>{markup.prose(t)}</li>' for t in self.tries)}</ul>",
            PYTHON: lambda: f"<pre>{escape(self.code())}</pre>",
        }
        if self.lesson:
            reader = LessonFold(self.lesson, self.browser.download, lambda: self._folds.write())
            texts[lesson] = reader.html
        self._folds = folds = Folds(texts, self._unfolded)
        switch(folds.buttons[DETAILS], "hidden", type(self).pose is Panel.pose)
        if self._detailed:
            folds.attach(DETAILS, self._detailed.widget)
        if self.lesson:
            folds.attach(lesson, reader.widget)
        self._onward = styled(row(export_menu(self._save, bool(self.details))), "onward")
        return [styled(row(*folds.buttons.values(), self._onward), "foot"), folds.widget]

    def _unfolded(self) -> None:
        self.runner.thorough |= self._folds.open == DETAILS
        self.runner.repaint()

    def join(self, turn_to: Callable[[str, dict[str, str]], object]) -> None:
        """This page is now in an app, where `turn_to` opens another page with given settings."""

    def model_settings(self) -> dict[str, Any] | None:
        """The settings of the model that should follow the reader from this page, if any."""
        return None

    def lead_to(self, title: str, turn: Callable[[], object]) -> None:
        """Point to the page that comes next."""
        link = button(f"Next: {title}", f"Go on to {title}", turn, "next")
        self._onward.children = [*self._onward.children, link]

    def _heading(self, posed: str) -> str:
        return f"<h2>{markup.sentence(posed) if posed else escape(self.question)}</h2>"

    def restore(self, settings: Mapping[str, Any], notices: Sequence[str] = ()) -> None:
        """Take every value from `settings`. A bad one falls back to its default, with a notice."""
        loss = "This change has stopped the reading of the link's text."
        self.reader.take_step(lambda: self._restore(dict(settings), list(notices)), loss)

    def _restore(self, settings: dict[str, Any], notices: list[str]) -> None:
        self._awaited = dict(settings)
        seed = settings.pop("seed", None)
        try:
            self.seed = resolve_seed(int(seed) if isinstance(seed, str) else seed)
        except ValueError:
            reason = f"The seed {reprlib.repr(seed)} is not valid. Use 0, 1, 2 and so on."
            self.seed = resolve_seed(None)
            notices.append(f"{reason} A new one is used.")
        try:
            scene = self.form.fill(self.ask, settings)
        except RaresimError as error:
            if self._arguments:
                raise
            notices.append(f"{error} {DEFAULTS_INSTEAD}")
            with suppress(RaresimError):  # the refresh reports it
                self.form.fill(self.ask, {})
        if self._arguments:
            self._arguments.check(self.form, scene)
        self.refresh(notices + self.form.notices)

    def refresh(self, notices: list[str] | None = None) -> None:
        """Cancel the run, read the controls, and start anew."""
        self._awaited = {}
        self.reader.take_step(partial(self._refresh, (notices or []) + self.reader.losses))

    def _clear(self, notices: list[str]) -> None:
        self.runner.start(None)
        with self._showing:
            self._notices, self._runs = notices, self._runs + 1
            switch(self, "stale", True)

    def _reading(self) -> None:
        self._clear([])
        self.report("running", "Reading…")

    def _refresh(self, notices: list[str]) -> None:
        self._clear(notices)
        try:
            scene = self.form.fill(self.ask)
        except RaresimError as error:
            self.report("error", str(error))
            return
        posed = self.pose(scene)
        self._question.value, self.asked = (
            self._heading(posed),
            markup.plain(posed) or self.question,
        )
        switch(self._more, "hidden", not self.form.more.children)
        self.report("running", "Running…")
        self.runner.start(self.run(scene, self.seed), self.reader.seconds)
        self.on_change()

    @property
    def settings(self) -> dict[str, Any]:
        """What `restore` needs to show the same again."""
        return {**(self._awaited or self.form.values), "seed": self.seed}

    def again(self) -> None:
        self.seed = resolve_seed(None)
        self.pause(False)
        self.refresh()

    def pause(self, paused: bool, steps: int = 0) -> None:
        self._pause.description = "Resume" if paused else "Pause"
        self.runner.pause(paused, steps)

    def _toggle_pause(self) -> None:
        self.pause(not self.runner.paused)

    def _toggle_more(self) -> None:
        opening = "rs-on" not in self._more._dom_classes
        switch(self._more, "on", opening)
        switch(self.form.more, "hidden", not opening)

    def _figures(self) -> str:
        frame = self.runner.frame
        return details_html(frame, self.look, self.terms) if frame else ""

    def set_look(self, **changes: Any) -> None:
        if (look := replace(self.look, **changes)) != self.look:
            self.look = look
            self.runner.repaint()

    def _seen(self, change: Any) -> None:
        seen = change.new
        width = min(max(int(seen.get("width") or Look.width), 240), 2000)
        height = min(max(int(seen.get("height") or 0), 0), 2000)
        self.set_look(width=width, height=height, dark=bool(seen.get("dark")))
        self.runner.set_visible(bool(seen.get("visible", True)))

    def paint(self, frame: Frame, moving: bool, still_wanted: Callable[[], bool]) -> None:
        if moving and self._picture.would_drop(self._runs):
            return
        kind = frame.plot or self.plot
        if self._plot is None or type(self._plot) is not kind or self._plot.look != self.look:
            self._plot = kind(self.look)
        try:
            sheet = self._plot.show(frame.data).sheet(still_wanted)
        except Cancelled:
            return
        sheet["texts"] = [] if moving else self._plot.texts()
        words = answer_html(frame, self.look)
        with self._showing:
            if not still_wanted():
                return
            self._picture.show(self._plot, sheet, self._runs, moving, words)
            self._exact.value = exact_html(frame)
            if self._folds.open in (DETAILS, PYTHON):
                self._folds.write()
            self._answer.value = f'<div data-run="{self._runs}">{words}</div>'
            with self.hold_sync():
                switch(self, "stale", False)
                switch(self, "failed", False)
        if self._detailed and self._folds.open == DETAILS:
            self._detailed.paint(frame.data, self.look, self._runs, moving)

    def report(self, state: str, text: str = "") -> None:
        failed = state in ("error", "fault")
        with self._showing:
            self.state = state
            notices = [f"<p>{escape(notice)}</p>" for notice in self._notices]
            if state == "done" and "rs-stale" in self._dom_classes:
                failed, text = (
                    True,
                    f"{text}, before there was anything to show. Try a smaller model.",
                )
            if failed:
                notices.append(f'<p class="rs-error" role="alert">{escape(text)}</p>')
                switch(self, "failed", "rs-stale" in self._dom_classes)
            self._notice.value = "".join(notices)
            words = f"{'Stopped' if failed else escape(text)} · seed {self.seed}"
            self._status.value = (
                f'<span data-state="{state}" data-run="{self._runs}">{words}</span>'
            )

    def _say_again(self) -> None:
        """A page misses what a run changes while that page is still building its widgets."""
        with self._showing:
            for words in self._answer, self._exact, self._notice, self._status:
                words.send_state("value")
            self.send_state("_dom_classes")

    def _ipython_display_(self) -> None:
        self._still.display()

    def close(self) -> None:
        if self.comm is not None and hasattr(self, "runner"):
            self.reader.cancel()
            self.runner.start(None)
            self.form.close()
            dispose(self)
