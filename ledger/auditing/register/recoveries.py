"""Holds the list of recoveries against the dates of the deaths, and against what moved after each of them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ledger.auditing.cells import read_rows
from ledger.auditing.money import in_cents
from ledger.auditing.register.payments import CENT, PENSION, list_file, read_list
from ledger.auditing.register.period import RegisterPeriod
from ledger.auditing.register.trail import LateDeath
from ledger.findings import Findings, NotChecked
from ledger.folder import LISTS, Damaged
from ledger.model.kinds import KINDS
from ledger.model.periods import Period
from ledger.model.records import ONE
from ledger.register.reader import stored_register
from ledger.text import from_cell

_FILE = f"{LISTS}/recoveries.csv"
_COLUMNS = ["member", "died", "reported", "period", "paid", "recoverable", "kind"]
"""A file from format 2 lacks the last, and has only pensions."""
_AMOUNT = re.compile(r"-?[0-9]{1,30}\.[0-9]{2}")


class _Moved(NamedTuple):
    """Money that went out at an opening or, if negative, came in. It is in millionths, and whole cents."""

    member: str
    period: Period
    kind: str
    amount: int


class _Subject(NamedTuple):
    """What a line of the recoveries is about, in the file's words."""

    member: str
    reported: str
    period: str
    kind: str


def check_recoveries(period: RegisterPeriod, findings: Findings) -> None:
    """Check, at the last period, that the recoveries have all that moved after a late death, and nothing else.

    The lines of a death without a date are taken as they are, and so are the pensions of a list that is left out.
    """
    if period.manifest is None or not period.manifest.operated:
        raise NotChecked("only an operated pool has recoveries")
    period.trail.late_deaths += period.late_deaths
    for line in period.lines("death"):
        if not period.date_of("death", line):
            period.trail.undated.add((line.member, str(period.books.period)))
    if not period.is_last:
        return
    if not os.path.lexists(period.lists.folder / _FILE):
        findings.warn(f"{_FILE} is missing, so nothing shows that money paid after a death is recovered. Ask for it.")
        return

    due = _due(period)
    found = _listed(period)
    left_out = set(map(str, period.lists.left_out))
    for subject in {**due, **found}:
        is_unknown = subject.kind == PENSION and subject.period in left_out
        if is_unknown or (subject.member, subject.reported) in period.trail.undated:
            continue
        # A spouse's share is fixed point here, and a pension that was held is rounded down, so a cent may differ.
        if abs(due[subject] - found[subject]) > CENT:
            what = f"recoverable {subject.kind} of {subject.member} from {subject.period}"
            findings.add(_FILE, what, in_cents(due[subject]), in_cents(found[subject]))


def _due(period: RegisterPeriod) -> defaultdict[_Subject, int]:
    """Return what is recoverable."""
    deaths = defaultdict[str, list[LateDeath]](list)
    for death in period.trail.late_deaths:
        deaths[death.member].append(death)
    due = defaultdict[_Subject, int](int)
    if not deaths:
        return due
    for moved in (*_pensions(period), *_other_money(period, list(deaths))):
        for death in deaths.get(moved.member, ()):
            is_pension = moved.kind == PENSION
            if death.died < moved.period <= death.booked and (is_pension or death.lists_all_money):
                still_due = death.spouse_share if is_pension and moved.period <= death.spouse_died else 0
                subject = _Subject(moved.member, str(death.booked), str(moved.period), moved.kind)
                due[subject] += moved.amount * (ONE - still_due) // ONE // CENT * CENT
    return due


def _pensions(period: RegisterPeriod) -> Iterator[_Moved]:
    """Yield what the lists after a late death paid to those who died late, and all pensions that were held."""
    lists = period.lists
    deaths = period.trail.late_deaths
    members = {death.member for death in deaths}
    for opening in lists.payable:
        if any(death.died < opening <= death.booked for death in deaths):
            for payment in read_list(lists.folder, list_file(opening)):
                if payment.kind == PENSION and payment.member in members:
                    yield _Moved(payment.member, opening, PENSION, payment.payable)
    for (member, opening), amount in lists.held_pensions.items():
        yield _Moved(member, opening, PENSION, amount // CENT * CENT)


def _other_money(period: RegisterPeriod, members: Sequence[str]) -> list[_Moved]:
    """Return all else that these members took out or paid in at an opening."""
    per_year = period.books.period.per_year
    moved = []
    with stored_register(period.lists.folder, period.format) as register:
        for entry in register.entries(members, balances_after=0):
            kind = KINDS[entry.kind]
            if kind.at_opening and kind.column and kind.direction:
                amount = -kind.direction * (entry.amount // CENT * CENT)
                moved.append(_Moved(entry.member, Period(entry.year, entry.period, per_year), entry.kind, amount))
    return moved


def _listed(period: RegisterPeriod) -> defaultdict[_Subject, int]:
    """Return what the file calls recoverable. Raises `Damaged`."""
    rows = read_rows(period.lists.folder, _FILE)
    header = next(rows, [])
    if header not in (_COLUMNS, _COLUMNS[:-1]):
        raise Damaged(_FILE, f"the columns {','.join(_COLUMNS)}", ",".join(header) or "none")
    listed = defaultdict[_Subject, int](int)
    for row in filter(None, rows):
        cells = dict(zip(header, row, strict=False))
        if len(row) != len(header) or not _AMOUNT.fullmatch(cells["recoverable"]):
            raise Damaged(_FILE, "a cell for each column, with the amounts in cents", ",".join(row))
        subject = _Subject(from_cell(cells["member"]), cells["reported"], cells["period"], cells.get("kind", PENSION))
        listed[subject] += int(cells["recoverable"].replace(".", "")) * CENT
    return listed
