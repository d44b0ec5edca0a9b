"""Premiums that a members file gives as a share of salary."""

import numpy as np
from numpy.typing import NDArray

from simulator.inputs.files import Columns, fold
from simulator.inputs.members.lives import Mask, Numbers
from simulator.scenario.limits import MAX_AMOUNT
from simulator.scenario.model import MONEY


def rate_columns(columns: Columns) -> list[str]:
    """Return the columns of `premium_rate` and, beside a salary, those of `premium` that are in per cent."""
    rates = [part for part in columns.parts("premium_rate") if part in columns]
    if "salary" not in columns:
        return rates
    return rates + [part for part in columns.parts("premium") if part in columns and _is_per_cent(columns, part)]


def watch_idle_salary(columns: Columns) -> None:
    """Count a salary to which no rate applies among the unused columns that look as if they change money."""
    if "salary" in columns and not rate_columns(columns):
        columns.watched[columns.heading("salary")] = "salary"


def _is_per_cent(columns: Columns, part: str) -> bool:
    if columns.unit(part) == "per-cent":
        return True
    with columns.parts_apart():
        cells = set(columns.text(part)) - {"", "0"}
    return bool(cells) and all(cell.endswith("%") for cell in cells)


def premiums_from_salaries(columns: Columns, amounts: Numbers) -> Numbers:
    """Return each row's yearly premium in millionths: the amount that it gives, or else its rate of its salary."""
    parts = rate_columns(columns)
    if not parts:
        return amounts

    with columns.parts_apart():
        rate = np.sum([_rates(columns, part) for part in parts], axis=0)
    has_amount = amounts > 0
    columns.warn(has_amount & (rate > 0), "there is both a premium and a rate. The premium is taken.")
    by_salary = (rate > 0) & ~has_amount
    columns.refuse(
        by_salary & ~columns.filled("salary"), lambda _: "there is a premium rate, but no salary. Give the salary."
    )
    premiums = rate * _yearly_salaries(columns, by_salary)
    too_high = premiums > MAX_AMOUNT * MONEY
    columns.refuse(too_high, lambda _: f"premium is above the limit of {MAX_AMOUNT:,} a year. Count in a larger unit.")
    return np.where(by_salary & ~too_high, premiums.round(), 0).astype(np.int64) + amounts


def _rates(columns: Columns, part: str) -> NDArray[np.float64]:
    """Return a column's shares of salary, with 0 for an empty cell."""
    rates = np.nan_to_num(columns.numbers(part))
    name = part.partition(" (")[0]
    columns.refuse_once(
        (rates >= 1) & ~columns.has_unit(part),
        f"{name} would be the whole salary or more. If it is in per cent, write: "
        f"{columns.advice(units={name: 'per-cent'})}",
    )
    is_unfit = (rates < 0) | (rates > 1)
    columns.refuse(is_unfit & columns.sound, lambda _: f"{name} is a share of salary. Give one from 0 to 100 %.")
    return np.where(is_unfit, 0, rates)


def _yearly_salaries(columns: Columns, needed: Mask) -> NDArray[np.float64]:
    """Return each row's salary for a year, in millionths. Only its heading can say that it is for less."""
    total = np.zeros(len(columns))
    for part in columns.parts("salary") if "salary" in columns else ():
        times = columns.times_a_year(part)
        if times is None and (fold(columns.heading(part)) != "salary" or "frequency" in columns):
            columns.warn(needed, "the salary is taken as that of a year. If it is a month's, head it 'monthly salary'.")
        total += np.maximum(columns.millionths(part, MAX_AMOUNT), 0) * float(times or 1)
    return total
