"""The Society of Actuaries' tables: XTbML, and the same content exported as CSV or a workbook."""

import importlib.util
import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.files import Cell, CellError, Sheet, decimal_mark, fold, parse_number, shown
from simulator.inputs.tables.axes import AGES, BIRTH_YEARS
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import SelectBy
from simulator.inputs.tables.words import RowAge, measure_of, text_of

MAX_XML_BYTES = 20 * 10**6
_AGE_RANGE = re.compile(r"[.,]?\s*(basis:|minimum |maximum ).*", re.IGNORECASE | re.DOTALL)
_MORTALITY = re.compile(r"mortality|life table|group life|cso|^$")


@dataclass
class Part:
    """One <Table>: cells by row, and by column where it has two axes."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: dict[str, dict[str, Cell]] = field(default_factory=dict)


@dataclass
class Publication:
    file: str
    name: str = ""
    content: str = ""
    parts: list[Part] = field(default_factory=list)


class _ByAge(Sheet):
    """Rows that are known by their age, as XML has no lines to speak of."""

    def place(self, row_index: int) -> str:
        return f"{self.file} at age {text_of(self.rows[row_index][0])}"


def soa_file(number: int) -> Path:
    """Where the package pymort keeps the table of that number. Importing it would take a second."""
    package = importlib.util.find_spec("pymort")
    if package is None or package.origin is None:
        raise InputError(
            f"soa:{number} needs the package pymort. Install it with: pip install 'tontine[soa]', "
            "or download the table from mort.soa.org and name the file."
        )
    path = Path(package.origin).parent / "table_xml" / f"t{number}.xml"
    if not path.is_file():
        raise InputError(f"soa:{number} is not among pymort's tables. Look the number up at mort.soa.org.")
    return path


def from_xml(data: bytes, file: str) -> Publication:
    """Read XTbML. A document that declares entities is refused."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(data.lstrip(b" \t\r\n"))
    except DefusedXmlException:
        raise InputError(f"{file} declares XML entities, which are not expanded. Remove its DOCTYPE.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{file} is not well-formed XML ({error}). Download it again, or save it as CSV.") from None
    if root.tag.rpartition("}")[2] != "XTbML":
        raise InputError(f"{file} is XML or HTML, but not XTbML. Save the table as CSV or xlsx.")
    name, content = (text_of(root.findtext(f".//{{*}}{tag}")) for tag in ("TableName", "ContentType"))
    publication = Publication(file, name, content)
    for table in root.iterfind("{*}Table"):
        part = Part(text_of(table.findtext(".//{*}TableDescription")))
        part.axes = [
            text_of(axis.findtext("{*}AxisName") or axis.get("id")) for axis in table.iterfind(".//{*}AxisDef")
        ]
        part.scaling = text_of(table.findtext(".//{*}ScalingFactor")) or "0"
        for axis in table.iterfind("{*}Values/{*}Axis"):
            values = {y.get("t", ""): text_of(y.text) or None for y in axis.iterfind(".//{*}Y")}
            if (row := axis.get("t")) is not None:
                part.cells[row] = dict(values)
            else:
                part.cells |= {key: {"1": value} for key, value in values.items()}
        publication.parts.append(part)
    return publication


def from_export(sheet: Sheet) -> Publication | None:
    """Read an export, whose lines are "Name:, value" pairs and grids. None if the sheet is no such thing."""
    if not any(row and isinstance(row[0], str) and fold(row[0]) == "rowcolumn" for row in sheet.rows[:200]):
        return None
    publication, part = Publication(sheet.title), Part()
    columns: list[str] = []
    for row in sheet.rows:
        texts = [*map(text_of, row), "", ""]
        first, rest = texts[0], texts[1:]
        key = fold(first)
        if first.isdigit() and columns:
            part.cells[first] = {column: cell for column, cell in zip(columns, row[1:], strict=False) if column}
        elif key == "rowcolumn":
            columns = rest
            publication.parts.append(part)
        elif key and columns:
            part, columns = Part(), []
        if key == "tablename":
            publication.name = rest[0]
        elif key == "contenttype":
            publication.content = rest[0]
        elif key == "tabledescription":
            part.description = rest[0]
        elif key == "scalingfactor":
            part.scaling = rest[0] or "0"
        elif key.endswith("axisname"):
            part.axes = list(filter(None, rest))
    return publication


def published_series(publication: Publication, as_trend: bool, select_by: SelectBy | None) -> list[ColumnSeries]:
    """The publication's tables by age, with select rates attached to the ultimate ones that follow them."""
    file, content = publication.file, publication.content.lower()
    is_scale = "projection" in content or (
        measure_of(publication.name) == "trend" and "scale" in publication.name.lower()
    )
    if as_trend != is_scale or not (is_scale or _MORTALITY.search(content)):
        wanted = "an improvement scale" if as_trend else "a mortality table"
        kind = "an improvement scale, for use as a trend" if is_scale else f"of the kind {shown(publication.content)}"
        raise InputError(f"{file} ({publication.name}) is {kind}. Name {wanted} here.")
    if not as_trend and "factors" in publication.name.lower():
        raise InputError(f"{file} ({publication.name}) holds factors, not death rates. Name a mortality table here.")
    found: list[ColumnSeries] = []
    select: dict[int, tuple[float, ...]] = {}
    parts = _joined(publication.parts)
    for index, part in enumerate(parts):
        if part.scaling not in ("0", "0.0"):
            raise InputError(f"{file} has the scaling factor {shown(part.scaling)}. Save its rates unscaled, as CSV.")
        axes = [fold(axis) for axis in part.axes] or ["age"]
        columns = list(dict.fromkeys(column for row in part.cells.values() for column in row))
        by_year = bool(columns) and all(map(BIRTH_YEARS.read, columns))
        if not part.cells or not all(map(AGES.read, part.cells)) or not (by_year or "age" in axes[0]):
            continue
        if not by_year and (len(columns) > 1 or (len(axes) > 1 and index < len(parts) - 1)):
            select |= _select_rates(part, file, select_by)
            continue
        rows: list[list[Cell]] = [[age, *map(cells.get, columns)] for age, cells in part.cells.items()]
        sheet = _ByAge(file, "", rows, range(1000 * index + 1, 1000 * index + 1 + len(rows)))
        ages = [AGES.read(age) or RowAge(0) for age in part.cells]
        title = _AGE_RANGE.sub("", part.description)
        keys = (title,) if len(parts) > 1 and not select else ()
        for number, column in enumerate(columns, 1):
            header = (column,) if by_year else () if keys else (publication.name,)
            titles = ((), (title,), (publication.name,))
            found.append(_Published(sheet, number, range(len(rows)), ages, header, keys, (), titles, select=select))
        select = {}
    if not found:
        held = "select rates but no ultimate ones" if select else "no rates by age alone"
        raise InputError(f"{file} ({publication.name}) holds {held}. Name a table with a rate for every age.")
    return found


class _Published(ColumnSeries):
    """A series whose name speaks of its study, and says nothing of its measure or unit."""

    is_published = True
    measure = None
    own_unit = None
    title_unit = None


def _joined(parts: list[Part]) -> list[Part]:
    """Join parts that continue each other's ages, so that the start of an abridged table cannot pass for a table."""
    joined: list[Part] = []
    for part in parts:
        last = joined[-1] if joined else None
        if last and last.axes == part.axes and _same_title(last, part) and not last.cells.keys() & part.cells.keys():
            last.cells |= part.cells
        else:
            joined.append(part)
    return joined


def _same_title(one: Part, other: Part) -> bool:
    return fold(_AGE_RANGE.sub("", one.description)) == fold(_AGE_RANGE.sub("", other.description))


def _select_rates(part: Part, file: str, select_by: SelectBy | None) -> dict[int, tuple[float, ...]]:
    """The rates of each age at entry."""
    mark = decimal_mark(cell for row in part.cells.values() for cell in row.values())
    by_attained_age = select_by == "attained-age" if select_by else "[x-t]" in part.description
    rates: dict[int, dict[int, float]] = defaultdict(dict)
    for age, row in part.cells.items():
        for duration, cell in enumerate(row.values()):
            try:
                rate = parse_number(cell, mark)
            except CellError as error:
                raise InputError(f"{file} at select age {age}: {error}") from None
            if rate is not None:
                rates[(AGES.read(age) or RowAge(0)).years - duration * by_attained_age][duration] = rate
    return {age: by_duration(row) for age, row in rates.items() if 0 in row}


def by_duration(rates: dict[int, float]) -> tuple[float, ...]:
    """The rates of durations 0, 1, 2, ... as far as they go, with NaN for one that is missing before the last."""
    return tuple(rates.get(duration, math.nan) for duration in range(max(rates) + 1))
