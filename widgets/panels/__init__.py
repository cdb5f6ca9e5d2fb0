"""A file or a folder for each page of the app, and how links name them."""

from typing import Any

from raresim_widgets.kit.panel import Panel
from raresim_widgets.panels.convergence import Convergence
from raresim_widgets.panels.deadlines import Deadlines
from raresim_widgets.panels.error_bars import ErrorBars
from raresim_widgets.panels.learning import Learning
from raresim_widgets.panels.networks import Networks
from raresim_widgets.panels.one_path import OnePath
from raresim_widgets.panels.reliable import ReliableSystems
from raresim_widgets.panels.sample_size import SampleSize
from raresim_widgets.panels.slow_paths import SlowPaths
from raresim_widgets.panels.splitting import Splitting
from raresim_widgets.panels.steer import Steer
from raresim_widgets.panels.your_chain import YourChain

LINK_VERSION = "1"
MAX_LINK = 60_000  # characters of an encoded query; the manual's proxy takes a line of 64 KB
CUT = "cut"  # the key which says that a link lacks some of its scene

# In the order of the course.
GROUPS: dict[str, tuple[type[Panel[Any]], ...]] = {
    "Start here": (Convergence, SampleSize, OnePath, Steer),
    "Reliability": (ReliableSystems, ErrorBars, Deadlines),
    "Learning": (Learning, Networks),
    "Further": (SlowPaths, Splitting, YourChain),
}


def panels() -> dict[str, type[Panel[Any]]]:
    """Every page, by its key in links."""
    return {kind.key: kind for group in GROUPS.values() for kind in group}
