"""γ(x) for every state of a chain, under the names that its user gave to the states."""

import reprlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from raresim.chain import Chain
from raresim.support.errors import RaresimError
from raresim.support.tables import Table, Tabulated, both_ends, short
from raresim.support.text import count, number
from raresim.support.wide import WideArray


class NoSuchState(RaresimError, IndexError, KeyError):
    """A name that no state has. An array would raise the second kind, and a dict the third."""

    __str__ = RaresimError.__str__  # a KeyError would put its message in quotation marks


def role(chain: Chain, state: int) -> str:
    """Such as "start, good". It is empty for an ordinary state."""
    roles = {"start": state == chain.start, "good": chain.good[state], "bad": chain.bad[state]}
    return ", ".join(word for word, holds in roles.items() if holds)


@dataclass(frozen=True, eq=False, repr=False)
class HittingProbabilities(Tabulated, WideArray):
    """An array over the states of `chain`. An index is a state's number, name or coordinates.

    A whole number always counts from 0. Where the names are whole numbers too, use `as_dict()`.
    """

    chain: Chain

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) and (state := self._find(index)) is not None:
            return super().__getitem__(state)
        try:
            return super().__getitem__(index)
        except (IndexError, ValueError):
            if isinstance(index, int | np.integer | np.ndarray):
                raise
        if isinstance(index, list):
            return super().__getitem__(np.array([self._state(name) for name in index]))
        return super().__getitem__(self._state(index))

    @cached_property
    def _numbers(self) -> dict[Any, int]:
        return {name: x for x, name in enumerate(self.chain.names or ())}

    def _find(self, name: Any) -> int | None:
        places = self.chain.coordinates
        if self.chain.names is not None or places is None:
            try:
                return self._numbers.get(name)
            except TypeError:  # it is not hashable
                return None
        if not isinstance(name, tuple) or len(name) != places.shape[1]:
            return None
        if not all(isinstance(x, int | np.integer) for x in name):
            return None
        found = np.flatnonzero((places == name).all(axis=1))
        return int(found[0]) if len(found) else None

    def _state(self, name: Any) -> int:
        if (state := self._find(name)) is None:
            some = ", ".join(reprlib.repr(self.chain.label(x)) for x in range(min(len(self), 5)))
            raise NoSuchState(f"No state is called {reprlib.repr(name)}. The first are {some}.")
        return state

    def as_dict(self) -> dict[Any, float]:
        """A float for each state's name. It is NaN outside a double's range: see `log10()`."""
        return {self.chain.label(x): value.plain() for x, value in enumerate(self)}

    def _table(self) -> Table:
        chain = self.chain

        def row(x: int) -> list[str]:
            return [str(x), short(chain.label(x)), number(self[x], 5), role(chain, x)]

        title, symbol = "The probability of ending in a bad state", "γ"
        if chain.cost is not None:
            title, symbol = "The expected total cost", "μ"
        title += f", from each of {count(len(self), 'state')}"
        header, rows = ["index", "state", symbol, ""], both_ends(len(self), row)
        notes = []
        if chain.good[chain.start] and chain.certain is None:
            answer = number(chain.exact(), 5)
            notes.append(f"A return to the start ends a path. On leaving it, {symbol} is {answer}.")
        if all(cells[0] == cells[1] for cells in rows):
            return Table(title, header[1:], [cells[1:] for cells in rows], notes)
        return Table(title, header, rows, notes)
