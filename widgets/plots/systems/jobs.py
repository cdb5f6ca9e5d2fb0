"""A network of queues, with the jobs of one path passing through it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Circle, Rectangle

from raresim.models.jackson import Jackson
from raresim.support.arrays import Floats, Ints
from raresim.support.text import number
from raresim_widgets.plots.network import columns_of
from raresim_widgets.plots.systems.moment import Snapshot
from raresim_widgets.plots.systems.stage import StagedPlot

STOREY, HIGHEST = 28, 72  # points of height: for each row of queues, and for all
CLOSEST = 2.8  # points between jobs; closer ones merge into a bar


@dataclass(frozen=True, eq=False)
class Traffic:
    method: str  # for its colour
    moment: Snapshot
    seats: Ints  # for each job, its queue and how many wait before it; -1 if it is not there


class Jobs:
    """Build with `axes = plot.stage(Jobs.height(network))` and then `Jobs(plot)`."""

    @staticmethod
    def height(network: Jackson) -> float:
        return min(STOREY * int(np.bincount(columns_of(network)).max()), HIGHEST)

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot = plot
        self.dots = plot.line(plot.strip, marker="o", ls="none", mew=0, zorder=5)
        self.bars = plot.jump(plot.line(plot.strip, solid_capstyle="butt", zorder=5))
        self.parts: list[Artist] = []
        self.network: Jackson | None = None

    def show(self, network: Jackson, traffic: Traffic) -> None:
        if network != self.network:
            self._draw(network)
        self._fill(network.n, traffic)
        means = "The jobs of one path"
        if traffic.moment.hit:
            means += f". This hit counts as {number(traffic.moment.weights[-1], 2)}"
        for artist in self.dots, self.bars:
            self.plot.explain(artist, means).set_color(self.plot.look.colour(traffic.method))

    def _fill(self, n: int, traffic: Traffic) -> None:
        """Jobs line up from the server backwards, in as many rows as lets them be largest."""
        width, height = self.size[0] - 3, self.size[1] - 2
        pitch, rows = max((min(height / r, width / math.ceil(n / r), 14), -r) for r in range(1, 7))
        rows = -rows
        if pitch >= CLOSEST:
            queue, before = traffic.seats.T
            offset = np.c_[-1.5 / pitch - (before // rows + 0.5), (rows - 1) / 2 - before % rows]
            places = np.where(queue[:, None] < 0, np.nan, self.fronts[queue] + pitch * offset)
            self.dots.set_data(*places.T)
            self.dots.set_markersize(0.84 * pitch)
            self.bars.set_data([], [])
        else:
            jobs, (x, y) = np.array(traffic.moment.contents or 0), self.fronts.T
            ends = np.c_[x, x - self.size[0] * jobs / n, x * np.nan]
            self.bars.set_data(ends.ravel(), np.repeat(y, 3))
            self.bars.set_linewidth(0.7 * height)
            self.dots.set_data([], [])

    def _draw(self, network: Jackson) -> None:
        for part in self.parts:
            part.remove()
        self.network, self.parts, look = network, [], self.plot.look
        column, routing = columns_of(network), np.array(network.routing)
        columns, rows = column.max() + 1, np.bincount(column).max()
        edge, drawing = 16 if self.plot.narrow else 40, self.height(network)
        slot, storey = (self.plot.across - 2 * edge) / columns, drawing / rows
        radius, gap = min(0.3 * storey, 0.13 * slot, 12), min(0.22 * slot, 34)
        self.size = width, height = slot - gap - 2 * radius, 0.62 * storey
        self.fronts = np.zeros((network.queues, 2))  # the middle of each queue's right end
        for k in range(columns):
            # A queue stands near those that feed it, so that few arrows cross.
            here, earlier = np.flatnonzero(column == k), routing[column < k] > 0
            feeders = self.fronts[column < k, 1] @ earlier / np.maximum(earlier.sum(axis=0), 1)
            here = here[np.argsort(-feeders[here], kind="stable")]
            up = drawing * (1 - (np.arange(len(here)) + 0.5) / max(len(here), 1))
            self.fronts[here] = np.c_[0 * up + edge + k * slot + gap / 2 + width, up]
        for i, (x, y) in enumerate(self.fronts):
            style: dict[str, Any] = {"ec": look.muted, "fc": look.paper, "lw": 1, "zorder": 3}
            box = Rectangle((x - width, y - height / 2), width, height, **style)
            server = Circle((x + radius, y), radius, **style)
            self.parts += [self.plot.strip.add_artist(shape) for shape in (box, server)]
            self.plot.explain(server, "The server of a queue. Arrows show where its jobs go")
            style = {"ha": "center", "va": "center", "zorder": 4, "size": min(1.3 * radius, 11)}
            name = self.plot.strip.text(x + radius, y - 0.5, str(i + 1), color=look.ink, **style)
            self.parts.append(self.plot.live(name))
            out = x + 2 * radius
            if network.arrivals[i]:
                self._arrow([(7, y), (x - width, y)])
            if network.leaving[i]:
                last = column[i] == columns - 1
                end = (self.plot.across - 7, y) if last else (out + 0.4 * gap, y + 0.45 * storey)
                self._arrow([(out, y), end])
            for j in np.flatnonzero(routing[i]):
                entry, level = self.fronts[j] - (width, 0)
                if column[j] == column[i] + 1:
                    self._arrow([(out, y), (entry, level)])
                else:  # round the back, along the side that faces the other queue
                    side = 1 if level > y else -1
                    lane = y + side * (height / 2 + 3 + 3 * (column[j] < column[i]))
                    turn = entry - 0.42 * gap
                    corners = [(out + 4, y), (out + 4, lane), (turn, lane), (turn, level)]
                    self._arrow([(out, y), *corners, (entry, level)])

    def _arrow(self, corners: list[tuple[float, float]]) -> None:
        points: Floats = np.array(corners)
        tip, back = points[-1], points[-2] - points[-1]
        back = 5 * back / np.hypot(*back)
        aside = 0.5 * back[::-1] * (1, -1)
        head = [tip + back + aside, tip, tip + back - aside]
        style: dict[str, Any] = {"color": self.plot.look.muted, "lw": 1.1, "clip_on": False}
        self.parts += self.plot.strip.plot(*np.vstack([points, [np.nan] * 2, head]).T, **style)
