"""Each fault has its own message, and no damage gives anything but a message or a chain."""

import datetime
import io
import random
import zipfile

import pytest

from raresim.formats.source import UPLOAD_LIMITS, Limits
from raresim.support.errors import RaresimError, TooLarge
from tests.formats import samples as s
from tests.formats.samples import DRN, EDGES, MARKET, MATRIX, PLAIN, PRISM, TOML, chain_of

TRANSPOSED = "0,0.75,0,0\n1,0,0.625,0\n0,0.25,0,0\n0,0,0.375,1\n"
FAULTS = [
    ("csv", EDGES.replace("0.75", "0.65"), r"q\.csv, line 3: .* state 'busy' sum to 0\.9, not 1"),
    ("csv", TRANSPOSED, "columns sum to 1"),
    ("csv", "-1,2,0\n1,-3,0\n0,1,0\n", "generator.*columns sum to 0"),
    ("csv", "-1,1,0\n1,-3,1\n0,0,0\n", r"line 2: .*state 1 sums to -1, not 0"),
    ("csv", "0,2\n3,0\n", "set rates=true"),
    ("csv", EDGES.replace("0.25", "-0.25"), r"line 4: .*'busy' → 'full' is negative \(-0\.25\)"),
    ("csv", EDGES.replace("0.25", "NaN"), "line 4: .* is NaN"),
    ("csv", EDGES.replace("0.25", "1e999"), "line 4: .* is infinite"),
    ("csv", EDGES.replace("0.25", "1e-400"), "line 4: '1e-400' is too small"),
    ("csv", EDGES.replace("0.25", "1/0"), "line 4: '1/0' is not a number"),
    ("csv", EDGES.replace("0.25", "01-Apr"), "line 4: '01-Apr' is a date"),
    ("csv", EDGES.replace("0.25", ""), "line 4: the probability or rate is missing"),
    ("csv", EDGES.replace("0.25", "0,25"), "line 4: .*decimal comma"),
    ("csv", EDGES + "busy,full,0.25\n", "line 7: 'busy' → 'full' is a duplicate of line 4"),
    ("csv", EDGES.replace("busy,full", "Busy,full"), "'busy' and 'Busy' were read as two"),
    ("csv", EDGES[:-9], "line 6: .*truncated"),
    ("csv", EDGES[:-16], "line 5: .*sum to 0.625.*truncated"),
    ("csv", PLAIN[:-8], "3 rows and 4 columns.*truncated"),
    ("csv", MATRIX[:-3], "line 5: .*truncated"),
    ("csv", MATRIX.replace("\nfull", "\nfool"), "no column for 'fool', .* no row for 'full'"),
    ("csv", PLAIN.replace("0.25", "x"), "line 2: 'x' is not a number"),
    ("csv", 'from,to,rate\na,b,"1,250"\n', "line 2: '1,250' may have .* decimal=point"),
    ("csv", "from;to;rate\na;b;1.250\n", "line 2: '1.250' may have .* decimal=point"),
    ("csv", "from,to,rate,probability\na,b,1,1\n", "line 1: one column must hold"),
    ("csv", "from,to\na,b\n", "line 1: one column must hold the probability or rate"),
    ("csv", "from,to,rate\n", "no transitions"),
    ("csv", "Dear reader\n", "neither the header"),
    ("csv", " \n", "empty"),
    ("csv", EDGES.encode("utf-16")[:-1], "line 6: .*truncated"),
    ("csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no text file"),
    ("tra", PRISM[:-6], "line 2: .*promises 6 transitions, but 5 follow.*truncated"),
    ("tra", PRISM.replace("4 6", "4 5"), "promises 5 transitions, but 6"),
    ("tra", PRISM.replace("3 3 1", "3 4 1"), "line 8: there is no state 4"),
    ("tra", PRISM.replace("3 3 1", "3 3 1 000"), "line 8: expected two state numbers"),
    ("tra", "4 5 6\n0 0 1 1\n", "MDP"),
    ("tra", "mdp\n0 0 1 1\n", "MDP"),
    ("tra", "3 2\n0 1 0.5\n0 2 0.4\n", "sum to 0.9.*rates=true"),
    ("drn", DRN.replace("CTMC", "MDP"), "line 2: .*MDP"),
    ("drn", DRN.replace("@parameters\n", "@parameters\np"), "parametric"),
    ("drn", DRN[: DRN.index("state 3")], "truncated"),
    ("drn", DRN[:-8], "line 21: .*exit rate.*truncated"),
    ("drn", DRN.replace("0.75", "0.5"), "line 13: .*state 1 sum to 0.75, not to its exit rate 1"),
    ("mtx", MARKET[:-10], "truncated"),
    ("mtx", MARKET.replace("4 4 5", "4 3 5"), "square"),
    ("mtx", MARKET.replace("real", "pattern"), "pattern"),
    ("mtx", MARKET.replace("1 2 1", "0 2 1"), "no state 0; they are 1 to 4"),
    ("toml", TOML.replace("version = 1", "version = 2"), "reads version 1, not 2"),
    ("toml", TOML.replace("version = 1", ""), "version = 1"),
    ("toml", TOML[:-10], "truncated"),
    ("toml", TOML.replace("0.75", "0.5"), "line 7: .*'busy' sum to 0.75"),
    ("toml", TOML.replace("0.75", "1e-400"), "line 7: .*too small"),
    ("toml", TOML.replace("good", "god"), "Did you mean good"),
    ("toml", TOML.replace('["lost"]', '["gone"]'), "bad: unknown state 'gone'"),
    ("toml", 'version = 1\nmodel = "mm1"\n[parameters]\nn = 1', r"q\.toml: n must be"),
    ("xlsx", s.workbook(A=s.cells(EDGES))[:-40], "damaged or truncated"),
    ("xlsx", s.workbook(A=s.cells(EDGES), B=s.cells(MATRIX)), "'A', 'B' each .* Set sheet"),
    ("xlsx", s.workbook(A=[[0, "=1-A1"], [0, 1]]), "row 1: the formula '=1-A1' has no saved"),
    ("xlsx", s.workbook(A=[*s.cells(EDGES), ["a", "b", datetime.date(2024, 1, 3)]]), "is a date"),
    ("xls", b"\xd0\xcf\x11\xe0", r"as \.xlsx or CSV"),
    ("lab", s.PRISM_LABELS, r"a \.tra file with its \.lab"),
]


@pytest.mark.parametrize(("suffix", "content", "message"), FAULTS, ids=[f[2] for f in FAULTS])
def test_message(suffix, content, message):
    with pytest.raises(RaresimError, match=message):
        chain_of({f"q.{suffix}": content})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("q.lab", s.PRISM_LABELS + "2: 7\n", r"q\.lab, line 5: unknown label 7"),
        ("q.lab", s.STORM_LABELS + "2 full\n", r"q\.lab, line 6: unknown label 'full'"),
        ("q.lab", s.PRISM_LABELS + "9: 2\n", "no state 9"),
        ("q.lab", s.STORM_LABELS[:20], "truncated"),
        ("q.lab", s.PRISM_LABELS + "1: 0\n", r"start must be one state, but there are 2 \(0, 1\)"),
        ("q.sta", s.PRISM_STATES[:-12], "truncated"),
    ],
)
def test_message_about_a_companion(name, text, message):
    with pytest.raises(RaresimError, match=message):
        chain_of({"q.tra": PRISM, name: text}, s.LABELLED)


def test_an_option_settles_what_is_ambiguous():
    files = {"q.csv": 'from,to,rate\na,b,"1,500"\na,c,500\n'}
    assert chain_of(files, {"bad": "b"}, decimal="point").exact() == 0.75
    assert chain_of(files, {"bad": "b"}, decimal="comma").exact() == 1.5 / 501.5
    book = s.workbook(A=s.cells(PLAIN), B=s.cells(MATRIX))
    s.assert_is_the_queue(chain_of({"q.xlsx": book}, sheet="b"))


def row_of(values):
    rows = "".join(f"a,s{i},{value}\n" for i, value in enumerate(values.split()))
    return chain_of({"q.csv": f"from,to,probability\n{rows}"}, {"start": "a", "bad": "s0"})


@pytest.mark.parametrize(
    "values",
    ["0.333 0.333 0.333", ".33 .33 .33", "0.666 0.333", "0.1667 " * 6, "1e-9 1", "0.00123 0.9988"],
)
def test_rounded_rows_are_rescaled_with_a_warning(values):
    chain, numbers = row_of(values), [float(x) for x in values.split()]
    assert float(chain.exact()) == pytest.approx(numbers[0] / sum(numbers), rel=1e-14)
    assert "line 2" in chain.notes[0] and "rounding" in chain.notes[0]


@pytest.mark.parametrize(
    "values",
    ["0.5 0.4", "0.3 0.3 0.3", "0.5 0.49", "0.5 0.51", "0.333 0.333 0.3", "0.49991 0.4991"],
)
def test_other_rows_are_refused(values):
    with pytest.raises(RaresimError, match="not 1"):
        row_of(values)


def test_a_state_that_nothing_leaves_is_pointed_out():
    chain = chain_of({"q.csv": EDGES.replace("busy,idle", "busy,idel")})
    assert "Nothing leaves 'idel'" in chain.notes[0]


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("tra", "1000000000000 1\n0 0 1\n"),
        ("tra", "2 99999999999999999999999\n0 0 1\n"),
        ("tra", "dtmc\n0 4000000000 1\n"),
        ("drn", DRN.replace("\n4\n", "\n4000000000\n")),
        ("mtx", MARKET.replace("4 4 5", "4 4 5000000000")),
        ("mtx", "%%MatrixMarket matrix array real general\n900000 900000\n1\n"),
    ],
)
def test_a_size_that_is_only_claimed_is_refused(suffix, text):
    with pytest.raises(TooLarge, match=r"line \d: .* limit"):
        chain_of({f"q.{suffix}": text})


@pytest.mark.parametrize("limits", [Limits(0, 9, 99), Limits(1, 3, 99), Limits(1, 9, 4)])
@pytest.mark.parametrize("sample", s.TEXTS)
def test_every_reader_keeps_to_the_limits(sample, limits):
    with pytest.raises(TooLarge):
        chain_of(*s.TEXTS[sample], limits=limits)


def test_a_workbook_is_measured_unpacked():
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(UPLOAD_LIMITS.bytes + 1))
    with pytest.raises(TooLarge, match="unpacked"):
        chain_of({"q.xlsx": data.getvalue()}, limits=UPLOAD_LIMITS)


PIECES = [*(bytes([x]) for x in b"\n\r\t ,;:\"'#![]()=-/%.019e\0\xff"), b"nan", b"9" * 30, b"1e308"]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        i = rng.randrange(len(data) + 1)
        j = i + rng.choice([0, 0, 1, 1, 3, 12, len(data)])
        k = rng.randrange(len(data) + 1)
        data = data[:i] + rng.choice([b"", rng.choice(PIECES), data[k : k + 12]]) + data[j:]
    return data


@pytest.mark.parametrize("sample", [*s.TEXTS, "xlsx"])
def test_a_mutated_file_gives_a_chain_or_a_clear_error(sample, repeats=150):
    rng, refused = random.Random(sample), 0
    texts, question = s.TEXTS.get(sample) or ({"q.xlsx": s.workbook(A=s.cells(EDGES))}, s.NAMED)
    for _ in range(repeats):
        files = {name: x if isinstance(x, bytes) else x.encode() for name, x in texts.items()}
        name = rng.choice(list(files))
        files[name] = mutated(files[name], rng)
        try:
            assert 0 <= chain_of(files, question, limits=UPLOAD_LIMITS).exact() <= 1 + 1e-12
        except RaresimError as error:
            assert str(error).startswith("q.") and len(str(error)) < 600
            refused += 1
    assert refused > repeats / 2
