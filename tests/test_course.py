"""Every lesson runs from top to bottom; its solutions pass their checks, and wrong answers fail."""

import math
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import raresim as rs
from raresim import RaresimError
from raresim_notebooks import check
from raresim_notebooks.checking import Hint, _parts, expect_number
from raresim_widgets.kit.glossary import terms
from raresim_widgets.serving.lab import EDITION

LESSONS = sorted((Path(__file__).parent.parent / "notebooks").glob("[0-9]*.ipynb"))
EXERCISE = re.compile(r'check\(\s*"(\d+\.\d+)"(?!, prediction\))')
PREDICTION = re.compile(r'check\("(\d+)\.(\d+)", prediction\)')
SOLUTION = re.compile(r"<summary>Solution</summary>\s*```python\n(.*?)```", re.S)
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def exercises(cells):
    return [
        key for cell in cells if cell.cell_type == "code" for key in EXERCISE.findall(cell.source)
    ]


@each_lesson
def test_lesson_is_complete_and_stored_without_outputs(path):
    cells = nbformat.read(path, 4).cells
    text = "\n".join(cell.source for cell in cells)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)
    assert "**Goals.**" in text
    assert exercises(cells)
    assert [EXERCISE.search(code)[1] for code in SOLUTION.findall(text)] == exercises(cells)


def prose(path: Path) -> str:
    cells = nbformat.read(path, 4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


@each_lesson
def test_lesson_names_its_edition(path: Path) -> None:
    assert nbformat.read(path, 4).metadata["raresim"] == {"edition": EDITION}


def minutes(path: Path) -> int:
    """The rule that lesson 0 states, to the nearest five minutes."""
    text = prose(path)
    solving = sum(3 + len(re.findall(r"^ *[^\s#]", code, re.M)) for code in SOLUTION.findall(text))
    return 5 * round((len(text.split()) / 100 + solving) / 5)


@each_lesson
def test_lesson_gives_its_duration_under_its_title(path: Path) -> None:
    assert prose(path).split("\n\n")[1] == f"*About {minutes(path)} minutes.*"


def test_the_map_in_lesson_0_has_each_lesson_and_route_with_its_duration() -> None:
    text = prose(LESSONS[0])
    rows = re.findall(r"^\| \[(\w+)\. .*?\]\((.*?)\) (★?) ?\| (\d+) \|", text, re.M)
    assert [(file, int(time)) for _, file, _, time in rows] == [
        (path.name, minutes(path)) for path in LESSONS
    ]
    times = {key: int(time) for key, _, _, time in rows}
    short = [key for key, _, star, _ in rows if star]
    routes = re.findall(r"^\| \*\*(.*?)\*\* \| (.*?) \| (\d+) hours", text, re.M)
    assert len(routes) > 2
    for name, lessons, hours in routes:
        keys = times if name == "Full" else short + re.findall(r"\d+[a-c]?", lessons)
        assert int(hours) == round(sum(times[key] for key in keys) / 60), name


def test_the_short_route_can_be_followed_by_the_last_link_of_each_lesson() -> None:
    short = re.findall(r"\]\((\w+\.ipynb)\) ★", prose(LESSONS[0]))
    assert short
    for here, following in pairwise(short):
        last_line = prose(LESSONS[0].with_name(here)).splitlines()[-1]
        assert re.findall(r"\]\((.*?)\)", last_line)[-1] == following


@each_lesson
def test_lesson_ends_with_a_summary_further_reading_and_the_next_lesson(path: Path) -> None:
    text = prose(path)
    assert re.findall(r"^## (.*)", text, re.M)[-2:] == ["Summary", "Further reading"]
    following = [lesson.name for lesson in LESSONS if lesson > path][:1]
    assert re.findall(r"^\*\*Next:\*\* \[.*?\]\((.*?)\)", text.splitlines()[-1]) == following


@each_lesson
def test_lesson_shows_a_figure_and_its_links_lead_somewhere(path: Path) -> None:
    text = prose(path)
    assert re.search(r"!\[[^\]]+\]\(figures/", text)
    files = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [file for file in files if not (path.parent / file).is_file()] == []
    anchors = set(re.findall(r"\]\(glossary\.md#(.*?)\)", text))
    assert anchors
    assert anchors - {term.anchor for term in terms()} == set()


@each_lesson
def test_lesson_runs_and_only_its_solutions_pass(path, tmp_path):
    notebook, expected = nbformat.read(path, 4), []
    cells, notebook.cells = notebook.cells, []
    for cell in cells:
        solutions = [nbformat.v4.new_code_cell(code) for code in SOLUTION.findall(cell.source)]
        notebook.cells += [cell, *solutions]
        expected += [(cell, "○")] * len(exercises([cell])) + [(s, "✓") for s in solutions]
    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": tmp_path}}).execute()
    for cell, mark in expected:
        assert cell.outputs[-1].data["text/plain"][0] == mark, (cell.source, cell.outputs)


@each_lesson
def test_wrong_answers_get_a_hint(path):
    for key in exercises(nbformat.read(path, 4).cells):
        for wrong in -12345.678, "no idea", None:
            verdict = check(key, wrong)
            assert not verdict, (key, wrong)
            assert len(verdict.text) > 20
            assert "raised" not in verdict.text, (key, wrong)


@pytest.mark.parametrize("key", ["10.15", "99.1", "100.1", "10", "10a.1"])
def test_an_unknown_exercise_is_refused(key: str) -> None:
    with pytest.raises(RaresimError, match="There is no exercise"):
        check(key, 1)


@pytest.mark.parametrize(("key", "word"), [("10.1", "two"), ("10.5", "more"), ("10.14", "lower")])
def test_each_part_of_a_lesson_replies_to_its_predictions(key: str, word: str) -> None:
    assert check(key, word).kind == "prediction"


@pytest.mark.parametrize("lesson", sorted({int(path.name[:2]) for path in LESSONS}))
def test_one_prediction_is_right_and_the_others_are_told_no(lesson, monkeypatch):
    def unsolved(answer):  # some of the real checks solve a large chain first
        raise Hint("Give a number.")

    for part in _parts(lesson):
        for number, words in getattr(part, "PREDICTIONS", {}).items():
            monkeypatch.setattr(part, f"exercise_{number}", unsolved)
            verdicts = [check(f"{lesson}.{number}", word) for word in words]
            (right,) = (verdict for verdict in verdicts if not verdict.text.startswith("No. "))
            assert right.text.startswith("Yes")
            bars = [re.search(r"#\w{6}", verdict._repr_html_())[0] for verdict in verdicts]
            assert bars.count(bars[verdicts.index(right)]) == 1


@each_lesson
def test_a_prediction_has_its_own_cell_and_a_reply_to_each_word_offered(path):
    for question, cell in pairwise(nbformat.read(path, 4).cells):
        for lesson, number in PREDICTION.findall(cell.source):
            offered = re.findall(r'`"(\w+)"`', question.source.partition("**Predict first.**")[2])
            tables = (getattr(part, "PREDICTIONS", {}) for part in _parts(int(lesson)))
            (replies,) = (table[int(number)] for table in tables if int(number) in table)
            assert set(offered) == set(replies)
            assert not exercises([cell])


def test_an_unknown_word_gets_the_list_of_words():
    assert '"larger", "smaller"' in check("0.1", "bigger").text
    assert "quotation marks" in check("0.1", "0.25").text


def test_the_exercises_come_in_the_order_of_their_numbers():
    keys = [key for path in LESSONS for key in exercises(nbformat.read(path, 4).cells)]
    assert keys == sorted(keys, key=lambda key: [int(part) for part in key.split(".")])


@each_lesson
def test_lesson_imports_nothing_from_inside_the_core(path):
    assert not re.search(r"(from|import) raresim\.", path.read_text("utf-8"))


def test_exercise_2_8_blames_the_variance_and_not_the_estimate():
    queue, paths, repeats = rs.MM1(n=8, arrival=0.25), 3000, 200
    runs = rs.coverage(queue, rs.Tilt(up=0.91), repeats=repeats, paths=paths, seed=1)
    close = sum(abs(run.estimate / runs.exact - 1) <= 0.1 for run in runs.estimates)
    assert close >= 0.9 * repeats  # 97% on average, and Monte Carlo needs 8.7 million paths
    assert "still converges" in check("2.8", 0.91).text
    for word in "better", "worse":
        assert "estimate is usually closer" in check("2.8", word).text
    assert "variance is infinite" in check("2.9", [0.99] * 7).text


def test_the_ratio_of_lesson_2a_is_computed_below_the_range_of_a_float(capsys):
    (path,) = (path for path in LESSONS if path.name.startswith("02a"))
    (code,) = (cell.source for cell in nbformat.read(path, 4).cells if "RAT = {" in cell.source)
    exec(re.sub(r"for n in .*:", "for n in [2000]:", code), {"rs": rs, "math": math})
    assert "RAT = 1.996" in capsys.readouterr().out  # 2 + ln 5 / ln(0.25 · 0.8²⁰⁰⁰)


def test_hints_come_in_stages(monkeypatch):
    def exercise(answer):
        expect_number(answer, 0.25, ["Think.", "Halve twice."], mistakes={"Once more.": 0.5})
        return "Yes."

    monkeypatch.setattr(
        "raresim_notebooks.exercises.lesson_01.exercise_99", exercise, raising=False
    )
    first, second, third = (check("1.99", 7).text for _ in range(3))
    assert first.startswith("Think.") and "Halve" not in first
    assert second == third == "Think. Halve twice."
    assert check("1.99", 0.5).text == "Once more."
    assert "percentage" in check("1.99", 25).text
    assert check("1.99", 0.25)


def test_a_function_that_still_has_its_dots_gets_no_hint():
    def untouched(n, p):
        score = ...
        return score

    assert repr(check("1.1", untouched)).startswith("○")
    assert repr(check("1.1", lambda n, p: 1)).startswith("✗")
