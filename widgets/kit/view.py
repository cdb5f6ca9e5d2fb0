"""The one widget that shows a plot. It sends sheets, and static/view-*.js draws them.

The browser sends `{"hello": true}` to begin, and `{"got": n}` for each packet. A packet is a custom
message `{"packet": n, "whole": …, "run": …}` with one buffer of deflated JSON. Only a few are ever
on their way: while the link is full, a newer sheet takes the place of the one that waits.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.drawing import DRAWING
from raresim_widgets.plots.handles import Drag
from raresim_widgets.plots.sheets import Packer, Sheet, compressed

MOST_PACKETS, MOST_BYTES = 3, 24_000  # on their way; the bytes take 0.1 s at 2 Mbit/s
_STATIC = Path(__file__).parent.parent / "static"
STYLE = (_STATIC / "view.css").read_text(encoding="utf-8")


def script(last: str) -> str:
    """The player's files as one module, ending with the file that feeds it."""
    parts = "paint", "glide", "readout", "notes", "handles", "player", last
    return "\n".join((_STATIC / f"view-{part}.js").read_text(encoding="utf-8") for part in parts)


class View(anywidget.AnyWidget):
    """`dragged` hears of handles. After a drag, `repaint` must lead to another `show`.

    `greeted` is called each time that a browser has begun to listen.
    """

    _esm = script("widget")
    _css = STYLE
    aside = traitlets.Bool().tag(sync=True)  # not the page's main picture, so without a scrubber

    def __init__(
        self,
        dragged: Callable[[Drag], None] = lambda _: None,
        repaint: Callable[[], None] = lambda: None,
        greeted: Callable[[], None] = lambda: None,
        aside: bool = False,
    ) -> None:
        super().__init__(aside=aside, layout={})  # a layout of its own, for its packets
        self._dragged, self._repaint, self._greeted = dragged, repaint, greeted
        self._sending = threading.RLock()
        self._plot: Plot[Any] | None = None
        self._sheet: Sheet | None = None
        self._packer: Packer | None = None  # until a browser says hello
        self._waiting = self._whole = False
        self._on_their_way: dict[int, int] = {}  # the bytes of each packet
        self._sent = self._heard = 0
        self.on_msg(self._receive)

    @property
    def _full(self) -> bool:
        sizes = list(self._on_their_way.values())
        return len(sizes) >= MOST_PACKETS or sum(sizes) >= MOST_BYTES

    def would_drop(self, run: int) -> bool:
        """Whether another moving frame of this run is not worth making."""
        return self._full and self._sheet is not None and self._sheet["run"] == run

    def show(self, plot: Plot[Any], sheet: Sheet, run: int, moving: bool, words: str) -> None:
        """`words` is the HTML of the answer, for the scrubber and for screen readers."""
        with self._sending:
            about = {"run": run, "moving": moving, "words": words, "heard": self._heard}
            self._plot, self._sheet, self._waiting = plot, sheet | about, True
            self._flush()

    def _flush(self) -> None:
        if self._waiting and self._sheet and self._packer and self.comm and not self._full:
            content = compressed(self._packer.packet(self._sheet))
            self._sent += 1
            self._on_their_way[self._sent] = len(content)
            head = {"packet": self._sent, "whole": self._whole, "run": self._sheet["run"]}
            self._waiting = self._whole = False
            # On a device that takes over two seconds to load the page, anywidget stops listening
            # to the kernel. The widget's layout is a plain model, which never does.
            self.layout.send(head, [content])

    def _receive(self, _widget: object, message: Any, _buffers: object) -> None:
        if not isinstance(message, dict):
            return
        if "drag" in message:
            self._drag(message)
            return
        with self._sending:
            if message.get("hello"):
                self._packer, self._on_their_way = Packer(), {}
                self._waiting = self._whole = True
            elif isinstance(got := message.get("got"), int):
                self._on_their_way = {n: x for n, x in self._on_their_way.items() if n > got}
            self._flush()
        if message.get("hello"):
            self._greeted()

    def _drag(self, message: dict[str, Any]) -> None:
        done = bool(message.get("done"))
        with DRAWING:
            group = self._plot.draggable.get(str(message["drag"])) if self._plot else None
            point, x, y = map(message.get, ("point", "x", "y"))
            drag = group.drag(point, x, y, done) if group else None
        try:
            if drag:
                self._dragged(drag)
        finally:
            # The browser holds a handle where it was dropped until a sheet says that it was heard.
            if done and isinstance(number := message.get("number"), int):
                self._heard = number
                self._repaint()
