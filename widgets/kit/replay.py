"""A run as HTML that replays it with no server: a whole page, or a fragment for another page."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from typing import Any, NamedTuple

from raresim.printing import NO_FORMULAS
from raresim_widgets.kit.answers import answer_html, exact_html
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.menus import TYPEFACE
from raresim_widgets.kit.view import STYLE, script
from raresim_widgets.plots.base import Plot
from raresim_widgets.plots.sheets import Packer, compressed
from raresim_widgets.plots.theme import Look

NOTE = "This is a recording of one run. Nothing is being simulated now."
_STYLE = """
.rs-replay { max-width: 960px; margin: 0 auto; padding: 0.8em; line-height: 1.4; }
.rs-replay { font-family: raresim, "DejaVu Sans", Verdana, sans-serif; }
.rs-replay h2 { margin: 0 0 0.3em; font-size: 1.35em; color: inherit; }
.rs-replay .rs-words p { margin: 0.3em 0; padding-left: 0.6em; border-left: 0.3em solid; }
.rs-replay figcaption { margin-top: 0.6em; font-size: 0.85em; overflow-wrap: anywhere; }
"""


class Moment(NamedTuple):
    seconds: float
    data: Any  # for the plot
    words: str  # HTML


def words_of(frame: Frame, look: Look) -> str:
    """The conclusion and the exact answer, for a page that lacks the panel's style sheet."""
    return answer_html(frame, look) + exact_html(frame).replace("</small> <b>", " · </small><b>")


def fragment(plot: Plot[Any], moments: Iterable[Moment], heading: str, about: str) -> str:
    """One `<figure>` that holds all it needs. A page may have any number of them."""
    packer, packets, words = Packer(), [], ""
    for seconds, data, words in moments:
        when = {"run": 0, "moving": False, "time": round(1000 * seconds), "words": words}
        packets.append(packer.packet(plot.show(data).sheet() | when))
    recording = b64encode(compressed(packets, 9)).decode()
    return (
        f'<figure class="rs-replay {NO_FORMULAS}" '
        f'style="color:{plot.look.ink};background:{plot.look.paper}">'
        f"<style>{STYLE}{_STYLE}</style><h2>{escape(heading)}</h2>"
        f'<div data-recording="{recording}"></div><div class="rs-words">{words}</div>'
        f"<figcaption><b>{NOTE}</b> {escape(about)}</figcaption>"
        f"<script>(() => {{\n{script('replay')}}})();</script></figure>"
    )


def document(title: str, body: str) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)} (a recording)</title>'
        f"<style>{TYPEFACE}</style></head>"
        f"<body><main>{body}</main></body></html>\n"
    )
