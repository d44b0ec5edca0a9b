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
    """A table of one row, with its notes and warnings."""
    import pandas as pd

    table = pd.DataFrame([figures], dtype=object)
    table.attrs.update(notes=list(notes), warnings=list(warnings))
    return table


def standing_figures(standing: OpenPool, manifest: Manifest) -> dict[str, Any]:
    """Those of the open period's opening or, once the pool is closed, of its last settlement."""
    facts = manifest.ledger
    opened = standing.current.state
    balances = standing.bookkeeper.state.balances
    closed = facts is not None and facts.closed
    alive, capital, payout = (
        (balances.alive, balances.capital, balances.payout)
        if closed
        else (opened.opening.alive, opened.opening.capital, opened.basis.payout)
    )
    return {
        "pool": manifest.name,
        "state": "closed" if closed else "open",
        "period": None if closed else str(standing.period),
        "settled": str(standing.period.after(-1)) if facts and facts.years else None,
        "members": int(sum(alive)),
        "pensioners": int(sum(alive[payout != Payout.SAVING])),
        "capital": _money(sum(capital)),
        "premiums": _money(0 if closed else sum(standing.current.moves.premiums)),
        "pensions": _money(0 if closed else sum(opened.opening.pensions)),
        "carried": _money(standing.left_over + int(standing.particulars.carried.sum())),
        "operator": facts and facts.operator,
        "chain_id": facts and facts.chain_id,
        "head": manifest.head,
    }


def step_figures(standing: OpenPool, step: OperatedPeriod, news: News, recovered: Sequence[Recovery]) -> dict[str, Any]:
    """Those of a settlement, and of the opening after it."""
    rows = step.settlement.books.accounts
    moves = standing.current.moves
    opening = standing.current.state.opening
    funds = [f"{fund.name}=" * (len(news.growth) > 1) for fund in standing.bookkeeper.scenario.market.funds]
    return {
        "settled": str(step.settlement.books.period),
        "return": ", ".join(
            f"{name}{100 * (growth - 1):z.6g}%" for name, growth in zip(funds, news.growth, strict=True)
        ),
        "inflation": f"{100 * (news.prices * ONE / step.prices - 1):z.6g}%" if news.prices else None,
        "deaths": sum(row.endings.deaths for row in rows),
        "spouse_deaths": sum(row.endings.spouse_deaths for row in rows),
        "surrendered": sum(row.endings.surrenders for row in rows),
        "erased": len(step.settlement.erased),
        "growth": _money(sum(r.sharing.grown - r.opening.capital + r.opening.pensions + r.opening.costs for r in rows)),
        "inheritance": _money(sum(row.sharing.inheritance for row in rows)),
        "death_benefits": _money(sum(row.sharing.bequests + row.sharing.death_benefits for row in rows)),
        "surrenders": _money(sum(row.sharing.surrendered for row in rows)),
        "closing_capital": _money(sum(row.closing.capital for row in rows)),
        "recoverable": sum((Decimal(row.recoverable) for row in recovered), Decimal(0)),
        "period": str(standing.period),
        "entrants": int(sum(moves.entrants)),
        "paid_in": _money(sum(moves.paid_in)),
        "premiums": _money(sum(moves.premiums)),
        "members": int(sum(opening.alive)),
        "pensions_before": _money(sum(row.opening.pensions for row in rows)),
        "pensions": _money(sum(opening.pensions)),
    }


def booked(standing: OpenPool, step: OperatedPeriod) -> Iterator[dict[str, Any]]:
    """What happens to single members, and with what money, for the administrator to check."""

    def row(member: int, event: str, amount: int | None, meaning: str) -> dict[str, Any]:
        shown = None if amount is None else _money(amount)
        return {"member": standing.names[member], "event": event, "amount": shown, "meaning": meaning}

    ended = [changes for changes in step.settlement.bookings if changes.kind in _MEANINGS.keys() - {"entry"}]
    widowed = {member for each in step.settlement.bookings if each.kind == "to_spouse" for member in each.members}
    for kind, members, _, _, amounts in [*ended, *(each for each in standing.current.bookings if each.kind == "entry")]:
        for member, amount in zip(members.tolist(), amounts.tolist(), strict=True):
            if kind in ("death", "exit") and member in widowed:
                yield row(member, kind, None, "the spouse holds on")
            else:
                paid = None if kind in ("erased", "spouse_death") else amount
                yield row(member, "deletion" if kind == "erased" else kind, paid, _MEANINGS[kind])
    old, new = step.plans
    for member in np.flatnonzero(old.premium != new.premium[: len(old.premium)]).tolist():
        yield row(member, "premium", new.premium[member], f"a year, in place of {_money(old.premium[member]):,.2f}")
    for member in np.flatnonzero(old.first_pension != new.first_pension[: len(old.premium)]).tolist():
        was, now = (
            Period.from_serial(int(each.first_pension[member]), standing.period.per_year) for each in (old, new)
        )
        yield row(member, "retirement", None, f"in {now}, in place of {was}")


def _money(millionths: int) -> Decimal:
    return Decimal(money(int(millionths)))
