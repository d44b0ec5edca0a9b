"""Walks the XML in an xlsx or ods file before calamine does, to refuse what is too large and to find faulty cells.

Calamine allocates a sheet from corner to corner, so one far cell could exhaust the memory. It also gives a formula's
error as an empty cell, which would pass for a premium of zero. In an xls file, xlrd finds those errors.
"""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from simulator.errors import InputError
from simulator.inputs.files.sheet import FORMULA_ERROR, UNCOMPUTED, USUAL_DAY_ZERO, Cell

MAX_UNPACKED_BYTES = 10**9
MAX_AREA = 20 * 10**6
"""Rows times columns, from A1 to the last cell in use, summed over the sheets."""
_MAX_PARTS = 10_000
_MAX_BLANKS = 1000
_XLWT = b"\x5c\x00\x70\x00None "
"""The record that names the author of an xls file, as the library xlwt writes it."""


class Fault(NamedTuple):
    """The text that stands for a faulty cell, and the values of calamine's that it replaces."""

    text: str
    replaces: tuple[Cell, ...]


Faults = dict[tuple[int, int], Fault]
"""By row and column, from 1."""
_ERROR = Fault(text=FORMULA_ERROR, replaces=(None,))
_UNCOMPUTED = Fault(text=UNCOMPUTED, replaces=(None,))
_UNCOMPUTED_ZERO = Fault(text=UNCOMPUTED, replaces=(None, 0.0))
"""A program that writes formulas and computes none stores 0 as their result, and asks for a full computation."""
_DAY_ZERO_1904 = date(1904, 1, 1)
"""Excel for the Mac long counted from this day, and any workbook may be set to."""


class Surveyed(NamedTuple):
    """What calamine does not tell of a workbook."""

    faults: dict[str, Faults]
    """The faulty cells of each sheet."""
    day_zero: date


@dataclass
class _Extent:
    """How far a sheet's cells reach, and which of them are faulty."""

    rows: int = 0
    columns: int = 0
    faults: Faults = field(default_factory=dict)


@lru_cache(maxsize=20_000)
def _column_number(letters: str) -> int:
    """Return the number of a column such as AB, from 1."""
    if not re.fullmatch("[A-Za-z]{1,7}", letters):
        raise ValueError(f"{letters[:20]!r} is no column")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def check_area(name: str, area: int, rows: int, columns: int) -> None:
    """Refuse a workbook whose sheets so far span `area` cells, the last of them `rows` by `columns`."""
    if area > MAX_AREA:
        raise InputError(
            f"{name}: a sheet reaches row {rows:,} and column {columns:,}, so the workbook spans more than the limit "
            f"of {MAX_AREA:,} cells. Delete stray cells and unused sheets, or save the sheet as CSV."
        )


class _Survey:
    """Follows the position of each cell, in either format."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.extents: dict[str, _Extent] = {}
        """By the sheet's name in ods, and by its part's path in xlsx."""
        self.sheet_links: dict[str, str] = {}
        self.targets: dict[str, str] = {}
        self.never_computed = False
        self.day_zero = USUAL_DAY_ZERO
        self._extent = _Extent()
        self._area_before = self._row = self._column = 0
        self._cell: dict[str, str] = {}

    def begin(self, key: str) -> None:
        """Start a further sheet, or a further part of the archive."""
        self._area_before += self._extent.rows * self._extent.columns
        self._extent = self.extents[key] = _Extent()
        self._row = self._column = 0

    def _use_cell(self) -> None:
        """Count the present cell as in use, and refuse a workbook that has become too large."""
        extent = self._extent
        if self._row > extent.rows or self._column > extent.columns:
            extent.rows = max(extent.rows, self._row)
            extent.columns = max(extent.columns, self._column)
            check_area(self.name, self._area_before + extent.rows * extent.columns, extent.rows, extent.columns)

    def xlsx(self, tag: str, attributes: dict[str, str]) -> None:
        """Take note of the start of an element in an xlsx file."""
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row = int(reference[len(letters) :])
                self._column = _column_number(letters)
            else:
                self._column += 1
        elif tag in ("v", "is", "f"):
            self._use_cell()
            # Calamine's value, if it finds one, outranks these marks.
            if self._cell.get("t") == "e":
                self._extent.faults[self._row, self._column] = _ERROR
            elif tag == "f" and self._cell.get("t") != "str":
                self._extent.faults[self._row, self._column] = _UNCOMPUTED
        elif tag == "calcPr":
            self.never_computed = attributes.get("fullCalcOnLoad") in ("1", "true")
        elif tag == "workbookPr" and attributes.get("date1904") in ("1", "true"):
            self.day_zero = _DAY_ZERO_1904
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
        elif tag == "sheet":
            link = next((value for key, value in attributes.items() if key.endswith(":id")), "")
            self.sheet_links[attributes.get("name", "")] = link
        elif tag == "Relationship" and attributes.get("Type", "").endswith("/worksheet"):
            self.targets[attributes.get("Id", "")] = _part_key(attributes.get("Target", ""))
        elif tag == "sst" and int(attributes.get("uniqueCount") or 0) > MAX_AREA:
            raise ValueError("it claims more texts than it may have cells")

    def ods(self, tag: str, attributes: dict[str, str]) -> None:
        """Take note of the start of an element in an ods file."""
        if tag in ("table:table-cell", "table:covered-table-cell"):
            repeats = _count(attributes, "table:number-columns-repeated")
            self._column += repeats
            if any("value" in key or "formula" in key for key in attributes):
                self._use_cell()
            if attributes.get("calcext:value-type") == "error":
                self._extent.faults[self._row, self._column] = _ERROR
            elif "table:formula" in attributes and not any("value" in key for key in attributes):
                self._extent.faults[self._row, self._column] = _UNCOMPUTED
        elif tag == "table:table-row":
            self._row += _count(attributes, "table:number-rows-repeated")
            self._column = 0
        elif tag == "table:table":
            self.begin(attributes.get("table:name", ""))
        elif tag == "table:null-date" and "table:date-value" in attributes:
            self.day_zero = _day_zero(attributes["table:date-value"])
        elif tag == "text:s" and _count(attributes, "text:c") > _MAX_BLANKS:
            raise ValueError(f"a cell has more than {_MAX_BLANKS} blanks in a row")


def _day_zero(text: str) -> date:
    day = date.fromisoformat(text[:10])
    if day.year > 3000:
        raise ValueError(f"it counts its days from {day}")
    return day


def _part_key(path: str) -> str:
    return path.lower().removeprefix("/").removeprefix("xl/")


def _count(attributes: dict[str, str], key: str) -> int:
    return max(int(attributes.get(key, 1)), 1)


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it declares XML entities, which are not expanded")


def _check_parts(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse an archive that unpacks to too much, or is no workbook that can be read."""
    parts = archive.infolist()
    names = {part.lower() for part in archive.namelist()}
    unpacked = sum(part.file_size for part in parts)  # zipfile stops at a part's stated size, and then fails its CRC
    if unpacked > MAX_UNPACKED_BYTES or len(parts) > _MAX_PARTS:
        raise InputError(
            f"{name} unpacks to {unpacked / 10**6:,.0f} MB in {len(parts):,} parts, and the limits are "
            f"{MAX_UNPACKED_BYTES // 10**6:,} MB and {_MAX_PARTS:,}. Save the sheet that you need as CSV."
        )
    if "xl/workbook.bin" in names:
        raise InputError(f"{name} is a binary workbook (xlsb), which is not read. Save it as xlsx.")
    if not any(part == "content.xml" or part.endswith("workbook.xml") for part in names):
        raise InputError(f"{name} is a zip archive, but no workbook. Unpack it, or save the table as xlsx or CSV.")


def survey(data: bytes, name: str) -> Surveyed:
    """Survey an xlsx or ods file. Raises `InputError` beyond the limits, and `ValueError` for a damaged file."""
    found = _Survey(name)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_parts(archive, name)
            is_ods = "content.xml" in archive.namelist()
            for part in archive.infolist():
                path = part.filename.lower()
                if path == "content.xml" or (not is_ods and path.endswith((".xml", ".rels"))):
                    parser = expat.ParserCreate()
                    parser.StartDoctypeDeclHandler = _refuse_doctype
                    parser.StartElementHandler = found.ods if is_ods else found.xlsx
                    found.begin(_part_key(part.filename))
                    with archive.open(part) as content:
                        parser.ParseFile(content)
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(str(error)) from None
    parts = {sheet: found.targets.get(link, "") for sheet, link in found.sheet_links.items()}
    keys = {key: key for key in found.extents} if is_ods else parts
    faults = {sheet: found.extents[key].faults for sheet, key in keys.items() if key in found.extents}
    if found.never_computed:
        for cells in faults.values():
            cells.update({cell: _UNCOMPUTED_ZERO for cell, fault in cells.items() if fault == _UNCOMPUTED})
    return Surveyed(faults=faults, day_zero=found.day_zero)


def survey_xls(data: bytes) -> Surveyed:
    """Survey an xls file. Raises `ValueError` for a damaged file."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
        )
    except Exception as error:  # xlrd has no class of its own for much of what a damaged file raises
        raise ValueError(str(error)) from error
    marks = {xlrd.XL_CELL_ERROR: _ERROR}
    if _XLWT in data[:4096]:  # that library stores an empty text as the result of every formula
        marks[xlrd.XL_CELL_TEXT] = _UNCOMPUTED
    faults: dict[str, Faults] = {
        sheet.name: {
            (row + 1, column + 1): marks[kind]
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind in marks and (kind == xlrd.XL_CELL_ERROR or sheet.cell_value(row, column) == "")
        }
        for sheet in book.sheets()
    }
    return Surveyed(faults=faults, day_zero=_DAY_ZERO_1904 if book.datemode else USUAL_DAY_ZERO)
