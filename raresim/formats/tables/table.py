"""Rows of cells, from a text file or a worksheet, and what the words in the cells mean.

A cell may name a state, or be a total or a remark. A heading may say from or to, and whether the
numbers are rates, probabilities or times.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from raresim.formats.listing import Collector, Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import Source, quoted, tidy
from raresim.support.errors import RaresimError
from raresim.support.spreadsheets import guard_parts, unguard_parts

Row = tuple[int, list[str]]  # a line number and its cells, of which at least one is filled
HEAD = 60  # the rows in which a header is looked for
# A spreadsheet has no more columns, and a full matrix of this size is far beyond the limits.
WIDEST = 16_384
NOTHING = {"", "0", "0.0", "-", "--", "–", "—", ".", "·"}  # what a matrix shows for a zero
_TOTAL = re.compile(r"((row|col|column|grand)[ _.]?)?(totals?|sums?)|all|summe|gesamt|σ|∑")
_FOOTNOTE = re.compile(r"(sources?|notes?|quelle|dtype)\s*:|[*†‡©]", re.IGNORECASE)
_COMMENT = re.compile(r"(#+|//)(\s|$)")
_YEAR = re.compile(r"(19|20)\d\d\.?")
# A state's number, from a column that was formatted as floats.
_WHOLE = re.compile(r"-?\d{1,15}[.,]0+|\d([.,]\d+)?[eE]\+0\d")


class NoTable(RaresimError):
    """Nothing here resembles a chain."""


@dataclass(frozen=True)
class Table:
    source: Source
    rows: Iterator[Row]
    at: Callable[[int], str]  # the place of a row, for a message
    semicolons: bool = False
    spaced: bool = False  # whether spaces part the cells, so that none can be empty
    ragged: bool = False  # whether rows leave out their last cells when these are empty

    def error(self, line: int, message: str) -> RaresimError:
        return RaresimError(f"{self.at(line)}: {message}")

    def listing(self, found: Collector, names: list[str] | None, **fields: Any) -> Listing:
        if names is not None:
            self.source.limits.check(self.source.name, states=len(names))
            found.states = len(names)
            fields |= {"names": names, "first": None}
        fields["guessed_kind"] = True
        return found.listing(self.at, self.semicolons, **fields)


def name_in(cell: str) -> str:
    """The state that a cell names. This undoes `as_text`."""
    if cell.isalnum() and cell.isascii():
        return cell
    name = tidy(cell)
    if _WHOLE.fullmatch(name) and (number := float(name.replace(",", "."))).is_integer():
        return str(int(number))
    if not name.startswith("'"):
        return name
    if as_text(whole := unguard_parts(name[1:])) == name:
        return whole
    return name[1:] if _starts_badly(name) else name


def _starts_badly(name: str) -> bool:
    bare = name.lstrip("'")
    return bool(re.match(r"[=+@#]|//|-(?!\d+$)", bare) or _WHOLE.fullmatch(bare))


def as_text(name: str) -> str:
    """A cell that no spreadsheet takes for a formula, and no reader for a comment or a float."""
    guarded = guard_parts(name)
    return f"'{guarded}" if guarded != name or _starts_badly(name) else name


def cell_at(cells: list[str], i: int) -> str:
    return cells[i] if i < len(cells) else ""


def filled(cells: list[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if cell.strip()]


def is_word(cell: str) -> bool:
    return cell.strip() not in NOTHING and not is_number(cell)


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(re.sub(r"\(.*\)|[:%]", "", label[:60]).strip().casefold()))


def has_values(cells: list[str]) -> bool:
    """Whether this is a row of numbers, with a few labels at most, and no title or footnote."""
    shown = [cell.strip() for cell in cells if cell.strip()][:20]
    numbers = [cell for cell in shown if is_number(cell)]
    words = sum(map(is_word, shown))
    dated = len(shown) == 2 and words == 1 and _YEAR.fullmatch(shown[1])
    return bool(numbers) and words <= max(len(numbers), 2) and not dated and not is_footnote(cells)


def is_footnote(cells: list[str]) -> bool:
    """A line that begins as "Source:" or "*" does, or a sentence with no number but a year."""
    first = next(cell.strip() for cell in cells if cell.strip())
    if not is_word(first):
        return False
    if _FOOTNOTE.fullmatch(first) and sum(map(is_word, cells)) > 2:
        return True
    if any(is_number(cell) and not _YEAR.fullmatch(cell.strip()) for cell in cells):
        return False
    words = len(" ".join(cell for cell in cells if is_word(cell)).split())
    listed = sum(map(is_word, cells)) == 2 and len(cells) == 3 and is_number(cells[2])
    sentence = words > (4 if any(map(is_number, cells)) else 2)
    return not listed and bool(_FOOTNOTE.match(first) or sentence)


def left_out_note(rows: list[Row]) -> list[str]:
    if not rows:
        return []
    line, cells = rows[0]
    text = quoted(" ".join(" ".join(cells).split()))
    more = f" So were {len(rows) - 1:,} more." if len(rows) > 1 else ""
    return [f"Line {line} ({text}) was read as a remark, and left out.{more}"]


def is_remark(cells: list[str]) -> bool:
    """A comment, a rule such as ---, units such as [1/h] and <dbl>, or pandas' line of sizes."""
    shown = [cell.strip() for cell in cells if cell.strip()]
    if shown[0].startswith(("#", "//")):  # but #1 may be a state
        return bool(_COMMENT.match(shown[0])) or not any(map(is_number, shown))
    if re.fullmatch(r"\[\d+ rows x \d+ columns]", " ".join(shown[:6])):
        return True
    return all(
        re.fullmatch(r"[-=_:+% ]+|(<[a-z]+> ?)+|[(\[][^\d]*(1/[^\d]+)?[])]", cell) for cell in shown
    )


class Words(NamedTuple):
    """The words for one end of a transition."""

    plain: set[str]
    alone: set[str]  # too common to say much within a longer heading, or on the axis of a matrix
    in_time: set[str]  # these give the order of two columns, but are often names of states

    @property
    def headings(self) -> set[str]:
        """The words that make a row the header of a list."""
        return self.plain | self.alone


FROM = Words(
    plain={"from", "source", "origin"},
    alone={"src", "current", "start", "i", "row", "von", "de", "van"},
    in_time={"previous", "prev", "prior", "lag", "old", "before"},
)
TO = Words(
    plain={"to", "target", "destination", "next"},
    alone={"dst", "dest", "end", "j", "col", "column", "nach", "vers", "naar"},
    in_time={"new", "after"},
)
_DIRECTIONS = {"from": FROM.plain | FROM.in_time, "to": TO.plain | TO.in_time}
_TIMES = re.compile(
    r"\b(mtt[a-z]+|mtb[a-z]+|mdt|(life|up|down|mean)?time|(mean|holding|waiting|repair) times"
    r"|durations?|delays?|sojourn|dwell|wait|life|interval|period"
    r"|(second|sec|minute|min|hour|hr|day|week|month|year)s|dauer|zeit|durée|temps|tiempo)\b"
)
_COUNTS = re.compile(r"\b(counts?|number|freq\w*|matrix|transitions)\b")


def words_in(heading: str) -> list[str]:
    """The words of a heading in lower case, also from `fromState` or `from_state`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).casefold()
    return re.findall(r"[^\W\d_]+", spaced)


def direction_in(heading: str) -> str | None:
    """Whether a short heading speaks of the state that is left ("from") or entered ("to")."""
    words = words_in(heading)
    found = [way for way, signs in _DIRECTIONS.items() if signs.intersection(words)]
    return found[0] if len(found) == 1 and len(words) <= 3 else None


def _speaks_of_times(heading: str) -> bool:
    """The headings "MTTF (h)" and "1/rate" do, but "1/MTTF" and "failures per hour" do not."""
    text = " ".join(words_in(heading))
    if re.search(r"\b1 ?/ ?(rate|lambda|λ|mu|μ)", heading.casefold()):
        return True
    if re.search(r"\b1 ?/|-1|⁻¹", heading):
        return False
    if re.match(r"mt[tb][a-z]+|(mean|average|avg|expected) time", text):
        return True
    per_time = "/" in heading or "per" in text.split()
    if per_time or kind_in(heading) is not None or _COUNTS.search(text):
        return False
    return bool(_TIMES.search(text))


def times_note(heading: str) -> str | None:
    """A warning if the numbers under this heading are times."""
    if not _speaks_of_times(heading):
        return None
    return (
        f"The heading {quoted(heading.strip())} speaks of times, and a time is neither a rate nor "
        "a probability. If the numbers are mean times, write 1/500 in place of 500, and so on, "
        "under the heading 'rate'. They were not converted."
    )


def kind_in(cell: str) -> bool | None:
    """True if a heading speaks of rates, False if of probabilities, and None otherwise."""
    text = tidy(cell).casefold()
    if re.search(
        r"prob|wahrsch|chance|percent|^\W*(p|pr|p_?ij|kans|%|pct|share|proportion)(\W|$)", text
    ):
        return False
    if re.search(r"(\b|_|transition)rates?(\b|_)|intensit|^\W*(q_?ij|taux|tasa|lambda|λ)\b", text):
        return True
    return None
