"""Starts for the training paths that explore.

Paths from the start show h only where h already leads. So some training paths set out from states
seen before, spread evenly over the distance. Many are first pushed aside, however low the rates of
the pushes are. That is how a guide hears of a route that it does not use. There are two ways:

- a kick repeats one move, most often one that paths seldom take;
- a shove drives one feature up or down, by moves that leave the distance as it is.
"""

import numpy as np
from numpy.random import Generator

from raresim.rules.learning import kernel as k
from raresim.rules.learning.ways import Track
from raresim.rules.simulating.kernel import DISCRETE, NO_CLOCK
from raresim.support.arrays import Bools, Floats, Ints, Words

ARCHIVE = 1000  # states
BANDS = 16  # of the distance, which get equal shares of the archive
KICKED = (0.45, 0.25, 0.1)  # the shares of the starts that get a first, a second and a third kick
SHOVED = 0.35, 0.7  # the range of the starts that get a shove, so that some get both
LONGEST_KICK, LONGEST_SHOVE = 6, 48  # pushes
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
            self._kick(roots[: int(share * paths)])
        self._shove(roots[int(SHOVED[0] * paths) : int(SHOVED[1] * paths)])
        natural = np.arange(paths) >= int(SHOVED[1] * paths)
        if tables.clock != NO_CLOCK:
            hurried = random.random(paths) < HURRIED
            roots[hurried, k.LEFT] *= random.random(hurried.sum())
            natural &= ~hurried
        if tables.clock == DISCRETE:
            roots[:, k.LEFT] = np.ceil(roots[:, k.LEFT])
        return roots, natural

    def _pick(self, weights: Floats) -> Ints:
        """A column for each line, with a chance in proportion to its weight."""
        return np.asarray((weights / self.random.standard_exponential(weights.shape)).argmax(1))

    def _kick(self, roots: Floats) -> None:
        tables = self.track.tables
        enabled = self.track.read(tables.sights.p, roots) > 0
        chosen = self._pick(enabled * self.liking)[:, None] == np.arange(len(self.liking))
        times = self.random.integers(1, LONGEST_KICK + 1, len(roots))
        k.push(tables, roots, chosen.astype(float), times, new_key(self.random))

    def _shove(self, roots: Floats) -> None:
        tables, sights = self.track.tables, self.track.tables.sights
        moves = np.repeat(np.arange(len(sights.p)), np.diff(sights.changes))  # of each change
        aside = sights.ahead[moves] == sights.distance
        if not aside.any():
            return
        moves, (features, rows) = moves[aside], sights.changed[aside].T
        signs = np.sign(np.nan_to_num(self.track.read(rows.copy(), roots)))
        enabled = self.track.read(sights.p, roots)[:, moves] > 0
        chosen = self._pick(enabled * abs(signs))
        direction = signs[np.arange(len(roots)), chosen]
        lines, changes = np.nonzero(
            (features == features[chosen, None]) & (signs == direction[:, None])
        )
        liking = np.zeros((len(roots), len(sights.p)))
        liking[lines, moves[changes]] = 1.0
        times = np.ceil(LONGEST_SHOVE ** self.random.random(len(roots))).astype(np.int64)
        k.push(tables, roots, liking, times, new_key(self.random))
