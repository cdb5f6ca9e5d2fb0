"""What listed numbers must satisfy to be probabilities or rates, and a message for each fault."""

import dataclasses

import numpy as np

from raresim.formats.listing import Listing
from raresim.parameters import checked
from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.errors import RaresimError
from raresim.support.graph import row_sums
from raresim.support.transitions import off_beside_loop

ARITHMETIC = 1e-12  # a sum that is off by less than this share is right
LEAST_PERCENT, MOST_PERCENT = 80, 110  # such sums look like percentages, with a slip or a gap
SINGLE_PRECISION = 1e-6  # one that is off by less is rounded, whatever digits it shows
MOST_ROUNDING = 0.025  # one that is off by more is wrong, however few digits it shows


def checked_weights(
    listing: Listing, rates: bool | None = None, counts: bool | None = None
) -> tuple[Floats, bool, list[str]]:
    """The weights to build a chain from, whether they are rates, and any warnings.

    `rates` and `counts` outrank what the file says about its numbers.
    """
    rates = None if rates is None else checked("rates", rates, bool)
    counts = listing.counts and not rates if counts is None else checked("counts", counts, bool)
    if counts and rates:
        raise RaresimError("The numbers are either counts or rates. Set only one of the two.")
    if listing.unless_counts and not counts:
        raise RaresimError(listing.unless_counts)
    if counts and listing.unclear:
        raise RaresimError(listing.unclear)
    try:
        found = _weights(listing, rates, counts)
    except RaresimError as error:  # a doubt of the reader's may be the cause
        raise RaresimError(" ".join([str(error), *listing.notes])) from None
    if listing.if_transposable and _fits_transposed(listing, rates, counts):
        raise RaresimError(listing.if_transposable)
    return found


def _fits_transposed(listing: Listing, rates: bool | None, counts: bool) -> bool:
    transposed = dataclasses.replace(listing, source=listing.target, target=listing.source)
    try:
        _weights(transposed, rates, counts)
    except RaresimError:
        return False
    return True


def _weights(listing: Listing, rates: bool | None, counts: bool) -> tuple[Floats, bool, list[str]]:
    told = bool(rates) or listing.counted  # not merely by a heading such as "conversion rate"
    guessed = rates is None and listing.guessed_kind
    if rates is None:
        rates = False if counts else listing.rates
    if not listing.states:
        raise RaresimError(f"{listing.origin}: there are no transitions.")
    weight = listing.weight
    diagonal = (weight < 0) & (listing.source == listing.target) & (rates is not False)
    faults = (
        (np.isnan(weight), "is NaN, not a number. Write 0 where there is no move"),
        (np.isinf(weight), "is infinite"),
        ((weight < 0) & ~diagonal, "is negative ({:.10g})"),
    )
    for wrong, fault in faults:
        if wrong.any():
            i = int(np.argmax(wrong))
            noun = "count" if counts else {None: "value", False: "probability", True: "rate"}[rates]
            raise RaresimError(
                f"{listing.place(i)}: the {noun} of {_arrow(listing, i)} {fault.format(weight[i])}."
            )
    _refuse_duplicates(listing)
    with np.errstate(over="ignore", invalid="ignore"):
        if diagonal.any():
            return np.where(diagonal, 0, weight), True, _check_generator(listing, diagonal)
        if counts:
            sums = row_sums(listing.source, weight, listing.states)
            return weight / np.where(sums > 0, sums, 1)[listing.source], False, []
        shares = _as_percentages(listing)
        notes = []
        if rates and guessed and _has_loops(listing):  # "default rates" are probabilities
            fact = "A heading speaks of rates, but states can also stay where they are"
            if shares is None and _sum_to_one(listing.source, weight, listing.states)[2].any():
                advice = "If the numbers are not rates per unit of time, set rates=false."
                return weight, True, [f"{fact}. Those entries were ignored. {advice}"]
            notes.append(f"{fact}, and the rows add up. So they were read as probabilities.")
        elif rates:
            doubt = (
                "Every row sums to 100, but the numbers were read as rates. If they are "
                "percentages, set rates=false."
            )
            doubtful = shares is not None and (_has_loops(listing) or not told)
            return weight, True, [doubt] if doubtful else []
        if shares is not None:
            weight = shares
            notes.append("Every row sums to 100, so the numbers were read as percentages.")
            if rates is None and not (listing.times or _has_loops(listing)):
                notes[0] += " Only if they are rates per unit of time, set rates=true."
        scale, rounded = _check_probabilities(listing, weight, declared=rates is False)
    return weight / scale[listing.source], False, notes + rounded


def _moving(listing: Listing) -> Bools:
    """The states that can be left."""
    jumps = (listing.source != listing.target) & (listing.weight > 0)
    return np.bincount(listing.source[jumps], minlength=listing.states) > 0


def _has_loops(listing: Listing) -> bool:
    """Whether a state can both stay and leave, which a table of rates does not show."""
    loops = (listing.source == listing.target) & (listing.weight > 0)
    return bool(_moving(listing)[listing.source[loops]].any())


def _as_percentages(listing: Listing) -> Floats | None:
    """The weights as shares of 1, if the row of every state that can be left sums to 100."""
    moving = _moving(listing)
    sums = row_sums(listing.source, listing.weight, listing.states)[moving]
    if not (len(sums) and (abs(sums / 100 - 1) <= MOST_ROUNDING).all()):
        return None
    shares = np.where(moving[listing.source], listing.weight / 100, listing.weight > 0)
    return None if _sum_to_one(listing.source, shares, listing.states)[2].any() else shares


def _arrow(listing: Listing, i: int) -> str:
    return f"{listing.quoted(listing.source[i])} → {listing.quoted(listing.target[i])}"


def _refuse_duplicates(listing: Listing) -> None:
    keys = [listing.source.astype(np.int64) * listing.states + listing.target]
    keys += [] if listing.action is None else [listing.action]
    order = np.lexsort(keys)
    same = np.flatnonzero(np.all([np.diff(key[order]) == 0 for key in keys], axis=0))
    if len(same):
        k = same[np.argmin(order[same + 1])]
        earlier = listing.place(order[k]).removeprefix(f"{listing.origin}, ")
        raise RaresimError(
            f"{listing.place(order[k + 1])}: {_arrow(listing, order[k])} is a duplicate of "
            f"{earlier}. List each transition once, with its total."
        )


def _rounding(row: Ints, values: Floats, states: int) -> Floats:
    """How far the sum of each row can have moved when its entries were cut to the digits shown.

    All of a row's entries are taken to have as many decimals, or as many significant digits, as
    its longest. So 0.333 three times may be a rounded 1, but 0.5 and 0.4 may not.
    """
    row, values = row[values > 0], np.clip(values[values > 0], 1e-280, 1e280)
    decade = np.floor(np.log10(values))
    digits = np.full(len(values), 17.0)
    for n in range(12, 0, -1):
        scaled = values / 10 ** (decade + 1 - n)
        digits[abs(scaled - np.round(scaled)) < 1e-14 * scaled] = n
    longest, decimals = np.full(states, 3.0), np.full(states, 2.0)
    np.maximum.at(longest, row, digits)
    np.maximum.at(decimals, row, digits - decade - 1)
    # From three digits on, allow for digits that were dropped and not rounded.
    fixed = 10 ** -decimals[row] * np.where(decimals[row] > 2, 1, 0.499)
    floating = 10 ** (decade + 1 - longest[row]) * np.where(longest[row] > 3, 1, 0.5)
    return np.maximum(row_sums(row, fixed, states), row_sums(row, floating, states))


def _compare(row: Ints, values: Floats, sums: Floats, wanted: Floats) -> tuple[Bools, Bools]:
    """The rows whose sum is off, and those of them that rounding does not explain."""
    gap = abs(sums - wanted)
    off = ~(gap <= wanted * (ARITHMETIC + 2e-16 * np.bincount(row, minlength=len(sums))))
    slack = _rounding(row[off[row]], values[off[row]], len(sums))
    slack = np.clip(slack, SINGLE_PRECISION * wanted, MOST_ROUNDING * wanted)
    return off, off & ~(gap <= slack)


def _first(listing: Listing, rows: Bools) -> tuple[int, str]:
    """The first of these states in the file, and the start of a sentence about its row."""
    i = int(np.argmax(rows[listing.source]))
    return int(listing.source[i]), listing.place(i)


def _others(rows: Bools) -> str:
    more = int(rows.sum()) - 1
    if not more:
        return ""
    return f" ({more:,} more {'row is' if more == 1 else 'rows are'} off too)"


def _sum_to_one(row: Ints, weight: Floats, states: int) -> tuple[Floats, Bools, Bools]:
    sums = row_sums(row, weight, states)
    sums[sums == 0] = 1  # a state with no way out stays where it is
    return sums, *_compare(row, weight, sums, np.ones(states))


def _check_probabilities(
    listing: Listing, weight: Floats, declared: bool
) -> tuple[Floats, list[str]]:
    """What to divide each row by, and a warning if that is not 1."""
    sums, off, wrong = _sum_to_one(listing.source, weight, listing.states)
    faint = off_beside_loop(listing.source, listing.target, weight, listing.states) & ~off
    off = off | faint
    scale = np.where(off, sums, 1)
    if not off.any():
        return scale, []
    shown = wrong if wrong.any() else off
    x, place = _first(listing, shown)
    fact = (
        f"{place}: the probabilities out of state {listing.quoted(x)} sum to "
        f"{sums[x]:.{15 if faint[x] else 13}g}, not 1{_others(shown)}."
    )
    if faint[x]:
        fact += " The gap is tiny, but not beside the jumps that leave this state: check them."
        return scale, [f"{fact} Such rows were rescaled to sum to 1."]
    if not wrong.any():
        return scale, [f"{fact} That looks like rounding, so such rows were rescaled to sum to 1."]
    raise RaresimError(_diagnosis(listing, fact, sums, wrong, declared))


def _diagnosis(listing: Listing, fact: str, sums: Floats, wrong: Bools, declared: bool) -> str:
    """What rows that do not sum to 1 may mean. A key is advised only where the numbers fit it."""
    if listing.times:
        return fact  # the reader's note says what to do
    for unit in 1, 100:
        if not _sum_to_one(listing.target, listing.weight / unit, listing.states)[2].any():
            return (
                f"{fact} The columns sum to {unit} instead: transpose the matrix, or exchange "
                "from and to."
            )
    moving, loops = _moving(listing), _has_loops(listing)
    whole = bool((listing.weight == np.round(listing.weight)).all())
    counts = " If the numbers are counts of observed moves, set counts=true."
    hundred = bool((abs(sums[moving] - 100) < 1e-6).any())
    if hundred or (moving.any() and np.median(sums[moving]) >= LEAST_PERCENT):
        off = moving & _sum_to_one(listing.source, listing.weight / 100, listing.states)[2]
        if off.any() and sums[moving].max() <= MOST_PERCENT:
            x, place = _first(listing, off)
            return (
                f"{place}: the numbers look like percentages, but those out of state "
                f"{listing.quoted(x)} sum to {sums[x]:.13g}, not 100{_others(off)}. Is an entry "
                f"wrong, or a column missing?{counts * whole}"
            )
    last = listing.source[-1]
    right = int((moving & ~wrong).sum())
    cut = not listing.counted and wrong.sum() == 1 and wrong[last] and sums[last] < 1
    # Only PRISM writes rates with self-loops. Elsewhere even an absorbing 1 marks probabilities.
    stays = ((listing.source == listing.target) & (listing.weight > 0)).any()
    explicit = listing.origin.lower().endswith((".tra", ".pexp"))
    if not declared and (explicit or (not stays and right <= wrong.sum())):
        fact += " If the numbers are rates, set rates=true."
    if cut and "line" in listing.place(0):
        fact += " This is the last row, so the file may be truncated."
    if (whole or (loops and sums[wrong].min() > 2)) and (whole or right == 0):
        fact += counts
    return fact


def _check_generator(listing: Listing, diagonal: Bools) -> list[str]:
    """A negative diagonal must cancel the rest of its row."""

    def compare(row: Ints) -> tuple[Floats, Bools, Bools]:
        leaving = row_sums(row, listing.weight * ~diagonal, listing.states)
        stated = row_sums(row, -listing.weight * diagonal, listing.states)
        return leaving - stated, *_compare(row, abs(listing.weight), leaving, stated)

    sums, off, wrong = compare(listing.source)
    if not off.any():
        return []
    shown = wrong if wrong.any() else off
    x, place = _first(listing, shown)
    fact = (
        f"{place}: a negative diagonal makes this a generator, but the row of state "
        f"{listing.quoted(x)} sums to {sums[x]:.6g}, not 0{_others(shown)}."
    )
    if not wrong.any():
        return [f"{fact} That looks like rounding, so only the rates off the diagonal are used."]
    if not compare(listing.target)[2].any():
        fact += " The columns sum to 0 instead: transpose the matrix."
    raise RaresimError(fact)
