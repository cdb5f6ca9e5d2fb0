"""One step of policy iteration: change h so that it fits the paths that it has steered.

Along a path, log w + h would stay constant if h were log v. Its change r from one recorded state
to the next shows how far h is too low on that stretch. Write h = φ·θ, where φ is the basis at a
state and φ' the one at the next, or 0 after the end. The change δ of θ should cancel r:

    Σ φ ((1 + 1/η) φ - φ')·δ = Σ φ r.

This is least-squares temporal difference learning (Bradtke and Barto), over several steps at once.
Since the states follow each other along whole paths, the matrix is positive definite. The term 1/η
shortens the step. Two more terms keep the coefficients small and smooth, and damp the change.
"""

from typing import NamedTuple

import numpy as np

from raresim.rules.learning.guide import Guide, knot
from raresim.support.arrays import Bools, Floats, Ints, kernel

# These are in units of one recorded state, and were found by trial.
RIDGE = 0.005  # pulls a coefficient to 0
SMOOTHING = 0.3  # pulls it to its neighbours in d and in u
STRONG_SMOOTHING = 9.0  # leaves it nearly the same in all of them
COEFFICIENT_DAMPING = 0.3
TABLE_DAMPING = 0.01
# A change of the table spreads to the knots that no path has seen.
CURVE_DAMPING, SLOPE_DAMPING, TIME_DAMPING = 1.0, 0.05, 0.3


class Stretches(NamedTuple):
    """Recorded states, in the order of their paths, each with the stretch that follows it."""

    distance: Floats
    u: Floats
    features: Floats
    last: Bools  # of its path
    residual: Floats
    weight: Floats


def _roughness(knots: int, order: int) -> Floats:
    """The matrix of the sum of squared differences between neighbours."""
    differences = np.diff(np.eye(knots), order, axis=0)
    return np.asarray(differences.T @ differences)


class Fitter:
    def __init__(self, guide: Guide, smoothing: float = SMOOTHING) -> None:
        times, depths = guide.table.shape
        along = CURVE_DAMPING * _roughness(depths, 2) + SLOPE_DAMPING * _roughness(depths, 1)
        self.damping = np.kron(np.eye(times), along) + TABLE_DAMPING * np.eye(times * depths)
        self.damping += TIME_DAMPING * np.kron(_roughness(times, 1), np.eye(depths))
        times, depths, _ = guide.coefficients.shape
        rough = np.kron(np.eye(times), _roughness(depths, 1))
        rough += np.kron(_roughness(times, 1), np.eye(depths))
        self.penalty = smoothing * rough + RIDGE * np.eye(times * depths)

    def change(self, guide: Guide, stretches: Stretches, eta: float) -> Floats:
        """δ."""
        size, table, features = len(guide.theta), guide.table.size, len(guide.centres)
        matrix, right = np.zeros((size, size)), np.zeros(size)
        matrix[:table, :table] = self.damping
        damped = self.penalty + COEFFICIENT_DAMPING * np.eye(len(self.penalty))
        for a in range(features):
            matrix[table + a :: features, table + a :: features] = damped
        by_knot = guide.coefficients.reshape(len(self.penalty), features)
        right[table:] = -(self.penalty[:, :, None] * by_knot).sum(axis=1).ravel()
        _add_up(guide, stretches, 1 + 1 / eta, matrix, right)
        return _solved(matrix, right)


@kernel
def _basis(guide: Guide, stretches: Stretches, n: int, places: Ints, values: Floats) -> int:
    """Write down the entries of φ that are not 0 at recorded state n, and count them."""
    place, u, count = stretches.distance[n] / guide.farthest, stretches.u[n], 0
    times, depths = guide.table.shape
    early, late, later = knot(u, times)
    near, far, farther = knot(place, depths)
    for i, in_time in (early, 1 - later), (late, later):
        for j, in_distance in (near, 1 - farther), (far, farther):
            places[count], values[count] = i * depths + j, in_time * in_distance
            count += 1
    times, depths, features = guide.coefficients.shape
    early, late, later = knot(u, times)
    near, far, farther = knot(min(place, 1.0), depths)
    for i, in_time in (early, 1 - later), (late, later):
        for j, in_distance in (near, 1 - farther), (far, farther):
            for a in range(features):
                value = in_time * in_distance * (stretches.features[n, a] - guide.centres[a])
                if value != 0:
                    places[count] = guide.table.size + (i * depths + j) * features + a
                    values[count] = value
                    count += 1
    return count


@kernel
def _add_up(guide: Guide, stretches: Stretches, own: float, matrix: Floats, right: Floats) -> None:
    """Add φ (own φ - φ') to the matrix and φ r to the right side, for each stretch."""
    room = 4 + 4 * len(guide.centres)
    places, values = np.zeros(room, np.int64), np.zeros(room)
    next_places, next_values, next_count = places.copy(), values.copy(), 0
    columns, entries, dense = (
        np.zeros(2 * room, np.uint64),
        np.zeros(2 * room),
        np.zeros(len(right)),
    )
    for n in range(len(stretches.u) - 1, -1, -1):
        count, filled = _basis(guide, stretches, n, places, values), 0
        for j in range(count):
            dense[places[j]] += own * values[j]
        for j in range(0 if stretches.last[n] else next_count):
            dense[next_places[j]] -= next_values[j]
        for j in range(count + next_count):
            column = places[j] if j < count else next_places[j - count]
            if dense[column] != 0:
                columns[filled], entries[filled], dense[column] = column, dense[column], 0.0
                filled += 1
        for i in range(count):
            row, factor = np.uint64(places[i]), stretches.weight[n] * values[i]
            right[row] += factor * stretches.residual[n]
            for j in range(filled):
                matrix[row, columns[j]] += factor * entries[j]
        places, next_places = next_places, places
        values, next_values, next_count = next_values, values, count


@kernel
def _solved(matrix: Floats, right: Floats) -> Floats:
    """Gaussian elimination, in place. LAPACK's digits would depend on the machine's threads."""
    size = len(right)
    for k in range(size):
        pivot = matrix[k, k + 1 :].copy()
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                factor, row = matrix[i, k] / matrix[k, k], matrix[i, k + 1 :]
                for j in range(len(row)):
                    row[j] -= factor * pivot[j]
                right[i] -= factor * right[k]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            right[k] -= matrix[k, j] * right[j]
        right[k] /= matrix[k, k]
    return right
