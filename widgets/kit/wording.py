"""Models and methods in the words of a newcomer. The texts have the markup of `markup.py`."""

import re

import raresim as rs
from raresim.analysis import paths_needed
from raresim.model import Model
from raresim.results import Estimate
from raresim.support.text import count, in_words, number
from raresim.support.wide import Wide

STEERED_BY = "steer the paths by"  # the label of a picker of measures
WALKERS = {"crude": "one path at a time", "crowd": "as a crowd (counts, not paths)"}
HAS_INFINITE_VARIANCE = "has **[[infinite variance]]**"
# Outside these tail indices, the cost of more digits is too huge to say, or is lost in rounding.
CLOSE_TO_ONE, CLOSE_TO_TWO = 1.01, 1.98


def question_of(model: Model) -> str:
    """What the model's probability is the chance of."""
    if isinstance(model, rs.MM1):
        return f"How likely is a [[queue]] to grow from 1 to **{model.n:,}** before it empties?"
    if isinstance(model, rs.Repair):
        return f"One machine fails. How likely are **all {model.n:,}** to be down before all work?"
    if isinstance(model, rs.Jackson):
        queues, jobs = f"{model.queues} [[queues|network]]", f"**{count(model.n, 'job')}**"
        if model.queues == 1:
            return f"How likely is a [[queue]] to hold {jobs} before it empties?"
        if model.overflow == "total":
            return f"How likely are {queues} to hold {jobs} in all before they empty?"
        return f"How likely is any one of {queues} to hold {jobs} before all are empty?"
    if isinstance(model, rs.Reliability):
        size = count(sum(model.components), "component")
        return f"One of **{size}** fails. How likely is a breakdown before all are repaired?"
    return "How likely is a [[path]] to reach a [[bad state]] before a [[good one|good state]]?"


def amount(value: Wide | float, noun: str) -> str:
    """`1 path`, `1,600 paths` or `2.6 million paths`."""
    return count(value, noun) if Wide(value) < 1e6 else f"{in_words(value)} {noun}s"


def needs(paths: Wide | float | None, measured: bool = False) -> str:
    """What follows a method's name. `paths` is 400 R, which is `measured` if R is a sample's.

    An infinite R gives no count of paths: the estimate converges all the same.
    """
    if paths is None:
        return "needs an unknown number of paths"
    if not Wide(paths).is_finite:
        return HAS_INFINITE_VARIANCE
    if measured:
        return f"seems to need **{in_words(paths)} paths**"
    return f"needs **{amount(paths, 'path')}**"


def needs_at(variance: Wide | None) -> str:
    """The same, from an exact relative variance."""
    return needs(None if variance is None else paths_needed(variance))


def compare_needs(*rivals: tuple[str, str]) -> str:
    """A conclusion, from the name of each method and what it `needs`."""
    endless = [name for name, need in rivals if need == HAS_INFINITE_VARIANCE]
    others = [f"{name} {need}" for name, need in rivals if need != HAS_INFINITE_VARIANCE]
    sentences = []
    if len(endless) == 1:
        sentences.append(f"{endless[0]} {HAS_INFINITE_VARIANCE}.")
    elif endless:
        sentences.append(f"{' and '.join(endless)} have **[[infinite variance]]**.")
    if others:
        sentences.append(f"To get [[within 10%]], {', and '.join(others)}.")
    return re.sub(r"\w", lambda first: first[0].upper(), " ".join(sentences), count=1)


def how_slowly(alpha: float) -> str:
    """What a tail index below 2 costs: in the end, the error shrinks like N^(1/α − 1)."""
    start = f"The estimate still converges ([[tail index]] {number(alpha)}), but"
    if alpha < CLOSE_TO_ONE:
        return f"{start} more paths hardly help."
    if alpha > CLOSE_TO_TWO:
        return f"{start} a little more slowly."
    times = in_words(Wide(10) ** (alpha / (alpha - 1)))
    return f"{start} in the end ten times less error costs **{times} times** more paths, not 100."


def hits_of(so_far: Estimate) -> str:
    """Such as "3 of 10 million paths"."""
    hits = in_words(so_far.hits) if so_far.hits >= 1e6 else count(so_far.hits)
    return f"{hits} of {amount(so_far.paths, 'path')}"
