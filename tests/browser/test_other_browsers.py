"""Firefox and WebKit open every page and move a slider. Run it with `-m other_browsers`.

It drives the system's browsers by WebDriver, on Linux. It needs Debian's firefox-esr,
webkit2gtk-driver and xvfb, and geckodriver on the PATH. Screenshots go to pytest's `--basetemp`.
"""

import os
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode

import pytest
from PIL import ImageGrab
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.common.proxy import Proxy
from selenium.webdriver.support.wait import WebDriverWait

from raresim_widgets.app import panels
from tests.browser.driving import PATIENCE, is_fault, serving

pytestmark = pytest.mark.other_browsers

WIDTH, HEIGHT = 1366, 850
PANEL = ".rs-ready .rs-panel:not(.rs-hidden)"
# Your chain opens on a table. It has sliders for the constants of rules.
WALK = """dtmc
const double p = 0.3;
module walk x : [0..8] init 1; [] x>0 & x<8 -> p:(x'=x+1) + 1-p:(x'=x-1); endmodule
"""
SCENES = {"your-chain": {"text": WALK, "property": "P=? [ F x=8 ]"}}
LISTEN = """
const heard = (window.heard = []);
console.error = (...parts) => heard.push(parts.join(" "));
addEventListener("error", ({ message }) => heard.push(message));
addEventListener("unhandledrejection", ({ reason }) => heard.push(String(reason)));
"""
# What a run shows once it has ended, or null. An error is an end too.
SHOWN = """
const find = (selector) => document.querySelector(`${arguments[0]} ${selector}`);
if (find(".rs-error")) return { error: find(".rs-error").textContent };
const run = find("[data-state=done]")?.dataset.run;
if (!find(`.rs-answer [data-run="${run}"]`) || !find(`.rs-picture[data-run="${run}"]`)) return null;
return { run, picture: find(".rs-picture").toDataURL(), answer: find(".rs-answer").textContent };
"""


def program(*names):
    """The first of these programs that is installed."""
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.fail(f"This test needs {names[0]}.", pytrace=False)


class Refusal(BaseHTTPRequestHandler):
    """It knows no method, so it answers every request with an error."""

    def log_message(self, *details):
        pass


@pytest.fixture(scope="module")
def proxy():
    """Browsers ask their makers for news. This keeps them from every host but our own."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Refusal) as server:
        threading.Thread(target=server.serve_forever).start()
        address = f"127.0.0.1:{server.server_port}"
        yield Proxy({"httpProxy": address, "sslProxy": address, "noProxy": ["127.0.0.1"]})
        server.shutdown()


@pytest.fixture(scope="module")
def display():
    """WebKit needs a screen. Its driver's screenshot hangs, so we take the screen's."""
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as screen:
        yield f":{int(screen.stdout.readline())}"
        screen.terminate()


@pytest.fixture(scope="module")
def url():
    with serving("app") as (address, _):
        yield address


def start_firefox(proxy, environment):
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr", "firefox")
    options.proxy, options.enable_bidi = proxy, True
    options.set_preference("network.proxy.failover_direct", False)
    options.set_preference("network.proxy.allow_bypass", False)
    service = webdriver.FirefoxService(program("geckodriver"), env=environment)
    driver = webdriver.Firefox(options, service)
    driver.script.add_preload_script(f"() => {{ {LISTEN} }}")
    return driver


def start_webkit(proxy, environment):
    options = webdriver.WebKitGTKOptions()
    built = Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser")
    options.binary_location = program("MiniBrowser", *map(str, built))
    options.proxy = proxy
    options.add_argument("--automation")
    environment = {**environment, "WEBKIT_DISABLE_COMPOSITING_MODE": "1"}
    service = webdriver.WebKitGTKService(program("WebKitWebDriver"), env=environment)
    return webdriver.WebKitGTK(options, service)


class Window:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address):
        """Firefox listens from the start. WebKit can only begin once the scripts have loaded."""
        self.driver.get(address)
        if isinstance(self.driver, webdriver.WebKitGTK):
            self.driver.execute_script(LISTEN)

    def wait(self, condition):
        return WebDriverWait(self.driver, PATIENCE / 1000).until(condition)

    def result(self, after=None):
        """What the run that follows the run `after` shows, once its picture stands still."""
        seen = [None]

        def at_rest(driver):
            before, seen[0] = seen[0], driver.execute_script(SHOWN, PANEL)
            return before and before == seen[0] and before.get("run", "") != after

        self.wait(at_rest)
        assert "error" not in seen[0], seen[0]
        return seen[0]

    def move_slider(self):
        """The first one that shows, by one step."""
        handles = self.driver.find_elements(By.CSS_SELECTOR, f"{PANEL} .noUi-handle")
        handle = next(handle for handle in handles if handle.is_displayed())
        at_start = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemin")
        handle.send_keys(Keys.RIGHT if at_start else Keys.LEFT)

    def errors(self):
        return list(filter(is_fault, self.driver.execute_script("return window.heard")))


@pytest.fixture(scope="module", params=[start_firefox, start_webkit], ids=["firefox", "webkit"])
def window(request, proxy, display):
    with request.param(proxy, {**os.environ, "DISPLAY": display}) as driver:
        driver.set_window_rect(0, 0, WIDTH, HEIGHT)
        yield Window(driver)


def test_errors_are_heard(window):
    script = "console.error('one'); Promise.reject('two'); three()"
    window.open(f'data:text/html,<button onclick="{script}">Fail</button>')
    window.driver.find_element(By.TAG_NAME, "button").click()
    window.wait(lambda _: len(window.errors()) == 3)


@pytest.mark.parametrize("page", panels())
def test_the_page_draws_and_follows_a_slider(window, url, display, page, tmp_path):
    scene = {"page": page, "seed": 1, **SCENES.get(page, {})}
    window.open(f"{url}/?{urlencode(scene)}")
    try:
        before = window.result()
        window.move_slider()
        after = window.result(after=before["run"])
    finally:
        ImageGrab.grab(xdisplay=display).save(tmp_path / f"{page}.png")
    assert after["answer"] != before["answer"]
    assert after["picture"] != before["picture"]
    assert not window.errors()
