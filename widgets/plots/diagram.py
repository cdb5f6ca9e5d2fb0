"""A small chain as a ring of states, with p and q on its arrows."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import findfont, get_font
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from raresim.chain import Chain
from raresim.support.arrays import Floats
from raresim.support.text import number
from raresim_widgets.plots.base import BOTTOM, FONT, LEFT, RIGHT, TOP, Plot
from raresim_widgets.plots.theme import UGLY

MOST_STATES, MOST_ARROWS, MOST_LETTERS = 12, 24, 12
FEW_ARROWS = 6  # the numbers on more would hide the paths, and stand under Details
LINE = 0.15  # inches, as all lengths here


def _drawn(chain: Chain) -> list[int]:
    """The start, and the states that a jump of a path can leave or enter."""
    drawn = chain.moving.copy()
    drawn[chain.start] = drawn[chain.target[chain.moving[chain.source]]] = True
    return np.flatnonzero(drawn).tolist()


def is_small(chain: Chain) -> bool:
    return chain.moving[chain.source].sum() <= MOST_ARROWS and len(_drawn(chain)) <= MOST_STATES


@dataclass(frozen=True, eq=False)
class Diagram:
    chain: Chain
    q: Floats | None = None
    method: str = ""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Diagram):
            return NotImplemented
        return self.chain is other.chain and self.q is other.q and self.method == other.method

    def arrows(self) -> list[tuple[int, int, float, float | None]]:
        """From, to, p and q of each jump that a path can take."""
        chain, q = self.chain, self.q
        return [
            (int(chain.source[i]), int(chain.target[i]), chain.p[i], None if q is None else q[i])
            for i in np.flatnonzero(chain.moving[chain.source])
        ]


def ring_order(states: int, pairs: list[tuple[int, int]]) -> list[int]:
    """An order round a ring in which few arrows cross, found by moving one state at a time."""
    links = np.array(sorted({(min(pair), max(pair)) for pair in pairs}), int).reshape(-1, 2)

    def cost(order: list[int]) -> float:
        a, b = np.sort(np.argsort(order)[links], axis=1).T
        crossings = (a[:, None] < a) & (a < b[:, None]) & (b[:, None] < b)
        return float(3 * crossings.sum() + np.minimum(b - a, states - b + a).sum())

    best = list(range(states))
    while True:
        moved = []
        for i, j in permutations(range(states), 2):
            rest = best[:i] + best[i + 1 :]
            moved.append([*rest[:j], best[i], *rest[j:]])
        better = min(moved, key=cost, default=best)
        if cost(better) >= cost(best):
            return best
        best = better


def _legible(chain: Chain, x: int) -> str:
    """A state's name, cut short; or its number, if the font lacks its letters."""
    name, font = str(chain.label(x)), get_font(findfont("sans"))
    if not all(font.get_char_index(ord(letter)) for letter in name[:100]):
        return f"state {x}"
    half = MOST_LETTERS // 2
    return name if len(name) <= MOST_LETTERS else f"{name[:half]}…{name[1 - half :]}"


def _chance(value: float) -> str:
    return f"{value:.3g}" if value >= 0.001 else number(value, 2)


def area_of(pane: Axes) -> tuple[float, ...]:
    """The whole place of a pane, margins too: left, bottom, width and height."""
    box, inches = pane.get_position(), np.divide(pane.figure.bbox.size, pane.figure.dpi)
    return *(box.p0 * inches - (LEFT, BOTTOM)), *(box.size * inches + (LEFT + RIGHT, TOP + BOTTOM))


class DiagramPane:
    """Part of the plot's background. A `brief` one has no title, and numbers only where few."""

    def __init__(self, plot: Plot[Any], area: tuple[float, ...], brief: bool = False) -> None:
        self.look, inches = plot.look, plot.figure.get_size_inches()
        corner, self.brief, self.numbered = np.array(area[:2]), brief, False
        self.size: Floats = np.array(area[2:])
        self.boxes: dict[int, tuple[Floats, Floats]] = {}  # each state's middle and half its size
        self.axes = plot.figure.add_axes((*corner / inches, *self.size / inches))
        self.axes.set(xlim=(0, self.size[0]), ylim=(0, self.size[1]))
        self.axes.set_axis_off()
        self._shown: Diagram | None = None

    def update(self, diagram: Diagram | None) -> None:
        if diagram == self._shown:
            return
        self._shown = diagram
        for artist in [*self.axes.patches, *self.axes.texts]:
            if not artist.get_animated():  # a live one belongs to the paths
                artist.remove()
        self.axes.stale = True
        if diagram:
            self._draw(diagram)

    def _write(self, at: Any, text: str, colour: str, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "size": FONT, "zorder": 4, **style}
        self.axes.text(at[0], at[1], text, color=colour, parse_math=False, **style)

    def _draw(self, diagram: Diagram) -> None:
        chain, look, states = diagram.chain, self.look, _drawn(diagram.chain)
        arrows = [(states.index(x), states.index(y), p, q) for x, y, p, q in diagram.arrows()]
        start = states.index(chain.start)
        title = "The chain" if len(states) == chain.states else "States in play"
        title += ", with p" + ("" if diagram.q is None else " and below it the method's q")
        size = min(FONT, 105 * self.size[0] / len(title))
        if not self.brief:
            corner = 0.1, self.size[1] - 0.16
            self._write(corner, title, look.ink, ha="left", weight="bold", size=size)
        self.numbered = not self.brief or len(arrows) <= FEW_ARROWS
        font = FONT - 1.5 if len(states) > 8 or self.size[0] < 4 else FONT
        names = [_legible(chain, x) for x in states]
        roles = np.select([chain.bad, chain.good], ["bad", "good"], "ugly")[states].tolist()
        roles[start] += ", start"
        widths = [max(len(a), 0.8 * len(b)) for a, b in zip(names, roles, strict=True)]
        halves = np.column_stack([np.multiply(widths, font / 235) + 0.08, [0.185] * len(names)])

        place = np.argsort(ring_order(len(states), [arrow[:2] for arrow in arrows]))
        centre = self.size / 2 - (0, 0 if self.brief else 0.15)
        radii = self.size / 2 - (max(halves[:, 0].max(), 0.45) + 0.14, 0.24 if self.brief else 0.5)
        spots = centre + radii * _ring((place - place[start]) % len(states), radii)
        self.boxes = dict(zip(states, zip(spots, halves, strict=True), strict=True))
        for state in zip(spots, halves, names, roles, strict=True):
            self._state(*state, font)

        taken = list(zip(spots, halves, strict=True))
        pairs, colour = {arrow[:2] for arrow in arrows}, look.colour(diagram.method)
        bulges = {(x, y): 0.15 if (y, x) in pairs else 0.0 for x, y in pairs}
        dot, everywhere = np.full(2, 0.01), np.linspace(0, 1, 20)
        lines = {
            (x, y): [(at, dot) for at in _curve(spots[x], spots[y], bulge, everywhere)]
            for (x, y), bulge in bulges.items()
        }
        backing = {"facecolor": look.paper, "edgecolor": "none", "alpha": 0.85, "pad": 0.5}
        for x, y, p, q in sorted(arrows, key=lambda a: np.hypot(*spots[a[0]] - spots[a[1]])):
            across, bulge = _across(spots[y] - spots[x]), bulges[x, y]
            self.axes.add_artist(
                FancyArrowPatch(
                    path=_between(spots[[x, y]], halves[[x, y]], bulge),
                    arrowstyle="-|>",
                    mutation_scale=13,
                    color=look.muted,
                    linewidth=1.1,
                )
            )
            if not self.numbered:
                continue
            texts = [(_chance(p), look.ink), *([] if q is None else [(_chance(q), colour)])]
            half = np.array([max(len(t) for t, _ in texts) * font / 235, len(texts) * LINE / 2])
            curve = _curve(spots[x], spots[y], bulge, [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74])
            beside = across * (abs(across) @ half + 0.03)
            choices = [*curve, *(curve + beside)]  # on its arrow, a number names no other
            others = [dot for pair, dots in lines.items() if pair != (x, y) for dot in dots]
            spot = choices[np.argmin(self._overlaps(np.array(choices), half, taken + others))]
            taken.append((spot, half))
            for row, (text, ink) in enumerate(texts):
                at = spot + np.array([0, half[1] - LINE * (row + 0.5)])
                weight = "bold" if row else "normal"
                self._write(at, text, ink, size=font - 0.5, weight=weight, bbox=backing)

    def _overlaps(self, at: Floats, half: Floats, taken: list[tuple[Floats, Floats]]) -> Floats:
        """For a label at each of these places, the area that it would hide or lose."""
        spots, halves = np.transpose(taken, (1, 0, 2))
        outside = np.maximum(abs(at - self.size / 2) + half - self.size / 2, 0).sum(1)
        common = np.clip(halves + half + 0.03 - abs(spots - at[:, None]), 0, 2 * halves + 0.03)
        return np.asarray(common.prod(2).sum(1) + outside)

    def _state(self, at: Floats, half: Floats, name: str, role: str, font: float) -> None:
        look = self.look
        colour = (
            look.ink if role.startswith("bad") else look.shade(UGLY)
        )  # the paths have the colours
        fill = 0.2 * np.array(to_rgb(colour)) + 0.8 * np.array(to_rgb(look.paper))
        box = FancyBboxPatch(
            tuple(at - half),
            2 * half[0],
            2 * half[1],
            boxstyle=f"round,pad=0,rounding_size={0.01 if role.startswith('bad') else 0.13}",
            facecolor=tuple(fill),
            edgecolor=colour,
            linewidth=2.4 if "start" in role else 1.3,
            zorder=3,
        )
        self.axes.add_artist(box)
        if self.brief:  # a newcomer needs no word for the states in between
            role = role.removeprefix("ugly").removeprefix(", ")
        self._write(at + np.array([0, 0.06 if role else 0]), name, look.ink, size=font)
        self._write(at - np.array([0, 0.095]), role, look.ink, size=font - 2, style="italic")


def _across(along: Floats) -> Floats:
    return np.asarray(along[::-1] * (1, -1) / np.hypot(*along))


def _curve(tail: Floats, head: Floats, bulge: float, shares: Any) -> Floats:
    """Points at these shares of the way along an arrow."""
    t = np.asarray(shares)[:, None]
    return np.asarray(tail + t * (head - tail) + 4 * t * (1 - t) * bulge * _across(head - tail))


def _between(ends: Floats, halves: Floats, bulge: float) -> Path:
    """The part of an arrow outside its two states. Matplotlib's own clipping takes 7 ms an end."""
    shares = np.linspace(0, 1, 200)
    points = _curve(ends[0], ends[1], bulge, shares)
    outside = (abs(points[:, None] - ends) - halves).max(axis=2).min(axis=1) > 0.02
    first, last = shares[outside][[0, -1]] if outside.sum() > 1 else (0.45, 0.55)
    tail, middle, head = _curve(ends[0], ends[1], bulge, [first, (first + last) / 2, last])
    return Path([tail, 2 * middle - (tail + head) / 2, head], [Path.MOVETO, *[Path.CURVE3] * 2])


def _ring(places: Any, radii: Floats) -> Floats:
    """Points of the unit circle, clockwise from the left, that are evenly spaced on an ellipse."""
    angles = np.linspace(np.pi, -np.pi, 200)
    length = np.cumsum(np.hypot(radii[0] * np.sin(angles), radii[1] * np.cos(angles)))
    chosen = np.interp(places / len(places) * length[-1], length, angles)
    return np.column_stack([np.cos(chosen), np.sin(chosen)])
