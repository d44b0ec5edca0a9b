"""Reads tables, trends and age shifts from files, each file once."""

from dataclasses import replace
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.files import Mark, Sheet, chosen_sheets, read_bytes, read_sheets
from simulator.inputs.tables.axes import AGES, BIRTH_YEARS, RowAxis
from simulator.inputs.tables.choice import abridged, best_measured, fitting_series
from simulator.inputs.tables.figures import AgeFigures, check_single_ages, origin_of, read_figures, readable_figures
from simulator.inputs.tables.listing import MANY_YEARS, count_years, one_a_year, only
from simulator.inputs.tables.measures import BEST_FIRST, death_probabilities, guessed_measure
from simulator.inputs.tables.published import MAX_XML_BYTES, from_export, from_xml, published_series, soa_file
from simulator.inputs.tables.scales import read_trend
from simulator.inputs.tables.select import is_select_grid, selected, with_select_rates
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import FileSettings, ShiftSettings, TableSettings, TrendSettings
from simulator.inputs.tables.user_layout import NotInSheet, no_axis_error, series_as_told
from simulator.inputs.tables.years import by_birth_year, by_calendar_year
from simulator.mortality.table import Listed, Table
from simulator.mortality.tail import closed
from simulator.mortality.trends import Trend

_FOLLOW = 'To follow a generation, say what the years are: `by = "calendar-year"` or `by = "birth-year"`.'
_SELECT_GRID = (
    'If the columns are years since entry, say what the rows are: `select_by = "attained-age"` or '
    '`select_by = "entry-age"`.'
)


class Sources:
    """The files under one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sheets: dict[tuple[Path, str | None], list[Sheet]] = {}
        self.files: tuple[Path, ...] = ()

    def table(self, settings: TableSettings, last_age: int | None) -> Table:
        """The mortality table that the settings pick."""
        file, found = self._series(settings, settings.soa, AGES)
        left, notes = fitting_series(found, settings, file)
        check_single_ages(left)
        left = _mortality(left, settings, file)

        def read(series: ColumnSeries) -> tuple[AgeFigures, Listed]:
            return _table_of(series, settings, last_age)

        table: Table
        if settings.by is not None and settings.period is None:
            join = by_birth_year if settings.by == "birth-year" else by_calendar_year
            table = join(one_a_year(left, settings, file), read)
        else:
            hint = _SELECT_GRID if is_select_grid(left) else _FOLLOW if count_years(left) > 1 else ""
            q, table = read(only(left, settings, file, hint and f" {hint}"))
            notes += q.notes
            if settings.by is None and settings.trend is None and count_years(found) >= MANY_YEARS:
                notes.append(
                    f"one of the years of {file} serves all generations; `by` in place of `period` follows each"
                )
        return replace(table, notes=(*notes, *table.notes))

    def trend(self, settings: TrendSettings) -> Trend:
        """The trend that the settings pick: one column by age, or an improvement scale by age and calendar year."""
        file, found = self._series(settings, settings.soa, AGES)
        return read_trend(found, settings, file)

    def shifts(self, settings: ShiftSettings) -> tuple[int, list[int], str]:
        """The first year of birth of an age shift, the shifts from that year on, and where they came from."""
        file, found = self._series(settings, None, BIRTH_YEARS)
        series = only(fitting_series(found, settings, file)[0], settings, file)
        figures = read_figures(series, settings.decimal, BIRTH_YEARS)
        for value, place in zip(figures.values, figures.places, strict=True):
            if not value.is_integer() or abs(value) > 50:
                raise InputError(f"{place}: {value:g} is no age shift. Give whole years, from -50 to 50.")
        return figures.first, [int(value) for value in figures.values], origin_of(series, figures, "born")

    def _series(self, settings: FileSettings, soa: int | None, axis: RowAxis) -> tuple[str, list[ColumnSeries]]:
        """The file's name, and every series in the part of it that the settings leave."""
        path = self._folder / (settings.file or "") if soa is None else soa_file(soa)
        file = path.name if soa is None else f"soa:{soa}"
        as_trend = isinstance(settings, TrendSettings)
        select_by = settings.select_by if isinstance(settings, TableSettings) else None
        if soa is None and path not in self.files:
            self.files += (path,)
        if _is_xml(path):
            _check_untold(settings, file)
            return file, published_series(from_xml(read_bytes(path, MAX_XML_BYTES), file), as_trend, select_by)
        key = (path, settings.encoding)
        if key not in self._sheets:
            self._sheets[key] = read_sheets(path, encoding=settings.encoding)
        sheets = chosen_sheets(self._sheets[key], settings.sheet)
        found: list[ColumnSeries] = []
        faults: list[InputError] = []
        for sheet in sheets:
            if not settings.tells_layout and (export := from_export(sheet)):
                found += published_series(export, as_trend, select_by)
                continue
            try:
                found += with_select_rates(series_as_told(sheet, settings, axis), select_by, settings.decimal)
            except NotInSheet as fault:  # a sheet of notes need not have the headers that the user names
                faults.append(fault)
        if not found:
            raise faults[0] if faults else no_axis_error(sheets, axis)
        return file, found


def _check_untold(settings: FileSettings, file: str) -> None:
    if settings.tells_layout:
        raise InputError(f"{file} is XML, and has no lines or headers. Pick its table with `label` or `period`.")


def _is_xml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(200)
    except (OSError, ValueError):
        return False  # the tabular reader says what is wrong
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def _mortality(left: list[ColumnSeries], settings: TableSettings, file: str) -> list[ColumnSeries]:
    """The series that hold mortality: of each population q if it is there, else p, l or m."""
    if len(left) == 1 or left[0].is_published:
        return left
    if settings.stated_measure is not None:
        unnamed = [series for series in left if series.measure is None]
        if not any(series.measure == settings.stated_measure for series in left):
            return unnamed or left
        rivals = [series for series in unnamed if _guess(series, settings.decimal) == settings.stated_measure == "q"]
        return [series for series in left if series.measure == settings.stated_measure or series in rivals]
    kept = best_measured(left, BEST_FIRST)
    guesses = {series: _guess(series, settings.decimal) for series in kept if series.measure is None}
    is_named = any(series.measure for series in kept)
    measure = "q" if is_named or "q" in guesses.values() else "l"
    # A faulty series stays a choice, so that its fault is shown and no other table is taken for it.
    kept = [s for s in kept if s.measure or guesses[s] == measure or not (is_named or _is_sound(s, settings.decimal))]
    if not kept:
        held = abridged(list(dict.fromkeys(f"{s.column + 1} ({s.description})".removesuffix(" ()") for s in left)))
        raise InputError(
            f"{file} has no column of q, p, l or m, only the columns {held}. "
            "If one of them is mortality, pick it with `column`."
        )
    return kept


def _guess(series: ColumnSeries, decimal: Mark | None) -> str | None:
    figures = readable_figures(series, decimal)
    return guessed_measure(figures) if figures.values else None


def _is_sound(series: ColumnSeries, decimal: Mark | None) -> bool:
    try:
        read_figures(series, decimal)
    except InputError:
        return False
    return True


def _table_of(series: ColumnSeries, settings: TableSettings, last_age: int | None) -> tuple[AgeFigures, Listed]:
    """A series' death probabilities, and the closed table that they make."""
    figures = read_figures(series, settings.decimal, with_open_ends=(settings.stated_measure or series.measure) == "l")
    q = death_probabilities(figures, series, settings, origin_of(series, figures))
    origin = origin_of(series, replace(figures, first=q.first, values=figures.values[q.first - figures.first :]))
    table = closed(q.values, q.first, last_age, origin)
    if settings.select is True:
        select = {age: tuple(rate / q.divisor for rate in rates) for age, rates in series.select.items()}
        table = selected(table, select, series.sheet.file)
    elif series.select:
        note = f"{series.sheet.file} also has select rates; these are the ultimate ones, as `select` is not set"
        q = replace(q, notes=(note, *q.notes))
    return q, table
