"""Holds each entry's money against its units, by a route that the books do not take.

It asks what an entry's units are worth in the contract's own figures after the opening or at the settlement, which must
be the entry's money but for rounding.
"""

from collections.abc import Sequence

from ledger.auditing.register.period import RegisterPeriod, Subtotal
from ledger.figures import money
from ledger.findings import Findings
from ledger.model import values
from ledger.model.entries import Entries, Total
from ledger.model.holdings import Holding, PlainHolding
from ledger.model.kinds import AFTER_COSTS, KINDS, PURCHASES, SALES, SPOUSE_LEFT, Price
from ledger.model.records import ONE, Settled
from ledger.model.values import Pot

_NOT_SHARES = (Price.SURVIVORS_PART, Price.ERASURE, Price.OUTSIDE)
"""The prices at which an amount is no share of an account's money."""
_COARSEST_NEW_UNITS = 500_000
"""A new account issues a million units for a millionth. With far fewer, rounding could move real money."""


def check_shares(period: RegisterPeriod, findings: Findings) -> None:
    """Check that each entry's money is that of its units, at the price that its kind has."""
    for kind, batch in period.stored.batches.items():
        price = KINDS[kind].price
        if price is Price.SURVIVORS_PART:
            _check_survivors_parts(period, kind, findings)
        elif price in SALES:
            for line in period.lines(kind):
                sale = Subtotal(entries=1, units=line.units, amount=line.amount)
                _check_sale(period, f"{kind} of {line.member}", kind, line.account, sale, findings)
        elif price not in _NOT_SHARES:
            _check_batch(period, batch.entries, findings)
    for total in period.erased:
        price = KINDS[total.kind].price
        if price in SALES:
            sales = Subtotal(entries=total.entries, units=total.units, amount=total.amount)
            _check_sale(period, f"erased {total.kind} entries", total.kind, total.account, sales, findings)
        elif price not in _NOT_SHARES:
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


def _check_sale(period: RegisterPeriod, what: str, kind: str, account: int, sale: Subtotal, findings: Findings) -> None:
    """Hold sales against the opening's figures, or else the last closing's: an account may have started afresh."""
    row = period.rows.get(account)
    bought = _bought_into(period, row) if row else None
    if bought is None:
        return
    taken = sale.amount
    if KINDS[kind].price in AFTER_COSTS:
        taken = taken * values.premium_share(period.books.terms) // ONE
    worth = values.as_worth(taken, period.figures_by_account[account].pension_price)
    lowest, highest = values.sold_from(bought, sale.units, worth).bounds(sale.units, sale.entries)
    before = period.balance_before(account)
    lowest_before, highest_before = values.left_behind(before.capital, before.units).bounds(sale.units, sale.entries)
    if not (lowest <= worth <= highest or (before.units and lowest_before <= taken <= highest_before)):
        _report(period, findings, what, (lowest, highest), worth, account)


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
    figures = period.figures_by_account[row.account]
    return values.bought_into(figures.worth, figures.slack, figures.units)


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
    if price not in PURCHASES or not period.is_corridor:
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
    given_up = row.moves.units_out - _units_sold(period, row.account)
    starts_afresh = row.moves.units_in and period.balance_before(row.account).units in (given_up, row.moves.units_out)
    pot = _bought_into(period, row) if starts_afresh else None
    if pot is None:
        return
    rounding = 2 * row.opening.alive + 2
    if pot.units < (pot.money - rounding) * _COARSEST_NEW_UNITS:
        expected = "a million for each millionth, in an account that starts afresh"
        period.compare(findings, "units", expected, str(pot.units), row.account)


def _units_sold(period: RegisterPeriod, account: int) -> int:
    """Return the units of an account's sales, which may have been bought at the same opening."""
    return sum(period.sums.of(account, name).units for name, kind in KINDS.items() if kind.price in SALES)
