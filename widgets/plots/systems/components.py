"""Components of several types that fail and are repaired, once for each method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raresim.models.reliability import Reliability
from raresim.support.text import number
from raresim_widgets.plots.systems.lanes import KEY, LINE, ROW, SMALL, Lane
from raresim_widgets.plots.systems.moment import Snapshot
from raresim_widgets.plots.systems.rows import CLOSEST, put
from raresim_widgets.plots.systems.stage import StagedPlot

MOST_TYPES = 12  # that are drawn
BAR = 8.0  # points; the thickness of a type with too many components to draw each


class _Lane:
    def __init__(self, plot: StagedPlot[Any], top: float) -> None:
        self.plot, look, strip = plot, plot.look, plot.strip
        self.title = plot.words(7, top - LINE / 2, weight="bold")
        top -= LINE * plot.narrow
        side = (7, "left") if plot.narrow else (plot.across - 6, "right")
        self.tally = plot.words(side[0], top - LINE / 2, ha=side[1], size=SMALL)
        self.y, self.width = top - LINE - ROW / 2 - 2, plot.across - (50 if plot.narrow else 134)
        self.status = plot.words(plot.across - 6, self.y, ha="right", weight="bold", size=SMALL)
        self.names = [
            plot.jump(plot.words(0, self.y, look.muted, size=SMALL, bbox=None))
            for _ in range(MOST_TYPES)
        ]
        free = "#4a525d" if look.dark else "#c9cfd9"
        squares = {"marker": "s", "ls": "none", "markeredgewidth": 0}
        self.marks = [plot.line(strip, color=free, **squares) for _ in range(2)]
        bars = {"linewidth": BAR, "solid_capstyle": "butt"}
        self.bars = [plot.line(strip, color=free, **bars) for _ in range(2)]
        self.crosses = plot.line(strip, color=look.paper, marker="x", ls="none", mew=1.4, zorder=3)
        self.walls = plot.line(strip, color=look.ink, marker="|", ls="none", mew=1.6, ms=ROW + 2)
        for line in *self.marks, *self.bars, self.crosses, self.walls:
            plot.jump(line)

    def show(self, model: Reliability, lane: Lane) -> None:
        moment, colour = lane.moment, self.plot.look.colour(lane.method)
        assert isinstance(moment, Snapshot)
        sizes = np.array(model.components[:MOST_TYPES])
        failed = np.array(moment.contents[:MOST_TYPES] or 0 * sizes)
        spelt = self.width / len(sizes) > 85
        digits = 13 if len(sizes) > 9 else 8  # the width of a type's number
        word, name, gap = ("type ", 35, 9) if spelt else ("", digits, 4)
        room = max(self.width - len(sizes) * (name + gap), len(sizes))
        pitch = np.full(len(sizes), min(room / sizes.sum(), ROW + 2))
        if not (apart := pitch[0] >= CLOSEST):
            pitch = room / len(sizes) / sizes
        spans = name + pitch * sizes + gap
        left = 7 + name + np.cumsum(spans) - spans
        for k, label in enumerate(self.names):
            label.set_text(f"{word}{k + 1}" if k < len(sizes) else "")
            if k < len(sizes):
                label.set_position(((left[k] - name) / self.plot.across, label.get_position()[1]))
        for marks, bar, many in zip(self.marks, self.bars, (sizes, failed), strict=True):
            places = [x + (np.arange(n * apart) + 0.5) * pitch[0] for x, n in np.c_[left, many]]
            x = np.concatenate(places)
            put(marks, x, self.y)
            marks.set_markersize(0.8 * pitch[0] if apart else 0)
            ends = np.c_[left, left + np.maximum(many * pitch, 1), left * np.nan]
            x = ends[(many > 0) & (not apart)].ravel()
            put(bar, x, self.y)
        put(self.crosses, np.asarray(self.marks[1].get_xdata()), self.y)
        self.crosses.set_markersize(0.45 * pitch[0] if pitch[0] > 6 and apart else 0)
        put(self.walls, left + pitch * model.limits[:MOST_TYPES], self.y)
        for artist in self.title, self.marks[1], self.bars[1]:
            if artist.get_color() != colour:
                artist.set_color(colour)
        self.title.set_text(lane.title)
        self.tally.set_text(lane.tally)
        self.status.set_color(colour if moment.hit else self.plot.look.muted)
        if self.plot.narrow:
            self.status.set_text("down" if moment.hit else "up")
        elif moment.hit:
            weight = moment.weights[-1]
            self.status.set_text(f"down: counts as {1 if weight == 1 else number(weight, 2)}")
        elif moment.luckiest:
            self.status.set_text(f"closest of {len(moment.peaks) + 1}: still up")
        else:
            self.status.set_text("the system is up")


class ComponentLanes:
    """Used like `Lanes`. The moment of each lane is a `Snapshot`."""

    @staticmethod
    def height(plot: StagedPlot[Any], lanes: int) -> float:
        return lanes * (LINE + ROW + 7 + LINE * plot.narrow) + KEY + LINE * plot.narrow

    def __init__(self, plot: StagedPlot[Any], lanes: int) -> None:
        top, self.narrow = plot.strip.get_ylim()[1], plot.narrow
        each = self.height(plot, 1) - self.height(plot, 0)
        self.lanes = [_Lane(plot, top - k * each) for k in range(lanes)]
        heights = [KEY / 2 + LINE, KEY / 2] if plot.narrow else [KEY / 2 + 2]
        self.key = [plot.words(7, y, plot.look.muted, size=SMALL) for y in heights]

    def show(self, model: Reliability, lanes: Sequence[Lane]) -> None:
        for drawn, lane in zip(self.lanes, lanes, strict=True):
            drawn.show(model, lane)
        which = "any type fails" if model.down_when == "any" else "all types fail"
        parts = ["grey: works    coloured: has failed", f"❙ the system is down if {which} this far"]
        if len(model.components) > MOST_TYPES:
            parts[0] = f"types 1–{MOST_TYPES} only; coloured: failed"
        texts = parts if self.narrow else ["    ".join(parts)]
        for label, text in zip(self.key, texts, strict=True):
            label.set_text(text)
