"""An account's *cover*: its capital at the end of a year, over the last instalment of the members who are now in it.

It is a ratio, so money that comes or goes at the opening leaves it as it is, and whoever joins an account shares it.
It follows from the books of the year's last period, and from who founds an account by an amendment in January.
Runs, studies and the audit all get it from here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ledger.model.periods import Period, account_number, cohort_of
from ledger.model.records import ONE, Books, Payout, Settled
from simulator.scenario import Scenario
from simulator.scenario.destinations import Roster
from simulator.settlement.arithmetic import FLOATING, Column, used
from simulator.settlement.benefits.lives import Floats
from simulator.settlement.payouts import payout_of
from simulator.settlement.shares import Numbers
from simulator.settlement.sparse import in_full


class Movers(NamedTuple):
    """Those who change account at an opening, with a row for each."""

    origins: Numbers
    destinations: Numbers
    capital: Floats
    """By mover and path."""


class Covers(NamedTuple):
    """The cover of some accounts, by account and path. It is 0 where no pension was paid."""

    accounts: Numbers
    """In ascending order."""
    figures: Floats

    def of(self, accounts: Numbers) -> Floats:
        """Return the cover with a row for each of these accounts."""
        if np.array_equal(accounts, self.accounts):
            return self.figures
        _, known, wanted = np.intersect1d(self.accounts, accounts, return_indices=True)
        figures = np.zeros((len(accounts), self.figures.shape[1]))
        figures[wanted] = self.figures[known]
        return figures

    def with_founders(self, movers: Movers, inhabited: Numbers) -> "Covers":
        """Add the accounts that these movers found. Each brings the instalment that their capital had where it was.

        Nobody founds one of the `inhabited` accounts, which had members at the year's end.
        """
        is_founder = ~np.isin(movers.destinations, inhabited)
        if not is_founder.any():
            return self
        origins, origin_rows = np.unique(movers.origins[is_founder], return_inverse=True)
        founded, rows = np.unique(movers.destinations[is_founder], return_inverse=True)
        cover_before = self.of(origins)[origin_rows]
        brought = movers.capital[is_founder] * (cover_before > 0)
        capital = np.zeros((len(founded), brought.shape[1]))
        instalments = np.zeros(capital.shape)
        np.add.at(capital, rows, brought)
        np.add.at(instalments, rows, FLOATING.quotient(brought, cover_before))
        return self.filled_from(Covers(founded, FLOATING.quotient(capital, instalments)))

    def filled_from(self, others: "Covers") -> "Covers":
        """Return these covers, with the others' where there is none."""
        accounts = np.union1d(self.accounts, others.accounts)
        own = self.of(accounts)
        return Covers(accounts, np.where(own > 0, own, others.of(accounts)))


class YearEnd(NamedTuple):
    """A year's last period in floating point. The records are those of `Settled`, by account and path."""

    accounts: Numbers
    basis: Any
    opening: Any
    endings: Any
    sharing: Any
    closing: Any

    @classmethod
    def of_books(cls, rows: Sequence[Settled]) -> "YearEnd":
        """Return the exact books as one path. Only ratios are taken of money and units, so they keep their scale."""

        def columns(name: str) -> Any:
            record = type(getattr(rows[0], name))
            return record._make(np.array([getattr(row, name) for row in rows], float).T[:, :, None])

        basis = columns("basis")
        return cls(
            accounts=np.array([row.account for row in rows], np.int64),
            basis=basis._replace(spouse_share=basis.spouse_share / ONE),
            opening=columns("opening"),
            endings=columns("endings"),
            sharing=columns("sharing"),
            closing=columns("closing"),
        )


def exact_covers(scenario: Scenario, books: Books, roster: Roster) -> Covers | None:
    """Return what a settled period leaves for the next opening, or None where that opening needs no cover."""
    if not (books.period.ends_year and books.accounts and payout_of(scenario).needs_cover):
        return None
    return covers_after(YearEnd.of_books(books.accounts), roster, books.period.after())


def covers_after(year_end: YearEnd, roster: Roster, january: Period) -> Covers:
    """Return the cover of the accounts that go on, and of those that the bereaved are about to found."""
    closing = year_end.closing
    pension = FLOATING.choose(year_end.basis.payout == Payout.ANNUITY, year_end.opening.pension, 0)
    pension_of_unit = FLOATING.quotient(pension, year_end.opening.units)
    cover = FLOATING.quotient(closing.capital, pension_of_unit * closing.units)
    own = Covers(year_end.accounts, FLOATING.choose(closing.alive > 0, cover, 0 * cover))
    if not used(year_end.basis.spouse_share):
        return own
    return own.filled_from(_of_the_bereaved(year_end, pension_of_unit, roster, january))


def _of_the_bereaved(year_end: YearEnd, pension_of_unit: Column, roster: Roster, january: Period) -> Covers:
    """Return the cover that those who are left of couples bring along. A spouse has their share of the instalment."""
    endings = year_end.endings
    sharing = year_end.sharing
    capital_of_unit = FLOATING.quotient(year_end.closing.capital, year_end.closing.units)
    shape = capital_of_unit.shape
    arriving: dict[int, Floats] = {}
    """By account: the capital and the instalments."""
    for destination, units_had, units_kept, share in (
        (roster.spouse_alone, endings.spouse_units, sharing.spouse_kept, year_end.basis.spouse_share),
        (roster.member_alone, endings.member_units, sharing.member_kept, 1.0),
    ):
        instalments = np.broadcast_to(in_full(units_had) * pension_of_unit * share, shape)
        capital = in_full(units_kept) * capital_of_unit * (instalments > 0)
        for row in np.flatnonzero(capital.any(axis=1)).tolist():
            account = account_number(destination(cohort_of(int(year_end.accounts[row])), january))
            arriving[account] = arriving.get(account, 0) + np.array([capital[row], instalments[row]])
    accounts = sorted(arriving)
    figures = np.array([FLOATING.quotient(*arriving[account]) for account in accounts])
    return Covers(np.array(accounts, np.int64), figures.reshape(len(accounts), shape[1]))
