"""On Colab, a panel may change only in reply to the browser."""

import threading

import ipywidgets as w
import pytest

from raresim.support.errors import RaresimError
from raresim_widgets import Convergence
from raresim_widgets.kit import controls, limits
from raresim_widgets.serving import versions


@pytest.fixture
def panel(monkeypatch):
    """A panel on Colab whose run has ended. `sent` has the thread and data of each message."""
    sent = []
    monkeypatch.setattr(limits, "IN_COLAB", True)
    monkeypatch.setattr(limits, "PACE", 1e4)
    monkeypatch.setattr(
        w.Widget, "_send", lambda _, data, buffers=None: sent.append((threading.get_ident(), data))
    )
    panel = Convergence(paths=100, seed=1)
    panel.sent = sent
    settle(panel)
    yield panel
    panel.close()


def settle(panel):
    if thread := panel.runner._thread:
        thread.join(120)


def tick(panel):
    """Whether the kernel asks for another."""
    panel.runner.mailbox._handle_custom_msg({}, [])
    return panel.sent[-1][1]["content"]["more"]


def test_only_a_tick_shows_the_run_and_the_ticks_stop_at_rest(panel):
    assert (panel.state, panel._answer.value) == ("running", "")
    assert not tick(panel)
    assert panel.state == "done" and "Monte Carlo" in panel._answer.value
    panel.sent.clear()
    panel.again()
    assert {"method": "custom", "content": {"more": True}} in [data for _, data in panel.sent]
    settle(panel)
    assert {thread for thread, _ in panel.sent} == {threading.get_ident()}


def test_the_end_of_an_old_run_does_not_hide_an_error(panel):
    panel.runner.start(None)
    panel.report("error", "the cause")
    settle(panel)
    tick(panel)
    assert panel.state == "error"


def test_a_timer_runs_in_a_tick_and_keeps_them_coming_until_then(panel):
    done, mailbox = [], panel.runner.mailbox
    mailbox.later(0, lambda: done.append("due"))
    mailbox.later(0, lambda: done.append("cancelled")).cancel()
    assert not done and not tick(panel)
    mailbox.later(1e6, lambda: done.append("early"))
    assert tick(panel) and done == ["due"]


def test_a_picture_that_fails_is_reported(panel, monkeypatch):
    monkeypatch.setattr(panel._picture, "show", lambda *_: 1 / 0)
    tick(panel)
    assert panel.state == "fault" and "ZeroDivisionError" in panel._notice.value


def test_labels_are_escaped_for_ipywidgets_7(monkeypatch):
    monkeypatch.setattr(controls, "_WRITES_HTML", True)
    assert controls.described("<b>") == {"description": "&lt;b&gt;"}
    assert controls.suggestions(['"><b>']) == ["&quot;&gt;&lt;b&gt;"]


def test_the_app_names_the_package_that_is_too_old(monkeypatch):
    monkeypatch.setattr(versions, "version", {"ipywidgets": "7.7.1", "ipykernel": "7.1.0"}.get)
    with pytest.raises(RaresimError, match=r'with ipywidgets 7.7.1\. .* "ipywidgets>=8.1"\n'):
        versions.require_recent("app")
