import doctest
import io
import math

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import raresim as rs
from raresim_widgets import plot
from raresim_widgets.plots import plain

NAMES = ["ok", "$5 or $10", r"$\nonsense{$", "_down"]
NAMED = rs.Chain(
    [0, 1, 1, 2, 2], [1, 0, 2, 1, 3], [1, 0.9, 0.1, 0.99, 0.01], start=1, good=[0], bad=[3],
    names=NAMES,
)  # fmt: skip


def queue(n):
    return rs.MM1(n=n, arrival=0.5, service=1)


def log10_ruin(n):
    """From state 1, by the gambler's ruin: 1 / (2ⁿ − 1)."""
    return -math.log10(2**n - 1)


def drawn(thing, ax=None):
    ax = ax or Figure().add_subplot()
    assert plot(thing, ax) is ax
    ax.figure.savefig(io.BytesIO(), dpi=30)
    return ax


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label)


def test_the_example_needs_no_axes_and_no_widget():
    matplotlib.use("agg")
    from matplotlib import pyplot

    assert doctest.testmod(plain) == (0, 7)
    pyplot.close("all")


@pytest.mark.parametrize(
    "make",
    [
        lambda: NAMED,
        lambda: rs.change_of_measure(NAMED, rs.ZeroVariance()),
        lambda: rs.sample_path(NAMED, rs.ZeroVariance(), seed=1),
        lambda: rs.hitting_probabilities(NAMED),
        lambda: rs.compare(dict.fromkeys(NAMES, NAMED), []),
    ],
)
def test_names_stay_text(make):
    ax = drawn(make())
    texts = [*ax.texts, *ax.get_xticklabels(), *ax.get_yticklabels()]
    assert ("$5 or $10", False) in [text._preprocess_math(text.get_text()) for text in texts]


@pytest.mark.parametrize(("sizes", "scale"), [((5, 10, 40), "log"), ((5, 4000), "linear")])
def test_a_sweep_holds_the_answers_or_their_logarithms(sizes, scale):
    ax = drawn(rs.compare(map(queue, sizes), ["crude", "zero-variance"], paths=500, seed=1))
    assert ax.get_yscale() == scale
    for label in "exact", "zero-variance":
        x, y = line(ax, label).get_data()
        logs = np.log10(y) if scale == "log" else y
        assert list(x) == list(sizes) and logs == pytest.approx([log10_ruin(n) for n in sizes])
        assert ax.get_ylim()[0] < min(y) and max(y) < ax.get_ylim()[1]
    assert "no hit: upper bound" in ax.get_legend_handles_labels()[1]


def test_a_run_without_a_hit_is_drawn_at_its_upper_bound():
    queues = {n: queue(n) for n in (40, 50)}
    ax = drawn(rs.compare(queues, ["crude", rs.Tilt(up=0.1)], label="size", paths=100, seed=1))
    marks = [y for each in ax.lines if each.get_marker() == "v" for y in each.get_ydata() if y > 0]
    assert marks == pytest.approx([1 - 0.025 ** (1 / 100)] * 2) and marks[0] < ax.get_ylim()[1]
    assert "no hit, no bound" in ax.get_legend_handles_labels()[1]
    assert ax.get_xlabel() == "size"


def test_what_is_not_checked_is_not_drawn_as_if_it_were():
    table = rs.compare([queue(5), queue(8)], ["swap", rs.Tilt(up=0.9)], paths=500, seed=1)
    labels = drawn(table).get_legend_handles_labels()[1]
    assert {row["trust"] for row in table} >= {"failed", "doubtful"}
    assert "failed" in labels and "hollow: not checked, or doubtful" in labels


def test_hitting_probabilities_and_a_stream_far_below_a_double():
    ax = drawn(rs.hitting_probabilities(queue(4000)))
    assert ax.lines[0].get_ydata()[1] == pytest.approx(log10_ruin(4000))
    ax = drawn(rs.stream(queue(4000), rs.ZeroVariance(), paths=20, seed=1))
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([20, log10_ruin(4000)])
    assert "10⁻¹²⁰⁴" in [label.get_text() for label in ax.get_yticklabels()]
    with pytest.raises(rs.RaresimError, match="axes of their own"):
        plot(rs.hitting_probabilities(queue(4000)), drawn(rs.hitting_probabilities(queue(9))))


def test_large_chains_and_lattices():
    network = rs.Jackson(n=8)
    assert len(drawn(network).collections[0].get_offsets()) == len(network.chain.p)
    assert (
        len(drawn(rs.hitting_probabilities(network)).collections[0].get_array()) == network.states
    )
    path = drawn(rs.sample_path(network, rs.ZeroVariance(), seed=1))
    assert sum(line(path, f"coordinate {k}").get_ydata()[-1] for k in (1, 2)) == 8
    steered = line(drawn(rs.change_of_measure(queue(30), rs.ZeroVariance())), "q, steered")
    assert steered.get_ydata()[[0, -1]] == pytest.approx([1, 2 / 3])


def test_a_question_about_time_shows_the_system_without_its_clock():
    texts = [text.get_text() for text in drawn(rs.MM1(n=3, within=2)).texts]
    assert {"0", "1", "2", "3"} <= set(texts)


def test_one_estimate_has_its_interval():
    run = rs.estimate(queue(3), rs.Crude(), paths=100, seed=1)
    (bar,) = drawn(run).collections[-1].get_segments()
    assert bar[:, 1] == pytest.approx([float(run.low), float(run.high)])


def test_an_endless_stream_is_cut_short_with_a_warning(monkeypatch):
    monkeypatch.setattr(plain, "STREAM_SECONDS", -1)
    with pytest.warns(UserWarning, match="had not ended"):
        drawn(rs.stream(queue(40), rs.Crude(), seed=1))


@pytest.mark.parametrize("thing", [None, 0.5, "mm1", [], [1], rs.Crude(), rs.MM1, iter([])])
def test_other_things_are_refused(thing):
    with pytest.raises(rs.RaresimError, match="plot draws a chain"):
        plot(thing)


def test_estimates_of_several_runs_are_no_stream():
    runs = [rs.estimate(queue(n), rs.Crude(), paths=100, seed=1) for n in (3, 4)]
    with pytest.raises(rs.RaresimError, match=r"rs\.compare"):
        drawn(runs)
