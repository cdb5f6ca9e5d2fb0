"""Finds the totals and sample sizes that a table shows beside its transitions."""

import dataclasses
import re
from collections.abc import Hashable, Sequence

import numpy as np

from raresim.formats.listing import Listing
from raresim.formats.selection import some
from raresim.formats.source import quoted
from raresim.formats.tables.table import is_total
from raresim.support.arrays import Bools, Floats
from raresim.support.errors import RaresimError

# Headings that mark a margin only if its numbers fit.
_MAYBE_MARGIN = re.compile(
    r"n|(# ?)?obs\w*|counts?|sample size|number|(number|no\.?|sum) of .*|issuers?( count)?"
    r"|tot(\.|a.*)|overall|insgesamt|итого|всего|合[计計]"
)
_MARGIN = 0.025  # how far a printed total may be from the sum of rounded entries


def without_totals(
    cells: Listing, rows: list[Hashable], columns: list[Hashable]
) -> tuple[Listing, list[Hashable], list[Hashable]]:
    """Drop the margins. A state may be called Total too, so the numbers must agree as well.

    ,dry,wet,Total
    dry,7,3,10
    wet,5,5,10
    """
    notes = []
    if _has_both_margins(cells, len(rows), len(columns)):
        cells = _without(
            cells, (cells.source == len(rows) - 1) | (cells.target == len(columns) - 1)
        )
        for what, labels in ("column", columns), ("row", rows):
            notes.append(f"The {what} {quoted(labels.pop())} was read as totals, and left out.")
    counted = np.array([not is_total(str(label)) for label in rows])
    for j in reversed(range(len(columns))):
        label = str(columns[j])
        if not (is_total(label) or _MAYBE_MARGIN.fullmatch(label.casefold())):
            continue
        aside = np.array([is_total(str(x)) and x not in rows for x in columns])
        aside |= [
            bool(_MAYBE_MARGIN.fullmatch(str(x).casefold())) and x not in rows for x in columns
        ]
        aside[j] = True
        stated, others = (
            np.bincount(cells.source, np.where(chosen, cells.weight, 0), len(rows))[counted]
            for chosen in (cells.target == j, ~aside[cells.target])
        )
        with np.errstate(invalid="ignore", over="ignore"):
            is_sum = bool((abs(stated - others) <= _MARGIN * abs(others) + 1e-9).all())
        is_size = columns[j] not in rows and _are_sample_sizes(stated, others)
        last = is_total(label) and columns[j] == rows[-1] and _is_last_row_full(cells, rows)
        if columns[j] in rows and not last:
            continue
        if is_sum or is_size:
            cells = _without(cells, cells.target == j)
            cells.target -= cells.target > j
            del columns[j]
            notes.append(f"The column {quoted(label)} was read as totals, and left out.")
        elif is_total(label):
            raise RaresimError(
                f"{cells.origin}: the column {quoted(label)} does not hold the sums of the rows. "
                "Is a column missing? If this one is a state, give it another name."
            )
    if len(rows) > 1 and not counted[-1] and rows[-1] not in columns:
        cells = _without(cells, cells.source == len(rows) - 1)
        notes.append(f"The row {quoted(rows.pop())} was read as totals, and left out.")
    if not columns:
        raise RaresimError(f"{cells.origin}: there are no transitions.")
    return dataclasses.replace(cells, notes=[*cells.notes, *notes]), rows, columns


def _are_sample_sizes(stated: Floats, others: Floats) -> bool:
    """Whether the rows sum to 1, or to 100, without this column, and would not with it.

    ,dry,wet,N
    dry,0.7,0.3,120
    wet,0.5,0.5,80
    """
    stated, others = stated[others != 0], others[others != 0]
    return bool((stated >= 1).all()) and any(
        np.allclose(others, unit, rtol=_MARGIN) and not np.allclose(others + stated, unit, _MARGIN)
        for unit in (1, 100)
    )


def unnamed_totals(cells: Listing, rows: int, columns: Sequence[Hashable]) -> list[str]:
    """Warn of a last column that has no row and equals the sum of the others.

    ,dry,wet,days
    dry,7,3,10
    wet,5,5,10
    """
    sums = np.bincount(cells.source, cells.weight, rows)
    last = np.bincount(cells.source, np.where(cells.target == len(columns) - 1, cells.weight, 0))
    if rows < 2 or len(last) < rows or not np.isfinite(sums).all() or sums.max() <= 1 + _MARGIN:
        return []
    if not np.allclose(sums / 2, last, rtol=_MARGIN, atol=0):
        return []
    return [
        f"The column {quoted(columns[-1])} equals the sum of the others, but was read as a state. "
        "If it holds totals, call it Total."
    ]


def _is_last_row_full(cells: Listing, rows: list[Hashable]) -> bool:
    """Whether the last row has an entry in every column in use, as a row of totals has."""
    last, used = cells.source == len(rows) - 1, cells.weight != 0
    return bool(np.isin(cells.target[used & ~last], cells.target[used & last]).all())


def _without(cells: Listing, dropped: Bools) -> Listing:
    kept = np.flatnonzero(~dropped)
    return dataclasses.replace(
        cells,
        source=cells.source[kept],
        target=cells.target[kept],
        weight=cells.weight[kept],
        place=lambda i: cells.place(int(kept[i])),
    )


def _has_both_margins(cells: Listing, rows: int, columns: int) -> bool:
    """Whether the last row and the last column are sums of the others, whatever their names.

    ,dry,wet,both
    dry,7,3,10
    wet,5,5,10
    both,12,8,20
    """
    if min(rows, columns) < 3 or not (cells.weight >= 0).all():
        return False
    for index, last in (
        (cells.source, cells.target == columns - 1),
        (cells.target, cells.source == rows - 1),
    ):
        stated, others = (np.bincount(index, np.where(x, cells.weight, 0)) for x in (last, ~last))
        if not (stated.any() and np.allclose(stated, others, rtol=1e-3, atol=0)):
            return False
    return True


def without_subtotals(edges: Listing) -> Listing:
    """Drop from a list a "state" such as Sum, if what enters it is the sum of each other row.

    dry,dry,7
    dry,wet,3
    dry,Sum,10
    """
    names, states = list(edges.names or ()), edges.states
    for y, name in enumerate(map(str, names)):
        if not (name.isalpha() and is_total(name)):
            continue
        stated, others = (
            np.bincount(edges.source, np.where(chosen, edges.weight, 0), states)
            for chosen in (edges.target == y, edges.target != y)
        )
        halves = np.allclose((stated + others)[stated > 0], 1, rtol=_MARGIN)
        if halves or edges.roles or not np.allclose(stated, others, rtol=_MARGIN, atol=0):
            continue
        kept = _without(edges, (edges.source == y) | (edges.target == y))
        note = f"The lines with {quoted(names.pop(y))} were read as totals, and left out."
        source, target = (x - (x > y) for x in (kept.source, kept.target))
        notes = [*kept.notes, note]
        return dataclasses.replace(
            kept, source=source, target=target, states=states - 1, names=names, notes=notes
        )
    return edges


def without_undefined_rows(cells: Listing, rows: Sequence[Hashable], columns: int) -> Listing:
    """Dividing counts by their sums leaves 0/0 all along the row of a state that is never left.

    ,dry,wet
    dry,0.7,0.3
    wet,NaN,NaN
    """
    undefined = np.bincount(cells.source[np.isnan(cells.weight)], minlength=len(rows)) == columns
    if not undefined.any() or undefined.all():
        return cells
    listed = some(quoted(rows[x]) for x in np.flatnonzero(undefined).tolist())
    note = f"There are no numbers in the row of {listed}. Such a state is read as absorbing."
    return dataclasses.replace(_without(cells, undefined[cells.source]), notes=[*cells.notes, note])
