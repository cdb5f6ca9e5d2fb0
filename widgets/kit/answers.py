"""The words of a frame, as HTML."""

import re
from collections.abc import Sequence
from html import escape

from raresim.pictures.figures import one_in
from raresim.support.text import count, number
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.markup import sentence
from raresim_widgets.plots.scales import with_powers
from raresim_widgets.plots.theme import Look

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


def _text(plain: str) -> str:
    return escape(with_powers(plain))


def _warnings(texts: Sequence[str]) -> str:
    return "".join(f'<p class="rs-warning">{_text(text)}</p>' for text in texts)


def _lines(frame: Frame, look: Look) -> str:
    return "".join(
        (f'<p style="border-color:{look.colour(method)}">' if method else "<p>")
        + f"<b>{_text(lead)}</b> {_text(text)}</p>"
        for lead, text, method in frame.lines
    )


def exact_html(frame: Frame) -> str:
    """What stands beside the question."""
    if frame.exact is None:
        return ""
    if isinstance(frame.exact, str):
        return f"<p><small>{sentence('[[Exact answer]]')}</small> <b>{_text(frame.exact)}</b></p>"
    lead = sentence(f"[[Exact answer]]: {number(frame.exact, 5)}")
    return f"<p><small>{lead}</small> <b>{_text(one_in(frame.exact))}</b></p>"


def _cards(frame: Frame, look: Look) -> str:
    cards = (
        f'<p style="--rs-mark:{look.colour(method) if method else look.ink}">'
        f"<b>{sentence(title)}</b> <strong>{sentence(figure)}</strong> "
        f"<small>{sentence(note)}</small></p>"
        for title, figure, note, method in frame.cards
    )
    return f'<div class="rs-conclusion rs-cards">{"".join(cards)}</div>'


def _first_warning(texts: Sequence[str]) -> str:
    """One line, which opens to the rest."""
    if not texts:
        return ""
    first, *rest = _SENTENCE_END.split(texts[0], maxsplit=1)
    if len(texts) > 1:
        rest.append(f"({count(len(texts) - 1, 'more warning')} under Details.)")
    summary = f"<summary>{_text(first)}</summary>"
    return f'<details class="rs-warning">{summary} {_text(" ".join(rest))}</details>'


def answer_html(frame: Frame, look: Look) -> str:
    """What stands under the plot: the cards or the conclusion and a warning, or else all lines."""
    if frame.cards:
        return _cards(frame, look) + _first_warning(frame.warnings)
    if frame.conclusion:
        conclusion = f'<p class="rs-conclusion">{sentence(frame.conclusion)}</p>'
        return conclusion + _first_warning(frame.warnings)
    return _lines(frame, look) + _warnings(frame.warnings)


def details_html(frame: Frame, look: Look, terms: Sequence[str]) -> str:
    """All that the answer under the plot has left out, and the terms that it uses."""
    figures = ""
    if frame.cards and frame.conclusion:
        figures = f"<p>{sentence(frame.conclusion)}</p>"
    if frame.cards or frame.conclusion:
        figures += _lines(frame, look) + _warnings(frame.warnings[1:])
    words = sentence(" · ".join(f"[[{term}]]" for term in terms))
    listed = f'<p class="rs-terms">Words used here: {words}</p>' if terms else ""
    return f'<div class="rs-figures">{figures}</div>{listed}'
