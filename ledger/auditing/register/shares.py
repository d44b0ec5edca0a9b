"""Holds each entry's money against its units, by a route that the books do not take.

It asks what an entry's units are worth in the contract's own figures after the opening or at the settlement, which must
be the entry's money but for rounding.
"""

from collections.abc import Sequence

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model import values
from ledger.model.entries import Entries, Total
from ledger.model.holdings import Holding, PlainHolding
from ledger.model.kinds import KINDS, PURCHASES, SPOUSE_LEFT, Price
from ledger.model.records import ONE, Settled
from ledger.model.values import Pot

_COARSEST_NEW_UNITS = 500_000
"""A new account issues a million units for a millionth. With far fewer, rounding could move real money."""


def check_shares(period: RegisterPeriod, findings: Findings) -> None:
    """Check that each entry's money is that of its units, at the price that its kind has."""
    for kind, batch in period.stored.batches.items():
        price = KINDS[kind].price
        if price is Price.SURVIVORS_PART:
            _check_survivors_parts(period, kind, findings)
        elif price is not Price.ERASURE:
            _check_batch(period, batch.entries, findings)
    for total in period.erased:
        if KINDS[total.kind].price not in (Price.SURVIVORS_PART, Price.ERASURE):
            _check_erased_total(period, total, findings)
    # These are two ways to take value from members while each entry keeps its share.
    for row in period.rows.values():
        _check_void_units(period, row.account, findings)
        _check_new_units(period, row, findings)


def _check_batch(period: RegisterPeriod, batch: Entries, findings: Findings) -> None:
    """Check the entries of one kind. Many are alike, so each distinct one is priced once."""
    pots = {account: _pot(period, account, batch.kind) for account in set(batch.accounts)}
    brought = _money_brought(period, batch.kind, batch.accounts, batch.amounts, period.held_before[batch.kind])
    unfair = {}
    for account, units, paid in set(zip(batch.accounts, batch.units, brought, strict=True)):
        pot = pots[account]
        if pot is not None and not pot.fits(units, paid):
            unfair[account, units, paid] = pot.bounds(units)
    if not unfair:
        return
    for member, account, units, paid in zip(batch.members, batch.accounts, batch.units, brought, strict=True):
        if (account, units, paid) in unfair:
            _report(period, findings, f"{batch.kind} of {member}", unfair[account, units, paid], paid, account)


def _check_erased_total(period: RegisterPeriod, total: Total, findings: Findings) -> None:
    """Hold an erased total to the same rule, with the rounding of all its entries."""
    pot = _pot(period, total.account, total.kind)
    if pot is None:
        return
    (least_paid,) = _money_brought(period, total.kind, [total.account], [total.amount], held_before=None)
    most_paid = least_paid
    if KINDS[total.kind].price is Price.ARRIVAL:
        # In the fund, it cannot be told which of the erased arrived with capital and which with a pension.
        most_paid = max(least_paid, total.amount)
    lowest, highest = pot.bounds(total.units, total.entries)
    if most_paid < lowest or least_paid > highest:
        _report(period, findings, f"erased {total.kind} entries", (lowest, highest), least_paid, total.account)


def _report(
    period: RegisterPeriod, findings: Findings, what: str, bounds: tuple[int, int], found: int, account: int
) -> None:
    lowest, highest = bounds
    expected = f"{money(max(lowest, 0))} to {money(highest)}, which the units are worth"
    period.compare(findings, f"money of {what}", expected, money(found), account)


def _pot(period: RegisterPeriod, account: int, kind: str) -> Pot | None:
    """Return what entries of a kind have a share in. None where that cannot be said, or is another check's finding."""
    row = period.rows.get(account)
    if row is None:
        return None
    price = KINDS[kind].price
    if price in PURCHASES:
        return _bought_into(period, row)
    if price is Price.LAST_CLOSING:
        before = period.balance_before(account)
        return values.left_behind(values.worth(before), before.units)
    if price is Price.SHARE_OF_HEIRS:
        to_heirs = row.sharing.bequests + row.sharing.death_benefits
        return Pot(money=to_heirs, units=row.endings.ended_units, own_slack=1)
    if price is Price.SHARE_OF_LEAVERS:
        return Pot(money=row.sharing.surrendered, units=period.sums.of(account, kind).units, own_slack=1)
    return Pot(money=0)


def _bought_into(period: RegisterPeriod, row: Settled) -> Pot | None:
    worth, slack = values.opening_worth(period.books, row)
    return values.bought_into(worth, slack, row.opening.units)


def _money_brought(
    period: RegisterPeriod,
    kind: str,
    accounts: Sequence[int],
    amounts: Sequence[int],
    held_before: Sequence[PlainHolding] | None,
) -> Sequence[int]:
    """Return what the amounts stand for in their accounts: a premium less its costs, and in the fund a pension.

    Without the holdings before the entries, whoever arrives is taken to bring capital.
    """
    price = KINDS[kind].price
    if price is Price.PURCHASE_AFTER_COSTS:
        net_share = values.premium_share(period.books.terms)
        amounts = [amount * net_share // ONE for amount in amounts]
    if price not in PURCHASES or period.books.adjustment is None:
        return amounts

    arrivals = held_before if price is Price.ARRIVAL else None
    brought = list(amounts)
    for place, account in enumerate(accounts):
        brings_pension = arrivals is not None and period.comes_from_fund(Holding._make(arrivals[place]))
        if account in period.rows and not brings_pension:
            brought[place] = values.as_worth(brought[place], values.pension_price(period.rows[account]))
    return brought


def _check_survivors_parts(period: RegisterPeriod, kind: str, findings: Findings) -> None:
    """Check that whoever is left of a couple keeps the same part of their units as the others in the same case."""
    for line in period.lines(kind):
        row = period.rows.get(line.account)
        if row is None:
            continue
        if line.before.state == SPOUSE_LEFT:
            pot = Pot(money=row.sharing.spouse_kept, units=row.endings.spouse_units, own_slack=3)
        else:
            pot = Pot(money=row.sharing.member_kept, units=row.endings.member_units, own_slack=3)
        lowest, highest = pot.bounds(line.before.last_units)
        if not lowest <= line.units <= highest:
            period.compare(findings, f"units kept by {line.member}", f"{lowest} to {highest}", line.units, line.account)
        period.compare(findings, f"money of {kind} of {line.member}", 0, line.amount, line.account)


def _check_void_units(period: RegisterPeriod, account: int, findings: Findings) -> None:
    """Check that units are only cancelled where they are worth nothing."""
    if period.sums.of(account, "void").entries and values.worth(period.balance_before(account)):
        period.compare(findings, "units", "void units that are worth nothing", "void units with a value", account)


def _check_new_units(period: RegisterPeriod, row: Settled, findings: Findings) -> None:
    """Check that an account that starts afresh issues units so fine that their rounding moves no money."""
    starts_afresh = row.moves.units_in and row.moves.units_out == period.balance_before(row.account).units
    pot = _bought_into(period, row) if starts_afresh else None
    if pot is None:
        return
    rounding = 2 * row.opening.alive + 2
    if pot.units < (pot.money - rounding) * _COARSEST_NEW_UNITS:
        expected = "a million for each millionth, in an account that starts afresh"
        period.compare(findings, "units", expected, str(pot.units), row.account)
