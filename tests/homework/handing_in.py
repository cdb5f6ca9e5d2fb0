"""A course with a known secret, and notebooks as students would fill them in."""

import nbformat

from raresim_notebooks.homework import draws, my_numbers
from raresim_notebooks.homework.folder import make_course
from raresim_notebooks.homework.marking import ASSIGNMENTS

SECRET = "a secret for the tests only"


def make(folder, secret=SECRET):
    folder.mkdir(exist_ok=True)
    (folder / draws.SECRET_FILE).write_text(f'homework = 1\nsecret = "{secret}"\n')
    make_course(folder)
    return folder


def read(folder, name, step="source"):
    return nbformat.read(folder / step / name / f"{name}.ipynb", 4)


def cells(notebook):
    """Those that nbgrader knows, by their ids."""
    known = [cell for cell in notebook.cells if "nbgrader" in cell.metadata]
    return {cell.metadata.nbgrader.grade_id: cell for cell in known}


def right_answers(folder, name, student):
    """The text of each answer cell: the lecturer's solution, with this student's numbers."""
    source = cells(read(folder, name))
    answers = {key: cell.source for key, cell in source.items() if cell.metadata.nbgrader.solution}
    answers["student"] = f"STUDENT = {student!r}"
    numbers = my_numbers(name, draws.course_code(folder), student)
    for key, task in ASSIGNMENTS[name].tasks.items():
        if key.startswith("my_"):
            lines = [f"{x} = {right:.4g}" for x, (right, _) in task.answers(numbers).items()]
            answers[f"{key}_answer"] = "\n".join(lines)
    return answers
