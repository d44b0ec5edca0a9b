"""The money in a members file: capital, and premiums and running pensions as yearly amounts."""

import numpy as np

from simulator.inputs.files import ABSENT, FREQUENCIES, Columns, fold
from simulator.inputs.members.lives import Mask, Numbers
from simulator.inputs.members.salaries import premiums_from_salaries, rate_columns
from simulator.inputs.members.unused import says_something
from simulator.scenario.limits import MAX_AMOUNT
from simulator.scenario.model import MONEY

_GERMAN = {12: ("monatlich", "mtl."), 4: ("vierteljährlich", "quartalsweise"), 2: ("halbjährlich",), 1: ("jährlich",)}
_FREQUENCIES = (
    {word: times for word, (times, _) in FREQUENCIES.items()}
    | {word: times for times, words in _GERMAN.items() for word in words}
    | {"annual": 1, "annually": 1, "p.a.": 1, "semi-annual": 2, "semi-annually": 2, "p.m.": 12}
)


def _amount_columns(columns: Columns, name: str) -> list[str]:
    """Return the one or several columns that mean `name`, without those that are a share of salary."""
    rates = rate_columns(columns)
    return [part for part in columns.parts(name) if part not in rates]


def states_premium(columns: Columns) -> Mask:
    """Return whether each row gives a premium: as an amount, as a rate, or by a salary to which a rate applies."""
    has_rate = columns.filled("premium_rate") & columns.stated("salary")
    return columns.stated("premium", "premium_rate") | has_rate


def lacks_frequency(columns: Columns, name: str) -> bool:
    """Return whether there are such amounts, and neither heading nor `frequency` says how often they are due."""
    heading_is_silent = any(columns.times_a_year(part) is None for part in _amount_columns(columns, name))
    return heading_is_silent and "frequency" not in columns and bool(columns.filled(name).any())


def frequency_remedy(columns: Columns, name: str, frequency: str) -> str:
    """Return how to say that the premiums or the pensions have this frequency. A default would hold for both."""
    other = "pension" if name == "premium" else "premium"
    if lacks_frequency(columns, other):
        return f"head the column '{frequency} {name}'."
    return f"write: {columns.advice(defaults={'frequency': frequency})}"


def _payments_a_year(columns: Columns, name: str, part: str, due: Mask) -> Numbers:
    """Return how often a year each row's amount in the column `part` is due. The heading outranks `frequency`."""
    times = columns.times_a_year(part)
    if times is not None:
        return np.where(columns.stated(name), times, 1)
    if "frequency" in columns and due.any():
        columns.require(due, "frequency")
        return np.maximum(columns.choice("frequency", _FREQUENCIES, rows=due), 1)
    if name == "pension" and fold(columns.heading(part)) != name:
        remedy = frequency_remedy(columns, name, "monthly")
        columns.warn(due, f"the pension is taken as that of a year. If it is a month's, {remedy}")
    return np.ones(len(columns), np.int64)


def _yearly(columns: Columns, name: str) -> Numbers:
    """Return each row's total for a year, over the one or several columns that mean `name`."""
    total = np.zeros(len(columns), np.int64)
    for part in _amount_columns(columns, name):
        amounts = np.maximum(columns.millionths(part, MAX_AMOUNT), 0)
        times = _payments_a_year(columns, name, part, amounts > 0)
        too_high = amounts > (MAX_AMOUNT * MONEY - total) // times
        columns.refuse(
            too_high, lambda _: f"{name} is above the limit of {MAX_AMOUNT:,} a year. Count in a larger unit."
        )
        total += np.where(too_high, 0, amounts) * times
    return total


def read_premiums(columns: Columns) -> Numbers:
    """Return each row's yearly premium in millionths."""
    return premiums_from_salaries(columns, _yearly(columns, "premium"))


def read_capital(columns: Columns) -> Numbers:
    """Return each row's capital in millionths, or 0."""
    total = np.zeros(len(columns), np.int64)
    for part in columns.parts("capital"):
        amounts = np.maximum(columns.millionths(part, MAX_AMOUNT), 0)
        total = np.minimum(total + amounts, MAX_AMOUNT * MONEY + 1)  # just past the limit, so that nothing overflows
    fault = f"capital is above the limit of {MAX_AMOUNT:,}. Count in a larger unit."
    columns.refuse(total > MAX_AMOUNT * MONEY, lambda _: fault)
    return total


def read_pensions(columns: Columns, capital: Numbers, premium: Numbers) -> Numbers:
    """Return the yearly pension that each row has in place of capital, in millionths, or 0."""
    has_capital = (capital > 0) | ((premium > 0) & columns.stated("capital"))
    if "pension" in columns:
        has_pension = columns.stated("pension") & says_something(columns, "pension")
        doubt = "there is both capital and a pension. The capital is taken, and the pension follows from it."
        if has_pension.all() and not premium.any():
            doubt += f" If all the pensions are running, you may write: {columns.advice(columns={'capital': False})}"
        columns.warn(has_capital & has_pension, doubt)
        columns.clear("pension", has_capital)
    return _yearly(columns, "pension")


def doubt_small_premiums(columns: Columns, capital: Numbers, premium: Numbers) -> None:
    """Warn where all premiums are so small that they look like rates, as those of a cell in per cent format do."""
    highest = premium.max(initial=ABSENT)
    if 0 < highest <= 30 * MONEY and highest < capital.max() // 500:
        columns.warn(
            premium > 0, "all premiums are so small that they may be shares of a salary. They are taken as amounts."
        )
