"""The parts of a pool's state as the plain data of operation.json, and back. `state.py` has the rules for it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ledger.model.pension_changes import Mark
from ledger.model.periods import Period
from ledger.model.records import Balance, Reserves, Terms
from simulator.drivers.operation.doubts import Doubts
from simulator.drivers.operation.holds import HeldPayment, Holds
from simulator.scenario import Scenario
from simulator.settlement import Bookings, Pool
from simulator.settlement.holdings import Holdings
from simulator.settlement.pool import columns_of
from simulator.settlement.transition import State


def restore_bookkeeper(scenario: Scenario, data: Mapping[str, Any]) -> Pool:
    """Return the books and the holdings as the last settlement has left them."""
    terms = Terms(*data["terms"])
    pool = Pool(replace(scenario, cohorts=()), terms)
    pool.rebase(scenario, terms)
    pool.holdings = restore_holdings(data["holdings"])
    pool.accounts = np.array(data["accounts"], np.int64)
    pool.state = State(
        period=Period.from_serial(data["period"], terms.periods_per_year),
        balances=columns_of(Balance, data["balances"]),
        reserves=Reserves(*data["reserves"]),
    )
    return pool


def save_record(record: Sequence[int], always: int) -> list[int]:
    """Return one of the contract's records. The fields after the first `always` are left out while all are zero."""
    return list(record if any(record[always:]) else record[:always])


def save_holdings(holdings: Holdings) -> dict[str, list[int]]:
    """Return the holdings as plain data."""
    of_format_3 = {"contributed": holdings.contributed, "last_capital": holdings.last_capital}
    return {
        "account": holdings.account.tolist(),
        "destination": holdings.destination.tolist(),
        "units": holdings.units.tolist(),
        "present": holdings.present.tolist(),
        "widowed": holdings.widowed.tolist(),
        "brought_in": holdings.brought_in.tolist(),
        "premium": holdings.premium.tolist(),
        "has_premium": holdings.has_premium.tolist(),
        **{name: column.tolist() for name, column in of_format_3.items() if column.any()},
    }


def restore_holdings(columns: Mapping[str, list[int]]) -> Holdings:
    """Return the holdings that `save_holdings` has stored."""
    zeros = [0] * len(columns["account"])
    return Holdings(
        account=np.array(columns["account"], np.int64),
        destination=np.array(columns["destination"], np.int64),
        units=np.array(columns["units"], object),
        present=np.array(columns["present"], bool),
        widowed=np.array(columns["widowed"], bool),
        brought_in=np.array(columns["brought_in"], np.int64),
        premium=np.array(columns["premium"], object),
        has_premium=np.array(columns["has_premium"], bool),
        contributed=np.array(columns.get("contributed", zeros), object),
        last_capital=np.array(columns.get("last_capital", zeros), object),
    )


def save_holds(holds: Holds) -> dict[str, Any]:
    """Return the holds as plain data."""
    saved = {
        "on_hold": sorted(holds.members),
        "held": [[each.member, each.period, each.kind, each.amount] for each in holds.held],
        "released": [[each.member, each.period, each.kind, each.amount] for each in holds.released],
    }
    return {key: value for key, value in saved.items() if value}


def restore_holds(data: Mapping[str, Any]) -> Holds:
    """Return the holds that `save_holds` has stored."""

    def payments(key: str) -> list[HeldPayment]:
        return [
            HeldPayment(member=member, period=period, kind=kind, amount=amount)
            for member, period, kind, amount in data.get(key, ())
        ]

    return Holds(members=set(data.get("on_hold", ())), held=payments("held"), released=payments("released"))


def save_doubts(doubts: Doubts | None) -> dict[str, Any]:
    """Return the doubts as plain data."""
    return {} if doubts is None else {"doubts": [doubts.statuses, doubts.columns, doubts.half_a_spouse]}


def restore_doubts(data: Mapping[str, Any]) -> Doubts | None:
    """Return the doubts that `save_doubts` has stored."""
    if "doubts" not in data:
        return None
    statuses, columns, half_a_spouse = data["doubts"]
    return Doubts(statuses=statuses, columns=columns, half_a_spouse=half_a_spouse)


def save_bookings(bookings: Bookings) -> list[Any]:
    """Return bookings of one kind as plain data."""
    row = [
        bookings.kind,
        bookings.members.tolist(),
        bookings.accounts.tolist(),
        bookings.units.tolist(),
        bookings.amounts.tolist(),
    ]
    if bookings.dates is not None and bookings.dates.any():
        row.append(bookings.dates.tolist())
    return row


def restore_bookings(row: Sequence[Any]) -> Bookings:
    """Return bookings of one kind that `save_bookings` has stored."""
    kind, members, accounts, units, amounts, *dates = row
    return Bookings(
        kind=kind,
        members=np.array(members, np.int64),
        accounts=np.array(accounts, np.int64),
        units=np.array(units, object),
        amounts=np.array(amounts, object),
        dates=np.array(dates[0], np.int64) if dates else None,
    )


def save_mark(mark: Mark) -> list[int]:
    """Return an account's mark as plain data."""
    return [
        mark.pension_index,
        mark.first_prices,
        mark.pensions,
        mark.units,
        mark.closing_units,
        mark.investment,
        mark.mortality,
        mark.basis,
    ]


def restore_mark(row: Sequence[int]) -> Mark:
    """Return an account's mark that `save_mark` has stored."""
    pension_index, first_prices, pensions, units, closing_units, investment, mortality, basis = row
    return Mark(
        pension_index=pension_index,
        first_prices=first_prices,
        pensions=pensions,
        units=units,
        closing_units=closing_units,
        investment=investment,
        mortality=mortality,
        basis=basis,
    )
