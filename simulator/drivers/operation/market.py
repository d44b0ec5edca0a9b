"""Reads what the market did in a period: each fund's return, and the inflation."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from ledger.model.periods import Period
from ledger.model.records import ONE
from simulator import portable
from simulator.drivers.operation.state import OpenPool
from simulator.errors import InputError
from simulator.inputs.files import shown, suggest
from simulator.scenario.limits import MAX_RETURN

_Given = TypeVar("_Given")
Rate = float | str
"""A number, or a text such as "0.4%"."""
_RATE = re.compile(r"\s*([-+]?(?:[0-9]{1,9}\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?)\s*(%?)\s*", re.IGNORECASE)
SUSPICIOUS_FROM = {1: 0.5, 2: 0.2, 4: 0.14, 12: 0.08}
"""By periods a year: a rate as large as this is more likely meant in per cent."""


def _rate(given: Rate, what: str, period: Period) -> float:
    """Read a rate. A settlement is never undone, so one that looks like a slip must be written in per cent."""
    found = _RATE.fullmatch(str(given))
    if not found:
        raise InputError(f"{what} is {shown(given)}, which is no rate. Write it with a point, as 0.004 or as 0.4%.")
    number, per_cent_sign = found.groups()
    rate = float(Decimal(number).scaleb(-2 if per_cent_sign else 0))
    if not per_cent_sign and abs(rate) >= SUSPICIOUS_FROM[period.per_year]:
        raise InputError(
            f"{what} is {rate:g}, which would be {rate:.0%} in one period. Say which is meant: "
            f"write {rate:g}% or {100 * rate:g}%."
        )
    if not -1 < rate <= MAX_RETURN:
        raise InputError(f"{what} is {rate:.0%}. Give a rate above -100% and up to {MAX_RETURN:.0%}.")
    return rate


def by_fund(pool: OpenPool, given: _Given | Mapping[str, _Given], what: str, example: str) -> dict[str, _Given]:
    """Return a return or a value for each of the pool's funds, in their order. A single fund needs no name."""
    funds = [fund.name for fund in pool.bookkeeper.scenario.market.funds]
    if not isinstance(given, Mapping) and len(funds) == 1:
        return {funds[0]: given}
    named = given if isinstance(given, Mapping) else {}
    if unknown := [name for name in named if name not in funds]:
        raise InputError(f"there is no fund {shown(unknown[0])}. {suggest(str(unknown[0]), funds)}")
    if missing := [name for name in funds if name not in named]:
        raise InputError(
            f"there is no {what} for {', '.join(missing)}. Give one for each fund, as {missing[0]}={example}."
        )
    return {name: named[name] for name in funds}


def growth_of(pool: OpenPool, returns: Rate | Mapping[str, Rate]) -> list[float]:
    """Return one plus each fund's return."""
    is_named = isinstance(returns, Mapping)
    rates: dict[str, Rate] = by_fund(pool, returns, "return", "0.004")
    return [
        1 + _rate(rate, f"the return of {fund}" if is_named else "the return", pool.period)
        for fund, rate in rates.items()
    ]


def price_level(pool: OpenPool, inflation: Rate | None) -> float:
    """Return the price level at the period's end, or 0 while prices are not followed."""
    scenario = pool.bookkeeper.scenario
    period = pool.period
    level = pool.tracker.prices / ONE
    if inflation is not None:
        return level * (1 + _rate(inflation, "the inflation", period))
    listed = scenario.market.inflation or ()
    stated = scenario.settings["market"].get("inflation")
    index = period.year - scenario.start_year
    if index < len(listed) or isinstance(stated, float):
        rate = listed[index] if index < len(listed) else stated
        return float(level * portable.power(1 + rate, 1 / period.per_year))
    if listed or level != 1:
        raise InputError(f"the pool follows prices, and has no inflation for {period}. Give it with --inflation.")
    return 0.0
