"""The picture of any model's paths: ordinary ones die out, while steered ones arrive."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from raresim.pictures.portrait import Portrait, Strand
from raresim.pictures.samples import MOST_HITS
from raresim.question import Kind
from raresim.support.arrays import Floats
from raresim_widgets.plots.base import FONT, Plot, set_limits
from raresim_widgets.plots.diagram import Diagram, DiagramPane, area_of

MOST_TOKENS = 8  # of one kind, on a diagram
SHORT = 40  # steps; up to here their axis is a plain one
COUNTED = 6  # a distance up to this has a tick at each whole number
STEERED = "A steered path: we change its chances, to help it arrive"
STRETCHED = "(stretched near 0)"
GAP = np.full((1, 2), np.nan)


@dataclass(frozen=True)
class Bundle:
    """Paths of one kind. `shown` says how many points of each have been drawn so far."""

    method: str  # for its colour
    title: str
    strands: Sequence[Strand]
    shown: Sequence[int]

    def at(self, share: float, in_turn: bool = False) -> "Bundle":
        """After this share of a showing. Paths that hit go side by side, and the rest in turn."""
        lengths = np.array([len(strand.times) for strand in self.strands], int)
        queued = lengths * [in_turn or not strand.hit for strand in self.strands]
        shown = (round(share * queued.sum()) - (queued.cumsum() - queued)).clip(0, lengths)
        together = [k for k, waits in enumerate(queued) if not waits]
        longest = max((self.strands[k].times[-1] for k in together), default=0)
        for k in together:
            shown[k] = self.strands[k].times.searchsorted(share**2 * longest, "right")
        return Bundle(self.method, self.title, self.strands, shown.tolist())

    @property
    def came_back(self) -> bool:
        """Whether every path has left its first state, and has ended there."""
        return all(
            n == len(s.times) and (s.values[-1] == s.values[0]).all() and np.ptp(s.values) > 0
            for s, n in zip(self.strands, self.shown, strict=True)
        )

    def latest(self) -> tuple[Strand, int] | None:
        """The path that the system's picture follows, and its newest point.

        Once all have ended without a hit, it is the one that came nearest, at its highest.
        """
        begun = [(s, n - 1) for s, n in zip(self.strands, self.shown, strict=True) if n]
        hitting = [(strand, last) for strand, last in begun if strand.hit]
        if not hitting and begun and self.shown[-1] == len(self.strands[-1].times):
            best = max(self.strands, key=lambda strand: strand.heights.max())
            return best, int(best.heights.argmax())
        return (hitting or begun)[-1] if begun else None


@dataclass(frozen=True)
class Paths:
    portrait: Portrait
    bundles: Sequence[Bundle]  # the ordinary paths, and then any others
    diagram: Diagram | None = None  # if there is one, a path's one value is its state
    danger: tuple[Floats, Floats] | None = None  # see `Portrait.danger`
    clock: str = "steps"  # or "time"

    @property
    def strands(self) -> list[Strand]:
        return [strand for bundle in self.bundles for strand in bundle.strands]


def step_scale(axes: Axes, longest: float) -> float:
    """Lay out an x axis of steps, and return the power of them that it carries.

    Square roots give short paths room beside a long one.
    """
    power = 0.5 if longest > SHORT else 1.0
    if axes.get_xlim() != (limits := (0, max(longest, 1) ** power * 1.03)):
        axes.set_xlim(limits)
        _plain_scale(axes.xaxis, whole=True)
        if longest > SHORT:
            steps = [a * 10**k for k in range(9) for a in (1, 3) if a * 10**k <= longest]
            kept = [0, *steps[-2::-2][:2], steps[-1]]
            axes.xaxis.set_major_locator(FixedLocator(np.sqrt(sorted(kept)).tolist()))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda root, _: f"{root**2:,.0f}"))
    return power


def axis_remark(plot: Plot[Any], axes: Axes) -> Text:
    """An empty explanation that follows the word "steps" under these axes."""
    beside = axes.transAxes + ScaledTranslation(17 / 72, -24 / 72, plot.figure.dpi_scale_trans)
    label = plot.label(axes, size=FONT - 1, va="center", transform=beside)
    label.set_position((0.5, 0))
    return plot.jump(plot.explain(label))


def _plain_scale(axis: Any, whole: bool) -> None:
    axis.set_major_locator(MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.6g}"))


class _Lines:
    """The artists of one bundle."""

    steered = STEERED

    def __init__(self, plot: Plot[Any], axes: Axes, order: int) -> None:
        self.plot, thick = plot, 1.3 if plot.look.projector else 1.0
        # The ordinary paths are short, and would be lost under the others.
        style = {"solid_joinstyle": "round", "zorder": 4 - order}
        self.misses = plot.line(axes, linewidth=1.1 * thick, alpha=0.7 - 0.4 * order, **style)
        self.hits = [
            plot.line(axes, linewidth=1.25 * thick, alpha=0.8, **style) for _ in range(MOST_HITS)
        ]
        head = {"marker": "o", "ms": 9, "mew": 0.8, "mec": plot.look.paper, "ls": "none"}
        self.heads = plot.line(axes, zorder=6, clip_on=False, **head)
        self.all = [plot.unread(line) for line in (self.misses, *self.hits, self.heads)]

    def show(self, bundle: Bundle, points: Sequence[Floats]) -> None:
        drawn = list(zip(bundle.strands, points, strict=True))
        hits = [xy for strand, xy in drawn if strand.hit][:MOST_HITS]
        misses = [part for strand, xy in drawn if len(xy) and not strand.hit for part in (GAP, xy)]
        self.misses.set_data(np.vstack(misses[1:] or [GAP]).T)
        for k, line in enumerate(self.hits):
            line.set_data((hits[k] if k < len(hits) else GAP[:0]).T)
        self.heads.set_data(np.vstack([GAP[:0], *(xy[-1:] if len(xy) else GAP for xy in hits)]).T)
        if self.heads.get_color() != (colour := self.plot.look.colour(bundle.method)):
            for line in self.all:
                line.set_color(colour)
        miss, hit, head = "An ordinary path that dies out", "An ordinary path that arrives", "A hit"
        if bundle.title.startswith(("Rare", "A ")):
            miss = hit = "A path that is led to the event"
        elif bundle.method != "crude":
            miss = hit = self.steered
            head = "A hit. Its weight is its original chance ÷ its steered chance"
        self.plot.explain(self.misses, miss)
        for line in self.hits:
            self.plot.explain(line, hit)
        self.plot.explain(self.heads, head)


class PathsPane:
    """Any model's paths, on axes that belong to any plot. `any_model.paths.ShownPaths` has them."""

    def __init__(self, plot: Plot[Any], axes: Axes) -> None:
        self.plot, self.axes, look, inches = plot, axes, plot.look, plot.figure.dpi_scale_trans
        axes.grid(False)
        self.lines = [_Lines(plot, axes, order) for order in range(2)]
        self.goal = plot.unread(plot.line(axes, color=look.ink, linewidth=1.2, clip_on=False))
        self.diagram = DiagramPane(plot, area_of(axes), brief=True)
        style = {"marker": "o", "ms": 8, "mec": look.paper, "mew": 0.6, "ls": "none", "zorder": 8}
        self.tokens = [plot.line(self.diagram.axes, clip_on=False, **style) for _ in range(2)]
        below = self.diagram.axes.transData + ScaledTranslation(0, -7 / 72, inches)
        self.back = plot.label(self.diagram.axes, look.colour("crude"), transform=below)
        self.back.set(text="came back", size=FONT - 1, ha="center", va="top")
        self.key = plot.label(axes, look.muted, size=FONT - 1, ha="right", bbox=None)
        self.key.set_position((1, 1.02))
        self.remark = axis_remark(plot, axes)
        self._power, self._spread = 1.0, 0.0
        self._shading: Any = None
        self._laid_out: Any = None

    def update(self, paths: Paths) -> None:
        layout = paths.portrait, [id(b.strands) for b in paths.bundles], paths.danger is None
        if layout != self._laid_out:
            self._laid_out, self._kept = layout, paths  # kept, so that no id is used again
            self._lay_out(paths)
        self.diagram.update(paths.diagram and Diagram(paths.diagram.chain))
        none = Bundle("", "", (), ())
        for k, bundle in enumerate([*paths.bundles, none, none][:2]):
            self._place_tokens(k, bundle if paths.diagram else none)
            bundle = none if paths.diagram else bundle
            points = [
                self._points(paths, strand, shown, j + k / 2)
                for j, (strand, shown) in enumerate(zip(bundle.strands, bundle.shown, strict=True))
            ]
            self.lines[k].show(bundle, points)

    def _points(self, paths: Paths, strand: Strand, shown: int, number: float) -> Floats:
        """Each path is shifted a little, by its `number`, so that none hides another."""
        shift = number * np.array([0.38, 0.62]) % 1 - 0.5
        if paths.portrait.is_plane:
            return np.asarray(strand.values[:shown] + 0.3 * shift)
        x, y = strand.times[:shown], strand.heights[:shown].copy()
        y[1 : len(strand.times) - 1] += self._spread * shift[1]
        if paths.clock == "time":
            return np.column_stack([x.repeat(2)[1:], y.repeat(2)[:-1]])
        return np.column_stack([x**self._power, y])

    def _place_tokens(self, k: int, bundle: Bundle) -> None:
        places = np.full((MOST_TOKENS, 2), np.nan)
        for j, (strand, shown) in enumerate(zip(bundle.strands, bundle.shown, strict=True)):
            box = self.diagram.boxes.get(int(strand.values[max(shown, 1) - 1, 0]))
            if box and j < MOST_TOKENS:
                across = 0.085 * (j - (min(len(bundle.strands), MOST_TOKENS) - 1) / 2)
                places[j] = box[0] + (across, (box[1][1] + 0.05) * (2 * k - 1))
        self.tokens[k].set_data(places.T)
        self.tokens[k].set_markerfacecolor(self.plot.look.colour(bundle.method))
        kind = "a path steered by changed chances" if k else "an ordinary path"
        means = f"Each dot is {kind}, in its latest state"
        if k == 0:
            self.back.set_visible(back := bundle.came_back and bool(np.isfinite(places).any()))
            if back:
                self.back.set_position(tuple(np.nanmean(places, axis=0)))
                means = f"Each dot is {kind}. It left, and came back"
        self.plot.explain(self.tokens[k], means)

    def _lay_out(self, paths: Paths) -> None:
        axes, portrait = self.axes, paths.portrait
        axes.axison = not paths.diagram
        self.goal.set_data([], [])
        self.key.set_text("darker: event likelier" if paths.danger else "")
        self.remark.set_text("")
        axes.set_ylabel("")
        if self._shading:
            self._shading.remove()
            self._shading = None
        if paths.diagram:
            self.plot.caption(axes, "The paths")
        elif portrait.is_plane:
            self._lay_out_plane(paths)
        else:
            self._lay_out_line(paths)
        axes.stale = True

    def _lay_out_line(self, paths: Paths) -> None:
        axes, portrait, strands = self.axes, paths.portrait, paths.strands
        name = portrait.height_name[:30]
        self.plot.caption(axes, f"The paths: {name}" if name else "The paths", paths.clock)
        if paths.clock == "time":
            _plain_scale(axes.xaxis, whole=False)
            axes.set_xlim(0, portrait.deadline or 1)
        else:
            axes.set_xlim(0, 0.5)  # so that the ticks are set anew
            self._power = step_scale(axes, max([strand.times[-1] for strand in strands], default=1))
            self.remark.set_text(STRETCHED if self._power < 1 else "")
        goal, arrivals = portrait.goal, {strand.heights[-1] for strand in strands if strand.hit}
        if goal is None and len(arrivals) == 1 and not portrait.late:
            (goal,) = arrivals
        heights = np.concatenate(
            [[goal] if goal is not None else [], *(s.heights for s in strands)]
        )
        heights = heights[np.isfinite(heights)]
        low, high = (heights.min(), heights.max()) if len(heights) else (0, 1)
        low = 0 if portrait.sizes and not portrait.is_distance else low
        high = max(high, low + 1)
        self._spread = min(0.03 * (high - low), 0.3)
        axes.set_ylim(low - 0.012 * (high - low), high + 0.012 * (high - low))
        ticks = {x: f"{abs(x) if portrait.is_distance else x:,.6g}" for x in (low, high)}
        if portrait.is_distance and high - low <= COUNTED and low == round(low):
            ticks = {y: f"{abs(y):g} to go" for y in np.arange(low, high + 0.5)}
        elif high - low > 1:
            middle = round((low + high) / 2)
            ticks[middle] = f"{abs(middle) if portrait.is_distance else middle:,}"
        if portrait.ends[0] and low == 0:
            ticks[low] = portrait.ends[0]
        if goal is not None:
            ticks = {y: text for y, text in ticks.items() if abs(y - goal) > 0.08 * (high - low)}
            ticks[goal] = (
                "bad" if portrait.late and portrait.ends[1] == "event" else portrait.ends[1]
            )
            self.goal.set_data(axes.get_xlim(), [goal, goal])
        if portrait.late and paths.clock == "time":
            self.goal.set_data([axes.get_xlim()[1]] * 2, axes.get_ylim())
        how = "end on" if portrait.model.question.kind is Kind.AT else "reach"
        self.plot.explain(self.goal, f"The event: to {how} this line")
        axes.set_yticks(sorted(ticks), [ticks[y] for y in sorted(ticks)])

    def _lay_out_plane(self, paths: Paths) -> None:
        axes, names, look = self.axes, paths.portrait.names, self.plot.look
        self.plot.caption(axes, "The paths", names[0][:30])
        axes.set_ylabel(names[1][:30], color=look.muted, size=FONT, parse_math=False)
        axes.yaxis.set_label_coords(-0.4 * self.plot.figure.dpi / axes.bbox.width, 0.5)
        values = np.vstack([strand.values for strand in paths.strands] or [np.zeros((1, 2))])
        low, high = values.min(axis=0) - 0.5, values.max(axis=0) + 0.5
        if paths.portrait.sizes:
            high = np.maximum(high, np.array(paths.portrait.sizes) + 0.5)
        if paths.danger:
            corner, logs = paths.danger
            low, high = corner - 0.5, corner + logs.shape - 0.5
            least = logs[np.isfinite(logs)].min(initial=-1)
            greys = [look.paper, "#565e6a" if look.dark else "#d0d4db"]
            colours = LinearSegmentedColormap.from_list("", greys).with_extremes(over="#8f98a5")
            self._shading = axes.imshow(
                np.where(logs >= 0, 1, np.maximum(logs, least)).T,
                colours,
                vmin=least,
                vmax=0,
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                extent=(low[0], high[0], low[1], high[1]),
            )
            self.plot.explain(self._shading, "Grey: the chance of the event. Darkest: the event")
        for axis in axes.xaxis, axes.yaxis:
            _plain_scale(axis, whole=True)
        set_limits(axes, (low[0], high[0]), (low[1], high[1]))
