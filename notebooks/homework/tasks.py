"""What an assignment is made of, and how one answer is compared with the right one."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from raresim_notebooks.homework.draws import Draw

SAME = 1e-6  # the relative difference that two right programs may have through rounding
FOUR_DIGITS = 0.002  # four times the most that rounding to four significant digits changes


class NotYet(AssertionError):
    """The answer is wrong. nbgrader gives no points to a cell that raises."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback through our code."""
        return [f"✗ {self}"]


@dataclass(frozen=True)
class Test:
    """Tries a student's `function` on drawn models. `run` raises `NotYet`, or may give a report."""

    function: str
    run: Callable[[Any, Draw], str | None]


@dataclass(frozen=True)
class Typed:
    """Numbers that a student types for their own model.

    `answers` gives the right value of each variable, and its relative tolerance.
    """

    answers: Callable[[Any], dict[str, tuple[float, float]]]


@dataclass(frozen=True)
class Assignment:
    name: str
    numbers: Callable[[Draw], Any]  # a student's own model
    tasks: dict[str, Test | Typed]


def expect(got: Any, right: Any, call: str, hint: str) -> None:
    """`call` gave `got`, which must be the number or the numbers `right`."""
    if got is None:
        raise NotYet("Your function returns nothing. Write it, and end it with return.")
    right = np.asarray(right)
    try:
        found = np.asarray(got, dtype=float)
        if found.shape == right.shape and np.allclose(found, right, rtol=SAME, atol=0):
            return
        shown = _short(found)
    except (TypeError, ValueError):
        shown = reprlib.repr(got)
    raise NotYet(f"{call} gives {shown}, but it should give {_short(right)}.\n{hint}")


def _short(numbers: Any) -> str:
    return np.array2string(
        numbers, separator=", ", threshold=12, edgeitems=5, formatter={"all": "{:.7g}".format}
    )
