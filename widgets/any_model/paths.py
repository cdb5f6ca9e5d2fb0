"""Chooses the real paths on show for any model, and what to draw of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

import raresim as rs
from raresim.chain import Chain
from raresim.measure import Measure
from raresim.model import Model
from raresim.models.birth_death import BirthDeath
from raresim.models.timed.asking import Askable
from raresim.pictures import traces
from raresim.pictures.traces import Dynamics, Trace, rules_walk
from raresim.question import Kind
from raresim.studies.deadlines import timed_paths
from raresim.studies.paths import paths_under
from raresim.support.errors import RaresimError, TooLarge
from raresim_widgets.plots.diagram import Diagram, is_small
from raresim_widgets.plots.systems.traces import System, Walker

JUMPS_ON_SHOW = 24  # on a drawing, so that the eye can follow each
MOST_BRIDGED = 120  # states, for paths that are drawn exactly given a deadline's event


def is_listed(model: Model) -> bool:
    """Whether the system's states are listed. For rules, this tries only a quick search."""
    return not isinstance(model, rs.Rules) or model.small_list is not None


def system_of(model: Model) -> Chain:
    """The listed chain that moves, with no clock."""
    model = model.listed if isinstance(model, rs.Rules) else model
    return model.system if isinstance(model, Askable) else model.chain


def drawable(model: Model) -> Chain:
    """Time runs on through good states, so under a question about time there are none."""
    return system_of(model).redefined(good=()) if model.question.about_time else system_of(model)


def diagram_of(model: Model, chain: Chain) -> Diagram | None:
    """A drawing has no arrows out of bad states, so it cannot show paths that leave them."""
    if model.question.kind is Kind.AT and chain.bad[chain.source].any():
        return None
    return Diagram(chain) if is_small(chain) else None


class ShownPaths:
    """An ordinary path is there at once. `add_rare` adds the other kind, which takes longer."""

    def __init__(self, model: Model, seed: int) -> None:
        self.model, self.seed, question = model, seed, model.question
        self.deadline = question.time if question.has_deadline else None
        self.diagram: Diagram | None = None
        self.names: Sequence[str] = ()
        self.walk: Dynamics | None = None
        self.walkers = [Walker("crude", "", ()), Walker("", "", ())]
        if isinstance(model, rs.Rules):
            self.names = model.variables
            with suppress(TooLarge):
                self.walk = rules_walk(model) if self.names else None
        else:
            chain = drawable(model)
            self.diagram = diagram_of(model, chain)
            if question.long_run and not chain.bad[chain.start]:  # a path is then a cycle
                chain = chain.redefined(good=[chain.start])
            if chain.certain is None:
                times = (question.get(key) for key in ("within", "after", "at"))
                self.walk = traces.chain_walk(chain, *times)
        if self.walk:
            found = traces.ordinary_traces(self.walk, 8 if self.diagram else 4, seed)
            self.walkers[0] = Walker("crude", "Paths with no steering", self._shown(found))

    def _shown(self, found: list[Trace], numbered: bool = False) -> list[Trace]:
        """Few enough to follow; and state numbers as variables, unless there is a drawing."""
        model = self.model
        if self.diagram:
            ends = np.cumsum([len(trace.times) for trace in found])
            return found[: max(int((ends <= JUMPS_ON_SHOW).sum()), 1)]
        if isinstance(model, rs.Rules) and not numbered:
            return found
        chain = system_of(model)
        numbers = [trace.states[:, 0].astype(int) for trace in found]
        if isinstance(model, rs.Rules):
            values = [np.array([chain.label(x) for x in xs], float) for xs in numbers]
        elif isinstance(model, BirthDeath):
            self.names = ["failed machines" if isinstance(model, rs.Repair) else "customers"]
            return found
        else:
            self.names, away = ["jumps away from a bad state"], traces.jumps_to_bad(chain)
            values = [away[xs, None] for xs in numbers]
        return [replace(trace, states=x) for trace, x in zip(found, values, strict=True)]

    def _exact_rare(self, measure: Measure | None) -> list[Trace]:
        model, many = self.model, 4 if self.diagram else 2
        listed = model.listed if isinstance(model, rs.Rules) else model
        if not model.question.about_time:
            measure = measure or rs.change_of_measure(listed, rs.ZeroVariance())
            paths = [p for p in islice(paths_under(measure, self.seed), many) if len(p.p) < 20_000]
            return [
                Trace(np.arange(len(p.states), dtype=float), p.states[:, None].astype(float), p.hit)
                for p in sorted(paths, key=lambda p: not p.hit)
            ]
        if self.deadline is None or system_of(model).states > MOST_BRIDGED:
            return []
        found = []
        for path in islice(timed_paths(listed, seed=self.seed), many):
            times, states = path.times, path.states
            if not path.failed:
                times, states = np.append(times, self.deadline), np.append(states, states[-1])
            found.append(Trace(times, states[:, None].astype(float), True))
        return found

    def add_rare(self, method: str, measure: Measure | None = None) -> None:
        """Paths under the method's own `measure` if it has one, and else any that end badly."""
        if not self.walk:
            return
        found = []
        if is_listed(self.model):
            with suppress(RaresimError):
                found = self._shown(exact, True) if (exact := self._exact_rare(measure)) else []
        title = "Steered paths" if measure else "Rare paths, given the event"
        if not found:
            found = self._shown([traces.rare_trace(self.walk, self.seed)])
            title = f"A {'rare' if found[0].hit else 'lucky'} path, found by splitting"
        self.walkers[1] = Walker(method, title, found)

    def at(self, share: float, tallies: Sequence[str] = ("", "")) -> System:
        walkers = [
            replace(walker, share=share, tally=tally)
            for walker, tally in zip(self.walkers, tallies, strict=True)
        ]
        return System(walkers, self.names, self.deadline, self.diagram)
