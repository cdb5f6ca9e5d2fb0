"""Voila, cut down to what the app needs."""

from __future__ import annotations

import asyncio
import logging
import signal
import socket
from importlib.resources import files
from pathlib import Path
from typing import Any

from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from jupyterlab_server.config import get_federated_extensions
from tornado import web
from tornado.httpserver import HTTPServer
from tornado.websocket import WebSocketClosedError
from traitlets.config import Config
from voila.app import Voila
from voila.utils import get_page_config

from raresim_widgets.serving import address, guards, provisioning, resources
from raresim_widgets.serving.forks import Parent
from raresim_widgets.serving.handlers import Page, Session
from raresim_widgets.serving.kernels import OwnKernel
from raresim_widgets.serving.plan import Plan
from raresim_widgets.serving.pool import Pool
from raresim_widgets.serving.scripts import Library, Scripts

# Of Voila's routes, only the one that describes a kernel is kept. The others serve files.
ROUTE = "api/kernels/"
# A page that has not answered for this many milliseconds has lost its connection.
PINGS = {"ws_ping_interval": 3000, "ws_ping_timeout": 12_000}
IDLE_CONNECTION = 15  # seconds; a browser would hold six for minutes, and each is an open file
LONGEST_HEAD = 2**17  # bytes of a request: the longest link, with room for cookies
EXTENSIONS = [
    "@voila-dashboards/widgets-manager8",
    "@jupyter-widgets/jupyterlab-manager",
    "anywidget",
]


def run(
    sockets: list[socket.socket], path: str, plan: Plan, folder: str, parent: Parent | None
) -> None:
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    for name in "asyncio", "tornado.general":
        logging.getLogger(name).addFilter(_matters)
    asyncio.run(_run(_voila(path, folder), sockets, plan, parent))


def _matters(record: logging.LogRecord) -> bool:
    """Not a picture sent to a tab that has just closed, nor Jupyter's own choice of ping times."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not (closed or "websocket_ping_timeout" in record.getMessage())


def _voila(path: str, folder: str) -> Voila:
    config = Config()
    # Without config_file_paths, Voila would run any voila.py in the current folder.
    config.Voila.update(base_url=path, root_dir=folder, config_file_paths=[], log_level="ERROR")
    config.VoilaConfiguration.extension_allowlist = EXTENSIONS
    config.VoilaConfiguration.kernel_spec_manager_class = OwnKernel
    config.AsyncMappingKernelManager.kernel_manager_class = (
        f"{provisioning.__name__}.ForkingManager"
    )
    config.KernelManager.transport = address.kernel_transport(folder)
    config.KernelManager.autorestart = False  # a new kernel would not hold the page's widgets
    config.MappingKernelManager.buffer_offline_messages = False  # a page that returns asks anew
    config.MappingKernelManager.allow_tracebacks = False  # they name the host's files
    config.ZMQChannelsWebsocketConnection.limit_rate = False  # or a drag would lose pictures
    voila = Voila(config=config, connection_dir=folder)
    voila.initialize([str(files("raresim_notebooks") / "app.ipynb")])
    return voila


def _application(voila: Voila, plan: Plan, parent: Parent | None) -> web.Application:
    base, settings = voila.base_url, voila.init_settings()
    voila.kernel_manager.allowed_message_types = guards.MESSAGES
    settings["kernel_websocket_connection_class"] = guards.Connection
    guards.check(voila, settings)
    voila.kernel_manager.context.MAX_SOCKETS = max(resources.files_for(plan.capacity), 1023)
    pool = Pool(voila.kernel_manager, plan, voila.connection_dir, parent)
    page_config = get_page_config(base, settings, voila.log, voila.voila_configuration)
    installed = get_federated_extensions(voila.labextensions_path)
    folders = {name: Path(installed[name]["ext_path"]) for name in EXTENSIONS if name in installed}
    library = Library(voila.static_paths, folders)
    page_config["federated_extensions"] = [
        {key: extension[key] for key in ("name", "load", "extension", "style") if key in extension}
        for extension in page_config["federated_extensions"]
    ]
    # A page whose first handshake was lost tries again in Jupyter's older protocol. Voila's handler
    # reads that as the newer one, and loops for ever. So Jupyter's own handler comes first.
    routes: list[Any] = [
        (base + r"api/kernels/(?P<kernel_id>[\w-]+)/channels", KernelWebsocketHandler)
    ]
    routes += [route for route in voila.init_handlers() if route[0].startswith(base + ROUTE)]
    routes += [(base + "?", Page), (base + r"resume/([\w-]+)", Page)]
    routes += [(base + r"(?:session|voila/api/shutdown)/([\w-]+)", Session)]
    routes += [(base + r"(scripts\.js|voila/.*)", Scripts)]
    return web.Application(
        routes, **settings | PINGS, pool=pool, library=library, page_config=page_config
    )


async def _run(
    voila: Voila, sockets: list[socket.socket], plan: Plan, parent: Parent | None
) -> None:
    application = _application(voila, plan, parent)
    server = HTTPServer(
        application,
        max_header_size=LONGEST_HEAD,
        max_body_size=10_000,
        idle_connection_timeout=IDLE_CONNECTION,
    )
    server.add_sockets(sockets)
    loop, caring = (
        asyncio.get_running_loop(),
        asyncio.create_task(application.settings["pool"].run()),
    )
    for name in "SIGINT", "SIGTERM", "SIGHUP":
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(caring.cancel))
    try:
        await caring
    finally:
        server.stop()
        await voila.kernel_manager.shutdown_all(now=True)
