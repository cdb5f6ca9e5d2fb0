"""Numbers of any size, and users' names, on axes that belong to the user."""

from collections.abc import Callable, Iterable

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from raresim.support.arrays import Floats
from raresim.support.errors import RaresimError
from raresim.support.tables import short
from raresim_widgets.plots.base import decades
from raresim_widgets.plots.scales import power_of_ten
from raresim_widgets.plots.theme import Look

LOOK = Look()
MOST_DECADES = 200  # beyond these, the margins and ticks of a log scale leave a double's range
MOST_NAMES = 25  # on one axis
LETTERS_ACROSS = 60  # that fit along an axis without a slant


def log_axis(ax: Axes, logs: ArrayLike) -> Callable[[ArrayLike], Floats]:
    """Fit the y axis to numbers with these log10. Returns what turns a log10 into a height."""
    values = np.asarray(logs, float)
    fits = (abs(values[np.isfinite(values)]) <= MOST_DECADES).all()
    holds_logs = getattr(ax.yaxis.get_major_formatter(), "func", None) is power_of_ten
    if fits and not holds_logs:
        if ax.get_yscale() != "log":
            ax.set_yscale("log")
        return lambda x: 10.0 ** _finite(x)
    if ax.has_data() and not holds_logs:
        raise RaresimError(
            "These numbers are too far from 1 for the scale that these axes have. "
            "Plot them first, or on axes of their own."
        )
    decades(ax.yaxis)
    return _finite


def _finite(logs: ArrayLike) -> Floats:
    return np.where(np.isfinite(logs), logs, np.nan)


def show_whole_decades(ax: Axes) -> None:
    """An axis that holds log10 has its ticks at whole numbers, so it must reach two of them."""
    low, high = ax.dataLim.intervaly
    if ax.get_yscale() != "log" and 0 <= high - low < 2:
        ax.update_datalim([(0, np.floor(low)), (0, np.floor(high) + 1)], updatex=False)
    ax.autoscale_view()


def as_text(name: object) -> str:
    """A user's name, cut short, in which matplotlib finds no formula."""
    text = short(name)
    return text.replace("$", r"\$") if rcParams["text.parse_math"] else text


def name_ticks(axis: Axis, names: Iterable[object]) -> None:
    """Name the places 0, 1, 2 and so on, or evenly spaced ones if they are many."""
    texts = [as_text(name) for name in names]
    places = range(0, len(texts), 1 + (len(texts) - 1) // MOST_NAMES)
    axis.set_ticks(places, [texts[i] for i in places])
    if axis is axis.axes.xaxis and len(places) * max(map(len, texts)) > LETTERS_ACROSS:
        for label in axis.get_ticklabels():
            label.set(rotation=40, ha="right", rotation_mode="anchor")
