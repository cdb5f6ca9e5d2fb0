"""The terms of art, each with one plain line. The pages, the course and the docs share them."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from raresim_widgets.plots.names import PLAINLY, method_called, name_of


class Term(NamedTuple):
    name: str
    means: str
    also: tuple[str, ...]  # its other names
    topic: str

    @property
    def anchor(self) -> str:
        """Its place in notebooks/glossary.md, as Markdown viewers derive it from the heading."""
        return re.sub(r"[^\w\- ]", "", self.name.lower()).replace(" ", "-")


@cache
def terms() -> tuple[Term, ...]:
    topics = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return tuple(
        Term(name, entry["means"], tuple(entry.get("also", ())), topic)
        for topic, entries in topics.items()
        for name, entry in entries.items()
    )


@cache
def _by_name() -> dict[str, Term]:
    return {name.lower(): term for term in terms() for name in (term.name, *term.also)}


def look_up(name: str) -> Term | None:
    """The term with this name, in any case, and also in the plural. A method's name is one."""
    name = " ".join(name.lower().split())
    term = _by_name().get(name) or _by_name().get(name.removesuffix("s"))
    if term is None and (method := method_called(name)):
        return Term(name_of(method), f"{PLAINLY[method]}.", (), "Methods")
    return term


def as_markdown() -> str:
    """The text of notebooks/glossary.md."""
    parts = [
        "# Glossary",
        "<!-- Made from widgets/kit/glossary.toml by `python docs/glossary.py`. -->",
        "The pages show these definitions when you point at a term.",
    ]
    for term in terms():
        if f"## {term.topic}" not in parts:
            parts.append(f"## {term.topic}")
        also = f" Also: {', '.join(term.also)}." if term.also else ""
        parts += [f"### {term.name}", term.means + also]
    return "\n\n".join(parts) + "\n"
