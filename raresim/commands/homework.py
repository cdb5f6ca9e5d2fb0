"""`raresim homework`."""

import argparse
import math
from pathlib import Path
from typing import Any


def add_commands(commands: Any) -> None:
    homework = commands.add_parser("homework", help="make three assignments for nbgrader")
    homework.add_argument(
        "folder",
        metavar="FOLDER",
        nargs="?",
        default="raresim-homework",
        help="default: raresim-homework; nothing in it is overwritten",
    )
    homework.add_argument(
        "--ranking", action="store_true", help="only print the ranking of the marked contest"
    )
    homework.set_defaults(run=_homework)


def _homework(options: argparse.Namespace) -> None:
    from raresim_notebooks.homework.folder import make_course, ranking

    folder = Path(options.folder).expanduser()
    if options.ranking:
        _print_ranking(ranking(folder))
        return
    written, kept = make_course(folder)
    for name in written:
        print(f"wrote  {folder / name}")
    for name in kept:
        print(f"kept   {folder / name}")
    print(f"For the students' copy, run this in {folder}: nbgrader generate_assignment sampler")


def _print_ranking(rows: list[tuple[str, float]]) -> None:
    scores = [score for _, score in rows]
    print(f"{'place':>5}  {'score':<24}student")
    for student, score in rows:
        if score < math.inf:  # equal scores share a place
            print(f"{scores.index(score) + 1:>5}  {score!r:<24}{student}")
        else:
            print(f"{'-':>5}  {'none':<24}{student}")
