"""Holds a statement of format 2 or later against a head: its chain of periods, its proofs, and then its rows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ledger.errors import CheckError
from ledger.folder import parse_json
from ledger.formats.codec.head import closed_head, handed_head, next_head, opened_head
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.hashing import from_hex, to_hex
from ledger.merkle import root_of
from ledger.model.entries import AccountFigures, Entry, figures_leaf
from ledger.model.periods import Period, When
from ledger.statements.document import ChainLink, Statement
from ledger.statements.rows import ending_of, member_rows


class _PeriodRoots(NamedTuple):
    """The roots under which a period's entries and figures stand. In format 2 they are the same."""

    opening: str
    latest: str
    """That of the settlement, or of the opening while the period is open."""


_Roots = Mapping[When, _PeriodRoots]
_Accounts = Mapping[tuple[Period, int], AccountFigures]


def check_against_head(document: Statement, head: bytes) -> None:
    """Raise `CheckError` unless it all follows from the head, or a built-in error where its parts do not fit at all."""
    entries = [proved.entry(document.member) for proved in document.entries]
    first = Period(*min(entry.when for entry in entries), per_year=document.periods_per_year)
    periods = [first.after(later) for later in range(len(document.periods))]
    roots = _proved_roots(document, periods, head)
    _check_entries(document, entries, roots)
    accounts = _proved_accounts(document, roots)
    _check_rows(document, entries, accounts, last=periods[-1])


def head_after(head: bytes, serial: int, link: ChainLink) -> bytes:
    """Return the head after all that the period with this serial number added to it."""
    if link.upgrade is not None:
        head = closed_head(head, from_hex(link.upgrade))
    if link.opening is not None:
        head = opened_head(head, serial, from_hex(link.opening.root), from_hex(link.opening.digest))
    for operator in link.hand_overs:
        head = handed_head(head, operator)
    if link.root is not None and link.digest is not None:
        return next_head(head, serial, from_hex(link.root), from_hex(link.digest))
    if link.root is not None or link.digest is not None:
        raise CheckError("a settlement needs both its root and its digest")
    return head


def _proved_roots(document: Statement, periods: Sequence[Period], head: bytes) -> _Roots:
    """Return the roots of each period, once they are shown to lead to the head."""
    roots = {}
    reached = from_hex(document.previous_head)
    for period, link in zip(periods, document.periods, strict=True):
        opening = link.opening.root if link.opening else link.root
        if opening is None:
            raise CheckError(f"it has no root for {period}")
        roots[period.when] = _PeriodRoots(opening=opening, latest=link.root or opening)
        reached = head_after(reached, period.serial, link)
    if document.seal is not None:
        reached = closed_head(reached, from_hex(document.seal))
    if reached != head:
        raise CheckError(f"it leads to head {to_hex(reached)}, not {to_hex(head)}")
    if from_hex(document.head) != head:
        raise CheckError("it names another head")
    return roots


def _check_entries(document: Statement, entries: Sequence[Entry], roots: _Roots) -> None:
    """Refuse an entry that is not under its period's root, or that stands twice."""
    kinds = DESCRIPTIONS[document.format].kinds
    seen = set()
    for entry, proved in zip(entries, document.entries, strict=True):
        if entry.kind not in kinds:
            raise LookupError(entry.kind)
        root = roots[entry.when].opening if kinds[entry.kind].at_opening else roots[entry.when].latest
        if root_of(entry.leaf(), map(from_hex, proved.proof)) != from_hex(root):
            raise CheckError(f"the {entry.kind} entry of {entry.year} is not in the register")
        if entry in seen:
            raise CheckError(f"the {entry.kind} entry of {entry.year} stands twice")
        seen.add(entry)


def _proved_accounts(document: Statement, roots: _Roots) -> _Accounts:
    """Return the accounts' figures by period and account, once each is shown to be under its period's root."""
    accounts = {}
    for proved in document.accounts:
        figures = AccountFigures(*parse_json(proved.figures.encode()))
        if root_of(figures_leaf(proved.figures), map(from_hex, proved.proof)) != from_hex(roots[figures.when].latest):
            raise CheckError(f"the figures of account {figures.account} in {figures.year} are not in the register")
        period = Period(year=figures.year, number=figures.period, per_year=figures.periods_per_year)
        accounts[period, figures.account] = figures
    return accounts


def _check_rows(document: Statement, entries: Sequence[Entry], accounts: _Accounts, last: Period) -> None:
    """Work the rows out again. Refuse a cell that differs, and figures that no row needs."""
    used = set()

    def figures(period: Period, account: int) -> AccountFigures:
        found = accounts[period, account]
        used.add((period, account))
        return found

    ending = ending_of(document.periods[-1], document.seal)
    rows = list(member_rows(entries, figures, last, format=document.format, ending=ending))
    if not rows or len(rows) != len(document.rows) or len(used) != len(document.accounts):
        raise CheckError(f"it shows {len(document.rows)} periods, where its proofs give {len(rows)}")
    for proved_row, shown_row in zip(rows, document.rows, strict=True):
        proved = dict(proved_row)
        shown = dict(shown_row)
        for column in proved | shown:
            if column not in proved or shown.get(column) != proved[column]:
                raise CheckError(
                    f"{column} of {proved_row.year} is {shown.get(column)!r}, "
                    f"where the proofs give {proved.get(column)}"
                )
