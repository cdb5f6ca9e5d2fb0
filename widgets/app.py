"""The app: every panel as a page, under one header."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

import ipywidgets as w

from raresim.support.toml import format_value
from raresim_widgets.kit.browser import Browser
from raresim_widgets.kit.controls import button, dispose, row, styled, switch
from raresim_widgets.kit.menus import menu
from raresim_widgets.kit.panel import Opening, Panel
from raresim_widgets.kit.still import Still
from raresim_widgets.panels import CUT, GROUPS, LINK_VERSION, MAX_LINK, panels
from raresim_widgets.panels.steer import Steer
from raresim_widgets.plots.theme import Look
from raresim_widgets.tour import Tour


def _encoded(texts: dict[str, str]) -> str:
    """A query of at most `MAX_LINK` characters. The longest settings are left out until it fits."""
    pairs = [urlencode({key: text}, safe="[],") for key, text in texts.items()]
    if len("&".join(pairs)) > MAX_LINK:
        pairs.append(f"{CUT}=true")
    while len("&".join(pairs)) > MAX_LINK:
        pairs.remove(max(pairs, key=len))
    return "&".join(pairs)


class App(w.VBox):
    """A page is built when it is first opened, and only the open one computes.

    Children of `bar` stand above every page, and those of `lead` before the menus.
    `tour` is the file of a tour, or the name of one of ours. A link with no page opens it.
    """

    page: Panel[Any]

    def __init__(self, query: str | None = None, tour: str | Path | None = None) -> None:
        self.tour = Tour(self.open_scene, self._moved, tour)
        super().__init__()
        self._kinds, self._browser = panels(), Browser()
        self._pages: dict[str, Panel[Any]] = {}
        self._model: dict[str, Any] = {}  # the settings of the one that follows the reader
        self._projecting = self._in_notebook = False
        self._tabs = {
            key: button(kind.title, kind.question, partial(self.turn_to, key), "tab", "toggle")
            for key, kind in self._kinds.items()
        }
        self._projector = button(
            "Projector", "Large type and thick lines", self._toggle_projector, "tool", "toggle"
        )
        self._link = button("Link", "Copy a link to this scene", self._copied, "tool", "link")
        self._menus = {
            title: menu(title, f"Pages: {title}", *(self._tabs[kind.key] for kind in kinds))
            for title, kinds in GROUPS.items()
        }
        brand = styled(w.HTML("<h1>raresim</h1>"), "brand")
        self.lead, self.bar, self._body = row(), styled(w.VBox(), "bar"), w.VBox()
        self.lead.children, self.bar.children = [self.tour.button], [self.tour]
        tools = styled(row(self._projector, self._link), "tools")
        menus = row(*self._menus.values())
        header = styled(w.HBox([brand, self.lead, menus, tools]), "header")
        self.children = [self._browser.box, header, self.bar, self._body]
        styled(self, "app")
        self._still = Still(self, lambda: self.page)
        self._query = os.environ.get("QUERY_STRING", "") if query is None else query
        self.follow(self._query)
        # The kernel may start long before its visitor comes, so the run waits for the browser.
        self.page.runner.set_visible(False)
        self._browser.observe(self._arrived, "seen")

    def _arrived(self, change: Any) -> None:
        """Under Voila's own server, the kernel learns its link only now. A notebook has none."""
        query = change.new.get("query")
        self._in_notebook = query is None
        self._follow_once(str(query or ""))
        styled(self, "ready")

    def expect(self, query: str) -> None:
        """A visitor with this link is on the way. The run still waits for their browser."""
        first = self.page
        self._follow_once(query)
        self.page.runner.set_visible(False)
        if first is not self.page:  # or the browser would load it, and have it drawn
            self._body.children = [page for page in self._body.children if page is not first]
            self._pages.pop(first.key).close()

    def _follow_once(self, query: str) -> None:
        if query and query != self._query:
            self._query = query
            self.follow(query)

    def follow(self, query: str) -> None:
        """Open the scene that a link's query describes."""
        notices = []
        if len(query) > MAX_LINK:  # its beginning alone could describe another model
            notices.append(
                f"This link is longer than the limit of {MAX_LINK:,} characters, so it was not "
                "read. This is the first page."
            )
            query = ""
        settings = dict(parse_qsl(query, keep_blank_values=True))
        if (version := settings.pop("v", LINK_VERSION)) != LINK_VERSION:
            notices.append(
                f"This link has version {reprlib.repr(version)}, so some of it may be lost."
            )
        if settings.pop(CUT, None):
            notices.append("The scene was too long for a link, so a part of it is missing here.")
        first, names_page = next(iter(self._kinds)), "page" in settings
        place = self.tour.take_place(settings, notices)
        if (key := settings.pop("page", first)) not in self._kinds:
            notices.append(f"There is no page {reprlib.repr(key)}. This is the first page.")
            key, settings = first, {}
        if (settings.pop("projector", "") == "true") != self._projecting:
            self._toggle_projector()
        self.turn_to(key, settings, notices)
        if place:
            self.tour.go(place, keep_page=names_page)
        elif self.tour.given and not (names_page or settings or notices):
            self.tour.toggle()

    def open_scene(self, query: str) -> None:
        """Like `follow`, but projector mode stays as it is, and a paused page runs again."""
        self.follow(f"{query}&projector={format_value(self._projecting)}")
        self.page.pause(False)

    def turn_to(
        self, key: str, settings: dict[str, str] | None = None, notices: Sequence[str] = ()
    ) -> None:
        if self._pages and (left := self.page.model_settings()):
            self._model = left
        if settings is None and self._kinds[key].follows and self._model:
            known = self._pages[key].model_settings() if key in self._pages else None
            settings = None if known == self._model else self._model
        for name, page in self._pages.items():
            switch(page, "hidden", name != key)
            if name != key:
                page.runner.set_visible(False)
        for name, tab in self._tabs.items():
            switch(tab, "on", name == key)
        for title, kinds in GROUPS.items():
            switch(self._menus[title], "here", self._kinds[key] in kinds)
        if key in self._pages:
            self.page = self._pages[key]
            if settings is not None:
                self.page.restore(settings, notices)
        else:
            opening = Opening(self.page.look if self._pages else Look(), list(notices))
            self.page = self._pages[key] = self._kinds[key](opening, **settings or {})
            self.page.on_change = self._write_address
            self.page.join(self.turn_to)
            if after := dict(pairwise(self._kinds)).get(key):
                self.page.lead_to(self._kinds[after].title, partial(self.turn_to, after))
            self._body.children = [*self._body.children, self.page]
        self.page.set_look(projector=self._projecting)
        self.page.runner.set_visible(True)
        self.tour.turned()
        self._moved()

    def _moved(self) -> None:
        if isinstance(self.page, Steer):
            self.page.withhold(self.tour.unmet)
        self._write_address()

    @property
    def query(self) -> str:
        """The query of a link to what is on the screen."""
        settings = {"v": LINK_VERSION, "page": self.page.key, **self.page.settings}
        settings |= self.tour.settings
        if self._projecting:
            settings["projector"] = True
        texts = {key: "" if x is None else format_value(x) for key, x in settings.items()}
        return _encoded(texts)

    def _write_address(self) -> None:
        self._link.description = "Link"
        self._browser.show_address(self.query)

    def _copied(self) -> None:
        copied = "Copied as App(…)" if self._in_notebook else "Link is in the address bar"
        if CUT in dict(parse_qsl(self.query)):
            copied = "Too long: the link lacks a part"
        self._link.description = copied

    def _toggle_projector(self) -> None:
        self._projecting = not self._projecting
        switch(self, "projector", self._projecting)
        switch(self._projector, "on", self._projecting)
        if self._pages:
            self.page.set_look(projector=self._projecting)
            self._write_address()

    def _ipython_display_(self) -> None:
        self._still.display()

    def close(self) -> None:
        if self.comm is not None:
            dispose(self)
