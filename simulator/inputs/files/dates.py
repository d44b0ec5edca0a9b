"""Dates as people write them: 1955-12-31, 31.12.1955, 12/31/1955, 31 Dec 1955, or as Excel counts them."""

import re
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from typing import Literal

from simulator.inputs.files.numbers import AmbiguousCell, CellError
from simulator.inputs.files.problems import shown
from simulator.inputs.files.sheet import USUAL_DAY_ZERO

Order = Literal["day-first", "month-first"]

_TIME = re.compile(r"[T ]\s*[0-9]{1,2}:[0-9]{2}(:[0-9.,]+)?\s*([AP]M)?\s*(Z|UTC|[-+][0-9:]{2,5})?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})|([0-9]{4})([0-9]{2})([0-9]{2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_NAMED = re.compile(r"(?:([0-9]{1,2})\w{0,2}?\W+([^\W\d]+)|([^\W\d]+)\W+([0-9]{1,2})[a-z]{0,2})\W+([0-9]{4}|[0-9]{2})")
_SERIAL = re.compile(r"[0-9]{3,5}([.,][0-9]+)?")
_PERIODS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>[12][0-9]{3})(?:[.,]0|[-/ ]?(?:Q(?P<quarter>[1-4])|M?(?P<month>[0-9]{2}))"
        r"|[-/ M](?P<name>[0-9]|[^\W\d]+)|\.(?P<dotted>[0-9]{2}))?",
        r"(?:Q(?P<quarter>[1-4])|(?P<month>[0-9]{1,2})|(?P<name>[^\W\d]+)\.?)[-/. ]+(?P<year>[12][0-9]{3})",
        r"(?P<name>[^\W\d]+)\.?[- ](?P<year>[0-9]{2})",
    )
]
_MONTHS = (
    "jan jän",
    "feb",
    "mar mär mrz mae",
    "apr",
    "may mai",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct okt",
    "nov",
    "dec dez",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}


class NoCentury(CellError):
    """A date's year has two digits, and the user has not said which hundred years it lies in."""


def _full_year(cell: object, digits: str, years_from: int | None) -> int:
    """Return the year that two or four digits stand for."""
    if len(digits) > 2:
        return int(digits)
    if years_from is None:
        raise NoCentury(f"{shown(cell)} does not say its century.")
    return years_from + (int(digits) - years_from) % 100


def month_number(text: str) -> int:
    """Return the number of a month that is given by its number or its English or German name, or else 0."""
    if text.isdecimal() and len(text) < 3:
        return int(text) if int(text) <= 12 else 0
    return _MONTH.get(text[:3].casefold(), 0)


def parse_period(cell: object, years_from: int | None = None) -> date | None:
    """Return the first day of a year, a quarter or a month, such as 2025, Q1 2025, 2025-03 or Mar 2025; else None."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PERIODS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    month = month_number(parts.get("month") or parts["name"] or parts.get("dotted") or "1")
    if quarter := parts.get("quarter"):
        month = 3 * int(quarter) - 2
    return date(_full_year(cell, parts["year"], years_from), month, 1) if month else None


def _days_and_months(cells: Iterable[object]) -> list[tuple[int, int]]:
    """Return the first and the second number of each text that is a date with its year last."""
    matches = (_YEAR_LAST.match(cell) for cell in cells if isinstance(cell, str))
    return [(int(match[1]), int(match[3])) for match in matches if match]


def date_order(cells: Iterable[object]) -> Order | None:
    """Return whether days or months come first, if the cells prove one and not the other."""
    pairs = _days_and_months(cells)
    day_first = any(first > 12 >= second for first, second in pairs)
    month_first = any(second > 12 >= first for first, second in pairs)
    if day_first == month_first:
        return None
    return "day-first" if day_first else "month-first"


def half_converted(cells: Collection[object]) -> bool:
    """Return whether a spreadsheet made dates of only those texts that it could read with day and month swapped."""
    days = [cell for cell in cells if isinstance(cell, date)]
    are_swappable = all(day.day <= 12 for day in days) and any(day.day != day.month for day in days)
    if not are_swappable:
        return False
    pairs = _days_and_months(cells)
    return bool(pairs) and all(max(pair) > 12 for pair in pairs)


def _year_month_day(text: str, order: Order | None) -> tuple[str, int, int] | None:
    """Return the year as written, the month and the day."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
        return year, int(month), int(day)
    if match := _NAMED.fullmatch(text):
        day, month, year = filter(None, match.group(1, 4, 2, 3, 5))  # the day stands before the month, or after it
        return year, _MONTH.get(month[:3].casefold(), 0), int(day)
    match = _YEAR_LAST.fullmatch(text)
    if match is None:
        return None
    first = int(match[1])
    second = int(match[3])
    year = match[4]
    order_is_open = order is None and match[2] != "."
    if order_is_open and first != second and max(first, second) <= 12:
        raise AmbiguousCell(
            f"{shown(text)} may have the day or the month first, and the file's other dates do not decide. "
            'Give the file the option dates = "day-first" or dates = "month-first".'
        )
    if order == "month-first" or (order_is_open and second > 12):
        return year, first, second
    return year, second, first


def parse_date(
    cell: object, order: Order | None, years_from: int | None = None, day_zero: date = USUAL_DAY_ZERO
) -> date:
    """Return the date in a cell. With dots the day comes first, unless `order` says otherwise.

    A bare number counts the days since `day_zero`.
    """
    if isinstance(cell, date):
        return cell
    text = f"{cell:.15g}" if isinstance(cell, float) else _TIME.sub("", str(cell))
    if _SERIAL.fullmatch(text):
        days = int(re.split("[.,]", text)[0])
        if 1800 <= days <= 2300:
            raise CellError(
                f"{shown(cell)} may be a year or Excel's count of days. "
                "Write the whole date, or head a column of years birth_year."
            )
        return day_zero + timedelta(days)
    parts = _year_month_day(text, order)
    if parts is not None:
        written_year, month, day = parts
        year = _full_year(cell, written_year, years_from)
        try:
            return date(year, month, day)
        except ValueError:
            pass  # such as 31 February
    in_order = f" ({order})" if order else ""
    raise CellError(f"{shown(cell)} is no date{in_order}. Write it as 1955-12-31 or 31.12.1955.")
