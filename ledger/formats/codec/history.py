"""A whole ledger as its transactions give it, for an audit."""

from collections.abc import Iterator

from ledger.chains.build import Build
from ledger.chains.receipt import Receipt
from ledger.figures import Directory, Lives, ResultsFile
from ledger.formats.codec import figures
from ledger.formats.codec.head import first_head
from ledger.formats.codec.logs import HandOver, Reader, Recorded, RecordedOpening, Upgrade
from ledger.formats.descriptions import Description, description_of
from ledger.hashing import to_hex
from ledger.manifest import LedgerYear
from ledger.model.periods import When
from ledger.model.records import Opened, Terms


class Transcript:
    """Takes a ledger's transactions in order, and keeps each settled period."""

    def __init__(self, build: Build) -> None:
        self.periods: list[Recorded] = []
        self._reader = Reader(build, description_of(build.name))
        self._first_format = self._reader.format

    def take(self, calldata: bytes, receipt: Receipt) -> None:
        """Read the next transaction. Raises `CheckError` if it is oddly encoded."""
        recorded = self._reader.take(calldata, receipt)
        if recorded:
            self.periods.append(recorded)

    def take_successor(self, build: Build, receipt: Receipt) -> None:
        """Read the creation of the contract that is to take over. Raises `UpgradeError` if it cannot."""
        self._reader.take_successor(build, description_of(build.name), receipt)

    @property
    def format(self) -> Description:
        """That of the present contract."""
        return self._reader.format

    @property
    def address(self) -> str:
        """That of the present contract."""
        return self._reader.address

    @property
    def first_terms(self) -> Terms:
        """The terms that the contract was created with."""
        return self._reader.first_terms

    @property
    def terms(self) -> Terms:
        """The terms that hold now."""
        return self._reader.terms

    @property
    def opened(self) -> tuple[Opened, ...] | None:
        """What the contract was told at the opening, while a period is open."""
        return self._reader.opened

    @property
    def opening(self) -> RecordedOpening | None:
        """The opening that the head binds and that is not settled, also if the ledger was then closed."""
        return self._reader.opening

    @property
    def all_hand_overs(self) -> list[HandOver]:
        """Each change of key, in order."""
        return self._reader.hand_overs

    @property
    def upgrades(self) -> list[Upgrade]:
        """Each change of contract, in order."""
        return self._reader.upgrades

    @property
    def succession(self) -> bytes | None:
        """The seal of the last upgrade."""
        return self.upgrades[-1].seal if self.upgrades else None

    @property
    def is_upgrading(self) -> bool:
        """Whether an upgrade has begun, and its period is not yet open again."""
        return self._reader.is_upgrading

    @property
    def periods_per_year(self) -> int:
        """How often the pool settles, which never changes."""
        return self.first_terms.periods_per_year

    @property
    def first_head(self) -> bytes:
        """The head of the new ledger."""
        return first_head(self.first_terms, self._first_format)

    @property
    def head(self) -> bytes:
        """The present head."""
        return self._reader.final_head or self._reader.head

    @property
    def final_head(self) -> bytes | None:
        """The head of the closed ledger."""
        return self._reader.final_head

    @property
    def seal(self) -> bytes | None:
        """What the ledger was closed with."""
        return self._reader.seal

    def due(self) -> When:
        """Return the year and the period that are to be settled next."""
        return self._reader.period.when

    def settlements(self) -> list[LedgerYear]:
        """Return the periods as run.json lists them."""
        return list(map(settlement, self.periods))

    def lives(self) -> Iterator[Lives]:
        """Yield the lives of each open account in each period."""
        for recorded in self.periods:
            books = recorded.books
            for row in books.accounts:
                yield Lives(
                    year=books.period.year,
                    account=row.account,
                    alive=row.opening.alive,
                    q=row.basis.q,
                    deaths=row.endings.deaths,
                )

    def tables(self, directory: Directory) -> tuple[ResultsFile, ResultsFile]:
        """Return pool.csv and cohorts.csv."""
        history = [recorded.books for recorded in self.periods]
        return figures.tables(self.first_terms, history, directory, self.format)


def settlement(recorded: Recorded) -> LedgerYear:
    """Return a settled period as run.json lists it."""
    period = recorded.books.period
    return LedgerYear(
        year=period.year,
        period=period.number,
        root=to_hex(recorded.root),
        head=to_hex(recorded.head),
        gas=recorded.gas,
        transactions=list(map(to_hex, recorded.transactions)),
    )
