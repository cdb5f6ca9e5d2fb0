"""One tree of splitting: the system under one of its paths, above all of its branches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from raresim.models.mm1 import MM1
from raresim.models.repair import Repair
from raresim.pictures.paths import Branch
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
MEANINGS = "Paths that died out", "Paths that reached a level", "Here a path is copied"
STRIP = 28  # points


def _joined(branches: Sequence[Branch], height: Floats) -> tuple[Floats, Floats]:
    gap = [np.nan]
    x = [part for b in branches for part in (np.sqrt(b.steps), gap)]
    y = [part for b in branches for part in (height[b.states], gap)]
    return np.concatenate([*x, gap]), np.concatenate([*y, gap])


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
            {"color": look.muted, "linewidth": 0.6, "alpha": 0.3},
            {"color": colour, "linewidth": 1.3, "zorder": 3},
            {"color": look.ink, "marker": "o", "ls": "none", "zorder": 4},
        ]
        self.layers = [[self.jump(self.line(axes, **s)) for s in styles] for _ in range(LAYERS)]
        self.shares = [self.label(axes, ha="right", va="center") for _ in range(MOST_NAMED)]
        self.explain(self.levels, "A level on the way to the rare event")
        for layer in self.layers:
            for line, means in zip(layer, MEANINGS, strict=True):
                self.explain(line, means)
        self.tree: object = None
        self.drawn: list[range | None] = []

    def update(self, data: Climb) -> None:
        if data.tree is not self.tree:
            self.tree, self.drawn = data.tree, [None] * LAYERS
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

    def _draw_tree(self, data: Climb) -> None:
        climbs, (bottom, top) = data.tree.climbs, self.climb.get_ylim()
        lead = "roughly" if self.narrow else "this small tree alone:"
        product = f"{lead} {number(data.tree.estimate, 2)}"
        self.product.set_text(product if data.stages == len(climbs) else "")
        each = math.ceil(len(climbs) / LAYERS)
        every = math.ceil(sum(map(len, climbs)) / MOST_BRANCHES)
        for k, (lost, kept, forks) in enumerate(self.layers):
            if (stages := range(k * each, min((k + 1) * each, data.stages))) != self.drawn[k]:
                self.drawn[k] = stages
                shown = [branch for stage in stages for branch in climbs[stage]]
                alive = [b for b in shown if b.survived]
                lost.set_data(_joined([b for b in shown if not b.survived][::every], data.height))
                kept.set_data(_joined(alive, data.height))
                copied = [b for b in alive if data.height[b.states[-1]] < data.cuts[-1]]
                tips = np.array([(b.steps[-1], b.states[-1]) for b in copied], int).reshape(-1, 2).T
                forks.set_data(np.sqrt(tips[0]), data.height[tips[1]])
                forks.set_markersize(3 if len(data.cuts) <= 15 else 1.2)
        survivors = data.tree.survivors[: data.stages] if len(data.cuts) <= MOST_NAMED else []
        for k, label in enumerate(self.shares):
            text = ""
            if k < len(survivors):
                text = f"{'× ' if k else ''}{survivors[k]}/{len(climbs[k])}"
                label.set_position((1, (data.cuts[k] - bottom) / (top - bottom)))
            label.set_text(text)
