"""Every figure on the manual's page of limits is the one in the code."""

import math
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

import raresim as rs
from raresim.formats.source import LIMITS, UPLOAD_LIMITS
from raresim.solver.transient.curve import LEAST_LOG
from raresim_widgets.serving.plan import CLASS_LIMITS, Plan

PAGE = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
ROWS = dict(re.findall(r"^\| (?!Limit )(.+?) \|(.+)\|$", PAGE, re.M))
FILES = LIMITS, UPLOAD_LIMITS


def core(*names):
    return [resolve_name(f"raresim.{name}") for name in names]


def app(*names):
    return [resolve_name(f"raresim_widgets.{name}") for name in names]


def with_class(usual, name):
    return [*usual, int(CLASS_LIMITS[f"RARESIM_{name}"])]


# The figures of each row, by the first words of its name.
IN_CODE = {
    "States of a listed": with_class(core("support.limits:MAX_STATES"), "MAX_STATES"),
    "Transitions of a": with_class(core("support.limits:MAX_TRANSITIONS"), "MAX_TRANSITIONS"),
    "Seconds": with_class(app("kit.limits:RUN_SECONDS"), "RUN_SECONDS"),
    "Open tabs": [Plan().capacity, Plan(class_size=100).capacity],
    "Megabytes of a kernel": app("serving.plan:CLASS_MEGABYTES"),
    "Megabytes,": [limits.megabytes for limits in FILES],
    "States in a file": [limits.states for limits in FILES],
    "Transitions, or": [limits.transitions for limits in FILES],
    "Lines": [limits.lines for limits in FILES],
    "Filled cells": [2 * math.isqrt(limits.transitions) for limits in FILES],
    "Columns": 2 * core("formats.tables.table:WIDEST"),
    "Keys": 2 * core("support.toml:MOST_KEYS", "support.toml:KEY_PARTS"),
    "Smallest probability": core("support.limits:SMALLEST"),
    "States after": core("formats.exploring:DEFAULT_STATES"),
    "Types": core("models.reliability:MAX_TYPES"),
    "Down states": core("models.reliability:MAX_LISTED_DOWN"),
    "Rates": core("models.pure_birth:MAX_RATES"),
    "Characters of rules": core("rules.language.tree:MAX_CHARACTERS"),
    "Nesting": core("rules.language.tree:MAX_NESTING"),
    "Variables": core("rules.language.tree:MAX_VARIABLES", "rules.language.program:MOST_INT"),
    "Updates": core("rules.language.tree:MAX_BRANCHES"),
    "Operations": core("rules.language.tree:MAX_OPERATIONS"),
    "Multiplications for γ": core("solver.solving:FULL_EFFORT"),
    "Multiplications for one": core("rules.truncation:EFFORT"),
    "Multiplications for a deadline": core("solver.transient.curve:MAX_WORK"),
    "Steps of iteration": core("solver.transient.iteration:MAX_PRODUCTS"),
    "States for squaring": core("solver.transient.squaring:MAX_DENSE_STATES"),
    "Smallest answer": [f"1e{round(LEAST_LOG / math.log(10))}"],
    "βτ": core("models.sojourns:PRINTABLE", "methods.sojourns.sampler:DEEPEST"),
    "Smallest relative": core("models.sojourns:SMALLEST_VARIANCE"),
    "States for which `raresim": core("commands.exact:MOST_STATES_FOR_AN_EXTRA"),
    "States of small": core("support.limits:SMALL"),
    "States × ΛT": core("auto:MOST_STATES_WITH_CLOCK"),
    "Paths": core("checking.trust:MAX_PATHS"),
    "Steps of one path": core("sampling.base:STEP_LIMIT"),
    "The same": core(
        "rules.simulating.walker:UNTIMED_STEP_LIMIT", "rules.simulating.by_function:STEP_LIMIT"
    ),
    "Steps of a cross": core(
        "sampling.counting:LONGEST_PATH", "methods.cross_entropy.algorithm:LONGEST_MEAN"
    ),
    "Shared": core("methods.cross_entropy.on_networks:MAX_PARAMETERS"),
    "Levels": core("methods.splitting.repeats:MOST_LEVELS"),
    "States for `timed": core("pictures.deadlines:MAX_BRIDGED_STATES"),
    "Transitions that": core("checking.evidence:MAX_SOLVED_TRANSITIONS"),
    "Its mult": core("checking.evidence:BASE_WORK", "checking.evidence:WORK_PER_TRANSITION"),
    "Multiplications for the tail": core("checking.evidence:TAIL_WORK"),
    "States of a network": core("models.jackson:MAX_STATES_TO_CHECK"),
    "Characters of a link": app("app:MAX_LINK"),
    "Characters in": app("panels.your_chain.input:MOST_IN_LINK", "any_model.rules:MOST_IN_LINK"),
    "Constants": app("any_model.rules:MOST_CONSTANTS"),
    "States and arrows": app("plots.diagram:MOST_STATES", "plots.diagram:MOST_ARROWS"),
    "States on One path": app("any_model.race:MOST_FOR_DETAILS"),
    "States on Steer": app("panels.steer.page:MOST_STATES"),
    "States for which Reliable": app("panels.reliable.runs:LARGE"),
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[:30])
def test_a_limit_is_the_one_in_the_code(row):
    (in_code,) = (figures for start, figures in IN_CODE.items() if row.startswith(start))
    on_page = re.findall(r"[\de-]+", ROWS[row].replace(",", ""))
    assert [rs.Wide(figure) for figure in on_page] == [rs.Wide(str(figure)) for figure in in_code]


def test_no_limit_has_left_the_page():
    assert len(ROWS) == len(IN_CODE)
