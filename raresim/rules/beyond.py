"""Looks far beyond the border of a truncation, to see whether paths come back from there.

Paths start at distances that double, in the directions in which the part was still growing. No
path could walk back from a billion steps away. So each takes a short burst of real steps, which
shows the mean drift of every variable, and then leaps along that drift. A leap gets shorter each
time that the drift turns round, so a path settles in a second stable region as a real one would.

This is a search for evidence. If it finds none, nothing is proved.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from raresim.support.arrays import Bools, Floats, Ints
from raresim.support.cancel import checkpoint

FARTHEST = 2.0**30  # half of what a variable can hold
BURST = 40  # real steps between two leaps
ROUNDS = 240  # bursts; a steady drift brings a path back from FARTHEST in about 100
STRIDE = 0.25  # the longest leap, as a share of a variable's distance from its nearest wall
NEAR = 64  # a variable this close to a wall, and pushed both ways, is in balance
SHORTEST_ROOM = 16  # nearer to a wall, a variable may be a mode, and takes only real steps
CLEAR = 3.0  # standard errors, for a drift to count
PATIENCE = 30  # a leap back may last this many times as long as any variable needs to run out
CELLS = 16  # along each variable, of the grid on which a path counts as back in the part
MOST_AXES = 12  # directions along one variable; with more variables a truncation seldom agrees
MOST_LANDMARKS = 12  # used along one direction, since each one adds paths to follow
FLIGHT = 1.5  # a path has fled once it is this many times as far from the part as it began
NEARING = 0.8  # a path is on its way back if its distance falls to this share in half the rounds
SHORTEN, LENGTHEN = 0.5, 1.2  # the stride, when the drift turns round and when it keeps its sign
MOST_STUCK, COPIES, REAL_BURSTS = 8, 48, 60  # for the second opinion; it then takes about a second
HURRIED_SHARE = 0.2  # of the steps, so that a burst sees several switches of a slow mode


class Space(NamedTuple):
    """A chain whose states are rows of whole numbers."""

    # For some states: the weight of each move, and where it leads. A faulty state's are NaN.
    moves: Callable[[Floats], tuple[Floats, Floats]]
    describe: Callable[[Floats], str]
    states: Floats  # of the part and its border, in the order in which they were found
    low: Floats
    high: Floats
    landmarks: Sequence[float] = ()  # values at which the rules may change


class Seen(NamedTuple):
    lost: str = ""  # a state from which a path did not come back
    stay: float = 0.0  # roughly how long a path stays beyond the border


class _Part:
    """Where the states of the part lie."""

    def __init__(self, space: Space, border: Bools) -> None:
        self.space, self.inside = space, space.states[~border]
        self.start, self.border = space.states[0], space.states[border]
        self.least, self.most = self.inside.min(axis=0), self.inside.max(axis=0)
        early = self.inside[: len(self.inside) // 2 + 1]
        self.rising = space.states.max(axis=0) > early.max(axis=0)
        self.falling = space.states.min(axis=0) < early.min(axis=0)
        self.open = self.rising | self.falling
        self.cell = np.where(self.open, 1 + (self.most - self.least) // CELLS, 1)
        self.mixing = np.random.default_rng(0).integers(2**62, size=len(self.start))
        self.cells = np.unique(self._cell_of(self.inside))
        offsets = (space.states - self.start)[:, self.open]
        spread = offsets.T @ offsets
        self.projection = spread @ np.linalg.pinv(spread, rcond=1e-12)

    def _cell_of(self, states: Floats) -> Ints:
        return np.asarray(((states - self.least) // self.cell).astype(np.int64) @ self.mixing)

    def gap(self, states: Floats) -> Floats:
        """How far each variable is outside the values that it has in the part."""
        return np.asarray(np.maximum(np.maximum(self.least - states, states - self.most), 0))

    def holds(self, states: Floats) -> Bools:
        found = np.asarray(~self.gap(states).any(axis=1))
        if found.any():
            found[found] = np.isin(self._cell_of(states[found]), self.cells)
        return np.asarray(found)

    def lawful(self, states: Floats) -> Floats:
        """The nearest states that keep every sum which is constant in the part."""
        states, start = states.copy(), self.start[self.open]
        states[:, self.open] = start + (states[:, self.open] - start) @ self.projection
        return np.asarray(np.clip(np.round(states), self.space.low, self.space.high))

    def room(self, states: Floats) -> Floats:
        """Each variable's distance from its nearest wall: 0, its start or an end of its range."""
        walls = 0, self.start, self.space.low, self.space.high
        return np.asarray(np.min([np.abs(states - wall) for wall in walls], axis=0))

    def far_states(self) -> tuple[Floats, Floats]:
        """Where paths start, and how many times as far as the border that is."""
        axes = [(i, 1) for i in np.flatnonzero(self.rising)]
        axes += [(i, -1) for i in np.flatnonzero(self.falling)]
        rays = []
        for i, sign in axes[:MOST_AXES]:
            tip = self.space.states[np.argmax(sign * self.space.states[:, i])]
            rays.append((tip, (tip - self.start) * (np.arange(len(tip)) == i)))
        if len(axes) > 1:  # and the directions between the axes
            offsets = (self.border - self.start) * self.open
            middle = np.argmax(np.log1p(np.abs(offsets)).sum(axis=1))
            picked = {int(middle), *np.linspace(0, len(offsets) - 1, 3).astype(int).tolist()}
            rays += [(self.border[x], offsets[x]) for x in sorted(picked)]
        # A variable goes no further where the part shows a wall. A count is not made negative.
        floor = np.where(self.space.states.min(axis=0) < 0, -np.inf, 0)
        low = np.where(self.falling, np.maximum(self.space.low, floor), self.least)
        high = np.where(self.rising, self.space.high, self.most)
        states, factors = [], []
        for tip, ray in rays:
            i = np.argmax(np.abs(ray))
            if not ray[i]:
                continue
            marks = [*self.space.landmarks, low[i], high[i]]
            marked = {(mark - tip[i]) / ray[i] for mark in marks if abs(mark) <= FARTHEST}
            further = sorted(x for x in marked if x > 0)[:MOST_LANDMARKS]
            for times in *further, *(2.0 ** np.arange(1, 31) - 1):
                state = tip + times * ray
                if low[i] <= round(state[i]) <= high[i] and abs(times * ray[i]) <= FARTHEST:
                    states.append(np.clip(state, low, high))
                    factors.append(1 + times)
        return self.lawful(np.reshape(states, (-1, len(self.start)))), np.array(factors)


class _Burst(NamedTuple):
    ends: Floats
    drifts: Floats  # for each path, step and variable: the mean change in a unit of time
    time: Floats
    moved: Bools
    faulty: Bools
    back: Bools


def _hurry(part: _Part, weights: Floats, changes: Floats) -> Floats:
    """Weights under which a mode, such as "busy hour", switches often enough to be in balance."""
    switches = changes.any(axis=2) & ~changes[:, :, part.open].any(axis=2)
    share = (weights * switches).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.where(switches & (share > 0), weights * np.maximum(HURRIED_SHARE / share, 1), weights)


def _burst(part: _Part, states: Floats, random: np.random.Generator, hurried: bool) -> _Burst:
    paths, time = np.arange(len(states)), np.zeros(len(states))
    faulty, visited, drifts = np.zeros(len(states), bool), [states], []
    for draw in 1 - random.random((BURST, len(states), 1)):
        weights, targets = part.space.moves(states)
        changes = targets - states[:, None]
        running = (_hurry(part, weights, changes) if hurried else weights).cumsum(axis=1)
        total = running[:, -1]
        faulty |= ~np.isfinite(total)
        going = ~faulty & (total > 0)
        drifts.append(np.einsum("pm,pmv->pv", weights, changes))
        time += 1 / total
        chosen = (running < draw * total[:, None]).sum(axis=1)
        states = np.where(going[:, None], targets[paths, chosen], states)
        visited.append(states)
    route = np.stack(visited, axis=1)
    inside = part.holds(route.reshape(-1, route.shape[2])).reshape(len(states), -1)
    back, moved = np.asarray(inside.any(axis=1)), np.asarray((route != route[:, :1]).any(axis=1))
    return _Burst(states, np.nan_to_num(np.stack(drifts, axis=1)), time, moved, faulty, back)


def _mean_drift(drifts: Floats, near: Bools) -> Floats:
    """Each variable's drift, or 0 if it is not clear.

    A variable in balance, such as a short queue that feeds a long one, has no drift in the end. So
    the others' drifts are regressed on its own, and read where that is 0. This removes its noise.
    """
    balanced = near & (drifts.min(axis=1) < 0) & (drifts.max(axis=1) > 0)
    unit = np.abs(drifts).max(axis=1, keepdims=True) + 1e-300
    scaled = drifts / unit
    design = np.concatenate([np.ones_like(scaled[:, :, :1]), scaled * balanced[:, None]], axis=2)
    inverse = np.linalg.pinv(design, rcond=1e-9)
    fit = inverse @ scaled
    noise = (scaled - design @ fit).std(axis=1) * np.linalg.norm(inverse[:, 0], axis=1)[:, None]
    clear = ~balanced & (np.abs(fit[:, 0]) > CLEAR * noise + 1e-12)
    return np.where(clear, fit[:, 0] * unit[:, 0], 0.0)


class _Paths:
    """The paths that are not back yet."""

    def __init__(self, part: _Part, hurried: bool) -> None:
        self.part, self.hurried, self.random = part, hurried, np.random.default_rng(0)
        self.origins, self.factors = part.far_states()
        self.states, self.time = self.origins.copy(), np.zeros(len(self.origins))
        self.stride, self.heading = np.full_like(self.states, STRIDE), np.zeros_like(self.states)
        self.away = np.ones(len(self.origins), bool)
        self.lost = ~self.away

    def advance(self) -> None:
        part, away = self.part, np.flatnonzero(self.away)
        burst = _burst(part, self.states[away], self.random, self.hurried)
        self.states[away] = burst.ends
        self.time[away] += np.where(burst.faulty, 0, burst.time)
        # A start may be a state that the chain cannot reach. So a fault counts only after a flight.
        gap = part.gap(burst.ends)
        draining = (gap > NEAR) & (self.heading[away] * (burst.ends - part.start) < 0)
        fled = gap.max(axis=1) > FLIGHT * part.gap(self.origins[away]).max(axis=1)
        fled &= ~draining.any(axis=1)
        over = burst.faulty | (gap.max(axis=1) > 2 * FARTHEST)
        self.lost[away] = ~burst.back & np.where(over, fled, np.isinf(burst.time))
        self.away[away] = ~(burst.back | over)
        going = self.away[away]
        if going.any():
            self._leap(away[going], burst.drifts[going], burst.moved[going])

    def _leap(self, paths: Ints, drifts: Floats, moved: Bools) -> None:
        states, stride = self.states[paths], self.stride[paths]
        room = self.part.room(states)
        drift = _mean_drift(drifts, room < NEAR)
        sign, speed = np.sign(drift), np.abs(drift)
        # While one variable runs out, the drift of the others is about to change.
        running_out = moved & (stride == STRIDE)
        lasts = np.where(running_out, (room + 1) / speed, np.inf).min(axis=1, keepdims=True)
        horizon = lasts * np.where(sign * (states - self.part.start) < 0, PATIENCE, STRIDE)
        allowed = np.where(speed > 0, horizon * speed, 0)
        lasting = allowed >= STRIDE * room / 2
        turn = sign * self.heading[paths] * lasting
        stride = np.minimum(
            stride * np.select([turn < 0, turn > 0], [SHORTEN, LENGTHEN], 1.0), STRIDE
        )
        wanted = stride * room * self.random.uniform(0.5, 1, (len(paths), 1))
        length = np.where(room > SHORTEST_ROOM, np.floor(np.minimum(wanted, allowed)), 0)
        leaping = length.any(axis=1)
        self.states[paths[leaping]] = self.part.lawful((states + sign * length)[leaping])
        self.time[paths] += np.where(length > 0, length / speed, 0).max(axis=1)
        self.stride[paths] = stride
        self.heading[paths] = np.where(lasting & (speed > 0), sign, self.heading[paths])


def _drift_home(part: _Part, states: Floats) -> Bools:
    """Whether real paths from each state come clearly nearer. Leaps cannot follow a thin valley."""
    random, ends = np.random.default_rng(1), np.repeat(states, COPIES, axis=0)
    distances = []
    for _ in range(2):  # the first half only lets the paths settle
        for _ in range(REAL_BURSTS // 2):
            checkpoint()
            ends = _burst(part, ends, random, hurried=False).ends
        distances.append(np.abs(ends - part.start).sum(axis=1).reshape(-1, COPIES))
    gain = distances[0] - distances[1]
    return np.asarray(gain.mean(axis=1) > CLEAR * gain.std(axis=1) / COPIES**0.5)


def _follow(part: _Part, hurried: bool) -> Seen:
    paths = _Paths(part, hurried)
    halfway = part.gap(paths.states)
    for done in range(ROUNDS):
        checkpoint()
        if paths.lost.any() or not paths.away.any():
            break
        if done == ROUNDS // 2:
            halfway = part.gap(paths.states)
        paths.advance()
    else:
        nearing = (halfway > NEAR) & (part.gap(paths.states) < NEARING * halfway)
        stuck = np.flatnonzero(paths.away & ~nearing.any(axis=1))
        stuck = stuck[:: 1 + len(stuck) // MOST_STUCK]
        if len(stuck) and not hurried:
            stuck = stuck[~_drift_home(part, paths.states[stuck])]
        paths.lost[stuck] = True
    if paths.lost.any():
        nearest = np.argmin(np.where(paths.lost, paths.factors, np.inf))
        return Seen(lost=part.space.describe(paths.origins[nearest]))
    # A walk without drift takes the square of the distance, so the cube discounts any usual return.
    return Seen(stay=float((paths.time / paths.factors**3).max(initial=0)))


def look(space: Space | None, border: Bools) -> Seen:
    """Follow paths from far beyond the `border` of the part. Without a space, nothing is seen."""
    if space is None:
        return Seen()
    part = _Part(space, border)
    with np.errstate(all="ignore"):
        seen = _follow(part, hurried=False)
        if seen.lost and (~part.open & (part.least < part.most)).any():
            return _follow(part, hurried=True)
    return seen
