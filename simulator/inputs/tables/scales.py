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

_MAY_BE_A_SCALE = (
    "the trend's figures are read as F in exp(−F·years); if they are an improvement scale, whose rates r compound as "
    "(1 − r)^years, say `improvement = true` in the trend"
)


def read_trend(found: list[ColumnSeries], settings: TrendSettings, file: str) -> Trend:
    """The trend that the settings pick among a file's series."""
    if settings.column is None:
        found = [series for series in found if series.measure == "trend"] or found
    left, _ = fitting_series(found, settings, file)
    left = [series for series in left if series.measure == "trend"] or left
    if settings.period is None and (settings.by or count_years(left) >= MANY_YEARS):
        return _scale(one_a_year(left, settings, file), settings)
    hint = ' If they are the years of one scale, say `by = "calendar-year"`.' * (count_years(left) > 1)
    series = only(left, settings, file, hint)
    is_scale = series.is_published and not any("trend" in word.lower() for word in series.words)
    improvement = is_scale if settings.improvement is None else settings.improvement
    figures, falls = _falls_of(series, settings, improvement)
    origin = origin_of(series, figures)
    if improvement:
        return Trend(falls[None], f"{origin}, as yearly improvements", figures.first)
    is_unsaid = settings.improvement is None and not series.is_published
    return Trend(falls[None], origin, figures.first, notes=(_MAY_BE_A_SCALE,) if is_unsaid else ())


def _falls_of(series: ColumnSeries, settings: TrendSettings, improvement: bool) -> tuple[AgeFigures, Rates]:
    """A series' figures, and the yearly falls of ln q that they stand for."""
    figures = read_figures(series, settings.decimal, with_open_ends=True)
    if series.measure in BEST_FIRST and "trend" not in (settings.columns or {}):
        raise InputError(f"{origin_of(series, figures)} holds {series.measure}, not a trend. Choose another `column`.")
    size = UNITS[settings.unit or (None if figures.carry_unit else series.own_unit) or "one"]
    rates = np.array(figures.values) / size
    for rate, place in zip(rates, figures.places, strict=True):
        if abs(rate) > STEEPEST_TREND:
            in_per_cent = size == 1 and abs(rates).max() <= 100 * STEEPEST_TREND and not guessed_measure(figures)
            remedy = ' If its figures are in per cent, say `unit = "per-cent"`.' * bool(in_per_cent)
            raise InputError(
                f"{place}: a trend of {rate:g} would change mortality by over {STEEPEST_TREND:.0%} a year. "
                f"Check the `column` and the `unit`.{remedy}"
            )
    return figures, -portable.log1p(-rates) if improvement else rates


def _scale(yearly: dict[YearSpan, ColumnSeries], settings: TrendSettings) -> Trend:
    """An improvement scale by age and calendar year. A span of years gives each of them its rates."""
    improvement = settings.improvement is not False
    read = [_falls_of(series, settings, improvement) for series in yearly.values()]
    ages = np.arange(min(figures.first for figures, _ in read), max(figures.last for figures, _ in read) + 1)
    years = [year for first, last in yearly for year in range(first, last + 1)]
    file = next(iter(yearly.values())).sheet.title
    for year, following in itertools.pairwise(years):
        if following != year + 1:
            raise InputError(
                f"{file}: the year {following} follows {year}, and a scale needs one rate for every year. "
                "Fill the gap, or pick one year with `period`."
            )
    falls = [portable.interp(ages, np.arange(figures.first, figures.last + 1), row) for figures, row in read]
    origin = source_of(yearly, f"ages {ages[0]} to {ages[-1]}, years {years[0]} to {years[-1]}")
    repeated = np.repeat(falls, [last - first + 1 for first, last in yearly], axis=0)
    return Trend(repeated, origin + ", as yearly improvements" * improvement, int(ages[0]), years[0])
