"""`raresim reproduce`."""

import argparse
import sys
from typing import Any

from raresim.sampling.rng import resolve_seed
from raresim.support.toml import parse_value


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("reproduce", help="rerun the papers: printed, ours and exact")
    parser.add_argument(
        "table", metavar="TABLE", nargs="?", help="a table or a paper; default: all"
    )
    parser.add_argument("--full", action="store_true", help="use the papers' numbers of paths")
    parser.add_argument("--list", action="store_true", help="name the tables, and run nothing")
    parser.add_argument("--markdown", action="store_true", help="print Markdown")
    parser.add_argument("--seed", metavar="S", type=parse_value, default=1, help="default: 1")
    parser.set_defaults(run=_reproduce)


def _reproduce(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    from raresim.reproduce import tables_named
    from raresim.reproduce.lab import Lab
    from raresim.reproduce.layout import LEGEND, as_markdown, as_text, wrapped

    tables, seed = tables_named(options.table), resolve_seed(options.seed)
    if options.list:
        print("\n".join(f"{table.key:<22}{table.title}" for table in tables))
        return
    render = as_markdown if options.markdown else as_text
    print(wrapped(LEGEND), flush=True)
    with tqdm(
        total=sum(len(table.rows) for table in tables),
        bar_format="{desc} {percentage:3.0f}%|{bar}| {n:.1f}/{total} rows, {elapsed}",
        disable=not (options.full or sys.stderr.isatty()),
        mininterval=0.1 if sys.stderr.isatty() else 5.0,
        miniters=0,
        leave=False,
    ) as bar:
        done = 0
        lab = Lab(options.full, seed, lambda share: bar.update(done + share - bar.n))
        for table in tables:
            bar.set_description_str(table.key)
            rows = []
            try:
                for row in table.rows:
                    rows.append(row(lab))
                    done += 1
                    lab.watch(0)
            finally:  # Ctrl-C keeps the rows so far
                bar.clear()
                print(f"\n{render(table, rows)}", flush=True)
