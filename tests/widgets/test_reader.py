"""A visitor's text is read within the time limit, and the page goes on meanwhile."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlencode

import pytest

import raresim as rs
from raresim.support.cancel import checkpoint
from raresim_widgets import App, YourChain
from raresim_widgets.any_model import held
from raresim_widgets.kit import limits, reader, runner
from tests.widgets.link_fuzz import RULES

TEXT = "from,to,rate\na,c,3\na,b,1\n"
QUICK = {"paths": 10, "method": "zero-variance"}


class Slow:
    """Makes the reading of TEXT and RULES take `seconds` on the limit's clock, and wait to `go`."""

    def __init__(self, monkeypatch):
        self.seconds, self._clock, self.go = 0, 0, threading.Event()
        monkeypatch.setattr("raresim_widgets.kit.allowance.now", lambda: self._clock)
        monkeypatch.setattr(held, "read", self._slowed(held.read))
        monkeypatch.setattr(rs.Rules, "__init__", self._slowed(rs.Rules.__init__))

    def _slowed(self, read):
        def slowly(*given, **options):
            files = given[0] if isinstance(given[0], dict) else {}
            if TEXT.encode() in files.values() or RULES in given[1:]:
                self._wait()
            return read(*given, **options)

        return slowly

    def _wait(self):
        self._clock += self.seconds
        while not self.go.wait(0.01):
            checkpoint()


@pytest.fixture
def slow(monkeypatch):
    yield (slow := Slow(monkeypatch))
    slow.go.set()


@pytest.fixture
def in_a_kernel(monkeypatch):
    """Runs a coroutine function as a kernel runs its handlers."""
    monkeypatch.setattr(reader, "PATIENCE", 0)
    monkeypatch.setattr(runner.Runner, "start", lambda *_: None)

    def run(visit):
        monkeypatch.setattr(reader, "kernel_loop", asyncio.get_running_loop)
        with ThreadPoolExecutor(1) as pool:  # the browser tests leave a loop in the main thread
            pool.submit(asyncio.run, asyncio.wait_for(visit(), 60)).result()

    return run


async def until_read(panel):
    while panel.reader.busy:
        await asyncio.sleep(0.01)


def paste(panel):
    panel.input.text.value = TEXT
    panel.input.use_text()


def upload(panel):
    panel.input.receive({"a.csv": TEXT.encode()})


def link(panel):
    panel.restore({"text": TEXT, **QUICK})


@pytest.mark.parametrize("bring", [paste, upload, link])
def test_reading_stops_at_the_time_limit_and_the_chain_stays(play, slow, bring):
    panel = play(YourChain, **QUICK)
    before, slow.seconds = panel.runner.frame.exact, limits.RUN_SECONDS
    bring(panel)
    assert panel.runner.wait(60) and panel.runner.frame.exact == before
    assert "Reading was stopped at the time limit" in panel._notice.value
    assert bring is upload or panel.input.text.value == TEXT


@pytest.mark.parametrize("page", ["your-chain", "convergence", "sample-size"])
def test_rules_in_a_link_stop_at_the_time_limit(slow, page):
    slow.seconds = limits.RUN_SECONDS
    with closing(App(urlencode({"page": page, "text": RULES}))) as app:
        app.page.pause(True)
        app.page.runner.set_visible(True)
        assert app.page.runner.wait(60)
        assert "Reading was stopped at the time limit" in app.page._notice.value


@pytest.mark.parametrize("page", ["your-chain", "convergence", "sample-size", "one-path"])
def test_rules_in_a_link_open_and_their_reading_is_charged_to_the_run(slow, page, monkeypatch):
    spent = []
    monkeypatch.setattr(runner.Runner, "start", lambda _, run, seconds=0: spent.append(seconds))
    slow.seconds = 2
    slow.go.set()
    with closing(App(urlencode({"page": page, "text": RULES, "const_N": 5}))) as app:
        assert app.page.settings["text"] == RULES and app.page.settings["const_N"] == 5
        assert spent[-1] == slow._clock >= 2


@pytest.mark.parametrize("bring", [paste, upload, link])
def test_the_run_gets_only_what_reading_has_left(play, slow, bring):
    panel, slow.seconds = play(YourChain, **QUICK), 7
    slow.go.set()
    bring(panel)
    assert panel.runner.wait(60) and "Exact 0.25000" in panel.text
    assert panel.runner._job.seconds == pytest.approx(7, abs=0.5)


@pytest.mark.parametrize("bring", [paste, upload, link])
def test_a_handler_returns_before_the_text_is_read(slow, in_a_kernel, bring):
    panel = YourChain(**QUICK)

    async def visit():
        bring(panel)
        assert "Reading…" in panel._status.value
        assert bring is not link or panel.settings["text"] == TEXT
        slow.go.set()
        await until_read(panel)
        assert "starts in “a”" in panel.asked and "reach “b”" in panel.asked
        assert "a guess" in panel._notice.value

    with closing(panel):
        in_a_kernel(visit)


def test_another_change_ends_the_reading_and_says_so(slow, in_a_kernel):
    panel = YourChain(**QUICK)

    async def visit():
        upload(panel)
        panel.input.picker.value = "gambler"
        await until_read(panel)
        assert "stopped the reading" in panel._notice.value
        assert panel.settings["example"] == "gambler"
        (thread := panel.reader._latest["files"]).join(30)
        assert not thread.is_alive()

    with closing(panel):
        in_a_kernel(visit)
