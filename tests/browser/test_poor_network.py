"""A fault of the network, or a low limit of the system, costs a visitor a moment and no more."""

import os
import sys
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from benchmarks.relay import Relay
from raresim_widgets.plots.scales import with_powers
from tests.browser.driving import PATIENCE, Visitor, serving
from tests.browser.kernels import kernel_id

AT_60, AT_1000 = "Exact 3.8312e-7", "Exact 3.0756e-98"
MOMENT = 45_000  # milliseconds, on a busy machine


@pytest.fixture
def relay(app_url):
    with Relay(app_url) as relay:
        yield relay


@pytest.fixture
def student(browser, relay):
    tab = Visitor(browser, relay.url)
    yield tab
    tab.page.goto("about:blank")
    tab.page.close()


def shows(visitor, text, timeout=MOMENT):
    written = with_powers(text.split()[-1])
    expect(visitor.panel.locator(".rs-exact")).to_contain_text(written, timeout=timeout)


@pytest.mark.parametrize(
    ("lost", "silently"),
    [
        ("/channels", False),
        pytest.param("/channels", True, marks=pytest.mark.exhaustive),
        pytest.param("/voila.js", False, marks=pytest.mark.exhaustive),
    ],
    ids=["handshake", "handshake that hangs", "script"],
)
def test_a_lost_request(student, relay, lost, silently):
    for _ in range(1 if lost == "/channels" else 7):  # Chromium repeats a plain request by itself
        relay.lose(lost, silently)
    student.page.goto(f"{relay.url}/?n=1000&paths=1000")
    shows(student, AT_1000, PATIENCE)
    assert relay.lost
    assert AT_60 in student.type("n", 60).answer
    assert student.page.request.head(relay.url).ok


@pytest.mark.parametrize("noticed", [True, pytest.param(False, marks=pytest.mark.exhaustive)])
def test_a_dropped_connection_keeps_the_kernel_and_the_slider_works_again(student, relay, noticed):
    page = student.open("n=60&paths=1000").finish().page
    kernel = kernel_id(page)
    relay.mute()
    student.control("n").get_by_role("slider").press("Home")  # this move never arrives
    with page.expect_navigation(url="**/resume/**", timeout=MOMENT, wait_until="commit"):
        if noticed:
            relay.cut()
    shows(student, AT_60)
    assert kernel_id(page) == kernel
    assert page.url.startswith(f"{relay.url}/?")
    assert "n=60" in page.url
    assert AT_1000 in student.slide("n", "End").answer


@pytest.mark.skipif(os.name == "nt", reason="Windows has no ulimit")
def test_a_class_outgrows_a_low_limit_on_open_files(browser, tmp_path):
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\nulimit -Sn 40\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    with serving("app", "--no-preheat", python=python) as (url, server), ExitStack() as stack:
        relay = stack.enter_context(Relay(url))
        visitors = [Visitor(browser, relay.url) for _ in range(2)]
        for visitor in visitors:
            stack.callback(visitor.page.close)
            visitor.open("paths=1000")
        assert server.num_fds() > 40
        assert AT_1000 in visitors[0].slide("n", "End").answer
