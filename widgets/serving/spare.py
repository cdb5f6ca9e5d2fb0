"""Prepares the app in a kernel whose visitor has not yet connected. This runs in the kernel."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache
from typing import Any

import comm
from ipykernel.comm.comm import BaseComm
from ipykernel.kernelbase import Kernel
from ipywidgets import Widget
from ipywidgets.widgets.trait_types import InstanceDict

from raresim_widgets.app import App
from raresim_widgets.kit import limits
from raresim_widgets.kit.cores import claim_core
from raresim_widgets.kit.runner import Runner

# A move passes through several threads, and each waits this long for one that is drawing.
SWITCH_SECONDS = 0.001


class _Comm(BaseComm):
    """Silent until it has a kernel. A page asks for the state of all widgets when it comes."""

    def publish_msg(self, *details: Any, **more: Any) -> None:
        if self.kernel:
            super().publish_msg(*details, **more)


@cache
def _shared(kind: type[Widget], _create_comm: object) -> Widget:
    """The one plain layout, or style of a kind, which no owner may close.

    Each widget would make its own. Those are two thirds of all that is built and sent to a browser.
    A tour builds pages that no browser hears of, with other comms, so those get their own.
    """
    shared = kind()
    shared.close = lambda: None
    return shared


_apps: list[App] = []


def _prepare(work: Callable[[], object]) -> None:
    # A picture made now may be of the wrong page or size. A class cannot afford a hundred of those.
    Runner.held = bool(limits.CLASS_SIZE)
    try:
        with claim_core() or nullcontext():
            work()
        if Runner.held:
            _apps[0].page.runner.wait()
    finally:
        Runner.held = False


def build() -> str:
    """Returns the id of the app's widget."""
    sys.setswitchinterval(SWITCH_SECONDS)
    comm.create_comm = _Comm
    InstanceDict.make_dynamic_default = lambda trait: _shared(trait.klass, comm.create_comm)
    _prepare(lambda: _apps.append(App()))
    return str(_apps[0].model_id)


def open_link() -> None:
    """Before the page connects. It then gets all widgets in one message, not in hundreds."""
    kernel = Kernel.instance()
    try:
        _prepare(lambda: _apps[0].expect(kernel.get_parent()["metadata"]["query"]))
    finally:
        _Comm.kernel = kernel
