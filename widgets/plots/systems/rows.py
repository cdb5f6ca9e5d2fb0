"""A queue and a row of machines. Both are places in a row, of which the first few are taken."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from raresim.support.arrays import Floats
from raresim_widgets.plots.systems.stage import Box, StagedPlot

CLOSEST = 3.6  # points between places; closer ones merge into a bar


def put(line: Line2D, x: Any, y: float) -> None:
    """Set points at one height."""
    line.set_data(x, np.full(len(x), y))


class Row:
    marker = "o"

    def __init__(self, plot: StagedPlot[Any], box: Box, colour: str) -> None:
        self.plot, self.box, axes = plot, box, plot.strip
        free = "#4a525d" if plot.look.dark else "#d5dae2"
        style = {"marker": self.marker, "ls": "none", "markeredgewidth": 0}
        bar = {"linewidth": 0.6 * box.height, "solid_capstyle": "butt"}
        self._marks = [plot.line(axes, color=shade, **style) for shade in (free, colour)]
        self._bars = [plot.line(axes, color=shade, **bar) for shade in (free, colour)]

    def place(self, numbers: Any, places: int) -> Floats:
        """Where the places with these numbers, from 1, have their middles."""
        return self.box.left + (np.asarray(numbers, float) - 0.5) * self.box.width / places

    def explain(self, means: str) -> None:
        for line in *self._marks, *self._bars:
            self.plot.explain(line, means)

    def _size(self, places: int) -> float:
        return min(0.86 * self.box.width / places, self.box.height)

    def show(self, taken: int, places: int) -> None:
        left, bottom, width, height = self.box
        y, apart = bottom + height / 2, width / places >= CLOSEST
        for marks, bar, many in zip(self._marks, self._bars, (places, taken), strict=True):
            # The marks that are not needed wait under the last one, and glide out from there.
            pool = places if apart and many else 0
            x = self.place(np.minimum(np.arange(1, pool + 1), many), places)
            put(marks, x, y)
            marks.set_markersize(self._size(places))
            ends = [] if apart or not many else [left, left + max(width * many / places, 1)]
            put(bar, ends, y)

    def hide(self) -> None:
        for line in *self._marks, *self._bars:
            put(line, [], 0)


class Queue(Row):
    """`show(customers, capacity)`: a dot for each customer, and a grey one for each free place."""


class Machines(Row):
    """`show(failed, machines)`: a grey square for one that works, and a crossed one if it fails."""

    marker = "s"

    def __init__(self, plot: StagedPlot[Any], box: Box, colour: str) -> None:
        super().__init__(plot, box, colour)
        style = {"marker": "x", "ls": "none", "markeredgewidth": 1.5, "zorder": 3}
        self._crosses = plot.line(plot.strip, color=plot.look.paper, **style)

    def show(self, taken: int, places: int) -> None:
        super().show(taken, places)
        put(self._crosses, self._marks[1].get_xdata(), self.box.bottom + self.box.height / 2)
        self._crosses.set_markersize(0.5 * self._size(places))

    def hide(self) -> None:
        super().hide()
        put(self._crosses, [], 0)
