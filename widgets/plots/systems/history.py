"""A row of disks, and the history of one array: how many are down, against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from raresim.pictures.figures import share_of
from raresim.studies.deadlines import TimedPath, final_run
from raresim.support.arrays import Floats
from raresim.support.text import in_words
from raresim_widgets.plots.base import set_band
from raresim_widgets.plots.systems.rows import Machines
from raresim_widgets.plots.systems.stage import Box, StagedPlot
from raresim_widgets.plots.theme import BLUE

LINE = 14  # points
QUIET_PART = 0.55  # of a showing; the rest is for the final run of failures
EDGE = 1.06  # of a pane, whose time runs from 0 to 1: room for the mark of a loss
SPANS = ("year", 8760), ("day", 24), ("hour", 1), ("minute", 1 / 60), ("second", 1 / 3600)


def span(hours: float) -> str:
    """`10 years`, `3.4 days` or `1 hour`."""
    if hours >= 8760e4:
        return f"{in_words(hours / 8760)} years"
    unit, length = next((u for u in SPANS if hours >= u[1]), SPANS[-1])
    value = float(f"{hours / length:.3g}" if hours >= 100 * length else f"{hours / length:.2g}")
    return f"{value:,.12g} {unit}{'' if value == 1 else 's'}"


class History:
    """`lay_out` draws a path, in which a state is the number of disks down. `show` uncovers it.

    Beside it is the end of a path that fails, magnified, or else where late paths wait.
    """

    HEIGHT = LINE + 8

    def __init__(self, plot: StagedPlot[Any], whole: Axes, aside: Axes) -> None:
        self.plot, self.panes, look = plot, (whole, aside), plot.look
        row = Box(7, 4, min(0.45 * plot.across, 200), LINE)
        self.disks = Machines(plot, row, look.shade(BLUE))
        self.disks.explain("The disks of the blue array. A crossed one is down")
        self.status = plot.words(row.left + row.width + 10, row.bottom + LINE / 2, weight="bold")
        self.curtains = [plot.band(axes, look.paper, 1) for axes in self.panes]
        for axes, curtain in zip(self.panes, self.curtains, strict=True):
            curtain.set_zorder(2.2)
            plot.unread(axes).grid(False)
            axes.set_xlim(0, EDGE)
        self.typical = plot.label(whole, look.colour("crude"), weight="bold", ha="right")
        self._drawn: list[Any] = []

    def _draw(self, axes: Axes, x: Any, y: Any, means: str, **style: Any) -> None:
        line = Line2D(x, y, **{"color": self.plot.look.shade(BLUE), "linewidth": 1.5, **style})
        self._drawn.append(self.plot.jump(self.plot.explain(axes.add_line(line), means)))

    def _steps(self, axes: Axes, path: TimedPath, length: float, means: str, **style: Any) -> None:
        x, y = np.r_[0, np.cumsum(path.waits)] / length, path.states
        known = np.where(path.thinned, np.nan, y)
        self._draw(axes, np.repeat(x, 2)[1:-1], np.repeat(known, 2), means, **style)
        snapshots = f"{means}, at some moments"
        self._draw(
            axes, x[:-1][path.thinned], y[path.thinned], snapshots, ls="", marker=".", **style
        )
        if path.failed:
            self._draw(axes, x[-1:], y[-1:], "Here the data is lost", marker="o", ms=8, mew=0)

    def lay_out(
        self,
        path: TimedPath,
        typical: TimedPath | None,
        time: float,
        lost_at: int,
        waiting: Floats | None,
    ) -> None:
        self.path, self.time, self.lost_at = path, time, lost_at
        plot, (whole, aside) = self.plot, self.panes
        while self._drawn:
            self._drawn.pop().remove()
        for axes in self.panes:
            axes.set_ylim(-0.04 * lost_at, 1.04 * lost_at)
            axes.set_yticks(range(lost_at + 1), [*map(str, range(lost_at)), "lost"])
            means = f"With {lost_at} disks down, the data is lost"
            self._draw(axes, [0, EDGE], [lost_at] * 2, means, color=plot.look.ink, zorder=2.4)
        plot.caption(whole, "Disks down", "time")
        whole.set_xticks([0, 1], ["new", span(time)])
        self.typical.set_text("typical" if typical else "")
        if typical:
            self.typical.set_position((1, (typical.states.max() / lost_at + 0.05) / 1.08))
            means, orange = "A typical array keeps its data", plot.look.colour("crude")
            self._steps(whole, typical, time, means, color=orange)
        means = f"One simulated array that {'does lose' if path.failed else 'keeps'} its data"
        self._steps(whole, path, time, means)
        if waiting is None:
            self.run = run = final_run(path)
            length = float(run.waits.sum())
            plot.caption(aside, "The end, magnified", "time")
            aside.set_xticks([0, 1], ["0", span(length)])
            self._steps(aside, run, length, "Its last failures come close together")
            return
        plot.caption(aside, "Share of time")
        aside.set_xticks([0, 1], ["0", "100%"])
        for down, share in enumerate(waiting):
            means = f"Late paths spend {share_of(share)} of their time with {down} down"
            bar = {"linewidth": 12, "solid_capstyle": "butt", "zorder": 2.3}
            self._draw(aside, [0, max(share, 0.005)], [down] * 2, means, **bar)

    def show(self, disks: int, played: float) -> None:
        path, shares = self.path, [played, 1.0]
        clock, part = played * self.time, path
        now = clock
        if path.failed:
            length, end = float(self.run.waits.sum()), float(path.waits.sum())
            shares[1] = max(played - QUIET_PART, 0) / (1 - QUIET_PART)
            now = clock = min(played / QUIET_PART, 1) * max(end - length, 0)
            shares[0] = 1.0 if played == 1 else (now := now + shares[1] * length) / self.time
            if shares[1]:
                clock, part = shares[1] * length, self.run
        index = -1 if played == 1 else np.searchsorted(part.times, clock, "right") - 1
        down = int(part.states[index])
        self.disks.show(down, disks)
        now = float(path.waits.sum()) if played == 1 else now
        state = f"{down} down" if down else "all work"
        if down == self.lost_at:
            state += ", data lost"
        self.status.set_text(
            state if self.plot.narrow or not now else f"After {span(now)}: {state}"
        )
        for curtain, share in zip(self.curtains, shares, strict=True):
            x = [EDGE if share == 1 else share, EDGE]
            set_band(curtain, x, [-0.03 * self.lost_at] * 2, [1.04 * self.lost_at] * 2)
