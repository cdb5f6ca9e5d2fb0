"""Every page is calm. Its question, system, plot and conclusion are in view."""

import re

import pytest
from playwright.sync_api import expect

from raresim_widgets.app import panels
from raresim_widgets.kit.panel import Panel
from tests.browser.calm import LOWEST_PLOT, MOST_WORDS, measure

POSED = [kind for kind in panels().values() if kind.pose is not Panel.pose]
PARTS = ".rs-question h2", ".rs-stage", ".rs-conclusion"
FITS = """(parts) => parts.every((part) => {
  const panel = document.querySelector(".rs-panel:not(.rs-hidden)");
  const box = panel.querySelector(part)?.getBoundingClientRect();
  return box?.height > 0 && box.bottom + scrollY <= innerHeight && box.right <= innerWidth;
})"""
MORE_SEEDS = [pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(2, 5)]


@pytest.fixture
def laptop(visitor):
    visitor.page.set_viewport_size({"width": 1366, "height": 768})
    return visitor


@pytest.mark.parametrize("seed", [1, *MORE_SEEDS])
@pytest.mark.parametrize("key", panels())
def test_a_page_is_calm_at_its_defaults(laptop, key, seed):
    panel = laptop.open(f"page={key}&seed={seed}").finish().panel
    words, height, footer_in_view = measure(panel)
    assert footer_in_view
    assert len(words) <= MOST_WORDS, " ".join(words)
    assert height >= LOWEST_PLOT["app"]
    assert panel.locator("h2").evaluate("(h) => h.offsetHeight < 36"), "the question has two lines"
    assert panel.get_by_role("button", name="What am I seeing?").is_visible()


def test_the_tour_leaves_room_for_the_plot(laptop):
    _, height, footer_in_view = measure(laptop.open("tour=3&guess=a").finish().panel)
    assert footer_in_view and height >= LOWEST_PLOT["tour"]


def test_every_page_fits_a_projector_without_scrolling(visitor):
    visitor.page.set_viewport_size({"width": 1024, "height": 768})
    visitor.open("seed=1&projector=true")
    for kind in POSED:
        panel = visitor.go_to(kind.title).panel
        # The question holds one of the scene's numbers, or names one of its states.
        assert re.search(r"[\d“].*\?", panel.locator("h2").inner_text(), re.S), kind.key
        expect(panel.locator(".rs-conclusion")).to_have_count(1, timeout=60_000)
        assert "[[" not in panel.inner_text(), kind.key
        visitor.page.wait_for_function(FITS, arg=PARTS, timeout=30_000)
        assert panel.locator(".rs-stage").bounding_box()["height"] > 380, kind.key


def test_terms_menus_and_folds(visitor):
    page, panel = visitor.open("seed=1&paths=1000").finish().page, visitor.panel
    note = page.get_by_role("tooltip")
    panel.locator("h2 .rs-term").hover()
    expect(note).to_contain_text("A queue with one server")
    panel.locator('.rs-conclusion [data-term="Monte Carlo"]').first.focus()
    expect(note).to_contain_text("Simulate many paths")
    page.keyboard.press("Escape")
    expect(note).to_have_count(0)

    expect(panel.locator(".rs-detail-picture > * > *")).to_have_count(0)
    assert "after 1,000 paths" in visitor.figures
    expect(panel.locator(".rs-detail-picture")).to_be_visible(timeout=30_000)
    expect(visitor.press("The idea").panel.locator("math mfrac")).to_be_visible(timeout=30_000)
    lesson = visitor.press("Lesson 1").panel.locator(".rs-lesson")
    expect(lesson.locator("h1")).to_be_in_viewport(timeout=30_000)
    page.wait_for_function("document.querySelector('.rs-lesson img').naturalWidth")
    lesson.locator("[data-lesson]").last.click()
    expect(lesson.locator("h1")).to_contain_text("2a.", timeout=30_000)
    with page.expect_download() as download:
        visitor.press("Save the notebook")
    assert download.value.suggested_filename.startswith("02a_")

    page.get_by_role("button", name="Start here").press("Enter")
    for key in "ArrowDown", "ArrowDown", "Enter":
        page.keyboard.press(key)
    expect(panel).to_have_class(re.compile("sample-size"), timeout=60_000)
    visitor.press("Next: One path")
    expect(panel).to_have_class(re.compile("one-path"), timeout=60_000)
