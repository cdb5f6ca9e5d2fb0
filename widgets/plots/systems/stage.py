"""The figure of a page: a strip for the system, above its tall plots."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from matplotlib.axes import Axes
from matplotlib.text import Text

from raresim_widgets.plots.base import HIGHEST_ROW, Plot

Data = TypeVar("Data")
NOTEBOOK_HEIGHT = 440  # CSS pixels, where the window sets no height
LOWEST_PLOT, PHONE_PLOT = 1.9, 2.5  # inches
NARROW = 400  # points; a strip with less needs shorter words


class Box(NamedTuple):
    """A part of the strip, in points from its lower left corner."""

    left: float
    bottom: float
    width: float
    height: float


class StagedPlot(Plot[Data]):
    """`build` calls `stage`. The strip's unit is the point, as for type, markers and lines."""

    strip: Axes

    @property
    def across(self) -> float:
        """The width of the strip."""
        return self.look.width / 96 / self.look.zoom * 72

    @property
    def narrow(self) -> bool:
        return self.across < NARROW

    def stage(self, strip: float) -> Axes:
        """Make a strip of this height in points. Returns the plot's axes, which get the rest."""
        return self.stages(strip, [1])[0]

    def stages(self, strip: float, shares: Sequence[float]) -> list[Axes]:
        """The same with a row of panes of these relative widths. A phone gets a column."""
        width, above = self.across / 72, strip / 72
        room = (self.look.height or NOTEBOOK_HEIGHT) / 96 / self.look.zoom
        each = min(max(room - above, PHONE_PLOT if self.narrow else LOWEST_PLOT), HIGHEST_ROW)
        rows = [[1.0]] * len(shares) if self.narrow else [shares]
        total = above + each * len(rows)
        self.figure.set_size_inches(width + 1e-6, total)
        box = 0, 1 - above / total, 1, above / total
        self.strip = self.figure.add_axes(box, autoscale_on=False)
        self.strip.set(xlim=(0, self.across), ylim=(0, strip))
        self.strip.set_axis_off()
        return self._rows(rows, width, each)

    def words(self, x: float, y: float, colour: str | None = None, **style: Any) -> Text:
        """An empty live text in the strip, with its middle at the height `y`."""
        label = self.label(self.strip, colour, **{"va": "center", "bbox": None} | style)
        label.set_position((x / self.across, y / self.strip.get_ylim()[1]))
        return self.jump(label)  # or it would slide whenever its width changes
