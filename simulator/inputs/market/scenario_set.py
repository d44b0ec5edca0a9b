"""Reads a scenario set: a file with a row for each path and year, as an economic scenario generator writes it."""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.errors import InputError
from simulator.inputs.files import Columns, FileLayout, FileOptions, read_layout, shown
from simulator.inputs.files.reader import collector_paused
from simulator.inputs.files.text import read_bytes
from simulator.inputs.market.rate_units import Floats, RateColumn, read_column
from simulator.inputs.market.returns import INFLATION_WORDS, RETURN_WORDS, YEAR_WORDS, Numbers, check_frequency
from simulator.inputs.reading import Reading
from simulator.scenario.limits import FIRST_YEAR, LAST_YEAR

_PATH_WORDS = ("scenario", "simulation", "trial", "sim", "path id", "scenario id", "Pfad", "Szenario")
_YEAR_WORDS = (*YEAR_WORDS, "projection year", "Projektionsjahr")


@dataclass(frozen=True)
class _Read:
    """A file's rates by year, path and column, with what was said while reading it."""

    rates: Floats
    notes: list[str]
    warnings: list[str]


class _Places(NamedTuple):
    """The names of the paths in their order, and each row's path and year, which both count from 0."""

    names: list[str]
    path: Numbers
    year: Numbers
    first_year: int
    """What the file calls the pool's first year."""


_last_read: dict[object, _Read] = {}
"""The variants of a study share one array, so that a large file is read once and goes to each worker once."""


def read_scenario_set(reading: Reading, source: FileOptions, funds: list[str], run: range, inflation: bool) -> Floats:
    """Return the rates by year, path and column.

    The columns are those of `funds` and then, if `inflation` is wanted and the file has it, that of inflation.
    """
    path = reading.folder / source.file.replace("\\", "/")
    request = (hashlib.sha256(read_bytes(path)).digest(), source.model_dump_json(), tuple(funds), run, inflation)
    read = _last_read.get(request)
    if read is None:
        _last_read.clear()
        with collector_paused():
            read = _read(read_layout(source, _layout(funds), reading.folder), funds, run, inflation)
        _last_read[request] = read
    reading.notes += read.notes
    reading.warnings += read.warnings
    reading.files.append(path)
    return read.rates


def _layout(funds: list[str]) -> FileLayout:
    words = dict.fromkeys(funds, RETURN_WORDS if len(funds) == 1 else ())
    return FileLayout(
        {"path": _PATH_WORDS, "year": _YEAR_WORDS, **words, "inflation": INFLATION_WORDS},
        required=("path", "year", *funds),
        numeric=(*funds, "inflation"),
        key="paths",
        recurring=(*funds, "inflation"),
    )


def _read(columns: Columns, funds: list[str], run: range, inflation: bool) -> _Read:
    names = list(funds)
    if "inflation" in columns and inflation:
        names.append("inflation")
    elif "inflation" in columns:
        columns.notes.append(f"{columns.sheet.title}: [market] inflation is used in place of the file's.")
    has_index = any(columns.stated_unit(name) == "index" for name in names)
    years = range(-1 if has_index else 0, len(run))  # An index needs its level before the first year.

    places = _places(columns, run)
    if places.first_year == 1:
        _refuse_rates_in_year_zero(columns, places, names)
    is_needed = (years.start <= places.year) & (places.year < years.stop)
    columns.keep(is_needed)
    places = places._replace(path=places.path[is_needed], year=places.year[is_needed])
    _check_each_once(columns, places, years)

    rates = np.empty((len(run), len(places.names), len(names)))
    in_run = places.year >= 0
    periods = places.path * (len(run) + 2) + places.year + 1  # A gap parts each path from the next.
    for place, name in enumerate(names):
        is_index = columns.stated_unit(name) == "index"
        columns.require(in_run | is_index, name)
        column = RateColumn(columns=columns, name=name, periods=periods, per_year=1, years=None, is_simulated=True)
        rates[places.year[in_run], places.path[in_run], place] = read_column(column, np.empty(0))[in_run]
        check_frequency(column)
    columns.check()
    rates.flags.writeable = False
    return _Read(rates=rates, notes=columns.notes, warnings=columns.warnings)


def _places(columns: Columns, run: range) -> _Places:
    """Return where each row belongs. Numbered paths are put in order, and named ones stay as they first appear."""
    title = columns.sheet.title
    columns.require(np.ones(len(columns), bool), "path")
    names, path = columns.labels("path")
    year = columns.whole("year", 0, LAST_YEAR + 1000, required=True)
    columns.check()
    if not names:
        raise InputError(f"{title} has no paths. Give a row for each path and year.")
    if all(name.isdecimal() and len(name) < 19 for name in names):
        order = np.argsort([int(name) for name in names], kind="stable")
        names = [names[place] for place in order]
        path = order.argsort()[path]
    if names != [str(number) for number in range(1, len(names) + 1)]:
        columns.notes.append(f"{title}: results number the paths from 1, which is the file's {shown(names[0])}.")
    first_year = run[0]
    if year.max() < FIRST_YEAR:
        first_year = 1
        columns.notes.append(f"{title}: the year 1 is taken as {run[0]}, the pool's first.")
    return _Places(names=names, path=path, year=year - first_year, first_year=first_year)


def _refuse_rates_in_year_zero(columns: Columns, places: _Places, names: list[str]) -> None:
    """Refuse a year 0 whose rates differ between paths. It is then a simulated year, and no starting point."""
    rows = np.flatnonzero(places.year == -1)
    for name in names:
        if len(rows) and columns.stated_unit(name) != "index":
            cells = columns.text(name)
            if len({cells[row] for row in rows}) > 1:
                fault = f"{name} differs between paths in the year 0, but the pool's first year is the year 1."
                columns.refuse_once(places.year == -1, f"{fault} Count the years from 1, or give calendar years.")
                columns.check()


def _check_each_once(columns: Columns, places: _Places, years: range) -> None:
    """Refuse a path that has one of these years twice, or not at all."""
    slots = places.path * len(years) + places.year - years.start
    counts = np.bincount(slots, minlength=len(places.names) * len(years))
    if (repeated := counts[slots] > 1).any():
        first, second = np.flatnonzero(slots == slots[repeated.argmax()])[:2]
        what = f"the year {places.first_year + places.year[first]} of path {shown(places.names[places.path[first]])}"
        remedy = "Give one row for each path and year: compound months into years, or choose one set with `where`."
        raise InputError(f"{columns.place(int(second))}: {what} is already on line {columns.line(first)}. {remedy}")
    is_missing = counts.reshape(len(places.names), len(years)) == 0
    if not is_missing.any():
        return
    column = int(is_missing.any(axis=0).argmax())
    lacking = np.flatnonzero(is_missing[:, column])
    index = years[column]
    if index < 0:
        remedy = "An index needs its level at the end of that year. Add it, or start a year later."
    elif index == 0:
        remedy = "That is the pool's first year. Add it, or change start_year."
    else:
        remedy = f"The run has {years.stop} years. Add what is missing, or set years = {index} at the top."
    who = f"path {shown(places.names[lacking[0]])}"
    if len(lacking) > 1:
        who += f", like {len(lacking) - 1:,} more,"
    raise InputError(f"{columns.sheet.title}: {who} has no row for the year {places.first_year + index}. {remedy}")
