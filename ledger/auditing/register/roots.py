"""Holds what the register has stored against the roots on the chain and the contract's books."""

from itertools import zip_longest

from ledger.auditing.register.period import RegisterPeriod, Step
from ledger.findings import Findings
from ledger.merkle import Tree
from ledger.model.entries import declared_leaf, figures_tree, period_root
from ledger.model.kinds import KINDS
from ledger.register.reader import read_figures
from ledger.register.tables import OPENING, Link


def check_roots(period: RegisterPeriod, findings: Findings) -> None:
    """Check that the stored entries and figures give each root on the chain.

    The figures are taken as stored, so that false ones under a true root are the finding of another check.
    """
    for step in period.steps:
        _check_rows(period, step, findings)
        _check_root(period, step, findings)


def _check_rows(period: RegisterPeriod, step: Step, findings: Findings) -> None:
    """Check that each row under a root is an entry, or the leaf of one that a total accounts for."""
    for row_id in step.rows.unreadable:
        period.compare(findings, step.named(f"entry {row_id}"), "an entry or a bare leaf", "neither")
    erased = period.erased
    if period.format.binds_opening:
        erased = [total for total in erased if KINDS[total.kind].at_opening == (step.stage == OPENING)]
    erased_entries = sum(total.entries for total in erased)
    period.compare(findings, step.named("number of erased entries"), erased_entries, step.rows.bare)


def _check_root(period: RegisterPeriod, step: Step, findings: Findings) -> None:
    link = step.stored_link
    if link is None:
        period.compare(findings, step.named("stored root"), step.root, "none")
        return
    declared = _declared(period, step) or link.declared
    figures = read_figures(step.stored_figures)
    if figures is None or not isinstance(declared, bytes):
        period.compare(findings, step.named("figures of the accounts"), "figures that can be read", "none")
        return
    totals = [total for total in period.erasure if total.at_opening == (step.stage == OPENING)]
    entries_root = Tree(step.rows.leaves + [total.leaf() for total in totals]).root
    figures_root = figures_tree(period.format.figures_texts(figures), declared).root
    period.compare(findings, step.named("Merkle root"), step.root, period_root(entries_root, figures_root))

    # Statements are made from the link, so each of its cells counts.
    now = period.books.period
    expected = Link(
        year=now.year,
        period=now.number,
        serial=now.serial,
        root=step.root,
        entries_root=entries_root,
        declared=declared,
        digest=step.digest,
        previous_head=step.previous_head,
        last_entry=link.last_entry if step.rows.last_entry is None else step.rows.last_entry,
        stage=step.stage,
    )
    for field, ours, theirs in zip(Link._fields, expected, link, strict=True):
        period.compare(findings, step.named(f"stored {field.replace('_', ' ')}"), ours, theirs)


def _declared(period: RegisterPeriod, step: Step) -> bytes | None:
    """Return the leaf of what run.json says was declared, if it can be read. A period's first root binds that."""
    if period.manifest is None:
        return None
    if step is period.steps[0]:
        for declaration in period.manifest.declarations:
            if (declaration.year, declaration.period) == period.books.period.when:
                return declared_leaf(declaration.content)
    return declared_leaf({})


def check_figures(period: RegisterPeriod, findings: Findings) -> None:
    """Check that the stored figures of the accounts are the contract's. Statements are made from them."""
    if period.manifest is None:
        return
    for step in period.steps:
        figures = period.figures
        if step.stage == OPENING:
            figures = [account.at_opening() for account in figures]
        if step.stored_figures == "\n".join(period.format.figures_texts(figures)):
            continue
        stored = read_figures(step.stored_figures) or []
        for ours, theirs in zip_longest(figures, stored):
            if ours is None or theirs is None:
                period.compare(findings, step.named("number of accounts"), len(figures), len(stored))
                break
            fields = ours._fields[: period.format.lengths.account_figures]
            for field, expected, found in zip(fields, ours, theirs, strict=False):
                what = step.named(f"{field} of the account")
                period.compare(findings, what, repr(expected), repr(found), ours.account)
