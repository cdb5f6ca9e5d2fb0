"""Matrices whose layout needs no guess: arrays, data frames, .npy, .npz and Matrix Market files.

The states of a Matrix Market file are numbered from 1, as the file numbers its rows.
`scipy.io.mmread` is not used, because it cannot say on which line an entry stood.
"""

import io
import math
import zipfile
from collections.abc import Hashable
from typing import IO, Any

import numpy as np

from raresim.formats.listing import Collector, Listing, whole
from raresim.formats.source import LIMITS, Limits, Source, quoted
from raresim.formats.tables.delimited import read_rows
from raresim.formats.tables.labels import by_labels, check_direction
from raresim.support.errors import RaresimError

NPY = b"\x93NUMPY"


def matrix_listing(matrix: Any, origin: str, limits: Limits = LIMITS) -> Listing:
    """The entries of a dense or sparse matrix. A data frame is read by its labels."""
    sparse = hasattr(matrix, "tocoo")
    framed = all(hasattr(matrix, name) for name in ("index", "columns", "to_numpy"))
    try:
        table: Any = matrix if sparse else np.asarray(matrix)
        if len(table.shape) != 2 or (table.shape[0] != table.shape[1] and not framed):
            raise RaresimError(f"{origin} must be square, not of shape {table.shape}.")
        limits.check(origin, max(table.shape), table.nnz if sparse else int((table != 0).sum()))
        if table.dtype.kind not in "biufO":
            raise TypeError
        if sparse:
            table = table.tocoo(copy=True)
            table.sum_duplicates()
            source, target, weight = table.row, table.col, table.data.astype(float)
        else:
            source, target = np.nonzero(table != 0)
            weight = table[source, target].astype(float)
    except RaresimError:
        raise
    except (TypeError, ValueError, OverflowError):
        hint = " If a column holds the names, make it the index with set_index." if framed else ""
        raise RaresimError(
            f"{origin} must have rows of real numbers, equal in length.{hint}"
        ) from None
    if framed:
        axes = (str(getattr(axis, "name", None) or "") for axis in (matrix.index, matrix.columns))
        check_direction(origin, *axes)
    rows: Any = _labels(matrix.index) if framed else range(table.shape[0])

    def place(i: int) -> str:
        return f"{origin}, row {quoted(rows[source[i]])}"

    listing = Listing(origin, source, target, weight, len(rows), place, counted=True)
    return by_labels(listing, rows, _labels(matrix.columns)) if framed and rows else listing


def _labels(axis: Any) -> list[Hashable]:
    labels = [label.item() if isinstance(label, np.generic) else label for label in axis]
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in labels]


def is_npz(data: bytes) -> bool:
    """Whether this is a zip archive whose first member is an array."""
    length = int.from_bytes(data[26:28], "little")
    return data.startswith(b"PK\3\4") and data[30 : 30 + length].endswith(b".npy")


def read_numpy(source: Source) -> Listing:
    try:
        if source.data.startswith(NPY):
            matrix = _array(source, io.BytesIO(source.data))
        else:
            matrix = _from_archive(source)
    except (RaresimError, MemoryError):
        raise
    except Exception as error:  # damage can show in any part of zipfile, numpy or scipy
        message = "this is not a .npy or .npz file, or it is damaged or truncated."
        raise source.error(None, message) from error
    if isinstance(matrix, np.ndarray) and matrix.shape[1:] == (3,) and matrix.dtype.kind in "iuf":
        source.limits.check(source.name, transitions=len(matrix))  # it may be a list of edges
        return read_rows(source, matrix.tolist())
    return matrix_listing(matrix, source.name, source.limits)


def _array(source: Source, file: IO[bytes]) -> Any:
    """One array. Its header is checked first, because numpy allocates whatever that claims."""
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise source.error(
            None,
            "it holds pickled Python objects, which are never loaded. Save an array of floats, or "
            "use scipy.sparse.save_npz.",
        )
    source.limits.check_bytes(f"{source.name}, unpacked,", math.prod(shape) * dtype.itemsize)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _from_archive(source: Source) -> Any:
    from scipy.sparse import load_npz

    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        source.limits.check_bytes(f"{source.name}, unpacked,", unpacked)
        arrays = {
            name.removesuffix(".npy"): _array(source, io.BytesIO(archive.read(name)))
            for name in archive.namelist()
        }
    if {"format", "shape", "data"} <= arrays.keys():
        source.limits.check(source.name, int(arrays["shape"].max()), arrays["data"].size)
        matrix = load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    if source.sheet is None and len(matrices) == 1:
        return arrays[matrices[0]]
    if source.sheet in matrices:
        return arrays[str(source.sheet)]
    if not matrices:
        raise source.error(None, "none of its arrays is a matrix.")
    listed = ", ".join(map(quoted, matrices[:12]))
    raise source.error(None, f"its matrices are {listed}. Set sheet to one of them.")


_BANNER = "'%%MatrixMarket matrix coordinate real general'"


def read_matrix_market(source: Source) -> Listing:
    top, banner = next(source.lines())
    words = banner.lower().split()
    if len(words) != 5 or words[1] != "matrix" or words[2] not in ("coordinate", "array"):
        raise source.malformed(top, _BANNER, banner)
    dense, symmetric = words[2] == "array", words[4] == "symmetric"
    if words[3] not in ("real", "double", "integer", "unsigned-integer") or not (
        symmetric or words[4] == "general"
    ):
        raise source.error(
            top, f"a {words[3]} {words[4]} matrix does not hold probabilities or rates."
        )
    # A comment takes a whole line, so that 25% stays a percentage.
    lines = ((line, text) for line, text in source.lines() if text[0] != "%")
    top, header = next(lines, (top, ""))
    expected = "'rows columns'" if dense else "'rows columns entries'"
    if len(header.split()) != 3 - dense:
        raise source.malformed(top, expected, header)
    states, columns, *entries = (whole(source, top, word, expected) for word in header.split())
    if states != columns:
        raise source.error(top, f"the matrix must be square, not {states:,} by {columns:,}.")
    if entries:
        count = entries[0]
    elif symmetric:
        count = states * (states + 1) // 2
    else:
        count = states**2
    source.limits.check(source.at(top), states, count)

    found = Collector(source, states, first=1)
    if dense:
        cells = ((x, y) for y in range(states) for x in range(y if symmetric else 0, states))
        for line, text in lines:
            found.add(line, *next(cells, (0, 0)), text)
    else:
        found.add_triples(lines)
    found.expect(count, top)
    if symmetric:
        found.mirror()
    return found.listing(names=range(1, states + 1), counted=True)
