"""Highly reliable systems: components of several types that fail and are repaired.

The presets include the examples in L'Ecuyer and Tuffin's slides on zero-variance approximation, and
in section 5.1 of Kaynar and Ridder, The Cross-Entropy Method With Patching.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from raresim.chain import Chain
from raresim.model import PROBABILITY, Trait, check_size
from raresim.models.timed.asking import Askable
from raresim.models.traits import FAILURES, ONE_TYPE_CAN_FAIL_IT
from raresim.parameters import parameter
from raresim.sampling.components import Components
from raresim.support.arrays import Floats, Ints
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide

MAX_TYPES = 200
# Past this many, the down states that one type causes are lumped into one.
MAX_LISTED_DOWN = 100_000
ENTRIES_PER_PIECE = 2**17
REPAIR_RULES = "ample", "per-type", "priority", "shared"


def three_types(n: int, epsilon: float) -> dict[str, object]:
    """Failure rates ε, 1.5ε and 2ε²; down once fewer than two of some type's n components work."""
    sizes = {"components": (n,) * 3, "down_at": (n - 1,) * 3}
    return sizes | {"failure_rates": (1, 1.5, 2), "exponents": (1, 1, 2), "epsilon": epsilon}


def _presets() -> dict[str, tuple[str, dict[str, object]]]:
    found = {}
    for key, n, epsilon in (
        ("3", 3, 0.001),
        ("6", 6, 0.01),
        ("6-rare", 6, 0.001),
        ("12", 12, 0.1),
        ("12-rare", 12, 0.001),
    ):
        title = f"{n} of each, ε = {epsilon} (L'Ecuyer–Tuffin)"
        found[f"lecuyer-tuffin-{key}"] = title, three_types(n, epsilon)
    found["lecuyer-tuffin-disks"] = (
        "Processors and disks (L'Ecuyer–Tuffin)",
        {
            "components": (2,) * 4 + (4,) * 6,
            "failure_rates": (5,) * 2 + (2,) * 8,
            "epsilon": 1e-5,
            "down_at": (2,) * 10,
        },
    )
    found["kaynar-ridder-1"] = (
        "Kaynar–Ridder 1: all 30 must fail",
        {
            "components": (10, 10, 10),
            "failure_rates": (1, 5, 8),
            "epsilon": 0.01,
            "repair": "per-type",
            "down_when": "all",
        },
    )
    found["kaynar-ridder-2"] = "Kaynar–Ridder 2: 12 of each type", three_types(12, 0.001)
    found["kaynar-ridder-3"] = (
        "Kaynar–Ridder 3: five types, priority repair",
        {
            "components": (14,) * 5,
            "failure_rates": (2.5, 3, 1, 6, 2),
            "exponents": (1, 1, 2, 1, 2),
            "epsilon": 0.001,
            "repair": "priority",
        },
    )
    found["rare-type-decides"] = (
        "The rare type decides",
        {"components": (4, 2), "failure_rates": (1, 1), "exponents": (1, 2), "epsilon": 0.01},
    )
    found["disk-array"] = (
        "Disk array: the third failed disk of 12 loses data (rates per hour)",
        {
            "components": (12,),
            "failure_rates": (1,),
            "epsilon": 1e-5,
            "repair_rates": (0.04,),
            "repair": "per-type",
            "down_at": (3,),
        },
    )
    for n in 8, 20, 40, 60:
        title = f"{n} of each (Kaynar–Ridder table 3)"
        found[f"kaynar-ridder-2-with-{n}"] = title, three_types(n, 0.01)
    return found


@dataclass(frozen=True)
class Reliability(Askable):
    """All components work. Does the system go down before they all work again?

    Each working component of type i fails at rate `failure_rates[i] * epsilon**exponents[i]`.
    With `epsilon` left at 1 these are plain rates. A state counts the failed components by type.
    If not given, `repair_rates` and `exponents` are all 1, and `down_at` is `components`.
    """

    name = "reliability"
    title = "Reliable system"
    rarity = "epsilon"
    traits = PROBABILITY, FAILURES
    presets: ClassVar = _presets()

    components: tuple[int, ...] = parameter(
        (6, 6, 6), "n", "components of each type", int, depth=1, least=1, most=10**9
    )
    failure_rates: tuple[float, ...] = parameter(
        (0.01, 0.015, 0.0002), "a", "failure rates aεᵇ: the factors", depth=1, least=0
    )
    repair_rates: tuple[float, ...] | None = parameter(None, "μ", "repair rates", depth=1, least=0)
    repair: str = parameter("ample", "", "repair rule", str, choices=REPAIR_RULES)
    down_at: tuple[int, ...] | None = parameter(
        None, "d", "a type is down at", int, depth=1, least=1
    )
    down_when: str = parameter(
        "any", "", "down when any or all types are", str, choices=("any", "all")
    )
    epsilon: float = parameter(1.0, "ε", "failure scale", above=0, slider=(1e-6, 1), log=True)
    exponents: tuple[float, ...] | None = parameter(
        None, "b", "powers of ε", depth=1, least=0, most=1000
    )

    def validate(self) -> None:
        types = len(self.components)
        if types > MAX_TYPES:
            raise RaresimError(f"components lists {types:,} types; the limit is {MAX_TYPES}.")
        for key in "failure_rates", "repair_rates", "down_at", "exponents":
            if (given := getattr(self, key)) is not None and len(given) != types:
                raise RaresimError(
                    f"{key} has length {len(given)}, but components has length {types}. "
                    "Give one entry for each type."
                )
        for i, (n, limit) in enumerate(zip(self.components, self.limits, strict=True), 1):
            if limit > n:
                raise RaresimError(
                    f"entry {i} of down_at is {limit:,}, but that type has {n:,} components."
                )
        rates = {"failure_rates × epsilon^exponents": self._wide_failure_rates()}
        for key, values in (rates | {"repair_rates": map(Wide, self.repair_rates or ())}).items():
            for i, rate in enumerate(values, 1):
                if rate and not 1e-290 <= rate <= 1e290:
                    raise RaresimError(
                        f"entry {i} of {key} is {rate:.3g}; it must lie between 1e-290 and 1e290."
                    )

    @property
    def transitions(self) -> int:
        box = math.prod(self._sides)
        repairs = sum(box - box // side for side in self._sides)
        failures = repairs if self._whole_box else box * len(self.components)
        return failures + (box - 1 if self.repair == "priority" else repairs)

    @property
    def as_arrays(self) -> Components:
        """The system as a sampler walks it when it is too large to list."""
        return Components(
            np.array(self.components, np.int64),
            np.array(self.limits, np.int64),
            np.array([float(rate) for rate in self._wide_failure_rates()]),
            np.array(self.repair_rates or (1.0,) * len(self.components), np.float64),
            REPAIR_RULES.index(self.repair),
            self.down_when == "any",
        )

    def offers(self, trait: Trait) -> bool:
        if trait == ONE_TYPE_CAN_FAIL_IT and not self.question.about_time:
            return self.down_when == "any" or len(self.components) == 1
        return super().offers(trait)

    @property
    def limits(self) -> tuple[int, ...]:
        """`down_at`, or every component where it is not given."""
        return self.down_at or self.components

    def _wide_failure_rates(self) -> list[Wide]:
        powers = self.exponents or (1,) * len(self.components)
        return [
            Wide(self.epsilon) ** b * a for a, b in zip(self.failure_rates, powers, strict=True)
        ]

    @property
    def _whole_box(self) -> bool:
        """Whether every number of failed components can occur."""
        return self.down_when == "all" or self.question.past_bad

    @property
    def _sides(self) -> tuple[int, ...]:
        """The box that holds every state in which the system is up."""
        return tuple(n + 1 for n in self.components) if self._whole_box else self.limits

    @property
    def _beyond(self) -> int:
        """How many down states lie one failure outside the box."""
        box = math.prod(self._sides)
        return 0 if self._whole_box else sum(box // side for side in self._sides)

    @property
    def states(self) -> int:
        lumped = self._beyond > MAX_LISTED_DOWN
        return math.prod(self._sides) + (len(self.components) if lumped else self._beyond)

    def repair_effort(self, failed: Ints) -> Floats | Ints:
        """How many repairers work on each type."""
        if self.repair == "ample":
            return failed
        if self.repair == "shared":
            return np.asarray(failed / np.maximum(failed.sum(axis=1, keepdims=True), 1))
        busy = np.minimum(failed, 1)
        return busy if self.repair == "per-type" else busy * (busy.cumsum(axis=1) == 1)

    def build(self) -> Chain:
        """States in the box come first, in lexical order, so a failure leads to a higher number."""
        advice = "Use fewer types or components."
        if not self.question.about_time:
            advice += " Or simulate it as it is, with crude, sfb, bfb or zva-v0."
        elif not self.question.past_bad:
            advice += " Or simulate it as it is, with crude or forcing."
        check_size(self.states, self.transitions, advice)
        types, sides = len(self.components), np.array(self._sides, np.int32)
        box = math.prod(self._sides)
        strides = (box // np.cumprod(sides)).astype(np.int32)
        failure_rates = np.array([float(rate) for rate in self._wide_failure_rates()])
        coordinates = np.zeros((self.states, types), np.int32)
        bad = np.arange(self.states) >= box
        lumped, listed = self._beyond > MAX_LISTED_DOWN, box
        if lumped:
            coordinates[box:] = np.diag(sides)
        pieces = []
        for first in range(0, box, size := ENTRIES_PER_PIECE // types):
            checkpoint()
            x = np.arange(first, min(first + size, box), dtype=np.int32)
            coordinates[x] = failed = x[:, None] // strides % sides
            up = (np.array(self.components) - failed) * failure_rates
            down = self.repair_effort(failed) * np.array(self.repair_rates or 1.0)
            target = x[:, None] + np.concatenate([strides, -strides])
            weight = np.hstack([up, down])
            if self._whole_box:
                bad[x] = (np.all if self.down_when == "all" else np.any)(failed >= self.limits, 1)
                if not self.question.past_bad:
                    weight[bad[x]] = 0
            else:
                row, kind = np.nonzero(failed == sides - 1)
                target[row, kind] = box + kind if lumped else listed + np.arange(len(row))
                if not lumped:
                    coordinates[target[row, kind]] = failed[row] + np.eye(types, dtype=int)[kind]
                    listed += len(row)
            real = np.flatnonzero(weight)
            pieces.append((x[real // (2 * types)], target.take(real), weight.take(real)))
        source, target, weight = map(np.concatenate, zip(*pieces, strict=True))
        del pieces
        return Chain(
            source,
            target,
            weight,
            start=0,
            good=[0],
            bad=bad,
            rates=True,
            states=self.states,
            coordinates=coordinates,
            left_out=self.left_out,
        )
