"""Completes what `help()` shows of a model or a method. The site's reference shows the same text.

The parameters come from their declarations. The mathematics comes from the top of the file that
holds the class, and of the files of the classes that it builds on.
"""

import inspect
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import is_dataclass

from raresim.method import Method
from raresim.methods.catalog import METHODS
from raresim.methods.training import Trained
from raresim.model import Model
from raresim.models.timed.asking import Askable
from raresim.parameters import Declared, Parameter

WIDTH = 88
SHAPES = {0: "", 1: "a list, each ", 2: "a matrix, each "}  # by the depth of a parameter
PLUMBING = {*Method.__mro__, *Model.__mro__, *Trained.__mro__, *Askable.__mro__}


def _section(heading: str, paragraphs: list[str], between: str) -> list[str]:
    return [f"{heading}\n{'-' * len(heading)}\n{between.join(paragraphs)}"] if paragraphs else []


def _entry(declared: Parameter) -> str:
    default = "optional" if declared.default is None else f"default {declared.default!r}"
    symbol = "" if declared.symbol in ("", declared.name) else f" ({declared.symbol})"
    meaning = f"{declared.meaning}{symbol}; {SHAPES[declared.depth]}{declared.allowed}"
    lines = textwrap.wrap(meaning, WIDTH, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([f"{declared.name} : {default}", *lines])


def _mathematics(kind: type[Declared]) -> list[str]:
    files = dict.fromkeys(base.__module__ for base in kind.__mro__ if base not in PLUMBING)
    texts = (inspect.getdoc(sys.modules[file]) for file in files)
    return [text for text in texts if text]


def complete(kinds: Iterable[object]) -> None:
    """Add to the docstring of each model or method among `kinds` that declares its parameters."""
    for kind in kinds:
        if not (isinstance(kind, type) and issubclass(kind, Declared) and is_dataclass(kind)):
            continue
        parts = [inspect.cleandoc(kind.__doc__ or "")]
        if issubclass(kind, Method) and kind in METHODS:
            parts.append(f'Its name, "{kind.name}", can stand for it with its defaults.')
        parts += _section("Parameters", list(map(_entry, kind.parameters().values())), "\n")
        parts += _section("Notes", _mathematics(kind), "\n\n")
        kind.__doc__ = "\n\n".join(parts)
