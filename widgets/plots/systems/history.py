"""A row of disks, above the history of one path: how many are down, against time."""

from typing import Any

import numpy as np

from raresim.pictures.figures import share_of
from raresim.studies.deadlines import TimedPath, final_run
from raresim.support.arrays import Floats
from raresim.support.text import in_words
from raresim_widgets.plots.base import set_band
from raresim_widgets.plots.systems.rows import Machines
from raresim_widgets.plots.systems.stage import Box, StagedPlot
from raresim_widgets.plots.theme import BAD, BLUE

LINE, CHART, SMALL = 14, 46, 9.0  # points
QUIET_PART = 0.55  # of a showing; the rest is for the final run of failures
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

    On the right is the end of a path that fails, magnified, or else where late paths wait.
    """

    HEIGHT = 3 * LINE + CHART + 14

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot, look, top = plot, plot.look, self.HEIGHT
        left, split, right = 62, 0.62 * plot.across, plot.across - 14
        self.charts = (
            Box(left, LINE + 2, split - left - 12, CHART),
            Box(split + 12, LINE + 2, right - split - 12, CHART),
        )
        self.row = Box(left, top - LINE - 2, 0.36 * plot.across, LINE)
        self.disks = Machines(plot, self.row, look.shade(BAD))
        self.status = plot.words(left + self.row.width + 10, top - LINE / 2 - 2, weight="bold")
        self.curtains = [plot.band(plot.strip, look.paper, 1) for _ in self.charts]
        for curtain in self.curtains:
            curtain.set_zorder(2.2)
        self._fixed: list[Any] = []

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        style = {"color": self.plot.look.muted, "size": SMALL, "va": "center", **style}
        self._fixed.append(self.plot.strip.text(x, y, text, **style))

    def _draw(self, x: Any, y: Any, **style: Any) -> None:
        style = {"color": self.plot.look.shade(BLUE), "linewidth": 1.4, **style}
        self._fixed += self.plot.strip.plot(x, y, **style)

    def _y(self, down: Any) -> Floats:
        return self.charts[0].bottom + 3 + np.asarray(down) * (CHART - 6) / self.lost_at

    def _chart(self, box: Box, title: str, ends: tuple[str, str]) -> None:
        look = self.plot.look
        self._write(box.left, box.bottom + CHART + LINE / 2 + 1, title, color=look.ink)
        self._write(box.left, LINE / 2, ends[0])
        self._write(box.left + box.width, LINE / 2, ends[1], ha="right")
        style = {"color": look.shade(BAD), "linestyle": ":", "linewidth": 1, "zorder": 2.4}
        self._draw([box.left, box.left + box.width], self._y([self.lost_at] * 2), **style)

    def _steps(self, box: Box, path: TimedPath, length: float) -> None:
        x = box.left + box.width * np.r_[0, np.cumsum(path.waits)] / length
        y, known = self._y(path.states), np.where(path.thinned, np.nan, 0)
        corners = np.repeat(x, 2)[1:-1], np.repeat(y + known, 2)
        self._draw(*corners)
        self._draw(x[:-1][path.thinned], y[path.thinned], ls="none", marker=".", markersize=2.5)
        if path.failed:
            self._draw(
                x[-1], y[-1], marker="X", markersize=8, color=self.plot.look.shade(BAD), mew=0
            )

    def lay_out(self, path: TimedPath, time: float, lost_at: int, waiting: Floats | None) -> None:
        self.path, self.time, self.lost_at = path, time, lost_at
        look, (whole, aside), narrow = self.plot.look, self.charts, self.plot.narrow
        while self._fixed:
            self._fixed.pop().remove()
        self._write(7, self.row.bottom + LINE / 2, "the disks", color=look.ink)
        for down in range(0, lost_at, -(-lost_at // 3)):
            if lost_at - down >= lost_at / 4:
                self._write(whole.left - 5, float(self._y(down)), f"{down} down", ha="right")
        style = {"color": look.shade(BAD), "weight": "bold", "ha": "right"}
        self._write(whole.left - 5, float(self._y(lost_at)), f"{lost_at}: lost", **style)
        title = f"One simulated array that {'does lose' if path.failed else 'keeps'} its data"
        if path.thinned.any():
            title = f"One array that {'loses' if path.failed else 'keeps'} data (dots: snapshots)"
        self._chart(whole, "One array" if narrow else title, ("new", f"T = {span(time)}"))
        self._steps(whole, path, time)
        if waiting is None:
            self.run = run = final_run(path)
            length = float(run.waits.sum())
            title = f"Its last {span(length)}"
            if not narrow:
                title += ", magnified"
            self._chart(aside, title, ("", "data lost"))
            self._steps(aside, run, length)
            return
        self._chart(aside, "Share of time" if narrow else "Share of time at each height", ("", ""))
        for down, share in enumerate(waiting):
            y, reach = float(self._y(down)), aside.left + share * (aside.width - 58)
            bar = {"linewidth": min(9, 0.7 * CHART / lost_at), "solid_capstyle": "butt"}
            self._draw([aside.left, max(reach, aside.left + 0.7)], [y, y], zorder=2.3, **bar)
            if lost_at <= 4 or share == waiting.max():
                self._write(reach + 4, y, share_of(share), color=look.ink)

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
        for curtain, box, share in zip(self.curtains, self.charts, shares, strict=True):
            right = box.left + box.width + 6
            x = [right if share == 1 else box.left + share * box.width, right]
            set_band(curtain, x, [box.bottom] * 2, [box.bottom + CHART + 2] * 2)
