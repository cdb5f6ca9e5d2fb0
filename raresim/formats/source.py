"""A file's bytes as text, and how large a file and the chain in it may be.

Every reader gets its lines and its state names from here.
"""

from __future__ import annotations

import codecs
import re
import reprlib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError, TooLarge
from raresim.support.limits import MAX_STATES


def check_count(where: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(f"{where}: {count:,} {what} are more than the limit of {limit:,}.")


@dataclass(frozen=True)
class Limits:
    megabytes: int  # also of a workbook once it is unpacked
    states: int
    transitions: int

    @property
    def bytes(self) -> int:
        return self.megabytes * 1_000_000

    @property
    def lists(self) -> int:
        """In TOML or JSON: one for each transition, and one for each state's row or label."""
        return self.transitions + self.states

    @property
    def lines(self) -> int:
        """Room for DRN, which has two for each state, or for a blank one after each transition."""
        return 2 * (self.transitions + self.states)

    def check_bytes(self, where: str, size: int) -> None:
        if size > self.bytes:
            raise TooLarge(f"{where} is larger than the limit of {self.megabytes:,} MB.")

    def check(self, where: str, states: int = 0, transitions: int = 0) -> None:
        """Refuse a size, counted so far or only claimed, before anything is allocated for it."""
        check_count(where, states, self.states, "states")
        check_count(where, transitions, self.transitions, "transitions")


LIMITS = Limits(megabytes=500, states=MAX_STATES, transitions=10_000_000)
UPLOAD_LIMITS = Limits(megabytes=5, states=50_000, transitions=250_000)


_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252, with its five gaps filled so that different names stay different.
_WESTERN = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 936, 949, 950, 850)]
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\u00ad]")
_FENCE = re.compile(r"\A\s*```\w*$|^```\s*\Z", re.MULTILINE)
_CHUNK = 1 << 20

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 60
quoted = _short.repr  # a value for a message, cut short if it is long


@dataclass(frozen=True, eq=False)
class Source:
    """One file, with the options that settle what its bytes leave open."""

    name: str
    data: bytes
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None
    limits: Limits = LIMITS
    layout: str | None = None  # "edges" or "matrix"

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    def at(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def error(self, line: int | None, message: str) -> RaresimError:
        return RaresimError(f"{self.at(line)}: {message}")

    @cached_property
    def _decoded(self) -> tuple[str, bool]:
        head = self.data[:400]
        marked = next((codec for mark, codec in _MARKS if head.startswith(mark)), None)
        even, odd = head[::2].count(0), head[1::2].count(0)
        unmarked = None
        if abs(even - odd) > len(head) / 6:
            unmarked = "utf-16-be" if even > odd else "utf-16-le"
        codec = marked or self.encoding or unmarked
        try:
            return self.data.decode(codec or "utf-8"), False
        except UnicodeDecodeError as error:
            if codec is None:
                return codecs.charmap_decode(self.data, "strict", _WESTERN)[0], True  # type: ignore[arg-type]
            line = self.data[: error.start].decode(codec, "replace").count("\n") + 1
            raise self.error(line, f"this is not {codec} text, or it is truncated.") from None
        except (LookupError, ValueError):
            raise RaresimError(f"Unknown encoding {quoted(codec)}; try utf-8 or cp1252.") from None

    @property
    def guessed(self) -> bool:
        """Whether the file is in some code page, which only its state names can depend on."""
        return self._decoded[1]

    @cached_property
    def text(self) -> str:
        """The content, with every line ending in a line feed."""
        text = self._decoded[0].lstrip("\ufeff").rstrip("\x1a")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
        text = text.replace("\r", "\n")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise self.error(line, "there is a zero byte, so this is no text file, or is damaged.")
        check_count(self.name, text.count("\n"), self.limits.lines, "lines")
        if "```" in text:
            text = _FENCE.sub("", text)
        if not text or text.isspace():
            raise self.error(None, "the file is empty.")
        return text

    def raw_lines(self) -> Iterator[str]:
        """Every line, a piece of the file at a time, so that reading can be called off."""
        text, begin = self.text, 0
        while begin <= len(text):
            checkpoint()
            end = text.find("\n", begin + _CHUNK)
            end = len(text) if end < 0 else end
            yield from text[begin:end].split("\n")
            begin = end + 1

    def lines(self, comment: str | None = None) -> Iterator[tuple[int, str]]:
        """The number and the trimmed text of each line that holds more than a comment."""
        for number, line in enumerate(self.raw_lines(), 1):
            if comment and comment in line:
                line = line.partition(comment)[0]
            if line := line.strip():
                yield number, line

    def malformed(self, line: int, expected: str, found: str) -> RaresimError:
        """The error for a line of the wrong shape. If it is the last, that suggests why."""
        last = line > self.text.rstrip().count("\n")
        hint = " The file seems truncated." if last else ""
        return self.error(line, f"expected {expected}, not {quoted(found)}.{hint}")


def tidy(name: str) -> str:
    """A name without the differences that nobody can see."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", _INVISIBLE.sub("", name))
    return " ".join(name.split())


def misreadings(name: str) -> Iterator[str]:
    """What `name` has become if its file was in another code page than the one guessed."""
    for codec in *_CODE_PAGES, "utf-8", "mac-roman":
        try:
            yield tidy("".join(_WESTERN[byte] for byte in name.encode(codec)))
        except UnicodeError:
            continue
