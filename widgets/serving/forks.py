"""The server's side of forking: the warm process of `parent.py`, and the kernels that it makes."""

from __future__ import annotations

import asyncio
import json
import logging
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

PATIENCE = 20  # seconds for a fork, which usually takes a hundredth of one
# These libraries would start threads as they are imported. The samplers have their own.
NO_THREADS = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
log = logging.getLogger("raresim")


def can_fork() -> bool:
    """macOS's own libraries do not survive a fork, and Windows has none."""
    return sys.platform == "linux" and os.environ.get("RARESIM_FORK") != "0"


class Fork:
    """As much of a `Popen` as a provisioner uses, for a process that is not the server's child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, line: socket.socket) -> None:
        self.pid, self._line = pid, line

    def poll(self) -> int | None:
        try:
            self._line.recv(1)
        except BlockingIOError:
            return None
        except OSError:
            pass
        self._line.close()
        return 1

    wait = poll  # a provisioner waits only once it has seen the end

    def send_signal(self, number: int) -> None:
        if self.poll() is None:  # after that, the pid may be another's
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)


class Parent:
    """The warm process. It says each time that it is ready for a request."""

    def __init__(self, environment: dict[str, str], rehearse: bool) -> None:
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._requests.setblocking(False)
        self._one_at_a_time = asyncio.Lock()
        command = [sys.executable, "-P", "-m", "raresim_widgets.serving.parent"]
        flags = ["--rehearse"] if rehearse else []
        with theirs:
            self._process = subprocess.Popen(
                [*command, str(theirs.fileno()), *flags],
                env=NO_THREADS | environment,
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,  # Ctrl-C is for the server, which ends the others in order
            )

    @property
    def working(self) -> bool:
        return self._requests.fileno() >= 0

    async def ready(self) -> None:
        """Wait until it can fork, or has ended."""
        if not await asyncio.get_running_loop().sock_recv(self._requests, 16):
            self._give_up()

    async def fork(self, arguments: list[str]) -> Fork | None:
        """A kernel with these arguments, or None if the parent can make no more."""
        async with self._one_at_a_time:
            if not self.working:
                return None
            line, theirs = socket.socketpair()
            line.setblocking(False)
            try:
                with theirs:
                    request = json.dumps(arguments).encode()
                    socket.send_fds(self._requests, [request], [theirs.fileno()])
                async with asyncio.timeout(PATIENCE):
                    await self.ready()
                    return Fork(int(await asyncio.get_running_loop().sock_recv(line, 16)), line)
            except (OSError, ValueError):
                line.close()  # which ends the fork, should it come after all
                self._give_up()
                return None

    def _give_up(self) -> None:
        if self.working:
            self.close()
            log.warning(
                "warning: kernels can no longer be forked. New ones start the slower way, and "
                "take more memory, until the server is restarted."
            )

    def close(self) -> None:
        """Its kernels go on."""
        self._requests.close()
        self._process.kill()
        self._process.wait()
