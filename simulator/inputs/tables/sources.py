"""Reads tables, trends and age shifts from files, each file once."""

from dataclasses import replace
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.files import Mark, Sheet, chosen_sheets, read_bytes, read_sheets
from simulator.inputs.tables.axes import AGES, BIRTH_YEARS, RowAxis
from simulator.inputs.tables.choice import abridged, best_measured, fitting_series
from simulator.inputs.tables.figures import check_single_ages, origin_of, read_figures, readable_figures
from simulator.inputs.tables.listing import MANY_YEARS, count_years, one_a_year, only
from simulator.inputs.tables.measures import BEST_FIRST, death_probabilities, guessed_measure
from simulator.inputs.tables.published import MAX_XML_BYTES, from_export, from_xml, published_series, soa_file
from simulator.inputs.tables.scales import read_trend
from simulator.inputs.tables.select import is_select_grid, selected, with_select_rates
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import FileSettings, ShiftSettings, TableSettings, TrendSettings
from simulator.inputs.tables.user_layout import NotInSheet, no_axis_error, series_as_told
from simulator.inputs.tables.years import Reading, by_birth_year, by_calendar_year
from simulator.mortality.table import Table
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
        """The user's files that were read so far."""

    def table(self, settings: TableSettings, last_age: int | None) -> Table:
        """Return the mortality table that the settings pick."""
        file, found = self._series(settings, settings.soa, AGES)
        left, notes = fitting_series(found, settings, file)
        check_single_ages(left)
        left = _mortality(left, settings, file)

        def read(series: ColumnSeries) -> Reading:
            return _table_of(series, settings, last_age)

        table: Table
        if settings.by is not None and settings.period is None:
            join = by_birth_year if settings.by == "birth-year" else by_calendar_year
            table = join(one_a_year(left, settings, file), read)
        else:
            q, table = read(only(left, settings, file, _hint_on_several(left)))
            notes += q.notes
            if settings.by is None and settings.trend is None and count_years(found) >= MANY_YEARS:
                notes.append(
                    f"one of the years of {file} serves all generations; `by` in place of `period` follows each"
                )
        return replace(table, notes=(*notes, *table.notes))

    def trend(self, settings: TrendSettings) -> Trend:
        """Return the trend that the settings pick: one column by age, or an improvement scale by age and year."""
        file, found = self._series(settings, settings.soa, AGES)
        return read_trend(found, settings, file)

    def shifts(self, settings: ShiftSettings) -> tuple[int, list[int], str]:
        """Return the first year of birth of an age shift, the shifts from that year on, and where they came from."""
        file, found = self._series(settings, None, BIRTH_YEARS)
        series = only(fitting_series(found, settings, file)[0], settings, file)
        figures = read_figures(series, settings.decimal, BIRTH_YEARS)
        for value, place in zip(figures.values, figures.places, strict=True):
            if not value.is_integer() or abs(value) > 50:
                raise InputError(f"{place}: {value:g} is no age shift. Give whole years, from -50 to 50.")
        return figures.first, [int(value) for value in figures.values], origin_of(series, figures, "born")

    def _series(self, settings: FileSettings, soa: int | None, axis: RowAxis) -> tuple[str, list[ColumnSeries]]:
        """Return the file's name, and every series in the part of it that the settings leave."""
        path = self._folder / (settings.file or "") if soa is None else soa_file(soa)
        file = path.name if soa is None else f"soa:{soa}"
        as_trend = isinstance(settings, TrendSettings)
        select_by = settings.select_by if isinstance(settings, TableSettings) else None
        if soa is None and path not in self.files:
            self.files += (path,)
        if _is_xml(path):
            if settings.tells_layout:
                raise InputError(
                    f"{file} is XML, and has no lines or headers. Pick its table with `label` or `period`."
                )
            publication = from_xml(read_bytes(path, MAX_XML_BYTES), file)
            return file, published_series(publication, as_trend, select_by)

        sheets = chosen_sheets(self._sheets_of(path, settings.encoding), settings.sheet)
        found: list[ColumnSeries] = []
        faults: list[InputError] = []
        for sheet in sheets:
            export = None if settings.tells_layout else from_export(sheet)
            if export is not None:
                found += published_series(export, as_trend, select_by)
                continue
            try:
                found += with_select_rates(series_as_told(sheet, settings, axis), select_by, settings.decimal)
            except NotInSheet as fault:  # a sheet of notes need not have the headers that the user names
                faults.append(fault)
        if not found:
            raise faults[0] if faults else no_axis_error(sheets, axis)
        return file, found

    def _sheets_of(self, path: Path, encoding: str | None) -> list[Sheet]:
        key = (path, encoding)
        if key not in self._sheets:
            self._sheets[key] = read_sheets(path, encoding=encoding)
        return self._sheets[key]


def _hint_on_several(left: list[ColumnSeries]) -> str:
    """Return a further sentence for the refusal of several series, where they may together be one table."""
    if is_select_grid(left):
        return f" {_SELECT_GRID}"
    return f" {_FOLLOW}" if count_years(left) > 1 else ""


def _is_xml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(200)
    except (OSError, ValueError):
        return False  # the tabular reader says what is wrong
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def _mortality(left: list[ColumnSeries], settings: TableSettings, file: str) -> list[ColumnSeries]:
    """Return the series that hold mortality: of each population q if it is there, else p, l or m."""
    if len(left) == 1 or left[0].is_published:
        return left
    if settings.stated_measure is not None:
        return _with_measure(left, settings.stated_measure, settings.decimal)
    chosen = _with_likeliest_measure(best_measured(left, BEST_FIRST), settings.decimal)
    if not chosen:
        columns = (f"{series.column + 1} ({series.description})".removesuffix(" ()") for series in left)
        raise InputError(
            f"{file} has no column of q, p, l or m, only the columns {abridged(list(dict.fromkeys(columns)))}. "
            "If one of them is mortality, pick it with `column`."
        )
    return chosen


def _with_measure(left: list[ColumnSeries], measure: str, decimal: Mark | None) -> list[ColumnSeries]:
    """Return the series that may hold the measure that the user states."""
    unnamed = [series for series in left if series.measure is None]
    if not any(series.measure == measure for series in left):
        return unnamed or left
    rivals = [series for series in unnamed if measure == "q" and _guess(series, decimal) == "q"]
    return [series for series in left if series.measure == measure or series in rivals]


def _with_likeliest_measure(left: list[ColumnSeries], decimal: Mark | None) -> list[ColumnSeries]:
    """Return the series that name a measure, and those of the others whose figures look like mortality."""
    guesses = {series: _guess(series, decimal) for series in left if series.measure is None}
    any_is_named = any(series.measure for series in left)
    measure = "q" if any_is_named or "q" in guesses.values() else "l"

    def is_a_choice(series: ColumnSeries) -> bool:
        if series.measure or guesses[series] == measure:
            return True
        # A faulty series stays a choice, so that its fault is shown and no other table is taken for it.
        return not any_is_named and not _is_sound(series, decimal)

    return list(filter(is_a_choice, left))


def _guess(series: ColumnSeries, decimal: Mark | None) -> str | None:
    """Return the measure that a series' readable figures look like."""
    figures = readable_figures(series, decimal)
    return guessed_measure(figures) if figures.values else None


def _is_sound(series: ColumnSeries, decimal: Mark | None) -> bool:
    """Return whether all of a series' figures can be read."""
    try:
        read_figures(series, decimal)
    except InputError:
        return False
    return True


def _table_of(series: ColumnSeries, settings: TableSettings, last_age: int | None) -> Reading:
    """Return a series' death probabilities, and the closed table that they make."""
    measure = settings.stated_measure or series.measure
    figures = read_figures(series, settings.decimal, with_open_ends=measure == "l")
    q = death_probabilities(figures, series, settings, origin_of(series, figures))
    table = closed(q.values, q.first, last_age, origin_of(series, figures.from_age(q.first)))
    if settings.select is True:
        select = {age: tuple(rate / q.divisor for rate in rates) for age, rates in series.select.items()}
        table = selected(table, select, series.sheet.file)
    elif series.select:
        note = f"{series.sheet.file} also has select rates; these are the ultimate ones, as `select` is not set"
        q = q.with_first_note(note)
    return Reading(q=q, table=table)
