"""Parameters, declared once. Validation, help, CLI keys, URL keys and sliders all read them."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from raresim.support.errors import RaresimError
from raresim.support.wide import Wide


@dataclass(frozen=True)
class Parameter:
    """What one parameter means and which values it takes."""

    symbol: str
    meaning: str
    kind: type = float  # float, int, str or bool
    depth: int = 0  # 1 for a list, 2 for a matrix
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    slider: tuple[float, float] | None = None  # the range worth exploring in the app
    log: bool = False  # whether that slider is logarithmic
    question: bool = False  # whether it changes what is asked, so that only some pages show it
    name: str = ""
    default: Any = None  # None means that the value is optional

    @property
    def allowed(self) -> str:
        """The valid values of one entry, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        bounds = {"at least": self.least, "above": self.above}
        bounds |= {"at most": self.most, "below": self.below}
        limits = [f"{word} {x:,}" for word, x in bounds.items() if x is not None]
        noun = {float: "a finite number", int: "a whole number", bool: "true or false"}
        return f"{noun.get(self.kind, 'text')} {' and '.join(limits)}".strip()

    def check(self, value: Any) -> Any:
        """Return `value` in its standard form (lists become tuples), or say what is wrong."""
        if value is None and self.default is None:
            return None
        return self._check(value, self.depth, self.name)

    def _check(self, value: Any, depth: int, where: str) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if depth:
            if not isinstance(value, list | tuple | range) or not len(value):
                example = "[" * depth + "1, 2" + "]" * depth
                raise _refusal(where, f"a non-empty list such as {example}", value)
            entries = enumerate(value, 1)
            return tuple(self._check(x, depth - 1, f"entry {i} of {where}") for i, x in entries)
        if self.kind in (str, bool):
            if self.kind is str and type(value) is int:
                value = str(value)
            valid = isinstance(value, self.kind) and (not self.choices or value in self.choices)
        else:
            valid = self._in_range(value)
        if not valid:
            raise _refusal(where, self.allowed, value)
        return self.kind(value)

    def _in_range(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Wide):
            return False
        try:
            x = float(value)
        except OverflowError:
            return False
        return (
            math.isfinite(x)
            and (self.kind is float or x.is_integer())
            and (self.least is None or x >= self.least)
            and (self.above is None or x > self.above)
            and (self.most is None or x <= self.most)
            and (self.below is None or x < self.below)
        )


def _refusal(where: str, allowed: str, value: Any) -> RaresimError:
    return RaresimError(f"{where} must be {allowed}, not {reprlib.repr(value)}.")


def parameter(default: Any, symbol: str, meaning: str, kind: type = float, **limits: Any) -> Any:
    """Declare a dataclass field as a parameter. `limits` are fields of `Parameter`."""
    declared = Parameter(symbol, meaning, kind, default=default, **limits)
    return dataclasses.field(default=default, metadata={"parameter": declared})


def checked(name: str, value: Any, kind: type = float, **limits: Any) -> Any:
    """Validate a function's argument by the same rules as a declared parameter."""
    return Parameter("", "", kind, name=name, default=value or 0, **limits).check(value)


def unknown(what: str, name: str, known: Iterable[str]) -> RaresimError:
    """The error for a name that is not among `known`, with the nearest match."""
    known = list(known)
    close = difflib.get_close_matches(name[:100].lower(), known, 1)
    hint = f" Did you mean {close[0]}?" if close else ""
    listing = f" Choose from: {', '.join(known)}." if known else " There are none to set."
    return RaresimError(f"Unknown {what} {reprlib.repr(name)}.{hint}{listing}")


class Declared:
    """Base of models and methods: frozen dataclasses whose fields come from `parameter`."""

    name: ClassVar[str] = ""  # the key on the command line and in links
    title: ClassVar[str] = ""  # the name shown to people

    def __init_subclass__(cls) -> None:
        if cls.name in ("", *(base.__name__ for base in cls.__bases__)):
            cls.name = cls.__name__  # so that no message shows a blank

    def __post_init__(self) -> None:
        for key, declared in self.parameters().items():
            object.__setattr__(self, key, declared.check(getattr(self, key)))
        self.validate()

    def validate(self) -> None:
        """Check what involves several parameters; each is already valid alone."""

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        fields = getattr(cls, "__dataclass_fields__", {}).values()
        return {
            field.name: dataclasses.replace(field.metadata["parameter"], name=field.name)
            for field in fields
            if "parameter" in field.metadata
        }

    def settings(self) -> dict[str, Any]:
        """The value of every parameter that is set."""
        values = {key: getattr(self, key) for key in self.parameters()}
        return {key: value for key, value in values.items() if value is not None}

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed."""
        if strangers := sorted(changes.keys() - self.parameters().keys()):
            raise unknown(f"parameter of {self.name}:", strangers[0], self.parameters())
        return dataclasses.replace(self, **changes) if changes else self  # type: ignore[type-var]

    def with_known(self, settings: Mapping[str, Any]) -> Self:
        """A copy changed by those of `settings` that are its own parameters."""
        return self.replace(**{k: v for k, v in settings.items() if k in self.parameters()})
