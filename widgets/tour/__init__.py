"""Tours lead through the pages: predict, and then see. Each is a file; ours lie in this folder."""

from raresim_widgets.tour.guide import Tour

__all__ = ["Tour"]
