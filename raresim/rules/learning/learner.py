"""Trains the guide of one way, in rounds: walk some paths, then fit h to them.

It begins with h = -β d, with β so steep that most paths hit. Where no β does that in a natural way,
or the question is about one moment, it begins gently: a miss counts as exp(-β d), and β grows until
paths hit.

A round's merit is the mean of its lower scores. That is below the answer, and equal to it at zero
variance. So more merit is better, whether it comes from less variance or from a new route. A step
that loses much merit is taken back. Once the merit has stopped rising, the guides differ by noise,
and their mean is the result.
"""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from raresim.question import Kind
from raresim.rules.learning import kernel as k
from raresim.rules.learning.exploring import Explorer, new_key
from raresim.rules.learning.fitting import STRONG_SMOOTHING, Fitter, Stretches
from raresim.rules.learning.guide import Guide
from raresim.rules.learning.ways import Walked, Way
from raresim.rules.simulating.kernel import CONTINUOUS, DISCRETE, NO_CLOCK
from raresim.support.arrays import Bools, Floats
from raresim.support.cancel import checkpoint, current_flag
from raresim.support.errors import RaresimError

# The shape of a guide.
TABLE_TIMES, TABLE_DEPTHS, UNTIMED_DEPTHS = 10, 25, 65
COEFFICIENTS = 500  # about so many in all
MOST_TIMES, MOST_DEPTHS = 8, 6  # knots of one coefficient
BEYOND_START = 1.3  # the knots end at this many times the start's distance

# The beginning.
TRIAL_PATHS, TRIAL_STEPS = 30, 300
STEPS_PER_UNIT, MOST_UNITS = 20, 10_000  # of the distance: a far target needs longer trials
SLOPES = 0.25 * 1.5 ** np.arange(11)  # β for one usual step of the distance
ENOUGH_HITS = 0.7  # of the trial paths
# log w for each step. No step costs so much, unless it holds back a very fast move for long.
UNNATURAL = -100.0
GENTLE_HITS, GENTLE_GROWTH = 0.15, 1.12  # until this share hits, a gentle β grows by this factor

# A round.
LEAST = -12.0  # log(q/p)
EXPLORING = 0.4  # the share of the paths
EXPLORING_WEIGHT = 0.3  # of a path from a state that was kicked or hurried
RECORDED = 25  # states of a path
EARLY_ROUNDS = 12  # aim at the mean of log w, which is robust. The later ones aim at log v itself.
LEAP, AFTER_LEAP = 1.0, 3  # the early rounds go on until so many have gained less log merit
MISS, COMMON_MISS = -1.0, -3.0  # the residual of a miss in early rounds
GENTLE_MOST, LATE_MOST = 30.0, 2.0  # of one residual, so that no single path decides
TRUST = 4.0  # the most that a step may change the log of a path's probability, roughly
MERIT_SHARE = 0.8
AS_GOOD, MUCH_WORSE = math.log(0.9), math.log(0.25)  # than the best merit
NEAR = math.log(0.6)  # a guide counts in the mean if its merit is so near to the best
FASTER, SLOWER, LEAST_PACE = 1.15, 0.5, 0.1  # the pace after a good step and after a bad one

# The end.
FEWEST_ROUNDS, MOST_ROUNDS = 24, 80
PATIENCE = 8  # rounds without progress, after which the steps become short
PROGRESS = math.log(1.15)  # in merit
ROUGH = 1.0  # a log mean so far above the merit shows that the guide could be much better
LAST_ROUNDS, LAST_PACE = 5, 0.4  # short steps average out the noise
# Where plain paths never end, a guide learns to let them circle, and they grow in every round.
CIRCLING_DOUBT, CIRCLING_GROWTH = 5, 30  # times the shortest: a doubt, and then a refusal
CIRCLING_STEPS = 1000  # shorter paths cost too little to refuse them
CIRCLING = (
    "The training paths grow longer in every round, and no plain trial path has ended. If only the "
    "event can end a path, it may be certain to come, though very late. Give a deadline, as in "
    "F<=T, or say with U what else ends a path."
)


class Round(NamedTuple):
    hits: int  # of the paths from the start
    merit: float  # a logarithm, as is the mean
    mean: float


@dataclass
class Spent:
    """By all the learners of one training."""

    paths: int = 0
    work: float = 0.0


def log_mean(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


class Learner:
    def __init__(self, way: Way, kind: Kind, paths: int, random: Generator, spent: Spent) -> None:
        track, self.spent = way.alone, spent
        self.track, self.kind, self.batch, self.random = track, kind, paths, random
        self.rounds: list[Round] = []
        self.endless, self.shortest = False, math.inf
        self.guide, self.unit = self._shaped()
        self.length, self.slope, self.gentle = 1.0, 0.0, False
        self._begin(way.target.knee)
        self.fitter, self.explorer = (
            Fitter(self.guide),
            Explorer(track, self.guide.farthest, random),
        )
        self.best, self.kept, self.pace = -math.inf, self.guide, 1.0
        self.progress_at, self.progress_merit, self.last_rounds = 0, -math.inf, 0
        self.leap_at, self.kept_length = 0, self.length
        self.plateau: list[tuple[float, Floats]] = []  # merit and θ, since the last progress
        self.most_rounds = MOST_ROUNDS

    @property
    def settled(self) -> bool:
        """Whether the merit has stopped rising, and not because the steps keep failing."""
        latest = self.rounds[-PATIENCE:]
        kept = sum(done.merit > self.best + MUCH_WORSE for done in latest)
        failing = kept <= PATIENCE // 2 or self.pace <= FASTER * LEAST_PACE
        rough = self.roughness(self.best) > ROUGH
        circling = self.endless and self.length > CIRCLING_DOUBT * self.shortest
        return self.last_rounds > 0 and not (failing and rough) and not circling

    @property
    def finished(self) -> bool:
        most = self.most_rounds if self.has_hit else MOST_ROUNDS // 2
        return self.last_rounds >= LAST_ROUNDS or len(self.rounds) >= most

    @property
    def is_stuck(self) -> bool:
        """Whether it has ended at a poor guide, from which every step does harm."""
        return self.last_rounds >= LAST_ROUNDS and not self.settled

    @property
    def usual_merit(self) -> float:
        return float(np.median([merit for merit, _ in self.plateau]))

    def roughness(self, merit: float) -> float:
        """How far the latest scores have their log mean above a merit. It is 0 if all are equal."""
        return log_mean(np.array([done.mean for done in self.rounds[-PATIENCE:]])) - merit

    def smoothed(self) -> "Learner":
        """A learner that goes on from the result of this one, with smoother coefficients."""
        other = copy.copy(self)
        other.guide = other.kept = self.result
        other.fitter = Fitter(self.guide, STRONG_SMOOTHING)
        other.rounds, other.most_rounds = list(self.rounds), len(self.rounds) + MOST_ROUNDS // 2
        other.best = other.progress_merit = self.usual_merit
        other.plateau = [(other.best, other.guide.theta)]
        other.progress_at, other.last_rounds, other.pace = len(self.rounds), 0, 1.0
        return other

    @property
    def has_hit(self) -> bool:
        return any(done.hits for done in self.rounds)

    @property
    def result(self) -> Guide:
        """The mean of the plateau, or else the latest guide that was about as good as the best."""
        if not self.has_hit:
            return self.guide.sloping(0.0)
        if self.last_rounds:
            least = max(merit for merit, _ in self.plateau) + NEAR
            thetas = [theta for merit, theta in self.plateau if merit >= least]
            return self.guide.having(np.mean(thetas, axis=0))
        return self.kept if self.best > -math.inf else self.guide

    def _walk(self, guide: Guide, manner: k.Manner, roots: Floats) -> Walked:
        walked = self.track.walk(guide, manner, roots, new_key(self.random), current_flag())
        checkpoint()
        self.spent.paths += len(roots)
        self.spent.work += walked.steps * self.track.step_work
        return walked

    def _shaped(self) -> tuple[Guide, float]:
        """A flat guide with knots where paths go, and the usual step of the distance."""
        track, start = self.track, self.track.roots(1)
        centres, first = track.features(start)[0], float(track.distances(start)[0])
        flat = Guide(np.zeros((1, 2)), np.zeros((1, 2, len(centres))), centres, 1.0)
        manner = k.Manner(LEAST, TRIAL_STEPS, recorded=0.1)
        seen = self._walk(flat, manner, track.roots(TRIAL_PATHS)).lines
        ended = np.isin(seen[:, k.OUTCOME], (k.HIT, k.MISSED)).any()
        self.endless = (
            track.tables.clock == NO_CLOCK and not ended and self.kind is not Kind.LONG_RUN
        )
        distances, sights = track.distances(seen), track.tables.sights
        ahead = track.read(sights.ahead, seen)
        steps = abs(ahead - distances[:, None])[(ahead >= 0) & (track.read(sights.p, seen) > 0)]
        steps = steps[(steps > 0) & (steps < math.inf)]
        unit = float(np.median(steps)) if len(steps) else 1.0
        farthest = max(first, distances.max(), unit)
        if self.kind is Kind.AFTER:  # paths that last keep further away than others do
            farthest *= 2
        elif self.kind is not Kind.AT:
            farthest = min(farthest, unit * math.ceil(BEYOND_START * max(first / unit, 1)))

        timed, cells = track.tables.clock != NO_CLOCK, COEFFICIENTS // max(len(centres), 1)
        depths = min(math.ceil(farthest / unit) + 1, TABLE_DEPTHS if timed else UNTIMED_DEPTHS)
        times = min(max(cells // 4, 2), MOST_TIMES) if timed else 1
        table = np.zeros((TABLE_TIMES if timed else 1, depths))
        depths = min(max(cells // times, 2), MOST_DEPTHS, depths)
        return Guide(table, np.zeros((times, depths, len(centres))), centres, float(farthest)), unit

    def _leads(self, guide: Guide) -> bool:
        """Take this guide, and say whether most of some trial paths hit in a natural way."""
        limit = int(TRIAL_STEPS + STEPS_PER_UNIT * min(guide.farthest / self.unit, MOST_UNITS))
        walked = self._walk(guide, k.Manner(LEAST, limit), self.track.roots(TRIAL_PATHS))
        self.guide, self.length = guide, max(walked.steps / TRIAL_PATHS, 1.0)
        natural = walked.lines[:, k.LOG_WEIGHT] >= UNNATURAL * walked.lines[:, k.AGE]
        return bool(natural.sum() > ENOUGH_HITS * TRIAL_PATHS)

    def _begin(self, knee: float) -> None:
        flat, slopes = self.guide, SLOPES / self.unit
        if self.kind is Kind.AFTER:
            self._leads(flat)
            return
        for slope in [] if self.kind is Kind.AT else slopes:
            if self._leads(flat.sloping(slope)):
                for inner in slopes[slopes <= slope] if knee else []:
                    if self._leads(flat.sloping(slope, knee, inner)):
                        break
                return
        self.slope, self.gentle = slopes[0], self.track.tables.clock != NO_CLOCK
        self._leads(flat.sloping(self.slope))

    def round(self) -> Round:
        """Walk, judge the guide, and improve it."""
        track, number = self.track, len(self.rounds)
        early = number < EARLY_ROUNDS or self.gentle or number < self.leap_at + AFTER_LEAP
        # In continuous time a far too fast move costs only 1 in log w, so h would rise slowly.
        eager = early and track.tables.clock == CONTINUOUS and not self.gentle
        share, limit = min(RECORDED / self.length, 1.0), int(3 * self.length + TRIAL_STEPS)
        manner = k.Manner(LEAST, limit, recorded=share, eager=eager)
        batch = self.batch if self.pace > SLOWER else 2 * self.batch  # noise can cause bad steps
        roots, natural = self.explorer.starts(int(EXPLORING * batch))
        fresh = batch - len(roots)
        direct = self._walk(self.guide, manner, track.roots(fresh))
        done = _judged(direct.lines)
        self.rounds.append(done)
        if not self._accepts(done.merit):
            return done

        explored = self._walk(self.guide, manner, roots)
        explored.lines[:, k.ROOT] += fresh
        lines = np.r_[direct.lines, explored.lines]
        lines = lines[np.argsort(lines[:, k.ROOT], kind="stable")]
        natural = np.r_[np.ones(fresh, bool), natural][lines[:, k.ROOT].astype(int)]
        self.length = max((direct.steps + explored.steps) / batch, 1.0)
        self.shortest = min(self.shortest, self.length)
        if self.endless and self.length > max(CIRCLING_GROWTH * self.shortest, CIRCLING_STEPS):
            raise RaresimError(CIRCLING)
        stretches = self._stretches(lines, natural, done.hits / fresh, early)
        change = self.fitter.change(self.guide, stretches, 3 * self.length * share)
        self._step(change, lines)
        going = lines[:, k.OUTCOME] == k.GOING
        if track.tables.clock != NO_CLOCK:  # or the archive would run out of time
            going &= lines[:, k.ROOT] < fresh
        self._harden(done.hits / fresh)
        self.explorer.remember(
            lines[going], stretches.distance[going], direct.uses.astype(float) * share
        )
        return done

    def _harden(self, hits: float) -> None:
        """After a gentle beginning, make a miss worth less, and nothing once enough paths hit."""
        if self.gentle and hits < GENTLE_HITS:
            self.slope *= GENTLE_GROWTH
        elif self.gentle and len(self.rounds) >= EARLY_ROUNDS:  # the merit starts afresh
            self.gentle, self.best, self.progress_merit = False, -math.inf, -math.inf
            self.progress_at, self.last_rounds = len(self.rounds), 0

    def _accepts(self, merit: float) -> bool:
        """Keep track of the merit. If the last step did harm, take it back and slow down."""
        number = len(self.rounds)
        patience = 2 * PATIENCE if self.kind is Kind.AT else PATIENCE  # its merit is noisier
        if merit > self.best + LEAP and number <= max(EARLY_ROUNDS, self.leap_at + AFTER_LEAP):
            self.leap_at = number
        if merit > self.progress_merit + PROGRESS:
            self.progress_at, self.progress_merit, self.last_rounds = number, merit, 0
            self.plateau = []
        elif number >= max(self.progress_at + patience, FEWEST_ROUNDS) and self.best > -math.inf:
            self.last_rounds += 1
        if merit > self.best + AS_GOOD:
            self.best, self.kept, self.kept_length = max(self.best, merit), self.guide, self.length
            self.pace = min(FASTER * self.pace, 1.0)
        elif merit < self.best + MUCH_WORSE and number > EARLY_ROUNDS // 2:
            self.guide, self.pace = self.kept, max(SLOWER * self.pace, LEAST_PACE)
            self.length = self.kept_length
            return False
        self.plateau.append((merit, self.guide.theta))
        return True

    def _stretches(self, lines: Floats, natural: Bools, hits: float, early: bool) -> Stretches:
        track, outcome = self.track, lines[:, k.OUTCOME]
        u, distance = track.u(lines), track.distances(lines)
        h, _ = k.steering(track.tables, self.guide, lines, u, LEAST)
        last, hit = outcome != k.GOING, outcome == k.HIT
        missed, worth = last & ~hit, lines[:, k.LOG_WEIGHT] + lines[:, k.BONUS]
        if early:  # a miss has no logarithm, so h is only lowered where it happens
            known = hit & (self.kind not in (Kind.AT, Kind.AFTER))
            worth += np.where(known, 0.0, h)
            residual = np.where(last, -h, np.roll(worth, -1) - worth)
            residual[missed] = MISS if hits > 0.5 else COMMON_MISS
            if self.gentle:
                residual[missed] = np.where(u == 0, -self.slope * distance - h, MISS)[missed]
            most = (
                GENTLE_MOST
                if self.gentle
                else 3 * max(float(np.quantile(abs(residual), 0.75)), 1.0)
            )
            residual = np.clip(residual, -most, most)
        else:  # the relative change of w·exp(h), whose mean is 0 if exp(h) is v
            # In discrete time the last step is steered by h at time 0, which must still be fitted.
            fits_end = self.kind is Kind.AT and track.tables.clock == DISCRETE
            known = last & (not fits_end)
            worth += np.where(known, 0.0, h)
            gain = np.where(last, -h, np.roll(worth, -1) - worth)
            residual = np.expm1(np.minimum(gain, LATE_MOST))
            residual[missed | np.roll(missed & known, -1)] = -1.0
        weight = np.where(natural, 1.0, EXPLORING_WEIGHT * self.pace) * ~known
        last = last | np.roll(known, -1)
        return Stretches(distance, u, track.features(lines), last, residual, weight)

    def _step(self, change: Floats, lines: Floats) -> None:
        """Add the change to θ, or as much of it as leaves the paths recognisable."""
        lines = lines[lines[:, k.OUTCOME] == k.GOING]
        if not len(lines) or not np.isfinite(change).all():
            return
        theta, tables = self.guide.theta, self.track.tables
        some = lines[self.random.integers(len(lines), size=500)]
        u = self.track.u(some)
        _, old = k.steering(tables, self.guide, some, u, LEAST)
        _, new = k.steering(tables, self.guide.having(theta + change), some, u, LEAST)
        logs = np.log(np.divide(new, old, out=np.ones_like(old), where=(old > 0) & (new > 0)))
        chances = sum(q / np.maximum(q.sum(axis=1, keepdims=True), 1e-300) for q in (old, new)) / 2
        size = math.sqrt((chances * logs**2).sum(axis=1).mean() * self.length)
        pace = self.pace * (LAST_PACE if self.last_rounds else 1.0)
        self.guide = self.guide.having(theta + change * pace * TRUST / max(size, TRUST))


def _judged(lines: Floats) -> Round:
    ends = lines[lines[:, k.OUTCOME] != k.GOING]
    hit = ends[:, k.OUTCOME] == k.HIT
    logs = np.sort(np.where(hit, ends[:, k.LOG_WEIGHT], -math.inf))
    lower = logs[: math.ceil(MERIT_SHARE * len(logs))]
    return Round(int(hit.sum()), log_mean(lower), log_mean(logs))
