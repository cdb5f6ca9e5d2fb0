"""The names of `pictures.deadlines` that the manual offers to users."""

from raresim.pictures.deadlines import (
    TimedPath,
    curve,
    exponential_curve,
    final_run,
    timed_paths,
    waiting_shares,
)

__all__ = ["TimedPath", "curve", "exponential_curve", "final_run", "timed_paths", "waiting_shares"]
