"""What every page promises, checked without a browser."""

import csv
import io
import re
from urllib.parse import parse_qsl
from xml.etree import ElementTree

import pytest
from PIL import Image

from raresim_widgets import App
from raresim_widgets.app import panels

each_panel = pytest.mark.parametrize("kind", panels().values(), ids=panels())


@each_panel
def test_default_scene_runs_exports_and_matches_its_python(kind, play, capsys):
    panel = play(kind)
    assert panel.state == "done"
    answer = panel.text
    assert not re.search(r"\b(nan|inf|None)\b", answer)

    exec(panel.code(), {})
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) >= 2
    for line in printed:
        assert line in answer

    assert Image.open(io.BytesIO(panel.export("png"))).width > 1500
    svg = ElementTree.fromstring(panel.export("svg"))
    assert len(list(svg.iter("{http://www.w3.org/2000/svg}path"))) > 20
    header, *rows = csv.reader(io.StringIO(panel.export("csv").decode("utf-8-sig")))
    assert rows
    assert {len(row) for row in rows} == {len(header)}


@each_panel
def test_its_link_restores_the_same_scene(kind):
    first = App(f"page={kind.key}&seed=7")
    second = App(first.query)
    try:
        assert dict(parse_qsl(first.query))["seed"] == "7"
        assert second.page.settings == first.page.settings
        assert "<p" not in second.page._notice.value
    finally:
        first.close()
        second.close()


def test_a_kernel_that_waited_keeps_only_the_page_that_its_visitor_asks_for():
    app = App("seed=1")
    waiting = app.page
    app.expect("page=one-path&seed=1")
    assert waiting.comm is None and app._body.children == (app.page,)
    app.turn_to("convergence")
    assert app.page.comm is not None and len(app._body.children) == 2
    app.close()
