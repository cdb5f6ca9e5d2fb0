"""Which sampler serves a method on a model, and what the manual says about it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import raresim as rs
from raresim.measure import proportional
from raresim.method import route_of, sampler_of
from raresim.methods.catalog import all_methods, methods_for
from raresim.parameters import parameter
from raresim.question import Kind, Question
from raresim.routes import TABLE

MANUAL = (Path(__file__).parents[1] / "docs" / "methods.md").read_text("utf-8")
QUEUE = """ctmc
module queue
  x : int init 1;
  [] true -> 1 : (x'=x+1);
  [] x>0 -> 2 : (x'=x-1);
endmodule
"""
EDGES = [("a", "b", 1.0), ("b", "a", 2.0), ("b", "c", 1.0), ("c", "a", 1.0)]
OWN = rs.from_edges(EDGES, start="a", good=["a"], bad=["c"], rates=True)
LARGE_SYSTEM = rs.Reliability([10] * 8, [0.001] * 8)
LARGE_NETWORK = rs.Jackson(n=10_000)
# An example of each row in the manual's table, by its first cell.
EXAMPLES = {
    "A chain of your own, or rules that can be listed": [OWN, rs.Rules(QUEUE, "P=? [ x>0 U x=9 ]")],
    "A chain with costs": [rs.cycle_time(OWN)],
    "`mm1`, `repair`": [rs.MM1(n=5), rs.Repair(n=3)],
    "`reliability`": [rs.Reliability()],
    "`jackson`": [rs.Jackson(n=5)],
    "`pure-birth`, with `event=after`": [rs.PureBirth()],
    "`pure-birth`, with `event=before`": [rs.PureBirth(event="before")],
    "`reliability`, too large to list": [LARGE_SYSTEM],
    "`jackson`, too large to list": [LARGE_NETWORK],
    "Rules, too large to list": [rs.Rules(QUEUE, "P=? [ F x<0 ]")],
    "`within` or `after`": [rs.ask(OWN, within=2), rs.MM1(n=5, after=2), rs.Jackson(n=3, within=1)],
    "`at`, except on rules": [rs.ask(OWN, at=2), rs.Repair(n=3, at=1), rs.Jackson(n=3, at=1)],
    "`at`, where states × ΛT is too large to list": [rs.ask(OWN, at=1e9)],
    "`within` on `mm1`, `repair` or `reliability`": [rs.Repair(n=3, within=1)],
    "`within` or `after`, where states × ΛT is too large to list": [rs.ask(OWN, within=1e9)],
    "`within` on `reliability`, too large to list": [LARGE_SYSTEM.replace(within=1)],
    "Any other question about time on `jackson` or `reliability`, too large to list": [
        LARGE_SYSTEM.replace(long_run=True),
        LARGE_NETWORK.replace(at=1),
        LARGE_SYSTEM.replace(after=1),
        LARGE_NETWORK.replace(within=1),
    ],
    "`long_run`": [rs.ask(OWN, long_run=True), rs.Jackson(n=3, long_run=True)],
    "`long_run` on `mm1`, `repair` or `reliability`": [rs.MM1(n=5, long_run=True)],
}


def rows_of_the_manual():
    section = MANUAL.split("## What fits what")[1].split("\n## ")[0]
    general = re.search(r"The general methods are (.*?)\.\s", section)[1]
    rows = re.findall(r"^\| (.+?) \| (.+?) \|$", section, re.M)[1:]
    for model, cell in rows:
        named = cell.replace("general methods", general)
        fitting, _, excepted = named.partition("; not ")
        names = set(re.findall(r"`([\w-]+)`", fitting)) - set(re.findall(r"`([\w-]+)`", excepted))
        yield model, sorted(names)


@pytest.fixture
def low_limits(monkeypatch):
    """Infinite rules then reach the limit at once."""
    monkeypatch.setattr("raresim.support.limits.SMALL", 2000)
    monkeypatch.setattr("raresim.support.limits.MAX_STATES", 2000)


def test_the_manual_has_a_row_for_each_example():
    assert [model for model, _ in rows_of_the_manual()] == list(EXAMPLES)


@pytest.mark.parametrize(("row", "names"), list(rows_of_the_manual()))
def test_the_manual_says_which_methods_fit(row, names, low_limits):
    for model in EXAMPLES[row]:
        assert sorted(method.name for method in methods_for(model)) == names


def test_every_route_serves_one_of_the_examples(low_limits):
    models = [model for row in EXAMPLES.values() for model in row]
    taken = [route_of(model, kind()) for model in models for kind in all_methods().values()]
    assert [route.title for route in TABLE if route not in taken] == []


@pytest.mark.parametrize("row", EXAMPLES)
def test_a_refusal_lists_the_methods_that_fit(row, low_limits):
    model = EXAMPLES[row][0]
    with pytest.raises(rs.RaresimError, match="does not fit") as refusal:
        rs.estimate(model, rs.SlowPath() if "before" in row else rs.FastPath())
    listed = str(refusal.value).split("These fit: ")[1].rstrip(".").split(", ")
    assert listed == [method.name for method in methods_for(model)]


@dataclass(frozen=True)
class Uneven(rs.BFB):
    def probabilities(self, model):
        chain = model.chain
        return proportional(chain, np.where(chain.target > chain.source, 5.0, 1.0))


@dataclass(frozen=True)
class Bolder(rs.BFB):
    name = "bolder"
    theta: float = parameter(0.8, "θ", "failure chance", above=0, below=1)


class Plain(rs.Crude):
    name = "plain"


def test_a_subclass_with_its_own_code_is_never_replaced():
    with pytest.raises(rs.RaresimError, match=r"small enough to list.*These fit: crude, sfb"):
        rs.estimate(LARGE_SYSTEM, Uneven(), paths=10)


def test_a_subclass_with_another_name_or_default_keeps_its_route():
    assert sampler_of(LARGE_SYSTEM, Bolder(), 1).theta == 0.8
    for model in rs.MM1(n=3, within=2), LARGE_NETWORK.replace(within=1), rs.PureBirth(tau=1):
        mine, usual = (rs.estimate(model, x, paths=500, seed=1) for x in (Plain(), rs.Crude()))
        assert (mine.hits, mine.steps, mine.method) == (usual.hits, usual.steps, "plain")


def test_a_name_alone_borrows_no_route():
    class Impostor(rs.ZeroVariance):
        name = "crude"

    assert rs.relative_variance(rs.MM1(n=3, within=2), Impostor()) < 1e-18


def test_too_large_to_list_means_the_same_as_that_listing_fails(monkeypatch):
    monkeypatch.setattr("raresim.support.limits.MAX_TRANSITIONS", 500)
    for family in lambda n: rs.Jackson(n=n), lambda n: rs.Reliability([n, n], [0.1, 0.1]):
        small, large = family(5), family(25)
        assert small.can_be_listed and small.chain.states == small.states
        assert not large.can_be_listed and rs.ZeroVariance().obstacle(large)
        with pytest.raises(rs.TooLarge):
            large.build()


def test_every_model_holds_its_question_in_one_form():
    rules = rs.Rules(QUEUE, "P=? [ F<=3 x=9 ]")
    for model in rs.MM1(5, 1.0, 2.0, 3), rs.ask(OWN, within=3), rs.Jackson(within=3), rules:
        assert (model.question.kind, model.question.time) == (Kind.WITHIN, 3)
        assert model.question == Question(Kind.WITHIN, 3) == {"within": 3}
    assert rs.ask(OWN, **rs.MM1(long_run=True).question).question.long_run
    assert not rs.MM1().question.about_time
