"""Reads the years of a pool back from the ledger contract's logs."""

from typing import Any, NamedTuple

from ledger.build import Build
from ledger.chains.receipt import Receipt
from ledger.records import Adjustment, Estate, Inheritance, Opening, Outcome, Reserves, Terms, Year, read_record


class Settled(NamedTuple):
    """A year as the chain has it."""

    year: Year
    root: bytes
    head: bytes
    gas: int
    transactions: tuple[bytes, ...]


class Reader:
    """Takes a ledger's receipts in order."""

    def __init__(self, build: Build) -> None:
        self.terms = Terms()
        self.years: list[Settled] = []
        self.final_head: bytes | None = None
        self._build = build
        self._records: list[Any] = []
        self._receipts: list[Receipt] = []

    def take(self, receipt: Receipt) -> None:
        if receipt.contract is None:
            self._receipts.append(receipt)
        for log in receipt.logs:
            name = self._build.event_name(log)
            if name == "Settled":
                self._settle(int.from_bytes(log.topics[1]), log.data[:32], log.data[32:])
            elif name == "Closed":
                self.final_head = log.data
            elif name == "Created":
                ((_, fields),) = self._build.events([log])
                self.terms = Terms(*fields["terms"])
            elif name is not None:
                self._records.append(read_record(name, self._build.event_numbers(log)))

    def _settle(self, year: int, root: bytes, head: bytes) -> None:
        def every(kind: type) -> tuple[Any, ...]:
            return tuple(record for record in self._records if isinstance(record, kind))

        (outcome,) = every(Outcome)
        corridor = (*every(Adjustment), *every(Reserves))
        recorded = Year(year, every(Opening), outcome, every(Estate), every(Inheritance), *corridor)
        gas = sum(receipt.gas for receipt in self._receipts)
        self.years.append(Settled(recorded, root, head, gas, tuple(r.transaction for r in self._receipts)))
        self._records, self._receipts = [], []
