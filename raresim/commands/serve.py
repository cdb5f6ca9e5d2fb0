"""`raresim app` and `raresim lab`."""

import argparse
import re
import reprlib
from pathlib import Path
from typing import Any

from raresim.parameters import checked
from raresim.support.errors import RaresimError


def add_commands(commands: Any) -> None:
    app = commands.add_parser("app", help="open the app in a browser")
    app.add_argument("--port", metavar="P", type=int, default=8866, help="default: 8866")
    app.add_argument(
        "--ip", metavar="A", default="127.0.0.1", help="0.0.0.0 opens the app to the network"
    )
    app.add_argument(
        "--class-size", metavar="N", type=int, help="prepare for N visitors, and limit each"
    )
    app.add_argument("--base-url", metavar="PATH", default="/", help="the path behind a proxy")
    app.add_argument(
        "--idle-minutes",
        metavar="M",
        type=float,
        help="end a session that is idle this long; default: 30 for a class, otherwise never",
    )
    app.add_argument("--no-preheat", action="store_true", help="start kernels only on demand")
    app.add_argument(
        "--tour", metavar="FILE_OR_NAME", help="open on a tour: a file, lecture-1 or lecture-2"
    )
    app.add_argument("--handout", metavar="FILE.html", help="write the tour to print, and stop")
    app.add_argument("--answers", action="store_true", help="add answers and notes to the handout")
    app.set_defaults(run=_app)

    lab = commands.add_parser("lab", help="copy the course to a folder and open JupyterLab")
    lab.add_argument(
        "folder",
        metavar="FOLDER",
        nargs="?",
        default="raresim-course",
        help="default: raresim-course; nothing in it is overwritten",
    )
    lab.add_argument("--port", metavar="P", type=int, help="default: the first free from 8888")
    lab.set_defaults(run=_lab)
    for command in app, lab:
        command.add_argument("--no-browser", action="store_true", help="only print the address")


def _port(port: int) -> int:
    return checked("--port", port, int, least=1, most=65535)


def _path(text: str) -> str:
    parts = text.strip("/").split("/") if text.strip("/") else []
    if not all(re.fullmatch(r"[\w~@-][\w.~@-]*", part, re.ASCII) for part in parts):
        raise RaresimError(
            f"--base-url must be a path such as /raresim/, not {reprlib.repr(text)}."
        )
    return "/".join(["", *parts, ""])


def _app(options: argparse.Namespace) -> None:
    port, path = _port(options.port), _path(options.base_url)
    if (size := options.class_size) is not None:
        checked("--class-size", size, int, least=1, most=500)
    if (idle := options.idle_minutes) is not None:
        checked("--idle-minutes", idle, least=0.01, most=100_000)
    if options.handout is not None and options.tour is None:
        raise RaresimError("--handout needs --tour FILE_OR_NAME.")
    if options.answers and options.handout is None:
        raise RaresimError("--answers needs --handout FILE.html.")

    from raresim_widgets.serving.plan import Plan
    from raresim_widgets.serving.server import serve
    from raresim_widgets.serving.versions import require_recent
    from raresim_widgets.tour.checking import load_checked
    from raresim_widgets.tour.handout import save_handout

    tour = None if options.tour is None else load_checked(options.tour)
    if tour and options.handout is not None:
        save_handout(tour, options.answers, Path(options.handout).expanduser())
        print(f"Open {options.handout} in a browser, and print it.")
        return
    require_recent("app")
    plan = Plan(size or 0, not options.no_preheat, idle, tour=tour)
    serve(options.ip, port, path, plan, not options.no_browser)


def _lab(options: argparse.Namespace) -> None:
    port = None if options.port is None else _port(options.port)

    from raresim_widgets.serving.lab import open_lab
    from raresim_widgets.serving.versions import require_recent

    require_recent("lab")
    open_lab(Path(options.folder).expanduser(), port, not options.no_browser)
