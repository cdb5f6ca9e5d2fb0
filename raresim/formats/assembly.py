"""Makes a chain of a listing, for one choice of the start, good and bad states."""

import warnings
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from raresim.chain import Chain
from raresim.formats.checks import checked_weights
from raresim.formats.listing import Listing, merged
from raresim.formats.selection import Selector, some
from raresim.model import Model
from raresim.models.timed.asking import ask
from raresim.support.arrays import Bools, Floats
from raresim.support.errors import ModelWarning, NoExactAnswer, RaresimError

M = TypeVar("M", bound=Model)
SOLVED_FOR_A_NOTE = 200  # a chain with more states than this is not solved while it is loaded


def to_chain(
    listing: Listing,
    start: Any = None,
    good: Any = None,
    bad: Any = None,
    rates: bool | None = None,
    counts: bool | None = None,
) -> Chain:
    """The chain for one question. What is left as None comes from the file."""
    weight, rates, notes = checked_weights(listing, rates, counts)
    notes = [*listing.notes, *notes]
    selector = Selector(listing)
    begin = _start(listing, selector, start, notes)
    is_good, is_bad = _ends(listing, selector, good, bad)
    _check_unmatched(listing, begin, is_good | is_bad)
    notes += selector.notes + _dead_ends(listing, is_good | is_bad, rates)
    notes += _never_entered(listing, begin)
    source, target = listing.source, listing.target
    jumps = source, target, weight
    if listing.action is not None and listing.cost is None:
        jumps = merged(source, target, weight, listing.states)
    left_out = listing.left_out
    if left_out is None:
        left_out = {"bad"} if _lacks_rows(listing, is_bad, rates) else set()
    try:
        chain = Chain(
            *jumps,
            start=begin,
            good=is_good,
            bad=is_bad,
            rates=rates,
            cost=listing.cost,
            states=listing.states,
            names=listing.names,
            notes=notes,
            left_out=left_out,
        )
    except RaresimError as error:
        raise type(error)(f"{listing.origin}: {error}") from None
    for key in listing.question:
        chain.add_notes(f"The file sets {key}, but this is the chance of bad before good.")
    if chain.certain is None and listing.cost is None:
        if not chain.good.any():
            chain.add_notes(
                "No state is good, so every path ends in a bad one and the probability is 1. For "
                "the chance of failing before a return to the start, make the start good."
            )
        if is_good[begin] and not rates:
            chain.add_notes(*_loop_at_start(listing, weight, chain))
    return chain


def asked(chain: Chain, listing: Listing, **question: Any) -> Model:
    """`chain` with the question about time that is given, or else with the file's own."""
    model = ask(chain, **question)
    return ask(chain, **listing.question) if model is chain else model


def _lacks_rows(listing: Listing, states: Bools, rates: bool) -> bool:
    """Whether nothing says what follows one of `states`: no move, and no sign that it is final."""
    is_generator = bool((listing.weight < 0).any())
    if rates and (listing.first is not None or is_generator) and not listing.no_row:
        return False  # in a generator, or in PRISM's files, a final state has an empty row
    shown = (listing.weight != 0) | ((listing.source == listing.target) & rates)
    entered = np.bincount(listing.target[shown], minlength=listing.states) > 0
    rows = np.bincount(listing.source[shown], minlength=listing.states)
    return bool((states & entered & (rows == 0)).any())


def _start(listing: Listing, selector: Selector, start: Any, notes: list[str]) -> int:
    if start is not None:
        found = np.flatnonzero(selector.states("start", start))
    elif not len(found := listing.roles.get("start", np.zeros(0, int))):
        notes.append(f"No start was given, so paths start in the first state, {listing.quoted(0)}.")
        return 0
    if len(found := np.unique(found)) != 1:
        listed = f"{len(found):,} ({some(map(listing.quoted, found))})" if len(found) else "none"
        raise RaresimError(
            f"{listing.origin}: the start must be one state, but there are {listed}. "
            "Set start to one."
        )
    return int(found[0])


def _ends(listing: Listing, selector: Selector, good: Any, bad: Any) -> tuple[Bools, Bools]:
    if bad is None and "bad" not in listing.roles and listing.cost is None:
        if not selector.knows("bad"):
            raise RaresimError(
                f"{listing.origin}: say which states are bad, by setting bad. {selector.choices()}"
            )
        bad = "bad"
        if good is None and "good" not in listing.roles and selector.knows("good"):
            good = "good"
    masks = np.zeros((2, listing.states), bool)
    for mask, role, chosen in zip(masks, ("good", "bad"), (good, bad), strict=True):
        if chosen is not None:
            mask |= selector.states(role, chosen)
        elif role in listing.roles:
            mask[listing.roles[role]] = True
    is_good, is_bad = masks
    if good is None and bad is not None:  # a choice outranks the file's own
        is_good &= ~is_bad
    return is_good, is_bad


def _check_unmatched(listing: Listing, start: int, ends: Bools) -> None:
    """Refuse a row that no path can use beside a column with no row. One of them is misspelt."""
    # A start needs no column, unless it is good: then paths are meant to return to it.
    rows = [x for x in listing.no_column if ends[x] == (x == start)]
    columns = [x for x in listing.no_row if not ends[x]]
    if rows and columns:
        raise RaresimError(
            f"{listing.origin}: there is a row but no column for "
            f"{some(map(listing.quoted, rows))}, and a column but no row for "
            f"{some(map(listing.quoted, columns))}. Give each state the same name in both. A state "
            "that really has no row must be named as good or bad."
        )


def _dead_ends(listing: Listing, ends: Bools, rates: bool) -> list[str]:
    """A misspelt name, or a line that was lost, leaves a state with no way out."""
    if (listing.first is not None and not listing.no_row) or listing.action is not None:
        return []
    # A list of rates shows an absorbing state by a loop of rate 0.
    shown = (listing.weight != 0) | ((listing.source == listing.target) & rates)
    ways_out = np.bincount(listing.source[shown], minlength=listing.states)
    loose = np.flatnonzero(~ends & (ways_out == 0))
    if not len(loose):
        return []
    return [
        f"Nothing leaves {some(map(listing.quoted, loose))}, so paths end there as in a good "
        "state. If that is not meant, a name is misspelt or a row is missing."
    ]


def _never_entered(listing: Listing, start: int) -> list[str]:
    """A misspelt first state takes its transition out of the chain."""
    if not listing.spelled_out:
        return []
    moves = listing.source != listing.target
    loose = np.zeros(listing.states, bool)
    loose[listing.source[moves & (listing.weight > 0)]] = True
    loose[listing.target[moves]] = False
    loose[[start, *listing.roles.get("start", ())]] = False
    if not loose.any():
        return []
    return [
        f"Nothing enters {some(map(listing.quoted, np.flatnonzero(loose)))}, so no path uses the "
        "transitions from there. If that is not meant, a name is misspelt or a row is missing."
    ]


def _loop_at_start(listing: Listing, weight: Floats, chain: Chain) -> tuple[str, ...]:
    """Books differ on whether a step that stays in a good start is a return to it."""
    staying = weight[(listing.source == chain.start) & (listing.target == chain.start)].sum()
    if not staying:
        return ()
    leaving = float(chain.exit_rate[chain.start])
    note = (
        f"The start {listing.quoted(chain.start)} is good and can stay where it is. Staying is "
        "not counted as a return, so a path begins with the first jump away. If staying counts "
        f"as a return, multiply the probability by {leaving:.10g}"
    )
    if chain.states <= SOLVED_FOR_A_NOTE:
        with suppress(NoExactAnswer):
            note += f", which gives {chain.exact() * leaving}"
    return (f"{note}.",)


def warn_of_notes(model: M) -> M:
    """Warn the caller of a public function about whatever the model's notes say."""
    for note in model.notes:
        warnings.warn(note, ModelWarning, stacklevel=3)
    return model
