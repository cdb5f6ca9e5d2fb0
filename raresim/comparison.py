"""Several methods on one model or on a sweep of models, in one table beside the exact answers."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from raresim.analysis import exact, paths_needed, sample_size
from raresim.auto import AUTO
from raresim.checking.trust import MAX_PATHS, Caution
from raresim.estimating import stream
from raresim.method import Method, check_model
from raresim.methods.catalog import method_named, methods_for
from raresim.model import Model
from raresim.parameters import checked
from raresim.results import Estimate
from raresim.sampling.base import Tally
from raresim.sampling.rng import Seed, resolve_seed
from raresim.simulation import DEFAULT_PATHS
from raresim.support.cancel import Cancelled
from raresim.support.errors import RaresimError
from raresim.support.tables import Table, Tabulated, both_ends, short
from raresim.support.text import count, duration, number, percent
from raresim.support.time_limit import OutOfTime, time_limit
from raresim.support.wide import Wide

DEFAULT_SECONDS = 10  # for each row: a table of a dozen methods then ends within minutes
MOST_ROWS = 60  # shown: all methods on one model, or three methods on twenty
LOPSIDED = 0.5  # beyond this precision an interval is shown by its ends, as an estimate prints it
ESTIMATE_KEYS = tuple(Estimate(Tally(), "", 0).as_dict())
OWN_KEYS = "model", "chosen", "exact", "log10_exact", "sample_size", "log10_sample_size", "failure"
KEYS = *ESTIMATE_KEYS, *OWN_KEYS


class Pair:
    """One method on one model. Whatever could not be found is None."""

    def __init__(self, varied: dict[str, Any], method: str | None, answer: Wide | None) -> None:
        self.varied, self.method, self.exact = varied, method, answer
        self.result: Estimate | None = None
        self.sample_size: Wide | None = None
        self.failure: str | None = None

    def as_dict(self) -> dict[str, Any]:
        if self.result is None:
            run: dict[str, Any] = dict.fromkeys(ESTIMATE_KEYS, math.nan)
            run |= {"trust": "failed" if self.method else None, "warnings": []}
        else:
            run = self.result.as_dict()
        row = {**self.varied, **run, "method": self.method}
        row["chosen"] = self.result.method if self.result else None
        for key, value in ("exact", self.exact), ("sample_size", self.sample_size):
            row[key] = math.nan if value is None else value.plain()
            row[f"log10_{key}"] = math.nan if value is None else value.log10()
        return row | {"failure": self.failure}

    def remark(self) -> str | None:
        """The first reason why this row is not to be trusted."""
        cautions = self.result.cautions if self.result else ()
        return self.failure or next((x.text for x in cautions if x.kind != "note"), None)


class Comparison(Tabulated, Sequence[dict[str, Any]]):
    """One dict for each model and method. `varied` lists the keys that tell the models apart."""

    def __init__(self, pairs: list[Pair], seed: int, notes: Sequence[str], label: str) -> None:
        self._pairs, self.seed, self._notes, self._label = pairs, seed, notes, label
        self.varied = tuple(pairs[0].varied)

    def __len__(self) -> int:
        return len(self._pairs)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [pair.as_dict() for pair in self._pairs[index]]
        return self._pairs[index].as_dict()

    def _table(self, most: int = MOST_ROWS) -> Table:
        remarks: dict[str, int] = {}

        def row(i: int) -> list[str]:
            pair = self._pairs[i]
            mark = ""
            if remark := pair.remark():
                mark = f" [{remarks.setdefault(remark, len(remarks) + 1)}]"
            answer = "not known" if pair.exact is None else number(pair.exact, 4)
            model = [short("" if x is None else x) for x in pair.varied.values()]
            if pair.method is None:
                return [*model, answer + mark]
            trust = pair.result.trust if pair.result else "failed"
            method = pair.method
            if method == AUTO and pair.result:
                method += f" ({pair.result.method})"
            return [*model, short(method), trust + mark, *_figures(pair, answer)]

        rows = both_ends(len(self), row, most)
        notes = [*(f"[{k}] {remark}" for remark, k in remarks.items()), *self._notes]
        if self._pairs[0].method is None:
            return Table("Exact answers", [*self.varied, "exact"], rows, notes)
        header = ["method", "trust", "estimate", "error bar", "exact", "paths", "time"]
        header = [*self.varied, *header, "paths for ±10%"]
        title = f"Estimates beside the exact answers (seed {self.seed})"
        return Table(title, header, rows, notes, verdict_column=len(self.varied) + 1)


def _figures(pair: Pair, answer: str) -> list[str]:
    run, needed = pair.result, "not known"
    if pair.sample_size is not None:
        needed = count(pair.sample_size) if pair.sample_size.is_finite else "infinite variance"
    if run is None:
        return ["", "", answer, "", "", needed]
    if run.training_paths and pair.sample_size is not None and pair.sample_size.is_finite:
        needed += " once trained"
    spread = ""
    if run.precision <= LOPSIDED:
        spread = "± rounding" if run.precision < 1e-9 else f"± {percent(run.precision)}"
    elif math.isfinite(run.precision) or run._binomial:
        spread = f"{number(run.low, 2)} to {number(run.high, 2)}"
    paths = count(run.paths)
    if run.training_paths:
        paths += f" + {count(run.training_paths)} to train"
    value = number(run.estimate, 4) if run.hits else "no hit"
    time = duration(run.seconds + run.training_seconds)
    return [value, spread, answer, paths, time, needed]


def compare(
    models: Model | Iterable[Model] | Mapping[Any, Model],
    methods: Method | str | Iterable[Method | str] | None = None,
    *,
    label: str = "model",
    paths: int | None = None,
    precision: float | None = None,
    seed: Seed = None,
    seconds: float = DEFAULT_SECONDS,
    threads: int | None = None,
) -> Comparison:
    """Run several methods on one model or on a sweep of models, beside the exact answers.

    Parameters
    ----------
    models
        A model, a list of models, or a dict of them. A dict is the way to sweep over chains of
        your own: `{rate: build(rate) for rate in rates}`.
    methods
        A list of methods or their names, such as "crude", "learned", "splitting" or "auto". By
        default, all that fit. With `[]`, the table has only the exact answers.
    label
        The name of the column that holds a dict's keys, and of the plot's x axis, such as "rate".
    paths, precision, seed, threads
        As in `estimate`, for each row. By default each row draws 100,000 paths.
    seconds
        The time limit for each row, and for each exact figure.

    Returns
    -------
    A table to print or display. It is also a sequence with one dict for each row, so
    `pandas.DataFrame(table)` works, and `raresim_widgets.plot(table)` draws it. A dict has each
    parameter in which the models differ, the keys of `Estimate.as_dict`, `exact`, `sample_size`
    (the paths for ±10%), `failure`, and `chosen` (the method that "auto" took). A figure that is
    not known is NaN. So is one outside a double's range, which a key such as `log10_exact` holds.
    For splitting, `effective_sample_size` counts independent repeats, not paths.

    The `trust` "checked" means that no test found a reason to doubt the 95% interval. Such an
    interval still misses the answer in about 1 run of 20. For "doubtful" and "unchecked", read
    `warnings`. A method that runs out of time keeps the paths that it has drawn, and is "doubtful".
    One that gives no estimate is "failed", and `failure` says why.

    Examples
    --------
    >>> import raresim as rs
    >>> queues = [rs.MM1(n=n, arrival=0.25) for n in (5, 10, 20)]
    >>> table = rs.compare(queues, ["crude", "balance", "learned"], paths=10_000, seed=1)
    >>> [(row["n"], row["sample_size"]) for row in table if row["method"] == "crude"]
    [(5, 136000.0), (10, 139809600.0), (20, 146601550369600.0)]
    """
    labels, listed = _models(models)
    if not isinstance(label, str) or not label or (label != "model" and label in KEYS):
        raise RaresimError(f"label must be a name for a new column, not {reprlib.repr(label)}.")
    chosen = None if methods is None else _methods(methods)
    if paths is not None:
        paths = checked("paths", paths, int, least=1, most=MAX_PATHS)
    if precision is not None:
        precision = checked("precision", precision, least=1e-9, below=1)
    elif paths is None:
        paths = DEFAULT_PATHS
    if threads is not None:
        threads = checked("threads", threads, int, least=1, most=1024)
    seconds, seed = checked("seconds", seconds, above=0), resolve_seed(seed)
    options = {"paths": paths, "precision": precision, "seed": seed, "threads": threads}

    pairs, notes = [], list[str]()
    for model, varied in zip(listed, _differences(listed, labels, label), strict=True):
        answer, reason = _attempt(seconds, exact, model)
        with suppress(RaresimError):  # each of its rows has that error
            notes += model.notes
        tried = _attempt(math.inf, methods_for, model)[0] if chosen is None else chosen
        if not tried:
            pairs.append(Pair(varied, None if chosen == [] else "any", answer))
            pairs[-1].failure = reason
            continue
        for method, name in zip(tried, _names(tried), strict=True):
            pairs.append(Pair(varied, name, answer))
            _run(pairs[-1], model, method, seconds, options)
    return Comparison(pairs, seed, list(dict.fromkeys(notes)), label)


def _too_slow(seconds: float) -> str:
    return f"Too slow: stopped after {duration(seconds)}. To wait longer, raise `seconds`."


def _attempt(seconds: float, work: Callable[..., Any], *given: Any, **keys: Any) -> tuple[Any, Any]:
    """The result of `work` and None; or None, and the reason why there is no result."""
    try:
        with time_limit(seconds):
            return work(*given, **keys), None
    except OutOfTime:
        return None, _too_slow(seconds)
    except RaresimError as error:
        return None, str(error)
    except Cancelled:
        raise
    except Exception as error:  # a method may hold a user's own code
        return None, f"{type(error).__name__}: {error}"


def _run(
    pair: Pair, model: Model, method: Method | str, seconds: float, options: dict[str, Any]
) -> None:
    def simulate() -> None:
        with closing(stream(model, method, **options)) as run:
            for so_far in run:
                pair.result = so_far

    try:
        with time_limit(seconds):
            pair.failure = _attempt(math.inf, simulate)[1]
    except OutOfTime:
        pair.failure = _too_slow(seconds)
        if so_far := pair.result:  # the blocks that end in time are those with the shorter paths
            doubt = Caution("doubt", pair.failure)
            pair.result = replace(so_far, _given=(doubt, *so_far._given))
    else:
        if pair.failure:
            pair.result = None
    if pair.result is None:
        return
    if (variance := pair.result.exact_relative_variance) is not None:
        pair.sample_size = Wide(paths_needed(variance))
    elif pair.exact is not None:
        size = _attempt(seconds, sample_size, model, method, seed=options["seed"])[0]
        pair.sample_size = None if size is None else Wide(size)


def _models(models: Any) -> tuple[list[Any] | None, list[Model]]:
    """The labels, if there are any, and the models."""
    labels = None
    if isinstance(models, Mapping):
        labels, models = list(models), models.values()
    elif isinstance(models, str) or not isinstance(models, Iterable):
        models = [models]
    listed = [check_model(model) for model in models]
    if not listed:
        raise RaresimError("There are no models to compare: the list is empty.")
    return labels, listed


def _methods(methods: Any) -> list[Method | str]:
    """`auto` stays a name, since it chooses anew for each model."""
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    chosen = [method_named(x) if isinstance(x, str) and x != AUTO else x for x in methods]
    for method in chosen:
        if not isinstance(method, Method | str):
            wrong = reprlib.repr(method)
            raise RaresimError(f"Expected a method such as Crude() or 'crude', not {wrong}.")
    return chosen


def _differing(settings: list[dict[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for one in settings for key in one)
    return [key for key in keys if any(one.get(key) != settings[0].get(key) for one in settings)]


def _differences(models: list[Model], labels: list[Any] | None, label: str) -> list[dict[str, Any]]:
    """For each model, the columns that tell it from the others."""
    settings = [model.settings() for model in models]
    keys = _differing(settings)
    rows = [{_column(key): one.get(key) for key in keys} for one in settings]
    if labels is None and len({model.name for model in models}) > 1:
        labels = [model.name for model in models]
        if len(set(map(repr, zip(labels, rows, strict=True)))) < len(rows):
            labels = [f"{i} {name}" for i, name in enumerate(labels)]
    elif labels is None and len(set(map(repr, rows))) < len(rows):
        labels = list(range(len(models)))
    if labels is None:
        return rows
    plain = [x.item() if isinstance(x, np.generic) else x for x in labels]
    if any(row.get(label, x) != x for x, row in zip(plain, rows, strict=True)):
        raise RaresimError(f"The models have a parameter {label!r} with other values.")
    return [{label: x, **row} for x, row in zip(plain, rows, strict=True)]


def _column(key: str) -> str:
    """Rules may have a constant called `low` or `paths`."""
    return f"model_{key}" if key in KEYS else key


def _names(methods: list[Method | str]) -> list[str]:
    """Methods of one name are told apart by their parameters, or else by their place."""
    names, given = [], [method for method in methods if isinstance(method, Method)]
    for method in methods:
        if isinstance(method, str):
            names.append(method)
            continue
        keys = _differing([other.settings() for other in given if other.name == method.name])
        settings = (f"{key}={method.settings().get(key)}" for key in keys)
        names.append(" ".join([method.name, *settings]))
    return [name if names.count(name) == 1 else f"{name} #{i}" for i, name in enumerate(names, 1)]
