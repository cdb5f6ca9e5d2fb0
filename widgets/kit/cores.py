"""The cores that the kernels of a class take turns on.

Each core is a lock on a file, so the system frees it if its kernel dies. The answer to a slider
takes no lock, so where the system tells how many threads want a core, that is heeded too.
"""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

from raresim_widgets.kit import limits

LOAD, QUOTA = Path("/proc/loadavg"), Path("/sys/fs/cgroup/cpu.max")

if sys.platform == "win32":
    import msvcrt

    def _lock(file: IO[bytes]) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def take_core() -> IO[bytes] | None:
    """A file to close when the turn is over, or None if no core is free."""
    for number in range(limits.CORES):
        with suppress(OSError):
            file = Path(limits.CORES_FOLDER, f"core-{number}").open("ab", buffering=0)  # noqa: SIM115
            try:
                _lock(file)
            except OSError:
                file.close()
            else:
                return file
    return None


@cache
def _cores() -> int:
    """0 if the count of running threads says nothing: off Linux, or on a part of a machine."""
    with suppress(OSError):
        if not QUOTA.read_text().startswith("max"):
            return 0
    with suppress(OSError, AttributeError, ValueError, IndexError):
        if _running() and len(os.sched_getaffinity(0)) == os.cpu_count():  # type: ignore[attr-defined, unused-ignore]
            return os.cpu_count() or 0
    return 0


def _running() -> int:
    """The threads that have a core or wait for one, this one among them."""
    return int(LOAD.read_bytes().split()[3].partition(b"/")[0])


def crowded(threads_per_core: int = 1) -> bool:
    return 0 < threads_per_core * _cores() < _running()
