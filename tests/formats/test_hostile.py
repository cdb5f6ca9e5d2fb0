"""Input that is built to be slow is refused by its size, and random input never crashes."""

import io
import json
import random
import tomllib
import zipfile

import pytest
from openpyxl.worksheet._reader import WorkSheetParser

from raresim.formats.listing import Listing
from raresim.formats.reading import read
from raresim.formats.source import UPLOAD_LIMITS
from raresim.support.errors import RaresimError, TooLarge
from raresim.support.toml import parse_value, read_toml
from tests.formats import samples as s
from tests.formats.samples import chain_of

DOTTED = ["a." * 500 + "a", '"a" . ' * 500 + "a", "'#'.1." * 250 + "a"]


@pytest.mark.parametrize("key", DOTTED, ids=["bare", "quoted", "mixed"])
@pytest.mark.parametrize("form", ["{}=1", "[{}]", "[[{}]]", "x={{{}=1}}", 'x="""\\"""""\n{}=1'])
def test_a_key_of_many_parts_never_reaches_the_parser(form, key, monkeypatch):
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(RaresimError, match=r"q\.toml: a key has more than 8 parts"):
        chain_of({"q.toml": f"version=1\n{form.format(key)}"})
    assert parse_value(text := f"1\n{form.format(key)}") == text


def test_dots_in_strings_and_comments_are_no_keys():
    dots = "a." * 50
    text = f"# {dots}\na = ['{dots}', \"\\\"{dots}\", '''\n'{dots}''', 0.5]\nb.c = 1"
    assert read_toml(text, 9, 9) == tomllib.loads(text)


def test_a_typed_value_that_is_too_large_stays_text():
    for text in "[" + "1," * 200_000 + "]", "0x" + "f" * 5000:
        assert parse_value(text) is text


LARGE = {
    "row.csv": ("1," * 20_000, "cells in one row"),
    "wide.csv": ("a," * 2000, "cells in one row"),
    "column.csv": ("0.5\n" * 20_000, "16,384 rows"),
    "blank.csv": (s.EDGES + "\n" * 700_000, "lines"),
    "row.json": ("[[" + "1," * 20_000 + "1]]", "cells in one row"),
    "lists.json": ("[" + "[]," * 400_000 + "[]]", "lists"),
    "records.json": (json.dumps([dict.fromkeys(range(3000), 1), *[{}] * 3000]), "cells"),
    "flat.toml": ("transitions = [" + "1," * 400_000 + "]", "entries"),
    "keys.toml": ("".join(f"[a{i}]\n" for i in range(20_000)), "keys"),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_shape_that_no_chain_has_is_refused_by_its_size(name):
    text, what = LARGE[name]
    with pytest.raises(TooLarge, match=what):
        chain_of({name: text}, limits=UPLOAD_LIMITS)


def test_a_list_too_dense_to_name_states_is_refused_outside_the_app_too():
    with pytest.raises(TooLarge, match="entries"):
        chain_of({"q.toml": LARGE["flat.toml"][0]})


@pytest.mark.parametrize("row", [b"<row/>", b'<row ht="9"><c s="0"/><c></c></row>'])
def test_the_empty_rows_of_a_workbook_are_not_parsed(row, monkeypatch):
    book = zipfile.ZipFile(io.BytesIO(s.workbook(A=s.cells(s.EDGES))))
    with zipfile.ZipFile(data := io.BytesIO(), "w") as padded:
        for name in book.namelist():
            end = b"</sheetData>"
            padded.writestr(name, book.read(name).replace(end, row * 5000 + end))
    parsed, parse = [], WorkSheetParser.parse_row
    monkeypatch.setattr(WorkSheetParser, "parse_row", lambda *x: parsed.append(1) or parse(*x))
    s.assert_is_the_queue(chain_of({"q.xlsx": data.getvalue()}))
    assert len(parsed) == s.EDGES.count("\n")


CELLS = [
    *["", "", " ", "0", "0", "1", "1", "2", "3", "0.5", "-1", "1e308", "1e-320", "nan", "1/0"],
    *["a", "a", "b", "c", "a b", "from", "to", "rate", "id", "MTTF", "Total", "N", "V1", "[1,]"],
    *["#", "# a", "-", "%", "50%", "NA", "2020", "Source:", "from_role", "start", "²", "\u200b"],
]
VALUES = ["1", "0.5", '"a"', '"1/3"', "[]", "{}", "true", "nan", "1979-05-27", "[[1]]", '["a", 1]']
VALUES += ['[["a", "b", 1]]', '[["a", "b", 1, -1]]', '"0 1 1"', '"mm1"', "{n = 3}", "{a = [[]]}"]
KEYS = ["model", "rates", "counts", "start", "good", "bad", "states", "transitions", "labels"]
KEYS += ["parameters", "within"]
WORDS = ["0", "1", "2", "-1", "0.5", "1e308", "nan", "²", "a", ":", "1:1", "!1", "[1]", "#"]
WORDS += ["state", "action", "@model", "dtmc", "\n", "\n"]


def table(rng):
    width, separator = rng.randint(1, 5), rng.choice(",,;\t |")
    cells = rng.sample(CELLS, rng.randint(2, 9))
    rows = [rng.choices(cells, k=width + (rng.random() < 0.1)) for _ in range(rng.randint(1, 6))]
    return "q.txt", "\n".join(map(separator.join, rows))


def nested(rng, depth=2):
    size, kind = rng.randint(0, 3), rng.random()
    if not depth or kind < 0.1:
        return rng.choice([0, 1, 0.5, None, True, [], "\ud800", *rng.sample(CELLS, 3)])
    if kind < 0.6:
        return [nested(rng, depth - 1) for _ in range(size)]
    keys = rng.choice([["a", "b", ""], ["columns", "index", "data"], ["from", "to", "p"]])
    return {key: nested(rng, depth - 1) for key in keys[:size]}


def document(rng):
    return "q.json", json.dumps(nested(rng, rng.randint(2, 3)))


def model_file(rng):
    lines = [f"{key} = {rng.choice(VALUES)}" for key in rng.sample(KEYS, rng.randint(1, 3))]
    return "q.toml", "\n".join(["version = 1", *lines])


def explicit(rng):
    name, text = rng.choice([("q.tra", s.PRISM), ("q.tra", s.STORM), ("q.drn", s.DRN)])
    words = text.replace("\n", " \n ").split(" ")
    for _ in range(rng.randint(1, 3)):
        words[rng.randrange(len(words))] = rng.choice(WORDS)
    return name, " ".join(words)


def try_one(make, rng):
    """Whether a random file is a model. If it is not, the refusal must be short."""
    name, text = make(rng)
    layout = rng.choice([None, None, "edges", "matrix"])
    try:
        found = read({name: text.encode()}, layout=layout, limits=UPLOAD_LIMITS)
        if isinstance(found, Listing):
            last = [found.name(found.states - 1)] if found.states else []
            question = {"bad": last} | rng.choice([{}, {"rates": True}, {"counts": True}])
            assert 0 <= chain_of({name: text}, question, layout=layout).exact() <= 1 + 1e-12
    except RaresimError as error:
        assert len(str(error).encode()) < 1500
        return False
    return True


@pytest.mark.parametrize("make", [table, document, model_file, explicit])
def test_a_random_file_gives_a_model_or_a_clear_error(make):
    models = sum(try_one(make, random.Random(seed)) for seed in range(500))
    assert 0 < models < 500
