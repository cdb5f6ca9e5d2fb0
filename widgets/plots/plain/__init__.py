"""`plot`: the library's objects on ordinary matplotlib axes, in the pages' colours."""

import reprlib
import time
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from matplotlib.axes import Axes

from raresim.comparison import Comparison
from raresim.hitting import HittingProbabilities
from raresim.measure import Measure
from raresim.model import Model
from raresim.pictures.portrait import system_of
from raresim.results import Estimate
from raresim.studies.paths import Path
from raresim.support.errors import RaresimError
from raresim_widgets.plots.plain import chains, estimates

STREAM_SECONDS = 10  # a stream with neither `paths` nor `precision` never ends
SIZE = 7.0, 4.2  # inches: room for a diagram of twelve states


def plot(thing: Any, ax: Axes | None = None) -> Axes:
    """Draw one of raresim's objects with matplotlib, and return the axes.

    Parameters
    ----------
    thing
        A chain or a model: its diagram, or if it is large, a dot for each transition.
        A measure, from `change_of_measure`: q beside p.
        A path, from `sample_path`: its states, step by step.
        The result of `hitting_probabilities`: γ for each state.
        A `stream`, or a list of its estimates: the estimate and its interval as paths add up.
        The result of `compare`: the estimates and their intervals beside the exact answers.
    ax
        The axes to draw on. By default they are those of a new pyplot figure.

    Returns
    -------
    Ordinary axes, to label, draw on or save. In a script, `matplotlib.pyplot.show()` shows them.
    Probabilities are on a log scale. If some are beyond 1e-200, the axis holds their log10.

    Examples
    --------
    >>> import raresim as rs
    >>> from raresim_widgets import plot
    >>> queues = [rs.MM1(n=n) for n in (5, 10, 20)]
    >>> ax = plot(rs.compare(queues, ["crude", "balance"], paths=10_000, seed=1))
    >>> ax.get_xlabel(), ax.get_yscale()
    ('n', 'log')
    >>> ax = plot(rs.stream(queues[0], rs.Crude(), paths=10_000, seed=1))
    >>> ax = plot(rs.stream(queues[0], rs.Balance(), paths=10_000, seed=1), ax)
    """
    if not (ax is None or isinstance(ax, Axes)):
        raise RaresimError(f"ax must be one matplotlib Axes, not {reprlib.repr(ax)}.")
    draw: Any
    if isinstance(thing, Model):
        draw, thing = chains.draw_chain, system_of(thing)
    elif isinstance(thing, Measure):
        draw = chains.draw_measure
    elif isinstance(thing, Path):
        draw = chains.draw_path
    elif isinstance(thing, HittingProbabilities):
        draw = chains.draw_hitting
    elif isinstance(thing, Comparison):
        draw = estimates.draw_comparison
    else:
        draw, thing = estimates.draw_stream, _estimates_of(thing)
    if ax is None:
        from matplotlib import pyplot  # only now, since it chooses a backend

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    draw(ax, thing)
    return ax


def _estimates_of(thing: Any) -> list[Estimate]:
    if isinstance(thing, Estimate):
        return [thing]
    found, until = [], time.monotonic() + STREAM_SECONDS
    for each in thing if isinstance(thing, Iterable) else ():
        if not isinstance(each, Estimate):
            raise _refusal(thing)
        found.append(each)
        if isinstance(thing, Iterator) and time.monotonic() > until:
            warnings.warn(
                f"The stream had not ended after {STREAM_SECONDS} s, so only its start is drawn. "
                "Give it `paths` or `precision`, and plot list(stream) to wait for its end.",
                stacklevel=3,
            )
            break
    if not found:
        raise _refusal(thing)
    return found


def _refusal(thing: Any) -> RaresimError:
    hint = ""
    if isinstance(thing, Iterator):
        hint = " A stream can be read only once. For paths, plot one at a time."
    return RaresimError(
        "plot draws a chain, a model, a measure, a path, hitting probabilities, a stream of "
        f"estimates or the result of compare, but not this {type(thing).__name__}.{hint}"
    )
