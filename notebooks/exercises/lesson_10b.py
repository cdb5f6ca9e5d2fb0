"""Deadlines: exercises 10.5 to 10.10."""

import math
from typing import Any

import raresim as rs
from raresim.studies.deadlines import exponential_curve, waiting_shares
from raresim.support.text import number
from raresim_notebooks.checking import Mistakes, expect_number
from raresim_notebooks.exercises.lesson_10a import FAILURE, REPAIR, pumps

RATINGS = [[0.9, 0.1, 0], [0.2, 0.7, 0.1], [0, 0, 1]]
TEN_YEARS = 87_600  # hours

PREDICTIONS = {
    5: {
        "more": "Yes. The chance does not grow in proportion to the time. Now compute it.",
        "less": "In the first year the company cannot default at all. Compute the next row.",
    },
    6: {
        "high": "Yes. A new array needs time for three failures. Now find the factor.",
        "low": "Can a new array lose its data in its first minute? Compute both numbers.",
    },
    7: {
        "more": "The mean wait for a first failure is over 8,000 hours. Compute the chance.",
        "less": "Yes. Now compute the chance.",
    },
    8: {
        "seconds": "It is a little more. Compute the share, and multiply it by a year.",
        "minutes": "Yes. Now compute the share.",
        "hours": "It is less. All three are broken only once in centuries. Compute the share.",
    },
    9: {
        "ten": "Failures come ten times as often, but each is also more dangerous. Try it.",
        "hundred": "That is the change in γ. But there are also more cycles. Try it.",
        "thousand": "Yes. Three failures are needed. Now find the factor in the panel.",
    },
    10: {
        "zero": "That is the safest state. But can a path stay there long? Look at the panel.",
        "one": "Yes. Now read the share from the panel.",
        "two": "From there, one more failure loses the data. Look at the panel.",
    },
}


def default_within(years: int, start: str = "A") -> rs.Wide:
    return rs.exact(
        rs.from_matrix(RATINGS, names=["A", "B", "D"], start=start, bad="D", within=years)
    )


def exercise_5(answer: Any) -> str:
    two, three = default_within(2), default_within(3)
    mistakes: Mistakes = {
        "That is a default in the third year only. Earlier defaults count too.": three - two,
        "The chance is not in proportion to the time. Use the last row of the table.": two * 1.5,
        "That is for a company that starts in B.": default_within(3, "B"),
    }
    hints = [
        "Look one step ahead from A. After that step, two years are left.",
        "Multiply p(A,A) and p(A,B) by their columns' values in the table's last row, and add.",
    ]
    expect_number(answer, three, hints, mistakes=mistakes)
    return f"One more year multiplies the chance by {number(three / two)}."


def exercise_6(answer: Any) -> str:
    array = rs.preset("disk-array").replace(within=10)
    factor = exponential_curve(array, [10])[0] / rs.exact(array)
    hints = [
        "Compute both numbers as in the cell above, with 10 in place of ten_years.",
        "Divide 1 - math.exp(-10 / mttf) by rs.exact(disks.replace(within=10)).",
    ]
    mistakes: Mistakes = {
        "Divide the other way: the approximation by the exact answer.": 1 / factor
    }
    expect_number(answer, factor, hints, mistakes=mistakes)
    return f"The approximation is {number(factor)} times too high. It needs T far above one repair."


def exercise_7(answer: Any) -> str:
    one_disk = 1e-5 * 5000
    mean = 12 * one_disk
    mistakes: Mistakes = {
        "That is the rate times T. It is near the chance only when it is small.": mean,
        "That is the chance that no disk fails in time.": math.exp(-mean),
        "That is for one disk. Any of the 12 can be the first.": -math.expm1(-one_disk),
    }
    hints = [
        "The factor is the chance that the first failure comes before the deadline.",
        "The 12 disks together fail at rate r = 0.00012. Compute 1 - exp(-r·T).",
    ]
    expect_number(answer, -math.expm1(-mean), hints, mistakes=mistakes)
    return "The longer the mission, the nearer this factor is to 1, and the less forcing gains."


def exercise_8(answer: Any) -> str:
    share = rs.exact(rs.ask(pumps(long_run=True), long_run=True))
    minutes = share * 525_600
    mistakes: Mistakes = {
        "That is γ, a chance for one cycle. Ask with long_run=True.": rs.exact(pumps()),
        "That is with three crews. There is only one.": (FAILURE / (FAILURE + REPAIR)) ** 3,
        "That is in minutes a year. Give the share of all time.": minutes,
    }
    hints = [
        "List all six arrows, with the repair from 3 to 2 at rate 0.1.",
        "Give them to rs.from_edges, with start=0, bad=3, rates=True and long_run=True.",
    ]
    expect_number(answer, share, hints, mistakes=mistakes)
    return f"That is {number(minutes)} minutes a year, on average."


def exercise_9(answer: Any) -> str:
    array = rs.preset("disk-array").replace(within=TEN_YEARS)
    worse = rs.exact(array.replace(epsilon=1e-4))
    factor = worse / rs.exact(array)
    mistakes: Mistakes = {
        "That is the new chance. Divide it by the old one.": worse,
        "Divide the other way: the new chance by the old one.": 1 / factor,
        "That is a good prediction. The panel gives a slightly smaller factor.": 1000.0,
    }
    hints = [
        "Keep T at 87,600 hours. Note the exact chance at ε = 0.00001, and then at ε = 0.0001.",
        "Divide the second chance by the first.",
    ]
    expect_number(answer, factor, hints, within=0.04, mistakes=mistakes)
    return f"The factor is {number(factor)}. Each of the three failures gives nearly a factor 10."


def exercise_10(answer: Any) -> str:
    shares = waiting_shares(rs.preset("disk-array").replace(epsilon=0.01, after=TEN_YEARS))
    down = int(shares.argmax())
    mistakes: Mistakes = {
        "That is the number of broken disks. Give the share of the time.": float(down),
        "That is the share with no broken disk. Another state has more.": float(shares[0]),
    }
    hints = [
        "Choose late paths in the panel, and set ε to 0.01.",
        "Under the plot, the panel gives the share as a percentage. Divide it by 100.",
    ]
    expect_number(answer, float(shares[down]), hints, within=0.03, mistakes=mistakes)
    return f"Even the arrays that survive have no broken disk for only {shares[0]:.0%} of the time."
