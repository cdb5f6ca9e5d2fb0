"""A chain in the form that every writer needs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from raresim.chain import Chain
from raresim.formats.checks import ARITHMETIC
from raresim.formats.listing import merged
from raresim.formats.source import quoted, tidy
from raresim.support.errors import RaresimError


class Contents:
    """Every state has a row, and the self-loops that the chain folded away are back in it."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.states, self.rates = chain, chain.states, chain.rates
        self.roles = {
            "start": np.array([chain.start]),
            "good": np.flatnonzero(chain.chosen_good),
            "bad": np.flatnonzero(chain.bad),
        }
        staying = np.zeros(chain.states) if chain.rates else 1 - chain.exit_rate
        kept = (staying > ARITHMETIC / 2) | (chain.exit_rate == 0)
        if chain.stay is not None:  # of a small self-loop, the difference has too few digits
            small = (chain.stay > 0) & (chain.stay < 1e-3)
            staying, kept = np.where(small, chain.stay, staying), kept | small
        loops = np.flatnonzero(kept)
        source, target = np.append(chain.source, loops), np.append(chain.target, loops)
        weight = np.append(chain.p * chain.exit_rate[chain.source], staying[loops])
        self.cost = None
        if chain.cost is None:
            self._columns = merged(source, target, weight, chain.states)
        else:  # two transitions between the same states may differ in their cost
            self._columns = source, target, weight
            self.cost = np.append(chain.cost, np.zeros(len(loops)))

    def __len__(self) -> int:
        return len(self._columns[0])

    def transitions(self) -> Iterator[tuple[int, int, float]]:
        return zip(*(column.tolist() for column in self._columns), strict=True)

    @cached_property
    def names(self) -> list[str]:
        """The states as text, which must still tell them apart."""
        names: dict[str, int] = {}
        for x in range(self.states):
            name = tidy(str(self.chain.label(x)))
            if not name or names.setdefault(name, x) != x:
                raise RaresimError(
                    f"State {quoted(self.chain.label(x))} has no name of its own once it is "
                    "written as text. Rename it, or save a .tra file, which numbers the states."
                )
        return list(names)
