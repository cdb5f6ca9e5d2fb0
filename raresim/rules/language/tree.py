"""The syntax tree of a program, and the limits on its size."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from raresim.support.errors import RaresimError

# These bound the time and the memory that reading a text can take, since anyone may upload one.
MAX_CHARACTERS = 250_000
MAX_NESTING = 150  # of an expression, with its formulas and constants written out
MAX_VARIABLES = 1_000
MAX_BRANCHES = 20_000  # the updates of all commands, after renaming
MAX_OPERATIONS = 200_000  # in all expressions, after renaming


class Place(NamedTuple):
    """Where something was written. A property or a single expression has no line."""

    origin: str
    line: int | None = None

    def error(self, message: str, kind: type[RaresimError] = RaresimError) -> RaresimError:
        return kind(f"{self.origin}{f', line {self.line}' if self.line else ''}: {message}")


class Expression(NamedTuple):
    """`words` holds the token of a leaf, a function's name, or the operators between `parts`."""

    kind: str  # number, truth, name, quoted, call, prefix, infix or choice
    words: tuple[str, ...]
    parts: tuple[Expression, ...]
    place: Place
    depth: int = 1

    def names(self) -> set[str]:
        own = set(self.words) if self.kind == "name" else set()
        return own.union(*(part.names() for part in self.parts))


class Definition(NamedTuple):
    """A constant, a formula or a label."""

    kind: str  # int, double, bool, formula or label
    name: str
    value: Expression | None
    place: Place


class Variable(NamedTuple):
    name: str
    kind: str  # int or bool
    ends: tuple[Expression, ...]  # of its range, if it has one
    initial: Expression | None
    place: Place


class Branch(NamedTuple):
    weight: Expression | None
    assignments: tuple[tuple[str, Expression], ...]


class Command(NamedTuple):
    action: str
    guard: Expression
    branches: tuple[Branch, ...]
    place: Place


class Module(NamedTuple):
    """Its own variables and commands, or those of `base` under new names."""

    name: str
    place: Place
    variables: tuple[Variable, ...] = ()
    commands: tuple[Command, ...] = ()
    base: str = ""
    renaming: tuple[tuple[str, str], ...] = ()


class RewardText(NamedTuple):
    """A rewards block. It is read only if a property asks for it."""

    name: str
    text: str
    place: Place


class RewardItem(NamedTuple):
    action: str | None  # None for a reward in states
    guard: Expression
    value: Expression


@dataclass
class Tree:
    origin: str
    rates: bool = False
    constants: dict[str, Definition] = field(default_factory=dict)
    formulas: dict[str, Definition] = field(default_factory=dict)
    labels: dict[str, Definition] = field(default_factory=dict)
    modules: dict[str, Module] = field(default_factory=dict)
    shared: list[Variable] = field(default_factory=list)
    comments: dict[int, str] = field(default_factory=dict)  # by the line that they end
    rewards: list[RewardText] = field(default_factory=list)
    initial: Expression | None = None  # the condition of init ... endinit


class Query(NamedTuple):
    """One operator of a property: `hold` U `goal`; F, G, X or S of `goal`; or C or I."""

    operator: str
    goal: Expression
    hold: Expression | None = None
    relation: str = ""  # of the time bound: <=, <, >=, >, = or [
    times: tuple[Expression, ...] = ()
    reward: str | None = None  # for R, what stands in its braces
    opposite: bool = False  # whether 1 minus the probability is asked for
    text: str = ""  # the operator as a property by itself
