"""What every page promises in the browser: no broken scene, nothing clipped, access for all."""

import csv
import io
import re
from pathlib import Path

import axe_playwright_python
import pytest
from PIL import Image
from playwright.sync_api import expect

from raresim_widgets.app import panels
from tests.browser.driving import PATIENCE, Visitor

# Every choice on a page takes minutes, so a plain run keeps to the sliders of one page.
each_page = pytest.mark.parametrize(
    ("key", "left_alone"),
    [
        pytest.param("sample-size", {"model", "question", "method"}, id="one model"),
        *(pytest.param(key, set(), id=key, marks=pytest.mark.exhaustive) for key in panels()),
    ],
)
AXE = Path(axe_playwright_python.__file__).with_name("axe.min.js")

HAS_COLOUR = """(picture) => {
  const canvas = Object.assign(document.createElement("canvas"), {width: 160, height: 80});
  const pen = canvas.getContext("2d");
  pen.drawImage(picture, 0, 0, 160, 80);
  const rgba = pen.getImageData(0, 0, 160, 80).data;
  return rgba.some((red, i) => i % 4 === 0 && Math.abs(red - rgba[i + 2]) > 25);
}"""

STICKING_OUT = """() => [...document.querySelectorAll(".rs-app *")]
  .filter((e) => e.matches("button, input, select, canvas, p, h2, label"))
  .filter((e) => e.checkVisibility())
  .filter((e) => !e.matches("label") || e.clientWidth > 1) // some are for screen readers alone
  .filter((e) => {
    const box = e.getBoundingClientRect();
    const cut = e.matches("button, label") && e.scrollWidth > e.clientWidth + 1;
    return cut || box.left < 0 || box.right > innerWidth;
  })
  .map((e) => e.outerHTML.slice(0, 120))"""


def assert_sound(visitor, scene):
    text = visitor.panel.inner_text()
    assert not re.search(r"\bnan\b|\bNone\b|Traceback|went wrong", text), (scene, text)
    if not visitor.panel.locator(".rs-error").count():
        picture = visitor.panel.locator(".rs-picture")
        for _ in range(20):  # a frame may be replaced while it is being read
            if picture.evaluate(HAS_COLOUR):
                return
        pytest.fail(f"Nothing is drawn in colour: {scene}")


def keys_of(visitor, selector):
    """The keys of the controls on the page that hold such an element."""
    found = visitor.panel.locator(f".rs-control:has({selector})")
    classes = found.evaluate_all("(controls) => controls.map((control) => control.className)")
    return [re.search(r"rs-key-(\S+)", names)[1] for names in classes]


@each_page
def test_every_choice_and_both_ends_of_every_slider(visitor, key, left_alone):
    """Each option is chosen once, and each slider is driven when it first appears."""
    visitor.open(f"page={key}&seed=1").press("Pause")
    done = set()

    def drive(scene):
        assert_sound(visitor, scene)
        for slider in keys_of(visitor, "[role=slider]"):
            control = visitor.control(slider)
            if (name := control.locator("label").first.inner_text()) not in done:
                done.add(name)
                usual = control.locator("input").input_value()
                for end in "Home", "End":
                    assert_sound(visitor.slide(slider, end), (scene, slider, end))
                visitor.type(slider, usual)
        for picker in reversed(keys_of(visitor, "select")):
            if picker not in keys_of(visitor, "select") or picker in {*dict(scene), *left_alone}:
                continue
            select = visitor.control(picker).locator("select")
            if (usual := select.input_value()) == "Custom":
                continue  # there is no way back to it; the presets get their turn in another scene
            titles = select.evaluate("(select) => [...select.options].map((o) => o.value)")
            fresh = [t for t in titles if t != usual and (picker, t) not in done]
            done.update((picker, title) for title in titles)
            for title in fresh:
                visitor.choose(picker, title)
                drive((*scene, (picker, title)))
            visitor.choose(picker, usual)

    drive(())
    assert len(done) >= 3


def test_every_page_fits_every_screen_and_passes_axe(visitor):
    visitor.open("seed=1")
    visitor.page.evaluate(AXE.read_text("utf-8"))
    for size, projector in ((1920, 1080), False), ((390, 844), False), ((1024, 768), True):
        visitor.page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
        if projector:
            visitor.page.get_by_role("button", name="Projector").click()
        for kind in panels().values():
            visitor.go_to(kind.title)
            assert visitor.page.evaluate(STICKING_OUT) == [], (kind.title, size)
            if size[0] == 1920:
                visitor.press("Pause").press("The idea")
                picture = visitor.panel.locator(".rs-picture")
                expect(picture).to_have_attribute("aria-label", re.compile(r"^Plot\. .*\d"))
                found = visitor.page.evaluate("axe.run('.rs-app')")["violations"]
                serious = [v for v in found if v["impact"] in ("serious", "critical")]
                assert [(v["id"], v["nodes"][0]["html"][:200]) for v in serious] == [], kind.title


def test_plots_are_sharp_on_a_dense_screen(browser, app_url):
    visitor = Visitor(browser, app_url, device_scale_factor=2).open()
    sharp = "(canvas) => Math.abs(canvas.width - 2 * canvas.clientWidth) <= 3"
    assert visitor.page.wait_for_function(sharp, arg=visitor.picture.element_handle())
    visitor.page.goto("about:blank")
    visitor.page.close()


def test_the_address_restores_the_scene_and_exports_download(visitor):
    visitor.open("page=one-path").choose("model", "Repair system").type("epsilon", "0.25")
    answer = visitor.finish().answer
    visitor.page.get_by_role("button", name="Link").click()
    expect(visitor.page).to_have_url(re.compile("epsilon=0.25"), timeout=PATIENCE)
    assert visitor.open(visitor.page.url.partition("?")[2]).finish().answer == answer

    saved = {}
    for kind in "PNG", "SVG", "CSV":
        with visitor.page.expect_download() as download:
            visitor.press("Export").press(kind)
        assert download.value.suggested_filename == f"raresim-one-path.{kind.lower()}"
        saved[kind] = download.value.path().read_bytes()
    assert Image.open(io.BytesIO(saved["PNG"])).format == "PNG"
    assert b"<svg" in saved["SVG"]
    rows = list(csv.DictReader(io.StringIO(saved["CSV"].decode("utf-8-sig"))))
    ends = [row for row in rows if (row["method"], row["state"]) == ("zero-variance", "10")]
    assert [10 ** float(row["log10_likelihood_ratio"]) for row in ends] == pytest.approx(
        [3.704493168e-6] * 3
    )


def test_a_bad_link_falls_back_with_a_notice_that_stays_text(visitor):
    visitor.open("v=9&n=<b>x</b>&method=gone&old=1&seed=-4&arrival=0.5")
    for words in "version '9'", "not '<b>x</b>'", "not 'gone'", "'old'", "seed '-4'":
        assert words in visitor.notice
    assert "Exact 8.6736e-19" in visitor.answer  # n = 60 and the good arrival rate: 2**-60
