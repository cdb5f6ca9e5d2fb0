"""A panel in one line, in real JupyterLab."""

import os

import nbformat
from playwright.sync_api import expect

from raresim_widgets import OnePath
from tests.browser.calm import LOWEST_PLOT, measure
from tests.browser.driving import PATIENCE, Visitor, serving, wait_for_output

PRICES = "from,to,probability\ns,$5 or $10,0.5\ns,g,0.5"


def test_a_panel_and_the_app_in_jupyterlab(browser, tmp_path):
    cell = nbformat.v4.new_code_cell("import raresim_widgets as rw; rw.Convergence(paths=1000)")
    app = nbformat.v4.new_code_cell('rw.App("page=one-path&n=50")')
    own = nbformat.v4.new_code_cell(f"rw.YourChain(text={PRICES!r}, start='s', bad='$5 or $10')")
    kernel = {"name": "python3", "display_name": "Python 3"}
    notebook = nbformat.v4.new_notebook(cells=[cell, app, own], metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    environment = {**os.environ, **{name: str(tmp_path / name) for name in folders}}
    with serving("lab", str(tmp_path), env={**environment, "JUPYTER_TOKEN": "test"}) as (url, lab):
        wait_for_output(lab, "Copied")
        student = Visitor(browser, url, 1366, 768)
        page = student.page
        assert page.request.get(f"{url}/api/contents").status == 403
        page.goto(f"{url}/?token=test")
        page.get_by_role("heading", name="0. Start here").wait_for()
        page.get_by_text("(ipykernel) | Idle").wait_for()
        page.wait_for_function("document.querySelector('.jp-RenderedMarkdown img')?.naturalWidth")
        assert not page.locator(".jp-Dialog, .Toastify__toast").count()

        page.goto(f"{url}/lab/workspaces/own/tree/mine.ipynb?token=test")
        page.locator(".jp-DirListing-item", has_text="01_").wait_for()
        page.get_by_text("(ipykernel) | Idle").wait_for()
        page.locator(".jp-Cell .cm-content").first.click()
        page.keyboard.press("Control+Enter")
        answer = student.panel.locator(".rs-exact")
        expect(answer).to_contain_text("3.8312 × 10⁻⁷", timeout=PATIENCE)
        assert "Exact 3.0756e-98" in student.slide("n", "End").answer
        assert student.panel.bounding_box()["height"] <= 670  # a notebook's window at 1366×768
        assert measure(student.finish().panel).plot_height >= LOWEST_PLOT["notebook"]

        page.locator(".jp-Cell .cm-content").nth(1).click()
        page.keyboard.press("Control+Enter")
        shown = page.locator(".rs-app.rs-ready")
        shown.scroll_into_view_if_needed()
        student.panel = shown.locator(".rs-panel:visible")
        expect(student.control("n").locator("input")).to_have_value("50")
        expect(shown.locator(".rs-tab.rs-on")).to_have_text(OnePath.title)
        student.type("n", 40)
        shown.locator(".rs-link").click()
        expect(shown.locator(".rs-link")).to_contain_text("Copied as App", timeout=PATIENCE)
        assert "page=" not in page.url

        page.locator(".jp-Cell .cm-content").nth(2).click()
        page.keyboard.press("Control+Enter")
        priced = page.locator(".jp-Cell").nth(2)
        expect(priced.locator(".rs-still img")).to_be_attached(timeout=PATIENCE)
        expect(priced.locator(".rs-still")).to_contain_text("$5 or $10")
        assert not priced.locator("mjx-container").count()
        assert not [problem for problem in student.problems if "another host" in problem]
        page.close()
