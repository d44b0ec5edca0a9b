"""What a pool's folder remembers beside the books, and a settlement may ask."""

import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ledger.folder import Damaged
from ledger.formats.descriptions import DESCRIPTIONS
from ledger.manifest import Manifest
from ledger.model.entries import Entry
from ledger.model.kinds import KINDS, kinds_of_format
from ledger.model.periods import Period
from ledger.register.reader import stored_register
from simulator.drivers.operation.folder import Folder
from simulator.drivers.operation.payments import Payment, list_of, parsed
from simulator.errors import InputError


@dataclass(frozen=True)
class Past:
    """The earlier lists and entries of a pool."""

    folder: Folder
    manifest: Manifest

    @property
    def books_all_facts(self) -> bool:
        """Whether the pool's format has every kind of entry."""
        return len(kinds_of_format(self.manifest.format)) == len(KINDS)

    def payments(self, period: Period) -> list[Payment]:
        """Return the list of an opening."""
        return [Payment._make(row) for row in parsed(self.folder.read(list_of(period), self.manifest))]

    def entries(self, members: Collection[str], kinds: Sequence[str] | None = None) -> list[Entry]:
        """Return the register's entries of these members, of all kinds or of these."""
        return self._entries(members, balances_after=0, kinds=kinds)

    def all_changes(self) -> list[Entry]:
        """Return everyone's entries, without the balances and marks."""
        return self._entries(None, balances_after=sys.maxsize)

    def _entries(
        self, members: Collection[str] | None, balances_after: int, kinds: Sequence[str] | None = None
    ) -> list[Entry]:
        try:
            with stored_register(self.folder.path, DESCRIPTIONS[self.manifest.format]) as register:
                return list(register.entries(members, balances_after, kinds))
        except Damaged as damage:
            raise InputError(
                f"{self.folder.path / damage.file}: expected {damage.expected}, found {damage.found}. "
                "Finish an interrupted command first, or restore the folder from its backup."
            ) from None
