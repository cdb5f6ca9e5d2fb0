"""Makes the course folder, and reads the contest's ranking from it.

Each assignment is a Markdown file here. A fenced block in it is a cell, of the kind that follows
the fence: `given ID`, `answer ID`, `written ID POINTS`, or `test TASK POINTS`, which is empty.
"""

import json
import math
import os
import re
import secrets
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from raresim.support.errors import RaresimError
from raresim_notebooks.homework import draws
from raresim_notebooks.homework.contest import CONTEST, GOALS, SCORE
from raresim_notebooks.homework.formula import MOST_PIECES
from raresim_notebooks.homework.marking import ASSIGNMENTS, my_numbers
from raresim_notebooks.homework.tasks import Assignment, Typed

BLOCK = re.compile(r"^```(given|answer|written|test) (\w+) ?(\d*)\n(.*?)^```\n", re.M | re.S)
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
SECRET = """\
# Keep this file from students, and keep a backup: no homework can be marked without it.
homework = {version}
secret = "{secret}"
"""
CONFIG = """\
from pathlib import Path

c = get_config()
c.CourseDirectory.root = str(Path(__file__).resolve().parent)
c.CourseDirectory.course_id = "raresim"
# The seconds after which a cell is stopped. A test that is stopped gives no points.
c.Execute.timeout = 120
# The notebooks themselves show where an answer goes.
c.ClearSolutions.code_stub = {"python": ""}
"""
TEST = """\
practise("{task}", globals())
### BEGIN HIDDEN TESTS
from raresim_notebooks.homework import mark

mark("{task}", globals())
### END HIDDEN TESTS"""


def make_course(folder: Path) -> tuple[list[str], list[str]]:
    """Write each file that `folder` lacks. Returns those written, and those left alone."""
    written: list[str] = []
    kept: list[str] = []

    def write(name: str, text: str, mode: int = 0o666) -> None:
        file = folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(file, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as new:
                new.write(text.encode())
        except FileExistsError:
            kept.append(name)
        else:
            written.append(name)

    try:
        if _holds_something_else(folder):
            raise RaresimError(
                f"{folder} is not empty, and has no {draws.SECRET_FILE}. Nothing was changed. "
                "Name a new folder, or restore that file if this was your course."
            )
        secret = SECRET.format(version=draws.FORMAT, secret=secrets.token_hex(16))
        write(draws.SECRET_FILE, secret, mode=0o600)
        course = draws.course_code(folder)
        write("nbgrader_config.py", CONFIG)
        for name, assignment in ASSIGNMENTS.items():
            write(f"source/{name}/{name}.ipynb", nbformat.writes(notebook(assignment, course)))
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file is in the way" if in_the_way else error.strerror
        raise RaresimError(f"Cannot make {error.filename or folder}: {reason}.") from None
    return written, kept


def _holds_something_else(folder: Path) -> bool:
    if not folder.is_dir() or (folder / draws.SECRET_FILE).exists():
        return False
    return any(not entry.name.startswith(".") for entry in folder.iterdir())


def notebook(assignment: Assignment, course: str) -> Any:
    """The lecturer's version, with the solutions."""
    here = files("raresim_notebooks.homework")
    title, _, rest = (here / f"{assignment.name}.md").read_text("utf-8").partition("{{rules}}\n")
    text = title + (here / "rules.md").read_text("utf-8") + rest
    values = _values(assignment, course)
    text = re.sub(r"\{\{(\w+)\}\}", lambda found: str(values[found[1]]), text)
    cells, done = [], 0
    for block in BLOCK.finditer(text):
        if prose := text[done : block.start()].strip():
            cells.append(new_markdown_cell(prose))
        cells.append(_cell(*block.groups()))
        done = block.end()
    cells.append(new_markdown_cell(text[done:].strip()))
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def _values(assignment: Assignment, course: str) -> dict[str, Any]:
    """What the names in double braces stand for."""
    values: dict[str, Any] = {"course": course, "example": draws.EXAMPLE, "pieces": MOST_PIECES}
    values |= {f"goal_{k}": goal for k, goal in enumerate(GOALS, 1)}
    numbers = my_numbers(assignment.name, course, draws.EXAMPLE)
    for task in assignment.tasks.values():
        if isinstance(task, Typed):
            values |= {name: f"{right:.4g}" for name, (right, _) in task.answers(numbers).items()}
    return values


def _cell(kind: str, name: str, points: str, source: str) -> Any:
    role = {
        "schema_version": 3,
        "grade_id": name,
        "grade": kind in ("test", "written"),
        "solution": kind in ("answer", "written"),
        "locked": kind in ("test", "given"),
    }
    if points:
        role["points"] = int(points)
    if kind == "written":
        return new_markdown_cell(source.rstrip(), metadata={"nbgrader": role})
    if kind == "test":
        source = TEST.format(task=name)
    # The tag lets "Run All Cells" go on past a task that is not done yet.
    return new_code_cell(source.rstrip(), metadata={"nbgrader": role, "tags": ["raises-exception"]})


def ranking(folder: Path) -> list[tuple[str, float]]:
    """Each marked student and their score, the best first. No score is given as infinity."""
    marked = folder.glob(f"autograded/*/{CONTEST.name}/{CONTEST.name}.ipynb")
    scores = [(file.parent.parent.name, _score(file)) for file in marked]
    if not scores:
        raise RaresimError(
            f"{folder} has no marked contest. Run `nbgrader autograde {CONTEST.name}` there first."
        )
    return sorted(scores, key=lambda row: (row[1], row[0]))


def _score(file: Path) -> float:
    """Only the test cell counts, because a student can print anything in the others."""
    try:
        for cell in json.loads(file.read_bytes())["cells"]:
            if cell["metadata"].get("nbgrader", {}).get("grade_id") == "formula":
                text = "".join("".join(output.get("text", "")) for output in cell["outputs"])
                if SCORE in text:
                    return float(text.rpartition(SCORE)[2].split()[0])
    except (OSError, ValueError, LookupError, TypeError):
        raise RaresimError(f"Cannot read {file}. Mark it again, with --force.") from None
    return math.inf
