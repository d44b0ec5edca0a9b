"""Holds what the register has stored against the roots on the chain and the contract's books."""

from itertools import zip_longest

from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings
from ledger.merkle import Tree
from ledger.model.entries import declared_leaf, figures_tree, period_root
from ledger.register.reader import Link, read_figures


def check_roots(period: RegisterPeriod, findings: Findings) -> None:
    """The figures are taken as stored, so that false ones under a true root are the finding of another check."""
    stored, recorded, link = period.stored, period.recorded, period.stored_link
    for row_id in stored.unreadable:
        period.compare(findings, f"entry {row_id}", "an entry or a bare leaf", "neither")
    period.compare(findings, "number of erased entries", sum(total.entries for total in period.erased), stored.bare)
    if link is None:
        period.compare(findings, "stored root", recorded.root, "none")
        return
    declared = link.declared if period.manifest is None else _declared(period)
    entries_root = Tree([*stored.leaves, *(total.leaf() for total in period.erasure)]).root
    figures = read_figures(period.stored_figures)
    if figures is None or not isinstance(declared, bytes):
        period.compare(findings, "figures of the accounts", "figures that can be read", "none")
        return
    period.compare(
        findings, "Merkle root", recorded.root, period_root(entries_root, figures_tree(figures, declared).root)
    )
    year, number, _ = when = recorded.books.period
    chain = recorded.digest, period.previous_head
    last_entry = link.last_entry if stored.last_entry is None else stored.last_entry
    expected = Link(year, recorded.root, number, when.serial, entries_root, declared, *chain, last_entry)
    for field, ours, theirs in zip(Link._fields, expected, link, strict=True):
        period.compare(findings, f"stored {field.replace('_', ' ')}", ours, theirs)


def _declared(period: RegisterPeriod) -> bytes:
    declarations = period.manifest.declarations if period.manifest else []
    when = period.recorded.books.period[:2]
    return declared_leaf(next((one.content for one in declarations if (one.year, one.period) == when), {}))


def check_figures(period: RegisterPeriod, findings: Findings) -> None:
    """Statements are made from these figures, so they must be the contract's."""
    if period.manifest is None or period.stored_figures == "\n".join(account.text() for account in period.figures):
        return
    stored = read_figures(period.stored_figures) or []
    for ours, theirs in zip_longest(period.figures, stored):
        if ours is None or theirs is None:
            period.compare(findings, "number of accounts", len(period.figures), len(stored))
            return
        for field, expected, found in zip(ours._fields, ours, theirs, strict=True):
            period.compare(findings, f"{field} of the account", repr(expected), repr(found), ours.account)
