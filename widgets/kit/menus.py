"""Menus, and the definitions of terms. Both open in the browser, without asking the kernel."""

from base64 import b64encode
from collections.abc import Callable
from functools import partial
from pathlib import Path

import anywidget
import ipywidgets as w

from raresim_widgets.kit.controls import button, styled

_STATIC = Path(__file__).parent.parent / "static"
# The plots' typeface, which docs/typeface.py cuts down for the pages.
TYPEFACE = "".join(
    f"@font-face {{ font-family: raresim; font-weight: {weight}; src: url(data:font/woff;base64,"
    f"{b64encode((_STATIC / f'typeface-{weight}.woff').read_bytes()).decode()}); }}"
    for weight in ("normal", "bold")
)


class Popups(anywidget.AnyWidget):
    """An invisible widget that brings the script and the typeface. One on a page is enough."""

    _esm = (_STATIC / "popups.js").read_text(encoding="utf-8")
    _css = TYPEFACE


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
