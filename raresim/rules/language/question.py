"""What is asked of a program: a property, or good and bad states with a deadline."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from raresim.parameters import checked
from raresim.question import Kind, Question
from raresim.rules import machine as m
from raresim.rules.circuit import FALSE, TRUE
from raresim.rules.language.parsing import ELSEWHERE, PROPERTIES, parse_terms
from raresim.rules.language.program import Program
from raresim.rules.language.properties import parse_property
from raresim.rules.language.rewards import Reward, reward_of
from raresim.rules.language.tree import Place, Query
from raresim.support.errors import RaresimError


@dataclass(frozen=True, eq=False, kw_only=True)
class ProgramQuestion(Question):
    """With its states, as nodes of the program's circuit. A state is never both bad and good.

    A property may also have good states under a deadline: `a U<=T b` ends where `a` fails.
    """

    bad: int
    good: int = FALSE
    leaves_start: bool = False  # whether a path leaves the start even if that is good
    # With either of these the answer is not the chance of a hit, and needs a list of the states.
    opposite: bool = False
    reward: Reward | None = None


class Asked(NamedTuple):
    """A question as its user wrote it."""

    property: str | None = None
    good: str | None = None
    bad: str | None = None
    within: float | None = None
    after: float | None = None
    long_run: bool = False
    at: float | None = None

    def is_open(self, labels: object) -> bool:
        """Whether nothing says yet which states are bad."""
        return self.property is None and self.bad is None and "bad" not in labels  # type: ignore[operator]


ARITHMETIC = (
    "A bound, or arithmetic on results, has only an exact answer. To simulate it or to list its "
    "states, ask for one operator alone, with =?."
)


def question_of(program: Program, asked: Asked) -> ProgramQuestion:
    """For X, this turns a CTMC into the DTMC of its jumps."""
    if asked.property is None:
        found = _from_keys(program, asked)
    elif asked != Asked(asked.property):
        raise RaresimError(
            "A property is a whole question. Leave out good, bad, within, after, at and long_run."
        )
    elif query := parse_property(asked.property).single:
        found = _from_property(program, query)
    else:
        raise RaresimError(ARITHMETIC)
    for node in found.bad, found.good:
        program.require_defined(node, Place(program.tree.origin), "the question")
    # A path must not end where the question is undefined, or the error would never be raised.
    c = program.circuit
    wrong = c.apply(m.OR, c.undefined(found.bad), c.undefined(found.good))
    bad, good = (c.apply(m.SELECT, wrong, FALSE, node) for node in (found.bad, found.good))
    return replace(found, bad=bad, good=good)


def _time(program: Program, name: str, value: float) -> float:
    return float(checked(name, value, float if program.rates else int, least=0))


def _bound(program: Program, query: Query) -> tuple[str, float]:
    """The time bound in its simplest spelling."""
    scope = program.scope
    name = "the time bound" if program.rates else "in a dtmc, the time bound"
    times = [_time(program, name, scope.fixed(x, "double", "the time bound")) for x in query.times]
    relation = query.relation
    if relation == "[":
        if times[0] == 0:
            relation = "<="
        elif times[0] == times[1]:
            relation = "="
        else:
            relation = "[T1,T2]"
    if relation == "<" and times[0] > 0:
        relation = "<="
        if not program.rates:  # before step T means up to step T - 1
            times = [times[0] - 1]
    return relation, times[-1] if times else 0.0


def _opposite(program: Program, found: ProgramQuestion) -> ProgramQuestion:
    if found.past_bad:
        return replace(found, bad=program.circuit.negated(found.bad))
    if found.has_deadline and found.good == FALSE:
        return replace(found, kind=Kind.AFTER if found.kind is Kind.WITHIN else Kind.WITHIN)
    return replace(found, opposite=not found.opposite)


def _from_property(program: Program, query: Query) -> ProgramQuestion:
    c, scope, operator = program.circuit, program.scope, query.operator
    bad = scope.typed(query.goal, "bool", f"what follows {operator}")
    holds = scope.typed(query.hold, "bool", "what stands before U") if query.hold else TRUE
    relation, time = _bound(program, query)
    if query.reward is not None:
        kinds = {"F": Kind.REACH, "S": Kind.LONG_RUN, "C<=": Kind.AT, "I=": Kind.AT}
        if (kind := kinds.get(operator + relation)) is not None:
            return ProgramQuestion(kind, time, bad=bad, reward=reward_of(program, query))
        raise _refusal(query, f"R with {operator}", relation)
    if operator == "S":
        found = ProgramQuestion(Kind.LONG_RUN, bad=bad)
    elif operator == "X":
        program.rates = False
        found = ProgramQuestion(Kind.AT, 1.0, bad=bad)
    elif relation == "=" and holds == TRUE:
        found = ProgramQuestion(Kind.AT, time, bad=bad)
    elif relation in ("", "<="):
        kind = Kind.WITHIN if relation else Kind.REACH
        if operator == "G":
            found = _opposite(program, ProgramQuestion(kind, time, bad=c.negated(bad)))
        else:
            found = ProgramQuestion(kind, time, bad=bad, good=c.negated(c.apply(m.OR, bad, holds)))
    else:
        raise _refusal(query, operator, relation)
    return _opposite(program, found) if query.opposite else found


def _refusal(query: Query, operator: str, relation: str) -> RaresimError:
    what = f"with the bound {relation}" if relation else "without a time bound"
    return query.goal.place.error(f"{operator} {what} is not supported. {PROPERTIES} {ELSEWHERE}")


def _states(program: Program, role: str, text: str | None) -> int:
    """Labels or conditions, with commas between them. By default, the label named as the role."""
    labels = program.tree.labels
    if text is None:
        text = role if role in labels else ""
    if text == "":
        return FALSE
    nodes = []
    for term in parse_terms(text, role):
        if term.kind == "name" and term.words[0] in labels:
            term = term._replace(kind="quoted")
        nodes.append(program.scope.typed(term, "bool", "a label or a condition"))
    return program.circuit.join(m.OR, nodes)


def _from_keys(program: Program, asked: Asked) -> ProgramQuestion:
    c, labels = program.circuit, program.tree.labels
    if asked.is_open(labels):
        known = f" The labels are {', '.join(list(labels)[:12])}." if labels else ""
        raise Place(program.tree.origin).error(
            f"there is no question. Give a property, such as P=? [ F<=100 x>=50 ], or set bad "
            f"to a label or a condition.{known}"
        )
    bad, good = _states(program, "bad", asked.bad), _states(program, "good", asked.good)
    long_run = checked("long_run", asked.long_run, bool)
    question = Question.from_keys(
        within=asked.within, after=asked.after, long_run=long_run, at=asked.at
    )
    if question.has_deadline:
        return ProgramQuestion(question.kind, _time(program, question.kind, question.time), bad=bad)
    if question.long_run:
        return ProgramQuestion(Kind.LONG_RUN, bad=bad)
    return ProgramQuestion(bad=bad, good=c.apply(m.AND, good, c.negated(bad)), leaves_start=True)
