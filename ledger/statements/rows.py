"""A member's periods, from their entries and their accounts' figures. Each amount is rounded down."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ledger.errors import CheckError
from ledger.figures import factor, money
from ledger.model.entries import AT_OPENING, ORDER, AccountFigures, Entries, Entry
from ledger.model.holdings import AT_REST, ERASED, GONE, HOLDING, Holding, follow
from ledger.model.periods import HealthClass, Period, account_number, class_of, cohort_of
from ledger.model.records import ONE
from ledger.statements.document import Row
from ledger.statements.prices import Figures, check_price

_UNNAMED = ("leave", "premium", "kept", "balance", "to_member")
_WHY = AccountFigures._fields[-5:]


class _Paid(NamedTuple):
    """A member's last pension, and the holding that drew it."""

    pension: int = 0
    account: int = -1
    units: int = 0


def in_order(entries: Sequence[Entry]) -> list[Entry]:
    """No root commits to the order in which a file lists its entries."""
    return sorted(entries, key=lambda entry: (entry.year, entry.period, ORDER[entry.kind]))


def member_rows(entries: Sequence[Entry], figures: Figures, last: Period) -> Iterator[Row]:
    """The rows up to the `last` period. Raises `CheckError` unless the entries are all of the member's.

    They are if they are numbered from 1 with no gap, and either end the holding or end in its balance in the last
    period. A receipt ends with the member's erasure and their fresh entry, and may begin with an earlier balance.
    """
    entries = in_order(entries)
    fresh = entries.pop() if [entry.kind for entry in entries[-2:]] == ["erased", "fresh"] else None
    by_period = defaultdict(list)
    for entry in entries:
        by_period[Period(entry.year, entry.period, last.per_year)].append(entry)
    period, held, paid = min(by_period), dict[str, Holding](), _Paid()
    start, end = entries[0], entries[-1]
    if start.kind == "fresh" or (fresh and start.kind == "balance"):
        yield _start(period, by_period[period], held, figures)
        period = period.after()
    while period <= last and _state(held) in (None, *AT_REST[:2]):
        row, paid = _period(period, by_period.pop(period, []), held, figures, paid)
        yield row
        period = period.after()
    if any(when >= period for when in by_period):
        raise CheckError("it has entries after the holding has ended")
    if fresh:
        yield _receipt(end, fresh, figures, last)
    elif _state(held) != GONE and (end.kind not in ("balance", "fresh") or end[:2] != last[:2]):
        raise CheckError(f"it ends neither with the member's leaving nor with their balance in {last}")


def _state(held: dict[str, Holding]) -> str | None:
    return next((holding[0] for holding in held.values()), None)


def _apply(held: dict[str, Holding], entries: Sequence[Entry], period: Period, figures: Figures) -> tuple[int, int]:
    """The member's account and units after these entries of a period."""
    for entry in entries:
        year, _, member, account, kind, units, amount, number, _ = entry
        (before,), misfits = follow(held, Entries(kind, [member], [account], [units], [amount]), [number])
        for misfit in misfits:
            raise CheckError(
                f"an entry is missing or out of place: the {kind} entry of {year} needs {misfit.expected}, "
                f"and has {misfit.found}"
            )
        check_price(entry, before, period, figures)
    if not held:
        raise CheckError("it does not start where a holding starts")
    (holding,) = held.values()
    return holding[1], holding[2]


def _start(period: Period, entries: Sequence[Entry], held: dict[str, Holding], figures: Figures) -> Row:
    """The row of a statement that starts at the end of a period."""
    (entry,) = entries
    account = figures(period, entry.account)
    if entry.kind == "fresh":
        _apply(held, entries, period, figures)
        return _row(account, "fresh", capital=money(entry.amount))
    held[entry.member] = (HOLDING, entry.account, entry.units, entry.number, entry.units, 0)
    return _row(account, "balance", capital=money(_part(account.closing_capital, entry.units, account.closing_units)))


def _period(
    period: Period, entries: Sequence[Entry], held: dict[str, Holding], figures: Figures, paid: _Paid
) -> tuple[Row, _Paid]:
    number, units = _apply(held, [entry for entry in entries if entry.kind in AT_OPENING], period, figures)
    _, closing_units = _apply(held, [entry for entry in entries if entry.kind not in AT_OPENING], period, figures)
    if _state(held) not in (*AT_REST, ERASED):
        raise CheckError(f"an entry is missing: {period} ends with a member who is {_state(held)}")
    account, amounts, given_up = figures(period, number), defaultdict[str, int](int), defaultdict[str, int](int)
    for entry in entries:
        amounts[entry.kind] += entry.amount
        given_up[entry.kind] += entry.units
    closing_units += given_up["erased"]
    to_survivors = account.inheritance - account.death_benefits
    inheritance = _part(account.death_benefits, given_up["death"] + given_up["exit"], account.ended_units)
    inheritance += _part(max(to_survivors, 0), closing_units + given_up["surrender"], account.kept_units)
    now = _Paid(_part(account.pensions, units, account.units), number, units)
    events = " ".join(entry.kind for entry in entries if entry.kind not in _UNNAMED).replace("arrive", "move")
    row = _row(
        account,
        events,
        paid_in=money(amounts["entry"] + amounts["premium"]),
        pension=money(now.pension),
        inheritance=money(inheritance),
        death_benefit=money(amounts["death"] + amounts["exit"]),
        surrender=money(amounts["surrender"]),
        capital=money(_part(account.closing_capital, closing_units, account.closing_units)),
        **_why(account, paid, now),
    )
    return row, now


def _why(account: AccountFigures, before: _Paid, now: _Paid) -> dict[str, str]:
    """The account's factors. What comes of the member's own move, such as a spouse's smaller share, is in the rest."""
    if not before.pension:
        return {}
    factors = [value for value in account[-5:] if value is not None]
    if before[1:] != now[1:]:
        change = now.pension * ONE // before.pension
        investment, mortality, basis = factors[1:4] or (ONE, ONE, ONE)
        explained = investment * mortality * basis
        factors = [change, investment, mortality, basis, change * ONE**3 // explained if explained else ONE]
    return dict(zip(_WHY, map(factor, factors), strict=False))


def _receipt(erased: Entry, fresh: Entry, figures: Figures, last: Period) -> Row:
    """The fresh entry must be worth what the member held, to the millionth."""
    account, standard = figures(last, erased.account), account_number(cohort_of(erased.account))
    worth = _part(account.closing_capital, erased.units, account.closing_units)
    units = erased.units if erased.account == standard else 0
    if erased[:2] != last[:2] or (*fresh[:2], fresh.account, fresh.number) != (*last[:2], standard, 1):
        raise CheckError("its fresh entry is not that of this erasure")
    if (erased.amount, fresh.amount, fresh.units) != (worth, worth, units):
        raise CheckError(
            f"the member held {money(worth)} when they were erased, and start afresh with {money(fresh.amount)}"
        )
    return _row(figures(last, standard), "fresh", capital=money(fresh.amount))


def _part(amount: int, units: int, all_units: int) -> int:
    return amount * units // all_units if all_units else 0


def _row(account: AccountFigures, events: str, **figures: str) -> Row:
    health_class = HealthClass(class_of(account.account)).name.lower()
    named = {"cohort": account.cohort, "health_class": health_class, "events": events}
    return Row(year=account.year, period=account.period, **named, **figures)
