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
    if len(digits) > 2:
        return int(digits)
    if years_from is None:
        raise NoCentury(f"{shown(cell)} does not say its century.")
    return years_from + (int(digits) - years_from) % 100


def month_number(text: str) -> int:
    """The number of a month that is given by its number or its English or German name, or else 0."""
    return int(text) * (int(text) <= 12) if text.isdecimal() and len(text) < 3 else _MONTH.get(text[:3].casefold(), 0)


def parse_period(cell: object, years_from: int | None = None) -> date | None:
    """The first day of a year, a quarter or a month, such as 2025, Q1 2025, 2025-03 or Mar 2025; else None."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _PERIODS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    month = month_number(parts.get("month") or parts["name"] or parts.get("dotted") or "1")
    if quarter := parts.get("quarter"):
        month = 3 * int(quarter) - 2
    return date(_full_year(cell, parts["year"], years_from), month, 1) if month else None


def date_order(cells: Iterable[object]) -> Order | None:
    """Whether days or months come first, if the cells prove one and not the other."""
    pairs = [match for cell in cells if isinstance(cell, str) and (match := _YEAR_LAST.match(cell))]
    day_first = any(int(match[1]) > 12 >= int(match[3]) for match in pairs)
    month_first = any(int(match[3]) > 12 >= int(match[1]) for match in pairs)
    if day_first == month_first:
        return None
    return "day-first" if day_first else "month-first"


def half_converted(cells: Collection[object]) -> bool:
    """Whether a spreadsheet made dates of only those texts that it could read with day and month swapped."""
    days = [cell for cell in cells if isinstance(cell, date)]
    texts = [match for cell in cells if isinstance(cell, str) and (match := _YEAR_LAST.match(cell))]
    swappable = all(day.day <= 12 for day in days) and any(day.day != day.month for day in days)
    return swappable and bool(texts) and all(max(int(match[1]), int(match[3])) > 12 for match in texts)


def _parts(text: str, order: Order | None) -> tuple[str, int, int] | None:
    """The year as written, the month and the day."""
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
        return year, int(month), int(day)
    if match := _NAMED.fullmatch(text):
        return match[5], _MONTH.get((match[2] or match[3])[:3].casefold(), 0), int(match[1] or match[4])
    if not (match := _YEAR_LAST.fullmatch(text)):
        return None
    first, second = int(match[1]), int(match[3])
    if order is None and match[2] != "." and first != second and max(first, second) <= 12:
        raise AmbiguousCell(
            f"{shown(text)} may have the day or the month first, and the file's other dates do not decide. "
            'Give the file the option dates = "day-first" or dates = "month-first".'
        )
    month_first = order == "month-first" or (order is None and match[2] != "." and second > 12)
    return (match[4], first, second) if month_first else (match[4], second, first)


def parse_date(
    cell: object, order: Order | None, years_from: int | None = None, day_zero: date = USUAL_DAY_ZERO
) -> date:
    """The date in a cell. With dots the day comes first, unless `order` says otherwise.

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
    parts = _parts(text, order)
    year = _full_year(cell, parts[0], years_from) if parts else 0
    try:
        if parts is not None:
            return date(year, parts[1], parts[2])
    except ValueError:
        pass
    raise CellError(f"{shown(cell)} is no date{f' ({order})' if order else ''}. Write it as 1955-12-31 or 31.12.1955.")
