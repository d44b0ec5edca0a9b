"""Maps a date to its period or its opening, for histories and operated pools alike.

A time is in calendar years, with twelve months of equal length. A period goes by its serial number.
"""

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
Numbers = NDArray[np.int64]

NEVER = 10**6
"""A year that no pool reaches."""
_ROUNDING = 1e-3
"""The part of a year by which a written time may miss an opening: 2025.167 is 1 March."""


def time_of_day(days: NDArray[np.datetime64], part_of_day: Times) -> Times:
    """Return the time at which this part of each day has passed, or NaN where there is no day."""
    months = days.astype("datetime64[M]")
    days_passed = (days - months).astype(np.int64) + part_of_day
    next_months = months + np.timedelta64(1, "M")
    days_in_month = (next_months.astype("datetime64[D]") - months).astype(np.int64)
    months_since_1970 = months.astype(np.int64) + days_passed / days_in_month
    return np.where(np.isnat(days), np.nan, 1970 + months_since_1970 / 12)


def start_of(periods: Numbers, per_year: int) -> Times:
    """Return the time of each period's opening, exactly as `Period.start` gives it."""
    year, periods_before = np.divmod(periods, per_year)
    return np.asarray(year + periods_before / per_year)


def period_at(times: Times, per_year: int) -> Numbers:
    """Return the period in which each time lies, by the same comparisons as the clock of a run.

    An infinite time lies before or after every period of a pool.
    """
    times = np.clip(times, 0, NEVER)
    periods = np.floor(times * per_year).astype(np.int64)
    periods[times < start_of(periods, per_year)] -= 1
    periods[times >= start_of(periods + 1, per_year)] += 1
    return periods


def opening_from(times: Times, per_year: int) -> Numbers:
    """Return the first period that opens at or after each time."""
    times = np.clip(times, 0, NEVER)
    year = np.floor(times)
    periods_into_year = np.ceil((times - year - _ROUNDING) * per_year)
    return np.asarray(year * per_year + periods_into_year, np.int64)
