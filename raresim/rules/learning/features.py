"""What a guide may read: the variables that can influence its target, and features made of them.

The features are the variables themselves, and the sums and conditions that the rules read. So a
guide can tell that two switches are on together, if some rate or guard asks just that.
"""

from collections import Counter
from collections.abc import Iterable, Sequence

from raresim.rules import machine as m
from raresim.rules.circuit import ONE, ZERO, Circuit
from raresim.rules.language.program import Program
from raresim.rules.moves import Move

FEW_VALUES = 4  # a variable with no more has one feature for each value
FEW_MODES = 10  # the same for a variable that is set to constants, so that its order means little
BEND = 6.0  # the scale of the slower of the two features that level off
MOST_SUMS = 8
MOST_CONDITIONS = 12
MOST_FEATURES = 400  # the work of a round grows as the cube of this
TESTS = m.LT, m.LE, m.EQ, m.NE, m.AND, m.OR


class Reader:
    """Knows which variables each node of a program reads."""

    def __init__(self, program: Program) -> None:
        self.program, self.circuit = program, program.circuit
        inputs = self.circuit.inputs[: len(program.variables)]
        self._read = {node: frozenset([i]) for i, node in enumerate(inputs)}

    def variables(self, root: int) -> frozenset[int]:
        if root not in self._read:
            for node in self.circuit.below([root], self._read):
                parts = (self._read[x] for x in self.circuit.reads[node])
                self._read[node] = frozenset().union(*parts)
        return self._read[root]

    def cone(self, roots: Iterable[int], moves: Sequence[Move]) -> set[int]:
        """The variables that can influence the nodes `roots`, now or later."""
        cone: set[int] = set()
        new = set().union(*map(self.variables, roots))
        while new:
            cone |= new
            nodes = []
            for weight, updates in moves:
                if changed := new.intersection(updates):
                    nodes += [weight, *(updates[i] for i in changed)]
            new = set().union(*map(self.variables, nodes)) - cone
        return cone

    def after(self, root: int, move: Move) -> int:
        """The value of a node after a move."""
        c, new = self.circuit, {}
        waiting = [root]
        while waiting:  # only down the nodes that the move can change
            node = waiting.pop()
            if node not in new and not self.variables(node).isdisjoint(move.updates):
                new[node] = node
                waiting += c.reads[node]
        for node in sorted(new):
            if c.ops[node] == m.INPUT:
                new[node] = move.updates[min(self.variables(node))]
            else:
                new[node] = c.apply(c.ops[node], *(new.get(x, x) for x in c.reads[node]))
        return new.get(root, root)


def balanced(c: Circuit, root: int) -> int:
    """The same node, with long sums and conjunctions as trees, of which a move changes little."""
    nodes = c.below([root])
    readers = Counter(read for node in nodes for read in c.reads[node])
    terms: dict[int, list[int]] = {}  # of the sums that may still grow
    new: dict[int, int] = {}

    def finished(node: int) -> int:
        if node not in new:
            level = terms[node]
            while len(level) > 1:
                level = [c.join(c.ops[node], level[i : i + 2]) for i in range(0, len(level), 2)]
            new[node] = level[0]
        return new[node]

    for node in nodes:
        op, reads = c.ops[node], c.reads[node]
        if op in (m.ADD, m.AND, m.OR):
            terms[node] = []
            for x in reads:
                terms[node] += terms.pop(x) if c.ops[x] == op and readers[x] == 1 else [finished(x)]
        else:
            new[node] = c.apply(op, *map(finished, reads)) if reads else node
    return finished(root)


def _curves(c: Circuit, x: int) -> list[int]:
    """x itself, and two functions that level off: a queue matters most while it is nearly empty."""
    size = c.apply(m.MAX, x, c.apply(m.SUB, ZERO, x))
    slow = c.apply(m.DIV, c.constant(BEND**2), c.apply(m.ADD, size, c.constant(BEND)))
    return [x, c.apply(m.DIV, ONE, c.apply(m.ADD, size, ONE)), slow]


def _has_few_values(program: Program, i: int, moves: Sequence[Move]) -> bool:
    variable = program.variables[i]
    is_mode = all(move.updates[i] in program.circuit.values for move in moves if i in move.updates)
    return variable.high - variable.low < (FEW_MODES if is_mode else FEW_VALUES)


def _of_variable(program: Program, i: int, moves: Sequence[Move]) -> list[int]:
    c, variable = program.circuit, program.variables[i]
    if _has_few_values(program, i, moves):
        values = range(variable.low, variable.high + 1)
        return [c.apply(m.EQ, c.inputs[i], c.constant(x)) for x in values if x != program.start[i]]
    return _curves(c, c.apply(m.SUB, c.inputs[i], c.constant(max(variable.low, 0))))


def _read_by_rules(reader: Reader, target: int, moves: Sequence[Move]) -> list[int]:
    """Features for the sums and the conditions that most moves read."""
    c, program = reader.circuit, reader.program
    roots = [target, *(move.weight for move in moves)]
    nodes = c.below(roots)
    parts = {x for node in nodes if c.ops[node] == m.ADD for x in c.reads[node]}
    whole = {x for node in nodes if c.ops[node] != m.ADD for x in c.reads[node]}
    of_target = set(c.below([target]))
    counts = Counter(node for root in roots for node in c.below([root]))
    sums, conditions = [], []
    for node in sorted(nodes, key=lambda node: -counts[node]):
        read = reader.variables(node)
        if c.ops[node] == m.ADD and len(read) > 1 and (node in whole or node not in parts):
            # The table already follows a sum that makes up the whole target.
            is_distance = node in of_target and read == reader.variables(target)
            if not is_distance and all(c.ops[x] != m.CONSTANT for x in c.reads[node]):
                sums.append(node)
        elif c.ops[node] in TESTS and node != target and read:
            is_known = len(read) == 1 and _has_few_values(program, min(read), moves)
            if not is_known and (counts[node] > 1 or len(read) > 1):
                conditions.append(node)
    curves = [x for node in sums[:MOST_SUMS] for x in _curves(c, balanced(c, node))]
    return curves + [balanced(c, node) for node in conditions[:MOST_CONDITIONS]]


def features_of(reader: Reader, target: int, cone: set[int], moves: Sequence[Move]) -> list[int]:
    """The features for a target, on the variables `cone`. If there are too many, some are left."""
    own = [move for move in moves if not cone.isdisjoint(move.updates)]
    changing = cone.intersection(i for move in own for i in move.updates)
    # A variable that the target does not read is one about which the distance says nothing.
    order = sorted(changing, key=lambda i: (i in reader.variables(target), i))
    features = _read_by_rules(reader, target, own)
    features += [x for i in order for x in _of_variable(reader.program, i, own)]
    return list(dict.fromkeys(features))[:MOST_FEATURES]
