"""Holds each entry's money against its units, by a route that the books do not take.

It asks what an entry's units are worth in the contract's own figures after the opening or at the settlement, which must
be the entry's money but for rounding.
"""

from collections.abc import Iterator, Sequence

from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings
from ledger.model import values
from ledger.model.holdings import SPOUSE_LEFT, Holding
from ledger.model.records import ONE, Settled
from ledger.model.values import BUYING, Pot

_COARSEST_NEW_UNITS = 500_000
"""A new account issues a million units for a millionth. With far fewer, rounding could move real money."""


def check_shares(period: RegisterPeriod, findings: Findings) -> None:
    """An erased total is held to the same rule, with the rounding of all its entries."""
    for kind, (batch, _) in period.stored.batches.items():
        if kind == "kept":
            _check_kept(period, findings)
        elif kind not in ("erased", "fresh"):
            pots = {account: _pot(period, account, kind) for account in set(batch.accounts)}
            brought = _money_brought(period, kind, batch.accounts, batch.amounts, period.earlier[kind])
            unfair = {
                (account, units, paid): pot.bounds(units)
                for account, units, paid in set(zip(batch.accounts, batch.units, brought, strict=True))
                if (pot := pots[account]) and not pot.fits(units, paid)
            }
            for member, account, units, paid in zip(*batch[1:4], brought, strict=True) if unfair else ():
                if bounds := unfair.get((account, units, paid)):
                    _report(period, findings, f"{kind} of {member}", bounds, paid, account)
    for total in period.erased:
        if total.kind not in ("kept", "erased", "fresh") and (pot := _pot(period, total.account, total.kind)):
            (paid,) = _money_brought(period, total.kind, [total.account], [total.amount], None)
            lowest, highest = pot.bounds(total.units, total.entries)
            # In the fund, it cannot be told which of the erased arrived with capital and which with a pension.
            most_paid = max(paid, total.amount * (total.kind == "arrive"))
            if most_paid < lowest or paid > highest:
                _report(period, findings, f"erased {total.kind} entries", (lowest, highest), paid, total.account)
    for account, expected, found in _abuses(period):
        period.compare(findings, "units", expected, found, account)


def _report(
    period: RegisterPeriod, findings: Findings, what: str, bounds: tuple[int, int], found: int, account: int
) -> None:
    expected = f"{money(max(bounds[0], 0))} to {money(bounds[1])}, which the units are worth"
    period.compare(findings, f"money of {what}", expected, money(found), account)


def _pot(period: RegisterPeriod, account: int, kind: str) -> Pot | None:
    """What entries of a kind have a share in. None where that cannot be said, or is another check's finding."""
    if (row := period.rows.get(account)) is None:
        return None
    if kind in BUYING:
        return _bought_into(period, row)
    if kind == "leave":
        return Pot(values.worth(period.balance_before(account)), period.balance_before(account).units, 2)
    if kind in ("death", "exit"):
        return Pot(row.sharing.bequests + row.sharing.death_benefits, row.endings.ended_units, 1)
    if kind == "surrender":
        return Pot(row.sharing.surrendered, period.sums.of(account, kind).units, 1)
    return Pot()


def _bought_into(period: RegisterPeriod, row: Settled) -> Pot | None:
    return values.bought_into(*values.opening_worth(period.recorded.books, row), row.opening.units)


def _money_brought(
    period: RegisterPeriod,
    kind: str,
    accounts: Sequence[int],
    amounts: Sequence[int],
    earlier: Sequence[Holding] | None,
) -> Sequence[int]:
    """What the amounts stand for in their accounts: a premium less its costs, and in the fund a pension."""
    if kind == "premium":
        net = values.premium_share(period.recorded.books.terms)
        amounts = [amount * net // ONE for amount in amounts]
    if kind not in BUYING or period.recorded.books.adjustment is None:
        return amounts
    brought = list(amounts)
    for place, account in enumerate(accounts):
        from_fund = kind == "arrive" and earlier is not None and period.comes_from_fund(earlier[place])
        if (row := period.rows.get(account)) and not from_fund:
            brought[place] = values.as_worth(brought[place], values.pension_price(row))
    return brought


def _check_kept(period: RegisterPeriod, findings: Findings) -> None:
    """Whoever is left of a couple keeps the same part of their units as the others in the same case."""
    for member, account, units, amount, (state, *_, given_up, _) in period.lines("kept"):
        if row := period.rows.get(account):
            of_spouses = Pot(row.sharing.spouse_kept, row.endings.spouse_units, 3)
            pot = of_spouses if state == SPOUSE_LEFT else Pot(row.sharing.member_kept, row.endings.member_units, 3)
            if not pot.fits(given_up, units):
                bounds = pot.bounds(given_up)
                period.compare(findings, f"units kept by {member}", f"{bounds[0]} to {bounds[1]}", units, account)
            period.compare(findings, f"money of kept of {member}", 0, amount, account)


def _abuses(period: RegisterPeriod) -> Iterator[tuple[int, str, str]]:
    """Two ways to take value from members while each entry keeps its share."""
    for account, row in period.rows.items():
        if period.sums.of(account, "void").entries and values.worth(period.balance_before(account)):
            yield account, "void units that are worth nothing", "void units with a value"
        if row.moves.units_in and row.moves.units_out == period.balance_before(account).units:
            pot = _bought_into(period, row)
            if pot and pot.units < (pot.money - 2 * row.opening.alive - 2) * _COARSEST_NEW_UNITS:
                yield account, "a million for each millionth, in an account that starts afresh", str(pot.units)
