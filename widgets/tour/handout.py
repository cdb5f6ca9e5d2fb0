"""A tour as one HTML file to print. It holds all that it needs, and no script."""

from base64 import b64encode
from contextlib import closing
from html import escape
from pathlib import Path

from raresim.support.errors import RaresimError
from raresim_widgets.kit import limits
from raresim_widgets.kit.answers import answer_html
from raresim_widgets.kit.menus import TYPEFACE
from raresim_widgets.kit.panel import Opening
from raresim_widgets.panels.steer import Steer
from raresim_widgets.plots.theme import Look
from raresim_widgets.tour.cards import Cards
from raresim_widgets.tour.links import page_of
from raresim_widgets.tour.script import Scene, Script, within

LOOK = Look(width=900, height=400, density=1.5)
SEED = 1  # for a link that has none, so that two printings agree
_OF_THE_APP = (Path(__file__).parent.parent / "static" / "style.css").read_text("utf-8")
_STYLE = """
@page { margin: 16mm; }
body { max-width: 48em; margin: 0 auto; font: 10pt/1.4 raresim, "DejaVu Sans", sans-serif;
  --rs-accent: #0b5fa5; --rs-card: #f4f6f9; --rs-rule: #d5dae2; --rs-muted: #525c6b;
  print-color-adjust: exact; }
section { break-inside: avoid; border-top: 1px solid var(--rs-rule); padding: 0.5em 0 0.7em; }
h2 { margin: 0; font-size: 1.3em; color: var(--rs-accent); }
h3 { margin: 0.6em 0 0.3em; font-size: 1em; }
p, ul, ol, figure { margin: 0.4em 0; }
img { display: block; width: 88%; }
figcaption { font-size: 0.85em; color: var(--rs-muted); }
figcaption .rs-cards { display: flex; gap: 2em; }
.rs-letter { margin-right: 0.3em; }
.rs-for-lecturer { font-size: 0.9em; }
.rs-term { text-decoration-line: none; }
math[display="block"] { margin: 0.5em 0; }
p > i { margin-left: 1em; color: var(--rs-muted); }
"""


def _picture(scene: Scene) -> str:
    """The page at the end of its run."""
    kind, settings = page_of(scene.link)
    with closing(kind(Opening(LOOK, []), **{"seed": SEED} | settings)) as page:
        if isinstance(page, Steer):
            page.withhold(scene.hide)
        page.runner.set_visible(False)
        page.runner.finish(limits.RUN_SECONDS)
        if (frame := page.runner.frame) is None:
            raise RaresimError("its page shows no picture.")
        png = b64encode((frame.plot or page.plot)(LOOK).show(frame.data)._repr_png_()).decode()
        return (
            f'<figure><img src="data:image/png;base64,{png}" alt="{escape(page.asked)}">'
            f"<figcaption>{answer_html(frame, LOOK)}</figcaption></figure>"
        )


def _section(cards: Cards, answers: bool) -> str:
    scene = cards.scene
    parts = [f"<small>{cards.count}</small>", cards.story()]
    for letter in scene.choices:
        reply = cards.write.line(scene.replies.get(letter, "")) if answers else ""
        parts.append(f"<p>{cards.choice(letter)} <i>{reply}</i></p>")
    if answers and scene.question:
        parts.append(f"<p>{cards.answer()}</p>")
    if answers or not scene.question:  # a page gives its question's answer away
        parts.append(cards.explanation())
        parts.append(_picture(scene) if scene.link else "")
    if answers and (scene.notes or scene.minutes):
        parts.append(cards.notes())
    return f"<section>{''.join(parts)}</section>"


def handout(script: Script, answers: bool) -> str:
    """With `answers`, it also has the replies and the lecturer's notes."""
    sections = []
    for number in range(1, len(script.scenes) + 1):
        with within(f"scene {number}"):
            sections.append(_section(Cards(script, number), answers))
    title = escape(script.title) + (", with answers and notes" if answers else "")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{title}</title>'
        f"<style>{TYPEFACE}{_OF_THE_APP}{_STYLE}</style></head>"
        f"<body><main class='rs-handout'><h1>{title}</h1>{''.join(sections)}</main></body></html>\n"
    )


def save_handout(script: Script, answers: bool, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):  # so that it never replaces the tour itself
        raise RaresimError(f"The name of a handout must end in .html, and {path} does not.")
    if not path.parent.is_dir():
        raise RaresimError(f"There is no folder {path.parent}.")
    try:
        path.write_text(handout(script, answers), "utf-8")
    except OSError as error:
        raise RaresimError(f"Cannot write {path}: {error.strerror}.") from None
