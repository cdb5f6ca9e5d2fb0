"""One tree of splitting: the system under one of its paths, above all of its branches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter

from raresim.models.repair import Repair
from raresim.pictures.paths import Branch
from raresim.support.arrays import Floats
from raresim.support.text import number
from raresim_widgets.plots.base import set_limits
from raresim_widgets.plots.labels import FONT
from raresim_widgets.plots.splitting import SPLITTING, Climb
from raresim_widgets.plots.systems.rows import Machines, Queue
from raresim_widgets.plots.systems.stage import Box, StagedPlot

MOST_BRANCHES = 400  # lost ones drawn; of more, an even share
MOST_NAMED = 10  # levels that say how many paths reached them
LAYERS = 10  # of stages; a layer that is complete is not sent again
MOST_QUEUES = 4


def _joined(branches: Sequence[Branch], height: Floats) -> tuple[Floats, Floats]:
    gap = [np.nan]
    x = [part for b in branches for part in (np.sqrt(b.steps), gap)]
    y = [part for b in branches for part in (height[b.states], gap)]
    return np.concatenate([*x, gap]), np.concatenate([*y, gap])


class TreePlot(StagedPlot[Climb]):
    def build(self) -> None:
        self.climb = axes = self.stage(50)
        look, pink = self.look, self.look.colour(SPLITTING)
        self.title = self.words(7, 42, pink, weight="bold")
        self.product = self.words(self.across - 6, 7, pink, ha="right", size=FONT - 1)
        box = Box(0, 0, 1, 15)
        self.queues = [Queue(self, box, pink) for _ in range(MOST_QUEUES)]
        self.machines = Machines(self, box, pink)
        self.keys = [self.words(7, 7, look.muted, size=FONT - 1) for _ in self.queues]
        axes.grid(False)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda root, _: f"{root**2:,.0f}"))
        axes.locator_params(axis="y", nbins=4, integer=True)
        self.unread(axes)
        self.levels = self.line(axes, color=look.muted, linewidth=0.6, alpha=0.6)
        styles: list[dict[str, Any]] = [
            {"color": look.muted, "linewidth": 0.6, "alpha": 0.3},
            {"color": pink, "linewidth": 1.3, "zorder": 3},
            {"color": look.ink, "marker": "o", "ls": "none", "zorder": 4},
        ]
        self.layers = [[self.jump(self.line(axes, **s)) for s in styles] for _ in range(LAYERS)]
        self.shares = [self.label(axes, ha="right", va="center") for _ in range(MOST_NAMED)]
        colours = pink, look.ink, look.muted
        self.legend = [self.label(axes, colour, size=FONT - 1) for colour in colours]
        self.tree: object = None
        self.drawn: list[range | None] = []

    def update(self, data: Climb) -> None:
        if data.tree is not self.tree:
            self.tree, self.drawn = data.tree, [None] * LAYERS
            self._draw_levels(data)
        self._draw_system(data)
        self._draw_tree(data)

    def _draw_system(self, data: Climb) -> None:
        again = f"Paths that reach a level are copied, to make {len(data.tree.climbs[0])} again"
        what = "Splitting" if self.narrow else again
        self.title.set_text(f"{what}: level {data.stages} of {len(data.cuts)}")
        whole = data.stages == len(data.tree.climbs) and not self.narrow and len(data.counts) == 1
        shares = [f"{many}/{len(data.tree.climbs[0])}" for many in data.tree.survivors]
        if len(shares) > 2:
            shares[1:-1] = ["…"]
        product = (
            f"one tree's rough estimate: {' × '.join(shares)} = {number(data.tree.estimate, 2)}"
        )
        self.product.set_text(product * whole)
        broken, places = isinstance(data.model, Repair), data.model.settings()["n"]
        counts = data.counts[:MOST_QUEUES]
        rows = [self.machines] if broken else self.queues[: len(counts)]
        for row in {self.machines, *self.queues} - {*rows}:
            row.hide()
        width = (self.across - 7) / len(counts)
        for k, (row, many) in enumerate(zip(rows, counts, strict=True)):
            row.box = Box(7 + k * width, 17, width - 14, 15)
            row.show(many, places)
            text = f"one path: {many} of {places:,} " + ("failed" if broken else "places taken")
            self.keys[k].set_text(f"queue {k + 1} holds {many}" if len(counts) > 1 else text)
            self.keys[k].set_x(row.box.left / self.across)
        for key in self.keys[len(counts) :]:
            key.set_text("")

    def _draw_levels(self, data: Climb) -> None:
        axes, everything = self.climb, [b for stage in data.tree.climbs for b in stage]
        tree = f". One tree is {len(data.tree.climbs[0])} paths and all their copies."
        title = data.meaning if self.narrow else data.meaning + tree
        self.caption(axes, title, "steps since the start (square-root scale)")
        longest = max(max(int(b.steps[-1]) for b in everything), 4)
        ticks = [m * 10**k for k in range(9) for m in (1, 3) if longest / 120 <= m * 10**k]
        ticks = [x for x in ticks if x <= longest][:: -2 if self.narrow else -1]
        axes.set_xticks(np.sqrt([0, *ticks]))
        right, top = math.sqrt(longest) * 1.02, float(data.cuts[-1])
        named = len(data.cuts) <= MOST_NAMED
        edge = right / (1 - named * (52 if self.narrow else 150) / (self.across - 60))
        set_limits(axes, (0, edge), (float(data.height.min()) - 0.02 * top, 1.05 * top))
        cuts = data.cuts[:: -math.ceil(len(data.cuts) / 60)]
        self.levels.set_data(np.tile([0, right, np.nan], len(cuts)), np.repeat(cuts, 3))
        texts = "▬ reached a level", "● is copied", "— died out"
        for k, (label, text) in enumerate(zip(self.legend, texts, strict=True)):
            label.set_text(text)
            label.set_position(
                (0.01, 0.97 - (k + 1) * 14 * self.figure.dpi / 72 / axes.bbox.height)
            )

    def _draw_tree(self, data: Climb) -> None:
        climbs, (bottom, top) = data.tree.climbs, self.climb.get_ylim()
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
                text = f"{survivors[k]} of {len(climbs[k])}"
                if not self.narrow:
                    text += f" reached level {k + 1}"
                label.set_position((1, (data.cuts[k] - bottom) / (top - bottom)))
            label.set_text(text)
