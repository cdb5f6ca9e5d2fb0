"""raresim's own model file, in TOML: a built-in family with its parameters, or any chain."""

import dataclasses
import re
from typing import Any

import numpy as np

from raresim.formats.contents import Contents
from raresim.formats.listing import Collector, Listing
from raresim.formats.numbers import parse_numbers
from raresim.formats.source import UPLOAD_LIMITS, Source, quoted, tidy
from raresim.model import Model
from raresim.models.catalog import model_named
from raresim.models.timed.asking import KEYS, TimedChain
from raresim.parameters import checked, unknown
from raresim.question import Question
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim.support.toml import read_toml

VERSION = 1
# More transitions than this are written as one block of text, which is read ten times as fast.
MOST_AS_LISTS = 10_000
MENTIONS = 6  # how often all the states may be listed, under states, good, bad and the labels
ROOM_FOR_A_STATE = 30  # so each mention has 5 characters, as names in a long list need to differ
_CHAIN_KEYS = "rates", "counts", "start", "good", "bad", "states", "transitions", "labels"


def _document(source: Source) -> dict[str, Any]:
    text, limits = source.text.replace("\xa0", " "), source.limits
    states = min(limits.states, max(len(text) // ROOM_FOR_A_STATE, UPLOAD_LIMITS.states))
    try:
        return read_toml(text, limits.lists, MENTIONS * states, _float)
    except RaresimError as error:
        raise type(error)(f"{source.name}: {error}") from None
    except (ValueError, RecursionError) as error:
        hint = " The file seems truncated." if "end of document" in str(error) else ""
        raise source.error(None, f"this is not valid TOML: {str(error)[:300]}.{hint}") from None


def read(source: Source) -> Listing | Model:
    document = _lowered(source, _document(source))
    version = document.pop("version", None)
    if version is None:
        raise source.error(None, f"a model file needs the line version = {VERSION} at its top.")
    if str(version) not in (str(VERSION), f"{VERSION}.0"):
        raise source.error(
            None, f"this raresim reads version {VERSION}, not {quoted(version)}. Is it up to date?"
        )
    name = str(document.pop("model", "chain")).strip().lower()
    try:
        if name != "chain":
            return _family(name, document)
        if "parameters" in document:
            raise RaresimError('[parameters] needs a line such as model = "mm1" above it.')
        if others := document.keys() - {*_CHAIN_KEYS, *KEYS}:
            raise unknown("key", min(others), ["model", *_CHAIN_KEYS, *KEYS])
        rates = checked("rates", document["rates"], bool) if "rates" in document else None
        counts = checked("counts", document.get("counts", False), bool)
        if rates and counts:
            raise RaresimError("the numbers are either counts or rates. Set only one of the two.")
        keys = {
            key: declared.check(document[key])
            for key, declared in TimedChain.parameters().items()
            if document.get(key, False) is not False
        }
        question = Question.from_keys(**keys)
    except RaresimError as error:
        raise type(error)(f"{source.name}: {error}") from None
    return dataclasses.replace(_chain(source, document, rates), counts=counts, question=question)


def _float(text: str) -> float | str:
    """A number too small for a double stays text, so that it is refused and not taken for 0."""
    checkpoint()
    return text if float(text) == 0 and re.match("[^eE]*[1-9]", text) else float(text)


def _lowered(source: Source, table: dict[str, Any]) -> dict[str, Any]:
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise source.error(None, "a key is set twice, in different cases.")
    return lowered


def _family(name: str, document: dict[str, Any]) -> Model:
    model = model_named(name)
    table = document.pop("parameters", {})
    if not isinstance(table, dict):
        raise RaresimError("parameters must be a table, under the heading [parameters].")
    if document:
        raise RaresimError(
            f"Unknown key {quoted(min(document))}. Parameters go under [parameters]."
        )
    numeric = {key for key, found in model.parameters().items() if found.kind in (int, float)}
    settings = {key.lower(): value for key, value in table.items()}
    return model.replace(**{k: _spelled(k, v) if k in numeric else v for k, v in settings.items()})


def _spelled(key: str, value: Any) -> Any:
    """Numbers from text such as "1/3", which TOML has no other way to hold."""
    if isinstance(value, list):
        return [_spelled(key, entry) for entry in value]
    return float(parse_numbers([value], lambda _: key)[0]) if isinstance(value, str) else value


def _chain(source: Source, document: dict[str, Any], rates: bool | None) -> Listing:
    numbers: dict[str, int] = {}

    def state(where: str, name: Any, new: bool) -> int:
        if isinstance(name, bool) or not isinstance(name, str | int) or not tidy(str(name)):
            raise RaresimError(f"{where}: a state is text or a whole number, not {quoted(name)}.")
        if (name := tidy(str(name))) not in numbers and not new:
            raise RaresimError(f"{where}: unknown state {quoted(name)}.")
        return numbers.setdefault(name, len(numbers))

    def states(key: str, names: Any, new: bool = False) -> np.ndarray:
        names = names if isinstance(names, list) else [names]
        return np.array([state(f"{source.name}, {key}", name, new) for name in names], int)

    if len(states("states", document.get("states", []), new=True)) != len(numbers):
        raise source.error(None, "states has a duplicate.")
    closed, rows = bool(numbers), document.get("transitions")
    if isinstance(rows, str):
        listing = _block(source, rows, len(numbers) if closed else None)
        numbers = numbers or {str(x): x for x in range(listing.states)}
    elif isinstance(rows, list):
        found, places = Collector(source), _places(source, len(rows))
        for i, row in enumerate(rows):
            if not isinstance(row, list) or len(row) not in (3, 4) or len(row) != len(rows[0]):
                raise RaresimError(
                    f'{places[i]}: expected ["from", "to", value], with a cost after the value '
                    f"in every row or in none, not {quoted(row)}."
                )
            x, y = (state(places[i], name, new=not closed) for name in row[:2])
            found.add(i, x, y, _number(row[2]))
        listing = found.listing(places.__getitem__, spelled_out=not closed)
        if rows and len(rows[0]) == 4:
            listing.cost = parse_numbers([_number(row[3]) for row in rows], places.__getitem__)
            listing.action = np.arange(len(rows))
    else:
        raise source.error(
            None, 'it needs model = "a family", or transitions = [["from", "to", value], ...].'
        )
    source.limits.check(source.name, states=len(numbers))
    if not isinstance(labels := document.get("labels", {}), dict):
        raise source.error(None, "labels must be a table, under the heading [labels].")
    return dataclasses.replace(
        listing,
        states=len(numbers),
        names=list(numbers),
        first=None,
        rates=rates,
        labels={key: states(f"label {quoted(key)}", names) for key, names in labels.items()},
        roles={k: states(k, document[k]) for k in ("start", "good", "bad") if k in document},
    )


def _number(value: object) -> str:
    return f"{value:.17e}" if isinstance(value, float) else str(value)


def _key_line(source: Source) -> int:
    key = re.search(r"^[ \t]*transitions[ \t]*=", source.text, re.MULTILINE | re.IGNORECASE)
    return source.text.count("\n", 0, key.start()) + 1 if key else 0


def _places(source: Source, count: int) -> list[str]:
    """The line of each transition, if each has one to itself; the TOML parser does not tell."""
    top = _key_line(source)
    lines = [n for n, text in source.lines() if n > top and text[0] == "[" and "," in text]
    if len(lines) == count:
        return [source.at(line) for line in lines]
    return [f"{source.name}, transition {i + 1}" for i in range(count)]


def _block(source: Source, text: str, states: int | None) -> Listing:
    found = Collector(source, states)
    lines = enumerate(text.split("\n"), _key_line(source) + 1)
    found.add_triples((line, text) for line, text in lines if text.strip())
    return found.listing()


def write_family(model: Model) -> str:
    import tomli_w

    return tomli_w.dumps({"version": VERSION, "model": model.name, "parameters": model.settings()})


def write_chain(chain: Contents, question: Question) -> str:
    import tomli_w

    names = chain.names
    head: dict[str, Any] = {"version": VERSION, "model": "chain", "rates": chain.rates, **question}
    head |= {role: [names[x] for x in states] for role, states in chain.roles.items()}
    head |= {"start": head["start"][0], "states": names}
    if len(chain) > MOST_AS_LISTS and chain.cost is None:
        rows = "".join(f"{x} {y} {value!r}\n" for x, y, value in chain.transitions())
        return f"{tomli_w.dumps(head)}transitions = '''\n{rows}'''\n"
    texts = [tomli_w.dumps({"x": name})[4:-1] for name in names]
    costs = [""] * len(chain) if chain.cost is None else [f", {c!r}" for c in chain.cost.tolist()]
    rows = "".join(
        f"    [{texts[x]}, {texts[y]}, {value!r}{cost}],\n"
        for (x, y, value), cost in zip(chain.transitions(), costs, strict=True)
    )
    return f"{tomli_w.dumps(head)}transitions = [\n{rows}]\n"
