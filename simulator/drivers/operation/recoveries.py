"""Lists the money that moved for a member after their death, when that is reported late."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from simulator.drivers.operation.followups import LateDeath
from simulator.drivers.operation.past import Past
from simulator.drivers.operation.payments import CENT, PENSION, Recovery, cents_as_text
from simulator.drivers.operation.state import OpenPool

_Moved = tuple[int, str, str, int]
"""The serial number of an opening, the member, the kind, and the cents that went out or, if negative, came in."""


def recoveries(pool: OpenPool, late: Sequence[LateDeath], now: Period, past: Past) -> list[Recovery]:
    """Return what moved at the openings after each death, up to that of the period in which it is reported."""
    if not late:
        return []
    deaths: dict[str, list[LateDeath]] = {}
    for death in late:
        deaths.setdefault(pool.names[death.member], []).append(death)
    earliest = min(death.period for death in late)
    moved = list(_pensions(pool, range(earliest + 1, now.serial + 1), past))
    if past.books_all_facts:
        moved += _other_money(list(deaths), now, past)

    rows = []
    for serial, member, kind, cents in sorted(moved, key=lambda each: each[0]):
        earlier_deaths = [death for death in deaths.get(member, ()) if death.period < serial]
        if not earlier_deaths or serial > now.serial:
            continue
        still_due = earlier_deaths[-1].still_due if kind == PENSION else 0
        rows.append(
            Recovery(
                member=member,
                died=str(Period.from_serial(earlier_deaths[0].period, now.per_year)),
                reported=str(now),
                period=str(Period.from_serial(serial, now.per_year)),
                paid=cents_as_text(cents),
                recoverable=cents_as_text(int(cents * (1 - Decimal(str(still_due))))),
                kind=kind,
            )
        )
    return rows


def _pensions(pool: OpenPool, serials: range, past: Past) -> Iterator[_Moved]:
    """Yield the pensions of these openings. One that is held has left the books too, and a release will list it."""
    for serial in serials:
        for payment in past.payments(Period.from_serial(serial, pool.period.per_year)):
            if payment.kind == PENSION:
                yield serial, payment.member, PENSION, int(Decimal(payment.payable) * 100)
    for held in (*pool.holds.released, *pool.holds.held):
        if held.kind == PENSION:
            yield held.period, pool.names[held.member], PENSION, held.amount // CENT


def _other_money(members: Sequence[str], now: Period, past: Past) -> Iterator[_Moved]:
    """Yield all else that these members took out or paid in at an opening, such as lump sums and contributions."""
    for entry in past.entries(members):
        kind = KINDS[entry.kind]
        if kind.at_opening and kind.column and kind.direction and entry.amount:
            serial = Period(entry.year, entry.period, now.per_year).serial
            yield serial, entry.member, entry.kind, -kind.direction * (entry.amount // CENT)
