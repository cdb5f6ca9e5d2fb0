"""How many words a page shows, and how high its plots are."""

import re
from typing import NamedTuple

MOST_WORDS = 80
LOWEST_PLOT = {"app": 340, "tour": 280, "notebook": 260}  # pixels, in a window of 1366 × 768
# All of a panel but its controls, its buttons, and what is folded away.
_READ = """(panel) => {
  const parts = panel.querySelectorAll(".rs-top, .rs-notice, .rs-answer");
  const { labels, plotHeight } = panel.querySelector(".rs-picture").dataset;
  const foot = panel.querySelector(".rs-foot").getBoundingClientRect().bottom + scrollY;
  const texts = [...parts].map((part) => part.innerText);
  return [[...texts, labels].join(" "), Number(plotHeight), foot <= innerHeight];
}"""


class Calm(NamedTuple):
    words: list[str]  # a number is a word, and a sign by itself is none
    plot_height: int  # of the highest pane, inside its axes
    footer_in_view: bool


def measure(panel):
    """Wait for the run of this panel to rest, and measure what it shows."""
    panel.locator('.rs-picture[data-still="true"]').wait_for()
    text, height, footer_in_view = panel.evaluate(_READ)
    return Calm([word for word in text.split() if re.search(r"\w", word)], height, footer_in_view)
