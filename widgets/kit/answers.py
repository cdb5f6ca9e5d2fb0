"""The words of a frame, as HTML."""

from collections.abc import Sequence
from html import escape

from raresim.pictures.figures import one_in
from raresim.support.text import count, number
from raresim_widgets.kit.frame import Frame
from raresim_widgets.kit.markup import sentence
from raresim_widgets.plots.theme import Look


def _warnings(texts: Sequence[str]) -> str:
    return "".join(f'<p class="rs-warning">{escape(text)}</p>' for text in texts)


def _lines(frame: Frame, look: Look) -> str:
    return "".join(
        (f'<p style="border-color:{look.colour(method)}">' if method else "<p>")
        + f"<b>{escape(lead)}</b> {escape(text)}</p>"
        for lead, text, method in frame.lines
    )


def exact_html(frame: Frame) -> str:
    """What stands beside the question."""
    if frame.exact is None:
        return ""
    if isinstance(frame.exact, str):
        return f"<p><small>{sentence('[[Exact answer]]')}</small> <b>{escape(frame.exact)}</b></p>"
    lead = sentence(f"[[Exact answer]]: {number(frame.exact, 5)}")
    return f"<p><small>{lead}</small> <b>{one_in(frame.exact)}</b></p>"


def answer_html(frame: Frame, look: Look) -> str:
    """What stands under the plot: the conclusion and one warning, or else all lines."""
    if not frame.conclusion:
        return _lines(frame, look) + _warnings(frame.warnings)
    more = len(frame.warnings) - 1
    rest = f" ({count(more, 'more warning')} under Details.)" if more > 0 else ""
    first = [text + rest for text in frame.warnings[:1]]
    return f'<p class="rs-conclusion">{sentence(frame.conclusion)}</p>{_warnings(first)}'


def details_html(frame: Frame, look: Look, terms: Sequence[str]) -> str:
    """The lines and warnings that the conclusion has replaced, and the terms that they use."""
    figures = _lines(frame, look) + _warnings(frame.warnings[1:]) if frame.conclusion else ""
    words = sentence(" · ".join(f"[[{term}]]" for term in terms))
    listed = f'<p class="rs-terms">Words used here: {words}</p>' if terms else ""
    return f'<div class="rs-figures">{figures}</div>{listed}'
