"""Lets Jupyter's kernel manager take a fork in place of a new process."""

from typing import Any

from jupyter_client.provisioning import LocalProvisioner
from jupyter_server.services.kernels.kernelmanager import ServerKernelManager

from raresim_widgets.serving.forks import Parent


class ForkingProvisioner(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        parent: Parent | None = options.pop("fork_from", None)
        if parent and (fork := await parent.fork(cmd[cmd.index("-f") :])):
            self.process, self.pid = fork, fork.pid  # type: ignore[assignment]
            return self.connection_info
        return await super().launch_kernel(cmd, **options)


class ForkingManager(ServerKernelManager):
    """Names its provisioner directly. An entry point would offer it to every Jupyter server."""

    # Jupyter defines this for the manager of all kernels, but reads it from that of one.
    traceback_replacement_message = "The app met an error."

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.provisioner = ForkingProvisioner(parent=self, kernel_spec=self.kernel_spec)
