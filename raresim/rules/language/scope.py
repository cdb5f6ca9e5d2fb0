"""Gives names their meaning and expressions their types, and builds them into a circuit."""

import difflib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from raresim.rules import machine as m
from raresim.rules.circuit import (
    FALSE,
    ONE,
    TRUE,
    UNDEFINED,
    ZERO,
    Circuit,
    if_apart,
    if_exact,
    if_finite,
)
from raresim.rules.language.parsing import FUNCTIONS
from raresim.rules.language.tree import (
    MAX_NESTING,
    MAX_OPERATIONS,
    Definition,
    Expression,
    Place,
    Tree,
)
from raresim.support.cancel import checkpoint
from raresim.support.errors import TooLarge

WORDS = {"int": "a whole number", "double": "a real number", "bool": "true or false"}
_ARITHMETIC = {"+": m.ADD, "-": m.SUB, "*": m.MUL, "/": m.DIV, "min": m.MIN, "max": m.MAX}
_ORDER = {"<": m.LT, "<=": m.LE, ">": m.LT, ">=": m.LE}
_LOGIC = {"&": m.AND, "|": m.OR, "<=>": m.EQ, "=>": m.OR}


def undefined(what: str) -> str:
    return (
        f"{what} is undefined: it has 0/0, mod by less than 1, floor, ceil or round of an infinite "
        "number, a whole number that is too large to be exact, or a whole number to a negative "
        "power (write 10.0^-3, not 10^-3)"
    )


class Typed(NamedTuple):
    node: int
    kind: str  # int, double or bool


class Scope:
    """The names of one program, for one choice of its constants."""

    def __init__(self, tree: Tree, given: Mapping[str, Any]) -> None:
        self.tree, self.given, self.circuit = tree, given, Circuit()
        self.variables: dict[str, Typed] = {}
        self.labels: dict[str, int] = {}
        self._defined: dict[tuple[str, int], Typed] = {}
        self._open: list[str] = []
        self._work = 0

    def typed(
        self,
        expression: Expression,
        kind: str,
        what: str,
        renaming: Mapping[str, str] | None = None,
    ) -> int:
        """The node of an expression that must have this kind. A whole number is also a real one."""
        return self._as(kind, self.build(expression, renaming), what, expression.place)

    def fixed(
        self,
        expression: Expression,
        kind: str,
        what: str,
        renaming: Mapping[str, str] | None = None,
    ) -> float:
        """The value of an expression that must not depend on the state."""
        return self._value(self.typed(expression, kind, what, renaming), what, expression.place)

    def constant(self, name: str) -> float:
        return self.circuit.values[self._definition(self.tree.constants[name], None, 0).node]

    def _value(self, node: int, what: str, place: Place) -> float:
        if node not in self.circuit.values:
            raise place.error(f"{what} must not depend on a variable.")
        if node == UNDEFINED:
            raise place.error(f"{undefined(what)}.")
        if not math.isfinite(value := self.circuit.values[node]):
            raise place.error(f"{what} is not a finite number.")
        return value

    @staticmethod
    def _as(kind: str, found: Typed, what: str, place: Place) -> int:
        if found.kind == kind or (found.kind, kind) == ("int", "double"):
            return found.node
        wanted = "a number" if kind == "double" else WORDS[kind]
        hint = " / always gives a real number; floor(...) makes it whole."
        hint *= (found.kind, kind) == ("double", "int")
        raise place.error(f"{what} must be {wanted}, but it is {WORDS[found.kind]}.{hint}")

    def build(
        self, expression: Expression, renaming: Mapping[str, str] | None = None, depth: int = 0
    ) -> Typed:
        kind, words, parts, place, _ = expression
        self._work += 1
        checkpoint()
        if self._work > MAX_OPERATIONS:
            raise place.error(f"the rules hold more than {MAX_OPERATIONS:,} operations.", TooLarge)
        if depth > MAX_NESTING:
            raise place.error(f"an expression is nested more than {MAX_NESTING} deep.", TooLarge)
        if kind == "number":
            return self._number(words[0], place)
        if kind == "truth":
            return Typed(TRUE if words[0] == "true" else FALSE, "bool")
        if kind == "name":
            return self._name(words[0], place, renaming, depth)
        if kind == "quoted":
            return self._label(words[0], place, depth)
        values = [self.build(part, renaming, depth + 1) for part in parts]
        if kind == "choice":
            test = self._as("bool", values[0], "what stands before ?", place)
            shared = self._common(values[1], values[2], "? :", place)
            return Typed(self.circuit.apply(m.SELECT, test, values[1].node, values[2].node), shared)
        if kind == "call":
            return self._call(words[0], values, place)
        if kind == "prefix" and words[0] == "!":
            node = self._as("bool", values[0], "what follows !", place)
            return Typed(self.circuit.negated(node), "bool")
        if kind == "prefix":
            values.insert(0, Typed(ZERO, "int"))
        result = values[0]
        for word, value in zip(words, values[1:], strict=True):
            result = self._binary(word, result, value, place)
        return result

    def _number(self, text: str, place: Place) -> Typed:
        value, whole = float(text), text.isdigit()
        lost = value < 1e-305 and text.lower().partition("e")[0].strip("0.")
        if lost or value > (2**53 if whole else 1e305):
            raise place.error(f"the number {text[:30]} is too {'small' if lost else 'large'}.")
        return Typed(self.circuit.constant(value), "int" if whole else "double")

    def _name(
        self, name: str, place: Place, renaming: Mapping[str, str] | None, depth: int
    ) -> Typed:
        tree = self.tree
        if name in tree.formulas:  # written out first, so the renaming reaches into it
            return self._definition(tree.formulas[name], renaming, depth)
        name = renaming.get(name, name) if renaming else name
        if name in self.variables:
            return self.variables[name]
        if name in tree.constants:
            return self._definition(tree.constants[name], None, depth)
        if place.line is None and (name in tree.labels or name in self.labels):
            return self._label(name, place, depth)  # a shell may have eaten the quotes
        known = [*self.variables, *tree.constants, *tree.formulas]
        close = difflib.get_close_matches(name[:100], known, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        if place.line is None and tree.labels:
            hint += f" The labels are {', '.join(list(tree.labels)[:12])}."
        raise place.error(f"unknown name {name[:100]}.{hint}")

    def _label(self, name: str, place: Place, depth: int) -> Typed:
        if name in self.labels:
            return Typed(self.labels[name], "bool")
        if name not in self.tree.labels:
            known = ", ".join(f'"{label}"' for label in [*self.labels, *self.tree.labels][:14])
            raise place.error(f'unknown label "{name[:100]}". The labels are {known}.')
        return self._definition(self.tree.labels[name], None, depth)

    def _definition(
        self, definition: Definition, renaming: Mapping[str, str] | None, depth: int
    ) -> Typed:
        kind, name, value, place = definition
        name = f'"{name}"' if kind == "label" else name
        if (key := (name, id(renaming) if renaming else 0)) in self._defined:
            return self._defined[key]
        if name in self._open:
            raise place.error(f"{name} is defined in terms of itself.")
        if name in self.given:
            found = Typed(self.circuit.constant(self.given[name]), kind)
        elif value is None:
            raise place.error(f"the constant {name} has no value. Set it, as in {name}=2.")
        else:
            self._open.append(name)
            try:
                found = self.build(value, renaming, depth + 1)
            finally:
                self._open.pop()
        if kind == "label":
            self._as("bool", found, f"the label {name}", place)
        elif (kind, found.kind) == ("int", "double"):
            raise place.error(
                f"the constant {name} must be a whole number, but it is a real number. Declare it "
                "as const double, or make it whole with floor(...): / always gives a real number."
            )
        elif kind != "formula":
            found = Typed(self._as(kind, found, f"the constant {name}", place), kind)
            self._value(found.node, f"the constant {name}", place)
        self._defined[key] = found
        return found

    @staticmethod
    def _common(a: Typed, b: Typed, word: str, place: Place) -> str:
        if (a.kind == "bool") != (b.kind == "bool"):
            raise place.error(f"{word} has a number on one side, and true or false on the other.")
        return a.kind if a.kind == b.kind else "double"

    def _binary(self, word: str, left: Typed, right: Typed, place: Place) -> Typed:
        if word == "mod":
            left, right = (x._replace(node=if_exact(self.circuit, x.node)) for x in (left, right))
        found = self._operation(word, left, right, place)
        if left.kind == right.kind == "int" and word in ("+", "-", "=", "!=", *_ORDER):
            op = m.ADD if word == "+" else m.SUB
            node = if_apart(self.circuit, found.node, left.node, right.node, op)
            return found._replace(node=node)
        return found

    def _operation(self, word: str, left: Typed, right: Typed, place: Place) -> Typed:
        apply, a, b = self.circuit.apply, left.node, right.node
        if word in ("=", "!="):
            self._common(left, right, word, place)
            return Typed(apply(m.EQ if word == "=" else m.NE, a, b), "bool")
        if word in _LOGIC:
            needs = "bool"
        elif word == "mod":
            needs = "int"
        else:
            needs = "double"
        for side in left, right:
            self._as(needs, side, f"each operand of {word}", place)
        if word in _LOGIC:
            first = self.circuit.negated(a) if word == "=>" else a
            return Typed(apply(_LOGIC[word], first, b), "bool")
        if word in _ORDER:
            smaller, larger = (a, b) if "<" in word else (b, a)
            return Typed(apply(_ORDER[word], smaller, larger), "bool")
        kind = "double" if word in ("/", "log") else self._common(left, right, word, place)
        if word in _ARITHMETIC:
            return Typed(apply(_ARITHMETIC[word], a, b), kind)
        if word == "log":
            return Typed(apply(m.DIV, apply(m.LOG, a), apply(m.LOG, b)), kind)
        node = apply(m.MOD if word == "mod" else m.POW, a, b)
        if kind == "int":
            node = apply(m.SELECT, apply(m.LT, b, ONE if word == "mod" else ZERO), UNDEFINED, node)
        return Typed(node, kind)

    def _call(self, name: str, values: list[Typed], place: Place) -> Typed:
        apply = self.circuit.apply
        if name not in FUNCTIONS:
            raise place.error(f"there is no function {name}. They are {', '.join(FUNCTIONS)}.")
        wanted = 1 if name in ("floor", "ceil", "round") else 2
        if len(values) != wanted and name not in ("min", "max"):
            takes = "one argument" if wanted == 1 else "two arguments"
            raise place.error(f"{name} takes {takes}, not {len(values)}.")
        result = values[0]
        if wanted == 2:
            for value in values[1:]:
                result = self._binary(name, result, value, place)
            return result
        x = if_finite(self.circuit, self._as("double", result, f"the argument of {name}", place))
        if name == "ceil":
            return Typed(apply(m.SUB, ZERO, apply(m.FLOOR, apply(m.SUB, ZERO, x))), "int")
        half = self.circuit.constant(0.5 * (name == "round"))
        return Typed(apply(m.FLOOR, apply(m.ADD, x, half)), "int")
