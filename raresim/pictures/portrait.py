"""How the paths of any model are laid out in a picture.

A model with one variable is drawn as that variable against the steps or the time, and one with two
as a plane over log γ. For any other, a path's height says how near it is to the rare event.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raresim.analysis import hitting_probabilities
from raresim.chain import Chain
from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.models.jackson import Jackson
from raresim.models.pure_birth import PureBirth
from raresim.models.reliability import Reliability
from raresim.models.timed.asking import Askable
from raresim.pictures import traces
from raresim.pictures.traces import Dynamics, Trace
from raresim.question import Kind
from raresim.rules.model import Rules
from raresim.support.arrays import Floats, Ints
from raresim.support.errors import NoExactAnswer, TooLarge

MOST_POINTS = 160  # kept of one path: about one for every two pixels
MOST_SHADED = 60_000  # states, and cells of the plane


@dataclass(frozen=True, eq=False)
class Strand:
    """A path, thinned to what a screen can show. `values` has a column for each variable."""

    times: Floats
    values: Floats
    heights: Floats
    hit: bool


def thinned(length: int, most: int = MOST_POINTS) -> Ints:
    """Indices that keep both ends, and are densest at the start."""
    if length <= most:
        return np.arange(length)
    return np.unique(np.rint(np.linspace(0, 1, most) ** 2 * (length - 1)).astype(int))


def is_listed(model: Model) -> bool:
    """Whether the system's states can be listed in a moment."""
    return model.small_list is not None if isinstance(model, Rules) else model.is_small


def listed(model: Model) -> Model:
    return model.listed if isinstance(model, Rules) else model


def system_of(model: Model) -> Chain:
    """The listed chain that moves. Under a question about time, no state ends a path well."""
    model = listed(model)
    chain = model.system if isinstance(model, Askable) else model.chain
    return chain.redefined(good=()) if model.question.about_time else chain


class Portrait:
    """The variables of a model, and the height at which each of its states is drawn.

    A chain whose states have no coordinates has one variable, the state's number, and no `names`.
    """

    def __init__(self, model: Model) -> None:
        self.model, question = model, model.question
        self.deadline = question.time if question.has_deadline else None
        self.late = question.kind is Kind.AFTER  # whether the rare thing is to last
        self.names: list[str] = []
        self.sizes: list[int] = []  # the most that each variable can be, where that is known
        self.height_name, self.ends = "jumps from the event", ("", "event")
        self.goal: float | None = 0  # the height of the bad states
        self._describe(model)
        self.is_plane = len(self.names) == 2 and self.deadline is None
        self.is_distance = self.height_name.endswith(("the event", "still needed"))

    def _describe(self, model: Model) -> None:
        if isinstance(model, BirthDeath):
            machines = model.rarity != "n"
            self.names, self.sizes, self.goal = [model.state_meaning], [model.n], model.n
            self.ends = ("all up", "down") if machines else ("empty", "full")
        elif isinstance(model, Jackson):
            self.names = [f"queue {i + 1}" for i in range(model.queues)]
            self.sizes, self.goal, self.ends = [model.n] * model.queues, model.n, ("empty", "full")
            self.height_name = "jobs" if model.overflow == "total" else "longest queue"
        elif isinstance(model, Reliability):
            self.names = [f"type {i + 1}" for i in range(len(model.components))]
            self.sizes, self.ends = list(model.components), ("", "down")
            self.height_name = "failures still needed"
            if len(self.names) == 1:
                self.names, self.goal = ["failed components"], model.limits[0]
        elif isinstance(model, PureBirth):
            self.names, self.sizes, self.goal = (
                ["states passed"],
                [model.states - 1],
                model.states - 1,
            )
            self.deadline, self.late, self.ends = model.tau, model.event == "after", ("", "end")
        elif isinstance(model, Rules):
            self.names, self.height_name = model.variables, "distance from the event"
            if len(self.names) == 1 or self.late:
                self.height_name, self.goal = self.names[0] if self.names else "", None
        elif (known := self.system.coordinates) is not None and known.shape[1] <= 2:
            self.names = ["x", "y"][: known.shape[1]]
            self.goal = None if len(self.names) == 1 or self.deadline is not None else 0
            self.height_name = self.height_name if self.goal == 0 else "x"
        if len(self.names) == 1:
            self.height_name = self.names[0]

    @cached_property
    def system(self) -> Chain:
        return system_of(self.model)

    @cached_property
    def walk(self) -> Dynamics | None:
        """How the system moves, for paths that need no list of states, or need a clock."""
        model = self.model
        if isinstance(model, Rules):
            with suppress(TooLarge):
                return traces.rules_walk(model) if self.names else None
            return None
        if isinstance(model, Jackson | Reliability) and model.question.kind is not Kind.AT:
            return traces.family_walk(model)
        if not model.can_be_listed:
            return None
        chain, question = self.system, model.question
        if chain.certain is not None:
            return None
        if question.long_run and not chain.bad[chain.start]:  # a path is then a cycle
            chain = chain.redefined(good=[chain.start])
        return traces.chain_walk(chain, *(question.get(key) for key in ("within", "after", "at")))

    def _values(self, states: Ints) -> Floats:
        if isinstance(self.model, Rules):
            return np.array([self.system.label(x) for x in states], float).reshape(len(states), -1)
        if self.names and self.system.coordinates is not None:
            return self.system.coordinates[states].astype(float)
        return states[:, None].astype(float)

    @cached_property
    def _away(self) -> Floats:
        return traces.jumps_to_bad(self.system)

    def _heights(self, values: Floats) -> Floats:
        model = self.model
        if isinstance(model, Jackson):
            return np.asarray(values.sum(axis=1) if model.overflow == "total" else values.max(1))
        if not self.names:
            return -self._away[values[:, 0].astype(int)]
        if self.is_distance and isinstance(model, Reliability):
            return -traces.failures_left(model, values)
        if self.is_distance and isinstance(model, Rules) and self.walk:
            return self.walk.look(np.column_stack([values, np.zeros(len(values))])).level
        return values[:, 0]

    def of_values(self, times: Floats, values: Floats, hit: bool) -> Strand:
        kept = thinned(len(times))
        values = values[kept].astype(float)
        return Strand(times[kept], values, self._heights(values), hit)

    def of_states(self, states: Ints, hit: bool, times: Floats | None = None) -> Strand:
        """From the numbers of a path's states in the listed system."""
        kept = thinned(len(states))
        values = self._values(states[kept])
        clock = kept.astype(float) if times is None else times[kept]
        return Strand(clock, values, self._heights(values), hit)

    def of_trace(self, trace: Trace) -> Strand:
        """From a path of `walk`."""
        family = isinstance(self.model, Jackson | Reliability)
        if isinstance(self.model, Rules) or (family and self.model.question.kind is not Kind.AT):
            return self.of_values(trace.times, trace.states, trace.hit)
        return self.of_states(trace.states[:, 0].astype(int), trace.hit, trace.times)

    @cached_property
    def danger(self) -> tuple[Floats, Floats] | None:
        """For a plane: its lowest corner, and log10 γ in each cell; NaN where there is no state."""
        if not (self.is_plane and is_listed(self.model)) or self.system.states > MOST_SHADED:
            return None
        model = listed(self.model)
        values = self._values(np.arange(self.system.states)).astype(int)
        corner = values.min(axis=0)
        sides = values.max(axis=0) - corner + 1
        if sides.prod(dtype=float) > MOST_SHADED:
            return None
        try:
            cycles = isinstance(model, Askable) and model.question.long_run
            logs = hitting_probabilities(model.cycles if cycles else model).log10()  # type: ignore[attr-defined]
        except NoExactAnswer:
            return None
        cells = np.full(sides, np.nan)
        cells[tuple((values - corner).T)] = logs
        return corner, cells
