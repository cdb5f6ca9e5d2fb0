"""Each method's error for the same number of steps, and splitting's for any number of levels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, NullLocator

from raresim.model import Model
from raresim.pictures.paths import Tree
from raresim.results import Estimate
from raresim.support.arrays import Floats
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits
from raresim_widgets.plots.race import flag

SPLITTING = "splitting"
ERRORS = -3.1, 0.6  # log10 of the relative errors in view


@dataclass(frozen=True)
class Worker:
    """One method's run so far. `cost` is its exact squared relative error times its steps."""

    method: str
    title: str
    estimates: Sequence[Estimate]
    cost: Wide | None


@dataclass(frozen=True)
class Climb:
    tree: Tree
    stages: int  # of the tree, shown so far
    height: Floats
    cuts: Floats  # the heights of the levels, and of the bad states
    meaning: str
    workers: Sequence[Worker]
    steps: int
    costs: Mapping[int, Wide]  # of splitting, for each number of levels
    model: Model
    counts: Sequence[int] = ()  # what each queue holds, on one path of the latest stage


def _log_error(cost: Wide, steps: Any) -> Any:
    return (cost.log10() - np.log10(steps)) / 2


class WorkPlot(Plot[Climb]):
    def build(self) -> None:
        self.errors, self.choice = self.panes([1, 1], height=3)
        look = self.look
        self.caption(self.errors, "Relative error (thin: exact)", "steps")
        self.clamped(self.choice, low=-3)
        self.caption(self.choice, "Exact error for equal work", "levels")
        decades(self.errors.xaxis, 4)
        self.choice.xaxis.set_major_formatter(FuncFormatter(lambda log, _: f"{10**log:.0f}"))
        self.choice.xaxis.set_minor_locator(NullLocator())
        for axes in self.errors, self.choice:
            axes.set_yticks([-3, -2, -1, 0], ["0.1%", "1%", "10%", "100%"])
            axes.set_ylim(*ERRORS)
        self.curve = self.line(self.choice, **look.line(SPLITTING))
        self.chosen = self.line(self.choice, **look.points(SPLITTING) | {"markersize": 10})
        self.artists: dict[str, Any] = {}

    def update(self, data: Climb) -> None:
        for worker in data.workers:
            if worker.method not in self.artists:
                colour = self.look.colour(worker.method)
                self.artists[worker.method] = (
                    self.line(self.errors, zorder=3, **self.look.line(worker.method)),
                    self.line(self.errors, color=colour, linewidth=0.9),
                    self.label(self.errors, colour, weight="bold"),
                    self.line(self.choice, **self.look.line(worker.method) | {"linewidth": 1.2}),
                    self.label(self.choice, colour, weight="bold"),
                )
        for method, group in self.artists.items():
            for artist in group:
                artist.set_visible(any(worker.method == method for worker in data.workers))
        self._draw_errors(data)
        self._draw_choice(data)

    def _draw_errors(self, data: Climb) -> None:
        ends = np.array([max(data.steps / 1e4, 10), data.steps * 1.3])
        set_limits(self.errors, np.log10(ends).tolist(), None)
        labels = []
        for worker in data.workers:
            line, theory, label = self.artists[worker.method][:3]
            known = [e for e in worker.estimates if math.isfinite(e.relative_error)]
            x = np.log10([e.steps for e in known])
            y = np.log10([max(e.relative_error, 1e-3) for e in known])
            line.set_data(x, y)
            if worker.cost and worker.cost.is_finite:
                theory.set_data(np.log10(ends), _log_error(worker.cost, ends))
            else:
                theory.set_data([], [])
            if not known:
                labels.append((label, f"{worker.title}: unknown", math.log10(ends[0]), ERRORS[1]))
            else:
                infinite = worker.cost is not None and not worker.cost.is_finite
                remark = " (∞ variance)" if infinite else flag(known[-1])
                labels.append((label, worker.title + remark, x[-1], y[-1]))
        place_labels(self.errors, labels)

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
        for worker in data.workers:
            line, label = self.artists[worker.method][3:]
            line.set_data([], [])
            title, cost, so_far = worker.title, worker.cost, worker.estimates[-1]
            if cost is None:
                title, cost = f"{title} (measured)", Wide(so_far.relative_error**2 * so_far.steps)
            error = max(float(_log_error(cost, data.steps)), -3)
            x = math.log10(len(data.cuts)) if worker.method == SPLITTING else 0.0
            if worker.method == SPLITTING:
                self.chosen.set_data([x], [error])
            elif error < ERRORS[1]:
                line.set_data(limits, [error, error])
            beyond = ": ∞ variance" if worker.cost == math.inf else " ↑" * (error > ERRORS[1])
            labels.append((label, title + beyond, x, min(error, ERRORS[1])))
        place_labels(self.choice, labels)
