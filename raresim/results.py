"""An estimate of γ, and its 95% interval.

N independent paths score ζ₁, ..., ζ_N. The estimate is their mean. Its standard error is s/√N,
where s² is the sample variance of the scores. Divided by the estimate, that is the relative error:

    RE = √(R/N),    where R = s²/mean² is the relative variance of one path.

By the central limit theorem, mean × (1 ± 1.96 RE) holds γ in about 95 runs of 100. For ±10% we
need about 400 R paths. All this trusts s², and for a rare event s² can be far too small. So each
estimate is also compared with what is known exactly, in `raresim.checking`.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from raresim.checking.statistics import binomial_interval
from raresim.checking.trust import Caution, Trust, judge, verdict
from raresim.parameters import checked
from raresim.sampling.base import Evidence, Tally, Training
from raresim.support.wide import Wide


@dataclass(frozen=True, repr=False)
class Estimate:
    """The mean of independent paths, with a 95% interval from `low` to `high`.

    `estimate`, `stream` and `assess` make it. Read `trust` first, and `warnings` for the reasons.
    `estimate`, `low` and `high` are `Wide` numbers; `float(result)` and `as_dict()` give floats.

    Examples
    --------
    >>> import raresim as rs
    >>> result = rs.estimate(rs.MM1(n=20), "balance", seed=1)
    >>> result.trust, result.as_dict()["paths"]
    ('checked', 100000)
    >>> low, high = result.interval(confidence=0.99)
    >>> low < result.low < float(result) < result.high < high
    True
    """

    _tally: Tally
    method: str
    seed: int
    seconds: float = field(default=0.0, compare=False)  # of the final sampling only
    _evidence: Evidence = field(default_factory=Evidence)
    _binomial: bool = False
    _ceiling: float = 1.0
    _unseen_misses: float = 0.0
    _training: Training = field(default=Training(), compare=False)
    _given: tuple[Caution, ...] = ()  # by the model and by the run
    reason: str = ""  # why `auto` chose this method

    @property
    def exact_relative_variance(self) -> Wide | None:
        """The true relative variance of one path, where it was quick to find."""
        return self._evidence.relative_variance

    @cached_property
    def estimate(self) -> Wide:
        return Wide(self._tally.mean, self._tally.scale)

    @property
    def log10_estimate(self) -> float:
        return self.estimate.log10()

    def __float__(self) -> float:
        return float(self.estimate)

    @property
    def paths(self) -> int:
        return self._tally.paths

    @property
    def repeats(self) -> int:
        """The independent results behind the interval: the paths, except in splitting."""
        return self.paths - self._tally.tied

    @property
    def hits(self) -> int:
        return self._tally.hits

    @property
    def steps(self) -> int:
        return self._tally.steps

    @property
    def training_paths(self) -> int:
        return self._training.paths

    @property
    def training_seconds(self) -> float:
        return self._training.seconds

    @cached_property
    def relative_variance(self) -> float:
        """The sample variance of one path over the squared estimate; inf if there is none."""
        if not self.hits or self.repeats < 2:
            return math.inf
        seen = self._tally.spread / self._tally.mean**2
        return (seen + self._unseen_misses * max(seen / self.paths, 1)) / (self.repeats - 1)

    @property
    def relative_error(self) -> float:
        """RE: the standard error over the estimate."""
        return math.sqrt(self.relative_variance / max(self.paths, 1))

    @property
    def effective_sample_size(self) -> float:
        """(Σζ)²/Σζ²: how many equally weighted hits the sample is worth.

        In splitting each ζ is the result of one repeat, so this counts `repeats`, not paths.
        """
        if not self.hits:
            return 0.0
        return self.repeats / (1 + self._tally.spread / self.paths / self._tally.mean**2)

    @property
    def rat(self) -> float | None:
        """RAT: log E[ζ²] / log E[ζ] of one path. It is 1 for crude sampling and at best 2."""
        if not 0 < self.estimate < 1:
            return None
        excess = self._tally.spread / self.repeats / self._tally.mean**2
        return 2 + math.log1p(excess) / self.estimate.log()

    @property
    def eff(self) -> float | None:
        """EFF: -log10(variance of the estimate × seconds), training included. More is better."""
        if not math.isfinite(self.relative_error):
            return None
        error = self.estimate * self.relative_error
        return -(error * error * (self.seconds + self.training_seconds)).log10()

    def interval(self, confidence: float = 0.95) -> tuple[Wide, Wide]:
        """The interval that holds the answer in this share of all runs, if `trust` allows."""
        from scipy.special import stdtrit

        # Rounding takes away the error of the subtraction: 0.95 leaves 0.025 on each side.
        tail = round((1 - checked("confidence", confidence, above=0, below=1)) / 2, 16)
        if self._binomial:
            low, high = binomial_interval(self.hits, self.paths, tail)
            return Wide(low), Wide(high)
        if not math.isfinite(self.relative_error):
            return Wide(0), Wide(self._ceiling)
        # Even a sample without any spread carries the rounding of each step's ratio.
        rounding = 4 * sys.float_info.epsilon * (16 + self.steps / self.paths)
        half = max(float(stdtrit(self.repeats - 1, 1 - tail)) * self.relative_error, rounding)
        return self.estimate * max(1 - half, 0.0), self.estimate * (1 + half)

    @cached_property
    def _interval(self) -> tuple[Wide, Wide]:
        return self.interval()

    @property
    def low(self) -> Wide:
        return self._interval[0]

    @property
    def high(self) -> Wide:
        return self._interval[1]

    @cached_property
    def precision(self) -> float:
        """The interval's longer arm over the estimate: 0.1 means ±10%."""
        if not math.isfinite(self.relative_error):
            return math.inf
        return float(max(self.high - self.estimate, self.estimate - self.low) / self.estimate)

    def covers(self, value: Wide | float) -> bool:
        return self.low <= value <= self.high

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """The warnings, each with its kind."""
        trained = (Caution("doubt", note) for note in self._training.notes)
        found = judge(self, self._tally, self._evidence, self._binomial)
        if any(caution.kind != "note" for caution in self._given):  # it says more
            found = [caution for caution in found if caution.kind != "unchecked"]
        return (*self._given, *trained, *found)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Notes on the model, and reasons not to trust the interval, each with what to do."""
        return tuple(caution.text for caution in self.cautions)

    @property
    def trust(self) -> Trust:
        """`checked`, `doubtful` or `unchecked`. For the last two, `warnings` gives the reason."""
        return verdict(self.cautions)

    def as_dict(self) -> dict[str, Any]:
        """Plain values for pandas and JSON. Outside a double's range, see the `log10_` keys."""
        wide = {"estimate": self.estimate, "low": self.low, "high": self.high}
        row: dict[str, Any] = {"method": self.method, "trust": self.trust}
        row |= {key: value.plain() for key, value in wide.items()}
        row |= {f"log10_{key}": value.log10() for key, value in wide.items()}
        keys = ["precision", "relative_error", "relative_variance", "effective_sample_size"]
        keys += ["paths", "hits", "steps", "seconds", "training_paths", "training_seconds", "seed"]
        return row | {key: getattr(self, key) for key in keys} | {"warnings": list(self.warnings)}
