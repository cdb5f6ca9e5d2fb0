"""Checks a reader's answer, and gives a hint when it is wrong.

Exercise "3.2" is checked by `exercise_2` in exercises/lesson_03.py. That function raises `Hint` at
a wrong answer, and otherwise returns a sentence on what the right one shows. The module's
`PREDICTIONS[2]` maps each word that the reader may predict to a reply. The reply to the right word
begins with "Yes", and `check` puts "No." before the others. A long lesson may have one module for
each part, such as lesson_10a.py and lesson_10b.py.
"""

import importlib
import numbers
import pkgutil
import random
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from types import CodeType, ModuleType
from typing import Any, cast

import numpy as np

from raresim.printing import NO_FORMULAS
from raresim.support.errors import RaresimError
from raresim.support.wide import Wide
from raresim_notebooks import exercises

Mistakes = dict[str, Wide | float]  # a hint, and the wrong value that it is for

RUNS = 20_000  # of a reader's simulator


_LOOKS = {
    "right": ("✓ Right.", "#009E73"),
    "wrong": ("✗ Not yet.", "#D55E00"),
    "untouched": ("○ Your turn.", "#888888"),
    "prediction": ("✎ Your prediction.", "#0072B2"),
    "wrong prediction": ("✎ Your prediction.", "#D55E00"),
}
_NO = "No. "
_times_given: Counter[tuple[str, str]] = Counter()  # each exercise's hints, by their last stage


class Hint(Exception):
    """The answer is wrong. Each further try shows the next of these hints, gentlest first."""


@dataclass(frozen=True, repr=False)
class Verdict:
    right: bool
    text: str
    kind: str = ""  # "untouched" or "prediction", for an answer that is neither right nor wrong

    def __bool__(self) -> bool:
        return self.right

    @property
    def _look(self) -> tuple[str, str]:
        if self.kind == "prediction" and self.text.startswith(_NO):
            return _LOOKS["wrong prediction"]
        return _LOOKS[self.kind or ("right" if self.right else "wrong")]

    def __repr__(self) -> str:
        return f"{self._look[0]} {self.text}"

    def _repr_html_(self) -> str:
        lead, edge = self._look
        style = f"border-left:4px solid {edge};padding:0.3em 0.7em"
        return f'<div class="{NO_FORMULAS}" style="{style}"><b>{lead}</b> {escape(self.text)}</div>'


def check(exercise: str, answer: Any) -> Verdict:
    """Say whether `answer` solves the exercise, such as "1.2", and if not, give a hint.

    Where an exercise asks for a prediction in one word, `answer` may be that word.
    """
    try:
        lesson, number = map(int, str(exercise).split("."))
        name = f"exercise_{number}"
        (module,) = (part for part in _parts(lesson) if hasattr(part, name))
    except ValueError:
        raise RaresimError(f'There is no exercise {exercise!r}. Name one like "1.2".') from None
    untouched = Verdict(False, "Put your own work in place of the three dots.", "untouched")
    if answer is ...:
        return untouched
    try:
        return Verdict(True, getattr(module, name)(answer))
    except Hint as hint:
        text = hint
    except RaresimError as error:
        text = Hint(str(error))
    except Exception as error:  # the reader's own function failed
        text = Hint(f"Trying your answer raised {type(error).__name__}: {error}")
    if _has_dots(answer):
        return untouched
    replies = getattr(module, "PREDICTIONS", {}).get(number, {})
    word = answer.strip().lower() if isinstance(answer, str) else ""
    if word in replies:
        reply = replies[word]
        return Verdict(False, reply if reply.startswith("Yes") else _NO + reply, "prediction")
    if replies and word.replace(" ", "").isalpha():
        return Verdict(False, f"To predict, use one of these words: {_quoted(replies)}.")
    return Verdict(False, _next_stage(str(exercise), text.args))


def _quoted(words: Iterable[str]) -> str:
    """In the order of the alphabet, which does not give the right one away."""
    return ", ".join(f'"{word}"' for word in sorted(words))


def _parts(lesson: int) -> list[ModuleType]:
    """The modules that check this lesson's exercises."""
    return [
        importlib.import_module(f"{exercises.__name__}.{found.name}")
        for found in pkgutil.iter_modules(exercises.__path__)
        if found.name.startswith(f"lesson_{lesson:02}")
    ]


def _has_dots(answer: Any) -> bool:
    """Whether a `...` is still in a list, or is still assigned or returned in a function."""
    if isinstance(answer, CodeType):
        return _has_dots(answer.co_consts)
    if isinstance(answer, Mapping):
        return _has_dots(list(answer.values()))
    if isinstance(answer, list | tuple):
        return any(map(_has_dots, answer))
    return answer is ... or (hasattr(answer, "__code__") and _has_dots(answer.__code__))


def _next_stage(exercise: str, stages: Sequence[str]) -> str:
    _times_given[exercise, stages[-1]] += 1
    tries = _times_given[exercise, stages[-1]]
    more = " Run the check again for another hint." if tries < len(stages) else ""
    return " ".join(stages[:tries]) + more


def expect_number(
    answer: Any,
    right: Wide | float,
    hint: str | Sequence[str],
    *,
    within: float = 0.02,
    mistakes: Mapping[str, Wide | float] | None = None,
) -> None:
    """Accept a number within that relative distance.

    `hint` is one hint, or several in stages. `mistakes` maps a hint to the wrong value it is for.
    """
    stages = [hint] if isinstance(hint, str) else hint
    if isinstance(answer, bool) or not isinstance(answer, numbers.Real | Wide):
        raise Hint("The answer is one number, without quotation marks.", *stages)
    mistakes = dict(mistakes or {})
    if 0 < right <= 1:
        mistakes["That is a percentage. Give it as a share of 1: write 0.25 for 25%."] = right * 100

    def near(value: Wide | float) -> bool:
        given, value = Wide(cast(float, answer)), Wide(value)
        return given == value or (value.is_finite and abs(given - value) <= abs(value) * within)

    if not near(right):
        raise Hint(*[text for text, x in mistakes.items() if near(x)][:1] or stages)


def expect_choice(answer: Any, right: str, wrong: Mapping[str, str]) -> None:
    """Accept the word `right`. `wrong` maps each other option to its hint."""
    word = str(answer).strip().lower()
    if word != right:
        raise Hint(wrong.get(word, f"Answer with one of {_quoted([right, *wrong])}."))


def scores_of(simulator: Callable[..., Any], *arguments: float) -> np.ndarray:
    """Many results of the reader's function, from a fixed seed, so that a verdict is repeatable."""
    if not callable(simulator):
        raise Hint("Pass the function itself, without calling it.")
    before = random.getstate()
    random.seed(1)
    try:
        results = [simulator(*arguments) for _ in range(RUNS)]
    finally:
        random.setstate(before)
    if any(result is None or result is ... for result in results):
        raise Hint("Your function does not return the path's score yet.")
    return np.array(results, float)
