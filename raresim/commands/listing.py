"""`raresim list`."""

import argparse
import inspect
from typing import Any

from raresim.methods.catalog import all_methods
from raresim.models.catalog import families, presets
from raresim.parameters import Declared
from raresim.reference import SHAPES
from raresim.support.toml import format_value


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("list", help="show the models, presets and methods")
    parser.set_defaults(run=_list)


def _describe(kind: type[Declared]) -> None:
    summary = (inspect.getdoc(kind) or "").partition("\n")[0]
    print(f"  {kind.name}: {summary}")
    for key, declared in kind.parameters().items():
        setting = key if declared.default is None else f"{key}={format_value(declared.default)}"
        shape = SHAPES[declared.depth]
        print(f"      {setting:<22} {declared.meaning}; {shape}{declared.allowed}")


def _list(options: argparse.Namespace) -> None:
    print("Models")
    for family in families().values():
        _describe(family)
    print("\nPresets")
    for key, family in presets().items():
        print(f"  {key}: {family.presets[key][0]} ({family.name})")
    print("\nMethods")
    for method in all_methods().values():
        _describe(method)
