"""What the words of a heading say: from or to, and rates, probabilities or times."""

import re
from typing import NamedTuple

from raresim.formats.source import quoted, tidy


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
