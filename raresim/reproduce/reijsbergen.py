"""Reijsbergen, de Boer, Scheinhardt and Haverkort, Fast simulation for slow paths in Markov models
(2012)."""

from functools import partial

import numpy as np

from raresim.methods.crude import Crude
from raresim.methods.sojourns.method import Conditional, SlowPath
from raresim.methods.sojourns.times import conditional_density, conditional_means, sample_sojourns
from raresim.model import Model
from raresim.models.catalog import model_named
from raresim.reproduce.lab import Lab, Table
from raresim.reproduce.table import Entry, Row, mean, value
from raresim.support.wide import Wide

PATHS = 10**6
DRAWN = 100_000  # for the figures, which the slides compute
Z = 1.96
BIN = 0.1

# τ; the estimate and relative half-width of crude sampling; those of slow-path; the true value.
DISTINCT = """
5    2.52e-4  0.1235  2.417e-4  0.0047  2.417e-4
7    8.0e-6   0.6929  4.71e-6   0.0054  4.736e-6
9    0        -       8.947e-8  0.0060  8.93e-8
100  0        -       8.3e-89   0.0078  8.3e-89
"""
EQUAL = """
5    2.03e-4  0.1375  2.011e-4  0.0058  2.004e-4
7    3.0e-6   1.1316  3.372e-6  0.0070  3.363e-6
100  0        -       6.29e-94  0.0279  6.3e-94
"""
FIFTY = """
12   2.092e-2  0.0134  2.097e-2  0.0051  -
20   1.4e-5    0.5238  1.727e-5  0.0070  -
100  0         -       2.19e-39  0.0180  -
"""


def _crude(model: Model, printed: str, width: str | None, lab: Lab) -> list[Entry]:
    outcome, exact = lab.run(model, Crude(), PATHS), model.exact()
    error = (exact / PATHS).sqrt()  # a sample without a hit reports none of its own
    entries = [mean("crude", printed, error, outcome.estimate, error, exact)]
    return entries + ([outcome.relative_error("crude ±", width, Z)] if width else [])


def _result(preset: str, line: str, lab: Lab) -> Row:
    tau, *words = line.split()
    crude, crude_width, printed, width, true = (None if x == "-" else x for x in words)
    assert crude and printed and width
    model = model_named(preset).replace(tau=float(tau))
    outcome, exact = lab.run(model, SlowPath(), PATHS), model.exact()
    error = Wide(printed) * float(width) / Z
    entries = [
        value("γ", true, exact),
        *_crude(model, crude, crude_width, lab),
        mean("slow-path", printed, error, outcome.estimate, outcome.error, exact),
        outcome.relative_error("slow-path ±", width, Z),
    ]
    return Row(f"τ = {tau}", entries)


def _densities(time: float, lab: Lab) -> Row:
    entries = []
    for name, preset, state in CASES:
        model = model_named(preset).replace(tau=5)
        times = sample_sojourns(model, Conditional(), paths=DRAWN, seed=lab.seed).times[
            :, state - 1
        ]
        ours = np.mean(abs(times - time) < BIN / 2) / BIN
        across = time + BIN * np.linspace(-0.49, 0.49, 50)
        exact = float(conditional_density(model, state, across).mean())
        entries.append(mean(name, None, None, ours, (exact / BIN / DRAWN) ** 0.5, exact))
    return Row(f"t = {time}", entries)


def _shares(tau: float, lab: Lab) -> Row:
    entries = []
    for name, preset, state in CASES:
        model = model_named(preset).replace(tau=tau)
        times = sample_sojourns(model, Conditional(), paths=DRAWN, seed=lab.seed).times[
            :, state - 1
        ]
        exact = conditional_means(model)[state - 1]
        entries.append(mean(name, None, None, times.mean(), times.std() / DRAWN**0.5, exact))
    return Row(f"τ = {tau}", entries)


def _results(number: int, title: str, preset: str, text: str) -> Table:
    about = "A million paths. ± is the relative half-width of the 95% interval."
    rows = [partial(_result, preset, line) for line in text.strip().splitlines()]
    return Table(f"reijsbergen-{number}", f"Reijsbergen et al.: {title}", about, rows)


CASES = [("slower", "slow-distinct", 1), ("faster", "slow-distinct", 2), ("tied", "slow-equal", 1)]
STATES = (
    "for the slower and the faster of the rates (2, 2.4), and for one of (2.2, 2.2). Ours is from "
    f"{DRAWN:,} paths of conditional. The slides' curves cannot be read in our copy."
)
TABLES = [
    Table(
        "reijsbergen-density",
        "Reijsbergen et al.: the figures of the conditional density",
        f"The density of a sojourn given T > 5, averaged over t ± {BIN / 2}, {STATES}",
        [partial(_densities, time) for time in (0.1, 1, 2, 3, 4, 5, 6, 7)],
    ),
    Table(
        "reijsbergen-share",
        "Reijsbergen et al.: the figure of each state's share of the delay",
        f"The mean sojourn given T > τ, {STATES}",
        [partial(_shares, tau) for tau in (1, 2, 5, 10, 20, 50, 100)],
    ),
    _results(1, "two states with rates 2 and 2.4", "slow-distinct", DISTINCT),
    _results(2, "two states with rate 2.2", "slow-equal", EQUAL),
    _results(3, "fifty states with rates 1, 1, 2, 2, …, 25, 25", "slow-fifty", FIFTY),
]
