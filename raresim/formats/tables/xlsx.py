"""Excel workbooks. The chain is on one worksheet, as an edge list or a matrix."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, nullcontext
from itertools import repeat
from typing import Any

from raresim.formats.listing import Listing
from raresim.formats.numbers import is_unclear
from raresim.formats.source import Source, quoted
from raresim.formats.tables.layout import read_table
from raresim.formats.tables.table import WIDEST, NoTable, Row, Table
from raresim.parameters import unknown
from raresim.support.cancel import Cancelled, checkpoint
from raresim.support.errors import RaresimError, TooLarge

LAST_ROW = 1 << 20  # of any worksheet
TAGS_IN_A_CELL = 8  # four elements, each opened and closed
_FORMULA = re.compile(rb"<(\w++:)?f[ >]")
# A row whose cells, if it has any, hold no more than a style.
_EMPTY_ROWS = re.compile(
    rb"(?:<(?:\w++:)?row\b[^<>]*+"
    rb"(?:(?<=/)>|>(?:\s*+</?(?:\w++:)?c\b[^<>]*+>)*+\s*+</(?:\w++:)?row>))++"
)


def read(source: Source) -> Listing:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are skipped
            return _read(source)
    except (RaresimError, Cancelled, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in any part of zipfile or openpyxl
        message = "this is not an .xlsx workbook, or it is damaged or truncated."
        raise source.error(None, message) from error


def _slimmed(source: Source) -> tuple[bytes, bool]:
    """The workbook without its empty rows, which are slow to read, and whether it has formulas."""
    has_formulas, slim = False, io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive, zipfile.ZipFile(slim, "w") as copy:
        unpacked = sum(part.file_size for part in archive.infolist())
        source.limits.check_bytes(f"{source.name}, unpacked,", unpacked)
        for part in archive.infolist():
            checkpoint()
            with archive.open(part) as file:
                content = file.read(part.file_size)  # no more than was measured
            if "worksheets/" in part.filename:
                content = _slim_sheet(source, content)
                has_formulas = has_formulas or bool(_FORMULA.search(content))
            elif "styles" in part.filename and content.count(b"<") > source.limits.states:
                raise TooLarge(f"{source.name} has too many styles. Save the sheet as CSV.")
            copy.writestr(part.filename, content)
    return slim.getvalue(), has_formulas


def _slim_sheet(source: Source, xml: bytes) -> bytes:
    xml = _EMPTY_ROWS.sub(b"", xml)
    if any(row.count(b"<") > TAGS_IN_A_CELL * WIDEST for row in xml.split(b"row>")):
        raise TooLarge(f"{source.name}: a row has more cells than the limit of {WIDEST:,}.")
    # Where a sheet states no size, openpyxl reads all of it once more, in search of one.
    return re.sub(rb"<(\w++:|)sheetData\b", rb'<\1dimension ref="A1"/>\g<0>', xml, count=1)


def _read(source: Source) -> Listing:
    from openpyxl import load_workbook

    data, has_formulas = _slimmed(source)

    def book(values: bool) -> Any:
        return closing(load_workbook(io.BytesIO(data), read_only=True, data_only=values))

    with book(True) as values, book(False) if has_formulas else nullcontext() as formulas:
        titles = [sheet.title for sheet in values.worksheets]
        if source.sheet is None:
            chosen = [title for title in titles if values[title].sheet_state == "visible"]
        elif not (chosen := [t for t in titles if t.casefold() == source.sheet.casefold()]):
            raise unknown("sheet", source.sheet, titles)
        listings: dict[str, Listing] = {}
        faults: list[RaresimError] = []
        for title in chosen:
            try:
                written = formulas[title] if formulas else None
                listings[title] = _sheet(source, values[title], written)
            except TooLarge:
                raise
            except RaresimError as error:
                faults.append(error)
    faults.sort(key=lambda error: isinstance(error, NoTable))
    if not listings:
        raise faults[0]
    # A sheet of observations stands back for one with numbers, which was often made from it.
    listings = {title: x for title, x in listings.items() if not x.unless_counts} or listings
    if len(listings) > 1:
        names = ", ".join(map(quoted, listings))
        raise source.error(None, f"the sheets {names} each hold a chain. Set sheet to one of them.")
    ((title, listing),) = listings.items()
    if faults and not isinstance(faults[0], NoTable):
        listing.notes.append(f"Only the sheet {quoted(title)} was read. {faults[0]}")
    return listing


def _sheet(source: Source, values: Any, formulas: Any) -> Listing:
    def at(row: int) -> str:
        return f"{source.name}, sheet {quoted(values.title)}, row {row}"

    def cells_of(sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # the size that a sheet claims is often wrong
        return sheet.iter_rows(max_row=LAST_ROW, values_only=True)

    def rows() -> Iterator[Row]:
        written = cells_of(formulas) if formulas else repeat(())
        count = 0
        for line, (row, typed) in enumerate(zip(cells_of(values), written, strict=False), 1):
            if not row:
                continue
            checkpoint()
            source.limits.check(at(line), transitions=(count := count + len(row)) // 4)
            # A formula that gives "" has no value either, but then its neighbours have theirs.
            for formula in (f for x, f in zip(row, typed, strict=False) if x is None and f):
                if '""' not in str(formula):
                    raise RaresimError(
                        f"{at(line)}: the formula {quoted(formula)} has no saved value. Open the "
                        "workbook in a spreadsheet and save it again."
                    )
            if "".join(cells := [_text(value) for value in row]).strip():
                yield line, cells

    return read_table(Table(source, rows(), at, ragged=True))


def _text(value: object) -> str:
    if isinstance(value, float) and is_unclear(repr(value)):
        return f"{value!r}0"  # a fourth decimal shows that the point parts no thousands
    return "" if value is None else str(value)
