"""What a notebook keeps of a panel: its picture and its answer, as an ordinary output.

A widget lives only as long as its kernel. So a second output follows it, which is renewed whenever
the run comes to rest. Its style sheet shows the widget while that is alive, and itself otherwise.
"""

from __future__ import annotations

import contextvars
import os
import re
import threading
from base64 import b64encode
from collections.abc import Callable
from html import escape, unescape

import ipywidgets as w
from IPython.core.getipython import get_ipython
from IPython.display import display

from raresim.printing import NO_FORMULAS
from raresim_widgets.kit import limits
from raresim_widgets.kit.exports import Exports
from raresim_widgets.kit.mailbox import Errand
from raresim_widgets.kit.replay import words_of
from raresim_widgets.kit.runner import Runner, watchers
from raresim_widgets.plots.theme import Look

WIDGET = "application/vnd.jupyter.widget-view+json"
NOTE = "This is a saved picture. Run the cell in Jupyter to move the controls."
SETTLING = 0.7  # seconds of rest before the picture is made, so that it never delays a slider
PATIENCE = 60  # seconds that a notebook which nobody watches waits for a run
_STYLE = """
body:has({alive}) .rs-still-{key} {{ display: none; }}
.jp-OutputArea-child:has(+ * .rs-still-{key}):not(:has({alive})) {{ display: none; }}
.rs-shown-{key}.jupyter-widgets-disconnected {{ display: none; }}
"""


def _is_watched() -> bool:
    """Whether the cell was run by hand in a notebook, and not by nbconvert or in a console."""
    kernel = getattr(get_ipython(), "kernel", None)
    request = kernel.get_parent() if hasattr(kernel, "get_parent") else {}  # type: ignore[union-attr]
    in_a_notebook = request.get("metadata") or limits.IN_COLAB
    return bool(request.get("content", {}).get("allow_stdin") and in_a_notebook)


class Still:
    """`page` gives the panel that `widget` shows at the moment."""

    def __init__(self, widget: w.DOMWidget, page: Callable[[], Exports]) -> None:
        self._widget, self._page, self._key = widget, page, widget.model_id
        self._timer: threading.Timer | Errand | None = None
        self._kept: tuple[object, str] = None, ""

    def display(self) -> None:
        view = {"model_id": self._key, "version_major": 2, "version_minor": 0}
        live = {WIDGET: view, "text/plain": ""}
        if limits.HOSTED or os.environ.get("SERVER_SOFTWARE", "").startswith("voila"):
            display(live, raw=True)
            return
        self._widget.add_class(f"rs-shown-{self._key}")
        display(live | {"text/html": "<span></span>"}, raw=True)
        if not (watched := _is_watched()):
            self._page().runner.finish(PATIENCE)
        display(self._output(drawn=not watched), raw=True, display_id=self._key)
        if watched:
            self._kept = None, ""
            watchers.add(self)
            self.rested(self._page().runner)  # it may have ended before it was shown

    def rested(self, runner: Runner) -> None:
        if self._widget.comm is not None and runner is self._page().runner:
            if self._timer:
                self._timer.cancel()
            if runner.mailbox:
                self._timer = runner.mailbox.later(SETTLING, self._renew)
                return
            self._timer = threading.Timer(SETTLING, contextvars.copy_context().run, [self._renew])
            self._timer.daemon = True
            self._timer.start()

    def _renew(self) -> None:
        panel = self._page()
        now = panel.runner.frame, panel.state + panel._notice.value
        # A run that goes on again will come to rest again.
        if panel.state != "running" and (now[0] is not self._kept[0] or now[1] != self._kept[1]):
            self._kept = now
            display(self._output(drawn=True), raw=True, display_id=self._key, update=True)

    def _output(self, drawn: bool) -> dict[str, str]:
        panel, look = self._page(), Look(height=520, density=1.5)
        frame = panel.runner.frame if drawn else None
        notices = panel._notice.value
        remarks = []
        if panel.state in ("running", "paused"):
            remarks.append("The run had not ended.")
        output, body = {}, ""
        if frame:
            png = b64encode((frame.plot or panel.plot)(look).show(frame.data)._repr_png_()).decode()
            output["image/png"] = png
            body = f'<img src="data:image/png;base64,{png}" width="{look.width}" alt="Plot"'
            body += ' style="max-width:100%;height:auto">'
            body += words_of(frame, look)
        alive = f".rs-shown-{self._key}:not(.jupyter-widgets-disconnected)"
        output["text/html"] = (
            f"<style>{_STYLE.format(alive=alive, key=self._key)}</style>"
            f'<div class="rs-still rs-still-{self._key} {NO_FORMULAS}" style="padding:0.8em;'
            f'max-width:{look.width}px;color:{look.ink};background:{look.paper}">'
            f"<p><b>{escape(panel.asked)}</b></p>{notices}{body}"
            f"<p><small>{escape(' '.join([*remarks, NOTE]))}</small></p></div>"
        )
        said = [unescape(re.sub("<[^>]+>", " ", notices)).strip(), panel.text if frame else ""]
        output["text/plain"] = "\n".join(filter(None, [panel.asked, *said, *remarks]))
        return output
