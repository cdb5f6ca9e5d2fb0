"""Gives a student their own copy of the course, and opens JupyterLab on it."""

import json
import re
import shlex
from importlib.resources import files
from itertools import count as count_from
from pathlib import Path
from typing import Any

from jupyterlab.labapp import LabApp

from raresim.support.errors import RaresimError
from raresim.support.text import count
from raresim_widgets.serving import address

OPTIONS = [
    "--ip=127.0.0.1",
    "--allow-root",  # as in a container; the token still guards it
    "--ServerApp.kernel_spec_manager_class=raresim_widgets.serving.kernels.OwnKernel",
    # Past its rate limit the server drops messages, and a dragged slider would lose its picture.
    "--ZMQChannelsWebsocketConnection.iopub_msg_rate_limit=0",
    # These three would ask other hosts for news, updates and extensions.
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
NEWS_PLUGIN = "@jupyterlab/apputils-extension:announcements"
START = "00_start_here.ipynb"
EDITION = 3
GLOSSARY = "glossary.md"
NOTE = "NEW-EDITION.md"  # on a hub, a student sees only the folder and nothing that we print
HOW_TO_RENEW = (
    "The course has a new edition. Your own lessons were not changed, and they still work. "
    "To get a revised lesson, rename your copy of it. To get them all, rename the whole folder. "
    "Then run `raresim lab` again, or on a hub, stop and start your server."
)
FIRST_EDITION = (
    "01_monte_carlo_and_importance_sampling",
    "02_sample_size",
    "03_one_path_is_enough",
    "04_reliable_systems",
    "05_when_the_error_bar_lies",
    "06_learning",
    "07_networks",
    "08_slow_paths",
    "09_splitting",
    "10_your_chain",
    "11_design_your_own",
)


class OlderEdition(RaresimError):
    """The folder holds the first edition, whose lessons would not fit with today's."""


def copy_course(folder: Path) -> tuple[list[str], list[str]]:
    """Copy each lesson that `folder` lacks, and likewise the figures and the glossary.

    Returns the names of the lessons copied, and of those left alone. The second and third editions
    share the names of their figures, so a figure must fit the lessons of both.
    """
    course = Path(str(files("raresim_notebooks")))
    copied: list[str] = []
    kept: list[str] = []
    try:
        if _holds_first_edition(folder):
            raise OlderEdition(_advice(folder))
        glossary = _copy_glossary(course / GLOSSARY, folder)
        for lesson in sorted(course.glob("[0-9]*.ipynb")):
            linked = lesson.read_bytes().replace(f"]({GLOSSARY}".encode(), f"]({glossary}".encode())
            (copied if _write_if_new(folder / lesson.name, linked) else kept).append(lesson.name)
        for figure in course.glob("figures/*.png"):
            _write_if_new(folder / "figures" / figure.name, figure.read_bytes())
        if _any_outdated(folder, kept):
            _write_if_new(folder / NOTE, f"{HOW_TO_RENEW}\n".encode())
    except OSError as error:
        in_the_way = isinstance(error, FileExistsError)
        reason = f"{error.filename} is not a folder" if in_the_way else error.strerror
        raise RaresimError(f"Cannot copy the course to {folder}: {reason}.") from None
    return copied, kept


def _write_if_new(file: Path, content: bytes) -> bool:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with file.open("xb") as copy:
            copy.write(content)
    except FileExistsError:
        return False
    return True


def _copy_glossary(ours: Path, folder: Path) -> str:
    """Returns the name to link to. If the student's glossary lacks a term, ours goes beside it."""

    def terms(file: Path) -> set[bytes]:
        return set(re.findall(rb"### ([^\r\n]+)", file.read_bytes()))

    copy = folder / GLOSSARY
    if copy.is_file() and terms(ours) - terms(copy):
        copy = copy.with_stem(f"{copy.stem}-{EDITION}")
    _write_if_new(copy, ours.read_bytes())
    return copy.name


def _any_outdated(folder: Path, lessons: list[str]) -> bool:
    return any(0 < _edition(folder / name) < EDITION for name in lessons)


def _holds_first_edition(folder: Path) -> bool:
    """Only the course's own names count, as a student's other notebooks have no edition either."""
    if (folder / START).exists():  # an old lesson may have been brought here for its answers
        return False
    lessons = (folder / f"{name}.ipynb" for name in FIRST_EDITION)
    return any(lesson.is_file() and not _edition(lesson) for lesson in lessons)


def _edition(lesson: Path) -> int:
    """0 if it names none, as in the first edition, or cannot be read."""
    try:
        return int(json.loads(lesson.read_bytes())["metadata"]["raresim"]["edition"])
    except (OSError, ValueError, LookupError, TypeError, OverflowError):
        return 0


def _advice(folder: Path) -> str:
    others = (Path(f"{folder.resolve()}-{k}") for k in count_from(2))
    new = next(
        other for other in others if not other.exists() or _edition(other / START) == EDITION
    )
    return (
        f"{folder} holds the first edition of the course. Its lessons still work, and nothing "
        "there was changed. To get the new edition in a folder of its own, run:\n"
        f"    raresim lab {shlex.quote(str(new))}"
    )


def _without_news(handler: Any, page: dict[str, Any]) -> dict[str, Any]:
    """JupyterLab's announcements ask for consent in a pop-up, even with no news to fetch."""
    return {**page, "disabledExtensions": [*page.get("disabledExtensions", ()), NEWS_PLUGIN]}


def open_lab(folder: Path, port: int | None, open_browser: bool) -> None:
    """Without a `port`, JupyterLab finds a free one."""
    if port:
        for probe in address.listen("127.0.0.1", port):
            probe.close()
    options = [*OPTIONS, f"--ServerApp.root_dir={folder.resolve()}"]
    try:
        copied, kept = copy_course(folder)
        left = f", and left the {len(kept)} already there untouched" if kept else ""
        news = f"Copied {count(len(copied), 'lesson')} to {folder}{left}."
        if _any_outdated(folder, kept):
            news += f"\n{HOW_TO_RENEW}"
        options.append(f"--LabApp.default_url=/lab/tree/{START}")
    except OlderEdition as older:
        news = str(older)
    options += [f"--port={port}", "--ServerApp.port_retries=0"] if port else []
    server = LabApp.initialize_server(options if open_browser else [*options, "--no-browser"])
    server.web_app.settings["page_config_hook"] = _without_news
    # Once the server has started, so that its own messages do not push this out of sight.
    server.io_loop.add_callback(print, news, flush=True)
    server.start()
