"""The control for one declared parameter."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any, TypeVar

import ipywidgets as w
import numpy as np

from raresim.parameters import Parameter
from raresim.support.toml import format_value, fraction, parse_value
from raresim_widgets.plots.names import PLAINLY, method_called, spelled_out

W = TypeVar("W", bound=w.DOMWidget)
MAX_TEXT = 20_000  # characters in one box
CUSTOM = "Custom", "(custom)"  # the title and the key that stand for an edited preset
# Colab's ipywidgets 7 writes every label, and the suggestions of a box, into the page as HTML.
_WRITES_HTML = w.__version__.startswith("7.")
_STARTS_FORMULA = re.compile(r"[$\\]")


def styled(widget: W, *classes: str) -> W:
    for name in classes:
        widget.add_class(f"rs-{name}")
    return widget


def switch(widget: w.DOMWidget, name: str, on: bool) -> None:
    """Add or remove one of our CSS classes."""
    (widget.add_class if on else widget.remove_class)(f"rs-{name}")


def row(*children: w.Widget) -> w.HBox:
    return styled(w.HBox(children), "row")


def button(text: str, explanation: str, action: Callable[[], object], *classes: str) -> w.Button:
    made = w.Button(description=text, tooltip=explanation)
    made.on_click(lambda _: action())
    return styled(made, "button", *classes)


def described(text: str) -> dict[str, Any]:
    """The keywords that label a widget with `text`, exactly as it is written.

    Jupyter gives every label to MathJax, which finds no formula across the border of an element.
    The signs go as numbers, or Jupyter would set a formula aside before it reads the HTML.
    """
    if not (_WRITES_HTML or _STARTS_FORMULA.search(text)):
        return {"description": text}
    html = _STARTS_FORMULA.sub(lambda sign: f"<span>&#{ord(sign[0])};</span>", escape(text))
    if _WRITES_HTML:
        return {"description": html}
    return {"description": html, "description_allow_html": True}


def suggestions(names: Iterable[object]) -> list[str]:
    """The options of a `Combobox` that offers these names, exactly as they are written."""
    return [escape(str(name)) if _WRITES_HTML else str(name) for name in names]


def dispose(widget: w.Widget) -> None:
    """Close a widget with all its parts, which the kernel would otherwise keep for ever."""
    for child in getattr(widget, "children", ()):
        if hasattr(child, "runner"):  # a panel, which must also stop its run
            child.close()
        else:
            dispose(child)
    for part in "layout", "style":
        if isinstance(getattr(widget, part, None), w.Widget):
            getattr(widget, part).close()
    w.Widget.close(widget)


def slider_stops(declared: Parameter) -> list[float]:
    """The round values that a slider moves through."""
    assert declared.slider
    low, high = declared.slider
    if declared.log:
        span = math.log10(high / low)
        fine = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9] if span < 5 else [1, 2, 3, 5]
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        stops = [float(f"{m}e{power}") for power in powers for m in fine]
    else:
        step = 10.0 ** math.floor(math.log10((high - low) / 20))
        step *= 5 if (high - low) / step > 199 else 1
        stops = [float(f"{x:.10g}") for x in np.arange(math.ceil(low / step), high / step) * step]
    inside = {low, high, *(x for x in stops if low < x < high)}
    return sorted({round(x) if declared.kind is int else float(x) for x in inside})


def shown(value: Any) -> str:
    if type(value) is int and value >= 10**6 and float(f"{value:.2g}") == value:
        value = float(value)
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return "" if value is None else format_value(value)


def _listed(title: str) -> str:
    """Every picker lists a method in the same way."""
    method = method_called(title)
    return spelled_out(method) if method else title


def _defined(title: str | None) -> str:
    """The plain words under a picker of methods."""
    return PLAINLY.get(method_called(title or "") or "", "")


class Control:
    """A picker, a tick box or a text box, with a slider if the parameter declares one.

    The box accepts any valid value, also beyond the ends of the slider.
    """

    def __init__(
        self,
        declared: Parameter,
        value: Any,
        changed: Callable[[], None],
        titles: Mapping[str, str] | None = None,
    ) -> None:
        self.declared, self._changed, self._quiet = declared, changed, False
        meaning = declared.meaning[:1].upper() + declared.meaning[1:]
        label = f"{meaning} {declared.symbol}".strip()
        about = {**described(label), "tooltip": f"{label}: {declared.allowed}"}
        self.slider: w.IntSlider | None = None
        self.picked = False  # whether the user has just chosen from this picker
        self._edited = ""  # the choice that "Custom" stands for
        if declared.choices:
            listed = {key: _listed(title) for key, title in (titles or {}).items()}
            options = [(listed.get(key, key), key) for key in declared.choices]
            about["tooltip"] = f"{label}: choose from the list"
            self.box = styled(w.Dropdown(options=options, **about), "wide")
        elif declared.kind is bool:
            self.box = w.Checkbox(indent=False, **about)
        else:
            optional = "automatic" if declared.default is None else ""
            self.box = w.Text(continuous_update=False, placeholder=optional, **about)
            styled(self.box, "wide" if declared.depth or declared.kind is str else "number")
        if declared.slider and not declared.depth:
            self._stops = slider_stops(declared)
            self.slider = w.IntSlider(max=len(self._stops) - 1, readout=False, tooltip=label)
        self.set(value)
        self.box.observe(self._typed, "value")
        if self.slider:
            self.slider.observe(self._slid, "value")
        parts = [self.box, self.slider] if self.slider else [self.box]
        if any(map(method_called, (titles or {}).values())):
            parts.append(definition := styled(w.HTML(), "story", "plainly"))
            w.dlink((self.box, "label"), (definition, "value"), _defined)
        self.widget = styled(w.VBox(parts), "control", f"key-{declared.name}")

    @property
    def value(self) -> Any:
        """The valid value, or a `RaresimError` that says what is wrong with the text."""
        value = self._edited if self.box.value == CUSTOM[1] and self._edited else self.box.value
        if isinstance(self.box, w.Text) and self.declared.kind is not str:
            value = read_text(self.declared, value)
        return self.declared.check(value)

    def set(self, value: Any) -> None:
        """Show `value` without reporting a change."""
        self._quiet = True
        self.box.value = shown(value) if isinstance(self.box, w.Text) else value
        self._move_slider(value)
        self._quiet = False

    def call_custom(self, custom: bool) -> None:
        """Let a picker show "Custom" in place of its choice, which stays its value."""
        if custom != (CUSTOM in self.box.options) or custom != (self.box.value == CUSTOM[1]):
            self._edited, self._quiet = self.value, True
            usual = [option for option in self.box.options if option != CUSTOM]
            with self.box.hold_sync():
                self.box.options = [*usual, CUSTOM] if custom else usual
                self.box.value = CUSTOM[1] if custom else self._edited
            # A browser that gets new options keeps the old index, so it is told again.
            self.box.send_state("index")
            self._quiet = False

    def _move_slider(self, value: Any) -> None:
        if self.slider and type(value) in (int, float) and abs(value) < 1e300:
            self.slider.value = min(int(np.searchsorted(self._stops, value)), self.slider.max)

    def _typed(self, _change: object) -> None:
        if not self._quiet:
            self._quiet = self.picked = True
            if self.slider:
                self._move_slider(read_text(self.declared, self.box.value))
            self._quiet = False
            self._changed()

    def _slid(self, change: Any) -> None:
        if not self._quiet:
            self._quiet = True
            self.box.value = shown(self._stops[change.new])
            self._quiet = False
            self._changed()


def read_text(declared: Parameter, text: str) -> Any:
    """The value that a user means by `text`. A list may leave out its outer brackets."""
    text = text.strip()
    if declared.kind is str and not declared.depth:
        return text
    if not text or len(text) > MAX_TEXT:
        return text or None
    if declared.depth and not text.replace(" ", "").startswith("[" * declared.depth):
        text = f"[{text}]"
    return fraction(parse_value(text))
