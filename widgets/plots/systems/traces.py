"""Any system along real paths: its variables against time, or tokens on its drawing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from raresim.pictures.traces import Trace
from raresim_widgets.plots.diagram import Diagram, DiagramPane
from raresim_widgets.plots.systems.stage import StagedPlot

LINE, SMALL = 13.5, 9.0  # points
MOST_POINTS = 500  # of one path


@dataclass(frozen=True)
class Walker:
    """One kind of path. Its `traces` are played in turn, and `share` of them has been."""

    method: str  # for its colour
    title: str
    traces: Sequence[Trace]
    share: float = 0.0
    tally: str = ""

    def played(self) -> tuple[int, int]:
        """The path on show, and how many of its records."""
        ends = np.cumsum([len(trace.times) for trace in self.traces])
        done = round(min(self.share, 1) * (ends[-1] - 1))
        index = int(np.searchsorted(ends, done, "right"))
        return index, int(done - ends[index] + len(self.traces[index].times) + 1)


@dataclass(frozen=True)
class System:
    walkers: Sequence[Walker]
    names: Sequence[str] = ()  # of the variables
    deadline: float | None = None
    diagram: Diagram | None = None  # if there is one, a path's one value is its state


class _Titles:
    """A line for each kind of path, from the top of the strip, and a key at its foot."""

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot, self.tight = plot, plot.across < 520
        top, step = plot.strip.get_ylim()[1] - LINE / 2, LINE * (1 + plot.narrow)
        x, side = (7, "left") if plot.narrow else (plot.across - 6, "right")
        size: dict[str, Any] = {"size": SMALL} if self.tight else {}
        self.rows = [
            (
                plot.words(7, top - k * step, weight="bold", **size),
                plot.words(x, top - k * step - LINE * plot.narrow, ha=side, **size),
            )
            for k in range(2)
        ]
        self.key = plot.words(7, LINE / 2, plot.look.muted, size=SMALL - self.tight)
        self.below = top - 2 * step + LINE / 2

    def show(self, walkers: Sequence[Walker], signs: str, key: str) -> None:
        for k, (title, tally) in enumerate(self.rows):
            walker = walkers[k] if k < len(walkers) else Walker("", "", ())
            title.set_text(f"{signs[k]} {walker.title}" if walker.traces else "")
            tally.set_text(walker.tally)
            if title.get_color() != (colour := self.plot.look.colour(walker.method)):
                title.set_color(colour)
        self.key.set_text(key)


class Tokens:
    """The drawn chain, with a token for each kind of path."""

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot, self.titles = plot, _Titles(plot)
        floor = plot.strip.get_position().y0 * plot.figure.get_figheight() + LINE / 72
        area = 0, floor, plot.across / 72, (self.titles.below - LINE) / 72
        self.pane = DiagramPane(plot, area, brief=True)
        style = {"ls": "none", "markersize": 12, "mec": plot.look.paper, "zorder": 8}
        self.tokens = [plot.line(self.pane.axes, marker=m, clip_on=False, **style) for m in "os"]

    def show(self, system: System) -> None:
        self.pane.update(system.diagram)
        for k, token in enumerate(self.tokens):
            place = np.full(2, np.nan)
            if k < len(system.walkers) and (walker := system.walkers[k]).traces:
                index, records = walker.played()
                state = int(walker.traces[index].states[records - 1, 0])
                if state in self.pane.boxes:
                    middle, half = self.pane.boxes[state]
                    place = middle + half * (1.5 * k - 0.75, 1)
                token.set_color(self.plot.look.colour(walker.method))
            token.set_data(place[:1], place[1:])
        key = "● ■ where the two paths are now"
        if self.pane.numbered and not self.plot.narrow:
            key += "     on an arrow: the chance that the next jump takes it"
        self.titles.show(system.walkers, "●■", key)


class _Chart:
    """One variable against time, in a box of the strip."""

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot, muted = plot, plot.look.muted
        self.frame = plot.jump(plot.line(plot.strip, color=muted, linewidth=0.8))
        self.name = plot.words(0, 0, size=SMALL + 0.5, weight="bold")
        self.ticks = [plot.words(0, 0, muted, size=SMALL - 1, ha="right") for _ in range(3)]
        looks: list[dict[str, Any]] = [
            {"linewidth": 0.8, "alpha": 0.45},
            {"linewidth": 1.6},
            {"marker": "o", "markersize": 6, "ls": "none"},
            {"marker": "*", "markersize": 13, "ls": "none"},
        ]
        self.lines = [[plot.jump(plot.line(plot.strip, **x)) for x in looks] for _ in range(2)]

    def hide(self) -> None:
        for line in self.frame, *self.lines[0], *self.lines[1]:
            line.set_data([], [])
        for text in self.name, *self.ticks:
            text.set_text("")

    def show(self, system: System, column: int, box: tuple[float, float, float, float]) -> None:
        self.hide()
        (left, bottom, width, height), strip = box, self.plot.strip
        traces = [trace for walker in system.walkers for trace in walker.traces]
        low = min(trace.states[:, column].min() for trace in traces)
        high = max(low + 1, *(trace.states[:, column].max() for trace in traces))
        end = system.deadline or max(1, *(trace.times[-1] for trace in traces))
        self.frame.set_data([left, left, left + width], [bottom + height, bottom, bottom])
        unit = "jump" if system.deadline is None else "time"
        places = [(left, bottom + height + 8), (left - 3, bottom + 2), (left - 3, bottom + height)]
        places.append((left + width, bottom - 7))
        texts = system.names[column][:28], f"{low:g}", f"{high:g}", f"{unit} {end:,.6g}"
        for label, (x, y), text in zip([self.name, *self.ticks], places, texts, strict=True):
            label.set(text=text, position=(x / self.plot.across, y / strip.get_ylim()[1]))

        def points(trace: Trace, records: int | None = None) -> Any:
            kept = np.arange(len(trace.times))[:records]
            kept = kept[:: -1 - len(trace.times) // MOST_POINTS][::-1]
            x = left + width * trace.times[kept] / end
            y = bottom + height * (trace.states[kept, column] - low) / (high - low)
            return np.column_stack([x.repeat(2)[1:], y.repeat(2)[:-1]])

        for walker, lines in zip(system.walkers, self.lines, strict=False):
            if not walker.traces:
                continue
            index, records = walker.played()
            earlier = [points(trace) for trace in walker.traces[:index]]
            now, gap = points(walker.traces[index], records), np.full((1, 2), np.nan)
            over = records == len(walker.traces[index].times)
            ended = zip([*earlier, now] if over else earlier, walker.traces, strict=False)
            past = np.vstack([gap, *(np.vstack([path, gap]) for path in earlier)])
            stars = np.array([path[-1] for path, trace in ended if trace.hit]).reshape(-1, 2)
            for line, drawn in zip(lines, (past, now, now[-1:], stars), strict=True):
                line.set_data(drawn.T)
                line.set_color(self.plot.look.colour(walker.method))


class Variables:
    """As many variables as fit side by side: those that the rare paths change most."""

    HEIGHT = 140

    def __init__(self, plot: StagedPlot[Any]) -> None:
        self.plot, self.titles = plot, _Titles(plot)
        self.charts = [_Chart(plot) for _ in range(min(max(int(plot.across / 120), 1), 5))]

    def show(self, system: System) -> None:
        traces = [trace for walker in system.walkers for trace in walker.traces]
        columns = []
        if traces:
            change = abs(traces[-1].states[-1] - traces[-1].states[0])
            columns = sorted(np.argsort(-change, kind="stable")[: len(self.charts)])
        each, bottom = self.plot.across / max(len(columns), 1), LINE + 13
        for k, chart in enumerate(self.charts):
            if k < len(columns):
                box = k * each + 32, bottom, each - 44, self.titles.below - bottom - 17
                chart.show(system, columns[k], box)
            else:
                chart.hide()
        key = "● the path now     ★ the rare event     thin: earlier paths" if traces else ""
        if traces and len(columns) < len(system.names) and not self.plot.narrow:
            key += f"     {len(columns)} of {len(system.names):,} variables"
        self.titles.show(system.walkers, "▬▬", key)
