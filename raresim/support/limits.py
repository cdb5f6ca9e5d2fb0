"""The limits on a listed chain: its size, and its smallest probability."""

import os

from raresim.support.errors import TooLarge

# A positive probability is never rounded down to 0, because that would remove a way to the event.
SMALLEST = 1e-305


def _lowered(name: str, limit: int) -> int:
    """A host may lower a limit, by a whole number in the environment variable `name`."""
    setting = os.environ.get(name, "")
    return min(int(setting), limit) if setting.isdecimal() else limit


MAX_STATES = _lowered("RARESIM_MAX_STATES", 6_000_000)
MAX_TRANSITIONS = _lowered("RARESIM_MAX_TRANSITIONS", 80_000_000)
# Up to this many states, listing takes a moment. Above it, a way without a list is tried first.
SMALL = 200_000


def fits(states: int, transitions: int = 0) -> bool:
    return states <= MAX_STATES and transitions <= MAX_TRANSITIONS


def check_size(states: int, transitions: int = 0, advice: str = "Use a smaller model.") -> None:
    """Refuse a chain that is too large to list. Call it before allocating anything."""
    sizes = (states, MAX_STATES, "states"), (transitions, MAX_TRANSITIONS, "transitions")
    for count, limit, what in sizes:
        if count > limit:
            shown = f"{count:,}" if count < 10**18 else f"more than 10^{len(str(count)) - 1}"
            raise TooLarge(f"This model has {shown} {what}; the limit is {limit:,}. {advice}")
