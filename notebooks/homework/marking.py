"""What the notebooks call: a student's numbers, the visible tests, and the hidden tests."""

import ast
import math
import os
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from raresim.support.errors import RaresimError
from raresim_notebooks.homework import draws
from raresim_notebooks.homework.contest import CONTEST
from raresim_notebooks.homework.error_bar import ERROR_BAR
from raresim_notebooks.homework.sampler import SAMPLER
from raresim_notebooks.homework.tasks import NotYet, Test, Typed

Notebook = dict[str, Any]  # its globals()

ASSIGNMENTS = {assignment.name: assignment for assignment in (SAMPLER, ERROR_BAR, CONTEST)}
OWNERS = {task: assignment for assignment in ASSIGNMENTS.values() for task in assignment.tasks}


def my_numbers(assignment: str, course: str, student: Any) -> Any:
    """The model of this student in this course."""
    if not course.startswith(f"{draws.FORMAT}-"):
        raise RaresimError("This homework was made by a newer raresim. Upgrade yours.")
    if not isinstance(student, str) or not student.strip():
        raise NotYet('Type your student id between the quotation marks of STUDENT = "" above.')
    return ASSIGNMENTS[assignment].numbers(draws.personal(course, assignment, student))


def practise(task: str, notebook: Notebook) -> None:
    """Try an answer on the practice models. Of a personal answer, only the form is checked."""
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":  # only the hidden models give points
        return
    assignment = OWNERS[task]
    question = assignment.tasks[task]
    if isinstance(question, Test):
        draw = draws.Draw("practice", assignment.name)
        report = question.run(_function(question.function, notebook), draw)
        print("✓ This passes on the practice models.", report or "")
        return
    for name in question.answers(assignment.numbers(draws.Draw("practice", task))):
        _typed(name, notebook)
    print("✓ Your numbers have the right form. This cell does not say whether they are right.")


def mark(task: str, notebook: Notebook) -> None:
    """Raise unless the answer is right. It works only inside the lecturer's course folder."""
    assignment = OWNERS[task]
    question = assignment.tasks[task]
    folder, student = _whereabouts()
    if isinstance(question, Typed):
        _mark_numbers(question, assignment.name, notebook, draws.course_code(folder), student)
        print("✓ Your numbers are right.")
        return
    function, draw = _function(question.function, notebook), draws.hidden(folder, assignment.name)
    # nbgrader gives no points to a cell that shows a warning, even if the answer is right.
    with (
        open(os.devnull, "w", encoding="utf-8") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
    ):
        report = question.run(function, draw)
    print("✓ This passes on the hidden models.", report or "")


def _whereabouts() -> tuple[Path, str]:
    """The course folder and the student, from where nbgrader runs the notebook.

    That is autograded/STUDENT/ASSIGNMENT, whatever name the notebook itself gives.
    """
    here = Path.cwd()
    course = next((up for up in here.parents if (up / draws.SECRET_FILE).exists()), None)
    if course is None:
        raise RaresimError(f"No folder above {here} holds the lecturer's {draws.SECRET_FILE}.")
    if here.parent.parent == course:  # source/ASSIGNMENT
        return course, draws.EXAMPLE
    return course, here.parent.name


def _mark_numbers(
    question: Typed, assignment: str, notebook: Notebook, course: str, student: str
) -> None:
    if notebook.get("COURSE") != course:
        raise NotYet(f"COURSE is not {course}, so this notebook comes from another secret.")
    answers = question.answers(my_numbers(assignment, course, student))
    faults = []
    for name, (right, tolerance) in answers.items():
        given = _typed(name, notebook)
        if not abs(given - right) <= tolerance * right:
            faults.append(f"{name} is {given}, but for your numbers it should be {right:.5g}.")
    claimed = str(notebook.get("STUDENT"))
    if faults and draws.plain_id(claimed) != draws.plain_id(student):
        faults.append(f"The notebook says STUDENT = {claimed!r}, but {student!r} handed it in.")
    if faults:
        raise NotYet("\n".join(faults))


def _function(name: str, notebook: Notebook) -> Callable[..., Any]:
    if not callable(notebook.get(name)):
        raise NotYet(f"There is no function {name}. Run the cell that defines it.")
    return notebook[name]


def _typed(name: str, notebook: Notebook) -> float:
    """The number in the last `name = ...` that was run.

    It must be typed, or a copied notebook would compute the right numbers for anyone.
    """
    value: Any = None
    for cell in notebook["In"]:
        with suppress(SyntaxError):
            for line in ast.parse(cell).body:
                if isinstance(line, ast.Assign) and ast.unparse(line.targets[0]) == name:
                    value = ast.unparse(line.value)
    with suppress(TypeError, ValueError):
        if math.isfinite(number := float(value)):
            return number
    raise NotYet(f"Type the number itself, not code that computes it: {name} = 1.234e-5, say.")
