import ctypes
import gc
import platform
import sys
import threading

import ipywidgets as w
import psutil
import pytest
from ipywidgets.widgets.widget import _instances
from matplotlib.figure import Figure

from raresim_widgets import App
from raresim_widgets.app import panels
from raresim_widgets.kit import limits

PAGES = list(panels())
GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
M_TRIM_THRESHOLD = -1  # from malloc.h


@pytest.fixture
def freed_memory_is_returned():
    """glibc keeps up to 64 MB free at the top of each thread's heap, even after `malloc_trim`."""
    if GLIBC:
        GLIBC.mallopt(M_TRIM_THRESHOLD, 128 << 10)
    yield
    if GLIBC:
        GLIBC.mallopt(M_TRIM_THRESHOLD, 64 << 20)


def sliders(widget):
    if isinstance(widget, w.IntSlider):
        yield widget
    for child in getattr(widget, "children", ()):
        yield from sliders(child)


def fidget(app, moves):
    """Every fifth move is a change of page. Now and then a run gets as far as a picture."""
    for move in range(moves):
        if move % 5 == 0:
            app.turn_to(PAGES[move // 5 % len(PAGES)])
        slider = next(sliders(app.page))
        slider.value = slider.max // 4 + (slider.value + 1) % 3
        if move % 50 == 49:
            app.page.pause(True)
            assert app.page.runner.wait(120)
            app.page.pause(False)
    for key in PAGES:
        app.turn_to(key)
        app.page.pause(True)
        app.page.restore({"seed": 1})
        assert app.page.runner.wait(120)
        assert app.page.state == "paused"
        app.page.runner.start(None)  # a paused run keeps its sleeping threads
        app.page.pause(False)
        assert app.page.runner.wait(120)
    app.follow("n=12&seed=1")
    assert app.page.runner.wait(120)
    assert app.page.state == "done"


def census():
    for thread in threading.enumerate():
        if thread.name.startswith("raresim-panel"):
            thread.join(10)
    gc.collect()
    figures = sum(type(thing) is Figure for thing in gc.get_objects())
    return {"threads": threading.active_count(), "widgets": len(_instances), "figures": figures}


def resident():
    """The bytes in use. glibc keeps freed memory in a heap for each thread, until it is asked."""
    census()
    if GLIBC:
        GLIBC.malloc_trim(0)
    return psutil.Process().memory_info().rss


@pytest.mark.no_cover  # the records of coverage would count as a leak
def test_rapid_moves_and_page_changes_leave_nothing_behind(monkeypatch, freed_memory_is_returned):
    monkeypatch.setattr(limits, "PACE", 1e4)
    monkeypatch.setattr(limits, "FRAMES_PER_SECOND", 0.1)
    empty = census()
    app = App("")
    fidget(app, 100)
    before, blocks, size = census(), sys.getallocatedblocks(), resident()
    assert before["threads"] <= empty["threads"]  # so an idle app has no thread to work in
    fidget(app, 500)
    assert census() == before
    # Matplotlib's bounded caches may still grow. One kept run would be thousands of blocks.
    assert sys.getallocatedblocks() - blocks < 20_000
    assert resident() - size < 30e6
    app.close()
    del app
    assert all(count <= empty[kind] for kind, count in census().items())


def test_a_hidden_page_stops_working():
    app = App("n=1000&paths=1e10")
    race = app.page
    app.turn_to("convergence")
    app.turn_to("one-path")
    assert race.runner.wait(120)
    assert race.state == "paused"
    assert race.runner.frame.data.tracks[0].estimates[-1].paths < 1e9
    pages = race, app.page
    app.close()
    assert all(page.runner.wait(120) for page in pages)
