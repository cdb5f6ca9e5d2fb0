"""The bar above the page that leads through the scenes.

A question hides the page, which would give its answer away. The reply then stands above the scene.
static/browser.js turns Page Down and Page Up into clicks on the two buttons that move.
"""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import ipywidgets as w

from raresim_widgets.kit.controls import button, row, styled, switch
from raresim_widgets.tour import cards
from raresim_widgets.tour.scenes import SCENES

END = len(SCENES) + 1  # the number of the summary
GUESSES = {"a": 0, "b": 1, "c": 2, "none": None}  # as links name them


class Place(NamedTuple):
    number: int = 1
    guess: str = ""  # empty while the question is open


class Tour(w.VBox):
    """`open_scene` is given a link's query, and `moved` is called when `settings` has changed."""

    def __init__(self, open_scene: Callable[[str], None], moved: Callable[[], None]) -> None:
        super().__init__()
        self._open_scene, self._moved = open_scene, moved
        self.place, self.active, self._opening = Place(), False, False
        about = f"New to this? A guided tour: {len(SCENES)} scenes, 10 minutes"
        self.button = button("Tour", about, self._toggle, "toggle", "primary")
        self._words = styled(w.HTML(), "tour-words")
        self._choices = [
            button("", "Make this your prediction", partial(self.choose, key), "choice")
            for key in "abc"
        ]
        self._back = button("Back", "Go back (Page Up)", self.back, "tour-back")
        self._on = button("Next", "Go on (Page Down)", self.forward, "tour-on")
        self._own = button("Steer it yourself", "Open the page", self._steer, "choice")
        leave = button("Leave", "Leave the tour; Tour brings you back", self._toggle)
        self._hint = styled(w.HTML("Page Down and Page Up also move through the tour."), "status")
        choices = styled(row(*self._choices, self._own), "choices")
        moves = styled(row(self._back, self._on, leave), "tour-moves")
        self._card = styled(w.Box([self._words, choices, moves, self._hint]), "tour")
        self.children = [self._card]
        self._draw()

    @property
    def settings(self) -> dict[str, str]:
        """The place in the tour, for a link."""
        place = {"tour": str(self.place.number), "guess": self.place.guess}
        return {key: text for key, text in place.items() if text and self.active}

    @property
    def unmet(self) -> tuple[str, ...]:
        """The controls that the scene on show leaves out."""
        number, guess = self.place
        return SCENES[number - 1].unmet if self.active and guess else ()

    @staticmethod
    def take_place(settings: dict[str, str], notices: list[str]) -> Place | None:
        """Remove the tour's keys from a link's settings. A bad value adds a notice."""
        number, guess = settings.pop("tour", None), settings.pop("guess", "")
        if number is None and not guess:
            return None
        if number is None or number not in map(str, range(1, END + 1)):
            notices.append(f"The tour has no scene {reprlib.repr(number or '')}.")
            return None
        if guess and (guess not in GUESSES or number == str(END)):
            notices.append(f"Scene {number} of the tour has no choice {reprlib.repr(guess)}.")
            return None
        return Place(int(number or 1), guess)

    def turned(self) -> None:
        """The app has opened a page. If that was not for the tour, the reader has left it."""
        if not self._opening:
            self.active = False
            self._draw()

    def go(self, place: Place, keep_page: bool = False) -> None:
        """Show a question, or its reply. `keep_page` says that the scene is open already."""
        if place.guess and not keep_page:
            self._opening = True
            try:
                self._open_scene(SCENES[place.number - 1].query)
            finally:
                self._opening = False
        self.place, self.active = place, True
        self._draw()
        self._moved()

    def choose(self, guess: str) -> None:
        if self.active and not self.place.guess and self.place.number < END:
            self.go(Place(self.place.number, guess))

    def forward(self) -> None:
        if self.active and self.place.guess:
            self.go(Place(self.place.number + 1))
        else:
            self.choose("none")

    def back(self) -> None:
        number, guess = self.place
        if self.active and (guess or number > 1):
            self.go(Place(number) if guess else Place(number - 1, "none"))

    def _toggle(self) -> None:
        if self.active:
            self.turned()
            self._moved()
        else:
            self.go(Place() if self.place.number == END else self.place)

    def _steer(self) -> None:
        self._open_scene("page=steer")

    def _draw(self) -> None:
        number, guess = self.place
        asking = not guess and number < END
        if self.active:
            if guess:
                words = cards.reply(number, GUESSES[guess])
            else:
                words = cards.question(number) if asking else cards.summary()
            self._words.value = f'<div data-place="{number}{guess}">{words}</div>'
        for choice, text in zip(
            self._choices, SCENES[(number - 1) % len(SCENES)].choices, strict=True
        ):
            choice.description = text
            switch(choice, "hidden", not asking)
        self._on.description = "Just show me" if asking else "Next"
        self._back.disabled = self.place == Place()
        switch(self._on, "primary", bool(guess))
        switch(self._on, "hidden", number == END)
        switch(self._own, "hidden", number < END)
        switch(self._hint, "hidden", bool(guess))
        switch(self.button, "on", self.active)
        with self._card.hold_sync():
            switch(self._card, "asking", self.active and not guess)
            switch(self._card, "hidden", not self.active)
