"""Running estimates against the exact value, and their errors against the number of paths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from raresim.results import Estimate
from raresim.support.text import number
from raresim.support.wide import Wide
from raresim_widgets.plots.base import Plot, decades, place_labels, set_band, set_limits

ERROR_RANGE = -3.0, 0.5  # log10 of the relative errors in view
THINNEST = 0.01  # of a pane's height; a thinner band hides behind its line, and shares its note
SWAPPED = "Steered by swapping the arrival rate with the busiest queue's service rate"
STOPPED = "The run stops: many hits, and a narrow interval"


@dataclass(frozen=True)
class Track:
    """One method's run so far. In a race by steps it has no logs, and its variance is per step."""

    method: str
    title: str
    estimates: Sequence[Estimate]
    # For each estimate, the log10 of: paths, estimate, low, high, relative error.
    logs: Sequence[tuple[float, ...]]
    exact_relative_variance: Wide | None = None
    early: bool = False  # whether its first paths are still coming in
    enough: bool = False  # whether it stopped before its last path, because it was so precise

    def columns(self) -> Any:
        return np.array(self.logs).reshape(-1, 5).T


def flag(so_far: Estimate, early: bool = False) -> str:
    """What follows a figure that stands apart from its sentence, unless it is checked."""
    if so_far.trust == "checked":
        return ""
    return " (too early)" if early else f" ({so_far.trust})"


def logs_of(so_far: Estimate) -> tuple[float, ...]:
    values = so_far.paths, so_far.estimate, so_far.low, so_far.high, so_far.relative_error
    return tuple(Wide(value).log10() for value in values)


@dataclass(frozen=True)
class Race:
    exact: Wide | None
    tracks: Sequence[Track]
    paths: int  # where the x axis ends

    @property
    def x_range(self) -> tuple[float, float]:
        return 0.0, math.log10(max(self.paths, 10)) * 1.02


class EstimatePane:
    """Estimates with their 95% bands, on axes that belong to any plot.

    A pane that is `explained` is a page's main plot, and has the shortest labels.
    """

    headroom = 2  # the fewest decades in view above the exact value
    named = True  # whether a line is named; a page whose cards have its colour can do without

    def __init__(self, plot: Plot[Any], axes: Axes, explained: bool = False) -> None:
        self.plot, self.axes, self.explained = plot, axes, explained
        plot.caption(axes, "The estimate", "paths")
        axes.grid(False)
        decades(axes.xaxis, 6)
        decades(axes.yaxis)
        self.exact = plot.line(axes, zorder=2.5, label="exact", **plot.look.exact_line())
        self.exact_label = plot.label(axes)
        self.artists: dict[str, Any] = {}

    def _artists(self, track: Track) -> Any:
        if (method := track.method) not in self.artists:
            plot, colour, name = self.plot, self.plot.look.colour(method), track.title
            style = plot.look.line(method) | ({} if self.named else {"linestyle": "-"})
            band, line = (
                plot.band(self.axes, colour, 0.08 if method in ("crude", "crowd") else 0.16),
                plot.line(self.axes, zorder=3, label=name, **style),
            )
            means = f"{name}: the mean of its paths' results, or scores, so far"
            zeros = plot.unread(plot.line(self.axes, zorder=3, **style))
            self.artists[method] = (
                band,
                plot.explain(line, SWAPPED if method == "swap" else means),
                plot.explain(zeros, "Before the first hit, the estimate is 0"),
                plot.line(self.axes, zorder=4, **plot.look.points(method) | {"marker": "o"}),
                plot.label(self.axes, colour),
            )
        return self.artists[method]

    def update(self, race: Race) -> None:
        bottom, top = _estimate_range(race, self.headroom)
        set_limits(self.axes, race.x_range, (bottom, top))
        show_only(self.artists, race.tracks)
        labels = []
        for row, track in enumerate(race.tracks):
            band, line, zeros, tip, label = self._artists(track)
            x, y, low, high, _ = track.columns()
            floor = bottom + (top - bottom) * 0.02 * (1 + row)  # where an estimate of 0 is drawn
            hit = np.isfinite(y)
            known = hit & (np.isfinite(low) | (high < 0))
            set_band(band, x[known], *np.clip([low[known], high[known]], bottom - 1, top + 1))
            wide = (high[known] - low[known] > THINNEST * (top - bottom)).any()
            self.plot.explain(band, "The 95% interval" if wide else self.plot.meanings[line])
            line.set_data(x[hit], y[hit])
            blind = x[: np.count_nonzero(~hit) + 1][[0, -1]] if not hit[:1].all() else []
            zeros.set_data(blind, np.full(len(blind), floor))
            tip.set_data(x[-1:][hit[-1:]], y[-1:][hit[-1:]])
            self.plot.explain(tip, STOPPED if track.enough else self.plot.meanings[line])
            name = track.title if self.named else ""
            if not len(x):
                labels.append((label, "", 0.0, 0.0))
            elif hit[-1]:
                verdict = flag(track.estimates[-1], track.early) if name or not track.early else ""
                if verdict:  # a doubt must say whom it is about
                    name = track.title
                labels.append((label, name + verdict, x[-1], y[-1]))
            else:
                labels.append((label, f"{name}: no hit" if name else "no hit yet", x[-1], floor))
        self.exact.set_visible(bool(race.exact))
        text, level = "", 0.0
        if race.exact:
            text, level = (
                "exact" if self.explained else f"exact {number(race.exact)}",
                race.exact.log10(),
            )
            self.exact.set_data(race.x_range, [level, level])
            self.plot.explain(self.exact, f"The exact answer, from equations: {number(race.exact)}")
        # The exact value is named last: its line has room along the whole pane.
        across = race.x_range[1] if self.explained and not self.named else 0.0
        place_labels(self.axes, [*labels, (self.exact_label, text, across, level)])


def _estimate_range(race: Race, headroom: int) -> tuple[float, float]:
    """A window round the exact value, widened by whole decades to hold the latest estimates."""
    latest = [t.logs[-1] for t in race.tracks if t.logs and math.isfinite(t.logs[-1][1])]
    if not (race.exact or latest):
        return -8.0, 0.2
    centre = race.exact.log10() if race.exact else round(max(latest)[1])
    gaps = [logs[1] - centre for logs in latest if logs[0] >= 2] or [0.0]
    below, above = max(math.ceil(-min(gaps) + 0.3), 1), max(math.ceil(max(gaps) + 0.3), headroom)
    return centre - below - 0.3, min(centre + above, 0.5)


def show_only(artists: dict[str, Any], tracks: Sequence[Track]) -> None:
    running = {track.method for track in tracks}
    for method, group in artists.items():
        for artist in group:
            artist.set_visible(method in running)


class ErrorPane:
    """The relative error that each run reports, beside the one that its exact variance implies."""

    unit = "paths"  # of the x axis
    top = ERROR_RANGE[1]

    def __init__(self, plot: Plot[Any], axes: Axes) -> None:
        self.plot, self.axes = plot, axes
        plot.caption(axes, "Relative error (thin: exact)", self.unit)
        decades(axes.xaxis, 4)
        axes.set_yticks([-3, -2, -1, 0], ["0.1%", "1%", "10%", "100%"])
        plot.clamped(axes, low=ERROR_RANGE[0])
        self.artists: dict[str, Any] = {}

    def update(self, race: Race) -> None:
        self.draw(race.tracks, race.x_range)

    def draw(self, tracks: Sequence[Track], x_range: tuple[float, float]) -> None:
        plot, bottom = self.plot, ERROR_RANGE[0]
        set_limits(self.axes, x_range, (bottom - 0.1, self.top))
        show_only(self.artists, tracks)
        labels = []
        for track in tracks:
            colour = plot.look.colour(track.method)
            if track.method not in self.artists:
                self.artists[track.method] = (
                    plot.line(self.axes, zorder=3, **plot.look.line(track.method)),
                    plot.line(self.axes, color=colour, linewidth=0.9),
                    plot.label(self.axes, colour, weight="bold"),
                )
            line, theory, label = self.artists[track.method]
            x, error = self.points(track)
            known = error < np.inf
            x, y = x[known], np.maximum(error[known], bottom)
            line.set_data(x, y)
            truth, ends = track.exact_relative_variance, np.array(x_range)
            if truth and truth.is_finite:
                theory.set_data(ends, (truth.log10() - ends) / 2)
            else:
                theory.set_data([], [])
            if not len(x):
                labels.append((label, f"{track.title}: unknown", self.aside(x_range), self.top))
            elif truth is not None and not truth.is_finite:
                labels.append((label, f"{track.title} (∞ variance)", x[-1], y[-1]))
            else:
                labels.append((label, track.title + self.remark(track), x[-1], y[-1]))
        place_labels(self.axes, labels)

    def points(self, track: Track) -> tuple[Any, Any]:
        """The log10 of the work and of the relative error, for each estimate."""
        paths, *_, error = track.columns()
        return paths, error

    def remark(self, track: Track) -> str:
        return ": below 0.1%" if track.logs[-1][-1] < ERROR_RANGE[0] else ""

    def aside(self, x_range: tuple[float, float]) -> float:
        """Where to name a method that has no line."""
        return x_range[1]
