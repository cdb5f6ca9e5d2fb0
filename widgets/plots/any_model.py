"""Any model on the move, above its running estimates or its sample sizes."""

from dataclasses import dataclass, field

from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.diagram import Diagram, DiagramPane, area_of
from raresim_widgets.plots.race import ErrorPane, EstimatePane, Race
from raresim_widgets.plots.sample_size import SampleSizePlot, SampleSizes
from raresim_widgets.plots.systems.stage import StagedPlot
from raresim_widgets.plots.systems.traces import System, Tokens, Variables


@dataclass(frozen=True)
class SystemRace(Race):
    system: System
    diagram: Diagram | None  # with q, for Details
    quantity: str  # chance, share of time or cost


class TracedPlot(StagedPlot[SystemRace]):
    """The variables of a system."""

    def build(self) -> None:
        self.estimates = EstimatePane(self, self.stage(self._strip()), explained=True)
        self.system = self._system()

    def _strip(self) -> float:
        return Variables.HEIGHT + 27 * self.narrow

    def _system(self) -> Tokens | Variables:
        return Variables(self)

    def update(self, data: SystemRace) -> None:
        self.system.show(data.system)
        title = f"The estimate of that {data.quantity}, as paths add up"
        self.caption(self.estimates.axes, title, "paths simulated")
        self.estimates.explained = data.quantity != "cost"  # a cost is not "1 in" anything
        self.estimates.update(data)


class ChainPlot(TracedPlot):
    """The drawing of a small chain."""

    def _strip(self) -> float:
        return 250 if self.across < 300 else 158 + 27 * self.narrow

    def _system(self) -> Tokens:
        return Tokens(self)


class ChainDetails(Plot[SystemRace]):
    """The drawing with p and q, if there is one, beside the errors."""

    def build(self) -> None:
        on_a_phone = self.look.width < 480
        left, right = self.panes([1], [1], height=3.4) if on_a_phone else self.panes([1.45, 1])
        left.set_visible(False)
        self.diagram, self.errors = DiagramPane(self, area_of(left)), ErrorPane(self, right)

    def update(self, data: SystemRace) -> None:
        self.diagram.update(data.diagram)
        self.errors.update(data)


@dataclass(frozen=True)
class OwnSizes(SampleSizes):
    system: System = field(default_factory=lambda: System(()))


class OwnSizesPlot(SampleSizePlot):
    def lay_out(self) -> float:
        return Variables.HEIGHT + 27 * self.narrow

    def build_system(self) -> None:
        self.variables = Variables(self)

    def show_system(self, data: SampleSizes) -> None:
        assert isinstance(data, OwnSizes)
        self.variables.show(data.system)
