"""Edges from a DataFrame or a graph."""

import networkx as nx
import pandas as pd
import pytest

import raresim as rs

EDGES = [(10, 20, 2.0), (20, 10, 3.0), (20, 30, 1.0), (30, 20, 1.0), (30, 40, 1.0)]
FRAME = pd.DataFrame(EDGES, columns=["from", "to", "rate"])
ENDS = {"start": 10, "good": 10, "bad": 40}


def graph(kind=nx.DiGraph, frame=FRAME):
    return nx.from_pandas_edgelist(frame, "from", "to", True, kind)


@pytest.mark.parametrize(
    "edges",
    [
        FRAME,
        FRAME.set_index("from").assign(cost=[10, 20, 40, 10, 20]),
        FRAME.set_index(["to", "from"]),
        FRAME.rename_axis("row").astype({"rate": str}).rename(columns=str.upper)[::-1],
        FRAME[["rate", "to", "from"]].assign(id=range(5), colour="red"),
        FRAME.set_axis(["source", "target", "failure rate"], axis=1),
        FRAME[["to", "from", "rate"]].set_axis(["now", "previous", "rate"], axis=1),
        graph(frame=FRAME.assign(colour="red")),
        graph(nx.MultiDiGraph),
    ],
)
def test_the_headings_say_what_is_where(edges):
    chain = rs.from_edges(edges, **ENDS)
    assert float(rs.exact(chain)) == pytest.approx(1 / 7) and chain.rates
    assert sorted(chain.names) == [10, 20, 30, 40]


def test_columns_without_headings_are_taken_in_order():
    chain = rs.from_edges(pd.DataFrame(EDGES), rates=True, **ENDS)
    assert float(rs.exact(chain)) == pytest.approx(1 / 7)


def test_times_are_not_taken_for_rates_without_a_word():
    with pytest.warns(rs.ModelWarning, match="speaks of times"):
        rs.from_edges(FRAME.rename(columns={"rate": "mean time"}), rates=True, **ENDS)


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        (FRAME.assign(probability=0.5), "not clear"),
        (FRAME[["from", "to"]], "not clear"),
        (FRAME.assign(to=[20, None, 30, 20, 40]), "'to' is empty in the row 1"),
        (pd.DataFrame(1 / 3, [10, 20, 40], [10, 20, 40]), "from_matrix"),
        (graph(nx.Graph), "to_directed"),
        (nx.DiGraph([(10, 40)]), "they have none"),
        (nx.DiGraph([(10, 40, {"rate": 1}), (40, 10)]), "has no 'rate'"),
    ],
)
def test_what_is_unclear_is_refused(edges, words):
    with pytest.raises(rs.RaresimError, match=words):
        rs.from_edges(edges, **ENDS)


def test_a_state_that_is_both_a_number_and_text_is_refused():
    with pytest.raises(rs.RaresimError, match="the number 20 and the text '20'"):
        rs.from_edges(FRAME.astype({"to": str}), **ENDS)
