"""What the figures share: an empty plot, and the drawing of a small chain."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from raresim.chain import Chain
from raresim_widgets.plots.theme import Look

LOOK = Look()  # LOOK.colour("crude") is a method's colour on the pages
WIDTH = 7.0  # inches
GOOD, BAD, UGLY = "#bfe8d9", "#f6c9b0", "#eef1f5"
RADIUS, BEND = 0.2, 0.3


def plot(x: str, y: str, height: float = 3.0) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, height), layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=LOOK.grid)
    return figure, axes


def chain_figure(
    chain: Chain,
    arrow: Callable[[int], str] | None = None,
    places: Sequence[tuple[float, float]] | None = None,
    below: Mapping[int, str] | None = None,
    bend: float = BEND,
) -> Figure:
    """The states, one unit apart in a row unless `places` says otherwise, and their jumps.

    `arrow(i)` labels transition i, by default with its p; an empty label leaves the arrow out.
    `below` puts words under some states.
    """
    at = np.array(places or [(x, 0) for x in range(chain.states)], float)
    low, high = at.min(axis=0) - (0.5, 0.62), at.max(axis=0) + np.array([0.5, 0.45])
    across, up = high - low
    inches = min(WIDTH / across, 1.35)
    figure = Figure((across * inches, up * inches))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    circles = []
    for x, (left, top) in enumerate(at):
        colour = BAD if chain.bad[x] else GOOD if chain.good[x] else UGLY
        edge = 2.5 if x == chain.start else 1
        circles.append(Circle((left, top), RADIUS, fc=colour, ec=LOOK.ink, lw=edge))
        axes.add_patch(circles[-1])
        name = str(chain.label(x)).strip("(,)").replace(", ", ",")
        axes.text(left, top, name, ha="center", va="center", size=12 if len(name) < 4 else 9)
        axes.text(left, top - 0.36, (below or {}).get(x, ""), ha="center", va="top", size=10)
    for i, (x, y) in enumerate(zip(chain.source, chain.target, strict=True)):
        if label := arrow(i) if arrow else f"{chain.p[i]:.2g}":
            style = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={-bend}"}
            ends = {"patchA": circles[x], "patchB": circles[y], "mutation_scale": 14}
            axes.add_patch(FancyArrowPatch(at[x], at[y], color=LOOK.muted, **style, **ends))  # type: ignore[arg-type]
            step = at[y] - at[x]
            aside = np.array([-step[1], step[0]]) * (bend / 2 + 0.11 / np.hypot(*step))
            left, top = (at[x] + at[y]) / 2 + aside
            axes.text(left, top, label, ha="center", va="center", size=11)
    return figure
