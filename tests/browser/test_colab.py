"""Colab's versions under the classic notebook, with all but replies to the browser dropped.

Colab's own front end is closed, so this is an imitation. It installs those versions with pip.
"""

import os
import socket
import subprocess
import sysconfig
import venv
from pathlib import Path

import nbformat
import psutil
import pytest
from playwright.sync_api import expect

from raresim_widgets.app import panels
from tests.browser.driving import PATIENCE, Visitor, wait_for_output

pytestmark = [pytest.mark.exhaustive, pytest.mark.skipif(os.name == "nt", reason="POSIX paths")]
VERSIONS = "ipywidgets==7.7.1 ipykernel==6.17.1 jupyter_client==7.4.9 ipython==7.34.0"
VERSIONS += " anywidget==0.9.21 notebook==6.5.7 setuptools"
IMITATION = """
import sys, threading, types
sys.modules["google.colab"] = types.ModuleType("google.colab")
session, replying = get_ipython().kernel.session, True

def send(stream, kind, content=None, *more, _send=session.send, **named):
    global replying
    if kind == "status":
        replying = content["execution_state"] == "busy"
    name = kind if isinstance(kind, str) else kind["msg_type"]
    in_reply = replying and threading.current_thread() is threading.main_thread()
    if in_reply or not name.startswith(("comm", "update_display")):
        return _send(stream, kind, content, *more, **named)

session.send = send
import raresim_widgets as rw
"""
MARKUP = '"><img src=x onerror=window.ran=1>'
RULES = f"""dtmc
const int n = 5; // {MARKUP}
module walk x : [0..n] init 1; [] x>0 & x<n -> 0.2:(x'=x+1) + 0.8:(x'=x-1); endmodule
label "bad" = x=n; label "good" = x=0;
"""
TABLE = f"from,to,probability\ns,a{MARKUP},0.5\ns,g,0.5"


@pytest.fixture(scope="module")
def python(request):
    """An environment with Colab's versions, in front of this one's packages."""
    folder = request.config.cache.mkdir("colab")
    python = folder / "bin" / "python"
    link = Path(sysconfig.get_path("purelib", "venv", {"base": folder})) / "rest.pth"
    if not link.exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *VERSIONS.split()], check=True)
        link.write_text(f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n")
    return python


@pytest.fixture
def run_cell(browser, python, tmp_path):
    """Runs code in the notebook's one cell, and returns the visitor who looks at its panel."""
    kernel = {"name": "python3", "display_name": "Python 3"}
    cells = [nbformat.v4.new_code_cell(IMITATION)]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = f"--ip=127.0.0.1 --port={port} --no-browser --allow-root --NotebookApp.token=test"
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"
    environment = {**os.environ, **{name: str(tmp_path / name) for name in folders}}
    command = [python, "-m", "notebook", *options.split(), "--NotebookApp.iopub_msg_rate_limit=0"]
    with (tmp_path / "log").open("a+") as log:
        server = psutil.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log)
        server.log = log
        try:
            wait_for_output(server, "is running at")
            student = Visitor(browser, f"http://127.0.0.1:{port}", 1366, 1000)
            page = student.page
            page.goto(f"{student.url}/notebooks/mine.ipynb?token=test")
            page.wait_for_function("window.Jupyter?.notebook?.kernel?.widget_manager")
            page.evaluate("void Jupyter.notebook.execute_cells([0])")

            def run(code):
                cell = "Jupyter.notebook.get_cell(0)"
                page.wait_for_function(f"{cell}.input_prompt_number > 0")
                page.evaluate(f"(code) => {{ {cell}.set_text(code); {cell}.execute(); }}", code)
                page.wait_for_function(f"{cell}.input_prompt_number > 0")
                return student.wait_for_picture()

            yield run
            page.close()
        finally:
            server.terminate()
            server.wait(30)


def test_every_page_draws_and_a_slider_runs_again(run_cell, tmp_path):
    student = run_cell("rw.Convergence(paths=1000)").finish()
    assert "3.8312" in student.answer
    student.page.locator(".rs-still img").wait_for(state="attached")
    with student.restarting():
        student.control("n").locator(".ui-slider-handle").press("End")
    assert "3.0756" in student.finish().answer
    student.page.screenshot(path=tmp_path / "panel.png")
    ticks = []
    student.page.expose_function("ticked", lambda: ticks.append(1))
    student.page.wait_for_timeout(3000)  # the saved picture is renewed first
    student.page.evaluate("void Jupyter.notebook.events.on('kernel_busy.Kernel', () => ticked())")
    student.page.wait_for_timeout(4000)
    assert not ticks

    run_cell("rw.App()")
    for kind in panels().values():
        student.go_to(kind.title)
        expect(student.picture).to_be_visible(timeout=PATIENCE)
        assert not student.panel.locator(".rs-error").count()


def test_a_users_words_stay_text(run_cell):
    student = run_cell(f"rw.YourChain(text={RULES!r})")
    expect(student.control("const_n").locator("label").first).to_contain_text(MARKUP)
    run_cell(f"rw.YourChain(text={TABLE!r}, start='s', bad='g')")
    offered = student.panel.locator("datalist option").evaluate_all("x => x.map(y => y.value)")
    assert f"a{MARKUP}" in offered
    assert student.page.evaluate("window.ran") is None


@pytest.mark.parametrize("command", ["app", "lab"])
def test_the_servers_ask_for_newer_versions(python, command, tmp_path):
    arguments = [python, "-m", "raresim", command, "--no-browser"]
    ended = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert ended.returncode and 'pip install "ipywidgets>=8.1" "ipykernel>=6.29"' in ended.stderr
