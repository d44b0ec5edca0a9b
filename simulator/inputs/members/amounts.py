"""The money in a members file: capital, and premiums and running pensions as yearly amounts."""

import numpy as np

from simulator.inputs.files import ABSENT, FREQUENCIES, Columns, fold
from simulator.inputs.members.lives import Numbers
from simulator.inputs.members.unused import says_something
from simulator.scenario.limits import MAX_AMOUNT
from simulator.scenario.model import MONEY

_GERMAN = {12: ("monatlich", "mtl."), 4: ("vierteljährlich", "quartalsweise"), 2: ("halbjährlich",), 1: ("jährlich",)}
_FREQUENCIES = (
    {word: times for word, (times, _) in FREQUENCIES.items()}
    | {word: times for times, words in _GERMAN.items() for word in words}
    | {"annual": 1, "annually": 1, "p.a.": 1, "semi-annual": 2, "semi-annually": 2, "p.m.": 12}
)


def lacks_frequency(columns: Columns, name: str) -> bool:
    """Whether there are such amounts, and neither their heading nor a `frequency` says how often they are due."""
    unsaid = any(columns.times_a_year(part) is None for part in columns.parts(name))
    return unsaid and "frequency" not in columns and bool(columns.filled(name).any())


def frequency_remedy(columns: Columns, name: str, frequency: str) -> str:
    """How to say that the premiums or the pensions have this frequency. A default would hold for both."""
    other = "pension" if name == "premium" else "premium"
    if lacks_frequency(columns, other):
        return f"head the column '{frequency} {name}'."
    return f"write: {columns.advice(defaults={'frequency': frequency})}"


def _yearly(columns: Columns, name: str) -> Numbers:
    """A year's total of one or several columns. A heading that says how often it is due outranks `frequency`."""
    total = np.zeros(len(columns), np.int64)
    for part in columns.parts(name):
        amounts = np.maximum(columns.millionths(part, MAX_AMOUNT), 0)
        if (times := columns.times_a_year(part)) is not None:
            each = np.where(columns.stated(name), times, 1)
        elif "frequency" in columns and amounts.any():
            columns.require(amounts > 0, "frequency")
            each = np.maximum(columns.choice("frequency", _FREQUENCIES, rows=amounts > 0), 1)
        else:
            each = np.ones(len(columns), np.int64)
            if name == "pension" and fold(columns.heading(part)) != name:
                remedy = frequency_remedy(columns, name, "monthly")
                columns.warn(amounts > 0, f"the pension is taken as that of a year. If it is a month's, {remedy}")
        too_high = amounts > (MAX_AMOUNT * MONEY - total) // each
        columns.refuse(
            too_high, lambda _: f"{name} is above the limit of {MAX_AMOUNT:,} a year. Count in a larger unit."
        )
        total += np.where(too_high, 0, amounts) * each
    return total


def read_premiums(columns: Columns) -> Numbers:
    """Each row's yearly premium in millionths."""
    return _yearly(columns, "premium")


def read_capital(columns: Columns) -> Numbers:
    """Each row's capital in millionths, or 0."""
    total = np.zeros(len(columns), np.int64)
    for part in columns.parts("capital"):
        total = np.minimum(total + np.maximum(columns.millionths(part, MAX_AMOUNT), 0), MAX_AMOUNT * MONEY + 1)
    fault = f"capital is above the limit of {MAX_AMOUNT:,}. Count in a larger unit."
    columns.refuse(total > MAX_AMOUNT * MONEY, lambda _: fault)
    return total


def read_pensions(columns: Columns, capital: Numbers, premium: Numbers) -> Numbers:
    """The yearly pension that each row has in place of capital, in millionths, or 0."""
    unused = (capital > 0) | ((premium > 0) & columns.stated("capital"))
    if "pension" in columns:
        has_pension = columns.stated("pension") & says_something(columns, "pension")
        doubt = "there is both capital and a pension. The capital is taken, and the pension follows from it."
        if has_pension.all() and not premium.any():
            doubt += f" If all the pensions are running, you may write: {columns.advice(columns={'capital': False})}"
        columns.warn(unused & has_pension, doubt)
        columns.clear("pension", unused)
    return _yearly(columns, "pension")


def doubt_small_premiums(columns: Columns, capital: Numbers, premium: Numbers) -> None:
    """Warn where all premiums are so small that they look like rates, as those of a cell in per cent format do."""
    if 0 < premium.max(initial=ABSENT) <= 30 * MONEY and premium.max() < capital.max() // 500:
        columns.warn(
            premium > 0, "all premiums are so small that they may be shares of a salary. They are taken as amounts."
        )
