"""What is a click away, under the conclusion: Details, the idea, things to try, code, lesson."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from raresim_widgets.kit.controls import button, row, styled, switch
from raresim_widgets.kit.lessons import lesson_file, lesson_files, lesson_html, lesson_title
from raresim_widgets.kit.view import View
from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.theme import Look

DETAILS, IDEA, TRIES, PYTHON = "Details", "The idea", "Try this", "The same in Python"


class Folds:
    """One fold is open at a time. Its HTML is asked for only then."""

    def __init__(self, texts: Mapping[str, Callable[[], str]], opened: Callable[[], None]) -> None:
        self.open, self._texts, self._opened = "", texts, opened
        self.buttons = {
            name: button(
                name, f"Show or hide: {name}", partial(self.toggle, name), "fold", "toggle"
            )
            for name in texts
        }
        self.reading = styled(w.HTML(), "reading")
        self.widget = styled(w.VBox([self.reading]), "unfolded")
        self._extras: dict[str, w.Widget] = {}

    def attach(self, name: str, widget: w.Widget) -> None:
        """Show `widget` under the text of this fold."""
        self._extras[name] = styled(widget, "hidden")
        self.widget.children = [*self.widget.children, widget]

    def toggle(self, name: str) -> None:
        self.open = "" if self.open == name else name
        for key, fold in self.buttons.items():
            switch(fold, "on", key == self.open)
        for key, extra in self._extras.items():
            switch(extra, "hidden", key != self.open)
        self.write()
        self._opened()

    def write(self) -> None:
        self.reading.value = self._texts[self.open]() if self.open else ""


class DetailPicture:
    """The plots under Details. Their view is made when they are first asked for."""

    def __init__(self, kind: type[Plot[Any]]) -> None:
        self.widget = styled(w.VBox(), "detail-picture")
        self._kind = kind
        self._plot: Plot[Any] | None = None

    def paint(self, data: Any, look: Look, run: int, moving: bool) -> None:
        if not self.widget.children:
            self.widget.children = [View(aside=True)]
        if moving and self.widget.children[0].would_drop(run):
            return
        if self._plot is None or self._plot.look != look:
            self._plot = self._kind(look)
        sheet = self._plot.show(data).sheet()
        self.widget.children[0].show(self._plot, sheet, run, moving, "Of the figures above.")


class LessonFold:
    """A lesson to read. The picker of all lessons is made when the fold is first opened."""

    def __init__(
        self, number: int | str, download: Callable[[str, bytes], None], turned: Callable[[], None]
    ) -> None:
        self._file, self._download, self._turned = lesson_file(number), download, turned
        self.widget = styled(row(), "lessons")

    def html(self) -> str:
        if self._file is None:
            return "<p>The lessons are not installed.</p>"
        if not self.widget.children:
            options = [(lesson_title(file), file) for file in lesson_files()]
            picker = w.Dropdown(options=options, value=self._file, description="Lesson")
            picker.observe(self._turn, "value")
            about = "Download it, to run its code and check your answers in Jupyter"
            self.widget.children = [picker, button("Save the notebook", about, self._save)]
        return lesson_html(self._file)

    def _turn(self, change: Any) -> None:
        self._file = change.new
        self._turned()

    def _save(self) -> None:
        assert self._file
        self._download(self._file.name, self._file.read_bytes())
