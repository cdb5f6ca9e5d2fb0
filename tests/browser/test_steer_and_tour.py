"""Steer by mouse, finger and keys, and the tour by a clicker alone."""

import re
from urllib.parse import parse_qsl

import pytest
from playwright.sync_api import expect

from raresim_widgets.tour.script import load
from tests.browser.calm import LOWEST_PLOT, measure
from tests.browser.driving import PATIENCE, Visitor, serving
from tests.browser.test_layout import FITS, PARTS, POSED

SCENES = load("introduction").scenes[:-1]  # the last one is a summary
NO_SCROLLING = """() => [...document.querySelectorAll("html, .rs-tour math[display=block]")].every(
  (box) => box.scrollWidth <= box.clientWidth + 1,
) && document.querySelector(".rs-app").offsetHeight <= innerHeight"""


def middle(handle):
    box = handle.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_mouse_finger_and_keys_get_down_to_one_path(visitor):
    page = visitor.open("page=steer&seed=1&n=4").page
    conclusion = visitor.panel.locator(".rs-conclusion")

    def says(text):
        expect(conclusion).to_contain_text(text, timeout=PATIENCE)

    says("Can you get down to 1 path?")
    handle = page.get_by_role("slider", name="in all states")
    visitor.finish()
    handle.hover()
    page.mouse.down()
    page.mouse.move(middle(handle)[0], 0, steps=4)
    says("infinite variance")  # while it is still held
    page.mouse.up()

    finger, (x, y) = page.context.new_cdp_session(page), middle(handle)
    for kind, heights in ("touchStart", [y]), ("touchMove", [y + 80]), ("touchEnd", []):
        points = [{"x": x, "y": height} for height in heights]
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    says("drag state by state")

    visitor.type("up", 0.8).choose("drag", "state by state")
    for state, keys in (1, ["End"]), (2, ["ArrowUp"] * 4), (3, ["ArrowUp"]):
        for key in keys:
            page.get_by_role("slider", name=f"in state {state}").press(key)
    says("needs 1 path ")
    expect(page).to_have_url(re.compile(r"curve=\[1.0,\+0.84,\+0.81\]"), timeout=PATIENCE)
    visitor.finish().open(page.url.partition("?")[2])
    says("reached the goal")


@pytest.mark.parametrize(
    ("width", "projector"),
    [pytest.param(1366, "false", marks=pytest.mark.exhaustive), (1024, "true")],
)
def test_a_clicker_alone_leads_through_a_tour_that_fits(visitor, width, projector):
    visitor.page.set_viewport_size({"width": width, "height": 768})
    page = visitor.open(f"seed=1&projector={projector}").page
    page.get_by_role("button", name="Tour", exact=True).click()

    def press(key, place):
        page.keyboard.press(key)
        page.locator(f'[data-place="{place}"]').wait_for()

    page.locator('[data-place="1"]').wait_for()
    for number, scene in enumerate(SCENES, 1):
        expect(visitor.panel).to_have_count(0, timeout=PATIENCE)
        box = page.locator(".rs-tour").bounding_box()
        assert box["y"] + box["height"] <= 768
        press("PageDown", f"{number}none")
        key = dict(parse_qsl(scene.link))["page"]
        expect(visitor.panel).to_have_class(re.compile(key), timeout=PATIENCE)
        if key in [kind.key for kind in POSED]:
            page.wait_for_function(FITS, arg=PARTS, timeout=30_000)
        # A handle and a text box would each use these keys, if the tour let them.
        visitor.panel.locator(".rs-handle" if number == 3 else "input:visible").first.focus()
        press("PageDown", number + 1)
    press("PageUp", f"{len(SCENES)}none")
    press("PageUp", len(SCENES))
    page.get_by_role("button", name="About 10% off").click()
    expect(page.locator(".rs-tour")).to_contain_text("You chose", timeout=PATIENCE)
    expect(page).to_have_url(re.compile(f"tour={len(SCENES)}&guess=a"), timeout=PATIENCE)


@pytest.mark.exhaustive
@pytest.mark.parametrize("width", [1024, 1366])
@pytest.mark.parametrize("name", ["lecture-1", "lecture-2"])
def test_a_lecture_runs_on_page_down_and_never_scrolls(visitor, name, width):
    page = visitor.page
    page.set_viewport_size({"width": width, "height": 768})
    page.goto(f"{visitor.url}/?of={name}&projector=true")
    page.locator(".rs-app.rs-ready").wait_for()
    for number, scene in enumerate(load(name).scenes, 1):
        for guess in [guess for guess in scene.guesses if guess not in scene.choices]:
            page.locator(f'[data-place="{number}{guess}"]').wait_for()
            if guess and scene.link:
                visitor.wait_for_picture().finish()
                assert measure(visitor.panel).plot_height >= LOWEST_PLOT["tour"], number
            page.wait_for_function(NO_SCROLLING, timeout=30_000)
            page.keyboard.press("PageDown")


@pytest.mark.exhaustive
def test_a_class_gets_the_tour_of_its_server(browser, tmp_path):
    path = tmp_path / "week 3.toml"
    path.write_text(
        """version = 1
        [[scene]]
        title = '<i>Mine</i> $\\text{<i>too</i>}$'
        link = "page=steer&n=4&up=0.8"
        question = "How many?"
        choices = { a = "$x^2$", b = "{{paths}}" }
        right = "b"
        """
    )
    with serving("app", "--tour", str(path), "--class-size", "2") as (url, _):
        page = Visitor(browser, url).page
        page.goto(url)
        expect(page.locator(".rs-tour h2")).to_have_text("<i>Mine</i> <i>too</i>", timeout=PATIENCE)
        page.locator(".rs-app.rs-ready").wait_for()
        page.get_by_role("button", name="131 paths").click()
        expect(page).to_have_url(re.compile("n=4.*tour=1&guess=b&of=own"), timeout=PATIENCE)
        page.close()
