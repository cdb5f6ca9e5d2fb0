"""Tables as people and their tools write them are read by their labels, or refused.

In the funnel, a visit stays with 1/5 and goes to the cart or is gone with 2/5 each. The cart goes
back with 1/4, is paid with 1/2 and is gone with 1/4. So P(paid) = (1/2)(1/2 + P(paid)/4) = 2/7.
The mean number of steps until either end is t = 5/4 + (1/2)(1 + t/4) = 2.
"""

import io
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import raresim as rs
from raresim.commands import main
from raresim.formats.source import UPLOAD_LIMITS
from raresim.support.errors import RaresimError, TooLarge
from tests.formats import samples as s
from tests.formats.samples import chain_of

pytestmark = pytest.mark.filterwarnings("ignore::raresim.ModelWarning")
NAMES = ["visit", "cart", "paid", "gone"]
COUNTS = np.array([[10, 20, 0, 20], [3, 0, 6, 3], [0, 0, 7, 0], [0, 0, 0, 9]])
P = COUNTS / COUNTS.sum(axis=1, keepdims=True)
FRAME = pd.DataFrame(P, NAMES, NAMES)
AXES = FRAME.rename_axis(index="from", columns="to")
MOVES = pd.DataFrame(COUNTS, NAMES, NAMES)
STACK, CSV = FRAME.stack(), FRAME.to_csv()
EDGES = [(x, y, p) for (x, y), p in STACK.items()]
NAMED = {"start": "visit", "good": "gone", "bad": "paid"}
NUMBERED = {"start": 0, "good": 3, "bad": 2}


def assert_is_the_funnel(build, question=NAMED):
    assert float(build(**question).exact()) == pytest.approx(2 / 7, rel=1e-12)
    ends = build(start=question["start"], good=[], bad=[question["good"], question["bad"]])
    assert float(ends.mean_time_to_failure()) == pytest.approx(2, rel=1e-12)


def reader(content, name="pasted", options=None, **keys):
    return lambda **question: chain_of({name: content}, question | keys, **options or {})


def written(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def listed(header, line):
    return header + "".join(line.format(*edge, i=i + 1) + "\n" for i, edge in enumerate(EDGES))


def printed(header, label):
    rows = (f"{label(i)} {' '.join(f'{p:.2f}' for p in row)}\n" for i, row in enumerate(P))
    return f"{header}\n{''.join(rows)}"


TABLES = {
    "percentages": ("Moves (%)\n" + (100 * FRAME).to_csv(), "percentages"),
    "percentages in a list": ((100 * STACK).to_csv(), "percentages"),
    "percentages, no end rows": ((100 * FRAME)[:2].assign(Total=100).to_csv(), "percentages"),
    "no absorbing rows": (FRAME[:2].to_csv(), "no row for 'paid', 'gone'"),
    "no absorbing rows, other order": (FRAME.iloc[:2, ::-1].to_csv(), "no row for 'gone'"),
    "totals": (FRAME.assign(All=1).to_csv(), "'All' was read as totals"),
    "totals first": (FRAME.assign(Sum=1).iloc[:, ::-1].to_csv(), "'Sum' was read as totals"),
    "a row of totals": (CSV + "Total,0.45,0.4,1.5,1.65\n", "'Total' was read as totals"),
    "sample sizes": (FRAME.assign(N=[50, 12, 7, 9], Total=1).to_csv(), "'N' was read as totals"),
    "footnote": (CSV + "\nSource: a survey,,,,\n", "Line 7 .* remark"),
    "footnotes": (CSV + "Source: a survey, 2020\n* rounded\nProvisional\n", "2 more"),
    "footnote, spaces": (FRAME.to_string() + "\nSource: table 3 of the report\n", "remark"),
    "footnote, list": (listed("from,to,p\n", "{},{},{}") + "Source: a survey\n", "remark"),
    "footnote, bare list": (listed("", "{},{},{}") + "Source: a survey\n", "remark"),
    "title over two lines": ("Table 2,,,,\n,State next week,,,\n" + FRAME[:2].to_csv(), "no row"),
    "sections": (CSV.replace("\npaid", "\nEnd states,,,,\npaid"), "remark"),
    "numbered columns": (FRAME.to_csv(header=list("1234"), index_label="state"), "in order"),
    "numbered rows": (FRAME.reset_index(drop=True).to_csv(), "in order"),
    "an index and names": (FRAME.reset_index().to_csv(), ""),
    "list, no header": (listed("", "{} {} {}"), "no headings"),
    "list, other header": (listed('"","a_from","a_to","p"\n', '"{i}","{}","{}",{}'), "'a_from'"),
    "list, to first": (listed("pageTo,pageFrom,share\n", "{1},{0},{2}"), "'pageFrom' and"),
    "list, counts beside": (listed("old,new,n,probability\n", "{},{},7,{}"), "'old' and 'new'"),
    "list, value first": (listed("share,old,new\n", "{2},{0},{1}"), "'old' and 'new'"),
    "Markdown": ("| From \\ To " + CSV.replace(",", " | ").replace("\n", " |\n| ")[:-2], ""),
    "names and a matrix": (json.dumps({"states": NAMES, "matrix": P.tolist()}), ""),
    "printed, spaces in names": (str(FRAME).replace("cart", "full cart"), ""),
    "list, more columns": (listed("p,id,a_to,a_from\n", "{2},{i},{1},{0}"), "'a_from' and"),
    "savetxt, trailing commas": ("# " + FRAME.to_csv(index=False).replace("\n", ",\n"), "comment"),
    "R data frame": (listed('"","Var1","Var2","Freq"\n', '"{i}","{}","{}",{}'), "'Var1'"),
    "R data frame, printed": (listed("   Var1 Var2 Freq\n", "{i} {} {} {}"), "'Var1'"),
    "R data frame, from and to": (listed("  from to prob\n", "{i} {} {} {}"), ""),
    "R matrix": (printed("     visit cart paid gone", lambda i: f"[{i + 1},]"), "in order"),
    "R matrix, row names": (printed("  [,1] [,2] [,3] [,4]", NAMES.__getitem__), "in order"),
    "R table": (printed("    to\nfrom visit cart paid gone", NAMES.__getitem__), ""),
    "R headings": (FRAME.to_csv(header=["V1", "V2", "V3", "V4"]), "in order"),
    "stack": (STACK.to_csv(), "no headings"),
    "stack, reset": (STACK.reset_index().to_csv(), "'level_0'"),
    "stack, reset, no index": (STACK.reset_index().to_csv(index=False), "'level_0'"),
    "stack, named": (AXES.stack().to_csv(), ""),
    "stack, printed": (str(STACK), "blank"),
    "stack, named, printed": (str(AXES.stack()), "blank"),
    "pandas, printed": (str(AXES), ""),
    "pandas, split": (FRAME.iloc[:, ::-1].to_json(orient="split"), ""),
    "records": (AXES.stack().rename("p").reset_index().to_json(orient="records"), ""),
    "nested objects": (FRAME.to_json(orient="index"), "outer keys"),
    "triples": (json.dumps(EDGES), "no headings"),
    "savetxt": (written(np.savetxt, P, delimiter=",", header=",".join(NAMES)), "comment"),
    "savetxt, spaces": (written(np.savetxt, P, header=" ".join(NAMES)), "comment"),
    "header in a comment": ("# " + FRAME.iloc[:, ::-1].to_csv(index_label="state"), ""),
}


@pytest.mark.parametrize("table", TABLES)
def test_named_tables(table):
    content, note = TABLES[table]
    assert_is_the_funnel(reader(content))
    assert noted(note, reader(content)(**NAMED))


def noted(pattern, chain):
    return re.search(pattern, " ".join(chain.notes))


ARRAYS = {
    "q.json": json.dumps(P.tolist()),
    "printed": str(P),
    "repr": repr(P),
    "q.npy": written(np.save, P),
    "dense.npz": written(np.savez_compressed, P=P, names=np.array(NAMES)),
    "csr.npz": written(scipy.sparse.save_npz, scipy.sparse.csr_array(P)),
    "csc.npz": written(scipy.sparse.save_npz, scipy.sparse.csc_matrix(P)),
    "edges.npy": written(np.save, np.column_stack([*np.nonzero(P), P[P > 0]])),
    "stack.csv": pd.DataFrame(P).stack().to_csv(),
    "reset.csv": pd.DataFrame(P).stack().reset_index().to_csv(),
    "rows.csv": pd.DataFrame(P)[:2].to_csv(),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_numbered_tables(name):
    assert_is_the_funnel(reader(ARRAYS[name], name), NUMBERED)


def test_a_matrix_that_r_printed_without_names_counts_from_one():
    text = printed("  [,1] [,2] [,3] [,4]", lambda i: f"[{i + 1},]")
    assert_is_the_funnel(reader(text), {"start": 1, "good": 4, "bad": 3})


def test_arrays_are_neither_unpickled_nor_trusted_about_their_size():
    for name, write in ("q.npy", np.save), ("q.npz", np.savez):
        with pytest.raises(RaresimError, match="pickled"):
            chain_of({name: written(write, P.astype(object))})
        with pytest.raises(RaresimError, match="truncated"):
            chain_of({name: written(write, P)[:-9]})
    huge = ARRAYS["q.npy"].replace(b"(4, 4), }        ", b"(99999, 99999), }")
    with pytest.raises(TooLarge):
        chain_of({"q.npy": huge}, limits=UPLOAD_LIMITS)


def test_unsigned_integers_in_matrix_market():
    data = written(scipy.io.mmwrite, scipy.sparse.coo_array(COUNTS.astype(np.uint32)))
    assert b"unsigned" in data
    assert_is_the_funnel(reader(data, counts=True), {"start": 1, "good": 4, "bad": 3})


def with_margins(frame):
    frame = frame.assign(All=frame.sum(axis=1))
    return pd.concat([frame, frame.sum().rename("All").to_frame().T])


@pytest.mark.parametrize("frame", [MOVES, MOVES[:2], with_margins(MOVES), MOVES.stack()])
def test_counts(frame):
    assert_is_the_funnel(reader(frame.to_csv(), counts=True))
    with pytest.raises(RaresimError, match="counts=true") as refusal:
        reader(frame.to_csv())(**NAMED)
    assert "rates=true" not in str(refusal.value)


def test_counts_from_python_a_model_file_and_the_command_line(tmp_path, capsys):
    edges = [(x, y, int(n)) for (x, y), n in MOVES.stack().items()]
    assert_is_the_funnel(lambda **question: rs.from_edges(edges, counts=True, **question))
    assert_is_the_funnel(lambda **question: rs.from_matrix(MOVES, counts=True, **question))
    assert_is_the_funnel(reader(f"version = 1\ncounts = true\ntransitions = {json.dumps(edges)}"))
    MOVES.to_csv(path := tmp_path / "q.csv")
    assert_is_the_funnel(lambda **question: rs.load(path, counts=True, **question))
    keys = "start=visit good=gone bad=paid counts=true layout=matrix --json"
    assert main(["exact", str(path), *keys.split()]) == 0
    assert float(json.loads(capsys.readouterr().out)["probability"]) == pytest.approx(2 / 7)
    with pytest.raises(RaresimError, match="either counts or rates"):
        rs.load(path, counts=True, rates=True)


def test_every_order_of_the_columns_gives_the_same_chain():
    for order in itertools.permutations(NAMES):
        frame = FRAME[list(order)]
        chain = rs.from_matrix(frame, **NAMED)
        assert (chain.names, float(chain.exact())) == (NAMES, pytest.approx(2 / 7))
        assert float(reader(frame[:2].to_csv())(**NAMED).exact()) == pytest.approx(2 / 7)


@pytest.mark.parametrize(
    ("frame", "question"),
    [
        (FRAME.iloc[:2, ::-1], NAMED),
        (FRAME.iloc[:, ::-1], NUMBERED),
        (FRAME.reset_index(drop=True), NAMED),
        (pd.DataFrame(P), NUMBERED),
        (pd.DataFrame(P).iloc[::-1].rename(columns=str), NUMBERED),
    ],
)
def test_data_frames(frame, question):
    assert_is_the_funnel(lambda **chosen: rs.from_matrix(frame, **chosen), question)


def test_names_that_share_a_word_are_different_states():
    text = ",b page,c page,d page\na page,0.5,0.5,0\nb page,0,0.75,0.25\nd page,0,0,1\n"
    chain = chain_of({"q.csv": text}, {"start": "a page", "bad": "d page"})
    assert chain.exact() == 0.125
    assert noted("no column for 'a page'.*no row for 'c page'", chain)


def test_a_start_with_no_column():
    text = "state,end,shop\nstart,0,1\nshop,0.125,0.875\n"
    assert chain_of({"q.csv": text}, {"start": "start", "bad": "end"}).mean_time_to_failure() == 9


def test_headings_that_r_respelled_are_matched():
    text = ',X2,at.home\n"at home",0.25,0.75\n2,1,0\n'
    assert chain_of({"q.csv": text}, {"start": "at home", "bad": "2"}).mean_time_to_failure() == 4


def test_a_state_called_n_is_no_sample_size():
    chain = chain_of({"q.csv": ",E,U,N\nE,95,4,1\nU,10,89,1\n"}, {"start": "E", "bad": "N"})
    assert float(chain.mean_time_to_failure()) == pytest.approx(100)


def test_a_state_called_all_is_no_margin():
    assert_is_the_funnel(reader(CSV.replace("gone", "All")), NAMED | {"good": "All"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ",1 off,0 off\n0 units off,0.1,0.9\n1 unit off,1,0\n",
            "'0 units off'.*not match.*'1 off'",
        ),
        (",1 off,0 off\n0,0.1,0.9\n1,1,0\n", "do not match"),
        (",0,1,2\n1,0,1,0\n2,0.5,0,0.5\n3,0,0,1\n", "do not match"),
        ("state,1,2,3\na,0,1,0\nb,0.5,0,0.5\n", "2 rows and 3 columns.*truncated"),
        (with_margins(MOVES[:2]).drop(columns="gone").to_csv(), "Is a column missing"),
        (CSV + CSV.partition("\n")[2], "duplicate"),
        (str(AXES.T), "Transpose"),
        (",a,b,c\na,,0.25,0.25\nb,0,1,0\nc,0,0,1\n", "sum to 0.5"),
        (CSV.replace("\nvisit", "\nvisit*"), "almost alike"),
        (FRAME.assign(Check=1).to_csv(), "'Check' equals the sum"),
        ("from,to,count\na,b,3\na,c,4\n", "counts=true"),
        ((100 * FRAME).to_csv().replace("20.0", "12.0"), "percentages.*'visit' sum to 92, not 100"),
        ((100 * FRAME).T.to_csv(), "columns sum to 100"),
        (CSV.replace("0.2,", "0.1,"), "sum to 0.9"),
    ],
)
def test_refusals_give_no_advice_that_leads_to_a_wrong_number(text, message):
    with pytest.raises(RaresimError, match=message) as refusal:
        chain_of({"q.csv": text}, NAMED)
    assert "rates=true" not in str(refusal.value)


@pytest.mark.parametrize("text", [CSV, (100 * FRAME).to_csv(), FRAME.to_string(), STACK.to_csv()])
def test_no_cut_of_a_file_changes_the_answer_unnoticed(text):
    for end in range(1, len(text)):
        try:
            chain = chain_of({"q.csv": text[:end]}, NAMED)
        except RaresimError:
            continue
        assert float(chain.exact()) == pytest.approx(2 / 7) or noted("row is missing", chain)


def test_three_rows_of_three_numbers_need_a_layout():
    files, question = {"q.csv": "0,1,4\n1,0,3\n1,2,1\n"}, {"good": 0, "bad": 2, "rates": True}
    with pytest.raises(RaresimError, match=r"two ways.*layout=edges or layout=matrix"):
        chain_of(files, question)
    assert chain_of(files, question, layout="edges").exact() == 0.25
    assert float(chain_of(files, question, layout="matrix").exact()) == pytest.approx(0.95)


def test_a_comma_in_a_name():
    files = {"q.csv": 'from,to,rate\ns,a,1\ns,b,2\ns,"a, b",4\ns,ok,1\n'}
    for bad in "a,b", "ok,a,b":
        with pytest.raises(RaresimError, match=r'two ways.*\["a, b"\].*\["a", "b"\]'):
            chain_of(files, {"bad": bad})
    for bad, eighths in ('["a, b"]', 4), ('["a", "b"]', 3), ("b,a", 3), ("a, b", 4):
        chain = chain_of(files, {"bad": bad})
        assert chain.exact() == eighths / 8
        assert bool(noted("two ways", chain)) == (bad == "a, b")


def test_a_name_in_brackets_is_reported_whole():
    with pytest.raises(RaresimError, match=r"unknown state or label '\(3,true\)'"):
        chain_of({"q.drn": s.DRN}, {"bad": "(3,true)"})


def test_a_loop_at_a_good_start_is_explained():
    chain = chain_of({"q.csv": CSV}, {"start": "visit", "good": "visit,gone", "bad": "paid"})
    assert chain.exact() == 0.25
    assert noted(r"counts as a return, multiply the probability by 0\.8, which gives 0\.2", chain)


def test_prisms_combined_export():
    rewards = '# Reward structure "r"\n# State rewards\n4 1\n1 2\n'
    text = f"{s.PRISM}\n# States\n{s.PRISM_STATES}\n{rewards}\n{s.PRISM_LABELS}"
    for name in "q.pexp", "pasted":
        s.assert_is_the_queue(chain_of({name: text}, {"good": "init", "bad": "(2,false)"}))


def test_small_rates_in_a_prism_file_are_not_called_truncated():
    with pytest.raises(RaresimError, match=r"not 1\. If the numbers are rates, set rates=true\.$"):
        chain_of({"q.tra": "3 2\n0 1 0.25\n0 2 0.125\n"})


@pytest.mark.parametrize("rate", [0.333, 0.001, 50])
def test_saved_prism_files_have_no_comment_and_keep_their_rates(rate, tmp_path):
    chain = rs.from_edges([(0, y, rate) for y in (1, 2, 3)], start=0, bad=[1, 2, 3], rates=True)
    rs.save(chain, tmp_path / "q.tra")
    assert not any("#" in file.read_text() for file in tmp_path.iterdir())
    back = rs.load(tmp_path / "q.tra")
    assert float(back.mean_time_to_failure()) == pytest.approx(1 / (3 * rate), rel=1e-14)
    assert not noted("rates", back)


def test_prism_files_that_version_0_1_saved():
    files = {
        "q.tra": "# Transitions (CTMC)\n3 2\n0 1 0.25\n0 2 0.125\n",
        "q.lab": '# Labels\n0="init" 1="deadlock" 2="good" 3="bad"\n0: 0\n1: 2\n2: 3\n',
    }
    chain = chain_of(files, {})
    assert (chain.rates, chain.notes, float(chain.exact())) == (True, (), pytest.approx(1 / 3))
