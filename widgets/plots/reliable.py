"""A reliable system above the intervals of seven methods; their exact errors, and guesses at γ."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.text import Text

from raresim.models.reliability import Reliability
from raresim.results import Estimate
from raresim.support.arrays import Floats
from raresim.support.text import count, in_words, percent
from raresim.support.wide import Wide
from raresim_widgets.plots.base import FONT, Plot, decades, place_labels, set_limits
from raresim_widgets.plots.error_bars import multiple
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.race import flag
from raresim_widgets.plots.systems.components import ComponentLanes
from raresim_widgets.plots.systems.lanes import Lane
from raresim_widgets.plots.systems.stage import StagedPlot

METHODS = "crude", "sfb", "bfb", "sblr", "zva-v0", "zva-v1", "zva-v2"
NAMES = {method: name_of(method) for method in METHODS}
GUESSES = "zva-v0", "zva-v1", "zva-v2"
TOP = 2.0  # the largest multiple of γ in view
FLOOR = -4.0  # log10 of the smallest error in view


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
    lanes: Sequence[Lane]
    needed: Mapping[str, Wide]  # paths to get within 10%, where the exact variance is known


class ReliablePlot(StagedPlot[Comparison]):
    """A table with a row for each method: its name, its interval, and two figures."""

    def build(self) -> None:
        look, narrow = self.look, self.narrow
        self.bars = bars = self.stage(ComponentLanes.height(self, 2))
        self.system = ComponentLanes(self, 2)
        # Points: for the names on the left, and for the two columns on the right.
        names, spread, cost = (42, 46, 0) if narrow else (163, 54, 88)
        width, high = self.across - names - spread - cost - 8, self.figure.get_figheight() * 72
        top = high - self.strip.get_ylim()[1] - 36
        bars.set_position((names / self.across, 20 / high, width / self.across, (top - 20) / high))
        bars.set(xlim=(-0.08, TOP + 0.08), ylim=(len(NAMES) - 0.5, -0.5))
        bars.set_xticks([0, 1, TOP], ["0", "exact answer", "≥ 2 ×"])
        bars.set_yticks(range(len(NAMES)), list(NAMES.values()))
        bars.tick_params(axis="y", labelsize=FONT - 0.5)
        self.unread(bars)  # its ends are cut off, and each row says its own figure
        bars.axvline(1, **look.exact_line())

        def write(x: float, y: float, text: str, **style: object) -> None:
            """A fixed text, placed in points from the pane's upper left corner."""
            place = x / width, 1 + y / (top - 20)
            options = {"size": FONT - 1, "color": look.muted, "ha": "right"} | style
            bars.text(*place, text, options, transform=bars.transAxes)

        title = "Seven methods estimate that chance"
        write(7 - names, 20, title, ha="left", size=FONT + 0.5, color=look.ink, weight="bold")
        write(width / 2, 4, "● estimate   ⊢⊣ 95% interval", ha="center")
        write(width + spread, 4, "error")
        if cost:
            write(width + spread + cost, 4, "paths needed\nto get within 10%")
        self.rows = {}
        for row, (tick, name) in enumerate(zip(bars.get_yticklabels(), NAMES, strict=True)):
            colour, texts = look.colour(name), []
            tick.set(color=colour, weight="bold")
            for x in 0.04 * width + 8, width + spread, width + spread + cost:
                text = self.label(bars, colour, va="center", size=FONT - 0.5)
                text.set(transform=bars.get_yaxis_transform(), position=(x / width, row))
                texts.append(text)
            texts[1].set(ha="right")
            texts[2].set(ha="right", weight="bold", visible=bool(cost))
            self.rows[name] = (
                self.line(bars, color=colour, linewidth=2.4, marker="|", ms=9, mew=1.5),
                self.line(bars, color=colour, marker="o", ms=6, ls="none", zorder=4),
                texts,
            )

    def update(self, data: Comparison) -> None:
        self.system.show(data.model, data.lanes)
        for row, (name, (bar, dot, (remark, spread, cost))) in enumerate(self.rows.items()):
            so_far, x = data.estimates.get(name), [math.nan] * 3
            if so_far and so_far.hits:
                ends = so_far.low, so_far.estimate, so_far.high
                x = [multiple(end, data.exact, TOP) for end in ends]
            elif so_far:
                x[1] = 0
            bar.set_data(x[::2], [row, row])
            dot.set_data(x[1:2], [row])
            blind = "never went down" if self.across > 560 else "no hit"
            remark.set_text("")
            if so_far:
                remark.set_text(flag(so_far).strip(" ()") if so_far.hits else blind)
            spread.set_text(_verdict(so_far, data.exact))
            if (needed := data.needed.get(name)) is None:
                cost.set_text("not known" if so_far else "")
            else:
                words = count(needed) if needed < 1e6 else in_words(needed)
                cost.set_text(words if needed.is_finite else "∞ variance")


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


def _verdict(so_far: Estimate | None, exact: Wide) -> str:
    if so_far is None or not so_far.hits:
        return ""
    if not so_far.covers(exact):
        return "misses"
    if so_far.precision < 1e-4:
        return "<0.01%" if so_far.precision > 1e-9 else "exact"
    return f"±{percent(so_far.precision)}" if so_far.precision < 1 else ">100%"
