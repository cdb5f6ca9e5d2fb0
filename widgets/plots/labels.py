"""Lines are named where they end, which spares the reader a legend."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Text

from raresim.support.arrays import Floats
from raresim_widgets.plots.recorder import ruler
from raresim_widgets.plots.scales import with_powers

FONT = 10.0  # points; `Look.zoom` scales the whole figure
# Where a label may sit: its left edge in widths, and its bottom in heights, from its point.
_LEFTS, _BOTTOMS = np.arange(-8, 2) / 4, np.arange(-10, 9) / 2
_ACROSS, _UP = (grid.ravel() for grid in np.meshgrid(_LEFTS, _BOTTOMS))
COLUMNS = len(_LEFTS)
_CROSS = np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)])
POINTS_PER_LINE = 120
_ALONG = np.linspace(0, 1, POINTS_PER_LINE)
SQUARE = 4  # pixels


class Label(Text):
    """A text that may have a thin line to what it names."""

    leader: Any = None  # its two ends, in the text's own coordinates
    names = False  # whether it is the name of the lines of its colour

    def set_text(self, s: Any) -> None:
        super().set_text(with_powers(s) if isinstance(s, str) else s)

    def set_position(self, xy: tuple[float, float]) -> None:
        """A move alone leaves a live label fresh, so that it is shifted and not typeset again."""
        stale = self.stale
        super().set_position(xy)
        if self.get_animated():
            self.stale = stale

    def draw(self, renderer: Any) -> None:
        if self.leader is not None and self.get_visible() and self.get_text():
            style: dict[str, Any] = {"color": self.get_color(), "transform": self.get_transform()}
            line = Line2D(*self.leader.T, linewidth=0.9, figure=self.figure, **style)
            line.draw(renderer)
        super().draw(renderer)


@lru_cache(512)
def _width(text: str, font: FontProperties, dpi: float) -> float:
    measure = ruler(dpi).get_text_width_height_descent
    return max(measure(line, font, False)[0] for line in text.split("\n"))


def _ink(axes: Axes, corners: Floats) -> dict[Any, Floats]:
    """For each colour, points along all that is drawn as lines or markers, in pixels."""
    found: dict[Any, list[Floats]] = {}
    longest = corners[1, 0] - corners[0, 0]
    for line in axes.lines:
        if not (line.get_visible() and len(points := np.asarray(line.get_xydata(), float))):
            continue
        points = line.get_transform().transform(points)
        if line.get_linestyle() != "None" or len(points) > POINTS_PER_LINE:
            # Evenly along its length, however unevenly its corners are spread.
            steps, known = np.hypot(*(points[1:] - points[:-1]).T), np.zeros(len(points))
            np.where(steps < np.inf, np.minimum(steps, longest), 1).cumsum(out=known[1:])
            points = np.array([np.interp(_ALONG * known[-1], known, x) for x in points.T]).T
        else:  # markers, which are wider than a point
            points = (points[:, None] + SQUARE * _CROSS).reshape(-1, 2)
        found.setdefault(to_rgb(line.get_color()), []).append(points)
    return {colour: _thinned(np.concatenate(points), corners) for colour, points in found.items()}


def _thinned(points: Floats, corners: Floats) -> Floats:
    """One point in each small square of the pane is enough, however many lines cross it."""
    inside = ((points > corners[0] - SQUARE) & (points < corners[1] + SQUARE)).all(axis=1)
    squares = np.rint(points[inside] / SQUARE) * SQUARE
    return squares[np.unique(squares @ (1e6, 1), return_index=True)[1]]


def _gaps(points: Floats, centres: Floats, half: Floats) -> Floats:
    """From each point to the box round each centre of the grid; 0 inside it."""
    across, up = (
        np.maximum(abs(points[:, k, None] - along) - half[k], 0).astype(np.float32) ** 2
        for k, along in enumerate((centres[:COLUMNS, 0], centres[::COLUMNS, 1]))
    )
    return np.asarray(np.sqrt(up[:, :, None] + across[:, None]).reshape(-1, len(centres)))


def place_labels(axes: Axes, labels: Sequence[tuple[Text, str, float, float]]) -> None:
    """Put each (label, text, x, y) near its point: inside the pane, and off lines and labels.

    A label belongs to the lines of its own colour. It should be nearer to them than to any other,
    and where it cannot be, it gets a leader.
    """
    (x0, y0), (x1, y1) = corners = axes.bbox.get_points()
    pad, height = 3 * axes.figure.dpi / 72, 1.35 * FONT * axes.figure.dpi / 72
    ink, in_pane = _ink(axes, corners), axes.transAxes.inverted().transform
    taken: list[tuple[Floats, Floats, float]] = []
    for label, text, x, y in labels:
        label.set_text(text)
        if not text:
            continue
        width = _width(label.get_text(), label.get_fontproperties().copy(), axes.figure.dpi)
        colour = to_rgb(label.get_color())
        point = axes.transData.transform((x, y)).clip(*corners)
        left = np.maximum(np.minimum(point[0] + _ACROSS * width + pad, x1 - width), x0 + pad)
        bottom = (point[1] + _UP * height + pad).clip(y0 + pad, y1 - height)
        half = np.array([width, height]) / 2
        centres, reach = np.column_stack([left, bottom]) + half, (2.25 * width + pad, 6 * height)
        near = {key: dots[(abs(dots - point) < reach).all(axis=1)] for key, dots in ink.items()}
        own = np.vstack([point, *([near.pop(colour)] if colour in near else [])])
        to_own = _gaps(own, centres, half)
        to_other = _gaps(np.vstack([np.zeros((0, 2)), *near.values()]), centres, half)
        away = to_own.min(axis=0)
        doubtful = (to_other.min(axis=0, initial=np.inf) < away - SQUARE) | (away > height)
        # A slight taste for above and to the left keeps a moving label from hopping about.
        cost = 0.1 * (bottom < point[1]) + 0.1 * abs(_ACROSS + 0.75)
        cost += (0.25 * to_own[0] + 0.75 * away) / height + 2 * doubtful
        cost += np.sqrt(0.4 * (to_own[1:] < pad).sum(axis=0) + (to_other < pad / 2).sum(axis=0))
        for centre, size, level in taken:
            beside = abs(centres[:, 0] - centre[0]) < half[0] + size[0] + pad
            cost += 100 * (beside & (abs(centres[:, 1] - centre[1]) < height))
            cost += 2 * (beside & ((centres[:, 1] - centre[1]) * (point[1] - level) < -height))
        best = int(np.argmin(cost))
        taken.append((centres[best], half, point[1]))
        label.set_position(tuple(in_pane(centres[best] - half)))
        if isinstance(label, Label):
            label.names = True
            on_line = (np.hypot(*(own[1:] - point).T) < height).any()
            end = own[np.argmin(to_own[:, best])]
            edge = np.clip(end, centres[best] - half, centres[best] + half)
            label.leader = in_pane([edge, end]) if doubtful[best] and on_line else None
