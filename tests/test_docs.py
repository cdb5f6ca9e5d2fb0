"""The manual's code runs and prints what it says, its links hold, and it stays short."""

import json
import re
import shlex
from pathlib import Path

import pytest

import raresim
import raresim_widgets
from raresim.commands import main
from raresim.methods.catalog import all_methods
from raresim.models.catalog import families

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MOST_WORDS = 24_000
# A block of code, and the block of text or JSON that directly follows it: that is its output.
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```(text|json)\n(.*?)^```)?", re.S | re.M)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def figures(text, capsys):
    """Run a page's examples, and yield each output as the page gives it and as it really is."""
    namespace = {"__name__": __name__}
    for language, code, kind, output in EXAMPLE.findall(text):
        if re.match(r"# \S+_config\.py", code):  # Jupyter runs these, in the test of the hub
            continue
        if language == "python":
            exec(compile(code, "the manual", "exec"), namespace)
        else:
            commands = re.findall(r"^raresim ((?:exact|estimate|list)\b.*)", code, re.M)
            if not commands:
                continue
            for command in commands:
                assert main(shlex.split(command, comments=True)) == 0, command
        printed = capsys.readouterr().out
        if kind == "json":
            yield json.loads(output), json.loads(printed)
        elif kind == "text":
            yield output, printed
        elif comments := re.findall(r"^print\(.*\)  # (.*)", code, re.M):
            yield comments, printed.splitlines()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_examples_print_what_the_page_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for given, real in figures(page.read_text("utf-8"), capsys):
        assert given == real


@pytest.mark.parametrize(
    "example",
    [
        "```python\nprint(1 / 4)  # 0.26\n```\n",
        "```python\nprint(1 / 4)\n```\n\n```text\n0.26\n```\n",
        '```sh\nraresim exact mm1 n=2 --json\n```\n\n```json\n{"probability": "0.5"}\n```\n',
    ],
    ids=["comment", "text", "json"],
)
def test_a_wrong_figure_is_noticed(example, capsys):
    ((given, real),) = figures(example, capsys)
    assert given != real


@each_page
def test_no_figure_stands_in_a_comment_that_is_not_compared(page):
    code = "".join(found[1] for found in EXAMPLE.findall(page.read_text("utf-8")))
    assert re.findall(r"^(?!print\().*  # [\d(].*", code, re.M) == []


@each_page
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_contents_name_every_page():
    named = set(re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs" / "README.md").read_text("utf-8")))
    assert named | {"README.md"} == {page.name for page in PAGES}


def test_the_manual_is_short():
    words = sum(len(page.read_text("utf-8").split()) for page in [*PAGES, ROOT / "CONTRIBUTING.md"])
    assert words <= MOST_WORDS


def test_the_readme_counts_what_there_is():
    lessons = list(ROOT.glob("notebooks/[0-9]*.ipynb"))
    words = {5: "five", 20: "twenty"}
    readme = PAGES[0].read_text("utf-8")
    assert f"{words[len(families())]} families of models and {len(all_methods())} methods" in readme
    assert f"{words[len(lessons)]} notebooks" in readme


def test_the_manual_names_everything_public():
    pages = "api.md", "app.md", "methods.md"
    manual = "".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    names = *raresim.__all__, *raresim_widgets.__all__, *all_methods()
    assert [name for name in names if not re.search(rf"`{name}[`(]", manual)] == []
