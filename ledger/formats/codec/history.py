"""A whole ledger as its transactions give it, for an audit."""

from collections.abc import Iterator

from ledger.chains.build import Build
from ledger.chains.receipt import Receipt
from ledger.figures import Directory, Lives, ResultsFile
from ledger.formats.codec import figures
from ledger.formats.codec.head import first_head
from ledger.formats.codec.logs import Reader, Recorded
from ledger.hashing import to_hex
from ledger.manifest import LedgerYear
from ledger.model.records import Opened, Terms


class Transcript:
    """Takes a ledger's transactions in order, and keeps each settled period."""

    def __init__(self, build: Build) -> None:
        self.periods: list[Recorded] = []
        self._reader = Reader(build)

    def take(self, calldata: bytes, receipt: Receipt) -> None:
        """Raises `CheckError` for a transaction that is oddly encoded."""
        if recorded := self._reader.take(calldata, receipt):
            self.periods.append(recorded)

    @property
    def first_terms(self) -> Terms:
        """Those that the contract was created with."""
        return self._reader.first_terms

    @property
    def terms(self) -> Terms:
        """Those that hold now."""
        return self._reader.terms

    @property
    def opened(self) -> tuple[Opened, ...] | None:
        """What the contract was told at the opening, while a period is open."""
        return self._reader.opened

    @property
    def periods_per_year(self) -> int:
        """This is fixed for good."""
        return self.first_terms.periods_per_year

    @property
    def first_head(self) -> bytes:
        """The head before the first settlement."""
        return first_head(self.first_terms)

    @property
    def final_head(self) -> bytes | None:
        """The head of the closed ledger."""
        return self._reader.final_head

    @property
    def seal(self) -> bytes | None:
        """What it was closed with."""
        return self._reader.seal

    def due(self) -> tuple[int, int]:
        """The year and the period that are to be settled next."""
        return self._reader.period[:2]

    def settlements(self) -> list[LedgerYear]:
        """The periods as run.json lists them."""
        return list(map(settlement, self.periods))

    def lives(self) -> Iterator[Lives]:
        """Those of each open account in each period."""
        for books in (recorded.books for recorded in self.periods):
            for row in books.accounts:
                yield Lives(books.period.year, row.account, row.opening.alive, row.basis.q, row.endings.deaths)

    def tables(self, directory: Directory) -> tuple[ResultsFile, ResultsFile]:
        """pool.csv and cohorts.csv."""
        return figures.tables(self.first_terms, [recorded.books for recorded in self.periods], directory)


def settlement(recorded: Recorded) -> LedgerYear:
    """A settled period as run.json lists it."""
    year, period, _ = recorded.books.period
    hashes = {"root": to_hex(recorded.root), "head": to_hex(recorded.head)}
    return LedgerYear(
        year=year, period=period, gas=recorded.gas, transactions=[*map(to_hex, recorded.transactions)], **hashes
    )
