import numpy as np

import raresim as rs
from raresim_widgets import Networks
from raresim_widgets.kit.contents import ContentsPlayback
from raresim_widgets.plots.networks import MapPlot, NetworksPlot, View
from raresim_widgets.plots.race import Race


def test_arrows_stop_at_the_boxes_that_they_join():
    plot = MapPlot().show(
        View(rs.preset("kaynar-ridder-4"), Race(None, [], 10), "", {}, None, None)
    )
    plot.render()
    parts = plot.drawing.parts
    boxes = [part.get_window_extent() for part in parts if "ρ" in part.get_text()]
    arrows = [part.arrow_patch.get_path() for part in parts if hasattr(part, "arrow_patch")]
    assert (len(boxes), len(arrows)) == (5, 9)
    points = np.concatenate([arrow.vertices for arrow in arrows])
    assert not any(box.count_contains(points) for box in boxes)


def test_jobs_keep_their_identity_and_pass_through_a_tandem_in_order():
    playback = ContentsPlayback(rs.Jackson(n=8), rs.Swap(), 1, hits=1)
    moves, before = set(), None
    for share in np.linspace(0, 1, 2 * sum(len(path.states) for path in playback.paths)):
        queue, path = playback.seats(share)[:, 0], playback.place(share)[0]
        assert ((queue == 0).sum(), (queue == 1).sum()) == playback.at(share).contents
        if before and before[0] == path:
            moves |= {(a, b) for a, b in zip(before[1], queue, strict=True) if a != b}
        before = path, queue
    assert moves == {(-1, 0), (0, 1), (1, -1)}


def test_a_network_too_large_to_list_shows_its_jobs_and_claims_no_exact_answer(play):
    panel = play(Networks, model="kaynar-ridder-4", paths=200, batch=1000, iterations=5)
    frame = panel.runner.frame
    assert (panel.state, frame.exact) == ("done", "out of reach")
    assert [card.figure.split()[0] for card in frame.cards] == ["has", "finds"]
    drawn = NetworksPlot().show(frame.data).system.dots.get_xdata()
    assert np.isfinite(drawn).sum() == sum(frame.data.traffic.moment.contents) > 0


def test_only_the_watched_method_shows_its_paths_and_its_band(play):
    panel = play(Networks, n=8, paths=200, batch=500, iterations=2, watch="swap")
    data = panel.runner.frame.data
    ordinary, steered = data.shown.bundles
    assert (ordinary.method, steered.method) == ("crude", "swap")
    assert {strand.values[-1].sum() for strand in steered.strands if strand.hit} == {8}
    plot = NetworksPlot().show(data)
    in_view = [key for key, (band, *_) in plot.estimates.artists.items() if plot.meanings[band]]
    assert in_view == ["swap"]
