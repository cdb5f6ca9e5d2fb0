"""A curve of chances to drag, beside the paths that it gives."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import raresim as rs
from raresim.support.arrays import Floats
from raresim.support.text import in_words
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, set_band, set_limits
from raresim_widgets.plots.labels import FONT
from raresim_widgets.plots.paths import Paths, PathsPane
from raresim_widgets.plots.race import EstimatePane, Race
from raresim_widgets.plots.systems.parts import Parts
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.theme import PINK

OWN, PLAIN, PERFECT = "tilt-by-state", "crude", "zero-variance"
STEP = 0.01  # of a key, and the grid of a drag
ROOF = 1.1  # of the axis of chances, which leaves room for a label above 1


@dataclass(frozen=True)
class Steering:
    """Each curve has the chance of a step up in states 1 to n - 1."""

    model: rs.MM1
    curve: Floats
    true: Floats
    perfect: Floats | None  # once it is revealed
    finite: tuple[Floats, Floats] | None  # outside these two curves the variance is infinite
    together: bool  # whether one handle moves all states
    needed: Wide
    plain_needed: Wide
    paths: Paths
    race: Race


class _Curves:
    def __init__(self, plot: StagedPlot[Steering], axes: Axes) -> None:
        self.plot, self.axes, look = plot, axes, plot.look
        plot.caption(axes, "Chance of a step up", "customers")
        axes.grid(False)
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
        axes.set_yticks(np.linspace(0, 1, 6))
        own, danger = look.colour(OWN), look.shade(PINK)
        self.bands = [plot.jump(plot.band(axes, danger, 0.14)) for _ in range(2)]
        self.true = plot.line(axes, zorder=5, **look.line(PLAIN) | {"linestyle": (0, (4, 2))})
        self.perfect = plot.line(axes, zorder=3, **look.line(PERFECT) | {"marker": "*", "ms": 9})
        self.curve = plot.jump(plot.line(axes, color=own, linewidth=3, zorder=4))
        self.handles = [
            plot.handles(axes, name, own, y=(STEP, top), step=STEP, followers=[self.curve])
            for name, top in (("all", 1 - STEP), ("each", 1))
        ]
        self.handles[0].titles = ["Chance of a step up in all states"]
        self.handles[0].line.set_markersize(15)
        for group in self.handles:
            plot.jump(group.line)
        self.names = {
            key: plot.jump(plot.label(axes, look.colour(key), weight="bold", va="center", ha=side))
            for key, side in ((OWN, "center"), (PLAIN, "right"), (PERFECT, "right"))
        }
        for name in self.names.values():
            name.names = True  # type: ignore[attr-defined]
        self.danger = plot.label(axes, danger, weight="bold", ha="right", size=FONT - 1)
        self.danger.set_position((1, 1.005 / ROOF))
        plot.explain(self.true, "The true chance of a step up: one more customer")
        plot.explain(self.curve, "Your steering: the chance that your paths use instead")
        plot.explain(self.perfect, "With these chances, one path gives the exact answer")
        for band in self.bands:
            plot.explain(band, "If one ring moves here, the variance is infinite")

    def update(self, data: Steering) -> None:
        n = data.model.n
        x, ends = np.arange(1, n), (0.5, n - 0.5)
        set_limits(self.axes, ends, (0, ROOF))
        self.true.set_data(ends, data.true[[0, -1]])
        perfect = np.zeros(0) if data.perfect is None else data.perfect
        self.perfect.set_data(x[: len(perfect)], perfect)
        together, each = self.handles
        if data.together:
            self.curve.set_data(ends, data.curve[[0, -1]])
            together.line.set_data([n / 2], data.curve[:1])
            each.line.set_data([], [])
        else:
            self.curve.set_data(x, data.curve)
            together.line.set_data([], [])
            each.line.set_data(x, data.curve)
        each.titles = [f"Chance of a step up in state {k}" for k in x]
        self._shade(data, x.astype(np.float64))
        # Heights for the names, which must not meet each other or hide a handle.
        gap = 1.35 * FONT * ROOF * self.axes.figure.dpi / 72 / self.axes.bbox.height
        level = float(data.curve[(n - 1) // 2])
        mine = level + gap * (1.15 if level < 0.6 else -1.15)
        text = "drag ↕"
        if self.plot.narrow and data.needed.is_finite:  # there the cards are out of sight
            text += f"  paths needed: {in_words(data.needed)}"
        self._name(OWN, text, 0.5, mine)
        true = float(data.true[-1])
        self._name(PLAIN, "original", 1, true + 0.8 * gap * (-1 if true > 1.3 * gap else 1))
        if data.perfect is None:
            self._name(PERFECT, "", 1, 0)
        else:
            best = float(data.perfect[-1])
            rings = data.curve[-max(n // 4, 1) :]
            near = np.r_[best, rings[abs(rings - best) < 2 * gap]]
            height = near.max() + gap if near.max() + gap < 0.96 else near.min() - gap
            self._name(PERFECT, "perfect", 1, height)

    def _name(self, key: str, text: str, across: float, level: float) -> None:
        self.names[key].set_text(text)
        self.names[key].set_position((across, level / ROOF))

    def _shade(self, data: Steering, x: Floats) -> None:
        edges = np.column_stack([x - 0.5, x + 0.5]).ravel()
        for band, side in zip(self.bands, (0, 1), strict=True):
            if data.finite is None:
                set_band(band, [], [], [])
            else:
                set_band(band, edges, np.repeat(data.finite[side], 2), np.full(len(edges), side))
        self.danger.set_text("" if data.finite is None else "infinite variance")


class PlainPlot(StagedPlot[Steering]):
    """Only the queue and its paths, for a reader who has not met steering yet."""

    def build(self) -> None:
        axes = self.stage(Parts.HEIGHT)
        self.system, self.paths = Parts(self), PathsPane(self, axes)

    def update(self, data: Steering) -> None:
        self.system.show(data.paths)
        self.paths.update(data.paths)


class SteerPlot(PlainPlot):
    def build(self) -> None:
        left, right = self.stages(Parts.HEIGHT, [1, 1])
        self.curves = _Curves(self, left)
        self.system, self.paths = Parts(self), PathsPane(self, right)

    def update(self, data: Steering) -> None:
        super().update(data)
        self.curves.update(data)


class OwnRunPlot(Plot[Steering]):
    def build(self) -> None:
        self.estimates = EstimatePane(self, self.panes([1], height=2.8)[0], explained=True)

    def update(self, data: Steering) -> None:
        self.estimates.update(data.race)
