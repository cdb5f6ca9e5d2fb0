"""pip accepts Colab's old Jupyter packages, which can show a panel but cannot serve the app."""

import re
from importlib.metadata import version

from raresim.support.errors import RaresimError

OLDEST = {"ipywidgets": (8, 1), "ipykernel": (6, 29)}


def require_recent(command: str) -> None:
    found, wanted = [], []
    for name, (major, minor) in OLDEST.items():
        if tuple(map(int, re.findall(r"\d+", version(name))[:2])) < (major, minor):
            found.append(f"{name} {version(name)}")
            wanted.append(f'"{name}>={major}.{minor}"')
    if found:
        raise RaresimError(
            f"`raresim {command}` cannot run with {' and '.join(found)}. "
            f"Upgrade with: pip install {' '.join(wanted)}\n"
            "On Colab, do not upgrade. Show the app in a cell, with raresim_widgets.App()."
        )
