"""Works out the withdrawals and splits of an opening: the capital that each takes, and the units that it costs.

Units are rounded up, so that the members who stay never pay for the rounding. Whoever takes all their capital gives up
all their units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ledger.model.records import Balance, Terms
from simulator.scenario import MONEY
from simulator.scenario.facts import KINDS, Event, Facts
from simulator.settlement.arithmetic import EXACT, Column
from simulator.settlement.holdings import Bookings, Flags, Holdings
from simulator.settlement.shares import Amounts, Numbers, sums


class Stakes(NamedTuple):
    """What some members held when the last period closed."""

    members: Numbers
    capital: Amounts
    dividend: Amounts


class Takings:
    """The withdrawals and splits of one opening, with a row for each. Make it once the members have moved."""

    def __init__(
        self,
        terms: Terms,
        holdings: Holdings,
        accounts: Numbers,
        before: Balance[Column],
        facts: Facts,
        brought_along: Stakes,
    ) -> None:
        self._holdings = holdings
        self._before = before
        takings = facts.of_kind(Event.WITHDRAWAL, Event.SPLIT)
        self._facts = takings.only(np.argsort(takings.event, kind="stable"))
        self._members = self._facts.member
        self._rows = holdings.rows_in(accounts, self._members)
        self._has_moved = np.isin(self._members, brought_along.members)
        stakes = self._stakes(brought_along)

        by_share = EXACT.scale(stakes.capital, self._facts.column("share").astype(object))
        self._amounts: Amounts = self._facts.column("amount").astype(object) + by_share
        self._takes_all = self._check_amounts(stakes.capital)
        self._units: Amounts = np.zeros(len(self._members), object)
        dividend = stakes.dividend if terms.dividend else 0
        self._dividends: Amounts = EXACT.quotient(dividend * self._amounts, stakes.capital)

    @property
    def movers(self) -> Numbers:
        """The members who take capital from an account in which they have just arrived."""
        members: Numbers = self._members[self._has_moved]
        return members

    def give_up_old_units(self, units_gone: Amounts, capital_gone: Amounts) -> Flags:
        """Take the units of those who have not moved, and mark the accounts of whose old units none is left.

        `units_gone` and `capital_gone` are what each account has lost in other ways.
        """
        before = self._before
        stays = ~self._has_moved
        rows = self._rows[stays]
        worth = self._amounts[stays] * before.units[rows]
        self._give_up(stays, EXACT.quotient(worth, before.capital[rows], round_up=True))

        is_emptied: Flags = units_gone + sums(rows, self._units[stays], len(capital_gone)) == before.units
        # Rounding leaves an emptied account at most a millionth for each of its members, which must not stay ownerless.
        left_over = before.capital - capital_gone - sums(rows, self._amounts[stays], len(capital_gone))
        for place in np.flatnonzero(stays & self._takes_all & is_emptied[self._rows]).tolist():
            if left_over[self._rows[place]] > 0:
                left_over[self._rows[place]] -= 1
                self._amounts[place] += 1
        return is_emptied

    def give_up_new_units(self, units_for: Callable[..., Amounts]) -> None:
        """Take the units of those who have just arrived, at the price at which they bought them."""
        self._give_up(self._has_moved, units_for(self.movers, self._amounts[self._has_moved], round_up=True))

    def booked(self, event: Event) -> Bookings:
        """Return the bookings of the withdrawals, or those of the members who give capital in a split."""
        rows = self._facts.event == event
        facts = self._facts.only(rows)
        bookings = self._holdings.book(KINDS[event].entry or "", facts.member, self._units[rows], self._amounts[rows])
        return bookings._replace(dates=facts.date)

    def dividends(self, event: Event) -> Amounts:
        """Return the part of a fixed dividend that goes with each fact of this kind."""
        dividends: Amounts = self._dividends[self._facts.event == event]
        return dividends

    def _stakes(self, brought_along: Stakes) -> Stakes:
        """Return what the member of each row held when the last period closed."""
        units = self._holdings.units[self._members]
        all_units = self._before.units[self._rows]
        capital = EXACT.quotient(self._before.capital[self._rows] * units, all_units)
        dividend = EXACT.quotient(self._before.pension[self._rows] * units, all_units)
        places = np.searchsorted(brought_along.members, self.movers)
        capital[self._has_moved] = brought_along.capital[places]
        dividend[self._has_moved] = brought_along.dividend[places]
        return Stakes(members=self._members, capital=capital, dividend=dividend)

    def _check_amounts(self, capital: Amounts) -> Flags:
        """Refuse more than a member's capital, and mark the last row of each member who takes all of it."""
        people, person = np.unique(self._members, return_inverse=True)
        taken = sums(person, self._amounts, len(people))[person]
        self._facts.refuse(
            capital == 0,
            "had no capital when the last period closed, and money that comes in now comes later. Remove the row.",
        )
        self._facts.refuse(
            taken > capital,
            lambda row: (
                f"is to give up {taken[row] / MONEY:,.2f} at this opening, which is more than their capital of "
                f"{capital[row] // (MONEY // 100) / 100:,.2f}. Correct the amount, or give share = 1 for all of it."
            ),
        )
        last_rows = np.zeros(len(people), np.int64)
        np.maximum.at(last_rows, person, np.arange(len(person)))
        takes_all: Flags = (taken == capital) & (last_rows[person] == np.arange(len(person)))
        return takes_all

    def _give_up(self, rows: Flags, units: Amounts) -> None:
        """Take these units for the marked rows, or all that are left for a row that takes all."""
        members = self._members[rows]
        wanted = np.where(self._takes_all[rows], self._holdings.units[members], units)
        self._units[rows] = give_up(self._holdings, members, wanted)


def give_up(holdings: Holdings, members: Numbers, wanted: Amounts) -> Amounts:
    """Take units from members, who may stand several times, and return those taken: at most what each holds."""
    given = wanted.copy()
    for row, member in enumerate(members.tolist()):
        given[row] = min(wanted[row], holdings.units[member])
        holdings.units[member] -= given[row]
    return given
