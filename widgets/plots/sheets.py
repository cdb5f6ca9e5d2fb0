"""A plot as numbers. A sheet is one whole picture, and a packet is what changed since the last."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from raresim.support.cancel import Cancelled
from raresim_widgets.plots import glyphs
from raresim_widgets.plots.labels import Label
from raresim_widgets.plots.recorder import Recorder
from raresim_widgets.plots.scales import scale_of
from raresim_widgets.plots.theme import Look

Sheet = dict[str, Any]


class Traced(Protocol):
    """What a `Plot` tells its tracer."""

    figure: Figure
    look: Look
    jumping: Any
    left_unread: Any
    meanings: Any
    bounds: Any
    draggable: Any


class _Backdrop(NamedTuple):
    """All of a pane that is not live."""

    live: dict[Artist, float]  # the artists that it leaves room for, with their z-order
    layers: list[Any]  # from the bottom up: recorded items, and those artists between them
    about: dict[str, Any]  # for the readout


def _with_insets(axes: Any) -> Iterator[Axes]:
    yield axes
    for child in axes.child_axes:
        yield from _with_insets(child)


def _changed(artist: Artist) -> bool:
    backing = artist.get_bbox_patch() if isinstance(artist, Text) else None
    return artist.stale or bool(backing and backing.stale)


class Tracer:
    """Makes the sheets of one plot. It records a pane or a live artist only when that changed."""

    def __init__(self, plot: Traced) -> None:
        self._plot, self._count = plot, count()
        self._keys: WeakKeyDictionary[Artist, str] = WeakKeyDictionary()
        self._anchors: WeakKeyDictionary[Label, tuple[int, int]] = WeakKeyDictionary()
        self._recorder: Recorder | None = None
        self._items: dict[str, dict[str, Any]] = {}
        self._backdrops: dict[str, _Backdrop] = {}

    def forget(self) -> None:
        """Drawing the figure in another way clears the marks that say what has changed."""
        self._items, self._backdrops = {}, {}

    def _key(self, artist: Artist) -> str:
        if artist not in self._keys:
            self._keys[artist] = f"a{next(self._count)}"
        return self._keys[artist]

    def sheet(self, wanted: Callable[[], bool]) -> Sheet:
        """Raises `Cancelled` once it is not `wanted`. The next sheet uses what was recorded."""
        plot, figure = self._plot, self._plot.figure
        width, height = map(float, figure.bbox.size)
        if self._recorder is None or self._recorder.get_canvas_width_height() != (width, height):
            self._recorder = Recorder(figure.dpi, (width, height), plot.look.density)
            self.forget()
        items, panes = {}, {}
        for child in sorted(figure.get_children(), key=Artist.get_zorder):
            if child is figure.patch or not child.get_visible():
                continue
            if not isinstance(child, Axes):
                name = self._key(child)
                items[name] = self._items[name] = self._item(child, "")
                continue
            key, family = self._key(child), list(_with_insets(child))
            live = {a: a.zorder for part in family for a in part.get_children() if a.get_animated()}
            known = self._backdrops.get(key)
            if not known or known.live != live or any(part.stale for part in family):
                self._backdrops[key] = self._backdrop(child, live)
                for artist in live:
                    self._items.pop(self._key(artist), None)
            panes[key] = self._backdrops[key]
            for part in family:
                part.stale = False
            for number, layer in enumerate(panes[key].layers):
                if not wanted():
                    raise Cancelled
                if isinstance(layer, dict):
                    items[f"{key}.{number}"] = layer
                elif layer.get_visible():
                    name = self._key(layer)
                    items[name] = self._items[name] = self._item(layer, key)
        self._items, self._backdrops = dict(items), panes  # a sheet must not change later
        return {
            "size": self._recorder.box(figure.bbox)[2:],
            "colours": [to_hex(figure.get_facecolor()), plot.look.ink],
            "panes": {key: backdrop.about for key, backdrop in panes.items()},
            "names": self._names(),
            "handles": self._handles(),
            "order": list(items),
            "items": items,
        }

    def _backdrop(self, axes: Axes, live: dict[Artist, float]) -> _Backdrop:
        assert self._recorder
        key = self._key(axes)
        first, *rest = self._recorder.record_around(axes, live)
        fixed = (a for a in (*axes.lines, *axes.collections) if not a.get_animated())
        series = [self._recorder.record(a) for a in fixed if self._readable(a)]
        layers: list[Any] = [{"pane": key, "strokes": first, "fixed": True, "series": series}]
        for part in filter(None, rest):
            layers.append({"pane": key, "strokes": part} if isinstance(part, list) else part)
        return _Backdrop(live, layers, self._pane(axes))

    def _pane(self, axes: Axes) -> dict[str, Any]:
        assert self._recorder
        return {
            "box": self._recorder.box(axes.bbox),
            "x": scale_of(axes.xaxis),
            "y": scale_of(axes.yaxis),
            "title": axes.get_title("left") or axes.get_title(),
            "bounds": [x if x is None else float(x) for x in self._plot.bounds.get(axes, ())],
            "read": axes.axison and axes not in self._plot.left_unread,
        }

    def _readable(self, artist: Artist) -> bool:
        """Whether the artist's points are data."""
        if artist in self._plot.left_unread or artist.axes is None or artist.get_alpha() == 0:
            return False
        if isinstance(artist, PathCollection):
            return artist.get_offset_transform() is artist.axes.transData
        return isinstance(artist, Line2D) and artist.get_transform() is artist.axes.transData

    def _item(self, artist: Artist, pane: str) -> dict[str, Any]:
        assert self._recorder
        kept = None if _changed(artist) else self._items.get(self._key(artist))
        if isinstance(artist, Label):
            kept = self._shifted(artist, kept)
        if kept:
            return kept
        item: dict[str, Any] = {"pane": pane, "strokes": self._recorder.record(artist)}
        if artist in self._plot.jumping:
            item["jump"] = True
        if means := self._plot.meanings.get(artist):
            item["means"] = means
        elif means is not None:
            item |= {"asked": True, "means": artist.get_text() if isinstance(artist, Text) else ""}
        if self._readable(artist) and artist.axes in self._plot.figure.axes:
            name = str(artist.get_label())
            item["read"] = "" if name.startswith("_") else name
        return item

    def _shifted(self, label: Label, kept: dict[str, Any] | None) -> dict[str, Any] | None:
        """The item of a label that has at most moved, if it can be had without drawing it."""
        assert self._recorder
        place = self._recorder.place(label.get_transform().transform(label.get_unitless_position()))
        before = self._anchors.pop(label, None)
        if label.leader is not None or not np.isfinite(place).all():
            return None
        x, y = self._anchors[label] = round(place[0]), round(place[1])
        if not (kept and before):
            return None
        strokes = [
            one
            | {"xy": [one["xy"][0] + x - before[0], one["xy"][1] + y - before[1], *one["xy"][2:]]}
            for one in kept["strokes"]
            if one["xy"]
        ]
        return kept | {"strokes": strokes}

    def _names(self) -> dict[str, dict[str, str]]:
        """In each pane, the name of the lines of each colour that has just one label."""
        names = {}
        for axes in self._plot.figure.axes:
            found: dict[str, list[str]] = {}
            for text in axes.texts:
                if (
                    isinstance(text, Label)
                    and text.names
                    and text.get_visible()
                    and text.get_text()
                ):
                    found.setdefault(to_hex(text.get_color()), []).append(text.get_text())
            names[self._key(axes)] = {key: one[0] for key, one in found.items() if len(one) == 1}
        return names

    def _handles(self) -> list[dict[str, Any]]:
        found = []
        for name, group in self._plot.draggable.items():
            line, points = group.line, np.asarray(group.line.get_xydata(), float)
            if line.get_visible() and line.axes and self._key(line.axes) in self._backdrops:
                found.append(
                    {
                        "name": name,
                        "pane": self._key(line.axes),
                        "points": [p.tolist() if np.isfinite(p).all() else None for p in points],
                        "moves": group.moves,
                        "ranges": group.ranges(),
                        "step": group.step,
                        "titles": list(group.titles),
                        "items": [self._key(artist) for artist in (line, *group.followers)],
                    }
                )
        return found


class Packer:
    """Leaves out of each sheet what its one receiver has already."""

    def __init__(self) -> None:
        self._last: Sheet = {"items": {}}
        self._glyphs: set[int] = set()

    def packet(self, sheet: Sheet) -> Sheet:
        last, self._last = self._last, sheet
        packet = {key: x for key, x in sheet.items() if key != "items" and x != last.get(key)}
        before = last["items"]
        packet["items"] = {key: x for key, x in sheet["items"].items() if x != before.get(key)}
        strokes = (stroke for item in packet["items"].values() for stroke in item["strokes"])
        new = {n for stroke in strokes for n in stroke.get("glyphs", ())[::3]} - self._glyphs
        self._glyphs |= new
        return packet | {"glyphs": {number: glyphs.outlines[number] for number in new}}


def compressed(content: object, level: int = 3) -> bytes:
    return zlib.compress(
        json.dumps(content, separators=(",", ":"), allow_nan=False).encode(), level
    )
