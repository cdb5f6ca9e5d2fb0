"""A guide is a guess h(x, t) of log v(x, t), the log of the answer from state x with time t left.

Paths take the move from x to y with the weight

    q(x,y) = p(x,y) exp(h(y) - h(x)).

If h were log v, every path would score the answer exactly (L'Ecuyer and Tuffin). For any other h
the likelihood ratio still makes the estimate unbiased, because q is never 0 where p is not.

There are too many states to keep a number for each. So h is built from the distance d(x) to the
target, from u = √(t/T), which gives the last moments more room, and from features F(x):

    h(x, t) = table(d, u) + Σ F(x) · coefficient_F(d, u).

The table and the coefficients are linear between knots, so h is linear in its parameters θ, which
are the values at the knots. On the target h is 0, and where a path is lost it is -∞.
"""

import math
from typing import NamedTuple

import numpy as np

from raresim.rules.machine import U, at
from raresim.support.arrays import Floats, Ints, inlined, kernel

LOST, WON = -1.0, -2.0  # stand for the distance after a move that ends the path
HIGHEST = 2.0  # of h. v is at most 1, and a guide that rose for ever could drive paths away.
STEEPEST = 25.0  # of h(y) - h(x) between two states that are not the target
STEEPEST_WIN = 60.0  # keeps the total of q far from an overflow
LOST_FACTOR = 1e-13  # q/p of a move that loses: as good as never, but a path is never stuck


class Guide(NamedTuple):
    """The knots are evenly spaced, from 0 to 1 in u and from 0 to `farthest` in d."""

    table: Floats  # by u and d
    coefficients: Floats  # by u, d and feature
    centres: Floats  # the features of the start, which are subtracted from those of each state
    farthest: float

    @property
    def theta(self) -> Floats:
        return np.concatenate([self.table.ravel(), self.coefficients.ravel()])

    def having(self, theta: Floats) -> "Guide":
        table, coefficients = np.split(theta, [self.table.size])
        return self._replace(
            table=table.reshape(self.table.shape),
            coefficients=coefficients.reshape(self.coefficients.shape),
        )

    def sloping(self, slope: float, knee: float = 0.0, inner: float = 0.0) -> "Guide":
        """The guide h = -slope · d, but with the slope `inner` where d is below the `knee`."""
        d = np.linspace(0, self.farthest, self.table.shape[1])
        line = -inner * np.minimum(d, knee) - slope * np.maximum(d - knee, 0)
        table = np.tile(line, (len(self.table), 1))
        return self._replace(table=table, coefficients=np.zeros_like(self.coefficients))


class Sights(NamedTuple):
    """The rows in which the machine leaves what a guide reads."""

    distance: int
    features: Ints
    p: Ints  # of each move
    ahead: Ints  # the distance after each move, or LOST or WON
    changes: Ints  # where those of each move begin
    changed: Ints  # of each change: the feature, and the row of what the move adds to it


@inlined
def knot(place: float, knots: int) -> tuple[np.uint64, np.uint64, float]:
    """The two knots around a place from 0 to 1, and the share of the second. The ends go on."""
    scaled = place * (knots - 1)
    first = max(min(int(min(scaled, 1e9)), knots - 2), 0)
    return U(first), U(min(first + 1, knots - 1)), scaled - first


@inlined
def _between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@kernel
def tilt(
    guide: Guide, sights: Sights, m: Floats, u: Floats, least: float, h: Floats, q: Floats
) -> None:
    """Fill in h and a line of q for each lane of the memory `m`. q/p is at least exp(least)."""
    table, coefficients, centres, farthest = guide
    _, features, p, ahead, changes, changed = sights
    lanes, (times, depths, _) = len(u), coefficients.shape
    scale = 1 / farthest

    # In each lane, the coefficients at its time, and their sum over the features at each knot of d.
    now, sums = np.empty((lanes, depths, len(features))), np.zeros((lanes, depths))
    line, values = np.empty((lanes, table.shape[1])), np.empty(len(features))
    for i in range(lanes):
        early, late, share = knot(u[i], len(table))
        for j in range(table.shape[1]):
            line[i, j] = _between(table[early, j], table[late, j], share)
        for a in range(len(features)):
            values[a] = m[at(features[a], i)] - centres[a]
        early, late, share = knot(u[i], times)
        for j in range(depths):
            for a in range(len(features)):
                now[i, j, a] = _between(coefficients[early, j, a], coefficients[late, j, a], share)
        for a in range(len(features)):
            if values[a] != 0:
                for j in range(depths):
                    sums[i, j] += values[a] * now[i, j, a]

    for k in range(-1, len(p)):  # first the state itself, then the state after each move
        row = sights.distance if k < 0 else ahead[k]
        first, end = (0, 0) if k < 0 else (changes[k], changes[k + 1])
        unmoved = k >= 0 and row == sights.distance and first == end
        for i in range(lanes):
            weight = 1.0 if k < 0 else m[at(p[k], i)]
            d = m[at(row, i)]
            if weight == 0 or unmoved:
                q[i, U(k)] = weight
            elif k >= 0 and d == LOST:
                q[i, U(k)] = weight * LOST_FACTOR
            elif k >= 0 and d == WON:
                q[i, U(k)] = weight * math.exp(min(max(-h[i], least), STEEPEST_WIN))
            else:
                place = d * scale if d > 0 else 0.0
                near, far, share = knot(place, table.shape[1])
                there = _between(line[i, near], line[i, far], share)
                near, far, share = knot(min(place, 1.0), depths)
                there += _between(sums[i, near], sums[i, far], share)
                for change in range(first, end):
                    a, step = U(changed[U(change), 0]), m[at(changed[U(change), 1], i)]  # type: ignore[assignment]
                    there += step * _between(now[i, near, a], now[i, far, a], share)
                if not abs(there) < math.inf:  # a feature is not defined there
                    there = 0.0 if k < 0 else h[i]
                there = min(there, HIGHEST)
                if k < 0:
                    h[i] = there
                else:
                    q[i, U(k)] = weight * math.exp(min(max(there - h[i], least), STEEPEST))
