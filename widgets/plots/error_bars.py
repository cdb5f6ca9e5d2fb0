"""Paths, their scores and many intervals; under Details, the weights and the sample variances."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from raresim.studies.complexity import ZERO
from raresim.studies.coverage import Coverage
from raresim.support.arrays import Floats
from raresim.support.text import number
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_band, set_limits
from raresim_widgets.plots.paths import Paths, PathsPane
from raresim_widgets.plots.systems.parts import Parts
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.theme import BLUE, GREY, PINK

TOP = 3.0  # the largest multiple of γ in view
# The limits and ticks of the intervals' pane: for all of them, and for those within NEAR of γ.
NEAR = 0.2
WIDE_VIEW = (-0.1, TOP + 0.3), {0: "0", 1: "exact", 2: "2 ×", TOP: "≥ 3 ×"}
NEAR_VIEW = (0.79, 1.23), {0.8: "−20%", 1: "exact", 1.2: "+20%"}
SMALLEST_VARIANCE = -6.0  # log10


@dataclass(frozen=True)
class Pile:
    coverage: Coverage
    repeats: int  # how many there will be
    paths: Paths
    alpha: float | None  # the exact tail index, if it is known


def multiple(value: Wide, exact: Wide, most: float) -> float:
    """`value` in units of `exact`, held within the picture."""
    return float(min(max(value / exact, Wide(1e-9)), Wide(most))) if exact else 0.0


def variance_text(variance: Wide) -> str:
    return number(variance) if variance > ZERO else "0"


def upright(x: list[float], low: list[float], high: list[float]) -> tuple[list[float], list[float]]:
    """The data of one line that draws many upright bars."""
    heights = [y for ends in zip(low, high, strict=True) for y in (*ends, math.nan)]
    return np.repeat(x, 3).tolist(), heights


def score_limits(edges: Floats, hits: Floats) -> tuple[float, float]:
    """The far tail of tiny scores is left out, and the ends move in big steps."""
    lowest = edges[np.searchsorted(np.cumsum(hits), 0.002)]
    step = 2 ** math.ceil(math.log2(max((edges[-1] - lowest) / 4, 2)))
    left, right = min(lowest, -1.5), max(edges[-1], 1.5)
    return step * (left // step), step * (right // step + 1)


class _Scores:
    """The share of paths that reach each score. On these scales, the tail has the slope -α."""

    def __init__(self, plot: Plot[Pile], axes: Axes) -> None:
        self.plot, self.axes, look = plot, axes, plot.look
        plot.caption(axes, "Chance of a larger score", "score ÷ exact")
        decades(axes.xaxis, 4)
        decades(axes.yaxis, 5)
        axes.grid(False)
        dots = {"marker": "o", "ms": 4, "mew": 0, "linewidth": 1.2, "zorder": 4}
        self.common = plot.line(axes, color=look.muted, label="common scores", **dots)
        self.rare = plot.line(axes, color=look.shade(PINK), label="rare scores", **dots)
        self.tail = plot.unread(plot.line(axes, color=look.ink, linewidth=1.6))
        self.safe = plot.unread(plot.line(axes, color=look.shade(BLUE), ls=(0, (3, 2))))
        self.names = [
            plot.label(axes, colour, weight="bold") for colour in (None, look.shade(BLUE))
        ]
        self.key = plot.label(axes, look.shade(PINK), weight="bold")
        plot.explain(self.common, "Share of paths with at least this score, or weight")
        plot.explain(self.rare, "Less than once in a run. Last dot: the largest score")
        plot.explain(self.tail, "The far dots fall with slope α, the tail index")
        plot.explain(self.safe, "Slope 2. A steeper fall has finite variance")

    def update(self, data: Pile) -> None:
        pooled, each = data.coverage.pooled, data.coverage.estimates[0].paths
        edges, hits, _ = data.coverage.histogram(bins=64)
        beyond = (pooled.hits * hits[::-1].cumsum()[::-1])[hits > 0]
        x, y = ((edges[:-1] + edges[1:]) / 2)[hits > 0], np.log10(beyond / pooled.paths)
        bottom = -math.ceil(math.log10(each * data.repeats)) - 1.5
        left, right = score_limits(edges, hits)
        set_limits(self.axes, (left, right), (bottom, 0.3))
        rare = y < -math.log10(each)
        self.common.set_data(x[~rare], y[~rare])
        self.rare.set_data(x[rare], y[rare])
        labels = []
        for name in *self.names, self.key:
            name.set_text("")
        for line in self.tail, self.safe:
            line.set_data([], [])
        if data.alpha is not None and math.isfinite(data.alpha) and not rare.all():
            x0, y0 = x[~rare][-1], y[~rare][-1]
            for k, (line, slope) in enumerate([(self.tail, data.alpha), (self.safe, 2)]):
                end = min(x0 + (y0 - bottom) / slope, right)
                line.set_data([x0, end], [y0, y0 - slope * (end - x0)])
                text = "safe: α > 2" if k else f"α = {number(slope)}"
                labels.append(
                    (self.names[k], text, (x0 + 2 * end) / 3, y0 - slope * (end - x0) / 1.5)
                )
        if rare.any():
            labels.append((self.key, "seldom seen", x[rare][0], y[rare][0]))
        place_labels(self.axes, labels)


class ErrorBarsPlot(StagedPlot[Pile]):
    def build(self) -> None:
        look = self.look
        paths, scores, self.bars = self.stages(Parts.HEIGHT, [0.72, 1, 1.3])
        self.system, self.paths = Parts(self), PathsPane(self, paths)
        self.scores = _Scores(self, scores)
        right, wrong, grey = (look.shade(colour) for colour in (BLUE, PINK, GREY))
        self.caption(self.bars, "Error bars", "runs, lowest first")
        self.bars.set_xticks([1, 50, 100])
        self.bars.grid(False)
        self.clamped(self.bars, high=TOP)
        self.bars.axhline(1, **look.exact_line())
        self.groups = {}
        for kind, colour, marker, size, means in (
            ("covers", right, "o", 2.6, "One run's 95% error bar. It contains the exact answer"),
            ("misses", wrong, "x", 3.2, "This run's error bar misses the exact answer"),
            ("no interval", grey, "^", 3, "This run had too few hits for an error bar"),
        ):
            self.groups[kind] = (
                self.explain(self.line(self.bars, color=colour, linewidth=1), means),
                self.explain(
                    self.line(self.bars, color=colour, marker=marker, ms=size, ls=""), means
                ),
            )
        keys = ("× misses", wrong, 0, "left"), ("● contains", right, 1, "right")
        for text, colour, x, side in keys:
            key = self.label(self.bars, colour, weight="bold", va="top", ha=side)
            key.set(text=text, position=(x, 1))

    def update(self, data: Pile) -> None:
        self.system.show(data.paths)
        self.paths.update(data.paths)
        # The pane has no room for a longer title.
        self.caption(self.paths.axes, "The paths", self.paths.axes.get_xlabel())
        self.scores.update(data)
        set_limits(self.bars, (-0.01 * data.repeats, 1.02 * data.repeats), None)
        self._intervals(data.coverage)

    def _intervals(self, found: Coverage) -> None:
        kinds = [v if v in self.groups else "misses" for v in found.verdicts]
        places = np.argsort(np.argsort([one.estimate.log10() for one in found.estimates])) + 1.0
        reach = 0.0
        for kind, (bars, dots) in self.groups.items():
            runs = [i for i, other in enumerate(kinds) if other == kind]
            low, middle, high = (
                [multiple(getattr(found.estimates[i], end), found.exact, TOP) for i in runs]
                for end in ("low", "estimate", "high")
            )
            x = places[runs].tolist()
            bars.set_data(*upright(x, low, low if kind == "no interval" else high))
            dots.set_data(x, middle)
            reach = max([reach, *(abs(end - 1) for end in low + high)])
        ends, ticks = NEAR_VIEW if reach < NEAR else WIDE_VIEW
        if ends != self.bars.get_ylim():
            self.bars.set_yticks(list(ticks), list(ticks.values()))
            self.bars.set_ylim(*ends)


class WeightsPlot(Plot[Pile]):
    def build(self) -> None:
        look = self.look
        self.weights, self.variance = self.panes([1, 1], height=2.8)
        right, grey = look.shade(BLUE), look.shade(GREY)
        self.caption(self.weights, "Weights of the hits", "weight, in multiples of γ")
        self.weights.set_ylim(0, 1.42)
        self.weights.set_yticks([])
        decades(self.weights.xaxis, 4)
        self.weights.axvline(0, ymax=0.74, **look.exact_line())
        self.hits = self.band(self.weights, grey, 0.5)
        self.shares = self.line(self.weights, color=right, linewidth=2)
        self.legend = self.label(self.weights, look.muted), self.label(self.weights, right)
        for label, height in zip(self.legend, (0.88, 0.76), strict=True):
            label.set(position=(0.01, height), weight="bold")

        self.caption(self.variance, "Variance of one path, over γ²", "run")
        decades(self.variance.yaxis, 4)
        self.truth = self.line(self.variance, **look.exact_line())
        self.samples = self.line(self.variance, color=right, marker="o", ms=3, ls="none")
        self.names = self.label(self.variance, weight="bold"), self.label(self.variance, right)

    def update(self, data: Pile) -> None:
        set_limits(self.variance, (-0.01 * data.repeats, 1.02 * data.repeats), None)
        self._weights(data.coverage)
        self._variances(data.coverage, data.repeats)

    def _weights(self, found: Coverage) -> None:
        edges, hits, shares = found.histogram()
        x = np.repeat(edges, 2)
        # Each outline is drawn to its own height: their shapes are the point.
        of_hits, of_sum = (
            np.r_[0, np.repeat(y / y.max(initial=1e-9), 2), 0] for y in (hits, shares)
        )
        set_band(self.hits, x, 0 * x, of_hits)
        self.shares.set_data(x, of_sum)
        texts = ("▮ share of the hits", "— share of the estimate")
        for label, text in zip(
            self.legend, texts if len(hits) else ("no hit yet", ""), strict=True
        ):
            label.set_text(text)
        set_limits(self.weights, score_limits(edges, hits), None)

    def _variances(self, found: Coverage, repeats: int) -> None:
        logs = np.array([found.sample_variance(one).log10() for one in found.estimates])
        truth = found.pooled.exact_relative_variance
        level = max(truth.log10(), SMALLEST_VARIANCE) if truth is not None else math.nan
        hit = np.array([one.hits > 0 for one in found.estimates])
        seen = logs[logs > -np.inf]
        known = np.r_[seen, [level] if math.isfinite(level) else [], 0, 2]
        step = 2 ** math.ceil(math.log2(max(np.ptp(known) / 4, 2)))
        bottom, top = step * ((known.min() - 0.2) // step), step * (known.max() // step + 1)
        room = (top - bottom) * 0.2
        set_limits(self.variance, None, (bottom - room / 4, top + room))
        floor = level if level == SMALLEST_VARIANCE else bottom
        self.clamped(self.variance, low=floor)
        y = np.maximum(logs[hit], floor)
        self.samples.set_data(np.flatnonzero(hit) + 1, y)
        height = level if math.isfinite(level) else top + room
        self.truth.set_data([0, repeats], [height if math.isfinite(level) else math.nan] * 2)
        if truth is None:
            text = "exact: not known"
        else:
            text = f"exact: {variance_text(truth)}{'' if truth.is_finite else ' ↑'}"
        dots = "● each run's sample variance" if hit.any() else ""
        labels = (self.names[0], text, repeats, height), (self.names[1], dots, 0, bottom - room)
        place_labels(self.variance, labels)
