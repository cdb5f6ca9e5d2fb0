"""A figure that is built once, then updated and redrawn quickly."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from typing import Any, Generic, Self, TypeVar
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike
from PIL import Image

from raresim_widgets.plots.drawing import DRAWING
from raresim_widgets.plots.handles import Handles
from raresim_widgets.plots.labels import FONT, Label
from raresim_widgets.plots.labels import place_labels as place_labels
from raresim_widgets.plots.scales import power_of_ten as power_of_ten
from raresim_widgets.plots.scales import with_powers
from raresim_widgets.plots.sheets import Sheet, Tracer
from raresim_widgets.plots.theme import LOWEST_ROW, Look

Data = TypeVar("Data")
A = TypeVar("A", bound=Artist)

# Inches around each pane, for its ticks, its title and its axis label.
LEFT, RIGHT, TOP, BOTTOM = 0.62, 0.22, 0.34, 0.48
NARROWEST_PANE, HIGHEST_ROW = 2.55, 5.2


def decades(axis: Axis, ticks: int = 6) -> None:
    """Label an axis that carries log10 values. Unlike a log scale, this has no limit of range."""
    axis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1, steps=[1, 2, 3, 5, 10]))
    axis.set_major_formatter(FuncFormatter(power_of_ten))


def set_limits(axes: Axes, x: Sequence[float] | None, y: Sequence[float] | None) -> None:
    """Set the limits only if they differ, so that the background need not be drawn again."""
    if x is not None and tuple(x) != axes.get_xlim():
        axes.set_xlim(x[0], x[1])
    if y is not None and tuple(y) != axes.get_ylim():
        axes.set_ylim(y[0], y[1])


def set_band(band: Polygon, x: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
    x, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    outline = np.column_stack([np.r_[x, x[::-1]], np.r_[low, high[::-1]]])
    band.set_xy(outline if len(outline) else np.zeros((1, 2)))


class _LiveLine(Line2D):
    def set_data(self, *points: Any) -> None:
        """A line that is given the points that it has need not be drawn again."""
        x, y = points if len(points) == 2 else points[0]
        if not (np.array_equal(x, self.get_xdata()) and np.array_equal(y, self.get_ydata())):
            super().set_data(x, y)


class Plot(Generic[Data]):
    """Subclasses make their axes and artists in `build`, and set them from data in `update`.

    `update` must give the whole picture from its data alone. Artists marked `live` are sent to the
    browser when they change, and glide there. Changing anything else is allowed, but sends
    the whole of that pane again, which takes ten times as long.
    """

    def __init__(self, look: Look | None = None) -> None:
        self.look = look = look or Look()
        self.draggable: dict[str, Handles] = {}
        self.bounds: dict[Axes, tuple[float | None, float | None]] = {}
        self.jumping: WeakSet[Artist] = WeakSet()
        self.left_unread: WeakSet[Artist] = WeakSet()
        self.meanings: WeakKeyDictionary[Artist, str] = WeakKeyDictionary()
        with DRAWING:
            self.figure = Figure(dpi=96 * look.zoom * look.density, facecolor=look.paper)
            FigureCanvasAgg(self.figure)
            self._tracer = Tracer(self)
            self.build()

    def build(self) -> None:
        raise NotImplementedError

    def update(self, data: Data) -> None:
        raise NotImplementedError

    def show(self, data: Data) -> Self:
        with DRAWING:
            self.update(data)
        return self

    def panes(self, *rows: Sequence[float], height: float | None = None) -> list[Axes]:
        """Make the axes: each row lists the relative widths of its panes. `height` is per row.

        A row that is too narrow for its panes, as on a phone, becomes a column.
        """
        width = self.look.width / 96 / self.look.zoom
        laid: list[Sequence[float]] = []
        for row in rows:
            cramped = width * min(row) / sum(row) < NARROWEST_PANE - 0.15 * (len(row) - 2)
            laid += [[1]] * len(row) if cramped else [row]
        if len(laid) > len(rows):
            height = min(2.5, max(width * 0.7, 2.2))
        elif height is None:
            alone = min(max(width * (0.65 if self.look.height else 0.47), 2.9), HIGHEST_ROW)
            height = alone if len(rows) == 1 else 2.35
        if self.look.height:
            room = self.look.height / 96 / self.look.zoom / len(laid)
            height = min(height, max(room, LOWEST_ROW))
        self.figure.set_size_inches(width + 1e-6, height * len(laid))
        return self._rows(laid, width, height)

    def _rows(self, rows: Sequence[Sequence[float]], width: float, height: float) -> list[Axes]:
        """Panes that fill the figure from its foot. All lengths are inches."""
        total, axes = self.figure.get_figheight(), []
        for level, row in enumerate(rows, 1):
            left = 0.0
            for share in row:
                pane = width * share / sum(row)
                x, y = left + LEFT, (len(rows) - level) * height + BOTTOM
                across, up = pane - LEFT - RIGHT, height - TOP - BOTTOM
                axes.append(self._pane((x / width, y / total, across / width, up / total)))
                left += pane
        return axes

    def _pane(self, box: tuple[float, float, float, float]) -> Axes:
        look = self.look
        axes = self.figure.add_axes(box, facecolor=look.paper, axisbelow=True, autoscale_on=False)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(look.muted)
        axes.tick_params(colors=look.muted, labelsize=FONT, length=0, pad=4)
        axes.tick_params(bottom=False, left=False)
        axes.grid(color=look.grid, linewidth=0.6)
        axes.locator_params(nbins=5)
        # Fixed places spare matplotlib from measuring every tick label on each draw.
        inches_high = box[3] * self.figure.get_figheight()
        axes.xaxis.set_label_coords(0.5, -0.27 / inches_high)
        axes.yaxis.set_label_coords(0, 0.5)
        return axes

    def caption(self, axes: Axes, title: str, x: str = "") -> None:
        """Name what a pane shows, and its x axis. The title does the work of a y label."""
        title, x = with_powers(title), with_powers(x)
        if (axes.get_title("left"), axes.get_xlabel()) == (title, x):
            return
        inches = axes.bbox.width / self.figure.dpi
        style: dict[str, Any] = {"color": self.look.ink, "weight": "bold"}
        size = min(FONT + 0.5, (inches + LEFT) * 72 / (0.64 * max(len(title), 1)))
        axes.set_title(title, loc="left", x=(0.1 - LEFT) / inches, y=1, pad=9, size=size, **style)
        axes.set_xlabel(x, color=self.look.muted, size=FONT)

    def live(self, artist: A) -> A:
        artist.set_animated(True)
        artist.stale_callback = None
        return artist

    def line(self, axes: Axes, **style: Any) -> Line2D:
        """An empty live line."""
        axes.add_line(line := _LiveLine([], [], **style))
        return self.live(line)

    def band(self, axes: Axes, colour: str, alpha: float = 0.16) -> Polygon:
        """An empty live area, for `set_band`."""
        band = Polygon(np.zeros((1, 2)), facecolor=colour, alpha=alpha, linewidth=0)
        axes.add_artist(band)
        return self.live(band)

    def label(self, axes: Axes, colour: str | None = None, **style: Any) -> Text:
        """An empty live text, placed in fractions of its pane. It is never read as mathematics."""
        backing = {"facecolor": self.look.paper, "edgecolor": "none", "alpha": 0.85, "pad": 1}
        defaults = {"color": colour or self.look.ink, "size": FONT, "va": "bottom", "zorder": 9}
        defaults |= {"transform": axes.transAxes, "bbox": backing}
        label = Label(0, 0, "", clip_on=False, **defaults | style)  # type: ignore[arg-type]
        axes.add_artist(label)
        return self.live(label)

    def handles(self, axes: Axes, name: str, colour: str | None = None, **options: Any) -> Handles:
        """Points to drag, with the `options` of `Handles`. The panel's `dragged` hears of them."""
        style = {"marker": "o", "markersize": 10, "mew": 2.2, "mfc": self.look.paper, "ls": "none"}
        line = self.line(axes, color=colour or self.look.ink, zorder=10, clip_on=False, **style)
        self.draggable[name] = Handles(name, self.unread(line), **options)
        return self.draggable[name]

    def jump(self, artist: A, jumps: bool = True) -> A:
        """Keep a live artist from gliding to its next place. `update` may switch this each time."""
        (self.jumping.add if jumps else self.jumping.discard)(artist)
        artist.stale = True
        return artist

    def explain(self, artist: A, means: str = "") -> A:
        """Say what a mark `means`, for a pointer on it and for "What am I seeing?".

        Without words, the artist is itself an explanation, and is hidden until then.
        """
        if self.meanings.get(artist) != (means := with_powers(means)):
            self.meanings[artist] = means
            artist.stale = True
        return self.live(artist)

    def texts(self) -> list[str]:
        """All that is written in the picture, but for its ticks and its explanations."""
        found: list[Text] = [*self.figure.texts]
        for axes in filter(Axes.get_visible, self.figure.axes):
            found += [child for child in axes.get_children() if isinstance(child, Text)]
            if axes.axison:
                found += axes.xaxis.label, axes.yaxis.label
            if legend := axes.get_legend():
                found += legend.get_texts()
        shown = (text for text in found if text.get_visible() and self.meanings.get(text) != "")
        return [text.get_text() for text in shown if text.get_text()]

    def unread(self, artist: A) -> A:
        """Leave a pane, or a line whose places are not values, out of the readout."""
        self.left_unread.add(artist)
        return artist

    def clamped(self, axes: Axes, low: float | None = None, high: float | None = None) -> None:
        """Say that this pane draws smaller values at `low` and larger ones at `high` or above.

        The readout then says "≤" or "≥" there. Call it in `build`, or with each change of limits.
        """
        if self.bounds.get(axes) != (low, high):
            self.bounds[axes], axes.stale = (low, high), True

    def sheet(self, wanted: Callable[[], bool] = lambda: True) -> Sheet:
        """The picture as numbers, for the browser."""
        with DRAWING:
            return self._tracer.sheet(wanted)

    def render(self) -> Image.Image:
        """The picture as matplotlib draws it, in the pixels of the screen."""
        return Image.open(io.BytesIO(self._saved("png", self.figure.dpi))).convert("RGB")

    def export(self, kind: str) -> bytes:
        """The picture as a `png` or `svg` file."""
        return self._saved(kind, 200)

    def _saved(self, kind: str, dpi: float) -> bytes:
        file = io.BytesIO()
        with DRAWING:
            asked = [a for a, means in self.meanings.items() if a.get_visible() and not means]
            for artist in asked:
                artist.set_visible(False)
            self.figure.savefig(file, format=kind, dpi=dpi, facecolor=self.look.paper)
            for artist in asked:
                artist.set_visible(True)
            self._tracer.forget()
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        return self._saved("png", self.figure.dpi)
