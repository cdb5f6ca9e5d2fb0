"""A user's matplotlib settings and the plots keep out of each other's way."""

import threading

import matplotlib
import pytest

from raresim_widgets.plots.base import DRAWING, Plot, set_limits


class Priced(Plot):
    def build(self):
        (self.pane,) = self.panes([1])
        self.curve, self.name = self.line(self.pane), self.label(self.pane)

    def update(self, text):
        set_limits(self.pane, (-1, 3), (0, 4e7))
        self.caption(self.pane, "Cost", "time")
        self.curve.set_data([0, 1, 2], [1e7, 3e7, 2e7])
        self.pane.set_xticks([0, 1], ["free", text])
        self.name.set_text(text)


@pytest.mark.parametrize(
    "settings",
    [
        {"text.usetex": True},
        {"font.family": "cmr10"},
        {"font.sans-serif": ["DejaVu Serif"], "font.size": 30},
        {"figure.autolayout": True, "savefig.bbox": "tight", "savefig.transparent": True},
        {"axes.formatter.use_mathtext": True, "lines.marker": "o", "xtick.top": True},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_settings_change_no_plot(settings):
    usual = Priced().show("dear").export("png")
    with matplotlib.rc_context(settings):
        before = dict.copy(matplotlib.rcParams)
        plot = Priced().show("dear")
        assert plot.sheet() and plot.export("png") == usual
        assert dict.copy(matplotlib.rcParams) == before


def test_no_text_is_a_formula():
    assert rb"$\nothing$" in Priced().show(r"$\nothing$").export("svg")


def test_another_thread_keeps_and_changes_its_settings_during_a_drawing():
    seen = []

    def user():
        seen.append(matplotlib.rcParams["font.size"])
        matplotlib.rcParams["font.size"] = 31

    with matplotlib.rc_context({"font.size": 30}):
        with DRAWING:
            (thread := threading.Thread(target=user)).start()
            thread.join()
            seen.append(matplotlib.rcParams["font.size"])
        assert [*seen, matplotlib.rcParams["font.size"]] == [30, 10, 31]
