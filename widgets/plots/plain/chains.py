"""A chain, a measure, a path and hitting probabilities, for `plot`."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from raresim.chain import Chain
from raresim.hitting import HittingProbabilities
from raresim.measure import Measure
from raresim.pictures.traces import jumps_to_bad
from raresim.studies.paths import Path
from raresim.support.arrays import Floats
from raresim.support.text import number
from raresim_widgets.plots.base import decades
from raresim_widgets.plots.diagram import Diagram, DiagramPane, is_small
from raresim_widgets.plots.drawing import DRAWING
from raresim_widgets.plots.plain.axes import (
    LOOK,
    MOST_NAMES,
    log_axis,
    name_ticks,
    show_whole_decades,
)
from raresim_widgets.plots.theme import BAD, GOOD

MOST_VARIABLES = 4  # of a path: more lines than these hide each other
MOST_VECTOR_DOTS = 5000  # more would make a saved SVG or PDF slow to open
SIDE = 220  # points across the axes, which the cells of a lattice share


class _OwnDiagram(DiagramPane):
    """The pages' diagram, on axes that exist already."""

    def __init__(self, ax: Axes) -> None:
        self.look, self.brief, self.axes, self._shown = LOOK, False, ax, None
        ax.set_axis_off()
        # A layout engine gives the axes their size only in a draw.
        ax.figure.canvas.figure.draw_without_rendering()
        self.size = np.divide(ax.bbox.size, ax.figure.dpi)
        ax.set(xlim=(0, self.size[0]), ylim=(0, self.size[1]))


def _diagram(ax: Axes, diagram: Diagram) -> None:
    pane = _OwnDiagram(ax)
    with DRAWING:
        pane.update(diagram)


def _cells(ax: Axes, x: Any, y: Any, logs: Floats, meaning: str) -> None:
    """Squares at whole coordinates, coloured by a number with these log10."""
    size = max(SIDE / (1 + max(np.ptp(x), np.ptp(y))), 1.5) ** 2
    many = len(x) > MOST_VECTOR_DOTS
    cells = ax.scatter(x, y, size, logs, marker="s", linewidths=0, rasterized=many)
    known = logs[np.isfinite(logs)]
    if len(known):
        cells.set_clim(np.floor(known.min() - 1e-9), np.ceil(known.max()))
    decades(ax.figure.colorbar(cells, ax=ax, label=meaning).ax.yaxis)
    ax.locator_params(integer=True)


def draw_chain(ax: Axes, chain: Chain) -> None:
    if is_small(chain):
        _diagram(ax, Diagram(chain))
        return
    _cells(ax, chain.target, chain.source, np.log10(chain.p), "chance of the jump, p")
    ax.set(xlabel="to state", ylabel="from state")
    if chain.names is not None and chain.states <= MOST_NAMES:
        name_ticks(ax.xaxis, chain.names)
        name_ticks(ax.yaxis, chain.names)


def draw_measure(ax: Axes, measure: Measure) -> None:
    chain = measure.chain
    if is_small(chain):
        _diagram(ax, Diagram(chain, measure.q, "zero-variance"))
        return
    used, steered = measure.visited[chain.source], LOOK.colour("zero-variance")
    if (abs(chain.target - chain.source)[used] == 1).all():
        up = used & (chain.target > chain.source)
        ax.plot(
            chain.source[up], chain.p[up], "--", color=LOOK.colour("crude"), label="p, original"
        )
        ax.plot(chain.source[up], measure.q[up], color=steered, label="q, steered")
        ax.set(xlabel="state", ylabel="chance of a step up", ylim=(-0.03, 1.03))
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    else:
        used &= measure.q > 0
        p, many = chain.p[used], used.sum() > MOST_VECTOR_DOTS
        ax.loglog(
            p, measure.q[used], ".", color=steered, label="a step with q > 0", rasterized=many
        )
        ends = [p.min(initial=1), 1]
        ax.plot(ends, ends, label="q = p: no steering", **LOOK.exact_line())
        ax.set(xlabel="original chance p", ylabel="steered chance q")
    ax.legend()


def draw_path(ax: Axes, path: Path) -> None:
    alone = not ax.has_data()
    heights: Any
    chain, heights, meaning = path.chain, path.states[:, None], "state"
    places = None if chain is None else chain.coordinates
    if places is not None and places.shape[1] <= MOST_VARIABLES:
        heights = places[path.states]
    elif chain is not None and chain.names is not None and chain.states <= MOST_NAMES:
        name_ticks(ax.yaxis, chain.names)
    elif chain is not None and (abs(np.diff(path.states)) > 1).any():
        heights, meaning = jumps_to_bad(chain)[path.states, None], "jumps away from a bad state"
    for k, column in enumerate(heights.T):
        label = f"coordinate {k + 1}" if heights.shape[1] > 1 else None
        ax.plot(column, drawstyle="steps-post", label=label)
        marker, colour = ("*", BAD) if path.hit else ("o", GOOD)
        ax.plot(len(column) - 1, column[-1], marker, color=colour, markersize=10)
    for axis in ax.xaxis, ax.yaxis:
        if isinstance(locator := axis.get_major_locator(), MaxNLocator):
            locator.set_params(integer=True)
    if heights.shape[1] > 1:
        ax.legend()
    title = f"It ends in a {'bad' if path.hit else 'good'} state"
    title += f", with the weight {number(path.likelihood_ratio)}"
    ax.set(xlabel="step", ylabel=meaning, title=title if alone else "")


def draw_hitting(ax: Axes, values: HittingProbabilities) -> None:
    chain, logs = values.chain, values.log10()
    meaning = "chance of a bad state, γ" if chain.cost is None else "expected total cost, μ"
    places, zero = chain.coordinates, np.isneginf(logs)
    if places is not None and places.shape[1] == 2:
        _cells(ax, places[:, 0], places[:, 1], logs, meaning)
        ax.set(xlabel="coordinate 1", ylabel="coordinate 2")
        return
    height, states = log_axis(ax, logs), np.arange(chain.states)
    few, in_a_row = chain.states <= MOST_NAMES, (abs(chain.target - chain.source) == 1).all()
    style: dict[str, Any] = {"marker": "o" if few else ".", "ls": "none"}
    if in_a_row:
        style = {"marker": "o" if few else ""}
    ax.plot(states, height(logs), rasterized=chain.states > MOST_VECTOR_DOTS, **style)
    ax.plot(chain.start, height(logs[chain.start]), "s", color=LOOK.ink, label="the start")
    if zero.any():
        foot: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(states[zero], np.zeros(zero.sum()), "v", color=GOOD, label="exactly 0", **foot)
        ax.update_datalim([(0, 1), (chain.states - 1, 1)], updatey=False)
    if few:
        name_ticks(ax.xaxis, map(chain.label, states))
    show_whole_decades(ax)
    ax.set(xlabel="state" if few or in_a_row else "number of the state", ylabel=meaning)
    ax.legend()
