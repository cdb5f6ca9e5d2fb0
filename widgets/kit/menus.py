"""Menus, and the definitions of terms. Both open in the browser, without asking the kernel."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import anywidget
import ipywidgets as w

from raresim_widgets.kit.controls import button, styled


class Popups(anywidget.AnyWidget):
    """An invisible widget that brings the script. One on a page is enough."""

    _esm = (Path(__file__).parent.parent / "static" / "popups.js").read_text(encoding="utf-8")


def menu(title: str, explanation: str, *items: w.Widget) -> w.VBox:
    opener = styled(w.Button(description=title, tooltip=explanation), "button", "opener")
    return styled(w.VBox([opener, styled(w.VBox(items), "items")]), "menu")


def export_menu(save: Callable[[str], object], with_details: bool) -> w.Widget:
    """`save` gets a kind of file, as `Panel.export` names it."""
    kinds = {
        "PNG": "the plot as PNG",
        "SVG": "the plot as SVG",
        "CSV": "the data as CSV",
        "HTML": "the run as a page that replays it",
    }
    if with_details:
        kinds |= {f"Details {k}": f"the plots under Details as {k}" for k in ("PNG", "SVG")}
    items = [button(k, f"Save {what}", partial(save, k.lower())) for k, what in kinds.items()]
    return menu("Export", "Save the plot or its data", *items)
