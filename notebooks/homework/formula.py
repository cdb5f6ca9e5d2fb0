"""Admits a contest's `v` only if it is a short formula in its own arguments.

With no loop, index or outside name, it can hold no table and solve no system of equations.
"""

import ast
import inspect
import math
import textwrap
from collections.abc import Callable
from typing import Any

from raresim_notebooks.homework.tasks import NotYet

ARGUMENTS = "x1, x2, n, lam, mu1, mu2, back"
MOST_PIECES = 400  # the model solution has 120; one sweep over a model needs over a thousand
FUNCTIONS = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "abs": abs,
    "min": min,
    "max": max,
}
STATEMENTS = ast.Assign, ast.If, ast.Return
EXPRESSIONS = (
    ast.BoolOp,
    ast.Compare,
    ast.IfExp,
    ast.UnaryOp,
    ast.Tuple,
)  # with no [ ], it is no table
OPERATORS = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow


def as_formula(v: Any) -> Callable[..., Any]:
    """`v` built again from its text, so that it sees nothing else in the notebook."""
    body = _body(v)
    nodes = [node for statement in body for node in ast.walk(statement)]
    assigned = {x.id for x in nodes if isinstance(x, ast.Name) and isinstance(x.ctx, ast.Store)}
    known = {*ARGUMENTS.split(", "), *FUNCTIONS, *assigned}
    for node in nodes:
        if not _is_allowed(node, known):
            text = ast.unparse(node).splitlines()[0]
            raise NotYet(
                f"`{textwrap.shorten(text, 60)}` is not allowed in v. Use only its arguments, "
                f"numbers, variables that v sets, + - * / **, if, and {', '.join(FUNCTIONS)}."
            )
    if not any(isinstance(node, ast.Return) for node in nodes):
        raise NotYet("v returns nothing. Write the function, and end it with return.")
    pieces = sum(isinstance(node, ast.expr) for node in nodes)
    if pieces > MOST_PIECES:
        raise NotYet(f"v has {pieces} numbers, names and operations. The limit is {MOST_PIECES}.")
    text = textwrap.indent("\n".join(map(ast.unparse, body)), "    ")
    made: dict[str, Any] = {}
    exec(f"def v({ARGUMENTS}):\n{text}", {"__builtins__": FUNCTIONS}, made)
    return made["v"]


def _body(v: Any) -> list[ast.stmt]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(v))).body[0]
    except (OSError, TypeError, SyntaxError):
        definition = ast.Pass()
    if (
        not isinstance(definition, ast.FunctionDef)
        or definition.decorator_list
        or ast.unparse(definition.args) != ARGUMENTS
    ):
        raise NotYet(f"The first line of v must be: def v({ARGUMENTS}):")
    if ast.get_docstring(definition) is None:
        return definition.body
    return definition.body[1:]


def _is_allowed(node: ast.AST, known: set[str]) -> bool:
    if isinstance(node, ast.Name):
        return node.id in known
    if isinstance(node, ast.Constant):
        return isinstance(node.value, int | float)
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
    if isinstance(node, ast.BinOp | ast.AugAssign):
        return isinstance(node.op, OPERATORS)
    if isinstance(node, ast.stmt | ast.expr):
        return isinstance(node, STATEMENTS + EXPRESSIONS)
    return True  # a part of one of the above, such as the sign of a comparison
