"""One tree of splitting: the system under one of its paths, above all of its branches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from raresim.models.mm1 import MM1
from raresim.models.repair import Repair
from raresim.pictures.paths import Branch, Tree
from raresim.support.arrays import Floats
from raresim.support.text import number
from raresim_widgets.plots.base import set_limits
from raresim_widgets.plots.labels import FONT
from raresim_widgets.plots.paths import STRETCHED, axis_remark
from raresim_widgets.plots.splitting import SPLITTING, Climb
from raresim_widgets.plots.systems.parts import marks_of
from raresim_widgets.plots.systems.rows import Machines, Queue
from raresim_widgets.plots.systems.stage import Box, StagedPlot

MOST_BRANCHES = 400  # lost ones drawn; of more, an even share
MOST_NAMED = 10  # levels that say how many paths reached them
LAYERS = 10  # of stages; a layer that is complete is not sent again
MOST_QUEUES = 4
MEANINGS = "Other families", "Another copy from a black dot"
STRIP = 28  # points


def _joined(branches: Sequence[Branch], height: Floats) -> tuple[Floats, Floats]:
    gap = [np.nan]
    x = [part for b in branches for part in (np.sqrt(b.steps), gap)]
    y = [part for b in branches for part in (height[b.states], gap)]
    return np.concatenate([*x, gap]), np.concatenate([*y, gap])


def _family(tree: Tree) -> list[Branch]:
    """One branch of each stage, each a copy of the one before, up to the tree's top."""
    line = [max(tree.climbs[-1], key=lambda b: (b.survived, b.steps[-1]))]
    for climb in tree.climbs[-2::-1]:
        fork = _point(line[-1], 0)
        line.append(next(b for b in climb if b.survived and _point(b, -1) == fork))
    return line[::-1]


def _point(branch: Branch, index: int) -> tuple[int, int]:
    return int(branch.steps[index]), int(branch.states[index])


def _dots(branches: Sequence[Branch], index: int, height: Floats) -> tuple[Floats, Floats]:
    steps, states = np.array([_point(b, index) for b in branches], int).reshape(-1, 2).T
    return np.sqrt(steps), height[states]


class TreePlot(StagedPlot[Climb]):
    def build(self) -> None:
        self.climb = axes = self.stage(STRIP)
        look, colour = self.look, self.look.colour(SPLITTING)
        self.product = self.label(axes, colour, ha="right", weight="bold", bbox=None)
        self.product.set_position((1, 1.02))
        self.explain(
            self.product,
            "A tree is one run, with all its copies. It multiplies its shares. "
            "One tree can be far off, so the card averages many",
        )
        axis_remark(self, axes).set_text(STRETCHED)
        box = Box(0, 0, 1, 12)
        self.queues = [Queue(self, box, colour) for _ in range(MOST_QUEUES)]
        self.machines = Machines(self, box, colour)
        self.keys = [self.words(7, STRIP - 7, look.muted, size=FONT - 1) for _ in self.queues]
        axes.grid(False)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda root, _: f"{root**2:,.0f}"))
        axes.locator_params(axis="y", nbins=4, integer=True)
        self.unread(axes)
        self.levels = self.line(axes, color=look.muted, linewidth=0.6, alpha=0.6)
        styles: list[dict[str, Any]] = [
            {"color": look.muted, "linewidth": 0.6, "alpha": 0.2},
            {"color": colour, "linewidth": 1, "alpha": 0.55, "zorder": 3},
        ]
        self.goal = self.line(axes, color=look.ink, linewidth=1.2)
        self.descent = self.jump(self.line(axes, color=colour, linewidth=2.2, zorder=4))
        dots = {"marker": "o", "mew": 0.8, "mec": look.paper, "ls": "none", "zorder": 5}
        self.forks = self.jump(self.line(axes, color=look.ink, **dots))
        self.hits = self.jump(self.line(axes, color=colour, ms=9, **dots))
        self.explain(self.goal, "The event: to reach this line")
        self.explain(self.descent, "One family, followed from the start")
        self.explain(self.forks, "The path reaches a level, and is copied")
        self.explain(self.hits, "A hit")
        self.layers = [[self.jump(self.line(axes, **s)) for s in styles] for _ in range(LAYERS)]
        self.shares = [self.label(axes, ha="right", va="center") for _ in range(MOST_NAMED)]
        self.explain(self.levels, "A level on the way to the rare event")
        for layer in self.layers:
            for line, means in zip(layer, MEANINGS, strict=True):
                self.explain(line, means)
        self.tree: object = None
        self.family: list[Branch] = []
        self.drawn: list[range | None] = []

    def update(self, data: Climb) -> None:
        if data.tree is not self.tree:
            self.tree, self.family, self.drawn = data.tree, _family(data.tree), [None] * LAYERS
            self._draw_levels(data)
        self._draw_system(data)
        self._draw_tree(data)

    def _draw_system(self, data: Climb) -> None:
        broken, places = isinstance(data.model, Repair), data.model.settings()["n"]
        counts = data.counts[:MOST_QUEUES]
        rows = [self.machines] if broken else self.queues[: len(counts)]
        for row in {self.machines, *self.queues} - {*rows}:
            row.hide()
        width = (self.across - 7) / len(counts)
        name = "customers" if isinstance(data.model, MM1) else data.meaning
        for k, (row, many) in enumerate(zip(rows, counts, strict=True)):
            row.box = Box(7 + k * width, 1, min(width - 14, 14 * places), 12)
            row.show(many, places)
            row.explain(f"{marks_of(data.model)}, in one path")
            self.keys[k].set_text(f"queue {k + 1}" if len(counts) > 1 else name)
            self.keys[k].set_x(row.box.left / self.across)
        for key in self.keys[len(counts) :]:
            key.set_text("")

    def _draw_levels(self, data: Climb) -> None:
        axes, everything = self.climb, [b for stage in data.tree.climbs for b in stage]
        self.caption(
            axes, "One tree" if self.narrow else "Paths that reach a level are copied", "steps"
        )
        axes.set_ylabel(data.meaning, color=self.look.muted, size=FONT)
        axes.yaxis.set_label_coords(-0.4 * self.figure.dpi / axes.bbox.width, 0.5)
        start = f"Each stage starts {len(data.tree.climbs[0])} paths, few enough to draw"
        for label in self.shares:
            self.explain(label, f"{start}. This share reached the level")
        longest = max(max(int(b.steps[-1]) for b in everything), 4)
        ticks = [m * 10**k for k in range(9) for m in (1, 3) if longest / 120 <= m * 10**k]
        ticks = [x for x in ticks if x <= longest][:: -2 if self.narrow else -1]
        axes.set_xticks(np.sqrt([0, *ticks]))
        right, top = math.sqrt(longest) * 1.02, float(data.cuts[-1])
        named = len(data.cuts) <= MOST_NAMED
        edge = right / (1 - named * 48 / (self.across - 60))
        set_limits(axes, (0, edge), (float(data.height.min()) - 0.02 * top, 1.05 * top))
        cuts = data.cuts[:: -math.ceil(len(data.cuts) / 60)]
        self.levels.set_data(np.tile([0, right, np.nan], len(cuts)), np.repeat(cuts, 3))
        self.goal.set_data([0, right], [top, top])
        self.forks.set_markersize(8 if len(data.cuts) <= 15 else 4)

    def _draw_tree(self, data: Climb) -> None:
        climbs, (bottom, top) = data.tree.climbs, self.climb.get_ylim()
        lead = "roughly" if self.narrow else "this small tree alone:"
        product = f"{lead} {number(data.tree.estimate, 2)}"
        self.product.set_text(product if data.stages == len(climbs) else "")
        each = math.ceil(len(climbs) / LAYERS)
        every = math.ceil(sum(map(len, climbs)) / MOST_BRANCHES)
        forks = [None, *(_point(b, 0) for b in self.family[1:])]  # the first paths are no copies
        for k, (others, copies) in enumerate(self.layers):
            if (stages := range(k * each, min((k + 1) * each, data.stages))) != self.drawn[k]:
                self.drawn[k] = stages
                shown = [(b, forks[stage]) for stage in stages for b in climbs[stage]]
                near = [b for b, fork in shown if _point(b, 0) == fork]
                far = [b for b, fork in shown if _point(b, 0) != fork]
                alive, lost = [b for b in far if b.survived], [b for b in far if not b.survived]
                others.set_data(_joined(alive + lost[::every], data.height))
                copies.set_data(_joined(near, data.height))
        family = self.family[: data.stages]
        self.descent.set_data(_joined(family, data.height))
        self.forks.set_data(_dots(family[1:], 0, data.height))
        last = climbs[-1] if data.stages == len(data.cuts) else ()
        self.hits.set_data(_dots([b for b in last if b.survived], -1, data.height))
        survivors = data.tree.survivors[: data.stages] if len(data.cuts) <= MOST_NAMED else []
        for k, label in enumerate(self.shares):
            text = ""
            if k < len(survivors):
                text = f"{'× ' if k else ''}{survivors[k]}/{len(climbs[k])}"
                label.set_position((1, (data.cuts[k] - bottom) / (top - bottom)))
            label.set_text(text)
