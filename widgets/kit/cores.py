"""The cores that the kernels of a class take turns on.

Each core is a lock on a file, so the system frees it if its kernel dies.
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
