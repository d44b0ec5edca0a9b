"""Reads trends: one column by age, or an improvement scale by age and calendar year."""

import itertools

import numpy as np

from simulator import portable
from simulator.errors import InputError
from simulator.inputs.tables.choice import fitting_series
from simulator.inputs.tables.figures import AgeFigures, origin_of, read_figures
from simulator.inputs.tables.listing import MANY_YEARS, count_years, one_a_year, only
from simulator.inputs.tables.measures import BEST_FIRST, guessed_measure
from simulator.inputs.tables.series import ColumnSeries
from simulator.inputs.tables.settings import STEEPEST_TREND, TrendSettings
from simulator.inputs.tables.words import UNITS, YearSpan
from simulator.inputs.tables.years import source_of
from simulator.mortality.table import Rates
from simulator.mortality.trends import Trend

_AS_IMPROVEMENTS = ", as yearly improvements"
_MAY_BE_A_SCALE = (
    "the trend's figures are read as F in exp(−F·years); if they are an improvement scale, whose rates r compound as "
    "(1 − r)^years, say `improvement = true` in the trend"
)


def read_trend(found: list[ColumnSeries], settings: TrendSettings, file: str) -> Trend:
    """Return the trend that the settings pick among a file's series."""
    if settings.column is None:
        found = _trends_if_any(found)
    fitting, _ = fitting_series(found, settings, file)
    left = _trends_if_any(fitting)
    if settings.period is None and (settings.by or count_years(left) >= MANY_YEARS):
        return _scale(one_a_year(left, settings, file), settings)
    hint = ' If they are the years of one scale, say `by = "calendar-year"`.' if count_years(left) > 1 else ""
    return _trend_by_age(only(left, settings, file, hint), settings)


def _trends_if_any(found: list[ColumnSeries]) -> list[ColumnSeries]:
    """Return the series that are marked as trends, or all if none is."""
    return [series for series in found if series.measure == "trend"] or found


def _trend_by_age(series: ColumnSeries, settings: TrendSettings) -> Trend:
    """Return the trend of one column, which is the same in every year."""
    is_scale = series.is_published and not any("trend" in word.lower() for word in series.words)
    improvement = is_scale if settings.improvement is None else settings.improvement
    figures, falls = _falls_of(series, settings, improvement)
    origin = origin_of(series, figures)
    if improvement:
        origin += _AS_IMPROVEMENTS
    is_in_doubt = settings.improvement is None and not series.is_published
    return Trend(falls[np.newaxis], origin, figures.first, notes=(_MAY_BE_A_SCALE,) if is_in_doubt else ())


def _falls_of(series: ColumnSeries, settings: TrendSettings, improvement: bool) -> tuple[AgeFigures, Rates]:
    """Return a series' figures, and the yearly falls of ln q that they stand for."""
    figures = read_figures(series, settings.decimal, with_open_ends=True)
    if series.measure in BEST_FIRST and "trend" not in (settings.columns or {}):
        raise InputError(f"{origin_of(series, figures)} holds {series.measure}, not a trend. Choose another `column`.")
    files_unit = None if figures.carry_unit else series.own_unit
    divisor = UNITS[settings.unit or files_unit or "one"]
    rates = np.array(figures.values) / divisor
    for rate, place in zip(rates, figures.places, strict=True):
        if abs(rate) > STEEPEST_TREND:
            remedy = "Check the `column` and the `unit`."
            if divisor == 1 and abs(rates).max() <= 100 * STEEPEST_TREND and not guessed_measure(figures):
                remedy += ' If its figures are in per cent, say `unit = "per-cent"`.'
            raise InputError(
                f"{place}: a trend of {rate:g} would change mortality by over {STEEPEST_TREND:.0%} a year. {remedy}"
            )
    falls = -portable.log1p(-rates) if improvement else rates
    return figures, falls


def _scale(yearly: dict[YearSpan, ColumnSeries], settings: TrendSettings) -> Trend:
    """Return an improvement scale by age and calendar year. A span of years gives each of them its rates."""
    improvement = settings.improvement is not False
    read = [_falls_of(series, settings, improvement) for series in yearly.values()]
    first_age = min(figures.first for figures, _ in read)
    last_age = max(figures.last for figures, _ in read)
    years = [year for first, last in yearly for year in range(first, last + 1)]
    _check_every_year(years, next(iter(yearly.values())).sheet.title)

    ages = np.arange(first_age, last_age + 1)
    by_span = [portable.interp(ages, np.arange(figures.first, figures.last + 1), falls) for figures, falls in read]
    by_year = np.repeat(by_span, [last - first + 1 for first, last in yearly], axis=0)
    origin = source_of(yearly, f"ages {first_age} to {last_age}, years {years[0]} to {years[-1]}")
    if improvement:
        origin += _AS_IMPROVEMENTS
    return Trend(by_year, origin, first_age, years[0])


def _check_every_year(years: list[int], file: str) -> None:
    for year, following in itertools.pairwise(years):
        if following != year + 1:
            raise InputError(
                f"{file}: the year {following} follows {year}, and a scale needs one rate for every year. "
                "Fill the gap, or pick one year with `period`."
            )
