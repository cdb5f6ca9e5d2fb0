"""How the browser turns a place along an axis into the number that a reader would read there."""

import re
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import ScalarFormatter

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NUMBER = re.compile(r"([-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)(\D{0,8})")
# In quotes, in a word or a file's name, or after "=", it is a name or something to type.
_QUOTED = r"""(?<!\w)(?:'(?:\\.|[^'\\])*'|"[^"]*"|“[^”]*”|`[^`]*`)(?!\w)"""
_SCIENTIFIC = re.compile(_QUOTED + r"|(?<![\w.=])(\d(?:\.\d+)?)e\+?(-?)0*(\d+)\b(?!\.\w)")
_LAWS: dict[str, Any] = {"plain": np.positive, "power": lambda x: 10.0**x, "square": np.square}
CURVED = 257  # places at which a scale that is neither linear nor logarithmic is tabulated


def with_powers(text: str) -> str:
    """`1.9e-6` as `1.9 × 10⁻⁶`, which is how pages and plots write it."""

    def written(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        power = "10" + (found[2] + found[3]).translate(_RAISED)
        return power if found[1] == "1" else f"{found[1]}\u00a0×\u00a0{power}"

    return _SCIENTIFIC.sub(written, text)


def power_of_ten(exponent: float, _position: object = None) -> str:
    """The tick label for a value plotted as its log10."""
    if -2 <= exponent <= 3:
        return f"{10.0**exponent:,.4g}"
    return "10" + str(round(exponent)).translate(_RAISED)


def scale_of(axis: Axis) -> dict[str, Any]:
    """`at` holds the coordinates of evenly spaced places, or their log10 if `log` is set.

    A coordinate x reads as `factor` times `law`(x), in `unit`, or as the nearest of `names`.
    """
    ends, kind = np.array(axis.get_view_interval(), float), axis.get_scale()
    if kind == "log":
        ends = np.log10(ends)
    elif kind != "linear":
        forward = axis.get_transform()
        first, last = forward.transform(ends)
        ends = forward.inverted().transform(np.linspace(first, last, CURVED))
    scale = {"at": ends.tolist(), "log": kind == "log", "title": axis.get_label_text()}
    return scale | {"law": "plain", "factor": 1, "unit": ""} | _reading(axis)


def _reading(axis: Axis) -> dict[str, Any]:
    """The tick labels say what an axis means, so the law is the one that gives them all."""
    formatter = axis.get_major_formatter()
    if getattr(formatter, "func", None) is power_of_ten:
        return {"law": "power"}
    ticks = [float(tick) for tick in axis.get_majorticklocs()]
    if not (ticks and axis.get_visible()):
        return {"names": []}
    if isinstance(formatter, ScalarFormatter) or axis.get_scale() == "log":
        return {}
    names = list(zip(ticks, formatter.format_ticks(ticks), strict=True))
    low, high = sorted(axis.get_view_interval())
    names = [(x, name) for x, name in names if low <= x <= high and name]
    read = [(x, found) for x, name in names if (found := _NUMBER.fullmatch(name.replace("−", "-")))]
    units = {found[2] for _, found in read if found[2]}
    if len(read) >= 2 and len(units) <= 1:
        places = np.array([x for x, _ in read])
        values = np.array([float(found[1].replace(",", "")) for _, found in read])
        unit = "".join(units)
        for law, function in _LAWS.items():
            for factor in (100, 1) if unit == "%" else (1,):
                with np.errstate(over="ignore"):
                    if np.allclose(factor * function(places), values, rtol=0.02, atol=1e-12):
                        return {"law": law, "factor": factor, "unit": unit}
    return {"names": names}
