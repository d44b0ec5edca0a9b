"""What an operated pool adds to the facts of an opening from its own books, and what it notes of them."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ledger.model.periods import HealthClass, Period, account_number, cohort_of
from simulator.drivers.operation.holds import RETURNED, HeldPayment
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.state import OpenPool
from simulator.inputs.files import shown
from simulator.scenario import MONEY
from simulator.scenario.facts import NOBODY_ELSE, Event, Facts
from simulator.settlement import OpenPeriod
from simulator.settlement.selection import selection_warnings
from simulator.settlement.shares import Numbers


def returned_payments(pool: OpenPool, facts: Facts, settled: Period, past: Past) -> list[HeldPayment]:
    """Return what the bank has sent back for each fact: all that the member had on their latest list up to its date."""
    first = pool.bookkeeper.terms.first_period
    earlier = [*pool.holds.released, *pool.holds.held]
    payments: list[HeldPayment] = []
    for row, (member, date) in enumerate(zip(facts.member.tolist(), facts.column("date").tolist(), strict=True)):
        is_row = np.arange(len(facts.member)) == row
        period = _latest_opening(date, settled)
        while period >= first and not _payable(past, period, pool.names[member : member + 1]):
            period = period.after(-1)
        facts.refuse(is_row & (period < first), "has had no payment that could come back. Check the name and the date.")
        amount = _payable(past, period, [pool.names[member]])
        payment = HeldPayment(member=member, period=period.serial, kind=RETURNED, amount=amount)
        facts.refuse(
            is_row & (payment in earlier or payment in payments),
            f"has had the payment of {period} returned already. For an earlier payment, give the date of its list.",
        )
        payments.append(payment)
    return payments


def _latest_opening(date: int, settled: Period) -> Period:
    """Return the last period that had opened by a date, or the settled one if the date has no month."""
    year, month = divmod(date // 100, 100)
    if not month:
        return settled
    return min(Period(year, (month - 1) * settled.per_year // 12 + 1, settled.per_year), settled)


def _payable(past: Past, period: Period, names: Sequence[str]) -> int:
    """Return the millionths that an opening's list pays to these members."""
    return int(sum(Decimal(payment.payable) for payment in past.payments(period) if payment.member in names) * MONEY)


def completed(pool: OpenPool, facts: Facts, described: Numbers, returned: Sequence[HeldPayment]) -> Facts:
    """Return the facts with each amendment's cohort and each returned amount.

    The members file has `described` some members anew, and they are already on their way to their new cohorts.
    """
    if not len(facts.member):
        return facts
    destination = pool.bookkeeper.holdings.destination
    amends = facts.event == Event.AMENDMENT
    facts.refuse(
        amends & ~np.isin(facts.member, described),
        "has an amendment, but no row that says what changes. Give that in a members file, with --members.",
    )
    returning = facts.members(Event.REINSTATEMENT)
    with_record = returning[pool.particulars.expiry[returning] > 0]
    destination[with_record] = account_number(cohort_of(destination[with_record]), HealthClass.IMPAIRED)

    amounts = facts.amounts().copy()
    amounts[facts.event == Event.RETURNED] = [payment.amount for payment in returned]
    return replace(facts, amount=amounts, cohort=np.where(amends, cohort_of(destination[facts.member]), NOBODY_ELSE))


def follow_holds(pool: OpenPool, facts: Facts, returned: Sequence[HeldPayment]) -> dict[int, int]:
    """Put members on hold and take them off it, in the order of the dates. Return what is released to each."""
    holds = pool.holds
    holds.held += returned
    facts = facts.of_kind(Event.HOLD, Event.RETURNED, Event.RELEASE)
    ends_released: dict[int, bool] = {}
    for row in np.lexsort((facts.event, facts.column("date"))).tolist():
        member = int(facts.member[row])
        is_release = facts.event[row] == Event.RELEASE
        if is_release and member not in holds.members:
            facts.refuse(np.arange(len(facts.member)) == row, "is not on hold. Check the name, or remove the row.")
        holds.members.add(member)
        ends_released[member] = bool(is_release)
    return {member: holds.release(member) for member, is_released in ends_released.items() if is_released}


def warnings_of(pool: OpenPool, last_opening: OpenPeriod) -> list[str]:
    """Return a warning for each fact of the opening by which someone who is dying would gain at the others' cost."""
    before = {row.account: row.basis for row in last_opening.rows()}
    now = {row.account: row.basis for row in pool.current.rows()}
    found = selection_warnings(before, now, pool.current.bookings)
    return [f"{shown(pool.names[member])} {text}" for member, text in found]
