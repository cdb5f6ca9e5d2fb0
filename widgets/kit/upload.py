"""Brings a visitor's files and texts to the kernel, and keeps back those that are too large."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from raresim.formats.source import UPLOAD_LIMITS
from raresim_widgets.kit.controls import MAX_TEXT

_STATIC = Path(__file__).parent.parent / "static"
MAX_MESSAGE = 10_000_000  # bytes; Tornado closes the connection at a message over 10 MiB


class TextGuard(anywidget.AnyWidget):
    """An invisible widget. Every text box of its panel refuses, with a notice, what is too long."""

    _esm = (_STATIC / "text-guard.js").read_text(encoding="utf-8")

    characters = traitlets.Int(MAX_TEXT).tag(sync=True)  # in a box of one line
    limit = traitlets.Int(UPLOAD_LIMITS.bytes).tag(sync=True)  # in a larger box
    message = traitlets.Int(MAX_MESSAGE).tag(sync=True)


class LineNumbers(anywidget.AnyWidget):
    """Numbers the lines of the text box beside it, and marks the one that a notice names."""

    _esm = (_STATIC / "line-numbers.js").read_text(encoding="utf-8")

    origin = traitlets.Unicode().tag(sync=True)  # what a notice calls that text


class Upload(anywidget.AnyWidget):
    """Calls `receive(files, size)`. Past `limit` bytes in all, the files arrive empty.

    ipywidgets' own button sends anything, and a message over 10 MB cuts the page off its kernel.
    """

    _esm = (_STATIC / "upload.js").read_text(encoding="utf-8")
    _css = (_STATIC / "upload.css").read_text(encoding="utf-8")

    accept = traitlets.Unicode().tag(sync=True)
    explanation = traitlets.Unicode().tag(sync=True)
    limit = traitlets.Int().tag(sync=True)

    def __init__(self, receive: Callable[[dict[str, bytes], int], None], **traits: Any) -> None:
        super().__init__(**traits)
        self._receive = receive
        self.on_msg(self._arrived)

    def _arrived(self, _widget: object, message: Any, buffers: list[memoryview]) -> None:
        names = [str(name)[-100:] for name in message["names"][:10]]
        contents = dict(zip(names, map(bytes, buffers), strict=False))
        self._receive({name: contents.get(name, b"") for name in names}, int(message["size"]))
