"""A tour's text as HTML. It has the markup of `kit/markup.py`, with lists and computed numbers.

The author is a user, so whatever is no markup stays text, also inside a formula.
"""

import re
from collections.abc import Mapping
from html import unescape
from typing import NamedTuple
from xml.etree.ElementTree import tostring

from raresim.formats.source import quoted
from raresim.support.errors import RaresimError
from raresim_widgets.kit.markup import FORMULA, sentence
from raresim_widgets.tour.quantities import QUANTITIES, quote
from raresim_widgets.tour.script import within

_NUMBER = re.compile(r"\{\{([^{}]*)\}\}")
_NUMBER_IN_FORMULA = re.compile(rf"\{{\{{\s*(1\s*/\s*)?({'|'.join(QUANTITIES)})\b")
# These would put an address or a style into the page, or could grow without end.
_REFUSED = re.compile(r"\\(href|style|class|def|(re)?new[a-z]+|DeclareMathOperator)(?![a-zA-Z])")
_COMMAND = re.compile(r"\\[a-zA-Z]+")
_ITEM = re.compile(r"^[ \t]*(?:-|\d+\.) ", re.MULTILINE)
_HELD = "\ue000"  # stands for a formula while the words around it get their markup
_PARTS = {"mfrac": 2, "msup": 2, "msub": 2, "msubsup": 3, "mroot": 2}


def _mathml(source: str) -> str:
    from latex2mathml.converter import convert_to_element

    latex = source.strip("$")
    if _NUMBER_IN_FORMULA.search(latex):
        raise RaresimError("a computed number must stand outside the dollar signs.")
    if refused := _REFUSED.search(latex):
        raise RaresimError(f"{refused[0]} is not allowed.")
    bare = re.sub(r"\\.", "", latex)
    if bare.count("{") != bare.count("}"):
        raise RaresimError("its braces do not match.")
    try:
        math = convert_to_element(latex, display="block" if source.startswith("$$") else "inline")
    except Exception as error:  # the library's errors share no base class
        raise RaresimError(f"this is not LaTeX ({type(error).__name__}).") from None
    for element in math.iter():
        if command := _COMMAND.search(element.text or ""):
            raise RaresimError(f"{command[0]} is unknown here.")
        if len(element) < _PARTS.get(element.tag, 0):
            raise RaresimError("a part of it is missing.")
        element.text = element.text and unescape(element.text)  # which `tostring` escapes
        if element.text in ("(", ")", "[", "]") and "fence" not in element.attrib:
            element.set("stretchy", "false")  # or it grows as high as the formula
    return tostring(math, encoding="unicode")


class Writer(NamedTuple):
    """Writes the texts of one scene. `link` is its own, and `links` are the tour's."""

    link: str
    links: Mapping[str, str]

    def _number(self, found: re.Match[str]) -> str:
        with within(found[0]):
            return quote(found[1], self.link, self.links)

    def line(self, text: str) -> str:
        parts = FORMULA.split(text.replace(_HELD, ""))
        words = _NUMBER.sub(self._number, _HELD.join(parts[::2]))
        html = sentence(" ".join(words.split()))
        if stray := re.search(r"\[\[.*?\]\]", html):
            raise RaresimError(f"{unescape(stray[0])} is not in the glossary.")
        if "{{" in words:
            raise RaresimError("a number that begins with {{ must end with }}.")
        if "$" in words and (command := _COMMAND.search(words)):
            raise RaresimError(
                f"{command[0]} is outside a formula. Write $x$, with no space next to x."
            )
        for source in parts[1::2]:
            with within(f"the formula {quoted(source)}".replace("\\\\", "\\")):
                html = html.replace(_HELD, _mathml(source), 1)
        return html

    def paragraphs(self, text: str) -> str:
        """An empty line ends a paragraph. One that begins with "- " or "1. " is a list."""
        html = []
        for part in filter(str.strip, re.split(r"\n\s*\n", text)):
            if item := _ITEM.match(part):
                tag = "ul" if "-" in item[0] else "ol"
                items = "".join(f"<li>{self.line(x)}</li>" for x in _ITEM.split(part)[1:])
                html.append(f"<{tag}>{items}</{tag}>")
            else:
                html.append(f"<p>{self.line(part)}</p>")
        return "".join(html)
