"""Reads xlsx, ods and xls through calamine."""

import io
from collections.abc import Iterator
from datetime import date, datetime
from typing import TYPE_CHECKING

from simulator.errors import InputError
from simulator.inputs.files.sheet import Cell, Sheet
from simulator.inputs.files.text import tidy

if TYPE_CHECKING:
    from simulator.inputs.files.survey import Faults

_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _XLS)
"""The bytes with which a workbook starts."""


def _cell(value: object) -> Cell:
    """Return one of calamine's values as a cell."""
    if type(value) is float:
        return value
    if isinstance(value, str):
        return tidy(value).replace("\0", "\ufffd").strip() or None
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, date) else str(value)


def _sheets(data: bytes, name: str) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    from simulator.inputs.files.survey import check_area, survey, survey_xls

    # An archive is surveyed before calamine opens it, so that one that is too large is never unpacked.
    of_archive = survey(data, name) if data.startswith(_ZIP) else None
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    faults, day_zero = of_archive or survey_xls(data)
    area = 0
    for metadata in book.sheets_metadata:
        if metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(metadata.name)
        last_row, last_column = sheet.end or (-1, -1)
        height = last_row + 1
        width = last_column + 1
        area += height * width
        check_area(name, area, height, width)
        rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
        _mark_faults(rows, faults.get(metadata.name, {}))
        yield Sheet(file=name, name=metadata.name, rows=rows, lines=range(1, len(rows) + 1), day_zero=day_zero)


def _mark_faults(rows: list[list[Cell]], faults: "Faults") -> None:
    """Put its text into each faulty cell, which may lie beyond the cells that calamine found."""
    for (row, column), fault in faults.items():
        if 0 < row <= max(len(rows), 2**16) and column > 0:
            rows.extend([] for _ in range(row - len(rows)))
            cells = rows[row - 1]
            cells.extend([None] * (column - len(cells)))
            if cells[column - 1] in fault.replaces:
                cells[column - 1] = fault.text


def read_workbook(data: bytes, name: str) -> list[Sheet]:
    """Return every worksheet, from its cell A1. A formula's error is text that starts with #."""
    from python_calamine import CalamineError, PasswordError

    try:
        sheets = list(_sheets(data, name))
    except InputError:
        raise
    except PasswordError:
        raise InputError(f"{name} is protected by a password. Save a copy without one.") from None
    except BaseException as error:  # a panic in calamine is no Exception, and its class cannot be imported
        if not isinstance(error, CalamineError | ValueError | OSError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name} cannot be read as a workbook ({error}). Save it again as xlsx or CSV.") from None
    if not sheets:
        raise InputError(f"{name} has no worksheet. Save the table as xlsx or CSV.")
    return sheets
