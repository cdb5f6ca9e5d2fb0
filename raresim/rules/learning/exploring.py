"""Starts for the training paths that explore.

Paths from the start show h only where h already leads. So some training paths set out from states
seen before, spread evenly over the distance. Many are first pushed a few times by moves that paths
seldom take, however low their rates are. That is how a guide hears of a route that it does not use.
"""

import numpy as np
from numpy.random import Generator

from raresim.rules.learning import kernel as k
from raresim.rules.learning.ways import Track
from raresim.rules.simulating.kernel import DISCRETE, NO_CLOCK
from raresim.support.arrays import Bools, Floats, Words

ARCHIVE = 1000  # states
BANDS = 16  # of the distance, which get equal shares of the archive
KICKED = (0.6, 0.3, 0.15)  # the shares of the starts that get a first, a second and a third kick
MOST_PUSHES = 6  # in one kick
HURRIED = 0.5  # the share of the starts that get less time than they had


def new_key(random: Generator) -> Words:
    return random.integers(2**64, size=4, dtype=np.uint64)


class Explorer:
    def __init__(self, track: Track, farthest: float, random: Generator) -> None:
        self.track, self.farthest, self.random = track, farthest, random
        self.archive, self.distances = track.roots(0), np.zeros(0)
        self.liking = np.ones(len(track.tables.sights.p))

    def remember(self, lines: Floats, distances: Floats, uses: Floats) -> None:
        """Take in some states that paths went on from, and how often they took each move."""
        self.liking = 1 / (1 + uses) ** 2
        lines, distances = np.r_[self.archive, lines], np.r_[self.distances, distances]
        if len(lines):
            bands = np.minimum(distances / self.farthest * BANDS, BANDS).astype(int)
            chances = 1 / np.bincount(bands)[bands]
            kept = self.random.choice(len(lines), ARCHIVE, p=chances / chances.sum())
            self.archive, self.distances = lines[kept], distances[kept]

    def starts(self, paths: int) -> tuple[Floats, Bools]:
        """At most so many roots, and which of them are as a path has left them."""
        random, tables = self.random, self.track.tables
        paths = paths if len(self.archive) else 0
        roots = self.archive[random.integers(ARCHIVE, size=paths)]
        roots[:, [k.AGE, k.LOG_WEIGHT, k.BONUS]] = 0
        for share in KICKED:
            kicked = roots[: int(share * paths)]
            pushes = random.integers(1, MOST_PUSHES + 1, len(kicked))
            k.kick(tables, kicked, self.liking, pushes, new_key(random))
        natural = np.arange(paths) >= int(KICKED[0] * paths)
        if tables.clock != NO_CLOCK:
            hurried = random.random(paths) < HURRIED
            roots[hurried, k.LEFT] *= random.random(hurried.sum())
            natural &= ~hurried
        if tables.clock == DISCRETE:
            roots[:, k.LEFT] = np.ceil(roots[:, k.LEFT])
        return roots, natural
