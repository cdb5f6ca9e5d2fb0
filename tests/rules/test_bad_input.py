"""Rules and properties that must be refused, and random damage to good ones."""

import random
import re

import pytest

import raresim as rs
from raresim.support import limits
from raresim.support.progress import reporting, telling
from raresim.support.terminal import Status

COUNT = "ctmc module m x : [0..60]; [] x<60 -> 1 : (x'=x+1); endmodule "
PIECES = re.findall(
    r"\S+",
    """( ) [ ] ^ - ! ? : ; , & | => = .. ' " /* // 0 1e305 1e-305 9007199254740992 2147483648 1/0
    0/0 3^40 floor( mod( pow( log( x true const formula module endmodule init int F G U S P ٣""",
)


@pytest.mark.parametrize(
    "condition",
    [
        *("mod(3^40,2)=1", "3^40+1=3^40", "3^40+1>3^40", "3^40+1-3^40=1", "floor(1/0)>0"),
        *("mod(3^x,2)=0", "3^x+1=3^x", "ceil(1/(x-9))>5", "round(log(x,2))>99"),
    ],
)
def test_whole_numbers_that_cannot_be_exact_are_errors(condition):
    with pytest.raises(rs.RaresimError, match="undefined"):
        rs.exact(rs.Rules(COUNT, f"P=? [ F {condition} ]"))


@pytest.mark.parametrize("test", ["floor(1/0)>1", "mod(3^40,2)=1", "0/0>0 & x>=0"])
def test_an_undefined_test_picks_neither_side_of_a_choice(test):
    with pytest.raises(rs.RaresimError, match="undefined"):
        rs.exact(rs.Rules(COUNT.replace("-> 1", f"-> ({test} ? 2 : 1)"), "P=? [ F<=1 x=1 ]"))


def test_a_large_whole_number_still_serves_as_a_size():
    model = rs.Rules(COUNT.replace("-> 1", "-> 3^(x+1)-1"), "P=? [ F 3^x>10^20 ]")
    assert rs.exact(model) == 1 and model.states == 43


def test_a_power_of_a_power_needs_brackets():
    with pytest.raises(rs.RaresimError, match="two ways"):
        rs.Rules(COUNT.replace("-> 1", "-> 0.1^2^3"))
    assert rs.Rules(COUNT + "const a = (2^2)^3; const b = 2^(2^3);").settings() == {
        "a": 64,
        "b": 256,
    }


def test_copies_of_a_long_renaming_are_refused():
    names = ",".join(f"a{i}=b" for i in range(3000))
    copies = " ".join(f"module k{i} = n [y=y{i}] endmodule" for i in range(400))
    with pytest.raises(rs.TooLarge, match="rename too many"):
        rs.Rules(f"{COUNT} module n = m [x=y,{names}] endmodule {copies}")


def test_a_growing_truncation_shows_its_bounds_and_no_share(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 3000)
    status, text = Status(), "ctmc module m x : int; [] true -> 1 : (x'=x+1); endmodule"
    with reporting(status.hear), telling(status.read):
        rs.exact(rs.Rules(text, "P=? [ F[100,100] x=100 ]"))
    assert status.share is None and str(status).startswith("between 0 and ")


def damaged(text, chance):
    words = re.findall(r"\w+|\s+|.", re.sub("//.*", "", text))
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(words))
        words[at : at + chance.randint(0, 2)] = [chance.choice(PIECES + words)]
    return "".join(words)


@pytest.mark.parametrize("tries", [200, pytest.param(5000, marks=pytest.mark.exhaustive)])
def test_damaged_text_is_read_or_refused_in_a_few_words(tries):
    chance, examples, refused = random.Random(tries), list(rs.gallery().values()), 0
    for _ in range(tries):
        example = chance.choice(examples)
        texts = [example.rules, example.property]
        which = chance.randrange(2)
        texts[which] = damaged(texts[which], chance)
        try:
            rs.Rules(*texts).parameters()
        except rs.RaresimError as error:
            refused += 1
            assert len(str(error)) < 600
    assert tries / 2 < refused < tries
