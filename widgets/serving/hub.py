"""Sets up a student's Jupyter server on a JupyterHub. See docs/hosting.md."""

import sys
from pathlib import Path
from typing import Any

from raresim.support.errors import RaresimError
from raresim_widgets.serving.lab import copy_course

__all__ = ["configure"]

START_SECONDS = 60  # for which the proxy waits for the app


def configure(config: Any, course: str | None = "raresim-course") -> None:
    """Put the app in the Launcher, and copy missing lessons to `course` in the home folder."""
    command = [sys.executable, "-P", "-m", "raresim", "app", "--no-browser", "--port", "{port}"]
    app = {
        "command": [*command, "--base-url", "{base_url}raresim/"],
        "absolute_url": True,
        "timeout": START_SECONDS,
        "launcher_entry": {"title": "raresim"},
    }
    config.ServerProxy.servers.update({"raresim": app})
    # Past its rate limit the server drops messages, and a dragged slider would lose its picture.
    config.ZMQChannelsWebsocketConnection.iopub_msg_rate_limit = 0
    try:
        if course:
            copy_course(Path.home() / course)
    except RaresimError as error:  # a full disk must not take the app away as well
        print(f"warning: {error}", file=sys.stderr)
