"""When the error bar lies: honest intervals, and the paths that too much tilt hides."""

import numpy as np
from matplotlib.figure import Figure

import raresim as rs
from raresim.support.arrays import Floats
from raresim_notebooks.drawing.style import LOOK, chain_figure, plot
from raresim_notebooks.exercises.lesson_05 import QUEUE
from raresim_widgets.plots.theme import BLUE, ORANGE, PINK


def figure_queue() -> Figure:
    chain = QUEUE.replace(n=3).chain

    def arrow(i: int) -> str:
        return f"{3 * chain.p[i]:.0f}/3" if chain.ugly[chain.source[i]] else ""

    return chain_figure(chain, arrow, below={0: "good: empty", 1: "start", 3: "bad: full"})


def figure_intervals() -> Figure:
    found = rs.coverage(QUEUE, rs.Tilt(up=2 / 3), seed=1)
    figure, axes = plot("run", "interval, divided by γ", 2.6)
    for k, run in enumerate(found.estimates, 1):
        ends = [float(end / found.exact) for end in (run.low, run.high)]
        colour, width = (BLUE, 1.2) if run.covers(found.exact) else (PINK, 3)
        axes.plot([k, k], ends, color=colour, lw=width)
    axes.axhline(1, color=LOOK.ink)
    axes.set_title(f"{found.covered} of {len(found.estimates)} intervals contain γ", size=11)
    return figure


def _hits_by_steps_down(up: float, most: int) -> Floats:
    """The share of the hits that take 0, 1, ... `most` steps down."""
    chance, hits = np.zeros(QUEUE.n + 1), []
    chance[1] = 1
    for _ in range(2000):
        chance = up * np.roll(chance, 1) + (1 - up) * np.roll(chance, -1)
        hits.append(chance[-1])
        chance[[0, -1]] = 0
    return np.array(hits[QUEUE.n - 2 :: 2][: most + 1]) / sum(hits)


def figure_detours() -> Figure:
    figure, axes = plot("steps down in a path that hits", "share")
    axes.set_axisbelow(True)
    k = np.arange(51)
    axes.bar(
        k - 0.2,
        _hits_by_steps_down(0.9, 50),
        0.4,
        color=ORANGE,
        label="share of the hits at q = 0.9",
    )
    axes.bar(k + 0.2, _hits_by_steps_down(1 / 3, 50), 0.4, color=BLUE, label="share of γ")
    axes.legend(frameon=False)
    return figure
