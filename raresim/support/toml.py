"""Reads TOML that a user wrote, after a quick look for what would take `tomllib` too long."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from raresim.support.errors import RaresimError, TooLarge

KEY_PARTS = 8  # a.b.c has three. The time and the memory of tomllib grow with their square.
MOST_KEYS = 10_000  # each part of a key can cost a kilobyte, and only labels need many keys
SHORT_LIST = 4  # the entries of a transition: from, to, value and cost
LONGEST_WORD = 2000  # outside quotes. Python cannot print a whole number of many more digits.

# A string that is not closed matches too, so that no text is searched twice.
STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*"
)
_LONG_KEY = re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{KEY_PARTS - 1}}}")
_LONG_WORD = re.compile(rf"(?<!\w)\w{{{LONGEST_WORD + 1}}}")
_HEADING = re.compile(r"^[ \t]*+\[[\w \t.-]++\](?![ \t]*+,)", re.MULTILINE)
MOST_ENTRIES = 100_000  # in a typed value: room for any list of states, and quick to read


def read_toml(
    text: str, most_lists: int, most_entries: int, parse_float: Callable[[str], Any] = float
) -> dict[str, Any]:
    """The document. Bad syntax raises a ValueError or a RecursionError, as in `tomllib`.

    `most_entries` counts only those beyond the first few of each list.
    """
    bare = STRING_OR_COMMENT.sub("s", text)
    if _LONG_KEY.search(bare):
        raise RaresimError(f"a key has more than {KEY_PARTS} parts with dots between them.")
    if _LONG_WORD.search(bare):
        raise RaresimError(f"a key or a number is longer than {LONGEST_WORD:,} characters.")
    lists = bare.count("[") + bare.count("{")
    sizes = (
        (lists, most_lists, "lists"),
        (bare.count(","), most_entries + SHORT_LIST * lists, "entries in lists"),
        (bare.count("=") + len(_HEADING.findall(bare)), MOST_KEYS, "keys"),
    )
    for count, limit, what in sizes:
        if count > limit:
            raise TooLarge(f"{count:,} {what} are more than the limit of {limit:,}.")
    return tomllib.loads(text, parse_float=parse_float)


def parse_value(text: str) -> Any:
    """Read a value typed on the command line or in a link: TOML, or else a bare word."""
    try:
        (value,) = read_toml(f"value = {text}", MOST_ENTRIES, MOST_ENTRIES).values()
    except (ValueError, RecursionError):
        try:
            return float(text)  # .5 and 5. are no TOML, but people type them
        except ValueError:
            return text
    return value


def fraction(value: Any) -> Any:
    """The number for a text such as 1/3. Anything else stays as it is."""
    if isinstance(value, str) and value.count("/") == 1:
        with suppress(ValueError, ZeroDivisionError):
            above, below = map(float, value.split("/"))
            return above / below
    return value


def format_value(value: Any) -> str:
    """The text that `parse_value` reads back as `value`."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_value, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
