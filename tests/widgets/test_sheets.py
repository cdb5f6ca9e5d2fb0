"""A sheet may be given up half way, when a slider has moved on."""

import copy
from itertools import count

import pytest

from raresim.support.cancel import Cancelled
from raresim_widgets.plots.base import Plot, set_limits


class Lines(Plot):
    def build(self):
        (self.axes,) = self.panes([1])
        self.fixed, self.moving = self.line(self.axes), self.line(self.axes)
        self.fixed.set_data([0, 1], [1, 1])

    def update(self, top):
        set_limits(self.axes, (0, 1), (0, top))
        self.moving.set_data([0, 1], [0, top - 1])


@pytest.mark.parametrize("layers", range(3))
def test_a_sheet_that_is_given_up_changes_neither_the_last_nor_the_next(layers):
    plot, undisturbed = Lines(), Lines()
    last = plot.show(2).sheet()
    kept, asked = copy.deepcopy(last), count()
    with pytest.raises(Cancelled):
        plot.show(4).sheet(lambda: next(asked) < layers)
    undisturbed.show(2).sheet()
    assert plot.sheet() == undisturbed.show(4).sheet()
    assert last == kept
