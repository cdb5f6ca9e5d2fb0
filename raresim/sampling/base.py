"""What every sampler is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from raresim.sampling.tally import Tally
from raresim.support.arrays import Bools, Floats, Ints, Words
from raresim.support.cancel import Flag
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide, WideArray

STEP_LIMIT = 100_000_000
ENDLESS = -1  # what a kernel returns in place of a count, when a path has passed its step limit


class Rows(NamedTuple):
    """A chain as plain arrays. State x has the transitions from indptr[x] up to indptr[x + 1]."""

    indptr: Ints
    target: Ints
    p: Floats
    ugly: Bools
    bad: Bools
    start: int


@dataclass(frozen=True)
class Training:
    """What it took to find a measure, and anything that its user should know."""

    paths: int = 0
    seconds: float = 0.0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Evidence:
    """What is proved about a simulation. None means "not known". Moments are those of one path."""

    answer: Wide | None = None
    relative_variance: Wide | None = None
    least_answer: Wide = field(default_factory=Wide)
    least_second_moment: Wide = field(default_factory=Wide)
    skipped: bool = False  # the user asked for no check
    most_answer: Wide | None = None
    tail_index: float | None = None  # looked for only where the variance is infinite
    # These two are not proved. They can raise a doubt, but never settle one.
    assumed: Wide | None = None  # the answer, if paths that leave a truncation soon come back
    doubt: str = ""  # why no simulation from the start can be trusted


class EndlessPath(RaresimError):
    """A path passed the limit on its steps."""


def step_limit(rows: Rows) -> int:
    return STEP_LIMIT + 100 * len(rows.ugly)


def ended(count: int, limit: int) -> int:
    """A kernel's `count`, unless it says that a path passed the step `limit`."""
    if count == ENDLESS:
        raise EndlessPath(
            f"A path was still going after {limit:,} steps. Dropping it would bias the estimate, "
            "so the run has stopped."
        )
    return count


class Sampler:
    """Draws blocks of independent paths. It is shared between threads, and can be pickled."""

    binomial = False  # every path scores 0 or 1
    ceiling = 1.0  # what the answer cannot exceed
    training = Training()
    # A block holds `growth` times the paths before it, but at most `max_block`.
    growth = 1 / 8
    max_block = 2**17
    max_steps = 1e12  # a run that needs more than this is out of reach
    # Where a rare path can score far less than all those seen, the variance allows for this many.
    unseen_misses = 0.0

    def block_sizes(self, paths: int) -> Iterator[int]:
        """How a run of `paths` paths is cut into blocks."""
        done = 0
        while done < paths:
            size = min(max(1, int(done * self.growth)), self.max_block, paths - done)
            yield size
            done += size

    def weights(self, key: Words, paths: int, stop: Flag) -> tuple[WideArray, int]:
        """The results of `paths` paths, where zeros may be left out, and the steps taken.

        The answer depends on `key` and `paths` alone, and `paths` may be 0. Once `stop[0]` is set,
        return anything, soon.
        """
        raise NotImplementedError

    def block(self, key: Words, paths: int, stop: Flag) -> Tally:
        """The same paths as `weights` draws, summarised."""
        return Tally.of_weights(paths, *self.weights(key, paths, stop))

    def evidence(self) -> Evidence:
        """What can be proved about the paths in a few seconds at most."""
        return Evidence()
