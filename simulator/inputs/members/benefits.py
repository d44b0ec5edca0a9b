"""What a member's death leaves to others, as a members file gives it: a death benefit, or a spouse's pension."""

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import ABSENT, Columns, fold
from simulator.inputs.members.lives import AGE_KEYS, LifeColumns, Numbers, read_lives
from simulator.inputs.members.status import death_years
from simulator.inputs.reading import Reading

MONEY_BACK = -1.0
"""Stands for money back among the shares of `read_death_benefits`."""
_MONEY_BACK = ("money-back", "cash refund", "Rückgewähr", "Kapitalrückgewähr", "Beitragsrückgewähr", "Restkapital")
_NONE = ("no", "nein", "keine", "ohne")


def read_shares(columns: Columns, name: str) -> NDArray[np.float64]:
    """Return a column of shares from 0 to 1, with 0 for an empty cell."""
    columns.recode(name, lambda cell: None if isinstance(cell, str) and fold(cell) in _NONE else cell)
    shares = np.nan_to_num(columns.numbers(name))
    has_per_cent_heading = columns.unit(name) == "per-cent" and columns.stated_unit(name) is None
    if has_per_cent_heading and shares.max(initial=0) <= 0.01:
        line = columns.advice(units={name: "one"})
        columns.refuse_once(columns.sound & (shares > 0), f"{name} is 1 % or less. If 0.6 means 60 %, write: {line}")
    remedy = _remedy_for_shares(columns, name, shares)
    columns.refuse_once((shares < 0) | (shares > 1), f"{name} is not a share from 0 to 1. {remedy}")
    return shares.clip(0, 1)


def _remedy_for_shares(columns: Columns, name: str, shares: NDArray[np.float64]) -> str:
    """Return the advice for a column in which a share is not from 0 to 1."""
    # Beside 60, a bare 0.6 is no figure in per cent.
    has_fractions = np.any((shares > 0) & (shares <= 1) & ~columns.has_unit(name) & columns.stated(name))
    if has_fractions:
        return "Correct it, and write all shares in one way, such as 0.6 or 60%."
    could_be_per_cent = np.all((shares >= 0) & (shares <= 100)) and columns.unit(name) == "one"
    if could_be_per_cent:
        return f"If the column is in per cent, write: {columns.advice(units={name: 'per-cent'})}"
    return f"Correct it or, to leave the column out, write: {columns.advice(columns={name: False})}"


def read_death_benefits(columns: Columns) -> NDArray[np.float64]:
    """Return each row's share for the heirs, or `MONEY_BACK`."""
    money_back = columns.choice("death_benefit", dict.fromkeys(_MONEY_BACK, 1), other=0) == 1
    columns.clear("death_benefit", money_back)
    return np.where(money_back, MONEY_BACK, read_shares(columns, "death_benefit"))


def read_spouses(reading: Reading, columns: Columns, entry_year: Numbers) -> tuple[NDArray[np.float64], LifeColumns]:
    """Return each row's share for a spouse, which is 0 for a single life, and the spouses."""
    share = read_shares(columns, "spouse_share")
    ages = [f"spouse_{key}" for key in AGE_KEYS]
    died = death_years(columns, "spouse_", entry_year, reading.keys.first_period)
    widowed = (died != ABSENT) & (died < entry_year)
    columns.warn(
        (died >= entry_year) & (died <= reading.keys.start_year + 200),
        "the spouse dies after the entry, and that date is not used. List it as a spouse_death in a history.",
    )
    described = ~widowed & (columns.filled(*ages) | columns.stated("spouse_sex", "spouse_table"))
    lacks_share = described & columns.stated(*ages) & ~columns.filled("spouse_share")
    if "spouse_share" in columns:
        doubt = "there is a spouse, but spouse_share is empty, so the spouse gets no pension. Write 0 if that is meant."
    else:
        line = columns.advice(defaults={"spouse_share": 0.6})
        doubt = f"there is a spouse but no spouse_share, so the spouse gets no pension. To give one, write: {line}"
    columns.warn(lacks_share, doubt)
    columns.warn(
        ~described & ~widowed & (share > 0) & columns.stated("spouse_share"),
        "there is a spouse_share but no spouse's age or birth, so the member counts as a single life. If the file has "
        f"them, write: {columns.advice(columns={'spouse_birth_date': '...'})}",
    )
    share = np.where(described, share, 0.0)
    for key in (*AGE_KEYS, "sex", "table", "pricing_table", "actual_table"):
        columns.clear(f"spouse_{key}", share == 0)
    return share, read_lives(reading, columns, "spouse_", share > 0, entry_year)
