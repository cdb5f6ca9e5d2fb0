"""Input that could be meant in two ways is never read in one of them without a word."""

import json

import numpy as np
import pandas as pd
import pytest

import raresim as rs
from raresim.support.errors import ModelWarning, RaresimError
from tests.formats import samples as s
from tests.formats.samples import chain_of

COUNTS = "90,8,2,0\n10,60,25,5\n0,20,50,30\n"
WEAR = {"start": "up", "bad": "down"}
P = [[0.6, 0.3, 0.1], [0.4, 0.4, 0.2], [0.3, 0.3, 0.4]]


def said(chain):
    return " ".join(chain.notes)


def within(chain, time):
    return float(rs.exact(rs.ask(chain, within=time)))


@pytest.mark.parametrize(
    "text",
    [
        f"0,1,2,3\n{COUNTS}",
        f"1,2,3,4\n{COUNTS}".replace(",", "\t"),
        f"10,20,30,40\n{COUNTS}",
        "0,1\n7,3\n",
        "0,90,8,2\n1,10,60,25\n2,5,20,50\n3,1,2,3\n",
    ],
)
def test_counts_that_may_begin_with_the_numbers_of_the_states_are_refused(text):
    question = {"start": 0, "bad": 1, "counts": True}
    with pytest.raises(RaresimError, match=r"two ways.*layout=matrix"):
        chain_of({"q.txt": text}, question)
    assert chain_of({"q.txt": text}, question, layout="matrix").states == text.count("\n")


def test_the_advice_for_a_header_of_numbers_gives_the_right_answer():
    rows = "".join(f"{x},{row}\n" for x, row in enumerate(COUNTS.split()))
    chain = chain_of({"q.csv": f",0,1,2,3\n{rows}"}, {"start": 0, "bad": 3, "counts": True})
    assert within(chain, 3) == pytest.approx(0.0306)


def test_rates_that_may_begin_with_a_header_get_a_warning():
    chain = chain_of({"q.csv": f"0,1,2,3\n{COUNTS}"}, {"start": 0, "bad": 3, "rates": True})
    assert "first row was read as values" in said(chain)
    assert "first row" not in said(chain_of({"q.csv": "0,1\n.5,.5\n"}, {"start": 0, "bad": 1}))


LOG = "1,ok,ok\n2,ok,late\n3,late,ok\n4,late,lost\n"
MOVES = {"start": "ok", "bad": "lost", "counts": True}


@pytest.mark.parametrize("header", ["id,from,to", "Trip ID,source,target"])
def test_an_identifier_is_not_taken_for_a_count(header):
    assert set(chain_of({"q.csv": f"{header}\n{LOG}"}, MOVES).stay) <= {0, 0.5, 1}
    with pytest.raises(RaresimError, match="only tells the rows apart"):
        chain_of({"q.csv": f"index,before,after\n{LOG}"}, MOVES)


@pytest.mark.parametrize(("header", "name"), [("step,from,to\n", "'step'"), ("", "1")])
def test_a_column_that_no_heading_explains_is_named(header, name):
    assert f"taken from the column {name}," in said(chain_of({"q.csv": header + LOG}, MOVES))


def test_a_count_is_preferred_to_an_identifier():
    text = "id,from,to,count\n" + LOG.replace("\n", ",1\n")
    assert within(chain_of({"q.csv": text}, MOVES), 2) == pytest.approx(0.25)


def test_a_state_that_nothing_enters_gets_a_warning():
    edges = [["up", "worn", 0.002], ["wron", "up", 0.1], ["worn", "down", 0.001]]
    files = {
        "q.csv": "from,to,rate\n" + "".join(f"{x},{y},{rate}\n" for x, y, rate in edges),
        "q.json": json.dumps(edges),
        "q.toml": f"version = 1\ntransitions = {json.dumps(edges)}",
    }
    for name, text in files.items():
        assert "Nothing enters 'wron'," in said(chain_of({name: text}, WEAR | {"rates": True}))
    with pytest.warns(ModelWarning, match="Nothing enters 'wron',"):
        rs.from_edges(edges, **WEAR, rates=True, within=1)


TIMES = "up,worn,500\nworn,up,10\nworn,down,1000\n"
HEADINGS = ["MTTF", "MTBF (h)", "mean_time", "Duration [days]", "hours", "mean time (1/rate)"]


@pytest.mark.parametrize(
    "text",
    [
        *(f"from,to,{heading}\n{TIMES}" for heading in HEADINGS),
        "MTTF,up,worn,down\nup,0,500,0\nworn,10,0,1000\ndown,0,0,0\n",
        "Mean times\n,up,worn,down\nup,0,500,0\nworn,10,0,1000\ndown,0,0,0\n",
    ],
)
def test_mean_times_are_not_passed_off_as_rates(text):
    with pytest.raises(RaresimError, match="write 1/500") as refusal:
        chain_of({"q.csv": text}, WEAR)
    assert "=true" not in str(refusal.value)
    assert "speaks of times" in said(chain_of({"q.csv": text}, WEAR | {"rates": True}))


@pytest.mark.parametrize("heading", ["rate", "rate (1/hours)", "per unit time", "1/MTTF"])
def test_the_inverses_of_mean_times_are_rates(heading):
    text = f"from,to,{heading}\nup,worn,1/500\nworn,up,1/10\nworn,down,1/1000\n"
    chain = chain_of({"q.csv": text}, WEAR | {"rates": True})
    assert "speaks of times" not in said(chain)
    assert within(chain, 100) == pytest.approx(0.001751975551)


@pytest.mark.parametrize(
    "mask",
    [
        [0, 0, 1],
        (0, 0, 1),
        np.eye(3)[2],
        np.eye(3, dtype=int)[:, 2:],
        pd.Series([0, 0, 1]),
        "0,0,1",
    ],
)
def test_a_mask_of_numbers_is_not_read_as_the_states_0_and_1(mask):
    with pytest.raises(RaresimError, match="two ways: as a mask"):
        rs.from_matrix(P, start=0, bad=mask, long_run=True)


def test_masks_and_lists_of_states_keep_their_meaning():
    for bad, share in ([False, False, True], 4 / 21), ([2], 4 / 21), ([0, 1], 17 / 21):
        model = rs.from_matrix(P, start=0, bad=bad, long_run=True)
        assert float(rs.exact(model)) == pytest.approx(share)
    assert float(rs.Chain([0], [1], [1.0], start=0, good=[0], bad=[1]).exact()) == 1
    with pytest.raises(RaresimError, match="two ways: as a mask"):
        rs.Chain([0, 1], [1, 2], [1.0, 1.0], start=0, good=[], bad=[0, 0, 1])
    with pytest.raises(RaresimError, match="2 entries for 3 states"):
        rs.from_edges([(0, 1, 1), (1, 2, 1)], start=0, bad=[False, True])


@pytest.mark.parametrize("kind", ["counts", "rates"])
def test_json_whose_outer_keys_may_be_columns_is_refused(kind):
    frame = pd.DataFrame([[0, 8, 2], [6, 0, 4], [1, 3, 0]], list("abc"), list("abc"))
    question = {"start": "a", "good": "a", "bad": "c", kind: True}
    for text in frame.to_json(), str(frame.to_dict()):
        with pytest.raises(RaresimError, match=r"two ways.*layout=edges"):
            chain_of({"q.json": text}, question)
    for orient, layout in ("index", "edges"), ("split", None):
        chain = chain_of({"q.json": frame.to_json(orient=orient)}, question, layout=layout)
        assert float(chain.exact()) == pytest.approx(0.2 + 0.8 * 0.4)


def test_empty_rows_of_a_workbook_keep_the_numbers_of_the_others():
    rows = s.cells(s.EDGES.replace("0.375", "x"))
    with pytest.raises(RaresimError, match="row 9: 'x' is not a number"):
        chain_of({"q.xlsx": s.workbook(A=[*rows[:3], [], [None], [], *rows[3:]])})
