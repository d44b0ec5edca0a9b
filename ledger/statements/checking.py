"""Holds a statement of format 2 or later against a head: its chain of periods, its proofs, and then its rows."""

from collections.abc import Mapping, Sequence

from ledger.errors import CheckError
from ledger.folder import parse_json
from ledger.formats.codec.head import closed_head, next_head
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.hashing import from_hex, to_hex
from ledger.merkle import root_of
from ledger.model.entries import AccountFigures, Entry, figures_leaf
from ledger.model.periods import Period, When
from ledger.statements.document import Statement
from ledger.statements.rows import member_rows

_Roots = Mapping[When, bytes]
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


def _proved_roots(document: Statement, periods: Sequence[Period], head: bytes) -> _Roots:
    """Return the root of each period, once they are shown to lead to the head."""
    roots = {}
    reached = from_hex(document.previous_head)
    for period, link in zip(periods, document.periods, strict=True):
        root = from_hex(link.root)
        roots[period.when] = root
        reached = next_head(reached, period.serial, root, from_hex(link.digest))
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
        if root_of(entry.leaf(), map(from_hex, proved.proof)) != roots[entry.when]:
            raise CheckError(f"the {entry.kind} entry of {entry.year} is not in the register")
        if entry in seen:
            raise CheckError(f"the {entry.kind} entry of {entry.year} stands twice")
        seen.add(entry)


def _proved_accounts(document: Statement, roots: _Roots) -> _Accounts:
    """Return the accounts' figures by period and account, once each is shown to be under its period's root."""
    accounts = {}
    for proved in document.accounts:
        figures = AccountFigures(*parse_json(proved.figures.encode()))
        if root_of(figures_leaf(proved.figures), map(from_hex, proved.proof)) != roots[figures.when]:
            raise CheckError(f"the figures of account {figures.account} in {figures.year} are not in the register")
        period = Period(year=figures.year, number=figures.period, per_year=figures.periods_per_year)
        accounts[period, figures.account] = figures
    return accounts


def _check_rows(document: Statement, entries: Sequence[Entry], accounts: _Accounts, last: Period) -> None:
    """Work the rows out again. Refuse a cell that differs, and figures that no row needs."""
    used = set()

    def figures(period: Period, account: int) -> AccountFigures:
        used.add((period, account))
        return accounts[period, account]

    rows = list(member_rows(entries, figures, last))
    if len(rows) != len(document.rows) or len(used) != len(document.accounts):
        raise CheckError(f"it shows {len(document.rows)} periods, where its proofs give {len(rows)}")
    for proved_row, shown_row in zip(rows, document.rows, strict=True):
        for column, proved in proved_row:
            shown = getattr(shown_row, column)
            if shown != proved:
                raise CheckError(f"{column} of {proved_row.year} is {shown!r}, where the proofs give {proved}")
