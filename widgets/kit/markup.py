"""The markup of page texts.

    [[hits]]                  a term of the glossary, which opens its definition
    [[steered|steering]]      the same, shown in other words
    **1,600 paths**           bold
    $q(x,y)$ and $$...$$      LaTeX, in a line or on its own; only in a page's fixed texts

A text that is made during a run may hold a user's words, so it never gets formulas or HTML. Pass
those words through `literal`, and they get no markup either.
"""

import re
from functools import lru_cache
from html import escape, unescape

from raresim_widgets.kit.glossary import Term, look_up
from raresim_widgets.plots.scales import with_powers

_TERM = re.compile(r"\[\[([^\[\]|]+)(?:\|([^\[\]|]+))?\]\]")
_BOLD = re.compile(r"\*\*(.+?)\*\*")
# A price, as in "$5 or $10", is no formula.
FORMULA = re.compile(r"(\$\$.+?\$\$|\$(?!\s)[^$]+(?<!\s)\$(?!\d))", re.DOTALL)
_GUARD = "\u2060"  # has no width, and keeps two signs from being read as a pair


def literal(text: object) -> str:
    """A user's words, to be put into a text with markup."""
    return re.sub(r"[\[\]*]|(?<=\d)e(?=[-+\d])", rf"{_GUARD}\g<0>{_GUARD}", str(text))


def term_html(term: Term, html: str) -> str:
    about = f'data-term="{escape(term.name)}" aria-description="{escape(term.means)}"'
    return f'<span class="rs-term" role="term" tabindex="0" {about}>{html}</span>'


def _term(match: re.Match[str]) -> str:
    term = look_up(unescape(match[2] or match[1]))
    return term_html(term, match[1]) if term else match[0]


def _marked(html: str) -> str:
    return _TERM.sub(_term, _BOLD.sub(r"<b>\1</b>", html)).replace(_GUARD, "")


def sentence(text: str) -> str:
    """HTML for plain text with terms and bold."""
    return _marked(escape(with_powers(text)))


def plain(text: str) -> str:
    """The words of `sentence` without any markup, and with numbers as Python writes them."""
    return unescape(re.sub("<[^>]+>", "", _marked(escape(text))))


def formula(source: str) -> str:
    from latex2mathml.converter import convert

    return convert(source.strip("$"), display="block" if source.startswith("$$") else "inline")


@lru_cache(maxsize=256)
def prose(text: str, is_html: bool = False) -> str:
    """HTML for a text by the page's author, with formulas as MathML, which needs no script."""
    words = _marked if is_html else sentence
    parts = FORMULA.split(text)
    return "".join(formula(part) if i % 2 else words(part) for i, part in enumerate(parts))
