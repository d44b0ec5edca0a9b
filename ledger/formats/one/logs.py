"""Reads the years of a pool back from the ledger contract's logs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ledger.chains.build import Build
from ledger.chains.receipt import Receipt
from ledger.figures import Directory, Lives, ResultsFile
from ledger.formats.one.figures import tables
from ledger.formats.one.records import (
    Adjustment,
    Estate,
    Inheritance,
    Opening,
    Outcome,
    Reserves,
    Terms,
    Year,
    read_record,
)
from ledger.hashing import keccak, to_hex, words
from ledger.manifest import LedgerYear


class Settled(NamedTuple):
    """A year as the chain has it."""

    year: Year
    root: bytes
    head: bytes
    gas: int
    transactions: tuple[bytes, ...]


class Reader:
    """Takes a ledger's receipts in order."""

    periods_per_year = 1

    def __init__(self, build: Build) -> None:
        self.terms = Terms()
        self.years: list[Settled] = []
        self.final_head: bytes | None = None
        self._build = build
        self._records: list[Any] = []
        self._receipts: list[Receipt] = []

    @property
    def first_terms(self) -> Terms:
        """The terms never change."""
        return self.terms

    @property
    def first_head(self) -> bytes:
        """The head before the first year."""
        return keccak(words(self.terms))

    def due(self) -> tuple[int, None]:
        """The year that is to be settled next, which has no periods."""
        return self.terms.start_year + len(self.years), None

    def lives(self) -> Iterator[Lives]:
        """Those of each account that has members, in each year."""
        for year in (settled.year for settled in self.years):
            for opening, estate, _ in year.cohorts():
                yield Lives(year.year, opening.basis.cohort, opening.alive, opening.basis.q, estate.deaths.number)

    def tables(self, directory: Directory) -> tuple[ResultsFile, ResultsFile]:
        """pool.csv and cohorts.csv."""
        return tables(self.terms, [settled.year for settled in self.years], directory)

    def settlements(self) -> list[LedgerYear]:
        """The years as run.json lists them."""
        return [
            LedgerYear(year=year.year, root=to_hex(root), head=to_hex(head), gas=gas, transactions=[*map(to_hex, sent)])
            for year, root, head, gas, sent in self.years
        ]

    def take(self, calldata: bytes, receipt: Receipt) -> None:
        """The logs hold all that the calldata does."""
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
