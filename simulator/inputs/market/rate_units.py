"""Tells what a column of returns or inflation holds: fractions, per cent, an index, or codes for a missing value."""

import math
import re
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns, is_placeholder, looks_numeric
from simulator.inputs.files.units import unit_of
from simulator.scenario.limits import MAX_RETURN

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
_NINES = re.compile(r"-99(\.9+)?|99\.99+|-?9{3,}(\.9+)?")
_CODES_AS_RATES = (-0.999, -0.9999)
"""A spreadsheet stores -99.9 % and -99.99 % like this."""
_USUAL_BASES = (1, 10, 100, 1000)
_NAMES_LEVELS = re.compile(r"index|level|price|close|kurs|stand|\bnav\b", re.IGNORECASE)
_SHARE_OF_EXTREMES = 0.1
_HIGHEST_USUAL_PER_CENT = 30
"""A series of yearly rates that never falls below 0 does not stay above this."""


@dataclass(frozen=True)
class RateColumn:
    """A column of figures, with the period of each row."""

    columns: Columns
    name: str
    periods: NDArray[np.int64]
    per_year: int
    years: range | None
    """The years that are needed. Without them, all that the column covers are used."""
    skipped: int = 0
    """The rows of the first of these years that end before the pool starts."""
    is_simulated: bool = False
    """Whether a model made the figures. Among many of them a few are extreme, which casts no doubt on their unit."""

    def first_period(self, years: range) -> int:
        """Return the first period that is needed of these years."""
        return years[0] * self.per_year + self.skipped

    @property
    def used(self) -> Mask:
        """Return the rows whose rates are wanted."""
        dated = self.periods != ABSENT
        if self.years is None:
            return np.asarray(dated)
        has_begun = self.periods >= self.first_period(self.years)
        return np.asarray(dated & has_begun & np.isin(self.periods // self.per_year, self.years))

    @property
    def is_index(self) -> bool:
        """Return whether the user says that the figures are levels."""
        return self.columns.stated_unit(self.name) == "index"

    def line(self, unit: str) -> str:
        """Return the line to paste that gives the column this unit."""
        return self.columns.advice(units={self.name: unit})

    def in_order(self, figures: Floats) -> Floats:
        """Return the known figures, the earliest first."""
        ordered = figures[np.argsort(self.periods, kind="stable")]
        return ordered[~np.isnan(ordered)]


def read_column(column: RateColumn, left_out: Floats) -> Floats:
    """Return each row's rate, or NaN. `left_out` has the column's bare figures in rows that the options leave out."""
    columns = column.columns
    name = column.name
    needed = column.used
    if column.is_index and column.years is not None:
        needed = needed | (column.periods == column.first_period(column.years) - 1)
    if column.years is not None:
        columns.require(needed, name)
    cells = columns.text(name)
    figures = _without_codes(column, needed, cells)
    if column.is_index:
        rates = _index_returns(column, figures, needed)
    else:
        rates = figures
        _check_unit(column, rates, left_out, cells)

    def out_of_range(row: int) -> str:
        figure = f"{cells[row]}, a change of {rates[row]:.0%}," if column.is_index else cells[row]
        return f"{name} {figure} is out of range. A rate is above -100 % and at most {MAX_RETURN:.0%}."

    columns.refuse(column.used & columns.sound & ((rates <= -1) | (rates > MAX_RETURN)), out_of_range)
    return rates


def is_code(figures: Floats) -> Mask:
    """Return whether each figure, as it is written, is one that publishers put for a missing value."""
    nines = np.abs(figures) > 98
    nines[nines] = [_NINES.fullmatch(f"{figure:.12g}") is not None for figure in figures[nines]]
    return np.asarray(nines | (figures < -100))


def _as_written(column: RateColumn, figures: Floats) -> Floats:
    """Return the figures without the effect of a per cent sign."""
    signed = column.columns.has_per_cent_sign(column.name)
    return np.where(signed | (column.columns.unit(column.name) == "per-cent"), 100 * figures, figures)


def _codes(column: RateColumn, figures: Floats) -> Mask:
    """Mark the rows with a code for a missing value. An index may pass through 99.99 or 999, but does not leap."""
    written = _as_written(column, figures)
    codes = is_code(written)
    if column.is_simulated:  # Among millions of returns, one may well be 99.99 %.
        codes &= (written < 0) | (written > 100)
    order = np.argsort(column.periods, kind="stable")
    others = order[~codes[order] & (written[order] > 0)]
    if len(others):
        nearby = np.interp(column.periods, column.periods[others], written[others])
        codes &= ~((written > nearby / 2) & (written < nearby * 2))
    if not column.is_index and not column.columns.has_unit(column.name).any():
        short_nines = np.isin(figures, (-9.99, -9.999, -9.9999))
        if not np.any(~codes & ~short_nines & (np.abs(figures) > 0.5)):  # among fractions they can be nothing else
            codes |= short_nines
    return np.asarray(codes | np.isin(figures.round(12), _CODES_AS_RATES))


def _without_codes(column: RateColumn, needed: Mask, cells: list[str]) -> Floats:
    """Return the figures, with NaN for the codes of a missing value. Refuse those in the rows that are needed."""
    columns = column.columns
    name = column.name
    marks = np.zeros(len(cells), bool)
    if columns.plain_numbers(name) is None:
        is_text = np.array([not looks_numeric(cell) for cell in cells], bool)
        marks[is_text] = [bool(cell) and is_placeholder(cell) for cell in compress(cells, is_text)]
        columns.clear(name, marks | (~needed & is_text))
    figures = columns.numbers(name)
    codes = marks | _codes(column, figures)
    figures = np.where(codes, np.nan, figures)
    missing = codes & needed
    if not missing.any():
        return figures
    remedy = "Put the true figure in its place, or choose other years with start_year and years."
    if column.is_simulated:
        remedy = "Put the true figure in its place, or remove that path."
    elif column.years is None:
        known = column.periods[~np.isnan(figures)]
        gaps = column.periods[missing]
        remedy = "Put the true figure in its place, or choose years without such a gap with `rows`."
        if len(known) and not np.any((gaps > known.min()) & (gaps < known.max())):
            line = columns.advice(codes={name: {cells[row]: "" for row in np.flatnonzero(missing)}})
            remedy = f"To leave out the years that have one, write: {line}"
    columns.refuse_once(missing, f"{name} {cells[missing.argmax()]} is a code for a missing value. {remedy}")
    return figures


def _index_returns(column: RateColumn, levels: Floats, needed: Mask) -> Floats:
    """Return each period's level over that of the period before, less 1."""
    columns = column.columns
    name = column.name
    columns.refuse_once(
        needed & (levels <= 0),
        f'{name} is not above 0, as the level of an index is. Correct it or, for rates, remove the unit "index".',
    )
    levels = np.where(levels > 0, levels, np.nan)
    by_period = dict(zip(column.periods.tolist(), levels.tolist(), strict=True))
    if column.years is not None and (first := column.years[0] * column.per_year) - 1 not in by_period:
        columns.refuse_once(
            column.periods == first,
            f"the change of {name} in {column.years[0]} needs the level at the end of {column.years[0] - 1} too. "
            "Add it, or start a year later.",
        )
    columns.notes.append(f"{columns.sheet.title}: {name} is read as an index, with its level at each period's end.")
    levels_before = np.array([by_period.get(period - 1, math.nan) for period in column.periods.tolist()])
    rates = levels / levels_before - 1
    leaps = column.used & (np.abs(np.log1p(rates)) > _largest_step(column))
    if leaps.any() and not (column.is_simulated and leaps.mean() < _SHARE_OF_EXTREMES / 100):
        doubt = f"{name} changes by {rates[leaps.argmax()]:+.0%}. Check that all figures are levels on one base."
        columns.warn(leaps, doubt)
    return np.asarray(rates)


def _largest_step(column: RateColumn) -> float:
    """Return the most by which the logarithm of an ordinary index moves in one period."""
    return (0.3 if column.name == "inflation" else 0.9) / math.sqrt(column.per_year)


def _moves_like_index(column: RateColumn, series: Floats) -> bool:
    """Return whether the figures are all positive, mostly near the one before, and never far from it."""
    if len(series) < 2 or series.min() <= 0 or series.min() == series.max():
        return False
    steps = np.abs(np.diff(np.log(series))) / _largest_step(column)
    return bool(np.quantile(steps, 0.75) < 0.5 and steps.max() < 3)


def _too_high_for_rates(column: RateColumn, written: Floats) -> bool:
    """Return whether the figures are all positive, and so high that they are no rates even in per cent."""
    series = column.in_order(written)
    used = written[column.used & ~np.isnan(written)]
    if not len(series) or series.min() <= 0:
        return False
    level = np.median(series)
    if len(used) and _moves_like_index(column, series):
        level = max(level, np.median(used))
    if len(series) == 1:
        return bool(level >= 100)
    return bool(level > _HIGHEST_USUAL_PER_CENT / math.sqrt(column.per_year))


def _index_remedy(column: RateColumn) -> str:
    """Return the advice for figures that look like the levels of an index."""
    return (
        f"The figures look like the levels of an index, and not like rates. To read their changes, write: "
        f"{column.line('index')}\n  Only if they are rates after all, put a % sign in their heading and give no unit."
    )


def _remedy(column: RateColumn, figures: Floats, *, may_be_fractions: bool) -> str:
    """Return the readings that a column of bare figures allows, each with its line to paste."""
    series = column.in_order(figures)
    if _too_high_for_rates(column, figures):
        return _index_remedy(column)
    offers = []
    if may_be_fractions:
        offers.append(f"If that is true, write: {column.line('one')}")
    if _moves_like_index(column, series):
        is_long = len(series) > 2
        around_one = series.min() > 0.5 and series.max() < 1.5
        rises = np.mean(np.diff(series) > 0) > 0.7
        is_named = _NAMES_LEVELS.search(column.columns.heading(column.name))
        if is_named or (is_long and series[0] in _USUAL_BASES) or (len(series) > 7 and rises):
            return _index_remedy(column)
        if around_one and series.min() < 1 < series.max() and not rises:
            return (
                "A factor such as 1.05 is no rate and no index: give its change, 0.05. "
                "If the figures are rates in per cent, put a % sign in their heading."
            )
        step = f"{series[0]:g} to {series[1]:g} is a change of {series[1] / series[0] - 1:+.1%}"
        offers.append(f"If they are the levels of an index, so that {step}, write: {column.line('index')}")
    offers.append(f"If they are rates in per cent, write: {column.line('per-cent')}")
    return "\n  ".join(offers)


def _check_unit(column: RateColumn, rates: Floats, left_out: Floats, cells: list[str]) -> None:
    """Refuse figures whose unit is in doubt. Rows that are not used help to tell fractions from per cent."""
    columns = column.columns
    name = column.name
    known = ~np.isnan(rates)
    says_per_cent = unit_of(columns.heading(name)) == "per-cent" or "%" in "".join(cells)
    if columns.stated_unit(name) and not says_per_cent and _too_high_for_rates(column, _as_written(column, rates)):
        refused = column.used & known
        row = int(refused.argmax())
        columns.refuse_once(refused, f"{name} {cells[row]} would be {rates[row]:.0%}. {_index_remedy(column)}")
        return
    bare = ~columns.has_unit(name) & known
    if bare.any():
        _check_bare_figures(column, rates, bare, left_out)


def _check_bare_figures(column: RateColumn, rates: Floats, bare: Mask, left_out: Floats) -> None:
    """Refuse, or warn of, figures without a unit that are too large to be fractions."""
    columns = column.columns
    name = column.name
    used = column.used
    whole = np.append(rates[bare], left_out)
    looks_per_cent = bool(np.any(whole <= -1) or 3 * np.sum(np.abs(whole) > 1) > len(whole))
    # A year may double a fund now and then. A month or a quarter that does so puts the whole column in doubt.
    all_in_doubt = looks_per_cent or column.per_year > 1
    least = (0.2 if name == "inflation" else 0.5) / math.sqrt(column.per_year)
    if column.is_simulated and not looks_per_cent and np.mean(np.abs(whole) >= least) < _SHARE_OF_EXTREMES:
        return
    may_be_fractions = not looks_per_cent and (column.per_year == 1 or np.mean(np.abs(whole) >= least) < 0.2)
    large = bare & (np.abs(rates) > 1)
    high = used & bare & (np.abs(rates) >= least)
    figures = np.where(bare, rates, np.nan)
    if len(whole) > 2 and whole.min() > 0.5 and _moves_like_index(column, column.in_order(figures)):
        large = bare  # an index that has fallen below its base of 1
    remedy = _remedy(column, figures, may_be_fractions=bool(may_be_fractions))
    doubtful = large & columns.sound & (used | all_in_doubt)
    if doubtful.any():
        row = int(doubtful.argmax())
        columns.refuse_once(doubtful, f"{name} {columns.text(name)[row]} would be {rates[row]:.0%}. {remedy}")
    elif all_in_doubt and np.any(np.abs(left_out) > 1):
        figure = left_out[np.abs(left_out).argmax()]
        fault = f"{name} has {figure:g} in a row that is left out, which would be {figure:.0%}."
        columns.refuse_once(used & bare, f"{fault} {remedy}")
    elif high.any():
        rate = rates[high.argmax()]
        columns.warn(
            high, f"{name} {rate:g} is taken as {rate:.0%}. {_remedy(column, figures, may_be_fractions=False)}"
        )
    elif large.any():
        place = columns.place(int(large.argmax()))
        columns.notes.append(f"{place}: {name} is above 100 %, in a year that is not used.")
