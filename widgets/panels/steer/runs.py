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
from raresim.support.text import count, number
from raresim.support.wide import Wide
from raresim_widgets.kit.frame import Frame, Line, source
from raresim_widgets.kit.playback import Playback
from raresim_widgets.kit.racing import FRAMES, race, race_code, race_lines, race_warnings
from raresim_widgets.kit.runner import Run
from raresim_widgets.kit.wording import amount, how_slowly, needs
from raresim_widgets.plots.race import Race, flag
from raresim_widgets.plots.steer import OWN, PLAIN, PlainCostPlot, Steering
from raresim_widgets.plots.systems.lanes import Lane
from raresim_widgets.plots.systems.moment import Moment

LONGEST = 10_000  # steps in an average path that is still run


class Scene(NamedTuple):
    model: rs.MM1
    curve: tuple[float, ...]
    together: bool
    shade: bool
    reveal: bool
    paths: int
    bare: bool = False  # whether the original chances are shown with no word of steering


def frames(scene: Scene, seed: int) -> Run:
    model, method = scene.model, rs.TiltByState(scene.curve)
    exact, variance = rs.exact(model), rs.relative_variance(model, method)
    curve, true = np.array(scene.curve), chances_up(model, rs.Crude())
    finite = None
    if scene.shade or not variance.is_finite:
        low, high = finite_tilts(model) if scene.together else finite_ranges(model, method)
        finite = np.broadcast_to(low, curve.shape), np.broadcast_to(high, curve.shape)
    plain = np.allclose(curve, true, rtol=1e-5, atol=0)
    title = "Monte Carlo: no steering" if plain else "Your steered paths"
    still = Steering(
        model,
        curve,
        true,
        chances_up(model, rs.ZeroVariance()) if scene.reveal else None,
        finite,
        scene.together,
        Wide(paths_needed(variance)),
        Wide(rs.sample_size(model, rs.Crude())),
        Lane(PLAIN if plain else OWN, title, Moment(1)),
        Race(exact, [], scene.paths),
    )
    plot = PlainCostPlot if scene.bare and plain else None
    alpha = rs.tail_index(model, method)
    conclusion = _conclusion(still, plain, alpha)
    if plot:
        conclusion = f"[[Monte Carlo]] {needs(still.needed)} to get [[within 10%]]."
    rule = f"is {count(still.needed, 'path')}" if variance.is_finite else "is no guide"
    figures = [
        Line("Your relative variance", f"is R = {number(variance)}, so 400 R {rule}.", OWN),
        Line("Your tail index", f"is {number(alpha)}.", OWN),
        Line("Monte Carlo", f"needs {count(still.plain_needed, 'path')}.", PLAIN),
    ]

    def frame(data: Steering, warnings: Sequence[str] = ()) -> Frame:
        lines, code = [*race_lines(data.race), *figures], partial(_code, method, data)
        return Frame(data, lines, partial(_table, data), code, warnings, conclusion, exact, plot)

    yield frame(still)
    if (steps := rs.path_length(model, method)) > LONGEST:
        trapped = f"Your curve traps the paths: one takes {amount(steps, 'step')} on average."
        yield frame(still, [f"{trapped} They are not run."])
        return
    replay = Playback.of(model, method, seed)
    with closing(race(model, [method], scene.paths, seed, exact, FRAMES)) as states:
        for played, state in enumerate(states, 1):
            if not isinstance(state, str):
                state = replace(state, tracks=[replace(state.tracks[0], title="Your run")])
                lane = _lane(still.lane, state, replay.at(played / FRAMES))
                # The conclusion already says what an infinite variance does to the interval.
                warnings = race_warnings(state) if variance.is_finite and not plain else []
                yield frame(replace(still, lane=lane, race=state), warnings)


def _lane(lane: Lane, state: Race, moment: Moment) -> Lane:
    so_far, note = state.tracks[0].estimates[-1], ""
    if moment.weights:
        note = f"the last hit counts as {number(moment.weights[-1], 2)}"
    estimate = one_in(so_far.estimate) if 0 < so_far.estimate < 1 else number(so_far.estimate)
    tally = f"{count(so_far.hits)} of {amount(so_far.paths, 'path')} got there; estimate: "
    tally += estimate + flag(so_far, state.tracks[0].early)
    return replace(lane, moment=moment, tally=tally, note=note)


def _conclusion(data: Steering, plain: bool, alpha: float) -> str:
    need = needs(data.needed)
    if not data.needed.is_finite:
        return f"This steering {need}: no [[error bar]] can be trusted. {how_slowly(alpha)}"
    need += " to get [[within 10%]]"
    if plain:
        return f"With the original chances, this is [[Monte Carlo]]. It {need}. Can you do better?"
    if data.needed == 1:
        return f"Your [[steering]] {need}. You have reached the goal!"
    if data.needed > data.plain_needed:
        return f"Your [[steering]] {need}. Its [[variance]] is above that of [[Monte Carlo]]."
    hint = ""
    if data.together and data.needed < 1000:
        hint = " To get to 1, drag state by state."
    elif not data.together and data.needed < 1000 and data.curve[0] < 1:
        hint = " Some paths still die out. Where?"
    return f"Your [[steering]] {need}, not {amount(data.plain_needed, 'path')}.{hint}"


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
