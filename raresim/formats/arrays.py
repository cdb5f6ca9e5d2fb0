"""Matrices that are numbers already: arrays, data frames, and numpy's .npy and .npz files."""

import io
import math
import zipfile
from collections.abc import Hashable
from typing import IO, Any

import numpy as np

from raresim.formats.limits import LIMITS, Limits
from raresim.formats.listing import Listing
from raresim.formats.source import Source, quoted
from raresim.formats.tables.labels import by_labels, check_direction
from raresim.formats.tables.lists import read_rows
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
        hint = " If a column holds the names, make it the index with set_index." * framed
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


def read(source: Source) -> Listing:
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
