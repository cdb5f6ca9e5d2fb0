"""The warm process that kernels are forked from, on Linux. `forks.py` is the server's side.

A fork shares with its parent all the memory that neither changes: the libraries, the compiled code
and matplotlib's caches. The parent never sees a visitor, so it has nothing of theirs to pass on.
"""

import gc
import importlib
import json
import os
import signal
import socket
import stat
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import ipywidgets
import numpy as np

from raresim_widgets.kit import limits
from raresim_widgets.serving.rehearsal import rehearse

# What a kernel would otherwise import for itself as it starts. Not every version has them all.
KERNEL_MODULES = [
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "IPython.core.completerlib",
    "IPython.core.debugger",
    "IPython.core.oinspect",
    "IPython.extensions.storemagic",
    "tornado.platform.asyncio",
    "raresim_widgets.serving.spare",
]
READY = b"ready"
NICENESS = 3  # of a class's kernels, since every message of theirs waits for the one server
LONGEST_REQUEST = 65_536  # bytes


def warm(thoroughly: bool) -> None:
    if thoroughly:
        rehearse()
        ipywidgets.Widget.close_all()  # or every visitor would be sent those that are left
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or the unused debugger prints a warning
    for name in KERNEL_MODULES:
        with suppress(ImportError):
            importlib.import_module(name)
    gc.collect()
    gc.freeze()  # a collection writes to each object that it visits, which would copy its page


def alone(patience: float = 2.0) -> bool:
    """Whether this is the only thread, also counting those that Python did not start.

    A fork keeps one thread, so a lock that another held would stay locked for ever.
    """
    until = time.monotonic() + patience
    while len(os.listdir("/proc/self/task")) > 1:
        if time.monotonic() > until:
            return False
        time.sleep(0.01)
    return True


def fork_on_request(requests: socket.socket) -> tuple[list[str], socket.socket] | None:
    """In a fork, returns its kernel's arguments and line. In the parent, None when it is done."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that ended kernels need no reaping
    with requests:
        while alone():
            requests.send(READY)
            message, lines, *_ = socket.recv_fds(requests, LONGEST_REQUEST, 1)
            if not lines:
                return None
            line = socket.socket(fileno=lines[0])
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return json.loads(message), line
            line.close()
    print("warning: a library has started threads, so forking is not safe.", file=sys.stderr)
    return None


def part_from_parent() -> None:
    """Stop sharing what a process of its own would not share."""
    # Python reseeds `random` by itself. raresim's seeds and Jupyter's ids come from the system.
    np.random.seed()
    for name in os.listdir("/proc/self/fd"):
        with suppress(OSError):  # the listing's own descriptor is closed by now
            if (file := int(name)) > 2 and stat.S_ISREG(os.fstat(file).st_mode):
                _reopen(file)


def _reopen(file: int) -> None:
    """Forks share the position in an open file, such as a font, and would read at each other's."""
    import fcntl

    own = os.open(f"/proc/self/fd/{file}", fcntl.fcntl(file, fcntl.F_GETFL))
    os.lseek(own, os.lseek(file, 0, os.SEEK_CUR), os.SEEK_SET)
    os.dup2(own, file, inheritable=False)
    os.close(own)


def run_kernel(arguments: list[str], line: socket.socket) -> None:
    """The line to the server carries only the kernel's pid. Each end sees the other's close."""
    from ipykernel.kernelapp import IPKernelApp

    def end_with_server() -> None:
        with suppress(OSError):
            line.recv(1)
        os._exit(1)

    with suppress(OSError):  # `ps` shows the parent's command, so the name tells kernels apart
        Path("/proc/self/comm").write_text(Path(arguments[arguments.index("-f") + 1]).stem[:15])
    line.send(str(os.getpid()).encode())
    threading.Thread(target=end_with_server, daemon=True).start()
    # A handle of 1 means that the kernel goes on if its parent dies.
    (app := IPKernelApp.instance()).initialize([*arguments, "--IPKernelApp.parent_handle=1"])
    ipywidgets.register_comm_target()  # its import does this, but there was no kernel then
    app.start()


def main(descriptor: int, thoroughly: bool) -> None:
    warm(thoroughly)
    with suppress(ConnectionError):  # the server has gone
        if kernel := fork_on_request(socket.socket(fileno=descriptor)):
            part_from_parent()
            os.nice(NICENESS if limits.CLASS_SIZE else 0)
            run_kernel(*kernel)


if __name__ == "__main__":
    main(int(sys.argv[1]), "--rehearse" in sys.argv)
