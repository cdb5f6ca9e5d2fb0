"""How large a file, and the chain in it, may be."""

from dataclasses import dataclass

from raresim.support.errors import TooLarge
from raresim.support.limits import MAX_STATES


def check_count(where: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(f"{where}: {count:,} {what} are more than the limit of {limit:,}.")


@dataclass(frozen=True)
class Limits:
    megabytes: int  # also of a workbook once it is unpacked
    states: int
    transitions: int

    @property
    def bytes(self) -> int:
        return self.megabytes * 1_000_000

    @property
    def lists(self) -> int:
        """In TOML or JSON: one for each transition, and one for each state's row or label."""
        return self.transitions + self.states

    @property
    def lines(self) -> int:
        """Room for DRN, which has two for each state, or for a blank one after each transition."""
        return 2 * (self.transitions + self.states)

    def check_bytes(self, where: str, size: int) -> None:
        if size > self.bytes:
            raise TooLarge(f"{where} is larger than the limit of {self.megabytes:,} MB.")

    def check(self, where: str, states: int = 0, transitions: int = 0) -> None:
        """Refuse a size, counted so far or only claimed, before anything is allocated for it."""
        check_count(where, states, self.states, "states")
        check_count(where, transitions, self.transitions, "transitions")


LIMITS = Limits(megabytes=500, states=MAX_STATES, transitions=10_000_000)
UPLOAD_LIMITS = Limits(megabytes=5, states=50_000, transitions=250_000)
