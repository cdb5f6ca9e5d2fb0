"""Paths needed, and the time that they take, as the event becomes rarer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, ScalarFormatter

from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.labels import FONT
from raresim_widgets.plots.names import PLAINLY
from raresim_widgets.plots.paths import Paths
from raresim_widgets.plots.systems.parts import PathsPlot

TOP = 16.0  # log10 of the most paths in view, unless the chosen value needs more
TIMES = {"1 µs": 1e-6, "1 ms": 1e-3, "1 s": 1, "1 hour": 3600, "1 year": 31_557_600}


@dataclass(frozen=True)
class Curve:
    method: str
    title: str
    exact: Mapping[float, tuple[Wide, Wide]]  # rarity -> paths needed, seconds
    simulated: Mapping[float, Wide]  # rarity -> paths needed, by the sample variance


@dataclass(frozen=True)
class Axis:
    name: str  # empty if the model has no parameter to move
    symbol: str
    log: bool
    ends: tuple[float, float]
    chosen: float


@dataclass(frozen=True)
class SampleSizes:
    axis: Axis
    curves: Sequence[Curve]
    shown: Paths

    def place(self, values: Any) -> Any:
        return np.log10(values) if self.axis.log else np.asarray(values, float)


class _Pane:
    """Curves against the parameter that makes the event rare, with a mark at its chosen value."""

    def __init__(self, plot: Plot[SampleSizes], axes: Axes, title: str) -> None:
        self.plot, self.axes, self.title = plot, axes, title
        self.axis: tuple[str, bool] | None = None
        style = {"color": plot.look.muted, "linewidth": 1.2, "linestyle": ":"}
        self.cursor = plot.explain(plot.unread(plot.line(axes, **style)), "Your setting")
        self.here = plot.label(axes, plot.look.muted, size=FONT - 1)
        self.artists: dict[str, Any] = {}

    def prepare(self, data: SampleSizes) -> None:
        axes, (first, last) = self.axes, data.place(data.axis.ends)
        if (data.axis.name, data.axis.log) != self.axis:
            self.axis = data.axis.name, data.axis.log
            self.plot.caption(axes, self.title, data.axis.name)
            axes.xaxis.set_major_locator(AutoLocator())
            axes.xaxis.set_major_formatter(ScalarFormatter())
            axes.locator_params(axis="x", nbins=6)
            if data.axis.log:
                decades(axes.xaxis, 5)
            if not data.axis.name:
                axes.set_xticks([])
        margin = (last - first) * 0.02
        set_limits(axes, (first - margin, last + margin), None)
        self.cursor.set_data([data.place(data.axis.chosen)] * 2, axes.get_ylim())
        for method, group in self.artists.items():
            for artist in group:
                artist.set_visible(any(curve.method == method for curve in data.curves))

    def of(self, method: str) -> Any:
        """A method's line, its dots, its bar of infinite values, and its name."""
        if method not in self.artists:
            plot, axes, line = self.plot, self.axes, self.plot.look.line(method)
            bar = {"color": line["color"], "linewidth": 4, "marker": "o", "markersize": 3}
            self.artists[method] = (
                plot.jump(plot.line(axes, **line)),
                plot.jump(plot.line(axes, zorder=4, **plot.look.points(method))),
                plot.unread(plot.line(axes, **bar)),
                plot.label(axes, line["color"], weight="bold"),
            )
        return self.artists[method]

    def name(self, data: SampleSizes, labels: list[Any], height: float) -> None:
        chosen = f"{data.axis.symbol} = {data.axis.chosen:g}" if data.axis.name else ""
        place_labels(
            self.axes, [*labels, (self.here, chosen, data.place(data.axis.chosen), height)]
        )


def _logs(data: SampleSizes, curve: Curve) -> Any:
    """The places on the axis, and there the log10 of the paths and of the seconds."""
    values = sorted(curve.exact, reverse=data.axis.log)
    logs = [[y.log10() for y in curve.exact[v]] for v in values]
    return data.place(values), *np.reshape(logs, (-1, 2)).T


def _cut(x: Any, y: Any, top: float) -> tuple[Any, Any]:
    """A curve that ends where it leaves the top, so that the strip above stays clear."""
    xs, shown = x.copy(), np.where(np.isfinite(y), np.minimum(y, top), np.nan)
    for i in np.flatnonzero(np.isfinite(y) & (y > top)):
        if near := [j for j in (i - 1, i + 1) if 0 <= j < len(x) and y[j] <= top]:
            j = near[0]
            xs[i] = x[j] + (x[i] - x[j]) * (top - y[j]) / (y[i] - y[j])
        else:
            shown[i] = np.nan
    return xs, shown


def _end(x: Any, y: Any, top: float) -> tuple[float, float]:
    drawn = np.flatnonzero(np.isfinite(y))
    if len(drawn):
        return x[drawn[-1]], min(y[drawn[-1]], top)
    return x[-1] if len(x) else 0, top


class SampleSizePlot(PathsPlot[SampleSizes]):
    def build(self) -> None:
        super().build()
        self.pane = _Pane(self, self.beside, "Paths needed for ±10%")
        self.beside.grid(False, axis="x")
        decades(self.beside.yaxis, 7)
        self.infinite = self.label(self.beside, size=FONT - 1, bbox=None)
        self.curves: Sequence[Curve] | None = None

    def update(self, data: SampleSizes) -> None:
        self.show_paths(data.shown)
        if data.curves is self.curves:
            return
        self.curves, top = data.curves, _top(data)
        set_limits(self.beside, None, (-0.14 * top, 1.15 * top))  # a name fits below 1 path
        labels: list[Any] = []
        self.pane.prepare(data)
        bars = 0
        for curve in data.curves:
            needed, dots, bar, label = self.pane.of(curve.method)
            x, paths, _ = _logs(data, curve)
            needed.set(marker="o" if len(x) == 1 else "", label=curve.title)
            needed.set_data(*(cut := _cut(x, paths, top)))
            seen = sorted((v, y.log10()) for v, y in curve.simulated.items() if y.log10() <= top)
            dots.set_data(data.place([v for v, _ in seen]), [y for _, y in seen])
            finite = np.isfinite(paths)
            bar.set_data(x, np.where(finite, np.nan, top * (1.03 + 0.03 * bars)))
            bars += not finite.all()
            self.explain(needed, PLAINLY.get(curve.method, curve.title))
            self.explain(dots, "Lines are exact. Marks are simulated, until that takes too long")
            self.explain(bar, "Infinite variance: the formula gives no number")
            # The lines that lie close together are named at different places.
            part = slice(2 * len(x) // 3 if curve.method == "balance-no-return" else None)
            end, height = _end(cut[0][part], cut[1][part], 0.9 * top)
            if seen and not len(x):
                end, height = data.place(seen[-1][0]), min(seen[-1][1], 0.9 * top)
            text = curve.title if seen or len(x) else ""
            if len(x) and not finite.any():
                height = top
            labels.append((label, text, end, height))
        left = self.beside.get_xlim()[0]
        labels.append((self.infinite, "infinite variance" if bars else "", left, 1.1 * top))
        self.pane.name(data, labels, 1.1 * top)


def _top(data: SampleSizes) -> float:
    """log10 of the most paths in view. It holds what every method needs at the chosen value."""
    chosen = data.axis.chosen
    here = [
        c.exact[chosen][0] if chosen in c.exact else c.simulated.get(chosen) for c in data.curves
    ]
    most = max((paths.log10() for paths in here if paths and paths.is_finite), default=0)
    return max(TOP, 10 * math.ceil(1.15 * most / 10)) if most > TOP - 1 else TOP


class TimePlot(Plot[SampleSizes]):
    def build(self) -> None:
        (axes,) = self.panes([1], height=3)
        self.pane = _Pane(self, axes, "The time that those paths take on this machine")
        axes.set_ylim(-8.5, 9)
        axes.set_yticks(np.log10(list(TIMES.values())), list(TIMES))

    def update(self, data: SampleSizes) -> None:
        self.pane.prepare(data)
        labels = []
        for curve in data.curves:
            taken, *_, label = self.pane.of(curve.method)
            x, _, seconds = _logs(data, curve)
            taken.set_data(*(cut := _cut(x, seconds, 9)))
            labels.append((label, curve.title if len(x) else "", *_end(*cut, 7.5)))
        self.pane.name(data, labels, 3)
