"""A network's jobs, above its paths and a race. Details: its rates, a map of γ, and the errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.patheffects import withStroke

from raresim.models.jackson import Jackson
from raresim.support.arrays import Floats, Ints
from raresim_widgets.plots.base import FONT, Plot, decades, place_labels, set_limits
from raresim_widgets.plots.names import name_of
from raresim_widgets.plots.network import NetworkPane
from raresim_widgets.plots.paths import Paths, PathsPane
from raresim_widgets.plots.race import ErrorPane, EstimatePane, Race
from raresim_widgets.plots.systems.jobs import Jobs, Traffic
from raresim_widgets.plots.systems.stage import StagedPlot

WIDER = 1.3  # the map leaves room for its colour bar
Drawn = Mapping[str, Sequence[Ints]]  # each method's paths on the map


@dataclass(frozen=True, eq=False)
class Map:
    queues: tuple[int, ...]  # across and up; a single queue has no second
    logs: Floats  # log10 γ, by jobs up and jobs across; NaN where there is no state


@dataclass(frozen=True)
class View:
    network: Jackson
    race: Race
    heat: Map | str  # or why there is none
    paths: Drawn
    traffic: Traffic
    shown: Paths


class NetworksPlot(StagedPlot[View]):
    def build(self) -> None:
        self.strip_height = 0.0

    def update(self, data: View) -> None:
        if (height := Jobs.height(data.network)) != self.strip_height:
            self.figure.clear()
            left, right = self.stages(height, [1, 1])
            self.strip_height, self.system, self.paths = height, Jobs(self), PathsPane(self, left)
            self.estimates = EstimatePane(self, right, explained=True)
            self.estimates.headroom, self.estimates.named = 1, False
        self.system.show(data.network, data.traffic)
        self.paths.update(data.shown)
        self.estimates.update(data.race)
        for method, (band, *_) in self.estimates.artists.items():  # bands on each other make mud
            means = "Each band is the 95% interval of the line in its colour"
            self.explain(band, means if method == data.traffic.method else "")


class MapPlot(Plot[View]):
    def build(self) -> None:
        drawing, self.map, errors = self.panes([1, 1], [1])
        self.drawing, self.errors = NetworkPane(self, drawing), ErrorPane(self, errors)
        look = self.look
        self.map.grid(False)
        self.map.locator_params(nbins=4, integer=True)
        # From nearly the paper's colour to nearly the ink's, so that coloured paths stand out.
        ends = np.array([[0.93, 0.07], [0.3, 0.7]]) @ [to_rgb(look.paper), to_rgb(look.ink)]
        shades = LinearSegmentedColormap.from_list("gamma", ends, 14)
        self.image = self.map.imshow(
            np.zeros((1, 1)), shades, origin="lower", aspect="auto", interpolation="nearest"
        )
        self.bar = self.map.inset_axes((0.8, 0.03, 0.035, 0.94))
        # An unseen line, which keeps labels off the bar and its ticks.
        self.map.plot([0.81, 0.81, 0.92, 0.92], [0, 1, 1, 0], alpha=0, transform=self.map.transAxes)
        self.ramp = self.bar.imshow(np.c_[0:14], shades, origin="lower", aspect="auto")
        self.bar.set(xticks=[], frame_on=False)
        self.bar.tick_params(colors=look.muted, labelsize=FONT, length=0, labelright=True)
        self.bar.tick_params(labelleft=False)
        decades(self.bar.yaxis, 3)
        self.absent = self.label(self.map, look.muted, ha="center", va="center")
        self.absent.set_position((0.45, 0.5))
        outline = [withStroke(linewidth=2.4, foreground=look.paper)]
        self.traces = [
            (self.map.plot([], [], path_effects=outline)[0], self.label(self.map, weight="bold"))
            for _ in range(2)
        ]
        for text in self.map.texts:  # they change only with the background
            text.set_animated(False)
        self.heat: Map | str | None = None
        self.paths: Drawn | None = None

    def update(self, data: View) -> None:
        self.drawing.update(data.network)
        self.errors.update(data.race)
        if data.heat is not self.heat:
            self._draw_map(data.heat, data.network.queues)
        if data.paths is not self.paths:
            self._draw_paths(data.paths)

    def _draw_paths(self, drawn: Drawn) -> None:
        self.paths, labels, shown = drawn, [], list(drawn.items())
        for index, (line, label) in enumerate(self.traces):
            method, paths = shown[index] if index < len(shown) else ("", [])
            points = np.concatenate([np.r_[path, [[np.nan] * 2]] for path in paths] or [[[0, 0]]])
            line.set_data(points.T + 0.2 * index - 0.1)  # two methods on one edge stay apart
            line.set(color=self.look.colour(method), linewidth=1.3, visible=bool(paths))
            label.set_color(self.look.colour(method))
            x, y = paths[0][-1] if paths else (0, 0)
            labels.append((label, name_of(method) if paths else "", float(x), float(y)))
        place_labels(self.map, labels)

    def _draw_map(self, heat: Map | str, queues: int) -> None:
        self.heat = heat
        self.absent.set_text(heat if isinstance(heat, str) else "")
        for part in self.image, self.bar, self.map.xaxis, self.map.yaxis, self.map.spines["bottom"]:
            part.set_visible(isinstance(heat, Map))
        if isinstance(heat, str):
            self.caption(self.map, "γ from each state")
            return
        across, *up = (queue + 1 for queue in heat.queues)
        x = f"jobs in queue {across} →" + "".join(f", in {k} ↑" for k in up)
        title = "γ from each state" if queues <= 2 else "γ with the rest empty"
        self.caption(self.map, f"{title}, and paths that hit", x)
        high, wide = heat.logs.shape
        lowest = min(float(np.nanmin(heat.logs)), -1.0)
        self.image.set(
            data=heat.logs, clim=(lowest, 0), extent=(-0.5, wide - 0.5, -0.5, high - 0.5)
        )
        self.ramp.set_extent((0, 1, lowest, 0))
        self.bar.set_ylim(lowest, 0)
        self.map.set_xticks(np.unique([0, (wide - 1) // 2, wide - 1]))
        self.map.set_yticks(np.unique([0, (high - 1) // 2, high - 1]))
        set_limits(self.map, (-0.5, WIDER * wide - 0.5), (-0.5, high - 0.5))
