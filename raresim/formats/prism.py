"""PRISM's explicit files: transitions (.tra), labels (.lab) and state vectors (.sta).

A combined export (.pexp) holds them all, each under a comment that names it.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from raresim.formats.contents import Contents
from raresim.formats.listing import Collector, Listing, whole
from raresim.formats.source import Source, quoted
from raresim.support.arrays import Ints

ROUNDED_ONE = 1.01  # a larger value cannot be a rounded probability, so it is a rate
_DECLARATION = re.compile(r'(\d{1,9})\s*=\s*["“”]([^"“”]*)["“”]')
_SECTION = re.compile(
    r"^[ \t]*#[ \t]*(transitions|states|labels|observations|(?:state |transition )rewards"
    r"|reward structure)[ \t]*(?:\(\w+\)|\".*\")?[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)
_LABELS = re.compile(r'^[ \t]*(#DECLARATION|\d+[ \t]*=[ \t]*")', re.IGNORECASE | re.MULTILINE)
# PRISM up to 4.10.1 reads no comments, so a saved chain declares this label to say it has rates.
RATES_LABEL = "raresim_ctmc"


def sections(text: str) -> dict[str, str]:
    """The files that one text holds, by their suffixes. Each keeps its line numbers."""
    suffixes = {"transitions": ".tra", "states": ".sta", "labels": ".lab"}
    starts = [(0, ".tra")]
    for match in _SECTION.finditer(text):
        # A comment such as "# states" above the transitions starts no section.
        suffix = suffixes.get(match[1].lower(), "")
        if suffix != ".sta" or re.match(r"\s*(\(|\d+:\()", text[match.end() : match.end() + 100]):
            starts.append((match.start(), suffix))
    if labels := _LABELS.search(text):
        starts.append((labels.start(), ".lab"))
    starts.sort(key=lambda start: start[0])
    found: dict[str, list[str]] = {}
    ends: dict[str, int] = {}  # the line on which each file ends so far
    line = 0
    for (begin, suffix), (end, _) in pairwise([*starts, (len(text), "")]):
        found.setdefault(suffix, []).append("\n" * (line - ends.get(suffix, 0)) + text[begin:end])
        line = ends[suffix] = line + text.count("\n", begin, end)
    return {suffix: "".join(parts) for suffix, parts in found.items() if suffix}


def settle_kind(listing: Listing) -> None:
    """Decide on rates where the file does not give its type."""
    if listing.labels.pop(RATES_LABEL, None) is not None and listing.rates is None:
        listing.rates = True
    if listing.rates is None and (listing.weight > ROUNDED_ONE).any():
        listing.rates = True
        listing.notes.append(
            f"{listing.origin} does not say if it is a DTMC or a CTMC. It has values above 1, so "
            "they were read as rates unless rates or counts was set."
        )


def is_continuous(source: Source, line: int | None, kind: str) -> bool:
    """Whether a model of this type has rates. Any type but a Markov chain is refused by name."""
    if kind.upper() not in ("DTMC", "CTMC"):
        raise source.error(
            line,
            f"this model is of type {quoted(kind.upper())}. Only Markov chains (DTMC and CTMC) "
            "can be read: resolve its choices first.",
        )
    return kind.upper() == "CTMC"


def read(source: Source) -> Listing:
    kind = re.search(r"#\s*transitions\s*\((\w+)\)", source.text[:4000], re.IGNORECASE)
    rates = is_continuous(source, None, kind[1]) if kind else None
    lines = source.lines("#")
    top, header = next(lines, (1, ""))
    counts = header.split()
    if len(counts) in (3, 4) and all(map(str.isdecimal, counts)):
        raise source.error(
            top,
            "three or more numbers in the header mean an MDP. Only Markov chains (DTMC and CTMC) "
            "can be read; their header is 'states transitions'.",
        )
    expected = "the header 'states transitions', 'dtmc' or 'ctmc'"
    if len(counts) != 2:
        raise source.malformed(top, expected, header)
    states, transitions = (whole(source, top, count, expected) for count in counts)
    source.limits.check(source.at(top), states, transitions)

    found = Collector(source, states)
    actions: list[int] = []
    known = {"": 0}
    for line, text in lines:
        words = text.split()
        if len(words) == 3 and ":" not in text:
            found.add_numbered(line, *words)
            actions.append(0)
            continue
        for head, value, name in _moves(source, line, text):
            found.add_numbered(line, words[0], head, value)
            actions.append(known.setdefault(name, len(known)))
    found.expect(transitions, top)
    action = np.array(actions) if len(known) > 1 else None
    return found.listing(rates=rates, action=action, counted=True)


def _moves(source: Source, line: int, text: str) -> Iterator[tuple[str, str, str]]:
    """Target, value and action from `i j x action`, or from the row `i x:j x:j:action ...`."""
    tail, *words = text.split()
    if len(words) == 3 and ":" not in text and re.match(r"[^\W\d]|[\[\"]", words[2]):
        yield words[0], words[1], words[2]
    elif all(word.count(":") in (1, 2) for word in words) and tail.isdecimal():
        for word in words:
            value, head, *action = word.split(":")
            yield head, value, "".join(action)
    else:
        raise source.malformed(line, "two state numbers and a value", text)


def read_labels(source: Source, states: int) -> dict[str, Ints]:
    lines = source.lines()
    top, header = next(((n, text) for n, text in lines if text[0] != "#"), (1, ""))
    names = {int(index): name for index, name in _DECLARATION.findall(header)}
    if not names or _DECLARATION.sub("", header).partition("#")[0].strip():
        raise source.malformed(top, 'labels such as 0="init" 1="deadlock", or #DECLARATION', header)
    members: dict[str, list[int]] = {name: [] for name in names.values()}
    numbers = Collector(source, states)
    for line, text in lines:
        state, colon, indices = text.partition("#")[0].partition(":")
        if state or colon:
            if not (colon and indices.strip()):
                raise source.malformed(line, "'state: label numbers'", text)
            x = numbers.state(line, state.strip())
            for word in indices.split():
                if (index := whole(source, line, word, "a label's number")) not in names:
                    raise source.error(line, f"unknown label {index}: line {top} does not have it.")
                members[names[index]].append(x)
    return {name: np.array(found, int) for name, found in members.items()}


def read_states(source: Source, states: int) -> list[str]:
    """Each state's values, such as (7,2), which serve as its name."""
    names, numbers = {}, Collector(source, states)
    for index, (line, text) in enumerate(source.lines("#")):
        state, _, values = "".join(text.split()).partition(":")
        if index == 0 and text[0] == "(":
            continue
        if not (values.startswith("(") and values.endswith(")")):
            raise source.malformed(line, "'state:(values)'", text)
        names[numbers.state(line, state)] = values
    if (distinct := len(set(names.values()))) != states:
        raise source.error(
            None,
            f"it describes {distinct:,} states, but the chain has {states:,}. It is truncated, or "
            "belongs to another chain.",
        )
    return [names[x] for x in range(states)]


def write(chain: Contents) -> dict[str, str]:
    """The text of the .tra and the .lab file. States go by their numbers."""
    kind = f' 4="{RATES_LABEL}"' if chain.rates else ""
    moves = [f"{x} {y} {value!r}\n" for x, y, value in chain.transitions() if value]
    labelled = np.zeros((chain.states, 4), bool)
    for column, role in (0, "start"), (2, "good"), (3, "bad"):
        labelled[chain.roles[role], column] = True
    labels = [
        f"{x}: {' '.join(map(str, np.flatnonzero(labelled[x])))}\n"
        for x in np.flatnonzero(labelled.any(axis=1))
    ]
    return {
        ".tra": f"{chain.states} {len(moves)}\n{''.join(moves)}",
        ".lab": f'0="init" 1="deadlock" 2="good" 3="bad"{kind}\n{"".join(labels)}',
    }
