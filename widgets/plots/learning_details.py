"""The figures by which a learned measure is judged: its distance, its error and its RAT."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from raresim.support.arrays import Floats
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.learning import PATHS, Chances, Maps, Queue
from raresim_widgets.plots.names import name_of

DISTANCE = "KL distance from perfect"


class LearningDetails(Plot[Queue | Maps]):
    def build(self) -> None:
        self.kind = ""

    def update(self, data: Queue | Maps) -> None:
        if data.view != self.kind:
            self.figure.clear()
            self.kind = data.view
            self.view: Any = (
                _Progress(self) if isinstance(data, Maps) else _Figures(self, data.sweep)
            )
        self.view.update(data)


def _log10(values: Sequence[float]) -> Floats:
    return np.log10(np.maximum(values, 1e-300))


class _Figures:
    def __init__(self, plot: LearningDetails, sweep: bool) -> None:
        self.plot, look = plot, plot.look
        self.panes = plot.panes([1, 1], [1, 1] if sweep else [1])
        self.chances = Chances(plot, self.panes.pop()) if sweep else None
        for axes in self.panes:
            axes.locator_params(axis="x", nbins=5, integer=True)
        for axes in self.panes[:2]:
            decades(axes.yaxis, 4)
        self.panes[2].set_yticks([1, 1.5, 2], ["1", "1.5", "2"])
        self.lines = [plot.line(axes, clip_on=False) for axes in self.panes]
        marks: dict[str, Any] = {"color": look.ink, "ls": "none", "clip_on": False}
        self.samples = [plot.line(axes, marker="x", **marks) for axes in self.panes]
        self.beyond = [
            plot.line(axes, marker=marker, mfc=look.paper, **marks)
            for axes, marker in zip(self.panes, "v^v", strict=True)
        ]
        self.notes = [[plot.label(axes) for _ in range(2)] for axes in self.panes]

    def update(self, data: Queue) -> None:
        if self.chances:
            self.chances.update(data)
        x = np.array([point.x for point in data.points])
        exact = [point.quality for point in data.points]
        samples = [(point.x, point.sample) for point in data.points if point.sample]
        usable = [(at, s) for at, s in samples if math.isfinite(s.relative_error) and s.rat]
        distances = [q.scaled_distance if data.sweep else q.distance for q in exact]
        columns: tuple[tuple[Floats, Any, tuple[int, int]], ...] = (
            (_log10(distances), [], (-4, 0) if data.sweep else (-3, 2)),
            (
                np.array([q.relative_error(PATHS).log10() for q in exact]),
                _log10([s.relative_error for _, s in usable]),
                (-3, 1),
            ),
            (np.array([q.rat for q in exact]), [s.rat for _, s in usable], (1, 2)),
        )
        titles = (
            "KL distance / |log γ|" if data.sweep else DISTANCE,
            f"Relative error of {PATHS:,} paths",
            "RAT (2 is the best)",
        )
        infinite = np.array([not q.relative_variance.is_finite for q in exact])
        style = self.plot.look.points(data.method) | self.plot.look.line(data.method)
        del style["ls"]
        for k, (y, sampled, (low, high)) in enumerate(columns):
            axes, room = self.panes[k], 0.07 * (high - low)
            self.plot.caption(axes, titles[k], "level n" if data.sweep else "round")
            set_limits(axes, (-0.03 * data.last, 1.03 * data.last), (low - room, high + room))
            self.plot.clamped(axes, low, high)
            off, shown = (y < low) | (y > high), np.clip(y, low, high)
            self.lines[k].set(data=(x, np.where(off, np.nan, y)), **style)
            marker = "d"  # for points beyond both ends
            if (y[off] > high).all():
                marker = "^"
            elif (y[off] < low).all():
                marker = "v"
            self.beyond[k].set(data=(x[off], shown[off]), marker=marker)
            places = [at for at, _ in usable][: len(sampled)]
            self.samples[k].set_data(places, np.clip(np.array(sampled, float), low, high))
            first = int(np.argmax(off))
            words = "infinite variance" if k and infinite[off].all() else "off the scale"
            note, key = self.notes[k]
            labels = [(note, words if off.any() else "", x[first], shown[first])]
            if places:
                labels.append((key, "× as sampled", places[-1], sampled[-1]))
            key.set_text("")
            place_labels(axes, labels)


class _Progress:
    def __init__(self, plot: LearningDetails) -> None:
        self.plot, (self.axes,) = plot, plot.panes([1], height=2.8)
        self.lines = [plot.line(self.axes) for _ in range(2)]
        self.names = [plot.label(self.axes, weight="bold") for _ in range(2)]
        decades(self.axes.yaxis, 4)
        self.axes.locator_params(axis="x", nbins=3)
        self.axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.0f}"))
        plot.caption(self.axes, DISTANCE, "training paths")

    def update(self, data: Maps) -> None:
        look, labels = self.plot.look, []
        top = math.ceil(math.log10(max(3 * data.crude_distance, 10)))
        set_limits(self.axes, (0, 1.03 * data.budget), (-2.15, top))
        self.plot.clamped(self.axes, -2, top)
        for k, learner in enumerate(data.learners):
            heights = np.clip(_log10(learner.distances), -2, top)
            self.lines[k].set(data=(learner.paths, heights), **look.line(learner.method))
            self.names[k].set_color(look.colour(learner.method))
            name = name_of(learner.method) + (
                ", below 0.01" if learner.distances[-1] < 0.01 else ""
            )
            labels.append((self.names[k], name, learner.paths[-1], heights[-1]))
        place_labels(self.axes, labels)
