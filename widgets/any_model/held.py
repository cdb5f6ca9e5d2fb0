"""A visitor's model as it was read, and the states that its file suggests."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import raresim as rs
from raresim.chain import Chain
from raresim.formats.assembly import to_chain
from raresim.formats.checks import checked_weights
from raresim.formats.listing import Listing
from raresim.formats.reading import read
from raresim.formats.selection import Selector
from raresim.formats.source import LIMITS, UPLOAD_LIMITS, Source
from raresim.model import Model
from raresim.models.timed.asking import KEYS, TimedChain
from raresim.question import Question
from raresim.rules.language.properties import (
    SUFFIXES,
    PropertyFile,
    looks_like_properties,
    read_properties,
)
from raresim.support.errors import RaresimError
from raresim_widgets.any_model.rules import quoted_text, with_a_question
from raresim_widgets.kit import limits
from raresim_widgets.kit.frame import source

TEXT = "Your text"
ROLES = "start", "good", "bad"
READING = "rates", "counts", "layout", "decimal", "encoding", "sheet"  # the options for a file
KINDS = "rates", "counts"  # the options that say what the numbers are


def kinds_of(options: dict[str, Any]) -> dict[str, Any]:
    return {key: options[key] for key in KINDS if key in options}


@dataclass
class Held:
    """A chain that was read without fault, and the question that was last asked of it."""

    files: dict[str, bytes]
    options: dict[str, Any]
    found: Listing | Model
    roles: dict[str, str] = field(default_factory=dict)
    _built: tuple[dict[str, str], Model] | None = None
    questions: PropertyFile | None = None  # for rules

    @property
    def text(self) -> str | None:
        if isinstance(self.found, rs.Rules):
            return self.found.text
        return self.files[TEXT].decode() if TEXT in self.files else None

    def _question(self) -> dict[str, str]:
        """An empty box for the good states means none; the others then leave it to the file."""
        return {role: text for role, text in self.roles.items() if text or role == "good"}

    def model(self) -> Model:
        """Without any question about time."""
        if isinstance(self.found, TimedChain):
            return self.found.of
        if isinstance(self.found, Model):
            timed = self.found.question.about_time and not isinstance(self.found, rs.Rules)
            return self.found.replace(**dict.fromkeys(KEYS)) if timed else self.found
        roles, built = self.roles, self._built  # a newer reading may change both meanwhile
        if built is None or built[0] != roles:
            given: dict[str, Any] = self._question() | kinds_of(self.options)
            self._built = built = roles, to_chain(self.found, **given)
        return built[1]

    def fault(self, roles: dict[str, str]) -> str | None:
        """Why these start, good and bad states do not fit; None if they do."""
        try:
            Held(self.files, self.options, self.found, roles).model()
        except RaresimError as error:
            return str(error)
        return None

    def code(self, time: Question) -> tuple[str, str]:
        """The lines that must come first, and an expression for the model."""
        untimed = ".system" if self.found.question.about_time and not time.about_time else ""
        if isinstance(self.found, Chain | TimedChain):
            asked = "".join(f"rs.ask(your_chain, {key}={x!r})" for key, x in time.items())
            return "", f"{asked or 'your_chain' + untimed}  # the one that you gave to this panel"
        if isinstance(self.found, Model):
            return "", source(rs.ask(self.model(), **time))
        given = self._question() | self.options | dict(time)
        for name in self.files:
            if name.lower().endswith(".lab"):
                given["labels"] = name
        keywords = "".join(f", {key}={value!r}" for key, value in given.items())
        if (text := self.text) is None:
            return "", f"rs.load({self.found.origin!r}{keywords}){untimed}"
        return (
            f"from io import StringIO\n\ntext = {quoted_text(text)}\n",
            f"rs.load(StringIO(text){keywords}){untimed}",
        )


def load(
    files: dict[str, bytes], texts: dict[str, str], roles: dict[str, str] | None, asked: str
) -> tuple[Held, list[str]]:
    """Read files with the options in `texts`, and say what had to be guessed.

    The earlier `roles`, or the property `asked`, are kept if they fit. This can take long.
    """
    most = UPLOAD_LIMITS if limits.HOSTED else LIMITS
    options: dict[str, Any] = dict(texts)
    kinds = {key: options.pop(key) == "true" for key in KINDS if key in options}
    found = read(files, limits=most, **options)
    held, notices = Held(files, options | kinds, found), list[str]()
    if isinstance(found, Listing):
        checked_weights(found, **kinds)
        held.roles, guessed = suggested(found, held.options)
        if guessed and roles is not None and not held.fault(roles):
            held.roles = roles
        elif guessed:
            notices.append("The start, good and bad states are a guess: check them.")
    elif isinstance(found, rs.Rules):  # their states are counted as a run lists them
        held.found, notices = with_a_question(found, asked)
    elif not found.discrete:
        raise RaresimError(f"The model {found.name} is no chain: see the page Slow paths.")
    else:
        most.check(", ".join(files), found.states)
    return held, notices


def take_questions(files: dict[str, bytes]) -> tuple[dict[str, bytes], PropertyFile | None]:
    """The other files, and the file of properties if there is one."""
    for name, data in files.items():
        source = Source(name, data)
        if source.suffix in SUFFIXES or (name == TEXT and looks_like_properties(source.text)):
            others = {other: files[other] for other in files if other != name}
            return others, read_properties(source.text, name)
    return files, None


def suggested(listing: Listing, options: dict[str, Any]) -> tuple[dict[str, str], bool]:
    """The file's own start, good and bad states, or a guess; and whether the bad ones are that."""

    def spelled(role: str) -> str:
        if len(states := listing.roles[role]) > 4:
            return role
        names = [str(listing.name(x)) for x in states]
        plain = "," not in "".join(names) or (len(names) == 1 and names[0].startswith("("))
        return ", ".join(names) if plain else json.dumps(names, ensure_ascii=False)

    start = listing.no_column[0] if listing.no_column else 0
    roles = {"start": str(listing.name(start)), "good": "", "bad": ""}
    roles |= {role: role for role in ("good", "bad") if Selector(listing).knows(role)}
    roles |= {role: spelled(role) for role in listing.roles}
    if guessed := not roles["bad"] and listing.cost is None:
        labels = [name for name, states in listing.labels.items() if len(states) and name != "init"]
        roles["bad"] = labels[-1] if labels else str(listing.name(listing.states - 1))
        if labels and np.isin(listing.roles.get("start", 0), listing.labels[labels[-1]]).any():
            roles["bad"] = f"!{labels[-1]}"
        with suppress(RaresimError):
            chain = to_chain(
                listing, roles["start"], roles["good"], roles["bad"], **kinds_of(options)
            )
            if chain.certain is None and not chain.good.any():
                roles["good"] = roles["start"]
    return roles, guessed
