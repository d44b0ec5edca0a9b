"""A settled period in the form in which it is recorded: entries for the register, and rows for the two tables.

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
from ledger.model.records import Terms
from simulator.scenario.names import Names
from simulator.settlement import Bookings, Settlement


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
    """Turn a settlement's bookings, which have members by number, into entries, which have them by name."""
    entries = [_named(bookings, names, forgotten=False) for bookings in settlement.bookings]
    if balances is not None:
        entries.append(_named(balances, names, forgotten=False))
    entries.extend(_named(bookings, names, forgotten=True) for bookings in settlement.forgotten)
    return entries


def _named(bookings: Bookings, names: Names, *, forgotten: bool) -> Entries:
    members = names.take(bookings.members)
    accounts = bookings.accounts.tolist()
    units = bookings.units.tolist()
    amounts = bookings.amounts.tolist()
    return Entries(bookings.kind, members, accounts, units, amounts, forgotten)
