"""The static site is built, its links hold, and it works from a folder with no other host."""

import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup, SoupStrainer
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]


def broken_links(site):
    wanted = SoupStrainer(["a", "img", "link", "script"])
    texts = {page: page.read_text("utf-8") for page in site.rglob("*.html")}
    for page, text in texts.items():
        for tag in BeautifulSoup(text, "html.parser", parse_only=wanted).find_all(True):
            address = urlsplit(tag.get("href") or tag.get("src") or "")
            if address.scheme or address.netloc:
                if tag.name != "a" and address.scheme != "data":
                    yield page.name, address.geturl()
                continue
            target = (page.parent / unquote(address.path)).resolve() if address.path else page
            anchor = f'id="{unquote(address.fragment)}"'
            if not target.exists() or (address.fragment and anchor not in texts[target]):
                yield page.name, address.geturl()


@pytest.mark.parametrize(
    "run",
    [
        ["--run", "01", "--tables", "ridder-example-4"],
        pytest.param([], marks=pytest.mark.exhaustive),
    ],
    ids=["one lesson run", "all lessons run"],
)
def test_the_site_works_from_a_folder(browser, tmp_path, run):
    site = (tmp_path / "site").resolve()
    subprocess.run([sys.executable, ROOT / "docs" / "site" / "build.py", site, *run], check=True)
    assert list(broken_links(site)) == []

    page, problems = browser.new_page(), []
    page.on("pageerror", problems.append)
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on(
        "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or problems.append(r.url)
    )
    page.goto((site / "index.html").as_uri())
    parts = ["The course", "Guide", "Reference", "Evidence", "For contributors"]
    assert page.locator(".sidebar-tree .caption-text").all_text_contents() == parts
    page.locator('.sidebar-tree a[href^="notebooks/01"]').click()
    expect(page.locator(".rs-replay canvas").first).to_be_visible(timeout=30_000)
    assert "This is a recording" in page.locator(".rs-replay").first.inner_text()
    assert page.locator("math").count() > 5
    assert page.locator("article img").first.evaluate("image => image.naturalWidth") > 100

    page.goto((site / "docs" / "papers.html").as_uri())
    expect(page.get_by_role("cell", name="3.0756e-98")).to_be_visible()
    page.goto((site / "parameters.html").as_uri())
    expect(page.locator("li li code", has_text="routing=[[0.0, 1.0], [0.0, 0.0]]")).to_be_visible()

    page.goto((site / "search.html").as_uri() + "?q=sample_size")
    expect(page.locator('ul.search a[href*="reference.html"]').first).to_be_visible(timeout=30_000)
    page.close()
    assert problems == []
