"""Learning: the rounds of cross-entropy, a system with many states, and its patches."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import raresim as rs
from raresim.measure import Measure
from raresim.methods.cross_entropy.on_states import nested
from raresim_notebooks.drawing.style import BAD, LOOK, chain_figure, plot
from raresim_notebooks.exercises.lesson_06 import SYSTEM
from raresim_widgets.plots.theme import BLUE, GREEN, GREY, ORANGE, PINK


def figure_queue() -> Figure:
    chain = rs.MM1(n=3).chain
    return chain_figure(
        chain,
        lambda i: f"q({chain.source[i]},{chain.target[i]})" if chain.ugly[chain.source[i]] else "",
        below={0: "good: empty", 1: "start", 3: "bad: full"},
    )


def figure_rounds() -> Figure:
    queue = rs.MM1(n=60)
    chain = queue.chain
    up = (chain.target > chain.source) & chain.ugly[chain.source]
    figure, axes = plot("state x", "chance of a step up")

    def draw(measure: Measure, label: str, colour: str, style: str = "-") -> None:
        axes.plot(chain.source[up], measure.q[up], style, color=colour, label=label)

    steps = list(rs.train(queue, rs.CE(iterations=6, batch=1000, alpha=0.02), seed=1))
    for number, colour in (0, GREY), (1, PINK), (6, BLUE):
        draw(steps[number].measure, f"after round {number}" if number else "at the start", colour)
    draw(
        rs.change_of_measure(queue, rs.ZeroVariance()),
        "Zero variance",
        LOOK.colour("zero-variance"),
        "--",
    )
    axes.legend(frameon=False, ncols=2)
    return figure


def _states() -> tuple[Figure, Axes]:
    figure, axes = plot("failed components of type 1", "failed components of type 2", 4.2)
    chain, at = SYSTEM.chain, SYSTEM.chain.coordinates
    assert at is not None
    x, y = at.T
    axes.scatter(x[chain.ugly], y[chain.ugly], s=6, color=GREY, label="ugly")
    axes.scatter(x[chain.bad], y[chain.bad], s=36, color=BAD, ec=ORANGE, marker="s", label="bad")
    axes.scatter(
        x[chain.good], y[chain.good], s=60, color=GREEN, label="good, and the start", zorder=3
    )
    axes.set(aspect="equal", xticks=range(0, 23, 2), yticks=range(0, 23, 2))
    axes.grid(False)
    return figure, axes


def figure_two_types() -> Figure:
    figure, axes = _states()
    at = SYSTEM.chain.coordinates
    assert at is not None
    path = rs.sample_path(SYSTEM, rs.ZeroVariance(), seed=1)
    axes.plot(*at[path.states].T, color=BLUE, lw=2.5, label="a typical hit")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def figure_patches() -> Figure:
    figure, axes = _states()
    chain, at = SYSTEM.chain, SYSTEM.chain.coordinates
    assert at is not None
    _, patch_at = nested(chain)
    for level, colour, marker in (2, BLUE, "o"), (4, PINK, "^"), (6, LOOK.ink, "D"):
        _, goal = patch_at(level)
        label = f"goal of patch {level // 2}"
        axes.scatter(at[goal, 0], at[goal, 1], s=30, color=colour, marker=marker, label=label)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
