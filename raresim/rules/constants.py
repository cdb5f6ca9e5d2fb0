"""A program's constants as parameters, so that they get validation, keys and sliders."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from raresim.parameters import Parameter
from raresim.rules.language.properties import parse_property, tree_of
from raresim.rules.language.scope import Scope
from raresim.rules.language.tree import Definition, Tree
from raresim.support.errors import RaresimError

KINDS = {"int": int, "double": float, "bool": bool}
_NUMBER = r"\s*(-?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*"
_SLIDER = re.compile(rf"\[{_NUMBER}\.\.{_NUMBER}\]$")


def declared(tree: Tree) -> dict[str, Parameter]:
    """A constant has no default if it is left open, or if it follows from other constants."""
    on_line = Counter(constant.place.line for constant in tree.constants.values())
    scope = Scope(tree, {})
    return {
        name: _parameter(scope, constant, on_line[constant.place.line] == 1)
        for name, constant in tree.constants.items()
    }


def _parameter(scope: Scope, constant: Definition, owns_comment: bool) -> Parameter:
    kind, name = KINDS[constant.kind], constant.name
    comment = scope.tree.comments.get(constant.place.line or 0, "")[:200] * owns_comment
    value = None
    with suppress(RaresimError):  # it may need an open constant; real errors are raised elsewhere
        value = kind(scope.constant(name))
    slider = None if kind is bool else _around(value, kind)
    if (given := _SLIDER.search(comment)) and kind is not bool:
        low, high = float(given[1]), float(given[2])
        if -1e15 < low < high < 1e15:
            slider, comment = (kind(low), kind(high)), comment[: given.start()].strip()
    log = bool(kind is float and slider and slider[0] > 0 and slider[1] >= 50 * slider[0])
    default = None if constant.value is None or constant.value.names() else value
    most = 2**53 if kind is int else None
    return Parameter(
        name,
        comment,
        kind,
        least=most and -most,
        most=most,
        slider=slider,
        log=log,
        name=name,
        default=default,
    )


def _around(value: Any, kind: type) -> tuple[float, float]:
    """A range for a slider, where the file gives none."""
    if kind is int:
        size = 10 if value is None else abs(value)
        return (-3 * size if (value or 0) < 0 else min(size, 1), max(3 * size, 10))
    if value == 0:
        return 0.0, 1.0
    size = 10.0 ** round(math.log10(abs(value or 1)))
    return (size / 10, size * 10) if (value or 1) > 0 else (-10 * size, 10 * size)


def missing(tree: Tree, given: Mapping[str, Any]) -> list[str]:
    return [name for name, x in tree.constants.items() if x.value is None and name not in given]


def names_to_declare(text: str, origin: str, property: str) -> set[str]:
    """The names in a property that the rules do not have, such as the T of F<=T."""
    tree = tree_of(text, origin, property)
    known = {*tree.constants, *tree.formulas, *tree.labels, *(x.name for x in tree.shared)}
    for module in tree.modules.values():
        known |= {x.name for x in module.variables} | {new for _, new in module.renaming}
    return parse_property(property).names() - known
