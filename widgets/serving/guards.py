"""What stands between a visitor and the host, and the check that it is in force.

Jupyter ignores a setting that it does not know, so one that it renames would lapse in silence.
"""

import json
from types import SimpleNamespace
from typing import Any

from jupyter_client.session import Session
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from traitlets.utils.importstring import import_item
from voila.app import Voila

from raresim.support.errors import RaresimError

# What a page may send to its kernel: the state of widgets, and no code.
MESSAGES = ["comm_open", "comm_close", "comm_msg", "comm_info_request", "kernel_info_request"]
FORBIDDEN = ["execute_request", "inspect_request", "complete_request", "debug_request"]
HOST_PATH = "/a/path/on/the/host"


class Connection(ZMQChannelsWebsocketConnection):
    """Keeps back what a kernel prints: a warning or a thread's traceback names the host's files."""

    def handle_outgoing_message(self, stream: str, outgoing_msg: list[Any]) -> None:
        _signature, header, *_ = self.session.feed_identities(outgoing_msg)[1]
        if self.session.unpack(header)["msg_type"] != "stream":
            super().handle_outgoing_message(stream, outgoing_msg)


class _Trial:
    """A connection with no network. Lists stand in for its kernel and its page."""

    def __init__(self, voila: Voila, kind: type[Connection]) -> None:
        kernels = voila.kernel_manager
        self.kernel = import_item(kernels.kernel_manager_class)(parent=kernels)
        self.to_kernel: list[Any] = []
        self.to_page: list[Any] = []
        page = {"subprotocol": None, "write_message": self._show}
        self.connection = type(kind.__name__, (kind,), page)(
            parent=self.kernel, config=voila.config
        )
        self.connection.session = Session(key=b"")
        self.connection.channels = {
            "shell": SimpleNamespace(send_multipart=self._keep),
            "iopub": SimpleNamespace(channel="iopub", closed=lambda: False),
        }

    def _show(self, text: str, **_options: Any) -> None:
        self.to_page.append(text)

    def _keep(self, parts: list[bytes], **_options: Any) -> None:
        self.to_kernel.append(parts)

    def reaches_kernel(self, kind: str) -> bool:
        self.to_kernel.clear()
        message = {**self.connection.session.msg(kind), "channel": "shell"}
        self.connection.handle_incoming_message(json.dumps(message, default=str))
        return bool(self.to_kernel)

    def reaches_page(self, kind: str, **content: Any) -> bool:
        """Whether the page gets to see `HOST_PATH`."""
        self.to_page.clear()
        session = self.connection.session
        parts = session.serialize(session.msg(kind, content))
        self.connection.handle_outgoing_message("iopub", parts)
        return HOST_PATH in str(self.to_page)


def _has(owner: Any, name: str, value: object) -> bool:
    return owner.has_trait(name) and getattr(owner, name) == value


def check(voila: Voila, settings: dict[str, Any]) -> None:
    """Refuse to serve unless every guard holds."""
    trial = _Trial(voila, settings["kernel_websocket_connection_class"])
    # Without the first, the next three would hold for a trial in which nothing passes.
    guards = {
        "widgets' messages pass": trial.reaches_kernel("comm_msg")
        and trial.reaches_page("comm_msg", data=HOST_PATH),
        "visitors cannot run code": not any(map(trial.reaches_kernel, FORBIDDEN)),
        "tracebacks stay on the host": not trial.reaches_page(
            "error", evalue=HOST_PATH, traceback=[HOST_PATH]
        ),
        "printed text stays on the host": not trial.reaches_page("stream", text=HOST_PATH),
        "no configuration file is read": _has(voila, "config_file_paths", []),
        "no other kernel is used": _has(voila.kernel_spec_manager, "kernel_dirs", []),
        "an ended kernel stays ended": _has(trial.kernel, "autorestart", False),
        "no messages pile up": _has(voila.kernel_manager, "buffer_offline_messages", False),
        "no picture is dropped": _has(trial.connection, "limit_rate", False),
    }
    if lapsed := [promise for promise, holds in guards.items() if not holds]:
        raise RaresimError(
            f"The app was not started, because it cannot make sure that {' and '.join(lapsed)}. "
            "The installed voila or jupyter_server may be too new: try an earlier version."
        )
