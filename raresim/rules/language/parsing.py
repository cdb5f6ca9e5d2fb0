"""Text to a syntax tree, with errors that give the line and name what is not supported."""

import re
import reprlib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedInput

from raresim.rules.language.tree import (
    MAX_CHARACTERS,
    MAX_NESTING,
    Branch,
    Command,
    Definition,
    Expression,
    Module,
    Place,
    Query,
    RewardItem,
    RewardText,
    Tree,
    Variable,
)
from raresim.support.cancel import checkpoint
from raresim.support.errors import RaresimError, TooLarge

FUNCTIONS = "min", "max", "floor", "ceil", "round", "pow", "mod", "log"
PROPERTIES = (
    "P takes F b, a U b and G a, each also with <=T, and F=T b or X b. S takes a condition. "
    "R takes F b, S, C<=T or I=T."
)
ELSEWHERE = "A model checker such as PRISM or Storm can answer it."
_OTHER_KINDS = "mdp nondeterministic pta pomdp popta ctmdp lts smg csg tsg ma idtmc imdp"
_REFUSED = {
    **{
        kind: f"{kind} models are not supported, only dtmc and ctmc. PRISM and Storm are model "
        "checkers for more kinds"
        for kind in _OTHER_KINDS.split()
    },
    "system": "system ... endsystem is not supported. Modules always run side by side",
    "invariant": "invariant is not supported: it belongs to timed automata",
    "clock": "clock variables are not supported: they belong to timed automata",
    "double": "double variables are not supported. A variable is a range, an int or a bool",
    **{word: f"{word} is not supported" for word in ("observables", "observable", "player")},
}
_OPERATORS = "chance", "share", "gain"  # the rules of the grammar for P, S and R
_SKIPPED = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_REWARDS = re.compile(
    r'"[^"\n]*"|\brewards\b(?:\s*"(?P<name>[^"\n]*)")?(?P<items>.*?)(?P<end>\bendrewards\b|\Z)',
    re.DOTALL,
)
# What a word processor or a PDF makes of the language's signs.
_TYPESET = str.maketrans(
    {"’": "'", "′": "'", "“": '"', "”": '"', "−": "-", "\ufeff": " ", "\u200b": " "}
    | {"≤": "<=", "≥": ">=", "≠": "!=", "→": "->"}
)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text("utf-8")
    starts = ["program", "declarations", "rewards", "terms", *_OPERATORS]
    return Lark(grammar, parser="lalr", start=starts)


class _Builder:
    """One method for each rule of the grammar, called from the leaves up."""

    def __init__(self, origin: str, lines: bool) -> None:
        self.origin, self.lines = origin, lines

    def at(self, token: Any) -> Place:
        return Place(self.origin, token.line if self.lines else None)

    def node(self, kind: str, words: list[Any], parts: list[Expression]) -> Expression:
        place = self.at(words[0]) if words else parts[0].place
        depth = 1 + max((part.depth for part in parts), default=0)
        if depth > MAX_NESTING:
            raise place.error(f"an expression is nested more than {MAX_NESTING} deep.", TooLarge)
        return Expression(kind, tuple(w.strip('"') for w in words), tuple(parts), place, depth)

    def build(self, root: Any) -> Any:
        """Without recursion, so that depth is refused by our own limit."""
        built: dict[int, Any] = {}
        for node in root.iter_subtrees():
            checkpoint()
            items = [built.get(id(child), child) for child in node.children]
            rule = getattr(self, node.data, None)
            built[id(node)] = rule(items) if rule else self.other(node.data, items)
        return built[id(root)]

    def other(self, rule: str, items: list[Any]) -> Any:
        if rule in ("number", "truth", "name", "quoted", "call", "prefix"):
            return self.node(str(rule), items[:1], items[1:])
        if rule in (
            "program",
            "declarations",
            "rewards",
            "terms",
            "sort",
            "domain",
            "update",
            "bound",
        ):
            return tuple(items)
        if rule in ("kind", "shared", "initial", "chance", "gain"):
            return items[-1]
        return self.node("infix", items[1::2], items[::2])

    def choice(self, items: list[Any]) -> Expression:
        return self.node("choice", [], items)

    def power(self, items: list[Any]) -> Expression:
        _, hat, _, *more = items
        if more:  # programs disagree on how it is grouped
            raise self.at(hat).error("a^b^c can be read in two ways. Write (a^b)^c or a^(b^c).")
        return self.node("infix", [hat], items[::2])

    def constant(self, items: list[Any]) -> Definition:
        sort, name, value = items
        kind = {"const": "int", "rate": "double", "prob": "double"}.get(sort[-1], str(sort[-1]))
        return Definition(kind, str(name), value, self.at(name))

    def formula(self, items: list[Any]) -> Definition:
        return Definition("formula", str(items[0]), items[1], self.at(items[0]))

    def label(self, items: list[Any]) -> Definition:
        return Definition("label", items[0].strip('"'), items[1], self.at(items[0]))

    def variable(self, items: list[Any]) -> Variable:
        name, domain, initial = items
        kind, ends = ("int", domain) if len(domain) == 2 else (str(domain[0]), ())
        return Variable(str(name), kind, ends, initial, self.at(name))

    def assignment(self, items: list[Any]) -> tuple[str, Expression]:
        return items[0].rstrip("'").strip(), items[1]

    def certain(self, items: list[Any]) -> Branch:
        return Branch(None, items[0])

    def branch(self, items: list[Any]) -> Branch:
        return Branch(*items)

    def command(self, items: list[Any]) -> Command:
        action, guard, arrow, *branches = items
        return Command(str(action or ""), guard, tuple(branches), self.at(arrow))

    def module(self, items: list[Any]) -> Module:
        variables = tuple(item for item in items if isinstance(item, Variable))
        commands = tuple(item for item in items if isinstance(item, Command))
        return Module(str(items[0]), self.at(items[0]), variables, commands)

    def renamed(self, items: list[Any]) -> Module:
        name, base, *names = map(str, items)
        pairs = tuple(zip(names[::2], names[1::2], strict=True))
        return Module(name, self.at(items[0]), base=base, renaming=pairs)

    def timed(self, operator: str, bound: Any, goal: Any, hold: Any = None) -> Query:
        if bound and isinstance(bound[0], Token):
            return Query(operator, goal, hold, str(bound[0]), bound[1:])
        return Query(operator, goal, hold, "[" if bound else "", bound or ())

    def eventually(self, items: list[Any]) -> Query:
        return self.timed("F", *items)

    def always(self, items: list[Any]) -> Query:
        return self.timed("G", *items)

    def until(self, items: list[Any]) -> Query:
        return self.timed("U", items[1], items[2], items[0])

    def share(self, items: list[Any]) -> Query:
        return Query("S", items[0])

    def next(self, items: list[Any]) -> Query:
        return Query("X", items[1])

    def gathered(self, items: list[Any]) -> Query:
        nowhere = Expression("truth", ("false",), (), self.at(items[0]))
        return self.timed(str(items[0]), items[1] if items[1:] else None, nowhere)

    def action(self, items: list[Any]) -> str:
        return str(items[0] or "")

    def reward(self, items: list[Any]) -> RewardItem:
        return RewardItem(*items)


def without_comments(text: str, origin: str) -> str:
    """The rest stays on the same lines."""
    if not isinstance(text, str):
        raise Place(origin).error(f"expected text, not {reprlib.repr(text)}.")
    if len(text) > MAX_CHARACTERS:
        raise Place(origin).error(f"longer than {MAX_CHARACTERS:,} characters.", TooLarge)

    def blank(found: re.Match[str]) -> str:
        piece = found[0]
        if piece[0] == '"':
            return piece
        if not (piece.startswith("//") or piece.endswith("*/")):
            place = Place(origin, found.string.count("\n", 0, found.start()) + 1)
            raise place.error("this /* has no */. The file may be truncated.")
        return " " + "\n" * piece.count("\n")

    return _SKIPPED.sub(blank, re.sub(r"\r\n?", "\n", text).translate(_TYPESET))


def _without_rewards(text: str, tree: Tree) -> str:
    """The rest stays on the same lines, and the rewards are put into the tree."""

    def taken(found: re.Match[str]) -> str:
        if found[0][0] == '"':
            return found[0]
        place = Place(tree.origin, text.count("\n", 0, found.start()) + 1)
        if not found["end"]:
            raise place.error("this rewards has no endrewards. The file may be truncated.")
        tree.rewards.append(RewardText(found["name"] or "", found["items"], place))
        return " " + "\n" * found[0].count("\n")

    return _REWARDS.sub(taken, text)


def _explained(error: Any, text: str, start: str) -> str:
    token = getattr(error, "token", None)
    ended = token is not None and token.type == "$END"
    at = len(text) if ended else error.pos_in_stream
    found = re.match(r"\w+|\S*", text[at : at + 40])[0] if token is None else str(token)  # type: ignore[index]
    before = re.search(r"(\w*)\s*\Z", text[max(at - 60, 0) : at])[1]  # type: ignore[index]
    if before == "invariant" or (found in _REFUSED and not ended):
        return f"{_REFUSED[before if before == 'invariant' else found]}."
    if found == "(" and before[:1].isalpha() and start not in _OPERATORS:
        return f"there is no function {before}. The functions are {', '.join(FUNCTIONS)}."
    if found == "[" and start == "program" and re.search(r"(->|\+)\s*\Z", text[:at][-60:]):
        return "intervals of probabilities are not supported."
    names = getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()
    patterns = {terminal.name: terminal.pattern for terminal in _parser().terminals}
    signs = sorted(patterns[n].value for n in names if n in patterns and patterns[n].type == "str")
    closing = [sign for sign in signs if sign in (";", ")", "]", "->", ":", "..", "endmodule")]
    wanted = closing or (signs if len(signs) == len(names) else [])
    hint = f" Expected {' or '.join(map(repr, wanted))}." if wanted else ""
    if "NUMBER" in names:
        hint = " Expected a number, a name or '('."
    if start in _OPERATORS:
        hint += f" {PROPERTIES}"
    return ("the text ends too early." if ended else f"unexpected {reprlib.repr(found)}.") + hint


def parsed(text: str, origin: str, start: str) -> Any:
    lines, depth = start in ("program", "rewards"), 0
    for bracket in re.finditer(r"[()]", text):
        if (depth := depth + (1 if bracket[0] == "(" else -1)) > MAX_NESTING:
            place = Place(origin, text.count("\n", 0, bracket.start()) + 1 if lines else None)
            raise place.error(f"brackets are nested more than {MAX_NESTING} deep.", TooLarge)
    try:
        root = _parser().parse(text, start)
    except UnexpectedInput as error:
        place = Place(origin, max(error.line, 1) if lines else None)
        raise place.error(_explained(error, text, start)) from None
    return _Builder(origin, lines).build(root)


@lru_cache(maxsize=8)
def parse_program(text: str, origin: str) -> Tree:
    tree, kinds = Tree(origin), []
    code = _without_rewards(without_comments(text, origin), tree)
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    tree.comments = {i: line.partition("//")[2].strip() for i, line in lines if "//" in line}
    for item in parsed(code, origin, "program"):
        if isinstance(item, Token):
            kinds.append(item)
        elif isinstance(item, Variable):
            tree.shared.append(item)
        elif isinstance(item, Module):
            _declare(tree.modules, item)
        elif isinstance(item, Definition):
            define(tree, item)
        elif tree.initial:
            raise item.place.error("this is a second init ... endinit.")
        else:
            tree.initial = item
    if len(kinds) > 1:
        raise Place(origin, kinds[1].line).error(f"{kinds[1]} is a second model type.")
    if not kinds:
        raise Place(origin).error(
            "begin with dtmc or ctmc. Without either the model is an mdp, which is not supported."
        )
    if not tree.modules:
        raise Place(origin).error("there is no module. The file may be truncated.")
    tree.rates = kinds[0] in ("ctmc", "stochastic")
    return tree


def define(tree: Tree, item: Definition) -> None:
    if item.kind == "label":
        _declare(tree.labels, item, {"init", "deadlock"})
    elif item.kind == "formula":
        _declare(tree.formulas, item, tree.constants)
    else:
        _declare(tree.constants, item, tree.formulas)


def _declare(known: dict[str, Any], item: Definition | Module, taken: Any = ()) -> None:
    if item.name in known or item.name in taken:
        raise item.place.error(f"the name {item.name} is already in use.")
    known[item.name] = item


def parse_rewards(block: RewardText) -> tuple[RewardItem, ...]:
    origin, line = block.place
    return tuple(parsed("\n" * ((line or 1) - 1) + block.text, origin, "rewards"))


def parse_terms(text: str, origin: str) -> tuple[Expression, ...]:
    """Expressions with commas between them."""
    return tuple(parsed(without_comments(text, origin), origin, "terms"))


def parse_expression(text: str, origin: str) -> Expression:
    first, *others = parse_terms(text, origin)
    if others:
        raise RaresimError(f"{origin}: expected one expression, not a list.")
    return first
