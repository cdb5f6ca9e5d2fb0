"""Ridder, The Good, the Bad, and the Ugly in Markov Chains (2019)."""

from functools import partial

from raresim.analysis import PATHS_PER_VARIANCE, relative_variance
from raresim.method import Method
from raresim.methods.balance import Balance, BalanceNoReturn
from raresim.methods.crowd import Crowd
from raresim.methods.crude import Crude
from raresim.methods.zero_variance import ZeroVariance
from raresim.model import Model
from raresim.models.mm1 import MM1
from raresim.models.repair import Repair
from raresim.reproduce.lab import Lab, Outcome, Table
from raresim.reproduce.table import Entry, Row, spread
from raresim.support.wide import Wide


def _label(model: Model) -> str:
    assert isinstance(model, MM1 | Repair)
    return f"queue, n = {model.n}" if isinstance(model, MM1) else f"repair, ε = {model.epsilon}"


def _sample_size(printed: str, outcome: Outcome, exact: Wide | None) -> Entry:
    ours, size = (
        None if variance is None else PATHS_PER_VARIANCE * variance
        for variance in (outcome.average("relative_variance"), exact)
    )
    return spread("sample size", printed, ours, size)


def _crude(model: Model, paths: str, printed: str | None, lab: Lab) -> Row:
    one_by_one = lab.full and printed is not None
    outcome = lab.run(model, Crude() if one_by_one else Crowd(), round(float(paths)))
    error = (model.exact() / float(paths)).sqrt()
    size = _sample_size(paths, outcome, relative_variance(model, Crude()))
    return Row(_label(model), [outcome.mean(printed, error, model.exact()), size])


def _one_path(model: Model, printed: str, lab: Lab) -> Row:
    outcome = lab.run(model, ZeroVariance(), 2, analyse=False)
    return Row(_label(model), [outcome.mean(printed, 0, model.exact())])


def _approximate(model: Model, method: Method, printed: str, lab: Lab) -> Row:
    outcome = lab.run(model, method, 20_000 if isinstance(model, MM1) else 1_000_000)
    entries = [outcome.mean(None, None, model.exact())]
    return Row(
        f"{_label(model)}, {method.name}",
        [*entries, _sample_size(printed, outcome, outcome.variance)],
    )


CRUDE = [
    (MM1(20), "150e3", "2.8067e-3"),
    (MM1(30), "1.3e6", "3.4000e-4"),
    (MM1(40), "12e6", "3.1833e-5"),
    (MM1(50), "112e6", "3.1875e-6"),
    (MM1(60), "1050e6", "3.7810e-7"),
    (Repair(10, 0.5), "200e3", "1.9100e-3"),
    (Repair(10, 0.4), "1.6e6", "2.4500e-4"),
    (Repair(10, 0.3), "21e6", "1.8095e-5"),
    (Repair(10, 0.25), "108e6", "3.611e-6"),
    (Repair(10, 0.2), "800e6", "4.900e-7"),
    (MM1(100), "7800e9", None),
    (Repair(10, 0.05), "20e12", None),
]
VANISHING = {0.5: "4e6", 0.4: "70e3", 0.3: "50e3", 0.2: "500", 0.1: "100"}

TABLES = [
    Table(
        "ridder-1",
        "Ridder 2019, Table 1: crude Monte Carlo",
        "The printed sample size is the number of paths, for the paper and for us. The last two "
        "rows are the sizes that the text predicts. We move the paths as a crowd, which has the "
        "same law; --full walks those of the first ten rows one by one.",
        [partial(_crude, *case) for case in CRUDE],
    ),
    Table(
        "ridder-example-4",
        "Ridder 2019, Example 4: zero variance",
        "Every path returns the answer.",
        [
            partial(_one_path, MM1(1000), "3.0756e-98"),
            partial(_one_path, Repair(10, 1e-10), "1.0000e-90"),
        ],
    ),
    Table(
        "ridder-example-5",
        "Ridder 2019, Example 5: an approximation of zero variance",
        "The paths needed for ±10%. Ours is 400 times the relative variance of a sample of 20,000 "
        "paths in the queue, and of a million in the repair system.",
        [partial(_approximate, MM1(n), Balance(), "1500") for n in (20, 100, 1000)]
        + [
            partial(_approximate, Repair(10, epsilon), BalanceNoReturn(), printed)
            for epsilon, printed in VANISHING.items()
        ],
    ),
]
