"""Tables saved as Excel workbooks."""

import datetime
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from chemolimit.errors import InputError
from chemolimit.io.tables.header import SEARCHED_LINES, Grid, NoHeader, NumberedRow, best_header
from chemolimit.io.text import listed

MAX_UNPACKED_BYTES = 10**9
"""Excel's million rows, twenty columns wide, unpack to less."""
_TYPED_BYTES = 2 * 10**6
"""A workbook this small may be typed by hand, and is searched for merged cells and formulas."""


@contextmanager
def open_workbook(path: Path, expected: Collection[str]) -> Iterator[Grid]:
    """The table is on the visible worksheet that has the most expected columns."""
    with ExitStack() as stack:
        found = [
            (header, sheet)
            for sheet in _load(path, stack).worksheets
            if sheet.sheet_state == "visible"
            and (header := best_header(islice(_rows(sheet), SEARCHED_LINES), expected))
        ]
        if not found:
            raise NoHeader(path, expected)
        header, sheet = max(found, key=lambda candidate: candidate[0].n_known)
        rivals = [other.title for rival, other in found if rival.n_known == header.n_known]
        if len(rivals) > 1:
            raise InputError(
                f"{path}: the worksheets {listed(rivals)} each hold such a table. "
                "Hide or remove all but one."
            )
        yield Grid(header, islice(_rows(sheet), header.line, None))


def _load(path: Path, stack: ExitStack) -> Any:
    # Given a file and not its name, openpyxl does not mind the extension.
    file = stack.enter_context(path.open("rb"))
    try:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(file, read_only=size > _TYPED_BYTES, data_only=True)
            if not book.read_only:
                _fill_in(book, openpyxl.load_workbook(file))
    except Exception as error:  # openpyxl passes on the errors of its zip and XML parsers
        raise InputError(
            f"{path}: cannot be read as an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from None
    return stack.enter_context(closing(book))


def _fill_in(book: Any, formulas: Any) -> None:
    """Cells that look filled must not pass as empty: merged ones, and formulas never computed."""
    for sheet in book.worksheets:
        for row in _cells(formulas[sheet.title]):
            for formula in (cell for cell in row if cell.data_type == "f"):
                cell = sheet[formula.coordinate]
                if cell.value is None and cell.data_type == "n":
                    cell.value = str(formula.value)
        for merged in list(sheet.merged_cells.ranges):
            sheet.unmerge_cells(merged.coord)
            top = sheet.cell(merged.min_row, merged.min_col)
            for below in range(merged.min_row + 1, merged.max_row + 1):
                sheet.cell(below, merged.min_col, top.value).number_format = top.number_format


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    if sheet.parent.read_only:
        sheet.reset_dimensions()  # some programs state them wrongly
    return sheet.iter_rows(min_row=1, min_col=1)


def _rows(sheet: Any) -> Iterator[NumberedRow]:
    for number, row in enumerate(_cells(sheet), start=1):
        cells = [_text(cell) for cell in row]
        if cells and cells[0].startswith("# "):
            cells = []
        yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and set(cell.number_format) == {"0"}:
        return str(value).zfill(len(cell.number_format))  # an id shown as 001
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)
