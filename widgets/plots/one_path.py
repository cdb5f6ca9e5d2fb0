"""Zero-variance paths among ordinary ones, their likelihood ratios, and p and q of their steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from raresim.pictures.figures import one_in
from raresim.support.arrays import Floats, Ints
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.paths import Paths, step_scale
from raresim_widgets.plots.systems.parts import PathsPlot

STEERED, ORDINARY = "zero-variance", "crude"
PATHS = 3


@dataclass(frozen=True)
class Chances:
    title: str
    axis: str
    x: Ints
    p: Floats
    q: Floats


@dataclass(frozen=True)
class Weights:
    shown: Paths
    exact: Wide | None = None
    logs: Sequence[Floats] = ()  # log10 of the likelihood ratio, at each point of a steered path
    chances: Chances | None = None
    here: int = 0  # the x of `chances` at which the path stands


class OnePathPlot(PathsPlot[Weights]):
    def build(self) -> None:
        super().build()
        axes, green = self.beside, self.look.colour(STEERED)
        decades(axes.yaxis, 5)
        axes.grid(False)
        self.exact = self.line(axes, **self.look.exact_line())
        self.lines = [self.line(axes, color=green, lw=1.4, alpha=0.8) for _ in range(PATHS)]
        self.tips = self.line(axes, color=green, marker="o", ms=8, mew=0, ls="none", zorder=4)
        for line in self.lines:
            line.set_label("weight")
            self.explain(line, "The weight of one path, after each step")
        self.explain(self.tips, "A hit counts, or scores, its weight instead of 1")
        self.exact_label = self.label(axes)

    def update(self, data: Weights) -> None:
        self.show_paths(data.shown)
        self.beside.set_visible(bool(data.logs))
        if not (data.logs and data.exact):
            return
        bundle, level = data.shown.bundles[1], data.exact.log10()
        depth = max(1.0, *(-logs.min() for logs in data.logs))
        self.caption(self.beside, "The weight of each steered path", data.shown.clock)
        highest = max(logs.max() for logs in data.logs)
        power = step_scale(self.beside, max(strand.times[-1] for strand in bundle.strands))
        set_limits(self.beside, None, (-1.12 * depth, highest + 0.02 * depth))
        self.exact.set_data(self.beside.get_xlim(), [level] * 2)
        self.explain(self.exact, f"The exact answer: {one_in(data.exact)}")
        tips = np.full((PATHS, 2), np.nan)
        for k, (strand, shown) in enumerate(zip(bundle.strands, bundle.shown, strict=True)):
            points = np.column_stack([strand.times**power, data.logs[k]])[:shown]
            self.lines[k].set_data(points.T)
            tips[k] = points[-1] if shown else np.nan
        self.tips.set_data(tips.T)
        place_labels(self.beside, [(self.exact_label, "exact", 0, level)])


class ChancesPlot(Plot[Weights]):
    def build(self) -> None:
        (self.axes,) = self.panes([1], height=2.8)
        self.axes.locator_params(axis="x", nbins=4, integer=True)
        self.axes.set_ylim(-0.06, 1.06)
        self.axes.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
        self.p = self.line(self.axes, **self.look.line(ORDINARY) | {"linestyle": "--"})
        self.q = self.line(self.axes, **self.look.line(STEERED))
        self.here = self.line(self.axes, color=self.look.ink, marker="o", ls=":", linewidth=1)
        colours = map(self.look.colour, (STEERED, ORDINARY))
        self.names = [self.label(self.axes, colour, weight="bold") for colour in colours]

    def update(self, data: Weights) -> None:
        self.axes.set_visible(bool(data.chances))
        if not data.chances:
            return
        x, p, q = data.chances.x, data.chances.p, data.chances.q
        self.caption(self.axes, data.chances.title, data.chances.axis)
        set_limits(self.axes, (0, x[-1] + 1), None)
        self.p.set_data(x, p)
        self.q.set_data(x, q)
        i, middle = min(int(np.searchsorted(x, data.here)), len(x) - 1), len(x) // 2
        self.here.set_data([x[i]] * 2, [p[i], q[i]])
        steered = self.names[0], "steered, q", x[middle], q[middle]
        place_labels(self.axes, [steered, (self.names[1], "original, p", x[middle], p[middle])])
