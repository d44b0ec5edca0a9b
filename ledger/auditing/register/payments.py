"""Holds an operated pool's lists for the bank against the register. No head binds them, as an erasure rewrites them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.auditing.cells import read_rows
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.folder import LISTS, Damaged
from ledger.model.holdings import GONE
from ledger.model.periods import Period
from ledger.text import from_cell

if TYPE_CHECKING:
    from ledger.auditing.register.period import RegisterPeriod

_COLUMNS = ["member", "kind", "amount", "payable"]
_KINDS = {"death": "death_benefit", "exit": "death_benefit", "surrender": "surrender"}
_CHANGING_UNITS = ("surrender", "exit", "death", "to_member", "to_spouse")
"""After the opening, from the last to the first."""
_AMOUNTS = re.compile(r"([0-9]{1,30})\.([0-9]{6}),([0-9]{1,30})\.([0-9]{2})").fullmatch
_CENT = 10_000
_Due = dict[tuple[str, str], int]
"""By member and kind of payment. A pension is rounded down here, and may be a millionth more."""


class Lists:
    """What is remembered from one list to the next."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.to_leavers: _Due = {}
        self.carried: dict[str, int] = {}
        """What each member is owed beyond what the lists made payable."""
        self.left_out: list[Period] = []


def check_payments(period: RegisterPeriod, findings: Findings) -> None:
    """An opening's list has its pensions, and what the settlement before it gave to heirs and leavers."""
    if period.manifest is None or not period.manifest.operated:
        raise NotChecked("only an operated pool has lists of payments")
    lists, now = period.lists, period.recorded.books.period
    due = _pensions(period) | lists.to_leavers
    lines = ((line, paid_as) for kind, paid_as in _KINDS.items() for line in period.lines(kind))
    lists.to_leavers = {(line.member, paid_as): line.amount for line, paid_as in lines}
    with findings.of_damage():
        _check_list(period, now, due, findings)
    if period.is_last:
        _check_list(period, now.after(), dict(lists.to_leavers), findings)


def _pensions(period: RegisterPeriod) -> _Due:
    """Those who are erased in the period, or later, have lost their lines."""
    paying = {
        account: row.opening for account, row in period.rows.items() if row.opening.pensions and row.opening.units
    }
    at_opening = {member: holding for member, holding in period.held.items() if holding[0] != GONE}
    for kind in _CHANGING_UNITS:
        at_opening.update((line.member, line.before) for line in period.lines(kind))
    for member in period.members("fresh"):
        at_opening.pop(member, None)
    return {
        (member, "pension"): opening.pensions * holding[2] // opening.units
        for member, holding in at_opening.items()
        if (opening := paying.get(holding[1]))
    }


def _check_list(period: RegisterPeriod, opening: Period, due: _Due, findings: Findings) -> None:
    """The newest list's pensions are not settled yet, and it may have a last payment to someone who was erased."""
    lists, file = period.lists, f"{LISTS}/{opening}.csv"
    if (lists.folder / LISTS).is_symlink():
        raise Damaged(LISTS, "a folder", "a link")
    if not os.path.lexists(lists.folder / file):
        lists.left_out.append(opening)
        return
    is_newest = opening > period.recorded.books.period
    is_open = is_newest and not (period.manifest and period.manifest.ledger and period.manifest.ledger.closed)
    of_erased = Counter[str]()
    for total in period.erased if is_newest else ():
        of_erased[_KINDS.get(total.kind, "")] += total.amount

    def fault(what: str, expected: str, found: str) -> None:
        findings.add(file, what, expected, found, opening.year, None, opening.number)

    carried, most_carried = lists.carried, _CENT * (1 + len(lists.left_out))
    for member, kind, amount, payable in _read(lists.folder, file, "pension" if is_open else None):
        share = due.pop((member, kind), None)
        if share is None and member not in period.held and amount <= of_erased[kind]:
            of_erased[kind] -= amount
        elif share is None or not share <= amount <= share + (kind == "pension"):
            fault(f"{kind} of {member}", "none" if share is None else money(share), money(amount))
        # After an erasure, or a list that is left out, it is unknown what was carried. That is less than a cent.
        carried[member] = gap = carried.get(member, 0) + amount - payable
        if not -most_carried < gap < most_carried:
            fault(f"payable to {member}", "the amounts so far, to within a cent", f"a gap of {money(abs(gap))}")
            carried[member] = 0
    for (member, kind), share in due.items():
        if share:
            fault(f"{kind} of {member}", money(share), "none")


def _read(folder: Path, file: str, but: str | None) -> Iterator[tuple[str, str, int, int]]:
    """The lines of all kinds but one, with their amounts in millionths."""
    rows = read_rows(folder, file)
    if (header := next(rows, [])) != _COLUMNS:
        raise Damaged(file, f"the columns {','.join(_COLUMNS)}", ",".join(header) or "none")
    for row in filter(None, rows):
        if len(row) == 4 and row[1] == but:
            continue
        if len(row) != 4 or not (row[1] and (amounts := _AMOUNTS(f"{row[2]},{row[3]}"))):
            raise Damaged(file, "a member, a kind and two amounts in each line", ",".join(row))
        whole, millionths, payable, cents = amounts.groups()
        yield from_cell(row[0]), row[1], int(whole + millionths), int(payable + cents) * _CENT
