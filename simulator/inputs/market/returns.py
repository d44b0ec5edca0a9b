"""Reads a file of returns or of inflation, by year, by quarter or by month."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ledger.model.periods import Period
from simulator import portable
from simulator.errors import InputError
from simulator.inputs.files import (
    ABSENT,
    Columns,
    FileLayout,
    FileOptions,
    looks_numeric,
    month_number,
    read_layout,
    shown,
)
from simulator.inputs.market.rate_units import Floats, Mask, RateColumn, is_code, read_column
from simulator.inputs.reading import Reading
from simulator.scenario.limits import LAST_YEAR

YEAR_WORDS = ("calendar year", "Jahr", "Kalenderjahr", "Geschäftsjahr")
RETURN_WORDS = ("return", "returns", "annual return", "total return", "Rendite", "Jahresrendite", "Wertentwicklung")
INFLATION_WORDS = ("inflation rate", "CPI inflation", "Inflationsrate", "Teuerung", "Teuerungsrate")
_OTHERS = {
    "year": YEAR_WORDS,
    "month": ("Monat", "month end", "period", "Periode"),
    "quarter": ("Quartal",),
    "date": ("Datum", "Stichtag"),
    "inflation": INFLATION_WORDS,
}
Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Rates:
    """One column of a file: for each year that it covers in full, the rates of the year's equal parts."""

    years: Mapping[int, tuple[float, ...]]
    has_inflation: bool
    """Whether the file has a column of inflation."""

    def per_period(self, year: int, periods: int) -> list[float]:
        """Return a year's rates in so many periods. A longer part is spread evenly, and shorter ones are compounded."""
        parts = self.years[year]
        if len(parts) == periods:
            return list(parts)
        months = np.repeat(portable.log1p(np.array(parts)) * len(parts) / 12, 12 // len(parts))
        return [float(rate) for rate in portable.expm1(months.reshape(periods, -1).sum(axis=1))]

    def yearly(self, year: int) -> float:
        """Return the rate of a whole year."""
        return self.per_period(year, 1)[0]


def _months(columns: Columns) -> tuple[Numbers, bool]:
    """Return each row's month since the year 0, or `ABSENT`, and whether the file names nothing finer than years."""
    finer = next((name for name in ("month", "quarter", "date") if name in columns), None)
    if "year" in columns:
        texts = columns.text("year")
        columns.clear("year", np.array([not looks_numeric(text) for text in texts], bool))
        year = columns.whole("year", 0, LAST_YEAR + 1000)
        known = year[year != ABSENT]
        each_year_once = len(set(known.tolist())) == len(known)
        if finer is None or (each_year_once and (finer == "date" or len(known) > 1)):
            return np.where(year == ABSENT, ABSENT, year * 12), True
        month = _month_numbers(columns, finer)
        if month.any():
            return np.where((year == ABSENT) | (month == 0), ABSENT, year * 12 + month - 1), False
    days = columns.dates(finer or "date", coarse=True, lenient=True)
    months = np.where(np.isnat(days), ABSENT, days.astype("datetime64[M]").astype(np.int64) + 1970 * 12)
    texts = columns.text(finer or "date")
    return months, all(len(text) == 4 for text, month in zip(texts, months, strict=True) if month != ABSENT)


def _month_numbers(columns: Columns, name: str) -> Numbers:
    """Return each row's month from 1 to 12, or 0 where the cell names none. A quarter gives its last month."""
    if name != "quarter":
        return np.array([month_number(text) for text in columns.text(name)], np.int64)
    last_months = {f"{prefix}{number}": 3 * number for number in range(1, 5) for prefix in ("", "Q")}
    return np.array([last_months.get(text.upper(), 0) for text in columns.text(name)], np.int64)


def _periods(columns: Columns) -> tuple[Numbers, int]:
    """Return each row's period since the year 0, and the periods in a year. Drop rows below the last dated one."""
    months, yearly = _months(columns)
    dated = np.flatnonzero(months != ABSENT)
    end = int(dated[-1]) + 1 if len(dated) else len(months)
    if end < len(months):
        columns.notes.append(f"{columns.place(end)}: left out from here on, as it has no year or date.")
    columns.keep(np.arange(len(months)) < end)
    dated_months = months[dated]
    months = months[:end]
    columns.refuse_strays(months == ABSENT, "there is no year or date here that can be read. Correct it")
    step = math.gcd(12, *np.diff(dated_months).tolist())
    if not yearly and len(dated) == 1 and dated_months[0] % 12 != 11:
        step = 1
    elif not yearly and step == 12 and len(dated) and dated_months[0] % 12 not in (0, 11):
        columns.warn(months != ABSENT, "each rate is taken as that of the calendar year in which its date lies.")
    periods = np.where(months == ABSENT, ABSENT, months // step)
    _refuse_repeats(columns, periods, months, step)
    return periods, 12 // step


def _refuse_repeats(columns: Columns, periods: Numbers, months: Numbers, step: int) -> None:
    """Refuse a period that has several rows. A period is `step` months long."""
    first: dict[int, int] = {}
    firsts = np.array([first.setdefault(period, row) for row, period in enumerate(periods.tolist())], np.int64)
    repeated = (periods != ABSENT) & (firsts != np.arange(len(periods)))
    if repeated.any():
        row = int(repeated.argmax())
        year, month = divmod(int(months[row]), 12)
        what = f"the year {year}" if step == 12 else f"the month {year}-{month + 1:02}"
        fault = f"{what} is already on line {columns.line(firsts[row])}."
        columns.refuse_once(repeated, f"{fault} {_remedy_for_repeats(columns, periods, repeated)}")


def _has_days(columns: Columns, periods: Numbers) -> bool:
    """Return whether most periods have rows of different dates."""
    name = next((name for name in ("date", "month") if name in columns), "date")
    dates = {(period, text) for period, text in zip(periods.tolist(), columns.text(name), strict=True) if len(text) > 4}
    return len(dates) > 1.4 * len({period for period, _ in dates})


def _remedy_for_repeats(columns: Columns, periods: Numbers, repeated: Mask) -> str:
    """Return the advice for periods with several rows. A line is offered only where it picks one whole series."""
    by_hand = (
        "Give each period once, and no days or weeks: compound their returns into months, "
        "or keep each month's last level of an index."
    )
    if _has_days(columns, periods):
        return by_hand
    several = "Give each once. If the file has several series, choose one, as in:"
    most_rows = np.unique(periods[periods != ABSENT], return_counts=True)[1].max()
    for heading, cells in columns.unused.items():
        if most_rows <= len(cells) <= len(periods) // 2 + 1 and not looks_numeric(cells[0]):
            return f"{several} {columns.advice(where={heading: cells[0]})}"
    row = int(repeated.argmax())
    starts_again = row > 1 and periods[row] != periods[row - 1] and repeated[row:].sum() > 1
    if starts_again and columns.options.rows is None:
        return f"{several} {columns.advice(rows=f'1-{columns.line(row) - 1}')}"
    return by_hand


def _left_out(selected: Columns, layout: FileLayout, name: str, folder: Path) -> Floats:
    """Return the bare figures of a column in the dated rows that `rows` and `where` leave out."""
    options = selected.options
    if (options.rows is None and options.where is None) or selected.stated_unit(name):
        return np.empty(0)
    try:
        whole = read_layout(options.model_copy(update={"rows": None, "where": None}), layout, folder)
    except InputError:  # the options may be what makes the file readable
        return np.empty(0)
    if whole.heading(name) != selected.heading(name):
        return np.empty(0)
    selected_lines = [selected.line(row) for row in range(len(selected))]
    others = ~np.isin([whole.line(row) for row in range(len(whole))], selected_lines)
    figures = whole.numbers(name)
    is_dated = _months(whole)[0] != ABSENT
    is_bare = ~whole.has_unit(name) & ~np.isnan(figures) & ~is_code(figures)
    return np.asarray(figures[others & is_dated & is_bare])


def fund_column(reading: Reading, fund: str) -> str:
    """Return the name of a fund's column. One file may serve several funds, with a column named after each."""
    return fund if reading.keys.market.funds and fund not in _OTHERS else "return"


def read_rates(
    reading: Reading, source: FileOptions, key: str, name: str, years: range | None, owner: str | None = None
) -> Rates:
    """Return the column `name` of the file that the scenario's `key` names, in these years or else in all.

    A column that is headed "return" belongs to the fund whose column is called `owner`.
    """
    words: dict[str, tuple[str, ...]] = dict.fromkeys(reading.keys.market.funds or (), ())
    words.update(_OTHERS)
    if owner:
        words[owner] = RETURN_WORDS
    layout = FileLayout(
        words,
        required=(("year", "date", "month", "quarter"), name),
        numeric=[column for column in words if column not in ("month", "quarter", "date")],
        key=key,
        recurring=(name, owner or name),
        guarded=(name,),
        unheaded="date",
    )
    columns = read_layout(source, layout, reading.folder)
    periods, per_year = _periods(columns)
    columns.check()  # a unit can be judged only for one series
    column = RateColumn(columns=columns, name=name, periods=periods, per_year=per_year, years=years)
    column = _from_start(column, reading.keys.first_period)
    rates = read_column(column, _left_out(columns, layout, name, reading.folder))
    check_frequency(column)
    columns.check()
    found = Rates(years=_whole_years(column, rates), has_inflation="inflation" in columns)
    _check_compounded(column, found)
    reading.finish(columns)
    return found


def _from_start(column: RateColumn, start: Period) -> RateColumn:
    """Return the column without the rows that end before a start in mid-year."""
    if column.years is None:
        return column
    return replace(column, skipped=(start.number - 1) * column.per_year // start.per_year)


def check_frequency(column: RateColumn) -> None:
    """Refuse rates whose heading names another period than that of the rows."""
    columns = column.columns
    if column.is_index:
        return
    stated = columns.times_a_year(column.name)
    if stated not in (None, column.per_year):
        heading = shown(columns.heading(column.name))
        fault = f"the file has {column.per_year} rows a year, but {heading} has rates for {stated} a year."
        remedy = "Give each row the rate of its own period, under a heading that says so."
        columns.refuse_once(column.used, f"{fault} {remedy}")


def _whole_years(column: RateColumn, rates: Floats) -> dict[int, tuple[float, ...]]:
    """Return the rates of each year that has one for all its periods.

    The periods before a start in mid-year get the mean of that year's others. So a yearly rate that is spread evenly,
    as inflation is, comes to what the file says of the pool's own periods.
    """
    used = column.used
    per_year = column.per_year
    by_period = {int(period): float(rate) for period, rate in zip(column.periods[used], rates[used], strict=True)}
    if column.years and column.skipped:
        january = column.years[0] * per_year
        of_pool = [by_period.get(january + part, math.nan) for part in range(column.skipped, per_year)]
        mean = float(portable.expm1(portable.log1p(np.array(of_pool)).mean()))
        by_period |= dict.fromkeys(range(january, january + column.skipped), mean)
    parts = {
        year: tuple(by_period.get(year * per_year + part, math.nan) for part in range(per_year))
        for year in sorted({period // per_year for period in by_period})
    }
    return {year: each for year, each in parts.items() if not np.isnan(each).any()}


def _check_compounded(column: RateColumn, found: Rates) -> None:
    """Refuse a year that loses everything, and warn where the rates of months or quarters look like yearly ones."""
    name = column.name
    if lost := [year for year in found.years if found.yearly(year) <= -1]:
        fault = f"{name} compounds to -100 % in {lost[0]}. Check that year's figures, and their unit."
        column.columns.refuse_once(column.used & (column.periods // column.per_year == lost[0]), fault)
    typical = np.median([found.yearly(year) for year in found.years] or [0])
    highest_usual = 0.1 if name == "inflation" else 0.35
    if column.per_year > 1 and not column.is_index and typical > highest_usual:
        column.columns.warn(
            column.used,
            f"{name} compounds to {typical:.0%} in a typical year. "
            "Each row must have its own period's rate, not a yearly one.",
        )
