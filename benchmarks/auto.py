"""`estimate(model)` with no method named. Times include the choice, the training and the check.

The part `auto` runs five seeds of the twelve large models and three of the others, which are
reported apart. `auto_quick` runs one seed of each.
"""

import statistics
import time
import warnings
from typing import NamedTuple

import raresim as rs
from benchmarks import programs
from benchmarks.large_models import LATER, TWELVE, Case, down, machines, program, up
from benchmarks.timing import report
from raresim.model import Model
from raresim.models.catalog import presets

DATABASE = {'S=? [ "down" ]': 1.0094030e-13, 'P=? [ F<=1000 "down" ]': 2.6829353e-10}
FAR_OFF = 1.5
MACHINES = 30
HELD_OUT_SEEDS = 3


class Hard(NamedTuple):
    """Equal machines beside a few variables. Counting the machines gives a small, exact model."""

    failure: str
    repair: str
    variables: list[str]
    commands: list[str]
    property: str

    def case(self) -> Case:
        rates = [(self.failure, self.repair)] * MACHINES
        text = machines(rates, self.variables, self.commands)
        return Case(text, self.property, self.answer(), "lumped to the machines down")

    def answer(self) -> float:
        commands = [
            f"down<{MACHINES} -> ({MACHINES}-down)*{self.failure} : {up('down')}",
            f"down>0 -> down*{self.repair} : {down('down')}",
        ]
        text = program("", [f"down : [0..{MACHINES}]", *self.variables], commands + self.commands)
        return float(rs.exact(rs.Rules(text, self.property)))


# Each has a way to the event that is hard to find. No constant of a method was tuned on them.
HARD = {
    "strike": Hard(
        "0.01",
        "(c=2?0.001:1)",
        ["c : [0..2]"],
        [f"c<2 -> 0.00001 : {up('c')}", f"c>0 -> 0.1 : {down('c')}"],
        "P=? [ F<=60 down>=13 ]",
    ),
    "two keys": Hard(
        "(a=1&b=1?0.4:0.01)",
        "0.5",
        ["a : [0..1]", "b : [0..1]"],
        [f"{x}={i} -> {(0.00001, 1)[i]} : ({x}'={1 - i})" for x in "ab" for i in (0, 1)],
        "P=? [ F<=40 down>=15 ]",
    ),
    "alarms": Hard(
        "0.01",
        "0.5",
        ["warned : bool", "failed : bool"],
        ["!warned & down>=7 -> 1 : (warned'=true)", "warned & down>=10 -> 2 : (failed'=true)"],
        "P=? [ F<=50 failed ]",
    ),
    "wear": Hard(
        "0.01*(1+pow(age,4)/1000)",
        "0.5",
        ["age : [0..15]"],
        [f"age<15 -> 0.1 : {up('age')}", f"age>0 -> 0.6 : {down('age')}"],
        "P=? [ F<=40 down>=17 ]",
    ),
}


class Outcome(NamedTuple):
    seconds: float
    precise: bool
    doubtful: bool
    covers: bool
    far_off: bool


def run(name: str, model: Model, answer: float | None, seed: int, target: int = 60) -> Outcome:
    began = time.perf_counter()
    result = rs.estimate(model, seed=seed)
    seconds, precise = time.perf_counter() - began, result.precision <= 0.1
    figure = f"{seconds:.1f} s, ±{result.precision:.1%}, {result.trust}"
    covers, far_off = True, False
    if answer is not None:
        ratio = float(result.estimate / answer)
        covers, far_off = result.covers(answer), not 1 / FAR_OFF <= ratio <= FAR_OFF
        figure += f", {ratio:.2f}×"
    what = f"{name}, seed {seed}, by {result.method}"
    report(what, figure, f"{target} s", precise and seconds <= target)
    return Outcome(seconds, precise, result.trust == "doubtful", covers, far_off)


def summary(title: str, runs: list[Outcome]) -> None:
    median = statistics.median(x.seconds for x in runs)
    report(f"{title}: the median time", f"{median:.1f} s", "10 s", median <= 10)
    longest = max(x.seconds for x in runs)
    report(f"{title}: the longest time", f"{longest:.1f} s", "60 s", longest <= 60)
    sound = [x for x in runs if x.covers]
    counts = (
        ("short of ±10%", [not x.precise for x in runs], 0),
        ("missed, and not doubtful", [not (x.covers or x.doubtful) for x in runs], 0.1),
        (f"off by {FAR_OFF}×, and not doubtful", [x.far_off and not x.doubtful for x in runs], 0),
        ("sound, but doubtful", [x.doubtful for x in sound], 0.15),
    )
    for what, faults, share in counts:
        met = sum(faults) <= share * len(faults)
        report(f"{title}: {what}", f"{sum(faults)} of {len(faults)}", f"{share:.0%}", met)


def group(title: str, cases: dict[str, Case], seeds: int) -> None:
    runs = [
        run(name, case.model(), case.answer, seed)
        for seed in range(1, seeds + 1)
        for name, case in cases.items()
    ]
    summary(title, runs)


def examples() -> None:
    models: dict[str, Model] = {name: rs.preset(name) for name in presets()}
    models |= {f"Gallery: {name}": example.model() for name, example in rs.gallery().items()}
    precise = 0
    for name, model in models.items():
        try:
            precise += run(name, model, None, 1).precise
        except rs.RaresimError as error:
            report(name, f"refused: {error}")
    report(
        "Presets and gallery: ±10%", f"{precise} of {len(models)}", "all", precise == len(models)
    )


def main(seeds: int = 5) -> None:
    warnings.simplefilter("ignore", rs.ModelWarning)
    for compiled in rs.MM1(n=60), TWELVE["sir"].model():
        rs.estimate(compiled, seed=0)
    for question, answer in DATABASE.items():
        run(f"Database, {question}", rs.Rules(programs.database(), question), answer, 1, 15)
    group("The twelve", TWELVE, seeds)
    group("Later models", LATER, min(seeds, HELD_OUT_SEEDS))
    hard = {name: model.case() for name, model in HARD.items()}
    group("Hard ways", hard, min(seeds, HELD_OUT_SEEDS))
    examples()
