"""Live panels for the lessons. In a notebook, `Convergence()` alone in a cell shows one.

`plot(thing)` draws a chain, a path, estimates or the result of `raresim.compare` with matplotlib.
"""

from raresim_widgets.app import App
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
from raresim_widgets.plots.plain import plot

__all__ = [
    "App",
    "Convergence",
    "Deadlines",
    "ErrorBars",
    "Learning",
    "Networks",
    "OnePath",
    "ReliableSystems",
    "SampleSize",
    "SlowPaths",
    "Splitting",
    "Steer",
    "YourChain",
    "plot",
]
