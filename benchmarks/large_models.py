"""Rules that are too large to list, each with a question and an answer found without raresim."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import raresim as rs

Rates = Sequence[tuple[object, object]]  # of failure and of repair, for each machine

FOUR_MAKES = [(0.002, 0.1), (0.005, 0.5), (0.01, 0.4), (0.02, 2.0)] * 10
DISTINCT_FAILURES = """
0.01028 0.02821 0.00441 0.0281 0.00648 0.00838 0.02127 0.00811 0.01121 0.00337 0.01793 0.01092
0.00676 0.01943 0.00636 0.00898 0.00431 0.008 0.00505 0.00579 0.0178 0.00603 0.00966 0.03025
0.02895 0.01678 0.011 0.00598 0.00458 0.02951 0.01038 0.00413 0.01329 0.01891 0.01297 0.02614
0.00346 0.01068 0.00911 0.00365 0.01385 0.02252 0.01239 0.00576 0.02187 0.01022 0.01025 0.01791
0.00445 0.02088
"""
DISTINCT_REPAIRS = """
1.113 1.348 0.45 1.386 0.45 0.367 1.528 1.545 1.589 0.754 0.524 0.32 1.039 1.191 1.474 0.531
0.47 1.027 1.393 1.866 0.417 0.769 1.644 0.689 0.937 0.331 1.093 1.719 1.45 1.616 1.067 0.497
1.303 0.467 1.462 0.355 1.447 0.428 0.631 0.567 1.13 0.439 0.656 0.32 0.513 0.687 0.384 1.015
0.637 1.203
"""


class Case(NamedTuple):
    text: str
    property: str
    answer: float
    derived: str  # how the answer was found

    def model(self) -> rs.Rules:
        return rs.Rules(self.text, self.property)


def program(
    head: str, variables: Iterable[str], commands: Iterable[str], kind: str = "ctmc"
) -> str:
    lines = [f"  {variable};" for variable in variables] + [f"  [] {rule};" for rule in commands]
    return "\n".join([kind, head, "module m", *lines, "endmodule", ""])


def total(name: str, terms: Iterable[str]) -> str:
    return f"formula {name} = {'+'.join(terms)};"


def up(x: str) -> str:
    return f"({x}'={x}+1)"


def down(x: str) -> str:
    return f"({x}'={x}-1)"


def machines(rates: Rates, variables: Sequence[str] = (), commands: Sequence[str] = ()) -> str:
    """Machines that fail and are repaired by themselves, beside any other part."""
    names, own = [f"x{i}" for i in range(len(rates))], []
    for x, (failure, repair) in zip(names, rates, strict=True):
        own += [f"{x}=0 -> {failure} : ({x}'=1)", f"{x}=1 -> {repair} : ({x}'=0)"]
    declared = [f"{x} : [0..1]" for x in names]
    return program(total("down", names), [*declared, *variables], [*own, *commands])


def disks() -> str:
    """24 groups of 16 disks, with one rebuild at a time. A group with 10 down loses data."""
    names, commands = [f"d{i}" for i in range(24)], []
    for i, d in enumerate(names):
        commands.append(f"{d}<10 -> (16-{d})*{0.001 * (1 + i / 23):.4g} : {up(d)}")
        commands.append(f"{d}>0 -> {0.2 + 0.05 * (i % 5):.2f} : {down(d)}")
    loss = "|".join(f"{d}>=10" for d in names)
    return program(f'label "loss" = {loss};', [f"{d} : [0..10]" for d in names], commands)


def line(letter: str, arrival: float, rates: Sequence[str]) -> str:
    """Stations in a row. In a rate, {} stands for the number at the station."""
    names = [f"{letter}{i}" for i in range(len(rates))]
    commands = [f"true -> {arrival} : {up(names[0])}"]
    for i, x in enumerate(names):
        changes = [down(x), *map(up, names[i + 1 : i + 2])]
        commands.append(f"{x}>0 -> {rates[i].format(x)} : {'&'.join(changes)}")
    return program(total("jobs", names), [f"{x} : int init 0" for x in names], commands)


def classes() -> str:
    """Three shared processors in a row, and four classes of job."""
    names = [[f"q{i}{k}" for k in range(4)] for i in range(3)]
    commands = [f"true -> {(k + 1) / 10} : {up(x)}" for k, x in enumerate(names[0])]
    for i, rate in enumerate([2.6, 2.4, 2.5]):
        for k, x in enumerate(names[i]):
            changes = [down(x), *(up(later[k]) for later in names[i + 1 : i + 2])]
            commands.append(f"{x}>0 -> {rate}*{x}/({'+'.join(names[i])}) : {'&'.join(changes)}")
    variables = [f"{x} : int init {int(x == 'q00')}" for own in names for x in own]
    return program(total("jobs", (f"({'+'.join(own)})" for own in names)), variables, commands)


def epidemic() -> str:
    """SIR on a complete graph of 60 people."""
    names, commands = [f"p{i}" for i in range(60)], []
    for p in names:
        commands += [f"{p}=0 -> 0.7*ill/60 : ({p}'=1)", f"{p}=1 -> 1 : ({p}'=2)"]
    variables = [f"{p} : [0..2] init {int(p == 'p0')}" for p in names]
    return program(total("ill", (f"({p}=1?1:0)" for p in names)), variables, commands)


def switch() -> str:
    """A toggle switch whose two proteins each come in four forms."""
    head, variables, commands = [], [], []
    for letter, rival, first in ("a", "B", 15), ("b", "A", 0):
        names = [f"{letter}{k}" for k in range(4)]
        head.append(total(letter.upper(), names))
        for k, x in enumerate(names):
            variables.append(f"{x} : int init {first}")
            commands.append(f"true -> {(k + 1) / 10}*(2+60/(1+pow({rival}/20,3))) : {up(x)}")
            commands.append(f"{x}>0 -> {x} : {down(x)}")
    return program("\n".join(head), variables, commands)


def walks() -> str:
    """Ten accounts, one of which moves at each step."""
    names = [f"w{i}" for i in range(10)]
    commands = [
        f"true -> {0.2 + i / 50:.2f} : {up(w)} + {0.8 - i / 50:.2f} : {down(w)}"
        for i, w in enumerate(names)
    ]
    return program(total("sum", names), [f"{w} : int init 0" for w in names], commands, "dtmc")


TWELVE = {
    "machines": Case(
        machines(FOUR_MAKES),
        "P=? [ F<=100 down>=14 ]",
        5.0236006e-13,
        "lumped to 4 counts; uniformisation",
    ),
    "flag": Case(
        machines(FOUR_MAKES, ["failed : bool"], ["!failed & down>=11 -> 5 : (failed'=true)"]),
        "P=? [ F<=100 failed ]",
        4.5619818e-09,
        "lumped to 4 counts, cut at 18 down; uniformisation",
    ),
    "distinct": Case(
        machines(list(zip(DISTINCT_FAILURES.split(), DISTINCT_REPAIRS.split(), strict=True))),
        "S=? [ down>=15 ]",
        1.6482276e-15,
        "independence: the tail of a Poisson-binomial law",
    ),
    "disks": Case(
        disks(),
        'P=? [ F<=200 "loss" ]',
        6.2655989e-09,
        "independent groups, each a birth-death chain",
    ),
    "tandem8": Case(
        line("q", 1, ["3.0", "2.6", "4.0", "2.2", "3.5", "2.4", "5.0", "2.8"]),
        "S=? [ jobs>=60 ]",
        2.6675985e-18,
        "Jackson's product form",
    ),
    "classes": Case(
        classes(),
        "P=? [ jobs>0 U jobs>=50 ]",
        3.3397771e-17,
        "the classes lump to three queues in a row; Jacobi sweeps",
    ),
    "sir": Case(epidemic(), "P=? [ F ill>=30 ]", 9.4906916e-12, "lumped to two counts"),
    "switch": Case(
        switch(),
        "P=? [ F<=10 B>=50 & A<=10 ]",
        1.1224032e-05,
        "the forms lump to two counts, cut at 140",
    ),
    "routes": Case(
        machines(
            [(0.01, 0.5)] * 30,
            ["q : int init 0"],
            [f"true -> 1 : {up('q')}", f"q>0 -> 2 : {down('q')}"],
        ),
        "P=? [ F<=100 down>=12 | q>=38 ]",
        2.2670625e-10,
        "independent parts: the machines give 1.067e-10, and the queue 1.201e-10",
    ),
    "storm": Case(
        machines(
            [("(w=3?0.2:0.01)", 0.5)] * 40,
            ["w : [0..3]"],
            [f"w<3 -> 0.0002 : {up('w')}", f"w>0 -> 1 : {down('w')}"],
        ),
        "P=? [ F<=50 down>=15 ]",
        8.5485223e-12,
        "lumped to the machines down and the weather; without storms it is 1.884e-13",
    ),
    "cascade": Case(
        line("s", 6, [f"{rate}*{{}}" for rate in (1.0, 2.0, 1.5, 3.0, 0.8, 2.5, 1.2, 1.0)]),
        "P=? [ F[8,8] s7>=35 ]",
        1.6046300e-18,
        "all reactions are of first order, so the count is Poisson",
    ),
    "walks": Case(walks(), "P=? [ F<=300 sum>=70 ]", 6.0214941e-28, "the sum is a random walk"),
}


def colonies() -> str:
    """Animals breed and die alike in ten places, and move round a ring."""
    names, commands = [f"n{i}" for i in range(10)], []
    for i, n in enumerate(names):
        commands += [f"{n}>0 -> 0.5*{n} : {up(n)}", f"{n}>0 -> {n} : {down(n)}"]
        commands.append(f"{n}>0 -> {(i + 1) / 10}*{n} : {down(n)}&{up(names[i - 1])}")
    variables = [f"{n} : int init {int(n == 'n0')}" for n in names]
    return program(total("alive", names), variables, commands)


def sites() -> str:
    """Three sites of twelve machines."""
    text = machines([(f"{0.002 * (1 + i % 7):.3f}", f"{0.3 + i % 5 / 10:.1f}") for i in range(36)])
    sums = [total(x, (f"x{12 * i + j}" for j in range(12))) for i, x in enumerate("ABC")]
    return text + "\n".join(sums)


def bits() -> str:
    """At each step, one of 40 bits is drawn anew."""
    names = [f"b{i}" for i in range(40)]
    commands = [
        f"true -> {1 + i % 6}/200 : ({b}'=1) + {199 - i % 6}/200 : ({b}'=0)"
        for i, b in enumerate(names)
    ]
    return program(total("ones", names), [f"{b} : [0..1]" for b in names], commands, "dtmc")


# `learned` was tuned on the twelve. Of these, only `colonies` has had a say in it.
LATER = {
    "heat": Case(
        machines(
            [("0.004*pow(1.45,load)", 0.6)] * 25,
            ["load : [0..20]"],
            [f"load<20 -> 0.15 : {up('load')}", f"load>0 -> 1 : {down('load')}"],
        ),
        "P=? [ F<=30 down>=14 ]",
        2.0529027e-10,
        "lumped to the machines down and the load; uniformisation",
    ),
    "colonies": Case(
        colonies(),
        "P=? [ G<=50 alive>0 ]",
        6.9439719e-12,
        "the total is a linear birth-death process: Kendall's formula",
    ),
    "sites": Case(
        sites(),
        "P=? [ F[6,6] (A>=6 | B>=6) & C>=5 ]",
        7.6239505e-15,
        "independence: the tails of three Poisson-binomial laws",
    ),
    "bits": Case(
        bits(),
        "S=? [ ones>=13 ]",
        4.7595761e-14,
        "independence: the tail of a Poisson-binomial law",
    ),
}
