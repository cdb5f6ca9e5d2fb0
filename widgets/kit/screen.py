"""Where a run shows its frames and its state."""

from collections.abc import Callable
from typing import Protocol

from raresim_widgets.kit.frame import Frame


class Screen(Protocol):
    def paint(self, frame: Frame, moving: bool, still_wanted: Callable[[], bool]) -> None: ...
    def report(self, state: str, text: str = "") -> None: ...


def went_wrong(error: BaseException) -> str:
    return f"Something went wrong ({type(error).__name__}: {error})."
