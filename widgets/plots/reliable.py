"""A system's paths beside the intervals of seven methods; their exact errors, and guesses at γ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.text import Text

from raresim.models.reliability import Reliability
from raresim.results import Estimate
from raresim.support.arrays import Floats
from raresim.support.text import count, in_words, percent
from raresim.support.wide import Wide
from raresim_widgets.plots.base import FONT, Plot, decades, place_labels, set_limits
from raresim_widgets.plots.error_bars import multiple
from raresim_widgets.plots.names import PLAINLY, name_of, spelled_out
from raresim_widgets.plots.paths import STEERED, Paths, PathsPane
from raresim_widgets.plots.race import flag
from raresim_widgets.plots.systems.parts import Parts
from raresim_widgets.plots.systems.stage import StagedPlot

METHODS = "crude", "sfb", "bfb", "sblr", "zva-v0", "zva-v1", "zva-v2"
NAMES = {method: name_of(method) for method in METHODS}
GUESSES = "zva-v0", "zva-v1", "zva-v2"
TOP = 2.0  # the largest multiple of γ in view
FLOOR = -4.0  # log10 of the smallest error in view
FLAT = "A steered path. Flat: another type fails or is repaired"


@dataclass(frozen=True)
class Comparison:
    exact: Wide
    epsilon: float
    estimates: Mapping[str, Estimate]
    # Method -> ε -> the exact relative error of one path. None if the model is too large for it.
    errors: Mapping[str, Mapping[float, Wide]] | None
    trends: Mapping[str, str]
    # Method -> log10 γ(x) and log10 v(x)/γ(x), for the start and a sample of other states.
    guesses: Mapping[str, tuple[Floats, Floats]]
    model: Reliability
    paths: Paths
    needed: Mapping[str, Wide]  # paths to get within 10%, where the exact variance is known


class ReliablePlot(StagedPlot[Comparison]):
    """The paths, and a row for each method: its name, its interval and the paths that it needs."""

    def build(self) -> None:
        look = self.look
        left, bars = self.stages(Parts.HEIGHT, [1, 1.4])
        self.system, self.paths = Parts(self), PathsPane(self, left)
        self.walls = self.jump(self.line(self.strip, color=look.ink, marker="|", ls="", ms=12))
        box, names, cost = bars.get_position(), 66 / self.across, 58 / self.across  # from points
        bars.set_position((box.x0 + names, box.y0, box.width - names - cost, box.height))
        self.caption(bars, "The estimates")
        bars.set(xlim=(-0.1, TOP + 0.1), ylim=(len(NAMES) - 0.5, -0.8))
        bars.set_xticks([0, 1, TOP], ["0", "exact", "≥ 2 ×"])
        bars.set_yticks(range(len(NAMES)), list(NAMES.values()))
        bars.tick_params(axis="y", labelsize=FONT - 0.5)
        bars.grid(False)
        self.unread(bars)  # its ends are cut off, and each row says its own figure
        bars.axvline(1, **look.exact_line())
        edge = 1 + (cost + 12 / self.across) / bars.get_position().width
        rows = {"transform": bars.get_yaxis_transform(), "va": "center", "size": FONT - 0.5}
        heading = self.label(bars, look.muted, ha="right", **rows)
        heading.set(position=(edge, -0.6), text="paths needed")
        self.explain(heading, "For ±10%. It is “unknown” without an exact variance")
        self.rows = {}
        for row, (tick, name) in enumerate(zip(bars.get_yticklabels(), NAMES, strict=True)):
            colour = look.colour(name)
            tick.set(color=colour, weight="bold")
            remark = self.label(bars, colour, **rows)
            remark.set_position((0.06, row - 0.3))
            needed = self.label(bars, colour, ha="right", weight="bold", **rows)
            needed.set_position((edge, row))
            bar = self.line(bars, color=colour, linewidth=2.4, marker="|", ms=9, mew=1.5)
            dot = self.line(bars, color=colour, marker="o", ms=6, ls="none", zorder=4)
            about = self.explain(self.label(bars, colour, ha="center", **rows | {"size": FONT - 2}))
            about.set_position((0.5, row + 0.36))
            self.rows[name] = bar, dot, remark, needed, about

    def update(self, data: Comparison) -> None:
        self.system.show(data.paths)
        flat = data.paths.portrait.is_distance and data.model.down_when == "any"
        self.paths.lines[1].steered = FLAT if flat else STEERED
        self.paths.update(data.paths)
        self._place_walls(data)
        for row, (name, (bar, dot, remark, cost, about)) in enumerate(self.rows.items()):
            so_far, x = data.estimates.get(name), [math.nan] * 3
            if so_far and so_far.hits:
                ends = so_far.low, so_far.estimate, so_far.high
                x = [multiple(end, data.exact, TOP) for end in ends]
            elif so_far:
                x[1] = 0
            bar.set_data(x[::2], [row, row])
            dot.set_data(x[1:2], [row])
            remark.set_text(_remark(so_far, data.exact) if so_far else "")
            about.set_text((PLAINLY[name] if self.narrow else _defined(name)) + _spread(so_far))
            if (needed := data.needed.get(name)) is None:
                cost.set_text("unknown" if so_far else "")
            else:
                words = count(needed) if needed < 1e6 else in_words(needed)
                cost.set_text(words if needed.is_finite else "∞ variance")
        self._explain_widest([bar for bar, *_ in self.rows.values()])

    def _explain_widest(self, bars: list[Line2D]) -> None:
        """A narrow interval hides behind its dot."""
        widest = bars[np.nan_to_num([np.ptp(bar.get_xdata()) for bar in bars], nan=-1).argmax()]
        for bar in bars:
            if bar is not widest and self.meanings.pop(bar, ""):
                bar.stale = True
        self.explain(widest, "A 95% interval")

    def _place_walls(self, data: Comparison) -> None:
        """A stroke in each row of components, after the failure that takes the system down."""
        model, places = data.model, []
        colours = [self.look.colour(bundle.method) for bundle in data.paths.bundles]
        for (_, kind, _, colour), row in self.system.rows.items():
            if colour in colours and kind < len(model.components):
                x = row.place(model.limits[kind] + 0.5, model.components[kind])
                places.append((float(x), row.box.bottom + row.box.height / 2))
        self.walls.set_data(np.reshape(places, (-1, 2)).T)
        which = "any type fails" if model.down_when == "any" else "all types fail"
        self.explain(self.walls, f"The system is down if {which} this far")


class TrendsPlot(Plot[Comparison]):
    def build(self) -> None:
        look = self.look
        self.errors, self.guesses = self.panes([1.25, 1], height=3.4)
        self.caption(self.errors, "Exact relative error of one path", "ε  (rarer →)")
        self.caption(self.guesses, "Guess v over γ, by state", "each: far → near failure")
        for axis in self.errors.xaxis, self.errors.yaxis, self.guesses.yaxis:
            decades(axis, 4)
        self.guesses.set_xlim(-0.55, len(GUESSES) - 0.45)
        self.guesses.set_xticks(
            range(len(GUESSES)), [NAMES[n].split()[-1] for n in GUESSES], weight="bold"
        )
        self.guesses.grid(axis="x", visible=False)
        self.guesses.axhline(0, **look.exact_line())
        self.starts = self.line(
            self.guesses, color=look.ink, marker="o", mfc="none", ms=9, ls="none", zorder=5
        )
        self.legend = self.label(self.guesses)
        self.cursor = self.line(self.errors, color=look.muted, linewidth=1.2, linestyle=":")
        self.remark = self.label(
            self.errors, look.muted, va="center", transform=self.errors.transData
        )
        self.curves, self.clouds = {}, {}
        for name in NAMES:
            colour, points = look.colour(name), look.points(name)
            self.curves[name] = (
                self.line(self.errors, marker=".", ms=4, **look.line(name)),
                self.line(self.errors, **points | {"markersize": 4}),
                self.label(self.errors, colour, weight="bold"),
            )
            self.clouds[name] = self.line(
                self.guesses, alpha=0.6, mew=0, **points | {"markersize": 5}
            )

        self.curves_shown: object = None
        self.guesses_shown: Mapping[str, object] | None = None

    def update(self, data: Comparison) -> None:
        chosen = math.log10(data.epsilon)
        ends = max(0, math.ceil(chosen)), min(-6, math.floor(chosen))
        if (curves := (data.errors, data.trends, ends)) != self.curves_shown:
            self.cursor.set_data([], [])  # it moves, so the labels need not avoid it
            self._errors(data, *ends)
        if data.guesses is not self.guesses_shown:
            self._guesses(data)
        self.curves_shown, self.guesses_shown = curves, data.guesses
        self.cursor.set_data([chosen if data.errors else math.nan] * 2, self.errors.get_ylim())

    def _errors(self, data: Comparison, first: int, last: int) -> None:
        logs = {
            name: {math.log10(x): y.log10() for x, y in errors.items()}
            for name, errors in (data.errors or {}).items()
        }
        tame = [y for name in logs if name != "crude" for y in logs[name].values() if y < math.inf]
        top = 4.0 * math.ceil(min(max([4, *tame]), 16) / 4)
        strip = (top - FLOOR) * 0.04  # the height of one method's marks for infinity
        set_limits(self.errors, (first + 0.15, last - 0.1), (FLOOR - 0.2, top + 6.6 * strip))
        self.clamped(self.errors, FLOOR, top)
        ticks = list(range(int(FLOOR), int(top) + 1, 2 if top < 8 else 4))
        if ticks != list(self.errors.get_yticks()):
            self.errors.set_yticks(np.array(ticks, float))
        labels: list[tuple[Text, str, float, float]] = []
        infinite_at: list[float] = []
        for name, (curve, marks, label) in self.curves.items():
            x, y = np.array(sorted(logs.get(name, {}).items(), reverse=True)).reshape(-1, 2).T
            infinite = y == np.inf
            marks.set_data(x[infinite], x[infinite] * 0 + top + strip * (1 + len(infinite_at)))
            infinite_at += x[infinite][-1:].tolist()
            x, y = _below(x, np.where(infinite, np.nan, np.maximum(y, FLOOR)), top)
            curve.set_data(x, y)
            label.set_text("")
            if len(drawn := np.flatnonzero(np.isfinite(y))):
                # The three guesses often run together, so they are named at different places.
                goal = {"zva-v1": -2.5, "zva-v2": -3.5}.get(name, last)
                at = drawn[np.argmin(abs(x[drawn] - goal))]
                text = f"{NAMES[name]} {data.trends.get(name, '')}".strip()
                labels.append((label, text, x[at], min(y[at], top - 3 * strip)))
        place_labels(self.errors, labels)
        text, at = "← infinite" if infinite_at else "", min(infinite_at, default=0) - 0.3
        self.remark.set(text=text, position=(max(at, last + 2), top + 4 * strip))
        if data.errors is None:
            self.remark.set(text="not drawn for so\nlarge a model", position=(first - 1, 0))

    def _guesses(self, data: Comparison) -> None:
        starts, low, high = [], -0.5, 0.0
        for column, name in enumerate(GUESSES):
            gamma, ratio = data.guesses.get(name, (np.zeros(0), np.zeros(0)))
            x = column + 0.4 - 0.8 * gamma / gamma.min(initial=-1e-9)
            self.clouds[name].set_data(x, ratio)
            starts += list(zip(x[:1], ratio[:1], strict=True))
            low, high = ratio.min(initial=low), ratio.max(initial=high)
        self.starts.set_data(*np.array(starts).reshape(-1, 2).T)
        self.legend.set(text="○ the start" if starts else "", position=(0.02, 0.99), va="top")
        low, high = math.floor(low), math.ceil(2 * high - 0.2) / 2
        set_limits(self.guesses, None, (low - 0.04 * (high - low), high + 0.2 * (high - low)))


def _below(x: Floats, y: Floats, top: float) -> tuple[Floats, Floats]:
    """A curve without its parts above `top`, with a point added where it crosses."""
    for i in np.flatnonzero((y[:-1] - top) * (y[1:] - top) < 0)[::-1]:
        crossing = x[i] + (x[i + 1] - x[i]) * (top - y[i]) / (y[i + 1] - y[i])
        x, y = np.insert(x, i + 1, crossing), np.insert(y, i + 1, top)
    return x, np.where(y > top, np.nan, y)


def _defined(method: str) -> str:
    """The plain words for a method, with what the letters in its name stand for."""
    if method in GUESSES:
        return f"{PLAINLY[method]}, {NAMES[method].split()[-1]}, at the answer"
    _, _, in_full = spelled_out(method).partition(", ")
    return f"{in_full.capitalize()}. {PLAINLY[method]}" if in_full else PLAINLY[method]


def _remark(so_far: Estimate, exact: Wide) -> str:
    if not so_far.hits:
        return "no hit"
    return ("" if so_far.covers(exact) else "misses") + flag(so_far)


def _spread(so_far: Estimate | None) -> str:
    if so_far is None or not so_far.hits:
        return ""
    if so_far.precision < 1e-4:
        return ": below ±0.01%"
    return f": ±{percent(so_far.precision)}"
