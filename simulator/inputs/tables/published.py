"""The Society of Actuaries' tables: XTbML, and the same content exported as CSV or a workbook."""

import importlib.util
import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.files import Cell, CellError, Sheet, decimal_mark, fold, parse_number, shown
from simulator.inputs.tables.axes import AGES, BIRTH_YEARS, padded
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import SelectBy
from simulator.inputs.tables.words import RowAge, measure_of, text_of

MAX_XML_BYTES = 20 * 10**6
SelectRates = dict[int, tuple[float, ...]]
"""For each age at entry, the rates of the first years after it."""
_AGE_RANGE = re.compile(r"[.,]?\s*(basis:|minimum |maximum ).*", re.IGNORECASE | re.DOTALL)
_MORTALITY = re.compile(r"mortality|life table|group life|cso|^$")


@dataclass
class Part:
    """One <Table>: cells by row, and by column where it has two axes."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = "0"
    cells: dict[str, dict[str, Cell]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        """Its description, without the range of ages."""
        return _AGE_RANGE.sub("", self.description)

    @property
    def columns(self) -> list[str]:
        """The names of its columns, which are years or durations."""
        return list(dict.fromkeys(column for row in self.cells.values() for column in row))

    @property
    def is_by_year(self) -> bool:
        """Whether its columns are years."""
        return bool(self.columns) and all(map(BIRTH_YEARS.read, self.columns))

    @property
    def is_by_age(self) -> bool:
        """Whether its rows are ages."""
        if not self.cells or not all(map(AGES.read, self.cells)):
            return False
        return self.is_by_year or not self.axes or "age" in fold(self.axes[0])


@dataclass
class Publication:
    """A file of the Society of Actuaries, with the tables in it."""

    file: str
    name: str = ""
    content: str = ""
    parts: list[Part] = field(default_factory=list)


class _ByAge(Sheet):
    """Rows that are known by their age, as XML has no lines to speak of."""

    def place(self, row_index: int) -> str:
        """Return a row's age, for a message."""
        return f"{self.file} at age {text_of(self.rows[row_index][0])}"


def soa_file(number: int) -> Path:
    """Return where the package pymort keeps the table of that number. Importing it would take a second."""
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
    publication = Publication(
        file=file, name=text_of(root.findtext(".//{*}TableName")), content=text_of(root.findtext(".//{*}ContentType"))
    )
    for table in root.iterfind("{*}Table"):
        part = Part(description=text_of(table.findtext(".//{*}TableDescription")))
        part.axes = [
            text_of(axis.findtext("{*}AxisName") or axis.get("id")) for axis in table.iterfind(".//{*}AxisDef")
        ]
        part.scaling = text_of(table.findtext(".//{*}ScalingFactor")) or "0"
        for axis in table.iterfind("{*}Values/{*}Axis"):
            values = {y.get("t", ""): text_of(y.text) or None for y in axis.iterfind(".//{*}Y")}
            row = axis.get("t")
            if row is not None:
                part.cells[row] = dict(values)
            else:
                part.cells |= {key: {"1": value} for key, value in values.items()}
        publication.parts.append(part)
    return publication


def from_export(sheet: Sheet) -> Publication | None:
    """Read an export, whose lines are "Name:, value" pairs and grids. None if the sheet is no such thing."""
    if not any(row and isinstance(row[0], str) and fold(row[0]) == "rowcolumn" for row in sheet.rows[:200]):
        return None
    publication = Publication(file=sheet.title)
    part = Part()
    columns: list[str] = []
    for row in sheet.rows:
        first, *rest = map(text_of, padded(row, 2))
        key = fold(first)
        if first.isdigit() and columns:
            part.cells[first] = {column: cell for column, cell in zip(columns, row[1:], strict=False) if column}
        elif key == "rowcolumn":
            columns = rest
            publication.parts.append(part)
        elif key and columns:
            part = Part()
            columns = []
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
    """Return the publication's tables by age, with select rates attached to the ultimate ones that follow them."""
    _check_kind(publication, as_trend)
    file = publication.file
    found: list[ColumnSeries] = []
    select: SelectRates = {}
    parts = _joined(publication.parts)
    for index, part in enumerate(parts):
        if part.scaling not in ("0", "0.0"):
            raise InputError(f"{file} has the scaling factor {shown(part.scaling)}. Save its rates unscaled, as CSV.")
        if not part.is_by_age:
            continue
        has_durations = len(part.columns) > 1 or (len(part.axes) > 1 and index < len(parts) - 1)
        if has_durations and not part.is_by_year:
            select |= _select_rates(part, file, select_by)
            continue
        keys = (part.title,) if len(parts) > 1 and not select else ()
        found += _series_of_part(publication, part, first_line=1000 * index + 1, keys=keys, select=select)
        select = {}
    if not found:
        held = "select rates but no ultimate ones" if select else "no rates by age alone"
        raise InputError(f"{file} ({publication.name}) holds {held}. Name a table with a rate for every age.")
    return found


def _check_kind(publication: Publication, as_trend: bool) -> None:
    """Refuse a publication that is not the mortality table, or the improvement scale, that is needed."""
    subject = f"{publication.file} ({publication.name})"
    content = publication.content.lower()
    name = publication.name.lower()
    is_scale = "projection" in content or (measure_of(publication.name) == "trend" and "scale" in name)
    is_mortality = not is_scale and bool(_MORTALITY.search(content))
    if not (is_scale if as_trend else is_mortality):
        wanted = "an improvement scale" if as_trend else "a mortality table"
        kind = "an improvement scale, for use as a trend" if is_scale else f"of the kind {shown(publication.content)}"
        raise InputError(f"{subject} is {kind}. Name {wanted} here.")
    if not as_trend and "factors" in name:
        raise InputError(f"{subject} holds factors, not death rates. Name a mortality table here.")


def _series_of_part(
    publication: Publication, part: Part, *, first_line: int, keys: tuple[str, ...], select: SelectRates
) -> list[ColumnSeries]:
    """Return a series for each column of a part. `first_line` only tells the parts apart."""
    columns = part.columns
    rows: list[list[Cell]] = [[age, *map(cells.get, columns)] for age, cells in part.cells.items()]
    sheet = _ByAge(file=publication.file, name="", rows=rows, lines=range(first_line, first_line + len(rows)))
    ages = [AGES.read(age) or RowAge(0) for age in part.cells]
    is_by_year = part.is_by_year
    usual_header = () if keys else (publication.name,)
    return [
        _Published(
            sheet=sheet,
            column=number,
            rows=range(len(rows)),
            ages=ages,
            header=(column,) if is_by_year else usual_header,
            keys=keys,
            titles=((), (part.title,), (publication.name,)),
            select=select,
        )
        for number, column in enumerate(columns, 1)
    ]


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
        if joined and _continues(joined[-1], part):
            joined[-1].cells |= part.cells
        else:
            joined.append(part)
    return joined


def _continues(earlier: Part, later: Part) -> bool:
    is_alike = earlier.axes == later.axes and fold(earlier.title) == fold(later.title)
    return is_alike and earlier.cells.keys().isdisjoint(later.cells)


def _select_rates(part: Part, file: str, select_by: SelectBy | None) -> SelectRates:
    """Return the rates of each age at entry."""
    mark = decimal_mark(cell for row in part.cells.values() for cell in row.values())
    by_attained_age = select_by == "attained-age" if select_by else "[x-t]" in part.description
    rates: dict[int, dict[int, float]] = defaultdict(dict)
    for age, row in part.cells.items():
        row_age = AGES.read(age) or RowAge(0)
        for duration, cell in enumerate(row.values()):
            try:
                rate = parse_number(cell, mark)
            except CellError as error:
                raise InputError(f"{file} at select age {age}: {error}") from None
            if rate is not None:
                entry_age = row_age.years - duration if by_attained_age else row_age.years
                rates[entry_age][duration] = rate
    return by_entry_age_and_duration(rates)


def by_entry_age_and_duration(rates: dict[int, dict[int, float]]) -> SelectRates:
    """Return each entry age's rates for durations 0, 1, 2, ..., with NaN for one that is missing before the last.

    An entry age without a rate for its first year is left out.
    """
    return {
        entry_age: tuple(row.get(duration, math.nan) for duration in range(max(row) + 1))
        for entry_age, row in rates.items()
        if 0 in row
    }
