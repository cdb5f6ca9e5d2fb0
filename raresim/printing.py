"""Estimates as text and as HTML. However a number is shown, its verdict is shown with it."""

import dataclasses
import html
import math
from typing import Any

from raresim.results import Estimate
from raresim.support.tables import COLOURS
from raresim.support.tables import NO_FORMULAS as NO_FORMULAS
from raresim.support.text import count, duration, number, percent

Result = Any  # an `Estimate`, or a result made from estimates
# What `pandas.DataFrame([one, other])` shows of an estimate.
COLUMNS = "method trust estimate low high log10_estimate relative_error paths hits seconds seed"


class Printed:
    """Base of the results that have a `trust`. Each gives `_title`, `_figures` and `_rows`."""

    def __str__(self: Result) -> str:
        return f"{self._figures()} ({self.trust})"

    def __format__(self: Result, spec: str) -> str:
        if spec.endswith(tuple("eEfFgG")):
            return f"{self.estimate:{spec}} ({self.trust})"
        return format(str(self), spec)

    def __repr__(self: Result) -> str:
        rows = [*self._rows(), *(("warning", warning) for warning in self.warnings)]
        lines = (f"  {name:<23}{value}" for name, value in rows)
        return "\n".join([f"{self._title()}: {self}", *lines])

    def _repr_html_(self: Result) -> str:
        bar = f"border-left:6px solid {COLOURS[self.trust]};padding-left:8px"
        heading = html.escape(f"{self._title()}: {self}")
        verdict = f'<div style="font-size:1.2em"><strong>{self.trust.capitalize()}</strong></div>'
        reasons = "".join(f"<p>{html.escape(warning)}</p>" for warning in self.warnings)
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(value)}</td></tr>'
            for name, value in self._rows()
            if name != "trust"  # the heading has it
        )
        return (
            f'<div class="{NO_FORMULAS}"><div style="{bar}">{verdict}<b>{heading}</b>{reasons}'
            f'</div><table style="margin-left:0">{rows}</table></div>'
        )


def digits(error: float) -> int:
    """As many digits as a relative error can support."""
    return 2 + math.ceil(-math.log10(min(max(error, 1e-8), 0.1)))


def figures(run: Result) -> str:
    """An estimate in one line, for a caller that words the verdict itself."""
    paths = count(run.paths, "path")
    if not run.hits:
        bound = f", so below {number(run.high, 2)}" if run._binomial else ""
        return f"no hit in {paths}{bound}"
    if run.repeats == 1:
        return f"{number(run.estimate, 5)} from {paths}"
    spread = "± rounding" if run.precision < 1e-9 else f"± {percent(run.precision)}"
    if run.precision > 0.5:
        spread = f"({number(run.low, 2)} to {number(run.high, 2)})"
    return f"{number(run.estimate, digits(run.precision))} {spread} after {paths}"


def details(run: Result) -> list[tuple[str, str]]:
    """The rows of an estimate's table."""
    ends = (number(end, digits(run.precision)) for end in (run.low, run.high))
    known = math.isfinite(run.relative_error)
    rows = [
        ("95% interval", " to ".join(ends) if known or run._binomial else "none"),
        ("trust", run.trust),
        ("relative error", number(run.relative_error) if known else "unknown"),
        ("hits", count(run.hits)),
        ("effective sample size", count(run.effective_sample_size)),
    ]
    if run.reason:
        rows.insert(0, ("why this method", run.reason))
    if known and not run._binomial:
        truth = run.exact_relative_variance
        check = "not known" if truth is None else number(truth)
        rows.append(("relative variance", f"{number(run.relative_variance)} (exact: {check})"))
    if run.repeats < run.paths:
        rows.append(("independent repeats", count(run.repeats)))
    scores = ("RAT", run.rat), ("EFF", run.eff)
    rows += [(name, number(x, 4)) for name, x in scores if x is not None]
    if run.training_paths:
        spent = f"{count(run.training_paths, 'path')}, {duration(run.training_seconds)}"
        rows.append(("training", spent))
    if run.seed is None:  # the scores came from somebody's own sampler
        return rows
    work = ("steps", count(run.steps)), ("time", duration(run.seconds)), ("seed", str(run.seed))
    return [*rows, *work]


def _show_public_fields() -> None:
    """pandas takes a dataclass by its fields. Hide the private ones, and add some properties."""
    given = {field.name for field in dataclasses.fields(Estimate)}
    shown = COLUMNS.split()
    fields: list[Any] = [(x, Any, dataclasses.field(init=x in given, default=None)) for x in shown]
    # `dataclasses.replace` still copies an InitVar.
    fields += [(x, dataclasses.InitVar, None) for x in sorted(given.difference(shown))]
    columns: Any = dataclasses.make_dataclass("Columns", fields)
    Estimate.__dataclass_fields__ = columns.__dataclass_fields__


def attach() -> None:
    """The engine holds no words, so an `Estimate` gets them from here."""
    members = {key: member for key, member in vars(Printed).items() if callable(member)}
    members |= {"_title": lambda run: run.method, "_figures": figures, "_rows": details}
    for key, member in members.items():
        setattr(Estimate, key, member)
    _show_public_fields()
