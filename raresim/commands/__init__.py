"""The `raresim` command. Each module here adds its own subcommands."""

import argparse
import codecs
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from raresim import __version__
from raresim.support.errors import RaresimError
from raresim.support.terminal import spell_out

BAD_INPUT, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RaresimError(f"{message}. See '{self.prog} --help'.")


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="raresim", description="Rare-event simulation in Markov chains.")
    parser.add_argument("--version", action="version", version=f"raresim {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        importlib.import_module(module.name).add_commands(commands)
    options, rest = parser.parse_known_args(arguments)
    # argparse leaves over any key=value that follows an option.
    if hasattr(options, "settings") and not any(word.startswith("-") for word in rest):
        options.settings += rest
    elif rest:
        parser.error(f"unrecognised arguments: {' '.join(rest)}")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    codecs.register_error("raresim-spelling", spell_out)
    for output in sys.stdout, sys.stderr:
        if isinstance(output, io.TextIOWrapper):  # a Windows code page has no γ
            output.reconfigure(errors="raresim-spelling")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            options = _parse(arguments)
            return int(options.run(options) or 0)
    except RaresimError as error:
        print(f"raresim: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("raresim: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
