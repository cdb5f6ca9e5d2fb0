"""Arithmetic on the results of P, S and R, and bounds on them such as P<0.001.

Each result is a number with an interval that holds its error. If the intervals leave the outcome
in doubt, each probability near 1 is found again as 1 minus its opposite, with all the digits of
that. What is still in doubt then is said to be so.
"""

import decimal
import itertools
import operator
import warnings
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple

from raresim.rules.language.program import Program
from raresim.rules.language.properties import RESULT, Formula
from raresim.rules.language.scope import Typed
from raresim.rules.language.tree import Expression
from raresim.rules.truncation import Bounds
from raresim.support.errors import ModelWarning, NoExactAnswer
from raresim.support.text import number
from raresim.support.wide import Wide

ERROR = Decimal("1e-9")  # relative: more than the solvers' own
ENOUGH = Decimal("1e-6")  # the relative width of an interval whose number needs no warning
DIGITS = 40  # beyond those that 1 minus the smallest result takes
_OUT_OF_RANGE = [decimal.Overflow, decimal.Underflow]
_SHORT = decimal.Context(DIGITS, Emax=10**9, Emin=-(10**9), traps=_OUT_OF_RANGE)


def _power(a: Decimal, b: Decimal) -> Decimal:
    return _SHORT.power(_SHORT.plus(a), _SHORT.plus(b))


def _log(a: Decimal, base: Decimal) -> Decimal:
    return _SHORT.ln(a) / _SHORT.ln(base)


_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TESTS |= {"=>": operator.le, "=": operator.eq, "<=>": operator.eq, "!=": operator.ne}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"min": min, "max": max, "&": min, "|": max, "^": _power, "pow": _power, "log": _log},
    **_TESTS,
}


class Span(NamedTuple):
    """A number and the ends of its error. True is 1 and false is 0."""

    value: Decimal
    low: Decimal
    high: Decimal

    @property
    def is_sharp(self) -> bool:
        if self.low == self.high:
            return True
        return self.value.is_finite() and self.high - self.low <= ENOUGH * abs(self.value)


class Outcome(NamedTuple):
    """`value` is a number, or the result that a bound is put on. `holds` is None if in doubt."""

    value: Wide | None
    is_test: bool
    holds: bool | None
    doubt: str
    parts: list[Bounds]

    def answer(self) -> Wide | bool:
        found = self.holds if self.is_test else self.value
        if found is None:
            raise NoExactAnswer(self.doubt)
        for note in filter(None, [self.doubt, *(x.note for x in self.parts if not x.proved)]):
            warnings.warn(note, ModelWarning, stacklevel=4)
        return found


def check(program: Program, formula: Formula) -> bool:
    """Check names and types, and say whether the property is true or false. It spoils `program`."""
    for i in range(len(formula.queries)):
        program.scope.variables[f"{RESULT}{i}"] = Typed(program.circuit.input(), "double")
    return program.scope.build(formula.expression).kind == "bool"


def _span(bounds: Bounds) -> Span:
    ends = (bounds.low, bounds.high) if bounds.assumed is None else (bounds.assumed,) * 2
    low, high = (Decimal(end.scientific(17)) for end in ends)
    return Span(low, low * (1 - ERROR), high * (1 + ERROR))


def _combined(word: str, a: Span, b: Span) -> Span:
    """Each operation is monotone between the ends of its operands, and 0 if that lies between."""
    work = _OPERATIONS[word]
    points = [[x.low, x.high, *([Decimal(0)] if x.low < 0 < x.high else [])] for x in (a, b)]
    try:
        value = Decimal(work(a.value, b.value))
        corners = [Decimal(work(*pair)) for pair in itertools.product(*points)]
    except decimal.DecimalException:
        raise NoExactAnswer("The arithmetic gives a number that is too large or small.") from None
    if word in ("=", "!=") and a.low <= b.high and b.low <= a.high:
        corners.append(Decimal(word == "="))
    has_pole = word == "/" and b.low <= 0 <= b.high and b.low < b.high
    if has_pole or any(corner.is_nan() for corner in corners):
        return Span(value, Decimal("-inf"), Decimal("inf"))
    return Span(value, min(corners), max(corners))


def _evaluated(term: Expression, results: dict[str, Span], program: Program) -> Span:
    def exactly(value: Any) -> Span:
        return Span(*[Decimal(value)] * 3)

    if term.names().isdisjoint(results):  # as in PRISM, a variable has its value at the start
        node = program.scope.build(term).node
        value = program.circuit.values.get(node)
        if value is None:
            value = program.circuit.evaluate([node], program.start).item()
        found = exactly(repr(value))
    elif term.kind == "name":
        found = results[term.words[0]]
    elif term.kind == "choice":
        test = _evaluated(term.parts[0], results, program)
        if not test.is_sharp:
            raise NoExactAnswer("The test before ? is too close to call.")
        found = _evaluated(term.parts[1 if test.value else 2], results, program)
    else:
        parts = [_evaluated(part, results, program) for part in term.parts]
        word = term.words[0]
        if term.kind == "prefix":
            found = _combined("-", exactly(word == "!"), parts[0])
        elif word not in _OPERATIONS:
            raise term.place.error(f"{word} of a result is not supported.")
        else:
            words = itertools.cycle(term.words)  # a call has one word for all its arguments
            found = reduce(lambda a, b: _defined(term, _combined(next(words), a, b)), parts)
    return _defined(term, found)


def _defined(term: Expression, span: Span) -> Span:
    if span.value.is_nan():
        raise term.place.error("the arithmetic is undefined, as 0/0 is.", NoExactAnswer)
    return span


def calculate(
    make_program: Callable[[], Program], formula: Formula, solve: Callable[[str], Bounds]
) -> Outcome:
    """`solve` gives the bounds for the text of one operator."""
    is_test, program = check(make_program(), formula), make_program()
    parts = [solve(query.text) for query in formula.queries]
    whole = formula.expression
    with decimal.localcontext(_SHORT) as context:
        results = {f"{RESULT}{i}": _span(part) for i, part in enumerate(parts)}
        near_one = {
            name: query
            for name, query in zip(results, formula.queries, strict=True)
            if query.reward is None and results[name].low > 0.5
        }
        try:
            in_doubt = not _evaluated(whole, results, program).is_sharp
        except NoExactAnswer:
            in_doubt = True
        for name, query in near_one.items() if in_doubt else ():
            with suppress(NoExactAnswer):
                rest, old = _span(solve(f"1 - {query.text}")), results[name]
                if rest.high - rest.low < old.high - old.low:
                    context.prec = max(context.prec, DIGITS - rest.value.adjusted())
                    results[name] = Span(1 - rest.value, 1 - rest.high, 1 - rest.low)
        span = shown = _evaluated(whole, results, program)
        is_bound = whole.kind == "infix" and whole.words in (("<",), ("<=",), (">",), (">=",))
        if is_bound:
            shown = _evaluated(whole.parts[0], results, program)
        known = all(part.agree or part.assumed is not None for part in parts)
        has_number = (is_bound or not is_test) and (known or shown.is_sharp)
        value, doubt = _wide(shown.value) if has_number else None, ""
        between = f"between {number(_wide(shown.low), 10)} and {number(_wide(shown.high), 10)}"
        if not span.is_sharp:
            doubt = _doubt(is_test, is_bound, known, between)
        holds = bool(span.value) if is_test and not doubt else None
    return Outcome(value, is_test, holds, doubt, parts)


def _wide(value: Decimal) -> Wide:
    return Wide(str(_SHORT.plus(value)))


def _doubt(is_test: bool, is_bound: bool, known: bool, between: str) -> str:
    if is_bound:
        return f"The bound is too close to call: the value is only known to lie {between}."
    if is_test:
        return "A comparison is too close to call."
    cause = "Digits are lost in the arithmetic" if known else "A truncation leaves a result open"
    return f"{cause}: the value is only known to lie {between}."
