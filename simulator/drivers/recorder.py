"""Hands each settled period to the register and then to the contract, for runs and for operated pools alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.formats.codec.figures import account_figures
from ledger.formats.codec.history import settlement
from ledger.formats.descriptions import Description
from ledger.hashing import to_hex
from ledger.manifest import LedgerFacts, LedgerYear, Manifest
from ledger.model.records import Opened, Terms
from ledger.register.writer import Register
from ledger.side_files import seal_of
from ledger.statements.receipts import receipts_into
from simulator.drivers.settled_period import SettledPeriod


class Recorder:
    """Records one pool's periods, and knows what its manifest must say of them.

    What was recorded before an interruption is found in the register and the journal, and is not recorded twice.
    """

    def __init__(self, ledger: Ledger, settled: Sequence[LedgerYear], *, period_is_open: bool) -> None:
        self.ledger = ledger
        self._settled = list(settled)
        self._period_is_open = period_is_open
        self._is_closed = False

    @classmethod
    def create(cls, outbox: Outbox, terms: Terms, format: Description) -> Self:
        """Create the contract of a new pool."""
        return cls(Ledger.create(outbox, terms, format=format), settled=[], period_is_open=False)

    def open(self, terms: Terms, accounts: list[Opened]) -> None:
        """Put a period's opening on the chain. An operated pool does so before it knows how the period ends."""
        self.ledger.open(terms, accounts)
        self._period_is_open = True

    def record(
        self, period: SettledPeriod, register: Register, receipts: Path | None, declared: dict[str, Any] | None = None
    ) -> None:
        """Record a period. The register goes first, so that every root on the chain has its entries on disk.

        Erased members get their receipts in the folder `receipts`. The root also binds what the operator `declared`.
        """
        books = period.settlement.books
        figures = account_figures(books, period.directory, period.pension_changes)
        root = register.commit(books, figures, period.entries, period.erased_members, declared, receipts_into(receipts))
        if not self._period_is_open:
            self.open(books.terms, [Opened(row.account, row.moves, row.basis) for row in books.accounts])
        on_chain = self.ledger.settle(books, root)
        self._period_is_open = False
        self._settled.append(settlement(on_chain))

    def close(self, sealed_files: dict[str, str]) -> None:
        """End the ledger for good, with a head that binds the hashes of these files."""
        self.ledger.close(seal_of(sealed_files))
        self._is_closed = True

    def described_in(self, manifest: Manifest) -> Manifest:
        """Return the manifest with the ledger's present head and all its settlements."""
        facts = ledger_facts(self.ledger, self._settled, closed=self._is_closed)
        return manifest.model_copy(update={"head": to_hex(self.ledger.head), "ledger": facts})


def ledger_facts(ledger: Ledger, settled: list[LedgerYear], *, closed: bool) -> LedgerFacts:
    """Return what run.json says of a ledger."""
    sender = ledger.outbox.sender
    return LedgerFacts(
        build=ledger.build.name,
        chain_id=sender.chain.chain_id,
        operator=sender.address,
        contract=ledger.address,
        years=settled,
        closed=closed,
    )
