"""Finds the states that `start`, `good` and `bad` name."""

import difflib
import json
import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from raresim.formats.listing import Listing
from raresim.formats.source import misreadings, quoted, tidy
from raresim.support.arrays import Bools, Ints
from raresim.support.errors import RaresimError
from raresim.support.toml import parse_value
from raresim.support.transitions import refuse_numeric_mask

MOST_COMMAS = 64  # within one name, such as (0,1,2), in a list of names


def _loose(name: object) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", tidy(str(name)).casefold().replace(" ", ""))


def _pieces(text: str) -> list[str]:
    """The text between commas. A comma in round brackets, as in (4,true), is part of a name."""
    pieces = [[""]]
    for part in re.split(r"(?<=[()])", text):
        first, *others = [part] if part.endswith(")") else part.split(",")
        pieces[-1].append(first)
        pieces += ([other] for other in others)
    return ["".join(parts) for parts in pieces]


class Selector:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.notes: list[str] = []

    def states(self, role: str, chosen: Any) -> Bools:
        """A mask from a state, a label, text such as "a, b, !up", a list of those, or a test."""
        count = self.listing.states
        if callable(chosen):
            return np.array([bool(chosen(self.listing.name(x))) for x in range(count)])
        mask = np.zeros(count, bool)
        if (found := self._find(chosen)) is not None:
            mask[found] = True
            if isinstance(chosen, str):
                self._check_one_reading(role, chosen)
        elif isinstance(chosen, str):
            self._mark_text(mask, role, chosen)
        elif isinstance(chosen, Iterable) and getattr(chosen, "shape", None) != ():
            items = chosen.tolist() if isinstance(chosen, np.ndarray) else list(chosen)
            if len(items) == count and all(isinstance(x, bool | np.bool_) for x in items):
                return np.array(items)
            if isinstance(chosen, tuple) and isinstance(self.listing.name(0), tuple):
                for item in items:
                    if not isinstance(item, tuple):
                        raise self._unknown(role, str(chosen))
            if not isinstance(chosen, set | frozenset | range):
                self._check_is_no_mask(role, items)
            for item in items:
                found = self._find(item)
                mask[self.states(role, item) if found is None else found] = True
        else:
            raise self._unknown(role, str(chosen))
        return mask

    def _check_is_no_mask(self, role: str, items: list[Any]) -> None:
        """Python takes True for the state 1, and a mask of numbers looks like a list of states."""
        count = self.listing.states
        flat = [x[0] if isinstance(x, list) and len(x) == 1 else x for x in items]
        if not flat or not all(isinstance(x, Real | np.bool_) and x in (0, 1) for x in flat):
            return
        refuse_numeric_mask(role, [float(x) for x in flat], count)
        truths = all(isinstance(x, bool | np.bool_) for x in flat)
        if truths and not any(isinstance(name, bool | np.bool_) for name in self._exact):
            raise RaresimError(
                f"{role} looks like a mask, but it has {len(flat):,} entries for {count:,} states."
            )
        if len(flat) > 2:
            self.notes.append(
                f"{role} was read as a list of states, although it repeats 0 or 1. A mask has "
                f"True or False for each of the {count:,} states."
            )

    def knows(self, name: str) -> bool:
        return self._find(name) is not None

    def _mark_text(self, mask: Bools, role: str, text: str) -> None:
        typed = parse_value(text) if text.lstrip().startswith(("[", '"', "'")) else text
        if isinstance(typed, list) or (isinstance(typed, str) and typed != text):
            mask |= self.states(role, typed if isinstance(typed, list) else [typed])
            return
        pieces, i = _pieces(text), 0
        if len(pieces) > 2 and all(piece.strip() in ("0", "1") for piece in pieces):
            self._check_is_no_mask(role, [int(piece) for piece in pieces])
        commas = max((str(name).count(",") for name in self._exact), default=0)
        while i < len(pieces):
            for j in range(min(i + min(commas, MOST_COMMAS) + 1, len(pieces)), i, -1):
                if self._mark_term(mask, term := ",".join(pieces[i:j]).strip()):
                    self._check_one_reading(role, term.removeprefix("!"))
                    i = j
                    break
            else:
                raise self._unknown(role, pieces[i].strip().removeprefix("!"))

    def _check_one_reading(self, role: str, text: str) -> None:
        """Text such as "a,b" may name one state, or two. The exact spelling of a name wins."""
        parts = [piece.strip() for piece in _pieces(text)]
        if role == "start" or len(parts) < 2 or not all(map(self.knows, [text, *parts])):
            return
        name = next((str(x) for x in self._exact if _loose(x) == _loose(text)), text)
        one, several = (json.dumps(x, ensure_ascii=False) for x in ([name], parts))
        doubt = (
            f"{quoted(text)} in {role} can be read in two ways. Write {role}={one} for the one "
            f"state, or {role}={several} for {len(parts)} states. A shell needs single quotes "
            "round the whole setting."
        )
        if text not in self._exact:
            raise RaresimError(f"{self.listing.origin}: {doubt}")
        self.notes.append(f"{doubt} It was read as the one state.")

    def _mark_term(self, mask: Bools, term: str) -> bool:
        for name in term, term.strip("\"'"):
            if (found := self._find(name)) is not None:
                mask[found] = True
                return True
        if term.startswith("!"):
            others = np.zeros_like(mask)
            if term[1:2] not in ("", "!") and self._mark_term(others, term[1:].strip()):
                mask |= ~others
                return True
        return not term

    @cached_property
    def _exact(self) -> dict[Hashable, int | Ints]:
        """A state's name outranks a label of the same spelling."""
        listing = self.listing
        names = () if listing.names is None or isinstance(listing.names, range) else listing.names
        known: dict[Any, int | Ints] = {**listing.roles, **listing.labels}
        return known | {name: x for x, name in enumerate(names)}

    @cached_property
    def _roughly(self) -> dict[str, int | Ints | None]:
        """By spelling without case or spaces; None where that fits more than one name."""
        found: dict[str, int | Ints | None] = {}
        for name, states in self._exact.items():
            key = _loose(name)
            found[key] = None if key in found else states
        return found

    def _find(self, name: Any) -> int | Ints | None:
        try:
            if name in self._exact:
                return self._exact[name]
        except TypeError:  # a list or an array
            return None
        if isinstance(name, range | frozenset):
            return None
        text, first = tidy(str(name)), self.listing.first
        if text in self._exact:
            return self._exact[text]
        numbered = first is not None and re.fullmatch(r"[0-9]{1,18}", text)
        if numbered and 0 <= (x := int(text) - (first or 0)) < self.listing.states:
            return x
        if self.listing.guessed_encoding:
            for spelling in misreadings(text):
                if spelling in self._exact:
                    return self._exact[spelling]
        return self._roughly.get(_loose(text))

    def choices(self) -> str:
        """What can be chosen, in a sentence or two."""
        listing = self.listing
        if listing.first is None:
            states = some(map(listing.quoted, range(listing.states)))
        else:
            states = f"{listing.first} to {listing.first + listing.states - 1}"
        labels = f" The labels are {some(map(quoted, listing.labels))}." if listing.labels else ""
        return f"The states are {states}.{labels}"

    def _unknown(self, role: str, name: str) -> RaresimError:
        listing = self.listing
        close = difflib.get_close_matches(name[:100], map(str, islice(self._exact, 2000)), 1)
        hint = f" Did you mean {quoted(close[0])}?" if close and not name.isdigit() else ""
        if listing.guessed_encoding and not name.isascii():
            hint += " If the names look garbled, set the file's encoding, as in encoding=cp1251."
        if not listing.labels and listing.origin.lower().endswith(".tra") and not name.isdigit():
            hint += " Labels come from a .lab file, and there is none with this one."
        return RaresimError(
            f"{listing.origin}: unknown state or label {quoted(name)} in {role}.{hint} "
            f"{self.choices()}"
        )


def some(names: Iterable[str], most: int = 12) -> str:
    shown = list(islice(names, most + 1))
    return ", ".join(shown[:most]) + ", …" * (len(shown) > most)
