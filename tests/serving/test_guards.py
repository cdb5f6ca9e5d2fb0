"""The server refuses to start when a guard has lapsed, as it would if Jupyter renamed a setting."""

import asyncio
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from traitlets.config import Config

from raresim.support.errors import RaresimError
from raresim_widgets.serving import application, guards, hub
from raresim_widgets.serving.plan import Plan


def start(folder, forget=None):
    async def build():
        voila = application._voila("/", str(folder))
        if forget:
            del voila.config[forget[0]][forget[1]]
        return application._application(voila, Plan(), None)

    return asyncio.run(build())


def test_every_guard_holds(tmp_path):
    assert not start(tmp_path).settings["kernel_manager"].allow_tracebacks


@pytest.mark.parametrize(
    ("owner", "setting", "promise"),
    [
        ("MappingKernelManager", "allow_tracebacks", "tracebacks stay"),
        ("MappingKernelManager", "buffer_offline_messages", "pile up"),
        ("KernelManager", "autorestart", "stays ended"),
        ("ZMQChannelsWebsocketConnection", "limit_rate", "no picture is dropped"),
    ],
)
def test_a_setting_without_effect_stops_the_server(owner, setting, promise, tmp_path):
    with pytest.raises(RaresimError, match=promise):
        start(tmp_path, forget=(owner, setting))


@pytest.mark.parametrize(
    ("name", "value", "promise"),
    [
        ("MESSAGES", [], "cannot run code"),  # to Jupyter, an empty list allows all
        ("MESSAGES", ["comm_open"], "messages pass"),
        ("Connection", ZMQChannelsWebsocketConnection, "printed text"),
    ],
)
def test_a_filter_without_effect_stops_the_server(name, value, promise, tmp_path, monkeypatch):
    monkeypatch.setattr(guards, name, value)
    with pytest.raises(RaresimError, match=promise):
        start(tmp_path)


def finds_the_package(options, folder, environment):
    """Whether Python finds the real package from a folder that holds a clone of its name."""
    (folder / "raresim").mkdir()
    (folder / "raresim" / "__init__.py").touch()
    code = "from importlib.util import find_spec; print(find_spec('raresim').origin)"
    command = [sys.executable, *options, "-c", code]
    origin = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return folder not in Path(origin.strip()).parents


def test_no_folder_shadows_the_package_in_a_kernel(tmp_path):
    assert finds_the_package([], tmp_path, Plan().environment(str(tmp_path)))


def test_no_folder_shadows_the_package_on_a_hub(tmp_path):
    hub.configure(config := Config({"ServerProxy": {"servers": {}}}), course=None)
    command = config.ServerProxy.servers["raresim"]["command"]
    assert finds_the_package(command[1 : command.index("-m")], tmp_path, os.environ)


def test_no_folder_shadows_the_package_under_run_py(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "run.py"))["main"]
    calls = []
    script.__globals__.update(install=lambda: None, python=lambda *given, cwd: calls.append(given))
    script(["lab"])
    (arguments,) = calls
    assert finds_the_package(arguments[: arguments.index("-m")], tmp_path, os.environ)
