"""The chance of losing data against the deadline. Under Details, the work of simulating it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from raresim.pictures.figures import one_in
from raresim.studies.deadlines import TimedPath
from raresim.support.arrays import Floats
from raresim.support.wide import Wide, WideArray
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.systems.history import History, span
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.theme import BLUE, GOLD


@dataclass(frozen=True, eq=False)
class Curves:
    """`times` holds the deadline `time` too. `waiting` is given only for late paths."""

    disks: int
    lost_at: int
    time: float
    times: Floats
    exact: WideArray
    rough: WideArray
    waiting: Floats | None

    @property
    def here(self) -> int:
        return int(np.searchsorted(self.times, self.time))


@dataclass(frozen=True, eq=False)
class Mission:
    curves: Curves
    path: TimedPath
    typical: TimedPath | None  # an array that keeps its data, if most do
    played: float
    work: Sequence[tuple[float, Wide, Wide]]  # a deadline, and the paths of crude and of forcing


def _time_axis(axes: Axes, first: float, last: float) -> None:
    """Hours on a log scale, with ticks at lengths of time that people know."""
    years = (8760 * 10.0**k for k in range(math.ceil(math.log10(last))))
    room = axes.bbox.width / axes.figure.dpi
    end = last / (last / first) ** (0.25 / room)  # a later tick's name would leave the figure
    ticks = [t for t in (1 / 60, 1, 24, 720, *years) if first <= t <= end]
    gap, kept = 0.8 * math.log10(last / first) / room, ticks[:1]
    for tick in ticks[1:]:
        if math.log10(tick / kept[-1]) > gap * (1.7 if tick > 8760e3 else 1):
            kept.append(tick)
    axes.set_xscale("log")
    axes.set_xticks(kept, [span(tick) for tick in kept])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(first, last)


class DeadlinePlot(StagedPlot[Mission]):
    def build(self) -> None:
        whole, aside, axes = self.stages(History.HEIGHT, [1, 0.62, 1.25])
        self.axes, self.system, look = axes, History(self, whole, aside), self.look
        axes.grid(False)
        decades(axes.yaxis)
        blue, gold = look.shade(BLUE), look.shade(GOLD)
        self.exact = self.line(axes, color=look.ink, linewidth=2)
        self.rough = self.line(axes, color=gold, linewidth=2, linestyle=(0, (3, 2)), zorder=3)
        self.drop = self.unread(self.line(axes, color=blue, linewidth=1, linestyle=":"))
        self.here = self.line(axes, color=blue, marker="o", markersize=8, ls="none", zorder=4)
        self.names = [self.label(axes, colour, weight="bold") for colour in (blue, gold, None)]
        self.explain(self.exact, "The exact chance, for each deadline")
        self.explain(self.rough, "The exponential approximation, from the mean time to data loss")
        self.explain(self.here, "Your deadline, and its exact chance")
        self.drawn: tuple[Any, ...] = (None,)

    def update(self, data: Mission) -> None:
        curves = data.curves
        if curves is not self.drawn[0]:
            self._show_curves(curves)
        if (curves, data.path, data.typical) != self.drawn:
            self.system.lay_out(
                data.path, data.typical, curves.time, curves.lost_at, curves.waiting
            )
        self.drawn = curves, data.path, data.typical
        self.system.show(curves.disks, data.played)

    def _show_curves(self, curves: Curves) -> None:
        axes, x, here, late = self.axes, curves.times, curves.here, curves.waiting is not None
        exact, rough = curves.exact.log10(), curves.rough.log10()
        self.caption(axes, f"Chance of {'no' if late else 'a'} loss", "deadline T")
        if axes.get_xlim() != (x[0], x[-1]):
            _time_axis(axes, x[0], x[-1])
        bottom = min(math.floor(exact.min()), -1)
        set_limits(axes, None, (bottom, -0.08 * bottom))
        self.exact.set_data(x, exact)
        self.rough.set_data(x, np.maximum(rough, 2 * bottom))
        self.here.set_data([x[here]], [exact[here]])
        self.drop.set_data([x[here]] * 2, [bottom, exact[here]])
        first, second = (len(x) - 3, len(x) // 4) if late else (1, len(x) // 8)
        texts = one_in(curves.exact[here]), "approximation"
        labels = [
            (self.names[0], texts[0], x[here], exact[here]),
            (self.names[1], texts[1], x[first], rough[first]),
            (self.names[2], "exact", x[second], exact[second]),
        ]
        place_labels(axes, labels)


class WorkPlot(Plot[Mission]):
    def build(self) -> None:
        (self.axes,) = self.panes([1], height=3)
        self.caption(self.axes, "Paths needed for the chance of a loss, to 10%", "the deadline T")
        decades(self.axes.yaxis)
        self.methods = {method: name_of(method) for method in ("crude", "forcing")}
        self.lines = [self.line(self.axes, **self.look.line(name)) for name in self.methods]
        colours = map(self.look.colour, self.methods)
        self.names = [self.label(self.axes, colour, weight="bold") for colour in colours]

    def update(self, data: Mission) -> None:
        _time_axis(self.axes, data.curves.times[0], data.curves.times[-1])
        x = np.array([row[0] for row in data.work])
        logs = np.array([(a.log10(), b.log10()) for _, a, b in data.work]).reshape(-1, 2).T
        top = max(logs[0].max(initial=0) + 1, 6)
        set_limits(self.axes, None, (0, top))
        labels = []
        for line, name, title, y in zip(
            self.lines, self.names, self.methods.values(), logs, strict=True
        ):
            line.set_data(x, np.minimum(y, 2 * top))
            name.set_text("")
            labels += [(name, title, x[len(x) // 3], y[len(x) // 3])] if len(x) else []
        place_labels(self.axes, labels)
