"""The paths of two methods, beside their running estimates."""

from dataclasses import dataclass

from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.diagram import Diagram, DiagramPane, area_of
from raresim_widgets.plots.paths import Paths
from raresim_widgets.plots.race import ErrorPane, EstimatePane, Race
from raresim_widgets.plots.systems.parts import PathsPlot


@dataclass(frozen=True)
class Contest(Race):
    shown: Paths
    diagram: Diagram | None  # with q, for Details


class ConvergencePlot(PathsPlot[Contest]):
    def build(self) -> None:
        super().build()
        self.estimates = EstimatePane(self, self.beside, explained=True)
        self.estimates.named = False

    def update(self, data: Contest) -> None:
        self.show_paths(data.shown)
        self.estimates.update(data)


class ErrorsPlot(Plot[Contest]):
    """The errors, beside the drawing with p and q if there is one."""

    def build(self) -> None:
        on_a_phone = self.look.width < 480
        left, right = self.panes([1], [1], height=3.4) if on_a_phone else self.panes([1, 1.3])
        right.set_visible(False)
        self.errors, self.diagram = ErrorPane(self, left), DiagramPane(self, area_of(right))

    def update(self, data: Contest) -> None:
        self.diagram.update(data.diagram)
        self.errors.update(data)
