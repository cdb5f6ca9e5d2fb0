"""What the tour asks and shows. One queue runs through it, and only its limit changes.

The texts have the markup of `kit/markup.py`. `tests/widgets/test_tour.py` checks each right choice.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlencode

import raresim as rs
from raresim.method import Method
from raresim.pictures.figures import one_in
from raresim.support.text import count, in_words, number
from raresim.support.toml import format_value
from raresim_widgets.kit.wording import amount

SMALL, LARGE, HUGE = (rs.MM1(n=n, arrival=0.25) for n in (8, 20, 100))
TRUE = SMALL.arrival / (SMALL.arrival + SMALL.service)  # the chance of a step up
SWAPPED, PUSHED = 1 - TRUE, 0.95
NO_RETURN = (1.0, *[SWAPPED] * (SMALL.n - 2))
PATHS = 1000


class Scene(NamedTuple):
    title: str
    model: rs.MM1
    up: float | None  # the chance of a step up, for the sketch; None if it varies
    story: str
    question: str
    choices: Mapping[str, str]  # each with the reply to it
    right: int
    page: str
    settings: Mapping[str, Any]
    lesson: Callable[[], str]  # computed only when it is shown
    unmet: tuple[str, ...] = ()  # controls of Steer that only a later scene introduces

    @property
    def query(self) -> str:
        settings = {"page": self.page, "n": self.model.n, "arrival": self.model.arrival}
        return urlencode({k: format_value(x) for k, x in {**settings, **self.settings}.items()})


def _paths(model: rs.MM1, method: Method) -> str:
    return amount(rs.sample_size(model, method), "path")


def _weight() -> str:
    """With the two chances swapped, every hit has the same likelihood ratio."""
    hit = next(path for path in rs.sample_paths(SMALL, rs.Tilt(SWAPPED), seed=0) if path.hit)
    times, weight = count(1 / hit.likelihood_ratio), number(hit.likelihood_ratio, 2)
    return f"Each hit is {times} times too likely, so it counts as **1/{times}**, or {weight}."


SCENES = (
    Scene(
        "Why not just simulate?",
        SMALL,
        TRUE,
        "A queue starts with one customer. At each step, one customer arrives or one leaves. We "
        f"simulate it until it is empty, or full with {SMALL.n} customers. "
        "One such run is a **[[path]]**.",
        f"We simulate {PATHS:,} paths. How many end with a full queue?",
        {
            "Probably none": "",
            "About 10": "It is much rarer than that.",
            "About 200": "That many start with an arrival, but most of them empty later.",
        },
        0,
        "steer",
        {"up": TRUE, "paths": PATHS},
        lambda: (
            f"Only **{one_in(rs.exact(SMALL))}** paths gets there: the orange ones die out. Plain "
            "simulation like this is called [[Monte Carlo]]."
        ),
        unmet=("up", "shade", "drag", "reveal"),
    ),
    Scene(
        "Why not buy a faster computer?",
        LARGE,
        TRUE,
        "[[Monte Carlo]] needs millions of paths to find this chance [[within 10%]]. A computer "
        f"can do that. Now the queue is full at **{LARGE.n}** customers, not at {SMALL.n}.",
        "How many times more paths do we need?",
        {
            "2 or 3 times more": "The cost grows much faster than the queue.",
            "About 1,000 times more": "It is worse.",
            "Millions of times more": "",
        },
        2,
        "steer",
        {"up": TRUE, "paths": PATHS},
        lambda: (
            f"We need **{in_words(rs.exact(SMALL) / rs.exact(LARGE))} times** more. "
            "Each extra place in the queue multiplies the work."
        ),
        unmet=("up", "shade", "drag", "reveal"),
    ),
    Scene(
        "Let us cheat",
        SMALL,
        SWAPPED,
        f"We **[[steer|steering]]** the simulation: an arrival gets the chance {SWAPPED:.0%}, not "
        f"its true {TRUE:.0%}. Now most paths fill the queue. Such a path is a **[[hit]]**. "
        "But we still want the answer for the true queue.",
        "Before, each hit counted as 1. What must it count as now?",
        {
            "Still 1": "That gives the answer for the wrong queue.",
            "About 1/4": "That pays for only one steered step.",
            "Less than 1/1,000": "",
        },
        2,
        "steer",
        {"up": SWAPPED, "paths": PATHS},
        lambda: f"{_weight()} This is **[[importance sampling]]**.",
        unmet=("shade", "drag", "reveal"),
    ),
    Scene(
        "A much rarer event",
        HUGE,
        SWAPPED,
        f"With this steering, few paths were enough for a queue of {SMALL.n}. Now it is full "
        f"at **{HUGE.n}** customers. No computer could ever see that by plain simulation.",
        "How many steered paths do we need now?",
        {
            "About as many as before": "",
            "About 10 times more": "The paths are longer, but we need no more of them.",
            "Millions of times more": "That happens only without steering.",
        },
        0,
        "convergence",
        {"method": "balance", "paths": 100 * PATHS},
        lambda: (
            f"It was {_paths(SMALL, rs.Balance())}, and now it is "
            f"**{_paths(HUGE, rs.Balance())}**. The blue line finds the exact answer, and the "
            "orange one never sees a hit."
        ),
    ),
    Scene(
        "Is more always better?",
        SMALL,
        PUSHED,
        f"Steering helped, so let us push harder. An arrival now gets the chance **{PUSHED:.0%}**, "
        f"not {SWAPPED:.0%}. Almost every path is a [[hit]], but the hits count for "
        "different amounts. Their spread is the **[[variance]]**.",
        "What happens to the variance?",
        {
            "It falls": "More hits are not always better.",
            "It becomes infinite": "",
            "It stays about the same": "It gets far worse.",
        },
        1,
        "steer",
        {"up": PUSHED, "paths": PATHS, "shade": True},
        lambda: (
            "Rare paths with many steps down count for so much that the **variance** has no limit. "
            "The estimate still finds the answer, only slowly. "
            "Drag the ring out of the pink region."
        ),
        unmet=("drag", "reveal"),
    ),
    Scene(
        "Would we notice?",
        LARGE,
        PUSHED,
        "We keep this bad steering, and repeat the whole simulation 100 times. Each time we get "
        "an estimate with an **[[error bar]]**. It promises to contain the true answer 95 times in "
        "100.",
        "How many of the 100 error bars contain the true answer?",
        {
            "Only about half": "",
            "About 95": "That is the promise, but it is broken.",
            "All: the bars get very wide": "The bars do not know that they should be wide.",
        },
        0,
        "error-bars",
        {"model": "queue", "method": "tilt", "up": PUSHED, "paths": PATHS},
        lambda: (
            "What a path counts as is its [[score]]. Many runs never meet the largest scores, so "
            "their estimates are **too low**, and their bars too short."
        ),
    ),
    Scene(
        "Steer with care",
        SMALL,
        SWAPPED,
        f"We go back to {SWAPPED:.0%}, which worked well. The number of customers is the queue's "
        "**[[state]]**. We may now push harder in one state only.",
        "In which state does that save the most paths?",
        {
            "At 1, next to empty": "",
            f"At {SMALL.n // 2}, in the middle": "Few paths are lost from there.",
            f"At {SMALL.n - 1}, next to full": "From there, almost every path hits anyway.",
        },
        0,
        "steer",
        {"curve": NO_RETURN, "paths": PATHS},
        lambda: (
            "If state 1 always steps up, no path is wasted on an empty queue. We need "
            f"**{_paths(SMALL, rs.TiltByState(NO_RETURN))}**, not "
            f"{_paths(SMALL, rs.Tilt(SWAPPED))}."
        ),
        unmet=("reveal",),
    ),
    Scene(
        "The perfect steering",
        LARGE,
        None,
        "Now we choose the best chance in every state. Then we simulate just **one** path. It is "
        "still random: it may go straight up, or go up and down for a long time.",
        "How far is the estimate of this one path from the true answer?",
        {
            "About 10% off": "It is even better.",
            "Not off at all": "",
            "It depends on the path": "The paths differ, but they all count the same.",
        },
        1,
        "one-path",
        {},
        lambda: (
            f"Every path counts as exactly the answer, **{one_in(rs.exact(LARGE))}**. But to build "
            "this steering, we must already know that answer."
        ),
    ),
)

SUMMARY = (
    "Plain simulation almost never sees a [[rare event]].",
    "[[Importance sampling]] steers the paths there, and corrects what each [[hit]] counts for.",
    "With too much steering, the estimate converges slowly and its [[error bar]] misleads.",
    "With perfect steering, one path is enough. But we must know the answer to build it, so real "
    "methods start from a good guess.",
)
