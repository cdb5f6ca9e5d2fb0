"""How much work a computation may take, and how many threads.

Work is counted in multiplications, so that every machine gives the same verdict.
"""

import math
import os

from raresim.parameters import checked
from raresim.support.errors import NoExactAnswer


class Budget:
    """A limit on work. It never changes how a system is solved, only whether we wait for it."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit, self.spent = limit, 0.0

    def spend(self, work: float) -> None:
        """Call this before the work is done."""
        self.spent += work
        if self.spent > self.limit:
            raise NoExactAnswer("The exact answer needs more work than was allowed for it.")


def default_threads() -> int:
    """RARESIM_THREADS if it is set, or else every core that this process may use."""
    if setting := os.environ.get("RARESIM_THREADS"):
        value = int(setting) if setting.isdecimal() else setting
        return int(checked("RARESIM_THREADS", value, int, least=1, most=1024))
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
