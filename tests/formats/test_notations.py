"""Matrices in other tools' notation, observations, and models that are refused by name."""

import io
from itertools import pairwise

import pytest

import raresim as rs

pytestmark = pytest.mark.filterwarnings("ignore::raresim.ModelWarning")
SEEN = ["dry", "dry", "wet", "wet", "dry", "dry", "wet"]  # dry stays dry half of the time
MOVES = list(pairwise(SEEN))


def exact(text, **keys):
    return float(rs.exact(rs.load(io.StringIO(text), **keys)))


@pytest.mark.parametrize(
    "text",
    [
        "P = [0.8 0.2 0; 0.4 0.5 0.1; 0 0 1];",
        "% a link\nP = [ ...\n .8, .2, 0 % up\n 2/5, 1/2, 1e-1\n 0, 0, 1\n]",
        "P = {{4/5, 1/5, 0}, {0.4, 0.5, 1*^-1},\n {0, 0, 1.}} // MatrixForm",
        r"$P = \begin{pmatrix} 0.8 & 0.2 & 0 \\ \frac{2}{5} & \tfrac12 & 10^{-1} \\ 0&0&1"
        r"\end{pmatrix}$.",
        r"\[ \mathbf{P} = \left( \begin{array}{cc|c} 0{,}8 & 2 \times 10^{-1} & 0 \\[2pt] "
        "\n" + r"0.4 & 0.5 & 0.1 \\ \hline 0 & 0 & 1 \\ \end{array} \right) \]",
    ],
)
def test_a_matrix_in_another_notation(text):
    assert exact(text, start=0, bad=2, within=4) == pytest.approx(0.0734)


@pytest.mark.parametrize(
    "text",
    [
        "P = [1 2; 3 1]';",
        "P = [1 2; 3 1] / 10;",
        "P = [1 - 1; 1 - 1; 1 - 1]",
        "P = [1 2; 3 1",
        "{{1, 2}, {3, 1}}/10",
        "{{1, 2}, 2 {3, 1}}",
        r"Q = \frac{1}{10}\begin{pmatrix} 1 & 2 \\ 3 & 1 \end{pmatrix}",
        r"\begin{pmatrix} 1 & 2 \\ 3 & 1 \end{pmatrix}^T",
        r"\begin{pmatrix} 1 & 2\frac12 \\ 3 & 1 \end{pmatrix}",
    ],
)
def test_nothing_round_a_matrix_is_dropped(text):
    with pytest.raises(rs.RaresimError):
        exact(text, start=0, bad=1, rates=True, within=1)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("Current {}", "Next {}"),
        ("{} (t)", "{} (t+1)"),
        ("{}", "{}_next"),
        ("{} today", "{} tomorrow"),
    ],
)
def test_labels_that_say_now_and_next(row, column):
    def table(row, column):
        head = f",{column.format('rain')},{column.format('sun')}\n"
        return f"{head}{row.format('sun')},0.2,0.8\n{row.format('rain')},0.4,0.6\n"

    with pytest.warns(rs.ModelWarning, match="matched"):
        assert exact(table(row, column), start="sun", bad="rain", at=2) == pytest.approx(0.24)
    with pytest.raises(rs.RaresimError):
        exact(table(column, row), start="sun", bad="rain", at=2)


@pytest.mark.parametrize(
    "text",
    [
        "from,to\n" + "".join(f"{x},{y}\n" for x, y in MOVES),
        "to;from\n" + "".join(f"{y};{x}\n" for x, y in MOVES),
        "today\tyesterday\n" + "".join(f"{y}\t{x}\n" for x, y in MOVES),
        "id,from,to\n" + "".join(f"{i + 7},{x},{y}\n" for i, (x, y) in enumerate(MOVES)),
        "".join(f"{x},{y}\n" for x, y in MOVES),
        "\n".join(["weather", *SEEN]),
        "\n".join([*SEEN, "dry", "NA", "dry", "", "dry"]),
        "day,state\n" + "".join(f"{i},{x}\n" for i, x in enumerate(SEEN, 1)),
        ", ".join(SEEN * 5000),
        " ".join(SEEN),
        "Weather in May\n" + ";".join(SEEN),
    ],
    ids=lambda text: text[:20],
)
def test_observations_are_counted_only_on_request(text):
    keys = {"start": "dry", "bad": "wet", "within": 2}
    with pytest.warns(rs.ModelWarning, match="only as good as those counts"):
        assert exact(text, counts=True, **keys) == pytest.approx(0.75)
    with pytest.raises(rs.RaresimError, match="counts=true"):
        exact(text, **keys)


def test_observed_states_may_be_numbers():
    text = "\n".join(["level", *"0011001"])
    assert exact(text, counts=True, start="0", bad="1", within=2) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('toplevel "S";\n"S" and "A" "B";\n"A" lambda=0.5;\n"B" lambda=0.5;', "Galileo"),
        ('<?xml version="1.0"?>\n<sbml level="3"><model/></sbml>', "SBML"),
    ],
)
def test_other_models_are_refused_by_name(text, name):
    with pytest.raises(rs.RaresimError, match=name):
        exact(text)
