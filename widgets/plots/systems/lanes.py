"""A birth–death system once for each method, with what became of that method's paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from raresim.models.birth_death import BirthDeath
from raresim.models.repair import Repair
from raresim_widgets.plots.systems.moment import Moment
from raresim_widgets.plots.systems.rows import CLOSEST, Machines, Queue, Row, put
from raresim_widgets.plots.systems.stage import Box, StagedPlot

KEY, KEY_LINE, LINE, ROW = 16, 12, 14, 15  # heights in points
SMALL = 9.0


@dataclass(frozen=True)
class Lane:
    method: str  # for its colour
    title: str
    moment: Moment
    tally: str = ""  # beside the title
    note: str = ""  # under the end of the row


class _Lane:
    def __init__(self, plot: StagedPlot[Any], top: float) -> None:
        self.plot, right, muted = plot, plot.across - 6, plot.look.muted
        self.title = plot.words(7, top - LINE / 2, weight="bold")
        top -= LINE * plot.narrow
        side = (7, "left") if plot.narrow else (right, "right")
        self.tally = plot.words(side[0], top - LINE / 2, ha=side[1])
        self.box = box = Box(50, top - LINE - ROW - 1, right - 50 - 58, ROW)
        middle, self.under = box.bottom + ROW / 2, box.bottom - 5
        self.start = plot.words(box.left - 4, middle, muted, ha="right", size=SMALL)
        self.end = plot.words(box.left + box.width + 5, middle, size=SMALL, weight="bold")
        self.note = plot.words(right, self.under - 4, ha="right", weight="bold", size=SMALL + 0.5)
        self.peaks = plot.line(plot.strip, marker="^", markersize=5, ls="none", markeredgewidth=0)
        plot.jump(self.peaks)
        wall = plot.line(plot.strip, color=plot.look.ink, linewidth=1.5)
        wall.set_data([box.left + box.width + 1.5] * 2, [box.bottom, box.bottom + ROW])
        self.rows: dict[tuple[type[Row], str], Row] = {}

    def show(self, model: BirthDeath, lane: Lane) -> None:
        machines, colour = isinstance(model, Repair), self.plot.look.colour(lane.method)
        if (key := (Machines if machines else Queue, colour)) not in self.rows:
            self.rows[key] = key[0](self.plot, self.box, colour)
        for other in self.rows.keys() - {key}:
            self.rows[other].hide()
        self.rows[key].show(lane.moment.state or 0, model.n)
        x = self.rows[key].place(np.unique(lane.moment.peaks), model.n)
        put(self.peaks, x, self.under)
        for artist in self.title, self.note, self.peaks:
            if artist.get_color() != colour:
                artist.set_color(colour)
        self.title.set_text(lane.title)
        self.tally.set_text(lane.tally)
        best = f"best of {len(lane.moment.peaks) + 1}"
        luckiest = f"{best} paths" if self.plot.narrow else f"shown: the {best} example paths"
        self.note.set_text(lane.note or luckiest * lane.moment.luckiest)
        self.start.set_text("all work" if machines else "empty")
        self.end.set_text("all down" if machines else f"full: {model.n:,}")


class Lanes:
    """Build with `axes = plot.stage(Lanes.height(plot, 2))` and then `Lanes(plot, 2)`."""

    @staticmethod
    def height(plot: StagedPlot[Any], lanes: int) -> float:
        key = KEY + KEY_LINE * (3 if plot.narrow else 1)
        return lanes * (2 * LINE + ROW + 4 + LINE * plot.narrow) + key

    def __init__(self, plot: StagedPlot[Any], lanes: int) -> None:
        top, self.narrow = self.height(plot, lanes), plot.narrow
        each = top - self.height(plot, lanes - 1)
        self.lanes = [_Lane(plot, top - k * each) for k in range(lanes)]
        heights = KEY / 2 + KEY_LINE * np.arange(4 if plot.narrow else 2)[::-1]
        self.key = [plot.words(7, y, plot.look.muted, size=SMALL) for y in heights]

    def show(self, model: BirthDeath, lanes: Sequence[Lane]) -> None:
        for drawn, lane in zip(self.lanes, lanes, strict=True):
            drawn.show(model, lane)
        unit = "a failed machine" if isinstance(model, Repair) else "a customer"
        sign = "☒" if isinstance(model, Repair) else "●"
        if self.lanes[0].box.width / model.n < CLOSEST:
            sign, unit = "▬", "failed machines" if isinstance(model, Repair) else "customers"
        goal = "all down" if isinstance(model, Repair) else "full"
        any_died = any(lane.moment.peaks for lane in lanes)
        parts = [
            f"{sign} {unit}, in the path shown",
            "▲ how far an earlier path got, then died out" if any_died else "",
            f"Path: one try. Hit: it reaches “{goal}”.",
            "",
        ]
        if any(lane.method != "crude" for lane in lanes):
            parts[-1] = "A hit that steering made likelier counts less."
        if not self.narrow:
            parts = ["     ".join(parts[:2]), " ".join(parts[2:])]
        for label, text in zip(self.key, parts, strict=True):
            label.set_text(text)
