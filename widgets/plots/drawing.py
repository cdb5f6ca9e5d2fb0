"""`with DRAWING:` stands around all that a plot asks of matplotlib.

It takes turns, because matplotlib's text caches are shared and each panel has a thread of its own.
It also hides the user's `rcParams`, since the plots are laid out for matplotlib's defaults.
`rc_context` cannot do that: it would change the figures that the user makes in another thread,
and undo any setting made meanwhile. So only the thread that is drawing reads other values.
"""

import threading
from typing import Any

import matplotlib

SETTINGS: dict[str, Any] = {
    key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParamsDefault if key != "backend"
}
SETTINGS["text.parse_math"] = False  # a text may be a user's, and a dollar sign is no formula


class _Depth(threading.local):
    blocks = 0


class _Drawing:
    def __init__(self) -> None:
        self._turn, self.depth = threading.RLock(), _Depth()

    def __enter__(self) -> None:
        self._turn.acquire()
        self.depth.blocks += 1

    def __exit__(self, *_error: object) -> None:
        self.depth.blocks -= 1
        self._turn.release()


DRAWING = _Drawing()


class RcParams(matplotlib.RcParams):
    def __getitem__(self, key: Any) -> Any:
        if DRAWING.depth.blocks and self is matplotlib.rcParams and key in SETTINGS:
            return SETTINGS[key]
        return super().__getitem__(key)


# Matplotlib's modules hold this very object, so it cannot be replaced.
matplotlib.rcParams.__class__ = RcParams
