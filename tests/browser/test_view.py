"""The real view and its real script, joined by the test in place of a server."""

from base64 import b64encode

import numpy as np
import pytest
from playwright.sync_api import expect

from raresim_widgets.kit import view
from raresim_widgets.plots.base import Plot, decades, place_labels, set_limits

MOUNT = """async (source) => {
  const module = await import(URL.createObjectURL(new Blob([source], {type: "text/javascript"})));
  const wire = {on: (_, listener) => (window.receive = listener)};
  window.outbox = [];
  const model = {get: () => wire, send: (message) => outbox.push(message)};
  module.default.render({model, el: document.getElementById("view")});
}"""
DELIVER = """([head, content]) => receive(
  head, [new DataView(Uint8Array.from(atob(content), (c) => c.charCodeAt(0)).buffer)])"""
COLOUR_AT = """([x, y]) => {
  const canvas = document.querySelector("canvas");
  return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data.slice(0, 3)].join();
}"""
RED, BLUE = "255,0,0", "0,0,255"


class Board(Plot):
    """The data is the height of three handles, and of two tokens in a pane of their own."""

    def build(self):
        self.left, self.middle, self.right = self.panes([1, 1, 1])
        set_limits(self.left, (0, 4), (0, 1))
        set_limits(self.middle, (0, 4), (-404, -400))
        set_limits(self.unread(self.right), (0, 1), (0, 1))
        decades(self.middle.yaxis)
        self.clamped(self.middle, high=-402)
        self.caption(self.middle, "Tiny", "level")
        self.curve = self.line(self.left, color="red", lw=6)
        self.knobs = self.handles(self.left, "q", y=(0.1, 0.9), step=0.05, followers=[self.curve])
        self.tiny, self.name = self.line(self.middle, color="green"), self.label(self.middle, "g")
        self.name.set_color("green")
        self.glider = self.line(self.right, color="red", marker="s", ms=12)
        self.jumper = self.jump(self.line(self.right, color="blue", marker="s", ms=12))
        self.explain(self.glider, "A <b>token</b>")
        self.explain(self.line(self.right, color="blue", lw=9)).set_data([0.1, 0.9], [0.9, 0.9])
        self.explain(self.label(self.right)).set_text("Two tokens")

    def update(self, heights):
        for line in self.curve, self.knobs.line:
            line.set_data([1, 2, 3], heights)
        self.tiny.set_data([1, 2, 3], np.log10([2.5, 40, 700]) - 404)
        place_labels(self.middle, [(self.name, "<b>mine</b>", 3, -401)])
        self.glider.set_data([0.3], heights[:1])
        self.jumper.set_data([0.7], heights[:1])


class Bench:
    def __init__(self, page):
        self.page, self.plot, self.drags, self.packets = page, Board(), [], []
        self.view = view.View(self.drags.append, lambda: self.show(self.heights))
        self.view.layout.send = lambda head, buffers: self.packets.append((head, *buffers))
        page.set_content(
            f'<style>body {{margin: 0}} {view.STYLE}</style><div class="rs-panel">'
            '<div class="rs-side"></div><div id="view" style="width: 860px"></div>'
            '<div class="rs-answer"><p>Last</p></div></div>'
        )
        page.evaluate(MOUNT, view.script("widget"))
        self.show([0.2, 0.5, 0.5])
        self.exchange()

    def show(self, heights, run=1, moving=False):
        self.heights, sheet = heights, self.plot.show(heights).sheet()
        self.view.show(self.plot, sheet, run, moving, f"<p>At {heights[0]}</p>")

    def exchange(self):
        """Until neither side has more to say."""
        while (said := self.page.evaluate("outbox.splice(0)")) or self.packets:
            for message in said:
                self.view._receive(None, message, [])
            while self.packets:
                head, content = self.packets.pop(0)
                self.page.evaluate(DELIVER, [head, b64encode(content).decode()])
                self.page.wait_for_function("outbox.length > 0", polling=5)

    def place(self, axes, x, y):
        across, up = axes.transData.transform((x, y))
        return float(across), float(self.plot.figure.bbox.height - up)

    def colour(self, axes, x, y):
        return self.page.evaluate(COLOUR_AT, self.place(axes, x, y))

    def wait_for(self, colour, axes, x, y):
        self.page.wait_for_function(
            f"(at) => ({COLOUR_AT})(at) === '{colour}'", arg=self.place(axes, x, y)
        )


@pytest.fixture
def bench(browser):
    page, problems = browser.new_page(has_touch=True), []
    page.set_default_timeout(20_000)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    made = Bench(page)
    yield made
    made.view.close()
    page.close()
    assert not problems


def test_pointer_finger_and_keyboard_read_out_the_numbers(bench):
    page, plot = bench.page, bench.plot
    readout = page.locator(".rs-readout")
    page.mouse.move(*bench.place(plot.middle, 2.1, -402))
    expect(readout).to_have_text("level: 2<b>mine</b> 4 × 10⁻⁴⁰³")
    page.mouse.move(*bench.place(plot.right, 0.7, 0.2))
    expect(readout).to_be_hidden()
    page.touchscreen.tap(*bench.place(plot.middle, 0.9, -403))
    expect(readout).to_contain_text("2.5 × 10⁻⁴⁰⁴")
    for key in "End", "ArrowDown":
        page.locator("canvas").press(key)
    expect(page.locator("[aria-live]")).to_have_text("Tiny. <b>mine</b> ≥ 1 × 10⁻⁴⁰², at level 3.")


def test_marks_are_explained_only_on_demand(bench):
    page, right = bench.page, bench.plot.right
    notes, button = page.locator(".rs-notes li"), page.get_by_text("What am I seeing?")
    assert bench.colour(right, 0.5, 0.9) != BLUE and not notes.count()
    assert "Two tokens" not in bench.plot.texts() and b"Two tokens" not in bench.plot.export("svg")
    described = page.locator("canvas").get_attribute("aria-description")
    assert "A <b>token</b>." in described and "Two tokens." in described
    page.mouse.move(*bench.place(right, 0.3, 0.2))
    expect(page.locator(".rs-readout")).to_have_text("A <b>token</b>")

    button.press("Enter")
    bench.wait_for(BLUE, right, 0.5, 0.9)
    expect(notes).to_contain_text(["A <b>token</b>"])
    box, (x, y) = notes.bounding_box(), bench.place(right, 0.3, 0.2)
    gaps = box["x"] - x, x - box["x"] - box["width"], box["y"] - y, y - box["y"] - box["height"]
    assert 0 < max(gaps) < 50  # beside its mark, and not on it
    button.press("Escape")
    expect(notes).to_have_count(0)


def test_a_handle_answers_at_once_and_tells_python_in_data_coordinates(bench):
    page, left = bench.page, bench.plot.left
    page.mouse.move(*bench.place(left, 2, 0.5))
    page.mouse.down()
    page.mouse.move(*bench.place(left, 2.4, 0.8), steps=3)
    bench.wait_for(RED, left, 2.5, 0.65)  # the curve follows, though Python has heard nothing
    page.mouse.up()
    bench.exchange()
    assert not bench.drags[0].done
    assert bench.drags[-1] == ("q", 1, 2, pytest.approx(0.8, abs=0.005), True)
    bench.wait_for(RED, left, 2.5, 0.5)  # Python kept its heights, and has the last word

    first = page.get_by_role("slider", name="q 1")
    for key, height in ("ArrowUp", 0.25), ("ArrowUp", 0.3), ("End", 0.9):
        first.press(key)
        expect(first).to_have_attribute("aria-valuetext", str(height))
    bench.exchange()
    assert [drag.y for drag in bench.drags[-3:]] == [0.25, 0.3, 0.9]

    finger = page.context.new_cdp_session(page)
    for kind, height in (
        ("touchStart", 0.5),
        ("touchMove", 0.3),
        ("touchMove", -0.1),
        ("touchEnd", 0),
    ):
        touches = [dict(zip("xy", bench.place(left, 3, height), strict=True))] * bool(height)
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    page.wait_for_function("outbox.some((message) => message.done)")
    bench.exchange()
    assert bench.drags[-1] == ("q", 2, 3, 0.1, True)


def test_artists_glide_unless_told_to_jump_and_a_new_run_jumps(bench):
    page, right = bench.page, bench.plot.right
    page.evaluate("() => { window.now = performance.now() + 1000; performance.now = () => now; }")
    bench.show([0.8, 0.5, 0.5])
    bench.exchange()
    page.evaluate("now += 200")  # half of the longest glide
    bench.wait_for(RED, right, 0.3, 0.5)
    assert bench.colour(right, 0.7, 0.8) == BLUE
    assert bench.colour(right, 0.3, 0.2) != RED, "it has left a trail"
    bench.show([0.1, 0.5, 0.5], run=2)
    bench.exchange()
    assert bench.colour(right, 0.3, 0.1) == RED


def test_a_new_piece_of_a_broken_line_grows_from_its_own_start(bench):
    old = {"kind": "path", "xy": [0, 0, 1, 1], "codes": ""}
    new = {"kind": "path", "xy": [0, 0, 1, 1, 2, 0, 5, 5, 6, 7], "codes": "MLLML"}
    glide = (view._STATIC / "view-glide.js").read_text(encoding="utf-8")
    starts = bench.page.evaluate(f"(ends) => {{ {glide} return origins(...ends); }}", [old, new])
    assert starts == [0, 0, 1, 1, 1, 1, 5, 5, 5, 5]


def test_nothing_glides_just_after_a_control_is_touched(bench):
    page = bench.page
    page.evaluate("() => { window.now = performance.now() + 1000; performance.now = () => now; }")
    page.locator(".rs-side").dispatch_event("keydown")
    bench.show([0.8, 0.5, 0.5])
    bench.exchange()
    bench.wait_for(RED, bench.plot.right, 0.3, 0.8)  # though the clock stands still


def test_the_scrubber_goes_back_without_the_server(bench):
    page, scrubber = bench.page, bench.page.get_by_role("slider", name="Go back")
    bench.show([0.5, 0.5, 0.5], moving=True)
    bench.exchange()
    expect(scrubber).to_be_hidden()
    bench.show([0.8, 0.5, 0.5])
    bench.exchange()
    scrubber.press("Home")
    bench.wait_for(BLUE, bench.plot.right, 0.7, 0.2)
    assert page.locator(".rs-answer").inner_text() == "At 0.2"
    page.get_by_role("button", name="Replay").click()
    expect(page.locator(".rs-answer")).to_have_text("Last")
    bench.wait_for(BLUE, bench.plot.right, 0.7, 0.8)
    assert page.evaluate("outbox") == []


def test_a_slow_link_gets_the_newest_sheet_and_a_lost_packet_is_made_good(bench):
    for height in np.linspace(0.3, 0.9, 30):
        bench.show([height, 0.5, 0.5], moving=True)
    assert len(bench.packets) == view.MOST_PACKETS
    assert bench.view.would_drop(1)
    assert not bench.view.would_drop(2)
    del bench.packets[:2]
    bench.exchange()
    bench.wait_for(BLUE, bench.plot.right, 0.7, 0.9)


def test_a_drag_that_names_no_place_or_handle_is_ignored(bench):
    good = {"drag": "q", "point": 0, "x": 99, "y": 1e300, "done": True}
    for fault in {"drag": "p"}, {"point": 3}, {"point": "0"}, {"y": None}, {"y": np.nan}, {}:
        bench.view._receive(None, good | fault, [])
    assert bench.drags == [("q", 0, 1, 0.9, True)]
