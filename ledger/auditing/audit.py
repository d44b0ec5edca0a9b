"""The audit of a run's folder. It trusts nothing in it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ledger.auditing.findings import Finding, Findings
from ledger.auditing.manifest import check_manifest
from ledger.auditing.node import NODE, chain_name, check_node
from ledger.auditing.register import Coverage, check_register
from ledger.auditing.replay import Replay, replay
from ledger.auditing.tables import check_tables
from ledger.chains.chain import EMBEDDED_CHAIN_ID, connect
from ledger.chains.keys import development_account
from ledger.crediting import crediting_factor
from ledger.figures import factor
from ledger.folder import JOURNAL, MANIFEST, run_folder
from ledger.hashing import given_hex, to_hex
from ledger.logs import Reader
from ledger.manifest import read_manifest

if TYPE_CHECKING:
    import pandas as pd

EXPOSED_AT_MOST = 2
"""With one member the chain shows their figures to everyone, and with two it shows each the other's."""
_NAMED_AT_MOST = 5
_NO_HEAD = "none, as the replay did not reach the end"


@dataclass(frozen=True, repr=False)
class Audit:
    """What an audit found, and how far it reaches."""

    head: str | None = None
    """The head that the replay arrived at."""
    signer: str | None = None
    chain_id: int | None = None
    years: int = 0
    transactions: int = 0
    entries: int = 0
    """The register's entries that were checked one by one."""
    erased_entries: int = 0
    erased_money: float = 0.0
    """The capital and premiums paid in by erased entries, which could be checked only in total."""
    not_proved: tuple[str, ...] = ()
    _confirmed: tuple[str, ...] = ()
    _lone_totals: int = 0
    _findings: Sequence[Finding] = ()
    _exposed: Sequence[tuple[int, str, int]] = ()

    def __repr__(self) -> str:
        return self.summary()

    @property
    def passed(self) -> bool:
        return not self._findings

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each fault: file, check, year, cohort, expected, found."""
        import pandas as pd

        return pd.DataFrame(list(self._findings), columns=Finding._fields, dtype=object)

    @property
    def exposed(self) -> pd.DataFrame:
        """The year, cohort and members wherever a cohort is so small that the chain exposes a member. Not a fault."""
        import pandas as pd

        return pd.DataFrame(list(self._exposed), columns=["year", "cohort", "members"])

    def summary(self) -> str:
        """The verdict, what was checked, and what was not proved."""
        count = len(self._findings)
        lines = [
            "The audit passed." if self.passed else f"The audit FAILED, with {count:,} finding{'s' * (count > 1)}."
        ]
        if self.signer:
            years = f"{self.years} year{'s' * (self.years != 1)}"
            lines.append(f"  replayed  {self.transactions:,} transactions that settle {years}")
            lines.append(f"  signer    {self.signer} on {chain_name(self.chain_id)}")
            lines.append(f"  head      {self.head or _NO_HEAD}")
            lines.append(f"  register  {self.entries:,} entries checked one by one")
        if self.erased_entries:
            paid = f"{self.erased_money:,.2f} of capital and premiums"
            lines.append(f"  erased    {self.erased_entries:,} entries, with {paid}, checked only in total")
        if self._confirmed:
            lines.append(f"  matches   {', '.join(self._confirmed)}")
        if self._exposed:
            first = {cohort: year for year, cohort, _ in reversed(self._exposed)}
            names = [f"{cohort} in {year}" for cohort, year in sorted(first.items(), key=lambda pair: pair[1])]
            more = f", and {len(names) - _NAMED_AT_MOST:,} more" if len(names) > _NAMED_AT_MOST else ""
            lines.append(
                f"Cohorts of one or two, whose members the chain exposes: {', '.join(names[:_NAMED_AT_MOST])}{more}."
            )
        if self._lone_totals:
            lines.append(
                f"Totals of a single erased entry, which can show when a member fell ill: {self._lone_totals:,}."
            )
        return "\n".join([*lines, "Not proved:", *(f"  - {claim}" for claim in self.not_proved)])


def audit(
    folder: str | os.PathLike[str], *, head: str | None = None, signer: str | None = None, rpc: str | None = None
) -> Audit:
    """Replay a run's journal on a fresh chain, and hold its books and its register against it.

    `head` and `signer` are what you were told by another route than the folder. With `rpc`, that node must have
    the same ledger. A damaged or missing file is a finding, not an error.
    """
    path = run_folder(folder)
    kept_head = None if head is None else given_hex(head, 32, "--head")
    known_signer = None if signer is None else to_hex(given_hex(signer, 20, "--signer"))
    node = None if rpc is None else connect(rpc)

    findings, manifest = Findings(), None
    with findings.of_damage():
        manifest = read_manifest(path)
        findings.directory = manifest.directory
    if manifest and manifest.ledger is None and not os.path.lexists(path / JOURNAL):
        findings.add(MANIFEST, "ledger", "a run with a ledger", "one made with --no-ledger, which cannot be audited")
    elif replayed := replay(path, findings):
        reader = replayed.reader
        if manifest:
            check_manifest(manifest, replayed, findings, same_gas=replayed.chain_id == EMBEDDED_CHAIN_ID)
        confirmed = []
        if kept_head and _check_head(kept_head, reader, findings):
            confirmed.append("the head you gave")
        if known_signer and findings.compare(JOURNAL, "signer known from elsewhere", known_signer, replayed.operator):
            confirmed.append("the signer you gave")
        _check_crediting(reader, findings)
        check_tables(path, reader, findings)
        coverage = check_register(path, reader, findings)
        if node:
            check_node(node, replayed, manifest, findings)
            if not findings.any_in(NODE):
                confirmed.append("the node's ledger")
        limits = _not_proved(replayed, head=bool(kept_head), signer=bool(known_signer), node=bool(node))
        return _result(replayed, coverage, findings, tuple(confirmed), tuple(limits))
    return Audit(not_proved=("anything, as there is no ledger to replay",), _findings=findings.all())


def _check_head(kept: bytes, reader: Reader, findings: Findings) -> bool:
    """A year's head is easily taken for the final one, but vouches for nothing that came after it."""
    if kept == reader.final_head:
        return True
    found = _NO_HEAD if reader.final_head is None else to_hex(reader.final_head)
    if year := next((settled.year.year for settled in reader.years if settled.head == kept), None):
        found += f"; yours is the head after {year}, so ask for that of the closed ledger"
    findings.add(JOURNAL, "head kept elsewhere", kept, found)
    return False


def _check_crediting(reader: Reader, findings: Findings) -> None:
    reserve = 0
    for year in (settled.year for settled in reader.years):
        if year.adjustment and year.reserves:
            expected = crediting_factor(reader.terms, year.adjustment.savers_capital, reserve)
            findings.compare(
                JOURNAL, "savers' crediting factor", factor(expected), factor(year.outcome.credit), year.year
            )
            reserve = year.reserves.savers_reserve


def _not_proved(replayed: Replay, *, head: bool, signer: bool, node: bool) -> Iterator[str]:
    if not head:
        yield "that this is the only history: whoever has the key can sign another. Give --head, kept elsewhere"
    if replayed.operator == development_account().address.lower():
        yield "who signed it: the key is the embedded chain's, which everyone knows"
    elif not signer:
        yield "whose key signed it. Give --signer, known from elsewhere"
    if not node and replayed.chain_id != EMBEDDED_CHAIN_ID:
        yield f"that chain {replayed.chain_id} has these transactions. Give --rpc"
    yield "that the members exist, that a reported death happened, or that every death was reported"
    yield "that q, the annuity factors and the returns follow from the scenario, or that any money was paid"
    yield "anything in events.csv, report.html and the other tables, or run.json's name, version, notes and warnings"


def _result(
    replayed: Replay, coverage: Coverage, findings: Findings, confirmed: tuple[str, ...], not_proved: tuple[str, ...]
) -> Audit:
    reader = replayed.reader
    exposed = [
        (settled.year.year, findings.name(opening.basis.cohort), opening.alive)
        for settled in reader.years
        for opening in settled.year.openings
        if 0 < opening.alive <= EXPOSED_AT_MOST
    ]
    return Audit(
        head=None if reader.final_head is None else to_hex(reader.final_head),
        signer=replayed.operator,
        chain_id=replayed.chain_id,
        years=len(reader.years),
        transactions=len(replayed.receipts),
        entries=coverage.entries,
        erased_entries=coverage.erased_entries,
        erased_money=coverage.erased_money / 1e6,
        not_proved=not_proved,
        _confirmed=confirmed,
        _lone_totals=coverage.lone_totals,
        _findings=findings.all(),
        _exposed=exposed,
    )
