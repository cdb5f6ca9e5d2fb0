"""Sizes and colours. A method has one colour and one line style everywhere."""

from dataclasses import dataclass
from typing import Any

# Okabe and Ito's colour-blind-safe palette, with a violet, a grey and a plum added.
ORANGE, BLUE, GREEN, PINK = "#D55E00", "#0072B2", "#009E73", "#B8578C"
GOLD, SKY, VIOLET, GREY = "#B87E00", "#2F9BD6", "#7B5CC4", "#7D8590"
PLUM = "#8A1C6C"  # for methods, since pink is too near to Monte Carlo's orange
_ON_DARK = {
    ORANGE: "#FF8F40",
    BLUE: "#5AB0F0",
    GREEN: "#35C99F",
    PINK: "#E895C4",
    GOLD: "#F0B93A",
    SKY: "#9AD7F7",
    VIOLET: "#B49CF5",
    GREY: "#A3ABB5",
    PLUM: "#D957C8",
}
GOOD, BAD, UGLY = GREEN, ORANGE, GREY

_DASH, _DOT, _DASH_DOT = (0, (4, 1.4)), (0, (1.2, 1.2)), (0, (5, 1.3, 1.2, 1.3))
# Methods that meet on a page differ in colour, and also in line or marker.
_STYLES: dict[str, tuple[str, Any, str]] = {
    "auto": (BLUE, "-", "o"),
    "crude": (ORANGE, "-", "o"),
    "crowd": (ORANGE, _DASH, "h"),
    "zero-variance": (GREEN, "-", "*"),
    "tilt": (GOLD, _DOT, "D"),
    "tilt-by-state": (BLUE, "-", "D"),
    "balance": (BLUE, _DASH_DOT, "s"),
    "balance-no-return": (VIOLET, _DASH, "^"),
    "sfb": (GOLD, _DOT, "D"),
    "bfb": (PLUM, _DASH, "s"),
    "sblr": (GREY, _DASH_DOT, "X"),
    "zva-v0": (SKY, _DASH_DOT, "v"),
    "zva-v1": (BLUE, _DASH, "^"),
    "zva-v2": (VIOLET, "-", "P"),
    "swap": (GOLD, _DOT, "D"),
    "ce": (PLUM, _DASH, "s"),
    "ce-patch": (BLUE, _DASH_DOT, "^"),
    "ce-face": (VIOLET, _DASH_DOT, "P"),
    "ce-face-patch": (SKY, _DASH, "v"),
    "ce-layers": (BLUE, _DOT, "X"),
    "ce-3-stage": (GREY, _DASH, "<"),
    "learned": (GREEN, _DASH, "p"),
    "splitting": (PLUM, _DASH_DOT, "X"),
    "forcing": (VIOLET, _DASH, "^"),
    "slow-path": (BLUE, _DASH_DOT, "s"),
    "fast-path": (VIOLET, _DASH, "^"),
    "conditional": (GREEN, _DASH, "*"),
}
_OTHER = GREY, _DASH, "d"
LOWEST_ROW = 2.1  # inches, for a row of panes with their titles and ticks


@dataclass(frozen=True)
class Look:
    """Where a plot will be seen."""

    width: int = 860  # CSS pixels
    density: float = 1.0  # screen pixels for each of those
    height: int = 0  # the CSS pixels that a plot should keep within; 0 for any
    projector: bool = False
    dark: bool = False

    @property
    def zoom(self) -> float:
        """The size of type and lines, which grow a little with the plot."""
        grown = min(max(self.width / 940, 0.95), 1.4)
        wanted = grown * (1.3 if self.projector and self.width > 480 else 1)
        two_rows_fit = max(self.height / 96 / (2 * LOWEST_ROW), 1.15 if self.projector else 0.95)
        return min(wanted, two_rows_fit) if self.height else wanted

    @property
    def paper(self) -> str:
        return "#1c1f24" if self.dark else "#ffffff"

    @property
    def ink(self) -> str:
        return "#e8eaed" if self.dark else "#1b2430"

    @property
    def muted(self) -> str:
        return "#aab2bd" if self.dark else "#525c6b"

    @property
    def grid(self) -> str:
        return "#343941" if self.dark else "#e8ebef"

    def shade(self, colour: str) -> str:
        """A colour of the palette, as it should be on this background."""
        return _ON_DARK.get(colour, colour) if self.dark else colour

    def colour(self, method: str) -> str:
        return self.shade(_STYLES.get(method, _OTHER)[0])

    def line(self, method: str) -> dict[str, Any]:
        """Keywords for `Axes.plot` that draw a method's line."""
        style, width = _STYLES.get(method, _OTHER)[1], 2.6 if self.projector else 2.0
        return {"color": self.colour(method), "linestyle": style, "linewidth": width}

    def points(self, method: str) -> dict[str, Any]:
        """Keywords for `Axes.plot` that draw a method's markers."""
        marker = _STYLES.get(method, _OTHER)[2]
        size = 9 if marker == "*" else 6
        return {"color": self.colour(method), "marker": marker, "markersize": size, "ls": "none"}

    def exact_line(self) -> dict[str, Any]:
        return {"color": self.ink, "linestyle": (0, (6, 3)), "linewidth": 1.3}


EXPORTED = Look(width=960, height=560)  # of pictures and recordings
