"""Kaynar and Ridder, The Cross-Entropy Method With Patching For Rare-Event Simulation Of Large
Markov Chains (2009). Its figures are diagrams, with no numbers to reproduce."""

import re
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from raresim.method import Method
from raresim.methods.cross_entropy.algorithm import CrossEntropy
from raresim.methods.cross_entropy.on_networks import CE3Stage, CEFace, CEFacePatch
from raresim.methods.cross_entropy.on_states import CE, CEPatch
from raresim.methods.failure_biasing import BFB, SFB
from raresim.methods.zva import ZVA0, ZVA1
from raresim.model import Model
from raresim.models.catalog import model_named
from raresim.models.jackson import Jackson
from raresim.models.reliability import Reliability, three_types
from raresim.reproduce.lab import Lab, Table
from raresim.reproduce.table import Entry, Row, mean, value
from raresim.support.errors import RaresimError
from raresim.support.text import count
from raresim.support.wide import Wide

REPEATS = 5
LARGE = model_named("kaynar-ridder-4")
LISTED = 25  # a level at which that network is quickly solved
GROWER = "Patch-D(3;1000;0.15)-2"

# Method, estimate, RE, RAT and EFF, each the average of five runs.
PRINTED = {
    1: """
SFB(0.7)                      8.15e-25  0.3477  1.7950  48.7823
SFB(0.8)                      7.20e-25  0.3167  1.7973  49.0323
SFB(0.9)                      3.92e-25  0.2971  1.8022  49.6496
BFB(0.7)                      8.19e-25  0.1735  1.8179  49.2005
BFB(0.8)                      8.11e-25  0.1734  1.8201  49.4110
BFB(0.85)                     7.39e-25  0.2141  1.8144  49.3780
ZVA(v₀)                       7.27e-26  0.4043  1.7964  50.9142
ZVA(v₁)                       2.95e-25  0.3298  1.8002  49.7402
CE-D(7;20000;0.15)            5.90e-29  0.5433  1.0649  -
CE-D(10;30000;0.15)           3.77e-29  0.5544  1.0867  -
CE-D(15;80000;0.15)           3.29e-27  0.5798  1.8029  -
Patch-D(10;20000;0.05)-2      3.06e-25  0.0776  1.8476  49.2907
Patch-D(10;20000;0.15)-2      5.11e-25  0.1564  1.8252  48.3192
Patch-D(10;20000;0.05)-2(4)   4.08e-25  0.0861  1.8424  48.9142
Patch-D(10;20000;0.15)-2(4)   5.07e-25  0.0916  1.8408  48.7110
Patch-D(10;40000;0.05)-2      5.53e-25  0.0527  1.8612  48.7816
Patch-D(10;40000;0.15)-2      7.16e-25  0.0815  1.8446  48.2375
Patch-D(10;40000;0.05)-2(4)   6.42e-25  0.0718  1.8495  48.4291
Patch-D(10;40000;0.15)-2(4)   7.09e-25  0.0449  1.8663  48.7651
""",
    2: """
BFB(0.7)                      3.75e-28  0.6725  1.7597  54.0421
BFB(0.8)                      4.43e-28  0.3749  1.7765  54.1473
BFB(0.9)                      3.71e-28  0.3746  1.7766  54.3167
ZVA(v₀)                       3.88e-28  0.2563  1.8246  55.6483
ZVA(v₁)                       3.87e-28  0.0135  1.9306  58.7978
CE-D(7;5000;0.15)             2.24e-28  0.3228  1.8824  60.1135
CE-D(7;10000;0.15)            2.05e-28  0.1801  1.9180  59.1779
CE-D(7;20000;0.15)            3.42e-28  0.1703  1.9089  57.7000
CE-D(7;50000;0.15)            3.83e-28  0.0048  1.9642  58.0076
Patch-D(2;300;0.15)-2         3.24e-28  0.0554  1.9454  58.7695
Patch-D(3;500;0.15)-2         3.84e-28  0.0086  1.9664  58.9652
Patch-D(1;1000;0.15)-2        3.90e-28  0.0140  1.9578  59.7262
""",
    4: """
BFB(0.7)                      6.38e-24  0.5830  1.6753  -
BFB(0.8)                      1.99e-21  0.5861  1.6419  -
BFB(0.9)                      1.26e-21  0.7865  1.6299  -
BFB(0.95)                     8.87e-21  0.8561  1.6588  -
ZVA(v₀)                       4.00e-18  0.0965  1.7737  36.8293
ZVA(v₁)                       3.98e-18  0.0999  1.7744  36.4315
CE-D(7;10000;0.15)            3.21e-20  0.4006  1.7330  35.8264
Patch-D(7;500;0.15)-2         8.61e-19  0.1897  1.7529  34.8303
Patch-D(7;1500;0.15)-2        1.84e-18  0.1139  1.7719  33.7477
Patch-D(7;2000;0.15)-2        2.22e-18  0.1373  1.7637  33.3438
Patch-D(7;3000;0.15)-2        2.73e-18  0.1263  1.7606  34.0231
""",
    5: """
CE-3-Stage(7;100000;5)        7.60e-55  0.0170  1.9576  107.6620
CE-F(30;100000;0.001)         7.72e-55  0.0110  1.9793  108.9570
CE-F(30;400000;0.001)         7.74e-55  0.0096  1.9813  108.5420
Patch-F(10;10000;0.001)       7.38e-55  0.0744  1.9498  108.5244
Patch-F(10;50000;0.001)       7.77e-55  0.0626  1.9521  107.6283
Patch-F(10;100000;0.001)      7.69e-55  0.0710  1.9499  107.3333
""",
    6: """
CE-3-Stage(7;1000000;4)       7.68e-16  0.0132  -       -
CE-F(20;100000;0.001)         7.78e-16  0.0058  1.8988  32.1707
CE-F(20;2000000;0.001)        7.75e-16  0.0049  1.9081  31.4587
Patch-F(15;100000;0.001)      7.82e-16  0.0204  1.8265  30.7792
Patch-F(15;50000;0.001)       7.74e-16  0.0221  1.8226  30.9362
Patch-F(15;10000;0.001)       7.63e-16  0.0392  1.8281  31.3089
Patch-F(15;5000;0.001)        7.55e-16  0.0329  1.8075  31.0556
""",
    7: """
CE-3-Stage(7;100000;5)        7.34e-13  0.0329  1.8174  25.1203
CE-3-Stage(7;1000000;7)       7.32e-13  0.0159  1.7837  24.7847
CE-D(15;25000;0.05)           8.74e-16  0.4853  1.6670  -
CE-D(15;25000;0.10)           5.17e-15  0.3685  1.6597  -
CE-D(15;25000;0.25)           3.87e-15  0.6077  1.6394  -
CE-D(10;100000;0.10)          6.71e-16  0.1797  1.7028  -
Patch-D(15;25000;0.10)-10     2.22e-13  0.3954  1.5994  22.7849
Patch-D(15;25000;0.25)-10     4.08e-13  0.1165  1.6730  23.3132
Patch-D(15;10000;0.25)-5      1.72e-13  0.1695  1.6569  23.8863
Patch-D(8;25000;0.25)-5       2.87e-13  0.1074  1.6771  23.6915
CE-F(15;500;0.05)             6.60e-13  0.0036  1.9073  27.3627
CE-F(15;500;0.15)             6.60e-13  0.0033  1.9129  27.3359
CE-F(15;500;0.001)            5.90e-13  0.0262  1.7790  25.8970
CE-F(7;5000;0.15)             6.59e-13  0.0028  1.9214  27.4325
Patch-F(15;500;0.05)-10       6.60e-13  0.0048  1.8869  26.7790
Patch-F(15;500;0.05)-15       6.59e-13  0.0036  1.9085  27.2608
Patch-F(15;500;0.15)-15       6.64e-13  0.0135  1.8580  26.5549
Patch-F(15;500;0.001)-5       6.64e-13  0.0216  1.7810  24.9873
Patch-F(5;5000;0.05)-15       6.60e-13  0.0031  1.9167  27.4015
""",
    8: """
PW                            1.61e-6   0.0808  -       -
SDA                           1.70e-6   0.0011  -       -
SDH                           1.71e-6   0.0041  -       -
CE-3-Stage(7;1000000;5)       1.71e-6   0.0173  1.5354  12.2764
CE-F(30;1000;0.25)            1.70e-6   0.0082  1.6826  13.3578
CE-F(30;3000;0.25)            1.68e-6   0.0074  1.6983  13.4429
Patch-F(10;50000;0.001)-2     1.69e-6   0.0087  1.6731  12.5455
Patch-F(20;10000;0.05)-2      1.68e-6   0.0090  1.6676  12.6939
Patch-F(20;10000;0.15)-2      1.68e-6   0.0097  1.6579  12.5621
""",
}
# ε, components of each type, estimate, RE and RAT.
GROWING = """
0.05   8   1.14e-6    0.0033  1.8224
0.05   12  6.59e-11   0.0081  1.8229
0.05   20  1.56e-19   0.0354  1.8372
0.05   40  1.39e-42   0.3844  1.8788
0.05   60  3.88e-68   0.7191  1.9190
0.01   8   5.43e-11   0.0025  1.9182
0.01   12  4.27e-18   0.0034  1.9371
0.01   20  2.00e-32   0.0068  1.9473
0.01   40  1.53e-68   0.0401  1.9532
0.01   60  4.59e-105  0.1204  1.9603
0.001  8   5.09e-17   0.0036  1.9396
0.001  12  3.86e-28   0.0029  1.9647
0.001  20  1.69e-50   0.0070  1.9662
0.001  40  1.12e-106  0.0320  1.9718
"""


def method_called(label: str) -> Method | None:
    """Our method for the paper's notation, such as Patch-D(10;20000;0.05)-2(4), if we have one."""
    if not (found := re.fullmatch(r"(.+?)\((.+?)\)(?:-(.+))?", label)):
        return None
    name, (first, *rest), cluster = found[1], found[2].split(";"), found[3]
    if name == "ZVA":
        return ZVA0() if first == "v₀" else ZVA1()
    if not rest:
        return {"SFB": SFB, "BFB": BFB}[name](float(first))
    kinds = {"CE-D": CE, "Patch-D": CEPatch, "CE-F": CEFace, "Patch-F": CEFacePatch}
    settings: dict[str, Any] = {"iterations": int(first), "batch": int(rest[0]), "steady": False}
    if name == "CE-3-Stage":
        return CE3Stage(first_level=int(rest[1]), **settings)
    if name.startswith("Patch"):
        settings["cluster"] = cluster or "10"
    return kinds[name](alpha=float(rest[1]), **settings)


@cache
def _extrapolated() -> Wide:
    """Each further level multiplies γ by the bottleneck's load, ever more closely."""
    assert isinstance(LARGE, Jackson)
    return LARGE.replace(n=LISTED).exact() * Wide(max(LARGE.loads)) ** (LARGE.n - LISTED)


class Quick(NamedTuple):
    """The default's limits, which --full lifts."""

    paths: int
    batch: int
    exact_variance: bool = True


def _experiment(
    label: str, model: Model, called: str, printed: list[str], paths: int, quick: Quick, lab: Lab
) -> Row:
    estimate, error, rat, *more = (None if x == "-" else x for x in printed)
    eff = more[0] if more else None
    exact = _extrapolated() if model == LARGE else lab.shared(model).exact()
    claimed = Wide(printed[0]) * float(printed[1])

    def without_ours(note: str) -> Row:
        alone = replace(mean("estimate", estimate, claimed, exact, 0, exact), ours=None)
        rest = Entry("RE", error), Entry("RAT", rat), Entry("EFF", eff)
        return Row(label, [alone, *(entry for entry in rest if entry.printed)], note)

    if (method := method_called(called)) is None:
        return without_ours("printed only")
    cut = ""
    if isinstance(method, CrossEntropy) and not lab.full and method.batch > quick.batch:
        method, cut = replace(method, batch=quick.batch), f"k = {count(quick.batch)}"
    try:
        analyse = quick.exact_variance or lab.full
        outcome = lab.run(model, method, paths, quick.paths, REPEATS, analyse)
    except RaresimError as failure:  # such as training without a hit
        return without_ours(f"ours failed: {re.split('[:.] ', str(failure))[0]}")
    entries = [
        outcome.mean(estimate, claimed, exact),
        outcome.relative_error("RE", error, same_measure=not method.trained),
        outcome.rat(rat, exact),
    ]
    if eff:
        entries.append(Entry("EFF", eff, outcome.eff))
    return Row(label, entries, ", ".join(filter(None, [outcome.note, cut])))


def _comparison(number: int, example: str, about: str, quick: Quick, paths: int = 10**6) -> Table:
    def row(label: str, printed: list[str], lab: Lab) -> Row:
        # The paper gave failure biasing a hundred times the paths on Example 3.
        drawn = 100 * paths if example == "3" and label.startswith("BFB") else paths
        model = model_named(f"kaynar-ridder-{example}")
        return _experiment(label, model, label, printed, drawn, quick, lab)

    lines = map(str.split, PRINTED[number].strip().splitlines())
    return Table(
        f"kaynar-ridder-{number}",
        f"Kaynar and Ridder, Table {number}: Example {example[0]}",
        f"{about} {ONE_RUN}",
        [partial(row, label, printed) for label, *printed in lines],
    )


def _growing(line: str, lab: Lab) -> Row:
    epsilon, n, *printed = line.split()
    model = Reliability().with_known(three_types(int(n), float(epsilon)))
    quick = Quick(100_000, 1000, int(n) <= 20)
    return _experiment(f"ε = {epsilon}, n = {n}", model, GROWER, printed, 10**6, quick, lab)


def _stated(example: int, printed: str, lab: Lab) -> Row:
    exact = model_named(f"kaynar-ridder-{example}").exact()
    return Row(f"Example {example}", [value("γ", printed, exact)])


ONE_RUN = "The paper averages five runs, and so does --full; otherwise ours is one."
TABLES = [
    Table(
        "kaynar-ridder-values",
        "Kaynar and Ridder: the probabilities that the text computes",
        "Example 1 has a repairer for each type.",
        [partial(_stated, 1, "1.057e-24"), partial(_stated, 2, "3.892e-28")],
    ),
    _comparison(1, "1", "Three types of 10 components; all must fail.", Quick(10**6, 40_000)),
    _comparison(2, "2", "Three types of 12 components.", Quick(10**6, 50_000)),
    Table(
        "kaynar-ridder-3",
        "Kaynar and Ridder, Table 3: Example 2 as it grows",
        f"Three types of n components. We read the method as {GROWER}, and a million paths. "
        f"Past n = 20, only --full computes the exact RE. {ONE_RUN}",
        [partial(_growing, line) for line in GROWING.strip().splitlines()],
    ),
    _comparison(
        4, "3", "Five types of 14; only --full computes the exact RE.", Quick(200_000, 3000, False)
    ),
    _comparison(
        5,
        "4",
        "Five queues, level 80, 100,000 paths. The exact figure is extrapolated from level "
        f"{LISTED} by the bottleneck's load, and its last digit may be off by one.",
        Quick(20_000, 5000, False),
        paths=100_000,
    ),
    _comparison(6, "4-equal", "Five queues with equal loads, level 20.", Quick(100_000, 10_000)),
    _comparison(7, "5", "Three queues, one of which must reach 30.", Quick(100_000, 10_000)),
    _comparison(8, "6", "Four queues, level 25.", Quick(100_000, 3000)),
]
