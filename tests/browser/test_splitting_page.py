"""The Splitting page, in real Voila."""

import re

from playwright.sync_api import expect


def test_levels_change_the_tree_and_the_work_stays_equal(visitor):
    answer = visitor.open("page=splitting&seed=1&steps=3e6&effort=100").finish().figures
    assert "Exact 3.3235e-5" in answer  # 0.25 / (1.25**40 - 1)
    assert answer.count("/24") == 8
    steps = [int(x.replace(",", "")) for x in re.findall(r"([\d,]+) steps", answer)]
    assert len(steps) == 3
    assert all(abs(x / 3e6 - 1) < 0.1 for x in steps)

    assert visitor.slide("levels", "Home").figures.count("/24") == 1
    assert "Swap rates:" in visitor.choose("model", "Two queues in tandem").figures


def test_the_table_of_queues_makes_a_custom_model_that_the_link_holds(visitor):
    panel = visitor.open("page=splitting&model=tandem&n=6&steps=1e4").press("More").panel
    picker = visitor.control("model").locator("select")
    expect(picker).to_have_value("Custom")
    with visitor.restarting():
        visitor.press("+ Add a queue")
    cell = panel.get_by_label("service rate, queue 3")
    with visitor.restarting():
        cell.fill("0.9")
        cell.press("Enter")
    expect(panel.locator("h2")).to_contain_text("3 queues")
    expect(visitor.page).to_have_url(re.compile(r"services=\[0.7,\+0.35,\+0.9\]"), timeout=30_000)
    visitor.choose("model", "Two queues in tandem")
    expect(panel.locator("h2")).to_contain_text("2 queues")
    expect(picker).to_have_value("Two queues in tandem")
