"""Runs the papers' experiments, at their own sizes or at smaller ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from statistics import fmean

from raresim.analysis import relative_variance
from raresim.checking.trust import MIN_EFFECTIVE_PATHS
from raresim.estimating import stream
from raresim.method import Method
from raresim.methods.training import Trained, train
from raresim.model import Model
from raresim.reproduce import table
from raresim.reproduce.table import Entry, Row
from raresim.results import Estimate
from raresim.support.errors import NoExactAnswer, TooLarge
from raresim.support.text import count
from raresim.support.wide import Wide


@dataclass(frozen=True)
class Outcome:
    """The repetitions of one experiment. The exact figures are those of the first one's measure."""

    runs: list[Estimate]
    paper_paths: int
    variance: Wide | None  # relative, of one path
    method: Method  # with its training done

    @property
    def estimate(self) -> Wide:
        return sum((run.estimate for run in self.runs), Wide(0)) / len(self.runs)

    @property
    def error(self) -> Wide:
        """The standard error of `estimate`, as the samples themselves report it."""
        errors = [run.estimate * run.relative_error for run in self.runs if run.hits]
        return sum((error * error for error in errors), Wide(0)).sqrt() / len(self.runs)

    @property
    def _telling(self) -> list[Estimate]:
        """A short run that a few weights dominate says nothing of the spread of a longer one."""
        return [
            r for r in self.runs if not self.note or r.effective_sample_size >= MIN_EFFECTIVE_PATHS
        ]

    def average(self, figure: str) -> float | None:
        """The mean of a figure of `Estimate` over the runs that have one."""
        found = [getattr(run, figure) for run in self._telling]
        known = [x for x in found if x is not None and math.isfinite(x)]
        return fmean(known) if known else None

    @property
    def eff(self) -> float | None:
        """EFF on this machine, at the paper's number of paths."""
        more = self.paper_paths / self.runs[0].paths
        scores = [
            run.eff + math.log10(spent / (run.seconds + run.training_seconds / more))
            for run in self._telling
            if run.eff is not None and (spent := run.seconds + run.training_seconds)
        ]
        return fmean(scores) if scores else None

    @property
    def note(self) -> str:
        paths = self.runs[0].paths
        return count(paths, "path") if paths < self.paper_paths else ""

    def mean(self, printed: str | None, printed_error: Wide | float | None, exact: Wide) -> Entry:
        return table.mean("estimate", printed, printed_error, self.estimate, self.error, exact)

    def rat(self, printed: str | None, exact: Wide) -> Entry:
        variance, true = self.variance, None
        if variance is not None and variance.is_finite:
            true = 2 + (1 + variance).log() / exact.log()
        return Entry("RAT", printed, self.average("rat"), true)

    def relative_error(
        self, quantity: str, printed: str | None, times: float = 1, same_measure: bool = True
    ) -> Entry:
        """`times` the relative error at the paper's number of paths, however many we drew."""
        ours, exact = (
            None if variance is None else times * (Wide(variance) / self.paper_paths).sqrt()
            for variance in (self.average("relative_variance"), self.variance)
        )
        entry = table.spread(quantity, printed, ours, exact, True, same_measure)
        return replace(entry, apart=False) if self.note else entry


@dataclass
class Lab:
    """`full` asks for the papers' sizes. `watch` is told what share of an experiment is done."""

    full: bool = False
    seed: int = 1
    watch: Callable[[float], object] = lambda share: None
    _model: Model | None = None
    _latest: dict[object, Outcome] = field(default_factory=dict)

    def shared(self, model: Model) -> Model:
        """The previous row's model if it is equal, so that its chain is built and solved once."""
        if self._model is None or model != self._model:
            self._model, self._latest = model, {}
        return self._model

    def run(
        self,
        model: Model,
        method: Method,
        paths: int,
        quick_paths: int | None = None,
        repeats: int = 1,
        analyse: bool = True,
    ) -> Outcome:
        """`repeats` runs of `paths` paths; unless `full`, one run of `quick_paths`."""
        model = self.shared(model)
        drawn, repeats = (paths, repeats) if self.full else (min(quick_paths or paths, paths), 1)
        # Neighbouring rows can become one experiment when their training is cut.
        if (key := (method, paths, drawn, repeats, analyse)) not in self._latest:
            runs = [self._repeat(model, method, drawn, i, repeats) for i in range(repeats)]
            first, variance = runs[0][0], None
            if analyse:
                with suppress(NoExactAnswer, TooLarge):
                    variance = relative_variance(model, first, seed=self.seed)
            self._latest = {key: Outcome([run for _, run in runs], paths, variance, first)}
        return self._latest[key]

    def _repeat(
        self, model: Model, method: Method, paths: int, done: int, repeats: int
    ) -> tuple[Method, Estimate]:
        seed = self.seed + done
        if isinstance(method, Trained):
            for iteration in train(model, method, seed=seed):
                self.watch(done / repeats)
                method = iteration.method
        for so_far in stream(model, method, paths=paths, seed=seed, check=False):
            self.watch((done + so_far.paths / paths) / repeats)
        return method, so_far


@dataclass(frozen=True)
class Table:
    """`rows` are computed one by one. `about` says what a reader needs to know of them."""

    key: str
    title: str
    about: str
    rows: Sequence[Callable[[Lab], Row]]
