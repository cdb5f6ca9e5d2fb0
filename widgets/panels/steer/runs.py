"""What a steering needs, exactly, and then a run of it."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import raresim as rs
from raresim.analysis import paths_needed
from raresim.pictures.birth_chains import chances_up, finite_ranges, finite_tilts
from raresim.pictures.figures import one_in
from raresim.pictures.portrait import Portrait
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.kit import markup
from raresim_widgets.kit.bundles import bundle_of
from raresim_widgets.kit.frame import Card, Frame, Line, source
from raresim_widgets.kit.racing import FRAMES, race, race_code, race_lines, race_warnings
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import amount, how_slowly, needs
from raresim_widgets.plots.paths import Paths
from raresim_widgets.plots.race import Race, flag
from raresim_widgets.plots.steer import OWN, PLAIN, PlainPlot, Steering

LONGEST = 10_000  # steps in an average path that is still run
FEW = 1000  # paths; a reader who needs fewer is ready for the next hint


class Scene(NamedTuple):
    model: rs.MM1
    curve: tuple[float, ...]
    together: bool
    shade: bool
    reveal: bool
    paths: int
    unmet: tuple[str, ...] = ()  # the controls that the tour has not introduced yet

    @property
    def method(self) -> rs.TiltByState:
        return rs.TiltByState(self.curve)


def frames(scene: Scene, seed: int) -> Run:
    model, method = scene.model, scene.method
    exact, variance = rs.exact(model), rs.relative_variance(model, method)
    curve, true = np.array(scene.curve), chances_up(model, rs.Crude())
    finite = None
    if scene.shade or not variance.is_finite:
        low, high = finite_tilts(model) if scene.together else finite_ranges(model, method)
        finite = np.broadcast_to(low, curve.shape), np.broadcast_to(high, curve.shape)
    plain = np.allclose(curve, true, rtol=1e-5, atol=0)
    portrait = Portrait(model)
    still = Steering(
        model,
        curve,
        true,
        chances_up(model, rs.ZeroVariance()) if scene.reveal else None,
        finite,
        scene.together,
        Wide(paths_needed(variance)),
        Wide(rs.sample_size(model, rs.Crude())),
        Paths(portrait, []),
        Race(exact, [], scene.paths),
    )
    plot = PlainPlot if "up" in scene.unmet and plain else None
    alpha = rs.tail_index(model, method)
    cards = [Card("[[Monte Carlo]]", needs(still.plain_needed), "for [[±10%|within 10%]]", PLAIN)]
    if not plot:
        hint = _hint(still, plain, "drag" not in scene.unmet)
        cards.append(Card("Your [[steering]]", needs(still.needed), hint, OWN))
    endless = []
    if not variance.is_finite:
        cause = "Rare paths count for very much. No error bar can be trusted here."
        endless = [markup.plain(f"{cause} {how_slowly(alpha)}")]
    rule = f"is {count(still.needed, 'path')}" if variance.is_finite else "is no guide"
    figures = [
        Line("Your relative variance", f"is R = {number(variance)}, so 400 R {rule}.", OWN),
        Line("Your tail index", f"is {number(alpha)}.", OWN),
        Line("Monte Carlo", f"needs {count(still.plain_needed, 'path')}.", PLAIN),
    ]

    def frame(data: Steering, warnings: Sequence[str], *more: Card) -> Frame:
        lines, code = [*race_lines(data.race), *figures], partial(_code, method, data)
        table = partial(_table, data)
        return Frame(data, lines, table, code, warnings, "", exact, plot, [*cards, *more])

    if (steps := rs.path_length(model, method)) > LONGEST:
        trapped = f"Your curve traps the paths: one takes {amount(steps, 'step')} on average."
        yield frame(still, [f"{trapped} They are not run.", *endless])
        return
    bundles, weight = [bundle_of(portrait, rs.Crude(), seed)[0]], None
    if not plain:
        steered, weight = bundle_of(portrait, method, seed + 1)
        bundles.append(replace(steered, title="Your steering"))
    yield frame(replace(still, paths=Paths(portrait, bundles)), endless)
    with closing(race(model, [method], scene.paths, seed, exact, FRAMES)) as states:
        data, warnings, run = still, endless, list[Card]()
        played = 0
        for state in states:
            if isinstance(state, str):
                continue
            played += 1
            state = replace(state, tracks=[replace(state.tracks[0], title="Your run")])
            paths = Paths(portrait, [bundle.at(played / FRAMES) for bundle in bundles])
            data, run = replace(still, paths=paths, race=state), [_run(state, weight, plain)]
            if variance.is_finite and not plain:
                warnings = race_warnings(state)
            yield frame(data, warnings, *run)
    for rest in range(played + 1, FRAMES + 1):  # a short run ends before its paths are drawn
        paths = Paths(portrait, [bundle.at(rest / FRAMES) for bundle in bundles])
        yield frame(replace(data, paths=paths), warnings, *run)


def _run(state: Race, weight: Wide | None, plain: bool) -> Card:
    so_far = state.tracks[0].estimates[-1]
    title, colour = f"Estimate from {amount(so_far.paths, 'path')}", PLAIN if plain else OWN
    if not so_far.hits:
        return Card(title, "0", "no path got there", colour)
    estimate = one_in(so_far.estimate) if so_far.estimate < 1 else number(so_far.estimate)
    note = f"{count(so_far.hits)} got there"
    if weight is not None:
        note += f"; one counts as {number(weight, 2)}"
    return Card(title, estimate + flag(so_far, state.tracks[0].early), note, colour)


def _hint(data: Steering, plain: bool, by_state: bool) -> str:
    """What to try next. `by_state` says whether the reader can drag each state."""
    if not data.needed.is_finite:
        return ""
    if plain:
        return "Can you get down to 1 path?"
    if data.needed == 1:
        return "You have reached the goal!"
    if data.needed > data.plain_needed:
        return "Its [[variance]] is above that of Monte Carlo."
    if data.needed < FEW and data.together and by_state:
        return "To get to 1 path, drag state by state."
    if data.needed < FEW and not data.together and data.curve[0] < 1:
        return "Some paths still die out. Where?"
    return "The goal is 1 path."


def _table(data: Steering) -> Iterator[Sequence[object]]:
    yield "state", "true_chance_up", "your_chance_up", "perfect_chance_up", "paths_needed"
    perfect = [None] * len(data.curve) if data.perfect is None else data.perfect.tolist()
    rows = zip(data.true.tolist(), data.curve.tolist(), perfect, strict=True)
    for state, chances in enumerate(rows, 1):
        yield state, *chances, data.needed


def _code(method: rs.TiltByState, data: Steering) -> str:
    lines = [
        race_code(source(data.model), [method] * len(data.race.tracks), data.race),
        f"print(rs.number(rs.relative_variance(model, {source(method)})))",
        f"print(rs.number(rs.tail_index(model, {source(method)})))",
    ]
    if data.needed.is_finite:
        lines.append(f"print(rs.count(rs.sample_size(model, {source(method)})))")
    return "\n".join(lines)
