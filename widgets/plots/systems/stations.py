"""The states of a pure-birth process in a row, with a dot for each path in its present state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection

from raresim.support.arrays import Bools, Floats, Ints
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.theme import GREEN, GREY

LINE, ROW, SMALL = 13, 12, 9.0  # points
NAMES, END = 58, 60  # widths of the columns before and after the states
WIDEST, NARROWEST = 96, 22  # a state's box; and the least room for a box with its arrow
MOST_BOXES = 60  # past that, neighbours of one kind are joined


def boxes(left: Floats, right: Floats, low: Floats | float, high: Floats | float) -> list[Floats]:
    """The corners of rectangles, for a `PolyCollection`."""
    corners = np.broadcast_arrays(left, low, right, low, right, high, left, high)
    return list(np.stack(corners, -1).reshape(-1, 4, 2))


def _rounded(left: float, right: float, low: float, high: float) -> Floats:
    radius = min(7, (right - left) / 2)
    turns = np.add.outer(np.arange(4), np.linspace(0, 1, 5)).ravel() * np.pi / 2
    x = np.repeat([right - radius, left + radius, left + radius, right - radius], 5)
    y = np.repeat([high - radius, low + radius], 10)
    return np.column_stack([x + radius * np.cos(turns), y + radius * np.sin(turns)])


def firsts(slowest: Bools) -> Ints:
    """The states at which a box begins."""
    joined = len(slowest) > MOST_BOXES
    return np.flatnonzero(np.r_[True, (slowest[1:] != slowest[:-1]) | (not joined)])


class Stations:
    """`lay_out` draws the states, once for each model. `show` moves the dots."""

    HEIGHT = 2 * ROW + LINE + 1

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot, self.colours = plot, (plot.look.colour("crude"), plot.look.ink)
        self.low = 1
        self.high = self.low + 2 * ROW
        self.left, self.right = NAMES, plot.across - END - 6
        self.boxes = PolyCollection([], linewidths=0.8, edgecolors=plot.look.muted)
        plot.strip.add_artist(self.boxes)
        (self.arrows,) = plot.strip.plot([], [], color=plot.look.muted, linewidth=1)
        style = {"marker": "o", "ls": "none", "markersize": 6, "mew": 0}
        self.dots = [plot.line(plot.strip, color=c, **style) for c in self.colours]
        self._texts: list[Any] = []
        self._states, self._box = 1, 0.0

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        style = {"color": self.plot.look.ink, "size": SMALL, "va": "center", **style}
        self._texts.append(self.plot.strip.text(x, y, text, **style))

    def lay_out(self, rates: Sequence[float], slowest: Bools, names: Sequence[str]) -> None:
        look, self._states, starts = self.plot.look, len(rates), firsts(slowest)
        width, green = (self.right - self.left) / len(rates), look.shade(GREEN)
        apart = width >= NARROWEST and len(starts) == len(rates)
        self._box = min(0.7 * width, WIDEST) if apart else width
        lefts, gap = np.r_[self.left + width * starts, self.right], width - self._box
        sides = zip(lefts, np.r_[lefts[1:] - gap, self.right + END], strict=True)
        self.boxes.set_verts([_rounded(*ends, self.low, self.high) for ends in sides])
        tips = lefts[1:] if gap else lefts[:0]
        self.arrows.set_data(
            np.add.outer(tips, [-gap, -1, np.nan, -5, -1, -5, np.nan]).ravel(),
            np.tile([0, 0, 0, 3, 0, -3, 0], len(tips)) + self.low + ROW,
        )
        shades = [(green, 0.5) if slow else (GREY, 0.3) for slow in slowest[starts]]
        self.boxes.set_facecolor([*shades, (GREY, 0.1)])  # type: ignore[list-item]
        while self._texts:
            self._texts.pop().remove()
        for row, name in enumerate(names):
            self._write(
                7, self.high - (row + 0.5) * ROW, name, color=self.colours[row], weight="bold"
            )
        y = self.high + LINE / 2
        self._write(self.right + END / 2, y, "finished", ha="center")
        if not gap:
            self._write(self.left, y, "state 1 →")
            self._write(self.right - 4, y, f"→ state {len(rates)}", ha="right")
            return
        for j, (rate, slow) in enumerate(zip(rates, slowest, strict=True), 1):
            text = f"state {j}, rate {rate:.3g}" if width > 115 else f"state {j}"
            style = {"color": green, "weight": "bold"} if slow else {}
            x = lefts[j - 1] + self._box / 2
            self._write(x, y, text if width > 58 else str(j), ha="center", **style)

    def show(self, rows: Sequence[Ints], clock: str) -> None:
        """Each row holds how many states each of its paths has left behind."""
        width = (self.right - self.left) / self._states
        for row, (dots, states) in enumerate(zip(self.dots, rows, strict=True)):
            room = np.where(states == self._states, END, self._box)
            aside = (np.arange(len(states)) - (len(states) - 1) / 2) / (len(states) + 1)
            x = self.left + width * states + room / 2 + aside * np.minimum(room, 90)
            dots.set_data(x, np.full(len(x), self.high - (row + 0.5) * ROW))
            self.plot.explain(dots, f"Each dot is a path: where it is at {clock}")
