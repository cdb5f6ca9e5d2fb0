"""`python -m raresim_notebooks.drawing.printed` runs the lessons, and keeps what they print.

The app shows it under each cell to those who read a lesson there, so it runs no code for them.
"""

import ast
import io
import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import raresim_widgets
from raresim_widgets.kit.lessons import PRINTED, cells_of, fingerprint, lesson_files

INTERACTIVE = {"check", *raresim_widgets.__all__}  # what these show needs a notebook
_PICTURE = re.compile(r"^\{'image/png'.*", re.MULTILINE)  # as `display` prints one in a script


def _run(source: str, names: dict[str, Any]) -> None:
    """As Jupyter does, print the value of the last line."""
    code = ast.parse(source)
    last = code.body[-1]
    if not isinstance(last, ast.Expr):
        exec(source, names)
        return
    exec(compile(ast.Module(code.body[:-1], []), "lesson", "exec"), names)
    if ast.unparse(last).partition("(")[0] not in INTERACTIVE:
        value = eval(ast.unparse(last), names)
        if value is not None and not type(value).__module__.startswith("matplotlib"):
            print(repr(value))


def printed_by(lesson: Path) -> Iterator[tuple[str, str]]:
    """The fingerprint and the output of each cell that prints."""
    names: dict[str, Any] = {}
    for kind, source in cells_of(lesson):
        if kind == "code":
            with redirect_stdout(io.StringIO()) as output:
                _run(source, names)
            if text := _PICTURE.sub("", output.getvalue()).rstrip():
                yield fingerprint(lesson, source), text


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        found = dict(pair for lesson in lesson_files() for pair in printed_by(lesson))
    text = json.dumps(found, indent=0, ensure_ascii=False)
    (lesson_files()[0].parent / PRINTED).write_text(text + "\n", "utf-8")
