"""A checked program: variables, and the actions that change them.

An action has one part for each module that takes part in it, and a part has a branch for each
update of each of its commands. A move takes one branch from every part, and its weight is the
product of theirs. A command without an action name is an action by itself. In a CTMC the weights
are rates. In a DTMC they are divided by their total, which picks an enabled command uniformly.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, ONE, ZERO
from raresim.rules.language import tree as syntax
from raresim.rules.language.scope import Scope, Typed, undefined
from raresim.rules.language.start import start_of
from raresim.rules.language.tree import MAX_BRANCHES, MAX_VARIABLES, Place
from raresim.support.errors import RaresimError, TooLarge

LEAST_INT, MOST_INT = -(2**31), 2**31 - 1
MAX_RENAMED = 1_000_000  # names in all copies of copies, which can grow as a square
SUM_TOLERANCE = 1.0001e-5  # as in PRISM; the probabilities are then scaled to sum to 1


class Overflow(RaresimError):
    """A number in an infinite chain has grown too large. A truncation can stop short of it."""


class Variable(NamedTuple):
    name: str
    kind: str
    low: int
    high: int
    initial: int


class Branch(NamedTuple):
    """Nodes of the circuit. Variable number i is its input number i."""

    guard: int
    weight: int
    updates: dict[int, int]  # the new value of each variable that changes


class Check(NamedTuple):
    """An error in any state where `wrong` holds. `value` fills the gap in the message."""

    wrong: int
    value: int
    place: Place
    message: str
    of_range: bool = False  # the kernels find these by themselves, as they update a variable


class Action(NamedTuple):
    parts: list[list[Branch]]
    checks: list[Check]
    name: str = ""


class _Module(NamedTuple):
    name: str
    text: syntax.Module
    renaming: dict[str, str]


class Program:
    def __init__(self, tree: syntax.Tree, constants: Mapping[str, Any]) -> None:
        self.tree, self.rates, self.scope = tree, tree.rates, Scope(tree, constants)
        self.circuit = self.scope.circuit
        self.variables: list[Variable] = []
        self.checks: list[Check] = []  # beside those of the actions
        self.ignored: set[int] = set()
        self._owners: dict[str, tuple[int, str]] = {}  # each variable's number and module
        self._renamed = 0
        modules = [self._resolved(module) for module in tree.modules.values()]
        self._check_size(modules)
        for variable in tree.shared:
            self._declare(variable, "", {})
        for module in modules:
            for variable in module.text.variables:
                self._declare(variable, module.name, module.renaming)
        for name in tree.constants:
            self.scope.constant(name)
        self.start = tuple(variable.initial for variable in self.variables)
        if block := tree.initial:
            test = self.scope.typed(block, "bool", "init ... endinit")
            ranges = [range(x.low, x.high + 1) for x in self.variables]
            self.start = start_of(self.circuit, test, ranges, block.place)
        self.actions, enabled = self._actions(modules)
        c = self.circuit
        self.scope.labels["init"] = self.at_start()
        self.scope.labels["deadlock"] = c.negated(c.join(m.OR, enabled))
        for kind, defined in ("name", tree.formulas), ("quoted", tree.labels):
            for name, definition in defined.items():
                self.scope.build(syntax.Expression(kind, (name,), (), definition.place))

    def at_start(self) -> int:
        """The node that is true in the start state alone."""
        c = self.circuit
        pairs = zip(c.inputs, map(c.constant, self.start), strict=False)
        return c.join(m.AND, (c.apply(m.EQ, *pair) for pair in pairs))

    @property
    def is_finite(self) -> bool:
        """Whether every variable has a range."""
        return all(x[2:4] != (LEAST_INT, MOST_INT) for x in self.variables)

    def _resolved(self, module: syntax.Module) -> _Module:
        name, renaming, seen = module.name, dict[str, str](), {module.name}
        while module.base:
            own = dict(module.renaming)
            self._renamed += len(own) + len(renaming)
            if self._renamed > MAX_RENAMED:
                raise module.place.error("the copies rename too many names.", TooLarge)
            if module.base not in self.tree.modules or module.base in seen:
                raise module.place.error(f"there is no module {module.base} to copy.")
            if len(seen) > syntax.MAX_NESTING:
                raise module.place.error("there are too many copies of copies.", TooLarge)
            if len(own) < len(module.renaming):
                twice = Counter(old for old, _ in module.renaming).most_common(1)[0][0]
                raise module.place.error(f"{twice} is renamed twice.")
            if formulas := self.tree.formulas.keys() & {*own, *own.values()}:
                raise module.place.error(
                    f"the formula {min(formulas)} cannot be part of a renaming: formulas are "
                    "written out first. Rename the names inside it."
                )
            renaming = renaming | {old: renaming.get(new, new) for old, new in own.items()}
            seen.add(module.base)
            module = self.tree.modules[module.base]
        return _Module(name, module, renaming)

    def _check_size(self, modules: list[_Module]) -> None:
        variables, branches = len(self.tree.shared), 0
        for module in modules:
            variables += len(module.text.variables)
            branches += sum(len(command.branches) for command in module.text.commands)
            sizes = (variables, MAX_VARIABLES, "variables"), (branches, MAX_BRANCHES, "updates")
            for count, limit, what in sizes:
                if count > limit:
                    place = self.tree.modules[module.name].place
                    raise place.error(f"there are more than {limit:,} {what}.", TooLarge)

    def _declare(self, variable: syntax.Variable, owner: str, renaming: dict[str, str]) -> None:
        scope, kind, place = self.scope, variable.kind, variable.place
        name = renaming.get(variable.name, variable.name)
        if name in self._owners or name in self.tree.constants or name in self.tree.formulas:
            hint = ""
            if renaming:
                place = self.tree.modules[owner].place
                hint = " A copy of a module must rename every variable."
            raise place.error(f"the name {name} is already in use.{hint}")
        ends = [scope.fixed(end, "int", f"the range of {name}", renaming) for end in variable.ends]
        low, high = map(int, ends or ((0, 1) if kind == "bool" else (LEAST_INT, MOST_INT)))
        if not LEAST_INT <= low <= high <= MOST_INT:
            fault = "is empty" if low > high else f"goes beyond ±{MOST_INT:,}"
            raise place.error(f"the range of {name}, [{low:.12g}..{high:.12g}], {fault}.")
        initial = low if ends else 0
        if variable.initial and self.tree.initial:
            raise place.error(f"{name} has an init of its own, beside init ... endinit.")
        if variable.initial:
            initial = int(scope.fixed(variable.initial, kind, f"the init of {name}", renaming))
        if not low <= initial <= high:
            raise place.error(f"{name} starts at {initial:.12g}, outside [{low}..{high}].")
        self._owners[name] = len(self.variables), owner
        self.variables.append(Variable(name, kind, low, high, initial))
        scope.variables[name] = Typed(self.circuit.input(low, high), kind)

    def _actions(self, modules: list[_Module]) -> tuple[list[Action], list[int]]:
        """The actions, and for each the condition under which it is enabled."""
        c = self.circuit
        grouped: dict[object, dict[str, list[tuple[syntax.Command, _Module]]]] = {}
        for module in modules:
            for command in module.text.commands:
                name = module.renaming.get(command.action, command.action)
                group = grouped.setdefault(name or len(grouped), {})
                group.setdefault(module.name, []).append((command, module))
        actions, enabled = [], []
        for key, group in grouped.items():
            parts, checks, written = [], list[Check](), set[int]()
            for commands in group.values():
                part = [branch for pair in commands for branch in self._branches(*pair, checks)]
                own = {i for branch in part for i in branch.updates}
                if both := written & own:
                    name = self.variables[min(both)].name
                    raise commands[0][0].place.error(f"two modules update {name} in [{key}].")
                written |= own
                parts.append(part)
            enabled.append(c.join(m.AND, (c.join(m.OR, (b.guard for b in p)) for p in parts)))
            checks = [x._replace(wrong=c.apply(m.AND, enabled[-1], x.wrong)) for x in checks]
            checks = [check for check in checks if check.wrong != FALSE]
            actions.append(Action(parts, checks, key if isinstance(key, str) else ""))
        return actions, enabled

    def _branches(
        self, command: syntax.Command, module: _Module, checks: list[Check]
    ) -> Iterator[Branch]:
        c, typed, renaming, place = self.circuit, self.scope.typed, module.renaming, command.place
        noun = "rate" if self.rates else "probability"
        where = f" of module {module.name}" if renaming else ""
        guard = typed(command.guard, "bool", "a guard", renaming)
        self.require_defined(guard, place, f"the guard{where}")

        def check(wrong: int, value: int, message: str, of_range: bool = False) -> None:
            checks.append(Check(c.apply(m.AND, guard, wrong), value, place, message, of_range))

        weights = [
            typed(branch.weight, "double", f"a {noun}", renaming) if branch.weight else ONE
            for branch in command.branches
        ]
        for weight in weights:
            check(c.undefined(weight), ZERO, undefined(f"a {noun}{where}"))
            message = f"a {noun}{where} is {{}}, but it must be finite and not negative"
            check(c.apply(m.INVALID, weight), weight, message)
        if not self.rates:
            total = c.join(m.ADD, weights)
            off = c.apply(m.MAX, c.apply(m.SUB, total, ONE), c.apply(m.SUB, ONE, total))
            message = f"the probabilities{where} sum to {{}}, not 1"
            check(c.apply(m.LT, c.constant(SUM_TOLERANCE), off), total, message)
            weights = [c.apply(m.DIV, weight, total) for weight in weights]
        for weight, branch in zip(weights, command.branches, strict=True):
            updates, taken = {}, c.apply(m.LT, ZERO, weight)
            for written, expression in branch.assignments:
                i = self._target(renaming.get(written, written), module.name, expression.place)
                name, kind, low, high, _ = self.variables[i]
                if i in updates:
                    raise expression.place.error(f"{name} is updated twice in one update.")
                updates[i] = new = typed(expression, kind, f"the new value of {name}", renaming)
                check(c.apply(m.AND, taken, c.undefined(new)), ZERO, undefined(f"{name}'"))
                ends = c.apply(m.LE, c.constant(low), new), c.apply(m.LE, new, c.constant(high))
                outside = c.apply(m.AND, taken, c.negated(c.join(m.AND, ends)))
                check(outside, new, f"{name} would become {{}}, outside [{low}..{high}]", True)
            yield Branch(guard, weight, {i: x for i, x in updates.items() if x != c.inputs[i]})

    def _target(self, name: str, module: str, place: Place) -> int:
        if name not in self._owners:
            raise place.error(f"{name} is updated, but there is no such variable.")
        number, owner = self._owners[name]
        if owner not in ("", module):
            raise place.error(f"module {module} cannot update {name}, which belongs to {owner}.")
        return number

    def require_defined(self, node: int, place: Place, what: str) -> None:
        if (wrong := self.circuit.undefined(node)) != FALSE:
            self.checks.append(Check(wrong, ZERO, place, undefined(what)))

    def _all_checks(self) -> list[Check]:
        return [*self.checks, *(check for action in self.actions for check in action.checks)]

    def fault(self) -> int:
        """The node that is true in a state with an error, other than one of range."""
        return self.circuit.join(m.OR, (x.wrong for x in self._all_checks() if not x.of_range))

    def error(self, state: Sequence[float]) -> RaresimError:
        """What is wrong in `state`, where a kernel has stopped."""
        checks = self._all_checks()
        nodes = [node for check in checks for node in (check.wrong, check.value)]
        values = self.circuit.evaluate(nodes, state).reshape(-1, 2)
        place, message = Place(self.tree.origin), "the rates are too large to add up"
        overflows = True
        failed = np.flatnonzero(values[:, 0])
        if len(failed):
            check, value = checks[failed[0]], values[failed[0], 1]
            place, message = check.place, check.message.format(f"{value:.12g}")
            overflows = abs(value) > MOST_INT if check.of_range else value == np.inf
        kind = Overflow if overflows and not self.is_finite else RaresimError
        return place.error(f"in state ({self.describe(state)}), {message}.", kind)

    def describe(self, state: Sequence[float]) -> str:
        return ", ".join(
            f"{variable.name}={str(bool(x)).lower() if variable.kind == 'bool' else int(x)}"
            for i, (variable, x) in enumerate(zip(self.variables, state, strict=False))
            if i not in self.ignored
        )

    def ignore_counters(self, needed: Iterable[int]) -> None:
        """Freeze the unbounded variables that can have no effect on the nodes `needed`.

        Such a variable, like a count of lost customers, would only multiply the states.
        """
        c, count = self.circuit, len(self.variables)
        ignored = {i for i, x in enumerate(self.variables) if x[2:4] == (LEAST_INT, MOST_INT)}
        needed, actions = list(needed), self.actions
        while ignored:
            actions = [_without(action, ignored) for action in self.actions]
            if self.rates:  # in a DTMC, even a move that changes nothing takes its turn
                actions = [a for a in actions if any(b.updates for p in a.parts for b in p)]
            branches = (b for action in actions for part in action.parts for b in part)
            roots = (x for b in branches for x in (b.guard, b.weight, *b.updates.values()))
            read = set(c.below([*needed, *roots]))
            if not (used := {i for i in range(count) if c.inputs[i] in read} & ignored):
                self.actions, self.ignored = actions, ignored
                return
            ignored -= used


def _without(action: Action, ignored: set[int]) -> Action:
    def kept(branch: Branch) -> Branch:
        return branch._replace(
            updates={i: x for i, x in branch.updates.items() if i not in ignored}
        )

    return action._replace(parts=[list(map(kept, part)) for part in action.parts])
