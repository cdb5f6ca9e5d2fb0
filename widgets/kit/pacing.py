"""When a run takes its steps and makes its pictures.

A run works in turns: it takes all the steps that have come due, makes one picture, and rests.

A class shares a few cores, and an answer to a slider matters more than a smooth animation. So the
first frame of a run never waits, while each later turn needs a free core. A run that finds none
hurries: it takes the same steps with no rest, and makes few pictures. A lower priority for turns
would not do: a thread that waits for the processor holds Python's lock, and so holds up a move.
"""

import math
import random
import time
from collections.abc import Iterator
from typing import IO

from raresim_widgets.kit import limits
from raresim_widgets.kit.cores import claim_core, take_core

MOST_AHEAD = 6  # steps that may come due during a usual rest
LOOKS = 0.05, 0.25  # the least and most seconds between looks for a free core
SHORT_RUN, MOST_MODESTY = 2.0, 20  # seconds of work; a longer run looks less often, by this factor
MOST_WAITS = 2  # looks in vain after which a run hurries; one may be bad luck in a small class
HURRIED_TURN, HURRIED_PICTURES = 1.0, 5.0  # seconds for a turn, and between two pictures
LONGEST_HOLD = 2.0  # seconds, after which a long step goes on without its core, so others get it


def work_for(frames: float, steps: Iterator[None]) -> bool:
    """Take steps for as long as that many frames last, and return whether some may be left."""
    until = time.monotonic() + frames / limits.PACE
    return any(time.monotonic() > until for _ in steps)


class Pacer:
    def __init__(self) -> None:
        self._step_due = self._turn_due = self._held_since = 0.0
        self._pictured = -math.inf
        self._turn_began: float | None = None
        self._core: IO[bytes] | None = None
        self._waits = 0
        self._worked = 0.0  # seconds

    @property
    def _hurries(self) -> bool:
        return self._waits >= MOST_WAITS

    def early(self) -> float:
        """The seconds to wait before asking again. With 0, the run has its turn."""
        now = time.monotonic()
        if self._turn_began is not None:
            return 0.0
        self._give_back()
        if not self._turn_due:  # the time of a pause is not made up
            self._step_due = self._turn_due = now
        if now < self._turn_due:
            return self._turn_due - now
        self._core = take_core()
        if limits.CORES and not self._core:
            self._waits += 1
            modesty = min(1 + (self._worked / SHORT_RUN) ** 2, MOST_MODESTY)
            return modesty * random.uniform(*LOOKS)
        self._turn_began = self._held_since = now
        return 0.0

    def claim(self) -> None:
        """Work is about to begin. If it has no turn, the turns of others make room for it."""
        if not self._core:
            self._core, self._held_since = claim_core(), time.monotonic()

    def stepped(self, began: float) -> bool:
        """Whether the step that has just ended is the last of its turn, or was taken without one.

        The time of a slow step is not made up, or a run would race on after a long solve.
        """
        now, turn = time.monotonic(), self._turn_began
        self._worked += now - began
        due = began if turn is None else self._step_due
        self._step_due = due + max(1 / limits.PACE, now - began)
        if turn is None:
            return True
        if self._hurries:
            return now - turn > HURRIED_TURN
        return self._step_due > now or now - turn > 1 / limits.FRAMES_PER_SECOND

    def wants_picture(self, step_began: float) -> bool:
        began, gap = self._turn_began or step_began, 1 / limits.FRAMES_PER_SECOND - 1 / limits.PACE
        if self._hurries and self._turn_began:
            gap = HURRIED_PICTURES
        if began < self._pictured + gap:
            return False
        self._pictured = began
        return True

    def end_turn(self) -> None:
        ahead = min(limits.PACE / limits.FRAMES_PER_SECOND, MOST_AHEAD)
        due = 0.0 if self._hurries else self._step_due + max(ahead - 1, 0) / limits.PACE
        if limits.CORES:  # those who wait must get a chance to look
            due = max(due, time.monotonic() + LOOKS[0])
        self.pause()
        self._turn_due = due

    def yield_if_long(self) -> None:
        """Another thread calls this, during a step."""
        if (core := self._core) and time.monotonic() - self._held_since > LONGEST_HOLD:
            core.close()

    def _give_back(self) -> None:
        if self._core:
            self._core.close()
        self._core = None

    def pause(self) -> None:
        self._give_back()
        self._turn_began, self._turn_due = None, 0.0
