"""Reads a language's catalogue, and writes numbers, money and dates in that language."""

import calendar
import datetime
import math
import re
import tomllib
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from pathlib import Path

from ledger.model.periods import Period
from ledger.model.records import Rule
from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.output.words.english import DASH, NO_BREAK, percent
from simulator.settlement.rules import sharing_rule

LANGUAGES = ("en", "de")
"""Each has its catalogue in a folder beside this file. A group of texts stands in one file."""
_LONGEST_CURRENCY = 12
_SPACE_BEFORE_PER_CENT = re.compile(r"(?<=\d) %")


@cache
def catalogue(language: str) -> dict[str, dict[str, str]]:
    """Return a language's texts, by group and name.

    A rule that the catalogue does not have goes by its name in a scenario, and by its own sentence in English.
    """
    groups: dict[str, dict[str, str]] = {}
    for file in sorted(Path(__file__).with_name(language).glob("*.toml")):
        groups |= tomllib.loads(file.read_text("utf-8"))
    for rule in Rule:
        groups["design"].setdefault(rule.label, rule.label)
        groups["the"].setdefault(rule.label, groups["common"]["other_rule"].format(rule=rule.label))
        groups["is"].setdefault(rule.label, sharing_rule(rule.value).sentence)
    for texts in groups.values():
        for name, text in texts.items():
            texts[name] = _SPACE_BEFORE_PER_CENT.sub(f"{NO_BREAK}%", text)
    return groups


class Wording:
    """One language and currency. Calling it with a key, such as `answer.clear`, gives that text, filled in."""

    def __init__(self, language: str, currency: str) -> None:
        if language not in LANGUAGES:
            raise InputError(f"there is no paper in {shown(language)}. Give --language {' or '.join(LANGUAGES)}.")
        if not isinstance(currency, str) or len(currency) > _LONGEST_CURRENCY or not currency.isprintable():
            raise InputError(f"the currency is {shown(currency)}. Give a sign or a short code, such as € or CHF.")
        self.language = language
        self.currency = currency.strip()
        self._texts = catalogue(language)
        self._marks = str.maketrans({".": self("format.decimal_mark"), ",": self("format.thousands_mark")})

    def __call__(self, key: str, /, **blanks: object) -> str:
        group, name = key.split(".")
        return self._texts[group][name].format_map(blanks)

    def names(self, group: str) -> list[str]:
        """Return the names of a group's texts, in the catalogue's order."""
        return list(self._texts[group])

    def listed(self, items: Sequence[str], joint: str = "and") -> str:
        """Join some items, as in "a, b and c"."""
        if len(items) < 2:
            return "".join(items)
        return f"{', '.join(items[:-1])} {self(f'joint.{joint}')} {items[-1]}"

    def marks(self, figure: str) -> str:
        """Give this language's marks for decimals and thousands to a figure that was written the English way."""
        return figure.translate(self._marks)

    def number(self, value: float, places: int | None = 0) -> str:
        """Write a number. With None for the places, a setting keeps the digits that it was given with."""
        if not math.isfinite(value):
            return DASH
        return self.marks(f"{value:g}" if places is None else f"{value:,.{places}f}")

    def percent(self, fraction: float, places: int | None = 1) -> str:
        """Write a fraction in per cent."""
        return self.marks(percent(fraction, places))

    def money(self, amount: float, places: int | None = None) -> str:
        """Write an amount with its currency. Without `places`, only a small amount has cents."""
        if places is None:
            places = money_places([amount])
        figure = self.number(amount, places)
        if not self.currency or figure == DASH:
            return figure
        is_code = self.currency[-1].isalpha()
        pattern = "format.money_with_code" if is_code else "format.money_with_sign"
        return self(pattern, figure=figure, currency=self.currency)

    def exact_money(self, amount: Decimal, plus: str = "") -> str:
        """Write an amount to the cent. A gain has `plus` before it."""
        return _sign(amount, plus) + self.money(float(abs(round(amount, 2))), 2)

    def exact_percent(self, fraction: Decimal, plus: str = "") -> str:
        """Write a fraction to a hundredth of a per cent. A gain has `plus` before it."""
        per_cent = 100 * fraction
        return f"{_sign(per_cent, plus)}{self.number(float(abs(per_cent)), 2)}{NO_BREAK}%"

    def first_month(self, period: Period) -> str:
        """Write the month with which a period begins, and its year."""
        months_before = (period.number - 1) * 12 // period.per_year
        return self._month(months_before + 1, period.year)

    def last_month(self, period: Period) -> str:
        """Write the month with which a period ends, and its year."""
        return self._month(period.number * 12 // period.per_year, period.year)

    def day(self, period: Period, *, last: bool = False) -> str:
        """Write the first day of a period, or its last."""
        if not last:
            return self._day(1, (period.number - 1) * 12 // period.per_year + 1, period.year)
        month = period.number * 12 // period.per_year
        return self._day(calendar.monthrange(period.year, month)[1], month, period.year)

    def date(self, day: datetime.date) -> str:
        """Write a date with the name of its month."""
        return self._day(day.day, day.month, day.year)

    def _day(self, day: int, month: int, year: int) -> str:
        return self("format.day", day=day, month=self._month(month, year))

    def _month(self, number: int, year: int) -> str:
        return self("format.month", month=self(f"month.{number}"), year=year)


def money_places(amounts: Sequence[float]) -> int:
    """Return the decimals for amounts that stand side by side: none once one of them reaches a hundred."""
    any_positive = any(amount > 0 for amount in amounts)
    any_large = any(amount >= 100 for amount in amounts)
    return 2 if any_positive and not any_large else 0


def _sign(figure: Decimal, plus: str) -> str:
    """Return the sign of a figure. One that rounds to 0.00 has none."""
    if round(figure, 2) == 0:
        return ""
    return plus if figure > 0 else "−"
