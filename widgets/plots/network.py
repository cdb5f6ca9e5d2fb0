"""A Jackson network as boxes and arrows."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from raresim.models.jackson import Jackson
from raresim.support.arrays import Floats, Ints
from raresim.support.graph import distances
from raresim.support.text import number
from raresim_widgets.plots.base import FONT, LEFT, Plot
from raresim_widgets.plots.theme import BAD


def columns_of(network: Jackson) -> Ints:
    """Each queue's column in a drawing: the fewest steps to it from the outside."""
    origin, destination = (x.astype(np.int32) for x in np.nonzero(np.array(network.routing)))
    column = distances(
        origin, destination, np.ones(len(origin), bool), np.array(network.arrivals) > 0
    )
    column[column < 0] = column.max() + 1
    return column


def _places(network: Jackson) -> Floats:
    """Each queue's place in the unit square."""
    column = columns_of(network)
    places = np.zeros((network.queues, 2))
    for k in range(column.max() + 1):
        rows = np.flatnonzero(column == k)
        places[rows, 0] = 0.21 + 0.61 * k / column.max() if column.max() else 0.5
        spread = np.linspace(0.82, 0.18, len(rows)) if len(rows) > 1 else 0.5
        places[rows, 1] = spread
    return places


class NetworkPane:
    """The busiest queues have a heavy, coloured edge. Arrows carry routing probabilities."""

    def __init__(self, plot: Plot[Any], axes: Axes) -> None:
        self.look, self.axes = plot.look, axes
        plot.caption(axes, "Queues, with their loads ρ")
        axes.set_axis_off()
        self.parts: list[Artist] = []
        self.network: Jackson | None = None

    def update(self, network: Jackson) -> None:
        if network == self.network:
            return
        for part in self.parts:
            part.remove()
        self.network, self.parts = network, []
        # With no ticks to make room for, the drawing spreads over the pane's margins.
        left = (0.1 - LEFT) * self.axes.figure.dpi / self.axes.bbox.width
        places = _places(network) * (1.04 - left, 1.28) + (left, -0.27)
        columns, rows = np.unique(places[:, 0], return_counts=True)
        roomy = len(columns) <= 3 and rows.max() <= 2
        boxes = [self._box(network, i, place, roomy) for i, place in enumerate(places)]
        for i, (x, y) in enumerate(places):
            if rate := network.arrivals[i]:
                self._arrow((left, y), (x, y), None, boxes[i])
                self._text(left, min(y + 0.24, 0.95), f"λ {rate:.3g}", ha="left")
            if share := network.leaving[i]:
                last = x == columns[-1]
                slanted = min(y + 0.3, 1) if y > 0.3 else y - 0.24
                end = (1.04, y) if last else (x + 0.18, slanted)
                self._arrow((x, y), end, boxes[i], None)
                if share < 1 and roomy:
                    across, up = (1.01, y + 0.12) if last else (end[0] + 0.06, end[1])
                    self._text(across, up, f"{share:.2g}")
            for j, share in enumerate(network.routing[i]):
                if share and j != i:
                    gap = places[j] - places[i]
                    passes = (columns[:, None] - [x, x + gap[0]]).prod(axis=1).min() < 0
                    bend = 0.2 if network.routing[j][i] else 0.0
                    if passes:
                        bend = 0.35
                    self._arrow((x, y), tuple(places[j]), boxes[i], boxes[j], bend)
                    if share < 1 and roomy:
                        aspect = self.axes.bbox.width / self.axes.bbox.height
                        aside = np.array([gap[1] / aspect, -gap[0] * aspect]) * bend * 0.7
                        across, up = places[i] + gap * (0.5 if bend else 0.42) + aside
                        self._text(across, up, f"{share:.2g}")

    def _box(self, network: Jackson, i: int, place: Floats, roomy: bool) -> Any:
        load, loop = network.loads[i], network.routing[i][i]
        busiest = load >= max(network.loads) * (1 - 1e-9)
        text = f"{i + 1}: μ {network.services[i]:.3g}\nρ {number(load, 2)}"
        if not roomy:
            text = f"{i + 1}\n{number(load, 2)}"
        elif loop:
            text += f"\n↺ {loop:.2g}"
        edge = {"ec": self.look.shade(BAD), "lw": 2.4} if busiest else {"ec": self.look.muted}
        frame = {"boxstyle": "round,pad=0.36", "fc": self.look.paper, **edge}
        size = FONT if roomy else 0.75 * FONT
        x, y = place
        style = {"color": self.look.ink, "size": size, "zorder": 3}
        return self._text(x, y, text, bbox=frame, **style)

    def _text(self, x: float, y: float, text: str, **style: Any) -> Any:
        backing = {"fc": self.look.paper, "ec": "none", "pad": 0.5}
        defaults: dict[str, Any] = {"ha": "center", "va": "center", "color": self.look.muted}
        defaults |= {"size": 0.9 * FONT, "bbox": backing, "zorder": 5}
        self.parts.append(made := self.axes.text(x, y, text, **defaults | style))
        return made.get_bbox_patch()

    def _arrow(self, start: Any, end: Any, tail: Any, head: Any, bend: float = 0.0) -> None:
        style = {"arrowstyle": "-|>", "color": self.look.muted, "patchA": tail, "patchB": head}
        style |= {"connectionstyle": f"arc3,rad={bend}", "shrinkA": 1, "shrinkB": 1}
        arrow = self.axes.annotate(
            "", end, start, arrowprops=style, annotation_clip=False, zorder=4
        )
        self.parts.append(arrow)
