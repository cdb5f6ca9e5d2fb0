"""What is left of a panel when its kernel is gone: in a notebook, in its export, in a recording."""

import os
import re

import nbformat
import pytest
from nbclient import NotebookClient
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from raresim_widgets import Convergence
from tests.browser.driving import PATIENCE, Visitor, as_typed, serving

CELL = "import raresim_widgets as rw; rw.Convergence(n=20, paths=1000, seed=1)"
EXACT = "2.9159 × 10⁻³"  # (1/4) / ((5/4)**20 - 1)
PAPER = "(canvas) => [...canvas.getContext('2d').getImageData(1, 1, 1, 1).data].join()"


def notebook():
    kernel = {"name": "python3", "display_name": "Python 3"}
    cells = [nbformat.v4.new_code_cell(CELL)]
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


@pytest.fixture
def offline(browser):
    page = browser.new_page()
    page.route("**", lambda route: route.abort())
    yield page
    page.close()


def test_nbconvert_keeps_the_picture_and_the_conclusion(offline):
    executed = NotebookClient(notebook(), timeout=180).execute()
    kept = executed.cells[0].outputs[-1].data
    assert "1,000 paths" in kept["text/plain"]
    assert "had not ended" not in kept["text/plain"]
    assert "image/png" in kept
    offline.set_content(HTMLExporter().from_notebook_node(executed)[0])
    expect(offline.locator(".rs-still")).to_contain_text(EXACT)
    expect(offline.locator(".rs-still .rs-conclusion")).to_be_visible()
    assert offline.locator(".rs-still img").evaluate("(img) => img.naturalWidth") > 800
    assert "Convergence(children" not in offline.inner_text("body")


def test_recordings_replay_side_by_side_and_say_what_they_are(offline):
    panel = Convergence(n=20, paths=1000, seed=1)
    assert panel.runner.finish(120)
    whole, fragment = panel.export("html").decode(), panel.recording()
    panel.close()
    assert len(whole) < 200_000
    assert not re.search(r"https?://", whole)
    offline.set_content(whole.replace("</main>", f"{fragment}</main>"))
    expect(offline.locator("canvas")).to_have_count(2)
    first = offline.locator(".rs-replay").first
    expect(first).to_contain_text("This is a recording")
    expect(first).to_contain_text(EXACT)
    first.get_by_role("slider").press("End")
    ending = first.locator("canvas").screenshot()
    first.get_by_role("slider").press("Home")
    assert first.locator("canvas").screenshot() != ending


@pytest.mark.exhaustive
def test_jupyterlab_shows_the_saved_picture_only_once_the_kernel_is_gone(browser, tmp_path):
    nbformat.write(notebook(), tmp_path / "mine.ipynb")
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    environment = {**os.environ, **{name: str(tmp_path / name) for name in folders}}
    with serving("lab", str(tmp_path), env={**environment, "JUPYTER_TOKEN": "test"}) as (url, _):
        student = Visitor(browser, url, 1400, 1000)
        page, still = student.page, student.page.locator(".rs-still")
        page.goto(f"{url}/lab/tree/mine.ipynb?token=test")
        page.get_by_text("(ipykernel) | Idle").wait_for()
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        student.finish().type("n", 60).finish()
        expect(still).to_contain_text("3.8312 × 10⁻⁷", timeout=PATIENCE)
        expect(still).not_to_contain_text("had not ended", timeout=PATIENCE)
        expect(still).to_be_hidden()

        page.evaluate("document.body.classList.add('vscode-dark')")  # as VS Code marks its theme
        dark = f"(canvas) => ({PAPER})(canvas) === '28,31,36,255'"
        page.wait_for_function(dark, arg=student.picture.element_handle())
        expect(student.panel).to_have_css("background-color", "rgb(28, 31, 36)")

        page.get_by_role("button", name="Restart the kernel", exact=False).first.click()
        page.get_by_role("button", name="Confirm Kernel Restart").click()
        for reopened in False, True:
            if reopened:
                with page.expect_response(
                    lambda reply: reply.request.method == "PUT" and "mine.ipynb" in reply.url
                ):
                    page.keyboard.press("Control+s")
                page.reload()
                page.get_by_text("(ipykernel) | Idle").wait_for()
            expect(still.locator("img")).to_be_visible(timeout=PATIENCE)
            expect(page.locator(".jupyter-widgets-disconnected:visible")).to_have_count(0)
            shown = page.locator(".jp-OutputArea").first.inner_text()
            assert "3.8312e-7" in as_typed(shown)
            assert not re.search("model not found|Loading widget", shown)
        page.close()
