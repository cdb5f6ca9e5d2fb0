"""For a host such as Colab, where only a reply to the browser is sure to reach it.

The run still computes in its thread, but it leaves its pictures and words in a mailbox. The browser
ticks, and the kernel replies with the latest of each, and with whether to tick again.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import anywidget

from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.screen import Screen, went_wrong


@dataclass(eq=False)
class Errand:
    due: float
    work: Callable[[], object] | None

    def cancel(self) -> None:
        self.work = None


class Mailbox(anywidget.AnyWidget):
    """An invisible widget that stands in for `screen`. `busy` says whether more mail may come."""

    _esm = (Path(__file__).parent.parent / "static" / "mailbox.js").read_text(encoding="utf-8")

    def __init__(self, screen: Screen, busy: Callable[[], bool]) -> None:
        super().__init__()
        self._screen, self._busy = screen, busy
        self._mail: dict[str, Callable[[], None]] = {}
        self._errands: list[Errand] = []
        self.on_msg(lambda *_: self.tick())

    def paint(self, frame: Frame, moving: bool, still_wanted: Callable[[], bool]) -> None:
        self._mail["picture"] = partial(self._screen.paint, frame, moving, still_wanted)

    def report(self, state: str, text: str = "") -> None:
        self._mail["words"] = partial(self._screen.report, state, text)

    def later(self, seconds: float, work: Callable[[], object]) -> Errand:
        """Do `work` in the first tick after this many seconds."""
        self._errands.append(errand := Errand(time.monotonic() + seconds, work))
        self.wake()
        return errand

    def wake(self) -> None:
        self.layout.send({"more": True})  # see `View` for why the layout carries it

    def forget(self) -> None:
        """What the last run has left is out of date."""
        self._mail.clear()

    def deliver(self) -> None:
        # The words are taken first, so that "Finished" never comes before the last picture.
        words, picture = self._mail.pop("words", None), self._mail.pop("picture", None)
        try:
            if picture:
                picture()
        except Exception as error:
            words = partial(self._screen.report, "fault", went_wrong(error))
        if words:
            words()

    def tick(self) -> None:
        try:
            self.deliver()
            for errand in [each for each in self._errands if each.due <= time.monotonic()]:
                self._errands.remove(errand)
                if errand.work:
                    errand.work()
        finally:
            # A thread posts before it ends, so it is asked first.
            self.layout.send({"more": self._busy() or bool(self._mail or self._errands)})
