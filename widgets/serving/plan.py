"""How many visitors a server takes, and what each may use."""

import os
from dataclasses import dataclass

import numba

from raresim.solver.system import default_threads
from raresim.support.arrays import first
from raresim_widgets.tour.guide import GIVEN
from raresim_widgets.tour.script import Script, kept_in

ONE_THREAD = "RARESIM", "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM"
# The host's own environment may set any of these otherwise.
CLASS_LIMITS = {
    "RARESIM_RUN_SECONDS": "30",
    "RARESIM_MAX_STATES": "250000",
    "RARESIM_MAX_TRANSITIONS": "2500000",
}
CLASS_IDLE_MINUTES = 30
CLASS_MEGABYTES = 1000  # a kernel that grows past this is ended
SEATS_WITHOUT_CLASS = 16


@dataclass(frozen=True)
class Plan:
    class_size: int = 0  # 0 for one user
    preheat: bool = True
    idle_minutes: float | None = None
    # How long a page may stay out of touch, as on poor Wi-Fi, before its kernel is ended.
    absent_seconds: float = 90
    most_seats: int | None = None  # that the system's limits allow
    tour: Script | None = None

    @property
    def capacity(self) -> int:
        """The most kernels at once. A class gets some extra, for second tabs and late leavers."""
        size = self.class_size
        wanted = size + max(2, size // 4) if size else SEATS_WITHOUT_CLASS
        return min(wanted, self.most_seats or wanted)

    def spares(self, visitors: int) -> int:
        """Kernels to keep ready: one for each who has yet to come, and one for a reload."""
        return max(self.class_size - visitors, 0) + 1 if self.preheat else 0

    @property
    def idle_seconds(self) -> float:
        usual = CLASS_IDLE_MINUTES if self.class_size else float("inf")
        return 60 * (self.idle_minutes or usual)

    @property
    def megabytes(self) -> float:
        return CLASS_MEGABYTES if self.class_size else float("inf")

    @property
    def starting_at_once(self) -> int:
        return min(default_threads(), 8)

    def environment(self, folder: str) -> dict[str, str]:
        """The environment of a visitor's kernel, given the server's temporary folder."""
        # An empty IPython folder keeps the host's start-up scripts out of visitors' kernels.
        hosted = {**os.environ, "RARESIM_HOSTED": "1", "IPYTHONDIR": folder}
        # Or a folder named raresim, where the server was started, would be taken for the package.
        hosted["PYTHONSAFEPATH"] = "1"
        hosted[GIVEN] = kept_in(folder, self.tour) if self.tour else ""
        # Where nothing else can be written, the kernels still share what one of them compiles.
        if not _can_keep_kernels():
            hosted["NUMBA_CACHE_DIR"] = folder
        if not self.class_size:
            return hosted
        threads = {f"{name}_THREADS": "1" for name in ONE_THREAD}
        hosted |= {"RARESIM_CORES": str(default_threads()), "RARESIM_CORES_FOLDER": folder}
        return {**CLASS_LIMITS, **hosted, **threads, "RARESIM_CLASS_SIZE": str(self.class_size)}


def _can_keep_kernels() -> bool:
    """Whether numba finds a folder to write to, for a function of the core."""
    try:
        numba.njit(cache=True)(first)
    except (RuntimeError, OSError):
        return False
    return True
