"""Numbers, counts and durations as people read them."""

import math

from raresim.support.wide import Wide

_UNITS = (("year", 31_557_600), ("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))
_ILLIONS = "million", "billion", "trillion"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: Wide | float, digits: int = 3) -> str:
    """`0.0123`, `4.00`, `1,600` or `3.08e-98`."""
    value = Wide(value)
    if not value.is_finite:
        return "∞" if value > 0 else "undefined"
    if not value:
        return "0"
    if not 0.01 <= abs(value) < 1e6:
        return value.scientific(digits).replace("e+", "e")
    decimals = digits - 1 - int(value.scientific(digits).partition("e")[2])
    return f"{float(value):,.{max(decimals, 0)}f}"


def count(value: Wide | float, noun: str = "") -> str:
    """`1 path`, `1,600 paths` or `7.85e12 paths`."""
    shown = f"{round(float(value)):,}" if Wide(value) < 1e10 else number(value)
    return f"{shown} {noun}{'' if shown == '1' else 's'}" if noun else shown


def percent(share: float) -> str:
    """A share as `4.9%`, to two digits."""
    if 1e-6 <= share < 1e-4:  # 0.0067% is easier to read than 6.7e-3%
        return f"{100 * share:#.2g}%"
    return f"{number(100 * share, 2)}%" if math.isfinite(share) else "∞"


def duration(seconds: Wide | float) -> str:
    """`3.2 ms`, `13 hours` or `4.1e80 years`."""
    seconds = Wide(seconds)
    if not seconds.is_finite:
        return "for ever"
    if seconds < 1:
        return f"{number(seconds * 1000, 2)} ms" if seconds >= 1e-4 else "under 0.1 ms"
    unit, length = next((u for u in _UNITS if seconds >= 2 * u[1]), _UNITS[-1])
    return f"{number(seconds / length, 2)} {unit}s"


def in_words(value: Wide | float) -> str:
    """A count, to two digits: `4.2`, `1,600`, `2.6 million` or `3.3 × 10⁹⁷`."""
    value = Wide(value)
    if not (value and value.is_finite):
        return number(value)
    digits, _, exponent = value.scientific(2).partition("e")
    lead, power = float(digits), int(exponent)
    if not -2 <= power < 3 * (len(_ILLIONS) + 2):
        return f"{lead:g} × 10{str(power).translate(_RAISED)}".removeprefix("1 × ")
    if power < 6:
        return f"{lead * 10**power:,g}"
    return f"{lead * 10 ** (power % 3):g} {_ILLIONS[power // 3 - 2]}"
