"""Highly reliable systems: their chains, the methods as ε shrinks, and cycles."""

from collections.abc import Mapping
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

import raresim as rs
from raresim.method import Method
from raresim_notebooks.drawing.style import BAD, GOOD, LOOK, UGLY, chain_figure, plot
from raresim_notebooks.exercises.lesson_04 import SYSTEM
from raresim_widgets.plots.names import name_of

SMALL = rs.Reliability(components=(3,), failure_rates=(1,), epsilon=0.01)


def _small(below: Mapping[int, str]) -> Figure:
    chain = SMALL.chain
    return chain_figure(
        chain, lambda i: "" if chain.bad[chain.source[i]] else f"{chain.p[i]:.3g}", below=below
    )


def figure_small() -> Figure:
    return _small({0: "good: all work", 3: "bad: down"})


def figure_likeliest() -> Figure:
    v0 = rs.ZVA0().guess(SMALL)
    return _small({0: "0 on return", 3: "v₀ = 1"} | {x: f"v₀ = {rs.number(v0[x])}" for x in (1, 2)})


def figure_two_types() -> Figure:
    chain, at = SYSTEM.chain, SYSTEM.chain.coordinates
    assert at is not None

    def rate(i: int) -> str:
        if chain.bad[chain.source[i]]:
            return ""
        step = at[chain.target[i]] - at[chain.source[i]]
        kind = int(np.flatnonzero(step)[0])
        failed = at[chain.source[i], kind]
        working = SYSTEM.components[kind] - failed
        return str(failed) if step[kind] < 0 else f"{working}{('ε', 'ε²')[kind]}".removeprefix("1")

    return chain_figure(chain, rate, [(1.3 * x, 1.1 * y) for x, y in at])


def _as_failures_get_rarer(*methods: Method) -> Figure:
    figure, axes = plot("ε (failures get rarer to the right)", "exact relative variance")
    epsilons = np.geomspace(1e-2, 1e-5, 7)
    systems = [SYSTEM.replace(epsilon=float(epsilon)) for epsilon in epsilons]
    for method, marker in zip(methods, "sv^o", strict=False):
        variances = [float(rs.relative_variance(system, method, seed=1)) for system in systems]
        colour, name = LOOK.colour(method.name), name_of(method.name)
        axes.loglog(epsilons, variances, marker=marker, color=colour, label=name)
    axes.invert_xaxis()
    axes.legend(frameon=False)
    return figure


def figure_biasing() -> Figure:
    return _as_failures_get_rarer(rs.BFB(), rs.SFB())


def figure_guesses() -> Figure:
    return _as_failures_get_rarer(rs.BFB(), rs.ZVA0(), rs.ZVA1(), rs.ZVA2())


def figure_cycles() -> Figure:
    """One life of the small system, with failures common enough to draw."""
    system, random = SMALL.replace(epsilon=0.4), np.random.default_rng(1)
    figure, axes = plot("time", "failed components", 2.4)
    now = 0.0
    for k, path in enumerate(islice(rs.sample_paths(system, rs.Crude(), seed=1), 1000)):
        stays = random.exponential(1 / system.chain.exit_rate[path.states[:-1]])
        times = now + np.concatenate([[0], np.cumsum(stays)])
        axes.axvspan(now, times[-1], color=BAD if path.hit else (GOOD, UGLY)[k % 2], lw=0)
        axes.step(times, path.states, where="post", color=LOOK.ink)
        now = times[-1]
        if path.hit:
            break
    axes.plot(now, 3, "X", color=LOOK.ink, ms=9)
    axes.annotate("down", (now, 3), (-8, 0), textcoords="offset points", ha="right", va="center")
    axes.set(yticks=range(4), ylim=(-0.2, 3.4))
    axes.grid(False)
    return figure
