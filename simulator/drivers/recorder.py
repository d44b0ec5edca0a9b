"""Hands each opening and each settlement to the register and the contract, for runs and operated pools alike."""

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
from ledger.model.records import Terms
from ledger.register.writer import Register
from ledger.side_files import seal_of
from ledger.statements.receipts import receipts_into
from simulator.drivers.settled_period import OpenedPeriod, SettledPeriod


class Recorder:
    """Records one pool's periods, and knows what its manifest must say of them.

    The register gets a period before the contract does, so that every root on the chain has its entries on disk.
    What was recorded before an interruption is found in the register and the journal, and is not recorded twice.
    """

    def __init__(self, ledger: Ledger, settled: Sequence[LedgerYear], *, period_is_open: bool) -> None:
        self.ledger = ledger
        self._settled = list(settled)
        self._period_is_open = period_is_open
        self._is_closed = False
        self._operator = ledger.outbox.sender.address

    @classmethod
    def create(cls, outbox: Outbox, terms: Terms, format: Description) -> Self:
        """Create the contract of a new pool."""
        return cls(Ledger.create(outbox, terms, format=format), settled=[], period_is_open=False)

    def open(
        self, period: OpenedPeriod, register: Register, declared: dict[str, Any] | None = None, *, marks: bool = False
    ) -> None:
        """Record a period's opening. An operated pool does so before it knows how the period ends.

        From format 3 on the head binds it, with what the operator `declared`. With `marks`, a statement can prove
        that it has all of a member's entries while the period is still open.
        """
        root = None
        if self.ledger.format.binds_opening:
            figures = account_figures(period.books, period.directory, {})
            root = register.open(period.books, figures, period.entries, declared, marks=marks)
        self.ledger.open(period.books.terms, period.rows(), root)
        self._period_is_open = True

    def record(
        self, period: SettledPeriod, register: Register, receipts: Path | None, declared: dict[str, Any] | None = None
    ) -> None:
        """Record a settlement, and before it the period's opening if that is not on record yet.

        Erased members get their receipts in the folder `receipts`. In format 2 the root also binds what the operator
        `declared`.
        """
        if not self._period_is_open:
            self.open(period.opening, register)
        books = period.settlement.books
        figures = account_figures(books, period.directory, period.pension_changes)
        root = register.commit(books, figures, period.entries, period.erased_members, declared, receipts_into(receipts))
        on_chain = self.ledger.settle(books, root)
        self._period_is_open = False
        self._settled.append(settlement(on_chain))

    def hand_over(self, address: str, register: Register) -> None:
        """Make another account the operator. This recorder can record nothing afterwards."""
        self.ledger.hand_over(address)
        register.hand_over(address)
        self._operator = address

    def close(self, sealed_files: dict[str, str]) -> None:
        """End the ledger for good, with a head that binds the hashes of these files."""
        self.ledger.close(seal_of(sealed_files))
        self._is_closed = True

    def described_in(self, manifest: Manifest) -> Manifest:
        """Return the manifest with the ledger's present head and all its settlements."""
        facts = ledger_facts(self.ledger, self._settled, closed=self._is_closed)
        facts = facts.model_copy(update={"operator": self._operator})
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
