"""A measure being learned: on the queue, over many queues, and on a map of two-type states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb

from raresim.analysis import paths_needed
from raresim.methods.cross_entropy.theory import Quality
from raresim.models.mm1 import MM1
from raresim.results import Estimate
from raresim.support.arrays import Floats, Ints
from raresim.support.wide import Wide
from raresim_widgets.plots.base import LEFT, Plot, decades, place_labels, set_limits
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.paths import Paths, PathsPane
from raresim_widgets.plots.systems.parts import LINE, SMALL, Parts
from raresim_widgets.plots.systems.rows import Machines
from raresim_widgets.plots.systems.stage import Box, StagedPlot
from raresim_widgets.plots.theme import BAD

PATHS = 1000  # of the estimates whose relative error is shown
ORIGINAL = "crude"
RIGHT_TO_WRONG = "#5b7fe0", "#c9d6e8", "#f6c445"


class Point(NamedTuple):
    x: int
    quality: Quality
    sample: Estimate | None
    crude: Wide  # Monte Carlo's relative variance


@dataclass(frozen=True)
class Queue:
    """Points by iteration, or by level if `sweep`; and chances of a step up from 1, 2, ..."""

    model: MM1
    method: str
    sweep: bool
    last: int
    points: Sequence[Point]
    p: Floats
    best: Floats
    learned: Sequence[Floats]  # the first few, and then the current one
    shown: Paths | None = None
    hardest: Wide | float = 0  # in a sweep, Monte Carlo's relative variance at the last level

    @property
    def view(self) -> str:
        return "sweep" if self.sweep else "queue"


class Learner(NamedTuple):
    method: str
    misplaced: Floats  # by (second type, first type); NaN where nothing has been learned
    patch: tuple[int, int] | None  # the far corner
    paths: Sequence[int]
    distances: Sequence[float]


@dataclass(frozen=True)
class Maps:
    learners: Sequence[Learner]
    bad: Ints  # a row of coordinates for each bad state
    budget: int
    crude_distance: float
    failed: Sequence[tuple[int, ...]] = ()  # in each learner's path on show, by type
    view = "map"


class LearningPlot(StagedPlot[Queue | Maps]):
    def build(self) -> None:
        self.kind = ""

    def update(self, data: Queue | Maps) -> None:
        if data.view != self.kind:
            self.figure.clear()
            self.kind = data.view
            self.view: Any = _Maps(self) if isinstance(data, Maps) else _Queue(self, data.sweep)
        self.view.update(data)


class _Queue:
    def __init__(self, plot: LearningPlot, sweep: bool) -> None:
        left, axes = plot.stages(Parts.HEIGHT, [1, 1])
        self.system, self.paths = Parts(plot), PathsPane(plot, left)
        axes.grid(False)
        self.pane = _Work(plot, axes) if sweep else Chances(plot, axes)
        self.points: Sequence[Point] = ()

    def update(self, data: Queue) -> None:
        assert data.shown
        self.system.show(data.shown)
        self.paths.update(data.shown)
        if data.points is not self.points:
            self.points = data.points
            self.pane.update(data)


class Chances:
    """The chance of a step up in each state: true, perfect, and as learned."""

    def __init__(self, plot: Plot[Any], axes: Axes) -> None:
        self.plot, self.axes, look = plot, axes, plot.look
        axes.locator_params(axis="x", nbins=5, integer=True)
        axes.locator_params(axis="y", nbins=4)
        self.earlier = plot.jump(plot.unread(plot.line(axes, linewidth=0.8)))
        self.p = plot.line(axes, **look.line(ORIGINAL))
        self.best = plot.line(axes, color=look.muted, linewidth=7, alpha=0.35)
        self.q = plot.line(axes)
        colours = look.ink, look.muted, look.colour(ORIGINAL)
        self.names = [plot.label(axes, colour) for colour in colours]
        plot.explain(self.earlier, "What the first rounds had learned")
        plot.explain(self.p, "The original chance, with no steering")
        plot.explain(self.best, "Wide grey band: the goal, which has zero variance")
        plot.explain(self.q, "Thin line: learned so far. It should end on the band")

    def update(self, data: Queue) -> None:
        look, states = self.plot.look, np.arange(1, len(data.p) + 1)
        self.plot.caption(self.axes, "What is learned: the chance of a step up", "customers")
        bottom = max(float(data.p.min()) - 0.2, 0) - 0.03
        set_limits(self.axes, (0, len(states) + 1), (bottom, 1.03))
        earlier, now = data.learned[1:-1], data.learned[-1]  # the first is only a guess
        faded = np.array([[*curve, np.nan] for curve in earlier]).ravel()
        across = np.resize(np.r_[states, np.nan], len(faded))
        # A colour of their own, or the method's name would be laid beside them.
        pale = np.array([0.25, 0.75]) @ [to_rgb(look.colour(data.method)), to_rgb(look.paper)]
        self.earlier.set(data=(across, faded), color=to_hex(tuple(pale)))
        dots = {"marker": "o" if len(states) < 5 else "", "linestyle": "-"}
        self.q.set(data=(states, now), **look.line(data.method) | dots)
        self.p.set(data=(states, data.p), marker=dots["marker"])
        self.best.set(data=(states, data.best), marker=dots["marker"], markersize=12)
        self.names[0].set_color(look.colour(data.method))
        texts = name_of(data.method), "perfect", name_of(ORIGINAL)
        curves = zip(self.names, texts, (now, data.best, data.p), (0.85, 0.05, 0.85), strict=True)
        spots = ((name, text, y, int(share * len(states))) for name, text, y, share in curves)
        place_labels(self.axes, [(name, text, i + 1, y[i]) for name, text, y, i in spots])


class _Work:
    """The paths needed at each level, with the learned steering and with none."""

    def __init__(self, plot: LearningPlot, axes: Axes) -> None:
        self.plot, self.axes, look = plot, axes, plot.look
        plot.caption(axes, "Paths needed for ±10%", "overflow level n")
        decades(axes.yaxis)
        self.lines = [plot.line(axes, marker="o") for _ in range(2)]
        self.endless = plot.unread(plot.line(axes, marker="^", ls="none", mfc=look.paper))
        self.names = [plot.label(axes) for _ in range(3)]
        plot.explain(self.lines[0], "With no steering, from the exact variance")
        plot.explain(self.lines[1], "Steered as learned, from the exact variance")
        plot.explain(self.endless, "Learned badly: the variance is infinite")

    def update(self, data: Queue) -> None:
        look, x = self.plot.look, np.array([point.x for point in data.points])
        variances = [(point.crude, point.quality.relative_variance) for point in data.points]
        logs = np.array([[Wide(paths_needed(v)).log10() for v in pair] for pair in variances]).T
        top = 1.15 * Wide(paths_needed(data.hardest)).log10()
        set_limits(self.axes, (0, 1.03 * data.last), (-0.03 * top, top))
        labels = []
        for k, (method, y) in enumerate(zip((ORIGINAL, data.method), logs, strict=True)):
            finite, y = np.isfinite(y), np.minimum(y, 0.97 * top)
            self.lines[k].set(data=(x, np.where(finite, y, np.nan)), **look.line(method))
            self.names[k].set_color(look.colour(method))
            last = int(np.argmax(x * finite))
            labels.append(
                (self.names[k], name_of(method) if finite.any() else "", x[last], y[last])
            )
        endless, colour = x[~np.isfinite(logs[1])], look.colour(data.method)
        self.endless.set(data=(endless, np.full(len(endless), 0.97 * top)), color=colour)
        self.names[2].set_color(colour)
        words = "infinite variance" if len(endless) else ""
        labels.append((self.names[2], words, endless.min(initial=data.last), top))
        place_labels(self.axes, labels)


class _Map:
    """One learner's machines, above its map. `left` and `width` are in points."""

    def __init__(self, plot: LearningPlot, axes: Axes, left: float, width: float) -> None:
        self.plot, self.axes, look = plot, axes, plot.look
        top, self.rows = plot.strip.get_ylim()[1], []
        self.title = plot.words(left + 7, top - LINE / 2, weight="bold", size=SMALL - plot.narrow)
        for k in 1, 2:
            box = Box(left + 44, top - LINE * (k + 1), width - 60, LINE - 2)
            self.rows.append(Machines(plot, box, look.shade(BAD)))
            self.rows[-1].explain("The machines in one path. A crossed one has failed")
            y = box.bottom + box.height / 2
            plot.strip.text(left + 7, y, f"type {k}", va="center", size=SMALL, color=look.muted)
        shades = LinearSegmentedColormap.from_list("", RIGHT_TO_WRONG).with_extremes(bad=look.paper)
        style: dict[str, Any] = {"vmin": 0, "vmax": 1, "origin": "lower", "aspect": "auto"}
        self.image = plot.live(axes.imshow([[np.nan]], cmap=shades, **style))
        self.bad = plot.line(axes, color=look.shade(BAD), marker="X", ls="none", markersize=5)
        self.edge = plot.line(axes, color=look.ink, linewidth=2)
        self.walker = plot.line(axes, marker="o", markersize=9, color=look.ink, mec=look.paper)
        self.walker.set(zorder=5, clip_on=False)
        plot.explain(self.bad, "The rare event: the system is down")
        plot.explain(self.edge, "The edge of the patch")
        plot.explain(self.walker, "One path, steered as learned so far")
        plot.unread(axes).grid(False)
        axes.locator_params(nbins=4, integer=True)
        style = {"size": 10, "color": look.muted}
        axes.set_xlabel("failed of type 1 →", **style)
        axes.set_title("↑ failed of type 2", loc="left", x=-0.1, y=1, pad=5, **style)
        self.learner: Learner | None = None

    def show(self, learner: Learner, bad: Ints, failed: tuple[int, ...]) -> None:
        for row, many in zip(self.rows, failed, strict=True):
            row.show(many, len(learner.misplaced) - 1)
        self.walker.set_data(failed[:1], failed[1:])
        if learner is self.learner:
            return
        self.learner, ends = learner, (-0.5, len(learner.misplaced) - 0.5)
        self.title.set(text=name_of(learner.method), color=self.plot.look.colour(learner.method))
        self.image.set_data(learner.misplaced)
        if tuple(self.image.get_extent()) != (*ends, *ends):
            self.image.set_extent((*ends, *ends))
        set_limits(self.axes, ends, ends)
        self.bad.set_data(bad.T)
        x, y = np.add(learner.patch or (np.nan, np.nan), 0.5)
        self.edge.set_data([-0.5, x, x], [y, y, -0.5])


class _Maps:
    def __init__(self, plot: LearningPlot) -> None:
        look, half = plot.look, plot.across / 2
        right, _, wrong = RIGHT_TO_WRONG
        key = ("■", right, "steered well"), ("■", wrong, "badly"), ("□", look.muted, "not learned")
        first = plot.stage(4 * LINE + 4)
        box, margin = first.get_position(), LEFT * 72 / plot.across
        width = box.x1 - 0.5 - margin
        first.set_position((margin, box.y0, width, box.height))
        second = plot._pane((0.5 + margin, box.y0, width, box.height))
        self.maps = [_Map(plot, axes, k * half, half) for k, axes in enumerate((first, second))]
        for k, (sign, colour, words) in enumerate(key):
            x, y = 7 + 88 * k, 0.5 * LINE
            plot.strip.text(x, y, sign, color=colour, va="center", size=SMALL + 2)
            plot.strip.text(x + 13, y, words, color=look.ink, va="center", size=SMALL)

    def update(self, data: Maps) -> None:
        for drawn, learner, failed in zip(self.maps, data.learners, data.failed, strict=True):
            drawn.show(learner, data.bad, failed)
