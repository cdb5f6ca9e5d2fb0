"""From an empty folder to exported marks, with real nbgrader."""

import csv
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import nbformat
import pytest

from raresim.commands import main
from raresim_notebooks.homework.marking import ASSIGNMENTS
from tests.homework.handing_in import SECRET, cells, make, read, right_answers

pytestmark = pytest.mark.homework

RIGHT = "Zoë de Wit"
# For each assignment: the cell, a right piece of it, and a typical mistake in its place.
MISTAKES = {
    "sampler": ("run_answer", "path[-1] >= walk.n", "path[-1] == walk.n"),
    "error-bar": ("moment_answer", "np.all(m > 0)", "m[walk.start - 1] > 0"),
    "contest": ("v_answer", "if x1 == 0 and", "if x1 < 0 and"),
}
ENDLESS = "import time\ndef tilt(walk):\n    while True:\n        time.sleep(0.01)"
# A right function that prints and warns, in a notebook whose tracebacks show every variable.
NOISY = """
%xmode Verbose
quiet = signs
def signs(scores):
    print(np.log(scores))
    return quiet(scores)
def exact(walk):
    return 1 / 0
"""


def nbgrader(folder, *arguments):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # for the kernel
    command = [sys.executable, "-m", "nbgrader", *arguments]
    subprocess.run(command, cwd=folder, env={**os.environ, "PATH": path}, check=True)


def hand_in(folder, name, student, answers):
    notebook = read(folder, name, "release")
    for key, text in answers.items():
        cells(notebook)[key].source = text
    target = folder / "submitted" / student / name
    target.mkdir(parents=True)
    nbformat.write(notebook, target / f"{name}.ipynb")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = make(tmp_path_factory.mktemp("my course"))
    for name in ASSIGNMENTS:
        nbgrader(folder, "generate_assignment", name)
        right = right_answers(folder, name, RIGHT)
        hand_in(folder, name, RIGHT, right)
        hand_in(folder, name, "empty", {})
        hand_in(folder, name, "copied", right)
        wrong = right_answers(folder, name, "wrong")
        key, piece, mistake = MISTAKES[name]
        hand_in(folder, name, "wrong", wrong | {key: wrong[key].replace(piece, mistake)})
    renamed = {"student": "STUDENT = 'renamed'"}
    hand_in(folder, "contest", "renamed", right_answers(folder, "contest", RIGHT) | renamed)
    noisy = right_answers(folder, "error-bar", "noisy")
    noisy["signs_answer"] += NOISY
    hand_in(folder, "error-bar", "noisy", noisy | {"exact_answer": ""})
    endless = right_answers(folder, "sampler", "endless")
    hand_in(folder, "sampler", "endless", endless | {"tilt_answer": ENDLESS, "work": ""})
    for name in ASSIGNMENTS:
        nbgrader(folder, "autograde", name)
        nbgrader(folder, "generate_feedback", name)
    nbgrader(folder, "export")
    return folder


def test_the_exported_marks(course):
    with open(course / "grades.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    marks = {}
    for row in rows:
        marks.setdefault(row["student_id"], {})[row["assignment"]] = float(row["score"])
    assert {row["max_score"] for row in rows} == {"20.0"}
    # The six points of the letter wait for the lecturer.
    assert {student: [marks[student][name] for name in ASSIGNMENTS] for student in marks} == {
        RIGHT: [20, 14, 20],
        "wrong": [18, 10, 17],
        "empty": [0, 0, 0],
        "copied": [14, 8, 14],
        "renamed": [0, 0, 14],
        "noisy": [0, 7, 0],
        "endless": [18, 0, 0],
    }


def test_only_the_written_letters_wait_for_the_lecturer(course):
    query = "select name from grade join base_cell on cell_id = base_cell.id"
    with closing(sqlite3.connect(course / "gradebook.db")) as book:
        waiting = book.execute(f"{query} where needs_manual_grade").fetchall()
    assert waiting == [("letter",)] * 4


def test_the_ranking(course, capsys):
    assert main(["homework", str(course), "--ranking"]) == 0
    rows = [line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines()[1:]]
    assert [(place, student) for place, _, student in rows] == [
        ("1", RIGHT),
        ("1", "copied"),
        ("1", "renamed"),
        ("4", "wrong"),
        ("-", "empty"),
    ]


def test_students_see_no_solution_and_no_secret(course):
    for name in ASSIGNMENTS:
        assert os.listdir(course / "release" / name) == [f"{name}.ipynb"]
        released = "\n".join(cell.source for cell in read(course, name, "release").cells)
        assert not re.search(r"^ *return |mark\(|Two points for|my_\w+ = \d", released, re.M)
    files = [*course.glob("release/*/*"), *course.glob("feedback/*/*/*")]
    assert len(files) == 3 + 15
    assert not [file for file in files if SECRET.encode() in file.read_bytes()]
    assert "handed it in" in (course / "feedback/copied/sampler/sampler.html").read_text("utf-8")


@pytest.mark.parametrize("name", ASSIGNMENTS)
def test_every_cell_of_the_lecturers_notebook_runs_in_its_place(course, name):
    from nbclient import NotebookClient

    notebook = read(course, name)
    NotebookClient(notebook, resources={"metadata": {"path": course / "source" / name}}).execute()
    said = "".join(
        out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", [])
    )
    assert said.count("✓") == 2 * len(ASSIGNMENTS[name].tasks)
