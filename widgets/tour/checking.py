"""Finds a tour's mistakes before anybody is watching."""

from pathlib import Path

from raresim.parameters import unknown
from raresim_widgets.tour.links import shown_by
from raresim_widgets.tour.script import Script, load, within
from raresim_widgets.tour.text import Writer


def load_checked(tour: str | Path) -> Script:
    """Read a tour, open its links, and write all its texts with their numbers."""
    script = load(tour)
    for name, link in script.links.items():
        with within(f"{tour}: links.{name}"):
            shown_by(link)
    for number, scene in enumerate(script.scenes, 1):
        with within(f"{tour}: scene {number}"):
            with within("link"):
                controls = shown_by(scene.link).controls if scene.link else ()
            for key in scene.hide:
                if key not in controls:
                    raise unknown("control to hide", key, controls)
            write = Writer(scene.link, script.links)
            for text in scene.text, scene.explanation, scene.notes:
                write.paragraphs(text)
            for text in scene.title, scene.question, *scene.choices.values():
                write.line(text)
            for text in scene.replies.values():
                write.line(text)
    return script
