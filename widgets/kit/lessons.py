"""The lessons, to be read inside a page. None of their code is run for that."""

import json
from base64 import b64encode
from functools import cache
from hashlib import sha256
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from raresim_widgets.kit import glossary, markup

PRINTED = "printed.json"  # what the cells print; notebooks/drawing/printed.py writes it


def lesson_files(pattern: str = "[0-9]*.ipynb") -> list[Path]:
    """The course stands above the widgets, so it is found without being imported."""
    course = find_spec("raresim_notebooks")
    folders = course.submodule_search_locations or () if course else ()
    return sorted(file for folder in folders for file in Path(folder).glob(pattern))


def lesson_file(number: int | str) -> Path | None:
    """Lesson 4 has the parts "4a", "4b" and so on, and 4 alone means the first.

    A lesson that has no parts is its own part "a".
    """
    start = str(number).zfill(2 + str(number)[-1].isalpha())
    pattern = f"{start[:-1]}[a_]*.ipynb" if start.endswith("a") else f"{start}*.ipynb"
    return min(lesson_files(pattern), default=None)


def cells_of(file: Path) -> list[tuple[str, str]]:
    """The kind and the source of each cell."""
    cells = json.loads(file.read_text("utf-8"))["cells"]
    return [(cell["cell_type"], "".join(cell["source"])) for cell in cells]


def lesson_title(file: Path) -> str:
    texts = (source for kind, source in cells_of(file) if kind == "markdown")
    lines = (line for text in texts for line in text.splitlines())
    return next((line[2:] for line in lines if line.startswith("# ")), file.stem)


def fingerprint(file: Path, source: str) -> str:
    """An edited cell has another one, and so never shows the output of its earlier text."""
    return f"{file.stem[:3]} {sha256(source.encode()).hexdigest()[:12]}"


def _markdown(folder: Path) -> Any:
    import mistune

    terms = {term.anchor: term for term in glossary.terms()}
    lessons = [file.name for file in lesson_files()]

    class Renderer(mistune.HTMLRenderer):
        def link(self, text: str, url: str, title: str | None = None) -> str:
            file, _, anchor = unquote(url).partition("#")
            if file == "glossary.md" and anchor in terms:
                return markup.term_html(terms[anchor], text)
            if file in lessons:  # static/popups.js chooses it in the picker
                return f'<button data-lesson="{lessons.index(file)}">{text}</button>'
            if url.startswith("https://"):
                return f'<a href="{escape(url)}" target="_blank" rel="noreferrer">{text}</a>'
            return text

        def image(self, text: str, url: str, title: str | None = None) -> str:
            picture = b64encode((folder / url).read_bytes()).decode()
            return super().image(text, f"data:image/png;base64,{picture}")

        def inline_math(self, text: str) -> str:
            return markup.formula(f"${text}$")

        def block_math(self, text: str) -> str:
            return markup.formula(f"$${text}$$")

    return mistune.create_markdown(renderer=Renderer(escape=False), plugins=["table", "math"])


@cache
def lesson_html(file: Path) -> str:
    """Its text, figures and code, and what that code printed when the course was made."""
    convert, kept = _markdown(file.parent), file.with_name(PRINTED)
    printed = json.loads(kept.read_text("utf-8")) if kept.exists() else {}
    parts = []
    for kind, source in cells_of(file):
        if kind == "markdown":
            parts.append(convert(source))
            continue
        parts.append(f"<pre>{escape(source)}</pre>")
        if output := printed.get(fingerprint(file, source)):
            parts.append(f'<pre class="rs-printed">{escape(output)}</pre>')
    return f'<article class="rs-lesson">{"".join(parts)}</article>'
