"""What a tour's link shows. Its own page reads it, so a tour and its page always agree."""

import re
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

from raresim.parameters import unknown
from raresim.support.errors import RaresimError
from raresim_widgets.any_model.question import Problem
from raresim_widgets.kit.panel import Opening, Panel
from raresim_widgets.kit.runner import Run
from raresim_widgets.panels import CUT, LINK_VERSION, MAX_LINK, panels
from raresim_widgets.plots.theme import Look

# A pasted address may hold these. They describe the app, and not the page.
OF_THE_APP = "v", "projector", "tour", "guess", "of"
_INSTEAD = re.compile(r" [^.]+ (shown instead|is used)\.$")  # a page goes on, but a tour does not


class Shown(NamedTuple):
    scene: Any  # what the page's `ask` returns
    controls: tuple[str, ...]  # their keys


def query_of(link: str) -> str:
    """The page and its settings, from a query or from a whole address."""
    head, mark, tail = link.partition("?")
    query = (tail if mark and "=" not in head else link).partition("#")[0]
    settings = dict(parse_qsl(query, keep_blank_values=True))
    if "page" not in settings:
        raise RaresimError("it must name a page, as in page=steer&n=8.")
    if settings["page"] not in panels():
        raise unknown("page", settings["page"], panels())
    if settings.get("v", LINK_VERSION) != LINK_VERSION:
        raise RaresimError("it comes from a newer raresim.")
    query = urlencode({key: x for key, x in settings.items() if key not in OF_THE_APP}, safe="[],")
    if len(query + "&projector=false") > MAX_LINK or CUT in settings:
        raise RaresimError("its scene is too long for a link.")
    return query


@contextmanager
def _unannounced() -> Iterator[None]:
    """The browser hears nothing of widgets that are made meanwhile."""
    if (comm := sys.modules.get("comm")) is None:  # Colab's ipywidgets does without it
        yield
        return
    usual, vars(comm)["create_comm"] = comm.create_comm, comm.DummyComm
    try:
        yield
    finally:
        vars(comm)["create_comm"] = usual


def page_of(query: str) -> tuple[type[Panel[Any]], dict[str, Any]]:
    """The kind of page, and its settings."""
    settings = dict(parse_qsl(query, keep_blank_values=True))
    return panels()[settings.pop("page")], settings


@lru_cache(maxsize=256)
def shown_by(query: str) -> Shown:
    """Raises if the page would not show the link as it is. Nothing is simulated."""
    kind, settings = page_of(query)
    scenes: list[Any] = []
    faults: list[str] = []

    class Idle(kind):  # type: ignore[valid-type, misc]
        def restore(self, *link: Any) -> None:
            self.reader.patient = True
            super().restore(*link)

        def run(self, scene: Any, seed: int) -> Run:
            scenes.append(scene)
            return None  # type: ignore[return-value]

        def report(self, state: str, text: str = "") -> None:
            faults[:] = [*self._notices, text] if state == "error" else self._notices

    with _unannounced(), closing(Idle(Opening(Look(), []), **settings)) as page:
        if faults:
            raise RaresimError(_INSTEAD.sub("", faults[0]))
        shown = Shown(scenes[-1], page.form.keys)
    problem = getattr(shown.scene, "problem", shown.scene)
    if isinstance(problem, Problem) and problem.fault:
        raise RaresimError(problem.fault)
    return shown
