"""Who carries the delay. Under Details: one density, the race, and the error against τ."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter

from raresim.pictures.birth_chains import states_at
from raresim.support.arrays import Bools, Floats
from raresim_widgets.plots.base import Plot, decades, place_labels, set_band, set_limits
from raresim_widgets.plots.race import EstimatePane, Race
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.systems.stations import SMALL, Stations, boxes, firsts
from raresim_widgets.plots.theme import GREEN, GREY

GIVEN = "conditional"
SHOWN = 6  # paths of each kind
ERROR_RANGE = -3.25, 0.2  # log10 of the relative errors in view


@dataclass(frozen=True, eq=False)
class Shares:
    """What each state adds to the total: a row for each path, then one of exact means."""

    parts: Floats  # given the event
    ordinary: Floats  # with no row of means
    rates: Sequence[float]
    slowest: Bools
    tau: float
    event: str
    quantity: str  # time or cost

    @property
    def kind(self) -> str:
        if self.quantity == "cost":
            return "costly" if self.event == "after" else "cheap"
        return "late" if self.event == "after" else "early"

    @property
    def slow(self) -> str:
        return "costliest" if self.quantity == "cost" else "slowest"


@dataclass(frozen=True)
class Densities:
    state: int
    times: Floats
    given: Floats
    drawn: Floats
    method: str
    title: str


@dataclass(frozen=True)
class ErrorCurve:
    """log10 of the relative error, by log10 of τ."""

    method: str
    title: str
    exact: Mapping[float, float]
    reported: Mapping[float, float]


@dataclass(frozen=True)
class Delay:
    shares: Shares
    densities: Callable[[], Densities]
    race: Race
    curves: Sequence[ErrorCurve]
    log_taus: tuple[float, float]
    played: float  # the share of τ that the clock has reached


def _in_view(errors: Mapping[float, float]) -> Floats:
    """The points as a row of x and a row of y. Errors too small to see lie along the bottom."""
    bottom, top = ERROR_RANGE
    return np.array([list(errors), np.clip(list(errors.values()), bottom + 0.06, top + 3)])


class SlowPathsPlot(StagedPlot[Delay]):
    """A bar for each path, cut into its states. A curtain uncovers them as the clock runs."""

    def build(self) -> None:
        look = self.look
        self.bars = axes = self.unread(self.stage(Stations.HEIGHT))
        self.system = Stations(self)
        axes.grid(False)
        axes.set_yticks([])
        box = axes.get_position()
        axes.set_position(
            (0.015, box.y0, box.x1 - 0.015, box.height + 0.25 / self.figure.get_figheight())
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.5g}"))
        # The slowest states are solid and the others pale, so that hue is not needed.
        self.pieces: list[Any] = [
            axes.add_artist(PolyCollection([], fc=colour, ec=look.paper, linewidths=0.6))
            for colour in ((look.shade(GREEN), 1), (GREY, 0.4))
        ]
        self.ends = self.line(axes, zorder=1.5, clip_on=False, **look.points("crude"))
        self.explain(self.ends, "Here an ordinary path ends")
        self.curtain = self.band(axes, look.paper, 1)
        self.curtain.set_zorder(2)
        self.bound = self.line(axes, zorder=3, **look.exact_line())
        self._written: list[Any] = []
        self.shares: Shares | None = None

    def update(self, data: Delay) -> None:
        shares = data.shares
        if shares is not self.shares:
            self.shares = shares
            self.system.lay_out(shares.rates, shares.slowest, ("ordinary", shares.kind))
            self._show_shares(shares)
        end, (low, high) = self.bars.get_xlim()[1], self.bars.get_ylim()
        clock = data.played * (min(shares.tau, end) if data.played < 1 else shares.tau)
        set_band(
            self.curtain, [clock if data.played < 1 else end, end], [low + 0.1] * 2, [high] * 2
        )
        rows = [states_at(parts[:SHOWN], clock) for parts in (shares.ordinary, shares.parts)]
        self.system.show(rows, f"{shares.quantity} {clock:,.3g}")

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        backing = {"facecolor": self.look.paper, "edgecolor": "none", "pad": 0.5}
        style = {"color": self.look.ink, "size": SMALL, "va": "center", "zorder": 4, **style}
        style.setdefault("bbox", backing)
        self._written.append(self.live(self.bars.text(x, y, text, **style)))

    def _show_shares(self, shares: Shares) -> None:
        axes, tau, starts = self.bars, shares.tau, firsts(shares.slowest)
        parts = np.vstack([shares.ordinary[:SHOWN], shares.parts[:SHOWN], shares.parts[-1]])
        parts, slowest = np.add.reduceat(parts, starts, axis=1), shares.slowest[starts]
        right = parts.cumsum(axis=1)
        # From the top: a heading and its bars, three times. Ordinary paths get thinner bars.
        thick = np.r_[[0.6] * SHOWN, [1.0] * SHOWN, 1.6]
        heads = [0, SHOWN, 2 * SHOWN]
        low = -np.cumsum(thick + 1.5 * np.isin(np.arange(len(thick)), heads))
        high = low + 0.85 * thick
        meanings = (
            f"Each bar is one path. Green: its {shares.quantity} in the {shares.slow} state",
            f"Grey: the {shares.quantity} in another state",
        )
        for pieces, own, means in zip(self.pieces, (slowest, ~slowest), meanings, strict=True):
            edges = (right - parts)[:, own], right[:, own], low[:, None], high[:, None]
            self.explain(pieces, means).set_verts(boxes(*edges))
        reach = right[SHOWN:].max()
        end = 1.18 * (max(reach, tau) if tau < 3 * reach else reach)
        set_limits(axes, (0, end), (low[-1] - 0.4, 0))
        ends = right[:SHOWN, -1]
        self.ends.set_data(np.where(ends > end, np.nan, ends), (low + high)[:SHOWN] / 2)
        self.bound.set_data([tau] * 2, axes.get_ylim())
        side = "past" if shares.event == "after" else "before"
        self.explain(self.bound, f"The limit. The {shares.kind} paths are drawn to end {side} it")
        axes.set_xlabel(f"{shares.quantity}", color=self.look.muted)

        while self._written:
            self._written.pop().remove()
        kind = f"{shares.kind} paths"
        titles = "Ordinary paths", f"Some {kind}", f"Average of all {kind}"
        colours = self.look.colour("crude"), self.look.ink, self.look.ink
        for head, title, colour in zip(heads, titles, colours, strict=True):
            self._write(0, high[head] + 0.62, title, size=SMALL + 1.5, weight="bold", color=colour)
        for row in np.flatnonzero(right[:, -1] > end):
            self._write(end, (low[row] + high[row]) / 2, "→", bbox=None)
        words, late = f" τ = {tau:g}{' →' if tau > end else ''} ", tau > end / 2
        y = -0.75 if late else low[SHOWN - 1] + 0.5
        self._write(
            min(tau, end), y, words, weight="bold", ha="right" if late else "left", zorder=2.5
        )
        if len(starts) == len(shares.slowest):
            for j in np.flatnonzero(parts[-1] > 50 / self.across * end):
                ink = self.look.paper if slowest[j] else self.look.ink
                x, y = right[-1, j] - parts[-1, j] / 2, (low[-1] + high[-1]) / 2 - 0.05
                self._write(x, y, f"state {j + 1}", ha="center", color=ink, bbox=None, zorder=1.5)


class DelayDetails(Plot[Delay]):
    def build(self) -> None:
        look = self.look
        self.density, racing, self.errors = self.panes([1, 1], [1])
        self.race = EstimatePane(self, racing)
        for axis in self.density.xaxis, self.density.yaxis:
            axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.5g}"))
        self.density.locator_params(nbins=3)
        green = look.colour(GIVEN)
        self.area = self.band(self.density, green, 0.22)
        self.given = self.line(self.density, color=green, linewidth=1.3)
        self.drawn = self.line(self.density, zorder=3)
        self.density_labels = [self.label(self.density, green, weight="bold") for _ in range(2)]
        decades(self.errors.xaxis, 4)
        self.errors.set_yticks([-3, -2, -1, 0], ["0.1%", "1%", "10%", "100%"])
        self.errors.set_ylim(*ERROR_RANGE)
        self.clamped(self.errors, low=ERROR_RANGE[0] + 0.06)
        self.cursor = self.line(self.errors, color=look.muted, linewidth=1.2, linestyle=":")
        self.curves: dict[str, Any] = {}

    def update(self, data: Delay) -> None:
        self._show_densities(data.densities())
        self._show_errors(data)
        self.race.update(data.race)

    def _show_densities(self, data: Densities) -> None:
        axes, peak = self.density, data.given.max()
        self.caption(axes, f"Density of the time in state {data.state}", "time")
        top = 1.3 * min(max(peak, data.drawn.max()), 2.5 * peak)
        set_limits(axes, (0, data.times[-1]), (0, top))
        set_band(self.area, data.times, np.zeros(len(data.times)), data.given)
        self.given.set_data(data.times, data.given)
        self.drawn.set(
            data=(data.times, np.minimum(data.drawn, 2 * top)), **self.look.line(data.method)
        )
        given, drawn = self.density_labels
        drawn.set_color(self.look.colour(data.method))
        marks = [
            (given, "shaded: given the event", 0, top),
            (drawn, f"line: {data.title}", 0, top),
        ]
        place_labels(axes, marks)

    def _show_errors(self, data: Delay) -> None:
        axes, (first, last), top = self.errors, data.log_taus, ERROR_RANGE[1]
        self.caption(
            axes,
            "Relative error (lines: exact; marks: as a run reports it)",
            f"τ, with {data.race.paths:,} paths",
        )
        set_limits(axes, (first - 0.1, last + 0.1), None)
        self.cursor.set_data([np.log10(max(data.shares.tau, 1e-300))] * 2, ERROR_RANGE)
        for method, group in self.curves.items():
            for artist in group:
                artist.set_visible(any(curve.method == method for curve in data.curves))
        labels = []
        for curve in data.curves:
            if curve.method not in self.curves:
                self.curves[curve.method] = (
                    self.line(axes, **self.look.line(curve.method)),
                    self.line(axes, zorder=4, **self.look.points(curve.method)),
                    self.label(axes, self.look.colour(curve.method), weight="bold"),
                )
            line, marks, label = self.curves[curve.method]
            marks.set_data(_in_view(curve.reported))
            line.set_data(_in_view(curve.exact))
            points = [(x, y) for x, y in _in_view(curve.exact or curve.reported).T if y < top - 0.3]
            zero = curve.exact and max(curve.exact.values()) == -np.inf
            rarest = max if data.shares.event == "after" else min
            x, y = rarest(points, default=(rarest(first, last), top))
            if curve.method == "tilt" and points:  # its line runs close to the chosen method's
                x, y = points[len(points) * 3 // 5]
                y += 0.2
            labels.append((label, curve.title + (": 0" if zero else ""), x, y))
        place_labels(axes, labels)
