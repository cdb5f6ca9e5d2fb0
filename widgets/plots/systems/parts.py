"""Any system in a small strip: a row for each kind of path, with a part for each variable."""

from typing import Any, TypeVar

import numpy as np

from raresim.model import Model
from raresim.models.jackson import Jackson
from raresim.models.mm1 import MM1
from raresim.models.reliability import Reliability
from raresim.models.repair import Repair
from raresim_widgets.plots.paths import Paths, PathsPane
from raresim_widgets.plots.systems.rows import Machines, Queue, Row
from raresim_widgets.plots.systems.stage import Box, StagedPlot

Data = TypeVar("Data")
LINE, SMALL, TITLE, GAP = 12.0, 9.0, 124.0, 16.0  # points
PITCHES: dict[type[Row], float] = {Queue: 6.5, Machines: 10.0}  # between places, at most
MOST_PARTS, NARROWEST_PART = 6, 75


def marks_of(model: Model) -> str:
    """What the marks in a row of this system are."""
    if isinstance(model, Repair | Reliability):
        return "Each cross is a failed part"
    if isinstance(model, MM1):
        return "Each dot is a customer"
    return "Each dot is a job" if isinstance(model, Jackson) else "The dots count the value"


class Parts:
    """Each row follows one path of its kind."""

    HEIGHT = 3 * LINE + 2

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot = plot
        self.titles = [plot.words(7, self._middle(k), weight="bold", size=SMALL) for k in range(2)]
        self.room = plot.across - TITLE
        self.names = [
            plot.words(0, 2.5 * LINE + 2, plot.look.muted, size=SMALL - 0.5)
            for _ in range(min(max(int(self.room / NARROWEST_PART), 1), MOST_PARTS))
        ]
        self.rows: dict[tuple[int, int, type[Row], str], Row] = {}

    @staticmethod
    def _middle(row: int) -> float:
        return (1.5 - row) * LINE + 1

    def show(self, paths: Paths) -> None:
        portrait, strands = paths.portrait, paths.strands
        names = [] if paths.diagram or not strands else portrait.names or ["way to the event"]
        if names and isinstance(portrait.model, MM1):
            names = ["customers"]
        least, sizes = np.zeros(len(names)), np.array(portrait.sizes)
        if names and not portrait.sizes:
            seen = np.vstack([s.values if portrait.names else s.heights[:, None] for s in strands])
            least = np.minimum(seen.min(axis=0), 0)
            sizes = np.maximum(seen.max(axis=0, initial=0) - least, 1)
        parts = min(len(names), len(self.names))
        kind: type[Row] = Machines if isinstance(portrait.model, Repair | Reliability) else Queue
        pitch = PITCHES[kind]
        each = min(self.room / max(parts, 1), max(pitch * sizes.max(initial=0) + GAP, 120))
        for j, label in enumerate(self.names):
            text = names[j][: int(each / 5)] if j < parts else ""
            label.set_text(f"{text} of {len(names)}" if j + 1 == parts < len(names) else text)
            label.set_position(((TITLE + j * each) / self.plot.across, label.get_position()[1]))
        means = f"{marks_of(portrait.model)}. A finished row shows the path that got furthest"
        in_use: set[tuple[int, int, type[Row], str]] = set()
        for k, title in enumerate(self.titles):
            bundle = paths.bundles[k] if k < len(paths.bundles) else None
            key_dot = "● " if paths.diagram else ""  # with no rows, the names are a key to its dots
            title.set_text(key_dot + bundle.title if bundle and bundle.strands else "")
            x, row = (7 + k * TITLE, 1) if paths.diagram else (7, k)
            title.set_position(
                (x / self.plot.across, self._middle(row) / self.plot.strip.get_ylim()[1])
            )
            if not (bundle and bundle.strands):
                continue
            if title.get_color() != (colour := self.plot.look.colour(bundle.method)):
                title.set_color(colour)
            strand, last = bundle.latest() or (bundle.strands[0], 0)
            now = strand.values[last] if portrait.names else strand.heights[last, None]
            for j in range(parts):
                width = min(each - GAP, pitch * sizes[j])
                box = Box(TITLE + j * each, self._middle(k) - pitch / 2, width, pitch)
                if (key := (k, j, kind, colour)) not in self.rows:
                    self.rows[key] = kind(self.plot, box, colour)
                self.rows[key].box = box
                self.rows[key].show(int(now[j] - least[j]), int(sizes[j]))
                self.rows[key].explain(means)
                in_use.add(key)
        for key in self.rows.keys() - in_use:
            self.rows[key].hide()


class PathsPlot(StagedPlot[Data]):
    """The system and its paths. A page puts its own plot on the axes `beside` them."""

    def build(self) -> None:
        left, self.beside = self.stages(Parts.HEIGHT, [1, 1])
        self.system, self.paths = Parts(self), PathsPane(self, left)

    def show_paths(self, paths: Paths) -> None:
        self.system.show(paths)
        self.paths.update(paths)
