"""`raresim compare`."""

import argparse
import json
import math
from typing import Any

from raresim.commands.compute import FILE_HELP, _choose
from raresim.comparison import DEFAULT_SECONDS, Pair, compare
from raresim.support.terminal import clock
from raresim.support.toml import parse_value


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "compare", help="run several methods beside the exact answer", epilog=FILE_HELP
    )
    parser.add_argument("model", metavar="MODEL", help="a family, a preset or a file")
    parser.add_argument(
        "settings", metavar="key=value", nargs="*", default=[], help="see 'raresim list'"
    )
    parser.add_argument(
        "--method",
        "--methods",
        dest="methods",
        metavar="M",
        action="append",
        help="one or more, with commas between them (default: all that fit)",
    )
    parser.add_argument("--property", metavar="P", action="append", help="for rules")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--paths", metavar="N", type=parse_value, help="for each method")
    length.add_argument("--precision", metavar="R", type=parse_value, help="0.1 means ±10%%")
    parser.add_argument(
        "--seconds",
        metavar="T",
        type=parse_value,
        default=DEFAULT_SECONDS,
        help=f"the time limit for each method (default {DEFAULT_SECONDS})",
    )
    parser.add_argument("--seed", metavar="S", type=parse_value, help="fixes the result")
    parser.add_argument("--threads", metavar="T", type=parse_value, help="default: every core")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=_compare, method=None)


def _compare(options: argparse.Namespace) -> None:
    model = _choose(options)[0]
    names = None
    if options.methods:
        names = [name.strip() for name in ",".join(options.methods).split(",")]
    keys = {key: getattr(options, key) for key in ("paths", "precision", "seed", "threads")}
    with clock("Comparing"):
        table = compare(model, names, seconds=options.seconds, **keys)
    if options.json:
        print(json.dumps({"seed": table.seed, "results": list(map(_as_json, table._pairs))}))
    else:
        print(table)


def _as_json(pair: Pair) -> dict[str, Any]:
    """A figure that can leave a double's range is a string. JSON has no NaN and no infinity."""
    row = {key: value for key, value in pair.as_dict().items() if not key.startswith("log10_")}
    for key, value in row.items():
        if isinstance(value, float) and not math.isfinite(value):
            row[key] = None if math.isnan(value) else str(value)
    wide = {"exact": pair.exact, "sample_size": pair.sample_size}
    if pair.result is not None:
        wide |= {key: getattr(pair.result, key) for key in ("estimate", "low", "high")}
    return row | {key: value.scientific() for key, value in wide.items() if value is not None}
