"""The rows that say where a pool stands, and what a settlement comes to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ledger.figures import money
from ledger.formats.two.records import Payout
from ledger.manifest import Manifest
from simulator.operation.payments import Recovery
from simulator.operation.state import OpenPool
from simulator.operation.steps import OperatedPeriod

if TYPE_CHECKING:
    import pandas as pd

_EVENTS = {name: name for name in ("death", "exit", "spouse_death", "surrender")} | {"erased": "deletion"}


def one_row(figures: Mapping[str, Any], notes: Sequence[str], warnings: Sequence[str]) -> pd.DataFrame:
    """A table of one row, with its notes and warnings."""
    import pandas as pd

    table = pd.DataFrame([figures], dtype=object)
    table.attrs.update(notes=list(notes), warnings=list(warnings))
    return table


def standing_figures(standing: OpenPool, manifest: Manifest) -> dict[str, Any]:
    """Those of the open period's opening or, once the pool is closed, of its last settlement."""
    facts, opened, balances = manifest.ledger, standing.opened.opened, standing.pool.state.balances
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
        "premiums": _money(0 if closed else sum(standing.opened.moves.premiums)),
        "pensions": _money(0 if closed else sum(opened.opening.pensions)),
        "carried": _money(standing.left_over + int(standing.particulars.carried.sum())),
        "operator": facts and facts.operator,
        "chain_id": facts and facts.chain_id,
        "head": manifest.head,
    }


def step_figures(standing: OpenPool, step: OperatedPeriod, recovered: Sequence[Recovery]) -> dict[str, Any]:
    """Those of a settlement, and of the opening after it."""
    rows, moves, opening = step.settlement.books.accounts, standing.opened.moves, standing.opened.opened.opening
    return {
        "settled": str(step.settlement.books.period),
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
    """Who has left, been erased or entered, and with what money, for the administrator to check."""
    ended = [(_EVENTS[changes.kind], changes) for changes in step.settlement.changes if changes.kind in _EVENTS]
    for event, changes in [*ended, *(("entry", each) for each in standing.opened.changes if each.kind == "entry")]:
        for member, amount in zip(changes.members.tolist(), changes.amounts.tolist(), strict=True):
            shown = None if event in ("deletion", "spouse_death") else _money(amount)
            yield {"member": standing.names[member], "event": event, "amount": shown}


def _money(millionths: int) -> Decimal:
    return Decimal(money(int(millionths)))
