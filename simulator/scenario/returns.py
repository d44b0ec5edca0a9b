"""Reads a file of returns or of inflation, by year, by quarter or by month."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.files import (
    ABSENT,
    Columns,
    FileLayout,
    FileOptions,
    looks_numeric,
    month_number,
    read_layout,
    shown,
)
from simulator.scenario.limits import LAST_YEAR, MAX_RETURN
from simulator.scenario.reading import Reading

YEAR_WORDS = ("calendar year", "Jahr", "Kalenderjahr", "Geschäftsjahr")
_RETURN_WORDS = ("return", "returns", "annual return", "total return", "Rendite", "Jahresrendite", "Wertentwicklung")
_OTHERS = {
    "year": YEAR_WORDS,
    "month": ("Monat", "month end", "period", "Periode"),
    "quarter": ("Quartal",),
    "date": ("Datum", "Stichtag"),
    "inflation": ("inflation rate", "CPI inflation", "Inflationsrate", "Teuerung", "Teuerungsrate"),
}
Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class Rates:
    """One column of a file: for each year that it covers in full, the rates of the year's equal parts."""

    years: Mapping[int, tuple[float, ...]]
    has_inflation: bool
    """Whether the file has a column of inflation."""

    def per_period(self, year: int, periods: int) -> list[float]:
        """A year's rates in so many periods. A longer part is spread evenly, and shorter ones are compounded."""
        parts = self.years[year]
        if len(parts) == periods:
            return list(parts)
        months = np.repeat(np.log1p(parts) * len(parts) / 12, 12 // len(parts))
        return [math.expm1(total) for total in months.reshape(periods, -1).sum(axis=1)]

    def yearly(self, year: int) -> float:
        """The rate of a whole year."""
        return self.per_period(year, 1)[0]


def _months(columns: Columns) -> tuple[Numbers, bool]:
    """Each row's month since the year 0, or `ABSENT`, and whether the file names nothing finer than years."""
    finer = next((name for name in ("month", "quarter", "date") if name in columns), None)
    if "year" in columns:
        texts = columns.text("year")
        columns.clear("year", np.array([not looks_numeric(text) for text in texts], bool))
        year = columns.whole("year", 0, LAST_YEAR + 1000)
        known = year[year != ABSENT]
        if finer is None or ((finer == "date" or len(known) > 1) and len(set(known.tolist())) == len(known)):
            return np.where(year == ABSENT, ABSENT, year * 12), True
        texts = columns.text(finer)
        quarters = {f"{prefix}{number}": 3 * number for number in range(1, 5) for prefix in ("", "Q")}
        month = np.array(
            [quarters.get(t.upper(), 0) if finer == "quarter" else month_number(t) for t in texts], np.int64
        )
        if month.any():
            return np.where((year == ABSENT) | (month == 0), ABSENT, year * 12 + month - 1), False
    days = columns.dates(finer or "date", coarse=True, lenient=True)
    months = np.where(np.isnat(days), ABSENT, days.astype("datetime64[M]").astype(np.int64) + 1970 * 12)
    texts = columns.text(finer or "date")
    return months, all(len(text) == 4 for text, month in zip(texts, months, strict=True) if month != ABSENT)


def _periods(columns: Columns) -> tuple[Numbers, int]:
    """Each row's period since the year 0, and the periods in a year. Rows below the last dated one are dropped."""
    months, yearly = _months(columns)
    dated = np.flatnonzero(months != ABSENT)
    end = int(dated[-1]) + 1 if len(dated) else len(months)
    if end < len(months):
        columns.notes.append(f"{columns.place(end)}: left out from here on, as it has no year or date.")
    columns.keep(np.arange(len(months)) < end)
    months, dated = months[:end], months[dated]
    columns.refuse_strays(months == ABSENT, "there is no year or date here that can be read. Correct it")
    step = math.gcd(12, *np.diff(dated).tolist())
    if not yearly and len(dated) == 1 and dated[0] % 12 != 11:
        step = 1
    elif not yearly and step == 12 and len(dated) and dated[0] % 12 not in (0, 11):
        columns.warn(months != ABSENT, "each rate is taken as that of the calendar year in which its date lies.")
    periods = np.where(months == ABSENT, ABSENT, months // step)
    first: dict[int, int] = {}
    firsts = np.array([first.setdefault(period, row) for row, period in enumerate(periods.tolist())], np.int64)
    if (repeated := (periods != ABSENT) & (firsts != np.arange(end))).any():
        row = int(repeated.argmax())
        year, month = divmod(int(months[row]), 12)
        what = f"the year {year}" if step == 12 else f"the month {year}-{month + 1:02}"
        sorters = [
            {heading: cells[0]}
            for heading, cells in columns.unused.items()
            if 1 < len(cells) <= end // 2 + 1 and not looks_numeric(cells[0])
        ]
        choice = columns.advice(where=sorters[0]) if sorters else columns.advice(rows=f"1-{columns.line(row) - 1}")
        fault = f"{what} is already on line {columns.line(firsts[row])}. Give each once, and no days."
        columns.refuse_once(repeated, f"{fault} If the file has several series, choose one, as in: {choice}")
    return periods, 12 // step


def _values(columns: Columns, name: str, used: NDArray[np.bool_], per_year: int) -> NDArray[np.float64]:
    """The column's rates. Rows that are not used only help to tell fractions from per cent."""
    cells = columns.text(name)
    columns.clear(name, ~used & np.array([not looks_numeric(cell) for cell in cells], bool))
    rates = columns.numbers(name)
    bare = ~columns.has_unit(name) & ~np.isnan(rates)
    large = bare & (np.abs(rates) > 1)
    per_cent = f"If the column is in per cent, write: {columns.advice(units={name: 'per-cent'})}"
    if (
        bare.sum() > 1
        and np.all(rates[bare] > 0.5)
        and (np.all(rates[bare] > 30) or np.all(rates[bare] < 1.5))
        and large.any()
    ):
        per_cent = f"A price, an index or a factor such as 1.05 is no rate: give its change. {per_cent}"
    in_per_cent = np.any(bare & (rates <= -1)) or 3 * large.sum() > bare.sum()
    if (doubtful := large & columns.sound & (used | in_per_cent)).any():
        row = int(doubtful.argmax())
        true = f"If {rates[row]:.0%} is true, write: {columns.advice(units={name: 'one'})}"
        remedy = per_cent if in_per_cent else f"{true}\n  {per_cent}"
        columns.refuse_once(doubtful, f"{name} {cells[row]} would be {rates[row]:.0%}. {remedy}")
    columns.refuse(
        used & columns.sound & ((rates <= -1) | (rates > MAX_RETURN)),
        lambda row: f"{name} {cells[row]} is out of range. A rate is above -100 % and at most {MAX_RETURN:.0%}.",
    )
    least = (0.2 if name == "inflation" else 0.5) / math.sqrt(per_year)
    if (high := used & bare & (np.abs(rates) >= least)).any():
        rate = rates[high.argmax()]
        columns.warn(high, f"{name} {rate:g} is taken as {rate:.0%}. {per_cent}")
    elif large.any():
        columns.notes.append(
            f"{columns.place(int(large.argmax()))}: {name} is above 100 %, in a year that is not used."
        )
    return rates


def fund_column(reading: Reading, fund: str) -> str:
    """The name of a fund's column. One file may serve several funds, with a column named after each."""
    return fund if reading.keys.market.funds and fund not in _OTHERS else "return"


def read_rates(
    reading: Reading, source: FileOptions, key: str, name: str, years: range | None, owner: str | None = None
) -> Rates:
    """The column `name` of the file that the scenario's `key` names, in these years or else in all.

    A column that is headed "return" belongs to the fund whose column is called `owner`.
    """
    words = {
        **dict.fromkeys(reading.keys.market.funds or (), ()),
        **_OTHERS,
        **({owner: _RETURN_WORDS} if owner else {}),
    }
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
    used = (periods != ABSENT) & (True if years is None else np.isin(periods // per_year, years))
    if years is not None:
        columns.require(used, name)
    rates = _values(columns, name, used, per_year)
    if (stated := columns.times_a_year(name)) not in (None, per_year):
        fault = (
            f"the file has {per_year} rows a year, but {shown(columns.heading(name))} has rates for {stated} a year."
        )
        columns.refuse_once(used, f"{fault} Give each row the rate of its own period, under a heading that says so.")
    columns.check()
    by_period = {int(period): float(rate) for period, rate in zip(periods[used], rates[used], strict=True)}
    parts = {
        year: tuple(by_period.get(year * per_year + part, math.nan) for part in range(per_year))
        for year in sorted({period // per_year for period in by_period})
    }
    found = Rates({year: each for year, each in parts.items() if not np.isnan(each).any()}, "inflation" in columns)
    typical = np.median([found.yearly(year) for year in found.years] or [0])
    if per_year > 1 and typical > (0.1 if name == "inflation" else 0.35):
        columns.warn(
            used,
            f"{name} compounds to {typical:.0%} in a typical year. "
            "Each row must have its own period's rate, not a yearly one.",
        )
    reading.finish(columns)
    return found
