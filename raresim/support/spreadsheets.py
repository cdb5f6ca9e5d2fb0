"""Keeps a spreadsheet from finding a formula inside a cell, at whatever sign it splits a line."""

import re

# Where a part of a cell starts like a formula. Apostrophes may stand there already.
_START = re.compile(
    r"""
    ( [,;:|\t\r\n] (?: [^\S\t\r\n] | " )*+       # after a separator,
    | [ ] "*+ (?! '*+ [-=+@] [ ] ) )             # or a space, unless as in "a + b"
    (?! '*+ -\d[\d.]*+ [)\]]*+ (?: [,;] | \Z ) ) # a negative number, as in "(1,-2)", is harmless
    ('*+) (?= [-=+@] )
    """,
    re.VERBOSE,
)


def guard_parts(text: str) -> str:
    """Put an apostrophe before each such part. The start of the cell is left to the caller."""
    return _START.sub(r"\1'\2", text)


def unguard_parts(text: str) -> str:
    return _START.sub(lambda found: found[1] + found[2][1:], text)
