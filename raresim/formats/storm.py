"""Storm's two formats.

Its explicit files hold the transitions (.tra) and the labels (.lab). Its direct encoding (DRN) is
one file with the states, their labels and their transitions.
"""

import re
from collections.abc import Iterator

import numpy as np

from raresim.formats.listing import Collector, Listing, whole
from raresim.formats.numbers import parse_numbers
from raresim.formats.prism import is_continuous
from raresim.formats.source import Source, quoted, tidy
from raresim.support.arrays import Ints
from raresim.support.graph import row_sums


def read(source: Source) -> Listing:
    lines = source.lines("#")
    rates = is_continuous(source, *next(lines))
    found = Collector(source)
    found.add_triples(lines)
    listing = found.listing(rates=rates)
    if len(found) and (last := listing.source.max()) < listing.states - 1:
        # There are no counts to compare with, but Storm writes a line for every state.
        listing.notes.append(
            f"{source.name} has no transitions out of the states after {last}, so paths end "
            "there. If that is not meant, the file is truncated."
        )
    return listing


def read_labels(source: Source, states: int) -> dict[str, Ints]:
    lines = source.lines()
    members: dict[str, list[int]] = {}
    for _, text in lines:
        if text.upper() == "#END":
            break
        if text[0] != "#":
            members |= {name: [] for name in text.split()}
    else:
        raise source.error(None, "#DECLARATION has no #END. The file is truncated.")
    numbers = Collector(source, states)
    for line, text in lines:
        state, *names = text.split()
        x = numbers.state(line, state)
        for name in names:
            if name not in members:
                raise source.error(line, f"unknown label {quoted(name)}: it is not declared.")
            members[name].append(x)
    return {name: np.array(found, int) for name, found in members.items()}


# state 3 !exit-rate [rewards] labels
_STATE = re.compile(r"state\s+(\S+)\s*(?:!\s*(\S+))?\s*(?:\[[^]]*\])?(.*)", re.IGNORECASE)
_LABEL = re.compile(r'"([^"]*)"|(\S+)')
EXIT_RATE_TOLERANCE = 1e-4  # older versions of Storm print six digits


def _drn_header(source: Source, lines: Iterator[tuple[int, str]]) -> tuple[bool, int]:
    """Whether the values are rates, and the number of states."""
    fields: dict[str, tuple[int, str]] = {}
    key = ""
    for line, text in lines:
        if entry := re.match(r"@(\w+)\s*:?\s*(.*)", text):
            key, text = entry[1].lower(), entry[2]
        if key == "model":
            break
        if text:
            fields.setdefault(key, (line, text))
    else:
        raise source.error(None, "there is no line @model. The file is truncated, or is not DRN.")
    if missing := {"type", "nr_states"} - fields.keys():
        raise source.error(None, f"@{min(missing)} is missing.")
    rates = is_continuous(source, *fields["type"])
    if "parameters" in fields:
        line, names = fields["parameters"]
        raise source.error(line, f"the model is parametric. Give {quoted(names)} values first.")
    line, count = fields["nr_states"]
    states = whole(source, line, count, "the number of states")
    source.limits.check(source.at(line), states)
    return rates, states


def read_drn(source: Source) -> Listing:
    lines = source.lines("//")
    rates, states = _drn_header(source, lines)
    found = Collector(source, states)
    members: dict[str, list[int]] = {}
    state_lines: list[int] = []
    exits: list[str] = []
    x, actions, row_start = -1, 0, 0
    for line, text in lines:
        head, colon, value = text.partition(":")
        if colon and text[0].isdigit() and x >= 0:
            found.add(line, x, found.state(line, head.strip()), value)
        elif text[:6].lower() == "action" and x >= 0:
            if (actions := actions + 1) > 1:
                raise source.error(line, f"state {x} has a second action, as only an MDP can.")
        elif state := _STATE.fullmatch(text):
            x, actions, row_start = x + 1, 0, len(found)
            if found.state(line, state[1]) != x:
                raise source.error(line, f"expected state {x}, not state {state[1]}.")
            state_lines.append(line)
            exits.append(state[2] or "nan")
            for in_quotes, bare in _LABEL.findall(state[3]):
                members.setdefault(tidy(in_quotes or bare), []).append(x)
        else:
            raise source.malformed(line, "'state', 'action' or 'target : value'", text)
    if x + 1 < states or (len(found) == row_start and not rates):
        raise source.error(
            None, f"it promises {states:,} states, but ends in state {x}. The file is truncated."
        )
    labels = {name: np.array(numbers) for name, numbers in members.items()}
    listing = found.listing(rates=rates, labels=labels, counted=True)
    if rates and np.isfinite(listing.weight).all() and (listing.weight >= 0).all():
        stated = parse_numbers(exits, lambda i: source.at(state_lines[i]), source.decimal)
        sums = row_sums(listing.source, listing.weight, states)
        right = np.isclose(sums, stated, rtol=EXIT_RATE_TOLERANCE, atol=0) | np.isnan(stated)
        if not right.all():
            y = int(np.argmin(right))
            raise source.error(
                state_lines[y],
                f"the rates out of state {y} sum to {sums[y]:.10g}, not to its exit rate "
                f"{stated[y]:.10g}.{' The file seems truncated.' if y == x else ''}",
            )
    return listing
