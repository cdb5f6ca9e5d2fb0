"""Write it yourself."""

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import norm

from raresim_notebooks.drawing.style import BAD, LOOK, plot
from raresim_notebooks.exercises.lesson_12a import lundberg_root

TRUE, STEERED = "#777777", "#0072B2"


def figure_shift() -> Figure:
    a, x = 5, np.linspace(-4, 9, 400)
    figure, axes = plot("x", "density", 2.5)
    axes.axvspan(a, x[-1], color=BAD, alpha=0.6, lw=0)
    for mean, colour, name in (0, TRUE, "f: the truth"), (a, STEERED, "g: what we draw from"):
        axes.plot(x, norm.pdf(x, mean), color=colour, lw=2)
        axes.text(mean, 0.42, name, color=colour, ha="center", size=11)
    axes.text(7.7, 0.2, f"hits: x > {a}", ha="center", size=11)
    axes.set(xlim=(x[0], x[-1]), ylim=(0, 0.48))
    return figure


def figure_ruin() -> Figure:
    a, c, m, months = 20, 1.5, 1.0, 45
    rng = np.random.default_rng(1)
    figure, axes = plot("month", "loss S", 3.2)
    tilted = m / (1 - m * lundberg_root(c, m))
    for mean, colour in (m, TRUE), (tilted, STEERED):
        for _ in range(5):
            loss = np.append(0, np.cumsum(rng.exponential(mean, months) - c))
            end = np.append(np.flatnonzero(loss > a), months)[0]
            axes.plot(loss[: end + 1], color=colour, lw=1.1)
            if loss[end] > a:
                axes.plot([end, end], [a, loss[end]], color="#D55E00", lw=3)
    axes.axhline(a, color=LOOK.ink, ls="--", lw=1)
    axes.text(0.5, a + 1, "the reserve a", size=11)
    axes.text(0.5, -22, "true claims", color=TRUE, size=11)
    axes.text(months, 2, "tilted claims", color=STEERED, ha="right", size=11)
    axes.text(months, a + 6, "overshoots", color="#D55E00", ha="right", size=11)
    axes.set(xlim=(0, months), ylim=(-30, 32))
    return figure


def figure_rounds() -> Figure:
    a, rng, shift, level, number = 5, np.random.default_rng(1), np.zeros(2), -np.inf, 0
    figure, axes = plot("river", "tide", 3.8)
    axes.fill_between([a, 9], a - 2, 7, color=BAD, alpha=0.6, lw=0)
    axes.text(8.8, 6.2, "flood", ha="right", size=11)
    while level < a:
        x = rng.normal(shift, size=(1000, 2))
        heights = np.minimum(x[:, 0], x[:, 1] + 2)
        level, number = min(a, np.quantile(heights, 0.9)), number + 1
        colour = STEERED if number > 1 else TRUE
        axes.scatter(x[:300, 0], x[:300, 1], s=4, color=colour, alpha=0.35, lw=0)
        axes.plot([level, level, 9], [7, level - 2, level - 2], color=LOOK.muted, lw=0.8, ls="--")
        circle = {"boxstyle": "circle", "fc": "white", "ec": LOOK.ink}
        axes.text(shift[0], shift[1], str(number), ha="center", va="center", bbox=circle)
        elite = x[heights >= level]
        shift = np.average(elite, axis=0, weights=np.exp(-elite @ shift))
    axes.grid(False)
    axes.set(xlim=(-3, 9), ylim=(-3, 7))
    return figure
