"""Reads a tour's file. docs/tours.md gives the format, and `checking.py` tries the rest."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from raresim.formats.source import Source, quoted
from raresim.parameters import checked, unknown
from raresim.support.errors import RaresimError
from raresim.support.toml import STRING_OR_COMMENT, read_toml
from raresim_widgets.tour.links import query_of

VERSION = 1
INTRODUCTION, OWN = "introduction", "own"  # names in links: the app's tour, and a user's file
SHIPPED = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
LETTERS = "abcde"  # as on voting cards
MOST_BYTES = 500_000  # thirty times a lecture
MOST_LISTS = 2000  # each scene counts as two, and so does each of its lists and tables
_TEXTS = "title", "text", "question", "explanation", "notes", "right", "link"
_HEADING = re.compile(r"^[ \t]*\[\[[ \t]*scene[ \t]*\]\]", re.MULTILINE)
_ESCAPE = re.compile(r'\\[^"\s]')  # in double quotes; the others end no word of LaTeX
_KINDS: dict[type, str] = {str: "text in quotes", list: "a list", dict: "a table"}


class Sketch(NamedTuple):
    """A drawing of a queue."""

    n: int
    up: float | None  # the chance of an arrival


class Scene(NamedTuple):
    title: str
    text: str
    question: str
    explanation: str
    notes: str
    right: str
    link: str  # a query, or empty
    choices: Mapping[str, str]  # by letter
    replies: Mapping[str, str]
    hide: tuple[str, ...]  # keys of the page's controls
    sketch: Sketch | None
    minutes: float

    @property
    def guesses(self) -> tuple[str, ...]:
        """Its stops, as links name them: the card, and then what is shown after each guess."""
        shows = self.question or self.link or self.explanation
        card = [""] if self.text or self.question or self.sketch or not shows else []
        return (*card, *(["none"] if shows else []), *self.choices)


class Script(NamedTuple):
    name: str
    title: str
    links: Mapping[str, str]  # queries that only its numbers use
    scenes: tuple[Scene, ...]
    text: str  # of the file

    @property
    def minutes(self) -> float:
        return sum(scene.minutes for scene in self.scenes)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put `place` before the message of a mistake."""
    try:
        yield
    except RaresimError as error:
        raise RaresimError(f"{place}: {error}") from None


def load(tour: str | Path) -> Script:
    """The shipped tour of this name, or else the file at this path."""
    if tour in SHIPPED:
        return _shipped(tour)
    try:
        with Path(tour).expanduser().open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise RaresimError(
            f"Cannot read the tour {tour}: {reason}. raresim's own are {', '.join(SHIPPED)}."
        ) from None
    if len(data) > MOST_BYTES:
        raise RaresimError(f"{tour} is larger than a tour's limit of {MOST_BYTES:,} bytes.")
    source = Source(str(tour), data)
    if source.guessed:
        raise source.error(None, "save this file with the encoding UTF-8.")
    text = source.text
    with within(str(tour)):
        return _script(OWN, text)


def kept_in(folder: str, script: Script) -> str:
    """What `load` takes to give this tour again, whatever becomes of the author's file."""
    if script.name != OWN:
        return script.name
    copy = Path(folder) / "tour.toml"
    copy.write_text(script.text, "utf-8")
    return str(copy)


@cache
def _shipped(name: str) -> Script:
    return _script(name, SHIPPED[name].read_text("utf-8"))


def _script(name: str, text: str) -> Script:
    table = _document(text)
    if "version" not in table:
        raise RaresimError(f"a tour begins with the line: version = {VERSION}")
    if (version := checked("version", table["version"], int, least=1)) > VERSION:
        raise RaresimError(f"this tour has version {version}, which needs a newer raresim.")
    _only(table, ("version", "title", "links", "scene"))
    links = {}
    for key, link in _texts(table, "links").items():
        with within(f"links.{key}"):
            links[key] = query_of(link)
    entries = table.get("scene")
    if not (entries and isinstance(entries, list) and all(isinstance(x, dict) for x in entries)):
        raise RaresimError("each scene begins with the line [[scene]], and a tour needs one.")
    scenes = []
    for number, entry in enumerate(entries, 1):
        with within(f"scene {number}"):
            scenes.append(_scene(entry))
    return Script(name, _value(table, "title", str) or "Tour", links, tuple(scenes), text)


def _document(text: str) -> dict[str, Any]:
    for string in STRING_OR_COMMENT.finditer(text):
        words = string[0].replace("\\\\", "")
        if words.startswith('"') and "$" in words and _ESCAPE.search(words):
            line = text.count("\n", 0, string.start()) + 1
            raise RaresimError(
                f"{_place(text, line)}: in double quotes, a backslash spoils a formula. "
                "Put this text between ''' and '''."
            )
    try:
        return read_toml(text, MOST_LISTS, MOST_LISTS)
    except RaresimError:
        raise
    except (ValueError, RecursionError) as error:
        message, _, position = str(error).partition(" (at ")
        found = re.match(r"line (\d+)", position)
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        hint = "Any text may stand between ''' and '''."
        written = text.split("\n")[line - 1]
        if re.search(r"=\s*[“”„‘’]|[“”‘’]\s*$", written):
            hint = "Use straight quotes around a text, not curly ones."
        elif "\u00a0" in written:
            hint = "Replace the line's non-breaking spaces with ordinary ones."
        raise RaresimError(f"{_place(text, line)}: this is not TOML ({message}). {hint}") from None


def _place(text: str, line: int) -> str:
    scene = len(_HEADING.findall("\n".join(text.split("\n")[:line])))
    return f"scene {scene}, line {line}" if scene else f"line {line}"


def _only(table: Mapping[str, Any], keys: Collection[str], what: str = "key") -> None:
    for key in table:
        if key not in keys:
            raise unknown(what, key, keys)


def _value(table: Mapping[str, Any], key: str, kind: type) -> Any:
    value = table.get(key, kind())
    if not isinstance(value, kind):
        raise RaresimError(f"{key} must be {_KINDS[kind]}, not {quoted(value)}.")
    return value.strip() if isinstance(value, str) else value


def _texts(table: Mapping[str, Any], key: str) -> dict[str, str]:
    entries = _value(table, key, dict)
    with within(key):
        return {name: _value(entries, name, str) for name in entries}


def _by_letter(table: Mapping[str, Any], key: str) -> dict[str, str]:
    """The screen has capitals, so a file may have them too."""
    texts = _texts(table, key)
    lowered = dict(sorted((letter.lower(), text) for letter, text in texts.items()))
    if len(lowered) < len(texts):
        raise RaresimError(f"{key} has a letter twice.")
    return lowered


def _scene(table: dict[str, Any]) -> Scene:
    _only(table, Scene._fields)
    texts = {key: _value(table, key, str) for key in _TEXTS}
    if not texts["title"]:
        raise RaresimError("it needs a title.")
    texts["right"] = texts["right"].lower()
    with within("link"):
        texts["link"] = texts["link"] and query_of(texts["link"])
    scene = Scene(
        **texts,
        choices=_by_letter(table, "choices"),
        replies=_by_letter(table, "replies"),
        hide=tuple(map(str, _value(table, "hide", list))),
        sketch=_sketch(_value(table, "sketch", dict)),
        minutes=checked("minutes", table.get("minutes", 0), least=0, most=600),
    )
    if scene.question or scene.choices or scene.replies or scene.right:
        _check_question(scene)
    if scene.hide and not scene.link:
        raise RaresimError("hide names controls of a page, so it needs a link.")
    return scene


def _check_question(scene: Scene) -> None:
    letters = list(scene.choices)
    if not scene.question:
        raise RaresimError("choices, replies and right need a question.")
    lettered = letters == list(LETTERS[: len(letters)])
    if len(letters) < 2 or not lettered or not all(scene.choices.values()):
        raise RaresimError(
            f"a question needs 2 to {len(LETTERS)} texts: choices.a, choices.b and so on."
        )
    if scene.right not in letters:
        raise RaresimError(f"right must be one of {', '.join(letters)}, not {quoted(scene.right)}.")
    _only(scene.replies, letters, "letter of a reply")


def _sketch(table: dict[str, Any]) -> Sketch | None:
    if not table:
        return None
    _only(table, Sketch._fields, "key of a sketch")
    n = checked("sketch.n", table.get("n"), int, least=2)
    up = checked("sketch.up", table["up"], least=0, most=1) if "up" in table else None
    return Sketch(n, up)
