"""The tasks, without nbgrader: the answer cells are run here, and then the tests."""

import linecache
import math

import numpy as np
import pytest

import raresim as rs
from raresim_notebooks.homework import contest, draws, mark, my_numbers, practise, simulate, walks
from raresim_notebooks.homework.formula import ARGUMENTS
from raresim_notebooks.homework.marking import ASSIGNMENTS, OWNERS
from raresim_notebooks.homework.tasks import NotYet
from tests.homework.handing_in import cells, make, read, right_answers


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return make(tmp_path_factory.mktemp("course"))


@pytest.fixture
def hand_in(course, monkeypatch):
    """Gives the globals of ann's notebook, run where nbgrader would run it for `student`."""

    def hand_in(name, student="ann", old="", new=""):
        answers = right_answers(course, name, "ann")
        texts = [answers.pop("student"), cells(read(course, name))["setup"].source]
        texts += [text for key, text in answers.items() if key.endswith("_answer")]
        assert old in "".join(texts)
        notebook = {"In": []}
        for text in texts:
            run(text.replace(old, new), notebook)
        place = course / "autograded" / student / name
        place.mkdir(parents=True, exist_ok=True)
        monkeypatch.chdir(place)
        return notebook

    return hand_in


def run(text, notebook):
    """As IPython does: it keeps the text of each cell, and lets `inspect` find it."""
    name = f"<cell {hash(text)}>"
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    notebook["In"].append(text)
    exec(compile(text, name, "exec"), notebook)


@pytest.mark.parametrize("name", ASSIGNMENTS)
def test_the_solutions_pass(hand_in, name, capsys):
    notebook = hand_in(name)
    tasks = [task for task in ASSIGNMENTS[name].tasks if task not in ("goal_1", "goal_2")]
    for task in tasks:
        practise(task, notebook)
        mark(task, notebook)
    assert capsys.readouterr().out.count("✓") == 2 * len(tasks)


@pytest.mark.parametrize(
    ("task", "old", "new"),
    [
        ("tilt", "return brentq(", "return 0 * brentq("),
        ("steer", "v(x + step)", "v(x + step + 1)"),
        ("sample_path", "path[-1] < walk.n", "path[-1] <= walk.n"),
        ("log_weight", "return total", "return np.log(np.exp(min(total, 700)))"),
        ("run", "path[-1] >= walk.n", "path[-1] == walk.n"),
        ("run", "path[-1] >= walk.n", "True"),
        ("interval", "ddof=1", "ddof=0"),
        ("signs", "scores.max()", "100 * scores.max()"),
        ("exact", "[walk.start - 1]", "[0]"),
        ("moment", "np.all(m > 0)", "m[walk.start - 1] > 0"),
        ("residual", "if x1 > 0:", "if True:"),
        ("goal_3", "if x1 == 0 and", "if x1 < 0 and"),
        ("goal_2", "- less", ""),
        ("goal_1", "less = ", "c = less = 0 * "),
    ],
)
def test_a_typical_mistake_fails_in_practice_and_in_marking(hand_in, task, old, new):
    notebook = hand_in(OWNERS[task].name, old=old, new=new)
    for test in practise, mark:
        with pytest.raises(NotYet, match=r"should give|This goal is"):
            test(task, notebook)


@pytest.mark.parametrize("task", [task for task in OWNERS if task.startswith("my_")])
def test_the_personal_points_go_with_the_folder_and_not_with_the_name_inside(hand_in, task):
    notebook = hand_in(OWNERS[task].name, "bob")
    with pytest.raises(NotYet, match="STUDENT = 'ann', but 'bob' handed it in"):
        mark(task, notebook)
    with pytest.raises(NotYet, match="for your numbers it should be"):
        mark(task, notebook | {"STUDENT": "bob"})
    with pytest.raises(NotYet, match="another secret"):
        mark(task, notebook | {"COURSE": "1-0"})


@pytest.mark.parametrize("value", ["tilt(mine)", "...", "'0.5'", "1e999", "0,5"])
def test_a_personal_answer_must_be_a_typed_number(hand_in, value):
    notebook = hand_in("sampler")
    run(f"my_theta = {value}", notebook)
    for test in practise, mark:
        with pytest.raises(NotYet, match="Type the number itself"):
            test("my_walk", notebook)


def test_a_right_function_may_print(hand_in, capsys):
    talk = "print(1); print(2, file=__import__('sys').stderr); return brentq("
    mark("tilt", hand_in("sampler", old="return brentq(", new=talk))
    assert capsys.readouterr() == ("✓ This passes on the hidden models. \n", "")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return TABLE[x1, x2]", "not allowed"),
        ("return (0.1, 0.2, 0.3)[x1]", "not allowed"),
        ("return TABLE", "`TABLE` is not allowed"),
        ("return rs.exact(mine.model)", "not allowed"),
        ("return 123456 // 10**x1 % 10", "not allowed"),
        ("return v(x1 + 1, x2, n, lam, mu1, mu2, back)", "not allowed"),
        ("for k in 1, 2: x1 = k", "not allowed"),
        ("import numpy", "not allowed"),
        ("return " + " + ".join(["x1 * x2"] * 101), "The limit is 400"),
        ("'Only a docstring.'", "returns nothing"),
        ("return x1", r"v\(0, \d+\) is 0"),
        ("return (x1 - 5) ** 0.5", "must be a positive number"),
        ("return 1 / x2", r"fails at \(\d+, 0\)"),
        ("return 50.0 ** (x1 + x2)", "infinite"),
    ],
)
def test_the_contest_takes_only_a_short_positive_formula(body, message):
    run(f"def v({ARGUMENTS}):\n    {body}", notebook := {"In": []})
    with pytest.raises(NotYet, match=message):
        practise("formula", notebook)


def test_a_formula_cannot_reach_the_notebook_through_an_allowed_name():
    text = f"def v({ARGUMENTS}):\n    return exp(0.6 * (x1 + x2))"
    run(text, honest := {"In": [], "exp": math.exp})
    run(text, sly := {"In": [], "exp": None})
    scores = [contest.score(notebook["v"], draws.Draw("a", "b")) for notebook in (honest, sly)]
    assert scores[0] == scores[1]


def test_ids_are_text_and_only_their_spelling_counts():
    def numbers(student):
        return my_numbers("contest", "1-0", student)

    assert numbers(" ZOË ") == numbers("zoe\N{COMBINING DIAERESIS}")
    ids = "zoe", "zoë", "../zoe", "=cmd", "a b", "007", "7"
    assert len(set(map(numbers, ids))) == len(ids)
    for missing in "", " ", 7:
        with pytest.raises(NotYet, match="quotation marks"):
            numbers(missing)
    with pytest.raises(rs.RaresimError, match="Upgrade"):
        my_numbers("contest", "2-0", "zoe")


def test_the_walks_exact_answers_agree_with_the_library():
    walk, _ = my_numbers("error-bar", "1-0", "ann")
    edges = [
        (x, x + step, p)
        for x in range(1, walk.n)
        for step, p in zip(walk.steps.tolist(), walk.p.tolist(), strict=True)
    ]
    chain = rs.from_edges(
        edges, start=walk.start, good=[0], bad={y for _, y, _ in edges if y >= walk.n}
    )
    assert walks.exact(walk) == pytest.approx(float(rs.exact(chain)), rel=1e-9, abs=0)
    scores = simulate(walk, walks.best_tilt(walk), 20_000, seed=1)
    assert abs(scores.mean() - walks.exact(walk)) < 4 * scores.std() / math.sqrt(len(scores))


def test_a_moment_becomes_infinite_where_the_closed_form_says():
    p, q, n = 0.25, 0.9, 15
    walk = walks.Walk(np.array([-1, 1]), np.array([1 - p, p]), 1, n)
    alpha = walks.border(lambda k: walks.moment(walk, np.array([1 - q, q]), k), 1, 5)
    detour = (p * (1 - p)) ** alpha / (q * (1 - q)) ** (alpha - 1)
    assert 4 * math.cos(math.pi / n) ** 2 * detour == pytest.approx(1, rel=1e-9)


def test_a_folder_of_format_1_keeps_its_numbers(course, hand_in):
    """Never change these values: lecturers have folders whose marks depend on them."""
    assert (code := draws.course_code(course)) == "1-1b0f847ec75c"
    assert [repr(my_numbers(name, code, "Zoë")) for name in ASSIGNMENTS] == [
        "Walk(steps=[-1, 1, 2], p=[0.8324, 0.1476, 0.02], start=1, n=30)",
        "Report(walk=Walk(steps=[-1, 1, 2], p=[0.8155, 0.1518, 0.0327], start=2, n=14), "
        "theta=1.69)",
        "Workshop(n=22, lam=0.8788, mu1=3.7141, mu2=2.3773, back=0.1236)",
    ]
    score = contest.score(hand_in("contest")["v"], draws.hidden(course, "contest"))
    assert score == pytest.approx(0.00946075440980701, rel=1e-9)
    assert contest.GOALS == (0.07, 0.021, 0.012)
