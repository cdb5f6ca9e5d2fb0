"""Builds the course and the manual as a static site, which needs no server and no other host.

The lessons are run first, and each panel is replaced by a recording. The papers' tables, the
parameters and the API reference come from the code. Sphinx does the rest.
"""

import argparse
import posixpath
import re
import shutil
import sys
import tempfile
from contextlib import redirect_stdout
from importlib import import_module
from inspect import isclass, isfunction
from io import StringIO
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from sphinx.cmd.build import build_main

from raresim import commands

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PACKAGES = "raresim", "raresim_widgets", "raresim_notebooks"
COPIED = (
    "*.md",
    "*.cff",
    "LICENSE",
    "docs/*.md",
    "docs/*.gif",
    "raresim/**/*.py",
    "widgets/tour/*.toml",
    "notebooks/*.md",
    "notebooks/[0-9]*.ipynb",
    "notebooks/figures/*",
)
UNBROKEN_CELLS = "<style>#tables td { white-space: nowrap }</style>"
RECORD_PANELS = """
def _replay(panel):
    from IPython.display import HTML, display

    panel.runner.finish(120)
    display(HTML(panel.recording()))
    panel.close()

__import__("raresim_widgets.kit.panel").kit.panel.Panel._ipython_display_ = _replay
"""


def run_lesson(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(RECORD_PANELS))
    with tempfile.TemporaryDirectory() as folder:
        place = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=600, resources=place, store_widget_state=False).execute()
    del notebook.cells[0]
    nbformat.write(notebook, path)


def _lower_anchors(lesson: Path) -> None:
    """Jupyter keeps the capitals of a heading in its anchor, and Sphinx does not."""
    text = re.sub(r"\]\(#[\w-]+\)", lambda link: link[0].lower(), lesson.read_text("utf-8"))
    lesson.write_text(text, "utf-8")


def _contents(caption: str, pages: list[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def _reference() -> str:
    """The functions of each package come before its classes."""
    parts = ["# API reference\n"]
    for package in map(import_module, PACKAGES):
        parts += [f"## {package.__name__}\n", "```{eval-rst}"]
        for kind, is_kind in ("function", isfunction), ("class", isclass):
            names = (name for name in package.__all__ if is_kind(getattr(package, name)))
            parts += [f".. auto{kind}:: {package.__name__}.{name}" for name in sorted(names)]
        parts.append("```\n")
    return "\n".join(parts)


def _printed(*arguments: str) -> str:
    """What `raresim` prints with these arguments."""
    with redirect_stdout(StringIO()) as output:
        if commands.main(list(arguments)):
            raise RuntimeError(f"raresim {' '.join(arguments)} has failed.")
    return output.getvalue()


def _parameters() -> str:
    """The output of `raresim list`, with its three levels as headings and bullets."""
    text = _printed("list")
    text = re.sub(r"^(\w+)$", r"## \1\n", text, flags=re.M)
    text = re.sub(r"^  (\S+):", r"- **`\1`**:", text, flags=re.M)
    text = re.sub(r"^ {6}(\w+(?:=\[.*?\](?= [^\[])|=\S+)?) +", r"  - `\1`: ", text, flags=re.M)
    return f"# Parameters\n\nEach key stands with its default, as in `raresim list`.\n\n{text}"


def _parts(contents: str) -> dict[str, list[str]]:
    """The pages under each heading of the manual's first page, in its order."""
    parts = {}
    for section in contents.split("\n## ")[1:]:
        links = re.findall(r"\]\(([\w./-]+)\.md", section)
        parts[section.partition("\n")[0]] = [posixpath.normpath(f"docs/{link}") for link in links]
    return parts


def _append(page: Path, text: str) -> None:
    with page.open("a", encoding="utf-8") as file:
        file.write(text)


def gather(source: Path) -> list[Path]:
    """Copy the pages into the same folders of `source`, so that links hold. List the lessons."""
    for pattern in COPIED:
        for file in ROOT.glob(pattern):
            copy = source / file.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)
    lessons = sorted(source.glob("notebooks/*.ipynb"))
    for lesson in lessons:
        _lower_anchors(lesson)
    (source / "reference.md").write_text(_reference(), "utf-8")
    (source / "parameters.md").write_text(_parameters(), "utf-8")

    parts = _parts((source / "docs" / "README.md").read_text("utf-8"))
    parts["Guide"].insert(0, "docs/README")
    parts["Reference"] += "parameters", "reference"
    course = [*(f"notebooks/{lesson.stem}" for lesson in lessons), "notebooks/glossary"]
    front = (source / "README.md").rename(source / "index.md")
    for caption, pages in ({"The course": course} | parts).items():
        _append(front, _contents(caption, pages))
    return lessons


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default=ROOT / "site", help="where the site goes")
    parser.add_argument("--run", nargs="*", metavar="NN", help="run only these lessons")
    parser.add_argument("--tables", nargs=1, default=[], help="compute only this paper or table")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "source")
        for lesson in gather(source):
            if options.run is None or lesson.name.startswith(tuple(options.run)):
                print(f"Running {lesson.name}", flush=True)
                run_lesson(lesson)
        print("Computing the papers' tables", flush=True)
        tables = _printed("reproduce", *options.tables, "--markdown")
        _append(source / "docs" / "papers.md", f"\n## Tables\n\n{UNBROKEN_CELLS}\n\n{tables}")
        strict = "--fail-on-warning", "--quiet", "--fresh-env"
        places = "--conf-dir", HERE, "--doctree-dir", Path(folder, "work"), source, options.folder
        if status := build_main([*strict, *map(str, places)]):
            return status
    Path(options.folder, ".nojekyll").touch()  # or GitHub Pages would hide the folder _static
    print(f"Open {Path(options.folder, 'index.html')}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
