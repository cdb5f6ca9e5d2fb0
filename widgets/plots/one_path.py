"""Zero-variance paths among ordinary ones, their likelihood ratios, and p and q in each state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import FixedLocator, FuncFormatter

from raresim.models.birth_death import BirthDeath
from raresim.pictures.figures import one_in
from raresim.support.arrays import Floats, Ints
from raresim.support.text import number
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.systems.lanes import Lane, Lanes
from raresim_widgets.plots.systems.stage import StagedPlot

STEERED, ORDINARY = "zero-variance", "crude"
PATHS = 3
_TICKS = [10**power for power in range(9)]


@dataclass(frozen=True)
class Trace:
    """A path, thinned to what a screen can show."""

    steps: Ints
    states: Ints
    log_ratio: Floats  # log10 of the running likelihood ratio

    def until(self, step: int) -> "Trace":
        end = int(np.searchsorted(self.steps, step, "right"))
        return Trace(self.steps[:end], self.states[:end], self.log_ratio[:end])


@dataclass(frozen=True)
class Paths:
    exact: Wide
    model: BirthDeath
    longest: int
    lowest_ratio: float
    steered: Sequence[Trace]  # the last is being drawn
    ordinary: Sequence[Trace]
    up: tuple[Ints, Floats, Floats]  # states, and their p and q of a step up
    lanes: Sequence[Lane]


def _joined(traces: Sequence[Trace], column: str) -> tuple[Floats, Floats]:
    """Several paths as one line with gaps."""
    gap = [np.nan]
    x = [part for trace in traces for part in (trace.steps, gap)]
    y = [part for trace in traces for part in (getattr(trace, column), gap)]
    return np.concatenate([*x, gap]), np.concatenate([*y, gap])


class OnePathPlot(StagedPlot[Paths]):
    def build(self) -> None:
        self.ratio = axes = self.stage(Lanes.height(self, 2))
        self.system, green = Lanes(self, 2), self.look.colour(STEERED)
        title = "A steered path's weight"
        if not self.narrow:
            title += ": original chance ÷ steered chance"
        self.caption(axes, title, "steps")
        decades(axes.yaxis, 5)
        axes.locator_params(axis="x", nbins=6, integer=True)
        self.exact = self.line(axes, **self.look.exact_line())
        self.earlier = self.jump(self.line(axes, color=green, linewidth=1, alpha=0.5))
        self.current = self.jump(self.line(axes, **self.look.line(STEERED)))
        self.tips = self.jump(self.line(axes, color=green, marker="o", ls="none", zorder=4))
        self.exact_label = self.label(axes)
        self.names = [self.label(axes, green, weight="bold") for _ in range(PATHS)]

    def update(self, data: Paths) -> None:
        self.system.show(data.model, data.lanes)
        depth, level = max(-data.lowest_ratio, 1.0), data.exact.log10()
        set_limits(self.ratio, (0, data.longest * 1.03), (-1.3 * depth, 0.06 * depth))
        *earlier, now = data.steered
        self.exact.set_data(self.ratio.get_xlim(), [level] * 2)
        self.earlier.set_data(_joined(earlier, "log_ratio"))
        self.current.set_data(now.steps, now.log_ratio)
        tips = [(trace.steps[-1], trace.log_ratio[-1]) for trace in data.steered]
        self.tips.set_data(*zip(*tips, strict=True))
        exact = number(data.exact, 5)
        if not self.narrow:
            exact += f", or {one_in(data.exact)}"
        labels = [(self.exact_label, f"exact answer: {exact}", 0, level)]
        for k, label in enumerate(self.names):
            text, (x, y) = (f"path {k + 1}", tips[k]) if k < len(tips) else ("", (0, 0))
            labels.append((label, text, x, y - 0.2 * depth * (y < level + 1e-6)))
        place_labels(self.ratio, labels)


class WalkPlot(Plot[Paths]):
    def build(self) -> None:
        self.walk, self.chances = self.panes([1.5, 1], height=3)
        green, orange = self.look.colour(STEERED), self.look.colour(ORDINARY)
        self.chances.locator_params(axis="x", nbins=4, integer=True)
        self.chances.set_ylim(-0.06, 1.06)
        self.chances.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
        # Square-root scales give the short ordinary paths room beside a long one.
        for axis in self.walk.xaxis, self.walk.yaxis:
            axis.set_major_formatter(FuncFormatter(lambda root, _: f"{root**2:,.0f}"))
        self.ordinary = self.line(self.walk, color=orange, linewidth=1.1, alpha=0.6)
        self.goal = self.line(self.walk, color=self.look.muted, linewidth=1)
        self.earlier = self.line(self.walk, color=green, linewidth=1, alpha=0.45)
        self.current = self.line(self.walk, **self.look.line(STEERED))
        self.tip = self.line(self.walk, color=green, marker="o", clip_on=False)
        self.p = self.line(self.chances, **self.look.line(ORDINARY) | {"linestyle": "--"})
        self.q = self.line(self.chances, **self.look.line(STEERED))
        self.here = self.line(self.chances, color=self.look.ink, marker="o", ls=":", linewidth=1)
        self.walk_labels = [self.label(self.walk, c, weight="bold") for c in (green, orange)]
        self.chance_labels = [self.label(self.chances, c, weight="bold") for c in (green, orange)]
        self.scale = 0, 0

    def _set_axes(self, data: Paths) -> None:
        self.caption(self.walk, data.model.state_meaning.capitalize(), "steps (square-root scales)")
        self.caption(self.chances, "Chance of a step up", "state")
        if self.scale != (data.longest, data.model.n):
            self.scale = data.longest, data.model.n
            steps = [x for x in _TICKS if data.longest / 150 <= x <= data.longest]
            states = [x for x in _TICKS if data.model.n / 40 <= x <= data.model.n / 2]
            self.walk.xaxis.set_major_locator(FixedLocator(np.sqrt([0, *steps]).tolist()))
            self.walk.yaxis.set_major_locator(
                FixedLocator(np.sqrt([0, *states, data.model.n]).tolist())
            )
        set_limits(self.walk, (0, data.longest**0.5 * 1.02), (0, data.model.n**0.5 * 1.06))
        set_limits(self.chances, (0, data.model.n), None)

    def update(self, data: Paths) -> None:
        self._set_axes(data)
        *earlier, now = data.steered
        self.goal.set_data(self.walk.get_xlim(), [data.model.n**0.5] * 2)
        self.ordinary.set_data(np.sqrt(_joined(data.ordinary, "states")))
        self.earlier.set_data(np.sqrt(_joined(earlier, "states")))
        self.current.set_data(points := np.sqrt([now.steps, now.states]))
        self.tip.set_data(points[:, -1:])

        states, p, q = data.up
        self.p.set_data(states, p)
        self.q.set_data(states, q)
        i = min(int(np.searchsorted(states, now.states[-1])), len(states) - 1)
        self.here.set_data([states[i]] * 2, [p[i], q[i]])

        x, y = points[:, -1]
        farthest = max(trace.steps[-1] for trace in data.ordinary) ** 0.5
        green, orange = self.walk_labels
        place_labels(
            self.walk, [(green, "zero variance", x, y), (orange, "ordinary paths", farthest, 0)]
        )
        green, orange = self.chance_labels
        middle = len(states) // 2
        marks = (
            (green, "steered, q", states[middle], q[middle]),
            (orange, "original, p", states[middle], p[middle]),
        )
        place_labels(self.chances, marks)
