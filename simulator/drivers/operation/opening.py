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
    """Return what has come back for each fact: by default, all that the member's latest list up to its date had."""
    first = pool.bookkeeper.terms.first_period
    earlier = [*pool.holds.released, *pool.holds.held]
    payments: list[HeldPayment] = []
    for row, member in enumerate(facts.member.tolist()):
        name = pool.names[member]
        is_row = np.arange(len(facts.member)) == row
        period = _latest_opening(int(facts.column("date")[row]), settled)
        while period >= first and not _payable(past, period, name):
            period = period.after(-1)
        facts.refuse(is_row & (period < first), "has had no payment that could come back. Check the name and the date.")
        listed = _payable(past, period, name)
        came_back = [each for each in (*earlier, *payments) if each[:3] == (member, period.serial, RETURNED)]
        rest = listed - sum(each.amount for each in came_back)
        amount = int(facts.amounts()[row]) or rest
        facts.refuse(
            is_row & (not 0 < amount <= rest),
            f"was paid {listed / MONEY:,.2f} in {period}, of which {rest / MONEY:,.2f} can still come back. "
            "Correct the amount or, for an earlier payment, give a date in its period.",
        )
        payment = HeldPayment(member=member, period=period.serial, kind=RETURNED, amount=amount)
        payments.append(payment)
    return payments


def _latest_opening(date: int, settled: Period) -> Period:
    """Return the last period that had opened by a date, or the settled one if the date has no month."""
    year, month = divmod(date // 100, 100)
    if not month:
        return settled
    return min(Period(year, (month - 1) * settled.per_year // 12 + 1, settled.per_year), settled)


def _payable(past: Past, period: Period, name: str) -> int:
    """Return the millionths that an opening's list pays to a member."""
    return int(sum(Decimal(payment.payable) for payment in past.payments(period) if payment.member == name) * MONEY)


def completed(pool: OpenPool, facts: Facts, described: Numbers, returned: Sequence[HeldPayment]) -> Facts:
    """Return the facts with each returned amount, and with the cohort of each amendment and reinstatement.

    The members file has `described` some members anew, and they are already on their way to their new cohorts.
    """
    if not len(facts.member):
        return facts
    holdings = pool.bookkeeper.holdings
    destination = holdings.destination
    amends = facts.event == Event.AMENDMENT
    facts.refuse(
        amends & ~np.isin(facts.member, described),
        "has an amendment, but no row that says what changes. Give that in a members file, with --members.",
    )
    reinstates = facts.event == Event.REINSTATEMENT
    facts.refuse(
        reinstates & (facts.amounts() == 0) & (holdings.last_capital[facts.member] == 0),
        "has no last capital in the books, as with all who left in format 2. Give the amount, from their statement.",
    )
    returning = facts.member[reinstates]
    with_record = returning[pool.particulars.expiry[returning] > 0]
    destination[with_record] = account_number(cohort_of(destination[with_record]), HealthClass.IMPAIRED)

    comes_back = reinstates & ~holdings.present[facts.member]
    cohort = np.where(amends | comes_back, cohort_of(destination[facts.member]), NOBODY_ELSE)
    amounts = facts.amounts().copy()
    amounts[facts.event == Event.RETURNED] = [payment.amount for payment in returned]
    return replace(facts, amount=amounts, cohort=cohort)


def follow_holds(pool: OpenPool, facts: Facts, returned: Sequence[HeldPayment]) -> dict[int, int]:
    """Put members on hold and take them off it, in the order of the dates. Return what is released to each."""
    holds = pool.holds
    holds.held += returned
    facts = facts.of_kind(Event.HOLD, Event.RETURNED, Event.RELEASE)
    ends_released: dict[int, bool] = {}
    for row in np.lexsort((facts.event, facts.column("date"))).tolist():
        member = int(facts.member[row])
        holds.members.add(member)
        ends_released[member] = bool(facts.event[row] == Event.RELEASE)
    return {member: holds.release(member) for member, is_released in ends_released.items() if is_released}


def warnings_of(pool: OpenPool, last_opening: OpenPeriod) -> list[str]:
    """Return a warning for each fact of the opening by which someone who is dying would gain at the others' cost."""
    before = {row.account: row.basis for row in last_opening.rows()}
    now = {row.account: row.basis for row in pool.current.rows()}
    found = selection_warnings(before, now, pool.current.bookings)
    return [f"{shown(pool.names[member])} {text}" for member, text in found]


def missing_payroll(pool: OpenPool, facts: Facts) -> list[str]:
    """Return a warning if savers have premiums, only what is received counts, and the opening has received nothing."""
    if pool.bookkeeper.scenario.premiums != "received" or len(facts.of_kind(Event.CONTRIBUTION).member):
        return []
    holdings = pool.bookkeeper.holdings
    is_saver = holdings.present & ~holdings.widowed & (pool.first_pensions(holdings.destination) > pool.period.serial)
    if not np.any(is_saver & (holdings.premium > 0)):
        return []
    return [
        f"no contribution is credited in {pool.period}, though savers have premiums. If a payroll was forgotten, "
        "give it with --events. Once this period is settled, give it with the next."
    ]
