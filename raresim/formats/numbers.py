"""Numbers as people write them: 0.25, 0,25, 1/4, 25%, 2.5E-01, 1 250."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from raresim.formats.source import quoted, tidy
from raresim.support.arrays import Floats
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError

_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "⁄": "/", "∕": "/", "’": "'"})
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is about one, or about a thousand
_POWER = re.compile(r" ?[x×*·] ?10\^?(?=[+-]?\d+$)")
_MARKS = {"point": ".", "comma": ","}


class _Unclear(ValueError):
    """The value depends on which sign is the decimal mark."""


class _Tiny(ValueError):
    """The value is not 0, but a double would hold it as 0."""


def _decimal(text: str, mark: str | None) -> float:
    if _EITHER.fullmatch(text):
        if mark is None:
            raise _Unclear
        return float(text.replace(",", ".") if mark in text else re.sub("[.,]", "", text))
    if grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if not _PLAIN.fullmatch(text):
        raise ValueError
    value = float(text.replace(",", "."))
    if value == 0 and re.match("[^e]*[1-9]", text):
        raise _Tiny
    return value


def _value(text: str, mark: str | None) -> float:
    if not text.isascii():
        if re.search(r"\d[¼-¾⅐-⅞]", text):  # normalising would turn 1½ into 11/2
            raise ValueError
        text = re.sub("10(?=[⁻⁰¹²³⁴-⁹])", "10^", text)
        text = unicodedata.normalize("NFKC", tidy(text)).translate(_SIGNS)
    text = text.partition(" #")[0].strip().lower()
    if text.lstrip("+-") in ("nan", "inf", "infinity"):
        return float(text)
    if text.endswith("%"):
        return _decimal(text[:-1].strip(), mark) / 100
    if "/" in text:
        above, _, below = text.partition("/")
        top, bottom = _decimal(above.strip(), mark), _decimal(below.strip(), mark)
        if top and not top / bottom:
            raise _Tiny
        return top / bottom
    return _decimal(re.sub(r"^10\^", "1e", _POWER.sub("e", text)), mark)


@lru_cache(maxsize=1024)  # guessing a layout asks about the same cells many times
def is_number(text: str) -> bool:
    try:
        _value(text, ".")
    except (ValueError, ZeroDivisionError) as error:
        return isinstance(error, _Tiny)
    return True


def is_unclear(text: str) -> bool:
    return bool(_EITHER.fullmatch(text.strip()))


def unclear_count(texts: Sequence[str], place: Callable[[int], str]) -> str | None:
    """Beside whole numbers, 1.250 is a fine rate, but as a count it may well be 1250."""
    marked = [i for i, text in enumerate(texts) if "." in text or "," in text]
    if 0 < len(marked) < len(texts) and all(is_unclear(texts[i]) for i in marked):
        return f"{place(marked[0])}: {_fault(texts[marked[0]], _Unclear())}"
    return None


def _mark_in(texts: Sequence[str], semicolons: bool) -> str | None:
    """The decimal mark that the numbers themselves show, if they agree."""
    shown, unclear = set(), set()
    for text in texts:
        marks = re.findall("[.,]", text)
        if is_unclear(text.strip(" %")):
            unclear.add(marks[0])
        elif marks and marks.count(marks[-1]) == 1:
            shown.add(marks[-1])
    if shown:
        return shown.pop() if len(shown) == 1 else None
    usual = "," if semicolons else "."
    return usual if unclear <= {usual} else None


def _quickly(texts: Sequence[str], mark: str | None) -> Floats:
    """The common case, of plain numbers with one decimal mark. Otherwise raises ValueError."""
    if mark is None or (mark == "," and any("." in text for text in texts)):
        raise ValueError
    plain = texts if mark == "." else (text.replace(",", ".") for text in texts)
    values = np.fromiter(map(float, plain), np.float64, len(texts))
    for text in {texts[i] for i in np.flatnonzero(values == 0).tolist()}:
        _value(text, mark)  # refuses what is only too small to hold
    return values


def parse_numbers(
    texts: Sequence[str],
    place: Callable[[int], str],
    decimal: str | None = None,
    semicolons: bool = False,
) -> Floats:
    """All the numbers of one file. `place(i)` says where the i-th stands, for a message.

    `semicolons` says that these part the cells, as they do where the decimal mark is a comma.
    """
    with suppress(ValueError):
        return _quickly(texts, _MARKS[decimal] if decimal else _mark_in(texts[:500], semicolons))
    known = dict.fromkeys(texts, math.nan)
    mark = _MARKS[decimal] if decimal else _mark_in(list(known), semicolons)
    for text in known:
        checkpoint()
        try:
            known[text] = _value(text, mark)
        except (ValueError, ZeroDivisionError) as error:
            raise RaresimError(f"{place(texts.index(text))}: {_fault(text, error)}") from None
    return np.fromiter(map(known.__getitem__, texts), np.float64, len(texts))


def _fault(text: str, error: Exception) -> str:
    shown = quoted(text.strip())
    if isinstance(error, _Unclear):
        return (
            f"{shown} may have a decimal mark or a thousands separator. "
            "Set decimal=point or decimal=comma."
        )
    if isinstance(error, _Tiny):
        return f"{shown} is too small to hold; the least is about 5e-324."
    if not text.strip():
        return "the probability or rate is missing."
    if re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?[-. ]+[^\W\d]{3,4}|[^\W\d]{3}-\d\d?", text.strip()):
        return (
            f"{shown} is a date. A spreadsheet makes one of a fraction such as 1/3: "
            "type =1/3 instead."
        )
    return f"{shown} is not a number. Write it as 0.25, 2.5e-1, 1/4 or 25%."
