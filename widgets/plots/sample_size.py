"""Paths needed, and the time that they take, as the event becomes rarer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, ScalarFormatter

from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.labels import FONT
from raresim_widgets.plots.systems.lanes import Lane, Lanes
from raresim_widgets.plots.systems.stage import StagedPlot

TOP = 16.0  # log10 of the most paths in view
TIMES = {"1 µs": 1e-6, "1 ms": 1e-3, "1 s": 1, "1 hour": 3600, "1 year": 31_557_600}


@dataclass(frozen=True)
class Curve:
    method: str
    title: str
    exact: Mapping[float, tuple[Wide, Wide]]  # rarity -> paths needed, seconds
    simulated: Mapping[float, Wide]  # rarity -> paths needed, by the sample variance


@dataclass(frozen=True)
class SampleSizes:
    axis: str
    log: bool  # if so, the parameter shrinks towards the right
    ends: tuple[float, float]
    chosen: float
    curves: Sequence[Curve]
    model: Model
    lanes: Sequence[Lane] = ()
    rarer: bool = True  # whether the event is known to get rarer towards the right

    def place(self, values: Any) -> Any:
        return np.log10(values) if self.log else np.asarray(values, float)


class _Pane:
    """Curves against the parameter that makes the event rare, with a mark at its chosen value."""

    def __init__(self, plot: Plot[SampleSizes], axes: Axes, title: str) -> None:
        self.plot, self.axes, self.title, self.axis = plot, axes, title, ""
        style = {"color": plot.look.muted, "linewidth": 1.2, "linestyle": ":"}
        self.cursor = plot.unread(plot.line(axes, **style))
        self.here = plot.label(axes, plot.look.muted, size=FONT - 1)
        self.artists: dict[str, Any] = {}

    def prepare(self, data: SampleSizes) -> None:
        axes, (first, last) = self.axes, data.place(data.ends)
        if data.axis != self.axis:
            self.axis = data.axis
            across = f"{data.axis}  (rarer →)" if data.rarer else data.axis
            self.plot.caption(axes, self.title, across)
            axes.xaxis.set_major_locator(AutoLocator())
            axes.xaxis.set_major_formatter(ScalarFormatter())
            axes.locator_params(axis="x", nbins=6)
            if data.log:
                decades(axes.xaxis, 5)
        margin = (last - first) * 0.02
        set_limits(axes, (first - margin, last + margin), None)
        self.cursor.set_data([data.place(data.chosen)] * 2, axes.get_ylim())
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
        chosen = f"your {data.axis.split()[-1]} = {data.chosen:g}"
        place_labels(self.axes, [*labels, (self.here, chosen, data.place(data.chosen), height)])


def _logs(data: SampleSizes, curve: Curve) -> Any:
    """The places on the axis, and there the log10 of the paths and of the seconds."""
    values = sorted(curve.exact, reverse=data.log)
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


class SampleSizePlot(StagedPlot[SampleSizes]):
    def lay_out(self) -> float:
        return Lanes.height(self, 2)

    def build_system(self) -> None:
        self.system = Lanes(self, 2)

    def show_system(self, data: SampleSizes) -> None:
        assert isinstance(data.model, BirthDeath)
        self.system.show(data.model, data.lanes)

    def build(self) -> None:
        axes = self.stage(self.lay_out())
        self.build_system()
        how = "" if self.narrow else " (lines: exact; dots: from a simulation)"
        self.pane = _Pane(self, axes, f"Paths needed to get within 10%{how}")
        axes.set_ylim(-4.4, TOP + 2.6)
        axes.set_yticks(range(0, 16, 3), ["1", "1,000", "10⁶", "10⁹", "10¹²", "10¹⁵"])
        self.infinite = self.label(axes, self.look.muted)
        self.curves: Sequence[Curve] = ()

    def update(self, data: SampleSizes) -> None:
        self.show_system(data)
        if data.curves is self.curves:
            return
        self.curves = data.curves
        labels: list[Any] = []
        self.pane.prepare(data)
        infinite_at: list[float] = []
        for curve in data.curves:
            needed, dots, bar, label = self.pane.of(curve.method)
            x, paths, _ = _logs(data, curve)
            needed.set_data(*(cut := _cut(x, paths, TOP)))
            seen = [(v, y.log10()) for v, y in curve.simulated.items() if y.log10() <= TOP]
            dots.set_data(data.place([v for v, _ in seen]), [y for _, y in seen])
            finite = np.isfinite(paths)
            bar.set_data(x, np.where(finite, np.nan, TOP + 0.8 + 0.7 * len(infinite_at)))
            if not finite.all():
                infinite_at.append(x[~finite][-1])
            # The lines that lie close together are named at different places.
            part = slice(len(x) // 2 + 1 if curve.method == "balance-no-return" else None)
            end, height = _end(cut[0][part], cut[1][part], TOP - 1.6)
            if seen and not len(x):
                end, height = data.place(max(seen)[0]), min(max(seen)[1], TOP - 1.6)
            if curve.method == "zero-variance":  # always at 1, with room below
                labels.insert(0, (label, curve.title, end, -3.0))
            else:
                labels.append((label, curve.title if seen or len(x) else "", end, height))
        first, last = data.place(data.ends)
        where = max(infinite_at, key=abs, default=math.nan) + (last - first) * 0.16
        text = "thick bar: infinite variance" if infinite_at else ""
        self.pane.name(data, [(self.infinite, text, where, TOP), *labels], 0.6 * TOP)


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
