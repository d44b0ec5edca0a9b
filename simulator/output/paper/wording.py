"""The paper's language: its sentences, and its way of writing numbers and money."""

import math
import re
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ledger.model.records import Rule
from simulator.errors import InputError
from simulator.inputs.files import shown
from simulator.output.report.words import DASH, percent
from simulator.settlement.rules import sharing_rule

LANGUAGES = ("en", "de")
"""In the order of the texts in words.toml."""
_LONGEST_CURRENCY = 12
_GERMAN_MARKS = str.maketrans(",.", ".,")


@cache
def texts() -> dict[str, list[str]]:
    """Each text in every language, under a key such as `answer.clear`.

    A rule that words.toml does not have goes by its name in a scenario, and by its own sentence in English.
    """
    groups = tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))
    for rule in Rule:
        groups["design"].setdefault(rule.label, [rule.label] * len(LANGUAGES))
        groups["the"].setdefault(rule.label, [f"the {rule.label} pool", f"das Modell {rule.label}"])
        groups["is"].setdefault(rule.label, [sharing_rule(rule.value).sentence] * len(LANGUAGES))
    return {f"{group}.{key}": both for group, keys in groups.items() for key, both in keys.items()}


class Wording:
    """Calling it gives a text, with its blanks filled in."""

    def __init__(self, language: str, currency: str) -> None:
        if language not in LANGUAGES:
            raise InputError(f"there is no paper in {shown(language)}. Give --language {' or '.join(LANGUAGES)}.")
        if not isinstance(currency, str) or len(currency) > _LONGEST_CURRENCY or not currency.isprintable():
            raise InputError(f"the currency is {shown(currency)}. Give a sign or a short code, such as € or CHF.")
        self.language, self.currency = language, currency.strip()

    def __call__(self, key: str, **values: object) -> str:
        text = texts()[key][LANGUAGES.index(self.language)]
        return re.sub(r"(?<=\d) %", "\u00a0%", text).format_map(values)

    def marks(self, figure: str) -> str:
        """A figure that was written the English way, with this language's decimal mark."""
        return figure.translate(_GERMAN_MARKS) if self.language == "de" else figure

    def number(self, value: float, places: int | None = 0) -> str:
        """With None for the places, a setting keeps the digits that it was given with."""
        return self.marks(f"{value:g}" if places is None else f"{value:,.{places}f}") if math.isfinite(value) else DASH

    def percent(self, fraction: float, places: int | None = 1) -> str:
        """A fraction in per cent."""
        return self.marks(percent(fraction, places))

    def money(self, amount: float, places: int | None = None) -> str:
        """English has the currency first, and German has it last."""
        figure = self.number(amount, money_places([amount]) if places is None else places)
        currency = self.currency
        if not currency or figure == DASH:
            return figure
        if self.language == "de":
            return f"{figure}\u00a0{currency}"
        return currency + "\u00a0" * currency[-1].isalpha() + figure

    def listed(self, items: Sequence[str], joint: str = "and") -> str:
        """As in "a, b and c"."""
        return f" {self(f'common.{joint}')} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def money_places(amounts: Sequence[float]) -> int:
    """The decimals for amounts that stand side by side: none once one of them reaches a hundred."""
    return 2 if any(amount > 0 for amount in amounts) and not any(amount >= 100 for amount in amounts) else 0
