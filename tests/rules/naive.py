"""Random small programs, each as text and as a plain interpreter that shares no code with ours."""

import itertools
import math
import operator
from collections import Counter
from typing import NamedTuple

# From the weakest to the strongest. Brackets are written only where this order needs them.
CHOICE, IMPLIES, IFF, OR, AND, NOT, EQUAL, ORDER, SUM, PRODUCT, SIGN, ATOM = range(12)
BINARY = {
    "=>": (IMPLIES, lambda a, b: not a or b),
    "<=>": (IFF, operator.eq),
    "|": (OR, operator.or_),
    "&": (AND, operator.and_),
    "=": (EQUAL, operator.eq),
    "!=": (EQUAL, operator.ne),
    "<": (ORDER, operator.lt),
    "<=": (ORDER, operator.le),
    ">": (ORDER, operator.gt),
    ">=": (ORDER, operator.ge),
    "+": (SUM, operator.add),
    "-": (SUM, operator.sub),
    "*": (PRODUCT, operator.mul),
    "/": (PRODUCT, operator.truediv),
}
FUNCTIONS = {
    **{"min": min, "max": max, "floor": math.floor, "ceil": math.ceil, "pow": pow},
    **{"mod": operator.mod, "round": lambda x: math.floor(x + 0.5)},
}


class Term(NamedTuple):
    text: str
    strength: int
    value: object  # a function of the names

    def within(self, strength):
        return self.text if self.strength >= strength else f"({self.text})"


def literal(x):
    return Term(str(x).lower(), ATOM, lambda names: x)


def name(word):
    return Term(word, ATOM, lambda names: names(word))


def binary(word, a, b):
    strength, f = BINARY[word]
    from_right = word == "=>"
    text = f"{a.within(strength + from_right)} {word} {b.within(strength + 1 - from_right)}"
    return Term(text, strength, lambda names: f(a.value(names), b.value(names)))


def call(word, *parts):
    text = f"{word}({', '.join(part.text for part in parts)})"
    return Term(text, ATOM, lambda names: FUNCTIONS[word](*(x.value(names) for x in parts)))


def choice(test, a, b):
    text = f"{test.within(IMPLIES)} ? {a.within(IMPLIES)} : {b.text}"
    return Term(text, CHOICE, lambda names: (a if test.value(names) else b).value(names))


class Terms:
    def __init__(self, random, whole, truths):
        self.random, self.whole, self.truths = random, whole, truths

    def integer(self, depth):
        pick, way = self.random.choice, self.random.randrange(9) if depth else 0
        if way < 2:
            return pick([name(pick(self.whole)), literal(pick(range(4)))])
        a, b = self.integer(depth - 1), self.integer(depth - 1)
        return [
            binary(pick("+-*"), a, b),
            binary(pick("+-"), a, b),
            call(pick(["min", "max"]), a, b, *[literal(1)] * pick([0, 1])),
            call(pick(["floor", "ceil", "round"]), binary("/", a, literal(pick([2, 4])))),
            call(pick(["mod", "pow"]), a, literal(pick([2, 3]))),
            Term(f"-{a.within(SIGN)}", SIGN, lambda names: -a.value(names)),
            choice(self.truth(depth - 1), a, b),
        ][way - 2]

    def truth(self, depth):
        pick, way = self.random.choice, self.random.randrange(1, 6) if depth else 0
        if way == 0:
            return pick([name(pick(self.truths)), literal(True)])
        if way < 3:
            word = pick(["<", "<=", ">", ">=", "=", "!="])
            return binary(word, self.integer(depth - 1), self.integer(depth - 1))
        a = self.truth(depth - 1)
        if way == 3:
            return Term(f"!{a.within(NOT)}", NOT, lambda names: not a.value(names))
        return binary(pick(["&", "|", "|", "=>", "<=>", "=", "!="]), a, self.truth(depth - 1))


class Program:
    """Modules A and B, a renamed copy C of A, a global, two constants and a formula."""

    RENAMING = {"a": "c", "p": "r", "K": "L", "go": "up", "b": "g"}
    ORDER = "g", "a", "p", "b", "q", "c", "r"

    def __init__(self, random):
        self.random, self.rates = random, random.random() < 0.5
        self.formula = Terms(random, ["a", "b", "K"], ["p"]).integer(2)
        self.terms = Terms(random, ["a", "b", "g", "K", "f"], ["p", "q"])
        first, second = self._commands("a", "p"), self._commands("b", "q")
        self.modules = [(first, {}), (second, {}), (first, self.RENAMING)]
        self.start = 0, 1, False, -1, True, 1, False
        pairs = ", ".join(f"{old}={new}" for old, new in self.RENAMING.items())
        self.text = f"""{"ctmc" if self.rates else "dtmc"}
            const int L = K + 1; const K = 2; formula f = {self.formula.text};
            global g : [0..1];
            module A a : [0..2] init 1; p : bool; {self._written(first)} endmodule
            module B b : [-1..1]; q : bool init true; {self._written(second)} endmodule
            module C = A [{pairs}] endmodule"""

    def _commands(self, whole, truth):
        random, terms, commands = self.random, self.terms, []
        for _ in range(random.randint(2, 4)):
            action = random.choice(["", "", "go", "up", "all"])
            weights = random.choice([[1], [0.25, 0.75], [0.5, 0, 0.5]])
            branches = []
            for weight in map(literal, weights):
                if self.rates:
                    weight = binary("*", weight, call("max", terms.integer(1), literal(0.5)))
                new = call("mod", terms.integer(2), literal(3))
                updates = {whole: binary("-", new, literal(int(whole == "b")))}
                updates[truth] = terms.truth(2)
                if not action:
                    updates["g"] = binary("-", literal(1), name("g"))
                branches.append(
                    (weight, {k: x for k, x in updates.items() if random.random() < 0.7})
                )
            commands.append((action, terms.truth(2), branches))
        return commands

    @staticmethod
    def _written(commands):
        def update(updates):
            return " & ".join(f"({k}'={x.text})" for k, x in updates.items()) or "true"

        return "\n".join(
            f"[{action}] {guard.text} -> "
            + " + ".join(f"{weight.text} : {update(updates)}" for weight, updates in branches)
            + ";"
            for action, guard, branches in commands
        )

    def firings(self, state):
        """The action, the next state and the weight of each way to move or to stay."""
        values = dict(zip(self.ORDER, state, strict=True)) | {"K": 2, "L": 3}
        alone, shared = [], {}
        for number, (commands, renaming) in enumerate(self.modules):

            def names(word, renaming=renaming):
                if word == "f":
                    return self.formula.value(lambda inner: values[renaming.get(inner, inner)])
                return values[renaming.get(word, word)]

            for action, guard, branches in commands:
                action = renaming.get(action, action)
                own = shared.setdefault(action, {}).setdefault(number, []) if action else alone
                if guard.value(names):
                    own.append(
                        [action]
                        + [
                            (
                                w.value(names),
                                {renaming.get(k, k): x.value(names) for k, x in u.items()},
                            )
                            for w, u in branches
                        ]
                    )
        enabled = [(command,) for command in alone]
        enabled += [x for parts in shared.values() for x in itertools.product(*parts.values())]
        for commands in enabled:
            for branches in itertools.product(*(command[1:] for command in commands)):
                after = values | {k: x for _, updates in branches for k, x in updates.items()}
                weight = math.prod(weight for weight, _ in branches)
                weight /= self.rates or len(enabled)
                yield commands[0][0], tuple(after[k] for k in self.ORDER), weight

    def moves(self, state):
        found = Counter()
        for _, after, weight in self.firings(state):
            found[after] += weight
        return {y: weight for y, weight in found.items() if weight and y != state}

    def transitions(self):
        states, seen, found = [self.start], {self.start}, {}
        for x in states:
            for y, weight in self.moves(x).items():
                found[x, y] = weight
                if y not in seen:
                    seen.add(y)
                    states.append(y)
        return found
