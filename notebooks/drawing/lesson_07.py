"""Networks: two queues in tandem, their chain, and where their hits go."""

from itertools import islice

from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

import raresim as rs
from raresim_notebooks.drawing.style import BAD, LOOK, UGLY, WIDTH, chain_figure

EQUAL = rs.Jackson()


def figure_tandem() -> Figure:
    figure = Figure((WIDTH, 1.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 10), ylim=(-1, 1))
    axes.set_axis_off()
    tandem = EQUAL.replace(services=(0.7, 0.2))
    for k, (left, rate) in enumerate(zip((1.8, 5.7), tandem.services, strict=True)):
        for place in range(4):
            axes.add_patch(Rectangle((left + 0.4 * place, -0.3), 0.4, 0.6, fc=UGLY, ec=LOOK.ink))
        axes.add_patch(Circle((left + 2, 0), 0.4, fc="white", ec=LOOK.ink))
        axes.text(left + 0.8, -0.65, f"queue {k + 1}", ha="center", size=11)
        axes.text(left + 2, 0.55, f"μ{'₁₂'[k]} = {rate}", ha="center", size=11)
    for start, end in (0.3, 1.8), (4.2, 5.7), (8.1, 9.6):
        axes.annotate("", (end, 0), (start, 0), arrowprops={"arrowstyle": "-|>", "color": LOOK.ink})
    axes.text(1, 0.2, f"λ = {tandem.arrivals[0]}", ha="center", size=11)
    axes.text(8.85, 0.2, "done", ha="center", size=11)
    return figure


def figure_chain() -> Figure:
    chain = EQUAL.replace(n=3).chain
    at = chain.coordinates
    assert at is not None
    names = {(1, 0): "λ", (-1, 1): "μ₁", (0, -1): "μ₂"}

    def arrow(i: int) -> str:
        across, up = at[chain.target[i]] - at[chain.source[i]]
        return "" if chain.bad[chain.source[i]] else names[across, up]

    return chain_figure(chain, arrow, [(1.5 * x, 1.0 * y) for x, y in at], bend=0)


def figure_edges() -> Figure:
    figure = Figure((WIDTH, 3.5), layout="constrained")
    at, n = EQUAL.chain.coordinates, EQUAL.n
    assert at is not None
    panes = (
        ("how overflow really happens", rs.ZeroVariance()),
        ("hits under the swap", rs.Swap()),
    )
    for k, (title, method) in enumerate(panes, 1):
        axes = figure.add_subplot(1, 2, k, xlabel="jobs in queue 1", ylabel="jobs in queue 2")
        axes.plot([0, n], [n, 0], color=BAD, lw=5)
        hits = (path for path in rs.sample_paths(EQUAL, method, seed=1) if path.hit)
        for path in islice(hits, 25):
            axes.plot(*at[path.states].T, color=LOOK.colour(method.name), alpha=0.35, lw=1)
        axes.set(title=title, aspect="equal")
        axes.spines[["top", "right"]].set_visible(False)
    return figure
