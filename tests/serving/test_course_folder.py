"""What `raresim lab` does to a student's folder."""

import json
import re
import shlex
from unittest.mock import MagicMock

import pytest
from traitlets.config import Config

from raresim import RaresimError
from raresim.commands import main
from raresim_widgets.kit.glossary import terms
from raresim_widgets.serving import hub, lab
from raresim_widgets.serving.lab import HOW_TO_RENEW, NOTE, START, OlderEdition, copy_course
from tests.release.pinned import recorded

UNMARKED = json.dumps({"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 5})
MARKED = UNMARKED.replace('"metadata": {}', '"metadata": {"raresim": {"edition": 2}}')


def contents(folder):
    return {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}


@pytest.fixture
def run_lab(monkeypatch, capsys):
    """Runs the command with no server. Returns what it printed, and JupyterLab's options."""
    app = MagicMock()
    server = app.initialize_server.return_value
    server.io_loop.add_callback = lambda call, *given, **named: call(*given, **named)
    monkeypatch.setattr(lab, "LabApp", app)

    def run(*arguments):
        assert main(list(arguments)) == 0
        return capsys.readouterr().out, " ".join(app.initialize_server.call_args.args[0])

    return run


def test_a_copy_has_its_figures_and_its_glossary(tmp_path):
    copied, kept = copy_course(folder := tmp_path / "new" / "course")
    assert (copied[0], kept) == (START, [])
    assert sorted(file.name for file in folder.iterdir()) == [*copied, "figures", "glossary.md"]
    text = "".join((folder / name).read_text("utf-8") for name in copied)
    figures = re.findall(r"\]\((figures/.*?)\)", text)
    assert figures and all((folder / figure).is_file() for figure in figures)


def test_nothing_is_overwritten_and_what_is_missing_comes_back(tmp_path):
    copied, _ = copy_course(tmp_path)
    edited, lost, *_ = (tmp_path / "figures").iterdir()
    for file in tmp_path / copied[1], tmp_path / "glossary.md", edited:
        file.write_bytes(file.read_bytes() + b"my own")
    before = contents(tmp_path)
    lost.unlink()
    (tmp_path / copied[-1]).unlink()
    assert copy_course(tmp_path) == (copied[-1:], copied[:-1])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", recorded("lessons", "7a67d0c"))
def test_any_lesson_of_the_first_edition_keeps_the_new_one_out(name, tmp_path):
    (tmp_path / f"{name}.ipynb").write_text(UNMARKED)
    (tmp_path / "02b_tilting.ipynb").write_text(MARKED)  # saved from a page
    before = contents(tmp_path)
    with pytest.raises(OlderEdition):
        copy_course(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("damaged", [b"", b"\xff\xfe\x00", b"[]", b'{"metadata": {"raresim": 1}}'])
def test_a_lesson_that_cannot_be_read_may_be_an_old_one(damaged, tmp_path):
    (tmp_path / "07_networks.ipynb").write_bytes(damaged)
    with pytest.raises(OlderEdition):
        copy_course(tmp_path)


@pytest.mark.parametrize(
    "present",
    [
        {"01_my_notes.ipynb": UNMARKED},
        {"07_networks.ipynb": MARKED},
        {START: MARKED, "02_sample_size.ipynb": UNMARKED},
    ],
)
def test_other_folders_get_the_course(present, tmp_path):
    for name, text in present.items():
        (tmp_path / name).write_text(text)
    assert "02b_tilting.ipynb" in copy_course(tmp_path)[0]


def test_an_old_folder_opens_and_the_advice_gives_the_new_edition(tmp_path, run_lab):
    for name in "my course", "my course-2":
        (tmp_path / name).mkdir()
        (tmp_path / name / "02_sample_size.ipynb").write_text(UNMARKED)
    before = contents(tmp_path)
    advice, options = run_lab("lab", str(tmp_path / "my course"))
    assert "first edition" in advice and START not in options
    assert contents(tmp_path) == before

    printed, options = run_lab(*shlex.split(advice.splitlines()[-1])[1:])
    assert "Copied" in printed and START in options
    assert (tmp_path / "my course-3" / START).is_file()
    assert run_lab("lab", str(tmp_path / "my course"))[0] == advice


@pytest.fixture
def second_edition(tmp_path):
    """Its lessons' names, a glossary with few terms, and a figure that has changed since."""
    (folder := tmp_path / "raresim-course").mkdir()
    for name in recorded("lessons", "cb754fd"):
        (folder / f"{name}.ipynb").write_text(MARKED)
    (folder / "glossary.md").write_text("### hit\n")
    (folder / "figures").mkdir()
    (folder / "figures" / "07_edges.png").write_text("old")
    return folder


@pytest.mark.parametrize("on_a_hub", [False, True])
def test_the_second_edition_is_kept_and_gains_the_new_lessons(
    second_edition, on_a_hub, run_lab, monkeypatch
):
    folder, before = second_edition, contents(second_edition)
    if on_a_hub:
        monkeypatch.setattr(hub.Path, "home", lambda: folder.parent)
        hub.configure(Config())
    else:
        assert HOW_TO_RENEW in run_lab("lab", str(folder))[0]
    assert before.items() < contents(folder).items()
    assert HOW_TO_RENEW in (folder / NOTE).read_text()
    gained = sorted(set(folder.glob("*.ipynb")) - set(before))
    assert [lesson.name[:3] for lesson in gained] == ["12a", "12b"]
    anchors = {term.anchor: term.name for term in terms()}
    for lesson in gained:
        links = re.findall(r"\]\((?!http)([^)#]+)#?(.*?)\)", lesson.read_text("utf-8"))
        assert links
        for file, anchor in links:
            content = (folder / file).read_bytes()
            assert not anchor or f"### {anchors[anchor]}".encode() in content


def test_renaming_a_lesson_or_the_folder_gives_the_revised_one(second_edition, run_lab):
    (second_edition / START).rename(second_edition / "mine.ipynb")
    run_lab("lab", str(second_edition))
    assert "minutes" in (second_edition / START).read_text("utf-8")
    second_edition.rename(second_edition.with_name("mine"))
    assert HOW_TO_RENEW not in run_lab("lab", str(second_edition))[0]
    assert HOW_TO_RENEW not in run_lab("lab", str(second_edition))[0]
    assert not (second_edition / NOTE).exists()


def test_a_file_in_the_place_of_the_figures_is_named(tmp_path):
    (tmp_path / "figures").write_text("kept")
    with pytest.raises(RaresimError, match="figures is not a folder"):
        copy_course(tmp_path)
    assert (tmp_path / "figures").read_text() == "kept"
