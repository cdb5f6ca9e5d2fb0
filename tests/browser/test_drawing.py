"""The browser's picture against matplotlib's. No server runs."""

import io
from base64 import b64decode
from unittest.mock import patch

import numpy as np
import pytest
from matplotlib import patches
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patheffects import withStroke
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from raresim_widgets.app import panels
from raresim_widgets.kit import limits, replay
from raresim_widgets.plots.base import Plot, set_limits
from raresim_widgets.plots.drawing import SETTINGS
from raresim_widgets.plots.theme import Look

LOOK = Look(density=2)  # a whole number of dots per inch, which Agg needs to size its fonts
NEAR = 2  # pixels of the screen: the two round to whole pixels differently
SHADE = 60  # out of 255: they also smooth edges differently
FEW = 10  # stray squares; one letter makes more


@pytest.fixture
def page(browser):
    size = {"width": 1100, "height": 1200}
    page = browser.new_page(viewport=size, device_scale_factor=2, reduced_motion="reduce")
    problems = []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: problems.append(request.url))
    page.set_default_timeout(20_000)
    yield page
    page.close()
    assert not problems


def record(page, plot, *frames):
    moments = [replay.Moment(0.3 * k, data, f"<p>Frame {k}</p>") for k, data in enumerate(frames)]
    html = replay.fragment(plot, moments, "", "")
    page.set_content(f"{html}<style>.rs-replay {{ width: {plot.look.width}px }}</style>")
    canvas = page.locator("canvas[data-still=true]")
    canvas.wait_for()
    return canvas


def strays(canvas, plot):
    """How many squares of four pixels in either picture have no like colour close by in the other.

    No line or letter is thinner than that, but the slivers between crowded lines are.
    """
    address = canvas.evaluate("(canvas) => canvas.toDataURL()")
    drawn = Image.open(io.BytesIO(b64decode(address.partition(",")[2]))).convert("RGB")
    with patch.dict(SETTINGS, {"text.hinting": "no_hinting"}):  # as in its SVG and PDF
        wanted = plot.render()
    assert np.allclose(drawn.size, wanted.size, atol=1)
    a, b = np.asarray(drawn, np.int16), np.asarray(wanted.crop((0, 0, *drawn.size)), np.int16)
    rows, columns = np.nonzero((abs(a - b) > SHADE).any(axis=2)[NEAR:-NEAR, NEAR:-NEAR])
    stray = np.zeros(a.shape[:2], bool)
    for one, other in (a, b), (b, a):
        around = sliding_window_view(other, (2 * NEAR + 1,) * 2, (0, 1))[rows, columns]
        colours = one[rows + NEAR, columns + NEAR]
        beyond = np.maximum(around.min(axis=(2, 3)) - colours, colours - around.max(axis=(2, 3)))
        stray[rows, columns] |= beyond.max(axis=1) > SHADE
    return (stray[1:, 1:] & stray[1:, :-1] & stray[:-1, 1:] & stray[:-1, :-1]).sum()


@pytest.mark.parametrize("kind", panels().values(), ids=panels())
def test_the_browser_draws_each_page_as_matplotlib_does(page, kind, monkeypatch):
    """The last picture is built on the earlier ones, so this also finds a change left unsent."""
    monkeypatch.setattr(limits, "PACE", 1e4)
    monkeypatch.setattr(limits, "FRAMES_PER_SECOND", 1e-3)
    # Where the dashes of a line fall depends on how it is clipped, so here all lines are solid.
    monkeypatch.setattr(GraphicsContextBase, "set_dashes", lambda *_: None)
    panel = kind(seed=1)
    panel.pause(True, steps=30)
    assert panel.runner.wait(300)
    frames = [frame.data for _, frame in panel.runner.history]
    panel.close()
    plot = kind.plot(LOOK)
    canvas = record(page, plot, frames[0], frames[len(frames) // 2], frames[-1])
    assert strays(canvas, plot) < FEW


class Everything(Plot):
    """One live artist of each kind, all of which move with the data."""

    def build(self):
        (axes,) = self.panes([1])
        set_limits(axes, (0, 10), (0, 5))
        self.caption(axes, "Every kind of artist: γ ≤ 10⁻⁷", "x")
        self.curve = self.line(axes, color="red", marker="^", ls="--", lw=3, mfc="gold", ms=12)
        self.shapes = [
            patches.Circle((1, 4), 0.5, fc="green", ec="black", alpha=0.5),
            patches.Rectangle((2, 3.5), 1, 1, fc="none", ec="blue", hatch="//"),
            patches.FancyArrowPatch((0.35, 0.7), (0.5, 0.9), mutation_scale=30, color="purple"),
        ]
        self.shapes[2].set_transform(axes.transAxes)
        for shape in self.shapes:
            self.live(axes.add_patch(shape))
        self.dots = self.live(axes.scatter([6, 7], [4, 4], [200, 500], ["red", "blue"]))
        self.rods = self.live(axes.add_collection(LineCollection([], colors=["k", "c"], lw=5)))
        self.tiles = self.live(axes.add_collection(PolyCollection([], fc=["m", "y"])))
        self.image = self.live(axes.imshow([[0, 1]], extent=(8, 11, 3, 4.5), aspect="auto"))
        box = {"boxstyle": "round", "fc": "orange"}
        self.note = self.label(axes, "navy", bbox=box, rotation=20, size=16, style="italic")
        self.note.set_position((0.1, 0.4))
        self.live(axes.text(4, 2, r"$\sum x^2$", size=20))
        self.live(
            axes.text(
                6, 2, "edged", size=20, path_effects=[withStroke(linewidth=5, foreground="r")]
            )
        )

    def update(self, t):
        self.curve.set_data([0, 2, 3, 4, 6, 12], [t, 1, np.nan, 1, t, 1])
        self.shapes[0].set_center((1, 4 - t / 4))
        self.dots.set_offsets([[6, 4 - t / 2], [7, 4]])
        self.rods.set_segments([[(7, t), (8, 2)], [(8, t), (9, 2)]])
        self.tiles.set_verts([[(4, 0), (5, 0), (5, t)], [(9, 2), (10, 2), (10, 2 + t / 2)]])
        self.image.set_data([[0, t / 2, 1], [np.nan, 0.2, 0.8]])
        self.note.set_text(f"two lines\nat {t}")


@pytest.mark.parametrize("dark", [False, True])
def test_every_kind_of_artist(page, dark):
    plot = Everything(Look(density=2, dark=dark))
    assert strays(record(page, plot, 0.3, 1.5), plot) < FEW


def test_the_comparison_sees_one_letter_or_line(page):
    plot = Everything(LOOK)
    canvas = record(page, plot, 1.5)
    plot.figure.axes[0].set_xlabel("")
    assert strays(canvas, plot) > FEW
    plot.figure.axes[0].set_xlabel("x")
    plot.line(plot.figure.axes[0], color="grey", lw=1.5).set_data([0, 3], [3, 3.2])
    assert strays(canvas, plot) > FEW
