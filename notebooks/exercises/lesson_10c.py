"""Rules: exercises 10.11 to 10.14."""

import itertools
import math
from typing import Any

import raresim as rs
from raresim.support.text import number
from raresim_notebooks.checking import Hint, Mistakes, expect_number

CENTRE = """ctmc
const int agents = 2;
const int lines = 4;
const double calls = 0.2;
const double talk = 2;
module centre
  callers : [0..lines] init 1;
  [] callers<lines -> calls : (callers'=callers+1);
  [] callers>0 -> min(callers, agents)/talk : (callers'=callers-1);
endmodule
label "quiet" = callers=0;
label "full" = callers=lines;
"""
FULL_FIRST = 'P=? [ !"quiet" U "full" ]'
SHOP = """ctmc
const int border = 30;
module shop
  money : int init 15;
  [] true -> 2 : (money'=money+1);
  [] true -> 1 : (money'=money-1);
endmodule
"""

PREDICTIONS = {
    11: {
        "smaller": "Yes. A caller who hangs up frees a line. Now write the command.",
        "larger": "What happens to the line of a caller who hangs up? Write the command and see.",
    },
    12: {
        "larger": "Yes. The centre becomes busy many times in a day. Now write the property.",
        "smaller": "The centre now gets a new try after each quiet moment. Write the property.",
    },
    13: {
        "ten": "Yes. Now find the exact number.",
        "thousand": "Each new centre multiplies the number of states. Compute a few powers.",
        "million": "That would be so if the numbers of states were added. They are multiplied.",
    },
    14: {
        "lower": "Yes. A shop that has become rich almost never fails. Now find the border.",
        "upper": "It counts every shop that becomes rich as ruined. Try some borders.",
    },
}


def _centre_with(command: str) -> rs.Wide:
    text = CENTRE.replace("endmodule", f"{command}\nendmodule")
    return rs.exact(rs.Rules(text, FULL_FIRST, constants={"lines": 8}, origin="With your command"))


def exercise_11(command: Any) -> str:
    if not isinstance(command, str) or "->" not in command or "module" in command:
        raise Hint('Give one command as text, in the form "[] guard -> rate : (update);".')
    if not command.partition("//")[0].strip().endswith(";"):
        raise Hint("A command ends with a semicolon.")

    def hanging_up(guard: str, rate: str) -> rs.Wide:
        return _centre_with(f"[] {guard} -> {rate} : (callers'=callers-1);")

    right = hanging_up("callers>agents", "(callers-agents)/4")
    only_waiting = "Only the callers who wait can hang up. Those who talk to an agent stay."
    mistakes: Mistakes = {
        "Each waiting caller has that rate. Multiply it by their number.": hanging_up(
            "callers>agents", "1/4"
        ),
        only_waiting: hanging_up("callers>0", "callers/4"),
        "Your rate counts all callers. Count only those who wait.": hanging_up(
            "callers>agents", "callers/4"
        ),
        "4 minutes is a mean time. The rate is 1 divided by it.": hanging_up(
            "callers>agents", "(callers-agents)*4"
        ),
    }
    hints = [
        "When does somebody wait? How many wait then? What happens to callers if one hangs up?",
        "The guard is callers>agents. There are callers-agents who wait, each with rate 1/4.",
    ]
    expect_number(_centre_with(command), right, hints, within=1e-6, mistakes=mistakes)
    return f"With 8 lines, this one command divides γ by {number(_centre_with('') / right)}."


def exercise_12(question: Any) -> str:
    if not isinstance(question, str) or "[" not in question:
        raise Hint("Give the whole property as text, in the form 'P=? [ ... ]'.")
    centre = rs.Rules(CENTRE, constants={"lines": 8})

    def answer_to(formula: str) -> rs.Wide:
        return rs.exact(centre.asking(f"P=? [ {formula} ]"))

    right = answer_to('F<=480 "full"')
    mistakes: Mistakes = {
        "The rates are per minute, so give the time in minutes.": answer_to('F<=8 "full"'),
        "The day goes on after a quiet moment. Use F, and not U.": answer_to('!"quiet" U "full"'),
        "With no deadline, the centre is sure to be full some day. Add the time.": 1.0,
    }
    hints = ["Find the row of the table that has a deadline.", 'Use F<=480 and the label "full".']
    expect_number(rs.exact(centre.asking(question)), right, hints, within=1e-6, mistakes=mistakes)
    return f"With 8 lines, the chance for one working day is {number(right)}."


def exercise_13(answer: Any) -> str:
    most = math.floor(math.log(1e9, 5))
    mistakes: Mistakes = {
        "The numbers of states are multiplied, and not added.": 1e9 / 5,
        "A centre has 5 states: it can also have no caller.": math.floor(math.log(1e9, 4)),
        "That is just over a billion states.": most + 1,
    }
    hints = ["Two centres have 5 × 5 states.", "Find the largest whole k with 5**k <= 10**9."]
    expect_number(answer, most, hints, within=1e-9, mistakes=mistakes)
    more = math.floor(math.log(1e12, 5))
    return f"A computer with a thousand times the memory would hold only {more} centres."


def shop_bounds(border: int) -> tuple[rs.Wide, rs.Wide]:
    """The chance of ruin within 10 days, with the border counted as a miss and as a hit."""
    shop = rs.Rules(SHOP, constants={"border": border})
    low = shop.asking("P=? [ money<border U<=10 money=0 ]")
    high = shop.asking("P=? [ F<=10 money=0 | money=border ]")
    return rs.exact(low), rs.exact(high)


def exercise_14(answer: Any) -> str:
    for border in itertools.count(20, 10):
        low, high = shop_bounds(border)
        if high <= low * 1.01:
            break
    mistakes: Mistakes = {
        "There the upper bound is still more than 1% above the lower one.": border - 10,
        "That is far enough, but a nearer border is too.": border + 10,
    }
    hints = [
        "Call bounds(40), bounds(50) and so on. The answer is the border, not the chance.",
        "Stop at the first border where high / low is below 1.01.",
    ]
    expect_number(answer, border, hints, within=1e-9, mistakes=mistakes)
    return f"So about {border} states prove that the infinite chain has the answer {number(low)}."
