"""Holds an operated pool's lists for the bank against the register. No head binds them, as an erasure rewrites them."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ledger.auditing.cells import read_rows
from ledger.auditing.money import in_cents
from ledger.auditing.register.holds import HOLD_KINDS, RELEASED, Due, HoldEntry, Owed
from ledger.auditing.register.period import RegisterPeriod
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.folder import LISTS, Damaged
from ledger.model.kinds import GONE, KINDS, Price
from ledger.model.periods import Period
from ledger.text import from_cell

_COLUMNS = ["member", "kind", "amount", "payable"]
PENSION = "pension"
_AMOUNT = re.compile(r"[0-9]{1,30}\.[0-9]{6}")
_PAYABLE = re.compile(r"[0-9]{1,30}\.[0-9]{2}")
CENT = 10_000
_NO_FRACTION = range(1)
_ANY_FRACTION = range(CENT)


class Payment(NamedTuple):
    """A line of a list, with its amounts in millionths."""

    member: str
    kind: str
    amount: int
    payable: int


def check_payments(period: RegisterPeriod, findings: Findings) -> None:
    """Check that an opening's list has its pensions and withdrawals, and what the last settlement gave to leavers.

    What is due to a member on hold comes on the list of their release.
    """
    if period.manifest is None or not period.manifest.operated:
        raise NotChecked("only an operated pool has lists of payments")
    lists = period.lists
    now = period.books.period
    of_opening = {} if period.is_dropped else _pensions(period) | _paid_out(period, at_opening=True)
    _check_returned(period, findings)
    _allow_for_erased(period, of_opening)
    due = lists.holds.listed(_hold_entries(period), of_opening | lists.to_leavers)
    for member in lists.holds.held:
        if (member, PENSION) in of_opening:
            lists.held_pensions[member, now] = of_opening[member, PENSION].amount
    for member in period.members("reinstatement"):
        lists.carried[member] = _ANY_FRACTION  # Whoever left in format 2 had their fraction of a cent dropped.
    with findings.of_damage():
        _check_list(period, now, due, findings)
    lists.struck.update(period.members("fresh"))
    lists.carried.update(dict.fromkeys(period.members("fresh"), _ANY_FRACTION))
    lists.to_leavers = _paid_out(period, at_opening=False)
    lists.to_erased = _paid_to_erased(period)
    if any(total.kind in HOLD_KINDS and not total.at_opening for total in period.erasure):
        lists.holds.unknown.update(period.members("fresh"))
    if period.is_last and period.settlement:
        _check_list(period, now.after(), dict(lists.to_leavers), findings)
    if period.is_last and lists.left_out:
        missing = ", ".join(map(str, lists.left_out))
        findings.warn(f"The list of payments is missing for {missing:.200}. Ask for it, as it could pay anyone.")


def list_file(opening: Period) -> str:
    """Return the name of the file that has an opening's list."""
    return f"{LISTS}/{opening}.csv"


def _check_returned(period: RegisterPeriod, findings: Findings) -> None:
    """Check that no more comes back from the bank than the lists have paid, since a release pays it again."""
    lists = period.lists
    for line in period.lines("returned"):
        paid = lists.returnable[line.member]
        if line.amount > paid and not lists.left_out and line.member not in lists.struck:
            expected = f"at most the {in_cents(paid)} that was paid"
            period.compare(findings, f"returned payment of {line.member}", expected, in_cents(line.amount))
        lists.returnable[line.member] -= line.amount


def _allow_for_erased(period: RegisterPeriod, of_opening: Due) -> None:
    """Count all that fell due to erased members as perhaps held, from the first of their holds on."""
    holds = period.lists.holds
    holds.has_erased_holds |= any(total.kind in HOLD_KINDS for total in period.erased)
    if not holds.has_erased_holds or period.is_dropped:
        return
    all_pensions = sum(row.opening.pensions for row in period.rows.values())
    named_pensions = sum(owed.amount for (_, kind), owed in of_opening.items() if kind == PENSION)
    other_money = sum(total.amount for total in period.erased if total.kind in ("withdrawal", "returned"))
    holds.most_for_erased += all_pensions - named_pensions + other_money + period.lists.to_erased.total()


def _hold_entries(period: RegisterPeriod) -> Iterator[HoldEntry]:
    for kind in HOLD_KINDS:
        for line in period.lines(kind):
            yield HoldEntry(date=line.date, kind=kind, member=line.member, amount=line.amount)


def _paid_out(period: RegisterPeriod, *, at_opening: bool) -> Due:
    """Return what the entries of the period's opening, or else of its settlement, pay out."""
    due: Due = {}
    for name in period.stored.batches:
        kind = KINDS[name]
        if kind.paid_as and kind.at_opening == at_opening:
            for line in period.lines(name):
                payment = (line.member, kind.paid_as)
                due[payment] = due.get(payment, Owed()).plus(Owed(line.amount))
    return due


def _pensions(period: RegisterPeriod) -> Due:
    """Return the pensions of the opening. Those who are erased in the period, or later, have lost their lines."""
    paying = {
        account: row.opening for account, row in period.rows.items() if row.opening.pensions and row.opening.units
    }
    due = {}
    for member, (account, units) in _held_at_opening(period).items():
        if account in paying:
            opening = paying[account]
            due[member, PENSION] = Owed(amount=opening.pensions * units // opening.units, rounding=1)
    return due


def _held_at_opening(period: RegisterPeriod) -> dict[str, tuple[int, int]]:
    """Return each member's account and units after the opening, by undoing the settlement from its last entry back."""
    held = {member: (account, units) for member, (state, account, units, *_) in period.held.items() if state != GONE}
    for name in reversed(period.stored.batches):
        kind = KINDS[name]
        if kind.direction < 0 and not kind.at_opening and kind.price is not Price.ERASURE:
            held.update((line.member, (line.before.account, line.before.units)) for line in period.lines(name))
    for member in period.members("fresh"):
        held.pop(member, None)
    return held


def _check_list(period: RegisterPeriod, opening: Period, due: Due, findings: Findings) -> None:
    """Hold the list of an opening against what is due, which it uses up.

    The newest list may have a last payment to someone who was erased. In format 2, no head binds its pensions yet.
    """
    lists = period.lists
    file = list_file(opening)
    if (lists.folder / LISTS).is_symlink():
        raise Damaged(LISTS, "a folder", "a link")
    if not os.path.lexists(lists.folder / file):
        lists.left_out.append(opening)
        lists.carried.update(dict.fromkeys((member for member, _ in due), _ANY_FRACTION))
        return
    is_unbound = opening > period.books.period
    is_newest = is_unbound or period.settlement is None
    payments = _summed(read_list(lists.folder, file))
    lists.payable[opening] = sum(payment.payable for payment in payments)
    is_last_of_closed = is_newest and period.is_closed
    due_to_erased = lists.to_erased if is_newest else Counter[str]()
    released_unknown = lists.holds.unknown.intersection(period.members("release"))
    releases_erased = any(total.kind == "release" and total.at_opening for total in period.erased)

    def fault(what: str, expected: str, found: str) -> None:
        findings.add(file, what, expected, found, opening.year, None, opening.number)

    for member, kind, amount, payable in payments:
        owed = due.pop((member, kind), None)
        has_entries = member in period.held
        lists.returnable[member] += payable
        if kind == PENSION and is_unbound and not period.is_closed:
            pass  # The simulator's check of the opening has these.
        elif kind == RELEASED and (member in released_unknown or (releases_erased and not has_entries)):
            most = lists.holds.most_for_erased + (owed.amount + owed.rounding if owed else 0)
            if amount > most and not lists.left_out:
                fault(f"{kind} of {member}", f"at most {money(most)}", money(amount))
            lists.holds.most_for_erased = max(most - amount, 0)
            lists.on_trust.append((member, kind, amount))
        elif owed is None and not has_entries and amount <= due_to_erased[kind]:
            due_to_erased[kind] -= amount
            lists.on_trust.append((member, kind, amount))
        elif owed is None:
            fault(f"{kind} of {member}", "none", money(amount))
        elif not owed.amount <= amount <= owed.amount + owed.rounding:
            fault(f"{kind} of {member}", money(owed.amount), money(amount))

        # The lines that the close dropped had carried fractions too.
        is_known = not is_last_of_closed and (has_entries or kind == PENSION)
        before = lists.carried.get(member, _NO_FRACTION) if is_known else _ANY_FRACTION
        carried = range(max(before.start + amount - payable, 0), min(before.stop + amount - payable, CENT))
        if not carried:
            fault(f"payable to {member}", in_cents((before.start + amount) // CENT * CENT), in_cents(payable))
        lists.carried[member] = carried or _ANY_FRACTION
    for payment in payments:
        lists.holds.unknown.discard(payment.member)
        lists.holds.unlisted.pop(payment.member, None)
    for (member, kind), owed in due.items():
        if member in lists.holds.unknown:
            lists.holds.most_for_erased += owed.amount + owed.rounding
            lists.holds.unlisted[member] += owed.amount
        elif owed.amount:
            fault(f"{kind} of {member}", money(owed.amount), "none")


def _summed(payments: Iterable[Payment]) -> list[Payment]:
    """Return one line for each member and kind, as a member may have several withdrawals."""
    sums: dict[tuple[str, str], Payment] = {}
    for payment in payments:
        earlier = sums.get((payment.member, payment.kind))
        sums[payment.member, payment.kind] = (
            payment._replace(amount=earlier.amount + payment.amount, payable=earlier.payable + payment.payable)
            if earlier
            else payment
        )
    return list(sums.values())


def _paid_to_erased(period: RegisterPeriod) -> Counter[str]:
    """Return what the settlement's erased entries pay out, by kind of payment."""
    amounts = Counter[str]()
    for total in period.erased:
        kind = KINDS[total.kind]
        if kind.paid_as and not kind.at_opening:
            amounts[kind.paid_as] += total.amount
    return amounts


def read_list(folder: Path, file: str) -> Iterator[Payment]:
    """Yield the lines of a list. Raises `Damaged`."""
    rows = read_rows(folder, file)
    header = next(rows, [])
    if header != _COLUMNS:
        raise Damaged(file, f"the columns {','.join(_COLUMNS)}", ",".join(header) or "none")
    for row in filter(None, rows):
        if len(row) != len(_COLUMNS):
            raise _bad_line(file, row)
        member, kind, amount, payable = row
        if not (kind and _AMOUNT.fullmatch(amount) and _PAYABLE.fullmatch(payable)):
            raise _bad_line(file, row)
        millionths = int(amount.replace(".", ""))
        cents = int(payable.replace(".", ""))
        yield Payment(from_cell(member), kind, millionths, cents * CENT)


def _bad_line(file: str, row: list[str]) -> Damaged:
    return Damaged(file, "a member, a kind and two amounts in each line", ",".join(row))
