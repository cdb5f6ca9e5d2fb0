"""A file of properties as single ones, and a property as its operators and their arithmetic."""

import re
import reprlib
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from raresim.rules.language import parsing
from raresim.rules.language.tree import MAX_CHARACTERS, Expression, Place, Query, Tree
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError, TooLarge

ORIGIN = "The property"
SUFFIXES = ".props", ".pctl", ".csl"
MAX_PIECES = 10_000  # in a file, since each property looks through all declarations
MAX_OPERATORS = 100  # in one property, since each is a solve of its own
RESULT = "_result_"  # with a number, the name that stands for an operator in the arithmetic

_DECLARATION = re.compile(
    r'(?:const(?: (?:int|double|bool|rate|prob))?|rate|prob|formula) (\w+)|label ?"([^"]*)"'
)
_NAME = re.compile(r'"([^"]*)" ?: ?')
_STRUCTURE = r'\{ ?(?:"[^"]*"|\w+) ?\}'
_ASKS = re.compile(rf"[PSR] ?(?:{_STRUCTURE})? ?= ?\?")
_HEAD = re.compile(rf"\b([PS]|R(?: ?{_STRUCTURE})?) ?(?:= ?\? ?|([<>]=?)([^<>=?]+))\Z")
_LONGEST_HEAD = 300  # characters before the square bracket of an operator
_UNSUPPORTED = {
    r"\bfilter ?\(|\{[^\[\]{}]*\} ?\]": "A filter",
    r"\b[PRT](?:min|max)\b|\} ?(?:min|max)\b|\bmulti ?\(|<<": "Nondeterminism (min or max)",
    r"\b[EA] ?\[": "A path quantifier (E or A)",
}


class Entry(NamedTuple):
    """One property of a file, on one line."""

    name: str | None
    text: str


class PropertyFile(NamedTuple):
    declarations: tuple[tuple[str, str], ...]  # the name and the text of each
    entries: tuple[Entry, ...]

    def find(self, key: str) -> Entry | None:
        """The property with this name, or with this number, counted from 1."""
        named = (entry for entry in self.entries if entry.name == key.strip('"'))
        numbered = (entry for i, entry in enumerate(self.entries, 1) if str(i) == key)
        return next(named, None) or next(numbered, None)

    def needed(self, text: str) -> list[str]:
        """The declarations that `text` uses. A fault in any other does not concern it."""
        words, taken = _words(text), set[int]()
        while new := {i for i, x in enumerate(self.declarations) if x[0] in words} - taken:
            checkpoint()
            taken |= new
            words = _words(" ".join(self.declarations[i][1] for i in new))
        return [f"{self.declarations[i][1]};" for i in sorted(taken)]

    def alone(self, entry: Entry) -> str:
        """The property with all that it needs from the file. It may use earlier ones by name."""
        text = entry.text
        last = self.entries.index(entry) if entry in self.entries else len(self.entries)
        for earlier in reversed(self.entries[:last]):
            if earlier.name is not None and (name := f'"{earlier.name}"') in text:
                if len(text) + text.count(name) * len(earlier.text) > MAX_CHARACTERS:
                    return entry.text  # its names are then refused as unknown
                pieces = _pieces(text)
                pieces[::2] = [x.replace(name, f"({earlier.text})") for x in pieces[::2]]
                text = "".join(pieces)
        needed = self.needed(text)
        return " ".join([f"{text};", *needed]) if needed else text


class Formula(NamedTuple):
    """A property: an expression in which a name stands for each of the `queries`."""

    expression: Expression
    queries: tuple[Query, ...]

    @property
    def single(self) -> Query | None:
        """The one query that is the whole property. That may be 1 minus a probability."""
        if len(self.queries) != 1:
            return None
        whole, query = self.expression, self.queries[0]
        if whole.kind == "name":
            return query
        is_rest = whole.words == ("-",) and [x.words for x in whole.parts] in _ONE_MINUS
        return query._replace(opposite=True) if is_rest and query.reward is None else None

    def names(self) -> set[str]:
        parts = [x for query in self.queries for x in (query.goal, query.hold, *query.times) if x]
        found = self.expression.names().union(*(part.names() for part in parts))
        return {name for name in found if not name.startswith(RESULT)}


_ONE_MINUS = [[(one,), (f"{RESULT}0",)] for one in ("1", "1.0")]


def _words(text: str) -> set[str]:
    return {*re.findall(r"\w+", text), *re.findall(r'"([^"]*)"', text)}


def _pieces(text: str) -> list[str]:
    """What stands outside square brackets and what stands in them, in turns."""
    cuts, depth = [0], 0
    for found in re.finditer(r'"[^"]*"|[\[\]]', text):
        if found[0] == "[":
            depth += 1
            if depth == 1:
                cuts.append(found.start())
        elif found[0] == "]" and depth:
            depth -= 1
            if depth == 0:
                cuts.append(found.end())
    return [text[begin:end] for begin, end in zip(cuts, [*cuts[1:], len(text)], strict=True)]


def _goes_on(before: str, line: str) -> bool:
    """Whether a line belongs to the statement before it. The semicolon between two is optional."""
    if _DECLARATION.match(line) or _NAME.match(line):
        return False
    if _DECLARATION.match(before) or not re.match(r'[\w")\]]', before[-1]):
        return True
    if before.count("[") + before.count("(") > before.count("]") + before.count(")"):
        return not _ASKS.match(line)
    return not re.match(r'[\w"(!]', line)


@lru_cache(maxsize=8)
def read_properties(text: str, origin: str = ORIGIN) -> PropertyFile:
    """Only the ends of the statements are found here, so that one fault spoils one property."""
    statements, ended = list[str](), True
    pieces = re.findall(r'(?:"[^"\n]*"|[^;\n])+|;', parsing.without_comments(text, origin))
    if len(pieces) > MAX_PIECES:
        raise Place(origin).error(f"more than {MAX_PIECES:,} lines and semicolons.", TooLarge)
    for piece in pieces:
        checkpoint()
        if piece == ";":
            ended = True
        elif line := " ".join(piece.split()):
            if not ended and _goes_on(statements[-1], line):
                line = f"{statements.pop()} {line}"
            statements.append(line)
            ended = False
    declarations, entries = [], []
    for statement in statements:
        if declared := _DECLARATION.match(statement):
            declarations.append((declared[1] or declared[2], statement))
        elif named := _NAME.match(statement):
            entries.append(Entry(named[1], statement[named.end() :]))
        else:
            entries.append(Entry(None, statement))
    if not entries:
        raise Place(origin).error("there is no property, such as P=? [ F<=100 x>=50 ].")
    return PropertyFile(tuple(declarations), tuple(entries))


def looks_like_properties(text: str) -> bool:
    """For a text without a file name."""
    head = text[:MAX_CHARACTERS]
    asks = re.search(rf"\b[PSR] ?(?:{_STRUCTURE})? ?(?:= ?\? ?|[<>]=? ?[\w.-]+ ?)\[", head)
    return asks is not None and "endmodule" not in text


def tree_of(text: str, origin: str, property: str | None) -> Tree:
    """The rules, with the constants, formulas and labels that their property declares."""
    tree = parsing.parse_program(text, origin)
    if property is None or not (file := read_properties(_text(property))).declarations:
        return tree
    used = file.needed(" ".join(entry.text for entry in file.entries))
    own = {key: dict(getattr(tree, key)) for key in ("constants", "formulas", "labels")}
    tree = replace(tree, **own)  # type: ignore[arg-type]
    for definition in parsing.parsed(" ".join(used), ORIGIN, "declarations"):
        parsing.define(tree, definition)
    return tree


def _text(property: object) -> str:
    if not isinstance(property, str):
        raise Place(ORIGIN).error(f"expected text, not {reprlib.repr(property)}.")
    return property


def unsupported(what: str) -> RaresimError:
    return Place(ORIGIN).error(f"{what} is not supported. {parsing.ELSEWHERE}")


@lru_cache(maxsize=8)
def parse_property(property: str) -> Formula:
    entry, *others = read_properties(property).entries
    if others:
        raise RaresimError(
            f"There are {len(others) + 1} properties. Choose one by its name or its number, as in "
            f"asking({entry.name or '1'!r})."
        )
    bare = re.sub(r'"[^"]*"', '""', entry.text)
    for sign, what in _UNSUPPORTED.items():
        if re.search(sign, bare):
            raise unsupported(what)
    pieces, outer, queries = _pieces(entry.text), "", list[Query]()
    if len(pieces) // 2 > MAX_OPERATORS:
        raise Place(ORIGIN).error(f"there are more than {MAX_OPERATORS} operators.", TooLarge)
    for before, inside in zip(pieces[::2], pieces[1::2], strict=False):
        if not (head := _HEAD.search(before, max(len(before) - _LONGEST_HEAD, 0))):
            raise Place(ORIGIN).error(
                f"expected P=?, S=?, R=? or a bound such as P<0.1 before '['. {parsing.PROPERTIES}"
            )
        name = f"{RESULT}{len(queries)}"
        outer += before[: head.start()]
        outer += f"({name} {head[2]} ({head[3]}))" if head[2] else f"({name})"
        queries.append(_query(head[1], inside))
    if not queries:
        raise Place(ORIGIN).error(f"there is no P, S or R with a '['. {parsing.PROPERTIES}")
    return Formula(parsing.parse_expression(outer + pieces[-1], ORIGIN), tuple(queries))


def _query(operator: str, inside: str) -> Query:
    start = {"P": "chance", "S": "share", "R": "gain"}[operator[0]]
    try:
        query: Query = parsing.parsed(inside, ORIGIN, start)
    except RaresimError:
        bare = re.sub(r'"[^"]*"', '""', inside)
        if re.search(r"\b[PSR] ?(?:\{[^{}]*\})? ?(?:= ?\?|[<>]=?[^\[\]<>=]+) ?\[", bare):
            raise unsupported("A nested operator") from None
        temporal = re.findall(r"\b[FGXUWR]\b", bare)
        if len(temporal) > 1 or re.search(r"\b[WR] [\w\"(!<]|! ?\(? ?[FGX]\b", bare):
            raise unsupported(f"LTL ({' with '.join(temporal[:4])})") from None
        raise
    reward = operator[1:].strip("{ }") if start == "gain" else None
    return query._replace(reward=reward, text=f"{operator}=? {inside}")
