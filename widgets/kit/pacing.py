"""When a run takes its steps and makes its pictures.

A run works in turns: it takes all the steps that have come due, makes one picture, and rests.

A class shares a few cores, and an answer to a slider matters more than a smooth animation. So the
first frame of a run never waits, while each later turn needs a free core. A run that had to wait
finds more steps due, so a crowd costs it pictures and little time. A lower priority would not do:
a thread that waits for the processor holds Python's lock, and the next move would wait with it.
"""

import random
import time
from collections.abc import Iterator
from typing import IO

from raresim_widgets.kit import limits
from raresim_widgets.kit.cores import crowded, take_core

MOST_AHEAD = 6  # steps that may come due during a usual rest
LOOKS = 0.03, 0.12  # the least and most seconds between looks for a free core
SHORT_RUN, MOST_MODESTY = 0.4, 20  # seconds of work; a longer run looks less often, by this factor
CROWDED_REST = 1.5  # seconds, after a turn that had to wait
PATIENCE = 30.0  # seconds, after which a run takes its turn on a busy machine too
LONGEST_HOLD = 2.0  # seconds, after which a long step goes on without its core, so others get it


def work_for(frames: float, steps: Iterator[None]) -> bool:
    """Take steps for as long as that many frames last, and return whether some may be left."""
    until = time.monotonic() + frames / limits.PACE
    return any(time.monotonic() > until for _ in steps)


class Pacer:
    def __init__(self) -> None:
        self._step_due = self._turn_due = self._picture_due = 0.0
        self._turn_began: float | None = None
        self._core: IO[bytes] | None = None
        self._crowded = False  # whether the latest turn had to wait
        self._worked = 0.0  # seconds

    def early(self) -> float:
        """The seconds to wait before asking again. With 0, the run has its turn."""
        now = time.monotonic()
        if self._turn_began is not None:
            return 0.0
        if not self._turn_due:  # the time of a pause is not made up
            self._step_due = self._turn_due = now
        if now < self._turn_due:
            return self._turn_due - now
        is_patient = limits.CORES and now < self._turn_due + PATIENCE
        self._core = None if is_patient and crowded() else take_core()
        if limits.CORES and not self._core:
            self._crowded = True
            modesty = min(1 + (self._worked / SHORT_RUN) ** 2, MOST_MODESTY)
            return modesty * random.uniform(*LOOKS)
        self._turn_began = now
        return 0.0

    def stepped(self, began: float) -> bool:
        """Whether the step that has just ended is the last of its turn, or was taken without one.

        The time of a slow step is not made up, or a run would race on after a long solve.
        """
        now, turn = time.monotonic(), self._turn_began
        self._worked += now - began
        due = began if turn is None else self._step_due
        self._step_due = due + max(1 / limits.PACE, now - began)
        return turn is None or self._step_due > now or now - turn > 1 / limits.FRAMES_PER_SECOND

    def wants_picture(self, step_began: float) -> bool:
        began = self._turn_began or step_began
        if began < self._picture_due:
            return False
        self._picture_due = began + 1 / limits.FRAMES_PER_SECOND - 1 / limits.PACE
        return True

    def end_turn(self) -> None:
        ahead = min(limits.PACE / limits.FRAMES_PER_SECOND, MOST_AHEAD)
        due = self._step_due + max(ahead - 1, 0) / limits.PACE
        if limits.CORES:  # those who wait must get a chance to look
            due = max(due, time.monotonic() + (CROWDED_REST if self._crowded else LOOKS[0]))
        self.pause()
        self._turn_due = due

    def yield_if_long(self) -> None:
        """Another thread calls this, during a step."""
        core, began = self._core, self._turn_began
        if core and began and time.monotonic() - began > LONGEST_HOLD:
            core.close()

    def pause(self) -> None:
        if self._core:
            self._core.close()
        self._core, self._turn_began, self._turn_due, self._crowded = None, None, 0.0, False
