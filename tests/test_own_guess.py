"""Lesson 11: the map of a guess, its hints and its goals."""

import numpy as np
import pytest

import raresim as rs
from raresim_notebooks import check
from raresim_notebooks.exercises.lesson_11 import TANDEM
from raresim_notebooks.residuals import Residuals, show_map


def guess(formula):
    return lambda state: formula(*state) if sum(state) else 0


def test_residuals_visits_and_harm_of_a_small_queue():
    # From 1 the path goes up, and from 2 it goes back with probability 1/3: geometric visits.
    found = Residuals.of(rs.MM1(arrival=1, service=2, n=3), lambda x: 2**x if x else 0)
    assert found.residual == pytest.approx([2 / 3, 1])
    assert found.visits == pytest.approx([1.5, 1.5])
    assert found.harm(np.array([True, False])) == pytest.approx(3 / 46)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (lambda a, b: 1, "hardly grows"),
        (lambda a, b: 3.0 ** (a + b), "in the interior"),
        (lambda a, b: 2.0 ** (a + b), "where queue 2 is empty"),
        (lambda a, b: 2.0 ** (a + b) * (1 + 3.0**-b), "next to the empty state"),
        (lambda a, b: 2.0 ** (a + b) * (1 + 3.0**-b) - 1, "where Monte Carlo needs"),
        (lambda a, b: 2.0 ** (a + b) * (1 + 3.0**-b) - 4 / 3, "where Monte Carlo needs"),
        (lambda a, b: 2.0 ** (a + b) * (1 + 3.0**-b) - 2, "at (0, 1) its residual is 1.67"),
    ],
)
def test_the_check_says_where_a_guess_is_off(formula, words):
    assert words in check("11.4", guess(formula)).text


def test_exercise_4_is_stricter_than_exercise_3():
    v = guess(lambda a, b: 2.0 ** (a + b) + 2.0**a)
    assert check("11.3", v)
    assert not check("11.4", v)


def test_the_solved_equations_are_refused():
    gamma, chain = rs.hitting_probabilities(TANDEM), TANDEM.chain
    table = {chain.label(x): gamma[x] for x in range(chain.states)}
    assert "γ itself" in check("11.4", table.get).text


def test_five_queues_need_more_than_the_swap():
    def swap(state, n):
        return 2.0 ** sum(state) if sum(state) else 0

    assert "infinite variance" in check("11.5", swap).text


def test_only_a_finished_guess_is_drawn(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, raw: shown.append(data))
    show_map(rs.MM1(n=3), lambda x: ...)
    assert not shown
    show_map(rs.MM1(n=3), lambda x: x)
    assert shown[0]["image/png"].startswith("iVBOR")
