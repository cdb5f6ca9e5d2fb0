"""What a terminal needs: the progress of a command, on standard error, and the mathematics spelt
out where the encoding lacks it, as Windows' code pages do.
"""

import sys
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from raresim.support.progress import reporting, telling

TICK = 0.5  # seconds
ADVICE_AFTER = 4  # seconds; quicker work needs no advice
SIGNS = {
    **dict.fromkeys("−‐–—", "-"),
    **dict.fromkeys("⁄∕", "/"),
    **dict.fromkeys("×·", "*"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("…⋯", "..."),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "→": "->", "←": "<-"},
    **{"√": "sqrt ", "∞": "infinity", "∑": "sum ", "∫": "integral ", "∝": "proportional to"},
    **{"λ": "lambda", "Λ": "Lambda", "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat"},
}


def progress_bar(**style: Any) -> Any:
    from tqdm import tqdm

    return tqdm(delay=1, mininterval=0.1 if sys.stderr.isatty() else 2.0, leave=False, **style)


@dataclass
class Status:
    """What is known of some work. A finding says more than a share, which never falls back."""

    share: float | None = None
    finding: str = ""

    def hear(self, share: float) -> None:
        self.share = max(share, self.share or 0)

    def read(self, finding: str) -> None:
        self.finding = finding

    def __str__(self) -> str:
        if self.finding:
            return f"{self.finding}, after "
        return "" if self.share is None else f"{self.share:.0%} in "


@contextmanager
def clock(work: str, advice: str = "") -> Iterator[None]:
    """Show the time that passes, and the status. Give `advice` once if no end can be foreseen."""
    over, status = threading.Event(), Status()

    def tick() -> None:
        waited, unsaid = 0.0, advice
        with progress_bar(bar_format=f"{work}… {{desc}}{{elapsed}}", miniters=0) as bar:
            while not over.wait(TICK):
                waited += TICK
                if unsaid and status.finding and waited >= ADVICE_AFTER:
                    bar.write(unsaid, file=sys.stderr)
                    unsaid = ""
                bar.set_description_str(str(status), refresh=False)
                bar.update(0)

    (ticker := threading.Thread(target=tick, daemon=True)).start()
    try:
        with reporting(status.hear), telling(status.read):
            yield
    finally:
        over.set()
        ticker.join()


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """An error handler for `codecs`: γ becomes gamma, and 10⁻⁹ becomes 10^-9."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, parts = error.object, []
    for place in range(error.start, error.end):
        before = text[place - 1] if place else " "
        if _mark(text[place]) != _mark(before):
            parts.append(_mark(text[place]))
        if _is_greek(text[place]) and before.isalpha():
            parts.append(" ")
        parts.append(_spelt(text[place]))
    return "".join(parts), error.end


def _mark(letter: str) -> str:
    form = unicodedata.decomposition(letter).partition(" ")[0]
    return {"<super>": "^", "<sub>": "_"}.get(form, "")


def _is_greek(letter: str) -> bool:
    return unicodedata.name(letter, "").startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER"))


def _spelt(letter: str) -> str:
    if letter in SIGNS:
        return SIGNS[letter]
    if (plain := unicodedata.normalize("NFKC", letter)) != letter:
        return "".join(map(_spelt, plain))
    if _is_greek(letter) and not unicodedata.decomposition(letter):
        name = unicodedata.name(letter).split()[-1]
        return name.title() if letter.isupper() else name.lower()
    # Anything else, as in the name of a user's state, keeps its number and is not lost.
    return letter.encode("ascii", "backslashreplace").decode()
