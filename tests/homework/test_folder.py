import json
import re

import nbformat
import pytest

from raresim.commands import main
from raresim_notebooks.homework import draws
from raresim_notebooks.homework.marking import ASSIGNMENTS
from tests.homework.handing_in import SECRET, cells, make, read


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_each_new_course_has_its_own_secret(tmp_path):
    for name in "ab":
        assert main(["homework", str(tmp_path / name)]) == 0
    assert draws.course_code(tmp_path / "a") != draws.course_code(tmp_path / "b")


def test_each_task_has_a_test_and_no_notebook_has_the_secret(tmp_path):
    make(tmp_path)
    for name, assignment in ASSIGNMENTS.items():
        nbformat.validate(notebook := read(tmp_path, name))
        graded = {key: c for key, c in cells(notebook).items() if c.metadata.nbgrader.grade}
        assert set(graded) - {"letter"} == set(assignment.tasks)
        assert sum(cell.metadata.nbgrader.points for cell in graded.values()) == 20
        assert not re.search(rf"{SECRET}|```|\{{\{{", "".join(c.source for c in notebook.cells))


def test_running_again_adds_what_is_missing_and_changes_nothing(tmp_path, capsys):
    make(tmp_path)
    lost = tmp_path / "source/contest/contest.ipynb"
    setup = cells(read(tmp_path, "contest"))["setup"].source
    lost.unlink()
    for name in "nbgrader_config.py", "source/sampler/sampler.ipynb":
        (tmp_path / name).write_text("edited")
    before = contents(tmp_path)
    assert main(["homework", str(tmp_path)]) == 0
    assert contents(tmp_path) == before | {lost: lost.read_bytes()}
    assert cells(read(tmp_path, "contest"))["setup"].source == setup
    assert capsys.readouterr().out.count("wrote ") == 1


@pytest.mark.parametrize(
    ("name", "text", "target", "message"),
    [
        ("nbgrader_config.py", "mine", ".", "is not empty"),
        ("thesis", "mine", "thesis", "a file is in the way"),
        (draws.SECRET_FILE, f'homework = 2\nsecret = "{SECRET}"', ".", "Upgrade raresim"),
        (draws.SECRET_FILE, 'homework = 1\nsecret = "short"', ".", "at least 20"),
        (draws.SECRET_FILE, f"homework = 1\nsecret = {SECRET}", ".", "needs the two lines"),
    ],
)
def test_a_folder_that_cannot_be_used_is_left_alone(tmp_path, capsys, name, text, target, message):
    (tmp_path / name).write_text(text)
    assert main(["homework", str(tmp_path / target)]) == 2
    assert contents(tmp_path) == {tmp_path / name: text.encode()}
    said = capsys.readouterr().err
    assert message in said and SECRET not in said


def test_the_ranking_is_unrounded_and_reads_only_the_test_cell(tmp_path, capsys):
    assert main(["homework", str(tmp_path), "--ranking"]) == 2
    assert "nbgrader autograde contest" in capsys.readouterr().err
    for student, cell, score in [
        ("a", "formula", "0.0100000000002"),
        ("=b, é", "formula", "0.0100000000001"),
        ("c", "formula", "0.0100000000001"),
        ("d", "v_answer", "0.0"),
    ]:
        file = tmp_path / "autograded" / student / "contest/contest.ipynb"
        file.parent.mkdir(parents=True)
        outputs = [{"text": [f"✓ Contest score: {score}\n"]}]
        marked = {"metadata": {"nbgrader": {"grade_id": cell}}, "outputs": outputs}
        file.write_text(json.dumps({"cells": [marked]}))
    assert main(["homework", str(tmp_path), "--ranking"]) == 0
    assert [line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines()[1:]] == [
        ["1", "0.0100000000001", "=b, é"],
        ["1", "0.0100000000001", "c"],
        ["3", "0.0100000000002", "a"],
        ["-", "none", "d"],
    ]
