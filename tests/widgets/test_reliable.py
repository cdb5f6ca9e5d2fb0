import numpy as np
import pytest

import raresim as rs
from raresim_widgets import ErrorBars, ReliableSystems
from raresim_widgets.kit.frame import Frame
from raresim_widgets.panels.reliable import runs
from raresim_widgets.plots.error_bars import ErrorBarsPlot
from raresim_widgets.plots.reliable import ReliablePlot, TrendsPlot


def items(kind, **settings):
    """All that a run yields, without the waits and the drawing."""
    panel = kind(**settings)
    scene = panel.form.fill(panel.ask)
    panel.close()
    return list(panel.run(scene, 1))


def test_the_curves_are_exact_and_named_by_their_trend():
    data = items(ReliableSystems, model="rare-type-decides", paths=100)[-1].data
    trends = {"crude": "unbounded", "sfb": "unbounded", "bfb": "bounded", "zva-v0": "vanishing"}
    assert data.trends == trends
    rarer = rs.preset("rare-type-decides").replace(epsilon=1e-4)
    assert data.errors["bfb"][1e-4] == rs.relative_variance(rarer, rs.BFB(0.8)).sqrt()
    assert (data.guesses["zva-v0"][1] < 1e-12).all()


def test_a_large_model_shows_progress_and_every_method(monkeypatch):
    monkeypatch.setattr(runs, "LARGE", 5000)
    run = items(ReliableSystems, model="lecuyer-tuffin-disks", paths=100)
    assert run[0] == "Listing 6,144 states…"
    assert {len(x.data.estimates) for x in run if isinstance(x, Frame)} == set(range(8))
    assert run[-1].data.errors is None


@pytest.mark.parametrize("kind", [ReliablePlot, TrendsPlot])
def test_kept_pixels_equal_a_fresh_drawing(kind):
    frames = [x for x in items(ReliableSystems, paths=300) if isinstance(x, Frame)]
    plot = kind()
    for frame in frames[0], frames[-1], frames[-1]:
        picture = plot.show(frame.data).render()
    assert np.array_equal(picture, kind().show(frames[-1].data).render())


def test_a_printed_figure_is_shown_only_beside_its_own_model():
    settings = {"model": "lecuyer-tuffin-12", "paths": 100}
    assert "6.0e-8" in items(ErrorBars, **settings)[-1].lines[0].text
    assert "6.0e-8" not in items(ErrorBars, **settings, epsilon=0.01)[-1].lines[0].text


@pytest.mark.parametrize("kind", [ReliableSystems, ErrorBars])
@pytest.mark.parametrize(("types", "each"), [(8, 11), (200, 10**9)])
def test_a_system_too_large_to_list_is_refused_with_the_reason(kind, types, each):
    lists = {"components": [each] * types, "failure_rates": [1] * types}
    with pytest.raises(rs.RaresimError, match="too many to solve"):
        items(kind, model="lecuyer-tuffin-12", down_at="", exponents="", **lists)


def test_the_picture_ends_on_a_real_breakdown_and_the_conclusion_is_exact():
    frame = items(ReliableSystems, paths=100)[-1]
    model, (plain, steered) = frame.data.model, frame.data.paths.bundles
    assert not any(strand.hit for strand in plain.strands)
    strand, last = steered.latest()
    assert strand.hit and max(strand.values[last]) == 5
    assert frame.data.needed["bfb"] == rs.sample_size(model, rs.BFB(0.8))
    assert frame.cards[0].figure == "needs **2.2 billion paths**"  # 400 / 1.8053e-7


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"up": 0.67}, "fits the promise"),
        ({"up": 0.85}, "they promise 95%"),
        ({"up": 0.05, "paths": 100}, "none to check"),
        ({"up": 0.45, "paths": 100}, "too few [[hits]]"),
        ({"method": "crude", "paths": 100}, "only an upper limit"),
    ],
)
def test_the_conclusion_on_error_bars_fits_the_case(settings, words):
    assert words in " ".join(items(ErrorBars, **settings)[-1].cards[-1])


def test_the_scores_fall_with_the_exact_tail_index():
    # With n = 3 a hit that loops k times scores w (pp'/qq')^k, and its chance goes as (qq')^k.
    loop, steered = 2 / 9, 0.9 * 0.1
    alpha = np.log(steered) / np.log(steered / loop)
    data = items(ErrorBars, n=3, up=0.9, paths=20_000)[-1].data
    assert data.alpha == pytest.approx(alpha, rel=1e-4)
    scores = ErrorBarsPlot().show(data).scores
    x, y = scores.common.get_data()
    first = np.log10(0.9**2 / (1 - steered))  # the share of paths that hit
    assert y == pytest.approx(first + np.log10(steered) * np.arange(len(y)), abs=0.05)
    assert np.polyfit(x, y, 1)[0] == pytest.approx(-alpha, rel=0.1)
    assert np.polyfit(*scores.tail.get_data(), 1)[0] == pytest.approx(-alpha, rel=1e-4)


@pytest.mark.parametrize(
    "settings", [{"method": "balance"}, {"model": "kaynar-ridder-1", "method": "sblr"}], ids=str
)
def test_no_tail_is_drawn_without_a_finite_index(settings):
    plot = ErrorBarsPlot().show(items(ErrorBars, paths=100)[-1].data)
    assert len(plot.scores.tail.get_xdata())
    plot.show(items(ErrorBars, paths=100, **settings)[-1].data)
    assert not len(plot.scores.tail.get_xdata())
    assert not any("α" in text for text in plot.texts())


def test_the_error_bars_stand_in_the_order_of_their_estimates():
    plot = ErrorBarsPlot().show(items(ErrorBars, paths=100)[-1].data)
    points = sorted(tuple(xy) for _, dots in plot.groups.values() for xy in dots.get_xydata())
    places, heights = zip(*points, strict=True)
    assert places == tuple(range(1, 101)) and list(heights) == sorted(heights)


def test_the_cards_claim_nothing_false_where_steering_does_not_help():
    frame = items(ReliableSystems, epsilon=1, paths=100)[-1]
    _, watched, best = frame.cards
    assert frame.data.needed["crude"] < frame.data.needed[best.method]
    assert "infinite variance" in watched.figure and not watched.note
    assert "fewest" not in best.note
