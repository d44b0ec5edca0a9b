"""The rows that say where a pool stands, and what a settlement comes to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from ledger.figures import money
from ledger.manifest import Manifest
from ledger.model.kinds import KINDS as ENTRY_KINDS
from ledger.model.kinds import Figure
from ledger.model.periods import Period
from ledger.model.records import ONE, Payout
from simulator.drivers.operation.state import OpenPool
from simulator.drivers.operation.steps import OperatedPeriod
from simulator.scenario.facts import KINDS, Event
from simulator.settlement import News

if TYPE_CHECKING:
    import pandas as pd


_EVENTS = {kind.entry: event for event, kind in KINDS.items() if kind.meaning} | {
    "split_in": Event.SPLIT,
    "contribution_back": Event.CONTRIBUTION,
}
"""The fact behind each kind of entry. Two facts make a second kind, beside the one that their description names."""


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
    moves = pool.current.moves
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
        "premiums": _money(0 if closed else np.sum(moves.premiums - moves.premiums_back)),
        "pensions": _money(0 if closed else sum(opened.opening.pensions)),
        "carried": _money(pool.carried),
        "operator": facts and facts.operator,
        "chain_id": facts and facts.chain_id,
        "head": manifest.head,
        "held": _money(pool.holds.total()),
    }


def step_figures(pool: OpenPool, step: OperatedPeriod) -> dict[str, Any]:
    """Return the figures of a settlement, and of the opening after it."""
    news = step.news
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
        "recoverable": sum((Decimal(row.recoverable) for row in step.recoveries), Decimal(0)),
        "period": str(pool.period),
        "entrants": int(sum(moves.entrants)),
        "paid_in": _money(sum(moves.paid_in)),
        "premiums": _money(np.sum(moves.premiums - moves.premiums_back)),
        "withdrawals": _money(np.sum(moves.paid_out)),
        "members": int(sum(opening.alive)),
        "pensions_before": _money(sum(row.opening.pensions for row in rows)),
        "pensions": _money(sum(opening.pensions)),
        "costs": _money(
            np.sum(opening.costs + opening.premium_costs) + sum(row.sharing.surrender_costs for row in rows)
        ),
        "held": _money(pool.holds.total()),
    }


def reconciliation(step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """Yield the way from each fund's value to its return."""
    for fund in step.reconciliation:
        yield {
            "fund": fund.fund,
            "value": _money(fund.value),
            "less held": _money(fund.held),
            "less carried": _money(fund.carried),
            "less received": _money(fund.received),
            "the pool's": _money(fund.of_the_pool),
            "invested": _money(fund.invested),
            "return": _as_rate(fund.growth),
        }


def held_notes(pool: OpenPool) -> list[str]:
    """Return a note on each member who is on hold."""
    owed = dict.fromkeys(sorted(pool.holds.members), 0)
    for payment in pool.holds.held:
        owed[payment.member] += payment.amount
    return [
        f"{pool.names[member]} is on hold, and {_money(amount):,.2f} is held for them."
        for member, amount in owed.items()
    ]


def dropped_opening(pool: OpenPool) -> str:
    """Say what is to be done about the opening that the close has dropped."""
    moves = pool.current.moves
    paid_in = np.sum(moves.paid_in + moves.premiums - moves.premiums_back)
    paid_out = np.sum(pool.current.state.opening.pensions + moves.paid_out)
    what = "pensions and lump sums" if np.any(moves.paid_out) else "pensions"
    return (
        f"the opening of {pool.period} is dropped. Pay back the {_money(paid_in):,.2f} of premiums and "
        f"entrants' capital that came in at it. If its {what} of {_money(paid_out):,.2f} were paid, count each "
        "against the member's closing capital."
    )


def booked(pool: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """Yield what happens to single members, and with what money, for the administrator to check.

    Contributions come first, so that a long payroll does not push the rare facts off the screen.
    """
    yield from sorted(_facts(pool, step), key=lambda row: row["event"] != Event.CONTRIBUTION.word)
    yield from _new_plans(pool, step)
    yield from _amended_pensions(pool, step)


def _facts(pool: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """Yield each fact of the settlement and of the opening, in the words of its description."""
    settled = [bookings for bookings in step.settlement.bookings if not ENTRY_KINDS[bookings.kind].at_opening]
    leave_a_spouse = {member for bookings in settled if bookings.kind == "to_spouse" for member in bookings.members}
    for bookings in (*settled, *pool.current.bookings):
        event = _EVENTS.get(bookings.kind)
        if event is None:
            continue
        kind = ENTRY_KINDS[bookings.kind]
        sign = -1 if kind.figure is Figure.PREMIUMS_BACK else 1
        for member, amount in zip(bookings.members.tolist(), bookings.amounts.tolist(), strict=True):
            name = pool.names[member]
            if event in (Event.DEATH, Event.EXIT) and member in leave_a_spouse:
                yield _row(name, event.word, None, "the spouse holds on")
            else:
                word = bookings.kind if KINDS[event].has_recipient else event.word
                yield _row(name, word, sign * amount if kind.column else None, KINDS[event].meaning)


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


def _amended_pensions(pool: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """Yield the listed pension of each amended member, since a spouse or a death benefit can lower it by much."""
    amendments = [bookings for bookings in pool.current.bookings if bookings.kind == "amendment"]
    amended = {pool.names[member] for bookings in amendments for member in bookings.members.tolist()}
    for payment in step.payments:
        if payment.kind == "pension" and payment.member in amended:
            meaning = f"is due in {pool.period}, after the amendment"
            yield _row(payment.member, "pension", None, meaning) | {"amount": Decimal(payment.payable)}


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
