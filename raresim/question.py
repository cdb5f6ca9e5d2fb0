"""What is asked of a model. Every kind of question is about its bad states.

A user asks with one keyword, such as `within=10`. It is turned into a `Question` once, and the
models, the solvers, the samplers and the pages all read that.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from raresim.support.errors import RaresimError


class Kind(StrEnum):
    """The value of each kind is the keyword that asks for it."""

    REACH = ""  # a bad state before a good one; with costs, the expected cost until either
    WITHIN = "within"  # a bad state by the time
    AFTER = "after"  # no bad state by the time
    AT = "at"  # a bad state at the time
    LONG_RUN = "long_run"  # the share of all time that is spent in bad states


@dataclass(frozen=True, eq=False)
class Question(Mapping[str, Any]):
    """As a mapping it holds the keyword that asks it, so `ask(chain, **question)` works."""

    kind: Kind = Kind.REACH
    time: float = 0.0

    @staticmethod
    def from_keys(**keys: Any) -> Question:
        """The question of the one keyword that is neither None nor False."""
        asked = [key for key, value in keys.items() if value is not None and value is not False]
        if len(asked) > 1:
            raise RaresimError(
                f"{' and '.join(asked)} ask different questions. Set only one of them."
            )
        if not asked:
            return Question()
        kind = Kind(asked[0])
        return Question(kind) if kind is Kind.LONG_RUN else Question(kind, keys[kind])

    @property
    def about_time(self) -> bool:
        return self.kind is not Kind.REACH

    @property
    def has_deadline(self) -> bool:
        """Whether a path ends when `time` has passed."""
        return self.kind in (Kind.WITHIN, Kind.AFTER, Kind.AT)

    @property
    def long_run(self) -> bool:
        return self.kind is Kind.LONG_RUN

    @property
    def past_bad(self) -> bool:
        """Whether a path moves on from a bad state."""
        return self.kind in (Kind.AT, Kind.LONG_RUN)

    def __getitem__(self, key: str) -> Any:
        if key != self.kind or not self.about_time:
            raise KeyError(key)
        return self.time if self.has_deadline else True

    def __iter__(self) -> Iterator[str]:
        return iter([self.kind.value] if self.about_time else [])

    def __len__(self) -> int:
        return int(self.about_time)
