"""Shows the progress of a command, on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from raresim.support.progress import reporting, telling

TICK = 0.5  # seconds
ADVICE_AFTER = 4  # seconds; quicker work needs no advice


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
