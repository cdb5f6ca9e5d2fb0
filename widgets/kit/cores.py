"""The cores that the kernels of a class take turns on.

Each core is a lock on a file, so the system frees it if its kernel dies. Work that a visitor waits
for, such as the answer to a slider, cannot wait for that lock. It claims the core with a second
one, which keeps new turns away.
"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

from raresim_widgets.kit import limits

if sys.platform == "win32":
    import msvcrt

    def _lock(file: IO[bytes]) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _take(name: str) -> IO[bytes] | None:
    with suppress(OSError):
        file = Path(limits.CORES_FOLDER, name).open("ab", buffering=0)  # noqa: SIM115
        try:
            _lock(file)
        except OSError:
            file.close()
        else:
            return file
    return None


def claim_core() -> IO[bytes] | None:
    """A file to close when the urgent work is over, or None if every core is claimed."""
    return next(filter(None, (_take(f"claim-{number}") for number in range(limits.CORES))), None)


def take_core() -> IO[bytes] | None:
    """A file to close when the turn is over, or None if every core is taken or claimed."""
    for number in reversed(range(limits.CORES)):  # claims begin at the other end
        if unclaimed := _take(f"claim-{number}"):
            with unclaimed:
                if core := _take(f"core-{number}"):
                    return core
    return None
