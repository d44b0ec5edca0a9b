"""The rows that say where a pool stands, and what a settlement comes to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from ledger.figures import money
from ledger.manifest import Manifest
from ledger.model.periods import Period
from ledger.model.records import ONE, Payout
from simulator.drivers.operation.payments import Recovery
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.steps import OperatedPeriod
from simulator.settlement import News

if TYPE_CHECKING:
    import pandas as pd

_MEANINGS = {
    "death": "goes to the heirs",
    "exit": "goes to the member, who has outlived the table",
    "spouse_death": "nothing is paid out for a spouse",
    "surrender": "goes to the member",
    "erased": "the health record is erased",
    "entry": "is brought in",
}


def one_row(figures: Mapping[str, Any], notes: Sequence[str], warnings: Sequence[str]) -> pd.DataFrame:
    """Return a table of one row, with its notes and warnings."""
    import pandas as pd

    table = pd.DataFrame([figures], dtype=object)
    table.attrs.update(notes=list(notes), warnings=list(warnings))
    return table


def status_figures(pool: OpenPool, manifest: Manifest) -> dict[str, Any]:
    """Return the figures of the open period's opening or, once the pool is closed, of its last settlement."""
    facts = manifest.ledger
    opened = pool.current.state
    balances = pool.bookkeeper.state.balances
    closed = facts is not None and facts.closed
    alive = balances.alive if closed else opened.opening.alive
    capital = balances.capital if closed else opened.opening.capital
    payout = balances.payout if closed else opened.basis.payout
    return {
        "pool": manifest.name,
        "state": "closed" if closed else "open",
        "period": None if closed else str(pool.period),
        "settled": str(pool.period.after(-1)) if facts and facts.years else None,
        "members": int(sum(alive)),
        "pensioners": int(sum(alive[payout != Payout.SAVING])),
        "capital": _money(sum(capital)),
        "premiums": _money(0 if closed else sum(pool.current.moves.premiums)),
        "pensions": _money(0 if closed else sum(opened.opening.pensions)),
        "carried": _money(pool.left_over + int(pool.particulars.carried.sum())),
        "operator": facts and facts.operator,
        "chain_id": facts and facts.chain_id,
        "head": manifest.head,
    }


def step_figures(pool: OpenPool, step: OperatedPeriod, news: News, recovered: Sequence[Recovery]) -> dict[str, Any]:
    """Return the figures of a settlement, and of the opening after it."""
    rows = step.settlement.books.accounts
    moves = pool.current.moves
    opening = pool.current.state.opening
    invested = sum(row.opening.capital - row.opening.pensions - row.opening.costs for row in rows)
    grown = sum(row.sharing.grown for row in rows)
    return {
        "settled": str(step.settlement.books.period),
        "return": _returns(pool, news),
        "inflation": _as_rate(news.prices * ONE / step.prices) if news.prices else None,
        "deaths": sum(row.endings.deaths for row in rows),
        "spouse_deaths": sum(row.endings.spouse_deaths for row in rows),
        "surrendered": sum(row.endings.surrenders for row in rows),
        "erased": len(step.settlement.erased),
        "growth": _money(grown - invested),
        "inheritance": _money(sum(row.sharing.inheritance for row in rows)),
        "death_benefits": _money(sum(row.sharing.bequests + row.sharing.death_benefits for row in rows)),
        "surrenders": _money(sum(row.sharing.surrendered for row in rows)),
        "closing_capital": _money(sum(row.closing.capital for row in rows)),
        "recoverable": sum((Decimal(row.recoverable) for row in recovered), Decimal(0)),
        "period": str(pool.period),
        "entrants": int(sum(moves.entrants)),
        "paid_in": _money(sum(moves.paid_in)),
        "premiums": _money(sum(moves.premiums)),
        "members": int(sum(opening.alive)),
        "pensions_before": _money(sum(row.opening.pensions for row in rows)),
        "pensions": _money(sum(opening.pensions)),
    }


def booked(pool: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """Yield what happens to single members, and with what money, for the administrator to check."""
    yield from _endings_and_entries(pool, step)
    yield from _new_plans(pool, step)


def _endings_and_entries(pool: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    settled = step.settlement.bookings
    endings = [bookings for bookings in settled if bookings.kind in _MEANINGS and bookings.kind != "entry"]
    entries = [bookings for bookings in pool.current.bookings if bookings.kind == "entry"]
    leave_a_spouse = {member for bookings in settled if bookings.kind == "to_spouse" for member in bookings.members}
    for bookings in endings + entries:
        kind = bookings.kind
        event = "deletion" if kind == "erased" else kind
        moves_money = kind not in ("erased", "spouse_death")
        for member, amount in zip(bookings.members.tolist(), bookings.amounts.tolist(), strict=True):
            name = pool.names[member]
            if kind in ("death", "exit") and member in leave_a_spouse:
                yield _row(name, event, None, "the spouse holds on")
            else:
                yield _row(name, event, amount if moves_money else None, _MEANINGS[kind])


def _new_plans(pool: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """Yield the changed premiums and retirements of those who were members before the step."""
    old, new = step.plans
    known = len(old.premium)
    per_year = pool.period.per_year
    for member in np.flatnonzero(old.premium != new.premium[:known]).tolist():
        meaning = f"a year, in place of {_money(old.premium[member]):,.2f}"
        yield _row(pool.names[member], "premium", new.premium[member], meaning)
    for member in np.flatnonzero(old.first_pension != new.first_pension[:known]).tolist():
        was = Period.from_serial(int(old.first_pension[member]), per_year)
        now = Period.from_serial(int(new.first_pension[member]), per_year)
        yield _row(pool.names[member], "retirement", None, f"in {now}, in place of {was}")


def _row(member: str, event: str, amount: int | None, meaning: str) -> dict[str, Any]:
    return {"member": member, "event": event, "amount": None if amount is None else _money(amount), "meaning": meaning}


def _returns(pool: OpenPool, news: News) -> str:
    """Write the period's return or, with several funds, each fund's name and return."""
    funds = pool.bookkeeper.scenario.market.funds
    if len(funds) == 1:
        return _as_rate(news.growth[0])
    return ", ".join(f"{fund.name}={_as_rate(growth)}" for fund, growth in zip(funds, news.growth, strict=True))


def _as_rate(factor: float) -> str:
    """Write a factor such as 1.004 as 0.4%."""
    return f"{100 * (factor - 1):z.6g}%"


def _money(millionths: int) -> Decimal:
    return Decimal(money(int(millionths)))
