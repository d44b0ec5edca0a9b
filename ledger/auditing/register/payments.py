"""Holds an operated pool's lists for the bank against the register. No hash binds them, as an erasure rewrites them."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ledger.auditing.tables import read_rows
from ledger.figures import money
from ledger.findings import Findings, NotChecked
from ledger.folder import LISTS, Damaged
from ledger.formats.two.holdings import GONE
from ledger.formats.two.values import Pot
from ledger.periods import Period
from ledger.text import from_cell

if TYPE_CHECKING:
    from ledger.auditing.register.period import RegisterPeriod

_COLUMNS = ["member", "kind", "amount", "payable"]
_KINDS = {"death": "death_benefit", "exit": "death_benefit", "surrender": "surrender"}
_CHANGING_UNITS = ("surrender", "exit", "death", "to_member", "to_spouse")
"""After the opening, from the last to the first."""
_AMOUNT, _PAYABLE = re.compile(r"[0-9]{1,30}\.[0-9]{6}"), re.compile(r"[0-9]{1,30}\.[0-9]{2}")
_CENT = 10_000
_Due = dict[tuple[str, str], tuple[int, int]]
"""The least and the most that is due, by member and kind of payment."""


class Lists:
    """What is remembered from one list to the next."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.to_leavers: _Due = {}
        self.carried: Counter[str] = Counter()
        """What each member is owed beyond what the lists made payable."""
        self.left_out: list[Period] = []


def check_payments(period: RegisterPeriod, findings: Findings) -> None:
    """An opening's list has its pensions, and what the settlement before it gave to heirs and leavers."""
    if period.manifest is None or not period.manifest.operated:
        raise NotChecked("only an operated pool has lists of payments")
    lists, now = period.lists, period.recorded.books.period
    due = {**lists.to_leavers, **dict(_pensions(period))}
    lines = ((line, paid_as) for kind, paid_as in _KINDS.items() for line in period.lines(kind))
    lists.to_leavers = {(line.member, paid_as): (line.amount, line.amount) for line, paid_as in lines}
    with findings.of_damage():
        _check_list(period, now, due, findings)
    if period.is_last:
        _check_list(period, now.after(), dict(lists.to_leavers), findings)


def _pensions(period: RegisterPeriod) -> Iterator[tuple[tuple[str, str], tuple[int, int]]]:
    """Those who are erased in the period, or later, have lost their lines."""
    pots = {account: Pot(row.opening.pensions, row.opening.units, 1) for account, row in period.rows.items()}
    at_opening = {member: holding for member, holding in period.held.items() if holding[0] != GONE}
    for kind in _CHANGING_UNITS:
        at_opening.update((line.member, line.before) for line in period.lines(kind))
    for member in period.members("fresh"):
        at_opening.pop(member, None)
    for member, (_, account, units, *_) in at_opening.items():
        if (pot := pots.get(account)) and pot.money:
            yield (member, "pension"), pot.bounds(units)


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

    for member, kind, amount, payable in _read(lists.folder, file):
        if is_open and kind == "pension":
            continue
        lowest, highest = due.pop((member, kind), (0, 0))
        if member not in period.held and amount <= of_erased[kind]:
            of_erased[kind] -= amount
        elif not lowest <= amount <= highest:
            fault(f"{kind} of {member}", money((lowest + highest) // 2) if highest else "none", money(amount))
        # After an erasure, or a list that is left out, it is unknown what was carried. That is less than a cent.
        lists.carried[member] += amount - payable
        if abs(carried := lists.carried[member]) >= _CENT * (1 + len(lists.left_out)):
            fault(f"payable to {member}", "the amounts so far, to within a cent", f"a gap of {money(abs(carried))}")
            lists.carried[member] = 0
    for (member, kind), (lowest, highest) in due.items():
        if lowest > 0:
            fault(f"{kind} of {member}", money((lowest + highest) // 2), "none")


def _read(folder: Path, file: str) -> Iterator[tuple[str, str, int, int]]:
    rows = read_rows(folder, file)
    if (header := next(rows, [])) != _COLUMNS:
        raise Damaged(file, f"the columns {','.join(_COLUMNS)}", ",".join(header) or "none")
    for row in filter(None, rows):
        if len(row) != len(_COLUMNS) or not (row[1] and _AMOUNT.fullmatch(row[2]) and _PAYABLE.fullmatch(row[3])):
            raise Damaged(file, "a member, a kind and two amounts in each line", ",".join(row))
        yield from_cell(row[0]), row[1], int(row[2].replace(".", "")), int(row[3].replace(".", "")) * _CENT
