"""The bar above the page that leads through a tour's scenes.

A scene's card hides the page, which would give its answer away. The reply then stands above the
page. static/browser.js turns Page Down and Page Up into clicks on the two buttons that move.
"""

import os
import re
import reprlib
from collections.abc import Callable
from functools import partial
from html import escape, unescape
from pathlib import Path
from typing import NamedTuple

import ipywidgets as w

from raresim.printing import NO_FORMULAS
from raresim.support.errors import RaresimError
from raresim.support.text import count
from raresim_widgets.kit.controls import button, row, styled, switch
from raresim_widgets.tour.cards import Cards
from raresim_widgets.tour.checking import load_checked
from raresim_widgets.tour.script import INTRODUCTION, LETTERS, OWN, SHIPPED, Scene, Script, load

GIVEN = "RARESIM_TOUR"  # through which a server names the tour that it has checked


class Place(NamedTuple):
    number: int = 1
    guess: str = ""  # empty while the card is on show; then a letter, or "none"
    of: str = INTRODUCTION  # the tour's name


class _Choice(w.Box):
    """A button cannot hold a formula, so a clear one lies over the words."""

    def __init__(self, action: Callable[[], None]) -> None:
        self._words, self._button = w.HTML(), button("", "Make this your prediction", action)
        super().__init__([self._words, self._button])
        styled(self, "choice")

    def show(self, html: str) -> None:
        self._words.value = f'<div class="{NO_FORMULAS}" aria-hidden="true">{html}</div>'
        self._button.description = unescape(re.sub("<[^>]+>", "", html))
        switch(self, "hidden", not html)


class Tour(w.VBox):
    """`open_scene` is given a link's query, and `moved` is called when `settings` has changed."""

    def __init__(
        self, open_scene: Callable[[str], None], moved: Callable[[], None], tour: str | Path | None
    ) -> None:
        self.given = load_checked(tour) if tour else None
        if not tour and os.environ.get(GIVEN):
            self.given = load(os.environ[GIVEN])
        super().__init__()
        self._open_scene, self._moved = open_scene, moved
        self.place = Place(of=self.given.name if self.given else INTRODUCTION)
        self.place = self._stops()[0]
        self.active = self._opening = False
        self.button = button("Tour", "", self.toggle, "toggle", "primary")
        self._words = styled(w.HTML(), "tour-words")
        self._choices = {key: _Choice(partial(self.choose, key)) for key in LETTERS}
        self._back = button("Back", "Go back (Page Up)", self.back, "tour-back")
        self._on = button("Next", "Go on (Page Down)", self.forward, "tour-on")
        self._notes = button("Notes", "Show the lecturer's notes", self._toggle_notes, "toggle")
        leave = button("Leave", "Leave the tour; Tour brings you back", self.toggle)
        self._hint = styled(w.HTML("Page Down and Page Up also move through the tour."), "status")
        choices = styled(row(*self._choices.values()), "choices")
        moves = styled(row(self._back, self._on, self._notes, leave, self._hint), "tour-moves")
        self._card = styled(w.Box([self._words, choices, moves]), "tour")
        self.children = [self._card]
        self._with_notes = False
        self._draw()

    def _script(self, name: str) -> Script | None:
        """A link names a tour, and never a file."""
        if name == OWN and self.given and self.given.name == OWN:
            return self.given
        return load(name) if name in SHIPPED else None

    @property
    def script(self) -> Script:
        return self._script(self.place.of) or load(INTRODUCTION)

    @property
    def scene(self) -> Scene:
        return self.script.scenes[self.place.number - 1]

    @property
    def settings(self) -> dict[str, str]:
        """The place in the tour, for a link."""
        number, guess, of = self.place
        place = {"tour": str(number), "guess": guess, "of": "" if of == INTRODUCTION else of}
        return {key: text for key, text in place.items() if text and self.active}

    @property
    def unmet(self) -> tuple[str, ...]:
        """The controls that the scene on show leaves out."""
        return self.scene.hide if self.active and self.place.guess else ()

    def take_place(self, settings: dict[str, str], notices: list[str]) -> Place | None:
        """Remove the tour's keys from a link's settings. A bad value adds a notice."""
        of, guess = settings.pop("of", ""), settings.pop("guess", "")
        number = settings.pop("tour", "1" if of else None)
        if number is None and not guess:
            return None
        if (script := self._script(of or INTRODUCTION)) is None:
            notices.append(f"This app has no tour {reprlib.repr(of)}.")
            return None
        scenes = {str(key): scene for key, scene in enumerate(script.scenes, 1)}
        if number not in scenes:
            notices.append(f"The tour has no scene {reprlib.repr(number or '')}.")
            return None
        if guess and guess not in scenes[number].guesses:
            notices.append(f"Scene {number} of the tour has no choice {reprlib.repr(guess)}.")
            return None
        return Place(int(number), guess or scenes[number].guesses[0], script.name)

    def turned(self) -> None:
        """The app has opened a page. If that was not for the tour, the reader has left it."""
        if not self._opening:
            self.active = False
            self._draw()

    def go(self, place: Place, keep_page: bool = False) -> None:
        """Show a card, or what follows it. `keep_page` says that the page is open already."""
        self.place = place
        if place.guess and self.scene.link and not keep_page:
            self._opening = True
            try:
                self._open_scene(self.scene.link)
            finally:
                self._opening = False
        self.active = True
        self._draw()
        self._moved()

    def choose(self, guess: str) -> None:
        if self.active and not self.place.guess and guess in self.scene.guesses:
            self.go(self.place._replace(guess=guess))

    def _stops(self) -> list[Place]:
        """The way of a clicker."""
        return [
            Place(number, guess, self.place.of)
            for number, scene in enumerate(self.script.scenes, 1)
            for guess in scene.guesses
            if guess not in scene.choices
        ]

    def _neighbour(self, way: int) -> Place | None:
        stops = self._stops()
        index = stops.index(self.place._replace(guess=self.place.guess and "none")) + way
        return stops[index] if self.active and 0 <= index < len(stops) else None

    def forward(self) -> None:
        if place := self._neighbour(1):
            self.go(place)

    def back(self) -> None:
        if place := self._neighbour(-1):
            self.go(place)

    def toggle(self) -> None:
        """Leave, or return to the same place. A tour that has ended starts anew."""
        if self.active:
            self.turned()
            self._moved()
        elif self.place == self._stops()[-1]:
            self.go(self._stops()[0])
        else:
            self.go(self.place)

    def _toggle_notes(self) -> None:
        self._with_notes = not self._with_notes
        self._draw()

    def _write(self) -> None:
        scene, guess = self.scene, self.place.guess
        cards = Cards(self.script, self.place.number)
        if guess and scene.link:
            words = f"<p><small>{cards.count}</small> {cards.verdict(guess)}</p>"
        else:
            words = f"<small>{escape(self.script.title)} · {cards.count}</small>{cards.story()}"
        if guess and scene.question and not scene.link:
            words += f"<p>{cards.verdict(guess) if guess != 'none' else cards.answer()}</p>"
        if guess:
            words += cards.explanation()
        if self._with_notes:
            words += cards.notes()
        for key in self.unmet:
            words += f"<style>.rs-app:has([data-place]) .rs-key-{key} {{ display: none; }}</style>"
        for key, choice in self._choices.items():
            choice.show(cards.choice(key) if key in scene.choices and not guess else "")
        place = f"{self.place.number}{guess}"
        self._words.value = f'<div class="{NO_FORMULAS}" data-place="{place}">{words}</div>'

    def _draw(self) -> None:
        script, scene, guess = self.script, self.scene, self.place.guess
        about = f"{script.title}: {count(len(script.scenes), 'scene')}"
        self.button.tooltip = f"{about}, {script.minutes:g} minutes" if script.minutes else about
        try:
            if self.active:
                self._write()
            else:
                self._words.value = ""
        except RaresimError as error:  # a class has lower limits than the check had
            self._words.value = f'<p class="rs-error" role="alert">{escape(str(error))}</p>'
        asking = bool(scene.question and not guess)
        self._on.description = "Just show me" if asking else "Next"
        self._back.disabled = self._neighbour(-1) is None
        switch(self._on, "primary", not asking)
        switch(self._on, "hidden", self._neighbour(1) is None)
        switch(self._notes, "hidden", not scene.notes and not self._with_notes)
        switch(self._notes, "on", self._with_notes)
        switch(self._hint, "hidden", self._neighbour(-1) is not None)
        switch(self.button, "on", self.active)
        with self._card.hold_sync():
            switch(self._card, "asking", self.active and not (guess and scene.link))
            switch(self._card, "hidden", not self.active)
