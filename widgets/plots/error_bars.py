"""A system above many intervals; the weights behind them, and their sample variances."""

import math
from dataclasses import dataclass

import numpy as np

from raresim.models.birth_death import BirthDeath
from raresim.models.reliability import Reliability
from raresim.pictures.figures import one_in
from raresim.studies.complexity import ZERO
from raresim.studies.coverage import Coverage
from raresim.support.text import number
from raresim.support.wide import Wide
from raresim_widgets.plots.base import FONT, Plot, decades, place_labels, set_band, set_limits
from raresim_widgets.plots.systems.components import ComponentLanes
from raresim_widgets.plots.systems.lanes import Lane, Lanes
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.theme import BAD, BLUE, GREY

TOP = 3.0  # the largest multiple of γ in view
# The limits and ticks of the intervals' pane: for all of them, and for those within NEAR of γ.
NEAR = 0.2
WIDE_VIEW = (-0.1, TOP + 0.7), {0: "0", 1: "exact", 2: "2 ×", TOP: "≥ 3 ×"}
NEAR_VIEW = (0.79, 1.28), {0.8: "−20%", 1: "exact", 1.2: "+20%"}
SMALLEST_VARIANCE = -6.0  # log10


@dataclass(frozen=True)
class Pile:
    coverage: Coverage
    repeats: int  # how many there will be
    model: BirthDeath | Reliability
    lane: Lane


def multiple(value: Wide, exact: Wide, most: float) -> float:
    """`value` in units of `exact`, held within the picture."""
    return float(min(max(value / exact, Wide(1e-9)), Wide(most))) if exact else 0.0


def variance_text(variance: Wide) -> str:
    return number(variance) if variance > ZERO else "0"


def upright(x: list[float], low: list[float], high: list[float]) -> tuple[list[float], list[float]]:
    """The data of one line that draws many upright bars."""
    heights = [y for ends in zip(low, high, strict=True) for y in (*ends, math.nan)]
    return np.repeat(x, 3).tolist(), heights


class ErrorBarsPlot(StagedPlot[Pile]):
    def build(self) -> None:
        look = self.look
        self.bars = self.stage(max(Lanes.height(self, 1), ComponentLanes.height(self, 1)))
        self.components = ComponentLanes(self, 1)
        self.of_components = {*self.strip.lines, *self.strip.texts}
        self.row = Lanes(self, 1)
        right, wrong, grey = (look.shade(colour) for colour in (BLUE, BAD, GREY))
        title = "Each run gives one estimate (the mark) and one 95% error bar (the line)"
        self.caption(
            self.bars, "One estimate and error bar per run" if self.narrow else title, "run"
        )
        self.bars.set_xticks([1, 25, 50, 75, 100])
        self.bars.grid(axis="x", visible=False)
        self.clamped(self.bars, high=TOP)
        self.bars.axhline(1, **look.exact_line())
        self.exact = self.label(self.bars, ha="right", va="center", size=FONT - 1)
        self.exact.set(transform=self.bars.get_yaxis_transform(), position=(1.02, 1))
        thick = min(max(look.width / 480, 1), 2)
        self.groups = {
            kind: (
                self.line(self.bars, color=colour, linewidth=0.8 * thick, solid_capstyle="butt"),
                self.line(self.bars, color=colour, marker=marker, ms=size * thick, ls="none"),
            )
            for kind, colour, marker, size in (
                ("covers", right, "o", 1.9),
                ("misses", wrong, "x", 2.4),
                ("no interval", grey, "^", 2.2),
            )
        }
        self.counts = [self.label(self.bars, c, weight="bold") for c in (right, wrong, look.muted)]

    def update(self, data: Pile) -> None:
        typed = isinstance(data.model, Reliability)
        if isinstance(data.model, Reliability):
            self.components.show(data.model, [data.lane])
        else:
            self.row.show(data.model, [data.lane])
        for artist in *self.strip.lines, *self.strip.texts:
            artist.set_visible((artist in self.of_components) == typed)
        margin = 0.02 if self.narrow else 100 / (self.across - 160)  # for the exact answer's name
        set_limits(self.bars, (-0.01 * data.repeats, (1 + margin) * data.repeats), None)
        self.exact.set_text("" if self.narrow else f"exact answer:\n{one_in(data.coverage.exact)}")
        self._intervals(data.coverage)

    def _intervals(self, found: Coverage) -> None:
        kinds = [v if v in self.groups else "misses" for v in found.verdicts]
        reach = 0.0
        for kind, (bars, dots) in self.groups.items():
            runs = [i for i, other in enumerate(kinds) if other == kind]
            low, middle, high = (
                [multiple(getattr(found.estimates[i], end), found.exact, TOP) for i in runs]
                for end in ("low", "estimate", "high")
            )
            x = [i + 1.0 for i in runs]
            bars.set_data(*upright(x, low, low if kind == "no interval" else high))
            dots.set_data(x, middle)
            reach = max([reach, *(abs(end - 1) for end in low + high)])
        ends, ticks = NEAR_VIEW if reach < NEAR else WIDE_VIEW
        if ends != self.bars.get_ylim():
            self.bars.set_yticks(list(ticks), list(ticks.values()))
            self.bars.set_ylim(*ends)
        held, missed, silent = (kinds.count(kind) for kind in self.groups)
        hold = "contain it" if self.narrow else "contain the exact answer"
        texts = (
            f"● {held} {hold}",
            f"× {missed} miss it",
            f"▲ {silent} had no hit" if silent else "",
        )
        starts = (0, 0.39, 0.7) if self.narrow else np.array([0, 195, 280]) / (self.across - 60)
        for label, text, at in zip(self.counts, texts, starts, strict=True):
            label.set(text=text, position=(at, 0.99), va="top")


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
        # The far tail of tiny weights is left out, and the ends move in big steps.
        lowest = edges[np.searchsorted(np.cumsum(hits), 0.002)]
        step = 2 ** math.ceil(math.log2(max((edges[-1] - lowest) / 4, 2)))
        left, right = min(lowest, -1.5), max(edges[-1], 1.5)
        set_limits(self.weights, (step * (left // step), step * (right // step + 1)), None)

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
