"""Three assignments for nbgrader. A course folder's notebooks import the names below.

Those folders outlive a release. So within one `FORMAT`, nothing may change what is drawn, what
a task is called, or which answers pass.
"""

from raresim_notebooks.homework.marking import mark, my_numbers, practise
from raresim_notebooks.homework.walks import simulate

__all__ = ["mark", "my_numbers", "practise", "simulate"]
