"""A stream of estimates, and a comparison, for `plot`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from raresim.comparison import Comparison
from raresim.results import Estimate
from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim_widgets.plots.plain.axes import (
    LOOK,
    MOST_DECADES,
    as_text,
    log_axis,
    name_ticks,
    show_whole_decades,
)
from raresim_widgets.plots.race import flag, logs_of

APART = 5  # points between the marks of two methods on one model
WIDE_SWEEP = 50  # a parameter that grows by this factor gets a log scale


def _style(method: str, taken: list[Any]) -> dict[str, Any]:
    """The method's marks on the pages, in another colour if its own is among those `taken`."""
    style = LOOK.points(method.partition(" ")[0])
    if style["color"] in taken:
        style["color"] = f"C{len(taken)}"
    return style


def _above_zero(low: Floats, high: Floats) -> Floats:
    """The log10 of lower bounds, with 0 put far below the edge of the picture."""
    return np.where(np.isneginf(low), high - MOST_DECADES / 2, low)


@contextmanager
def _showing(ax: Axes, x: Floats, y: Floats) -> Iterator[None]:
    """The view grows to hold these x and y, and not to hold the intervals drawn in this block."""
    before = ax.dataLim.frozen()
    yield
    ax.dataLim = before
    ax.update_datalim(np.column_stack([x, np.ones(len(x))]), updatey=False)
    ax.update_datalim(np.column_stack([np.ones(len(y)), y]), updatex=False)


def draw_stream(ax: Axes, estimates: Sequence[Estimate]) -> None:
    last = estimates[-1]
    paths, value, low, high, error = np.array([logs_of(each) for each in estimates]).T
    if (np.diff(paths) <= 0).any() or len({each.method for each in estimates}) > 1:
        raise RaresimError(
            "These estimates are not those of one stream. To draw several methods or models, "
            "plot the result of rs.compare."
        )
    paths, hit = 10**paths, np.isfinite(value)
    height = log_axis(ax, value)
    style = _style(last.method, [line.get_color() for line in ax.lines])
    label = as_text(last.method) + (flag(last) if last.hits else ": no hit")
    ax.set_xscale("log")
    style["ls"] = "-"
    ax.plot(paths, height(value), label=label, markevery=[-1], **style)
    if not hit.all():  # an estimate of 0 has no place on this scale
        floor, foot = np.full((~hit).sum(), 0.02), ax.get_xaxis_transform()
        ax.plot(paths[~hit], floor, ":", color=style["color"], transform=foot)
    with _showing(ax, paths, height(np.r_[value, low[-1], high[-1]] if hit.any() else [])):
        band = {"where": np.isfinite(error), "color": style["color"], "alpha": 0.2, "lw": 0}
        ax.fill_between(paths, height(_above_zero(low, high)), height(high), **band)
        if len(estimates) == 1 and hit[0]:  # its band has no width
            ax.vlines(paths, height(_above_zero(low, high)), height(high), style["color"])
    if not hit.any():
        ax.plot(paths, height(high), color=style["color"], lw=0.8, label="its upper bound")
    show_whole_decades(ax)
    ax.set(xlabel="paths", ylabel="estimate, with its 95% interval")
    ax.legend()


def _places(ax: Axes, table: Comparison, rows: list[dict[str, Any]]) -> tuple[Any, bool]:
    """Where each row stands on the x axis, and whether that axis is a number."""
    keys = (table._label,) if table._label in table.varied else table.varied or ("method",)
    ax.set_xlabel(", ".join(map(as_text, keys)))
    values = [[row[key] for key in keys] for row in rows]
    if len(keys) == 1 and all(isinstance(x, Real) and not isinstance(x, bool) for (x,) in values):
        places = np.array(values, float)[:, 0]
        if 0 < WIDE_SWEEP * places.min() <= places.max():
            ax.set_xscale("log")
        elif (places % 1 == 0).all():
            ax.locator_params("x", integer=True)
        return places, True
    names = [", ".join(str(x) for x in each if x is not None) for each in values]
    order = list(dict.fromkeys(names))
    name_ticks(ax.xaxis, order)
    ax.update_datalim([(-0.4, 1), (len(order) - 0.6, 1)], updatey=False)
    return np.array([order.index(name) for name in names], float), False


def draw_comparison(ax: Axes, table: Comparison) -> None:
    rows = list(table)
    exact, value, low, high = (
        np.array([row[f"log10_{key}"] for row in rows], float)
        for key in ("exact", "estimate", "low", "high")
    )
    # Without a hit, only a count of hits has a bound that says more than "at most 1".
    counted = np.array([bool(pair.result and pair.result._binomial) for pair in table._pairs])
    missed = np.isneginf(value)
    bound = np.where(missed & counted, high, np.nan)
    height = log_axis(ax, [exact, value, bound])
    x, is_number = _places(ax, table, rows)
    once = np.unique(x, return_index=True)[1]
    if np.isfinite(exact).any():
        ends, levels, style = x[once], exact[once], LOOK.exact_line()
        if not table.varied:
            ends, levels = np.array([-0.4, len(once) - 0.6]), exact[[0, 0]]
        elif not is_number:
            style |= {"marker": "_", "markersize": 22, "linestyle": "none"}
        elif not rows[0]["method"]:
            style |= {"marker": "o"}
        ax.plot(ends, height(levels), label="exact", **style)

    methods = list(dict.fromkeys(row["method"] for row in rows if row["method"]))
    trust, hit = np.array([row["trust"] for row in rows]), np.isfinite(value)
    in_view = np.r_[value, np.maximum(low, value - 1), np.minimum(high, value + 1), bound]
    bars = height(_above_zero(low, np.where(hit, value, bound))), height(high)
    at_foot = {"no hit, no bound": ("1", missed & ~counted), "failed": ("x", trust == "failed")}
    colours: list[Any] = []
    for k, method in enumerate(methods):
        own = np.array([row["method"] == method for row in rows])
        style = _style(method, colours if table.varied else [])
        colours.append(colour := style["color"])
        shift = APART * (k - (len(methods) - 1) / 2) if table.varied else 0
        beside, foot = (
            offset_copy(where, ax.figure, x=shift, units="points")  # type: ignore[arg-type]
            for where in (ax.transData, ax.get_xaxis_transform())
        )
        label = as_text(method) if table.varied else None
        sure, unsure = own & (trust == "checked"), own & (trust != "checked")
        ax.plot(x[sure], height(value[sure]), transform=beside, label=label, **style)
        ax.plot(x[unsure], height(value[unsure]), transform=beside, mfc="none", **style)
        ax.plot(x[own], height(bound[own]), "v", color=colour, transform=beside)
        with _showing(ax, x, height(in_view)):
            ax.vlines(x[own], bars[0][own], bars[1][own], colour, transform=beside)
        for marker, those in at_foot.values():
            at = x[own & those]
            ax.plot(at, np.full(len(at), 0.03), marker, color=colour, transform=foot)
    keys = {
        "hollow: not checked, or doubtful": ("o", hit & (trust != "checked")),
        "no hit: upper bound": ("v", missed & counted),
        **at_foot,
    }
    for label, (marker, those) in keys.items():
        if those.any():
            face = "none" if marker == "o" else LOOK.muted
            ax.plot([], [], marker, color=LOOK.muted, mfc=face, label=label)
    ax.margins(y=0.1)
    show_whole_decades(ax)
    ax.set_ylabel("estimate, with its 95% interval" if methods else "exact answer")
    if ax.get_legend_handles_labels()[1]:
        ax.legend(fontsize="small")
