"""Hands each settled year to the register and then to the contract."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

from ledger.chains.chain import Sender, connect
from ledger.chains.journal import Journal
from ledger.chains.keys import development_account, own_account
from ledger.contract import Ledger
from ledger.entries import Entries
from ledger.folder import JOURNAL, REGISTER
from ledger.hashing import to_hex
from ledger.manifest import LedgerFacts, ledger_years
from ledger.records import Terms
from ledger.register import Register
from simulator.scenario import Scenario
from simulator.settlement import Changes, Settlement


def operator(rpc: str | None, keystore: str | os.PathLike[str] | None) -> Sender:
    """The user's own account, or else the well-known one, which only a development chain accepts."""
    account = own_account(keystore)
    sender = Sender(connect(rpc), account or development_account())
    if account is None:
        sender.chain.fund(sender.address)
    return sender


class Recorder:
    """The register goes first, so that every root on the chain has its entries on disk."""

    def __init__(self, folder: Path, scenario: Scenario, terms: Terms, sender: Sender, files: ExitStack) -> None:
        self._names = scenario.members.names
        # Salts from a seed would protect nobody, as the seed is in run.json. A drawn run has nobody to protect.
        seed = None if scenario.personal else scenario.seed
        self._register = files.enter_context(closing(Register(folder / REGISTER, seed)))
        self._ledger = Ledger(sender, terms, Journal(folder / JOURNAL))

    def record(self, settlement: Settlement) -> None:
        batches = [self._entries(changes, False) for changes in settlement.changes]
        batches += [self._entries(changes, True) for changes in settlement.forgotten]
        root = self._register.commit(settlement.books.year, batches, set(self._names.take(settlement.erased)))
        self._ledger.record(settlement.books, root)

    def close(self) -> tuple[str, LedgerFacts]:
        """The head, and what run.json says of the ledger."""
        ledger = self._ledger
        return to_hex(ledger.close()), LedgerFacts(
            build=ledger.build.name,
            chain_id=ledger.sender.chain.chain_id,
            operator=ledger.sender.address,
            contract=ledger.address,
            years=ledger_years(ledger.years),
        )

    def _entries(self, changes: Changes, forgotten: bool) -> Entries:
        columns = (changes.accounts.tolist(), changes.units.tolist(), changes.amounts.tolist())
        return Entries(changes.kind, self._names.take(changes.members), *columns, forgotten)
