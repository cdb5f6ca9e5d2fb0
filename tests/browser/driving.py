"""Starts the real servers and a real Chromium, and works the pages as a user would."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress

import psutil
from playwright.sync_api import expect

PATIENCE = 120_000  # milliseconds; the first start compiles
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def as_typed(text):
    """The page's 1.9 × 10⁻⁶ as 1.9e-6."""
    power = r"\s×\s10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    return re.sub(power, lambda found: f"e{found[1].translate(_LOWERED)}", text)


def launch_chromium(playwright):
    """The browser in RARESIM_CHROMIUM, or else on the PATH. An empty name is Playwright's own."""
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    path = os.environ.get("RARESIM_CHROMIUM", next(filter(None, map(shutil.which, names)), ""))
    return playwright.chromium.launch(executable_path=path or None, args=QUIET)


@contextmanager
def serving(*arguments, python=sys.executable, **options):
    """Run `raresim ARGUMENTS` on a free loopback port; yield its address and its process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [python, "-m", "raresim", *arguments, "--port", str(port), "--no-browser"]
    with tempfile.TemporaryFile("a+", encoding="utf-8", errors="replace") as log:
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, **options)
        process.log = log
        try:
            for _ in range(1200):
                with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
                    break
                if process.poll() is not None:
                    log.seek(0)
                    raise RuntimeError(log.read())
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", process
        finally:
            family = [process, *process.children(recursive=True)] if process.poll() is None else []
            for member in family[:1]:
                member.terminate()
            for survivor in psutil.wait_procs(family, timeout=10)[1]:
                survivor.kill()


def wait_for_output(server, text, seconds=PATIENCE / 1000):
    """Until a server of `serving` has printed `text`."""
    until = time.monotonic() + seconds
    while server.log.seek(0) or text not in (printed := server.log.read()):
        assert server.poll() is None and time.monotonic() < until, printed
        time.sleep(0.2)


def is_fault(problem):
    # anywidget says this when a busy machine takes two seconds to load the page. Nothing here
    # depends on what it then switches off; see kit/browser.py.
    return "[anywidget] Failed to initialize model" not in problem


class Visitor:
    """One tab. It notes console errors, and any request that would leave the server."""

    def __init__(self, browser, url, width=1280, height=800, **options):
        self.url, self.problems = url, []
        self.page = page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self._note(str(error)))
        page.on("console", lambda m: m.type == "error" and self._note(m.text))
        page.route(lambda address: not address.startswith(url), self._refuse)
        self.panel = page.locator(".rs-panel:visible")

    def _note(self, problem):
        if is_fault(problem):
            self.problems.append(problem)

    def _refuse(self, route):
        self.problems.append(f"asked another host for {route.request.url}")
        route.abort()

    def open(self, query=""):
        """Follow a link, and wait for the first picture. A page would draw a seed at random."""
        if "seed=" not in query:
            query = f"{query}&seed=1".lstrip("&")
        self.page.goto(f"{self.url}/?{query}")
        self.page.locator(".rs-app.rs-ready").wait_for()
        return self.wait_for_picture()

    def go_to(self, title):
        tab = self.page.locator(f'.rs-tab:text-is("{title}")')
        self.page.locator(".rs-menu", has=tab).locator(".rs-opener").click()
        tab.click()
        expect(tab).to_have_attribute("aria-pressed", "true", timeout=PATIENCE)
        return self.wait_for_picture()

    def _run(self):
        return int(self.panel.locator("[data-state]").get_attribute("data-run"))

    def wait_for_picture(self):
        """Until the current run has drawn something, or has said why it cannot."""
        drawn = self.panel.locator(f'.rs-answer [data-run="{self._run()}"]')
        error = self.panel.locator(".rs-error")
        drawn.or_(error).first.wait_for(state="attached")
        self.panel.locator(".rs-picture[data-run]").or_(error).first.wait_for(state="attached")
        return self

    def finish(self):
        """Until the run has ended by itself."""
        self.panel.locator("[data-state=done], [data-state=error], [data-state=fault]").wait_for()
        return self

    @contextmanager
    def restarting(self):
        """Wrap anything that starts a new run; waits for that run's first picture."""
        before = self._run()
        yield
        stale = self.panel.locator(f'[data-state][data-run="{before}"]')
        stale.wait_for(state="detached")
        self.wait_for_picture()

    def control(self, key):
        control = self.panel.locator(f".rs-key-{key}")
        control.wait_for(state="attached")
        if not control.is_visible():
            self.press("More")
            control.wait_for()
        return control

    def type(self, key, text):
        box = self.control(key).locator("input")
        if box.input_value() != str(text):
            with self.restarting():
                box.fill(str(text))
                box.press("Enter")
        return self

    def fill(self, cell, text):
        """Type into the cell of a table that has this name, such as `service rate, queue 1`."""
        with self.restarting():
            box = self.panel.get_by_role("textbox", name=cell)
            box.fill(str(text))
            box.press("Enter")
        return self

    def choose(self, key, title):
        picker = self.control(key).locator("select")
        if picker.input_value() != title:
            with self.restarting():
                picker.select_option(title)
        return self

    def slide(self, key, keystroke):
        """Move a slider with ArrowLeft, ArrowRight, Home or End."""
        handle = self.control(key).get_by_role("slider")
        end = "aria-valuemin" if keystroke in ("Home", "ArrowLeft") else "aria-valuemax"
        if handle.get_attribute("aria-valuenow") != handle.get_attribute(end):
            with self.restarting():
                handle.press(keystroke)
        return self

    def press(self, title):
        self.panel.get_by_role("button", name=title, exact=True).click()
        return self

    @property
    def picture(self):
        return self.panel.locator(".rs-picture")

    @property
    def answer(self):
        """What stands under the plot, after the exact value that stands beside the question."""
        exact = self.panel.locator(".rs-exact").text_content().replace("Exact answer:", "Exact")
        return as_typed(f"{exact}\n{self.panel.locator('.rs-answer').inner_text()}".strip())

    @property
    def figures(self):
        """The lines under Details, which this opens, and then the conclusion and its warning."""
        fold = self.panel.get_by_role("button", name="Details", exact=True)
        if fold.get_attribute("aria-pressed") != "true":
            fold.click()
        self.panel.locator(".rs-figures p").first.wait_for()
        return as_typed(f"{self.panel.locator('.rs-figures').inner_text()}\n{self.answer}")

    @property
    def notice(self):
        return self.panel.locator(".rs-notice").text_content()
