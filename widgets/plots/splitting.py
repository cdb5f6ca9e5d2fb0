"""Each method's error for the same number of steps, and splitting's for any number of levels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, NullLocator

from raresim.model import Model
from raresim.pictures.paths import Tree
from raresim.support.arrays import Floats
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, place_labels
from raresim_widgets.plots.race import ErrorPane, Track, flag, show_only

SPLITTING = "splitting"
ERRORS = -3.1, 0.6  # log10 of the relative errors in view


@dataclass(frozen=True)
class Climb:
    tree: Tree
    stages: int  # of the tree, shown so far
    height: Floats
    cuts: Floats  # the heights of the levels, and of the bad states
    meaning: str
    tracks: Sequence[Track]
    steps: int
    costs: Mapping[int, Wide]  # of splitting, for each number of levels
    model: Model
    counts: Sequence[int] = ()  # what each queue holds, on one path of the latest stage


def _log_error(cost: Wide, steps: Any) -> Any:
    return (cost.log10() - np.log10(steps)) / 2


class ErrorsByStep(ErrorPane):
    unit, top = "steps", ERRORS[1]

    def points(self, track: Track) -> tuple[Any, Any]:
        errors = [max(so_far.relative_error, 1e-3) for so_far in track.estimates]
        return np.log10([so_far.steps for so_far in track.estimates]), np.log10(errors)

    def remark(self, track: Track) -> str:
        return flag(track.estimates[-1])

    def aside(self, x_range: tuple[float, float]) -> float:
        return x_range[0]


class WorkPlot(Plot[Climb]):
    def build(self) -> None:
        left, self.choice = self.panes([1, 1], height=3)
        self.errors, look = ErrorsByStep(self, left), self.look
        self.clamped(self.choice, low=-3)
        self.caption(self.choice, "Exact error for equal work", "levels")
        self.choice.xaxis.set_major_formatter(FuncFormatter(lambda log, _: f"{10**log:.0f}"))
        self.choice.xaxis.set_minor_locator(NullLocator())
        self.choice.set_yticks([-3, -2, -1, 0], ["0.1%", "1%", "10%", "100%"])
        self.choice.set_ylim(*ERRORS)
        self.curve = self.line(self.choice, **look.line(SPLITTING))
        self.chosen = self.line(self.choice, **look.points(SPLITTING) | {"markersize": 10})
        self.artists: dict[str, Any] = {}

    def update(self, data: Climb) -> None:
        for track in data.tracks:
            if track.method not in self.artists:
                self.artists[track.method] = (
                    self.line(self.choice, **self.look.line(track.method) | {"linewidth": 1.2}),
                    self.label(self.choice, self.look.colour(track.method), weight="bold"),
                )
        show_only(self.artists, data.tracks)
        ends = math.log10(max(data.steps / 1e4, 10)), math.log10(data.steps * 1.3)
        self.errors.draw(data.tracks, ends)
        self._draw_choice(data)

    def _draw_choice(self, data: Climb) -> None:
        most = max([*data.costs, len(data.cuts), 2])
        ticks = [m * 10**k for k in range(5) for m in ((1, 2, 5) if most < 100 else (1,))]
        if (limits := (-0.04, math.log10(most) + 0.04)) != self.choice.get_xlim():
            self.choice.set_xticks(np.log10([x for x in ticks if x <= most]))
            self.choice.set_xlim(limits)
        counts = sorted(data.costs)
        errors = [_log_error(data.costs[m], data.steps) for m in counts]
        self.curve.set_data(np.log10(counts), np.maximum(errors, -3))
        self.chosen.set_data([], [])
        labels = []
        for track in data.tracks:
            line, label = self.artists[track.method]
            line.set_data([], [])
            title, cost, so_far = track.title, track.exact_relative_variance, track.estimates[-1]
            if cost is None:
                title, cost = f"{title} (measured)", Wide(so_far.relative_error**2 * so_far.steps)
            error = max(float(_log_error(cost, data.steps)), -3)
            x = math.log10(len(data.cuts)) if track.method == SPLITTING else 0.0
            if track.method == SPLITTING:
                self.chosen.set_data([x], [error])
            elif error < ERRORS[1]:
                line.set_data(limits, [error, error])
            if track.exact_relative_variance == math.inf:
                title += ": ∞ variance"
            elif error > ERRORS[1]:
                title += " ↑"
            labels.append((label, title, x, min(error, ERRORS[1])))
        place_labels(self.choice, labels)
