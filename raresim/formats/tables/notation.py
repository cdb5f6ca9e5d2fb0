r"""A matrix as MATLAB, Mathematica or LaTeX writes it.

    P = [0.8 0.2; 0.4 0.6];
    P = {{4/5, 1/5}, {2/5, 3/5}}
    P = \begin{pmatrix} 0.8 & 0.2 \\ \frac{2}{5} & \frac{3}{5} \end{pmatrix}

Nothing is evaluated. So a factor before the matrix, or a transpose after it, is refused.
"""

import re

from raresim.formats.listing import Listing
from raresim.formats.numbers import is_number
from raresim.formats.source import Source, check_count, quoted
from raresim.formats.tables.delimited import read_rows

_COMMENTS = r"\A(?:\s*+%.*+)*+\s*+"
_NAME = r"(?:\w++ *+= *+)?"
_MATLAB = _COMMENTS + _NAME + r"\[(?=[\s\d.+-])(?=[^][;\n]*+[;\n])"
_MATHEMATICA = r"\A\s*+" + _NAME + r"\{\s*+\{"
_LATEX = r"\\begin\{(?:[pbB]?matrix|smallmatrix|array|tabular)\}"
START = rf"{_MATLAB}(?!\s*+[\[{{(\"'])|{_MATHEMATICA}|{_LATEX}"
_ROUND_LATEX = re.compile(
    r"\\(?:begin|end)\{(?:equation|displaymath|align|center)\*?\}|\\(?:left|right)|\\?[][()]|[$.,]"
)
_IN_LATEX = (
    (r"\\(?:hline|toprule|midrule|bottomrule|[,;! ])|\$", ""),
    (r"\\(?:text|mathrm|textbf)\{([^{}]*)\}", r"\1"),
    (r"\{,\}", "."),
    (r"\\%", "%"),
    (
        r"\A\s*+(-?)\s*+\\[dt]?frac\s*+(?:\{([^{}]*)\}|(\d))\s*+(?:\{([^{}]*)\}|(\d))",
        r"\1\2\3/\4\5",
    ),
)
_POWER = re.compile(r"(?:(-?[\d.]+) ?(?:\*|\\times|\\cdot) ?|(-?))10\^[{(]?(-?\d+)[})]?")


def read(source: Source) -> Listing:
    text = source.text
    marks = sum(map(text.count, ",;&{"))
    check_count(source.name, marks, 2 * source.limits.transitions, "cells")
    if re.search(_LATEX, text):
        rows = _latex(source)
    elif re.match(_MATHEMATICA, text):
        rows = _mathematica(source)
    else:
        rows = _matlab(source)
    cells = [[_number(cell.strip()) for cell in row] for row in rows if "".join(row).strip()]
    listing = read_rows(source, cells)
    if listing.names is None:
        listing.notes.append(f"The states are numbered from 0 to {listing.states - 1:,}.")
    return listing


def _number(cell: str) -> str:
    """With a power of ten in the usual spelling."""
    if power := _POWER.fullmatch(cell):
        return f"{power[1] or power[2] + '1'}e{power[3]}"
    return cell.replace("*^", "e")


def _check_alone(source: Source, rest: str) -> None:
    if rest := rest.strip():
        raise source.error(
            None, f"only a matrix of numbers can be read, without {quoted(rest)}. Write it out."
        )


def _matlab(source: Source) -> list[list[str]]:
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", source.text))
    inside, closed, rest = text.partition("[")[2].partition("]")
    if not closed:
        raise source.error(None, "the matrix has no closing bracket. The file seems truncated.")
    _check_alone(source, rest.replace(";", ""))
    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", inside)]
    others = (cell for row in rows for cell in row if not is_number(_number(cell)))
    _check_alone(source, next(others, ""))
    return rows


def _mathematica(source: Source) -> list[list[str]]:
    inside, _, rest = source.text.partition("{")[2].rpartition("}")
    _check_alone(source, re.sub(r"// *MatrixForm|;", "", rest))
    _check_alone(source, re.sub(r"\{[^{}]*+\}|,", "", inside))
    return [row.replace('"', "").split(",") for row in re.findall(r"\{([^{}]*+)\}", inside)]


def _latex(source: Source) -> list[list[str]]:
    before, *matrices = re.split(_LATEX, re.sub(r"(?<!\\)%.*", "", source.text))
    if len(matrices) != 1 or r"\end{" not in matrices[0]:
        raise source.error(None, r"expected one matrix, from its \begin to its \end.")
    inside, _, after = matrices[0].partition(r"\end{")
    for rest in before.rpartition("=")[2], after.partition("}")[2]:
        _check_alone(source, _ROUND_LATEX.sub("", rest))
    inside = re.sub(r"\A\s*+\{[lcr| ]*+\}", "", inside)  # how the columns are aligned
    rows = [row.split("&") for row in re.split(r"\\\\(?:\[\w{1,9}\])?", inside)]
    for pattern, plain in _IN_LATEX:
        rows = [[re.sub(pattern, plain, cell) for cell in row] for row in rows]
    return rows
