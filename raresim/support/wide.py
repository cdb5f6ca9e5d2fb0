"""Numbers with a double's digits and no limit on the exponent.

Inside kernels, such a number is not negative, and is a pair (m, e) worth m * BASE**e. BASE is so
large that nearly all sums meet equal exponents and cost one addition.
"""

from __future__ import annotations

import decimal
import math
import numbers
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from raresim.support.arrays import Bools, Floats, Ints, inlined

LN2 = math.log(2)
HALVES = np.append(0.5 ** np.arange(1000), 0.0)  # 2⁻ᵏ for kernels, and 0 from k = 1000 on
_DECIMALS = decimal.Context(prec=40, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
BITS = 960
BASE, LOW, HIGH = 2.0**BITS, 2.0 ** (-BITS // 2), 2.0 ** (BITS // 2)


class Wide:
    """A real number `mantissa * 2**exponent` that prints, compares and divides like a float.

    `Wide("2e-970")` is far below the smallest double. `float()` of such a number raises
    `OverflowError` and never returns 0; plot its `log10()` instead.
    """

    __slots__ = ("exponent", "mantissa")
    mantissa: float
    exponent: int

    def __init__(self, value: Wide | float | str = 0.0, exponent: int = 0) -> None:
        if isinstance(value, str):
            value = _parse(value)
        if isinstance(value, Wide):
            self.mantissa = value.mantissa
            self.exponent = value.exponent + exponent if value and value.is_finite else 0
            return
        if isinstance(value, int) and (excess := value.bit_length() - 64) > 0:
            value, exponent = value >> excess, exponent + excess
        self.mantissa, shift = math.frexp(value)
        self.exponent = int(exponent) + shift if value and math.isfinite(value) else 0

    @classmethod
    def exp(cls, log: float) -> Wide:
        """The number whose natural logarithm is `log`."""
        if not math.isfinite(log):
            return cls(math.exp(log))
        whole = round(log / LN2)
        return cls(math.exp(log - whole * LN2), whole)

    def log(self) -> float:
        return math.log(self.mantissa) + self.exponent * LN2 if self else -math.inf

    def log10(self) -> float:
        return self.log() / math.log(10)

    def sqrt(self) -> Wide:
        return Wide(math.sqrt(self.mantissa * (1 + self.exponent % 2)), self.exponent // 2)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.mantissa)

    @property
    def fits_float(self) -> bool:
        return sys.float_info.min_exp <= self.exponent <= sys.float_info.max_exp

    def __float__(self) -> float:
        if not self.fits_float:
            raise OverflowError(f"{self} is outside the range of a float; use its log10()")
        return math.ldexp(self.mantissa, self.exponent)

    def plain(self) -> float:
        """A float for a table: NaN, and never 0, outside a double's range."""
        return float(self) if self.fits_float else math.nan

    def conjugate(self) -> Wide:
        return self  # `numpy.std` and `numpy.var` ask for it

    def __int__(self) -> int:
        return int(Fraction(self.mantissa) * Fraction(2) ** self.exponent)

    def __bool__(self) -> bool:
        return self.mantissa != 0

    def __neg__(self) -> Wide:
        return Wide(-self.mantissa, self.exponent)

    def __abs__(self) -> Wide:
        return Wide(abs(self.mantissa), self.exponent)

    def __add__(self, other: Wide | float) -> Wide:
        other = _wide(other)
        if not (self and other):
            return self or other
        top = max(self.exponent, other.exponent)
        mine = math.ldexp(self.mantissa, self.exponent - top)
        return Wide(mine + math.ldexp(other.mantissa, other.exponent - top), top)

    def __sub__(self, other: Wide | float) -> Wide:
        return self + -Wide(other)

    def __rsub__(self, other: float) -> Wide:
        return -self + other

    def __mul__(self, other: Wide | float) -> Wide:
        other = _wide(other)
        return Wide(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: Wide | float) -> Wide:
        other = _wide(other)
        return Wide(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def __rtruediv__(self, other: float) -> Wide:
        return Wide(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, power: float) -> Wide:
        if not (self and self.is_finite):
            return Wide(math.pow(self.mantissa, power))
        if self.mantissa < 0:
            return abs(self) ** power * math.pow(-1, power)
        base = abs(self)._decimal()
        return _from_decimal(_DECIMALS.power(base, decimal.Decimal(float(power))))

    def _against(self, other: Wide | float) -> float:
        """A float with the sign of `self - other`, or NaN when they have no order."""
        other = _wide(other)
        mine, theirs = self.mantissa, other.mantissa
        if mine * theirs > 0 and math.isfinite(mine * theirs) and self.exponent != other.exponent:
            return mine * (self.exponent - other.exponent)
        return 0.0 if mine == theirs else mine - theirs

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Wide | numbers.Real):
            return NotImplemented
        return self._against(other) == 0  # type: ignore[arg-type]

    def __lt__(self, other: Wide | float) -> bool:
        return self._against(other) < 0

    def __le__(self, other: Wide | float) -> bool:
        return self._against(other) <= 0

    def __gt__(self, other: Wide | float) -> bool:
        return self._against(other) > 0

    def __ge__(self, other: Wide | float) -> bool:
        return self._against(other) >= 0

    def __hash__(self) -> int:
        return hash(float(self) if self.fits_float else (self.mantissa, self.exponent))

    def _decimal(self) -> decimal.Decimal:
        scale = _DECIMALS.power(2, self.exponent)
        return _DECIMALS.multiply(decimal.Decimal(self.mantissa), scale)

    def scientific(self, digits: int = 10) -> str:
        """Text such as `3.0756e-98`, with that many significant digits."""
        if not self.is_finite:
            return str(self.mantissa)
        if not self.fits_float:
            return f"{self._decimal():.{digits - 1}e}"
        shown, _, power = f"{float(self) + 0.0:.{digits - 1}e}".partition("e")
        return f"{shown}e{int(power):+d}"

    def __format__(self, spec: str) -> str:
        if not spec:
            return repr(self)
        if self.fits_float:
            return format(float(self), spec)
        if "." not in spec:  # a float's default precision, not all the digits of a Decimal
            spec = f"{spec[:-1]}.6{spec[-1]}" if spec[-1] in "eEfFgG%" else f"{spec}.10g"
        return format(self._decimal(), spec)

    def __round__(self, digits: int | None = None) -> float:
        return round(float(self), digits)

    def __repr__(self) -> str:
        plain = not (self and self.is_finite) or 1e-3 <= abs(self) < 1e10
        return f"{float(self):.10g}" if plain else self.scientific()


def _wide(value: Wide | float) -> Wide:
    return value if isinstance(value, Wide) else Wide(value)


def _parse(text: str) -> Wide:
    try:
        return _from_decimal(decimal.Decimal(text))
    except decimal.InvalidOperation:
        raise ValueError(f"{text!r} is not a number") from None


def _from_decimal(value: decimal.Decimal) -> Wide:
    if not (value and value.is_finite()):
        return Wide(float(value))
    shift = round(value.adjusted() * math.log2(10))
    return Wide(float(_DECIMALS.divide(value, _DECIMALS.power(2, shift))), shift)


# The exponent stored with a zero: below every real one, so that a maximum passes over it.
ZERO_EXPONENT = -(2**40)


@dataclass(frozen=True, eq=False)
class WideArray:
    """An array of `Wide` numbers. Build one with `of` or `exp`."""

    mantissa: Floats
    exponent: Ints

    @classmethod
    def of(cls, values: ArrayLike, exponent: ArrayLike = 0) -> WideArray:
        """The numbers `values * 2**exponent`."""
        mantissa, shift = np.frexp(np.asarray(values, np.float64))
        total = shift + np.asarray(exponent, np.int64)
        return WideArray(mantissa, np.where(mantissa == 0, ZERO_EXPONENT, total))

    @classmethod
    def exp(cls, logs: ArrayLike) -> WideArray:
        """The numbers with these natural logarithms; -inf gives 0."""
        logs = np.asarray(logs, np.float64)
        whole = np.rint(np.where(np.isfinite(logs), logs, 0) / LN2)
        return cls.of(np.exp(logs - whole * LN2), whole.astype(np.int64))

    @classmethod
    def gather(cls, values: list[Wide]) -> WideArray:
        return cls.of([x.mantissa for x in values], [x.exponent for x in values])

    def log(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.mantissa) + self.exponent * LN2)

    def log10(self) -> Floats:
        return self.log() / math.log(10)

    def scaled(self, exponent: ArrayLike = 0) -> Floats:
        """The floats `self / 2**exponent`. Those out of range become 0 or inf."""
        shift = np.clip(self.exponent - np.asarray(exponent), -2200, 2200).astype(np.int32)
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(np.ldexp(self.mantissa, shift))

    def where(self, keep: Bools) -> WideArray:
        """A copy with zeros where `keep` is false."""
        return WideArray(
            np.where(keep, self.mantissa, 0.0), np.where(keep, self.exponent, ZERO_EXPONENT)
        )

    def __add__(self, other: WideArray) -> WideArray:
        top = np.maximum(self.exponent, other.exponent)
        return WideArray.of(self.scaled(top) + other.scaled(top), top)

    def __mul__(self, other: WideArray) -> WideArray:
        return WideArray.of(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: WideArray) -> WideArray:
        """Elementwise quotient, taken as 0 where the divisor is 0."""
        divisor = np.where(other.mantissa == 0, np.inf, other.mantissa)
        return WideArray.of(self.mantissa / divisor, self.exponent - other.exponent)

    def __len__(self) -> int:
        return len(self.mantissa)

    def __iter__(self) -> Iterator[Wide]:
        return map(Wide, self.mantissa.tolist(), self.exponent.tolist())

    @overload
    def __getitem__(self, index: int) -> Wide: ...
    @overload
    def __getitem__(self, index: slice | Ints | Bools) -> WideArray: ...
    def __getitem__(self, index: Any) -> Wide | WideArray:
        mantissa, exponent = self.mantissa[index], self.exponent[index]
        if np.ndim(mantissa) == 0:
            return Wide(float(mantissa), int(exponent))
        return WideArray(mantissa, exponent)

    def __repr__(self) -> str:
        shown = [*self[:3], "...", *self[-3:]] if len(self) > 12 else list(self)
        return f"[{', '.join(map(str, shown))}]"


@inlined
def normalised(m: float, e: int) -> tuple[float, int]:
    if m >= HIGH:
        return m / BASE, e + 1
    if m < LOW:
        return m * BASE, e - 1
    return m, e


@inlined
def pair_sum(m: float, e: int, n: float, f: int) -> tuple[float, int]:
    if e == f:
        return normalised(m + n, e)
    if n == 0 or (m != 0 and e > f):
        return normalised(m + n / BASE, e) if e == f + 1 else (m, e)
    return normalised(n + m / BASE, f) if f == e + 1 else (n, f)


@inlined
def pair_float(m: float, e: int) -> float:
    """The nearest double, as far as comparing it with 1 is concerned."""
    if e == 0 or m == 0:
        return m
    return 0.0 if e < 0 else np.inf
