"""The marks that single something out: one family of a tree, and paths that return."""

import numpy as np

import raresim_widgets as pages
from raresim.pictures.portrait import Strand
from raresim_widgets.plots.paths import Bundle


def test_the_bold_family_is_one_unbroken_path_that_forks_at_every_level(play):
    plot = play(pages.Splitting, n=12, levels=4, steps=1000, seed=1)._plot
    points = plot.descent.get_xydata()
    gaps = np.flatnonzero(np.isnan(points[:, 0]))[:3]
    assert points[0].tolist() == [0, 1] and np.nanmax(points[:, 1]) == 12
    assert points[gaps - 1].tolist() == points[gaps + 1].tolist()
    assert points[gaps + 1].tolist() == plot.forks.get_xydata().tolist()
    assert set(plot.hits.get_ydata()) == {12}


def test_the_diagram_says_that_the_ordinary_paths_came_back(play):
    assert "came back" in play(pages.YourChain, seed=1)._plot.texts()


def test_paths_came_back_only_once_all_have_left_and_returned():
    def came_back(states, shown):
        values = np.array(states, float)
        strand = Strand(np.arange(len(states)), values[:, None], values, False)
        return Bundle("crude", "", [strand], [shown]).came_back

    assert came_back([0, 1, 0], 3)
    assert not came_back([0, 1, 0], 1)
    assert not came_back([1, 2, 0], 3)
    assert not came_back([0, 0], 2)
