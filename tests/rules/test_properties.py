"""Files of properties, other spellings, arithmetic and bounds."""

import io
import json
import random
import re

import pytest

import raresim as rs
from raresim.commands import main
from raresim.support import limits
from tests.rules.test_bad_input import PIECES

COIN = """dtmc
const double p = 0.25;
module coin
  heads : [0..2];
  [] heads<2 -> p : (heads'=heads+1) + 1-p : true;
endmodule
rewards "tosses" true : 1; endrewards
"""
FILE = """// Questions; each has a name or none.
const int K = 2;
const int late;
label "done" = heads=K;

"done": P=? [ F<=K "done" ]  /* two in a row */
"not yet": 1 -
   "done";
P<0.1
   [ F<=3 "done" ]
P=? [ F<=late "done" ]
filter(max, P=? [ F "done" ]);
P=? [ F "done"
R{"tosses"}=? [ F "done" ]
"""


def exact(question, text=COIN):
    return rs.exact(rs.Rules(text, question))


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "coin.pm").write_text(COIN)
    (tmp_path / "coin.props").write_text(FILE)

    def run(*words, command="exact"):
        status = main([command, "coin.pm", *words, "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out else err

    return run


@pytest.mark.parametrize(
    "question, value",
    [
        ("P=? [ true U[2,2] heads=1 ]", 3 / 8),
        ("P=? [ G=2 heads=1 ]", 3 / 8),
        ("P=? [ G[2,2] heads=1 ]", 3 / 8),
        ("P=? [ G heads<2 ]", 0),
        ("P=? [ X heads=1 ]", 1 / 4),
        ("1 - P=? [ G<=2 heads<2 ]", 1 / 16),
        ("P=? [ F<=2 heads=2 ] / P=? [ X heads=1 ] - p + 2", 2),
        ("max(-R=? [ F heads=2 ], pow(P=? [ X heads=1 ], 2), heads)", 1 / 16),
        ("P>0.5 [ X heads=1 ] ? 1 : log(R=? [ C<=8 ], 2)", 3),
    ],
)
def test_other_spellings(question, value):
    assert float(exact(question)) == pytest.approx(value, rel=1e-12)


def test_variables_may_have_the_names_of_operators():
    text = COIN.replace("heads", "X") + "const S = 1; const R = 2;"
    assert exact("P=? [ X<R U<=1 X=S ]", text) == exact("P=? [ X X=S ]", text) == 0.25


@pytest.mark.parametrize(
    "question",
    [
        *("1 - P=? [ F<=T heads=1 ]", "1 - P=? [ heads=0 U<=T heads=1 ]"),
        *("1 - P=? [ F=T heads>0 ]", "(100 - 100 * P=? [ F<=T heads=1 ]) / 100"),
    ],
)
def test_a_tiny_complement_keeps_its_digits(question):
    found = exact(f"const int T = 5000; {question}")
    assert float(found / rs.Wide(0.75) ** 5000) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize(
    "question, holds",
    [
        ("P<0.1 [ F<=2 heads=2 ]", True),
        ("P>=1 [ F heads=2 ]", True),
        ("P>=1 [ F<=5000 heads=2 ]", False),
        ("P>0 [ G<=5000 heads=0 ]", True),
        ("S<=0 [ heads=0 ]", True),
        ("R<1e300 [ F false ]", False),
        ("P<=0.25 [ X heads=1 ] | !P>p/2 [ X heads=1 ] | heads=0", True),
    ],
)
def test_bounds(question, holds):
    assert exact(question) is holds


def test_what_rounding_decides_is_said_to_be_in_doubt(run):
    for question in "P<=0.0625 [ F<=2 heads=2 ]", "P=? [ X heads=1 ] = 0.25":
        with pytest.raises(rs.NoExactAnswer, match="too close to call"):
            exact(question)
    found = run("--property", "P<=0.0625 [ F<=2 heads=2 ]")[1]
    assert (found["holds"], float(found["value"])) == (None, 0.0625)
    assert "too close to call" in found["warnings"][0]
    with pytest.warns(rs.ModelWarning, match="Digits are lost"):
        exact("P=? [ X heads=1 ] - 0.25")
    with pytest.raises(rs.NoExactAnswer, match="undefined"):
        exact("R=? [ F false ] - R=? [ F false ]")


def test_a_truncation_that_stays_open_can_still_settle_a_bound(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 500)
    text = "ctmc module m x : int init 1; [] true -> 2 : (x'=x+1) + 1 : (x'=x-1); endmodule"
    assert exact("P>0.4 [ F x=0 ]", text) is True
    for question in "P<0.6 [ F x=0 ]", "2 * P=? [ F x=0 ]":
        with pytest.raises(rs.NoExactAnswer, match="only known to lie"):
            exact(question, text)


def test_a_file_is_answered_as_far_as_it_can_be(run):
    status, found = run("coin.props")
    results = found["results"]
    assert status == 2 and [x["name"] for x in results] == ["done", "not yet", *[None] * 5]
    values = [float(x["value"]) for x in results if "error" not in x]
    assert values == pytest.approx([1 / 16, 15 / 16, 5 / 32, 8])
    assert (results[2]["property"], results[2]["holds"]) == ('P<0.1 [ F<=3 "done" ]', False)
    for result, words in zip(results[3:6], ("late", "filter", "ends too early"), strict=True):
        assert words in result["error"] and "value" not in result


def test_properties_are_picked_and_added_on_the_command_line(run):
    picks = "--property", "4", "--property", "done", "--property", 'P=? [ F<=T "done" ]'
    status, found = run("coin.props", "late=2,K=1", "p=1/2", "T=3", *picks)
    assert status == 0 and [float(x["value"]) for x in found["results"]] == [0.75, 0.5, 0.875]
    status, found = run("--property", "P=? [ X heads=1 ]", "--property", "P=? [ X heads=0 ]")
    assert [float(x["value"]) for x in found["results"]] == [0.25, 0.75]
    crude = "coin.props", "--method", "crude", "--seed", "1"
    assert "There are 7 properties" in run(*crude, command="estimate")[1]
    found = run(*crude, "--property", "7", command="estimate")[1]
    assert float(found["estimate"]) == pytest.approx(8)


def test_a_file_in_python(run):
    model = rs.load("coin.pm", property="coin.props", constants={"p": "1/2", "late": 2})
    with pytest.raises(rs.RaresimError, match="There are 7 properties"):
        rs.exact(model)
    assert rs.exact(model.asking("not yet")) == 0.75
    assert rs.exact(model.asking("4").replace(K=1)) == 0.75


@pytest.mark.parametrize(
    "block, start",
    [("x=2 & !b & y=-7", (2, -7, 0)), ("b & 1=y & x>y & x<3", (2, 1, 1))],
)
def test_an_init_block_names_the_start(block, start):
    text = "dtmc module m x : [0..3]; y : int; b : bool; [] x<3 -> (x'=x+1); endmodule init "
    chain = rs.load(io.StringIO(f"{text} {block} endinit"), property="P=? [ F x=3 ]").chain
    assert chain.label(chain.start) == start
    for wrong, words in ("y=0", "names 8"), ("y=0 & x=5", "names 0"), ("x=0", "too many"):
        with pytest.raises(rs.RaresimError, match=words):
            rs.Rules(f"{text} {wrong} endinit")


@pytest.mark.parametrize("tries", [150, pytest.param(5000, marks=pytest.mark.exhaustive)])
def test_damaged_properties_are_answered_or_refused_in_a_few_words(tries):
    chance, refused = random.Random(tries), 0
    pieces = [*PIECES, *"RXCI{}\n*", "=?", "<=", "min(", "P=? [ X heads=1 ]", "R=? [ F false ]"]
    for _ in range(tries):
        words = re.findall(r"\w+|\s+|.", FILE)
        for _ in range(chance.randint(1, 8)):
            at = chance.randrange(len(words))
            words[at : at + chance.randint(0, 2)] = [chance.choice(pieces + words)]
        try:
            model = rs.Rules(COIN, "".join(words)).asking(chance.choice("1237"))
            model.outcome if model.calculation and not model.missing else model.bounds()
        except rs.RaresimError as error:
            refused += 1
            assert len(str(error)) < 600
    assert tries / 5 < refused < tries
