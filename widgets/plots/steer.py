"""A curve of chances to drag, beside the number of paths that it needs."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import raresim as rs
from raresim.support.arrays import Floats
from raresim.support.text import count, in_words
from raresim.support.wide import Wide
from raresim_widgets.plots.base import LEFT, Plot, decades, set_band, set_limits
from raresim_widgets.plots.labels import FONT
from raresim_widgets.plots.race import EstimatePane, Race
from raresim_widgets.plots.systems.lanes import Lane, Lanes
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.theme import PINK

OWN, PLAIN, PERFECT = "tilt-by-state", "crude", "zero-variance"
STEP = 0.01  # of a key, and the grid of a drag
ROOF = 1.1  # of the axis of chances, which leaves room for a label above 1
PLAIN_DECADES = 16  # one scale for the tour's first two queues, so that their bars compare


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
    lane: Lane
    race: Race


def _paths(needed: Wide) -> str:
    return count(needed) if needed < 1e6 else in_words(needed)


class _Curves:
    def __init__(self, plot: StagedPlot[Steering], axes: Axes) -> None:
        self.plot, self.axes, look = plot, axes, plot.look
        title = "Chance of a step up"
        if not plot.narrow:
            title += " (a customer arrives)"
        plot.caption(axes, title, "state: customers in the queue")
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
        axes.set_yticks(np.linspace(0, 1, 6))
        own, danger = look.colour(OWN), look.shade(PINK)
        self.bands = [plot.jump(plot.band(axes, danger, 0.2)) for _ in range(2)]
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
        self.danger = plot.label(axes, danger, weight="bold", va="top", ha="right", size=FONT - 1)
        self.danger.set_position((1, 1.01))

    def update(self, data: Steering) -> None:
        n, narrow = data.model.n, self.plot.narrow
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
        handle = "it" if data.together else "a ring"
        text = "drag ↕" if narrow else f"your steering: drag {handle} ↕"
        self._name(OWN, text, 0.5, mine)
        true = float(data.true[-1])
        self._name(PLAIN, "original chance", 1, true + 0.8 * gap * (-1 if true > 1.3 * gap else 1))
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
        how = "" if data.together or self.plot.narrow else ", if one ring moves there"
        self.danger.set_text("" if data.finite is None else f"pink: infinite variance{how}")


class _Gauge:
    """A bar on a scale of powers of ten, from 1 to beyond Monte Carlo's count."""

    def __init__(self, plot: StagedPlot[Steering], axes: Axes) -> None:
        self.plot, self.axes, look = plot, plot.unread(axes), plot.look
        plot.caption(axes, "Paths needed")
        decades(axes.yaxis, 5)
        axes.set_xticks([])
        self.bar = plot.band(axes, look.colour(OWN), 0.9)
        self.plain = plot.line(axes, **look.line(PLAIN) | {"linestyle": (0, (4, 2))})
        small = {"size": FONT - plot.narrow, "weight": "bold"}
        self.plain_name = plot.label(axes, look.colour(PLAIN), **small)
        self.value = plot.label(axes, look.colour(OWN), weight="bold", va="center")
        self.value.set_fontsize(FONT if plot.narrow else FONT + 4)
        goal = plot.label(axes, look.colour(PERFECT), va="top", **small)
        goal.set_text("goal: 1 path")
        goal.set_position((0, -0.04))

    def update(self, data: Steering) -> None:
        plain = data.plain_needed.log10()
        top = 1.45 * max(plain, 2)
        set_limits(self.axes, (0, 1), (0, top))
        self.plain.set_data([0, 1], [plain, plain])
        if data.needed.is_finite:
            level, text = min(data.needed.log10(), top), _paths(data.needed)
            set_band(self.bar, [0.03, 0.17], [0, 0], [max(level, top / 80)] * 2)
            self.value.set_text(f"You: {text}" if len(text) < 7 else text)
        else:  # any bar would claim a number, and 400 R gives none
            level = plain / 2
            set_band(self.bar, [], [], [])
            self.value.set_text("You: no\nformula")
        # The two labels keep to opposite sides of Monte Carlo's line.
        line, worse = plain / top, level > 1.001 * plain
        height = np.clip(level / top, *((line + 0.1, 0.95) if worse else (0.07, line - 0.09)))
        self.value.set_position((0.21, float(height)))
        self.plain_name.set_text(f"Monte Carlo:\n{_paths(data.plain_needed)}")
        self.plain_name.set_verticalalignment("top" if worse else "bottom")
        self.plain_name.set_position((0.21, line + (-0.02 if worse else 0.02)))


class SteerPlot(StagedPlot[Steering]):
    def build(self) -> None:
        axes = self.stage(Lanes.height(self, 1))
        self.system = Lanes(self, 1)
        inches, box = self.across / 72, axes.get_position()
        gauge, between = (0.85 if self.narrow else 1.55) / inches, (LEFT + 0.08) / inches
        axes.set_position((box.x0, box.y0, box.width - gauge - between, box.height))
        self.curves = _Curves(self, axes)
        self.gauge = _Gauge(self, self._pane((box.x1 - gauge, box.y0, gauge, box.height)))

    def update(self, data: Steering) -> None:
        self.system.show(data.model, [data.lane])
        self.curves.update(data)
        self.gauge.update(data)


class PlainCostPlot(StagedPlot[Steering]):
    """Only the queue and Monte Carlo's bar, for a reader who has not met steering yet."""

    def build(self) -> None:
        self.axes = axes = self.unread(self.stage(Lanes.height(self, 1)))
        self.system, colour = Lanes(self, 1), self.look.colour(PLAIN)
        self.caption(axes, "Paths needed to get within 10%", "paths")
        decades(axes.xaxis, 6)
        axes.set_yticks([])
        self.bar = self.band(axes, colour, 0.9)
        self.value = self.label(axes, colour, weight="bold", size=FONT + 4)
        self.value.set_position((0.01, 0.63))

    def update(self, data: Steering) -> None:
        self.system.show(data.model, [data.lane])
        length = data.plain_needed.log10()
        set_limits(self.axes, (0, max(PLAIN_DECADES, 1.05 * length)), (0, 1))
        set_band(self.bar, [0, length], [0.25] * 2, [0.55] * 2)
        self.value.set_text(f"Monte Carlo: {_paths(data.plain_needed)}")


class OwnRunPlot(Plot[Steering]):
    def build(self) -> None:
        self.estimates = EstimatePane(self, self.panes([1], height=2.8)[0], explained=True)

    def update(self, data: Steering) -> None:
        self.estimates.update(data.race)
