"""Hands each settled period to the register and then to the contract."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from ledger.chains.chain import Sender
from ledger.chains.outbox import Outbox
from ledger.client import Ledger
from ledger.figures import Directory
from ledger.folder import JOURNAL, REGISTER
from ledger.formats.codec.figures import account_figures
from ledger.formats.codec.history import settlement
from ledger.hashing import to_hex
from ledger.manifest import LedgerFacts, LedgerYear, Manifest
from ledger.model.entries import Entries
from ledger.model.pension_changes import PensionChange
from ledger.model.records import Opened, Terms
from ledger.register.writer import Register
from ledger.side_files import seal_of
from simulator.drivers.engine import SimulatedPeriod
from simulator.scenario import Scenario
from simulator.scenario.names import Names
from simulator.settlement import Bookings, Settlement


class Recorder:
    """The register goes first, so that every root on the chain has its entries on disk."""

    def __init__(
        self, folder: Path, scenario: Scenario, terms: Terms, sender: Sender, receipts: Path | None, files: ExitStack
    ) -> None:
        self._names, self._receipts = scenario.members.names, receipts
        # Salts from a seed would protect nobody, as the seed is in run.json. A drawn run has nobody to protect.
        seed = None if scenario.personal else scenario.seed
        self._register = files.enter_context(closing(Register(folder / REGISTER, seed)))
        self._ledger = Ledger.create(Outbox(sender, folder / JOURNAL), terms)
        self._settled: list[LedgerYear] = []

    def record(self, step: SimulatedPeriod, directory: Directory, changes: Mapping[int, PensionChange]) -> None:
        books = step.settlement.books
        batches = register_entries(self._names, step.settlement, step.pool.balances() if step.events.last else None)
        figures, erased = account_figures(books, directory, changes), set(self._names.take(step.settlement.erased))
        root = self._register.commit(books, figures, batches, erased, receipts=self._receipts)
        self._ledger.open(books.terms, [Opened(row.account, row.moves, row.basis) for row in books.accounts])
        self._settled.append(settlement(self._ledger.settle(books, root)))

    def close(self, manifest: Manifest, sealed: dict[str, str]) -> Manifest:
        """End the ledger, with a head that binds these files. Returns the manifest that says so."""
        head = self._ledger.close(seal_of(sealed))
        self._ledger.outbox.confirm()
        facts = ledger_facts(self._ledger, self._settled, closed=True)
        return manifest.model_copy(update={"head": to_hex(head), "ledger": facts, "sealed_files": sealed})


def register_entries(names: Names, settled: Settlement, balances: Bookings | None) -> list[Entries]:
    """A period's changes to holdings, with the members by name."""

    def named(changes: Bookings, forgotten: bool) -> Entries:
        columns = (changes.accounts.tolist(), changes.units.tolist(), changes.amounts.tolist())
        return Entries(changes.kind, names.take(changes.members), *columns, forgotten)

    known = [*settled.bookings, *([] if balances is None else [balances])]
    return [named(changes, False) for changes in known] + [named(changes, True) for changes in settled.forgotten]


def ledger_facts(ledger: Ledger, settled: list[LedgerYear], *, closed: bool) -> LedgerFacts:
    """What run.json says of a ledger."""
    sender = ledger.outbox.sender
    return LedgerFacts(
        build=ledger.build.name,
        chain_id=sender.chain.chain_id,
        operator=sender.address,
        contract=ledger.address,
        years=settled,
        closed=closed,
    )
