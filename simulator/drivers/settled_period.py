"""An opening and a settled period as they are recorded: entries for the register, and rows for the two tables.

This is apart from `recorder.py` because a run without a ledger writes the tables too, and should load no chain.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ledger.figures import Directory
from ledger.folder import COHORTS, POOL
from ledger.formats.codec.figures import cohort_rows, pool_columns, pool_row
from ledger.formats.descriptions import Description
from ledger.model.entries import Entries
from ledger.model.pension_changes import PensionChange
from ledger.model.records import Books, Opened, Terms
from simulator.scenario.names import Names
from simulator.settlement import Bookings, Settlement


@dataclass(frozen=True)
class OpenedPeriod:
    """All that is recorded of a period's opening."""

    books: Books
    entries: list[Entries]
    """Of these two, the register takes only what belongs to the opening."""
    directory: Directory

    def rows(self) -> list[Opened]:
        """Return what the contract is told, with a row for each account."""
        return [Opened(row.account, row.moves, row.basis) for row in self.books.accounts]


@dataclass(frozen=True)
class SettledPeriod:
    """All that is recorded of one period, whether it was simulated or is real."""

    settlement: Settlement
    member_names: Names
    balances: Bookings | None
    """What each member holds at the period's end, if the register is to state it."""
    directory: Directory
    """The names and ages of the cohorts."""
    pension_changes: Mapping[int, PensionChange]
    """By account."""
    opening_prices: int
    """The price level at the period's opening, in fixed point."""

    @cached_property
    def entries(self) -> list[Entries]:
        """Return the period's entries for the register."""
        return register_entries(self.member_names, self.settlement, self.balances)

    @property
    def opening(self) -> OpenedPeriod:
        """Return the period's opening, for a driver that records it only once the period is settled."""
        return OpenedPeriod(books=self.settlement.books, entries=self.entries, directory=self.directory)

    @property
    def erased_members(self) -> set[str]:
        """Return the names of the members whose earlier entries this period erases."""
        return set(self.member_names.take(self.settlement.erased))

    def table_rows(self, format: Description) -> dict[str, Iterable[Sequence[str]]]:
        """Return the period's rows of cohorts.csv and pool.csv, by the name of the file."""
        books = self.settlement.books
        return {
            COHORTS: cohort_rows(books, self.directory, self.pension_changes, self.opening_prices, format),
            POOL: [pool_row(books, self.opening_prices, format)],
        }


def table_headers(terms: Terms, format: Description) -> dict[str, Sequence[str]]:
    """Return the columns of cohorts.csv and pool.csv, by the name of the file."""
    return {COHORTS: format.cohort_columns, POOL: pool_columns(terms, format)}


def register_entries(names: Names, settlement: Settlement, balances: Bookings | None) -> list[Entries]:
    """Return all entries of a settled period, with the members' balances if these are given."""
    bookings = settlement.bookings if balances is None else [*settlement.bookings, balances]
    return named_entries(names, bookings, settlement.forgotten)


def named_entries(names: Names, bookings: Iterable[Bookings], forgotten: Iterable[Bookings]) -> list[Entries]:
    """Turn bookings, which have members by number, into entries, which have them by name."""
    entries = [_named(batch, names, forgotten=False) for batch in bookings]
    entries.extend(_named(batch, names, forgotten=True) for batch in forgotten)
    return entries


def _named(bookings: Bookings, names: Names, *, forgotten: bool) -> Entries:
    return Entries(
        kind=bookings.kind,
        members=names.take(bookings.members),
        accounts=bookings.accounts.tolist(),
        units=bookings.units.tolist(),
        amounts=bookings.amounts.tolist(),
        forgotten=forgotten,
        dates=() if bookings.dates is None else bookings.dates.tolist(),
    )
