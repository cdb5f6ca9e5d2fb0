"""Single paths, kept step by step, for drawing and for checking by hand."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raresim.analysis import change_of_measure
from raresim.chain import Chain
from raresim.measure import Measure
from raresim.method import Method
from raresim.model import Model
from raresim.sampling.alias import alias_table
from raresim.sampling.base import ENDLESS
from raresim.sampling.counting import MAX_KEPT_STEPS, record_path, running_product
from raresim.sampling.rng import DISPLAY, Seed, resolve_seed, stream_key
from raresim.support.arrays import Floats, Ints
from raresim.support.errors import RaresimError
from raresim.support.tables import Table, Tabulated, both_ends, short
from raresim.support.text import count, number
from raresim.support.wide import Wide, WideArray


@dataclass(frozen=True, eq=False, repr=False)
class Path(Tabulated):
    """One path. `p` and `q` are the two probabilities of each step that it took."""

    states: Ints
    p: Floats = field(repr=False)
    q: Floats = field(repr=False)
    hit: bool
    seed: int
    chain: Chain | None = field(default=None, repr=False)

    @property
    def names(self) -> list[Any]:
        """The states as their user knows them. `states` has their numbers."""
        return [self._name(x) for x in self.states.tolist()]

    def _name(self, state: int) -> Any:
        return state if self.chain is None else self.chain.label(state)

    @property
    def running_ratio(self) -> WideArray:
        """The product of p/q after 0, 1, 2, ... steps."""
        return WideArray.of(*running_product(self.p / self.q))

    @property
    def likelihood_ratio(self) -> Wide:
        return self.running_ratio[-1]

    def _table(self) -> Table:
        ratios = self.running_ratio

        def row(i: int) -> list[str]:
            chances = [number(self.p[i - 1]), number(self.q[i - 1])] if i else ["", ""]
            return [f"{i:,}", short(self._name(self.states[i])), *chances, number(ratios[i], 4)]

        end = "bad" if self.hit else "good"
        title = f"A path of {count(len(self.p), 'step')} that ends in a {end} state"
        title += f", with the weight {number(ratios[-1], 4)} (seed {self.seed})"
        header = "step", "state", "p", "q", "weight so far"
        return Table(title, header, both_ends(len(self.states), row))


def paths_under(measure: Measure, seed: int) -> Iterator[Path]:
    """Independent paths under `measure`, without end."""
    chain = measure.chain
    if chain.certain is not None:
        raise RaresimError(f"There is no path to draw. {chain.notes[-1]}")
    table, state = alias_table(chain.indptr, measure.q), stream_key(seed, DISPLAY)
    taken = np.empty(MAX_KEPT_STEPS, np.int32)  # memory is claimed only as far as it is written
    while (n := record_path(table, chain.target, chain.ugly, chain.start, state, taken)) != ENDLESS:
        steps = taken[:n]
        states = np.concatenate([[chain.start], chain.target[steps]])
        hit = bool(chain.bad[states[-1]])
        yield Path(states, chain.p[steps], table.realised[steps], hit, seed, chain)
    raise RaresimError(f"This path has more than {MAX_KEPT_STEPS:,} steps, too many to keep.")


def sample_paths(model: Model, method: Method | str, *, seed: Seed = None) -> Iterator[Path]:
    """Independent paths of `model` under `method`, without end."""
    seed = resolve_seed(seed)
    return paths_under(change_of_measure(model, method, seed=seed), seed)


def sample_path(model: Model, method: Method | str, *, seed: Seed = None) -> Path:
    """The first of `sample_paths`."""
    return next(sample_paths(model, method, seed=seed))
