"""Holds what the register has stored against the roots on the chain and the contract's books."""

from itertools import zip_longest

from ledger.auditing.register.period import RegisterPeriod
from ledger.findings import Findings
from ledger.manifest import Manifest
from ledger.merkle import Tree
from ledger.model.entries import declared_leaf, figures_tree, period_root
from ledger.model.periods import Period
from ledger.register.reader import Link, read_figures


def check_roots(period: RegisterPeriod, findings: Findings) -> None:
    """Check that the stored entries and figures give the root on the chain.

    The figures are taken as stored, so that false ones under a true root are the finding of another check.
    """
    stored = period.stored
    link = period.stored_link
    for row_id in stored.unreadable:
        period.compare(findings, f"entry {row_id}", "an entry or a bare leaf", "neither")
    period.compare(findings, "number of erased entries", sum(total.entries for total in period.erased), stored.bare)
    if link is None:
        period.compare(findings, "stored root", period.recorded.root, "none")
        return

    declared = link.declared if period.manifest is None else _declared(period.manifest, period.books.period)
    figures = read_figures(period.stored_figures)
    if figures is None or not isinstance(declared, bytes):
        period.compare(findings, "figures of the accounts", "figures that can be read", "none")
        return
    entries_root = Tree(stored.leaves + [total.leaf() for total in period.erasure]).root
    figures_root = figures_tree(period.format.figures_texts(figures), declared).root
    period.compare(findings, "Merkle root", period.recorded.root, period_root(entries_root, figures_root))
    _check_link(period, link, entries_root, declared, findings)


def _declared(manifest: Manifest, period: Period) -> bytes:
    """Return the leaf of what run.json says was declared with a settlement."""
    for declaration in manifest.declarations:
        if (declaration.year, declaration.period) == period.when:
            return declared_leaf(declaration.content)
    return declared_leaf({})


def _check_link(period: RegisterPeriod, link: Link, entries_root: bytes, declared: bytes, findings: Findings) -> None:
    """Check each cell of the period's row in `roots`, from which statements are made."""
    now = period.books.period
    last_entry = period.stored.last_entry
    expected = Link(
        year=now.year,
        period=now.number,
        serial=now.serial,
        root=period.recorded.root,
        entries_root=entries_root,
        declared=declared,
        digest=period.recorded.digest,
        previous_head=period.previous_head,
        last_entry=link.last_entry if last_entry is None else last_entry,
    )
    for field, ours, theirs in zip(Link._fields, expected, link, strict=True):
        period.compare(findings, f"stored {field.replace('_', ' ')}", ours, theirs)


def check_figures(period: RegisterPeriod, findings: Findings) -> None:
    """Check that the stored figures of the accounts are the contract's. Statements are made from them."""
    if period.manifest is None or period.stored_figures == "\n".join(period.format.figures_texts(period.figures)):
        return
    stored = read_figures(period.stored_figures) or []
    for ours, theirs in zip_longest(period.figures, stored):
        if ours is None or theirs is None:
            period.compare(findings, "number of accounts", len(period.figures), len(stored))
            return
        for field, expected, found in zip(ours._fields, ours, theirs, strict=True):
            period.compare(findings, f"{field} of the account", repr(expected), repr(found), ours.account)
