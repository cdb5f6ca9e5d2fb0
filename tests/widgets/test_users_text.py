"""A user's text in a spreadsheet and in a link."""

import csv
import io
import random
import re
from pathlib import Path

import pytest

import raresim as rs
from raresim.formats.tables.table import as_text, name_in
from raresim_widgets import App
from raresim_widgets.kit.frame import as_csv

NAMES = ["a;=2+2;", "a,+2+2", "a|@SUM(1)", "a =2+2", 'a;"=2+2', "a; = 2+2", "a;-2+2", "=1;=2"]


def formulas(text):
    """The cells that start like one, wherever the lines are split."""
    cells = []
    for separator in ",;\t| ":
        cells += [x for row in csv.reader(io.StringIO(text), delimiter=separator) for x in row]
    return [cell for cell in cells if re.match(r"\s*[-=+@].", cell)]


@pytest.mark.parametrize("name", [*NAMES, "a\t=2+2", "a\n=2+2"])
def test_an_export_has_no_formula_at_any_separator(name):
    assert not formulas(as_csv([["p", name], [0.5, name]]).decode("utf-8-sig"))


@pytest.mark.parametrize("name", ["(1,-2)", "estimate - exact", "x=1, y=2", "a;b"])
def test_harmless_text_is_exported_as_it_is(name):
    assert name in as_csv([[name]]).decode()


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
@pytest.mark.parametrize("name", NAMES)
def test_a_saved_chain_has_no_formula_and_keeps_its_names(name, suffix, tmp_path):
    rows = [["from", "to", "probability"], ["s", name, 1]]
    rows += [[name, "g", 0.75], [name, "b", 0.25], ["g", "g", 1]]
    with (old := tmp_path / "old.csv").open("w", newline="") as file:
        csv.writer(file).writerows([*rows, ["b", "b", 1]])
    rs.save(rs.load(old, start="s", good="g", bad="b"), new := tmp_path / f"new{suffix}")
    assert not formulas(new.read_text())
    chain = rs.load(new)
    assert {chain.label(x) for x in range(4)} == {"s", name, "g", "b"}


def test_any_name_comes_back():
    draw = random.Random(1)
    for _ in range(5000):
        name = "".join(draw.choices("a1;,'=-+)", k=draw.randint(1, 7))) + "z"
        assert name_in(as_text(name)) == name


@pytest.mark.parametrize(
    ("cell", "name"), [("a;'=2", "a;'=2"), ("'a;=2", "'a;=2"), ("'=a;=2", "=a;=2")]
)
def test_a_cell_with_only_its_start_guarded_keeps_its_name(cell, name):
    assert name_in(cell) == name


@pytest.mark.parametrize(
    ("comment", "fits"), [("(;)" * 2500, True), ("€" * 7500, False)], ids=[1, 2]
)
def test_a_link_fits_a_proxy_or_says_what_it_lacks(comment, fits):
    rules = f"dtmc // {comment}\nmodule m x:[0..1]; [] x=0 -> (x'=1); endmodule"
    scene = {"text": rules, "property": "P=? [ F x=1 ]"}
    manual = (Path(__file__).parents[2] / "docs" / "hosting.md").read_text(encoding="utf-8")
    buffer = re.search(r"^large_client_header_buffers \d+ (\d+)k;", manual, re.MULTILINE)
    first = App("page=your-chain")
    first.page.restore(scene)
    second = App(first.query)
    try:
        assert first.page.input.text.value == rules
        assert len(f"GET /raresim/resume/{'0' * 36}?{first.query} HTTP/1.1\r\n") <= 1024 * int(
            buffer[1]
        )
        assert (second.page.input.text.value == rules) == fits
        assert ("too long for a link" in second.page._notice.value) != fits
    finally:
        first.close()
        second.close()
